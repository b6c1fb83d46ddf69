"""WitMotion's binary logs: no header, only packets of one size that begin with the byte 55 and a type.

A packet of 11 bytes holds one sensor's reading or the clock, and a checksum. One of 28 holds all of them, unchecked,
and one of 20 is the same without the clock.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import chain
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from wearable_assets.errors import InputError
from wearable_assets.readers.byte_stream import leading_bytes, pieces
from wearable_assets.readers.rows.clocks import is_coarse, measured_rate_hz
from wearable_assets.readers.rows.losses import Losses
from wearable_assets.readers.rows.stamps import NO_TIME
from wearable_assets.readers.rows.stream import RowClock, counting_clock, first_frame, recording_of
from wearable_assets.readers.stream import Reader, SampleStream
from wearable_assets.samples import US_PER_S, IntArray
from wearable_assets.study.layout import TableLayout

CLOCK, ACCELERATION, ALL_SENSORS = 0x50, 0x51, 0x61
LEVELS_PER_G, RANGE_G = 2048, 16.0
NOT_BEFORE = date(2010, 1, 1)  # a clock that was never set counts from 2000
HEAD_BYTES = 1 << 16
# A packet counts if another follows it. The last one before damage may have lost its end.
RUNS = {
    size: re.compile(rb"(?s)\x55%b.{%d}(?:\x55%b.{%d})*(?=\x55|\Z)" % ((kinds, size - 2) * 2))
    for size, kinds in ((11, rb"[\x50-\x5f]"), (28, rb"\x61"), (20, rb"[\x61\x71]"))
}

Packets = NDArray[np.uint8]


def open_witmotion(path: Path, layout: TableLayout) -> SampleStream:
    """Open a log. Of the layout, only the rate is used, for a log that has no clock."""
    source = PacketLog(path, _packet_size(leading_bytes(path, HEAD_BYTES)) or 11)
    head = first_frame(source)
    time_us = head["time_us"].to_numpy()
    has_clock = np.mean(time_us != NO_TIME) > 0.5 and not is_coarse(time_us)
    if has_clock and (rate_hz := measured_rate_hz(time_us)):
        lone_us = round(max(1, 5 / rate_hz) * US_PER_S)
        clock = RowClock("device", rate_hz, lambda frame, _: frame["time_us"].to_numpy(), paged=True, lone_us=lone_us)
    elif layout.sample_rate_hz:
        clock = counting_clock("none", layout.sample_rate_hz)
        source = replace(source, sample_bytes=float(np.median(np.diff(head["place"].to_numpy(), prepend=-source.size))))
    else:
        raise InputError(
            f"{path}: this WitMotion log has no clock that runs, so it does not show its rate. Set sample_rate_hz in "
            "[recordings.table] to the output rate that the device was given."
        )
    return replace(recording_of("witmotion", source, clock, range_g=RANGE_G), not_before=NOT_BEFORE)


def _packet_size(head: bytes) -> int | None:
    """The size of the packets that make up most of a file's first bytes, apart from blank memory."""
    covered = {size: sum(len(run) for run in RUNS[size].findall(head) if len(run) > 2 * size) for size in RUNS}
    size = max(covered, key=covered.__getitem__)
    return size if covered[size] > (len(head) - head.count(0) - head.count(255)) / 2 else None


