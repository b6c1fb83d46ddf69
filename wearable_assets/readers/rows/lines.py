"""A text file as bounded blocks of whole lines, whatever its compression, encoding and line ends."""

import codecs
import re
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from wearable_assets.errors import InputError
from wearable_assets.parsing.text import NARROW_ENCODINGS, encoding_of
from wearable_assets.readers.byte_stream import unpacked
from wearable_assets.readers.rows.losses import Losses
from wearable_assets.readers.stream import MAX_DAYS

BLOCK_BYTES = 1 << 21
HEAD_BYTES = 1 << 18
SIGNATURE_WITHIN_LINES = 40
LONGEST_LINE_BYTES = 1 << 24
# Measured text packs about 4 to 1, and a device's idle hours several hundred to 1.
SUSPECT_PACKING = 100
SUSPECT_FROM_BYTES = 1 << 23
ENCODING_WITHIN_BYTES = 128

Content = Callable[[Losses], Iterator[bytes]]  # the bytes of a text that lies inside another file


@dataclass(frozen=True)
class LineBlock:
    """Lines in UTF-8, each ending in a line feed.

    line_end_chars: how long a line end was in the file.
    unfinished: what follows the file's last line end, which may be a line that was cut. None before the last block.
    """

    text: bytes
    line_end_chars: int
    unfinished: bytes | None = None


def near_the_top(signature: re.Pattern[bytes]) -> Callable[[bytes], bool]:
    """A test of a file's first bytes for a vendor's signature. Without its zeros, UTF-16 reads as ASCII."""
    return lambda head: any(map(signature.search, head.replace(b"\0", b"").splitlines()[:SIGNATURE_WITHIN_LINES]))


def head_lines(path: Path, content: Content | None = None) -> list[str]:
    """The first lines, enough for any header."""
    with closing(blocks(path, Losses(), content=content)) as stream:
        first = next(stream, LineBlock(b"", 1))
    text = (first.text + (first.unfinished or b""))[:HEAD_BYTES].decode(errors="ignore")
    return text.split("\n")


def blocks(
    path: Path, losses: Losses, max_lines: float | None = None, content: Content | None = None
) -> Generator[LineBlock, None, None]:
    """The whole file. An archive that packs suspiciously well is first checked against `max_lines`."""
    ready, rest, line_end_chars = b"", b"", 1
    for piece in _as_bytes_of_ascii(content(losses) if content else _unpacked(path, losses, max_lines)):
        rest += piece
        end = max(rest.rfind(b"\n"), rest.rstrip(b"\r").rfind(b"\r")) + 1
        if len(rest) - end > LONGEST_LINE_BYTES:
            raise InputError(
                f"{path}: a line is longer than {LONGEST_LINE_BYTES >> 20} MB, so the file is badly damaged, or of a "
                "format that we don't read. Export the raw acceleration as CSV."
            )
        if end:
            if ready:
                yield LineBlock(_normal(ready), line_end_chars)
            ready, rest = rest[:end], rest[end:]
            line_end_chars = 2 if ready.endswith(b"\r\n") else 1
    rest = rest.rstrip(b"\x1a")  # the end-of-file mark of DOS
    if rest.endswith(b"\r"):
        ready, rest = ready + rest, b""
    yield LineBlock(_normal(ready), line_end_chars, b"" if "cut" in losses.notes else _normal(rest))


def _normal(text: bytes) -> bytes:
    if b"\r" in text:
        # Python's csv module ends lines in \r\r\n on Windows.
        text = text.replace(b"\r\n", b"\n")
        if b"\r" in text:
            text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if text.isascii():
        return text
    text = text.replace(codecs.BOM_UTF8, b"")
    # LineBlock by block, since a file's first accent may come after megabytes of numbers.
    return text.decode(encoding_of(text, among=NARROW_ENCODINGS), "replace").encode()


def _as_bytes_of_ascii(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Pass on encodings that extend ASCII, and turn UTF-16 and UTF-32 into UTF-8."""
    first = next(pieces, b"")
    encoding = encoding_of(first[: min(len(first), ENCODING_WITHIN_BYTES) // 4 * 4])
    if encoding in NARROW_ENCODINGS:
        yield from chain([first], pieces)
        return
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    for piece in chain([first], pieces):
        yield decoder.decode(piece).encode()


def _unpacked(path: Path, losses: Losses, max_lines: float | None) -> Iterator[bytes]:
    with path.open("rb") as file:
        size = 0
        for piece in unpacked(path, file, BLOCK_BYTES, lambda warning: losses.note("cut", warning)):
            size += len(piece)
            if max_lines is not None and size > max(SUSPECT_FROM_BYTES, SUSPECT_PACKING * file.tell()):
                _check_line_count(path, max_lines)
                max_lines = None
            yield piece


def _check_line_count(path: Path, max_lines: float) -> None:
    """Counting lines is many times faster than reading them, so an endless archive is refused early."""
    lines = 0
    for piece in _unpacked(path, Losses(), None):
        line_end = ord("\n") if b"\n" in piece else ord("\r")
        # A piece with hardly any line ends counts by its size, so that this loop ends too.
        lines += max(int(np.count_nonzero(np.frombuffer(piece, np.uint8) == line_end)), len(piece) >> 8)
        if lines > max_lines:
            raise InputError(
                f"{path}: the archive unpacks to more rows than {MAX_DAYS} days at its sample rate can hold. "
                "Check the rate, or split the recording into several visits."
            )
