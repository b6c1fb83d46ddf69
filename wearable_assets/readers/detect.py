"""Tell a file's format by its content, whatever its name, and open it."""

from dataclasses import replace
from pathlib import Path

from wearable_assets.errors import InputError
from wearable_assets.readers.byte_stream import leading_bytes
from wearable_assets.readers.formats import readers
from wearable_assets.readers.guards import guarded, naming_os_errors
from wearable_assets.readers.journal import is_journal
from wearable_assets.readers.live import open_journal
from wearable_assets.readers.stream import SampleStream
from wearable_assets.readers.table import open_delimited_table, open_parquet_table
from wearable_assets.samples import Wrist
from wearable_assets.study.layout import TableLayout
from wearable_assets.study.other_formats import other_format

HEAD_BYTES = 1 << 16


def open_recording(
    path: Path | str, layout: TableLayout | None = None, wrist: Wrist | None = None, *, correct_drift: bool = True
) -> SampleStream:
    """Open one wrist of a device file or table. Anything wrong with it is an `InputError` that names the file.

    layout: how to read a plain table. A file with a vendor's header needs none.
    wrist: picks `layout.left` or `layout.right` in a table with both wrists. None means `layout.axes`.
    correct_drift: take out the clock's drift where the header states it. False gives the times as they are stored.
    """
    path = Path(path)
    layout = layout or TableLayout()
    with naming_os_errors(path):
        recording = _open(path, layout, wrist)
    if wrist is not None and recording.format != "table":
        raise InputError(f"{path}: a device's file or export holds one wrist. Give it as left or right, not as both.")
    return guarded(path, recording if correct_drift else replace(recording, drift=None), layout)


def _open(path: Path, layout: TableLayout, wrist: Wrist | None) -> SampleStream:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is not a file. Give the path of one recording.")
    if not path.stat().st_size:
        raise InputError(f"{path}: the file is empty. Copy or download it again.")
    if is_journal(path):
        return open_journal(path)
    head = leading_bytes(path, HEAD_BYTES)
    # The name settles it only where two readers know the content.
    for reader in sorted(readers().values(), key=lambda reader: not path.name.lower().endswith(reader.suffixes)):
        if reader.recognises(head):
            return reader.open(path, layout) if reader.takes_layout else reader.open(path)
    if what := other_format(path, head):
        raise InputError(f"{path}: this is {what}")
    return (open_parquet_table if head.startswith(b"PAR1") else open_delimited_table)(path, layout, wrist)
