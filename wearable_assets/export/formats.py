"""What each format can hold, and the names and texts that fit it."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, count


@dataclass(frozen=True)
class Limits:
    """A statistics package's limits. Labels and texts are counted in bytes of UTF-8."""

    name_length: int
    label_bytes: int
    text_bytes: int
    reserved: str  # a pattern of the names that it keeps for itself


SUFFIXES = {"parquet": "parquet", "csv": "csv", "xlsx": "xlsx", "stata": "dta", "spss": "sav", "xpt": "xpt"}
LIMITS = {
    "stata": Limits(32, 80, 2044, r"byte|double|float|if|in|int|long|str\d+|strl|using|with"),
    "spss": Limits(64, 255, 32767, "all|and|by|eq|ge|gt|le|lt|ne|not|or|to|with"),
    "xpt": Limits(8, 40, 200, ""),  # version 5, which regulators ask for
}


def fitted_names(names: Iterable[str], limits: Limits) -> dict[str, str]:
    """A name for each that the package accepts, all different whatever the letter case. Those that fit stay."""

    def fits(name: str) -> bool:
        is_plain = re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) and len(name) <= limits.name_length
        return bool(is_plain) and not re.fullmatch(limits.reserved, name.lower())

    found: dict[str, str] = {}
    taken: set[str] = set()
    for name in sorted(dict.fromkeys(names), key=lambda name: not fits(name)):
        stem = name if fits(name) else _shortened(name, limits.name_length)
        numbered = (f"{stem[: limits.name_length - len(str(n))]}{n}" for n in count(2))
        found[name] = next(new for new in chain([stem, f"{stem}_"], numbered) if fits(new) and new.lower() not in taken)
        taken.add(found[name].lower())
    return found


def _shortened(name: str, length: int) -> str:
    """Takes letters from the longest word first, so that each word still shows: `treatment_arm` gives `treatarm`."""
    words = re.findall("[A-Za-z0-9]+", unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode())
    if not words or words[0][0].isdigit():
        words.insert(0, "v")
    if len("_".join(words)) <= length:
        return "_".join(words)
    words = words[:length]
    while len("".join(words)) > length:
        longest = words.index(max(words, key=len))
        words[longest] = words[longest][:-1]
    return "".join(words)


def pieces(text: str, size_bytes: int) -> Iterator[str]:
    """The text in pieces of at most that size, cut between characters.

    The packages drop the spaces at the end of a value, so those go to the start of the next piece.
    """
    while len(text.encode()) > size_bytes:
        piece = text.encode()[:size_bytes].decode(errors="ignore")
        piece = piece.rstrip(" ") or piece
        yield piece
        text = text[len(piece) :]
    yield text


def cut(text: str, size_bytes: int) -> str:
    return next(pieces(text, size_bytes))
