"""Subjects, visits and arm scores from their sheets. A bad cell costs that cell, or its visit, and is reported."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import Any

from wearable_assets.parsing.numbers import has_two_readings, parse_number, thousands_mark
from wearable_assets.study import cells, redcap, times
from wearable_assets.study.cells import BadCell, is_missing, quoted
from wearable_assets.study.columns import Scale
from wearable_assets.study.findings import Problem
from wearable_assets.study.frames import DEFAULT_COHORT
from wearable_assets.study.sheet import SHIFTED, Sheet
from wearable_assets.study.sheet_rows import SheetRow
from wearable_assets.study.spelling import KnownIds, squeezed
from wearable_assets.study.visit import VisitKey

TableRecord = dict[str, Any]
Parser = Callable[[str], Any]

_SUBJECT_PARSERS: Mapping[str, Parser] = {
    "cohort": str,
    "condition": partial(cells.parse_word, words=cells.CONDITIONS),
    "affected_side": partial(cells.parse_word, words=cells.AFFECTED_SIDES),
    "dominant_side": partial(cells.parse_word, words=cells.DOMINANT_SIDES),
    "age": cells.parse_age,
    "sex": partial(cells.parse_word, words=cells.SEXES),
    "site": str,
}
_VISIT_TIMES = ("start_time", "end_time", "onset")
# Without these a recording would be trimmed, dated or put on a side of a split wrongly.
_BLOCKING = frozenset({"cohort", "condition", "timezone", "start_time", "end_time"})


def read_subjects(
    sheet: Sheet, kept: Sequence[str], is_long: bool, named_cohorts: Collection[str]
) -> dict[str, TableRecord]:
    """In a long table a subject has several rows, which must agree where they are filled in."""
    parsers = {**_SUBJECT_PARSERS, **_kept_parsers(sheet, kept)}
    parsers |= {column: lambda _: None for column in ("sex", "dominant_side") if _has_unmapped_codes(sheet, column)}
    _warn_of_missing_codes(sheet, ("cohort", "site", "treatment_arm"), named_cohorts)
    groups: dict[str, list[SheetRow]] = {}
    for row in sheet.rows:
        if subject_id := sheet.read_id(row, "subject_id"):
            groups.setdefault(subject_id, []).append(row)
    spellings = _one_spelling((row["cohort"] for row in sheet.rows), named_cohorts)
    parsers["cohort"] = partial(_parse_group, spellings=spellings)
    arms = _one_spelling((row["treatment_arm"] for row in sheet.rows), ())
    parsers["treatment_arm"] = partial(_parse_group, spellings=arms)
    subjects = {}
    for subject_id, group in groups.items():
        rows = _sound_rows(sheet, group, (subject_id,), is_long)
        record = {column: _value(sheet, rows, column, parse, (subject_id,)) for column, parse in parsers.items()}
        if rows and all(is_missing(row["condition"]) for row in rows):
            message = f"{sheet.titles['condition']} is empty. Write stroke, tia, control or monitored."
            sheet.report(rows[0], message, (subject_id,), blocks=True)
        subjects[subject_id] = record | {"subject_id": subject_id, "cohort": record["cohort"] or DEFAULT_COHORT}
    return subjects


def read_visits(
    sheet: Sheet,
    kept: Sequence[str],
    scales: Mapping[str, Scale],
    subjects: KnownIds,
    default_zone: Callable[[VisitKey], str],
) -> dict[VisitKey, TableRecord]:
    """`timezone` is None in a record whose row names none. REDCap's repeating instruments are rows of one visit."""
    parsers: dict[str, Parser] = {
        "week": partial(cells.parse_bounded, name="week", lowest=-520, highest=5200),
        **{c: partial(cells.parse_bounded, name=s.name, lowest=s.lowest, highest=s.highest) for c, s in scales.items()},
    }
    values = (*parsers, *_VISIT_TIMES, "timezone")
    parsers |= _kept_parsers(sheet, kept)
    parse_time = sheet.time_parser(_VISIT_TIMES).instant
    groups: dict[VisitKey, list[SheetRow]] = {}
    for row in sheet.rows:
        # Where visits are a repeating instrument, the subject's other forms have rows that belong to no visit.
        if sheet.has_repeats and all(is_missing(row[c]) for c in ("visit_id", *values, *sheet.settings.keep)):
            continue
        if key := read_key(sheet, row, subjects):
            groups.setdefault(key, []).append(row)
    visits = {}
    for key, group in groups.items():
        rows = _without_rival_instances(sheet, _sound_rows(sheet, group, key, sheet.has_repeats), key, values)
        zone = _value(sheet, rows, "timezone", times.parse_zone, key)
        in_zone = dict.fromkeys(_VISIT_TIMES, partial(parse_time, zone=zone or default_zone(key)))
        record = {column: _value(sheet, rows, column, parse, key) for column, parse in (parsers | in_zone).items()}
        if record["end_time"]:
            _check_end(sheet, next(row for row in rows if not is_missing(row["end_time"])), key, record)
        visits[key] = record | {"timezone": zone}
    return visits


