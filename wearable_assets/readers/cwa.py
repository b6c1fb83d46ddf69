"""Axivity .cwa (AX3 and AX6): a header of 1,024 bytes, then blocks of 512, each with a time and a checksum.

The sensor runs a percent or more off its nominal rate, so samples are spread evenly between the blocks' times.
"""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from itertools import chain
from pathlib import Path

import numpy as np
from numba import njit
from numpy.typing import NDArray

from wearable_assets.errors import InputError
from wearable_assets.readers.byte_stream import leading_bytes, pieces
from wearable_assets.readers.durations import duration_text
from wearable_assets.readers.stream import Reader, SampleStream
from wearable_assets.samples import US_PER_S, BoolArray, FloatArray, IntArray, Samples

HEADER_BYTES, BLOCK_BYTES, PAYLOAD_BYTES = 1024, 512, 480
RATE_CODE_AT = 36
NOT_BEFORE = date(2009, 1, 1)  # a clock that has lost its power starts again in 2000
BLOCK = np.dtype(
    [
        ("mark", "S4"),
        ("fraction", "<u2"),
        ("session", "<u4"),
        ("sequence", "<u4"),
        ("time", "<u4"),
        ("scales", "<u2"),
        ("temperature", "<u2"),
        ("events", "u1"),
        ("battery", "u1"),
        ("rate_code", "u1"),
        ("layout", "u1"),
        ("stamped", "<i2"),
        ("count", "<u2"),
        ("payload", "<i2", PAYLOAD_BYTES // 2),
        ("checksum", "<u2"),
    ]
)
PACKED = 0x30
SAMPLE_BYTES = {PACKED: 4, 0x32: 6, 0x62: 12, 0x92: 18}  # by axes and packing: with a gyroscope, and a magnetometer
RESUMED = 0x01
LARGEST_RATE_ERROR = 0.2
CONTEXT_BLOCKS = 4

CwaBlocks = NDArray[np.void]


def open_cwa(path: Path) -> SampleStream:
    """Open an Axivity .cwa file."""
    head = leading_bytes(path, 1 << 16)
    if len(head) < HEADER_BYTES:
        raise InputError(f"{path}: the file ends inside its header. Copy it or download it from the device again.")
    first, _ = _blocks(head[HEADER_BYTES:])
    rate_code = int(first["rate_code"][0]) if len(first) else head[RATE_CODE_AT]  # the header has no checksum
    sample_rate_hz = float(_nominal_hz(np.array(rate_code)))
    warnings: list[str] = []

    def chunks() -> Iterator[Samples]:
        warnings.clear()
        tally: Counter[str] = Counter()
        yield from _streamed(_sound_blocks(path, tally, warnings), tally)
        lost_blocks = max(-(-tally["lost bytes"] // BLOCK_BYTES), tally["skipped numbers"])
        if lost_blocks and tally["blocks"]:
            lost_s = lost_blocks * tally["samples"] / tally["blocks"] / sample_rate_hz
            warnings.append(
                f"Blocks are damaged or lost: {lost_blocks:,} of {lost_blocks + tally['blocks']:,}, "
                f"so about {duration_text(lost_s)} are missing."
            )
        if tally["cut"]:
            read = duration_text(tally["samples"] / sample_rate_hz)
            warnings.append(f"The file is cut short after {read}: it ends inside a block, and the rest is missing.")
        if tally["mistimed"]:
            warnings.append(f"Blocks that were left out because their time is wrong: {tally['mistimed']:,}.")

    return SampleStream(
        "cwa",
        sample_rate_hz,
        "device",
        chunks,
        range_g=float(16 >> (rate_code >> 6)),
        warnings=warnings,
        device_serial=_serial(head),
        not_before=NOT_BEFORE,
    )


def _serial(header: bytes) -> str | None:
    """The number on the case. Its upper half is blank on devices from before there were so many."""
    lower, upper = header[5:7], header[11:13].replace(b"\xff\xff", b"")
    number = int.from_bytes(lower + upper, "little")
    return str(number) if number else None


def _nominal_hz(rate_code: IntArray) -> FloatArray:
    return 3200 / 2.0 ** (15 - (rate_code & 15))


def _blocks(buffer: bytes) -> tuple[CwaBlocks, int]:
    """The blocks whose checksum and fields hold, and how many bytes were used."""
    octets = np.frombuffer(buffer, np.uint8)
    starts = np.empty(len(buffer) // BLOCK_BYTES, np.int64)
    count, used = find_blocks(octets, starts)
    if count * BLOCK_BYTES != used:
        buffer = b"".join(buffer[start : start + BLOCK_BYTES] for start in starts[:count])
    blocks = np.frombuffer(buffer, BLOCK, count)
    capacity = np.select(
        [blocks["layout"] == layout for layout in SAMPLE_BYTES], [PAYLOAD_BYTES // n for n in SAMPLE_BYTES.values()]
    )
    sound = (blocks["count"] > 0) & (blocks["count"] <= capacity) & (_seconds(blocks["time"]) >= 0)
    return blocks[sound], used


@njit(cache=True)
def find_blocks(octets: NDArray[np.uint8], starts: IntArray) -> tuple[int, int]:
    """Fill `starts` with the offsets of blocks whose words sum to zero. Return their number and the bytes used."""
    at = count = 0
    while at + BLOCK_BYTES <= len(octets):
        if octets[at] == ord("A") and octets[at + 1] == ord("X") and octets[at + 2] == 0xFC and octets[at + 3] == 1:
            total = 0
            for word in range(at, at + BLOCK_BYTES, 2):
                total += int(np.int64(octets[word]) | np.int64(octets[word + 1]) << 8)
            if total & 0xFFFF == 0:
                starts[count] = at
                count, at = count + 1, at + BLOCK_BYTES
                continue
        at += 1
    return count, at


def _sound_blocks(path: Path, tally: Counter[str], warnings: list[str]) -> Iterator[CwaBlocks]:
    buffer, header_left = b"", HEADER_BYTES
    size = content_size = 0
    last_number = -1
    for piece in pieces(path, warnings):
        piece, header_left = piece[header_left:], max(0, header_left - len(piece))
        if content := len(piece.rstrip(b"\0\xff")):  # blank flash memory at the end is no damage
            content_size = size + content
        size += len(piece)
        buffer += piece
        blocks, used = _blocks(buffer)
        buffer = buffer[used:]
        tally.update(blocks=len(blocks), samples=int(blocks["count"].sum()))
        if len(blocks):
            steps = np.diff(blocks["sequence"].astype(np.int64), prepend=last_number)
            tally["skipped numbers"] += int((steps[steps > 1] - 1).sum())
            last_number = int(blocks["sequence"][-1])
            yield blocks
    if 0 < len(buffer) < BLOCK_BYTES and b"AX\xfc\x01".startswith(buffer[:4]):
        tally["cut"], content_size = 1, size - len(buffer)
    tally["lost bytes"] = max(0, content_size - tally["blocks"] * BLOCK_BYTES)


def _seconds(packed: IntArray) -> IntArray:
    """Seconds since 1970, or -1 for an impossible time. The bits are 6 for the year since 2000, then 4, 5, 5, 6, 6."""
    packed = packed.astype(np.int64)
    year, month, day = packed >> 26, packed >> 22 & 15, packed >> 17 & 31
    hour, minute, second = packed >> 12 & 31, packed >> 6 & 63, packed & 63
    days = ((year + 30) * 12 + month - 1).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + day - 1
    possible = (month >= 1) & (month <= 12) & (day >= 1) & (hour < 24) & (minute < 60) & (second < 60)
    return np.where(possible, days * 86_400 + hour * 3600 + minute * 60 + second, -1)


def _stamps(blocks: CwaBlocks) -> tuple[IntArray, IntArray]:
    """Each block's time, and the index of the sample that it belongs to, which may lie outside the block."""
    fraction = np.where(blocks["fraction"] & 0x8000, blocks["fraction"] & 0x7FFF, 0).astype(np.int64)
    # For readers that know only whole seconds, the device moves the index back by the fraction's worth of samples.
    stamped = blocks["stamped"] + (fraction * _nominal_hz(blocks["rate_code"]).astype(np.int64) >> 15)
    return _seconds(blocks["time"]) * US_PER_S + (fraction * US_PER_S >> 15), stamped


def _streamed(batches: Iterator[CwaBlocks], tally: Counter[str]) -> Iterator[Samples]:
    """A block's place depends on its neighbours, so a few are carried over from batch to batch."""
    carried, done = np.empty(0, BLOCK), 0
    for batch in chain(batches, [None]):
        blocks = carried if batch is None else np.concatenate([carried, batch])
        stray = _strays(_stamps(blocks)[0])
        stray[:done] = False
        if stray.any():
            tally["mistimed"] += int(stray.sum())
            blocks = blocks[~stray]
        end = len(blocks) if batch is None else max(done, len(blocks) - CONTEXT_BLOCKS)
        if end > done:
            starts_us, periods_us = _placed(blocks)
            yield _samples(blocks[done:end], starts_us[done:end], periods_us[done:end])
        done = min(end, CONTEXT_BLOCKS)
        carried = blocks[end - done :]


def _strays(stamps_us: IntArray) -> BoolArray:
    """Single blocks whose time is far outside that of the blocks on either side."""
    stray = np.zeros(len(stamps_us), np.bool_)
    before, own, after = stamps_us[:-2], stamps_us[1:-1], stamps_us[2:]
    stray[1:-1] = (before <= after) & ((own > after + 2 * US_PER_S) | (own < before - 2 * US_PER_S))
    return stray


def _placed(blocks: CwaBlocks) -> tuple[IntArray, FloatArray]:
    """The time of each block's first sample, and the spacing of its samples."""
    stamps_us, stamped = _stamps(blocks)
    counts, nominal_us = blocks["count"].astype(np.int64), US_PER_S / _nominal_hz(blocks["rate_code"])
    follows = (np.diff(blocks["sequence"].astype(np.int64)) == 1) & (blocks["events"][1:] & RESUMED == 0)
    # A block's first sample lies between its own stamp and the one before, so their spacing is the one to use.
    between = counts[:-1] + np.diff(stamped)
    measured_us = np.diff(stamps_us) / np.maximum(between, 1)
    usable = follows & (between > 0) & (np.abs(measured_us / nominal_us[1:] - 1) < LARGEST_RATE_ERROR)
    periods_us = nominal_us.copy()
    periods_us[1:][usable] = measured_us[usable]
    starts_us = stamps_us - np.rint(stamped * periods_us).astype(np.int64)
    to_next_us = np.diff(starts_us) / counts[:-1]
    joins = follows & (np.abs(to_next_us / nominal_us[:-1] - 1) < LARGEST_RATE_ERROR)
    periods_us[:-1][joins] = to_next_us[joins]
    return starts_us, periods_us


def _samples(blocks: CwaBlocks, starts_us: IntArray, periods_us: FloatArray) -> Samples:
    counts = blocks["count"].astype(np.int64)
    size = int(counts.sum())
    time_us, xyz = np.empty(size, np.int64), np.empty((size, 3), np.float32)
    axes = np.where(blocks["layout"] == PACKED, 0, blocks["layout"] >> 4).astype(np.int64)
    g_per_level = 0.5 ** (8 + (blocks["scales"] >> 13).astype(np.int64))
    unpack_blocks(blocks["payload"].copy(), counts, axes, g_per_level, starts_us, periods_us, time_us, xyz)
    levels = blocks["temperature"] & 0x3FF  # 0 where the device took no reading
    temperature_c = np.where(levels, levels * (75 / 256) - 50, np.nan).astype(np.float32)
    return Samples(time_us, xyz, np.zeros(size, np.bool_), np.repeat(temperature_c, counts) if levels.any() else None)


@njit(cache=True)
def unpack_blocks(
    words: NDArray[np.int16],
    counts: IntArray,
    axes: IntArray,
    g_per_level: FloatArray,
    starts_us: IntArray,
    periods_us: FloatArray,
    time_us: IntArray,
    xyz: FloatArray,
) -> None:
    """Fill the last two arrays. `axes` is a block's words a sample, or 0 for three times 10 bits and an exponent."""
    row = 0
    for block in range(len(counts)):
        for sample in range(counts[block]):
            time_us[row] = starts_us[block] + np.int64(sample * periods_us[block] + 0.5)
            for axis in range(3):
                if axes[block] == 0:
                    bits = np.int64(words[block, 2 * sample]) & 0xFFFF | np.int64(words[block, 2 * sample + 1]) << 16
                    level = (((bits >> 10 * axis & 0x3FF) ^ 0x200) - 0x200) << (bits >> 30 & 3)
                else:
                    level = words[block, axes[block] * sample + axis + (3 if axes[block] > 3 else 0)]  # gyroscope first
                xyz[row, axis] = level * g_per_level[block]
            row += 1


READER = Reader("cwa", (".cwa",), lambda head: head.startswith(b"MD\xfc\x03"), open_cwa)
