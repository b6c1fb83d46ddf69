"""The rows under a table's header, as text under our column names: filtered, decoded, and without remarks."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from wearable_assets.parsing.numbers import parse_number
from wearable_assets.study import redcap
from wearable_assets.study.cells import is_error, is_missing
from wearable_assets.study.columns import SCORES
from wearable_assets.study.grids import Grid, cleaned
from wearable_assets.study.remarks import is_total, is_units
from wearable_assets.study.sections import TableSettings
from wearable_assets.study.spelling import KnownIds, fits, squeezed

# In these an error is not taken for an empty cell, which would keep more data in or put it elsewhere.
_ERROR_IS_A_FAULT = frozenset(
    {"subject_id", "visit_id", "cohort", "treatment_arm", "path", "wrist", "start_time", "end_time", "timezone"}
)
_NEVER_A_MISSING_CODE = frozenset(
    {"condition", "affected_side", "dominant_side", "age", "sex", "week", "timezone", "nihss_arm", *SCORES}
    | {"start_time", "end_time", "onset", "time", "in_bed", "out_of_bed"}
)


@dataclass(frozen=True)
class SheetRow:
    """One row, with its number as a spreadsheet shows it.

    shifted: the row has more cells than the header, so its values may be in the wrong columns.
    instrument, instance: which repeat of which REDCap form the row is. A repeat of a whole event has no instrument.
    """

    number: int
    cells: Mapping[str, str]
    shifted: bool = False
    instrument: str = ""
    instance: str = ""

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")


@dataclass(frozen=True)
class SheetLayout:
    """Where the header is, and the positions of our columns, of those that `only` names, and of REDCap's repeats."""

    header_index: int
    columns: Mapping[str, int]
    filters: Mapping[str, int]
    repeats: Mapping[str, int]


def read_rows(grid: Grid, layout: SheetLayout, settings: TableSettings, subjects: KnownIds) -> Iterator[SheetRow]:
    """The records of a grid. A row of one of the `subjects` is a record even if it looks like a total."""
    header = grid.rows[layout.header_index]
    visit_at = layout.columns.get("visit_id")
    visit_is_event = visit_at is not None and squeezed(header[visit_at]) in redcap.EVENT_NAMES
    is_first = True
    for number, written in enumerate(grid.rows[layout.header_index + 1 :], layout.header_index + 2):
        if written == header or not any(written):
            continue
        cells = [*(cell and cleaned(cell) for cell in written), *[""] * (len(header) - len(written))]
        values = {column: cells[at] for column, at in layout.columns.items()}
        is_blank = all(map(is_missing, values.values())) and (values["subject_id"] or None) not in subjects.ids
        if is_blank or (is_first and is_units(cells, values)):
            continue
        is_first = False
        if not all(any(fits(cells[at], one) for one in settings.only[title]) for title, at in layout.filters.items()):
            continue
        coded = {column: _decoded(column, text, settings.codes.get(column, {})) for column, text in values.items()}
        if is_total(cells, values) and not _is_a_subject(coded, subjects):
            continue
        repeat = {name: _whole(cells[at]) for name, at in layout.repeats.items() if not is_missing(cells[at])}
        if visit_is_event and "instrument" not in repeat:
            suffix = redcap.instance_suffix(repeat.get("instance", ""))
            own_code = settings.codes.get("visit_id", {}).get(values["visit_id"] + suffix)
            coded["visit_id"] = own_code or (coded["visit_id"] and coded["visit_id"] + suffix)
        yield SheetRow(number, coded, any(cells[len(header) :]), **repeat)


def without_missing_codes(rows: Sequence[SheetRow], kept: Sequence[str]) -> list[SheetRow]:
    """The rows with REDCap's missing data codes emptied where no real value looks like one, as among numbers."""
    columns = set(_NEVER_A_MISSING_CODE)
    for column in kept:
        values = [row[column] for row in rows if not is_missing(row[column])]
        others = [text for text in values if not redcap.is_missing_code(text)]
        if others and 2 * sum(parse_number(text) is not None for text in others) > len(others):
            columns.add(column)

    def emptied(row: SheetRow) -> SheetRow:
        codes = [name for name, text in row.cells.items() if name in columns and redcap.is_missing_code(text)]
        return replace(row, cells={**row.cells, **dict.fromkeys(codes, "")}) if codes else row

    return list(map(emptied, rows))


def _is_a_subject(values: Mapping[str, str], subjects: KnownIds) -> bool:
    """In the subjects' own table, a word for the condition tells."""
    condition = values.get("condition", "")
    return bool(subjects.lookalikes(values["subject_id"])) or (condition[:1].isalpha() and not is_missing(condition))


def _whole(text: str) -> str:
    return re.sub(r"[.,]0+$", "", text)


def _decoded(column: str, text: str, codes: Mapping[str, str]) -> str:
    """An exact code wins over one with a star, and a star never fills in a missing value."""
    if text in codes:
        return codes[text]
    if is_error(text):
        return text if column in _ERROR_IS_A_FAULT else ""
    for code in sorted(codes, key=lambda code: ("*" in code, -len(code))):
        if fits(text, code) and not ("*" in code and (is_missing(text) or redcap.is_missing_code(text))):
            return codes[code]
    return text
