from datetime import UTC, datetime

import pytest

from wearable_assets.study.cells import BadCell
from wearable_assets.study.times import TimeParser, parse_zone, proven_order


@pytest.mark.parametrize(
    "text",
    [
        "2024-06-14 15:30",
        "2024-06-14T15:30:00.000",
        "2024-06-14T14:30:00Z",
        "2024-06-14 14:30 UTC",
        "2024-06-14T09:30:00-05:00",
        "2024-06-14 20:00:00+0530",
        "2024/06/14 15:30",
        "14/06/2024 15:30",
        "6/14/24 3:30 PM",
        "14.06.2024, 15:30",
        "14 Jun 2024 15:30",
        "14-Jun-24 15:30",
        "14JUN2024:15:30:00",
        "Friday, June 14, 2024 3:30:00\u202fp.m.",
        "20240614T153000",
        "45457.6458333",
    ],
)
def test_every_spelling_is_the_same_instant(text):
    assert TimeParser().instant(text, "Europe/London") == datetime(2024, 6, 14, 14, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "order", "expected"),
    [
        ("01/02/2024", "dmy", datetime(2024, 2, 1)),
        ("01/02/2024", "mdy", datetime(2024, 1, 2)),
        ("01.02.2024", None, datetime(2024, 2, 1)),
        ("02/02/2024 12:05 AM", None, datetime(2024, 2, 2, 0, 5)),
        ("2024-02-29 24:00", None, datetime(2024, 3, 1)),
    ],
)
def test_order_and_midnight(text, order, expected):
    assert TimeParser(order).instant(text, "UTC") == expected.replace(tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "order", "cause"),
    [
        ("01/02/2024 10:00", None, "day-first or month-first"),
        ("14/06/2024", "mdy", "no date when read month first"),
        ("24-06-14", None, "four digits"),
        ("2024-03-31 01:30", None, "skipped"),
        ("2024-10-27 01:30", None, r"twice.*01:30:00\+01:00.*01:30:00\+00:00"),
        ("2024-02-30", None, "not a date"),
        ("2024-06-14 25:00", None, "not a date"),
        ("2024-06-14 09:30-10:30 CET", None, "not a date"),
        ("09:30", None, "not a date"),
        ("1899-12-31 09:30:00", None, "not a date"),
        ("2024", None, "not a date"),
    ],
)
def test_a_time_in_doubt_is_never_guessed(text, order, cause):
    with pytest.raises(BadCell, match=cause):
        TimeParser(order).instant(text, "Europe/London")


def test_a_table_proves_its_order_only_when_all_dates_agree():
    assert proven_order(["01/02/2024", "13/02/2024 10:00"]) == "dmy"
    assert proven_order(["02/13/2024", "2024-01-20"]) == "mdy"
    assert proven_order(["02/13/2024", "13/02/2024"]) is None


def test_zones_have_no_letter_case_and_the_computers_own_is_none():
    assert parse_zone("america/new york") == "America/New_York"
    with pytest.raises(BadCell, match='Did you mean "Europe/London"'):
        parse_zone("London")
    with pytest.raises(BadCell):
        parse_zone("localtime")
