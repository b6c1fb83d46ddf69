"""Exports as REDCap writes them. One file serves as the table of subjects and as that of visits."""

import shutil

import pytest

from tests.study.folders import SECTIONS, blocked, load, only_message
from wearable_assets.study.load import load_study
from wearable_assets.study.template import init_study

BOTH = '[tables.subjects]\npath = "export.csv"\n[tables.visits]\npath = "export.csv"\n'
RAW = "record_id,redcap_event_name,redcap_repeat_instrument,redcap_repeat_instance,condition,arat,fma_ue\n"
LABELS = "Record ID,Event Name,Repeat Instrument,Repeat Instance,Condition,ARAT,FMA-UE\n"
CLASSIC = "record_id,redcap_repeat_instrument,redcap_repeat_instance,condition,visit_id,arat,fma_ue,drug\n"


def exported(root, text, toml=""):
    return load(root, {"export.csv": text}, toml=BOTH + toml)


def scores(study):
    return study.visits.select("visit_id", "arat", "fma_ue").rows()


@pytest.mark.parametrize("header", [RAW, LABELS])
def test_each_instance_of_an_event_is_a_visit_and_an_instrument_joins_its_event(tmp_path, header):
    study = exported(tmp_path, header + "1,base,,,stroke,10,\n1,base,fm,2,,,20\n1,later,,1,,25,\n1,later,,2.0,,,60\n")
    assert (scores(study), study.problems) == ([("base", 10, 20), ("later", 25, None), ("later_2", None, 60)], ())


def test_codes_rename_an_event_or_one_of_its_instances(tmp_path):
    rows = "1,later,,1,tia,1,\n1,later,,2,,2,\n1,later,,3,,3,\n"
    study = exported(tmp_path, RAW + rows, 'codes.visit_id = { "lat*" = "fu", later_3 = "last" }')
    assert scores(study) == [("fu", 1, None), ("fu_2", 2, None), ("last", 3, None)]


@pytest.mark.parametrize(
    "text",
    [
        RAW + "1,a,,,tia,,\n1,a,tests,1,,25,\n1,a,tests,2,,,60\n",
        CLASSIC + "1,,,tia,,,,\n1,tests,1,,a,25,,\n1,tests,2,,a,,60,\n",
    ],
)
def test_two_instances_of_an_instrument_are_never_merged(tmp_path, text):
    study = exported(tmp_path, text)
    assert scores(study) == [("a", None, None)]
    assert "row 4: 1/a has other values in row 3, in another repeat of tests" in only_message(study)


def test_where_visits_are_an_instrument_only_a_score_with_no_visit_is_a_problem(tmp_path):
    rows = "1,,,tia,,,,\n1,visit,1,,a,10,,\n1,visit,2,,b,25,,\n1,drugs,1,,,,,aspirin\n1,visit,3,,,30,,\n"
    study = exported(tmp_path, CLASSIC + rows)
    assert scores(study) == [("a", 10, None), ("b", 25, None)]
    assert "row 6: visit_id is empty" in only_message(study)


@pytest.mark.parametrize("code", ["NI", "NASK", "ASKU", "NAVU", "MSK", "Not asked (NASK)"])
def test_a_missing_data_code_is_missing_where_it_can_be_nothing_else(tmp_path, code):
    header = "record_id,visit_id,condition,affected_side,age,arat,end_time,grip\n"
    study = exported(tmp_path, header + "1,a,stroke,left,60,5,,12\n1,b" + f",{code}" * 6, 'keep = ["grip"]')
    assert study.problems == ()
    assert study.visits.select("arat", "end_time", "grip").rows() == [(5, None, 12), (None, None, None)]


@pytest.mark.parametrize(("code", "site"), [('"NI"', "NI"), ('""', None)])
def test_in_free_text_a_missing_data_code_gets_a_warning_until_it_is_settled(tmp_path, code, site):
    files = {"subjects.csv": "subject_id,condition,site\n1,tia,NI\n"}
    study = load(tmp_path, files)
    assert ('site is "NI"' in only_message(study), study.problems[0].is_warning) == (True, True)
    study = load(tmp_path, files, toml=f"tables.subjects.codes.site.NI = {code}")
    assert (study.subjects["site"].item(), study.problems) == (site, ())


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("classic-repeating", [("week00", 10, None), ("week04", 25, None)]),
        ("labels", [("Baseline", 10, None), ("Week 4", 25, None)]),
        (
            "repeating-event",
            [
                *[("baseline_arm_1", 10, 20), ("followup_arm_1", 25, 35), ("followup_arm_1_2", 40, 50)],
                *[("baseline_arm_1", 10, 20), ("followup_arm_1", 12, None), ("followup_arm_1_2", None, 60)],
            ],
        ),
    ],
)
def test_the_field_cases_give_their_visits(reference_data, case, expected):
    study = load_study(reference_data / "field" / f"redcap-{case}", SECTIONS)
    assert scores(study) == expected
    assert [problem for problem in study.problems if "export.csv" in problem.message] == []


def test_the_field_case_of_missing_codes_has_one_warning(reference_data):
    study = load_study(reference_data / "field/redcap-missing-codes", SECTIONS)
    assert study.visits.select("arat", "grip").rows() == [(None, 12), (None, None), (5, 14), (5, 15)]
    (warning,) = [problem for problem in study.problems if "export.csv" in problem.message]
    assert ('cohort is "NI"' in warning.message, warning.is_warning, blocked(study)) == (True, True, set())


def test_the_field_case_of_lang_gives_ages_and_names_the_codes_to_map(reference_data, tmp_path):
    shutil.copytree(reference_data / "field/lang-preset", tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
    init_study(tmp_path, SECTIONS, "lang-harmonized")
    study = load_study(tmp_path, SECTIONS)
    assert study.subjects["age"].to_list() == [60, 70]
    sex, hand = [problem.message for problem in study.problems if problem.is_warning]
    assert sex.endswith('sex = { 1 = "...", 2 = "..." }.')
    assert hand.endswith('dominant_side = { 1 = "...", 2 = "..." }.')
    settings = tmp_path / "study.toml"
    settings.write_text(settings.read_text().replace('# sex = { 1 = "...", 2 = "..." }', 'sex = { 1 = "M", 2 = "F" }'))
    assert load_study(tmp_path, SECTIONS).subjects["sex"].to_list() == ["male", "female"]
