"""A support vector classifier with a radial kernel, as plain numbers. Only fitting needs scikit-learn."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from itertools import combinations
from typing import Any, Self

import numpy as np

from wearable_assets.samples import FloatArray, IntArray

_BLOCK_ROWS = 1024


@dataclass(frozen=True)
class Svm:
    """One machine for each pair of classes, in the order of `itertools.combinations`, which then vote, as in LIBSVM.

    mean, scale: (features,) what standardises a point.
    support_vectors: (vectors, features), standardised.
    weights, intercepts: (vectors, pairs) and (pairs,). A positive decision is a vote for the pair's first class.
    """

    classes: IntArray
    mean: FloatArray
    scale: FloatArray
    gamma: float
    support_vectors: FloatArray
    weights: FloatArray
    intercepts: FloatArray

    @classmethod
    def fit(cls, points: FloatArray, labels: IntArray, gamma: float, cost: float, *, balanced: bool) -> Self:
        """From (n, features) points. With one class there is no pair, and it is always the answer.

        balanced: whether an error costs more the rarer its class is, so that all classes weigh the same.
        """
        from sklearn.svm import SVC

        classes, mean = np.unique(labels), points.mean(axis=0)
        scale = np.where(np.ptp(points, axis=0) > 0, points.std(axis=0), 1.0)
        if len(classes) == 1:
            return cls(classes, mean, scale, gamma, np.empty((0, len(mean))), np.empty((0, 0)), np.empty(0))
        fitted = SVC(C=cost, gamma=gamma, class_weight="balanced" if balanced else None)
        fitted.fit((points - mean) / scale, labels)
        owner = np.repeat(np.arange(len(classes)), fitted.n_support_)
        weights = [
            (owner == first) * fitted.dual_coef_[second - 1] + (owner == second) * fitted.dual_coef_[first]
            for first, second in combinations(range(len(classes)), 2)
        ]
        sign = -1 if len(classes) == 2 else 1  # scikit-learn turns LIBSVM's decision round for two classes
        return cls(
            classes, mean, scale, gamma, fitted.support_vectors_, sign * np.array(weights).T, sign * fitted.intercept_
        )

    def predict(self, points: FloatArray) -> FloatArray:
        """Each point's class, the lowest of those with most votes, or NaN where a feature is NaN."""
        votes = np.zeros((len(points), len(self.classes)), np.int64)
        for start in range(0, len(points) if len(self.intercepts) else 0, _BLOCK_ROWS):
            block = slice(start, start + _BLOCK_ROWS)
            apart = ((points[block] - self.mean) / self.scale)[:, None] - self.support_vectors
            decisions = np.exp(-self.gamma * (apart**2).sum(axis=2)) @ self.weights + self.intercepts
            for decision, (first, second) in zip(decisions.T, combinations(range(len(self.classes)), 2), strict=True):
                votes[block, first] += decision > 0
                votes[block, second] += decision <= 0
        return np.where(np.isnan(points).any(axis=1), np.nan, self.classes[votes.argmax(axis=1)])

    def to_parameters(self) -> dict[str, Any]:
        return {field.name: np.asarray(getattr(self, field.name)).tolist() for field in fields(self)}

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Any]) -> Self:
        arrays = {name: np.array(value) for name, value in parameters.items() if name != "gamma"}
        return cls(gamma=parameters["gamma"], **arrays)
