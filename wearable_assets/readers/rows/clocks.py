"""Work out a time column from its first rows: its form, its unit, the order of its dates and its sample rate."""

import re
from collections.abc import Callable

import numpy as np
import polars as pl

from wearable_assets.errors import InputError
from wearable_assets.parsing.dates import DateOrder
from wearable_assets.readers.rows.date_order import order_from_rows
from wearable_assets.readers.rows.stamps import (
    DAY_US,
    NO_TIME,
    parse_stamps,
    stamps_of,
)
from wearable_assets.readers.rows.stream import RowClock, RowSource, first_frame, recording_of
from wearable_assets.readers.stream import MAX_DAYS, MAX_RATE_HZ, ClockKind
from wearable_assets.samples import US_PER_S, FloatArray, IntArray
from wearable_assets.study.layout import TableLayout

UNIT_US = {"s": 1e6, "ms": 1e3, "us": 1.0, "ns": 1e-3}
UNIT_IN_NAME = {
    "s": r"s|secs?|seconds?", "ms": r"ms|msecs?|millis|milliseconds?",
    "us": r"[uµμ]s|usecs?|micros|microseconds?", "ns": r"ns|nanos|nanoseconds?",
}  # fmt: skip
YEAR_2000_US, YEAR_2100_US = 946_684_800 * US_PER_S, 4_102_444_800 * US_PER_S
SPREADSHEET_DAY_OF_1970 = 25_569
USUAL_RATES_HZ = (5, 400)
COUNT_INSTEAD = "If no rows are missing, set sample_rate_hz instead of time in [recordings.table]"

Convert = Callable[[pl.DataFrame], IntArray]


def table_clock(source: RowSource, layout: TableLayout, column_name: str, whole_rates: bool = True) -> RowClock:
    """The clock of a table with a time column. `whole_rates` is false for a device whose rates are no whole numbers."""
    head = first_frame(source)
    kind, convert = _numeric(source, head, layout, column_name) if "number" in head else _stamped(source, head, layout)
    time_us = convert(head)
    check_resolution(source, head, time_us, COUNT_INSTEAD)
    shift_us = 0
    if np.count_nonzero(np.diff(time_us[time_us != NO_TIME]) < 0) > len(time_us) / 100:
        # The first rows of a file that is out of order are not its first samples, nor need they be neighbours.
        unsorted = recording_of("table", source, RowClock(kind, MAX_RATE_HZ, lambda frame, _: convert(frame)))
        time_us = next((chunk.time_us for chunk in unsorted.chunks()), time_us)
        shift_us = int(time_us[0]) if kind == "none" else 0
    measured_hz = measured_rate_hz(time_us, whole_rates)
    rate_hz = layout.sample_rate_hz or measured_hz
    if rate_hz is None:
        raise InputError(f"{source.path}: the file has too few different times to show a sample rate. {COUNT_INSTEAD}.")
    if measured_hz and not 0.5 < measured_hz / rate_hz < 1.25:
        raise InputError(
            f"{source.path}: the times show {measured_hz:g} Hz, but sample_rate_hz is {rate_hz:g}. "
            "Correct it in [recordings.table], or leave it out."
        )

    def times_us(frame: pl.DataFrame, _: IntArray) -> IntArray:
        written_us = convert(frame)
        return np.where(written_us == NO_TIME, NO_TIME, written_us - shift_us) if shift_us else written_us

    return RowClock(kind, rate_hz, times_us)


def measured_rate_hz(time_us: IntArray, whole_rates: bool = True) -> float | None:
    """The rate between gaps. With `whole_rates`, one within 0.2% of a whole number is that number."""
    steps_us = np.diff(np.unique(time_us[time_us != NO_TIME]))
    if not len(steps_us):
        return None
    median_us = np.median(steps_us)
    # A steady clock's longer steps are lost samples. Under jitter or in bursts they make up for the short ones.
    steady = np.mean(steps_us < 0.45 * median_us) < 0.002
    if steady and steps_us[steps_us < US_PER_S].sum() < 2 * median_us * len(steps_us):
        longest_us = 1.6 * median_us
    else:
        longest_us = max(4 * median_us, 3 * np.quantile(steps_us, 0.99, method="lower"))
    rate_hz = float(US_PER_S / steps_us[steps_us <= longest_us].mean())
    is_whole = whole_rates and abs(rate_hz - round(rate_hz)) < 0.002 * rate_hz
    return float(round(rate_hz)) if is_whole else float(f"{rate_hz:.4g}")


def is_coarse(time_us: IntArray) -> bool:
    """Whether most rows have the time of the row before, as when a spreadsheet has rounded the times."""
    known_us = time_us[time_us != NO_TIME]
    return len(known_us) > 4 and bool(np.mean(np.diff(known_us) == 0) > 0.4)


