"""The file in which the monitor keeps one watch's messages, in the order in which they came.

It is a gzip file of Raproto messages, one a line, so `zcat` reads it. Each message is a gzip member of its own, whose
header also says which samples it holds and how far the monitor had got when it came.
"""

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

_FACTS = struct.Struct("<qqqqI")  # those of an Entry, and the length of the packed message
# A gzip header with a checksum and one extra field, named WA.
MAGIC = b"\x1f\x8b\x08\x06\0\0\0\0\0\xff" + struct.pack("<H2sH", _FACTS.size + 4, b"WA", _FACTS.size)
_HEADER_BYTES = len(MAGIC) + _FACTS.size + 2
_TRAILER = struct.Struct("<II")
_SEARCH_BYTES = 1 << 20


class Entry(NamedTuple):
    """A message with what the monitor knew of it.

    received_us: when it came, on the server's clock.
    closed_us: the wrist's samples up to here had gone to the alarm already. Those of this message are late or repeats.
    first_us, last_us: its earliest and its latest sample.
    """

    received_us: int
    closed_us: int
    first_us: int
    last_us: int
    message: bytes

    def packed(self) -> bytes:
        line = self.message.replace(b"\r", b" ").replace(b"\n", b" ") + b"\n"
        body = zlib.compress(line, 1, wbits=-15)
        header = MAGIC + _FACTS.pack(*self[:-1], len(body))
        return (
            header + struct.pack("<H", zlib.crc32(header) & 0xFFFF) + body + _TRAILER.pack(zlib.crc32(line), len(line))
        )


class Stored(NamedTuple):
    """An entry, and the bytes of its file that it takes."""

    entry: Entry
    start: int
    end: int


def is_journal(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def entries(path: Path, start: int = 0) -> Iterator[Stored]:
    """The whole entries from this byte on. What is damaged, or is still being written, is passed over."""
    with path.open("rb") as file:
        at: int | None = start
        while at is not None:
            if found := _entry_at(file, at):
                yield found
            at = found.end if found else _next_header(file, at + 1)


def _entry_at(file: BinaryIO, start: int) -> Stored | None:
    file.seek(start)
    header = file.read(_HEADER_BYTES)
    if not header.startswith(MAGIC) or header[-2:] != struct.pack("<H", zlib.crc32(header[:-2]) & 0xFFFF):
        return None
    received_us, closed_us, first_us, last_us, size = _FACTS.unpack_from(header, len(MAGIC))
    try:
        line = zlib.decompress(header + file.read(size + _TRAILER.size), wbits=31)
    except zlib.error:
        return None
    return Stored(Entry(received_us, closed_us, first_us, last_us, line[:-1]), start, file.tell())


def _next_header(file: BinaryIO, start: int) -> int | None:
    while True:
        file.seek(start)
        block = file.read(_SEARCH_BYTES)
        if (found := block.find(MAGIC)) >= 0:
            return start + found
        if len(block) < _SEARCH_BYTES:
            return None
        start += _SEARCH_BYTES - len(MAGIC)
