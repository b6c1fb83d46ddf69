"""The raw CSV that ActiLife exports: ten lines of header, perhaps column names, then a row for each sample."""

import re
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from wearable_assets.errors import InputError
from wearable_assets.parsing.dates import ORDERS, DateOrder, evident_order, parse_date
from wearable_assets.parsing.numbers import parse_number
from wearable_assets.parsing.text import split
from wearable_assets.readers.guards import check_rate
from wearable_assets.readers.idle_sleep import with_idle_sleep_flagged
from wearable_assets.readers.rows.cells import (
    holds_numbers,
    is_number,
    is_row_of_units,
    separator_of,
    usual_width,
)
from wearable_assets.readers.rows.clocks import is_coarse, measured_rate_hz
from wearable_assets.readers.rows.columns import axes_named, time_named
from wearable_assets.readers.rows.date_order import order_from_header
from wearable_assets.readers.rows.delimited import AXES, Delimited
from wearable_assets.readers.rows.lines import head_lines, near_the_top
from wearable_assets.readers.rows.stamps import NO_TIME, midnight_us, parse_stamps, stamps_of
from wearable_assets.readers.rows.stream import RowClock, counting_clock, first_frame, recording_of
from wearable_assets.readers.stream import Reader, SampleStream
from wearable_assets.samples import US_PER_S, IntArray
from wearable_assets.study.layout import TableLayout

SIGNATURE = re.compile(rb"Data File Created By Acti", re.IGNORECASE)
NOT_BEFORE = date(2008, 1, 1)  # no ActiGraph had three axes before the GT3X
HOUR_US = 3600 * US_PER_S
XYZ_SINCE_VERSION = (6, 12)
AGAIN = "Export the raw data from ActiLife again, and don't save it from a spreadsheet."


def open_actilife(path: Path, layout: TableLayout) -> SampleStream:
    """Open the export. Of the layout, only a rate or date order that the header lacks is used."""
    lines = head_lines(path)
    end = next((n for n, line in enumerate(lines[:60]) if "-" * 20 in line and not re.search(r"\w", line)), None)
    separator = separator_of(lines[end or 0 :]) or ","
    first = next((n for n, line in enumerate(lines) if n > (end or 0) and holds_numbers(line, separator)), None)
    header = "\n".join(line[:500] for line in lines[: end or first or 12])
    if (epoch := _field(header, r"Epoch Period[^\d\n]*(\d+\D\d+\D\d+)")) and re.search("[1-9]", epoch):
        raise InputError(
            f"{path}: this export holds counts for epochs of {epoch}, not raw acceleration. "
            "Use the .gt3x file, or export it from ActiLife as raw CSV."
        )
    if first is None:
        raise InputError(f"{path}: the file holds no samples with three axes. {AGAIN}")
    source = _source(path, lines, first, separator)
    declared = _declared_order(header) or layout.date_order
    start_us = _start_us(header, declared)
    stated = _field(header, r"\bat\s+(\d+(?:[.,]\d+)?)\s*Hz")
    rate_hz = parse_number(stated) if stated else layout.sample_rate_hz
    if rate_hz is not None:
        check_rate(path, rate_hz)
    if "stamp" in source.columns:
        clock, notes = _stamped_clock(source, rate_hz, start_us, declared)
    else:
        clock, notes = _header_clock(path, rate_hz, start_us), ()
    version = re.search(r"ActiLife v(\d{1,3})\.(\d{1,3})", header, re.IGNORECASE)
    if not source.header and version and (int(version[1]), int(version[2])) < XYZ_SINCE_VERSION:
        notes += (
            "The columns have no names and were read as x, y and z, but ActiLife before 6.12 may have written y first. "
            "That would swap the counts of x and y, and two planes of the arm index. Export it with column names.",
        )
    recording = with_idle_sleep_flagged(recording_of("actilife_csv", source, clock, notes=notes), from_actigraph=True)
    return replace(recording, device_serial=_field(header, r"Serial Number[^\w\n]+(\w+)"), not_before=NOT_BEFORE)


def _field(header: str, pattern: str) -> str | None:
    found = re.search(pattern, header, re.IGNORECASE)
    return found[1][:40].strip() if found else None


def _declared_order(header: str) -> DateOrder | None:
    letters = "".join(re.findall("[dmy]", (_field(header, r"date format ([dMy\W]+)") or "").lower()))
    return next((order for order in ORDERS if order == "".join(dict.fromkeys(letters))), None)


def _start_us(header: str, order: DateOrder | None) -> int | None:
    text = _field(header, r"Start Date\W+([^\n]*\d)") or ""
    day = parse_date(text, order) if (order := order or evident_order(text)) else None
    time = _field(header, r"Start Time\W+(\d\d?[:.]\d\d[:.]\d\d(?:\.\d+)?(?: ?[AP]M)?)")
    if day is None or time is None:
        return None
    of_day_us = int(parse_stamps(pl.Series([f"1970-01-01 {time}"]), "ymd").time_us[0])
    return None if of_day_us == NO_TIME else midnight_us(day) + of_day_us


