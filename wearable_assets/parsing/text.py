"""From bytes to text, and from lines of text to cells."""

import csv
import math
from collections.abc import Callable, Sequence
from functools import lru_cache

from charset_normalizer import from_bytes

WESTERN = "cp1252"
NARROW_ENCODINGS = ("utf_8", WESTERN, "latin_1")
WIDE_ENCODINGS = ("utf_16", "utf_16_le", "utf_16_be", "utf_32")
SEPARATORS = "\t;|, "
PADDING = " \t\u00a0\u202f\u200b\"'="
_USUAL_FIRST = {"utf_8": 0, WESTERN: 1, "latin_1": 1}
_MOST_CHAOS = 2  # the library's score for a text of which a quarter is NUL, as when UTF-16 is read byte by byte


def encoding_of(
    content: bytes, stated: str | None = None, among: Sequence[str] = NARROW_ENCODINGS + WIDE_ENCODINGS
) -> str:
    """The name of the encoding to read the bytes in. A byte-order mark overrules the one that the user has `stated`."""
    # Columns of numbers look like noise to the library, so it is told to give up on nothing.
    matches = from_bytes(content, cp_isolation=list(among), threshold=math.inf, preemptive_behaviour=False)
    # Its own ranking may put "ZÃ¼rich" above "Zürich", so of the readings that hold up, the usual encoding wins.
    match = min(matches, key=lambda each: (each.chaos > _MOST_CHAOS, _USUAL_FIRST.get(each.encoding, 2), each))
    # Latin-1 is there to fit any bytes, even damaged ones. What is written as such today is Windows-1252.
    return stated if stated and not match.bom else match.encoding.replace("latin_1", WESTERN)


def split(line: str, separator: str) -> list[str]:
    """One line as cells, without their padding or the empty ones at its end."""
    return list(_cells(line, separator))


@lru_cache(maxsize=1024)  # a file's first lines are gone through for its separator, its width and its columns
def _cells(line: str, separator: str) -> tuple[str, ...]:
    line = line.replace("\0", " ")[: csv.field_size_limit()]
    cells = next(csv.reader([line.strip() if separator == " " else line], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip(PADDING) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return tuple(cells)


def find_separator(
    lines: Sequence[str], score: Callable[[list[list[str]]], float], among: str = SEPARATORS
) -> str | None:
    """The separator that makes the best rows of a file's first lines, by the caller's `score`. None if all score 0.

    A comma may be a decimal mark, so it is chosen only if it does twice as well as a tab, a semicolon or a bar.
    """
    scores = {mark: score([split(line, mark) for line in lines[:300] if mark in line]) for mark in among}
    return next((mark for mark in among if scores[mark] > max(scores.values()) / 2), None)
