"""Applying corrections.csv to a visit's stored samples.

The samples stay as they were read. A visit that has a correction gets a corrected copy, which everything later reads
in their place. So no device file is needed to make a correction, or to take it back.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from typing import Any

import polars as pl

from wearable_assets.errors import InputError
from wearable_assets.preprocess.tables import DEVICE_REPORTS, RAW_SAMPLES, RECORDINGS
from wearable_assets.readers.durations import duration_text
from wearable_assets.samples import WRISTS, Wrist
from wearable_assets.section import Section
from wearable_assets.stages.inputs import VisitData
from wearable_assets.stages.stage import Note, Output, VisitStage
from wearable_assets.stages.table import Table
from wearable_assets.study.visit import Visit


def _copy_of(table: Table) -> Table:
    return replace(table, name=f"corrected_{table.name}", published=False, completes=table.name)


_SAMPLES, _RECORDINGS, _REPORTS = map(_copy_of, (RAW_SAMPLES, RECORDINGS, DEVICE_REPORTS))
_ENDS = pl.col("start_time", "end_time")


def correct(data: VisitData, settings: Section) -> Iterator[Output]:
    """The tables that reading made, on the right wrists and the right clock, and trimmed to the visit's times."""
    visit, corrections = data.visit, data.visit.corrections
    if corrections.swapped:
        yield Note("The wrists are swapped by corrections.csv: what the files call left was on the right wrist.")
    for wrist in WRISTS:
        as_read, shift_s = corrections.swap(wrist), corrections.shift_s(wrist)
        shift = timedelta(seconds=shift_s)
        files = data.scan(RECORDINGS).filter(wrist=as_read).with_columns(_ENDS + shift, wrist=pl.lit(wrist)).collect()
        if files.is_empty():
            if shift_s and not corrections.shift_s("left" if wrist == "right" else "right"):
                yield Note(f"corrections.csv shifts the {wrist} wrist's clock, but it has no recording.", warning=True)
            continue
        kept: list[dict[str, Any]] = []
        for chunk in data.batches(RAW_SAMPLES, as_read, list(RAW_SAMPLES.schema)):
            chunk = _within(chunk.with_columns(pl.col("time") + shift, wrist=pl.lit(wrist)), visit)
            kept += _extents(chunk, files)
            yield _SAMPLES.rows(chunk)
        if not kept:
            raise InputError(_nothing_left(wrist, shift_s))
        extents = pl.DataFrame(kept)
        yield _RECORDINGS.rows([_trimmed(file, extents.filter(file=at)) for at, file in enumerate(files.to_dicts())])
        span = _ENDS.clip(kept[0]["start_time"], kept[-1]["end_time"])
        reports = data.scan(DEVICE_REPORTS).filter(wrist=as_read).with_columns(_ENDS + shift, wrist=pl.lit(wrist))
        yield _REPORTS.rows(reports.with_columns(span).filter(pl.col("start_time") < pl.col("end_time")).collect())
        if shift_s:
            direction = "later" if shift_s > 0 else "earlier"
            yield Note(
                f"The {wrist} wrist's times are moved {duration_text(abs(shift_s))} {direction} by corrections.csv."
            )


def _within(samples: pl.DataFrame, visit: Visit) -> pl.DataFrame:
    if visit.start_time:
        samples = samples.filter(pl.col("time") >= visit.start_time)
    return samples.filter(pl.col("time") < visit.end_time) if visit.end_time else samples


def _extents(samples: pl.DataFrame, files: pl.DataFrame) -> Iterator[dict[str, Any]]:
    """What a chunk holds of each file. The parts that are used of a wrist's files never overlap."""
    for at, (first, last) in enumerate(files.select(_ENDS).iter_rows()):
        if first and len(own := samples.select("time", "filled").filter(pl.col("time").is_between(first, last))):
            measured = len(own) - own["filled"].sum()
            yield {"file": at, "start_time": own["time"][0], "end_time": own["time"][-1], "samples": measured}


def _trimmed(file: dict[str, Any], extents: pl.DataFrame) -> dict[str, Any]:
    """A row of `recordings`, for what is left of its file."""
    if extents.is_empty():
        return file | {"samples": 0, "start_time": None, "end_time": None, "skipped_s": None, "has_temperature": False}
    first = extents["start_time"][0]
    return file | {
        "samples": extents["samples"].sum(),
        "start_time": first,
        "end_time": extents["end_time"][-1],
        "skipped_s": round(file["skipped_s"] + (first - file["start_time"]).total_seconds(), 6),
    }


def _nothing_left(wrist: Wrist, shift_s: float) -> str:
    return (
        f"With {shift_s:+.15g} s added to its clock, nothing of the {wrist} wrist lies between the visit's start_time "
        "and end_time. Check those, and the seconds in corrections.csv: they are positive for a clock that was behind."
    )


CORRECTING = VisitStage(
    tables=(_SAMPLES, _RECORDINGS, _REPORTS),
    reads=(RAW_SAMPLES, RECORDINGS, DEVICE_REPORTS),
    visit_facts=("corrections", "start_time", "end_time"),
    settings=Section,
    version=1,
    function=correct,
)
"""The second half of reading, in the visits that need it. It is no asset, and no method's tables name it."""


def known_as(table: str) -> str:
    """The name by which later stages and the warehouse know a table: a corrected copy has that of its original."""
    return next((str(copy.completes) for copy in CORRECTING.tables if copy.name == table), table)
