"""corrections.csv: wrists that were swapped, and clocks that were wrong. A row in doubt holds its visit back."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

from wearable_assets.parsing.numbers import has_two_readings, parse_number
from wearable_assets.samples import WRISTS, Wrist
from wearable_assets.study.cells import WRIST_WORDS, BadCell, is_error, is_missing, means_all, parse_word, quoted
from wearable_assets.study.entries import read_entries
from wearable_assets.study.findings import Entry
from wearable_assets.study.reformatting import possibly_meant
from wearable_assets.study.sheet import SHIFTED, Sheet
from wearable_assets.study.sheet_rows import SheetRow
from wearable_assets.study.spelling import KnownIds, squeezed
from wearable_assets.study.visit import Corrections, VisitKey

SWAP_WRISTS, SHIFT_CLOCK = "swap_wrists", "shift_clock"
_KINDS = {squeezed(kind): kind for kind in (SWAP_WRISTS, SHIFT_CLOCK)}
_MAX_SHIFT_S = 100 * 365.25 * 86_400  # a clock that lost its power may have started again in 1970
_HELD = "is held back until the row is mended."


@dataclass(frozen=True)
class Correction:
    """A row of the table. None means all of the subject's visits, or both wrists.

    wrist: the one that the device was really on, whatever its files are called.
    seconds: what `shift_clock` adds to the device's times.
    """

    subject_id: str
    visit_id: str | None
    wrist: Wrist | None
    correction: str
    seconds: float | None
    entry: Entry

    def covers(self, key: VisitKey) -> bool:
        return self.subject_id == key.subject_id and self.visit_id in (None, key.visit_id)

    def overlaps(self, other: "Correction") -> bool:
        """Whether both do the same to one recording: the second may repeat the first, replace it, or add to it."""
        scopes = ((self.visit_id, other.visit_id), (self.wrist, other.wrist))
        is_alike = (self.subject_id, self.correction) == (other.subject_id, other.correction)
        return is_alike and all(None in pair or pair[0] == pair[1] for pair in scopes)


def corrections_of(key: VisitKey, rows: Iterable[Correction]) -> Corrections:
    """What the rows come to for one visit."""
    own = [row for row in rows if row.covers(key)]
    left_s, right_s = (sum(row.seconds or 0.0 for row in own if row.wrist in (None, wrist)) for wrist in WRISTS)
    return Corrections(any(row.correction == SWAP_WRISTS for row in own), float(left_s), float(right_s))


def read_corrections(
    sheet: Sheet, subjects: KnownIds, visits: Collection[VisitKey], is_stored: Callable[[VisitKey], bool]
) -> tuple[Correction, ...]:
    """The rows that can be applied. `is_stored` knows the visits that live on although their files are gone."""
    by_subject: dict[str, list[tuple[SheetRow, Correction]]] = {}
    entries = read_entries(sheet)
    for row in sheet.rows:
        if not (scope := _scope(sheet, row, subjects, visits, is_stored)):
            continue
        try:
            correction = Correction(scope[0], scope[1], *_action(sheet, row), entries[row.number])
        except BadCell as error:
            sheet.report(row, f"{error} {_named(*scope)} {_HELD}", scope, blocks=True)
        else:
            by_subject.setdefault(scope[0], []).append((row, correction))
    found = [each for own in by_subject.values() for each in _without_overlaps(sheet, own)]
    return tuple(sorted(found, key=lambda row: (row.subject_id, row.visit_id or "", row.correction, row.wrist or "")))


def _named(subject_id: str, visit_id: str | None) -> str:
    return f"{subject_id}/{visit_id}" if visit_id else f"Every visit of {subject_id}"


def _surely_all(text: str) -> bool:
    """To exclude all where a cell says "unknown" is safe. To correct all is a guess."""
    return means_all(text) and text.casefold() not in ("?", "unknown", "unk", "missing")


def _scope(
    sheet: Sheet, row: SheetRow, subjects: KnownIds, visits: Collection[VisitKey], is_stored: Callable[[VisitKey], bool]
) -> tuple[str, str | None] | None:
    """The subject and the visit that a row names. If there is none such, all that it could mean is held back."""
    if not (subject_id := sheet.read_id(row, "subject_id")):
        return None
    key = VisitKey(subject_id, row["visit_id"])
    if subject_id not in subjects:
        alike = possibly_meant(subject_id, subjects)
        for meant in alike or [subject_id]:
            scope = (meant, key.visit_id if (meant, key.visit_id) in visits else None)
            remedy = f" Did you mean {quoted(meant)}? {_named(*scope)} {_HELD}" if alike else subjects.hint(subject_id)
            sheet.report(row, f"{quoted(subject_id)} is not among the subjects.{remedy}", scope, blocks=bool(alike))
        return None
    if key in visits or is_stored(key):
        return key
    if _surely_all(key.visit_id):
        return subject_id, None
    own = KnownIds(visit_id for owner, visit_id in visits if owner == subject_id)
    fault = f"{subject_id} has no visit {quoted(key.visit_id)}."
    alike = sorted(own.ids) if is_error(key.visit_id) or is_missing(key.visit_id) else possibly_meant(key.visit_id, own)
    for meant in alike:
        message = f"{fault} Did you mean {quoted(meant)}? {_named(subject_id, meant)} {_HELD}"
        sheet.report(row, message, (subject_id, meant), blocks=True)
    if not alike:
        sheet.report(row, f"{fault}{own.hint(key.visit_id)} Check the id: the row corrects nothing.", (subject_id,))
    return None


def _action(sheet: Sheet, row: SheetRow) -> tuple[Wrist | None, str, float | None]:
    """A row's wrist, correction and seconds. Raises `BadCell` with a whole sentence."""
    if row.shifted:
        raise BadCell(SHIFTED)
    column = "correction"
    try:
        kind = str(parse_word(row[column], _KINDS))
        column = "wrist"
        word = "both" if _surely_all(row[column]) else parse_word(row[column], WRIST_WORDS)
        if kind == SWAP_WRISTS and word != "both":
            raise BadCell(f"is {quoted(row[column])}, but {SWAP_WRISTS} exchanges both. Leave the cell empty.")
        column = "seconds"
        seconds = _parse_seconds(row[column], kind)
    except BadCell as error:
        raise BadCell(f"{sheet.titles.get(column, column)} {error}") from None
    return next((wrist for wrist in WRISTS if wrist == word), None), kind, seconds


