from dataclasses import replace

import numpy as np
import pytest

import wearable_assets as wa
from tests.preprocess.wrists import MINUTE, RATE_HZ, at, cleaned, periods, wrist
from tests.signals import START

FAULTY = slice(10 * MINUTE, 20 * MINUTE)


@pytest.mark.parametrize(
    ("kind", "axes", "value_g", "range_g", "reason"),
    [
        ("busy", 0, 3, 8, "stuck_axis"),
        ("busy", 0, 3, None, "stuck_axis"),
        ("busy", 1, 0, 8, "stuck_axis"),
        ("busy", [0, 2], 1, 8, "stuck_axis"),
        ("table", 0, 1, 8, "stuck_axis"),
        ("busy", 2, np.random.default_rng(0).normal(-3, 0.004, 10 * MINUTE), 8, "stuck_axis"),
        ("busy", 0, 2, None, "clipped"),
        ("busy", 1, np.resize([-8, 8], 10 * MINUTE), 8, "clipped"),
        ("busy", [0, 1, 2], 0.01, 8, "impossible_values"),
    ],
)
def test_a_fault_is_masked_and_warned_of(kind, axes, value_g, range_g, reason):
    samples = wrist(("busy", 10), (kind, 10), ("busy", 10))
    samples.xyz[FAULTY, axes] = value_g
    outcome = cleaned(samples, range_g=range_g)
    assert periods(outcome) == [(10, 20, reason, True)]
    assert outcome["wear_summary"]["wear_h"].item() * 60 == pytest.approx(20, abs=0.34)
    [warning] = outcome.warnings
    assert "Have the device checked" in warning


def test_a_coarse_sensor_at_rest_and_a_hard_knock_are_no_faults():
    samples = wrist(("busy", 10), ("resting", 10), ("walking", 10))
    samples.xyz[MINUTE : MINUTE + 5, 0] = 8
    assert periods(cleaned(replace(samples, xyz=np.rint(samples.xyz * 64) / 64))) == []


def test_a_stuck_axis_does_not_bend_the_calibration():
    samples = wrist(("fidgeting", 90))
    samples.xyz[: 30 * MINUTE, 0] = 0.9
    assert cleaned(samples)["calibration"]["error_after_mg"].item() < 1


def test_impossible_values_in_a_file_are_a_period_and_a_warning():
    xyz = wrist(("busy", 20)).xyz
    xyz[10 * MINUTE : 10 * MINUTE + 2 * RATE_HZ, 0] = 2e7
    result = wa.analyse(wa.Recording.from_array(xyz, RATE_HZ, START, timezone="UTC"), methods=[])
    [(start, end, *verdict)] = result["wear_periods"].select("start_time", "end_time", "reason", "masked").rows()
    assert verdict == ["impossible_values", True]
    assert [(time - at(10)).total_seconds() for time in (start, end)] == pytest.approx([0, 2], abs=0.21)
    assert result["wear_summary"]["wear_h"].item() * 3600 == pytest.approx(1198, abs=0.21)
    assert not result.status.ok
