import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from polars.testing import assert_frame_equal

from tests.signals import START, in_chunks, samples_of
from wearable_assets.preprocess.settings import CleaningSettings
from wearable_assets.preprocess.survey import PEAK_BINS_PER_G, survey
from wearable_assets.samples import US_PER_S, concatenate

START_US = int(START.timestamp()) * US_PER_S
SETTINGS = CleaningSettings()


def five_minutes():
    """30 windows at 20 Hz, of which every third is still."""
    rng = np.random.default_rng(0)
    sd_g = np.tile([0.005, 0.02, 0.3], 10)[:, None, None]
    xyz = (sd_g * rng.normal(size=(30, 200, 3)) + [0, 0.6, 0.8]).astype(np.float32)
    return samples_of(xyz.reshape(-1, 3), 20, temperature_c=rng.uniform(25, 35, 6000))


def test_the_kernel_equals_plain_numpy():
    samples = five_minutes()
    found = survey([samples], 20, SETTINGS)
    windows, temperature_c = samples.xyz.astype(float).reshape(30, 200, 3), samples.temperature_c.astype(float)
    variance = windows.var(axis=1, ddof=1).reshape(5, 6, 3)
    expected = {
        "minute": START_US // (60 * US_PER_S) + np.arange(5),
        "covered_s": np.full(5, 60),
        "movement_mg": 1000 * np.sqrt(variance.sum(axis=2)).mean(axis=1),
        "axis_sd_mg": 1000 * np.sqrt(variance.max(axis=2).mean(axis=1)),
        "norm_g": np.linalg.norm(windows, axis=2).reshape(5, -1).mean(axis=1),
        "temperature_c": temperature_c.reshape(5, -1).mean(axis=1),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(found.minutes[name], values, rtol=1e-9, err_msg=name)
    np.testing.assert_allclose(found.still[:, :3], windows[::3].mean(axis=1), rtol=1e-6)
    np.testing.assert_allclose(found.still[:, 3], temperature_c.reshape(30, -1)[::3].mean(axis=1))
    bins = (np.abs(samples.xyz).max(axis=1) * PEAK_BINS_PER_G).astype(int)
    np.testing.assert_array_equal(found.peaks, np.bincount(bins, minlength=len(found.peaks)))


@pytest.mark.parametrize("size", [7, 200, 1234])
def test_the_size_of_chunks_changes_nothing(size):
    samples = five_minutes()[np.r_[130:2500, 4100:6000]]
    whole, split = survey([samples], 20, SETTINGS), survey(in_chunks(samples, size), 20, SETTINGS)
    assert_frame_equal(*(found.minutes.drop("value_step_mg") for found in (split, whole)))
    np.testing.assert_array_equal(split.still, whole.still)


def test_idle_sleep_is_covered_time_but_no_still_window():
    samples = five_minutes()
    found = survey([replace(samples, filled=np.arange(6000) >= 1200)], 20, SETTINGS)
    assert len(found.still) == 2
    assert found.minutes["covered_s"].to_list() == [60] * 5
    assert found.minutes["movement_mg"].to_list()[1:] == [0] * 4


def test_idle_sleep_in_an_export_is_one_still_window():
    assert len(survey([samples_of(np.tile([0, 0.6, 0.8], (6000, 1)), 20)], 20, SETTINGS).still) == 1


def test_a_gap_of_weeks_costs_no_memory():
    samples = five_minutes()
    parts = [samples, replace(samples, time_us=samples.time_us + 80 * 86_400 * US_PER_S)]
    survey(parts, 20, SETTINGS)
    tracemalloc.start()
    found = survey([concatenate(parts)], 20, SETTINGS)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(found.minutes) == 10
    assert peak_bytes < 5e6
