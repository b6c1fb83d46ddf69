from datetime import UTC, datetime

import polars as pl
import pytest

from tests.study.folders import blocked, load, only_message
from wearable_assets.study.visit import Visit, VisitKey

REDCAP = """record_id,redcap_event_name,redcap_repeat_instrument,surname,dx,side,age,arat_total,gad7,compensation,af
1,baseline_arm_1,,Smith,1,2,60,20,,1.5,1
1,baseline_arm_1,mood,,,,,,7,,
1,week_12_arm_1,,,,,61,41,,0.5,
2,baseline_arm_1,,Jones,0,,55,999,,,0
"""
REDCAP_SETTINGS = """
[tables.subjects]
path = "export.csv"
columns = { condition = "dx", affected_side = "side" }
codes = { condition = { 0 = "control", 1 = "stroke" }, affected_side = { 1 = "left", 2 = "right" } }
[tables.visits]
path = "export.csv"
columns = { subject_id = "record_id", arat = "arat_total" }
codes = { visit_id = { baseline_arm_1 = "week00", week_12_arm_1 = "week12" }, arat = { 999 = "" } }
[recovery]
covariates = ["compensation", "af"]
"""


def test_a_redcap_export_serves_as_both_tables_and_its_names_are_not_stored(tmp_path):
    study = load(tmp_path, {"export.csv": REDCAP}, toml=REDCAP_SETTINGS)
    assert study.problems == ()
    assert study.subjects.drop("cohort", "dominant_side", "sex", "site", "treatment_arm").rows() == [
        ("1", "stroke", "right", 60, 1),
        ("2", "control", None, 55, 0),
    ]
    assert study.visits.select("subject_id", "visit_id", "arat", "gad7", "compensation").rows() == [
        ("1", "week00", 20, 7, 1.5),
        ("1", "week12", 41, None, 0.5),
        ("2", "week00", None, None, None),
    ]
    assert "Smith" not in study.subjects.write_csv() + study.visits.write_csv()


def test_rows_of_a_long_table_that_disagree_on_the_condition_block_the_subject(tmp_path):
    study = load(tmp_path, {"export.csv": REDCAP.replace("12_arm_1,,,", "12_arm_1,,,0")}, toml=REDCAP_SETTINGS)
    assert blocked(study) == {("1", None)}
    assert 'row 4: dx is "control", but "stroke" in row 2' in only_message(study)


@pytest.mark.parametrize(
    ("row", "cause", "blocks"),
    [
        ("007,a,soon,,,10", "not a date", True),
        ("007,a,01/02/2024 10:00,,,10", "day-first or month-first", True),
        ("007,a,2024-10-27 01:30,,Europe/London,10", "came twice", True),
        ("007,a,2024-01-02 10:00,2024-01-02 09:00,,10", "not after start_time", True),
        ("007,a,,,Mars,10", "not a time zone", True),
        ("007,a,,,,10\n007,a,,,,11", "duplicate of row 2", True),
        ("007,a,,,,-1", "runs from 0 to 57", False),
        ("7,a,,,,10", 'Did you mean "007"', False),
    ],
)
def test_a_bad_row_costs_only_its_visit(tmp_path, row, cause, blocks):
    study = load(tmp_path, {"visits.csv": f"subject_id,visit_id,start_time,end_time,timezone,arat\n{row}\nS2,a,,,,57"})
    (problem,) = study.problems
    assert problem.message.startswith("visits.csv, row ")
    assert cause in problem.message
    assert (problem.subject_id, problem.visit_id, problem.blocks) == ("007", "a", blocks)
    assert study.visits.filter(subject_id="S2")["arat"].to_list() == [57]


def test_a_bad_score_empties_only_its_cell(tmp_path):
    study = load(tmp_path, {"visits.csv": "subject_id,visit_id,arat,fma_ue\n007,a,66,60"})
    assert study.visits.select("arat", "fma_ue").rows() == [(None, 60)]


def test_bad_subjects_are_blocked_and_a_footnote_is_no_subject(tmp_path):
    subjects = "subject_id,condition\nA,strok\nB,tia\nB,tia\nC,control\nChecked by Ann,\n"
    study = load(tmp_path, {"subjects.csv": subjects}, ["raw/A/v/left.bin", "raw/B/v/left.bin"])
    assert blocked(study) == {("A", None), ("B", None), ("Checked by Ann", None)}
    assert study.subjects.select("subject_id", "condition").rows() == [("A", None), ("B", None), ("C", "control")]


