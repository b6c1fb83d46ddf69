"""The outcome models' page."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from wearable_assets.methods.judged import judged
from wearable_assets.methods.outcomes import tables
from wearable_assets.methods.outcomes.report import figures
from wearable_assets.methods.outcomes.report.correlations import correlation_chapter
from wearable_assets.methods.outcomes.report.labels import target_label
from wearable_assets.methods.outcomes.settings import OutcomesSettings
from wearable_assets.methods.outcomes.tables import AS_PUBLISHED, ENSEMBLE, GROUPS, LDA, MODELS, NAIVE_BAYES
from wearable_assets.methods.outcomes.targets import class_names
from wearable_assets.methods.outcomes.validation import AUC, BALANCED_ACCURACY, CHANCE, metric_name
from wearable_assets.reports.blocks import (
    MET,
    NOT_MET,
    Block,
    Chapter,
    Conclusion,
    Listing,
    MetricListing,
    Plot,
    Text,
    Verdict,
)
from wearable_assets.reports.results import Results
from wearable_assets.stages.metrics import CROSS_VALIDATED

SMALL_STUDY_SUBJECTS = 100
_OPENING = "What the figures support"
_STATISTICS = {AUC: "AUC", BALANCED_ACCURACY: "Balanced accuracy"}
_ENSEMBLE_FIRST = (ENSEMBLE, *GROUPS)


def chapters(results: Results) -> list[Chapter]:
    predictions = results.read(tables.OUTCOME_PREDICTIONS)
    if predictions.is_empty():
        return [Chapter(_OPENING, [Conclusion("No visit has the features that the models need.")])]
    settings = results.settings(OutcomesSettings)
    cohorts = results.read("subjects").select("subject_id", "cohort")
    predictions = predictions.join(cohorts, "subject_id", maintain_order="left")
    targets = predictions["target"].unique(maintain_order=True).to_list()
    metrics = results.metrics(tables.NAME)
    sections = {
        target_label(target): list(_TargetSection(results, predictions, target, number).blocks())
        for number, target in enumerate(targets, 1)
    }
    main = next((block for blocks in sections.values() for block in blocks if isinstance(block, Plot)), None)
    details = [
        Chapter("The models", list(_summary(metrics, predictions, targets, settings))),
        *(Chapter(title, [block for block in blocks if block is not main]) for title, blocks in sections.items()),
        correlation_chapter(results.read(tables.OUTCOME_CORRELATIONS), settings),
        *_set_aside(predictions),
    ]
    opening = [*_verdicts(metrics, targets, settings), *([replace(main, main=True)] if main else [])]
    return [Chapter(_OPENING, opening), *(replace(chapter, folded=True) for chapter in details)]


def _verdicts(metrics: pl.DataFrame, targets: Sequence[str], settings: OutcomesSettings) -> list[Block]:
    verdicts = [
        Verdict(
            f"{target_label(target)}: the models tell the classes apart",
            *judged(metrics.filter(metric=metric_name(AUC, target, ENSEMBLE)), "AUC of the ensemble"),
            "outcomes.min_auc",
            "Hosmer and Lemeshow 2000",
            settings.min_auc,
        )
        for target in targets
    ]
    findings = (f"{target_label(target)}: {_finding(one)}." for target, one in zip(targets, verdicts, strict=True))
    return [Conclusion(" ".join(findings)), *verdicts]


def _finding(verdict: Verdict) -> str:
    row = verdict.row
    if row["value"] is None:
        return "no model could be judged"
    if verdict.outcome in (MET, NOT_MET):
        return f"the models {'tell' if verdict.outcome == MET else 'do not tell'} the classes apart well enough"
    if (row["ci_low"] or 0) > CHANCE:
        return "the models beat chance, but there are too few subjects to tell by how much"
    return "there are too few subjects to tell the models from chance"


def _summary(
    metrics: pl.DataFrame, predictions: pl.DataFrame, targets: Sequence[str], settings: OutcomesSettings
) -> Iterator[Block]:
    if (predictions["basis"] == "frozen").any():
        yield Text("A frozen model scored these visits. Nothing was trained here.")
    else:
        yield Text(
            "Logistic models learn each target from sleep, activity and novel features, and from all of them combined; "
            "the ensemble is their weighted mean. The cross-validated results are nested: features, their number and "
            "the weights are chosen without the subject who is scored. An AUC of 0.5 is chance."
        )
    labels = [(metric_name(AUC, target, ENSEMBLE), f"{target_label(target)}: AUC") for target in targets]
    caption = "The ensemble. n counts visits."
    yield MetricListing(caption, labels, metrics)
    subjects = predictions.filter(basis=CROSS_VALIDATED)["subject_id"].n_unique()
    if 0 < subjects < SMALL_STUDY_SUBJECTS:
        test = (
            f"p is from {settings.permutations:,} shuffles of the labels."
            if settings.permutations
            else "Set permutations above 0 for a p-value."
        )
        yield Text(
            f"With {subjects} subjects, a nested AUC can lie far above or below 0.5 by chance. Its interval is "
            f"widened, since other subjects would have led to other features. {test}",
            caution=True,
        )


def _set_aside(predictions: pl.DataFrame) -> Iterator[Chapter]:
    modelled = predictions.filter(pl.col("probability").is_not_null().any().over("target", "feature_group"))
    rows = (
        modelled.filter(pl.col("reason").is_not_null() | pl.col("outside_training_range"))
        .group_by(
            Subject="subject_id",
            Visit="visit_id",
            Why=pl.col("reason").fill_null("Scored, but a feature lies far outside the training range."),
            maintain_order=True,
        )
        .agg(
            Targets=pl.col("target").unique(maintain_order=True).str.join(", "),
            Models=pl.col("feature_group").unique(maintain_order=True).str.join(", "),
        )
        .sort("Subject", "Visit", maintain_order=True)
    )
    if len(rows):
        yield Chapter("Visits set aside or flagged", [Listing("The reason holds for these models only.", rows)])


class _TargetSection:
    """One target's chapter. Figures are named by number, since a target's name is the user's text."""

    def __init__(self, results: Results, predictions: pl.DataFrame, target: str, number: int) -> None:
        self._target, self._number = target, number
        self._all_metrics = results.metrics(tables.NAME)
        self._metrics = self._all_metrics.filter(pl.col("subgroup").is_null())
        self._scored = predictions.filter(target=target).drop_nulls(["observed", "probability"])
        self._published = results.read(tables.OUTCOME_COMPARISONS).filter(target=target, variant=AS_PUBLISHED)
        self._features = results.read(tables.OUTCOME_FEATURES).filter(target=target)

    def blocks(self) -> Iterator[Block]:
        yield MetricListing(
            "Each model on subjects that it has not seen. Balanced accuracy is the mean of sensitivity and specificity "
            "at a probability of 0.5.",
            self._labels(as_published=False),
            self._metrics,
        )
        yield from self._curves()
        if len(self._published):
            yield from self._beside_the_paper()
        if len(self._features):
            yield self._feature_listing()

    def _labels(self, as_published: bool) -> list[tuple[str, str]]:
        return [
            (metric_name(statistic, self._target, group, as_published), f"{label}, {group}")
            for statistic, label in _STATISTICS.items()
            for group in _ENSEMBLE_FIRST
        ]

    def _aucs(self, cohort: str, as_published: bool = False) -> dict[str, float]:
        values = dict(self._metrics.filter(cohort=cohort).select("metric", "value").drop_nulls().iter_rows())
        names = {group: metric_name(AUC, self._target, group, as_published) for group in MODELS}
        return {group: values[name] for group, name in names.items() if name in values}

    def _curves(self) -> Iterator[Block]:
        candidates = {
            "Nested": (self._scored.filter(basis=CROSS_VALIDATED), self._aucs(CROSS_VALIDATED)),
            "As published (optimistic)": (self._published, self._aucs(CROSS_VALIDATED, as_published=True)),
        }
        others = self._scored.filter(pl.col("basis") != CROSS_VALIDATED).sort("cohort")
        for (cohort,), rows in others.group_by("cohort", maintain_order=True):
            candidates[f"Cohort {cohort}"] = (rows, self._aucs(str(cohort)))
        if panels := {title: panel for title, panel in candidates.items() if panel[1]}:
            yield Plot(
                f"roc-{self._number}",
                f"{target_label(self._target)}: ROC curves, with each model's AUC in brackets (the paper's Figure 4). "
                "A curve nearer the top left separates the classes better; the dotted line is chance.",
                partial(figures.draw_roc, panels),
                (4.3 * min(len(panels), 2), 2.9 * math.ceil(len(panels) / 2)),
            )
        if matrices := {
            t: rows.filter(feature_group=ENSEMBLE) for t, (rows, aucs) in panels.items() if ENSEMBLE in aucs
        }:
            yield Plot(
                f"confusion-{self._number}",
                "The ensemble's calls at a probability of 0.5 (as the paper's Figure 5). The diagonal from the top "
                "left is right; a darker cell holds more of its row.",
                partial(figures.draw_confusion, matrices, class_names(self._target)),
                (3.0 * len(matrices), 2.6),
            )

    def _beside_the_paper(self) -> Iterator[Block]:
        yield Text(
            "The paper chooses features, their number and the weights with every subject in view. That gives an AUC "
            "near 1 even on pure noise. The next table is only for comparing with the paper.",
            caution=True,
        )
        yield MetricListing("As published (optimistic).", self._labels(as_published=True), self._metrics)
        yield Plot(
            f"auc-by-features-{self._number}",
            "Cross-validated AUC by the number of features (the paper's Figure 3). The final models take their number "
            "from the peaks on the left, so a peak overstates them. The gap between the panels is what choosing "
            "features on the scored subjects adds.",
            partial(figures.draw_auc_by_size, self._features),
            (8.0, 3.0),
        )
        others = self._all_metrics.filter(pl.col("subgroup").is_not_null())
        yield MetricListing(
            "Other classifiers on each fold's features, nested. The published figure is the best of any group, and "
            "is not nested.",
            [(metric_name(AUC, self._target, group), f"AUC, {group}") for group in GROUPS],
            others.with_columns(pl.col("subgroup").replace({LDA: "LDA", NAIVE_BAYES: "naive Bayes"})),
        )

    def _feature_listing(self) -> Listing:
        headings = {"feature_group": "Model", "rank": "Rank", "feature": "Feature"}
        rows = self._features.select(
            *(pl.col(name).alias(heading) for name, heading in headings.items()),
            (100 * pl.col("stability")).round().cast(pl.Int64).alias("Stability (%)"),
            pl.col("coefficient").alias("Log odds for one SD"),
        )
        if rows["Stability (%)"].is_null().all():
            return Listing("The frozen model's features.", rows.drop("Stability (%)"))
        return Listing(
            "The features that the folds voted for (the paper's Table 3). Stability is the share of folds that picked "
            "one; folds share nearly all their subjects, so it is high on noise too. Those with log odds are in the "
            "final model.",
            rows,
        )
