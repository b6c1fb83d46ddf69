from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.spatial.transform import Rotation
from scipy.stats import ks_2samp

from tests.methods.stroke_alarm.studies import windows_of
from tests.signals import START, samples_of
from wearable_assets.methods.stroke_alarm.asymmetry import SlidingWindows
from wearable_assets.methods.stroke_alarm.levels import jerk_levels, signed_distance
from wearable_assets.methods.stroke_alarm.settings import StrokeAlarmSettings, WindowSettings
from wearable_assets.preprocess.grid import Stretch
from wearable_assets.samples import concatenate

MINUTE = 1800
SHORT = WindowSettings(rule="paper", windows_min=(2, 5))
BOTH_RULES = pytest.mark.parametrize("rule", [SHORT, WindowSettings(windows_min=(2, 5))], ids=["paper", "robust"])


def arm(minutes, size_g, seed):
    """Bursts of movement between rests, at 30 Hz."""
    rng = np.random.default_rng(seed)
    strength = np.repeat(rng.exponential(size_g, minutes * 60) * (rng.random(minutes * 60) < 0.3), 30)
    return rng.normal(size=(minutes * MINUTE, 3)) * strength[:, None] + [0, 0, 1]


def still(minutes):
    return np.tile([0.0, 0.0, 1.0], (minutes * MINUTE, 1))


def slide(left, right, settings=SHORT, pieces=None):
    pieces = pieces or [(0, len(left))]
    pairs = [(Stretch(a, left[a:b]), Stretch(a, right[a:b])) for a, b in pieces]
    return windows_over(pairs, settings)


def windows_over(pairs, settings=SHORT):
    windows = SlidingWindows(settings)
    for pair in pairs:
        windows.take(*pair)
    windows.finish()
    return windows.closed()


def plain_levels(xyz):
    jerk = np.linalg.norm(np.diff(xyz, axis=0), axis=1) * 30
    return np.where(jerk < 1, 0, 1 + np.floor((jerk - 1) / 0.03))


def seen(levels, size=100):
    return np.isin(np.arange(size), levels).astype(np.int64)


def test_levels_equal_plain_numpy():
    xyz = arm(2, 0.1, 0)
    np.testing.assert_array_equal(jerk_levels(xyz, 30.0, 1.0, 0.03), plain_levels(xyz))


@pytest.mark.parametrize(("jerk_g_s", "level"), [(0, 0), (0.99, 0), (1.01, 1), (1.04, 2), (4.01, 101)])
def test_levels_begin_at_the_floor(jerk_g_s, level):
    assert jerk_levels(np.array([[0, 0, 0], [0.6, 0.8, 0]]) * jerk_g_s / 30, 30.0, 1.0, 0.03).tolist() == [level]


@pytest.mark.parametrize(
    ("left", "right", "distance"),
    [([0, 1, 2], [0, 1, 2], 0), ([0], range(10), 0.9), (range(10), range(5), -0.5), ([0, 1], [5, 6], 1), ([], [1], 0)],
)
def test_distance_between_sets_of_levels(left, right, distance):
    assert signed_distance(seen(list(left)), seen(list(right)), 1) == pytest.approx(distance)


def test_distance_equals_scipy_on_the_distinct_levels_and_swapping_the_wrists_changes_its_sign():
    rng = np.random.default_rng(1)
    for _ in range(50):
        left, right = (np.unique(rng.integers(0, rng.integers(20, 100), 30)) for _ in range(2))
        distance = signed_distance(seen(left), seen(right), 1)
        assert abs(distance) == pytest.approx(ks_2samp(left, right, method="asymp").statistic)
        assert signed_distance(seen(right), seen(left), 1) == -distance


@pytest.mark.filterwarnings("ignore:divide by zero")  # in the p-value of a single level, which is not used
def test_every_window_equals_a_plain_computation_across_a_gap():
    left, right = arm(12, 0.05, 2), arm(12, 0.2, 3)
    pieces = [(0, 4 * MINUTE + 7), (7 * MINUTE + 100, 12 * MINUTE)]
    instants = np.concatenate([np.arange(a + 1, b) for a, b in pieces])
    levels = np.array([np.concatenate([plain_levels(xyz[a:b]) for a, b in pieces]) for xyz in (left, right)])
    expected = []
    for end in range(1, 13):
        for length in (2, 5):
            inside = levels[:, (instants >= (end - length) * MINUTE) & (instants < end * MINUTE)]
            if end >= length and inside.size:
                distance = ks_2samp(*map(np.unique, inside), method="asymp").statistic
                expected.append((end, length, distance, inside.shape[1], inside.any(axis=0).mean()))
    found = slide(left, right, pieces=pieces).select(
        "elapsed_min", "window_min", "statistic", "samples", "moving_share"
    )
    np.testing.assert_allclose(found.to_numpy(), expected, atol=1e-12)


