"""A table of the study folder as rows of text under our column names, with the study's codes translated."""

import difflib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from wearable_assets.errors import InputError
from wearable_assets.study import redcap
from wearable_assets.study.cells import BadCell, is_missing, parse_id, quoted
from wearable_assets.study.columns import REQUIRED_COLUMNS, TABLE_COLUMNS
from wearable_assets.study.findings import Problem
from wearable_assets.study.grids import Grid, cleaned, read_grids
from wearable_assets.study.sections import TableSettings
from wearable_assets.study.sheet_rows import SheetLayout, SheetRow, read_rows, without_missing_codes
from wearable_assets.study.spelling import KnownIds, did_you_mean, squeezed
from wearable_assets.study.text import label_of, names_in, place_of
from wearable_assets.study.times import TimeParser, half_converted, proven_order

T = TypeVar("T")

SUFFIXES = (".csv", ".tsv", ".xlsx")
SHIFTED = "the row has more cells than the header. Put quotes around a value that holds the separator."
_HEADER_WITHIN_ROWS = 100
_COMPLETE = 10**6
_OTHER_NAMES = {
    "subject_id": ("subject", "participantid", "recordid"),
    "visit_id": ("visit", *redcap.EVENT_NAMES),
    # Of each of these three, the last is its name among the NINDS Common Data Elements, as in Lang's data set.
    "age": ("ageyears", "ageval"),
    "sex": ("birthsexassigntyp",),
    "dominant_side": ("handpreftype",),
    "week": ("weeks",),
}
# What Windows-1252 makes of another encoding: runs of accents, or symbols inside a word.
_GARBLED = re.compile(r"[^\x00-\x7f]{3}|\ufffd|[^\W\d][‚ƒ„†‡ˆ‰Š‹Ÿ˜›¡-©«-¬¯±³¶¸¹¼-¿][^\W\d]")


@dataclass(frozen=True)
class Sheet:
    """`titles` has the study's own name for each of our columns that is there; `header` all names, squeezed."""

    label: str
    settings: TableSettings
    titles: Mapping[str, str]
    header: frozenset[str]
    rows: Sequence[SheetRow]
    is_workbook: bool
    problems: list[Problem] = field(default_factory=list)

    def report(self, row: SheetRow, message: str, key: Sequence[str | None] = (), blocks: bool = False) -> None:
        subject_id, visit_id = (*key, None, None)[:2]
        self.problems.append(Problem(f"{self.label}, row {row.number}: {message}", subject_id, visit_id, blocks))

    def warn(self, row: SheetRow, message: str, key: Sequence[str | None] = ()) -> None:
        """Report something that may well be right."""
        self.report(row, message, key)
        self.problems[-1] = replace(self.problems[-1], is_warning=True)

    @property
    def has_repeats(self) -> bool:
        """Whether it is an export in which REDCap gives each repeat of an instrument or event a row."""
        return not self.header.isdisjoint(redcap.REPEAT_COLUMNS["instrument"])

    def read(
        self, row: SheetRow, column: str, parse: Callable[[str], T], key: Sequence[str] = (), blocks: bool = False
    ) -> T | None:
        """A cell's value. None when it is empty, and when it is bad, which is reported."""
        try:
            return None if is_missing(row[column]) else parse(row[column])
        except BadCell as error:
            self.report(row, f"{self.titles[column]} {error}", key, blocks)
            return None

    def read_id(self, row: SheetRow, column: str) -> str | None:
        try:
            return parse_id(row[column])
        except BadCell as error:
            self.report(row, f"{self.titles[column]} {error}")
            return None

    def time_parser(self, columns: Sequence[str]) -> TimeParser:
        """The dates of all these columns together settle the order of day and month."""
        texts = [row[column] for row in self.rows for column in columns if row[column]]
        order = self.settings.date_order or proven_order(texts)
        return TimeParser(order, half_converted(texts) if self.is_workbook else ())


def read_sheet(
    root: Path, name: str, settings: TableSettings, further: Sequence[str], subjects: KnownIds
) -> Sheet | None:
    """The table `name`, with those of the `further` columns that it has. None when the study has no such file.

    A row of one of the `subjects` is a record even if it looks like a total.
    """
    paths = [place_of(root, settings.path)] if settings.path else list(map(str, _default_paths(root, name)))
    sheets = [_read(path, label_of(path, root), name, settings, further, subjects) for path in paths]
    # `wearable init` leaves an empty CSV, beside which people save their workbook.
    filled = [sheet for sheet in sheets if sheet.rows] or sheets[:1]
    if any([row.cells for row in sheet.rows] != [row.cells for row in filled[0].rows] for sheet in filled):
        labels = " and ".join(sheet.label for sheet in filled)
        raise InputError(f"{labels} differ. Remove one, or choose one with `path` under [tables.{name}] in study.toml.")
    return filled[0] if filled else None


def misnamed_files(root: Path, name: str) -> list[str]:
    """Files that were probably meant as this table, such as exclusion.csv, exclusions.xls or visits.csv.txt."""
    meant = rf"{name.removesuffix('s').replace('_', '[-_ ]?')}s?( \([0-9]+\))?(\.(csv|tsv|txt|xlsx?|xlsm|ods|numbers))+"
    others = set(names_in(root)) - {path.name for path in _default_paths(root, name)}
    return sorted(found for found in others if re.fullmatch(meant, found, re.IGNORECASE))


def _default_paths(root: Path, name: str) -> list[Path]:
    return [root / found for found in names_in(root) if found.casefold() in [name + suffix for suffix in SUFFIXES]]


