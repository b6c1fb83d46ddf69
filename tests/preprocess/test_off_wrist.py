from dataclasses import replace

import numpy as np
import pytest

import wearable_assets as wa
from tests.preprocess.wrists import MINUTE, NOISE_G, at, cleaned, in_idle_sleep, periods, wrist
from tests.signals import START, VISIT, cleaned_visit
from tests.weakening import RATE_HZ, healthy_arms, weaken
from wearable_assets.preprocess.signal import wrist_signals
from wearable_assets.samples import WRISTS, concatenate
from wearable_assets.simulate.wearer import Spell, Wearing, random_person, wrist_samples
from wearable_assets.stages.inputs import VisitData


def between_wear(kind, minutes, *degrees):
    worn = ("busy", 30, 31) if degrees else ("busy", 30)
    return wrist(worn, (kind, minutes, *degrees), worn)


def other(*spells):
    return wrist(("busy", 30), *spells, ("busy", 30), seed=1)


def coarse(samples):
    return replace(samples, xyz=np.rint(samples.xyz * 32) / 32)


A_WALK = other(("busy", 20), ("walking", 5), ("busy", 35))


@pytest.mark.parametrize(
    ("left", "right", "minutes", "masked", "stillness_only"),
    [
        pytest.param(between_wear("humming", 600, 20), None, 600, True, False, id="cold and vibrating"),
        pytest.param(between_wear("table", 40, 26), None, 40, True, False, id="cooled in a warm room"),
        pytest.param(between_wear("table", 60), A_WALK, 60, True, True, id="the other wrist walks"),
        pytest.param(between_wear("resting", 400), None, 400, True, True, id="longer than any arm"),
        pytest.param(between_wear("table", 120), other(("busy", 120)), 120, True, True, id="the other is long busy"),
        pytest.param(between_wear("table", 60), other(("busy", 60)), 60, False, True, id="the other is busy"),
        pytest.param(between_wear("table", 60, 31), A_WALK, 60, False, True, id="warm while the other walks"),
        pytest.param(between_wear("table", 70), None, 70, False, True, id="flat, with one wrist"),
        pytest.param(
            in_idle_sleep(between_wear("table", 120), 31, 150),
            other(("walking", 5), ("busy", 115)),
            *(120, True, True),
            id="idle sleep while the other walks",
        ),
        pytest.param(
            in_idle_sleep(between_wear("resting", 120), 31, 150),
            other(("busy", 120)),
            *(120, False, True),
            id="idle sleep would hide a weak arm",
        ),
        pytest.param(
            coarse(between_wear("resting", 120)), other(("busy", 120)), 120, False, True, id="so would coarse steps"
        ),
    ],
)
def test_clear_evidence_masks_and_doubt_warns(left, right, minutes, masked, stillness_only):
    outcome = cleaned(left, right)
    [(start, end, *verdict)] = periods(outcome)
    assert (start, end) == pytest.approx((30, 30 + minutes), abs=2)
    assert verdict == ["off_wrist", masked]
    assert outcome["wear_periods"]["stillness_only"].item() == stillness_only
    assert ["exclusions.csv" in warning for warning in outcome.warnings] == [True] * (not masked)
    signal = wrist_signals(VisitData(VISIT, outcome.tables))["left"]
    for mask_stillness, left_out in ((True, masked), (False, masked and not stillness_only)):
        assert sum(map(len, signal.for_movement(mask_stillness))) == len(left) - left_out * (end - start) * MINUTE


@pytest.mark.parametrize(
    ("left", "right"),
    [
        pytest.param(between_wear("asleep", 480), other(("asleep", 480)), id="a night"),
        pytest.param(wrist(("asleep", 80), ("resting", 150), ("asleep", 80)), None, id="deep sleep"),
        pytest.param(between_wear("resting", 240, 31), other(("busy", 240)), id="a warm paralysed arm"),
    ],
)
def test_rest_is_neither_masked_nor_warned_of(left, right):
    outcome = cleaned(left, right)
    assert (periods(outcome), outcome.notes) == ([], [])


