"""exclusions.csv. A row in doubt keeps more data out, never less, and is reported."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from wearable_assets.samples import WRISTS, Wrist
from wearable_assets.study import times
from wearable_assets.study.cells import WRIST_WORDS, BadCell, is_error, is_missing, means_all, parse_word, quoted
from wearable_assets.study.entries import read_entries
from wearable_assets.study.findings import Entry, Exclusion
from wearable_assets.study.reformatting import possibly_meant
from wearable_assets.study.sheet import SHIFTED, Sheet
from wearable_assets.study.sheet_rows import SheetRow
from wearable_assets.study.spelling import KnownIds
from wearable_assets.study.visit import ExcludedStretch, VisitKey

_TIMES = ("start_time", "end_time")


@dataclass(frozen=True)
class TimedExclusion:
    """An exclusion of a stretch. Its times have no zone unless the row gave an offset: each visit brings its own."""

    scope: Exclusion
    start_time: datetime | None
    end_time: datetime | None

    def covers(self, key: VisitKey) -> bool:
        return self.scope.subject_id == key.subject_id and self.scope.visit_id in (None, key.visit_id)

    @property
    def is_withdrawal(self) -> bool:
        """Whether it is of a subject as a whole, from a time on."""
        return bool(self.start_time) and not (self.end_time or self.scope.visit_id or self.scope.wrist)

    def in_zone(self, zone: str) -> ExcludedStretch:
        """Where a change of daylight saving time leaves a time in doubt, the longer stretch is taken."""
        start = self.start_time and min(times.instants(self.start_time, zone))
        end = self.end_time and max(times.instants(self.end_time, zone))
        return ExcludedStretch(self.scope.wrist, start, end, self.scope.reason)


def read_exclusions(
    sheet: Sheet, subjects: KnownIds, visits: Collection[VisitKey], is_known: Callable[[VisitKey], bool]
) -> tuple[tuple[Exclusion, ...], tuple[TimedExclusion, ...]]:
    """The rows that exclude whole wrists, and the rows that exclude a stretch of time.

    is_known: whether a row may name a visit that has neither files nor a row of its own now.
    """
    by_subject: dict[str, list[str]] = {}
    named = (VisitKey(row["subject_id"], row["visit_id"]) for row in sheet.rows)
    for key in sorted({*visits, *(key for key in named if key not in visits and is_known(key))}):
        by_subject.setdefault(key.subject_id, []).append(key.visit_id)
    parse, entries = sheet.time_parser(_TIMES).written, read_entries(sheet)
    whole: set[Exclusion] = set()
    timed: set[TimedExclusion] = set()
    for row in sheet.rows:
        scopes = list(_of_row(sheet, row, entries[row.number], subjects, by_subject))
        if all(is_missing(row[column]) for column in _TIMES):
            whole.update(scopes)
            continue
        start, end = _stretch(sheet, row, parse, [(scope.subject_id, scope.visit_id) for scope in scopes])
        timed.update(TimedExclusion(scope, start, end) for scope in scopes)
    in_order = sorted(whole, key=lambda e: (e.subject_id, e.visit_id or "", e.wrist or "", e.reason))
    return tuple(in_order), tuple(sorted(timed, key=repr))


def _stretch(
    sheet: Sheet, row: SheetRow, parse: Callable[[str], datetime], keys: Sequence[tuple[str, str | None]]
) -> tuple[datetime | None, datetime | None]:
    """A row's start and end. If they cannot be trusted, both are open and the visits are held back."""
    found, fault = {}, None
    for column in _TIMES:
        try:
            found[column] = None if is_missing(row[column]) else parse(row[column])
        except BadCell as error:
            fault = f"{sheet.titles[column]} {error}"
    start, end = map(found.get, _TIMES)
    if end and not times.has_time_of_day(row["end_time"]):
        end += timedelta(days=1)
        given = f"{sheet.titles['end_time']} is {quoted(row['end_time'])}"
        for key in keys:
            sheet.warn(row, f"{given}, so all of that day is excluded. To keep some of it, add the time of day.", key)
    if (
        start
        and end
        and end.replace(tzinfo=end.tzinfo or start.tzinfo) <= start.replace(tzinfo=start.tzinfo or end.tzinfo)
    ):
        fault = f"{sheet.titles['end_time']} is not after {sheet.titles['start_time']}. Correct one."
    if not (fault := SHIFTED if row.shifted else fault):
        return start, end
    for key in keys:
        sheet.report(row, f"{fault} Until then, all that the row names is held back.", key, blocks=True)
    return None, None


def _of_row(
    sheet: Sheet, row: SheetRow, entry: Entry, subjects: KnownIds, visits: dict[str, list[str]]
) -> Iterator[Exclusion]:
    subject_id = None if means_all(row["subject_id"]) and row["subject_id"] not in subjects else row["subject_id"]
    own_visits = KnownIds(visits.get(subject_id, ()) if subject_id else (v for ids in visits.values() for v in ids))
    visit_id = None if means_all(row["visit_id"]) and row["visit_id"] not in own_visits else row["visit_id"]
    wrist = _wrist(sheet, row, subject_id, visit_id)
    reason = row["reason"] or f"{sheet.label}, row {row.number}"
    is_bounded = not any(is_missing(row[column]) for column in _TIMES)
    if subject_id is None and visit_id is None and wrist is None and not is_bounded:
        sheet.report(row, "the row names no subject, visit or wrist, so it excludes nothing. Name what to exclude.")
        return
    if subject_id is not None and subject_id not in subjects:
        alike = possibly_meant(subject_id, subjects)
        remedy = _held_back(alike) or subjects.hint(subject_id) + " Check the id: the row excludes nothing."
        for meant in alike or [subject_id]:
            key = (meant, visit_id if visit_id in visits.get(meant, ()) else None)
            sheet.report(row, f"{quoted(subject_id)} is not among the subjects.{remedy}", key, meant in subjects)
    elif visit_id is not None and visit_id not in own_visits:
        alike = sorted(own_visits.ids) if is_error(visit_id) else possibly_meant(visit_id, own_visits)
        remedy = _held_back(alike) or own_visits.hint(visit_id) + " Check the id: the row excludes nothing yet."
        message = f"{subject_id or 'the study'} has no visit {quoted(visit_id)}.{remedy}"
        owners = [subject_id] if subject_id else sorted(visits)
        doubtful = [(owner, meant) for owner in owners for meant in alike if meant in visits[owner]]
        for key in doubtful:
            sheet.report(row, message, key, blocks=True)
        if not doubtful:
            sheet.report(row, message, (subject_id,))
    # Listed even when the id is unknown: results that are kept from an earlier refresh may still carry it.
    for each in [subject_id] if subject_id else subjects.ids:
        yield Exclusion(each, visit_id, wrist, reason, entry)


def _held_back(alike: Sequence[str]) -> str:
    if not alike:
        return ""
    return (
        f" Did you mean {' or '.join(map(quoted, alike[:5]))}? That is held back until the row is mended. "
        "Ids are text, so letter case and zeros count; in a spreadsheet, format the column as text."
    )


def _wrist(sheet: Sheet, row: SheetRow, subject_id: str | None, visit_id: str | None) -> Wrist | None:
    if means_all(row["wrist"]):
        return None
    try:
        word = parse_word(row["wrist"], WRIST_WORDS)
    except ValueError:
        message = f"{sheet.titles['wrist']} is {quoted(row['wrist'])}, so both are excluded. Write left or right."
        sheet.report(row, message, (subject_id, visit_id))
        return None
    return next((wrist for wrist in WRISTS if wrist == word), None)
