"""A CSV, TSV or workbook as grids of text, before anyone knows where its header is."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

from wearable_assets.errors import InputError
from wearable_assets.parsing.text import SEPARATORS, find_separator
from wearable_assets.study.extent import check_extent
from wearable_assets.study.text import read_bytes, text_of

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DATE_CELL = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}( [0-9:.]+)")
_MIDNIGHT = " 00:00:00"
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff\0]")


@dataclass(frozen=True)
class Grid:
    """One sheet, or a text file. Row 1, as a spreadsheet shows it, is `rows[0]`.

    fault: why the rows cannot be trusted, should this be the grid that holds the table.
    """

    rows: list[list[str]]
    sheet: str | None = None
    guessed_encoding: bool = False
    fault: str | None = None


def read_grids(path: str, label: str, encoding: str | None, as_header: Callable[[list[str]], int]) -> list[Grid]:
    """The format is told by content: people rename files instead of converting them.

    as_header: scores a row as the table's header. The separator is the one that yields the best.
    """
    content = read_bytes(path, label)
    if content.startswith(_WORKBOOK_MARKS):
        return _sheets(content, label)
    text, guessed = text_of(content, label, encoding)
    if not text.strip():
        raise InputError(f"{label}: the file is empty. Export it again, or give it a row of column names.")
    lines = text.split("\n", 300)[:300]
    separator = find_separator(lines, lambda rows: max(map(as_header, rows), default=0), among=SEPARATORS.strip(" "))
    return [_split(text, separator or ",", guessed)]


def cleaned(cell: str) -> str:
    cell = (cell if cell.isascii() and "\0" not in cell else _INVISIBLE.sub("", cell).replace("\u00a0", " ")).strip()
    # ="007" is how exports make Excel keep leading zeros.
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2 else cell


def _split(text: str, separator: str, guessed: bool) -> Grid:
    rows: list[list[str]] = []
    try:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
        rows.extend(row if any(row) else [] for row in reader)  # a spreadsheet may save a million empty rows
    except csv.Error:
        fault = f'row {len(rows) + 1}: a quote (") opens a cell and does not close it. Remove or close the quote.'
        try:
            lenient = list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return Grid(rows, None, guessed, fault)
        # A stray quote is harmless unless it has swallowed the rows after it.
        swallowed = any("\n" in cell for row in lenient[len(rows) :] for cell in row)
        return Grid(lenient, None, guessed, fault if swallowed else None)
    return Grid(rows, None, guessed)


def _sheets(content: bytes, label: str) -> list[Grid]:
    import fastexcel

    grids = []
    check_extent(content, label)
    try:
        workbook = fastexcel.read_excel(content)
        for name in workbook.sheet_names:
            frame = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
            rows = [[unicodedata.normalize("NFC", cell or "") for cell in row] for row in frame.iter_rows()]
            _drop_midnights(rows)
            grids.append(Grid(rows, unicodedata.normalize("NFC", name)))
    except fastexcel.FastExcelError as error:
        raise InputError(
            f"{label}: the workbook cannot be read; it may be damaged or have a password. Save it again as .xlsx."
        ) from error
    return grids


def _drop_midnights(rows: list[list[str]]) -> None:
    """A workbook stores a date as its midnight. A column with nothing but midnights holds dates, as its CSV would."""
    for position, column in enumerate(list(zip(*rows, strict=True))):
        clocks = {found[1] for cell in column if (found := _DATE_CELL.fullmatch(cell))}
        if clocks == {_MIDNIGHT}:
            for row in rows:
                row[position] = row[position].removesuffix(_MIDNIGHT)
