"""Why a row of exclusions.csv or corrections.csv was entered, by whom and when."""

from wearable_assets.study.cells import BadCell, is_missing
from wearable_assets.study.findings import Entry
from wearable_assets.study.sheet import Sheet


def read_entries(sheet: Sheet) -> dict[int, Entry]:
    """Each row's entry, by its number. A date that can't be read costs only that cell, since no result needs it."""
    parse = sheet.time_parser(("start_time", "end_time", "entered_on")).written
    entries = {}
    for row in sheet.rows:
        try:
            day = None if row.shifted or is_missing(row["entered_on"]) else parse(row["entered_on"]).date()
        except BadCell as error:
            day = None
            sheet.warn(row, f"{sheet.titles['entered_on']} {error}")
        entries[row.number] = Entry(row["reason"] or None, row["entered_by"] or None, day)
    return entries
