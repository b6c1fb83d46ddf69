"""The CSV that the GENEActiv PC software exports: a header, then time, x, y, z, light, button and temperature."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from wearable_assets.errors import InputError
from wearable_assets.parsing.dates import parse_date
from wearable_assets.parsing.numbers import parse_number
from wearable_assets.readers import geneactiv_header
from wearable_assets.readers.rows.cells import holds_numbers, separator_of, usual_width
from wearable_assets.readers.rows.clocks import check_resolution, measured_rate_hz
from wearable_assets.readers.rows.date_order import order_from_header
from wearable_assets.readers.rows.delimited import Delimited
from wearable_assets.readers.rows.lines import head_lines, near_the_top
from wearable_assets.readers.rows.stamps import NO_TIME, midnight_us, parse_stamps, stamps_of
from wearable_assets.readers.rows.stream import RowClock, first_frame, recording_of
from wearable_assets.readers.stream import Reader, SampleStream
from wearable_assets.study.layout import TableLayout

SIGNATURE = re.compile(rb"Device Type(?!: *G)\W+GENEA", re.IGNORECASE)  # with a colon, it is the .bin
COLUMNS = {"stamp": 0, "x": 1, "y": 2, "z": 3, "light": 4, "temperature": 6}
WIDTH = 7
EPOCH_WIDTH = 12
AGAIN = "Use the .bin file, or convert it to CSV again without epochs"


def open_geneactiv_csv(path: Path, layout: TableLayout) -> SampleStream:
    """Open the export. Of the layout, only the date order is used, if a spreadsheet changed it."""
    lines = head_lines(path)
    separator = separator_of([line for line in lines[:400] if re.match(r"\W*\d", line)]) or ","
    first = next(
        (n for n, line in enumerate(lines) if re.match(r"\W*\d", line) and holds_numbers(line, separator)), None
    )
    if first is None:
        raise InputError(f"{path}: the file holds no samples. {AGAIN}.")
    header = "\n".join(line[:500] for line in lines[:first])
    width = usual_width(lines[first:], separator)
    source = Delimited(
        path, separator, first, max(width, WIDTH), {r: p for r, p in COLUMNS.items() if p < max(width, 4)}
    )
    head = first_frame(source)
    start = re.search(r"Start Time\W+(\d{4}-\d\d?-\d\d?)", header, re.IGNORECASE)
    start_day = parse_date(start[1], "ymd") if start else None
    order = (
        order_from_header(stamps_of(head), midnight_us(start_day) if start_day else None, layout.date_order) or "ymd"
    )
    time_us = parse_stamps(stamps_of(head), order, False).time_us
    if np.mean(time_us == NO_TIME) > 0.5:
        stamp = str(head["stamp"][0])[:50]
        raise InputError(f"{path}, line {head['place'][0]}: the time stamp {stamp!r} cannot be read. {AGAIN}.")
    check_resolution(source, head, time_us, AGAIN)
    stated = re.search(r"Measurement Frequency\W+(\d{1,9}(?:[.,]\d+)?)", header, re.IGNORECASE)
    measured_hz = measured_rate_hz(time_us)
    rate_hz = parse_number(stated[1]) if stated else measured_hz
    if rate_hz is None:
        raise InputError(f"{path}: the header states no Measurement Frequency. {AGAIN}.")
    if width >= EPOCH_WIDTH and (measured_hz or 0) < rate_hz / 2:
        raise InputError(f"{path}: this export holds means over epochs, not raw acceleration. {AGAIN}.")
    if width > WIDTH and (head.select("x", "y", "z").to_numpy() % 1 == 0).all():
        raise InputError(f"{path}, line {first + 1}: decimal commas between commas have split the numbers. {AGAIN}.")
    clock = RowClock(
        "device", rate_hz, lambda frame, _: parse_stamps(stamps_of(frame), order, False).time_us, paged=True
    )
    notes: list[str] = []
    drift = geneactiv_header.drift(header, notes)
    recording = recording_of(
        "geneactiv_csv",
        source,
        clock,
        utc_offset_s=geneactiv_header.utc_offset_s(header),
        range_g=_range_g(header),
        notes=tuple(notes),
    )
    return replace(
        recording, drift=drift, device_serial=geneactiv_header.serial(header), not_before=geneactiv_header.NOT_BEFORE
    )


def _range_g(header: str) -> float | None:
    found = re.search(r"x-axis\W+Range\W+\d+ to (\d\d?)\b", header, re.IGNORECASE)
    return float(found[1]) if found else None


READER = Reader(
    "geneactiv_csv", (".csv",), near_the_top(SIGNATURE), open_geneactiv_csv, is_export=True, takes_layout=True
)
