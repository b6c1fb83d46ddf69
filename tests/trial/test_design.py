"""[trial] against the study that it describes."""

import pytest

from tests.study.folders import write
from wearable_assets.engine.project import Project
from wearable_assets.errors import InputError
from wearable_assets.trial.design import enrolled, trial_of

TRIAL = """
[arm_use]
[trial]
reference_arm = "sham"
endpoints = ["use_ratio", "arat"]
covariates = ["age", "Stroke type"]
schedule_weeks = { w6 = 6, w0 = 0, w12 = 12 }
"""
SUBJECTS = "subject_id,condition,cohort,treatment_arm,age,stroke_type,group\n" + "".join(
    f"S{n},stroke,main,{('Sham', 'active')[n % 2]},{60 + n},{'ih'[n // 4]},{'AB'[n % 2]}\n" for n in range(8)
)
VISITS = "subject_id,visit_id,arat,grade\nS0,w0,10,low\nS0,w6,20,high\nS1,w0,12,low\n"


def load(root, toml=TRIAL, subjects=SUBJECTS, visits=VISITS):
    (root / "raw").mkdir(exist_ok=True)
    write(root, {"study.toml": toml, "subjects.csv": subjects, "visits.csv": visits})
    return Project.load(root).study


def problems(study):
    return [problem.message for problem in study.problems if not problem.is_warning]


def test_a_trial_is_blinded_starts_at_its_earliest_visit_and_keeps_its_covariates(tmp_path):
    study = load(tmp_path)
    trial = trial_of(study.settings)
    assert (trial.blinded, trial.baseline, list(trial.schedule_weeks)) == (True, "w0", ["w0", "w6", "w12"])
    assert "Stroke type" in study.subjects.columns
    assert problems(study) == []


def test_an_empty_section_is_no_trial(tmp_path):
    assert trial_of(load(tmp_path, "[trial]").settings) is None


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ('"use_ratio"', '"use_ration"', 'names "use_ration", which is no endpoint. Did you mean "use_ratio"'),
        ('"use_ratio"', '"biomarker"', r"needs the method recovery. Add the line \[recovery\]"),
        ('"age"', '"sleep_h"', 'covariates names "sleep_h", which needs the method actigraphy'),
        ('"use_ratio"', '"arat"', 'has "arat" twice'),
        ('"age"', '"treatment_arm"', "in every model already"),
        ("[trial]", '[trial]\nbaseline_visit = "wk0"', 'not in schedule_weeks. Did you mean "w0"'),
        ("{ w6 = 6, w0 = 0, w12 = 12 }", "[0, 6, 12]", "needs each visit's id with its week"),
        ("w12 = 12", "w12 = 6", "two visits in the same week"),
        ("schedule_weeks", "# ", "needs baseline_visit or schedule_weeks"),
        ('reference_arm = "sham"', "blinded = false", "needs reference_arm"),
        ("[arm_use]", '[tables.visits]\nkeep = ["use_ratio"]\n[arm_use]', "both our result and a column of yours"),
    ],
)
def test_settings_that_cannot_be_right_are_refused(tmp_path, right, wrong, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, TRIAL.replace(right, wrong))


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ('"sham"', '"placebo"', "which is nobody's treatment_arm. The arms are Sham, active."),
        ("w0 = 0", "W0 = 0", 'no participant has such a visit. Did you mean "w0"?'),
        ("w6 = 6", "w06 = 6", 'has "w06", but no participant has such a visit. Not in the schedule'),
        ('"age"', '"weight"', '[trial] names the column "weight", which subjects and visits lack'),
        ('"arat"]', '"grade"]', '"grade", which holds text'),
    ],
)
def test_what_the_tables_contradict_is_a_problem(tmp_path, right, wrong, message):
    [problem] = problems(load(tmp_path, '[tables.visits]\nkeep = ["grade"]' + TRIAL.replace(right, wrong)))
    assert message in problem


def test_arms_may_be_withheld_only_while_blinded(tmp_path):
    subjects = "subject_id,condition,stroke_type\nS0,stroke,i\nS1,stroke,h\nH1,control,\n"
    study = load(tmp_path, subjects=subjects)
    assert problems(study) == []
    assert enrolled(study.subjects, trial_of(study.settings)).rows() == [("S0", None, True), ("S1", None, True)]
    assert "do not have two arms" in problems(load(tmp_path, TRIAL + "blinded = false", subjects))[0]


@pytest.mark.parametrize(
    "leak",
    [
        '[stroke_alarm]\nsubgroups = ["treatment_arm"]',
        '[outcomes]\ntargets = ["Treatment Arm"]',
        '[stroke_alarm]\nsubgroups = ["group"]',
        '[tables.subjects]\ncolumns = { cohort = "group" }',
    ],
)
def test_no_method_may_group_a_blinded_trial_by_its_arms(tmp_path, leak):
    with pytest.raises(InputError, match="would compare the arms of a blinded trial"):
        load(tmp_path, leak + TRIAL)
    assert trial_of(load(tmp_path, leak + TRIAL + "blinded = false").settings)


def test_a_subgroup_that_has_both_arms_is_no_leak(tmp_path):
    assert problems(load(tmp_path, '[stroke_alarm]\nsubgroups = ["stroke_type", "age"]' + TRIAL)) == []