@pytest.mark.parametrize(
    ("other", "toml", "month"), [("", 'tables.visits.date_order = "mdy"', 1), ("13/02/2024 10:00", "", 2)]
)
def test_the_setting_or_another_date_decides_the_order(tmp_path, other, toml, month):
    study = load(
        tmp_path, {"visits.csv": f"subject_id,visit_id,start_time\n007,a,1/2/2024 9:00\nS2,a,{other}"}, toml=toml
    )
    assert study.visits["start_time"][0].month == month


def test_kept_columns_are_numbers_only_when_every_value_is_one(tmp_path):
    visits = "subject_id;visit_id;Dose;drug;steps;*\n007;a;1.250;5;1,234;1\n007;b;0,5;none;NA;2\n"
    study = load(
        tmp_path, {"visits.csv": visits}, toml='tables.visits.keep = ["dose", "drug", "steps", "*", "Visit ID"]'
    )
    assert {name: study.visits.get_column(name).to_list() for name in study.visits.columns[-4:]} == {
        "dose": [1250, 0.5],
        "drug": ["5", "none"],
        "steps": [None, None],
        "*": [1, 2],
    }
    assert study.visits.schema["steps"] == pl.Float64
    assert "could be 1234 or 1.234" in only_message(study)


def test_cohorts_and_columns_that_the_settings_name_must_exist(tmp_path):
    files = {"subjects.csv": "subject_id,cohort,condition\nA,Chronic,stroke\nB,CHRONIC,stroke\nC,acute,tia"}
    study = load(tmp_path, files, toml='[recovery]\ntrain = "acutee"\ntest = "chronic"\ncovariates = ["bmi", "age"]')
    assert study.subjects["cohort"].to_list() == ["chronic", "chronic", "acute"]
    cohort, column = (problem.message for problem in study.problems)
    assert 'recovery.train names the cohort "acutee", which no subject is in. Did you mean "acute"?' in cohort
    assert '"bmi"' in column
    assert load(tmp_path, files, toml="[recovery]").problems == ()


def test_a_visit_with_no_files_has_the_times_of_its_row(tmp_path):
    study = load(tmp_path, {"visits.csv": "subject_id,visit_id,start_time,timezone\n007,a,2024-01-01 09:00,Asia/Tokyo"})
    key, unknown = VisitKey("007", "a"), VisitKey("gone", "a")
    assert study.visit(key) == Visit(key, "Asia/Tokyo", (), datetime(2024, 1, 1, tzinfo=UTC))
    assert study.visit(unknown) == Visit(unknown, "UTC")
    assert (study.recorded, study.visits["has_recording"].to_list()) == ({}, [False])


def test_arm_scores_are_in_their_visits_zone_and_a_bad_one_is_left_out(tmp_path):
    rows = ["a,2024-01-01 12:00,1", "a,2024-01-01 09:00,3", "a,2024-01-01 13:00,9", "a,2024-01-01,2", "a,,"]
    rows += ["A,2024-01-01 14:00,2", "a,2024-01-01 15:00,2", "a,2024-01-01 15:00,3", "a,2024-01-01 16:00,1.5"]
    scores = "subject_id,visit_id,time,nihss_arm\n" + "".join(f"007,{row}\n" for row in rows)
    study = load(tmp_path, {"arm_scores.csv": scores}, ["raw/007/a/left.bin"], 'timezone = "Asia/Tokyo"')
    assert [(time.hour, score) for *_, time, score in study.arm_scores.rows()] == [(0, 3), (3, 1)]
    places = sorted(int(problem.message.split(":")[0].split()[-1]) for problem in study.problems)
    assert places == [4, 5, 7, 9, 10]
    assert blocked(study) == set()


def test_scores_in_the_subjects_table_are_pointed_out_until_it_serves_as_visits_too(tmp_path):
    files = {"subjects.csv": "subject_id,visit_id,condition,ARAT\nA,1,stroke,30\nA,2,stroke,40"}
    assert "arat is read only from the table of visits" in only_message(load(tmp_path, files))
    study = load(tmp_path, files, toml='tables.visits.path = "subjects.csv"')
    assert (study.visits["arat"].to_list(), study.problems) == ([30, 40], ())


def test_a_treatment_arm_is_text_with_one_spelling_and_a_subject_may_be_only_monitored(tmp_path):
    rows = "A,stroke,Active\nB,stroke,active\nC,stroke,2\nD,Monitored,\nE,stroke,#REF!\n"
    study = load(tmp_path, {"subjects.csv": "subject_id,condition,Treatment Arm\n" + rows})
    assert study.subjects["treatment_arm"].to_list() == ["active", "active", "2", None, None]
    assert study.subjects["condition"][3] == "monitored"
    assert 'row 6: Treatment Arm is "#REF!"' in only_message(study)
