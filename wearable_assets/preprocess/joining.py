"""The stage that reads a visit's files and joins them into one stream a wrist, in UTC and trimmed."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, permutations
from typing import Any

import numpy as np

from wearable_assets.errors import InputError
from wearable_assets.preprocess.clocks import UNDATED_START, instant_us, local_text, offset_text, zone_offset_s
from wearable_assets.preprocess.sample_rows import sample_rows
from wearable_assets.preprocess.sources import SamplesDigest, WristFile, visit_sources
from wearable_assets.preprocess.tables import DEVICE_REPORTS, RECORDINGS
from wearable_assets.readers.durations import duration_text
from wearable_assets.readers.stream import MAX_DAYS
from wearable_assets.samples import CHUNK_SAMPLES, US_PER_S, Samples, concatenate
from wearable_assets.section import Section
from wearable_assets.stages.inputs import VisitData
from wearable_assets.stages.stage import Note, Output
from wearable_assets.study.visit import Visit

_NEVER_US = 2**62
_SAME_RATE = 0.05
_SPLIT_SLACK_US = 60 * US_PER_S


@dataclass
class _Span:
    """The first and last instant seen so far."""

    first_us: int | None = None
    last_us: int | None = None

    def add(self, samples: Samples) -> None:
        first_us, last_us = int(samples.time_us[0]), int(samples.time_us[-1])
        self.first_us = first_us if self.first_us is None else min(first_us, self.first_us)
        self.last_us = last_us if self.last_us is None else max(last_us, self.last_us)

    @property
    def seconds(self) -> float:
        return 0 if self.first_us is None or self.last_us is None else (self.last_us - self.first_us) / US_PER_S


@dataclass
class _Reading:
    """What has become of one file. `shift_us` takes its own clock to UTC."""

    source: WristFile
    shift_us: int = 0
    whole: _Span = field(default_factory=_Span)
    used: _Span = field(default_factory=_Span)
    overlap: _Span = field(default_factory=_Span)
    overlaps: str | None = None
    doubt: str | None = None
    samples: int = 0
    has_temperature: bool = False
    digest: SamplesDigest = field(default_factory=SamplesDigest)

    @property
    def name(self) -> str:
        return self.source.file.source_path

    @property
    def rate_hz(self) -> float:
        return self.source.recording.sample_rate_hz

    def use(self, chunk: Samples) -> None:
        self.used.add(chunk)
        self.samples += len(chunk) - int(np.count_nonzero(chunk.filled))
        if not self.has_temperature and chunk.temperature_c is not None:
            self.has_temperature = not np.isnan(chunk.temperature_c).all()

    def warnings(self) -> list[str]:
        found = self.source.warnings() + ([self.doubt] if self.doubt else [])
        if self.source.copy_of:
            found.append(f"It is the same recording as {self.source.copy_of} and counts once. Remove one of them.")
        elif self.overlaps and self.used.first_us is None:
            found.append(
                f"It lies wholly within the time of {self.overlaps} and is left out. Is it a copy or an export?"
            )
        elif self.overlaps and self.overlap.seconds:
            length = duration_text(self.overlap.seconds + 1 / self.rate_hz)
            found.append(f"Its first {length} overlap {self.overlaps} and count once, from that file.")
        return found

    def record(self, visit: Visit) -> dict[str, Any]:
        recording, used = self.source.recording, self.used
        return {
            "wrist": self.source.wrist,
            "source_path": self.name,
            "sha256": self.source.file.sha256,
            "format": recording.format,
            "sample_rate_hz": float(self.rate_hz),
            "samples": self.samples,
            "clock_known": recording.clock != "none" or visit.start_time is not None,
            "start_time": used.first_us,
            "end_time": used.last_us,
            "skipped_s": None if used.first_us is None else _Span(self.whole.first_us, used.first_us).seconds,
            "utc_offset_s": -self.shift_us // US_PER_S if recording.clock == "device" else None,
            "range_g": recording.range_g,
            "has_temperature": self.has_temperature,
            "samples_digest": self.source.digest if self.source.copy_of else str(self.digest),
            "warnings": "\n".join(self.warnings()) or None,
            "device_serial": recording.device_serial,
            "noise_mg": None,
            "resolution_mg": None,
        }

    def reports(self) -> Iterator[dict[str, Any]]:
        """Rows of `device_reports`, for the part of the file that is used."""
        recording, first_us, last_us = self.source.recording, self.used.first_us, self.used.last_us
        if first_us is None or last_us is None:
            return
        stretches = [(start_us, end_us, "impossible") for start_us, end_us in recording.impossible]
        for (start_us, worn), (end_us, _) in pairwise([*recording.wear_sensor, (_NEVER_US, False)]):
            stretches.append((start_us, end_us, "contact" if worn else "no_contact"))
        for start_us, end_us, report in stretches:
            start_us, end_us = max(start_us + self.shift_us, first_us), min(end_us + self.shift_us, last_us)
            if start_us < end_us:
                yield {"wrist": self.source.wrist, "start_time": start_us, "end_time": end_us, "report": report}
        for start_us, end_us in recording.late:
            shifted = {"start_time": start_us + self.shift_us, "end_time": end_us + self.shift_us}
            yield {"wrist": self.source.wrist, **shifted, "report": "late"}


def read_visit(data: VisitData, settings: Section) -> Iterator[Output]:
    visit = data.visit
    wrists = {wrist: list(map(_Reading, sources)) for wrist, sources in visit_sources(visit).items()}
    readings = [reading for of_wrist in wrists.values() for reading in of_wrist]
    span = _Span()
    for wrist, of_wrist in wrists.items():
        for chunk in _merged(_joined(visit, of_wrist, span)):
            yield sample_rows(wrist, chunk)
    _doubt_offsets(readings)
    yield RECORDINGS.rows([reading.record(visit) for reading in readings])
    yield DEVICE_REPORTS.rows([report for reading in readings for report in reading.reports()])
    for message in dict.fromkeys(f"{reading.name}: {text}" for reading in readings for text in reading.warnings()):
        yield Note(message, warning=True)


def _joined(visit: Visit, readings: Sequence[_Reading], visit_span: _Span) -> Iterator[Samples]:
    """One wrist's samples. Where files overlap, the one that began first counts."""
    from_us, until_us = _limits_us(visit)
    early_us, late_us = (round(margin_s * US_PER_S) for margin_s in visit.margins_s)
    start_us = -_NEVER_US if from_us is None else from_us - early_us
    end_us = _NEVER_US if until_us is None else until_us + late_us
    before: _Reading | None = None
    last_used: _Reading | None = None
    for reading in readings:
        if reading.source.copy_of:
            continue
        taken_us = -_NEVER_US
        if last_used and last_used.used.last_us is not None:
            # The journals of a stream never overlap, and the monitor has used every sample of each.
            apart_us = 1 if reading.source.file.grows else round(US_PER_S / last_used.rate_hz / 2)
            taken_us = last_used.used.last_us + apart_us
        for chunk in _in_utc(visit, reading, before):
            if before is None and reading.whole.first_us is not None:
                skip_us = round(reading.source.file.skip_first_s * US_PER_S)
                start_us = max(start_us, min(reading.whole.first_us + skip_us, _NEVER_US))
            start, end, new = np.searchsorted(chunk.time_us, [start_us, end_us, taken_us])
            if last_used and start < min(new, end):
                reading.overlap.add(chunk[start : min(new, end)])
                reading.overlaps = last_used.name
            if len(chunk := chunk[max(start, new) : end]):
                _require_one_rate(reading, last_used)
                reading.use(chunk)
                visit_span.add(chunk)
                _require_length_within_limit(visit, reading, visit_span)
                yield chunk
        before = reading
        if reading.used.last_us is not None:
            last_used = reading
    if last_used is None:
        raise InputError(_nothing_left(visit, readings))


