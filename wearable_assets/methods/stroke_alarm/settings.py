"""The settings of [stroke_alarm]."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from wearable_assets.section import ModelSection, Section

Minutes = Annotated[int, Field(ge=1, le=1440)]
DailyRate = Annotated[float, Field(gt=0, le=24)]


class WindowSettings(Section):
    """What the windows of a visit depend on."""

    values_before_added = (("rule", "paper"),)

    rule: Literal["robust", "paper"] = Field(
        "robust",
        description="robust compares the vigour of each arm's better minutes; paper, the levels of jerk that occur.",
    )
    movement_floor_mg: float = Field(
        20.0, gt=0, le=1000, description="Under the robust rule, a second with less movement than this is rest."
    )
    rate_hz: int = Field(30, ge=10, le=200, description="The rate of the clock that both wrists are put on.")
    min_source_rate_hz: float = Field(20.0, gt=0, description="A visit that was recorded at a lower rate is skipped.")
    jerk_floor_g_s: float = Field(1.0, gt=0, le=100, description="Under the paper's rule, less jerk is no movement.")
    level_width_g_s: float = Field(0.03, ge=0.005, le=10, description="The width of its levels of jerk.")
    windows_min: tuple[Minutes, ...] = Field(
        (15, 30, 45, 60, 75, 90), min_length=1, description="The lengths of the windows that are tested."
    )
    window_step_min: int = Field(1, ge=1, le=60, description="The time from the end of one window to that of the next.")

    @field_validator("windows_min")
    @classmethod
    def _shortest_first(cls, lengths: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(lengths)))


class MonitorRules(Section):
    """When the monitor tests and when it keeps quiet. Thresholds hold only under these, so a model carries them."""

    test_every_min: int = Field(15, ge=1, le=240, description="The time between two tests.")
    min_coverage: float = Field(0.5, gt=0, le=1, description="A window with a smaller share of data is undecided.")
    min_movement_s: float = Field(5.0, ge=0, description="A window with less movement is undecided.")
    pause_h: float = Field(1.0, ge=0, le=24, description="The pause after an alarm, and the step by which it grows.")
    max_pause_h: float = Field(4.0, ge=0, le=24, description="The longest pause.")
    pause_grows_within_h: float = Field(4.0, ge=0, description="An alarm this soon after the last adds a step.")
    pause_resets_after_h: float = Field(8.0, ge=0, le=720, description="This long without an alarm resets the pause.")

    @model_validator(mode="after")
    def _pauses_fit(self) -> Self:
        if self.max_pause_h < self.pause_h:
            raise ValueError("max_pause_h must be at least pause_h")
        if self.pause_resets_after_h < self.pause_grows_within_h:
            raise ValueError("pause_resets_after_h must be at least pause_grows_within_h")
        return self


class ThresholdSettings(MonitorRules):
    """How thresholds are learnt from controls."""

    false_alarms_per_day: DailyRate = Field(1.1, description="The mean rate of false alarms to aim for.")
    operating_points: tuple[DailyRate, ...] = Field(
        (0.5, 1.1, 1.8, 2.6, 3.6), description="The rates of false alarms a day that the validation compares."
    )
    max_groups: int = Field(100, ge=1, le=500, description="The most threshold groups for one window length.")
    windows_per_group: int = Field(
        20, ge=1, description="The windows that do not overlap that each group needs; fewer hours give fewer groups."
    )
    folds: int = Field(5, ge=3, le=20, description="The folds of control subjects in cross-validation.")

    def targets_per_day(self) -> tuple[float, ...]:
        """Every operating point, the headline one among them, strictest first."""
        return tuple(sorted({self.false_alarms_per_day, *self.operating_points}))


class AlarmSettings(WindowSettings, ThresholdSettings, ModelSection):
    """What the model and its alarms depend on."""

    def fold_count(self, subjects: int) -> int:
        return self.folds


class StrokeAlarmSettings(AlarmSettings):
    """An alarm for one-sided arm weakness, from both wrists (Messé et al. 2023)."""

    subgroups: tuple[str, ...] = Field(
        (), description='More columns of subjects.csv or visits.csv to compare subgroups by, such as ["race", "ward"].'
    )
    day_starts_h: int = Field(7, ge=0, le=23, description="The local hour at which day begins, for day against night.")
    night_starts_h: int = Field(19, ge=0, le=23, description="The local hour at which night begins.")
    max_false_alarms_per_day: DailyRate = Field(
        3.6, description="For the report: the mean rate that counts as acceptable (the paper's sensitive setting)."
    )
    min_detected_by_60_min: float = Field(
        0.76, gt=0, lt=1, description="For the report: the share detected in an hour that counts as good (the paper's)."
    )
    min_side_accuracy: float = Field(
        0.8, gt=0, lt=1, description="For the report: the share of alarms that must name the affected arm."
    )

    @model_validator(mode="after")
    def _times_fit(self) -> Self:
        if any(minutes % self.window_step_min for minutes in (self.test_every_min, *self.windows_min)):
            raise ValueError("test_every_min and windows_min must be multiples of window_step_min")
        if self.day_starts_h == self.night_starts_h:
            raise ValueError("day_starts_h and night_starts_h must differ")
        return self

    def named_columns(self) -> tuple[str, ...]:
        """The columns of the clinical tables that the study must keep for this method."""
        return self.subgroups
