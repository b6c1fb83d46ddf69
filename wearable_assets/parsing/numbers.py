"""Numbers as programs and spreadsheets of any country write them."""

import math
import re
from collections.abc import Iterable

_TO_ASCII = str.maketrans("０１２３４５６７８９．，＋－−–’\u00a0\u202f\u2009", "0123456789.,+---'   ")
_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([ ',.])[0-9]{3}(\1[0-9]{3})*((?!\1)[.,][0-9]+)?")
_EITHER_MARK = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def parse_number(text: str, thousands: str = "") -> float | None:
    """A finite number with a decimal point or comma, or None.

    Only `1,234` and `1.234` can be read in two ways. They are decimals unless their mark is among `thousands`.
    """
    text = text if text.isascii() else text.translate(_TO_ASCII)
    if (grouped := _GROUPED.fullmatch(text)) and (grouped[1] in thousands or not _EITHER_MARK.fullmatch(text)):
        text = text.replace(grouped[1], "")
    text = text.replace(",", ".")
    return float(text) if _PLAIN.fullmatch(text) and math.isfinite(float(text)) else None


def has_two_readings(text: str) -> bool:
    """Whether a number's one mark could be for decimals or for thousands."""
    return _EITHER_MARK.fullmatch(text) is not None


def thousands_mark(column: Iterable[str]) -> str:
    """The mark that is left for thousands if a column's numbers prove one decimal mark, else an empty string."""
    found = (re.fullmatch(r"[-+−0-9.,'\s]*([.,])[0-9]+", text) for text in column if not has_two_readings(text))
    decimal_marks = "".join({number[1] for number in found if number and number[0].count(number[1]) == 1})
    return {".": ",", ",": "."}.get(decimal_marks, "")
