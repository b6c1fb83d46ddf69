"""The `[outcomes]` section of study.toml."""

from pydantic import Field, field_validator

from wearable_assets.section import ModelSection, Section

PAPER_TARGETS = ("diagnosis", "disability")


class ScreenSettings(Section):
    """The correlation screen."""

    min_correlation_subjects: int = Field(6, ge=4, description="A correlation needs this many subjects.")


class ClassifierSettings(ModelSection):
    """Targets, training, cross-validation and scoring."""

    targets: tuple[str, ...] = Field(
        (),
        description="Columns of subjects.csv or visits.csv, of 0 and 1 or no and yes, to model besides diagnosis and "
        "disability.",
    )
    disability_above_mrs: int = Field(0, ge=0, le=5, description="An mRS above this counts as disability.")
    max_features: int = Field(10, ge=1, le=30, description="The features that are ranked, and the most in a model.")
    penalty: float = Field(
        1.0, ge=1e-3, le=1e6, description="The L2 penalty on standardised features: 1 / C of scikit-learn."
    )
    max_leave_one_out_subjects: int = Field(
        40, ge=6, description="With more training subjects, grouped k-fold takes over from leave-one-subject-out."
    )
    folds: int = Field(10, ge=4, description="The number of folds of grouped k-fold.")
    permutations: int = Field(
        99, ge=0, le=100_000, description="The shuffles of the labels behind a nested AUC's p-value. 0 gives none."
    )
    range_margin_sd: float = Field(
        2.0, ge=0, description="A probability is flagged when a feature lies this many SDs beyond its training range."
    )

    @field_validator("targets")
    @classmethod
    def _targets_are_new(cls, targets: tuple[str, ...]) -> tuple[str, ...]:
        taken = set(PAPER_TARGETS)
        for target in targets:
            name = target.strip().casefold()
            if not name:
                raise ValueError("a target needs the name of a column")
            if name in taken:
                raise ValueError(f'"{target}" is a target already: leave it out, or give the column another name')
            taken.add(name)
        return targets

    def named_columns(self) -> tuple[str, ...]:
        """The columns of the clinical tables that the study must keep for this method."""
        return self.targets

    def fold_count(self, subjects: int) -> int:
        return subjects if subjects <= self.max_leave_one_out_subjects else self.folds


class OutcomesSettings(ScreenSettings, ClassifierSettings):
    """Diagnosis, disability and questionnaires against the features of [actigraphy] (Edgley and others)."""

    min_auc: float = Field(
        0.7, gt=0.5, lt=1, description="The report asks for this AUC: acceptable, by Hosmer and Lemeshow (2000)."
    )
    strong_rho: float = Field(0.3, ge=0, lt=1, description="A correlation is strong when its |ρ| is above this.")
    alpha: float = Field(0.05, gt=0, lt=1, description="The level for a correlation's p-value and q-value.")
