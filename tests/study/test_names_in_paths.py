import pytest

from tests.study.folders import blocked, claims, load, only_message
from wearable_assets.errors import InputError

VISITS = {"visits.csv": "subject_id,visit_id,arat\n007,w0,12\n007,w6,30\n"}
FILES = ["raw/007/Wk0/left.gt3x"]


def test_a_recording_with_no_row_beside_a_row_with_no_recording_names_both(tmp_path):
    study = load(tmp_path, VISITS, FILES)
    assert 'the row "w0" has no recording' in only_message(study)
    assert 'visits = { "Wk0" = "w0" }' in only_message(study)
    assert study.problems[0].is_warning
    assert (study.problems[0].subject_id, study.problems[0].visit_id) == ("007", "Wk0")

    mended = load(tmp_path, toml='[[recordings]]\nvisits = { "Wk0" = "w0" }')
    assert mended.problems == ()
    assert mended.visits.select("visit_id", "arat", "has_recording").rows() == [("w0", 12, True), ("w6", 30, False)]


def test_the_rows_of_another_subject_raise_no_warning(tmp_path):
    assert load(tmp_path, VISITS, ["raw/S2/Wk0/left.gt3x"]).problems == ()


def test_a_sites_own_names_for_subjects_split_a_file_name_as_the_ids_do(tmp_path):
    toml = '[[recordings]]\npattern = "raw/{subject}_{visit}_{wrist}*"\nsubjects = { LDS_01_a = "007" }'
    study = load(tmp_path, recordings=["raw/LDS_01_a_week_2_L.cwa", "raw/S2_week_2_R.cwa"], toml=toml)
    assert list(claims(study).values()) == [("007", "week_2", "left"), ("S2", "week_2", "right")]


def test_affected_and_unaffected_follow_each_subjects_side_and_are_never_guessed(tmp_path):
    subjects = "subject_id,condition,affected_side\nA,stroke,left\nB,stroke,right\nC,stroke,\n"
    toml = '[[recordings]]\npattern = "raw/{subject}/{visit}/*{wrist}*"\n'
    toml += 'wrists = { paretic = "affected", nonparetic = "unaffected" }'
    files = [f"raw/{subject}/v/{arm}.cwa" for subject in "ABC" for arm in ("Paretic", "NonParetic")]
    study = load(tmp_path, {"subjects.csv": subjects}, files, toml)
    assert {path: wrist for path, (*_, wrist) in claims(study).items()} == {
        "raw/A/v/Paretic.cwa": "left",
        "raw/A/v/NonParetic.cwa": "right",
        "raw/B/v/Paretic.cwa": "right",
        "raw/B/v/NonParetic.cwa": "left",
    }
    assert blocked(study) == {("C", "v")}
    assert "Give C an affected_side" in only_message(study)
    assert len(study.unmatched) == 2


def test_a_name_cannot_be_mapped_to_a_path(tmp_path):
    with pytest.raises(InputError, match="no slash"):
        load(tmp_path, toml='[[recordings]]\nvisits = { Wk0 = "../w0" }')
