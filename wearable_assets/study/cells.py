"""One cell's text as an id, a word or a number. A cell that is none raises `BadCell`."""

import re
from collections.abc import Mapping

from wearable_assets.parsing.numbers import parse_number
from wearable_assets.study.columns import SCORES
from wearable_assets.study.spelling import squeezed

Words = Mapping[str, str | None]
MAX_ID_BYTES = 100

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "missing", "unknown", "unk", "nd", "not done"}
    | {".", "-", "--", "–", "—", "?"}
)
# What a formula leaves when it fails, in any language: #DIV/0!, #NAME?, #WERT!, #¡VALOR!, #NV, Err:502.
_ERROR = re.compile(r"#[¡¿]?[^\W\d_][\w/. ]*[!?]|#(N/?[ADBV]|N\.A\.|GETTING_DATA)|Err:[0-9]{3}")
_OPEN_AGE = re.compile(
    r"(?:(?P<over>>|over|above|older than)|>=|=>|≥)? *(?P<years>8[5-9]|9[0-9])(?:\.0)?"
    r" *(?:years|yrs|y)? *(?:\+|plus|(?:or|and|&) (?:older|over|above|more))? *(?:years|yrs|y)?",
    re.IGNORECASE,
)


class BadCell(ValueError):
    """The message goes on from the column's name: `is 66, but ARAT runs from 0 to 57.`"""


def _words(**spellings: str) -> dict[str, str | None]:
    return {word: value for value, words in spellings.items() for word in [value, *words.split()]}


_SIDES = _words(left="l lt lue leftarm lefthand leftwrist lefthanded", right="r rt rue rightarm righthand rightwrist")
_SIDES["righthanded"] = "right"
WRIST_WORDS: Words = _SIDES | _words(both="b bilateral")
AFFECTED_SIDES: Words = {**WRIST_WORDS, "none": None, "neither": None}
DOMINANT_SIDES: Words = _SIDES | dict.fromkeys(["both", "ambidextrous", "mixed", "none", "neither"])
SEXES: Words = _words(female="f woman w", male="m man", other="nonbinary diverse intersex")
CONDITIONS: Words = _words(
    stroke="", tia="transientischemicattack transientischaemicattack", control="healthy healthycontrol", monitored=""
)


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING


def means_all(text: str) -> bool:
    """Whether a cell that could name one visit or wrist leaves them all."""
    return is_missing(text) or text.casefold() in ("all", "*")


def is_error(text: str) -> bool:
    """Whether a cell shows a spreadsheet's error in place of a value."""
    return _ERROR.fullmatch(text) is not None


def quoted(text: str) -> str:
    """A cell in a message: short, and with no control characters."""
    shown = "".join(character if character.isprintable() else repr(character)[1:-1] for character in text[:60])
    return f'"{shown}…"' if len(text) > 60 else f'"{shown}"'


def parse_id(text: str) -> str:
    if not text:
        raise BadCell("is empty. Fill it in, or delete the row.")
    if "/" in text or "\\" in text or text in (".", "..") or re.search(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", text):
        raise BadCell(f'is {quoted(text)}, but an id holds no slash or control character and is not "." or "..".')
    if len(text.encode()) > MAX_ID_BYTES:
        raise BadCell(f"is {quoted(text)}, but an id has at most {MAX_ID_BYTES} bytes. Shorten it.")
    return text


def parse_word(text: str, words: Words) -> str | None:
    if squeezed(text) not in words:
        choices = ", ".join(dict.fromkeys(value for value in words.values() if value))
        raise BadCell(f"is {quoted(text)}, but must be one of {choices}. Correct it, or map it in the table's `codes`.")
    return words[squeezed(text)]


def parse_bounded(text: str, name: str, lowest: float, highest: float) -> float:
    if (value := parse_number(text)) is None:
        raise BadCell(f"is {quoted(text)}, which is not a number. Correct it, or leave the cell empty.")
    if not lowest <= value <= highest:
        is_fma = name == "ARAT" and 0 < value <= SCORES["fma_ue"].highest
        remedy = "Is this an FMA-UE score?" if is_fma else 'If it stands for "missing", map it to "" in `codes`.'
        raise BadCell(f"is {value:g}, but {name} runs from {lowest:g} to {highest:g}. {remedy}")
    return value


def parse_age(text: str) -> float:
    """Years. To hide who they are, the oldest are given as `90+` or `>89`, which count as the band's lowest age."""
    if band := _OPEN_AGE.fullmatch(text):
        return float(int(band["years"]) + bool(band["over"]))
    return parse_bounded(text, "age", 0, 125)
