"""Empatica E4: a zip archive with a CSV file for each sensor, or its ACC.csv alone.

Each has the start in Unix seconds in its first row, the rate in its second, and then a row for each sample.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from wearable_assets.errors import InputError
from wearable_assets.parsing.numbers import parse_number
from wearable_assets.parsing.text import split
from wearable_assets.readers.byte_stream import LARGEST_UNPACKING_RATIO, UNPACKING_ALLOWANCE_BYTES, leading_bytes
from wearable_assets.readers.guards import check_rate
from wearable_assets.readers.rows.cells import separator_of
from wearable_assets.readers.rows.delimited import AXES, Delimited
from wearable_assets.readers.rows.lines import Content, head_lines, near_the_top
from wearable_assets.readers.rows.losses import Losses
from wearable_assets.readers.rows.stamps import NO_TIME, parse_stamps
from wearable_assets.readers.rows.stream import Amended, counting_clock, recording_of
from wearable_assets.readers.stream import MAX_DAYS, Reader, SampleStream
from wearable_assets.readers.zip_archive import Member, listed_names, members
from wearable_assets.samples import US_PER_S, FloatArray, Samples
from wearable_assets.study.files import temperature_file_of

LEVELS_PER_G, RANGE_G = 64, 2.0
NOT_BEFORE = date(2014, 1, 1)
START = r"(?:[12]\d{9}(?:[.,]\d+)?|[12][.,]\d+[eE]\+?0*9|\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?:\.\d+)?)"
ACC_START = re.compile(rf"^[^0-9A-Za-z]*{START}\W+{START}\W+{START}\W*$".encode())
ARCHIVE = re.compile(rb"(?si)PK\x03\x04.{26}(?:[^\0]{0,200}/)?(?:ACC|BVP|EDA|HR|IBI|TEMP|tags)\.csv")


def open_e4(path: Path) -> SampleStream:
    """Open the archive or ACC.csv. The temperature comes from the TEMP.csv that is in the archive or beside it."""
    content, thermometer = _in_archive(path) if leading_bytes(path, 2) == b"PK" else (None, _beside(path))
    separator = separator_of(head_lines(path, content)) or ","
    rows, start_us, rate_hz = _sensor(path, content, separator, 3)
    is_no_level = (pl.col(AXES).abs() > RANGE_G * LEVELS_PER_G) | (pl.col(AXES) % 1 > 0)
    source = Amended(rows, [pl.col("damaged") | pl.any_horizontal(is_no_level.fill_null(False))])
    clock = counting_clock("utc", rate_hz, start_us)
    recording = recording_of("empatica_e4", source, clock, per_g=LEVELS_PER_G, range_g=RANGE_G)

    def chunks() -> Iterator[Samples]:
        notes: list[str] = []
        values_c, slow_hz = _temperatures(thermometer, separator, start_us, notes) if thermometer else (None, 0.0)
        for chunk in recording.chunks():
            if values_c is not None:
                rows = ((chunk.time_us - start_us) * slow_hz / US_PER_S).astype(np.int64)
                chunk = replace(chunk, temperature_c=values_c[np.minimum(rows, len(values_c) - 1)])
            yield chunk
        recording.warnings.extend(notes)

    return replace(recording, chunks=chunks, not_before=NOT_BEFORE)


def _in_archive(path: Path) -> tuple[Content, tuple[Path, Content] | None]:
    archive, names = members(path), listed_names(path)
    if "acc.csv" not in archive or names.count("acc.csv") > 1:
        found = "several sessions. Unpack it" if "acc.csv" in archive else "no ACC.csv, or is cut short before it"
        raise InputError(f"{path}: this archive of an Empatica E4 holds {found}. Give each session's zip or ACC.csv.")

    def content(member: Member, losses: Losses) -> Iterator[bytes]:
        yield from member.pieces(UNPACKING_ALLOWANCE_BYTES + LARGEST_UNPACKING_RATIO * path.stat().st_size)
        if member.state == "damaged":
            raise InputError(f"{path}: the archive is damaged, and does not show where. Copy or download it again.")
        if member.state == "cut":
            losses.note("cut", "The archive is cut short: the rest of the recording is missing.")
        elif not names:
            losses.note("end", "The archive is cut short or damaged after the acceleration, which is whole.")

    thermometer = (path, partial(content, archive["temp.csv"])) if "temp.csv" in archive else None
    return partial(content, archive["acc.csv"]), thermometer


def _beside(path: Path) -> tuple[Path, None] | None:
    return (other, None) if (other := temperature_file_of(path)) else None


def _sensor(path: Path, content: Content | None, separator: str, width: int) -> tuple[Delimited, int, float]:
    """A sensor's rows, its start and its rate. A sensor with one column gives it as x, y and z."""
    lines = [(n, split(line, separator)) for n, line in enumerate(head_lines(path, content)[:60])]
    lines = [(n, cells) for n, cells in lines if cells and re.match(r"\d", cells[0])]
    first = next((at for at, (_, cells) in enumerate(lines[:-1]) if re.fullmatch(START, cells[0])), None)
    if first is not None:
        (_, starts), (number, rates) = lines[first : first + 2]
        starts_us, rates_hz = [_start_us(cell) for cell in starts], [parse_number(cell) for cell in rates]
        start_us, rate_hz = starts_us[0], rates_hz[0]
        if starts_us == [start_us] * width and rates_hz == [rate_hz] * width and rate_hz and start_us != NO_TIME:
            check_rate(path, rate_hz)
            columns = {axis: position % width for position, axis in enumerate(AXES)}
            rows = Delimited(path, separator, number + 1, width, columns, blank_is_sample=True, content=content)
            return rows, start_us, rate_hz
    raise InputError(
        f"{path}: the first two rows of an Empatica E4's file must be its exact start and its rate, the same in "
        "every column. Use the file as it was exported, and don't save it from a spreadsheet."
    )


def _start_us(cell: str) -> int:
    """From Unix seconds or a date in UTC. `NO_TIME` for 1.64E+09, which is how a spreadsheet saves the start."""
    if not re.fullmatch(START, cell) or re.fullmatch(r".{1,10}[eE].*", cell):
        return NO_TIME
    seconds = parse_number(cell)
    return round(seconds * US_PER_S) if seconds else int(parse_stamps(pl.Series([cell]), "ymd").time_us[0])


def _temperatures(
    text: tuple[Path, Content | None], separator: str, start_us: int, notes: list[str]
) -> tuple[FloatArray | None, float]:
    """The readings with a NaN after the last, and their rate. A fault in them costs only the temperature."""
    try:
        rows, own_start_us, rate_hz = _sensor(*text, separator, 1)
        losses = Losses()
        parts = [
            np.repeat(frame["x"].cast(pl.Float32).to_numpy(), frame["turns"].to_numpy())
            for frame in rows.frames(losses, MAX_DAYS * 86_400 * 4)
        ]
        if abs(own_start_us - start_us) <= 10 * US_PER_S:
            notes.extend(f"TEMP.csv: {sentence}" for sentence in losses.sentences())
            return np.concatenate([*parts, np.full(1, np.nan, np.float32)]), rate_hz
    except (InputError, OSError):
        pass
    notes.append("TEMP.csv is damaged or of another session, so the temperature was not read.")
    return None, 0.0


def _recognises(head: bytes) -> bool:
    return bool(ARCHIVE.search(head)) if head.startswith(b"PK\x03\x04") else near_the_top(ACC_START)(head)


READER = Reader("empatica_e4", (".csv",), _recognises, open_e4)
