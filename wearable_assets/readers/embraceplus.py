"""Empatica EmbracePlus .avro: about 30 minutes of every sensor, as one record in an Avro container.

fastavro decodes the records. The container is taken apart here, because its reader unpacks a block of any size.
A record's `enrollment` names the wearer, and goes no further than `_session`.
"""

import io
import json
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from wearable_assets.errors import InputError
from wearable_assets.readers.byte_stream import pieces
from wearable_assets.readers.stream import MAX_RATE_HZ, Reader, SampleStream
from wearable_assets.samples import US_PER_S, Samples

MAGIC, SYNC_BYTES = b"Obj\x01", 16
LARGEST_BYTES = 16 << 20  # half an hour of all sensors unpacks to about 2 MB
TAKES_NO_BYTES = re.compile(r'"(?:items|type)": "null"|"fields": \[\]|"size": 0')  # so a list of it can be endless
TEMPERATURE_HOLDS_S = 60
NOT_BEFORE = date(2019, 1, 1)
DAMAGE = (ValueError, LookupError, TypeError, EOFError, ArithmeticError, AttributeError, RecursionError, zlib.error)


@dataclass(frozen=True)
class EmbraceSession:
    """What is kept of a record."""

    samples: Samples
    rate_hz: float
    range_g: float
    utc_offset_s: int | None
    serial: str | None


def open_embraceplus(path: Path) -> SampleStream:
    """Open one file. A wrist's many files are joined by their times, like those of any format."""
    first = next(_sessions(path, []), None)
    if first is None:
        raise InputError(
            f"{path}: this EmbracePlus file holds no acceleration, as when the watch was charging. "
            "Remove it, or name it under `ignore` in [[recordings]]."
        )
    warnings: list[str] = []

    def chunks() -> Iterator[Samples]:
        warnings.clear()
        return (session.samples for session in _sessions(path, warnings))

    rate_hz, serial = round(first.rate_hz, 3), first.serial
    return SampleStream(
        "embraceplus", rate_hz, "utc", chunks, first.utc_offset_s, first.range_g, warnings, None, serial, NOT_BEFORE
    )


def _sessions(path: Path, warnings: list[str]) -> Iterator[EmbraceSession]:
    from fastavro.schema import SchemaParseException

    count = 0
    try:
        for record in _records(path, warnings):
            if session := _session(record):
                count += 1
                yield session
    except (*DAMAGE, SchemaParseException):
        if not count:  # the cause is left out, since it may quote the record
            raise InputError(f"{path}: this EmbracePlus file is cut short or damaged. Download it again.") from None
        warnings.append(f"The file is cut short or damaged: what follows its record {count:,} is missing.")


def _records(path: Path, warnings: list[str]) -> Iterator[Any]:
    from fastavro import parse_schema, schemaless_reader

    file = io.BytesIO()
    for piece in pieces(path, warnings):
        if file.write(piece) and file.tell() > 4 * LARGEST_BYTES:
            raise InputError(
                f"{path}: it is far larger than an EmbracePlus file. Use the files as Empatica gives them."
            )
    size = file.tell()
    file.seek(len(MAGIC))

    def read(stream: io.BytesIO, schema: Any) -> Any:
        return schemaless_reader(stream, schema)

    header, sync = read(file, {"type": "map", "values": "bytes"}), file.read(SYNC_BYTES)
    stated, codec = json.loads(header["avro.schema"]), header.get("avro.codec", b"null")
    if codec not in (b"null", b"deflate") or TAKES_NO_BYTES.search(json.dumps(stated)):
        raise InputError(f"{path}: it is packed in a way that Empatica does not use. Use the file as they give it.")
    schema = parse_schema(stated)
    while file.tell() < size:
        records, block = read(file, "long"), read(file, "bytes")
        if codec == b"deflate":
            block = zlib.decompressobj(-zlib.MAX_WBITS).decompress(block, LARGEST_BYTES)
        if file.read(SYNC_BYTES) != sync or len(block) >= LARGEST_BYTES:
            raise ValueError("the block does not end where it should")
        content = io.BytesIO(block)
        found = [read(content, schema) for _ in range(records)]
        if content.tell() != len(block):
            raise ValueError("the block holds more than its records")
        yield from found


def _session(record: Any) -> EmbraceSession | None:
    sensor, thermometer = record["rawData"]["accelerometer"], record["rawData"].get("temperature")
    levels = np.array([sensor[axis] for axis in "xyz"], np.float64).T
    if not len(levels):
        return None
    rate_hz, start_us, scale = sensor["samplingFrequency"], sensor["timestampStart"], sensor["imuParams"]
    if not (1 <= rate_hz <= MAX_RATE_HZ and 0 < start_us < 2**32 * US_PER_S):
        raise ValueError("the rate or the start is impossible")
    g_per_level = (scale["physicalMax"] - scale["physicalMin"]) / (scale["digitalMax"] - scale["digitalMin"])
    xyz = scale["physicalMin"] + (levels - scale["digitalMin"]) * g_per_level
    time_us = start_us + np.rint(np.arange(len(xyz)) * (US_PER_S / rate_hz)).astype(np.int64)
    temperature_c = None
    if thermometer and thermometer["values"] and thermometer["samplingFrequency"] > 0:
        read_s = np.arange(len(thermometer["values"])) / thermometer["samplingFrequency"]
        since_s = (time_us - float(thermometer["timestampStart"])) / US_PER_S
        near = (since_s > -TEMPERATURE_HOLDS_S) & (since_s < read_s[-1] + TEMPERATURE_HOLDS_S)
        temperature_c = np.where(near, np.interp(since_s, read_s, thermometer["values"]), np.nan)
    offset_s = record.get("timezone") or None  # 0 is also what a file has when the zone is not known
    return EmbraceSession(
        Samples(time_us, xyz, np.zeros(len(xyz), np.bool_), temperature_c),
        rate_hz,
        float(scale["physicalMax"]),
        offset_s if offset_s and abs(offset_s) <= 14 * 3600 else None,
        record.get("deviceSn") or None,
    )


def _recognises(head: bytes) -> bool:
    return head.startswith(MAGIC) and (b"empatica" in head or b"imuParams" in head)


READER = Reader("embraceplus", (".avro",), _recognises, open_embraceplus)
