"""The permutation test of the nested AUCs."""

from collections.abc import Mapping, Sequence

import numpy as np

from wearable_assets.methods.outcomes.settings import ClassifierSettings
from wearable_assets.methods.outcomes.training import LearningTask, fit_folds, nested_probabilities
from wearable_assets.samples import FloatArray, IntArray
from wearable_assets.stats.ranks import auc_by_column


def shuffled_by_subject(
    labels: FloatArray, rows: IntArray, subject_ids: Sequence[str], rng: np.random.Generator
) -> FloatArray:
    """The labels, with each subject's run of them among `rows` moved whole to a subject with as many visits."""
    rows_of: dict[str, list[int]] = {}
    for row in rows:
        rows_of.setdefault(subject_ids[row], []).append(row)
    shuffled = labels.copy()
    for visits in sorted({len(own) for own in rows_of.values()}):
        alike = np.array([own for own in rows_of.values() if len(own) == visits])
        shuffled[alike] = labels[rng.permutation(alike)]
    return shuffled


def permutation_p_values(
    task: LearningTask,
    labels: FloatArray,
    subject_ids: Sequence[str],
    nested: Mapping[str, FloatArray],
    settings: ClassifierSettings,
) -> dict[str, float]:
    """For each model, how often the whole procedure does as well on shuffled labels; the true ones count as one."""
    if not settings.permutations:
        return {}
    rows = np.unique(np.concatenate([design.rows for design in task.designs.values()]))
    observed = _aucs(nested, labels)
    reached = np.ones(len(observed))
    rng = np.random.default_rng(0)
    for _ in range(settings.permutations):
        shuffled = shuffled_by_subject(labels, rows, subject_ids, rng)
        by_fold = fit_folds(task, task.selections(shuffled, settings))
        reached += ~(_aucs(nested_probabilities(task, by_fold), shuffled) < observed)  # no AUC counts as reached
    return dict(zip(nested, (reached / (settings.permutations + 1)).tolist(), strict=True))


def _aucs(probabilities: Mapping[str, FloatArray], labels: FloatArray) -> FloatArray:
    return np.concatenate(
        [auc_by_column(p[~np.isnan(p), None], labels[~np.isnan(p)] == 1) for p in probabilities.values()]
    )
