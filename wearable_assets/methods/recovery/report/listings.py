"""Metrics as tables, with the two kinds of interval side by side."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import polars as pl

from wearable_assets.reports.blocks import Block, Listing, Text
from wearable_assets.reports.wording import cell, cohort_label, interval


class Line(NamedTuple):
    """A row of a table. `test` names the metric that is its rank-sum test's p-value."""

    label: str
    metric: str
    subgroup: str | None = None
    test: str | None = None


class Metrics:
    """The method's rows of `validation_metrics`."""

    def __init__(self, rows: pl.DataFrame) -> None:
        self._rows = {(row["cohort"], row["metric"], row["subgroup"]): row for row in rows.iter_rows(named=True)}

    def row(self, cohort: str, metric: str, subgroup: str | None = None) -> dict[str, Any] | None:
        return self._rows.get((cohort, metric, subgroup))

    def value(self, cohort: str, metric: str, subgroup: str | None = None) -> float | None:
        row = self.row(cohort, metric, subgroup)
        return None if row is None else row["value"]

    def quoted(self, label: str, cohort: str, metric: str, subgroup: str | None = None) -> str:
        """Such as `ICC 0.91 (published 0.93)`, for a panel's title."""
        row = self.row(cohort, metric, subgroup) or {"value": None, "paper_value": None}
        digits = ".2g" if metric.endswith("_p") else "z.2f"
        ours = "not estimable" if row["value"] is None else f"{row['value']:{digits}}"
        return f"{label} {ours}" + ("" if row["paper_value"] is None else f" (published {row['paper_value']:{digits}})")

    def with_interval(self, cohort: str, metric: str, subgroup: str | None = None) -> str | None:
        """Such as `0.84 [0.80, 0.86]`, for a cell."""
        row = self.row(cohort, metric, subgroup)
        if row is None or row["value"] is None:
            return None
        ends = "" if None in (row["ci_low"], row["ci_high"]) else f" [{row['ci_low']:z.2f}, {row['ci_high']:z.2f}]"
        return f"{row['value']:z.2f}{ends}"

    def listing(self, caption: str, cohorts: Sequence[str], lines: Sequence[Line]) -> Iterator[Block]:
        """A table of the lines that have a value, then a line for each cohort on why the others have none."""
        records = []
        lacking: dict[str, dict[str, list[str]]] = {}
        for cohort in cohorts:
            for line in lines:
                if (row := self.row(cohort, line.metric, line.subgroup)) is None:
                    continue
                if row["value"] is None:
                    reason = row["note"].removeprefix("not estimable: ")
                    lacking.setdefault(cohort, {}).setdefault(reason, []).append(line.label)
                else:
                    records.append(self._record(line, row))
        if records:
            frame = pl.DataFrame(records, infer_schema_length=None)
            yield Listing(caption, frame.select(column.name for column in frame if column.null_count() < len(frame)))
        for cohort, reasons in lacking.items():
            parts = (
                f"{labels[0] if len(labels) == 1 else f'{len(labels)} metrics'} ({reason})"
                for reason, labels in reasons.items()
            )
            yield Text(f"Left out as not estimable, in the {cohort_label(cohort)} cohort: {'; '.join(parts)}.")

    def _record(self, line: Line, row: dict[str, Any]) -> dict[str, Any]:
        fisher = self.row(row["cohort"], f"{line.metric}_fisher", line.subgroup)
        return {
            "Cohort": cohort_label(row["cohort"]),
            "Metric": line.label,
            "Value": cell(row["value"]),
            "95% interval": interval(row),
            "Fisher interval": fisher and interval(fisher),
            "Fisher p": fisher and fisher["p_value"],
            "Rank-sum p": line.test and self.value(row["cohort"], line.test, line.subgroup),
            "n": row["n"],
            "Published": row["paper_value"],
            "Note": row["note"],
        }
