"""A stream that the monitor stored, as samples in the order of time.

The monitor and the refresh both get their samples from `Backlog`, which is why their alarms agree.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from wearable_assets.errors import InputError
from wearable_assets.readers.guards import GRAVITY_IN
from wearable_assets.readers.journal import Stored, entries
from wearable_assets.readers.raproto import NOT_BEFORE, accelerations
from wearable_assets.readers.rows.clocks import measured_rate_hz
from wearable_assets.readers.stream import SampleStream
from wearable_assets.samples import CHUNK_SAMPLES, BoolArray, IntArray, Samples, concatenate

FORMAT = "live"
RATE_FROM_SAMPLES = 4096
FEWEST_FOR_A_RATE = 100
USUAL_RATE_HZ = 50.0  # of a watch that sent too little to show its own
_ROW = np.dtype([("time_us", np.int64), ("late", np.bool_), ("start", np.int64), ("xyz", np.float32, 3)])


@dataclass(order=True)
class Run:
    """Entries that follow each other both in a file and in time. The first fields are of the next one to be read."""

    first_us: int
    name: str
    start: int
    received_us: int
    end: int
    newest_first_us: int


@dataclass
class Backlog:
    """The entries of a wrist's journals that have not been read yet. It holds where they lie, and not their samples.

    Of samples with one time, the first to have come in time counts.

    read_us: the last sample that was given out.
    """

    read_us: int = 0
    runs: list[Run] = field(default_factory=list)
    _growing: Run | None = None
    _held: np.ndarray = field(default_factory=lambda: np.empty(0, _ROW))

    def add(self, name: str, stored: Stored) -> None:
        """Notes the newest entry of the journal with this file name."""
        entry, run = stored.entry, self._growing
        if entry.last_us <= self.read_us:
            return
        if run and (run.name, run.end) == (name, stored.start) and entry.first_us >= run.newest_first_us:
            run.end, run.newest_first_us = stored.end, entry.first_us
        else:
            self._growing = Run(entry.first_us, name, stored.start, entry.received_us, stored.end, entry.first_us)
            heapq.heappush(self.runs, self._growing)

    def read(self, folder: Path) -> tuple[Samples, BoolArray]:
        """Reads the earliest entry. Gives the samples that no other entry comes before, and which of them came late."""
        run = self.runs[0]
        found = (each for each in entries(folder / run.name, run.start) if each.start < run.end)
        stored = next(found, None)
        if following := next(found, None) if stored and stored.end < run.end else None:
            run.first_us, run.received_us = following.entry.first_us, following.entry.received_us
            run.start = following.start
            heapq.heapreplace(self.runs, run)
        elif heapq.heappop(self.runs) is self._growing:
            self._growing = None
        rows = np.concatenate([self._held, _rows(stored)]) if stored else self._held
        rows = rows[np.lexsort((rows["start"], rows["late"], rows["time_us"]))]
        rows = rows[rows["time_us"] > np.maximum(np.append(0, rows["time_us"][:-1]), self.read_us)]
        ready = np.searchsorted(rows["time_us"], self.runs[0].first_us) if self.runs else len(rows)
        rows, self._held = rows[:ready], rows[ready:].copy()
        self.read_us = int(rows["time_us"].max(initial=self.read_us))
        return Samples(rows["time_us"].copy(), rows["xyz"].copy(), np.zeros(len(rows), np.bool_)), rows["late"]


def _rows(stored: Stored) -> np.ndarray:
    values = np.array([sample[1:] for sample in accelerations(stored.entry.message)]).reshape(-1, 4)
    rows = np.empty(len(values), _ROW)
    rows["time_us"], rows["xyz"], rows["start"] = values[:, 0], values[:, 1:] / GRAVITY_IN["m/s2"], stored.start
    rows["late"] = rows["time_us"] <= stored.entry.closed_us
    return rows


def watch_of(stored: Stored) -> str:
    return accelerations(stored.entry.message)[0][0]


def _rate_hz(path: Path) -> float:
    time_us: list[int] = []
    for stored in entries(path):
        time_us += [sample[1] for sample in accelerations(stored.entry.message)]
        if len(time_us) >= RATE_FROM_SAMPLES:
            break
    return (len(time_us) >= FEWEST_FOR_A_RATE and measured_rate_hz(np.array(time_us))) or USUAL_RATE_HZ


def open_journal(path: Path) -> SampleStream:
    """Open a journal, which may be growing. Each pass reads it as far as it is written by then."""
    if (first := next(entries(path), None)) is None:
        raise InputError(f"{path}: the file is damaged, and holds no whole message. Restore it from a backup.")
    warnings: list[str] = []
    late: list[tuple[int, int]] = []

    def chunks() -> Iterator[Samples]:
        backlog, end, damaged_bytes = Backlog(), 0, 0
        for stored in entries(path):
            backlog.add(path.name, stored)
            end, damaged_bytes = stored.end, damaged_bytes + stored.start - end
        late.clear()
        parts, held, late_samples, was_late = [], 0, 0, False
        while backlog.runs:
            samples, is_late = backlog.read(path.parent)
            if len(samples):
                _note_late(late, samples.time_us, is_late, was_late)
                parts.append(samples)
                held, late_samples, was_late = held + len(samples), late_samples + int(is_late.sum()), bool(is_late[-1])
            if parts and (held >= CHUNK_SAMPLES or not backlog.runs):
                yield concatenate(parts)
                parts, held = [], 0
        warnings.clear()
        if damaged_bytes:
            warnings.append(f"{damaged_bytes:,} bytes are damaged, and their messages are lost. Check the disk.")
        if late_samples:
            warnings.append(
                f"{late_samples:,} samples came after the monitor had gone on without them. The stroke alarm leaves "
                "them out, as it did on the ward, and all other methods use them."
            )

    return SampleStream(
        FORMAT,
        _rate_hz(path),
        "utc",
        chunks,
        warnings=warnings,
        device_serial=watch_of(first),
        not_before=NOT_BEFORE,
        late=late,
    )


def _note_late(stretches: list[tuple[int, int]], time_us: IntArray, late: BoolArray, continues: bool) -> None:
    """Adds the stretches that hold the late samples and no others."""
    for first, end in np.flatnonzero(np.diff(late, prepend=False, append=False)).reshape(-1, 2):
        start_us = stretches.pop()[0] if continues and first == 0 else int(time_us[first])
        stretches.append((start_us, int(time_us[end - 1]) + 1))