def _parse_seconds(text: str, kind: str) -> float | None:
    seconds = parse_number(text)
    if kind == SWAP_WRISTS:
        if not is_missing(text) and seconds != 0:
            raise BadCell(f"is {quoted(text)}, but {SWAP_WRISTS} takes none. Give {SHIFT_CLOCK} a row of its own.")
        return None
    if has_two_readings(text):
        raise BadCell(f"is {quoted(text)}, which could be thousands or decimals. Write it like 3600 or 3.6.")
    if not seconds or abs(seconds) > _MAX_SHIFT_S:
        raise BadCell(f"is {quoted(text)}. Write the seconds to add, such as 3600 for a clock that was an hour behind.")
    return seconds


def _without_overlaps(sheet: Sheet, own: Sequence[tuple[SheetRow, Correction]]) -> list[Correction]:
    doubtful = set()
    for (first_row, first), (row, second) in combinations(own, 2):
        if first.overlaps(second):
            scope = (first.subject_id, first.visit_id or second.visit_id)
            message = (
                f"row {first_row.number} has {first.correction} for the same recording, and there is no telling "
                f"whether one or both are meant. Make them one row. {_named(*scope)} {_HELD}"
            )
            sheet.report(row, message, scope, blocks=True)
            # A row for all of a subject's visits still holds for those that are not in doubt.
            doubtful |= {each for each in (first, second) if each.visit_id == scope[1]}
    return [correction for _, correction in own if correction not in doubtful]
