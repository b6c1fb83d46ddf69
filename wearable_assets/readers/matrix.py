"""Parmay Matrix .bin: remarks, a short header, then packets of a minute or two, each with its times and a CRC."""

import struct
import zlib
from collections import Counter
from collections.abc import Iterator
from datetime import date
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wearable_assets.errors import InputError
from wearable_assets.readers.byte_stream import leading_bytes, pieces
from wearable_assets.readers.stream import Reader, SampleStream
from wearable_assets.samples import US_PER_S, IntArray, Samples

REMARKS_BYTES = 512  # they may name the wearer, and are never read
HEADER = struct.Struct("<4sIHH")
PACKET_MARK, PACKET_HEAD = b"MDTCPACK", struct.Struct("<7I")
LONGEST_PACKET_BYTES = 1 << 23
NOMINAL_RATES_HZ = (12.5, 25.0, 50.0, 100.0, 200.0)
LARGEST_RATE_ERROR = 0.1
NOT_BEFORE = date(2015, 1, 1)
AGAIN = "Copy it or download it from the device again."


class MatrixPacket(NamedTuple):
    """Its start in Unix seconds, its length, its (n, 3) levels, and the body's temperatures in tenths of a degree."""

    start_s: int
    duration_s: int
    levels: IntArray
    tenths_c: IntArray


def open_matrix(path: Path) -> SampleStream:
    """Open a Matrix file. Its sensor runs a few percent off its nominal rate, so samples are spread over a packet."""
    header = leading_bytes(path, REMARKS_BYTES + HEADER.size)[REMARKS_BYTES:].ljust(HEADER.size, b"\0")
    mark, stated_packets, range_g, _ = HEADER.unpack(header)
    if mark != b"MDTC" or range_g not in (2, 4, 8, 16):
        raise InputError(f"{path}: the header of this Matrix file is damaged, so its range is not known. {AGAIN}")
    first = [packet for packet in islice(_packets(path, Counter(), []), 5) if packet.duration_s > 0]
    if not first:
        raise InputError(f"{path}: this Matrix file holds no whole packet of acceleration. {AGAIN}")
    measured_hz = float(np.median([len(packet.levels) / packet.duration_s for packet in first]))
    rate_hz = next((hz for hz in NOMINAL_RATES_HZ if abs(measured_hz / hz - 1) < 0.05), float(f"{measured_hz:.4g}"))
    warnings: list[str] = []

    def chunks() -> Iterator[Samples]:
        warnings.clear()
        tally: Counter[str] = Counter()
        for start_s, duration_s, levels, tenths_c in _packets(path, tally, warnings):
            size = len(levels)
            fits = abs(duration_s - size / rate_hz) <= 1 + LARGEST_RATE_ERROR * size / rate_hz
            tally["mistimed"] += not fits
            period_s = duration_s / size if fits and duration_s > 0 else 1 / rate_hz
            time_us = start_s * US_PER_S + np.rint(np.arange(size) * period_s * US_PER_S).astype(np.int64)
            temperature_c = tenths_c[np.arange(size) * len(tenths_c) // size] / 10 if len(tenths_c) else None
            yield Samples(time_us, levels * np.float32(range_g / 32_768), np.zeros(size, np.bool_), temperature_c)
        if (lost := max(stated_packets - tally["sound"], tally["damaged"])) > 0:
            total = lost + tally["sound"]
            warnings.append(f"The file is cut short or damaged: {lost:,} of its {total:,} packets are missing.")
        if tally["mistimed"]:
            warnings.append(
                f"Packets whose length does not fit their samples: {tally['mistimed']:,}. They were placed from their "
                f"start at {rate_hz:g} Hz."
            )

    return SampleStream("matrix", rate_hz, "utc", chunks, None, float(range_g), warnings, not_before=NOT_BEFORE)


def _packets(path: Path, tally: Counter[str], warnings: list[str]) -> Iterator[MatrixPacket]:
    """Those with acceleration whose CRC holds. The marks part them, so no length in the file is trusted."""
    for body in islice(_between_marks(path, warnings), 1, None):
        crc, start_s, end_s, *counts = PACKET_HEAD.unpack_from(body.ljust(PACKET_HEAD.size, b"\0"))
        samples, rotations, temperatures, heart_rates = counts
        temperatures_at = PACKET_HEAD.size + 6 * (samples + rotations)
        size = temperatures_at + 4 * (temperatures + heart_rates)
        if size > len(body) or zlib.crc32(body[4:size]) != crc:
            tally["damaged"] += 1
            continue
        tally["sound"] += 1
        if samples:
            levels = np.frombuffer(body, "<i2", 3 * samples, PACKET_HEAD.size).reshape(-1, 3)
            tenths_c = np.frombuffer(body, "<i2", 2 * temperatures, temperatures_at)[::2]
            yield MatrixPacket(start_s, end_s - start_s, levels, tenths_c)


def _between_marks(path: Path, warnings: list[str]) -> Iterator[bytes]:
    rest = b""
    for piece in chain(pieces(path, warnings), [PACKET_MARK]):
        *bodies, rest = (rest + piece).split(PACKET_MARK)
        yield from bodies
        if len(rest) > LONGEST_PACKET_BYTES + len(PACKET_MARK):
            rest = rest[:LONGEST_PACKET_BYTES] + rest[-len(PACKET_MARK) :]


READER = Reader("matrix", (".bin",), lambda head: head[512:516] == b"MDTC" or PACKET_MARK in head, open_matrix)