def test_repeating_the_very_same_movement_changes_nothing():
    burst = np.concatenate([still(1)[:1], arm(1, 0.2, 4)[:898], still(1)[:1]])
    once, ten_times = np.concatenate([burst, still(5)[900:]]), np.tile(burst, (10, 1))
    window = slide(once, ten_times).filter(window_min=5).row(0, named=True)
    assert (window["statistic"], window["weaker_side"]) == (0, None)
    assert ks_2samp(plain_levels(once), plain_levels(ten_times)).statistic > 0.1


@BOTH_RULES
def test_rotation_and_bias_change_nothing(rule):
    left, right = arm(6, 0.05, 5), arm(6, 0.2, 6)
    turned = [Rotation.from_rotvec(axis).apply(xyz) + 0.3 for xyz, axis in ((left, [1, 2, 0.5]), (right, [-2, 0, 1]))]
    assert_frame_equal(slide(*turned, rule), slide(left, right, rule))


@pytest.mark.parametrize("size", [1, 777, MINUTE, MINUTE + 1])
@BOTH_RULES
def test_chunk_size_changes_nothing(size, rule):
    left, right = arm(3, 0.05, 7), arm(3, 0.2, 8)
    pieces = [(a, min(a + size, len(left))) for a in range(0, len(left), size)]
    assert_frame_equal(slide(left, right, rule, pieces), slide(left, right, rule), check_exact=True)


@BOTH_RULES
def test_only_past_data_enters_a_window(rule):
    left, right = arm(8, 0.05, 9), arm(8, 0.2, 10)
    changed = np.concatenate([left[: 6 * MINUTE], arm(2, 1.0, 11)])
    before, after = slide(left, right, rule), slide(changed, right, rule)
    early = pl.col("elapsed_min") <= 6
    assert_frame_equal(before.filter(early), after.filter(early))
    assert not before.filter(~early).equals(after.filter(~early))


@BOTH_RULES
def test_a_gap_of_years_gives_no_windows_and_no_movement_across_it(rule):
    later = 10 * 365 * 1440 * MINUTE
    pairs = [(Stretch(first, xyz), Stretch(first, xyz)) for first, xyz in ((0, still(5)), (later, -still(5)))]
    windows = windows_over(pairs, rule)
    assert len(windows.filter(window_min=5)) == 1 + 4 + 5
    assert windows["moving_share"].max() == 0


def test_a_corrupt_sample_falls_in_the_top_level():
    left = arm(2, 0.1, 12)
    right = left.copy()
    right[100] = 1e30
    assert 0 < slide(left, right)["statistic"].item() < 0.02


def test_a_paralysed_arm_is_seen_and_not_masked():
    outcome = windows_of({"left": still(75), "right": arm(75, 0.1, 13)}, 30, temperature_c=31)
    windows = outcome["asymmetry_windows"]
    assert windows.group_by("window_min").len().sort("window_min").rows() == [
        (length, 76 - length) for length in (15, 30, 45, 60, 75)
    ]
    assert windows["end_time"].min() == START + timedelta(minutes=15)
    assert windows["statistic"].min() > 0.9
    assert set(windows["weaker_side"]) == {"left"}
    assert outcome["stroke_alarm_monitoring"]["off_wrist_h"].item() == 0


def test_time_that_is_still_and_cold_is_missing_and_reported_once():
    cold = samples_of(still(90), 30, START + timedelta(minutes=30), 20)
    wrists = {
        name: concatenate([samples_of(arm(30, 0.1, i), 30, START, 31), cold])
        for i, name in enumerate(("left", "right"))
    }
    monitoring = windows_of(wrists, 30)["stroke_alarm_monitoring"].row(0, named=True)
    assert monitoring["off_wrist_h"] == pytest.approx(1.5, abs=0.02)
    assert monitoring["monitored_h"] == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("wrists", "rate_hz", "reason"),
    [(["left"], 30, "both wrists"), (["left", "right"], 10, "at least 20 Hz"), (["left", "right"], 30, "15 minutes")],
)
def test_a_visit_that_cannot_give_a_window_is_skipped(wrists, rate_hz, reason):
    outcome = windows_of({wrist: arm(2, 0.1, 14) for wrist in wrists}, rate_hz)
    assert reason in outcome.skipped
    assert outcome["asymmetry_windows"].is_empty()


@pytest.mark.parametrize(
    "settings",
    [{"window_step_min": 4}, {"pause_h": 5}, {"pause_resets_after_h": 2}, {"night_starts_h": 7}, {"windows_min": []}],
)
def test_settings_that_contradict_each_other_are_refused(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        StrokeAlarmSettings(**settings)
