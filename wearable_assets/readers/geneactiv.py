"""GENEActiv .bin: a text header, then pages of 300 samples as hexadecimal digits, each with its own time."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import chain, islice, pairwise
from pathlib import Path

import numpy as np
from numba import njit
from numpy.typing import NDArray

from wearable_assets.errors import InputError
from wearable_assets.readers import geneactiv_header
from wearable_assets.readers.byte_stream import leading_bytes, pieces
from wearable_assets.readers.durations import duration_text
from wearable_assets.readers.geneactiv_clock import PAGE_SAMPLES, PageClock, page_duration_us
from wearable_assets.readers.guards import check_rate, check_span
from wearable_assets.readers.stream import Reader, SampleStream
from wearable_assets.samples import CHUNK_SAMPLES, US_PER_S, BoolArray, FloatArray, IntArray, Samples

HEADER_BYTES = 1 << 16
SAMPLE_DIGITS = 12
PAGE_DIGITS = PAGE_SAMPLES * SAMPLE_DIGITS
LONGEST_PAGE_BYTES = PAGE_DIGITS + 1000
PAGE_MARK = b"Recorded Data"
TIME = rb"(\d{4}-\d\d?-\d\d? +(?:[01]?\d|2[0-3])):([0-5]?\d):([0-5]?\d)(?:[:.,](\d{1,3}))?"
PAGE_HEAD = re.compile(
    PAGE_MARK + rb"[^\n]{0,40}\n[^\n]{0,80}\nSequence Number: *(\d{1,10})[ \r]*\nPage Time: *" + TIME + rb"[ \r]*\n"
    rb"[^\n]{0,80}\nTemperature:([^\n]{0,30})\n(?:[^\n]{0,60}\n){0,3}?Measurement Frequency:([^\n]{0,30})\n"
)


BinPage = tuple[int, int, float, memoryview]  # its sequence number, stamp in microseconds, temperature and digits
PlacedPage = tuple[int, int, float, memoryview]  # with its start and its duration in place of the first two


@dataclass(frozen=True)
class FactoryCalibration:
    """Acceleration in g is (100 × level − offset) / gain, and light is level × lux_per_level."""

    gains: FloatArray
    offsets: FloatArray
    lux_per_level: float | None


def open_bin(path: Path) -> SampleStream:
    """Open a GENEActiv .bin file."""
    head = leading_bytes(path, HEADER_BYTES)
    header = head.partition(b"\n" + PAGE_MARK)[0]
    fields, text = _fields(header), header.decode("latin-1")
    sample_rate_hz = _sample_rate_hz(path, fields, head)
    calibration = _calibration(path, fields)
    stated_pages = _number(fields.get("number of pages")) or 0
    check_span(path, min(stated_pages, path.stat().st_size // PAGE_DIGITS) * PAGE_SAMPLES / sample_rate_hz)
    header_warnings: list[str] = []
    drift = geneactiv_header.drift(text, header_warnings)
    warnings = list(header_warnings)

    def chunks() -> Iterator[Samples]:
        warnings[:] = header_warnings
        clock = PageClock(page_duration_us(sample_rate_hz))
        tally: Counter[str] = Counter()
        placed = _placed(_pages(path, tally, warnings), clock, geneactiv_header.time_us(text, "Start Time"))
        while batch := list(islice(placed, max(1, CHUNK_SAMPLES // PAGE_SAMPLES))):
            chunk = _samples(batch, calibration)
            tally["samples"] += len(chunk)
            if len(chunk):
                yield chunk
        expected = max(stated_pages or clock.sequence + 1, tally["whole"] + tally["damaged"] - clock.repeated)
        if (missing := expected * PAGE_SAMPLES - tally["samples"]) > 0:
            read, lost = (duration_text(samples / sample_rate_hz) for samples in (tally["samples"], missing))
            warnings.append(
                f"The file is cut short or has damaged pages: {read} could be read, and {lost} are missing."
            )
        warnings.extend(clock.warnings())

    limit = re.search(rb"to\s*\+?(\d{1,2})", fields.get("accelerometer range", b""))
    range_g = float(limit[1]) if limit and int(limit[1]) else None
    utc_offset_s = geneactiv_header.utc_offset_s(text)
    return SampleStream(
        "geneactiv_bin",
        sample_rate_hz,
        "device",
        chunks,
        utc_offset_s,
        range_g,
        warnings,
        drift,
        geneactiv_header.serial(text),
        geneactiv_header.NOT_BEFORE,
    )


def _fields(header: bytes) -> dict[str, bytes]:
    lines = (line.partition(b":") for line in header.replace(b"\0", b" ").splitlines())
    return {key.strip().lower().decode("latin-1"): value.strip() for key, _, value in lines}


@lru_cache(maxsize=1024)
def _number(text: bytes | None) -> float | None:
    """The software writes a decimal comma where the computer's locale has one."""
    number = re.fullmatch(rb"\s*([-+]?\d{1,12}(?:[.,]\d+)?)\s*(?:Hz)?\s*", text or b"")
    return float(number[1].replace(b",", b".")) if number else None


