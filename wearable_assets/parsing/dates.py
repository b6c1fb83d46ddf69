"""Dates and times of day in text, without the computer's locale or zone."""

import re
import unicodedata
from contextlib import suppress
from datetime import date
from typing import Literal, NamedTuple

DateOrder = Literal["dmy", "mdy", "ymd"]
ORDERS: tuple[DateOrder, ...] = ("ymd", "dmy", "mdy")

# Without accents, in the languages of Western Europe, Estonian, Finnish, Polish, Romanian, Turkish and Indonesian.
# A name may be cut to three letters or more, where no other month begins with them.
_MONTHS = tuple(map(str.split, (
    "january januari januar janner janvier janeiro enero gener gennaio jaanuar tammikuuta stycznia ianuarie ocak",
    "february februarie fevrier fevereiro febrero febbraio feber veebruar helmikuuta lutego subat",
    "mar march marz mrz maart mrt mars marts marzo marco maaliskuuta marca marzec martie maret",
    "april aprile aprilie aprill avril abril huhtikuuta kwietnia nisan",
    "may mai maio maig maja mayo maggio mei toukokuuta mayıs",
    "june juni junio junho juny juin giugno juuni kesakuuta czerwca iunie haziran",
    "july juli julio julho juliol juillet luglio juuli heinakuuta lipca iulie temmuz",
    "august augusti augustus aout agosto elokuuta sierpnia agustos agustus",
    "september septembre septiembre setiembre setembro setembre settembre syyskuuta wrzesnia septembrie eylul",
    "october oktober octobre octubre outubro ottobre oktoober lokakuuta pazdziernika octombrie ekim",
    "november novembre noviembre novembro marraskuuta listopada noiembrie kasım",
    "december decembre dezember dezembro desember desembre diciembre dicembre joulukuuta grudnia "
    "detsember decembrie aralık",
)))  # fmt: skip
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_PART, _GAP = r"(\d++|[a-zı]++)(?:st|nd|rd|th)?", r"[-/\\.,_ 年月日년월일]*"
_DATE = re.compile(f"{_PART}{_GAP}{_PART}{_GAP}{_PART}{_GAP}")
_STAMP = re.compile(
    r"(?:(?P<day>.*?)[ t_,:]+)??(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" *(?:(?P<half>[ap])\.? ?m\.?)? *(?P<utc>z|utc|gmt)?"
    r" *(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)? *(?:utc|\[.*\])?"
)


class WrittenTime(NamedTuple):
    """A date, still as text, with its time of day. `offset_s` is from UTC, and None where no zone is written."""

    day: str
    of_day_s: float
    offset_s: int | None


def split_stamp(text: str) -> WrittenTime | None:
    """Take `14/06/2024 3:30 PM` or `2024-06-14T15:30:00+01:00` apart. None if it ends in no valid time of day."""
    if not (found := len(text) <= 120 and _STAMP.fullmatch(_plain(text))):
        return None
    hour, minute, second = int(found["hour"]), int(found["minute"]), float((found["second"] or "0").replace(",", "."))
    offset_s = int(found["hours"] or 0) * 3600 + int(found["minutes"] or 0) * 60
    if (hour, minute, second) > ((12, 60) if found["half"] else (24, 0, 0)):
        return None
    if minute > 59 or second >= 60 or offset_s > 14 * 3600:
        return None
    if found["half"]:
        hour = hour % 12 + (12 if found["half"] == "p" else 0)
    zone_s = -offset_s if found["sign"] == "-" else offset_s if found["sign"] or found["utc"] else None
    return WrittenTime(found["day"] or "", hour * 3600 + minute * 60 + second, zone_s)


def parse_date(text: str, order: DateOrder) -> date | None:
    """A date, or None. The order counts only where the date leaves it open: 2024-02-01 and 1 Feb 2024 do not.

    A year of two digits lies between 1970 and 2069.
    """
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", _plain(text))
    if not (found := len(text) <= 40 and _DATE.fullmatch(text)):
        return None
    parts = found.groups()
    if len(parts[0]) == 4 and parts[0].isdecimal():
        order = "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif parts[1].isalpha() and (order != "ymd" or len(parts[2]) == 4):
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    with suppress(ValueError):
        if len(year) in (2, 4) and len(day) <= 2:
            century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
            return date(century + int(year), int(month) if len(month) <= 2 else month_named(month), int(day))
    return None


def leaves_order_open(text: str) -> bool:
    """Whether a date is written like 01/02/2024, with neither a month's name nor a full year at its start."""
    return re.fullmatch(r"\d\d?[\W_]+\d\d?[\W_]+\d+\W*", _plain(text)) is not None


def readings(text: str) -> dict[DateOrder, date]:
    """The date in each order that could be meant. A short year comes first only between hyphens, as in 24-02-01."""
    if not leaves_order_open(text):
        return {"dmy": day} if (day := parse_date(text, "dmy")) else {}  # any order would give this date
    orders = ORDERS if re.fullmatch(r"\d\d-\d\d-\d\d", _plain(text)) else ORDERS[1:]
    return {order: day for order in orders if (day := parse_date(text, order))}


def evident_order(text: str) -> DateOrder | None:
    """The order to read a date in when nothing else is known, or None if that would be a guess."""
    meanings = readings(text)
    if "dmy" in meanings and re.search(r"\d\. ?\d+\.", text):
        return "dmy"  # no country writes the month first with points
    return next(iter(meanings)) if len(set(meanings.values())) == 1 else None


def _plain(text: str) -> str:
    """In lower case, without accents, full-width digits or a weekday."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)))
    return _WEEKDAY.sub("", re.sub("[−–‐]", "-", text).lower().strip())


def month_named(word: str) -> int:
    """1 to 12, or 0 if the word is no month's or could be two."""
    exact = [number for number, names in enumerate(_MONTHS, 1) if word in names]
    begun = [number for number, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names)]
    return (exact or begun)[0] if len(exact or begun) == 1 else 0