def _limits_us(visit: Visit) -> list[int | None]:
    return [None if time is None else instant_us(time, visit.timezone) for time in (visit.start_time, visit.end_time)]


def _in_utc(visit: Visit, reading: _Reading, before: _Reading | None) -> Iterator[Samples]:
    for chunk in reading.source.chunks():
        if reading.whole.first_us is None:
            reading.shift_us = _shift_us(visit, reading.source, int(chunk.time_us[0]), before)
        chunk = replace(chunk, time_us=chunk.time_us + reading.shift_us)
        reading.whole.add(chunk)
        reading.digest.add(chunk.xyz)
        yield chunk


def _shift_us(visit: Visit, source: WristFile, first_us: int, before: _Reading | None) -> int:
    """What takes a file's own clock to UTC. It is one number, because no device follows daylight saving time."""
    clock = source.recording.clock
    if clock == "utc":
        return 0
    if clock == "device" and source.utc_offset_s is not None:
        return -source.utc_offset_s * US_PER_S
    if before and before.whole.last_us is not None:
        if clock == "none":
            return before.whole.last_us + round(US_PER_S / before.rate_hz)
        runs_on = abs(first_us + before.shift_us - before.whole.last_us) <= _SPLIT_SLACK_US
        if runs_on and before.source.recording.clock == "device":
            return before.shift_us
    if clock == "none":
        return instant_us(visit.start_time or UNDATED_START, visit.timezone)
    return -zone_offset_s(first_us, source.file.timezone) * US_PER_S


