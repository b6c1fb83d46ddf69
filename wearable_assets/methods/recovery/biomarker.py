"""The biomarker as data: the parameters of a model file, and how they score a wrist."""

import numpy as np
from pydantic import Field

from wearable_assets.samples import BoolArray, FloatArray
from wearable_assets.stages.training import Parameters


class BiomarkerTerm(Parameters):
    """A feature in the model, with its distribution in the training data.

    slope: for one SD of the feature. sign: 1 if the feature by itself rises with the target, else -1.
    """

    feature: str
    slope: float
    sign: int
    mean: float
    sd: float = Field(gt=0)
    low: float
    high: float


class Biomarker(Parameters):
    """The fixed effects of the mixed model.

    target: the scale that it was trained on.
    mdc, mdc_between_days, hour_variance: the error of its cross-validated scores, where the training visits had halves
        and several days. See `precision`.
    active_h, wear_h, noise_mg: the medians of those visits. Release 0.1 recorded none.
    """

    intercept: float
    terms: tuple[BiomarkerTerm, ...] = Field(min_length=1)
    penalty: float
    variance_ratio: float
    target: str = "arat"
    mdc: float | None = None
    mdc_between_days: float | None = None
    hour_variance: float | None = None
    active_h: float | None = None
    wear_h: float | None = None
    noise_mg: float | None = None

    @property
    def features(self) -> list[str]:
        return [term.feature for term in self.terms]

    def score(self, values: FloatArray) -> FloatArray:
        """The scores of (..., features) values; NaN where more than half of them are.

        A missing feature takes the mean standing of those that are there, as a missing item of a questionnaire does.
        The training mean would pull the most impaired, who have the fewest segments, toward the average.
        """
        sign = self._each("sign")
        standing = sign * (values - self._each("mean")) / self._each("sd")
        present = (~np.isnan(standing)).sum(axis=-1, keepdims=True)
        fill = np.nansum(standing, axis=-1, keepdims=True) / np.maximum(present, 1)
        standing = np.where(np.isnan(standing), np.where(2 * present >= len(sign), fill, np.nan), standing)
        scores = np.full(values.shape[:-1], self.intercept)
        for index, term in enumerate(self.terms):  # term by term, so that no other row can change the last digit
            scores += term.slope * term.sign * standing[..., index]
        return scores

    def is_far_outside(self, values: FloatArray, margin_sd: float) -> BoolArray:
        """For (n, features) values, whether any lies more than the margin beyond its training range."""
        beyond = np.fmax(self._each("low") - values, values - self._each("high"))
        return np.asarray((beyond > margin_sd * self._each("sd")).any(axis=-1))

    def _each(self, name: str) -> FloatArray:
        return np.array([getattr(term, name) for term in self.terms], float)
