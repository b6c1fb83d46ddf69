"""An estimate with its uncertainty, and intervals by resampling subjects."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from wearable_assets.samples import FloatArray

Statistic = Callable[[FloatArray], FloatArray]
RESAMPLES = 1000
WEIGHTS_AT_ONCE = 1 << 20
MIN_SUBJECTS = 4  # three subjects have only ten distinct resamples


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


def without_false_certainty(estimate: Estimate, trials: int = 0) -> Estimate:
    """Mends an interval of no width, which resampling gives when every resample has the same value.

    trials: for a share, how many independent ones lie behind it. It then gets the exact binomial interval (Clopper
        and Pearson). Anything else gets none.
    """
    if estimate.value is None or estimate.ci_low is None or estimate.ci_low != estimate.ci_high:
        return estimate
    if not trials:
        return replace(estimate, ci_low=None, ci_high=None, note="no interval: the resamples hardly differ")
    from scipy.special import betaincinv

    hits, misses = trials * estimate.value, trials * (1 - estimate.value)
    low = float(betaincinv(hits, misses + 1, 0.025)) if hits > 0 else 0.0
    high = float(betaincinv(hits + 1, misses, 0.975)) if misses > 0 else 1.0
    return replace(estimate, ci_low=low, ci_high=high)


def by_resampling_subjects(statistic: Statistic, subjects: ArrayLike, *, undefined: str) -> Estimate:
    """A statistic of rows, with a percentile interval from drawing whole subjects, since their rows are dependent.

    SciPy's `bootstrap` of a Spearman's ρ takes 90 times as long, and a validation has hundreds of such intervals.

    statistic: takes (b, n) weights, which say how often each of b resamples drew each row. It gives (b,) values, NaN
        where it is undefined. `stats.weighted` has the usual ones.
    subjects: (n,) each row's subject.
    undefined: the reason to give if the statistic is undefined on the data itself.
    """
    names, codes = np.unique(np.asarray(subjects), return_inverse=True)
    n = len(codes)
    if len(names) < MIN_SUBJECTS:
        return not_estimable(f"it needs {MIN_SUBJECTS} subjects, and has {len(names)}", n)
    value = float(statistic(np.ones((1, n)))[0])
    if not math.isfinite(value):
        return not_estimable(undefined, n)
    rng, equal = np.random.default_rng(0), np.full(len(names), 1 / len(names))
    step = max(WEIGHTS_AT_ONCE // n, 1)
    sizes = [min(step, RESAMPLES - done) for done in range(0, RESAMPLES, step)]
    values = np.concatenate([statistic(rng.multinomial(len(names), equal, size)[:, codes] * 1.0) for size in sizes])
    values = values[~np.isnan(values)]
    if len(values) < RESAMPLES / 2:
        return Estimate(value, n, note="no interval: undefined in most resamples of the subjects")
    # An infinite value is a resample beyond what was observed, such as a time that was never reached.
    low, high = (float(end) for end in np.quantile(values, [0.025, 0.975], method="inverted_cdf"))
    if math.isfinite(low) and math.isfinite(high):
        return Estimate(value, n, low, low if math.isclose(low, high, rel_tol=1e-12) else high)  # rounding is no width
    ends = [end if math.isfinite(end) else None for end in (low, high)]
    return Estimate(value, n, ends[0], ends[1], note="the interval is open at one end")
