"""The outcome models' page."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

from wearable_assets.methods.outcomes import tables
from wearable_assets.methods.outcomes.report import figures
from wearable_assets.methods.outcomes.report.correlations import correlation_chapter
from wearable_assets.methods.outcomes.report.labels import target_label
from wearable_assets.methods.outcomes.settings import OutcomesSettings
from wearable_assets.methods.outcomes.tables import AS_PUBLISHED, ENSEMBLE, GROUPS, LDA, MODELS, NAIVE_BAYES
from wearable_assets.methods.outcomes.targets import class_names
from wearable_assets.methods.outcomes.validation import AUC, BALANCED_ACCURACY, metric_name
from wearable_assets.reports.blocks import Block, Chapter, Listing, MetricListing, Plot, Text
from wearable_assets.reports.results import Results
from wearable_assets.stages.metrics import CROSS_VALIDATED

SMALL_STUDY_SUBJECTS = 100
_STATISTICS = {AUC: "AUC", BALANCED_ACCURACY: "Balanced accuracy"}
_ENSEMBLE_FIRST = (ENSEMBLE, *GROUPS)


def chapters(results: Results) -> list[Chapter]:
    predictions = results.read(tables.OUTCOME_PREDICTIONS)
    if predictions.is_empty():
        return []
    settings = results.settings(OutcomesSettings)
    cohorts = results.read("subjects").select("subject_id", "cohort")
    predictions = predictions.join(cohorts, "subject_id", maintain_order="left")
    targets = predictions["target"].unique(maintain_order=True).to_list()
    return [
        Chapter("Summary", list(_summary(results.metrics(tables.NAME), predictions, targets, settings))),
        *(
            Chapter(target_label(target), list(_TargetSection(results, predictions, target, number).blocks()))
            for number, target in enumerate(targets, 1)
        ),
        correlation_chapter(results.read(tables.OUTCOME_CORRELATIONS), settings),
        *_set_aside(predictions),
    ]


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
            f"Judge by p, from {settings.permutations:,} shuffles of the labels."
            if settings.permutations
            else "Set permutations above 0 for a p-value that allows for this."
        )
        yield Text(
            f"With {subjects} subjects, a nested AUC can lie far above or below 0.5 by chance. Its interval is too "
            f"narrow, since it does not show how other subjects would have led to other features. {test}",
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
                "ROC curves, with each model's AUC in brackets (the paper's Figure 4). A curve nearer the top left "
                "separates the classes better; the dotted line is chance.",
                partial(figures.draw_roc, panels),
                (4.3 * min(len(panels), 2), 2.9 * math.ceil(len(panels) / 2)),
                main=self._number == 1,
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