def _read(
    path: str, label: str, name: str, settings: TableSettings, further: Sequence[str], subjects: KnownIds
) -> Sheet:
    wanted = {
        column: [squeezed(settings.columns[column])]
        if column in settings.columns
        else [squeezed(column), *_OTHER_NAMES.get(column, ())]
        for column in (*TABLE_COLUMNS[name], *further)
        if settings.columns.get(column) != ""
    }

    def as_header(row: list[str]) -> int:
        """A row with the required columns beats any without. One with none of ours is judged by its width."""
        found = _positions(row, wanted)
        if found.keys() >= set(REQUIRED_COLUMNS[name]):
            return _COMPLETE * len(found)
        return 1000 * len(found) or min(sum(map(bool, row)), 400)

    grids = read_grids(path, label, settings.encoding, as_header)
    grid, header_index = _find_header(grids, label, name, settings, as_header)
    label = f"{label}, sheet {grid.sheet}" if grid.sheet and len(grids) > 1 else label
    if grid.fault:
        raise InputError(f"{label}, {grid.fault}")
    header = [cleaned(cell) for cell in grid.rows[header_index]] if grid.rows else []
    positions = _positions(header, wanted)
    filters = _positions(header, {column: [squeezed(column)] for column in settings.only})
    _check_header(label, name, settings, header, positions, filters)
    layout = SheetLayout(header_index, positions, filters, _positions(header, redcap.REPEAT_COLUMNS))
    rows = without_missing_codes(list(read_rows(grid, layout, settings, subjects)), further)
    sheet = Sheet(
        label,
        settings,
        {column: header[position] for column, position in positions.items()},
        frozenset(map(squeezed, header)),
        rows,
        grid.sheet is not None,
    )
    sheet.problems.extend(_near_misses(sheet, name, header))
    if grid.guessed_encoding:
        garbled = ((row, text) for row in sheet.rows for text in row.cells.values() if _GARBLED.search(text))
        if found := next(garbled, None):
            remedy = f"Save the file as CSV UTF-8, or set `encoding` under [tables.{name}]."
            sheet.report(found[0], f"{quoted(found[1])} looks garbled, as the file is not UTF-8. {remedy}")
    return sheet


def _positions(header: Sequence[str], wanted: Mapping[str, Sequence[str]]) -> dict[str, int]:
    index = {squeezed(title): position for position, title in enumerate(header) if title}
    found = {column: next((index[name] for name in names if name in index), None) for column, names in wanted.items()}
    return {column: position for column, position in found.items() if position is not None}


def _find_header(
    grids: list[Grid], label: str, name: str, settings: TableSettings, as_header: Callable[[list[str]], int]
) -> tuple[Grid, int]:
    """The row that names the most of our columns: title rows and other sheets name fewer."""
    sheets = [grid.sheet for grid in grids if grid.sheet]
    if sheets and settings.sheet:
        grids = [grid for grid in grids if squeezed(grid.sheet or "") == squeezed(settings.sheet)]
    if not grids:
        raise InputError(f'{label} has no sheet "{settings.sheet}". Its sheets are {", ".join(sheets)}.')

    best = []
    for grid in grids:
        ranks = [as_header(row) for row in grid.rows[:_HEADER_WITHIN_ROWS]] or [0]
        best.append((max(ranks), grid, ranks.index(max(ranks))))
    complete = [each for each in best if each[0] >= _COMPLETE]
    if len(complete) > 1:
        best = [each for each in complete if squeezed(each[1].sheet or "") == squeezed(name)]
        if not best:
            names = " and ".join(str(grid.sheet) for _, grid, _ in complete)
            raise InputError(f"{label}: the sheets {names} could each be it. Set `sheet` under [tables.{name}].")
    _, grid, index = max(best, key=lambda each: each[0])
    return grid, index


def _check_header(
    label: str,
    name: str,
    settings: TableSettings,
    header: Sequence[str],
    positions: Mapping[str, int],
    filters: Mapping[str, int],
) -> None:
    named = [title for column, title in settings.columns.items() if title and column not in positions]
    named += [title for title in settings.only if title not in filters]
    faults = [
        f'there is no column "{title}", which [tables.{name}] names.{did_you_mean(title, header)}' for title in named
    ]
    for column in REQUIRED_COLUMNS[name]:
        if column not in positions and not settings.columns.get(column):
            remedy = f'Add it, or name yours under [tables.{name}] in study.toml: columns = {{ {column} = "..." }}.'
            faults.append(f"there is no column {column}. {remedy}")
    names = [squeezed(title) for title in header]
    for position in sorted(set(positions.values())):
        if names.count(names[position]) > 1:
            faults.append(f'two columns are named "{header[position]}". Rename or delete one.')
    if faults:
        raise InputError("\n".join(f"{label}: {fault}" for fault in faults))


def _near_misses(sheet: Sheet, name: str, header: Sequence[str]) -> Iterator[Problem]:
    """A misspelt column would otherwise be dropped in silence, like any that we do not know."""
    unused = {squeezed(title): title for title in header if title and title not in sheet.titles.values()}
    for column in TABLE_COLUMNS[name]:
        if column in sheet.titles or column in sheet.settings.columns:
            continue
        near = difflib.get_close_matches(squeezed(column), unused, n=1, cutoff=0.87)
        near += [key for key, title in unused.items() if squeezed(re.split(r"[(\[]", title)[0]) == squeezed(column)]
        near += [key for key in unused if key in (f"{squeezed(column)}total", f"{squeezed(column)}score")]
        if near:
            title = unused[near[0]]
            yield Problem(
                f'{sheet.label}: the column "{title}" is not read. If it is {column}, set columns = '
                f'{{ {column} = "{title}" }} under [tables.{name}]; if not, set {{ {column} = "" }}.'
            )
