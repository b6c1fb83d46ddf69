"""The figures that a method reports, and the table by which it hands them to `validation_metrics`."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import polars as pl

from wearable_assets.stages.table import MODEL_ID, Column, Rows, Table
from wearable_assets.stats.estimate import Estimate, noted

CROSS_VALIDATED = "cross_validated"

METRIC_COLUMNS = (
    Column("method", pl.String, "The method, named like its section of study.toml."),
    Column("cohort", pl.String, "A held-out cohort's name, or cross_validated for the training cohorts."),
    Column("metric", pl.String, "The metric. The method's page of the docs defines it."),
    Column("subgroup", pl.String, "The subgroup or variant that the row is about. Null in a headline row."),
    Column("operating_point", pl.Float64, "The stroke alarm's target in false alarms a day. Null in a headline row."),
    MODEL_ID,
    Column("value", pl.Float64, "The estimate. Null when it is not estimable; note says why."),
    Column("ci_low", pl.Float64, "The lower end of the 95% confidence interval."),
    Column("ci_high", pl.Float64, "The upper end of the 95% confidence interval."),
    Column("n", pl.Int64, "The number of observations behind the estimate."),
    Column("paper_value", pl.Float64, "The published figure, for the paper's own cohort."),
    Column("p_value", pl.Float64, "The p-value of the test that goes with the estimate, where there is one."),
    Column("q1", pl.Float64, "The lower quartile over subjects, where the value is their median."),
    Column("q3", pl.Float64, "The upper quartile over subjects, where the value is their median."),
    Column("note", pl.String, "Why there is no value or no interval, or how to read it."),
    Column("baseline", pl.Float64, "Beside an accuracy: that of always guessing the commonest class of the same rows."),
)


@dataclass(frozen=True)
class Metric:
    """One row of `validation_metrics`.

    of_model: in a trained method, whether it judges the model. One that does gets its id, and any leakage warning.
    baseline: for an accuracy, that of always guessing the commonest class.
    """

    cohort: str
    metric: str
    estimate: Estimate
    paper_value: float | None = None
    subgroup: str | None = None
    operating_point: float | None = None
    model_id: str | None = None
    of_model: bool = True
    baseline: float | None = None


def monitored_subjects(subjects: pl.DataFrame) -> list[str]:
    """Those whose state is not known yet. They are scored, but are in no training, group or metric."""
    return subjects.filter(condition="monitored")["subject_id"].to_list()


def without_monitored(rows: pl.DataFrame, subjects: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(~pl.col("subject_id").is_in(monitored_subjects(subjects)))


def metrics_table(method: str) -> Table:
    return Table(
        f"{method}_metrics",
        f"The validation of {method}.",
        METRIC_COLUMNS,
        published=False,
        part_of="validation_metrics",
    )


def _with_width(estimate: Estimate) -> Estimate:
    """An interval of no width claims certainty, so none is stored, whichever method made it."""
    if estimate.ci_low is None or estimate.ci_low != estimate.ci_high:
        return estimate
    return noted(replace(estimate, ci_low=None, ci_high=None), "no interval: it would have no width")


def metric_rows(metrics: Iterable[Metric], table: Table) -> Rows:
    method = table.name.removesuffix("_metrics")
    records = [{"method": method, **vars(metric), **vars(_with_width(metric.estimate))} for metric in metrics]
    return table.rows([{column.name: record[column.name] for column in table.columns} for record in records])
