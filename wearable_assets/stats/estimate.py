"""An estimate with its uncertainty, and the rules for when an interval is withheld. See docs/intervals.md."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from wearable_assets.samples import FloatArray
from wearable_assets.stats.limits import Limits, Spread, of_unbounded

Statistic = Callable[[FloatArray], FloatArray]
WEIGHTS_AT_ONCE = 1 << 20
MIN_SUBJECTS = 4  # for a value
MIN_INTERVAL_SUBJECTS = 6  # with five, even their whole range holds their median less than 95% of the time
BIASED = "none would show the bias"  # why an optimistic figure has no interval
_ALIKE = "the subjects all give the same value"


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval, or no value and the reason in `note`."""

    value: float | None
    n: int
    ci_low: float | None = None
    ci_high: float | None = None
    p_value: float | None = None
    q1: float | None = None
    q3: float | None = None
    note: str | None = None


def not_estimable(reason: str, n: int = 0) -> Estimate:
    return Estimate(None, n, note=f"not estimable: {reason}")


def noted(estimate: Estimate, note: str) -> Estimate:
    """The estimate with a caution about its value, if it has one, before any note that it has already."""
    if estimate.value is None:
        return estimate
    return replace(estimate, note="; ".join(filter(None, (note, estimate.note))))


def without_interval(estimate: Estimate, reason: str) -> Estimate:
    """The estimate's value alone, if it has one, with the reason why it has no interval."""
    if estimate.value is None:
        return estimate
    kept = [part for part in (estimate.note or "").split("; ") if part and not part.startswith("no interval")]
    return replace(estimate, ci_low=None, ci_high=None, note="; ".join([*kept, f"no interval: {reason}"]))


def with_interval(estimate: Estimate, subjects: int, low: float, high: float, alike: str = _ALIKE) -> Estimate:
    """The estimate with these limits, unless they cannot be trusted. Every interval of ours passes through here.

    low, high: infinite where the data set no limit, and NaN where the spread between subjects is unknown.
    alike: the reason to give if the limits are equal.
    """
    if subjects < MIN_INTERVAL_SUBJECTS:
        return without_interval(estimate, f"it needs {MIN_INTERVAL_SUBJECTS} subjects, and has {subjects}")
    if math.isnan(low) or math.isnan(high):
        return without_interval(estimate, "the value rests on a single subject")
    if math.isclose(low, high, rel_tol=1e-9, abs_tol=1e-12):  # rounding is no width
        return without_interval(estimate, alike)
    ci_low, ci_high = (float(end) if math.isfinite(end) else None for end in (low, high))
    note = "the interval is open at one end" if None in (ci_low, ci_high) else None
    return replace(estimate, ci_low=ci_low, ci_high=ci_high, note=note)


def too_few_subjects(subjects: int, n: int) -> Estimate | None:
    """What to report in place of a value, if there are too few subjects for one."""
    return (
        not_estimable(f"it needs {MIN_SUBJECTS} subjects, and has {subjects}", n) if subjects < MIN_SUBJECTS else None
    )


def by_resampling_subjects(
    statistic: Statistic, subjects: ArrayLike, *, undefined: str, limits: Limits = of_unbounded
) -> Estimate:
    """A statistic of rows, with an interval from leaving out one whole subject at a time (the jackknife).

    It suits a statistic that changes smoothly with the data. Medians have `stats.survival`, shares and rates
    `stats.counts`.

    statistic: takes (b, n) weights, which say how often each of b resamples holds each row. It gives (b,) values, NaN
        where it is undefined. `stats.weighted` has the usual ones.
    subjects: (n,) each row's subject.
    undefined: the reason to give if the statistic is undefined on the data itself.
    limits: the function of `stats.limits` for this kind of statistic.
    """
    names, codes = np.unique(np.asarray(subjects), return_inverse=True)
    if lacking := too_few_subjects(len(names), len(codes)):
        return lacking
    value = float(statistic(np.ones((1, len(codes))))[0])
    if not math.isfinite(value):
        return not_estimable(undefined, len(codes))
    low, high = limits(value, jackknife(statistic, codes))
    return with_interval(Estimate(value, len(codes)), len(names), low, high)


def jackknife(statistic: Statistic, subjects: ArrayLike) -> Spread:
    """The statistic without each subject in turn."""
    names, codes = np.unique(np.asarray(subjects), return_inverse=True)
    batches = min(len(names), math.ceil(len(names) * len(codes) / WEIGHTS_AT_ONCE))
    left_out = np.array_split(np.arange(len(names))[:, None], batches)
    return Spread(np.concatenate([statistic((codes != batch) * 1.0) for batch in left_out]), codes)
