"""A column of time stamps, converted in bulk."""

from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from wearable_assets.parsing.dates import DateOrder, WrittenTime, parse_date, readings, split_stamp
from wearable_assets.parsing.text import PADDING
from wearable_assets.samples import US_PER_S, IntArray

NO_TIME = np.iinfo(np.int64).min
DAY_US = 86_400 * US_PER_S


class Times(NamedTuple):
    """Microseconds since 1970, `NO_TIME` where a stamp is unreadable; and whether they carry a zone."""

    time_us: IntArray
    zoned: bool


def minutes_and_seconds(stamps: pl.Series) -> tuple[list[WrittenTime | None], IntArray, np.ndarray]:
    """The distinct minutes, each stamp's index among them, and its seconds (NaN if unreadable).

    Thousands of stamps share a minute. So the seconds are cut out and converted in bulk, and the rest, where all the
    variety is, is read once in Python.
    """
    stamp = pl.col("stamp").fill_null("").str.strip_chars(PADDING)
    if not stamps.head(20).str.contains(r"\d\d:\d\d:|[ T]\d\d?:\d").any():  # 12.08.39 and 120839
        stamp = stamp.str.replace(r"([ T_])(\d\d?)[.\-](\d\d)[.\-](\d\d)", "$1$2:$3:$4")
        stamp = stamp.str.replace(r"([ T_])(\d\d)(\d\d)(\d\d)", "$1$2:$3:$4")
    rest = pl.col("field_2").fill_null("00")
    keys = pl.col("field_0", "field_1", "ending")
    frame = (
        pl.LazyFrame({"stamp": stamps})
        .select(stamp.str.splitn(":", 3).struct.unnest())
        .with_columns(ending=rest.str.strip_chars_start("0123456789.,:"))
        .select(keys, seconds=rest.str.strip_suffix(pl.col("ending")))
        .with_columns(changes=pl.any_horizontal(keys.ne_missing(keys.shift(1))))
        .collect(engine="in-memory")
    )
    seconds = frame["seconds"].cast(pl.Float64, strict=False)
    if seconds.null_count():
        seconds = frame["seconds"].str.replace(":", ".", literal=True).str.replace(",", ".", literal=True)
        seconds = seconds.cast(pl.Float64, strict=False)
    changes = frame["changes"].to_numpy().copy()
    changes[:1] = True
    runs = [row[:3] for row in frame[np.flatnonzero(changes)].rows()]
    distinct = {key: index for index, key in enumerate(dict.fromkeys(runs))}
    index = np.array([distinct[key] for key in runs], np.int64)[np.cumsum(changes) - 1]
    return [_minute(*key) for key in distinct], index, seconds.to_numpy()


def _minute(date_and_hour: str, minute: str | None, ending: str) -> WrittenTime | None:
    return None if minute is None else split_stamp(f"{date_and_hour}:{minute:0>2} {ending}")


def parse_stamps(stamps: pl.Series, order: DateOrder, zoned: bool | None = None) -> Times:
    """A column of text or Datetime. Stamps that are not as `zoned` (by default, as most are) are unreadable."""
    if isinstance(stamps.dtype, pl.Datetime):
        return Times(stamps.dt.epoch("us").fill_null(NO_TIME).to_numpy(), stamps.dtype.time_zone is not None)
    minutes, index, seconds = minutes_and_seconds(stamps)
    if zoned is None:
        zoned = bool(np.array([m is not None and m.offset_s is not None for m in minutes])[index].mean() > 0.5)
    starts_us = np.full(len(minutes), NO_TIME)
    for position, minute in enumerate(minutes):
        if minute and (minute.offset_s is not None) == zoned and (day := parse_date(minute.day, order)):
            starts_us[position] = midnight_us(day) + (int(minute.of_day_s) - (minute.offset_s or 0)) * US_PER_S
    starts_us = starts_us[index]
    readable = (starts_us != NO_TIME) & (seconds < 61)
    within_us = np.rint(np.where(readable, seconds, 0) * US_PER_S).astype(np.int64)
    return Times(np.where(readable, starts_us + within_us, NO_TIME), zoned)


def days_in(stamps: pl.Series) -> list[str]:
    """The dates of a column of text, as they are written, in the order in which they first appear."""
    minutes = minutes_and_seconds(stamps)[0]
    return list(dict.fromkeys(minute.day for minute in minutes if minute and readings(minute.day)))


def stamps_of(frame: pl.DataFrame) -> pl.Series:
    """A frame's stamps, with their dates if those have a column of their own."""
    if "date" not in frame.columns:
        return frame["stamp"]
    return frame["date"] + " " + frame["stamp"].str.strip_chars(PADDING)


def midnight_us(day: date) -> int:
    """The start of a day in microseconds since 1970."""
    return (day - date(1970, 1, 1)).days * DAY_US
