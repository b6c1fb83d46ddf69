"""Which lines of a text file are samples, and their cells as numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import polars as pl

from wearable_assets.parsing.numbers import parse_number
from wearable_assets.parsing.text import find_separator, split

BLANKS = ("", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none", "nil", "missing", "\\n", "-", "--", ".", "?")
# Accountants' formats write a negative number as (0.5) or 0.5-.
NEGATIVE = r"^\((.*)\)$|^(\d.*)-$"


@lru_cache(maxsize=4096)  # the head is gone through for its separator, its width and its columns
def is_number(cell: str) -> bool:
    """Whether a cell of a file's head looks like a number."""
    return parse_number(cell.strip("()").removesuffix("-")) is not None


def holds_numbers(line: str, separator: str) -> bool:
    """Whether a line could be a sample."""
    return _is_sample(split(line, separator))


def _is_sample(cells: list[str]) -> bool:
    return len(cells) >= 3 and sum(map(is_number, cells)) >= 3


def is_row_of_units(line: str, separator: str) -> bool:
    """Whether the line under the column names labels them further, like `s,g,g,g`, and so takes no sample's turn."""
    cells = [cell for cell in split(line, separator) if cell.lower() not in BLANKS]
    return bool(cells) and not any(re.match(r"\W?\d|#", cell) for cell in cells)


def separator_of(lines: Sequence[str]) -> str | None:
    """The separator that makes samples of the most lines."""
    return find_separator(lines, lambda rows: sum(map(_is_sample, rows)))


def usual_width(lines: Sequence[str], separator: str) -> int:
    """The most common number of cells in the lines that could be samples."""
    widths = Counter(len(cells) for line in lines[:300] if _is_sample(cells := split(line, separator)))
    return widths.most_common(1)[0][0] if widths else 0


def cells_of(lines: pl.Series, separator: str) -> pl.Series:
    """Each line as a list of cells, which keep their padding and quotes."""
    mark = f"\\x{ord(separator):02x}"
    if separator == " ":
        lines = lines.str.strip_chars().str.replace_all(" +", " ")
    if not lines.str.contains('"', literal=True).any():
        return lines.str.split(separator)
    cells = (lines + separator).str.extract_all(f'(?: *"(?:[^"]|"")*" *|[^{mark}]*){mark}')
    return cells.list.eval(pl.element().str.strip_suffix(separator))


def is_blank(cell: pl.Expr) -> pl.Expr:
    """Whether a stripped cell says that there is no value."""
    return cell.str.to_lowercase().is_in(BLANKS)


def numbers(cells: pl.Series, whole: bool = False) -> pl.Series:
    """Stripped cells as numbers, or null. In a column of `whole` numbers, a point or comma separates thousands."""
    # Polars converts the usual forms in bulk, and each distinct cell of the rest is parsed once.
    values = cells.str.replace(",", ".", literal=True).cast(pl.Int64 if whole else pl.Float64, strict=False)
    if values.null_count() == cells.null_count():
        return values.cast(pl.Float64)
    rest = cells.filter(values.is_null()).drop_nulls().unique()
    parsed = [parse_number(text, ".," if whole else "") for text in rest.str.replace(NEGATIVE, "-$1$2")]
    return cells.replace_strict(rest, pl.Series(parsed, dtype=pl.Float64), default=values.cast(pl.Float64))
