"""Choosing one group's features and their number, and fitting its model, without a given fold of subjects."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearable_assets.methods.outcomes.model import Classifier, LogisticTerm
from wearable_assets.methods.outcomes.settings import ClassifierSettings
from wearable_assets.samples import BoolArray, FloatArray, IntArray
from wearable_assets.stages.model import DIGITS, rounded
from wearable_assets.stats.logistic import balanced_weights, logistic_path
from wearable_assets.stats.ranks import auc_by_column
from wearable_assets.stats.rrct import Rrct, stability, vote

NO_FOLD = -1


class Design:
    """One group's training visits, without their labels.

    rows: (n,) their places in the cohort.
    values: (n, names), with no gap.
    folds: (n,) each one's fold. All visits of a subject share one.
    """

    def __init__(self, rows: IntArray, names: Sequence[str], values: FloatArray, folds: IntArray) -> None:
        self.rows, self.names, self.values, self.folds = rows, names, values, folds
        self.rrct = Rrct(values)


@dataclass(frozen=True)
class Choice:
    """The voted features, best first, and the cross-validated AUC of each number of features, from 1."""

    columns: IntArray
    stability: FloatArray
    aucs: FloatArray

    @property
    def size(self) -> int:
        """The smallest number of features with the best AUC."""
        return int(self.aucs.argmax()) + 1 if len(self.aucs) else 0

    @property
    def auc(self) -> float:
        return float(self.aucs.max()) if len(self.aucs) else 0.5


class ForwardSelection:
    """The procedure on one design and one set of labels.

    The inner fold b of outer fold a trains on the same visits as the inner fold a of outer fold b, so it is kept.
    """

    def __init__(self, design: Design, positive: BoolArray, settings: ClassifierSettings) -> None:
        self.design, self.positive, self._settings = design, positive, settings
        self._trials: dict[frozenset[int], tuple[IntArray, IntArray, FloatArray]] = {}

    def choose(self, without: int = NO_FOLD) -> Choice:
        """Votes over the other folds' rankings. Each fold's AUC counts with features ranked without that fold."""
        folds, count = self.design.folds, self._settings.max_features
        rankings, probabilities = [], np.empty((len(folds), count))
        for fold in sorted(set(folds.tolist()) - {without}):
            ranking, rows, predicted = self._trial(without, fold)
            rankings.append(ranking)
            probabilities[rows] = predicted  # rows of `without` are written too, and never read
        columns = vote(rankings, count)
        seen = folds != without
        aucs = _aucs(probabilities[seen, : len(columns)], self.positive[seen])
        return Choice(columns, stability(rankings, columns), aucs)

    def as_published(self, choice: Choice) -> tuple[Choice, FloatArray]:
        """The paper's cross-validation of features that all subjects voted on, and its best probabilities."""
        folds = self.design.folds
        probabilities = np.empty((len(folds), self._settings.max_features))
        for fold in np.unique(folds):
            probabilities[folds == fold] = self._predict(choice.columns, folds != fold)
        best = Choice(choice.columns, choice.stability, _aucs(probabilities[:, : len(choice.columns)], self.positive))
        return best, probabilities[:, max(best.size - 1, 0)]

    def fit(self, choice: Choice, without: int = NO_FOLD) -> Classifier:
        columns, rows = choice.columns[: choice.size], self.design.folds != without
        values = self.design.values[:, columns][rows]
        mean, sd, path = self._path(values, self.positive[rows])
        numbers = zip(path[-1, 1:], mean, sd, values.min(axis=0), values.max(axis=0), strict=True)
        fields = ("coefficient", "mean", "sd", "low", "high")
        terms = tuple(
            LogisticTerm(feature=self.design.names[column], **dict(zip(fields, map(rounded, own), strict=True)))
            for column, own in zip(columns, numbers, strict=True)
        )
        return Classifier(intercept=round(path[-1, 0], DIGITS) + 0.0, terms=terms, weight=rounded(choice.auc))

    def _trial(self, outer: int, inner: int) -> tuple[IntArray, IntArray, FloatArray]:
        key = frozenset((outer, inner))
        if key not in self._trials:
            trains = (self.design.folds != outer) & (self.design.folds != inner)
            ranking = self.design.rrct.select(self.positive, self._settings.max_features, trains)
            self._trials[key] = ranking, np.flatnonzero(~trains), self._predict(ranking, trains)
        return self._trials[key]

    def _predict(self, columns: IntArray, trains: BoolArray) -> FloatArray:
        """(the other rows, max_features) probabilities from the first 1, 2, ... columns, the last repeated."""
        from scipy.special import expit

        values = self.design.values[:, columns]
        mean, sd, path = self._path(values[trains], self.positive[trains])
        sizes = np.minimum(np.arange(1, self._settings.max_features + 1), len(columns))
        log_odds = path[sizes, 0] + ((values[~trains] - mean) / sd) @ path[sizes, 1:].T
        return expit(log_odds.round(DIGITS))  # so that ties in the AUC don't hang on the last bit

    def _path(self, values: FloatArray, positive: BoolArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        mean = values.sum(axis=0) / len(values)  # on so few rows `mean` and `std` cost more than the fit
        centred = values - mean
        sd = np.where((values != values[0]).any(axis=0), np.sqrt((centred * centred).sum(axis=0) / len(values)), 1.0)
        if np.count_nonzero(positive) in (0, len(positive)):  # shuffled labels can leave a fold with one class
            return mean, sd, np.zeros((len(mean) + 1, len(mean) + 1))
        return mean, sd, logistic_path(centred / sd, positive, balanced_weights(positive), self._settings.penalty)


def _aucs(probabilities: FloatArray, positive: BoolArray) -> FloatArray:
    return np.nan_to_num(auc_by_column(probabilities, positive), nan=0.5)
