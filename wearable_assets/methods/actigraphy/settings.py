"""The [actigraphy] section. The numbers are GGIR 3.3's and, for temperature, those of Edgley et al. 2023."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from wearable_assets.section import MethodSection, Section

BoutMinutes = Annotated[int, Field(ge=1, le=240)]
BoutLengths = tuple[BoutMinutes, BoutMinutes, BoutMinutes]


class RuleSettings(Section):
    """Whose rules decide what is worn and what is a night."""

    rules: Literal["standard", "ggir", "0.1"] = Field(
        "standard",
        description="standard: wear as in wear_periods, and sleep at any hour, in parts or by a diary. ggir: GGIR's "
        "numbers, from its own non-wear and the longest rest from noon to noon. 0.1: as ggir, but a warm watch is "
        "worn, which is what the models of release 0.1 need.",
    )

    values_before_added = (("rules", "0.1"),)


class EpochSettings(RuleSettings):
    """What decides whether an epoch is valid."""

    min_rate_hz: float = Field(10.0, ge=1, description="A wrist that was sampled more slowly is left out.")
    nonwear: Literal["temperature", "ggir"] = Field(
        "temperature",
        description="temperature: as the rules say. ggir: GGIR's non-wear, from stillness alone; the rules then "
        "default to ggir too. The next four settings tune GGIR's non-wear, and have no effect on wear_periods.",
    )
    nonwear_sd_mg: float = Field(13.0, gt=0, description="An axis is quiet in an hour with a smaller SD than this...")
    nonwear_range_mg: float = Field(150.0, gt=0, description="...and a smaller range than this.")
    worn_temperature_c: float = Field(28.0, ge=0, le=45, description="A watch that stays this warm is worn.")
    max_clipped_share: float = Field(
        0.3, ge=0, le=1, description="A quarter hour with more of its samples near the sensor's limit is not valid."
    )

    @property
    def reads_wear_periods(self) -> bool:
        return self.rules == "standard" and self.nonwear != "ggir"

    @model_validator(mode="after")
    def _ggir_nonwear_brings_its_nights(self) -> Self:
        """In release 0.1, `nonwear = "ggir"` was the way to ask for GGIR's numbers, and it still gives them."""
        if self.nonwear == "ggir" and "rules" not in self.model_fields_set:
            self.__dict__["rules"] = "ggir"  # as a default: the study has still not set it
        return self


class SleepSettings(RuleSettings):
    """Sustained inactivity, the sleep window and valid nights."""

    posture_change_deg: float = Field(5.0, gt=0, lt=90, description="A larger step in arm angle is a posture change.")
    sib_min: float = Field(5.0, gt=0, le=120, description="Longer without a posture change is sustained inactivity.")
    long_sib_min: float = Field(15.0, gt=0, description="The shortest daytime inactivity bout that counts as long.")
    long_awakening_min: float = Field(5.0, gt=0, description="The shortest awakening that counts as long.")
    window_rest_min: float = Field(30.0, gt=0, description="Only a longer rest can be part of the sleep window.")
    window_break_min: float = Field(60.0, ge=0, description="A shorter break between rests is part of the window.")
    split_night_break_h: float = Field(
        4.0, ge=0, le=12, description="A second long rest is part of a short night across a break of up to this."
    )
    min_sleep_period_h: float = Field(2.0, ge=0, le=24, description="A shorter sleep period is not valid.")
    max_sleep_period_h: float = Field(13.0, gt=0, le=24, description="A longer sleep period is not valid.")
    max_night_invalid_share: float = Field(
        1 / 3, ge=0, le=1, description="The most of a valid night, and of its sleep window, that may be invalid."
    )

    @model_validator(mode="after")
    def _sleep_limits_in_order(self) -> Self:
        if self.min_sleep_period_h >= self.max_sleep_period_h:
            raise ValueError("min_sleep_period_h must be less than max_sleep_period_h")
        return self


class ActivitySettings(Section):
    """Valid days, intensities and bouts."""

    min_wear_h: float = Field(16.0, gt=0, le=24, description="The hours of wear that whole-day measures need.")
    light_mg: float = Field(40.0, gt=0, description="The ENMO at which light activity begins.")
    moderate_mg: float = Field(100.0, gt=0, description="The ENMO at which moderate activity, and so MVPA, begins.")
    vigorous_mg: float = Field(400.0, gt=0, description="The ENMO at which vigorous activity begins.")
    mvpa_bouts_min: BoutLengths = Field(
        (10, 5, 1), description="The least length of long, medium and short MVPA bouts."
    )
    inactive_bouts_min: BoutLengths = Field((30, 20, 10), description="The same for bouts of inactivity.")
    light_bouts_min: BoutLengths = Field((10, 5, 1), description="The same for bouts of light activity.")
    active_bout_share: float = Field(0.8, gt=0, le=1, description="The share of a light or MVPA bout at its intensity.")
    inactive_bout_share: float = Field(0.9, gt=0, le=1, description="The share of an inactive bout that is inactive.")
    rhythm_threshold_mg: float = Field(40.0, gt=0, description="For IS and IV, a minute above this ENMO is active.")

    @field_validator("mvpa_bouts_min", "inactive_bouts_min", "light_bouts_min")
    @classmethod
    def _longest_first(cls, lengths: BoutLengths) -> BoutLengths:
        if not lengths[0] > lengths[1] > lengths[2]:
            raise ValueError("give three different lengths, the longest first, such as [10, 5, 1]")
        return lengths

    @model_validator(mode="after")
    def _intensities_in_order(self) -> Self:
        if not self.light_mg < self.moderate_mg < self.vigorous_mg:
            raise ValueError("light_mg, moderate_mg and vigorous_mg must rise in that order")
        return self


class TemperatureSettings(RuleSettings):
    """The 15-minute temperature series and its exclusion rules."""

    min_temperature_c: float = Field(24.0, ge=0, le=45, description="A colder quarter hour is interpolated.")
    temperature_smoothing_points: int = Field(7, ge=1, le=25, description="The moving average's length; odd.")
    temperature_invalid_share: float = Field(
        0.1, gt=0, le=1, description="A night gives temperature features only when less of it than this is invalid."
    )
    min_temperature_share: float = Field(
        0.8, gt=0, le=1, description="The share of a night's or day's quarter hours that must have a usable reading."
    )
    min_sleep_temperature_points: int = Field(15, ge=4, description="The fewest quarter hours from onset to wake.")
    entropy_dimension: int = Field(2, ge=1, le=3, description="Approximate entropy's m: the length of the patterns.")
    entropy_tolerance_sd: float = Field(0.2, gt=0, le=2, description="Approximate entropy's r, in standard deviations.")

    @field_validator("temperature_smoothing_points")
    @classmethod
    def _centred(cls, points: int) -> int:
        if points % 2 == 0:
            raise ValueError("must be odd, so that the average is centred")
        return points


class DailySettings(SleepSettings, ActivitySettings, TemperatureSettings):
    """Everything between epochs and the features of a wrist."""


class InclusionSettings(RuleSettings):
    """What a visit needs to have features."""

    min_valid_days: int = Field(7, ge=1, le=90, description="The valid days that a visit needs to have features.")
    min_valid_nights: int = Field(
        3,
        ge=1,
        le=90,
        description="The nights that a visit needs for its sleep features, and for those of temperature.",
    )


class ActigraphySettings(InclusionSettings, DailySettings, EpochSettings, MethodSection):
    """Sleep, activity and wrist temperature."""

    min_usable_share: float = Field(
        0.8, gt=0, lt=1, description="The report asks that this share of visits has features. It is our choice."
    )
