"""The outcome models as data, and applying them."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from wearable_assets.samples import BoolArray, FloatArray
from wearable_assets.stages.training import Parameters


class LogisticTerm(Parameters):
    """A feature of a model, with its mean, SD and range in training. The coefficient is in log odds for one SD."""

    feature: str
    coefficient: float
    mean: float
    sd: float = Field(gt=0)
    low: float
    high: float


class Classifier(Parameters):
    """One group's logistic model. `weight` is its inner cross-validated AUC, by which it counts in the ensemble.

    Its methods take (visits, terms) values.
    """

    intercept: float
    terms: tuple[LogisticTerm, ...]
    weight: float = Field(ge=0, le=1)

    def probabilities(self, values: FloatArray) -> FloatArray:
        """NaN for a visit that lacks a value."""
        from scipy.special import expit

        log_odds = np.full(len(values), self.intercept)
        for term, column in zip(self.terms, values.T, strict=True):
            log_odds += term.coefficient * (column - term.mean) / term.sd
        return expit(log_odds)

    def outside_training_range(self, values: FloatArray, margin_sd: float) -> BoolArray:
        outside = np.zeros(len(values), bool)
        for term, column in zip(self.terms, values.T, strict=True):
            # The range is stored rounded, which must not put its own ends outside it.
            margin = margin_sd * term.sd + 1e-9 * max(abs(term.low), abs(term.high))
            outside |= (column < term.low - margin) | (column > term.high + margin)
        return outside


class OutcomeModels(Parameters):
    """All that a study trained: for each target, a classifier for each group of features that could train one."""

    targets: dict[str, dict[str, Classifier]]
    disability_above_mrs: int


def ensemble(probabilities: Mapping[str, FloatArray], weights: Mapping[str, float]) -> FloatArray:
    """The groups' weighted mean (the paper's equation 6); NaN where any of them is."""
    groups = sorted(probabilities)
    shares = [weights[group] for group in groups]
    return np.average([probabilities[group] for group in groups], axis=0, weights=shares if any(shares) else None)
