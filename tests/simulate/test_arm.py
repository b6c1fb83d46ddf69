"""The size of simulated movement, in the activity counts that studies of arm use report."""

import numpy as np
import polars as pl
import pytest

from wearable_assets.methods.arm_use.counts import activity_counts
from wearable_assets.samples import WRISTS
from wearable_assets.simulate.arm import RESTING_POSTURE, arm_motion
from wearable_assets.simulate.disturbances import GRAVITY_M_S2
from wearable_assets.simulate.routine import TICK_S, TICKS, Activity, activities
from wearable_assets.simulate.sensor import accelerations, as_recorded
from wearable_assets.simulate.wearer import Person, Wearing

WEAK_LEFT = Person(affected_side="left", naps_per_day=0)
MOVING_COUNTS = 2


def motion(plan, wrist, severity=0.0):
    return arm_motion(WEAK_LEFT, Wearing(severity=severity), wrist, 0, plan, RESTING_POSTURE)


def counts(xyz, rate_hz=30):
    seconds = activity_counts([as_recorded(xyz, rate_hz)], rate_hz)
    return np.linalg.norm(np.concatenate([stretch.xyz for stretch in seconds]), axis=1)


def test_a_weaker_arm_moves_more_feebly_and_mostly_not_by_walking():
    ratios = []
    for severity in (0.2, 0.4, 0.6):
        plan = activities(WEAK_LEFT, Wearing(severity=severity), "left", 0)
        weak, other = (counts(accelerations(motion(plan, w, severity), 0, 0, 30 * TICKS * TICK_S, 30)) for w in WRISTS)
        ratios.append(np.median(weak[weak >= MOVING_COUNTS]) / np.median(other[other >= MOVING_COUNTS]))
        assert np.mean(np.repeat(plan, TICK_S)[weak >= MOVING_COUNTS] == Activity.WALKING) < 0.5
    assert 1 > ratios[0] > ratios[1] > ratios[2]


def test_both_wrists_bounce_with_one_trunk_and_less_at_a_slower_walk():
    def swing_and_bounce(wrist, severity):
        pulses = motion(np.full(TICKS, Activity.WALKING), wrist, severity).pulses
        return np.linalg.norm(pulses[:, 3:], axis=1)

    (weak_swing, weak_bounce), (swing, bounce) = (swing_and_bounce(wrist, 5 / 7) for wrist in WRISTS)
    assert weak_bounce == pytest.approx(bounce)
    assert weak_swing < swing
    assert bounce == pytest.approx(swing_and_bounce("right", 0)[1] / 4)  # at half the speed


def test_a_paralysed_arm_rides_on_the_trunk_while_the_other_works():
    working, resting = (motion(np.full(TICKS, kind), "left", 1.0) for kind in (Activity.DOMINANT_HAND, Activity.REST))
    assert len(working.pulses) > 5 * len(resting.pulses)


def test_walking_is_as_lively_as_real_arms_are(reference_data):
    real = []
    for path in reference_data.glob("healthy-arms/raw/*/*/both.csv.gz"):
        walk = pl.read_csv(path, skip_rows_after_header=8 * 7500, n_rows=7500)  # the ninth activity, in a car park
        for arm in ("la", "ra"):
            xyz = walk.select(f"{arm}_{axis}" for axis in "xyz").to_numpy() / GRAVITY_M_S2
            real.append((np.median(counts(xyz, 25)), np.linalg.norm(xyz, axis=1).std()))
    walks = np.tile([*[Activity.WALKING] * 5, Activity.REST], TICKS // 6)
    xyz = accelerations(motion(walks, "right"), 0, 0, 30 * 3600, 30)
    walking = np.repeat(walks, TICK_S)[:3600] == Activity.WALKING
    ours = np.median(counts(xyz)[walking]), np.linalg.norm(xyz, axis=1)[np.repeat(walking, 30)].std()
    assert len(real) == 8
    assert np.all(np.min(real, axis=0) < ours)
    assert np.all(ours < np.max(real, axis=0))
