"""How far a workbook's values reach, measured before it is read.

The library that reads workbooks makes room for every cell up to the last value, and ends the process if it cannot.
One stray cell in the far corner of a sheet asks for 550 GB.
"""

import io
import re
import zipfile
import zlib
from contextlib import suppress
from xml.parsers import expat

from wearable_assets.errors import InputError

SMALL_CELLS = 2_000_000
MOST_CELLS = 50_000_000
MOST_UNPACKED_BYTES = 500_000_000
_REFERENCE = re.compile(r"([A-Za-z]{1,6})([0-9]{1,10})")


def check_extent(content: bytes, label: str) -> None:
    """Refuse an .xlsx with a sheet that is huge, or large and nearly all empty. Damage is left for its reader."""
    with (
        suppress(zipfile.BadZipFile, zlib.error, EOFError, RuntimeError),
        zipfile.ZipFile(io.BytesIO(content)) as archive,
    ):
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise InputError(f"{label}: it unpacks to over {MOST_UNPACKED_BYTES // 10**6} MB. Export fewer columns.")
        for name in archive.namelist():
            if name.lower().endswith(".xml") and "sharedstrings" not in name.lower():
                filled, parser = _FilledCells(), expat.ParserCreate()
                parser.StartElementHandler = filled.note
                with suppress(expat.ExpatError, LookupError, ValueError), archive.open(name) as file:
                    parser.ParseFile(file)
                filled.check(label)


class _FilledCells:
    """The rows and columns of a sheet that hold a value. A cell with only a format takes no room."""

    def __init__(self) -> None:
        self._row = self._column = 0
        self._by_row: dict[int, str] = {}
        self._by_column: dict[int, str] = {}
        self._reference = ""

    def note(self, tag: str, attributes: dict[str, str]) -> None:
        """Take in an element of the sheet's XML. A row or cell that does not say where it is follows the last."""
        tag, place = tag.rpartition(":")[2], attributes.get("r", "")
        if tag == "row":
            self._row, self._column = int(place) if place.isdecimal() else self._row + 1, 0
        elif tag == "c" and (found := _REFERENCE.fullmatch(place)):
            self._row, self._reference = int(found[2]), place
            self._column = sum((ord(letter) - 64) * 26**at for at, letter in enumerate(found[1].upper()[::-1]))
        elif tag == "c":
            self._column, self._reference = self._column + 1, f"row {self._row}"
        elif tag in ("v", "is"):
            self._by_row[self._row] = self._by_column[self._column] = self._reference

    def check(self, label: str) -> None:
        rows, columns = max(self._by_row, default=0), max(self._by_column, default=0)
        if rows * columns > MOST_CELLS and rows * columns <= 4 * len(self._by_row) * len(self._by_column):
            raise InputError(f"{label}: a sheet has over {MOST_CELLS // 10**6} million cells. Export fewer columns.")
        if rows * columns > max(SMALL_CELLS, 4 * len(self._by_row) * len(self._by_column)):
            is_below = rows / len(self._by_row) > columns / len(self._by_column)
            raise InputError(
                f"{label}: a sheet has a value in {self._by_row[rows] if is_below else self._by_column[columns]}, far "
                "from the rest. Delete that cell (Ctrl+End leads there), or save the table as CSV."
            )
