"""L2-penalised logistic regression for a few features, fast enough for nested selection and permutations.

The ten fits of one path take scikit-learn 300 times as long (42 ms on 41 rows).
"""

import math

import numpy as np
from numba import njit

from wearable_assets.samples import BoolArray, FloatArray

_MAX_STEPS = 500
_TOLERANCE = 1e-6  # of a Newton step in log odds; what remains after it is about its square


def logistic_path(x: FloatArray, positive: BoolArray, weights: FloatArray, penalty: float) -> FloatArray:
    """The fits to the first 0, 1, ... k columns of (n, k) features, as (k + 1, k + 1) rows with the intercept first.

    Each minimises the weighted log loss plus penalty |slopes|² / 2, as scikit-learn does with C = 1 / penalty.
    Both classes must be present.
    """
    n, k = x.shape
    design = np.ones((n, k + 1))
    design[:, 1:] = x
    path = np.zeros((k + 1, k + 1))
    scratch = np.empty((k + 2, k + 1))
    if not _newton(design, positive.astype(np.float64), np.array(weights, np.float64), float(penalty), scratch, path):
        raise ArithmeticError("Logistic regression did not converge.")
    return path


def balanced_weights(positive: BoolArray) -> FloatArray:
    """Weights with a mean of 1 that give each class half of the total."""
    n, positives = len(positive), np.count_nonzero(positive)
    return n / (2.0 * np.where(positive, positives, n - positives))


@njit(cache=True)
def _newton(
    design: FloatArray, y: FloatArray, weights: FloatArray, penalty: float, scratch: FloatArray, path: FloatArray
) -> bool:
    """Starts each fit from the one before. The rows of `scratch` are the Hessian's, and then the step."""
    n, columns = design.shape
    step = scratch[columns]
    for size in range(1, columns + 1):
        beta = path[size - 1]
        for a in range(size - 1):
            beta[a] = path[size - 2, a]
        change, steps = 1.0, 0
        while change > _TOLERANCE:
            steps += 1
            if steps > _MAX_STEPS:
                return False
            for a in range(size):
                for b in range(a):
                    scratch[a, b] = 0.0
                scratch[a, a] = penalty if a else 0.0
                step[a] = -scratch[a, a] * beta[a]
            for i in range(n):
                log_odds = 0.0
                for a in range(size):
                    log_odds += design[i, a] * beta[a]
                p = 1.0 / (1.0 + math.exp(-log_odds))
                residual, curvature = weights[i] * (y[i] - p), weights[i] * p * (1.0 - p)
                for a in range(size):
                    step[a] += residual * design[i, a]
                    weighted = curvature * design[i, a]
                    for b in range(a + 1):
                        scratch[a, b] += weighted * design[i, b]
            # Cholesky's factor in place, with the step as a last row, which solves the lower triangle on the way.
            for a in range(size + 1):
                row = scratch[a if a < size else columns]
                for b in range(min(a + 1, size)):
                    rest = row[b]
                    for c in range(b):
                        rest -= row[c] * scratch[b, c]
                    row[b] = math.sqrt(rest) if a == b else rest / scratch[b, b]
            for back in range(size):
                a = size - 1 - back
                for b in range(a + 1, size):
                    step[a] -= scratch[b, a] * step[b]
                step[a] /= scratch[a, a]
            change = 0.0
            for i in range(n):
                moved = 0.0
                for a in range(size):
                    moved += design[i, a] * step[a]
                change = max(change, abs(moved))
            # The curvature grows by at most exp(change) along the step, so this length always lowers the loss.
            length = math.log(1.0 + change) / change if change > 1.0 else 1.0
            for a in range(size):
                beta[a] += length * step[a]
    return True
