"""The base classes of the sections of study.toml."""

from typing import ClassVar, Self, cast

from pydantic import BaseModel, ConfigDict, Field


class Section(BaseModel):
    """Settings, checked at the edge. A field's description is its comment in study.toml and in the docs.

    values_before_added: for a setting that was added with a default that changes results, its name and the value that
        does what was done before. A frozen model that does not record the setting needs that value.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    values_before_added: ClassVar[tuple[tuple[str, object], ...]] = ()

    @classmethod
    def taken_from(cls, whole: "Section") -> Self:
        """The part of a larger section that this class declares, so that a stage sees only what it depends on."""
        return cast(Self, cls.model_construct(**{name: getattr(whole, name) for name in cls.model_fields}))


class MethodSection(Section):
    """What every method's section has."""

    cohorts: tuple[str, ...] | None = Field(None, description="The cohorts that the method runs on. Default: all.")


class ModelSection(MethodSection):
    """What the section of every method with a trained model has."""

    train: tuple[str, ...] | None = Field(
        None, description="The cohorts that train the model, with cross-validation. Default: all that are not in test."
    )
    test: tuple[str, ...] = Field((), description="The cohorts that are held out and scored by the trained model.")
    model: str | None = Field(
        None, description="A file from `wearable export-model`, relative to the study. Score with it and train none."
    )

    def trains(self, cohort: str | None) -> bool:
        """Whether this cohort's subjects train the model, if one is trained."""
        return cohort not in self.test and (self.train is None or cohort in self.train)

    def fold_count(self, subjects: int) -> int:
        """The folds that this many training subjects are dealt into. Unless overridden, each is left out alone."""
        return subjects
