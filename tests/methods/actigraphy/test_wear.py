"""GGIR's own non-wear. Unless a test says otherwise, with the exception for a warm watch that release 0.1 made."""

from functools import cache

import numpy as np
import polars as pl
import pytest

from tests.signals import samples_of
from wearable_assets.methods.actigraphy.epochs import measure_epochs
from wearable_assets.methods.actigraphy.settings import EpochSettings
from wearable_assets.methods.actigraphy.wear import invalid_reasons, near_nonwear
from wearable_assets.methods.actigraphy.wrist import epoch_rows

HOUR = 36_000  # samples at 10 Hz


@cache
def _noise(hours):
    return np.random.default_rng(0).standard_normal((hours * HOUR, 3), np.float32)


def arm(hours=10, still=(4, 7), still_sd_g=(0.004, 0.004, 0.004)):
    sd_g = np.full((hours * HOUR, 3), 0.1, np.float32)
    sd_g[round(still[0] * HOUR) : round(still[1] * HOUR)] = still_sd_g
    return _noise(hours) * sd_g + np.float32([0, 0, 1])


def epochs_of(xyz, temperature_c=None, range_g=None, rules="0.1", **settings):
    samples = samples_of(xyz, 10, temperature_c=temperature_c)
    measured = measure_epochs([samples], 10, int(samples.time_us[0]), int(samples.time_us[-1]), range_g)
    reasons = invalid_reasons(measured, (), EpochSettings(rules=rules, **settings))
    return pl.concat(rows.frame for rows in epoch_rows("left", measured, reasons, "UTC"))


def invalid_hours(epochs, reason="nonwear"):
    assert epochs["valid"].equals(epochs["reason"].is_null(), check_names=False)
    at = np.flatnonzero(epochs["reason"].eq_missing(reason))
    return (at[0] / 720, (at[-1] + 1) / 720) if len(at) else None


def temperature(*points):
    return np.interp(np.arange(10 * HOUR) / HOUR, *zip(*points, strict=True))


def test_a_still_but_warm_wrist_stays_worn_unless_ggirs_rule_is_asked_for():
    assert epochs_of(arm(), 28.0)["valid"].all()
    assert invalid_hours(epochs_of(arm(), 33.0, nonwear="ggir")) == (4, 7)
    assert invalid_hours(epochs_of(arm(), 33.0, rules="ggir")) == (4, 7)


@pytest.mark.parametrize("temperature_c", [21.0, 27.9, None])
def test_a_watch_on_a_table_is_not_worn(temperature_c):
    assert invalid_hours(epochs_of(arm(), temperature_c)) == (4, 7)


def test_a_watch_that_is_still_cooling_is_already_off():
    assert invalid_hours(epochs_of(arm(), temperature((4, 33), (4.5, 21), (7, 21), (7.3, 33)))) == (4, 7)


def test_a_still_arm_is_worn_until_the_quarter_hour_before_it_is_cold():
    assert invalid_hours(epochs_of(arm(), temperature((5.5, 33), (5.51, 21), (7, 21), (7.01, 33)))) == (5.25, 7)


def test_stillness_must_last_an_hour_on_two_axes():
    assert invalid_hours(epochs_of(arm(still=(4, 5)))) == (4, 5)
    assert invalid_hours(epochs_of(arm(still=(4, 4.75)))) is None
    assert invalid_hours(epochs_of(arm(still_sd_g=(0.012, 0.012, 0.1)))) == (4, 7)
    assert invalid_hours(epochs_of(arm(still_sd_g=(0.012, 0.014, 0.1)))) is None


def test_one_jolt_beyond_the_range_keeps_its_hours_worn():
    xyz = arm(still=(4, 5.5))
    xyz[round(4.75 * HOUR)] += 0.2
    assert epochs_of(xyz)["valid"].all()


def test_the_start_before_early_nonwear_is_doubted_unless_the_watch_was_warm():
    xyz = arm(still=(2, 5))
    assert invalid_hours(epochs_of(xyz), "near_nonwear") == (0, 2)
    assert invalid_hours(epochs_of(xyz, temperature((2, 33), (2.01, 21))), "near_nonwear") is None


@pytest.mark.parametrize(
    ("worn_off_worn_h", "doubted_h"),
    [
        ((30, 10, 5, 10, 30), 5),  # under 6 h and under 30% of its neighbours
        ((30, 10, 6, 20, 30), 0),
        ((30, 8, 5, 8, 30), 0),
        ((30, 2, 2.75, 2, 30), 2.75),  # under 3 h and under 80%
        ((30, 1.5, 2.75, 1, 30), 0),
        ((30, 1.5, 2.75, 1, 10), 2.75),  # the same in the last 24 hours
        ((2.25, 1, 30), 2.25),
        ((2.5, 1, 30), 0),
        ((30, 1, 2.75), 2.75),
        ((30, 1, 3), 0),
        ((30, 2, 2, 2, 4, 10, 30), 6),  # the first relabelling makes the second
    ],
)
def test_short_wear_near_nonwear_is_doubted(worn_off_worn_h, doubted_h):
    nonwear = np.repeat(np.arange(len(worn_off_worn_h)) % 2 == 1, [round(h * 4) for h in worn_off_worn_h])
    assert near_nonwear(nonwear).sum() / 4 == doubted_h


@pytest.mark.parametrize(
    ("value_g", "share", "range_g", "clipped"),
    [
        (7.6, 0.31, None, True),
        (7.6, 0.29, None, False),
        (-5.6, 0.31, 6, True),
        (7.6, 1, 16, False),
        (11.3, 0.001, 8, True),
    ],
)
def test_clipping(value_g, share, range_g, clipped):
    xyz = arm(1, (0, 0))
    xyz[9000 : 9000 + round(share * 9000), 1] = value_g
    assert invalid_hours(epochs_of(xyz, range_g=range_g), "clipped") == ((0.25, 0.5) if clipped else None)


def test_an_invalid_epoch_keeps_what_was_measured_beside_what_is_imputed():
    epochs = epochs_of(arm(31))
    off, next_day = epochs[4 * 720 : 7 * 720], epochs[28 * 720 :]
    assert off["enmo_mg"].max() < 5
    assert off["imputed_enmo_mg"].to_list() == next_day["enmo_mg"].to_list()
    assert off["imputed_angle_z_deg"].to_list() == next_day["angle_z_deg"].to_list()
    assert epochs["imputed_enmo_mg"].is_null().to_list() == epochs["valid"].to_list()


def test_one_day_has_no_other_to_impute_from():
    assert epochs_of(arm())["imputed_enmo_mg"].is_null().all()
