"""The arms compared at each visit, on plain arrays.

The model has a mean for each arm at each visit, a slope on the baseline at each visit, and the covariates:
in R's words, `outcome ~ visit * (arm + baseline) + covariates`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wearable_assets.samples import BoolArray, FloatArray, IntArray
from wearable_assets.stats.repeated_measures import Contrast, NoFit, fit_repeated_measures

_LEAST_IN_AN_ARM = 2


@dataclass(frozen=True)
class Comparison:
    """differences: by visit and arm, that arm less arm 0, or why there is none.

    used: (n, t), the outcomes that the model rests on.
    """

    differences: Mapping[tuple[int, int], Contrast | str]
    used: BoolArray


def compare_arms(
    outcomes: FloatArray, baseline: FloatArray, arm: IntArray, arms: int, covariates: Sequence[FloatArray] = ()
) -> Comparison:
    """outcomes: (n, t), NaN where missing. arm: from 0, the reference. covariates: columns of n numbers."""
    seen = ~np.isnan(outcomes)
    members = [arm == each for each in range(arms)]
    visits = _with_enough_subjects(seen, arms + 1 + len(covariates))
    used = seen & np.isin(range(seen.shape[1]), visits)
    found: dict[tuple[int, int], Contrast | str] = {
        (visit, other): "too few subjects have this visit" for visit in range(seen.shape[1]) for other in range(1, arms)
    }
    if not visits:
        return Comparison(found, used)

    at = {visit: np.equal(visits, visit) for visit in visits}
    cells = [(visit, each) for visit in visits for each in range(arms) if seen[members[each], visit].any()]
    columns = [np.outer(members[each], at[visit]) for visit, each in cells]
    # What is the same for everyone adjusts for nothing, such as a baseline of 0 where all are severely affected.
    columns += [np.outer(baseline - baseline.mean(), at[v]) for v in visits if np.ptp(baseline[seen[:, v]])]
    columns += [np.outer(c - c.mean(), np.ones(len(visits))) for c in covariates if np.ptp(c[used.any(axis=1)])]
    try:
        fit = fit_repeated_measures(outcomes[:, visits], np.stack(columns, axis=2).astype(float))
    except NoFit as why:
        return Comparison(found | {key: str(why) for key in found if key[0] in visits}, np.zeros_like(used))
    unit = np.eye(len(columns))
    for visit, other in found:
        if visit in visits and min(seen[members[each], visit].sum() for each in (0, other)) >= _LEAST_IN_AN_ARM:
            found[visit, other] = fit.contrast(unit[cells.index((visit, other))] - unit[cells.index((visit, 0))])
    return Comparison(found, used)


def _with_enough_subjects(seen: BoolArray, coefficients: int) -> list[int]:
    """A visit needs more subjects than it has coefficients and covariances, or the likelihood has no maximum.

    The visit that a running trial has only just reached must not cost the earlier ones their estimates.
    """
    counts = seen.sum(axis=0)
    visits = sorted(range(len(counts)), key=lambda visit: -counts[visit])
    while visits and counts[visits[-1]] <= coefficients + len(visits):
        visits.pop()
    return sorted(visits)
