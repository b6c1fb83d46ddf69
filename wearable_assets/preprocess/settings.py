"""The [signal] and [wear] sections of study.toml."""

from typing import Literal

from pydantic import Field

from wearable_assets.section import Section


class CleaningSettings(Section):
    """Stillness, calibration and time off the wrist."""

    still_window_s: Literal[5, 10, 15, 20, 30, 60] = Field(
        10, description="The window in which stillness is judged: 5, 10, 15, 20, 30 or 60."
    )
    still_sd_mg: float = Field(13, gt=0, description="A window is still when every axis varies less than this (SD).")
    calibration_min_windows: int = Field(10, ge=10, description="The still windows that calibration needs.")
    calibration_coverage_g: float = Field(
        0.3, gt=0, lt=1, description="Calibration needs still windows beyond plus and minus this on every axis."
    )
    calibrate_movement: bool = Field(
        True, description="Whether the movement methods use the calibration where it succeeded. Actigraphy always does."
    )
    off_wrist_below_c: float = Field(24, description="A still watch counts as off the wrist under this temperature.")
    off_wrist_after_min: int = Field(60, ge=1, description="How long it must be both still and that cold.")
    worn_above_c: float = Field(28, description="A watch this warm is never taken to be off the wrist, however still.")
    off_wrist_cooling_c: float = Field(
        4, gt=0, description="A motionless watch is off the wrist once it is this much colder than when it moves."
    )
    motionless_after_min: int = Field(
        30, ge=10, description="How long a watch must keep one posture before other evidence can mask that time."
    )
    motionless_warn_h: float = Field(3, gt=0, description="Warn of one posture for this long, with no other evidence.")
    motionless_mask_h: float = Field(6, gt=0, description="Mask one posture for this long, with no other evidence.")


class VisitCheckSettings(Section):
    """The limits of the checks that need one visit only."""

    min_recorded_h: float = Field(0.25, ge=0, description="Warn of a wrist with fewer hours of data than this.")
    max_gap_share: float = Field(
        0.1, ge=0, le=1, description="Warn when gaps take more than this share of a wrist's recording."
    )
    min_overlap_share: float = Field(
        0.75, ge=0, le=1, description="Warn when both wrists cover less than this share of the longer one's time."
    )
    max_clipped_share: float = Field(
        0.01, ge=0, le=1, description="Warn when more than this share of samples is at the end of the sensor's range."
    )
    max_gravity_error_g: float = Field(
        0.15, gt=0, description="Warn when a resting wrist is further than this from 1 g."
    )


class CohortCheckSettings(Section):
    """The limits of the check of the affected side."""

    max_affected_ratio: float = Field(
        1.75, gt=1, description="Warn when the affected wrist moves more than this many times as much as the other."
    )
    side_check_after_min: float = Field(15, gt=0, description="The time with both wrists that this check needs.")


class SignalSettings(CohortCheckSettings, VisitCheckSettings, CleaningSettings):
    """Calibration, time off the wrist and the data-quality checks. They always run."""


class WearSettings(Section):
    """The protocol's rule of how much wear is enough, one for all methods. It marks results and removes none."""

    min_hours_per_day: float = Field(10, gt=0, le=24, description="The hours of wear that make a day valid.")
    min_valid_days: int = Field(
        0, ge=0, le=90, description="The valid days that each wrist of a visit needs. With 0, any wear is enough."
    )
