"""Spearman's ρ in rows of which a subject may have several, and the difference of two."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from wearable_assets.samples import FloatArray
from wearable_assets.stats import weighted
from wearable_assets.stats.estimate import Estimate, by_resampling_subjects, jackknife
from wearable_assets.stats.limits import Spread, of_rank_correlation


def spearman(x: FloatArray, y: FloatArray, subjects: ArrayLike, *, undefined: str) -> Estimate:
    """`undefined` is the reason to give if all x or all y are equal."""
    rho = partial(weighted.spearman, x, y)
    return by_resampling_subjects(rho, subjects, undefined=undefined, limits=of_rank_correlation)


def spearman_lead(x: FloatArray, rival: FloatArray, y: FloatArray, subjects: ArrayLike, *, undefined: str) -> Estimate:
    """By how much the ρ of x with y exceeds the rival's. Its interval is built from theirs (Zou 2007)."""
    ours, theirs = (partial(weighted.spearman, values, y) for values in (x, rival))

    def limits(lead: float, spread: Spread) -> tuple[float, float]:
        if not spread.error > 1e-12:
            return lead - spread.error, lead + spread.error
        spreads = [jackknife(rho, subjects) for rho in (ours, theirs)]
        values = [rho(np.ones((1, len(y)))).item() for rho in (ours, theirs)]
        (down, up), (rival_down, rival_up) = (
            np.abs(np.subtract(of_rank_correlation(value, own), value))
            for value, own in zip(values, spreads, strict=True)
        )
        varies = min(own.error for own in spreads) > 1e-12
        together = np.corrcoef(spreads[0].left_out, spreads[1].left_out)[0, 1] if varies else 0.0

        def margin(a: float, b: float) -> float:
            return math.sqrt(max(a * a + b * b - 2 * together * a * b, 0.0))

        return lead - margin(down, rival_up), lead + margin(up, rival_down)

    return by_resampling_subjects(lambda w: ours(w) - theirs(w), subjects, undefined=undefined, limits=limits)
