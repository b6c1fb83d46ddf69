"""sleep_diary.csv: when each subject went to bed and got up. A row in doubt is reported and guides no night."""

from collections.abc import Callable, Mapping
from datetime import datetime, timedelta
from functools import partial
from itertools import combinations
from typing import NamedTuple

from wearable_assets.study import times
from wearable_assets.study.cells import is_missing, quoted
from wearable_assets.study.clinical import read_key, report_unknown_visit
from wearable_assets.study.sheet import SHIFTED, Sheet
from wearable_assets.study.sheet_rows import SheetRow
from wearable_assets.study.spelling import KnownIds
from wearable_assets.study.visit import VisitKey

TimeInBed = tuple[datetime, datetime]

_TIMES = ("in_bed", "out_of_bed")
_LONGEST_IN_BED = timedelta(hours=24)


class DiaryEntry(NamedTuple):
    """A time in bed as it is written, which is with no zone unless the row gave an offset."""

    in_bed: datetime
    out_of_bed: datetime

    def in_zone(self, zone: str) -> TimeInBed:
        return times.instants(self.in_bed, zone)[0], times.instants(self.out_of_bed, zone)[0]


def read_sleep_diary(
    sheet: Sheet, subjects: KnownIds, zones: Mapping[VisitKey, str], study_zone: str
) -> dict[VisitKey, tuple[DiaryEntry, ...]]:
    """Each visit's sound entries. `zones` has every visit of the study.

    A visit that is not among them is reported but keeps its rows, as its samples may be stored from earlier.
    """
    parser = sheet.time_parser(_TIMES)
    found: dict[VisitKey, dict[TimeInBed, SheetRow]] = {}
    for row in sheet.rows:
        if all(is_missing(row[column]) for column in _TIMES) or not (key := read_key(sheet, row, subjects)):
            continue
        if key not in zones and key not in found:
            report_unknown_visit(sheet, row, key, zones)
        nights = found.setdefault(key, {})
        if night := _time_in_bed(sheet, row, key, partial(parser.instant, zone=zones.get(key, study_zone))):
            nights.setdefault(night, row)
    return {
        key: tuple(DiaryEntry(*(parser.written(row[c]) for c in _TIMES)) for row in _without_overlaps(sheet, key, rows))
        for key, rows in found.items()
    }


def _time_in_bed(sheet: Sheet, row: SheetRow, key: VisitKey, parse: Callable[[str], datetime]) -> TimeInBed | None:
    if row.shifted:
        sheet.report(row, SHIFTED, key)
        return None
    for column in _TIMES:
        if not times.has_time_of_day(row[column]):
            given = f"{sheet.titles[column]} is {quoted(row[column])}"
            sheet.report(row, f"{given}. Write a date and time, like 2024-03-14 22:30.", key)
            return None
    start, end = (sheet.read(row, column, parse, key) for column in _TIMES)
    if not (start and end):
        return None
    if start < end <= start + _LONGEST_IN_BED:
        return start, end
    fault = "not after" if end <= start else "more than 24 hours after"
    given = f"{sheet.titles['out_of_bed']} is {quoted(row['out_of_bed'])}, which is {fault} {sheet.titles['in_bed']}"
    sheet.report(row, f"{given}. Check both dates: the date changes at midnight.", key)
    return None


def _without_overlaps(sheet: Sheet, key: VisitKey, nights: Mapping[TimeInBed, SheetRow]) -> list[SheetRow]:
    sound = set(nights)
    for first, second in combinations(sorted(nights), 2):
        if second[0] < first[1]:
            message = f"this time in bed overlaps that of row {nights[first].number}, so neither is used. Correct one."
            sheet.report(nights[second], message, key)
            sound -= {first, second}
    return [nights[night] for night in sorted(sound)]
