"""Left and right as the affected arm and the other, their ratios, and the cohorts' medians."""

from collections.abc import Iterator

import polars as pl

from wearable_assets.errors import Skipped
from wearable_assets.methods.arm_use import tables
from wearable_assets.methods.wear_marks import noting_wear, with_wear
from wearable_assets.preprocess.tables import WEAR_DAYS, WEAR_SUMMARY
from wearable_assets.section import MethodSection
from wearable_assets.stages.inputs import CohortData
from wearable_assets.stages.metrics import Metric, metric_rows, without_monitored
from wearable_assets.stages.stage import Note, Output
from wearable_assets.stats.estimate import not_estimable, noted
from wearable_assets.stats.median import median_over_subjects

REPORTED = ("use_ratio", "magnitude_ratio", "variation_ratio", "bilateral_magnitude", "jerk_asymmetry")
WITHOUT_WEAK_ARM = "no weak arm"
HEALTHY_USE_RATIO, HEALTHY_USE_RATIO_SD = 0.95, 0.06  # Bailey and Lang 2013


def summarise_use(data: CohortData, _: MethodSection) -> Iterator[Output]:
    periods = data.scan(tables.LEFT_AND_RIGHT).collect()
    if periods.is_empty():
        raise Skipped(data.with_first_skip("No visit has usable data of both wrists."))
    sided = with_ratios(periods.join(sides_of(data.subjects), on="subject_id"))
    sided = sided.sort("subject_id", "visit_id", "local_date")
    visits = with_wear(sided.filter(pl.col("local_date").is_null()).drop("local_date"), data.scan(WEAR_SUMMARY))
    yield tables.ARM_USE_SUMMARY.rows(visits)
    yield tables.ARM_USE_DAYS.rows(with_wear(sided.drop_nulls("local_date"), data.scan(WEAR_DAYS)))
    visits = without_monitored(visits, data.subjects)
    yield metric_rows(_metrics(visits), tables.METRICS)
    if unsided := visits.filter(pl.col("group").is_null())["subject_id"].n_unique():
        yield Note(
            f"There is no one affected_side for {unsided} of the people with stroke, so their ratios are left over "
            "right and stay out of the cohorts' medians; see arm_use_summary.side_basis."
        )


def sides_of(subjects: pl.DataFrame) -> pl.DataFrame:
    """Each subject's `cohort`, `side`, `side_basis` and `group`: affected, no weak arm, or null if that is unclear."""
    condition = pl.col("condition")
    affected = (condition != "control") & pl.col("affected_side").is_in(["left", "right"]).fill_null(False)
    by_dominance = (condition != "stroke") & pl.col("dominant_side").is_not_null()
    non_dominant = pl.col("dominant_side").replace({"left": "right", "right": "left"})
    return subjects.select(
        "subject_id",
        "cohort",
        side=pl.when(affected).then("affected_side").when(by_dominance).then(non_dominant).otherwise(pl.lit("left")),
        side_basis=pl.when(affected)
        .then(pl.lit("affected"))
        .when(by_dominance)
        .then(pl.lit("non_dominant"))
        .otherwise(pl.lit("unknown")),
        group=pl.when(affected).then(pl.lit("affected")).when(condition != "stroke").then(pl.lit(WITHOUT_WEAK_ARM)),
    )


def with_ratios(periods: pl.DataFrame) -> pl.DataFrame:
    """Rows of `LEFT_AND_RIGHT` that have a `side`, with the measures of the summary. A ratio over zero is null."""

    def over(top: pl.Expr, bottom: pl.Expr) -> pl.Expr:
        return pl.when(bottom > 0).then(top / bottom)

    def ratio(measure: str) -> pl.Expr:
        return over(pl.col(f"affected_{measure}"), pl.col(f"other_{measure}"))

    jerk, other_jerk = pl.col("affected_jerk_g_s"), pl.col("other_jerk_g_s")
    moved = pl.col("affected_use_h") + pl.col("other_use_h") > 0  # else it compares the noise of two sensors
    return periods.with_columns(
        pl.when(pl.col("side") == side).then(f"left_{measure}").otherwise(f"right_{measure}").alias(f"{arm}_{measure}")
        for arm, side in (("affected", "left"), ("other", "right"))
        for measure in tables.ARM_MEASURES
    ).with_columns(
        use_ratio=ratio("use_h"),
        magnitude_ratio=ratio("median_counts"),
        variation_ratio=ratio("sd_counts"),
        bilateral_magnitude=pl.col("affected_median_counts") + pl.col("other_median_counts"),
        jerk_asymmetry=pl.when(moved).then(over(jerk - other_jerk, jerk + other_jerk)),
    )


def _metrics(visits: pl.DataFrame) -> Iterator[Metric]:
    """A cohort's headline is of its people with an affected arm or, if it has none, of the others."""
    groups = visits.drop_nulls("group").partition_by("cohort", "group", as_dict=True)
    for (cohort, group), rows in sorted(groups.items()):
        healthy = group == WITHOUT_WEAK_ARM
        subgroup = WITHOUT_WEAK_ARM if healthy and (cohort, "affected") in groups else None
        for metric in REPORTED:
            median = noting_wear(median_over_subjects(rows, metric), rows.drop_nulls(metric))
            if healthy and not subgroup:
                median = noted(median, "people without a weak arm")
            published = HEALTHY_USE_RATIO if healthy and metric == "use_ratio" else None
            yield Metric(str(cohort), metric, median, published, subgroup)
    for cohort in sorted(set(visits["cohort"]) - {cohort for cohort, _ in groups}):
        yield from (Metric(cohort, metric, not_estimable("no one has one affected_side")) for metric in REPORTED)
