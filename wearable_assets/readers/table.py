"""A plain table of samples in CSV, TSV or Parquet, as a `TableLayout` describes it or as its column names show."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from wearable_assets.errors import InputError
from wearable_assets.parsing.numbers import parse_number
from wearable_assets.parsing.text import SEPARATORS, split
from wearable_assets.readers.guards import GRAVITY_IN, resting_norm
from wearable_assets.readers.idle_sleep import with_idle_sleep_flagged
from wearable_assets.readers.rows.cells import (
    holds_numbers,
    is_number,
    is_row_of_units,
    separator_of,
    usual_width,
)
from wearable_assets.readers.rows.clocks import SPREADSHEET_DAY_OF_1970, table_clock, words_of
from wearable_assets.readers.rows.columns import (
    axes_named,
    numbered_axes_notes,
    position_of,
    temperatures_named,
    time_named,
)
from wearable_assets.readers.rows.delimited import AXES, Delimited
from wearable_assets.readers.rows.lines import head_lines
from wearable_assets.readers.rows.stream import Amended, RowSource, counting_clock, first_frame, recording_of
from wearable_assets.readers.stream import SampleStream
from wearable_assets.samples import Wrist
from wearable_assets.study.layout import Axes, TableLayout

if TYPE_CHECKING:
    from wearable_assets.readers.rows.parquet import Parquet

TIME_ROLES = ("date", "stamp", "number")
HEADER_WITHIN_LINES = 200
OMGUI_AX6_WIDTH = 7
PLAUSIBLE_C = (0, 50)
WE_READ = (
    "We read ActiGraph, GENEActiv, Axivity, Empatica, Matrix and WitMotion files, exports of ActiLife, GENEActiv, "
    "OmGui, Shimmer, Sensor Logger and Raproto, and CSV, TSV or Parquet tables of x, y and z."
)


def open_delimited_table(
    path: Path, layout: TableLayout, wrist: Wrist | None, *, format_name: str = "table", gravity: Axes | None = None
) -> SampleStream:
    """A CSV or TSV table. A vendor's export that is one gives its own layout and name.

    gravity: columns to add to the axes, where those hold only the movement.
    """
    lines = head_lines(path)
    axes = _wanted_axes(path, layout, wrist)
    separator, header_lines, names = _header(path, lines, axes)
    rows = [split(line, separator) for line in lines[header_lines:][:300] if holds_numbers(line, separator)]
    width = usual_width(lines[header_lines:], separator)
    if width == len(names) + 1 and all(row[0].isdecimal() for row in rows) and len({r[0] for r in rows}) == len(rows):
        names = ["", *names]  # R writes its row numbers under no name
    if width > len(names):
        raise InputError(
            f"{path}, line {header_lines + 1}: the rows have {width} cells under {len(names)} column names. "
            "Name every column; decimal commas between commas need quotes."
        )
    columns = _roles(path, names, layout, axes, wrist)
    if gravity:
        if (positions := _axis_positions(path, names, gravity)) is None:
            raise InputError(f"{path}: it lacks one of the columns {', '.join(gravity)}. Export it again.")
        columns |= {f"gravity {axis}": at for axis, at in zip(AXES, positions, strict=True)}

    def cells(role: str) -> list[str]:
        return [row[columns[role]] for row in rows if len(row) > columns[role] and row[columns[role]]]

    if "stamp" in columns and 2 * sum(is_number(re.sub(r"['’\s]", "", c)) for c in cells("stamp")) > len(rows):
        columns["number"] = columns.pop("stamp")
        columns.pop("date", None)
    whole = layout.units == "mg" and _whole_numbers([cell for axis in AXES for cell in cells(axis)])
    header = next((line for line in lines[:header_lines] if split(line, separator) == names), "")
    is_counted = layout.time is None and layout.sample_rate_hz is not None
    source = Delimited(path, separator, header_lines, len(names), columns, header, whole, is_counted)
    return _recording(source, layout, {role: names[at] for role, at in columns.items()}, names, format_name)


def open_parquet_table(path: Path, layout: TableLayout, wrist: Wrist | None) -> SampleStream:
    """A Parquet table."""
    from wearable_assets.readers.rows.parquet import Parquet, column_types  # PyArrow takes a while to load

    numeric = column_types(path)
    names = list(numeric)
    roles = _roles(path, names, layout, _wanted_axes(path, layout, wrist), wrist)
    columns = {role: names[at] for role, at in roles.items()}
    if "stamp" in columns and numeric[columns["stamp"]]:
        columns["number"] = columns.pop("stamp")
        columns.pop("date", None)
    return _recording(Parquet(path, columns), layout, columns, names)


def _wanted_axes(path: Path, layout: TableLayout, wrist: Wrist | None) -> Axes | None:
    if wrist is not None:
        if (axes := layout.left if wrist == "left" else layout.right) is None:
            raise InputError(f"{path}: the file is given for both wrists. Set left and right in [recordings.table].")
        return axes
    return layout.axes


def _header(path: Path, lines: list[str], axes: Axes | None) -> tuple[str, int, list[str]]:
    """The separator, the number of lines before the first sample, and the column names."""
    separator = separator_of(lines)
    for index, line in enumerate(lines[:HEADER_WITHIN_LINES]):
        for mark in [separator] if separator else SEPARATORS:
            names = split(re.sub(r"^#\s*", "", line) if "#" + mark not in line[:2] else line, mark)[:5000]
            if len(names) >= 3 and _axis_positions(path, names, axes):
                return mark, index + 1 + is_row_of_units("".join(lines[index + 1 : index + 2]), mark), names
        if separator and index > 50 and holds_numbers(line, separator):
            break
    first = next((n for n, line in enumerate(lines) if separator and holds_numbers(line, separator)), None)
    if separator is None or first is None or any("\0" in line for line in lines[:5]):
        raise InputError(f"{path}: this is not a recording that we can read, or it lacks an axis. {WE_READ}")
    above = [n for n in range(first) if len(split(lines[n], separator)) >= 3]
    if above:
        return separator, above[-1] + 1, split(lines[above[-1]], separator)
    width = usual_width(lines, separator)
    if width == OMGUI_AX6_WIDTH and axes in (None, AXES) and _is_omguis(lines[first:][:300], separator):
        return separator, first, ["time", *AXES, *(f"gyroscope {axis}" for axis in AXES)]
    if width not in (3, 4) or axes not in (None, AXES):
        raise InputError(f"{path}, line {first + 1}: the table's {width} columns have no names. Add a row of names.")
    return separator, first, ["time", *AXES][-width:]


def _is_omguis(lines: list[str], separator: str) -> bool:
    """Whether unnamed rows begin with a date and three decimal numbers, as OmGui exports an AX6 with its gyroscope."""
    rows = [split(line, separator) for line in lines if holds_numbers(line, separator)]
    stamp = parse_number(rows[0][0])
    is_dated = bool(re.search(r"\d:\d", rows[0][0])) if stamp is None else stamp > SPREADSHEET_DAY_OF_1970
    return is_dated and any((parse_number(cell) or 0) % 1 for row in rows for cell in row[1:4])


def _axis_positions(path: Path, names: Sequence[str], axes: Axes | None) -> tuple[int, ...] | None:
    if axes is None:
        return axes_named(path, names)
    found = tuple(position for name in axes if (position := position_of(path, names, name)) is not None)
    return found if len(set(found)) == 3 else None


def _roles(
    path: Path, names: Sequence[str], layout: TableLayout, axes: Axes | None, wrist: Wrist | None
) -> dict[str, int]:
    listed = ", ".join(name[:30] for name in names[:12]) + (", ..." if len(names) > 12 else "")
    if (positions := _axis_positions(path, names, axes)) is None:
        raise InputError(
            f"{path}: the columns {', '.join(axes or AXES)} are not all among its columns ({listed}). Name the three "
            f"of acceleration as axes, or as left and right, in [recordings.table].{'' if axes else ' ' + WE_READ}"
        )
    columns = dict(zip(AXES, positions, strict=True)) | time_named(names)
    if wrist is None and len(thermometers := temperatures_named(names)) == 1 and thermometers[0] not in positions:
        columns["temperature"] = thermometers[0]
    for setting, role in (("time", "stamp"), ("temperature", "temperature")):
        if (name := getattr(layout, setting)) is not None:
            if (position := position_of(path, names, name)) is None:
                raise InputError(
                    f"{path}: the column {name} is not among its columns ({listed}). "
                    f"Correct {setting} in [recordings.table]."
                )
            if role == "stamp" and position != columns.get("stamp"):
                columns.pop("date", None)
            columns[role] = position
    return columns


def _whole_numbers(cells: list[str]) -> bool:
    """Whether 1,024 among these milli-g is a thousand and twenty-four: it is if 512 has no decimals."""
    plain = [cell for cell in cells if re.fullmatch(r"-?\d+", cell)]
    grouped = [cell for cell in cells if re.fullmatch(r"-?[1-9]\d?[.,]\d{3}", cell)]
    return len(plain) + len(grouped) == sum(map(is_number, cells)) and any(len(cell) > 2 for cell in plain)


def _rate_notes(timed: RowSource, layout: TableLayout, time_name: str) -> tuple[str, ...]:
    """A warning if a time column that the settings leave out contradicts their rate."""
    with suppress(InputError):
        measured_hz = table_clock(timed, layout.model_copy(update={"sample_rate_hz": None}), time_name).sample_rate_hz
        if not np.isclose(measured_hz, layout.sample_rate_hz or 0, rtol=0.02):
            return (
                f"The rows were counted at {layout.sample_rate_hz:g} Hz, but the table's time column shows "
                f"{measured_hz:g} Hz. To use that column, set time in [recordings.table].",
            )
    return ()


def _with_believable_temperature(source: "Delimited | Parquet", head: pl.DataFrame) -> "Delimited | Parquet":
    """A column that was only found by its name is dropped if it cannot be a wrist's temperature in °C."""
    usual: Any = head["temperature"].fill_nan(None).median()
    if usual is not None and PLAUSIBLE_C[0] < usual < PLAUSIBLE_C[1]:
        return source
    others: Any = {role: at for role, at in source.columns.items() if role != "temperature"}
    return replace(source, columns=others)


