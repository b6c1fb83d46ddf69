"""How well scores or guesses tell classes apart, in rows of which a subject may have several."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from wearable_assets.samples import BoolArray, FloatArray
from wearable_assets.stats import weighted
from wearable_assets.stats.estimate import Estimate, by_resampling_subjects, without_interval
from wearable_assets.stats.limits import Spread, independent_subjects, of_auc

# In cross-validation each subject trains the models of all the others, so their errors go together. That doubles the
# variance (Nadeau and Bengio 2003: by 1 + k / (k - 1) for k folds).
CROSS_VALIDATION_INFLATION = 2.0
MIN_CLASS_SUBJECTS = 3


def auc(
    scores: FloatArray, positive: BoolArray, subjects: ArrayLike, *, undefined: str, cross_validated: bool = False
) -> Estimate:
    """The chance that a positive row outscores a negative one. Of scores that are 0 or 1, the balanced accuracy.

    undefined: the reason to give if all rows are of one class.
    cross_validated: whether the scores come from models that were trained on the other subjects' labels.
    """
    ids = np.asarray(subjects)

    def limits(value: float, spread: Spread) -> tuple[float, float]:
        positives, negatives = independent_subjects(ids[positive]), independent_subjects(ids[~positive])
        return of_auc(positives, negatives, CROSS_VALIDATION_INFLATION if cross_validated else 1.0, value, spread)

    found = by_resampling_subjects(partial(weighted.auc, scores, positive), ids, undefined=undefined, limits=limits)
    fewest = min(len(np.unique(ids[side])) for side in (positive, ~positive))
    if found.ci_low is not None and fewest < MIN_CLASS_SUBJECTS:
        return without_interval(found, f"it needs {MIN_CLASS_SUBJECTS} subjects in each group, and one has {fewest}")
    return found


def commonest_share(classes: ArrayLike) -> float | None:
    """The accuracy of always guessing the commonest of these true classes. None if there are none."""
    counts = np.unique(np.asarray(classes), return_counts=True)[1]
    return float(counts.max() / counts.sum()) if len(counts) else None
