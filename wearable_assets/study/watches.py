"""watches.csv: which watch streams from which wrist, and when. A row in doubt is reported and assigns no watch."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

from wearable_assets.samples import US_PER_S, WRISTS, Wrist
from wearable_assets.study import times
from wearable_assets.study.cells import WRIST_WORDS, is_missing, parse_word, quoted
from wearable_assets.study.clinical import read_key
from wearable_assets.study.sheet import SHIFTED, Sheet
from wearable_assets.study.sheet_rows import SheetRow
from wearable_assets.study.spelling import KnownIds
from wearable_assets.study.visit import VisitKey

ALWAYS_US, NEVER_US = 0, 2**62
_TIMES = ("start_time", "end_time")
_ONE_WRIST = {word: wrist for word, wrist in WRIST_WORDS.items() if wrist in WRISTS}


@dataclass(frozen=True)
class Watch:
    """A watch on a wrist, from `start_us` up to `end_us` on the watch's own clock."""

    device_id: str
    key: VisitKey
    wrist: Wrist
    start_us: int = ALWAYS_US
    end_us: int = NEVER_US
    bed: str | None = None

    def covers(self, time_us: int) -> bool:
        return self.start_us <= time_us < self.end_us

    def shares_wrist(self, other: "Watch") -> bool:
        return (self.key, self.wrist) == (other.key, other.wrist)


def read_watches(sheet: Sheet, subjects: KnownIds, zone_of: Callable[[VisitKey], str]) -> tuple[Watch, ...]:
    """The sound rows, in the table's order. No watch is on two wrists at once."""
    written: dict[Watch, SheetRow] = {}
    for watch, row in _rows(sheet, subjects, zone_of):
        written.setdefault(watch, row)
    rows = {_bounded(watch, list(written)): row for watch, row in written.items()}
    doubtful = set()
    for one, other in combinations(rows, 2):
        if one.device_id == other.device_id and max(one.start_us, other.start_us) < min(one.end_us, other.end_us):
            sheet.report(
                rows[other],
                f"the watch {quoted(one.device_id)} is also in row {rows[one].number} at that time, so neither row is "
                "used. Give the later one a start_time, and the earlier one no end_time beyond it.",
                other.key,
            )
            doubtful |= {one, other}
    return tuple(watch for watch in rows if watch not in doubtful)


def _rows(sheet: Sheet, subjects: KnownIds, zone_of: Callable[[VisitKey], str]) -> Iterator[tuple[Watch, SheetRow]]:
    parser = sheet.time_parser(_TIMES)
    for row in sheet.rows:
        if row.shifted:
            sheet.report(row, SHIFTED)
            continue
        if not (key := read_key(sheet, row, subjects)):
            continue
        reported = len(sheet.problems)
        device_id = sheet.read_id(row, "device_id")
        wrist = sheet.read(row, "wrist", partial(parse_word, words=_ONE_WRIST), key)
        if is_missing(row["wrist"]):
            sheet.report(row, f"{sheet.titles['wrist']} is empty. Write left or right.", key)
        start, end = (sheet.read(row, column, partial(parser.instant, zone=zone_of(key)), key) for column in _TIMES)
        if end and not times.has_time_of_day(row["end_time"]):
            sheet.report(row, f"{sheet.titles['end_time']} is {quoted(row['end_time'])}. Add the time of day.", key)
        elif start and end and end <= start:
            sheet.report(row, f"{sheet.titles['end_time']} is not after {sheet.titles['start_time']}. Correct it.", key)
        if device_id and len(sheet.problems) == reported:
            start_us = round(start.timestamp() * US_PER_S) if start else ALWAYS_US
            end_us = round(end.timestamp() * US_PER_S) if end else NEVER_US
            side: Wrist = "left" if wrist == "left" else "right"
            yield Watch(device_id, key, side, start_us, end_us, None if is_missing(row["bed"]) else row["bed"]), row


def _bounded(watch: Watch, rows: Sequence[Watch]) -> Watch:
    """A row with no start begins where its watch's last use ended. One with no end stops where its successor starts."""
    start_us, end_us = watch.start_us, watch.end_us
    same_watch = [other for other in rows if other.device_id == watch.device_id]
    if start_us == ALWAYS_US:
        start_us = max((other.end_us for other in same_watch if other.end_us < end_us), default=ALWAYS_US)
    if end_us == NEVER_US:
        successors = (*same_watch, *filter(watch.shares_wrist, rows))
        end_us = min((other.start_us for other in successors if other.start_us > start_us), default=NEVER_US)
    return replace(watch, start_us=start_us, end_us=end_us)
