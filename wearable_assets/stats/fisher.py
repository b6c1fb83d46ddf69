"""The textbook interval of a correlation, which takes its pairs to be independent.

SciPy has it only for Pearson's r of raw data; we have Spearman's ρ and n.
"""

import math

from wearable_assets.stats.estimate import Estimate
from wearable_assets.stats.limits import Z_95


def with_fisher_interval(rho: float, n: int) -> Estimate:
    """A correlation of n pairs with the 95% interval of Fisher's z, and the two-sided p-value of its t statistic."""
    from scipy.special import stdtr

    if n < 4 or abs(rho) > 1 - 1e-12:
        return Estimate(rho, n, note="no interval: it needs four pairs that do not agree exactly")
    z, half_width = math.atanh(rho), Z_95 / math.sqrt(n - 3)
    t = abs(rho) * math.sqrt((n - 2) / (1 - rho * rho))
    return Estimate(rho, n, math.tanh(z - half_width), math.tanh(z + half_width), float(2 * stdtr(n - 2, -t)))
