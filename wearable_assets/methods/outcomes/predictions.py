"""Applying one target's models to visits, as rows of `outcome_predictions`."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from wearable_assets.methods.outcomes.cohort import IDS, CohortFeatures
from wearable_assets.methods.outcomes.model import Classifier, ensemble
from wearable_assets.methods.outcomes.tables import ENSEMBLE, GROUPS, MODELS
from wearable_assets.methods.outcomes.targets import Target
from wearable_assets.samples import BoolArray, FloatArray, IntArray


def predictions(
    cohort: CohortFeatures,
    target: Target,
    classifiers: Mapping[str, Classifier],
    obstacles: Mapping[str, str],
    rows: IntArray,
    margin_sd: float,
) -> Iterator[dict[str, Any]]:
    """A record for each of `rows` and each model. `obstacles` says why each model that is missing could not be had."""
    column_of = {name: cohort.values[:, place] for place, name in enumerate(cohort.features["feature"])}
    probabilities: dict[str, FloatArray] = {}
    outside: dict[str, BoolArray] = {}
    reasons = {group: [f"There is no such model: {why}."] * len(rows) for group, why in obstacles.items()}
    for group in (group for group in GROUPS if group in classifiers):
        terms = classifiers[group].terms
        values = np.full((len(rows), len(terms)), np.nan)
        for place, term in enumerate(terms):
            if term.feature in column_of:
                values[:, place] = column_of[term.feature][rows]
        probabilities[group] = classifiers[group].probabilities(values)
        outside[group] = classifiers[group].outside_training_range(values, margin_sd)
        reasons[group] = [
            cohort.lacking[group][row] or _gaps([term.feature for term in terms], own)
            for row, own in zip(rows, values, strict=True)
        ]
    if members := list(probabilities):
        probabilities[ENSEMBLE] = ensemble(probabilities, {group: classifiers[group].weight for group in members})
        outside[ENSEMBLE] = np.logical_or.reduce(list(outside.values()))
        reasons[ENSEMBLE] = [
            next(filter(None, own), "") for own in zip(*map(reasons.__getitem__, members), strict=True)
        ]

    for place, (row, visit) in enumerate(zip(rows, cohort.visits[rows].iter_rows(named=True), strict=True)):
        label = target.labels[row]
        beside_the_point = target.name == "diagnosis" and visit["condition"] == "control"
        for group in MODELS:
            reason = "A control had neither a stroke nor a TIA." if beside_the_point else reasons[group][place]
            yield {
                **{name: visit[name] for name in IDS},
                "row": int(row),
                "target": target.name,
                "feature_group": group,
                "observed": None if np.isnan(label) else bool(label),
                "probability": None if reason else float(probabilities[group][place]),
                "outside_training_range": None if reason else bool(outside[group][place]),
                "reason": reason or None,
            }


def _gaps(features: list[str], values: FloatArray) -> str:
    missing = [feature for feature, gap in zip(features, np.isnan(values), strict=True) if gap]
    return f"The model needs {', '.join(missing)}, which no visit of this subject has." if missing else ""
