"""Tell a file's format by its content, whatever its name, and open it."""

import zlib
from dataclasses import replace
from pathlib import Path

from wearable_assets.errors import InputError
from wearable_assets.readers.byte_stream import GZIP_MAGIC
from wearable_assets.readers.guards import guarded, naming_os_errors
from wearable_assets.readers.stream import SampleStream
from wearable_assets.samples import Wrist
from wearable_assets.study.layout import TableLayout

HEAD_BYTES = 4096


def open_recording(
    path: Path | str, layout: TableLayout | None = None, wrist: Wrist | None = None, *, correct_drift: bool = True
) -> SampleStream:
    """Open one wrist of a device file or table. Anything wrong with it is an `InputError` that names the file.

    layout: how to read a plain table. A file with a vendor's header needs none.
    wrist: picks `layout.left` or `layout.right` in a table with both wrists. None means `layout.axes`.
    correct_drift: take out the clock's drift where the header states it. False gives the times as they are stored.
    """
    path = Path(path)
    with naming_os_errors(path):
        recording = _open(path, layout, wrist)
    if wrist is not None and recording.format != "table":
        raise InputError(f"{path}: a device's file or export holds one wrist. Give it as left or right, not as both.")
    return guarded(path, recording if correct_drift else replace(recording, drift=None), layout)


def _open(path: Path, layout: TableLayout | None, wrist: Wrist | None) -> SampleStream:
    # Each reader is imported when its format turns up: Numba and Polars take a while to load.
    head, gzipped = _head(path)
    if head.startswith(b"PK\x03\x04"):
        from wearable_assets.readers.gt3x import open_gt3x

        if gzipped:
            raise InputError(f"{path}: this is a .gt3x or another zip archive that was gzipped. Unpack it with gunzip.")
        return open_gt3x(path)
    if head.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"Device Identity"):
        from wearable_assets.readers.geneactiv import open_bin

        return open_bin(path)
    if head.startswith(b"MD\xfc\x03"):
        from wearable_assets.readers.cwa import open_cwa

        return open_cwa(path)
    if head.startswith(b"SQLite format 3"):
        raise InputError(f"{path}: this is a database, such as ActiLife's .agd of counts. Use the device's raw file.")
    from wearable_assets.readers.text import open_text

    return open_text(path, layout, wrist)


def _head(path: Path) -> tuple[bytes, bool]:
    """The first bytes of the content, and whether they had to be unpacked."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is not a file. Give the path of one recording.")
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if not head:
        raise InputError(f"{path}: the file is empty. Copy or download it again.")
    if not head.startswith(GZIP_MAGIC):
        return head, False
    try:
        return zlib.decompressobj(16 + zlib.MAX_WBITS).decompress(head, HEAD_BYTES), True
    except zlib.error:
        return head, False