@dataclass(frozen=True)
class PacketLog:
    """A log as frames of rows, like `Delimited`.

    sample_bytes: the bytes from one sample to the next. Without a clock, they tell how many samples damage took.
    """

    path: Path
    size: int
    sample_bytes: float | None = None
    place = "byte"

    def frames(self, losses: Losses, max_rows: float | None = None) -> Iterator[pl.DataFrame]:
        before = np.zeros((1, self.size), np.uint8)
        last_place = last_skipped = count = 0
        has_samples = False
        for packets, places in self._packets(losses):
            skipped = places - self.size * (count + np.arange(len(packets)))
            is_sample = packets[:, 1] == (ACCELERATION if self.size == 11 else ALL_SENSORS)
            previous = np.concatenate([before, packets[:-1]])[is_sample]
            before, count = packets[-1:], count + len(packets)
            if not is_sample.any():
                continue
            packets, places, skipped = packets[is_sample], places[is_sample], skipped[is_sample]
            after_damage = np.diff(skipped, prepend=last_skipped) > 0
            by_size = np.rint(np.diff(places, prepend=last_place) / (self.sample_bytes or np.inf)).astype(np.int64)
            last_place, last_skipped, has_samples = places[-1], skipped[-1], True
            words = packets[:, 2:10].copy().view("<i2")
            columns = {axis: words[:, index] / LEVELS_PER_G for index, axis in enumerate("xyz")}
            if self.size == 11:
                columns["temperature"] = words[:, 3] / 100
                # After damage, the clock packet before a sample may belong to an earlier one.
                time_us = np.where((previous[:, 1] == CLOCK) & ~after_damage, _times_us(previous[:, 2:10]), NO_TIME)
            else:
                time_us = _times_us(packets[:, 20:]) if self.size == 28 else np.full(len(packets), NO_TIME)
            turns = np.where(after_damage, np.maximum(by_size, 1), 1)
            yield pl.DataFrame(columns | {"time_us": time_us, "place": places, "turns": turns}).with_columns(
                damaged=False
            )
        if not has_samples:
            raise InputError(
                f"{self.path}: this WitMotion log holds no acceleration. Turn on that output of the device."
            )

    def _packets(self, losses: Losses) -> Iterator[tuple[Packets, IntArray]]:
        """The sound packets, a row each, with their offsets in the file."""
        buffer, offset, content_bytes, sound_bytes = b"", 0, 0, 0
        warnings: list[str] = []
        for piece in chain(pieces(self.path, warnings), [b""]):
            if content := len(piece.rstrip(b"\0\xff")):  # blank memory at the end is no damage
                content_bytes = offset + len(buffer) + content
            buffer += piece
            runs = [np.arange(*run.span(), self.size) for run in RUNS[self.size].finditer(buffer)]
            starts = np.concatenate([np.empty(0, np.int64), *runs])
            starts = starts[starts + self.size < len(buffer)] if piece else starts
            used = max(int(starts[-1]) + self.size if len(starts) else 0, len(buffer) - self.size)
            packets = np.frombuffer(buffer, np.uint8)[starts[:, None] + np.arange(self.size)]
            if self.size == 11:
                sound = packets[:, :10].sum(axis=1, dtype=np.uint8) == packets[:, 10]
                packets, starts = packets[sound], starts[sound]
            if len(packets):
                content_bytes = max(content_bytes, offset + int(starts[-1]) + self.size)
                yield packets, offset + starts
            buffer, offset, sound_bytes = buffer[used:], offset + used, sound_bytes + packets.size
        if lost := content_bytes - sound_bytes:
            shifted = " The log has no clock, so later times rest on the size of the damage." * bool(self.sample_bytes)
            warnings.append(f"The file is cut short or damaged: {lost:,} bytes are no whole packets.{shifted}")
        for warning in warnings:
            losses.note(warning, warning)


def _times_us(clocks: Packets) -> IntArray:
    """From rows of year − 2000, month, day, hour, minute, second and two bytes of ms. `NO_TIME` where impossible."""
    year, month, day, hour, minute, second, low, high = clocks.astype(np.int64).T
    days = ((year + 30) * 12 + month - 1).astype("M8[M]").astype("M8[D]").astype(np.int64) + day - 1
    millis = low + 256 * high
    is_date = (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    possible = is_date & (hour < 24) & (minute < 60) & (second < 60) & (millis < 1000)
    return np.where(possible, (((days * 24 + hour) * 60 + minute) * 60 + second) * US_PER_S + millis * 1000, NO_TIME)


READER = Reader("witmotion", (), lambda head: _packet_size(head) is not None, open_witmotion, takes_layout=True)
