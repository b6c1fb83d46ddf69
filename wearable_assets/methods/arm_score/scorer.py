"""The arm score's model: fitted thresholds for each index, and the SVMs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import polars as pl

from wearable_assets.methods.arm_score.settings import ScoringSettings
from wearable_assets.methods.arm_score.svm import Svm
from wearable_assets.methods.arm_score.tables import CORRELATIONS, INDEX_COLUMNS, INDICES
from wearable_assets.methods.arm_score.thresholds import Thresholds, distance_from_symmetry, fit_thresholds
from wearable_assets.samples import FloatArray

SVM_FEATURES = {"svm": [0, 1, 2], **{f"svm_{index}": [column] for column, index in enumerate(CORRELATIONS)}}
ESTIMATORS = (*INDICES, *SVM_FEATURES)


def distances_of(windows: pl.DataFrame) -> FloatArray:
    """(n, 6) distances from 45° of the indices, NaN for null."""
    return np.ascontiguousarray(distance_from_symmetry(windows.select(INDEX_COLUMNS).to_numpy()))


def can_train() -> pl.Expr:
    """The method knows only the scores 1 to 3."""
    return pl.col("nihss_arm").is_between(1, 3) & pl.all_horizontal(pl.col(INDEX_COLUMNS).is_not_null())


@dataclass(frozen=True)
class Scorer:
    """Gives each of `ESTIMATORS` for a window.

    range_deg: (2, 3) the least and the greatest distance of each correlation index in training.
    scores: how many clinicians' scores trained it.
    """

    thresholds: Mapping[str, Thresholds]
    svms: Mapping[str, Svm]
    range_deg: FloatArray
    scores: int

    @classmethod
    def fit(cls, matches: pl.DataFrame, settings: ScoringSettings) -> Self:
        """From rows with the indices and `nihss_arm`, all of which `can_train`."""
        distances, scores = distances_of(matches), matches["nihss_arm"].to_numpy()
        correlations = distances[:, SVM_FEATURES["svm"]]
        balanced = settings.svm_class_weights == "balanced"
        return cls(
            {index: fit_thresholds(distances[:, i], scores, settings.grid_step_deg) for i, index in enumerate(INDICES)},
            {
                name: Svm.fit(distances[:, columns], scores, settings.svm_gamma, settings.svm_c, balanced=balanced)
                for name, columns in SVM_FEATURES.items()
            },
            np.array([correlations.min(axis=0), correlations.max(axis=0)]),
            len(scores),
        )

    def estimate(self, windows: pl.DataFrame, estimators: tuple[str, ...] = ESTIMATORS) -> pl.DataFrame:
        """The windows with a column of scores for each estimator."""
        distances = distances_of(windows)
        return windows.with_columns(
            as_scores(
                name,
                self.svms[name].predict(distances[:, SVM_FEATURES[name]])
                if name in SVM_FEATURES
                else self.thresholds[name].scores(distances[:, INDICES.index(name)]),
            )
            for name in estimators
        )

    def is_far_from_training(self, windows: pl.DataFrame) -> bool | None:
        """Whether a correlation index's median distance is over one training SD outside the training range.

        Arms that move more alike than any patient's are no cause for doubt while the model gives them its lowest
        score. Far from its support vectors, an SVM may give any.
        """
        distances = distances_of(windows.drop_nulls(INDEX_COLUMNS))[:, SVM_FEATURES["svm"]]
        if not len(distances):
            return None
        typical, (low, high), svm = np.median(distances, axis=0), self.range_deg, self.svms["svm"]
        scores_one = svm.predict(typical[None])[0] == self.thresholds["xy"].scores(typical[:1])[0] == 1
        return bool((typical > high + svm.scale).any() or ((typical < low - svm.scale).any() and not scores_one))

    def to_parameters(self) -> dict[str, Any]:
        return {
            "thresholds": {index: pair._asdict() for index, pair in self.thresholds.items()},
            "svms": {name: svm.to_parameters() for name, svm in self.svms.items()},
            "range_deg": self.range_deg.tolist(),
            "scores": self.scores,
        }

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Any]) -> Self:
        return cls(
            {index: Thresholds(**parameters["thresholds"][index]) for index in INDICES},
            {name: Svm.from_parameters(parameters["svms"][name]) for name in SVM_FEATURES},
            np.array(parameters["range_deg"]),
            parameters["scores"],
        )


def as_scores(name: str, scores: FloatArray) -> pl.Series:
    return pl.Series(name, scores, nan_to_null=True).cast(pl.Int32)
