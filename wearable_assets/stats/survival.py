"""Times to an event that some observations end before (Kaplan and Meier 1958).

The intervals are the beta product procedure's (Fay, Brittain and Proschan 2013), by its method of moments. With nothing
censored that is Clopper and Pearson's interval for a share, and the exact one between order statistics for a median.
SciPy's `ecdf` has only Greenwood's, which has no width before the first event and none after the last.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from wearable_assets.samples import BoolArray, FloatArray
from wearable_assets.stats.estimate import Estimate, not_estimable, too_few_subjects, with_interval
from wearable_assets.stats.limits import TAIL, beta_quantile, independent_subjects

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
    """The median time with its quartiles and its interval. `undefined` is the reason if half never have the event."""
    n = len(times)
    if lacking := too_few_subjects(len(np.unique(np.asarray(subjects))), n):
        return lacking
    q1, median, q3 = (time_to_share(times, observed, share, np.ones((1, n))).item() for share in (0.25, 0.5, 0.75))
    if math.isinf(median):
        return not_estimable(undefined, n)
    estimate = Estimate(median, n, q1=q1, q3=q3 if math.isfinite(q3) else None)
    return with_median_interval(estimate, times, observed, subjects)


def with_median_interval(median: Estimate, times: FloatArray, observed: BoolArray, subjects: ArrayLike) -> Estimate:
    """Adds the stretch of time in which the share that has had the event could be a half."""
    ordered, least, most = _share_limits(times, observed, subjects)
    edges = np.concatenate([[-math.inf], ordered, [math.inf]])
    # A few subjects with many rows can leave a half possible from the start, but no time comes before the first.
    low, high = edges[max((most < 0.5).sum(), 1)], edges[(least <= 0.5).sum()]
    alike = f"{np.isclose(times, low).sum()} of the {len(times)} values are the same"
    return with_interval(median, len(np.unique(np.asarray(subjects))), low, high, alike)


def share_within(times: FloatArray, observed: BoolArray, subjects: ArrayLike, limit: float) -> Estimate:
    """The share that has had the event by the time `limit`, with its interval."""
    count = len(np.unique(np.asarray(subjects)))
    if lacking := too_few_subjects(count, len(times)):
        return lacking
    _, least, most = _share_limits(times, observed, subjects)
    passed = np.count_nonzero(np.where(observed, times <= limit, times < limit))
    estimate = Estimate(share_by(times, observed, np.array([limit])).item(), len(times))
    return with_interval(estimate, count, least[passed], most[passed])


def _share_limits(
    times: FloatArray, observed: BoolArray, subjects: ArrayLike
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The n times in order, and the limits of the share that has had the event after 0, 1, ... n of them.

    A subject's rows count together as one. The lower limit imagines one more subject who never has the event, and the
    upper limit one who has just had it.
    """
    order = np.lexsort((~observed, times))
    row = independent_subjects(subjects) / len(times)
    left = row * np.arange(len(times), -1, -1)
    spared, struck = left[:-1] - row * observed[order] + 1, left[:-1] + 1
    mean = np.append(1.0, np.cumprod(spared / struck))
    square = np.append(1.0, np.cumprod(spared * (spared + 1) / (struck * (struck + 1))))
    least = 1 - beta_quantile(mean, square, 1 - TAIL)
    most = 1 - beta_quantile(mean * left / (left + 1), square * left / (left + 2), TAIL)
    return times[order], least, most


def _curves(times: FloatArray, observed: BoolArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The times in order, with events first among ties, and the (b, n) share that has had the event after each."""
    order = np.lexsort((~observed, times))
    weights = weights[:, order]
    at_risk = weights[:, ::-1].cumsum(axis=1)[:, ::-1]
    return times[order], 1 - (1 - weights * observed[order] / np.maximum(at_risk, 1)).cumprod(axis=1)
