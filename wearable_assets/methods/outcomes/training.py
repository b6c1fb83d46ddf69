"""One target's models: who trains them, their nested cross-validation, and the paper's procedure beside it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wearable_assets.methods.outcomes.cohort import CohortFeatures
from wearable_assets.methods.outcomes.model import Classifier, ensemble
from wearable_assets.methods.outcomes.selection import NO_FOLD, Choice, Design, ForwardSelection
from wearable_assets.methods.outcomes.settings import ClassifierSettings
from wearable_assets.methods.outcomes.tables import ENSEMBLE, GROUPS
from wearable_assets.methods.outcomes.targets import Target
from wearable_assets.samples import BoolArray, FloatArray, IntArray

MIN_FOLDS_A_CLASS = 3  # one is held out, one is held out inside that, and one is left to learn from


@dataclass(frozen=True)
class LearningTask:
    """What one target's models learn from.

    folds: for each visit of the cohort, its subject's fold; NO_FOLD when that fold has nothing to teach this target.
    designs: for the groups that can train a model.
    obstacles: for the others, why not.
    """

    folds: IntArray
    designs: Mapping[str, Design]
    obstacles: Mapping[str, str]

    def selections(self, labels: FloatArray, settings: ClassifierSettings) -> dict[str, ForwardSelection]:
        return {
            group: ForwardSelection(design, labels[design.rows] == 1, settings)
            for group, design in self.designs.items()
        }

    def in_cohort(self, group: str, values: FloatArray) -> FloatArray:
        """Values of a design's rows, placed among the cohort's visits, with NaN for the rest."""
        placed = np.full(len(self.folds), np.nan)
        placed[self.designs[group].rows] = values
        return placed


@dataclass(frozen=True)
class TargetFit:
    """Each group's choice and model, made without one fold or, for the final models, with all."""

    choices: Mapping[str, Choice]
    classifiers: Mapping[str, Classifier]


def usable_visits(
    cohort: CohortFeatures, target: Target, trains: BoolArray
) -> tuple[dict[str, IntArray], dict[str, str]]:
    """The rows that each group's model learns from and, for the groups that cannot train one, why not.

    trains: for each visit, whether it is in a training cohort. One that lacks a family of the group is set aside.
    """
    labelled = ~np.isnan(target.labels) & trains
    rows_of: dict[str, IntArray] = {}
    obstacles = {}
    for group in GROUPS:
        rows = np.flatnonzero(labelled & [not why for why in cohort.lacking[group]])
        if target.fault:
            obstacles[group] = target.fault
        elif not labelled.any():
            obstacles[group] = "no visit of the training cohorts has a label"
        elif not len(rows):
            cause = cohort.lacking[group][int(labelled.argmax())] or ""
            obstacles[group] = f"every training visit is set aside ({cause.rstrip('.')})"
        elif why := _too_few("subjects", cohort.visits["subject_id"].to_numpy(), target, rows):
            obstacles[group] = why
        elif not (np.ptp(cohort.values[np.ix_(rows, cohort.columns_of(group))], axis=0) > 0).any():
            obstacles[group] = "no feature without gaps differs between the training visits"
        else:
            rows_of[group] = rows
    return rows_of, obstacles


def pose(cohort: CohortFeatures, target: Target, trains: BoolArray, folds: IntArray) -> LearningTask:
    """The usable visits of each group in their folds, without the features that still have gaps."""
    rows_of, obstacles = usable_visits(cohort, target, trains)
    designs = {}
    for group, rows in rows_of.items():
        if why := _too_few("folds", folds, target, rows):
            obstacles[group] = why
            continue
        columns = cohort.columns_of(group)
        columns = columns[~np.isnan(cohort.values[np.ix_(rows, columns)]).any(axis=0)]
        names = cohort.features["feature"].gather(columns).to_list()
        designs[group] = Design(rows, names, cohort.values[np.ix_(rows, columns)], folds[rows])
    if not designs:
        obstacles[ENSEMBLE] = obstacles[GROUPS[0]]
    own = [fold for design in designs.values() for fold in design.folds]
    return LearningTask(np.where(np.isin(folds, own), folds, NO_FOLD), designs, obstacles)


def _too_few(units: str, unit_of: NDArray[np.generic], target: Target, rows: IntArray) -> str | None:
    no, yes = (len(set(unit_of[rows[target.labels[rows] == label]])) for label in (0, 1))
    if min(no, yes) >= MIN_FOLDS_A_CLASS:
        return None
    return (
        f"training needs {MIN_FOLDS_A_CLASS} {units} of each class, and has "
        f"{no} ({target.classes[0]}) and {yes} ({target.classes[1]})"
    )


def fit(selections: Mapping[str, ForwardSelection], without: int = NO_FOLD) -> TargetFit:
    choices = {group: selection.choose(without) for group, selection in selections.items()}
    return TargetFit(choices, {group: selections[group].fit(choice, without) for group, choice in choices.items()})


def fit_folds(task: LearningTask, selections: Mapping[str, ForwardSelection]) -> dict[int, TargetFit]:
    """The whole procedure, once without each fold."""
    return {fold: fit(selections, fold) for fold in sorted(set(task.folds.tolist()) - {NO_FOLD})}


def nested_probabilities(task: LearningTask, by_fold: Mapping[int, TargetFit]) -> dict[str, FloatArray]:
    """For each model, the probability of each visit that trains it, from the fit without that visit's subject."""
    found = {group: np.full(len(task.folds), np.nan) for group in (*task.designs, ENSEMBLE)}
    for fold, fitted in by_fold.items():
        for group, design in task.designs.items():
            choice, held_out = fitted.choices[group], design.folds == fold
            values = design.values[held_out][:, choice.columns[: choice.size]]
            found[group][design.rows[held_out]] = fitted.classifiers[group].probabilities(values)
        rows = task.folds == fold
        weights = {group: classifier.weight for group, classifier in fitted.classifiers.items()}
        found[ENSEMBLE][rows] = ensemble({group: found[group][rows] for group in weights}, weights)
    return found


def as_published(
    task: LearningTask, selections: Mapping[str, ForwardSelection], final: TargetFit
) -> tuple[dict[str, Choice], dict[str, FloatArray]]:
    """The paper's procedure: features, their number and the weights are chosen with every subject in view."""
    choices, found = {}, {}
    for group, selection in selections.items():
        choices[group], probabilities = selection.as_published(final.choices[group])
        found[group] = task.in_cohort(group, probabilities)
    return choices, {**found, ENSEMBLE: ensemble(found, {group: choice.auc for group, choice in choices.items()})}