def _source(path: Path, lines: list[str], first: int, separator: str) -> Delimited:
    width = usual_width(lines[first:], separator)
    for index in range(first - 1, -1, -1):
        names = split(lines[index], separator)
        if axes := axes_named(path, names):
            if width > len(names):
                raise InputError(
                    f"{path}, line {first + 1}: the rows have {width} cells under {len(names)} column names. "
                    "Are these decimal commas between commas? Export again with a decimal point."
                )
            columns = dict(zip(AXES, axes, strict=True)) | time_named(names)
            if "stamp" in columns and is_number(split(lines[first], separator)[: columns["stamp"] + 1][-1]):
                raise InputError(f"{path}, line {first + 1}: the time stamps have been turned into numbers. {AGAIN}")
            header_lines = index + 1 + is_row_of_units(lines[index + 1], separator)
            return Delimited(path, separator, header_lines, len(names), columns, lines[index])
        if sum(bool(re.match("[A-Za-z]", name)) for name in names) >= 3 and not re.search(r"Mode|Hz", lines[index]):
            raise InputError(f"{path}, line {index + 1}: no columns are named Accelerometer X, Y and Z. {AGAIN}")
        if "-----" in lines[index]:
            break
    texts = next(position for position, cell in enumerate(split(lines[first], separator)) if is_number(cell))
    columns = {axis: texts + position for position, axis in enumerate(AXES)}
    if texts:
        columns |= {"stamp": 0} if texts == 1 else {"date": texts - 2, "stamp": texts - 1}
    # Rows that can't be read still take their turn, so the body starts at the rule under the header.
    return Delimited(path, separator, index + 1 if "-----" in lines[index] else first, width, columns)


def _header_clock(path: Path, rate_hz: float | None, start_us: int | None) -> RowClock:
    if rate_hz is None:
        raise InputError(f"{path}, line 1: the header states no rate. Set sample_rate_hz in [recordings.table].")
    if start_us is None:
        raise InputError(
            f"{path}: the header's Start Date and Start Time are missing, or don't fit a date format in line 1. "
            "Export the file again, or if line 1 has no date format, set date_order in [recordings.table]."
        )
    return counting_clock("device", rate_hz, start_us)


def _stamped_clock(
    source: Delimited, rate_hz: float | None, start_us: int | None, declared: DateOrder | None
) -> tuple[RowClock, tuple[str, ...]]:
    head = first_frame(source)
    order = order_from_header(stamps_of(head), start_us, declared)
    time_us, zoned = parse_stamps(stamps_of(head), order or "ymd")
    if np.mean(time_us == NO_TIME) > 0.5 or is_coarse(time_us):
        return _rounded_clock(source, head, order, rate_hz, start_us)
    rate_hz = rate_hz or measured_rate_hz(time_us) or _header_clock(source.path, None, None).sample_rate_hz

    def times_us(frame: pl.DataFrame, _: IntArray) -> IntArray:
        return parse_stamps(stamps_of(frame), order or "ymd", zoned).time_us

    return RowClock("utc" if zoned else "device", rate_hz, times_us), ()


def _rounded_clock(
    source: Delimited, head: pl.DataFrame, order: DateOrder | None, rate_hz: float | None, start_us: int | None
) -> tuple[RowClock, tuple[str, ...]]:
    """Excel saves stamps to the second, to the minute, or as 08:39.7 without date and hour.

    ActiLife leaves out no row, so counting restores the times. What is left of every stamp must agree with them.
    """

    def written_us(frame: pl.DataFrame) -> IntArray:
        if order is None:
            return parse_stamps("1970-01-01 00:" + frame["stamp"].str.strip_chars(), "ymd").time_us
        return parse_stamps(stamps_of(frame), order).time_us

    def off_us(stamp_us: IntArray, time_us: IntArray | int) -> IntArray:
        return np.abs(stamp_us - time_us if order else (stamp_us - time_us + HOUR_US // 2) % HOUR_US - HOUR_US // 2)

    first_us = written_us(head)
    if first_us[0] == NO_TIME or (order is None and "." not in head["stamp"][0].replace(",", ".")):
        stamp = str(head["stamp"][0])[:50]
        raise InputError(f"{source.path}, line {head['place'][0]}: the time stamp {stamp!r} cannot be read. {AGAIN}")
    known_us = first_us[first_us != NO_TIME]
    unit_us = next((unit for unit in (60 * US_PER_S, US_PER_S) if not (known_us % unit).any()), US_PER_S // 10)
    rate_hz = _header_clock(source.path, rate_hz, 0).sample_rate_hz
    note = "The time stamps have been rounded, as by a spreadsheet. Times were counted from "
    # The row at which the stamp first changes tells how far into a second or a minute the file starts.
    change = int(np.argmax((first_us != first_us[0]) & (first_us != NO_TIME)))
    shown_us = int(first_us[change]) - round(change * US_PER_S / rate_hz)
    allowed_us = min(unit_us, US_PER_S) / 2 + US_PER_S / rate_hz if change else unit_us
    if start_us is not None and off_us(np.array(shown_us), start_us) <= allowed_us:
        note += "the header's start."
    elif order is not None and change:
        start_us, note = shown_us, note + "the first change of stamp, and may be off by half a second."
    else:
        raise InputError(
            f"{source.path}, line {head['place'][0]}: the time stamps have been cut to {head['stamp'][0]!r}, as by a "
            f"spreadsheet, and don't begin at the header's start. {AGAIN}"
        )
    counted = counting_clock("device", rate_hz, start_us)

    def times_us(frame: pl.DataFrame, turns: IntArray) -> IntArray:
        time_us, stamp_us = counted.times_us(frame, turns), written_us(frame)
        wrong = (stamp_us != NO_TIME) & (off_us(stamp_us, time_us) > unit_us + US_PER_S / rate_hz)
        if wrong.any():
            raise InputError(
                f"{source.path}, line {frame['place'][int(np.argmax(wrong))]:,}: rows are missing or out of order, "
                f"and the time stamps are too rounded to place the rest. {AGAIN}"
            )
        return time_us

    return replace(counted, times_us=times_us), (note,)


READER = Reader("actilife_csv", (".csv",), near_the_top(SIGNATURE), open_actilife, is_export=True, takes_layout=True)
