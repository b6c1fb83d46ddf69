"""Names as people spell them: comparing loosely, and suggesting the one that was meant."""

import difflib
import re
import unicodedata
from collections.abc import Iterable


def squeezed(name: str) -> str:
    """`Subject ID`, `subject_id` and `SUBJECT-ID` are one name."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\W_]+", "", folded) or folded


def loose_id(identifier: str) -> str:
    """What is left of an id after a spreadsheet or a typist: `007`, `7` and `7.00` give the same."""
    return re.sub(r"(?<![0-9])0+(?=[0-9])", "", squeezed(re.sub(r"(?<=[0-9])[.,]00?$", "", identifier)))


def did_you_mean(name: str, choices: Iterable[str]) -> str:
    """A question that suggests the nearest choice, with a space before it; empty when none is near."""
    by_folded = {choice.casefold(): choice for choice in sorted(choices)}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    return f' Did you mean "{by_folded[nearest[0]]}"?' if nearest else ""


def fits(text: str, wanted: str) -> bool:
    """Whether a cell is the wanted value, in any letter case. `*` stands for anything, and `1.0` is `1`."""
    expression = ".*".join(re.escape(part) for part in wanted.strip().split("*"))
    spellings = (text, re.sub(r"(?<=[0-9])[.,]0+$", "", text))
    return any(re.fullmatch(expression, spelling, re.IGNORECASE | re.DOTALL) for spelling in spellings)


class KnownIds:
    """A set of ids that can say which of them a stranger looks like."""

    _MOST_SEARCHES = 50  # each compares with every id, and a wrong pattern can bring thousands of strangers

    def __init__(self, ids: Iterable[str]) -> None:
        self.ids = frozenset(ids)
        self._by_loose: dict[str, list[str]] = {}
        self._hints: dict[str, str] = {}
        for identifier in sorted(self.ids):
            self._by_loose.setdefault(loose_id(identifier), []).append(identifier)

    def __contains__(self, identifier: str) -> bool:
        return identifier in self.ids

    def lookalikes(self, stranger: str) -> list[str]:
        """The ids that differ from it only in letter case, punctuation or leading zeros."""
        return self._by_loose.get(loose_id(stranger), [])

    def hint(self, stranger: str) -> str:
        if alike := self.lookalikes(stranger):
            return f' Did you mean "{alike[0]}"? Ids are text, so letter case and leading zeros count.'
        if stranger not in self._hints and len(self._hints) < self._MOST_SEARCHES:
            self._hints[stranger] = did_you_mean(stranger, self.ids)
        return self._hints.get(stranger, "")
