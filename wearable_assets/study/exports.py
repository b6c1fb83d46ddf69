"""The vendors' exports that lie beside a raw recording under much the same name, and are no part of it."""

import gzip
import io
import re
import zlib
from typing import Any

from wearable_assets.parsing.text import encoding_of
from wearable_assets.study.files import ReadHead, head_of

_HEAD_BYTES = 1 << 13
_LARGEST_IDLE_AVRO_BYTES = 1 << 15
_ACTILIFE = r"\W*Data File Created By Acti"
_KINDS = {
    "activity counts": re.compile(
        rf"{_ACTILIFE}(?:.*\n){{1,9}}\W*Epoch Period[^\d\n]*(?:0+\D){{0,2}}0*[1-9]", re.IGNORECASE
    ),
    "the Link's second sensor (IMU)": re.compile(rf"{_ACTILIFE}.*\bIMU\b", re.IGNORECASE),
    # Its temperature is read with its ACC.csv.
    "another sensor of an Empatica E4": re.compile(r'\W*[12]\d{9}(?:[.,]\d+)?(?:\W*IBI|[\s",;]*(?:\n|$))'),
    "another sensor or the notes of Sensor Logger": re.compile(
        r"\W*(?:time\W+seconds_elapsed(?!.*accelerationX)|version\W+device name)", re.IGNORECASE
    ),
    # A raw row has 7 cells, and 11 if commas split its decimals. A row of epochs has 12.
    "means over epochs": re.compile(
        r"\W*Device Type\W+GENEA(?:.*\n)+\d{4}-[\d :-]+([,;\t])(?:[-\d.,]+?\1){10}\d", re.IGNORECASE
    ),
}


def _is_idle_avro(content: bytes) -> bool:
    """Whether this is one of a wrist's many half hours in which nothing was measured. Only a small file can be."""
    import fastavro

    try:
        if len(content) > _LARGEST_IDLE_AVRO_BYTES or b'"null"' in content:
            return False
        records: Any = list(fastavro.reader(io.BytesIO(content)))
        return bool(records) and not any(record["rawData"]["accelerometer"]["x"] for record in records)
    except Exception:  # noqa: BLE001 (fastavro raises many kinds, and the file's reader will say what is wrong)
        return False


def derived_export(path: str, read: ReadHead = head_of) -> str | None:
    """What the file is an export of, if its own header shows that this is not the wrist's raw acceleration."""
    if path.lower().endswith(".avro"):
        is_idle = _is_idle_avro(read(path, _LARGEST_IDLE_AVRO_BYTES + 1) or b"")
        return "an EmbracePlus with no acceleration, as while it charges" if is_idle else None
    if not path.lower().endswith((".csv", ".csv.gz")):
        return None
    if (start := read(path, 4 * _HEAD_BYTES)) is None:
        return None
    try:
        with gzip.open(io.BytesIO(start)) if path.lower().endswith(".gz") else io.BytesIO(start) as file:
            head = file.read(_HEAD_BYTES)
    except (OSError, EOFError, zlib.error):
        return None  # its reader will say what is wrong
    if not head.strip() and path.lower().endswith(("tags.csv", "ibi.csv", "annotation.csv")):
        return "events, of which there were none"
    text = head.decode(encoding_of(head), "ignore").replace("\0", "")
    return next((kind for kind, header in _KINDS.items() if header.match(text)), None)
