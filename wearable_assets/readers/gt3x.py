"""ActiGraph .gt3x: a zip archive of info.txt and either log.bin or, before firmware 3, activity.bin.

A CentrePoint .agdc is the same, with calibrations beside them.
"""

import math
import re
import struct
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain, islice
from pathlib import Path
from statistics import mode

import numpy as np

from wearable_assets.errors import InputError
from wearable_assets.readers import centrepoint
from wearable_assets.readers.byte_stream import is_gzipped
from wearable_assets.readers.durations import duration_text
from wearable_assets.readers.gt3x_log import Second, Timeline
from wearable_assets.readers.gt3x_records import (
    ACTIVITY_12_BIT,
    ACTIVITY_XYZ,
    PARAMETERS,
    TEMPERATURE,
    LogRecord,
    RecordScanner,
    unpack_seconds,
)
from wearable_assets.readers.guards import check_rate, check_span
from wearable_assets.readers.stream import MAX_DAYS, Reader, SampleStream
from wearable_assets.readers.zip_archive import Member, listed_names, members
from wearable_assets.samples import CHUNK_SAMPLES, US_PER_S, FloatArray, IntArray, Samples

SECONDS_FROM_YEAR_1_TO_1970 = 62_135_596_800
NOT_BEFORE = date(2010, 1, 1)  # the GT3X+ was the first to write this format
USED_UTC = re.compile(rb"UsedUtc\W{1,8}[Tt]rue")  # in the log's metadata, of a device that was set up in UTC
WEARERS_OFFSET = re.compile(rb'SubjectTimeLog[^{}]*?"UtcOffset"\s*:\s*"([-+\d:]+)"')
TEMPERATURE_HOLDS_S = 600
PARAMETERS_WITHIN_BYTES = 1 << 16
# The parameters also have a UTC offset, (1, 40), which ActiLife leaves at 0 in any zone.
FIRMWARE, CAPABILITIES, ACCELERATION_SCALE, FEATURES, SAMPLE_RATE = (0, 13), (0, 28), (0, 55), (1, 2), (1, 10)
IDLE_SLEEP_FEATURE, IMU_CAPABILITY = 1 << 2, 1 << 6
FIRMWARE_1_6_0 = 1 << 24 | 6 << 16
SCALE_BY_SERIAL = {"NEO": 341.0, "CLE": 341.0, "MRA": 341.0, "MOS": 256.0, "TAS": 256.0}
OLD_FORMAT_SCALE = 341.0
OTHER_RECORDS_BYTES_PER_S = 2500  # a Link's gyroscope and magnetometer take 2,132
ALLOWANCE_BYTES = 16 << 20
LONGEST_STRETCH_WITHOUT_RECORDS_BYTES = 256 << 20
AGAIN = "Copy the file or download it from the device again."

LogPart = tuple[bytes, list[LogRecord], Iterator[Second]]


@dataclass(frozen=True)
class Header:
    """What info.txt and the log's parameters state. Times are seconds on the device's clock.

    rotated: firmware 1.6.0 of the wGT3X-BT turned the axes by 90° about z.
    in_utc: the clock was set to UTC, as ActiGraph's trial portal does, whatever zone info.txt names.
    calibration: of a device that stores raw levels. `scale` is then 1.
    """

    rate_hz: int
    scale: float
    start_s: int | None
    stop_s: int | None
    may_sleep: bool
    rotated: bool
    limit_bytes: int
    in_utc: bool
    calibration: centrepoint.LevelCalibration | None