@lru_cache(maxsize=8)
def _hour_s(text: bytes) -> int | None:
    """A date and an hour in seconds since 1970, or None if there is no such date."""
    day, hour = text.split()
    try:
        return (date(*map(int, day.split(b"-"))) - date(1970, 1, 1)).days * 86_400 + int(hour) * 3600
    except ValueError:
        return None


def _sample_rate_hz(path: Path, fields: dict[str, bytes], head: bytes) -> float:
    """The header and every page state the rate. Where they differ, the majority of the first few decides."""
    stated = [page[7] for page in PAGE_HEAD.finditer(head)] + [fields.get("measurement frequency", b"")]
    votes = Counter(rate for rate in map(_number, stated) if rate is not None)
    if not votes:
        raise InputError(f"{path}: the header has no Measurement Frequency. Extract the file from the device again.")
    sample_rate_hz = votes.most_common(1)[0][0]
    check_rate(path, sample_rate_hz)
    return sample_rate_hz


def _calibration(path: Path, fields: dict[str, bytes]) -> FactoryCalibration:
    def coefficient(key: str, low: float, high: float) -> float:
        value = _number(fields.get(key))
        if value is None or not low <= value <= high:
            raise InputError(
                f"{path}: '{key}' in the header's calibration is missing or impossible. "
                "Extract the file from the device again."
            )
        return value

    if "volts" not in fields:  # it ends the acceleration's calibration, whose last number may have lost digits
        raise InputError(f"{path}: the header's calibration is incomplete. Extract the file from the device again.")
    lux, volts = _number(fields.get("lux")), _number(fields.get("volts"))
    return FactoryCalibration(
        np.array([coefficient(f"{axis} gain", 5_000, 200_000) for axis in "xyz"]),
        np.array([coefficient(f"{axis} offset", -50_000, 50_000) for axis in "xyz"]),
        lux / volts if lux and volts else None,
    )


def _pages(path: Path, tally: Counter[str], warnings: list[str]) -> Iterator[BinPage]:
    """Every page with a readable head and a line of the right length. Only a line that the file ends in is shorter."""
    buffer = b""
    for piece in chain(pieces(path, warnings), [b""]):
        buffer += piece
        view, whole = memoryview(buffer), 0
        position, limit = 0, len(buffer) - (LONGEST_PAGE_BYTES if piece else 0)
        while 0 <= (mark := buffer.find(PAGE_MARK, position)) < limit:
            position = mark + len(PAGE_MARK)
            if not (head := PAGE_HEAD.match(buffer, mark)):
                tally["damaged"] += 1
                continue
            start = head.end()
            end = start + PAGE_DIGITS
            if not piece and buffer.find(b"\n", start) < 0:
                end = start + len(buffer[start:end].rstrip(b"\0\r"))
            elif buffer[end : end + 1] not in b"\r\n\0 " or buffer.find(b"\n", start, end) >= 0:
                tally["damaged"] += 1
                continue
            position = end
            sequence, hour, minute, second, millis, temperature, _ = head.groups()
            if (hour_s := _hour_s(hour)) is None:
                tally["damaged"] += 1
                continue
            whole += 1
            stamp_us = (hour_s + int(minute) * 60 + int(second)) * US_PER_S + int(millis or 0) * 1000
            temperature_c = _number(temperature)
            yield int(sequence), stamp_us, np.nan if temperature_c is None else temperature_c, view[start:end]
        tally["whole"] += whole
        buffer = buffer[max(position, limit) :]