def test_an_arm_that_echoes_the_other_at_two_percent_is_not_masked():
    right = wrist(*[("resting", 3), ("walking", 3)] * 20, seed=1)
    left = wrist(("resting", 120))
    walks = np.tile(np.repeat([False, True], 3 * MINUTE), 20)
    left.xyz[walks] += 0.02 * (right.xyz[walks] - right.xyz[walks].mean(axis=0))
    assert periods(cleaned(left, right)) == [(0, 120, "off_wrist", False)]


@pytest.mark.parametrize(
    ("left", "expected"),
    [
        pytest.param(between_wear("resting", 45), [(30, 75, "off_wrist", True)], id="and the watch is motionless"),
        pytest.param(between_wear("asleep", 240), [], id="a loose strap in sleep"),
        pytest.param(between_wear("busy", 90), [(30, 120, "off_wrist", False)], id="while it moves"),
    ],
)
def test_a_wear_sensor_that_feels_no_skin_is_evidence_and_no_verdict(left, expected):
    end_min = len(left) // MINUTE - 30
    report = {"wrist": "left", "start_time": at(30), "end_time": at(end_min), "report": "no_contact"}
    assert periods(cleaned(left, reports=[report])) == expected


@pytest.mark.parametrize("degrees", [(), (15,)], ids=["no thermometer", "cold"])
def test_a_day_in_the_post_is_not_wear(degrees):
    post = [("table", 600), ("busy", 5), ("van", 120), ("resting", 240), ("van", 60), ("table", 480)]
    worn = ("busy", 420, 31) if degrees else ("busy", 420)
    outcome = cleaned(wrist(worn, *((*spell, *degrees) for spell in post)))
    assert periods(outcome) == [(420, 1925, "in_transit", True)]
    assert outcome["wear_summary"]["wear_h"].item() == pytest.approx(7)


def test_what_may_be_wear_between_two_long_rests_is_kept():
    outcome = cleaned(wrist(("table", 720), ("busy", 120), ("table", 720)))
    assert [period for period in periods(outcome) if not period[3]] == [(720, 840, "in_transit", False)]


def use_ratios(seed):
    """Of 8 simulated hours: worn throughout, with 3 of them on the table, and with just those 3 cut out."""

    def arms(*watch_off):
        wearing = Wearing(START, 8, 20, severity=0.4, watch_off=watch_off)
        person = random_person(seed, affected_side="left")
        return [concatenate(list(wrist_samples(person, wearing, wrist))).xyz for wrist in WRISTS]

    def analysed(left, right):
        left, right = (wa.Recording.from_array(xyz, 20, START, timezone="UTC") for xyz in (left, right))
        return wa.analyse(left, right, "left", ["arm_use"])

    left, right = arms()
    cut = left.copy()
    cut[2 * 3600 * 20 : 5 * 3600 * 20] = np.nan
    results = analysed(left, right), analysed(*arms(Spell(2, 5, "left"))), analysed(cut, right)
    hours = results[1]["wear_summary"].sort("wrist")["wear_h"].to_list()
    assert hours == pytest.approx([5, 8], abs=0.3)  # rest that adjoins the spell may go with it
    return [result["arm_use_summary"]["use_ratio"].item() for result in results]


@pytest.mark.slow
def test_three_hours_on_the_table_give_the_use_ratio_of_the_other_five():
    worn, taken_off, cut = use_ratios(0)
    assert taken_off == pytest.approx(worn, abs=0.05)
    assert taken_off == pytest.approx(cut, abs=0.01)


@pytest.mark.slow
def test_over_many_people_the_use_ratio_stays_near_that_of_all_eight_hours():
    """No one's five hours are just like their eight, so the limit of 0.05 is for the mean."""
    worn, taken_off, cut = np.array([use_ratios(seed) for seed in range(12)]).T
    assert taken_off == pytest.approx(cut, abs=0.01)
    assert np.abs(taken_off - worn).mean() < 0.05


@pytest.mark.parametrize("subject", ["P2", "P3"])
def test_a_real_arm_at_two_percent_keeps_its_hours(reference_data, subject):
    arms = healthy_arms(reference_data)[subject]
    weak = np.random.default_rng(0).normal(weaken(arms["left"], RATE_HZ, 0.02), NOISE_G)
    outcome = cleaned_visit({"left": weak, "right": arms["right"]}, RATE_HZ)
    assert outcome["wear_summary"]["wear_h"].to_list() == pytest.approx([95 / 60] * 2)
    assert outcome.warnings == []
