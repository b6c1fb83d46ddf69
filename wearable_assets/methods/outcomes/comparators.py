"""Linear discriminant analysis and naive Bayes, on the features that each fold chose for its logistic model.

Both take the classes as equally common. They are written out for speed: scikit-learn takes 15 to 25 times as long,
which is 1 s in a study of the paper's size, besides its import. The tests hold them to its results.
"""

from collections.abc import Mapping

import numpy as np

from wearable_assets.methods.outcomes.tables import LDA, NAIVE_BAYES
from wearable_assets.methods.outcomes.training import LearningTask, TargetFit
from wearable_assets.samples import BoolArray, FloatArray

SHRINKAGE = 0.01  # keeps the covariance invertible when features are as many as visits
_LEAST_VARIANCE = 1e-9  # of a standardised feature within a class


def linear_discriminant(x: FloatArray, positive: BoolArray, new: FloatArray) -> FloatArray:
    """The log odds of (m, k) new rows, from (n, k) standardised ones."""
    sides = x[~positive], x[positive]
    means = [side.mean(axis=0) for side in sides]
    covariance = np.mean([np.atleast_2d(np.cov(side.T, bias=True)) for side in sides], axis=0)
    ridge = max(SHRINKAGE * covariance.diagonal().mean(), _LEAST_VARIANCE)
    slopes = np.linalg.solve((1 - SHRINKAGE) * covariance + ridge * np.eye(x.shape[1]), means[1] - means[0])
    return (new - (means[0] + means[1]) / 2) @ slopes


def naive_bayes(x: FloatArray, positive: BoolArray, new: FloatArray) -> FloatArray:
    """Gaussian naive Bayes, with the arguments of `linear_discriminant`."""

    def log_density(side: FloatArray) -> FloatArray:
        variance = side.var(axis=0) + _LEAST_VARIANCE
        return -0.5 * (np.log(variance) + (new - side.mean(axis=0)) ** 2 / variance).sum(axis=1)

    return log_density(x[positive]) - log_density(x[~positive])


def other_classifiers(
    task: LearningTask, labels: FloatArray, by_fold: Mapping[int, TargetFit]
) -> dict[str, dict[str, FloatArray]]:
    """Nested probabilities for the cohort's visits, by classifier and group."""
    from scipy.special import expit

    found: dict[str, dict[str, FloatArray]] = {}
    for name, classify in ((LDA, linear_discriminant), (NAIVE_BAYES, naive_bayes)):
        for group, design in task.designs.items():
            positive, probabilities = labels[design.rows] == 1, np.full(len(design.rows), 0.5)
            for fold, fitted in by_fold.items():
                choice, held_out = fitted.choices[group], design.folds == fold
                if choice.size:
                    values = design.values[:, choice.columns[: choice.size]]
                    values = (values - values[~held_out].mean(axis=0)) / values[~held_out].std(axis=0)
                    probabilities[held_out] = expit(classify(values[~held_out], positive[~held_out], values[held_out]))
            found.setdefault(name, {})[group] = task.in_cohort(group, probabilities)
    return found