def check_resolution(source: RowSource, head: pl.DataFrame, time_us: IntArray, remedy: str) -> None:
    """Refuse times that cannot tell the samples apart. Rows that were merely sent twice are fine."""
    rows = head.select("x", "y", "z", time=pl.Series(time_us), place="place")
    distinct = rows.unique(["x", "y", "z", "time"], keep="first", maintain_order=True)
    if is_coarse(distinct["time"].to_numpy()):
        raise InputError(
            f"{source.path}, {source.place} {head['place'][0]:,}: different samples share a time, as when a "
            f"spreadsheet has rounded the times or the file holds two sensors. Export it again. {remedy}."
        )


def _stamped(source: RowSource, head: pl.DataFrame, layout: TableLayout) -> tuple[ClockKind, Convert]:
    stamps = stamps_of(head)
    order: DateOrder = layout.date_order or ("ymd" if stamps.dtype == pl.Datetime else order_from_rows(source))
    time_us, zoned = parse_stamps(stamps, order)
    if np.mean(time_us == NO_TIME) > 0.5:
        row = int(np.argmax(time_us == NO_TIME))
        expected = f" in the order {layout.date_order}" if layout.date_order else ""
        raise InputError(
            f"{source.path}, {source.place} {head['place'][row]:,}: {str(stamps[row])[:50]!r} is not a date{expected} "
            f"with a time, like 2024-03-09T14:05:00.020Z. {COUNT_INSTEAD}."
        )
    return (
        "utc" if zoned or layout.clock == "utc" else "device",
        lambda frame: parse_stamps(stamps_of(frame), order, zoned).time_us,
    )


def _numeric(source: RowSource, head: pl.DataFrame, layout: TableLayout, column_name: str) -> tuple[ClockKind, Convert]:
    values = head["number"].to_numpy()
    values = values[np.abs(values) < 1e20]
    if not len(values):
        raise InputError(f"{source.path}: the time column {column_name!r} is empty. {COUNT_INSTEAD}.")
    middle = float(np.median(values))

    def rate_hz(unit_us: float) -> float | None:
        return measured_rate_hz(_microseconds(values - middle, unit_us, 0))

    named = [unit for unit, word in UNIT_IN_NAME.items() if re.search(rf"\b(?:{word})\b", words_of(column_name))]
    stated = [layout.time_unit] if layout.time_unit else named
    for unit in stated or UNIT_US:
        unit_us = UNIT_US[unit]
        # Nanoseconds since a phone started can be as large as Unix microseconds, but then the rate is absurd.
        if YEAR_2000_US <= middle * unit_us < YEAR_2100_US and (stated or (rate_hz(unit_us) or 1) > 0.5):
            return "device" if layout.clock == "local" else "utc", _scaled(unit_us, 0)
    spreadsheet_day = YEAR_2000_US <= (middle - SPREADSHEET_DAY_OF_1970) * DAY_US < YEAR_2100_US
    if not stated and spreadsheet_day and np.ptp(values) < len(values) / MAX_RATE_HZ:
        return "utc" if layout.clock == "utc" else "device", _scaled(DAY_US, SPREADSHEET_DAY_OF_1970)
    low_hz, high_hz = (
        (layout.sample_rate_hz / 2, layout.sample_rate_hz * 2) if layout.sample_rate_hz else USUAL_RATES_HZ
    )
    fitting = stated or [unit for unit in UNIT_US if low_hz <= (rate_hz(UNIT_US[unit]) or 0) <= high_hz]
    if not fitting:
        raise InputError(
            f"{source.path}: the time column {column_name!r} starts at {values[0]:.15g}, which is no Unix time, and "
            f"its unit is unclear. Set time_unit. {COUNT_INSTEAD}."
        )
    origin = float(values[np.abs(values - middle) * UNIT_US[fitting[0]] <= MAX_DAYS * DAY_US].min(initial=middle))
    return "none", _scaled(UNIT_US[fitting[0]], origin)


def _scaled(unit_us: float, origin: float) -> Convert:
    return lambda frame: _microseconds(frame["number"].to_numpy(), unit_us, origin)


def _microseconds(values: FloatArray, unit_us: float, origin: float) -> IntArray:
    with np.errstate(over="ignore", invalid="ignore"):
        time_us = np.rint((values - origin) * unit_us)
        return np.where(np.abs(time_us) < 2.0**57, time_us.astype(np.int64), NO_TIME)


def words_of(name: str) -> str:
    """A column's name as lower-case words: `accelX (g)` is `accel x g`."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).casefold()
