"""Rows that people add to a table and that are no records: units under the header, and totals at the foot."""

import re
from collections.abc import Mapping, Sequence

from wearable_assets.study.cells import is_missing

_TOTAL = re.compile(
    r"\W*((grand|sub)[ -]?)?(totals?|sum|mean|average|avg|median|count|n|sd|std|stdev|min|max|minimum|maximum|overall"
    r"|gesamt|gesamtergebnis|summe|ergebnis|mittelwert|totaal|totale|totalt|totaux|suma|somme|moyenne|media|promedio)"
    r"\W*((n|sd)\b[\W\d]*)?|n ?= ?\d+",
    re.IGNORECASE,
)
_KIND = re.compile(r"\W*(units?|id|code|text|string|integer|number)\W*", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[].*[)\]]|(years?|yrs?|weeks?|wks?|points?|pts|score|date|time)( .*)?|.*(yy|hh:mm).*"
    r"|0 ?(-|–|to|\.\.) ?\d\d?( [a-z]+)?|[a-z]+( ?[/|] ?[a-z]+)+",
    re.IGNORECASE,
)


def is_total(cells: Sequence[str], values: Mapping[str, str]) -> bool:
    """Whether a row begins with a word like Total or Mean, and names nothing else. `values` are our columns."""
    first = next(filter(None, cells), "")
    names = [values.get(column, "") for column in ("visit_id", "wrist", "start_time", "end_time")]
    has_no_key = is_missing(values["subject_id"]) and all(name == first or is_missing(name) for name in names)
    return _TOTAL.fullmatch(first) is not None and (values["subject_id"] == first or has_no_key)


def is_units(cells: Sequence[str], values: Mapping[str, str]) -> bool:
    """Whether a row names no subject, visit or wrist, and has no figure but in a label like `years` or `(0-57)`."""
    ids = [values.get(column, "") for column in ("subject_id", "visit_id")]
    if not all(is_missing(text) or _KIND.fullmatch(text) for text in ids):
        return False
    filled = [cell for cell in cells if not is_missing(cell)]
    plain = [cell for cell in filled if not (_KIND.fullmatch(cell) or _UNIT.fullmatch(cell))]
    is_value = (re.search(r"\d", cell) or cell in (values.get("wrist"), values.get("condition")) for cell in plain)
    return len(plain) < len(filled) and not any(is_value)
