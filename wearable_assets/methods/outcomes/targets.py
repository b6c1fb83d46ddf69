"""The binary labels that the models learn."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from wearable_assets.methods.outcomes.cohort import IDS
from wearable_assets.samples import FloatArray
from wearable_assets.stages.metrics import without_monitored
from wearable_assets.study.spelling import squeezed

_WORDS = {"1": 1.0, "1.0": 1.0, "yes": 1.0, "true": 1.0, "0": 0.0, "0.0": 0.0, "no": 0.0, "false": 0.0}


@dataclass(frozen=True)
class Target:
    """labels: for each visit 1, 0 or NaN.

    classes: what 0 and 1 are called.
    fault: why the study's column can't give labels, which are then all NaN.
    """

    name: str
    labels: FloatArray
    classes: tuple[str, str]
    fault: str | None = None


def class_names(target: str) -> tuple[str, str]:
    return {"diagnosis": ("TIA", "stroke"), "disability": ("not disabled", "disabled")}.get(target, ("no", "yes"))


def read_targets(
    names: Sequence[str], keys: pl.DataFrame, subjects: pl.DataFrame, visits: pl.DataFrame, disability_above_mrs: int
) -> list[Target]:
    """The targets of the visits in `keys`. A column is looked for in the visits' table first.

    Someone who is only monitored has no label.
    """
    subjects, visits = without_monitored(subjects, subjects), without_monitored(visits, subjects)
    tables = [
        keys.select(IDS).join(visits, IDS, "left", maintain_order="left"),
        keys.select("subject_id").join(subjects, "subject_id", "left", maintain_order="left"),
    ]
    paper = {
        "diagnosis": tables[1]["condition"].replace_strict({"stroke": 1.0, "tia": 0.0}, default=None),
        "disability": tables[0]["mrs"] > disability_above_mrs,
    }
    return [
        Target(name, paper[name].cast(pl.Float64).to_numpy(), class_names(name))
        if name in paper
        else _from_column(name, tables)
        for name in names
    ]


def _from_column(name: str, tables: Sequence[pl.DataFrame]) -> Target:
    def without_labels(fault: str) -> Target:
        return Target(name, np.full(len(tables[0]), np.nan), class_names(name), fault)

    matches = (column for table in tables for column in table.iter_columns() if squeezed(column.name) == squeezed(name))
    column = next((column for column in matches if column.null_count() < len(column)), None)
    if column is None:
        return without_labels(f'no visit has a value in a column "{name}" of subjects.csv or visits.csv')
    cells = [None if cell is None else str(cell).strip() for cell in column.to_list()]
    if odd := sorted({cell for cell in cells if cell and cell.casefold() not in _WORDS}):
        return without_labels(
            f'the column "{name}" holds "{odd[0].removesuffix(".0")}", but a target holds only 0 and 1, no and yes, '
            "or false and true"
        )
    return Target(name, np.array([_WORDS[cell.casefold()] if cell else np.nan for cell in cells]), class_names(name))
