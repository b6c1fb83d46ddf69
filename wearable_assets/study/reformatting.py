"""Ids that a spreadsheet took for numbers or dates, and so wrote again in another form."""

import math
import re
from collections import Counter
from decimal import Decimal

from wearable_assets.parsing.dates import month_named, readings
from wearable_assets.parsing.numbers import parse_number
from wearable_assets.study.spelling import KnownIds


def possibly_meant(stranger: str, known: KnownIds) -> list[str]:
    """Every known id that a typist or a spreadsheet could have turned into this one. It errs towards too many."""
    meant = set(known.lookalikes(stranger))
    if values := _values(stranger):
        tolerance = _rounding(stranger)
        meant |= {
            each
            for each in known.ids
            for value in _values(each)
            # A spreadsheet keeps 15 digits.
            if any(math.isclose(value, written, rel_tol=1e-14, abs_tol=tolerance) for written in values)
        }
    elif (parts := _date_parts(stranger)) and (readings(stranger) or re.search(r"[^\W\d_]", stranger)):
        meant |= {each for each in known.ids if (own := _date_parts(each)) and own <= parts}
    return sorted(meant)


def _values(text: str) -> set[float]:
    """The numbers that a cell could show: `1,046` is a thousand and more, or one and a bit."""
    bare = text.strip("'$£€% ")
    return {value for thousands in ("", ".,") if (value := parse_number(bare, thousands)) is not None}


def _rounding(text: str) -> float:
    """How far the id may lie from a number that is shown with an exponent, like `1.23E+11`."""
    if not re.fullmatch(r"[0-9]([.,][0-9]+)?[eE][+-][0-9]{1,3}", text):
        return 0
    return 0.5 * 10.0 ** int(Decimal(text.replace(",", ".")).as_tuple().exponent)


def _date_parts(text: str) -> Counter[int]:
    """The day, month and year of something like `3-12`, `12-Mar` or `2024-03-12`, in no order. Else empty."""
    words = re.findall(r"[0-9]+|[^\W\d_]+", text.lower())
    if len(words) not in (2, 3) or not all(word.isdecimal() or (len(word) > 2 and month_named(word)) for word in words):
        return Counter()
    return Counter(int(word[-2:]) if word.isdecimal() else month_named(word) for word in words)