def _merged(chunks: Iterable[Samples]) -> Iterator[Samples]:
    """Small chunks put together, since each becomes a row group."""
    held: list[Samples] = []
    count = 0
    for chunk in chunks:
        held.append(chunk)
        count += len(chunk)
        if count >= CHUNK_SAMPLES // 2:
            yield held[0] if len(held) == 1 else concatenate(held)
            held, count = [], 0
    if held:
        yield concatenate(held)


def _doubt_offsets(readings: Sequence[_Reading]) -> None:
    """Warns of a file that was placed by a zone which another file's header contradicts."""
    for reading, other in permutations(readings, 2):
        stated_s, zone = other.source.recording.utc_offset_s, reading.source.file.timezone
        assumed = reading.source.recording.clock == "device" and reading.source.utc_offset_s is None
        if not assumed or stated_s is None or other.whole.first_us is None or reading.shift_us == other.shift_us:
            continue
        if stated_s != zone_offset_s(other.whole.first_us - other.shift_us, zone):
            reading.doubt = (
                f"It states no UTC offset and was placed in {zone}, but {other.name} was started at "
                f"{offset_text(stated_s)}. If it was too, it is misplaced: set timezone under [[recordings]]."
            )


def _require_one_rate(reading: _Reading, earlier: _Reading | None) -> None:
    """Jerk and counts depend on the rate, so a change within a visit would pass for a change in the wearer."""
    if earlier and not math.isclose(reading.rate_hz, earlier.rate_hz, rel_tol=_SAME_RATE):
        if reading.source.file.grows:  # a stream cannot be dealt into visits afterwards
            reading.doubt = (
                f"It is at {reading.rate_hz:g} Hz, but the wrist's watch before it was at {earlier.rate_hz:g} Hz. "
                "The stroke alarm allows for that. In other methods it may pass for a change in the wearer."
            )
            return
        raise InputError(
            f"{reading.name}: it is at {reading.rate_hz:g} Hz, but {earlier.name} of the same wrist is at "
            f"{earlier.rate_hz:g} Hz. Give each rate a visit of its own in recordings.csv, or remove one file."
        )


def _require_length_within_limit(visit: Visit, reading: _Reading, span: _Span) -> None:
    if span.seconds > MAX_DAYS * 86_400:
        raise InputError(
            f"{reading.name}: with it the visit runs {_range_text(span.first_us, span.last_us, visit.timezone)}, "
            f"longer than the limit of {MAX_DAYS} days. Check the device's clock, or set start_time and end_time."
        )


def _nothing_left(visit: Visit, readings: Sequence[_Reading]) -> str:
    first = readings[0]
    last_us = max(reading.whole.last_us for reading in readings if reading.whole.last_us is not None)
    start_us, end_us = _limits_us(visit)
    limits = []
    if visit.start_time or visit.end_time:
        limits.append(("the visit runs " + _range_text(start_us, end_us, visit.timezone), "start_time and end_time"))
    if first.source.file.skip_first_s:
        limits.append((f"its first {duration_text(first.source.file.skip_first_s)} are skipped", "skip_first_s"))
    causes, remedies = zip(*limits, strict=True)
    return (
        f"{first.name}: nothing is left of the {first.source.wrist} wrist. It was recorded "
        f"{_range_text(first.whole.first_us, last_us, visit.timezone)} ({visit.timezone}), but {' and '.join(causes)}. "
        f"Check {', '.join(remedies)}, the time zone and the device's clock."
    )


def _range_text(first_us: int | None, last_us: int | None, timezone: str) -> str:
    ends = (("from", first_us), ("to", last_us))
    return " ".join(f"{word} {local_text(time_us, timezone)}" for word, time_us in ends if time_us is not None)
