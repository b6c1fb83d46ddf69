"""A visit's device files, opened and put in the order of time."""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numba import njit

from wearable_assets.errors import InputError
from wearable_assets.preprocess.clocks import zone_offset_s
from wearable_assets.readers.detect import open_recording
from wearable_assets.readers.formats import is_device_format
from wearable_assets.readers.guards import guarded
from wearable_assets.readers.stream import SampleStream
from wearable_assets.samples import US_PER_S, WRISTS, FloatArray, IntArray, Samples, Wrist
from wearable_assets.study.order import natural_key
from wearable_assets.study.visit import RecordingFile, Visit

_STARTED_TOGETHER_US = 600 * US_PER_S  # less than any two zones differ by


class SamplesDigest:
    """A hash of accelerations that is the same for any chunks, clock, file name or container.

    Values count in steps of 5 mg whose edges lie halfway between two whole mg. An export that rounds to 1 mg then has
    the digest of its original.
    """

    def __init__(self) -> None:
        self._hash = hashlib.sha256()

    def add(self, xyz: FloatArray) -> None:
        steps = np.empty(xyz.size, np.int16)
        _to_steps(np.require(xyz, np.float32, ["C", "W"]).reshape(-1), steps)
        self._hash.update(steps.data)

    def __str__(self) -> str:
        return self._hash.hexdigest()


@njit(cache=True)
def _to_steps(values_g: FloatArray, steps: IntArray) -> None:
    for i in range(len(steps)):
        step = np.floor(values_g[i] * np.float32(200) - np.float32(0.1))
        steps[i] = np.int32(min(max(step, np.float32(-32_768)), np.float32(32_767)))


@dataclass(frozen=True, kw_only=True)
class ArrayFile(RecordingFile):
    """Samples in memory, which stand in for a device file."""

    stream: SampleStream


@dataclass(frozen=True)
class WristFile:
    """One wrist of one file.

    utc_offset_s: the offset that its header states, or the header of a file that was started with it.
    copy_of: the earlier file with the very same samples, for a file that has no clock to tell so.
    peeked: the first sample, if `peek` has read it.
    """

    file: RecordingFile
    wrist: Wrist
    recording: SampleStream
    utc_offset_s: int | None
    copy_of: str | None = None
    peeked: Samples | None = None

    @classmethod
    def open(cls, file: RecordingFile, wrist: Wrist) -> "WristFile":
        with _naming(file):
            if isinstance(file, ArrayFile):
                recording = guarded(file.path, file.stream, None)
            else:
                recording = open_recording(file.path, file.layout, wrist if file.wrist == "both" else None)
        return cls(file, wrist, recording, recording.utc_offset_s)

    @classmethod
    def of(cls, visit: Visit, file: RecordingFile, wrist: Wrist) -> "WristFile":
        """As `open`, with one more remedy for a table that may only lie beside the wrist's recording."""
        try:
            return cls.open(file, wrist)
        except InputError as error:
            beside = any(other.wrist == file.wrist and other != file for other in visit.files)
            if not beside or not file.path.name.lower().endswith((".csv", ".tsv")):
                raise
            raise InputError(f"{error} If it is no recording, name it under `ignore` in [[recordings]].") from error

    def chunks(self) -> Iterator[Samples]:
        with _naming(self.file):
            yield from self.recording.chunks()

    def warnings(self) -> list[str]:
        """The reader's, without the file's name."""
        names = (f"{self.file.path}: ", f"{self.file.path.name}: ")
        texts = (text.removeprefix(names[0]).removeprefix(names[1]) for text in self.recording.warnings)
        found = list(dict.fromkeys(_renamed(text, self.file) for text in texts))
        if self.recording.utc_is_assumed and zone_offset_s(self.first_us, self.file.timezone):
            found.append(
                "Its times are Unix numbers and were read as UTC, but OmGui and others write the device's wall clock "
                f'that way. Set clock = "utc" in [recordings.table], or clock = "local" for {self.file.timezone}.'
            )
        return found

    def peek(self) -> "WristFile":
        """The file with its first sample read, for a caller that wants no more. It saves `head` a second opening."""
        return replace(self, peeked=next(self.chunks())[np.arange(1)])

    @cached_property
    def head(self) -> Samples:
        """The first sample. It is read through a second opening, which keeps its warnings to itself."""
        return self.peeked or WristFile.open(self.file, self.wrist).peek().head

    @cached_property
    def digest(self) -> str:
        digest = SamplesDigest()
        for chunk in WristFile.open(self.file, self.wrist).chunks():
            digest.add(chunk.xyz)
        return str(digest)

    @property
    def first_us(self) -> int:
        """The first sample, on the file's own clock."""
        return int(self.head.time_us[0])

    def begins_like(self, other: "WristFile") -> bool:
        return np.allclose(self.head.xyz, other.head.xyz, rtol=0, atol=0.001)