def read_arm_scores(sheet: Sheet, subjects: KnownIds, zones: Mapping[VisitKey, str]) -> list[TableRecord]:
    """`zones` has every visit of the study. A row with no score is passed over, as long exports have many."""
    parse_time = sheet.time_parser(["time"]).instant
    groups: dict[tuple[VisitKey, datetime], list[tuple[SheetRow, int]]] = {}
    for row in sheet.rows:
        if is_missing(row["nihss_arm"]) or not (key := read_key(sheet, row, subjects)):
            continue
        if row.shifted:
            sheet.report(row, SHIFTED, key)
        elif key not in zones:
            report_unknown_visit(sheet, row, key, zones)
        elif not times.has_time_of_day(row["time"]):
            message = f"{sheet.titles['time']} is {quoted(row['time'])}. Write a date and time, like 2024-03-14 09:30."
            sheet.report(row, message, key)
        else:
            time = sheet.read(row, "time", partial(parse_time, zone=zones[key]), key)
            score = sheet.read(row, "nihss_arm", _parse_arm_score, key)
            if time is not None and score is not None:
                groups.setdefault((key, time), []).append((row, score))
    records = []
    for (key, time), scored in groups.items():
        if len(scored) > 1:
            message = f"{key} has a score for this time in row {scored[0][0].number} too. Keep one of them."
            sheet.report(scored[1][0], message, key)
        if len({score for _, score in scored}) == 1:
            records.append({**key._asdict(), "time": time, "nihss_arm": scored[0][1]})
    return records


def read_key(sheet: Sheet, row: SheetRow, subjects: KnownIds) -> VisitKey | None:
    subject_id = sheet.read_id(row, "subject_id")
    visit_id = subject_id and sheet.read_id(row, "visit_id")
    if not subject_id or not visit_id:
        return None
    if subject_id not in subjects:
        remedy = subjects.hint(subject_id) or " Add the subject, or delete the row."
        meant = (*subjects.lookalikes(subject_id), subject_id)[0]
        sheet.report(row, f"{quoted(subject_id)} is not among the subjects.{remedy}", (meant, visit_id))
        return None
    return VisitKey(subject_id, visit_id)


def report_unknown_visit(sheet: Sheet, row: SheetRow, key: VisitKey, visits: Iterable[VisitKey]) -> None:
    hint = KnownIds(visit for subject, visit in visits if subject == key.subject_id).hint(key.visit_id)
    sheet.report(row, f"the visit {key} has no recording and no row among the visits.{hint}", key)


def varies_within_a_subject(sheet: Sheet, column: str) -> bool:
    pairs = {(row["subject_id"], row[column]) for row in sheet.rows if not is_missing(row[column])}
    return len(pairs) > len({subject_id for subject_id, _ in pairs})


def _sound_rows(sheet: Sheet, rows: list[SheetRow], key: Sequence[str], may_repeat: bool) -> list[SheetRow]:
    """The rows of one key; none when there is no telling which values are right."""
    if shifted := [row for row in rows if row.shifted]:
        sheet.report(shifted[0], SHIFTED, key, blocks=True)
        return []
    if len(rows) > 1 and not may_repeat:
        message = f"{'/'.join(key)} is a duplicate of row {rows[0].number}. Keep one row, or correct the id."
        sheet.report(rows[1], message, key, blocks=True)
        return []
    return rows


def _without_rival_instances(
    sheet: Sheet, rows: list[SheetRow], key: VisitKey, columns: Sequence[str]
) -> list[SheetRow]:
    """Two repeats of a form are two occasions, so the scores of one are never merged with those of the other."""
    by_instrument: dict[str, dict[tuple[str, ...], SheetRow]] = {}
    for row in rows:
        values = tuple("" if is_missing(row[column]) else row[column] for column in columns)
        if row.instance and any(values):
            by_instrument.setdefault(row.instrument, {}).setdefault(values, row)
    for instrument, (first, *others) in ((name, each.values()) for name, each in by_instrument.items()):
        if others:
            message = (
                f"{key} has other values in row {first.number}, in another repeat of {instrument or 'its event'}. "
                "Neither is used. Give each repeat its own visit_id, or choose one with `only`."
            )
            blocks = any(not is_missing(row[column]) for row in (first, *others) for column in _BLOCKING)
            sheet.report(others[0], message, key, blocks)
            rows = [row for row in rows if not (row.instance and row.instrument == instrument)]
    return rows


