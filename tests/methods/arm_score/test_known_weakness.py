from datetime import UTC, datetime

import pytest

from tests.methods.arm_score.studies import metric, person, recorded, run_study
from tests.signals import START
from tests.weakening import RATE_HZ, healthy_arms, weaken
from wearable_assets.samples import WRISTS, Samples, concatenate
from wearable_assets.simulate.cohorts.ward import ward_cases
from wearable_assets.simulate.wearer import wrist_samples


@pytest.mark.parametrize("side", WRISTS)
def test_every_index_finds_a_real_arm_that_was_weakened_to_30_percent(reference_data, side):
    people = [
        person(name, recorded(arms | {side: weaken(arms[side], RATE_HZ, 0.3)}, RATE_HZ), affected_side=side)
        for name, arms in healthy_arms(reference_data).items()
    ]
    result = run_study(people)
    assert result["arm_score_summary"]["estimated_side"].to_list() == [side] * 4
    assert [metric(result, "side_accuracy", subgroup=s)["value"] for s in (None, "index=yz", "index=zx")] == [1] * 3


def test_a_simulated_ward_fills_every_metric_and_lists_its_late_score():
    people = []
    for subject in ward_cases(7, hours=3):
        visit = subject.visits[0]
        shift_us = round((START - datetime.fromtimestamp(visit.wearing.start_s, UTC)).total_seconds() * 1e6)
        worn = {wrist: concatenate(list(wrist_samples(subject.person, visit.wearing, wrist))) for wrist in WRISTS}
        wrists = {wrist: Samples(s.time_us + shift_us, s.xyz, s.filled) for wrist, s in worn.items()}
        scores = {60 * score.at_h: score.nihss_arm for score in visit.arm_scores}
        people.append(person(subject.subject_id, recorded(wrists), scores, affected_side=subject.person.affected_side))
    result = run_study(people)
    metrics = result["validation_metrics"]
    assert metrics["value"].null_count() == 0
    assert metrics.filter(metrics["ci_low"].is_null())["note"].str.contains("no interval: ").all()
    assert metric(result, "accuracy_published_xy")["ci_low"] is not None
    assert metric(result, "side_accuracy")["value"] == 1
    late = result["arm_score_matches"].filter(subject_id=people[0][0]["subject_id"]).row(-1, named=True)
    assert (late["unmatched_reason"], late["score_svm"]) == ("no recording of both wrists within 15 minutes", None)
