from datetime import date

import pytest

from tests.study.folders import blocked, load, only_message
from wearable_assets.errors import InputError
from wearable_assets.study.findings import Entry
from wearable_assets.study.visit import Corrections, VisitKey

HEADER = "subject_id,visit_id,wrist,correction,seconds,reason,entered_by,entered_on\n"
FILES = [f"raw/{visit}/{wrist}.gt3x" for visit in ("007/week1", "007/week2", "S2/week1") for wrist in ("left", "right")]
FIRST, SECOND, OTHER = VisitKey("007", "week1"), VisitKey("007", "week2"), VisitKey("S2", "week1")


def with_rows(root, *rows):
    return load(root, {"corrections.csv": HEADER + "\n".join(rows)}, FILES)


def test_rows_come_to_one_swap_and_one_shift_a_wrist(tmp_path):
    study = with_rows(
        tmp_path,
        "007,,,Swap wrists,,straps mixed up,AB,2024-06-14",
        "007,week2,L,shift_clock,-3600,,,",
        '007,week2,right,shift_clock,"2,5",,,',
        "S2,week1,NA,shift_clock,+90,,,",
    )
    assert study.problems == ()
    assert study.recorded[FIRST].corrections == Corrections(swapped=True)
    assert study.recorded[SECOND].corrections == Corrections(True, -3600, 2.5)
    assert study.recorded[OTHER].corrections == Corrections(False, 90, 90)
    assert study.corrections[0].entry == Entry("straps mixed up", "AB", date(2024, 6, 14))


@pytest.mark.parametrize(
    ("rows", "held", "said"),
    [
        (["007,week1,,swap,,,,"], [FIRST], "must be one of swap_wrists, shift_clock"),
        (["007,week1,left,swap_wrists,,,,"], [FIRST], "exchanges both"),
        (["007,week1,,swap_wrists,3600,,,"], [FIRST], "a row of its own"),
        (["007,week1,,shift_clock,,,,"], [FIRST], "Write the seconds to add"),
        (["007,week1,,shift_clock,1:00,,,"], [FIRST], "Write the seconds to add"),
        (['007,week1,,shift_clock,"3,600",,,'], [FIRST], "thousands or decimals"),
        (["007,week1,?,shift_clock,60,,,"], [FIRST], 'wrist is "?"'),
        (["007,week1,#REF!,shift_clock,60,,,"], [FIRST], 'wrist is "#REF!"'),
        (["007,week1,,shift_clock,3,600,late,AB,2024-06-14"], [FIRST], "more cells than the header"),
        (["7,week1,,swap_wrists,,,,"], [FIRST], 'Did you mean "007"?'),
        (["007,Week01,,swap_wrists,,,,"], [FIRST], 'Did you mean "week1"?'),
        (["007,week9,,swap_wrists,,,,"], [], '007 has no visit "week9"'),
        (["S9,week1,,swap_wrists,,,,"], [], '"S9" is not among the subjects'),
        (["007,week1,,swap_wrists,,,,"] * 2, [FIRST], "row 2 has swap_wrists for the same recording"),
        (["007,week1,,shift_clock,60,,,", "007,week1,left,shift_clock,5,,,"], [FIRST], "Make them one row"),
    ],
)
def test_a_row_in_doubt_corrects_nothing_and_holds_its_visit_back(tmp_path, rows, held, said):
    study = with_rows(tmp_path, *rows)
    assert said in only_message(study)
    assert not study.problems[0].is_warning
    assert blocked(study) == set(held)
    assert study.corrections == ()


def test_a_row_for_all_visits_still_holds_where_no_other_overlaps_it(tmp_path):
    study = with_rows(tmp_path, "007,,,shift_clock,60,,,", "007,week2,,shift_clock,60,,,")
    assert blocked(study) == {SECOND}
    assert study.recorded[FIRST].corrections == Corrections(False, 60, 60)


def test_a_bad_date_of_entry_costs_only_that_cell(tmp_path):
    study = with_rows(tmp_path, "007,week1,,swap_wrists,,,AB,last week")
    assert [problem.is_warning for problem in study.problems] == [True]
    assert study.corrections[0].entry == Entry(None, "AB", None)


def test_a_table_under_a_name_that_is_nearly_right_is_not_passed_over(tmp_path):
    with pytest.raises(InputError, match=r"correction\.csv is not read"):
        load(tmp_path, {"correction.csv": HEADER + "007,week1,,swap_wrists,,,,"}, FILES)
