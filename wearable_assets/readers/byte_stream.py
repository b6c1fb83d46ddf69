"""A device file's content in pieces of bounded size, whether or not it is gzipped."""

import gzip
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from wearable_assets.errors import InputError

GZIP_MAGIC = b"\x1f\x8b"
PIECE_BYTES = 1 << 20
LARGEST_UNPACKING_RATIO = 200  # a sensor's noise keeps real files under 20
UNPACKING_ALLOWANCE_BYTES = 64 << 20


def pieces(path: Path, warnings: list[str]) -> Iterator[bytes]:
    """The content from its start. A gzip stream that is cut short gives what it has, and a warning."""
    with path.open("rb") as file:
        size = 0
        for piece in unpacked(path, file, PIECE_BYTES, warnings.append):
            size += len(piece)
            if size > UNPACKING_ALLOWANCE_BYTES + LARGEST_UNPACKING_RATIO * file.tell():
                raise InputError(f"{path}: it unpacks to far more than a recording can. Use the device's own file.")
            yield piece


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(GZIP_MAGIC)) == GZIP_MAGIC


def leading_bytes(path: Path, size: int) -> bytes:
    """The first `size` bytes of the content."""
    with path.open("rb") as file:
        return next(unpacked(path, file, size, lambda _: None), b"")


def unpacked(path: Path, file: BinaryIO, piece_bytes: int, warn: Callable[[str], None]) -> Iterator[bytes]:
    """Pieces that are not empty, up to the last byte before a cut."""
    if not is_gzipped(path):
        yield from iter(lambda: file.read(piece_bytes), b"")
        return
    content, piece = gzip.GzipFile(fileobj=file), bytearray()
    try:
        while part := content.read1(piece_bytes - len(piece)):  # `read` would lose what it had at a cut
            piece += part
            if len(piece) == piece_bytes:
                yield bytes(piece)
                piece.clear()
    except EOFError:
        warn("The gzip archive is cut short: the rest of the recording is missing.")
    except (zlib.error, gzip.BadGzipFile) as error:
        # Damage shows some way after it starts, so there is no telling which bytes before it are good.
        raise InputError(f"{path}: the gzip archive is damaged ({error}). Copy or download it again.") from error
    if piece:
        yield bytes(piece)
