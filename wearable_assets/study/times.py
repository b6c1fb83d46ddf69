"""Dates, times and time zones as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from wearable_assets.parsing.dates import (
    DateOrder,
    WrittenTime,
    evident_order,
    leaves_order_open,
    parse_date,
    readings,
    split_stamp,
)
from wearable_assets.study.cells import BadCell, quoted
from wearable_assets.study.spelling import did_you_mean

_SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


@cache
def _zones() -> dict[str, str]:
    # "localtime" is this computer's zone, on which no result may depend.
    return {name.casefold(): name for name in available_timezones() - {"localtime", "Factory"}}


def parse_zone(text: str) -> str:
    """The IANA name of a zone, given in any letter case."""
    name = _zones().get(text.strip().casefold().replace(" ", "_"))
    if name is None:
        by_city = [zone for key, zone in sorted(_zones().items()) if key.endswith(f"/{text.casefold()}")]
        hint = did_you_mean(by_city[0] if by_city else text, _zones().values())
        raise BadCell(f'is {quoted(text)}, which is not a time zone such as "Europe/London".{hint}')
    return name


def proven_order(texts: Iterable[str]) -> DateOrder | None:
    """The order that a table's dates prove: some have a day over 12, and all of those have it in the same place."""
    meanings = (readings(day) for day in map(_day, set(texts)) if leaves_order_open(day))
    orders = {order for each in meanings if len(each) == 1 for order in each}
    return orders.pop() if len(orders) == 1 else None


def half_converted(texts: Iterable[str]) -> set[str]:
    """The dates in which a spreadsheet may have swapped day and month.

    One that expects the other order converts each date whose day is 12 or less, wrongly, and leaves the rest as text.
    """
    days = {text: _day(text) for text in set(texts)}
    left = [readings(day) for day in days.values() if leaves_order_open(day)]
    converted = {text: found for text, day in days.items() if day[:4].isdecimal() and (found := parse_date(day, "ymd"))}
    if not left or any({"dmy", "mdy"} <= set(each) for each in left) or any(day.day > 12 for day in converted.values()):
        return set()
    return {text for text, day in converted.items() if day.day != day.month}


def has_time_of_day(text: str) -> bool:
    return bool(re.search(r":|\dT\d|^\d{5}[.,]\d", unicodedata.normalize("NFKC", text), re.IGNORECASE))


def instants(moment: datetime, zone: str) -> tuple[datetime, datetime]:
    """A written time in UTC, by the zone's offset before and after a change of clocks. Mostly they are the same."""
    first, second = (moment.replace(tzinfo=moment.tzinfo or ZoneInfo(zone), fold=fold) for fold in (0, 1))
    return first.astimezone(UTC), second.astimezone(UTC)


@dataclass(frozen=True)
class TimeParser:
    """Reads the times of one table. `order` is that of its dates, and `doubtful` those that are `half_converted`."""

    order: DateOrder | None = None
    doubtful: Collection[str] = ()

    def written(self, text: str) -> datetime:
        """A time as it is written: with no zone unless it has an offset. A date alone is its 00:00."""
        if text in self.doubtful:
            raise BadCell(
                f"is {quoted(text)}, but the sheet's dates with a day over 12 are text, so the spreadsheet may have "
                "swapped day and month here. Check the dates, and enter them all in one way."
            )
        try:
            moment = _parse(text, self.order)
        except BadCell as error:
            raise BadCell(f"is {quoted(text)}, {error}") from None
        except (ValueError, OverflowError):
            moment = None
        if moment is None or not 1950 <= moment.year <= 2100:
            raise BadCell(f"is {quoted(text)}, which is not a date and time. Write it like 2024-03-14 09:30.")
        return moment

    def instant(self, text: str, zone: str) -> datetime:
        """An instant in UTC. A time with no offset is on the wall clock of `zone`."""
        first, second = instants(self.written(text), zone)
        if first > second and has_time_of_day(text):
            raise BadCell(f"is {quoted(text)}, a time that {zone} skipped when its clocks went forward. Correct it.")
        if first < second and has_time_of_day(text):
            early, late = (each.astimezone(ZoneInfo(zone)).isoformat(" ") for each in (first, second))
            raise BadCell(
                f"is {quoted(text)}, a time that came twice in {zone} when its clocks went back. "
                f"Write {early} for the first or {late} for the second."
            )
        return first


def _day(text: str) -> str:
    return stamp.day if (stamp := split_stamp(text)) else text


def _parse(text: str, order: DateOrder | None) -> datetime:
    if _SERIAL.fullmatch(text):
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    if re.fullmatch(r"\d{8}(t\d{4,6}(z|[+-]\d+)?)", text, re.IGNORECASE):
        return datetime.fromisoformat(text.upper())
    stamp = split_stamp(text) or WrittenTime(text, 0, None)
    offset = None if stamp.offset_s is None else timezone(timedelta(seconds=stamp.offset_s))
    return datetime.combine(_date(stamp.day, order), time(), offset) + timedelta(seconds=stamp.of_day_s)


def _date(text: str, order: DateOrder | None) -> date:
    meanings = readings(text)
    if "ymd" in meanings and order != "ymd":
        raise BadCell("whose year could come first or last. Write the year with four digits.")
    if (order := order or evident_order(text)) and (day := parse_date(text, order)):
        return day
    if not meanings:
        raise ValueError(text)
    if order:
        first = {"dmy": "day", "mdy": "month", "ymd": "year"}[order]
        raise BadCell(f"which is no date when read {first} first. Write it like 2024-03-14.")
    raise BadCell(
        "which could be day-first or month-first. Write it like 2024-03-14, "
        'or set date_order = "dmy" or "mdy" for this table in study.toml.'
    )