def _has_unmapped_codes(sheet: Sheet, column: str) -> bool:
    """Whether a column holds only numbers where words are due. One message then names them all."""
    filled = [row for row in sheet.rows if not is_missing(row[column])]
    if not filled or not all(row[column].isdecimal() for row in filled):
        return False
    title, codes = sheet.titles[column], sorted({row[column] for row in filled})[:10]
    pairs = ", ".join(f'{code} = "..."' for code in codes)
    words = "female, male or other" if column == "sex" else "left or right"
    # A column that nobody named as ours was only found by its likely meaning.
    say = sheet.report if column in sheet.settings.columns or squeezed(title) == squeezed(column) else sheet.warn
    say(filled[0], f"{title} holds codes, so it is not read. Map each to {words} in `codes`: {column} = {{ {pairs} }}.")
    return True


def _warn_of_missing_codes(sheet: Sheet, columns: Iterable[str], settled: Collection[str] = ()) -> None:
    """In free text, NI may be Northern Ireland. It is kept, with a warning until the settings say which it is."""
    for column in columns:
        mapped = sheet.settings.codes.get(column, {}).values()
        for text, row in {row[column]: row for row in reversed(sheet.rows)}.items():
            if redcap.is_missing_code(text) and not is_missing(text) and text not in (*mapped, *settled):
                sheet.warn(
                    row,
                    f"{sheet.titles[column]} is {quoted(text)}, which is kept as a value but is also REDCap's code "
                    f'for a missing one. In `codes`, map it to "" if it is missing, or to itself if it is not.',
                )


def _parse_group(text: str, spellings: Mapping[str, str]) -> str:
    if cells.is_error(text):
        raise BadCell(f"is {quoted(text)}, a spreadsheet's error. Correct the cell.")
    return spellings[text]


def _value(sheet: Sheet, rows: Sequence[SheetRow], column: str, parse: Parser, key: Sequence[str]) -> Any:
    """The one value that the rows of a key give a column."""
    if column not in sheet.titles:
        return None
    blocks = column in _BLOCKING
    found: dict[Any, SheetRow] = {}
    for row in {row[column]: row for row in reversed(rows)}.values():
        if (value := sheet.read(row, column, parse, key, blocks)) is not None:
            found[value] = row
    if len(found) > 1 and column != "age":  # a subject grows older from row to row; the first age is kept
        first, second, *_ = sorted(found.values(), key=lambda row: row.number)
        message = (
            f"{sheet.titles[column]} is {quoted(second[column])}, but {quoted(first[column])} in row {first.number}"
        )
        sheet.report(second, f"{message}, both for {'/'.join(key)}. Make them agree.", key, blocks)
        return None
    return min(found, default=None)


def _check_end(sheet: Sheet, row: SheetRow, key: VisitKey, record: TableRecord) -> None:
    given = f"{sheet.titles['end_time']} is {quoted(row['end_time'])}"
    if record["start_time"] and record["end_time"] <= record["start_time"]:
        sheet.report(row, f"{given}, which is not after {sheet.titles['start_time']}. Correct one.", key, blocks=True)
    elif not times.has_time_of_day(row["end_time"]):
        sheet.report(row, f"{given}, so the recording is cut at 00:00 as that day begins. Add the time of day.", key)


def _one_spelling(cohorts: Iterable[str], named: Collection[str]) -> dict[str, str]:
    """`Chronic` and `chronic` are one cohort, spelt as the settings spell it."""
    written = sorted(set(cohorts))
    chosen = {cohort.casefold(): cohort for cohort in [*written, *sorted(named)]}
    return {cohort: cohort if cohort in named else chosen[cohort.casefold()] for cohort in written}


def _parse_arm_score(text: str) -> int:
    score = cells.parse_bounded(text, "the NIHSS arm item", 0, 4)
    if not score.is_integer():
        raise BadCell(f"is {score:g}, but the NIHSS arm item is a whole number. Correct it.")
    return int(score)


def _kept_parsers(sheet: Sheet, kept: Sequence[str]) -> dict[str, Parser]:
    return {column: _kept_parser(sheet, column) for column in kept if column in sheet.titles}


def _kept_parser(sheet: Sheet, column: str) -> Parser:
    """Numbers when every value is one, else text."""
    filled = [row for row in sheet.rows if not is_missing(row[column]) and not row.shifted]
    thousands = thousands_mark(row[column] for row in filled)

    def parse(text: str) -> float | None:
        if not thousands and "," in text and has_two_readings(text):
            meanings = f"{text.replace(',', '')} or {text.replace(',', '.')}"
            raise BadCell(f"is {quoted(text)}, which could be {meanings}. Write the one that you mean.")
        # A workbook's true numbers arrive with a point, whatever mark its text cells use.
        return parse_number(text, thousands.replace(".", "") if sheet.is_workbook else thousands)

    _warn_of_missing_codes(sheet, [column])
    words = [row for row in filled if parse_number(row[column]) is None]
    if words and len(words) < len(filled) / 2:
        sheet.problems.append(
            Problem(
                f"{sheet.label}, row {words[0].number}: {sheet.titles[column]} is {quoted(words[0][column])}, so the "
                "column is stored as text although most of it is numbers. Correct the cell, or map it in `codes`."
            )
        )
    return str if words else parse