def open_gt3x(path: Path) -> SampleStream:
    """Open an ActiGraph .gt3x or .agdc file."""
    if is_gzipped(path):
        raise InputError(f"{path}: this is a .gt3x or another zip archive that was gzipped. Unpack it with gunzip.")
    archive = members(path)
    data = archive.get("log.bin") or archive.get("activity.bin")
    if data is None:
        raise InputError(
            f"{path}: this is a zip archive, but not an ActiGraph's or an Empatica E4's. "
            "Unpack it if it holds recordings, or save it as CSV if it is a spreadsheet."
        )
    old = "log.bin" not in archive
    info = _info(archive.get("info.txt"))
    head = b"" if old else next(data.pieces(limit_bytes=2**64), b"")
    header = _header(path, archive, info, head)
    data.check_size(data.size or 0, header.limit_bytes)
    header_warnings = []
    if not info:
        lost = "The file is cut short or damaged, and its info.txt is lost"
        zone = " The UTC offset is not known: it is taken from the visit's other files or its time zone."
        header_warnings.append(
            f"{'The file has no info.txt' if 'info.json' in archive else lost}. The rate and the scale were taken "
            f"from the log.{'' if header.in_utc else zone}"
        )
    warnings = list(header_warnings)
    wear_sensor: list[tuple[int, bool]] = []

    def chunks() -> Iterator[Samples]:
        warnings[:] = header_warnings
        wear_sensor.clear()
        unpacker = Unpacker(header, centrepoint.thermometer_line(archive.get("temperature_calibration.json")))
        parts = _activity_seconds(data, header, warnings) if old else _log_seconds(data, header, warnings, wear_sensor)
        for buffer, records, seconds in parts:
            unpacker.read_thermometer(buffer, records)
            yield from unpacker.samples(buffer, seconds)

    wearers = WEARERS_OFFSET.search(head)
    range_g = _number(info.get("acceleration max")) or (round(2048 / header.scale, 1) if header.scale < 2048 else None)
    return SampleStream(
        "gt3x",
        float(header.rate_hz),
        "utc" if header.in_utc else "device",
        chunks,
        _utc_offset_s(wearers[1].decode() if header.in_utc and wearers else info.get("timezone", "")),
        centrepoint.RANGE_G if header.calibration else range_g,
        warnings,
        device_serial=info.get("serial number") or None,
        not_before=NOT_BEFORE,
        wear_sensor=wear_sensor,
    )


def _info(member: Member | None) -> dict[str, str]:
    """The lines of info.txt, or none if its checksum fails: one wrong digit would shift the whole recording."""
    text = ((member and member.whole_content()) or b"").decode("utf-8-sig", "replace")
    lines = (line.partition(":") for line in text.splitlines())
    return {key.strip().lower(): value.strip() for key, _, value in lines}


