"""Training the biomarker on a study: who teaches it, what it is told of its own error, and how each feature fared."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from wearable_assets.errors import Skipped
from wearable_assets.methods.recovery.amounts import ACTIVE_H, NOISE_MG, RECORDED_H
from wearable_assets.methods.recovery.biomarker import Biomarker
from wearable_assets.methods.recovery.cohort import AFFECTED
from wearable_assets.methods.recovery.features import PAPER_FEATURES
from wearable_assets.methods.recovery.inference import slope_inference
from wearable_assets.methods.recovery.precision import between_days, hour_variance
from wearable_assets.methods.recovery.pruning import is_candidate
from wearable_assets.methods.recovery.scales import TARGET, Scales
from wearable_assets.methods.recovery.settings import BiomarkerSettings
from wearable_assets.methods.recovery.tables import BIOMARKER_FEATURES
from wearable_assets.methods.recovery.training import fit_biomarker
from wearable_assets.methods.recovery.validity import reliability
from wearable_assets.methods.recovery.wrists import Wrists
from wearable_assets.stages.inputs import CohortData
from wearable_assets.stages.metrics import CROSS_VALIDATED
from wearable_assets.stages.model import rounded
from wearable_assets.stages.stage import Note, Output
from wearable_assets.stages.table import Rows
from wearable_assets.stages.training import Training, with_basis
from wearable_assets.stats.estimate import MIN_SUBJECTS

CLOSEST_FEATURES = 10


def target_of(data: CohortData, settings: BiomarkerSettings) -> str:
    """The scale to train on: as set, or ARAT, or FMA-UE where too few patients have ARAT and more have that."""
    patients = data.subjects.filter(pl.col("condition") != "control")
    visits = with_basis(data.visits.join(patients, on="subject_id", how="semi"), data, settings)
    arat, fma_ue = (
        visits.filter("has_recording", basis=CROSS_VALIDATED).drop_nulls(scale)["subject_id"].n_unique()
        for scale in ("arat", "fma_ue")
    )
    return settings.target or ("fma_ue" if arat < min(MIN_SUBJECTS, fma_ue) else "arat")


class Learning:
    """One study's training. Call `train`, score the wrists, and then `finish`."""

    def __init__(
        self,
        training: Training[Biomarker],
        rows: pl.DataFrame,
        features: pl.LazyFrame,
        names: Sequence[str],
        scales: Scales,
        settings: BiomarkerSettings,
    ) -> None:
        self._training, self._scales, self._settings = training, scales, settings
        label, assessed = scales.target.label, rows.drop_nulls(scales.target.column)
        who = f"patient with {label}, an affected side and {settings.min_movements} movements"
        training.require(assessed.filter(control=False), 1, who)
        training.require(assessed, MIN_SUBJECTS, f"subjects with {label}")
        assessed = _evenly(training.examples(assessed), settings.max_training_subjects)
        names = [name for name in names if is_candidate(name, settings) or name in PAPER_FEATURES]
        self._wrists = Wrists.of(assessed, features, names, settings)
        # One wrist that hardly moves must not cost all the others their features.
        offered = self._wrists.values[0][:, [is_candidate(name, settings) for name in names]]
        self._rows = self._wrists.rows.filter(~np.isnan(offered).all(axis=1))
        training.require(self._rows, MIN_SUBJECTS, f"subjects with {label} and enough clear movements")
        if self._rows[scales.target.column].n_unique() == 1:
            raise Skipped(f"The model is not estimable: all {label} scores in the training cohorts are equal.")
        self._examples = self._wrists.examples(self._rows, scales)
        self._final = fit_biomarker(self._examples, names, settings)

    def train(self) -> Iterator[Output]:
        """Gives the `Training` its models."""
        biomarker, pruning, label = self._final.biomarker, self._final.pruning, self._scales.target.label
        if pruning.left_out:
            yield Note(f"Left out of the pruning: {'; '.join(pruning.left_out)}.")
        if biomarker is None:
            closest = np.argsort(-pruning.margin, kind="stable")[:CLOSEST_FEATURES]
            listed = [self._wrists.names[column] for column in closest if np.isfinite(pruning.margin[column])]
            yield BIOMARKER_FEATURES.rows([self._record(name) for name in listed])
            nearest = f". The closest were {', '.join(listed[:3])}; see biomarker_features" if listed else ""
            raise Skipped(f"No feature passed the pruning{nearest}.")
        self._training.train(self._rows, self._fit)
        if not (pruning.margin[pruning.kept] >= 0).any():
            best = np.abs(pruning.criteria[f"rho_{self._scales.target.column}"][pruning.kept]).max()
            yield Note(
                f"No feature of the model meets the paper's bar; the best has |ρ| {best:.2f} with {label}. "
                "Judge the model by its cross-validated figures."
            )
        if (folds := len(self._training.without_fold)) < self._rows["subject_id"].n_unique():
            yield Note(f"Cross-validated in {folds} folds of subjects.")
        if self._settings.feature_rule == "paper" and 0 < biomarker.variance_ratio == self._settings.max_variance_ratio:
            yield Note(
                f"The random intercept's variance reached max_variance_ratio: {label} varies little within subjects."
            )

    def _fit(self, rows: pl.DataFrame) -> Biomarker:
        biomarker = self._final.biomarker
        if len(rows) < len(self._rows):
            examples = self._wrists.examples(rows, self._scales)
            biomarker = fit_biomarker(examples, self._wrists.names, self._settings).biomarker
        if biomarker is None:
            raise Skipped("No feature passed the pruning.")
        return _told(biomarker, wear_h=rows[RECORDED_H].median(), noise_mg=rows[NOISE_MG].median())

    def finish(self, scores: pl.DataFrame, days: pl.DataFrame) -> Rows:
        """Tells the final model the error of its cross-validated scores. Returns the rows of `biomarker_features`."""
        assert self._training.final is not None
        patients, their_days = (rows.filter(arm=AFFECTED, basis=CROSS_VALIDATED) for rows in (scores, days))
        biomarker = self._training.final = _told(
            self._training.final,
            mdc=reliability(patients, "score")["mdc"].value,
            mdc_between_days=between_days(their_days)["mdc_between_days"].value,
            hour_variance=hour_variance(patients),
            active_h=min(filter(None, (rows[ACTIVE_H].median() for rows in (patients, their_days))), default=None),
        )
        folds = self._training.without_fold.values()
        chosen = Counter(name for model in folds if model for name in model.features)
        listed = {*biomarker.features, *chosen, *(name for name in PAPER_FEATURES if name in self._wrists.names)}
        records = {
            name: self._record(name) | {"model_id": self._training.model_id, "chosen_share": chosen[name] / len(folds)}
            for name in sorted(listed, key=lambda name: (name not in biomarker.features, -chosen[name], name))
        }
        inference = None
        if self._settings.feature_rule == "paper":  # the paper's kind of interval, which is blind to the selection
            x = self._examples.values[0][:, self._final.pruning.kept]
            inference = slope_inference(x, self._examples.target, self._examples.subject, biomarker.variance_ratio > 0)
        for index, term in enumerate(biomarker.terms):
            records[term.feature]["coefficient"] = term.slope
            if inference is not None:
                columns = ("unpenalised", "ci_low", "ci_high", "p_value")
                records[term.feature].update(zip(columns, inference[index].tolist(), strict=True))
        return BIOMARKER_FEATURES.rows(list(records.values()))

    def _record(self, name: str) -> dict[str, object]:
        column, pruning = self._wrists.names.index(name), self._final.pruning
        criteria = {criterion: float(values[column]) for criterion, values in pruning.criteria.items()}
        return {
            **dict.fromkeys(BIOMARKER_FEATURES.schema.names()),
            **criteria,
            **{criterion.replace(self._scales.target.column, TARGET): value for criterion, value in criteria.items()},
            "feature": name,
            "margin": float(pruning.margin[column]) if np.isfinite(pruning.margin[column]) else None,
        }


def _told(biomarker: Biomarker, **facts: object) -> Biomarker:
    return biomarker.model_copy(update={name: rounded(fact) for name, fact in facts.items() if isinstance(fact, float)})


def _evenly(rows: pl.DataFrame, most_subjects: int) -> pl.DataFrame:
    """The rows of every k-th subject, so that training takes bounded memory in a study of any size."""
    step = -(-rows["subject_id"].n_unique() // most_subjects)
    return rows.filter((pl.col("subject_id").rank("dense") - 1) % step == 0)
