"""The members of a zip archive, such as a .gt3x file.

`zipfile` gives nothing from an archive that is cut short, because the directory is at the end, and it withholds the
last data of a member whose checksum fails. So it lists the members where it can, and they are unpacked here.
"""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import BinaryIO, Literal

from wearable_assets.errors import InputError
from wearable_assets.readers.byte_stream import PIECE_BYTES

LOCAL_HEADER = struct.Struct("<4s2xHH4xIIIHH")
ENCRYPTED, SIZES_COME_LATER = 0x1, 0x8
IN_ZIP64_FIELD = 0xFFFFFFFF
END_RECORD_BYTES = 22
MOST_MEMBERS = 100
SALVAGE_STEP_BYTES = 64


@dataclass
class Member:
    """One file in the archive. `size` and `crc` are None where the damage took them.

    state: what `pieces()` found when it last reached the end.
    """

    path: Path
    start: int
    packed_size: int
    size: int | None
    crc: int | None
    method: int
    encrypted: bool
    state: Literal["unread", "whole", "cut", "damaged"] = "unread"

    def pieces(self, limit_bytes: int) -> Iterator[bytes]:
        """The content, as far as it can be unpacked. Past `limit_bytes` it is refused, whatever size it claims."""
        if self.encrypted or self.method not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(
                f"{self.path}: the archive is encrypted, damaged or packed in a way that no device uses. "
                "Use the file as it was downloaded."
            )
        self.check_size(self.size or 0, limit_bytes)
        size = crc = 0
        try:
            for piece in self._inflated() if self.is_deflated else self._stored():
                size, crc = size + len(piece), zlib.crc32(piece, crc)
                self.check_size(size, limit_bytes)
                yield piece
        except zlib.error:
            self.state = "damaged"
            return
        if crc == self.crc:
            self.state = "whole"
        else:
            self.state = "cut" if self._is_cut() else "damaged"

    def whole_content(self) -> bytes | None:
        """The content of a small member, or None if its checksum fails."""
        content = b"".join(islice(self.pieces(PIECE_BYTES), 4))
        return content if self.state == "whole" else None

    @property
    def is_deflated(self) -> bool:
        return self.method == zipfile.ZIP_DEFLATED

    def check_size(self, size: int, limit_bytes: int) -> None:
        """Refuse a zip bomb. A member that is not compressed cannot be one."""
        if self.is_deflated and size > limit_bytes:
            raise InputError(
                f"{self.path}: the archive unpacks to more than the {limit_bytes / 1e6:,.0f} MB that its stated "
                "length and sample rate can hold. Download it from the device again."
            )

    def _is_cut(self) -> bool:
        """Whether the file ends inside this member. One that still has the archive's last record lost its middle."""
        file_size = self.path.stat().st_size
        with self.path.open("rb") as file:
            file.seek(max(0, file_size - END_RECORD_BYTES))
            return self.start + self.packed_size >= file_size and file.read(4) != b"PK\x05\x06"

    def _stored(self) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            file.seek(self.start)
            left = self.packed_size
            while piece := file.read(min(left, PIECE_BYTES)):
                left -= len(piece)
                yield piece

    def _inflated(self) -> Iterator[bytes]:
        inflater = zlib.decompressobj(-zlib.MAX_WBITS)
        for packed in self._stored():
            while not inflater.eof:
                before = inflater.copy()
                try:
                    piece = inflater.decompress(packed, PIECE_BYTES)
                except zlib.error:
                    yield from _up_to_the_error(before, packed)
                    raise
                if not piece:
                    break
                packed = inflater.unconsumed_tail
                yield piece
            if inflater.eof:
                return


def _up_to_the_error(inflater: "zlib._Decompress", packed: bytes) -> Iterator[bytes]:
    """zlib drops the whole output of a call that fails, so approach the damage in small steps."""
    unpacked = bytearray()
    with suppress(zlib.error):
        for start in range(0, len(packed), SALVAGE_STEP_BYTES):
            unpacked += inflater.decompress(packed[start : start + SALVAGE_STEP_BYTES])
    if unpacked:
        yield bytes(unpacked)


def members(path: Path) -> dict[str, Member]:
    """The members by their lower-case names, without folders."""
    with path.open("rb") as file:
        return dict(_from_the_start(path, file)) | dict(_from_the_directory(path, file))


def listed_names(path: Path) -> list[str]:
    """The names in the archive's directory, as `members` has them. A cut takes the directory, and so all of them."""
    with path.open("rb") as file:
        return [_plain(entry.filename) for entry in _directory(file)]


def _plain(name: str) -> str:
    return name.replace("\\", "/").rpartition("/")[2].lower()


def _directory(file: BinaryIO) -> list[zipfile.ZipInfo]:
    try:
        return zipfile.ZipFile(file).infolist()[:MOST_MEMBERS]
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError, OSError, struct.error):
        return []


def _from_the_directory(path: Path, file: BinaryIO) -> Iterator[tuple[str, Member]]:
    for entry in _directory(file):
        if found := _at(path, file, entry.header_offset):
            name, member = _plain(entry.filename), found[1]
            if member.crc is None:
                member.packed_size, member.size, member.crc = entry.compress_size, entry.file_size, entry.CRC
            yield name, member


def _from_the_start(path: Path, file: BinaryIO) -> Iterator[tuple[str, Member]]:
    offset = 0
    for _ in range(MOST_MEMBERS):
        if not (found := _at(path, file, offset)):
            return
        yield found
        offset = found[1].start + found[1].packed_size


def _at(path: Path, file: BinaryIO, offset: int) -> tuple[str, Member] | None:
    """The member whose own header is at this offset."""
    file_size = path.stat().st_size
    if not 0 <= offset <= file_size - LOCAL_HEADER.size:
        return None
    file.seek(offset)
    magic, flags, method, crc, packed_size, size, name_size, extra_size = LOCAL_HEADER.unpack(
        file.read(LOCAL_HEADER.size)
    )
    if magic != b"PK\x03\x04":
        return None
    name = _plain(file.read(name_size).decode("latin-1"))
    extra = file.read(extra_size)
    if size == IN_ZIP64_FIELD and len(extra) >= 20 and extra.startswith(b"\x01\x00"):
        size, packed_size = struct.unpack_from("<QQ", extra, 4)
    if flags & SIZES_COME_LATER or IN_ZIP64_FIELD in (size, packed_size):
        packed_size, size, crc = file_size, None, None
    return name, Member(path, file.tell(), packed_size, size, crc, method, bool(flags & ENCRYPTED))