def _recording(
    source: "Delimited | Parquet",
    layout: TableLayout,
    names: dict[str, str],
    header: list[str],
    format_name: str = "table",
) -> SampleStream:
    """`names` has the name of the column that plays each role, and `header` the names of all."""
    is_plain = format_name == "table"
    has_times, time_name = bool(names.keys() & {"stamp", "number"}), names.get("number", "")
    if not has_times and layout.sample_rate_hz is None:
        raise InputError(
            f"{source.path}: the table has no column that is clearly the time. Set time or sample_rate_hz in "
            "[recordings.table]."
        )
    notes = numbered_axes_notes([names[axis] for axis in AXES], layout)
    if counted_hz := (None if layout.time else layout.sample_rate_hz):
        notes += _rate_notes(source, layout, time_name) if has_times else ()
        untimed: Any = {role: at for role, at in source.columns.items() if role not in TIME_ROLES}
        source = replace(source, columns=untimed)
    head = first_frame(source)
    if "temperature" in names and layout.temperature is None:
        source = _with_believable_temperature(source, head)
    if is_plain and "temperature" not in source.columns and (unread := temperatures_named(header)):
        notes += (
            f"The column {header[unread[0]][:30]} was not read. If it is this wrist's temperature in °C, which shows "
            "when the device is worn, name it as temperature in [recordings.table].",
        )
    values = head.select(AXES).drop_nulls().to_numpy()
    is_whole = len(values) > 1 and 20 < values.max() < 1e5 and (np.abs(np.rint(values)) == values).all()
    if layout.units == "g" and is_whole and not 900 < resting_norm(values) < 1100:
        raise InputError(
            f"{source.path}: the values are whole numbers from 0 to {values.max():g}, so they are counts, not raw "
            "acceleration. Export the raw data, in g."
        )
    clock = counting_clock("none", counted_hz) if counted_hz else table_clock(source, layout, time_name, is_plain)
    sums = [pl.col(axis) + pl.col(f"gravity {axis}") for axis in AXES if f"gravity {axis}" in names]
    rows = Amended(source, sums) if sums else source
    per_g = GRAVITY_IN[layout.units]
    recording = recording_of(format_name, rows, clock, per_g=per_g, range_g=layout.range_g, notes=notes)
    if not is_plain:
        return recording
    is_bare = "number" in source.columns and layout.clock is None and "utc" not in words_of(time_name)
    return with_idle_sleep_flagged(replace(recording, utc_is_assumed=is_bare and clock.kind == "utc"), False)
