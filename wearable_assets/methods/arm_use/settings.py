"""The settings of [arm_use]."""

from typing import Self

from pydantic import Field, model_validator

from wearable_assets.section import MethodSection, Section


class UseSettings(Section):
    """What the measures of a visit's left and right arm depend on."""

    min_source_rate_hz: float = Field(20.0, gt=0, description="A visit that was recorded at a lower rate is skipped.")
    moving_counts: float = Field(
        2.0, gt=0, le=1000, description="An arm moves in a second whose vector magnitude is at least this."
    )
    jerk_low_hz: float = Field(0.2, ge=0.01, lt=15, description="The lower edge of the band-pass filter before jerk.")
    jerk_high_hz: float = Field(12.0, gt=0, lt=15, description="The upper edge of the band-pass filter before jerk.")
    jerk_filter_order: int = Field(2, ge=1, le=8, description="The order of that Butterworth filter, run both ways.")

    @model_validator(mode="after")
    def _band_fits(self) -> Self:
        if self.jerk_low_hz >= self.jerk_high_hz:
            raise ValueError("jerk_low_hz must be below jerk_high_hz")
        return self


class ArmUseSettings(UseSettings, MethodSection):
    """The standard measures of arm use, from ActiGraph counts of both wrists (Bailey and Lang 2013)."""

    min_healthy_use_ratio: float = Field(
        0.83, gt=0, le=1, description="The report's lowest healthy use ratio: 0.95 less 2 SD (Bailey and Lang 2013)."
    )
    max_healthy_use_ratio: float = Field(
        1.07, ge=1, description="The report's highest healthy use ratio: 0.95 plus 2 SD (Bailey and Lang 2013)."
    )
