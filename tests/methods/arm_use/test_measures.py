from datetime import UTC, date, datetime

import numpy as np
import polars as pl
import pytest

from tests.methods.arm_use.studies import person, recorded, run_study, swinging
from tests.signals import samples_of
from tests.weakening import RATE_HZ, healthy_arms, weaken
from wearable_assets.methods.arm_use.tally import Tally, by_day
from wearable_assets.preprocess.grid import Stretch
from wearable_assets.samples import WRISTS


@pytest.fixture(scope="module")
def weak_left():
    """The left arm swings for 300 s at half the amplitude, the right for 600 s; 100 s of that together."""
    return recorded({"left": swinging(1000, [(100, 400)], 0.4), "right": swinging(1000, [(300, 900)], 0.8)})


def summary(outcome, **facts):
    return run_study([person("S", outcome, **facts)])["arm_use_summary"].row(0, named=True)


def test_the_measures_of_a_constructed_visit(weak_left):
    found = summary(weak_left, affected_side="left")
    hours = ("recorded_h", "affected_use_h", "other_use_h", "both_use_h", "affected_only_h", "other_only_h")
    assert [3600 * found[name] for name in hours] == pytest.approx([1000, 300, 600, 100, 200, 500], abs=2.01)
    assert found["use_ratio"] == pytest.approx(0.5, abs=0.01)
    assert 0.3 < found["magnitude_ratio"] < 0.5  # the dead band takes more from the smaller swing
    assert found["bilateral_magnitude"] == found["affected_median_counts"] + found["other_median_counts"]
    assert found["other_jerk_g_s"] == pytest.approx(4 * 0.8 * 0.6, rel=0.02)  # a sine travels 4 amplitudes a period
    assert found["jerk_asymmetry"] == pytest.approx((1 - 4) / (1 + 4), abs=0.005)


@pytest.mark.parametrize(
    ("facts", "side", "basis"),
    [
        ({"affected_side": "right", "dominant_side": "right"}, "right", "affected"),
        ({"condition": "control", "dominant_side": "left"}, "right", "non_dominant"),
        ({"condition": "tia", "dominant_side": "right"}, "left", "non_dominant"),
        ({"condition": "control"}, "left", "unknown"),
        ({"affected_side": "both", "dominant_side": "left"}, "left", "unknown"),
    ],
)
def test_which_arm_stands_on_top(weak_left, facts, side, basis):
    found = summary(weak_left, **facts)
    assert (found["side"], found["side_basis"]) == (side, basis)
    assert found["use_ratio"] == pytest.approx(0.5 if side == "left" else 2, rel=0.02)
    assert found["jerk_asymmetry"] == pytest.approx(-0.6 if side == "left" else 0.6, abs=0.005)


def test_tallies_add_up_to_the_plain_statistics_of_all_seconds():
    left, right = np.random.default_rng(0).poisson(1.0, (2, 1001, 4)).astype(float)
    found = (Tally.of(left[:400], right[:400], 2) + Tally.of(left[400:], right[400:], 2)).record()
    for wrist, seconds in (("left", left), ("right", right)):
        magnitudes = np.linalg.norm(seconds[:, :3], axis=1)
        moving = magnitudes[magnitudes >= 2]
        names = ("use_h", "median_counts", "sd_counts", "peak_counts", "jerk_g_s")
        expected = [len(moving) / 3600, np.median(moving), moving.std(ddof=1), moving.max(), seconds[:, 3].mean()]
        assert [found[f"{wrist}_{name}"] for name in names] == pytest.approx(expected)
    two = np.array([[3.0, 0, 0, 0], [0, 8, 0, 0]])
    assert Tally.of(two, two, 2).record()["left_median_counts"] == 5.5


def test_days_end_at_local_midnight_and_need_a_clock():
    arms = {"left": swinging(600, [(0, 100)]), "right": swinging(600, [(0, 600)])}
    start = datetime(2024, 3, 4, 18, 26, tzinfo=UTC)
    days = run_study([person("S", recorded(arms, 30, start, "Asia/Kolkata"), affected_side="left")])["arm_use_days"]
    assert days["local_date"].to_list() == [date(2024, 3, 4), date(2024, 3, 5)]
    assert (3600 * days["recorded_h"]).to_list() == pytest.approx([240, 360])
    assert days["use_ratio"].to_list() == pytest.approx([100 / 240, 0], abs=0.01)
    undated = run_study([person("S", recorded(arms, clock_known=False))])
    assert (len(undated["arm_use_summary"]), len(undated["arm_use_days"])) == (1, 0)


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Europe/London", date(2024, 3, 31), 23),
        ("America/Havana", date(2024, 11, 3), 25),
        ("America/Santiago", date(2024, 9, 8), 23),
    ],
)
def test_a_day_on_which_the_clocks_change_has_its_own_length(zone, day, hours):
    seconds = Stretch(
        int(datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp()) - 86400, np.empty((300_000, 0))
    )
    assert {found: len(left) for found, left, _ in by_day([(seconds, seconds)], zone)}[day] == 3600 * hours


