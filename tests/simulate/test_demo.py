import csv
from collections import Counter
from datetime import datetime

import numpy as np
import pytest

from wearable_assets.simulate.cohorts.enrolment import RecordingSite
from wearable_assets.simulate.cohorts.rehabilitation import subacute_cohort
from wearable_assets.simulate.cohorts.trial import TREATED, USUAL_CARE, trial_cohort
from wearable_assets.simulate.demo import demo_plan
from wearable_assets.simulate.device_file import device_files
from wearable_assets.simulate.documents import documents

SMALLEST_GROUP = 6  # that gets an interval
ARAT_MDC = 11.78


@pytest.fixture(params=range(3))
def plan(request):
    return demo_plan(request.param)


def cohort(plan, *names):
    return [subject for subject in plan.subjects if subject.cohort in names]


def smaller_of_two(labels):
    counts = Counter(labels)
    return min(counts.values()) if len(counts) == 2 else 0


def test_the_seed_decides_the_plan_and_a_larger_cohort_extends_a_smaller():
    assert demo_plan(1) == demo_plan(1) != demo_plan(2)
    assert subacute_cohort(5)[:3] == subacute_cohort(3)


def test_no_two_subjects_are_the_same_person(plan):
    assert len({subject.person.seed for subject in plan.subjects}) == len(plan.subjects)


def test_the_subacute_cohort_has_both_sides_of_every_comparison(plan):
    subjects = cohort(plan, "subacute")
    gains = [subject.visits[-1].columns["arat"] - subject.visits[0].columns["arat"] for subject in subjects]
    assert smaller_of_two(gain > ARAT_MDC for gain in gains) >= SMALLEST_GROUP
    assert smaller_of_two(subject.sex for subject in subjects) >= SMALLEST_GROUP
    assert smaller_of_two(s.person.affected_side == s.person.dominant_side for s in subjects) >= SMALLEST_GROUP
    assert smaller_of_two(subject.person.dominant_side for subject in subjects) > 0


def test_scores_follow_the_hidden_severity_with_error():
    visits = [visit for subject in subacute_cohort(60) for visit in subject.visits]
    severity = [visit.wearing.severity for visit in visits]
    for scale in ("arat", "fma_ue"):
        assert -0.99 < np.corrcoef(severity, [visit.columns[scale] for visit in visits])[0, 1] < -0.9


def test_the_ward_has_onsets_changing_scores_and_one_score_beyond_its_recording(plan):
    visits = [subject.visits[0] for subject in cohort(plan, "validation")]
    assert sum(visit.wearing.onset_h is not None for visit in visits) >= SMALLEST_GROUP
    assert sum(score.at_h > visit.wearing.hours + 1 for visit in visits for score in visit.arm_scores) == 1
    changes = [visit.arm_scores[-1].nihss_arm - visit.arm_scores[0].nihss_arm for visit in visits if visit.arm_scores]
    assert min(changes) < 0 < max(changes)
    assert {1, 2, 3} <= {score.nihss_arm for visit in visits for score in visit.arm_scores}


def test_the_community_has_both_diagnoses_both_outcomes_and_a_baseline(plan):
    subjects = cohort(plan, "community")
    assert smaller_of_two(subject.condition for subject in subjects) >= SMALLEST_GROUP
    assert smaller_of_two(subject.visits[1].columns["mrs"] > 0 for subject in subjects) >= SMALLEST_GROUP
    assert all(subject.visits[0].wearing is None for subject in subjects)
    assert all(subject.person.affected_side not in subject.visits[1].wrists for subject in subjects)


def test_the_trial_has_ten_an_arm_and_both_arms_at_each_of_three_sites(plan):
    subjects = cohort(plan, "subacute")
    assert Counter(subject.columns["treatment_arm"] for subject in subjects) == {USUAL_CARE: 10, TREATED: 10}
    assert len({tuple(subject.columns.values()) for subject in subjects}) == 2 * 3


def test_treatment_helps_the_treated_only_and_not_before_it_begins():
    for subject, untreated in zip(
        trial_cohort(8, {"one": RecordingSite()}), subacute_cohort(8, (1, 6, 12)), strict=True
    ):
        assert subject.visits[0] == untreated.visits[0]
        helped = subject.visits[-1].wearing.severity < untreated.visits[-1].wearing.severity
        assert helped == (subject.columns["treatment_arm"] == TREATED)


def test_the_trials_mishaps_are_in_the_files_and_in_the_tables():
    *_, scanned, swapped, absent, leaving = cohort(plan := demo_plan(), "subacute")
    texts, files = documents(plan), dict(device_files(plan))
    scan, withdrawal = csv.DictReader(texts["exclusions.csv"].splitlines())
    [correction] = csv.DictReader(texts["corrections.csv"].splitlines())

    wearing = scanned.visits[1].wearing
    [off] = wearing.watch_off
    assert (scan["subject_id"], scan["visit_id"]) == (scanned.subject_id, "week06")
    for column, at_h in (("start_time", off.start_h), ("end_time", off.end_h)):
        assert datetime.fromisoformat(scan[column]) == wearing.local_time(at_h)

    assert (correction["subject_id"], correction["correction"]) == (swapped.subject_id, "swap_wrists")
    assert files[f"raw/{swapped.subject_id}/week06/left.gt3x"].wrist == "right"
    assert files[f"raw/{swapped.subject_id}/week12/left.gt3x"].wrist == "left"

    assert [visit.visit_id for visit in absent.visits] == ["week01", "week12"]
    assert [visit.visit_id for visit in leaving.visits] == ["week01", "week06"]
    assert (withdrawal["subject_id"], withdrawal["visit_id"], withdrawal["end_time"]) == (leaving.subject_id, "", "")
    assert datetime.fromisoformat(withdrawal["start_time"]) > leaving.visits[1].wearing.local_time(24)