def visit_sources(visit: Visit) -> dict[Wrist, list[WristFile]]:
    """The files of each wrist that has any, in order. No more than their first samples are read."""
    sources = [
        WristFile.of(visit, file, wrist) for wrist in WRISTS for file in visit.files if file.wrist in (wrist, "both")
    ]
    return arranged(visit, sources)


def arranged(visit: Visit, sources: Sequence[WristFile]) -> dict[Wrist, list[WristFile]]:
    """A visit's opened files by wrist and in order. Files that cannot be placed beside each other are refused."""
    sources = [replace(source, utc_offset_s=_stated_offset_s(source, sources)) for source in sources]
    wrists = {
        wrist: _in_time_order(own) for wrist in WRISTS if (own := [each for each in sources if each.wrist == wrist])
    }
    undated = [source for source in sources if source.recording.clock == "none"]
    if visit.start_time is None and 0 < len(undated) < len(sources):
        raise InputError(
            f"{undated[0].file.source_path}: it has no clock, but the other wrist has one. "
            "Give the time of its first sample as the visit's start_time."
        )
    return wrists


def _in_time_order(sources: Sequence[WristFile]) -> list[WristFile]:
    """By their clocks, with a device's own file before its export. Files with no clock go by name."""
    by_name = sorted(sources, key=lambda source: natural_key(source.file.source_path))
    if len(by_name) == 1:
        return by_name
    unclocked = [source for source in by_name if source.recording.clock == "none"]
    if len(unclocked) == len(by_name):
        return [_marked_if_copy(source, by_name[:place]) for place, source in enumerate(by_name)]
    if unclocked:
        raise InputError(
            f"{unclocked[0].file.source_path}: it has no clock, so it cannot be placed among the "
            f"{unclocked[0].wrist} wrist's files that have one. Give it a time column, or a visit of its own."
        )

    wall_clock_us = [source.first_us for source in by_name if source.recording.clock == "device"]

    def place(source: WristFile) -> tuple[int, bool]:
        offset_s = source.utc_offset_s
        if source.recording.clock == "utc":
            offset_s = 0
        elif offset_s is None:
            # One offset for all, since the parts of a split recording run on through a change of the clocks.
            offset_s = zone_offset_s(min(wall_clock_us), source.file.timezone)
        return source.first_us // US_PER_S - offset_s, not is_device_format(source.recording.format)

    return sorted(by_name, key=place)


def _stated_offset_s(source: WristFile, others: Sequence[WristFile]) -> int | None:
    """An export drops the offset, and so does a cut .gt3x.

    Placed by the study's zone, such a file could land hours from its original, or from the other wrist.
    """
    if source.utc_offset_s is not None or source.recording.clock != "device":
        return source.utc_offset_s
    stated = []
    for other in others:
        if (offset_s := other.utc_offset_s) is not None:
            # Software may export a file that is in UTC as it is, or on the wearer's clock.
            readings = [(0, 0), (offset_s, offset_s)] if other.recording.clock == "utc" else [(0, offset_s)]
            stated += [(abs(other.first_us + shift_s * US_PER_S - source.first_us), own) for shift_s, own in readings]
    return min(stated)[1] if stated and min(stated)[0] < _STARTED_TOGETHER_US else None


def _marked_if_copy(source: WristFile, earlier: Sequence[WristFile]) -> WristFile:
    for other in earlier:
        if source.begins_like(other) and source.digest == other.digest:
            return replace(source, copy_of=other.file.source_path)
    return source


def _renamed(message: str, file: RecordingFile) -> str:
    return message.replace(str(file.path), file.source_path) if file.path.parent.parts else message


@contextmanager
def _naming(file: RecordingFile) -> Iterator[None]:
    """Has errors name the file as users know it."""
    try:
        yield
    except InputError as error:
        for name in (str(file.path), file.path.name):
            if str(error).startswith(name):
                raise InputError(file.source_path + _renamed(str(error).removeprefix(name), file)) from error
        raise InputError(f"{file.source_path}: {_renamed(str(error), file)}") from error
