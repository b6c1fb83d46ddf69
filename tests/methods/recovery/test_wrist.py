from functools import cache

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.spatial.transform import Rotation

from wearable_assets.methods.recovery import wrist
from wearable_assets.methods.recovery.features import PAPER_FEATURES
from wearable_assets.methods.recovery.settings import FeatureSettings
from wearable_assets.preprocess import filters
from wearable_assets.preprocess.grid import Stretch
from wearable_assets.samples import concatenate
from wearable_assets.simulate.wearer import Person, Wearing, wrist_samples

SETTINGS = FeatureSettings(half_window_min=5, cluster_sample=300)


@cache
def signal():
    return concatenate(list(wrist_samples(Person(), Wearing(hours=0.5), "right"))).xyz.astype(float)


def analysed(xyz, size=1 << 16):
    stretches = (Stretch(30_000 + first, xyz[first : first + size]) for first in range(0, len(xyz), size))
    parts = {}
    for rows in wrist.analyse_wrist(stretches, "right", SETTINGS):
        parts.setdefault(rows.table.name, []).append(rows.frame)
    return {name: pl.concat(frames) for name, frames in parts.items()}


@cache
def reference():
    return analysed(signal())


def features(tables, half="all"):
    return dict(tables["segment_features"].filter(half=half).select("feature", "value").rows())


def assert_same(tables, tolerance):
    for name, frame in reference().items():
        assert_frame_equal(tables[name], frame, rel_tol=tolerance, abs_tol=0)


def test_a_rotated_device_gives_the_same_results():
    assert_same(analysed(signal() @ Rotation.from_euler("xyz", [40, -75, 130], degrees=True).as_matrix()), 1e-6)


def test_neither_the_chunk_size_nor_the_scratch_file_matters(monkeypatch):
    monkeypatch.setattr(filters, "_BLOCK_SAMPLES", 5000)
    monkeypatch.setattr(wrist, "IN_MEMORY_BYTES", 1000)
    monkeypatch.setattr(wrist, "ROWS_AT_ONCE", 100)
    monkeypatch.setattr("wearable_assets.methods.recovery.features.PAIRS_AT_ONCE", 7)
    assert_same(analysed(signal(), size=777), 1e-6)


def test_every_family_and_the_papers_features_have_values():
    values = features(reference())
    kinematic, morphological, temporal = 2 * 3 * (4 * 8 + 2) * 8, 2 * 3 * 5 * 6, 2 * 2 * 6 * 8
    clear, amounts = (3 * 8 + 1) * 4, 5
    assert len(values) == kinematic + morphological + temporal + clear + amounts
    assert set(PAPER_FEATURES) < set(values)
    assert None not in values.values()


def test_features_summarise_the_published_segments_of_their_set_and_half():
    segments, movements = reference()["segments"], reference()["movements"]
    window = (pl.col("began").dt.epoch("us") - 1000 * 10**6) // (300 * 10**6)
    segments = segments.sort("start_time").join_asof(
        movements.select(began="start_time"), left_on="start_time", right_on="began"
    )
    for half, rows in (
        ("all", segments),
        ("odd", segments.filter(window % 2 == 0)),
        ("even", segments.filter(window % 2 == 1)),
    ):
        values = features(reference(), half)
        outliers = rows.filter(direction="secondary", segment_set="outlier")
        assert values["distance_secondary_outlier_median"] == pytest.approx(outliers["distance_m"].median())
        assert values["duration_secondary_outlier_sd"] == pytest.approx(outliers["duration_s"].std())
        primary = rows.filter(direction="primary")
        assert values["velocity_primary_entire_max_mean"] == pytest.approx(primary["peak_velocity_m_s"].mean())
        assert values["movement_count"] == rows["began"].n_unique()


def test_a_steady_swing_has_its_known_size_and_intensity():
    xyz = np.zeros((30 * 600, 3))
    xyz[:, 0], xyz[:, 2] = 0.2 * np.cos(2 * np.pi * (np.arange(len(xyz)) + 0.5) / 30), 1
    values, peak_m_s = features(analysed(xyz)), 0.2 * 9.80665 / (2 * np.pi)
    assert values["use_intensity"] == pytest.approx(3600 * 0.2 * 2 / np.pi, rel=0.01)
    assert values["velocity_primary_entire_max_median"] == pytest.approx(peak_m_s, rel=0.02)
    assert values["distance_primary_entire_median"] == pytest.approx(peak_m_s / np.pi, rel=0.02)
    assert values["recorded_h"] == pytest.approx(1 / 6)


@pytest.mark.parametrize("samples", [0, 1, 20, 3000])
def test_a_still_or_empty_recording_has_null_features(samples):
    tables = analysed(np.tile([0.0, 0.6, 0.8], (samples, 1)))
    assert list(tables) == ["segment_features"]
    assert features(tables).keys() == features(reference()).keys()
    assert (features(tables)["movement_count"], features(tables)[PAPER_FEATURES[0]]) == (0, None)
