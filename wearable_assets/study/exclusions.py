"""exclusions.csv. A row in doubt keeps more data out, never less, and is reported."""

from collections.abc import Collection, Iterator

from wearable_assets.samples import WRISTS, Wrist
from wearable_assets.study.cells import WRIST_WORDS, is_missing, parse_word, quoted
from wearable_assets.study.findings import Exclusion
from wearable_assets.study.sheet import Sheet, SheetRow
from wearable_assets.study.spelling import KnownIds
from wearable_assets.study.visit import VisitKey


def read_exclusions(sheet: Sheet, subjects: KnownIds, visits: Collection[VisitKey]) -> tuple[Exclusion, ...]:
    by_subject: dict[str, list[str]] = {}
    for key in visits:
        by_subject.setdefault(key.subject_id, []).append(key.visit_id)
    found = {exclusion for row in sheet.rows for exclusion in _of_row(sheet, row, subjects, by_subject)}
    return tuple(sorted(found, key=lambda e: (e.subject_id, e.visit_id or "", e.wrist or "", e.reason)))


def _of_row(sheet: Sheet, row: SheetRow, subjects: KnownIds, visits: dict[str, list[str]]) -> Iterator[Exclusion]:
    subject_id = None if _means_all(row["subject_id"]) and row["subject_id"] not in subjects else row["subject_id"]
    own_visits = KnownIds(visits.get(subject_id, ()) if subject_id else (v for ids in visits.values() for v in ids))
    visit_id = None if _means_all(row["visit_id"]) and row["visit_id"] not in own_visits else row["visit_id"]
    wrist = _wrist(sheet, row, subject_id, visit_id)
    reason = row["reason"] or f"{sheet.label}, row {row.number}"
    if subject_id is None and visit_id is None and wrist is None:
        sheet.report(row, "the row names no subject, visit or wrist, so it excludes nothing. Name what to exclude.")
        return
    if subject_id is not None and subject_id not in subjects:
        remedy = subjects.hint(subject_id) or " Check the id: the row excludes nothing."
        for meant in subjects.lookalikes(subject_id) or [subject_id]:
            key = (meant, visit_id if visit_id in visits.get(meant, ()) else None)
            sheet.report(row, f"{quoted(subject_id)} is not among the subjects.{remedy}", key, meant in subjects)
    elif visit_id is not None and visit_id not in own_visits:
        remedy = own_visits.hint(visit_id) or " Check the id: the row excludes nothing yet."
        message = f"{subject_id or 'the study'} has no visit {quoted(visit_id)}.{remedy}"
        alike = own_visits.lookalikes(visit_id)
        owners = [subject_id] if subject_id else sorted(visits)
        doubtful = [(owner, meant) for owner in owners for meant in alike if meant in visits[owner]]
        for key in doubtful:
            sheet.report(row, message, key, blocks=True)
        if not doubtful:
            sheet.report(row, message, (subject_id,))
    # Listed even when the id is unknown: results that are kept from an earlier refresh may still carry it.
    for each in [subject_id] if subject_id else subjects.ids:
        yield Exclusion(each, visit_id, wrist, reason)


def _means_all(text: str) -> bool:
    return is_missing(text) or text.casefold() in ("all", "*")


def _wrist(sheet: Sheet, row: SheetRow, subject_id: str | None, visit_id: str | None) -> Wrist | None:
    if _means_all(row["wrist"]):
        return None
    try:
        word = parse_word(row["wrist"], WRIST_WORDS)
    except ValueError:
        message = f"{sheet.titles['wrist']} is {quoted(row['wrist'])}, so both are excluded. Write left or right."
        sheet.report(row, message, (subject_id, visit_id))
        return None
    return next((wrist for wrist in WRISTS if wrist == word), None)