def _placed(pages: Iterator[BinPage], clock: PageClock, not_before_us: int | None) -> Iterator[PlacedPage]:
    first = list(islice(pages, 3))
    if first:
        sequence, _, temperature_c, digits = first[0]
        first[0] = sequence, clock.first_time_us([page[1] for page in first], not_before_us), temperature_c, digits
    for page, following in pairwise(chain(first, pages, [None])):
        if page and (place := clock.place(page[0], page[1], following[1] if following else None)):
            yield place + page[2:]


def _samples(batch: list[PlacedPage], calibration: FactoryCalibration) -> Samples:
    starts_us, durations_us, temperatures_c, lines = zip(*batch, strict=True)
    digits = np.frombuffer(b"".join(lines), np.uint8)
    size = len(digits) // SAMPLE_DIGITS
    time_us, xyz, light = np.empty(size, np.int64), np.empty((size, 3), np.float32), np.empty(size, np.float32)
    levels = (np.arange(4096) ^ 2048) - 2048
    in_g = ((100 * levels - calibration.offsets[:, None]) / calibration.gains[:, None]).astype(np.float32)
    words = np.empty(4 * PAGE_SAMPLES, np.uint16)
    sound = decode_pages(digits, np.array(starts_us), np.array(durations_us), in_g, words, time_us, xyz, light)
    chunk = Samples(
        time_us,
        xyz,
        np.zeros(size, np.bool_),
        np.repeat(np.array(temperatures_c, np.float32), PAGE_SAMPLES)[:size],
        None if calibration.lux_per_level is None else light * np.float32(calibration.lux_per_level),
    )
    return chunk if sound.all() else chunk[np.repeat(sound, PAGE_SAMPLES)[:size]]


_NOT_A_DIGIT = 1 << 4


@njit(cache=True, inline="always")
def _digit(character: np.uint8) -> np.uint16:
    """By arithmetic and not from a table, so that many are converted in one instruction."""
    figure, letter = np.uint8(character - ord("0")), np.uint8((character | 0x20) - ord("a"))
    return np.uint16(figure if figure < 10 else letter + 10 if letter < 6 else _NOT_A_DIGIT)


@njit(cache=True)
def decode_pages(
    digits: NDArray[np.uint8],
    starts_us: IntArray,
    durations_us: IntArray,
    in_g: FloatArray,
    words: NDArray[np.uint16],
    time_us: IntArray,
    xyz: FloatArray,
    light: FloatArray,
) -> BoolArray:
    """Fill the last three arrays, and return for each page whether all its characters were digits.

    in_g: (3, 4096), the acceleration that each 12-bit word means on each axis. words: room for those of a page.
    """
    sound = np.empty(len(starts_us), np.bool_)
    for page in range(len(starts_us)):
        rows = slice(page * PAGE_SAMPLES, min((page + 1) * PAGE_SAMPLES, len(time_us)))
        line, times_us, axes, lights = digits[page * PAGE_DIGITS :], time_us[rows], xyz[rows], light[rows]
        seen = np.uint16(0)
        for i in range(4 * len(times_us)):
            first, second, third = _digit(line[3 * i]), _digit(line[3 * i + 1]), _digit(line[3 * i + 2])
            words[i] = (first << 8 | second << 4 | third) & 4095
            seen = np.uint16(seen | first | second | third)
        sound[page] = seen < _NOT_A_DIGIT
        start_us, duration_us = starts_us[page], np.uint64(durations_us[page])
        for i in range(len(times_us)):
            past_us = (np.uint64(i) * duration_us + np.uint64(PAGE_SAMPLES // 2)) // np.uint64(PAGE_SAMPLES)
            times_us[i] = start_us + np.int64(past_us)
            for axis in range(3):
                axes[i, axis] = in_g[axis, words[4 * i + axis]]
            lights[i] = words[4 * i + 3] >> 2
    return sound


def _recognises(head: bytes) -> bool:
    return head.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"Device Identity")


READER = Reader("geneactiv_bin", (".bin",), _recognises, open_bin)
