"""Numbers and metrics as people read them."""

import json
import math
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from typing import Any

import polars as pl

from wearable_assets.reports.blocks import Listing, MetricListing, Verdict
from wearable_assets.stages.metrics import CROSS_VALIDATED

DASH = "–"


def cell(value: object) -> str:
    """Three significant digits, but never fewer than the whole number; a dash for no value."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return DASH
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int) or (isinstance(value, float) and 100 <= abs(value) < 1e12):
        return f"{value:,.0f}"
    if isinstance(value, float):
        return f"{value + 0.0:.3g}"
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M}"
    return value.isoformat() if isinstance(value, date) else str(value)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def flat_settings(settings_json: str) -> dict[str, str]:
    """Settings as `section.key` and the value as JSON. Those without a value are left out."""

    def flat(settings: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
        for key, value in settings.items():
            if isinstance(value, dict):
                yield from flat(value, f"{prefix}{key}.")
            elif value is not None:
                yield f"{prefix}{key}", json.dumps(value, ensure_ascii=False)

    return dict(flat(json.loads(settings_json), ""))


def cohort_label(cohort: str) -> str:
    return "cross-validated" if cohort == CROSS_VALIDATED else cohort


def interval(row: Mapping[str, Any], low: str = "ci_low", high: str = "ci_high") -> str | None:
    if row[low] is None and row[high] is None:
        return None
    return " to ".join("open" if row[end] is None else cell(row[end]) for end in (low, high))


def evidence(verdict: Verdict) -> str:
    """The figure behind a verdict, and what it is held to."""
    row = verdict.row
    within = [f"95% interval {ends}" if (ends := interval(row)) else "no interval"]
    within += [f"n = {cell(row['n'])}"] if row["n"] is not None else []
    within += [f"always guessing the commonest class: {cell(row['baseline'])}"] if row.get("baseline") else []
    figure = "not estimable" if row["value"] is None else f"{cell(row['value'])} ({', '.join(within)})"
    limits = (("at least", verdict.at_least), ("at most", verdict.at_most))
    needed = " and ".join(f"{side} {limit:g}" for side, limit in limits if limit is not None)
    return f"{verdict.measure}: {figure}. Needed: {needed}."


def footnoted(frame: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """The frame with a mark in place of each text of its column `Note`, and those texts, each once."""
    if "Note" not in frame.columns:
        return frame, []
    notes = frame["Note"].to_list()
    marks = {note: f"[{number}]" for number, note in enumerate(dict.fromkeys(filter(None, notes)), 1)}
    marked = frame.with_columns(Note=pl.Series([marks.get(note, "") for note in notes], dtype=pl.String))
    return marked if marks else frame.drop("Note"), [f"{mark} {note}" for note, mark in marks.items()]


def as_listing(block: MetricListing) -> Listing:
    """The metrics in the order of their labels, with only the columns that say something."""
    records = [
        {
            "Metric": label,
            "Cohort": cohort_label(row["cohort"]),
            "Subgroup": row["subgroup"],
            "Target (false alarms a day)": row["operating_point"],
            "Value": "not estimable" if row["value"] is None else cell(row["value"]),
            "95% interval": interval(row),
            "Commonest class": row["baseline"],
            "IQR": interval(row, "q1", "q3"),
            "p": row["p_value"],
            "n": row["n"],
            "Published": row["paper_value"],
            "Note": row["note"] and row["note"].removeprefix("not estimable: "),
        }
        for metric, label in block.labels
        for row in block.rows.filter(metric=metric).iter_rows(named=True)
    ]
    frame = pl.DataFrame(records, infer_schema_length=None)
    return Listing(block.caption, frame.select(c.name for c in frame if c.null_count() < len(frame)))
