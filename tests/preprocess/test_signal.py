from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from tests.signals import START, VISIT, samples_of, visit_tables
from wearable_assets.errors import Skipped
from wearable_assets.preprocess.settings import SignalSettings
from wearable_assets.preprocess.signal import both_wrists, wrist_signals
from wearable_assets.samples import concatenate
from wearable_assets.stages.inputs import VisitData

RATE_HZ = 5
MINUTE = 60 * RATE_HZ


def spells(*parts):
    """Samples from (minutes, moving, temperature) after one another."""
    rng = np.random.default_rng(0)
    xyz = [rng.normal([0, 0, 1], 0.2 if moving else 0.008, (minutes * MINUTE, 3)) for minutes, moving, _ in parts]
    temperature_c = [np.full(minutes * MINUTE, degrees, float) for minutes, _, degrees in parts]
    return samples_of(np.concatenate(xyz), RATE_HZ, temperature_c=np.concatenate(temperature_c))


def left_of(tables):
    return wrist_signals(VisitData(VISIT, tables))["left"]


def test_a_watch_on_a_table_is_missing_for_movement_only():
    samples = spells((10, True, 32), (60, False, 20), (150, True, 32), (90, False, 21), (5, True, 30))
    tables = visit_tables({"left": samples}, RATE_HZ)
    assert tables["off_wrist"].drop("wrist").rows() == [
        (START + timedelta(minutes=10), START + timedelta(minutes=70), 1, 20),
        (START + timedelta(minutes=220), START + timedelta(minutes=310), 1.5, 21),
    ]
    signal = left_of(tables)
    worn = np.r_[: 10 * MINUTE, 70 * MINUTE : 220 * MINUTE, 310 * MINUTE : 315 * MINUTE]
    np.testing.assert_array_equal(concatenate(list(signal.for_movement())).time_us, samples.time_us[worn])
    assert sum(map(len, signal.calibrated())) == len(samples)
    assert tables["signal_summary"]["off_wrist_h"].item() == pytest.approx(2.5)


@pytest.mark.parametrize(
    "samples",
    [
        pytest.param(spells((120, False, 31)), id="a paralysed arm"),
        pytest.param(spells((120, True, 15)), id="a walk in winter"),
        pytest.param(spells((59, False, 20), (5, True, 20), (59, False, 20)), id="under an hour"),
        pytest.param(replace(spells((120, False, 20)), temperature_c=None), id="no thermometer"),
        pytest.param(spells((120, False, 20))[np.r_[: 40 * MINUTE, 80 * MINUTE : 120 * MINUTE]], id="across a gap"),
    ],
)
def test_anything_else_stays(samples):
    tables = visit_tables({"left": samples}, RATE_HZ)
    assert tables["off_wrist"].is_empty()
    assert sum(map(len, left_of(tables).for_movement())) == len(samples)


@pytest.mark.parametrize(("calibrate_movement", "movement_norm_g"), [(True, 1), (False, 1.04)])
def test_the_setting_decides_whether_movement_is_calibrated(calibrate_movement, movement_norm_g):
    postures = np.random.default_rng(0).normal(size=(100, 3))
    xyz = np.repeat(1.04 * postures / np.linalg.norm(postures, axis=1, keepdims=True), 10 * RATE_HZ, axis=0)
    tables = visit_tables({"left": xyz}, RATE_HZ, settings=SignalSettings(calibrate_movement=calibrate_movement))
    signal = left_of(tables)
    for stream, norm_g in ((signal.raw, 1.04), (signal.calibrated, 1), (signal.for_movement, movement_norm_g)):
        np.testing.assert_allclose(np.linalg.norm(concatenate(list(stream())).xyz, axis=1), norm_g, atol=0.001)


def test_samples_come_back_as_they_were_stored():
    samples = spells((1, True, 30), (1, True, np.nan))
    samples = replace(samples, filled=np.arange(600) % 7 == 0, light_lux=np.arange(600, dtype=np.float32))
    tables = visit_tables({"left": samples}, RATE_HZ)
    assert tables["raw_samples"]["temperature_c"].null_count() == MINUTE
    (back,) = left_of(tables).raw()
    for name, values in vars(samples).items():
        np.testing.assert_array_equal(getattr(back, name), values.astype(getattr(back, name).dtype))


def test_minutes_show_how_much_of_each_is_covered():
    minutes = visit_tables({"left": spells((4, True, 30))[np.r_[150:375, 900:1200]]}, RATE_HZ)["signal_minutes"]
    expected = [(START + timedelta(minutes=minute), share) for minute, share in [(0, 0.5), (1, 0.25), (3, 1)]]
    assert minutes.select("time", "covered_share").rows() == expected


@pytest.mark.parametrize(
    ("starts", "rate_hz", "reason"),
    [
        ({"right": START}, 30, "the left wrist has no recording"),
        ({"left": START, "right": START}, 10, "at least 20 Hz, and the left wrist has 10 Hz"),
        ({"left": START, "right": START + timedelta(hours=1)}, 30, "do not overlap"),
    ],
)
def test_wrists_that_cannot_be_compared_are_skipped_with_the_reason(starts, rate_hz, reason):
    tables = visit_tables(dict.fromkeys(starts, np.ones((100, 3))), rate_hz, starts)
    with pytest.raises(Skipped, match=reason):
        both_wrists(VisitData(VISIT, tables), 20)