def _parameters(head: bytes) -> tuple[dict[tuple[int, int], int], int | None]:
    """The parameters at the start of a log, and the samples in a second if it is a CentrePoint watch's."""
    scanner = RecordScanner()
    parameters: dict[tuple[int, int], int] = {}
    sizes = []
    for buffer, records in (scanner.scan(head[:PARAMETERS_WITHIN_BYTES]), scanner.scan(b"")):
        for kind, _, start, size, _, _ in records:
            if kind == PARAMETERS and not parameters:
                triples = struct.iter_unpack("<HHI", buffer[start : start + size // 8 * 8])
                parameters = {(space, name): value for space, name, value in triples}
            elif kind == ACTIVITY_XYZ:
                sizes.append(size * 2 // 9)
    return parameters, mode(sizes) if len(sizes) > 1 else None


def _number(text: str | None) -> float | None:
    """ActiLife writes a decimal comma where the computer's locale has one."""
    return float(text.replace(",", ".")) if text and re.fullmatch(r"-?\d{1,20}([.,]\d+)?", text) else None


def _second(ticks: str | None) -> int | None:
    """.NET counts 100 ns since the year 1, and writes 0 for no time."""
    second = int(ticks) // 10**7 - SECONDS_FROM_YEAR_1_TO_1970 if ticks and re.fullmatch(r"\d{1,19}", ticks) else 0
    return second if 0 < second < 2**32 else None


def _utc_offset_s(text: str) -> int | None:
    zone = re.fullmatch(r"([-+]?)(0?\d|1[0-4]):([0-5]\d)(:00)?", text)
    return (-1 if zone[1] == "-" else 1) * (int(zone[2]) * 3600 + int(zone[3]) * 60) if zone else None


def _scale(info: dict[str, str], parameters: dict[tuple[int, int], int], old: bool) -> float | None:
    """Levels a g, from the sources in the vendor's order of trust."""
    encoded = parameters.get(ACCELERATION_SCALE, 0)  # a fraction of 2 ** 23 in three bytes, and an exponent in one
    candidates = [
        math.ldexp(encoded & 0xFFFFFF, (encoded >> 24) - 23),
        _number(info.get("acceleration scale")),
        OLD_FORMAT_SCALE if old else SCALE_BY_SERIAL.get(info.get("serial number", "")[:3]),
    ]
    return next((scale for scale in candidates if scale and 16 <= scale <= 32_768), None)


def _is_rotated(info: dict[str, str], parameters: dict[tuple[int, int], int], scale: float) -> bool:
    """Without info.txt, a wGT3X-BT shows by its scale, which only the Link shares, and by lacking the Link's IMU."""
    if info:
        return info.get("serial number", "").startswith("MOS") and info.get("firmware") == "1.6.0"
    is_bt = scale == SCALE_BY_SERIAL["MOS"] and not parameters.get(CAPABILITIES, 0) & IMU_CAPABILITY
    return is_bt and parameters.get(FIRMWARE) == FIRMWARE_1_6_0


def _header(path: Path, archive: dict[str, Member], info: dict[str, str], head: bytes) -> Header:
    old, (parameters, centrepoint_hz) = "log.bin" not in archive, _parameters(head)
    rate_hz = _number(info.get("sample rate")) or parameters.get(SAMPLE_RATE) or centrepoint_hz
    scale, start_s = _scale(info, parameters, old), _second(info.get("start date"))
    calibration = None
    if rate_hz:
        check_rate(path, rate_hz)
    if rate_hz and "calibration.json" in archive:
        calibration = centrepoint.level_calibration(archive["calibration.json"], int(rate_hz))
        scale = 1.0 if calibration else scale
    elif centrepoint_hz and (scale is None or not listed_names(path)):
        raise InputError(f"{path}: calibration.json is lost from the archive, so the samples cannot be read. {AGAIN}")
    if not rate_hz or rate_hz % 1 or scale is None or (old and start_s is None):
        cause = "lacks the sample rate, the scale or the start" if info else "is missing or damaged"
        raise InputError(f"{path}: info.txt in the archive {cause}, so the samples cannot be read. {AGAIN}")
    stops = [_second(info.get(key)) for key in ("last sample time", "stop date", "download date")]
    stops_s = [stop_s for stop_s in stops if stop_s and start_s and stop_s >= start_s]
    length_s = min(max(stops_s) - start_s if stops_s and start_s else math.inf, MAX_DAYS * 86_400)
    return Header(
        rate_hz=int(rate_hz),
        scale=scale,
        start_s=start_s,
        stop_s=min(stops_s, default=None),
        may_sleep=bool(parameters.get(FEATURES, 0 if centrepoint_hz else IDLE_SLEEP_FEATURE) & IDLE_SLEEP_FEATURE),
        rotated=_is_rotated(info, parameters, scale),
        limit_bytes=int(ALLOWANCE_BYTES + length_s * (6 * rate_hz + (0 if old else OTHER_RECORDS_BYTES_PER_S))),
        in_utc=bool(USED_UTC.search(head)),
        calibration=calibration,
    )


def _log_seconds(
    log: Member, header: Header, warnings: list[str], wear_sensor: list[tuple[int, bool]]
) -> Iterator[LogPart]:
    """Buffers with their records and seconds, each of which must be used up before the next is taken."""
    scanner = RecordScanner()
    timeline = Timeline(log.path, header.rate_hz, header.may_sleep, header.stop_s, wear_sensor)
    barren_bytes = 0
    for piece in chain(log.pieces(header.limit_bytes), [b""]):
        buffer, records = scanner.scan(piece)
        barren_bytes = 0 if records else barren_bytes + len(piece)
        if log.is_deflated and barren_bytes > LONGEST_STRETCH_WITHOUT_RECORDS_BYTES:
            raise InputError(f"{log.path}: the archive unpacks to hundreds of MB that hold no records. {AGAIN}")
        if not header.in_utc and b"UsedUtc" in buffer and USED_UTC.search(buffer):
            raise InputError(f"{log.path}: the device was set up again, in UTC, within this log. Export it as CSV.")
        damage = next((index for index, record in enumerate(records) if record[5]), None)
        if damage is not None and log.is_deflated and _is_spoilt(log, header):
            yield buffer, records[:damage], timeline.follow(buffer, records[:damage])
            break
        yield buffer, records, timeline.follow(buffer, records)
    yield b"", [], timeline.finish()
    if timeline.first_s is None and log.state == "whole":
        raise InputError(
            f"{log.path}: the file holds no samples of raw acceleration. Was the device set to store only epochs, "
            "or downloaded before its start time?"
        )
    warnings.extend(timeline.warnings())
    if log.state == "cut" or scanner.damaged_bytes_at_end or (log.state == "damaged" and log.is_deflated):
        warnings.append(_ends_early(log, header, timeline.end_s - (timeline.first_s or 0), timeline.end_s))
    elif timeline.ends_before(header.stop_s):
        warnings.append(
            f"The records end {duration_text((header.stop_s or 0) - timeline.end_s)} before the stop or the download: "
            "the battery ran out, or the file is cut short."
        )
    if log.state == "damaged" and not warnings:
        warnings.append(f"The archive's checksum fails, though every record's holds: a value may be wrong. {AGAIN}")


def _is_spoilt(log: Member, header: Header) -> bool:
    """Damage to compressed data spreads to all that follows, whereas a record that the device spoilt stays alone."""
    if log.state == "unread":
        deque(log.pieces(header.limit_bytes), maxlen=0)
    return log.state == "damaged"


def _ends_early(data: Member, header: Header, read_s: float, end_s: float) -> str:
    missing = "the rest"
    if header.stop_s and header.stop_s > end_s:
        missing = f"the last {duration_text(header.stop_s - end_s)}"
    elif data.state == "cut" and data.size and data.packed_size:
        missing = f"the last {1 - (data.path.stat().st_size - data.start) / data.packed_size:.0%} of the data"
    return f"The file is cut short or damaged after {duration_text(read_s)}: {missing} could not be read."


def _activity_seconds(activity: Member, header: Header, warnings: list[str]) -> Iterator[LogPart]:
    """activity.bin has only samples, 4.5 bytes each, from the start time on."""
    rate_hz, start_s = header.rate_hz, header.start_s or 0
    check_span(activity.path, (activity.size or 0) / 4.5 / rate_hz)
    buffer, done = b"", 0
    for piece in chain(activity.pieces(header.limit_bytes), [b""]):
        buffer += piece
        samples = len(buffer) // (9 * rate_hz) * 2 * rate_hz if piece else len(buffer) * 2 // 9
        seconds = [
            (start_s + (done + first) // rate_hz, ACTIVITY_12_BIT, 9 * first, min(rate_hz, samples - first))
            for first in range(0, samples, rate_hz)
        ]
        yield buffer, [], iter(seconds)
        buffer, done = buffer[samples * 9 // 2 :], done + samples
    if activity.state == "damaged":
        raise InputError(
            f"{activity.path}: activity.bin in the archive is damaged, and this old format does not show where. {AGAIN}"
        )
    if activity.state == "cut":
        warnings.append(_ends_early(activity, header, done / rate_hz, start_s + done / rate_hz))


@dataclass
class Unpacker:
    """Turns seconds into samples, and remembers the last one for idle sleep to hold.

    thermometer: the gain and offset of the log's temperatures. Without them those are levels, and are not read.
    """

    header: Header
    thermometer: tuple[float, float] | None
    temperatures: list[tuple[int, float]] = field(default_factory=list)
    last: FloatArray = field(default_factory=lambda: np.zeros(3, np.float32))

    def read_thermometer(self, buffer: bytes, records: list[LogRecord]) -> None:
        """Note this buffer's temperatures. A record has the processor's, then the accelerometer's."""
        if self.thermometer:
            gain, offset = self.thermometer
            self.temperatures = self.temperatures[-1:] + [
                (second * US_PER_S, gain * struct.unpack_from("<h", buffer, start + 4)[0] + offset)
                for kind, second, start, size, _, _ in records
                if kind == TEMPERATURE and size >= 6
            ]

    def _temperature_c(self, time_us: IntArray) -> FloatArray:
        read_us, values_c = np.array(self.temperatures).T
        latest = np.maximum(np.searchsorted(read_us, time_us, "right") - 1, 0)
        return np.where(np.abs(time_us - read_us[latest]) < TEMPERATURE_HOLDS_S * US_PER_S, values_c[latest], np.nan)

    def samples(self, buffer: bytes, seconds: Iterator[Second]) -> Iterator[Samples]:
        octets, rate_hz = np.frombuffer(buffer, np.uint8), self.header.rate_hz
        while batch := list(islice(seconds, max(1, CHUNK_SAMPLES // rate_hz))):
            rows = np.array(batch, np.int64)
            size = int(rows[:, 3].sum())
            time_us, xyz, filled = np.empty(size, np.int64), np.empty((size, 3), np.float32), np.empty(size, np.bool_)
            zeros = unpack_seconds(octets, rows, rate_hz, self.header.scale, self.last, time_us, xyz, filled)
            if self.header.rotated:
                xyz = np.column_stack([xyz[:, 1], -xyz[:, 0], xyz[:, 2]])
            chunk = Samples(time_us, xyz, filled, self._temperature_c(time_us) if self.temperatures else None)
            if zeros > 1:
                chunk = _without_runs_of_zeros(chunk)
            if self.header.calibration:
                chunk = replace(chunk, xyz=self.header.calibration.in_g(chunk.xyz))
            if len(chunk):
                yield chunk


def _without_runs_of_zeros(chunk: Samples) -> Samples:
    """The device writes zeros for time that it did not measure. A single row of them can be a measurement."""
    zero = np.pad(~chunk.xyz.any(axis=1), 1, constant_values=True)
    return chunk[~(zero[1:-1] & (zero[:-2] | zero[2:]))]


READER = Reader("gt3x", (".gt3x", ".agdc"), lambda head: head.startswith(b"PK\x03\x04"), open_gt3x)
