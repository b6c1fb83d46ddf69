"""The paper's Tables 1 and 2: the controls and the cases of each cohort."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from wearable_assets.methods.stroke_alarm.roles import CASE, CONTROL
from wearable_assets.methods.stroke_alarm.tables import CHARACTERISTICS
from wearable_assets.reports.blocks import Chapter, Listing
from wearable_assets.reports.results import Results
from wearable_assets.reports.wording import cell

LABELS = {
    "age": "Age (years)",
    "sex": "Sex",
    "dominant_side": "Dominant side",
    "non_dominant_affected": "Non-dominant arm affected",
    "condition": "Condition",
    "affected_side": "Affected side",
    "nihss_arm": "NIHSS arm score",
    "fma_ue": "FMA-UE",
    "arat": "ARAT",
    "monitored_h": "Monitored (h)",
}
LEGEND = "mean ± SD, median (IQR), or the count of those in whom it is known. The test compares the cohorts."


def cohort_chapter(results: Results) -> Chapter:
    described = results.read(CHARACTERISTICS)
    return Chapter(
        "The cohorts",
        [
            Listing(f"{title}: {LEGEND}", _wide(rows))
            for role, title in ((CONTROL, "Controls"), (CASE, "Cases"))
            if len(rows := described.filter(role=role))
        ],
    )


def _wide(rows: pl.DataFrame) -> pl.DataFrame:
    cohorts = sorted(set(rows["cohort"].drop_nulls()))
    records = []
    for (name, level), part in rows.group_by("characteristic", "level", maintain_order=True):
        cells = {row["cohort"]: _summary(row) for row in part.iter_rows(named=True)}
        record = {
            "Characteristic": LABELS.get(name, name) + ("" if level is None else f": {level}"),
            "All": cells[None],
        }
        if len(cohorts) > 1:
            record |= {f"Cohort {cohort}": cells.get(cohort) for cohort in cohorts}
            record |= {"p": part["p_value"][0], "Test": part["test"][0]}
        records.append(record)
    return pl.DataFrame(records, infer_schema_length=None)


def _summary(row: Mapping[str, Any]) -> str:
    if row["subjects"] is not None:
        return f"{row['subjects']} of {row['n']} ({row['subjects'] / row['n']:.0%})"
    if row["mean"] is not None:
        return f"{cell(row['mean'])} ± {cell(row['sd'])}, n = {row['n']}"
    return f"{cell(row['median'])} ({cell(row['q1'])} to {cell(row['q3'])}), n = {row['n']}"
