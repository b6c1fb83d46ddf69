"""The [trial] section of study.toml."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from wearable_assets.section import Section
from wearable_assets.study.spelling import did_you_mean, squeezed
from wearable_assets.trial.endpoints import WEARABLE_ENDPOINTS

NAME = "trial"


class TrialSettings(Section):
    """A randomised trial. Each participant's arm is `treatment_arm` in the table of subjects."""

    cohorts: tuple[str, ...] | None = Field(None, description="The cohorts that are in the trial. Default: all.")
    reference_arm: str | None = Field(None, description="The treatment_arm that the others are compared with.")
    baseline_visit: str | None = Field(
        None, description="The visit before treatment. Default: the earliest of schedule_weeks."
    )
    endpoints: tuple[str, ...] = Field(
        (), description='The columns of analysis_visits to compare the arms on, as in ["biomarker", "arat"].'
    )
    covariates: tuple[str, ...] = Field(
        (), description='Columns to adjust for besides the baseline, as in ["age", "site"]. Text makes categories.'
    )
    schedule_weeks: dict[str, float] = Field(
        {}, description="Each planned visit's id and its week, as in { week00 = 0, week06 = 6, week12 = 12 }."
    )
    grace_days: int = Field(
        14, ge=0, le=365, description="How long after its date a visit may take to arrive before it is overdue."
    )
    blinded: bool = Field(True, description="While this is true, no result and no page compares the arms.")

    @field_validator("schedule_weeks", mode="before")
    @classmethod
    def _names_the_visits(cls, schedule: object) -> object:
        if not isinstance(schedule, dict):
            raise ValueError("needs each visit's id with its week, as in { week00 = 0, week06 = 6 }.")
        return schedule

    @field_validator("schedule_weeks")
    @classmethod
    def _in_order_of_time(cls, schedule: dict[str, float]) -> dict[str, float]:
        if far := [visit for visit, week in schedule.items() if abs(week) > 5200]:
            raise ValueError(f'has "{far[0]}" more than a hundred years away. Give weeks.')
        if len(set(schedule.values())) < len(schedule):
            raise ValueError("has two visits in the same week. Tell them apart, if need be by a fraction such as 6.5.")
        return dict(sorted(schedule.items(), key=lambda item: item[1]))

    @field_validator("endpoints", "covariates")
    @classmethod
    def _each_once(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if twice := [name for name in names if list(map(squeezed, names)).count(squeezed(name)) > 1]:
            raise ValueError(f'has "{twice[0]}" twice. Remove one.')
        return names

    @model_validator(mode="after")
    def _is_a_whole_design(self) -> Self:
        schedule = self.schedule_weeks
        if schedule and self.baseline not in schedule:
            hint = did_you_mean(str(self.baseline), schedule) or f" Choose from {', '.join(schedule)}."
            raise ValueError(f'has the baseline_visit "{self.baseline}", which is not in schedule_weeks.{hint}')
        if self.endpoints and self.baseline is None:
            raise ValueError("needs baseline_visit or schedule_weeks, since each effect is adjusted for the baseline.")
        if self.endpoints and not self.blinded and self.reference_arm is None:
            raise ValueError("needs reference_arm, the treatment_arm that the others are compared with.")
        if own := [name for name in self.covariates if squeezed(name) in ("treatmentarm", "subjectid", "visitid")]:
            raise ValueError(f'has the covariate "{own[0]}", which is in every model already. Remove it.')
        return self

    @property
    def baseline(self) -> str | None:
        """The id of the baseline visit."""
        return self.baseline_visit or next(iter(self.schedule_weeks), None)

    @property
    def is_set_up(self) -> bool:
        """False for the empty section that a new study has."""
        return bool(self.endpoints or self.schedule_weeks or self.reference_arm or self.baseline_visit)

    def named_columns(self) -> tuple[str, ...]:
        """The columns of the clinical tables that the study must keep for the trial."""
        return tuple(name for name in self.covariates if name not in WEARABLE_ENDPOINTS)
