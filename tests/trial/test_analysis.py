"""The tables of a trial, from a study folder of clinical scores alone."""

from datetime import date
from pathlib import Path

import polars as pl
import pytest

from tests.studies import Study
from wearable_assets.trial import schedule

REFERENCE = Path(__file__).parent / "reference"
TRIAL = """
[trial]
reference_arm = "sham"
baseline_visit = "v0"
endpoints = ["hand"]
covariates = ["age", "site"]
blinded = false

[scales.hand]
min = -100
max = 200
"""


def recorded_trial(root, name):
    rows = pl.read_csv(REFERENCE / "trials.csv").filter(trial=name)
    subjects = rows.select("subject_id", "treatment_arm", "age", "site", condition=pl.lit("stroke")).unique()
    subjects.write_csv(root / "subjects.csv")
    rows.select("subject_id", "visit_id", hand="arat").write_csv(root / "visits.csv")
    (root / "study.toml").write_text(TRIAL)
    return Study(root)


@pytest.mark.parametrize("name", ["small", "three_arms"])
def test_effects_and_intervals_are_those_of_nlme_and_of_lme4_with_pbkrtest(tmp_path, name):
    study = recorded_trial(tmp_path, name)
    study.publish()
    keys, expected = ["visit_id", "treatment_arm"], pl.read_csv(REFERENCE / "effects.csv").filter(trial=name)
    found, expected = study.tables()["treatment_effects"].sort(keys), expected.sort(keys)
    assert found.select(*keys, "n").rows() == expected.select(*keys, "n").rows()
    assert found["estimate"].to_list() == pytest.approx(expected["nlme_estimate"].to_list(), abs=1e-3)
    for column in ("standard_error", "df", "ci_low", "ci_high", "p_value"):
        assert found[column].to_list() == pytest.approx(expected[column].to_list(), abs=2e-3)
    assert study.rows(
        "SELECT sum(participants) FILTER (WHERE reason IS NULL), sum(participants) FROM participant_flow "
        "WHERE step = 'analysed' AND treatment_arm IS NOT NULL"
    ) == [(expected["n"][0], *study.rows("SELECT count(*) FROM subjects")[0])]


def test_a_blinded_trial_has_no_effect_and_no_count_by_arm(tmp_path):
    study = recorded_trial(tmp_path, "small")
    study.edit("study.toml", "blinded = false", "")
    study.refresh()
    assert study.failures == []
    assert study.rows("FROM treatment_effects") == []
    assert study.rows("SELECT DISTINCT treatment_arm FROM participant_flow") == [(None,)]
    assert not [page for page in study.output.glob("reports/**/*.html") if ">active<" in page.read_text()]


def test_a_visit_becomes_overdue_although_no_file_has_changed(tmp_path, monkeypatch):
    (tmp_path / "subjects.csv").write_text("subject_id,condition,site\nA,stroke,north\nB,stroke,south\n")
    visits = "subject_id,visit_id,start_time,arat\nA,w0,2024-03-04 09:00,10\nB,w0,2024-03-04 09:00,10\nB,w12,,20\n"
    (tmp_path / "visits.csv").write_text(visits)
    (tmp_path / "study.toml").write_text("[trial]\nschedule_weeks = { w0 = 0, w6 = 6, w12 = 12 }\n")
    study = Study(tmp_path)
    for day, validity in ((29, "expected"), (30, "overdue")):  # due on 15 April, with 14 days of grace
        monkeypatch.setattr(schedule, "today", lambda _, day=day: date(2024, 4, day))
        study.publish()
        assert study.rows("SELECT validity FROM analysis_visits WHERE visit_id = 'w6'") == [(validity,), ("missed",)]
    assert study.rows("SELECT site, overdue_visits, missed_visits FROM site_compliance ORDER BY site") == [
        ("north", 1, 0),
        ("south", 0, 1),
    ]
