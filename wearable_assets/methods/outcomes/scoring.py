"""The cohort stage that trains the outcome models, or takes frozen ones, scores every visit and validates."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from wearable_assets.errors import Skipped
from wearable_assets.methods.actigraphy.tables import ACTIGRAPHY_SUMMARY
from wearable_assets.methods.outcomes import tables
from wearable_assets.methods.outcomes.cohort import IDS, CohortFeatures, filled_from_same_subject, read_cohort
from wearable_assets.methods.outcomes.comparators import other_classifiers
from wearable_assets.methods.outcomes.model import Classifier, OutcomeModels
from wearable_assets.methods.outcomes.permutation import permutation_p_values
from wearable_assets.methods.outcomes.predictions import predictions
from wearable_assets.methods.outcomes.selection import NO_FOLD, Choice
from wearable_assets.methods.outcomes.settings import PAPER_TARGETS, ClassifierSettings
from wearable_assets.methods.outcomes.tables import ENSEMBLE, GROUPS, MODELS
from wearable_assets.methods.outcomes.targets import Target, read_targets
from wearable_assets.methods.outcomes.training import (
    LearningTask,
    as_published,
    fit,
    fit_folds,
    nested_probabilities,
    pose,
    usable_visits,
)
from wearable_assets.methods.outcomes.validation import cohort_metrics, comparison_metrics
from wearable_assets.methods.wear_marks import with_wear
from wearable_assets.preprocess.tables import WEAR_SUMMARY
from wearable_assets.samples import FloatArray
from wearable_assets.stages.inputs import CohortData
from wearable_assets.stages.metrics import CROSS_VALIDATED, Metric
from wearable_assets.stages.stage import Note, Output
from wearable_assets.stages.training import Training, validate, with_basis

Record = dict[str, Any]
_PREDICTED = pl.Schema({**tables.OUTCOME_PREDICTIONS.schema, "row": pl.Int64()})


class _TargetTraining:
    """One target's classifiers, from all the training visits and without each fold, and what else they show."""

    def __init__(self, target: Target, task: LearningTask, settings: ClassifierSettings) -> None:
        self.target, self.task, self._settings = target, task, settings
        self._selections = task.selections(target.labels, settings)
        self._final, self._by_fold = fit(self._selections), fit_folds(task, self._selections)

    def classifiers(self, folds: Collection[int]) -> dict[str, Classifier]:
        """Those that are chosen and fitted on these folds, which are all or all but one."""
        return dict(next((f for fold, f in self._by_fold.items() if fold not in folds), self._final).classifiers)

    def findings(self, keys: Sequence[tuple[str, ...]]) -> "_TargetFindings":
        task, target, final = self.task, self.target, self._final
        if not task.designs:
            return _TargetFindings(task.obstacles)
        choices, published = as_published(task, self._selections, final)
        variants = {tables.AS_PUBLISHED: published, **other_classifiers(task, target.labels, self._by_fold)}
        features = [
            {"feature_group": group, **record}
            for group, design in task.designs.items()
            for record in _ranked(design.names, final.choices[group], choices[group], final.classifiers[group])
        ]
        nested = nested_probabilities(task, self._by_fold)
        p_values = permutation_p_values(task, target.labels, [key[0] for key in keys], nested, self._settings)
        return _TargetFindings(task.obstacles, features, list(_comparisons(keys, target, variants)), p_values)


@dataclass(frozen=True)
class _TargetFindings:
    """What is known of a target besides its predictions. `obstacles` says why each missing model could not be had."""

    obstacles: Mapping[str, str]
    features: Sequence[Record] = ()
    comparisons: Sequence[Record] = ()
    p_values: Mapping[str, float] = field(default_factory=dict)


def model_outcomes(
    training: Training[OutcomeModels], data: CohortData, settings: ClassifierSettings
) -> Iterator[Output]:
    cohort = read_cohort(data)
    cohort = replace(cohort, values=filled_from_same_subject(cohort.values, cohort.visits["subject_id"].to_list()))
    visits = with_basis(cohort.visits.with_row_index("row"), data, settings)
    untrained = OutcomeModels(targets={}, disability_above_mrs=settings.disability_above_mrs)
    given = training.final or untrained
    names = tuple(dict.fromkeys((*PAPER_TARGETS, *sorted(given.targets), *settings.targets)))
    targets = read_targets(names, cohort.visits, data.subjects, data.visits, given.disability_above_mrs)
    if data.frozen:
        findings = [_of_frozen(given.targets.get(name, {})) for name in names]
        if given.disability_above_mrs != settings.disability_above_mrs:
            yield Note(f"Disability is an mRS above {given.disability_above_mrs}, as in the frozen model.")
    else:
        findings = _train(training, cohort, visits, targets, settings)

    notes: list[str] = []
    wear = data.scan(WEAR_SUMMARY).join(
        data.scan(ACTIGRAPHY_SUMMARY), on=["subject_id", "visit_id", "wrist"], how="semi"
    )
    for target, found in zip(targets, findings, strict=True):
        apply = partial(_predict, cohort, target, found.obstacles, settings.range_margin_sd)
        scored = (
            training.apply(apply, visits) if training.final else with_basis(apply(untrained, visits), data, settings)
        )
        scored = scored.sort("row", maintain_order=True).with_columns(
            basis=pl.when(pl.col("reason").is_null()).then("basis")
        )
        origin = {"target": target.name, "model_id": training.model_id}
        compared = tables.OUTCOME_COMPARISONS.rows(found.comparisons)
        scored = with_wear(scored, wear)
        yield tables.OUTCOME_PREDICTIONS.rows(scored)
        yield tables.OUTCOME_FEATURES.rows([origin | record for record in found.features])
        yield compared
        metrics = partial(_metrics, target, found, with_wear(compared.frame, wear))
        yield from validate(data, scored, metrics, tables.OUTCOMES_METRICS, training.model_id)
        notes += _notes(target.name, found.obstacles, scored.filter(feature_group=ENSEMBLE))
    if training.final is None:
        raise Skipped(" ".join([*notes, "Add labelled subjects to the study, or name a frozen model."]))
    yield from map(Note, notes)


