"""The whole method on real recordings, with one arm scaled to 30% as the known answer."""

from itertools import combinations

import numpy as np
import polars as pl
import pytest

from tests.methods.stroke_alarm.studies import metric, person, run_study, windows_of
from tests.weakening import RATE_HZ, healthy_arms, weaken
from wearable_assets.methods.stroke_alarm.settings import StrokeAlarmSettings

PEOPLE = ("P1", "P2", "P3", "P4")


@pytest.fixture(scope="module")
def visits(reference_data):
    """{(person, weak side or None): windows}"""
    return {
        (name, side): windows_of(arms | ({side: weaken(arms[side], RATE_HZ, 0.3)} if side else {}), RATE_HZ)
        for name, arms in healthy_arms(reference_data).items()
        for side in (None, "left", "right")
    }


def held_out(visits, training):
    """The summary of the other people, weakened or not, under a model of these people's own recordings."""
    people = [person(name, visits[name, None], cohort="train") for name in training] + [
        person(f"{name}-{side}", visit, "stroke" if side else "control", cohort="test", affected_side=side)
        for (name, side), visit in visits.items()
        if name not in training
    ]
    result = run_study(people, test=["test"], operating_points=(), validated=False)
    return result["stroke_alarm_summary"].filter(basis="held_out").join(result["subjects"], on="subject_id")


def assert_found(summary):
    cases = summary.filter(role="case")
    assert cases["time_to_first_alarm_min"].le(60).fill_null(False).all()
    assert cases["detected_by_60_min"].fill_null(0).min() >= 0.9
    assert cases["weaker_side"].to_list() == cases["affected_side"].to_list()
    assert summary.filter(role="control")["alarms"].gt(0).sum() <= 1


def test_each_person_held_out_in_turn(visits):
    summary = pl.concat(held_out(visits, training) for training in combinations(PEOPLE, 3))
    assert summary["role"].value_counts().sort("role").rows() == [("case", 8), ("control", 4)]
    assert_found(summary)


@pytest.mark.parametrize("training", list(combinations(PEOPLE, 2)), ids="+".join)
def test_two_people_are_enough_to_train(visits, training):
    assert_found(held_out(visits, training))


def judged_by_halves(reference_data, trains, rule):
    """The first half of each recording is mostly everyday movement, and the second exercise with both arms."""
    people, settings = [], StrokeAlarmSettings(rule=rule)
    for name, arms in healthy_arms(reference_data).items():
        for half, side in ((trains, None), *((1 - trains, side) for side in (None, "left", "right"))):
            worn = arms | ({side: weaken(arms[side], RATE_HZ, 0.3)} if side else {})
            visit = windows_of({wrist: np.array_split(xyz, 2)[half] for wrist, xyz in worn.items()}, RATE_HZ, settings)
            facts = {"cohort": "train" if half == trains else "test", "affected_side": side}
            people.append(person(f"{name}-{half}-{side}", visit, "stroke" if side else "control", **facts))
    result = run_study(people, test=["test"], operating_points=(), rule=rule)
    assert metric(result, "detected_by_60_min", "test")["value"] >= 0.9
    return result, result["stroke_alarm_summary"].filter(basis="held_out").join(result["subjects"], on="subject_id")


@pytest.mark.slow
@pytest.mark.parametrize(("trains", "rule"), [(0, "robust"), (0, "paper"), (1, "paper")])
def test_one_half_of_each_recording_trains_and_the_other_is_judged(reference_data, trains, rule):
    assert_found(judged_by_halves(reference_data, trains, rule)[1])


@pytest.mark.slow
def test_our_rule_trained_on_exercise_alone_finds_weak_arms_and_says_that_its_false_alarms_are_unknown(reference_data):
    result, summary = judged_by_halves(reference_data, 1, "robust")
    assert_found(summary.filter(role="case"))
    assert "hours of controls cannot confirm" in result.notes[0]
    assert summary.filter(role="control")["outside_training_range"].any()


def test_healthy_people_alone_give_windows_groups_and_cross_validated_false_alarms(visits):
    result = run_study([person(name, visits[name, None]) for name in PEOPLE])
    assert len(result["asymmetry_windows"].filter(window_min=15)) == 4 * 81
    assert set(result["threshold_groups"]["window_min"]) == {15, 30, 45, 60, 75, 90}
    assert result["alarms"]["subject_id"].n_unique() <= 1
    assert metric(result, "false_alarms_per_day")["n"] == 4
    assert "hours of controls cannot confirm" in result.notes[0]


def test_clips_of_100_seconds_are_skipped_with_the_reason(reference_data):
    clip = {wrist: xyz[:2500] for wrist, xyz in healthy_arms(reference_data)["P1"].items()}
    result = run_study([person("P1", windows_of(clip, RATE_HZ), "stroke")])
    assert result.skipped == (
        "No visit has both wrists for long enough to be tested. The first that was skipped is P1/v1. "
        "The stroke alarm needs 15 minutes with both wrists worn, and this visit has 1.7."
    )