def test_only_the_time_with_both_wrists_counts():
    late = samples_of(swinging(100, [(0, 100)]), 30, datetime(2024, 3, 4, 9, 5, tzinfo=UTC))
    found = summary(recorded({"left": swinging(600, [(0, 600)]), "right": late}))
    assert (3600 * found["recorded_h"], found["use_ratio"]) == pytest.approx((100, 1))


def test_an_arm_that_never_moves_gives_zero_or_null_and_never_infinity():
    ratios = ("use_ratio", "magnitude_ratio", "variation_ratio", "bilateral_magnitude")
    one_still = recorded({"left": swinging(60), "right": swinging(60, [(0, 60)])})
    assert [summary(one_still, affected_side="left")[name] for name in ratios] == [0, None, None, None]
    assert [summary(one_still, affected_side="right")[name] for name in ratios] == [None] * 4
    rng = np.random.default_rng(0)
    both_still = recorded(
        {w: swinging(60) + rng.normal(0, sd, (1800, 3)) for w, sd in (("left", 0.002), ("right", 0.008))}
    )
    assert [summary(both_still)[name] for name in (*ratios, "jerk_asymmetry")] == [None] * 5


def test_one_wrist_is_skipped_with_the_reason():
    outcome = recorded({"right": swinging(60)})
    assert outcome.skipped == "It needs both wrists, and the left wrist has no recording."
    assert "the left wrist has no recording" in run_study([person("S", outcome)]).skipped


def test_a_cohorts_median_counts_each_subject_once_and_its_interval_needs_six(weak_left):
    people = [person(f"S{i}", weak_left, affected_side="left") for i in range(3)]
    people += [person("R", *[weak_left] * 5, affected_side="right"), person("U", weak_left)]
    result = run_study([*people, person("C", weak_left, condition="control")])
    patients, controls = result["validation_metrics"].filter(metric="use_ratio").iter_rows(named=True)
    assert (patients["subgroup"], patients["n"], patients["value"]) == (None, 4, pytest.approx(0.5, abs=0.01))
    assert (controls["subgroup"], controls["ci_low"], controls["paper_value"]) == ("no weak arm", None, 0.95)
    assert "it needs 6 subjects" in controls["note"]
    assert "no one affected_side" in result.notes[0]


def test_a_cohort_without_any_affected_side_has_a_headline_that_says_why_it_is_empty(weak_left):
    metrics = run_study([person("U", weak_left)])["validation_metrics"]
    assert metrics.select("value", "note").unique().rows() == [(None, "not estimable: no one has one affected_side")]


def test_a_cohort_without_a_weak_arm_has_a_headline_that_says_so(weak_left):
    result = run_study([person("C", weak_left, condition="control")])
    (found,) = result["validation_metrics"].filter(metric="use_ratio").iter_rows(named=True)
    assert (found["subgroup"], found["value"], found["paper_value"]) == (None, pytest.approx(0.5, abs=0.01), 0.95)
    assert found["note"].startswith("people without a weak arm")


@pytest.mark.parametrize("side", WRISTS)
def test_weakening_a_real_arm_lowers_its_ratios(reference_data, side):
    people = []
    for name, arms in healthy_arms(reference_data).items():
        visits = [recorded(arms | {side: weaken(arms[side], RATE_HZ, share)}, RATE_HZ) for share in (1, 0.6, 0.3)]
        people.append(person(name, *visits, affected_side=side))
    found = run_study(people)["arm_use_summary"]
    steps = found.select(pl.col("use_ratio", "jerk_asymmetry").diff().over("subject_id")).drop_nulls().to_numpy()
    assert steps.shape == (8, 2)
    assert (steps < 0).all()
    assert (found.filter(visit_id="2")["magnitude_ratio"].to_numpy() < 0.8).all()
