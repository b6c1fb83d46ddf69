"""Times to an event that some observations end before (Kaplan and Meier 1958).

SciPy's `ecdf` takes 0.5 ms a curve. These take (b, n) weights, as `stats.weighted` does, for all resamples at once.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from wearable_assets.samples import BoolArray, FloatArray
from wearable_assets.stats.estimate import Estimate, by_resampling_subjects

TOLERANCE = 1e-9


def share_by(times: FloatArray, observed: BoolArray, at: FloatArray, weights: FloatArray | None = None) -> FloatArray:
    """(b, at): the share that has had the event by each time of `at`, in each resample or else in the data itself.

    times: (n,) when the event came or, where it was not `observed`, how long it is known not to have come.
    """
    times, shares = _curves(times, observed, np.ones((1, len(times))) if weights is None else weights)
    return np.column_stack([np.zeros(len(shares)), shares])[:, np.searchsorted(times, at, side="right")]


def time_to_share(times: FloatArray, observed: BoolArray, share: float, weights: FloatArray) -> FloatArray:
    """When this share has had the event; infinite if it never has. With nothing censored, 0.5 gives the median."""
    times, shares = _curves(times, observed, weights)
    first, beyond = (np.append(times, math.inf)[(shares < share + by).sum(axis=1)] for by in (-TOLERANCE, TOLERANCE))
    # A curve that rests exactly on the share gives the middle of that stretch, as the median of an even number does.
    return np.where(np.isinf(beyond), first, (first + beyond) / 2)


def median_time(times: FloatArray, observed: BoolArray, subjects: ArrayLike, *, undefined: str) -> Estimate:
    """The median time with its quartiles, and an interval from resampling subjects."""
    estimate = by_resampling_subjects(partial(time_to_share, times, observed, 0.5), subjects, undefined=undefined)
    if estimate.value is None:
        return estimate
    q1, q3 = (time_to_share(times, observed, share, np.ones((1, len(times)))).item() for share in (0.25, 0.75))
    return replace(estimate, q1=q1, q3=q3 if math.isfinite(q3) else None)


def _curves(times: FloatArray, observed: BoolArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The times in order, with events first among ties, and the (b, n) share that has had the event after each."""
    order = np.lexsort((~observed, times))
    weights = weights[:, order]
    at_risk = weights[:, ::-1].cumsum(axis=1)[:, ::-1]
    return times[order], 1 - (1 - weights * observed[order] / np.maximum(at_risk, 1)).cumprod(axis=1)
