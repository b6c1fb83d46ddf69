"""What is particular to REDCap's exports: repeats, and codes that say why a value is missing."""

import re
from collections.abc import Mapping

# Each column as it is named in a raw export and in one with labels, squeezed.
EVENT_NAMES = ("redcapeventname", "eventname")
REPEAT_COLUMNS: Mapping[str, tuple[str, ...]] = {
    "instrument": ("redcaprepeatinstrument", "repeatinstrument"),
    "instance": ("redcaprepeatinstance", "repeatinstance"),
}

# OTH, for other, is left out: it is an answer.
_CODES = "NI|INV|UNK|NASK|ASKU|NAV|MSK|NA|NAVU|NP|QS|QI|TRC|UNC|DER|PINF|NINF"
_MISSING_CODE = re.compile(rf"{_CODES}|[^()]+ \(({_CODES})\)")


def is_missing_code(text: str) -> bool:
    """Whether a cell is one of the standard missing data codes, alone or after its label: `Not asked (NASK)`."""
    return _MISSING_CODE.fullmatch(text) is not None


def instance_suffix(instance: str) -> str:
    """What sets a repeat of an event apart in its visit's id. The first has none, so a second does not rename it."""
    return "" if instance in ("", "1") else f"_{instance}"
