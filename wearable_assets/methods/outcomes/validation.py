"""The metrics of the outcome models."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import polars as pl

from wearable_assets.methods.outcomes.tables import AS_PUBLISHED, GROUPS, LDA, MODELS, NAIVE_BAYES
from wearable_assets.methods.wear_marks import noting_wear
from wearable_assets.stages.metrics import CROSS_VALIDATED, Metric
from wearable_assets.stats.classification import auc
from wearable_assets.stats.estimate import BIASED, Estimate, not_estimable, noted, without_interval

THRESHOLD = 0.5
CHANCE = 0.5  # the AUC and the balanced accuracy of always guessing one class
AUC, BALANCED_ACCURACY = "auc", "balanced_accuracy"

# Edgley et al. 2023, sections 3.2 and 3.3, by the procedure that is called "as published" here.
PAPER = {
    (AUC, "diagnosis"): {"sleep": 0.684, "activity": 0.778, "novel": 0.766, "combined": 0.807, "ensemble": 0.891},
    (AUC, "disability"): {"activity": 0.934, "novel": 0.749, "combined": 0.876, "ensemble": 0.915},
    (BALANCED_ACCURACY, "disability"): {"activity": 0.802, "novel": 0.676, "combined": 0.676, "ensemble": 0.749},
}
# Its section 4 gives only the best AUC of any group.
PAPER_BEST = {LDA: {"diagnosis": 0.785, "disability": 0.926}, NAIVE_BAYES: {"diagnosis": 0.630, "disability": 0.772}}

_BESIDE_THE_PAPER = "the published figure is optimistic: it is not nested"
_OPTIMISTIC = "optimistic: the features were chosen with the scored subjects in view"


def metric_name(statistic: str, target: str, group: str, as_published: bool = False) -> str:
    return f"{statistic}_{target}_{group}" + (f"_{AS_PUBLISHED}" if as_published else "")


def cohort_metrics(
    cohort: str, target: str, rows: pl.DataFrame, obstacles: Mapping[str, str], p_values: Mapping[str, float]
) -> Iterator[Metric]:
    """Each model's AUC and balanced accuracy on some rows of `outcome_predictions`."""
    for metric in _of_models(cohort, target, rows, obstacles, p_values):
        yield metric if metric.paper_value is None else with_note(metric, _BESIDE_THE_PAPER)


def comparison_metrics(target: str, rows: pl.DataFrame, obstacles: Mapping[str, str]) -> Iterator[Metric]:
    """The paper's procedure, and the other classifiers, from rows of `outcome_comparisons`."""
    for metric in _of_models(CROSS_VALIDATED, target, rows.filter(variant=AS_PUBLISHED), obstacles, {}):
        estimate = noted(without_interval(metric.estimate, BIASED), _OPTIMISTIC)
        yield replace(metric, metric=f"{metric.metric}_{AS_PUBLISHED}", estimate=estimate)
    for group in GROUPS:
        for variant, best in PAPER_BEST.items():
            own = rows.filter(variant=variant, feature_group=group)
            estimate = discrimination(AUC, CROSS_VALIDATED, own, obstacles.get(group))
            yield Metric(CROSS_VALIDATED, metric_name(AUC, target, group), estimate, best.get(target), subgroup=variant)


def with_note(metric: Metric, note: str) -> Metric:
    return replace(metric, estimate=noted(metric.estimate, note))


def _of_models(
    cohort: str, target: str, rows: pl.DataFrame, obstacles: Mapping[str, str], p_values: Mapping[str, float]
) -> Iterator[Metric]:
    for group in MODELS:
        for statistic in (AUC, BALANCED_ACCURACY):
            estimate = discrimination(statistic, cohort, rows.filter(feature_group=group), obstacles.get(group))
            if statistic == AUC and estimate.value is not None:
                estimate = replace(estimate, p_value=p_values.get(group))
            paper_value = PAPER.get((statistic, target), {}).get(group)
            baseline = CHANCE if statistic == BALANCED_ACCURACY else None
            yield Metric(cohort, metric_name(statistic, target, group), estimate, paper_value, baseline=baseline)


def discrimination(statistic: str, cohort: str, rows: pl.DataFrame, obstacle: str | None = None) -> Estimate:
    """The AUC or the balanced accuracy. The latter is the AUC of the guesses, as yes or no."""
    rows = rows.drop_nulls(["observed", "probability"])
    if obstacle or rows.is_empty():
        return not_estimable(obstacle or "no visit has both a label and a probability")
    probabilities = rows["probability"].to_numpy()
    found = auc(
        probabilities if statistic == AUC else (probabilities > THRESHOLD) * 1.0,
        rows["observed"].to_numpy(),
        rows["subject_id"].rank("dense").to_numpy(),
        undefined="all visits are of one class",
        cross_validated=cohort == CROSS_VALIDATED,
    )
    return noting_wear(found, rows)
