from datetime import UTC, datetime

import pytest

from tests.study.folders import blocked, load, only_message
from wearable_assets.study.visit import ExcludedStretch, VisitKey

WEEK02 = VisitKey("007", "week02")


def excluding(root, row):
    files = {"exclusions.csv": f"subject_id,visit_id,wrist,reason,start_time,end_time,entered_by,entered_on\n{row}\n"}
    return load(root, files, ["raw/007/week02/left.bin", "raw/S2/week02/left.bin"])


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("007,week02,L,strap", [("007", "week02", "left", "strap")]),
        ("007,,both,", [("007", None, None, "exclusions.csv, row 2")]),
        ("007,all,NA,x", [("007", None, None, "x")]),
        (",week02,,x", [("007", "week02", None, "x"), ("S2", "week02", None, "x")]),
    ],
)
def test_an_empty_cell_means_all(tmp_path, row, expected):
    study = excluding(tmp_path, row)
    assert [(e.subject_id, e.visit_id, e.wrist, e.reason) for e in study.exclusions] == expected
    assert study.problems == ()


@pytest.mark.parametrize(
    ("row", "held_back"),
    [
        ("7,,,withdrew", {("007", None)}),
        ("s2,week02,,x", {("S2", "week02")}),
        ("007,Week 2,,x", {("007", "week02")}),
        (",week2,,x", {("007", "week02"), ("S2", "week02")}),
        ("007,week24,,x", set()),
        ("S9,,,x", set()),
        (",,,a note", set()),
    ],
)
def test_a_row_that_names_nothing_is_reported_and_holds_back_what_it_seems_to_mean(tmp_path, row, held_back):
    study = excluding(tmp_path, row)
    assert study.problems[0].message.startswith("exclusions.csv, row 2")
    assert blocked(study) == held_back


def test_an_unreadable_wrist_excludes_both(tmp_path):
    study = excluding(tmp_path, "007,week02,lfet,x")
    assert [exclusion.wrist for exclusion in study.exclusions] == [None]
    assert "both are excluded" in study.problems[0].message


def june(day, hour):
    return datetime(2024, 6, day, hour, tzinfo=UTC)


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("007,week02,L,x,2024-06-01 10:00,2024-06-01 12:00,AB,2024-07-01", ("left", june(1, 10), june(1, 12))),
        ("007,,,x,2024-06-01,", (None, june(1, 0), None)),
        ("007,,,x,,2024-06-01 12:00+02:00", (None, None, june(1, 10))),
        (",,,x,2024-06-01 10:00,2024-06-01 12:00", (None, june(1, 10), june(1, 12))),
    ],
)
def test_a_row_with_times_excludes_only_that_stretch(tmp_path, row, expected):
    study = excluding(tmp_path, row)
    assert study.visit(WEEK02).excluded_stretches == (ExcludedStretch(*expected, "x"),)
    assert (study.exclusions, study.problems) == ((), ())


def test_a_withdrawal_reaches_every_visit_in_its_own_zone_even_one_that_is_only_stored(tmp_path):
    files = {
        "exclusions.csv": "subject_id,start_time\n007,2024-06-01 10:00\n",
        "visits.csv": "subject_id,visit_id,timezone\n007,away,America/Chicago\nS2,away,\n",
    }
    study = load(tmp_path, files, ["raw/007/home/left.bin"], 'timezone = "Europe/London"')
    stretches = [study.visit(VisitKey("007", visit)).excluded_stretches for visit in ("away", "home", "gone")]
    assert [stretch.start_time for (stretch,) in stretches] == [june(1, 15), june(1, 9), june(1, 9)]
    assert study.visit(VisitKey("007", "gone"), "America/Chicago").excluded_stretches[0].start_time == june(1, 15)
    assert study.visit(VisitKey("S2", "away")).excluded_stretches == ()


def test_a_time_that_came_twice_excludes_the_longer_stretch(tmp_path):
    files = {"exclusions.csv": "subject_id,start_time,end_time\n007,2024-10-27 01:10,2024-10-27 01:40\n"}
    (stretch,) = load(tmp_path, files, toml='timezone = "Europe/London"').visit(WEEK02).excluded_stretches
    assert [f"{time:%H:%M}" for time in (stretch.start_time, stretch.end_time)] == ["00:10", "01:40"]


def test_an_end_with_no_time_of_day_excludes_that_whole_day(tmp_path):
    study = excluding(tmp_path, "007,week02,,x,2024-06-01,2024-06-01")
    assert study.visit(WEEK02).excluded_stretches == (ExcludedStretch(None, june(1, 0), june(2, 0), "x"),)
    assert "all of that day is excluded" in only_message(study)


@pytest.mark.parametrize(
    "cells", ["noon,", "10:00,12:00", "01/06/2024 10:00,", "2024-06-02 10:00,2024-06-01 10:00", "2024-06-01,,,,x"]
)
def test_times_that_cannot_be_trusted_hold_the_visit_back(tmp_path, cells):
    study = excluding(tmp_path, f"007,week02,,x,{cells}")
    assert blocked(study) == {WEEK02}
    assert study.visit(WEEK02).excluded_stretches == (ExcludedStretch(None, None, None, "x"),)


@pytest.mark.parametrize(
    ("meant", "written"),
    [
        *[("146", text) for text in ("146.00", "146,000", "1.46E+02", "0146", "'146", "$146.00")],
        *[("1046", text) for text in ("1,046", "1.046", "1 046", "1,046.00", "1'046")],
        ("00146", "146.0"),
        ("146.0", "1.46e+02"),
        ("1.10", "1.1"),
        ("12E3", "1.20E+04"),
        ("123456789012", "1.23457E+11"),
        ("123456789012", "1,23E+11"),
        ("1234567890123456789", "1234567890123450000"),
        *[("03-12", text) for text in ("12-Mar", "2024-03-12", "3/12/2024", "03. Dez")],
        ("1-045", "Jan-45"),
        ("MAR1", "01-Mar"),
    ],
)
def test_an_id_that_a_spreadsheet_reformatted_holds_its_subject_back(tmp_path, meant, written):
    subjects = f"subject_id,condition\n{meant},tia\n14600,tia\n147,tia\n03-11,tia\n"
    study = load(tmp_path, {"subjects.csv": subjects, "exclusions.csv": f'subject_id\n"{written}"\n'})
    assert blocked(study) == {(meant, None)}


@pytest.mark.parametrize(("written", "held_back"), [("2.00", ["2"]), ("#REF!", ["2", "200"])])
def test_so_does_a_visits_id(tmp_path, written, held_back):
    files = {"exclusions.csv": f"subject_id,visit_id\n007,{written}\n"}
    study = load(tmp_path, files, ["raw/007/2/left.bin", "raw/007/200/left.bin"])
    assert blocked(study) == {("007", visit_id) for visit_id in held_back}


@pytest.mark.parametrize("row", ["SD,,,", ",week 2,,(strap)", ",,left,(strap)"])
def test_an_exclusion_is_never_taken_for_a_total_or_for_units(tmp_path, row):
    files = {
        "subjects.csv": "subject_id,condition\nSD,tia\n",
        "exclusions.csv": f"subject_id,visit_id,wrist,reason\n{row}\n",
    }
    assert [exclusion.subject_id for exclusion in load(tmp_path, files).exclusions] == ["SD"]
