"""From frames of rows to a recording: what is missing becomes a gap, and what is lost becomes a warning."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
import polars as pl

from wearable_assets.errors import InputError
from wearable_assets.readers.guards import check_rate, check_span
from wearable_assets.readers.rows.daylight_saving import SteadyClock
from wearable_assets.readers.rows.delimited import AXES
from wearable_assets.readers.rows.losses import BLANK, OVERLAPPING, STRAY_TIME, UNREADABLE, ZEROS, Losses
from wearable_assets.readers.rows.order import Placed, in_order
from wearable_assets.readers.rows.stamps import DAY_US, NO_TIME
from wearable_assets.readers.stream import MAX_DAYS, ClockKind, SampleStream
from wearable_assets.samples import US_PER_S, BoolArray, IntArray, Samples

FEW_DAMAGED_RUNS = 20
MANY_UNREADABLE = 100_000
LARGEST_VALUE = 1e30  # what is larger stays impossible, and finite as a float32


class RowSource(Protocol):
    """A file that gives frames of rows: `Delimited` or `Parquet`."""

    @property
    def path(self) -> Path: ...
    @property
    def place(self) -> str: ...
    def frames(self, losses: Losses, max_rows: float | None = None) -> Iterator[pl.DataFrame]: ...


@dataclass(frozen=True)
class Amended:
    """A source whose frames get new or changed columns."""

    source: RowSource
    columns: list[pl.Expr]

    @property
    def path(self) -> Path:
        return self.source.path

    @property
    def place(self) -> str:
        return self.source.place

    def frames(self, losses: Losses, max_rows: float | None = None) -> Iterator[pl.DataFrame]:
        return (frame.with_columns(self.columns) for frame in self.source.frames(losses, max_rows))


@dataclass(frozen=True)
class RowClock:
    """How rows get their times.

    times_us: from a frame and its rows' turns (0 for the first sample) to their times, `NO_TIME` where unreadable.
    counted: the times come from the turns, so they are in order already.
    paged: a device's own clock, which ignores daylight saving time but may step back a little between its pages.
    lone_us: a row whose time is this far from those of both its neighbours has a damaged time.
    """

    kind: ClockKind
    sample_rate_hz: float
    times_us: Callable[[pl.DataFrame, IntArray], IntArray]
    counted: bool = False
    paged: bool = False
    lone_us: int = MAX_DAYS * DAY_US


def counting_clock(kind: ClockKind, sample_rate_hz: float, start_us: int = 0) -> RowClock:
    """The clock of a file whose rows follow each other at the sample rate."""

    def times_us(_: pl.DataFrame, turns: IntArray) -> IntArray:
        return start_us + np.rint(turns * (US_PER_S / sample_rate_hz)).astype(np.int64)

    return RowClock(kind, sample_rate_hz, times_us, counted=True)


def first_frame(source: RowSource) -> pl.DataFrame:
    """The undamaged rows at the start of a file, from which its clock is worked out."""
    parts, rows = [], 0
    for frame in source.frames(Losses()):
        parts.append(frame.head(1 << 15).filter(~pl.col("damaged")))
        rows += len(frame)
        if rows >= 1 << 12:
            break
    if not rows:
        raise InputError(f"{source.path}: the file holds no samples. Download or export it from the device again.")
    if not len(frame := pl.concat(parts)):
        raise InputError(f"{source.path}: the first {rows:,} rows cannot be read as samples. Export the file again.")
    return frame


def recording_of(
    format_name: str,
    source: RowSource,
    clock: RowClock,
    *,
    per_g: float = 1.0,
    utc_offset_s: int | None = None,
    range_g: float | None = None,
    notes: tuple[str, ...] = (),
) -> SampleStream:
    """A recording whose every pass reads the file afresh."""
    check_rate(source.path, clock.sample_rate_hz)
    warnings = list(notes)

    def chunks() -> Iterator[Samples]:
        losses = Losses(source.place)
        parts = _placed(source, clock, per_g, losses)
        yield from in_order(source.path, parts if clock.counted else _mended(source.path, parts, clock, losses), losses)
        warnings[:] = [*notes, *losses.sentences()]

    return SampleStream(format_name, clock.sample_rate_hz, clock.kind, chunks, utc_offset_s, range_g, warnings)


def _placed(source: RowSource, clock: RowClock, per_g: float, losses: Losses) -> Iterator[Placed]:
    max_rows = MAX_DAYS * 86_400 * clock.sample_rate_hz * 1.01 + 1000  # with room for a header and a fast clock
    turn, kept, damaged_runs = -1, 0, 0
    for frame in source.frames(losses, max_rows):
        turns = turn + np.cumsum(frame["turns"].to_numpy())
        turn, places = int(turns[-1]), frame["place"].to_numpy()
        if clock.counted:
            check_span(source.path, turn / clock.sample_rate_hz)
        time_us = clock.times_us(frame, turns)
        x, y, z = (frame[axis].to_numpy() for axis in AXES)
        peak = np.maximum(np.maximum(np.abs(x), np.abs(y)), np.abs(z))
        damaged = frame["damaged"].to_numpy() | (time_us == NO_TIME)
        blank, zeros = np.isnan(peak) & ~damaged, (peak == 0) & ~damaged
        for why, rows in ((UNREADABLE, damaged), (BLANK, blank), (ZEROS, zeros)):
            losses.add(why, places[rows])
        good = ~(damaged | blank | zeros)
        kept += int(good.sum())
        damaged_runs += int((damaged[1:] & ~damaged[:-1]).sum())
        # Damage comes in a few runs. Bad rows all over are a form that we misunderstand, and the rest may be wrong too.
        if damaged_runs > max(FEW_DAMAGED_RUNS, kept / 50) or losses.counts[UNREADABLE] > max(kept, MANY_UNREADABLE):
            raise _unreadable(source, losses)
        if good.any():
            yield _picked(frame, time_us, good, per_g)
    if losses.counts[UNREADABLE] > kept:
        raise _unreadable(source, losses)
    if losses.counts[BLANK] and not kept:
        raise InputError(f"{source.path}: in every row, x, y or z is blank. Check the columns, or export it again.")


def _unreadable(source: RowSource, losses: Losses) -> InputError:
    return InputError(
        f"{source.path}, {source.place} {losses.first_places[UNREADABLE]:,}: {losses.counts[UNREADABLE]:,} rows from "
        "here on cannot be read. Each needs the header's cells, a time like the first row's, and a number for each "
        "axis; decimal commas between commas need quotes."
    )


def _picked(frame: pl.DataFrame, time_us: IntArray, good: BoolArray, per_g: float) -> Placed:
    if not good.all():
        frame, time_us = frame.filter(good), time_us[good]
    xyz = np.empty((len(frame), 3), np.float32)
    for column, axis in enumerate(AXES):
        xyz[:, column] = np.clip(frame[axis].to_numpy() / per_g, -LARGEST_VALUE, LARGEST_VALUE)
    temperature_c, light_lux = (
        frame[role].cast(pl.Float32).to_numpy(writable=True) if role in frame.columns else None
        for role in ("temperature", "light")
    )
    samples = Samples(time_us, xyz, np.zeros(len(frame), bool), temperature_c, light_lux)
    return Placed(samples, frame["place"].to_numpy())


def _mended(path: Path, parts: Iterator[Placed], clock: RowClock, losses: Losses) -> Iterator[Placed]:
    """Times as they are written, without stray ones, changes of daylight saving time or overlapping pages."""
    wall_clock, latest_us = SteadyClock(path, losses), NO_TIME
    for samples, places in parts:
        time_us = samples.time_us
        if len(time_us) > 2 and np.ptp(time_us) > clock.lone_us:
            far = np.abs(np.diff(time_us)) > clock.lone_us
            stray = np.append(True, far) & np.append(far, True)
            stray &= np.abs(time_us - np.median(time_us)) > clock.lone_us
            losses.add(STRAY_TIME, places[stray])
            samples, places = samples[~stray], places[~stray]
        if clock.kind == "device" and not clock.paged and len(samples):
            steady_us = wall_clock.steady(samples.time_us, places)
            samples = Samples(steady_us, samples.xyz, samples.filled, samples.temperature_c, samples.light_lux)
        if clock.paged and len(samples):
            # Sorting would shuffle two stretches of signal together.
            reached_us = np.maximum.accumulate(np.append(latest_us, samples.time_us))
            latest_us = reached_us[-1]
            behind = (samples.time_us <= reached_us[:-1]) & (samples.time_us + US_PER_S > reached_us[:-1])
            if behind.any():
                losses.add(OVERLAPPING, places[behind])
                samples, places = samples[~behind], places[~behind]
        yield Placed(samples, places)