def _train(
    training: Training[OutcomeModels],
    cohort: CohortFeatures,
    visits: pl.DataFrame,
    targets: Sequence[Target],
    settings: ClassifierSettings,
) -> list[_TargetFindings]:
    """Trains every target that can be trained. All share the folds, which hold whoever teaches any of them."""
    trains = (visits["basis"] == CROSS_VALIDATED).to_numpy()
    usable = {row for target in targets for rows in usable_visits(cohort, target, trains)[0].values() for row in rows}
    examples = training.examples(visits.filter(np.isin(visits["row"], list(usable))))
    fold_of = dict(examples.select("subject_id", "fold").iter_rows())
    folds = np.array([fold_of.get(subject, NO_FOLD) for subject in visits["subject_id"]])
    each = [_TargetTraining(target, pose(cohort, target, trains, folds), settings) for target in targets]

    def fit_all(rows: pl.DataFrame) -> OutcomeModels:
        fitted = {one.target.name: one.classifiers(set(rows["fold"])) for one in each if one.task.designs}
        return OutcomeModels(targets=fitted, disability_above_mrs=settings.disability_above_mrs)

    if any(one.task.designs for one in each):
        training.train(examples, fit_all)
    return [one.findings(visits.select(IDS).rows()) for one in each]


def _of_frozen(classifiers: Mapping[str, Classifier]) -> _TargetFindings:
    missing = [group for group in (GROUPS if classifiers else MODELS) if group not in classifiers]
    features = [
        {"feature_group": group, "rank": rank, **term.model_dump()}
        | dict.fromkeys(("stability", "auc", "auc_as_published"))
        for group in GROUPS
        if group in classifiers
        for rank, term in enumerate(classifiers[group].terms, 1)
    ]
    return _TargetFindings(dict.fromkeys(missing, "the frozen model was trained without it"), features)


def _predict(
    cohort: CohortFeatures,
    target: Target,
    obstacles: Mapping[str, str],
    margin_sd: float,
    models: OutcomeModels,
    visits: pl.DataFrame,
) -> pl.DataFrame:
    classifiers = models.targets.get(target.name, {})
    records = predictions(cohort, target, classifiers, obstacles, visits["row"].to_numpy(), margin_sd)
    return pl.DataFrame(list(records), _PREDICTED)


def _ranked(names: Sequence[str], choice: Choice, published: Choice, classifier: Classifier) -> Iterator[Record]:
    for place, column in enumerate(choice.columns):
        yield {
            "rank": place + 1,
            "feature": names[column],
            "stability": choice.stability[place],
            "coefficient": classifier.terms[place].coefficient if place < choice.size else None,
            "auc": choice.aucs[place],
            "auc_as_published": published.aucs[place],
        }


def _comparisons(
    keys: Sequence[tuple[str, ...]], target: Target, variants: Mapping[str, Mapping[str, FloatArray]]
) -> Iterator[Record]:
    for variant, by_group in variants.items():
        for group, probabilities in by_group.items():
            for row in np.flatnonzero(~np.isnan(probabilities)).tolist():
                yield {
                    **dict(zip(IDS, keys[row], strict=True)),
                    "target": target.name,
                    "feature_group": group,
                    "variant": variant,
                    "observed": bool(target.labels[row]),
                    "probability": probabilities[row],
                }


def _metrics(
    target: Target, found: _TargetFindings, compared: pl.DataFrame, cohort: str, rows: pl.DataFrame
) -> Iterator[Metric]:
    if cohort == CROSS_VALIDATED:
        yield from cohort_metrics(cohort, target.name, rows, found.obstacles, found.p_values)
        yield from comparison_metrics(target.name, compared, found.obstacles)
    else:
        obstacles = dict.fromkeys(MODELS, target.fault) if target.fault else found.obstacles
        yield from cohort_metrics(cohort, target.name, rows, obstacles, {})


def _notes(target: str, obstacles: Mapping[str, str], ensemble: pl.DataFrame) -> Iterator[str]:
    if ENSEMBLE in obstacles:
        yield f"There is no model of {target}: {obstacles[ENSEMBLE]}."
        return
    for why in dict.fromkeys(obstacles.values()):
        groups = " or ".join(group for group in GROUPS if obstacles.get(group) == why)
        yield f"There is no {groups} model of {target}, so the ensemble does without: {why}."
    far = ensemble["outside_training_range"].sum()
    flagged = f", {far} of them far outside the training range" if far else ""
    yield f"The ensemble for {target} scored {ensemble['probability'].count()} of {len(ensemble)} visits{flagged}."
