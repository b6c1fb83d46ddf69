"""One simulated visit in four formats, whole and split, from the study folder to every method's features.

Thresholds and clusters make most features jump, so rounding has no closed bound on them. There are two standards
instead. A file must give exactly the features of the true signal rounded here as its format prescribes. And it may
differ from the unrounded signal's by no more than independent errors of half a rounding step make them differ.
"""

from dataclasses import replace
from datetime import datetime
from functools import cache

import numpy as np
import polars as pl
import pytest

from tests.running import Outcome, run_visit
from tests.signals import VISIT, visit_tables
from wearable_assets import catalog
from wearable_assets.preprocess.settings import SignalSettings
from wearable_assets.preprocess.stages import SIGNAL
from wearable_assets.samples import WRISTS, concatenate
from wearable_assets.simulate.files.geneactiv import GAINS, OFFSETS
from wearable_assets.simulate.plan import SimulatedVisit, StudyPlan, SubjectPlan
from wearable_assets.simulate.study import write_study
from wearable_assets.simulate.wearer import Person, Spell, Wearing, wrist_samples
from wearable_assets.stages.inputs import VisitData
from wearable_assets.study.load import load_study
from wearable_assets.study.visit import VisitKey

ZONE = "America/Chicago"
PERSON = Person(seed=1, affected_side="left", activity=2)
# Unrounded, so that each format rounds for itself.
WEARING = Wearing(datetime(2024, 7, 1, 10), 0.5, 30, ZONE, 0.4, gaps=(Spell(14 / 60, 15 / 60),), resolution_g=0)
# Calibration would use the temperature that only the .bin has, which is no matter of rounding.
UNCALIBRATED = SignalSettings(calibration_min_windows=10**6)
METHODS = ("recovery", "stroke_alarm", "arm_use", "arm_score", "actigraphy")
FEATURES = {
    "segment_features": ["value"],
    "asymmetry_windows": ["statistic"],
    "arm_use_left_and_right": [f"{w}_{m}" for w in WRISTS for m in ("use_h", "median_counts", "sd_counts", "jerk_g_s")],
    "arm_index": ["s_xy_deg", "s_yz_deg", "s_zx_deg"],
    "actigraphy_epochs": ["enmo_mg"],
}
# format: its levels a g, and the level of 0 g
LEVELS = {"gt3x": (256, 0), "bin": (np.array(GAINS) / 100, np.array(OFFSETS) / 100), "actilife_csv": (1000, 0)}
FORMATS = (*LEVELS, "parquet")
DRAWS = 5
pytestmark = pytest.mark.slow


def features(tables, visit):
    outcome = Outcome(dict(tables))
    for method in catalog.methods():
        if method.name in METHODS:
            stage = method.stages[0]
            outcome.run(stage, VisitData(visit, {t.name: outcome[t.name] for t in stage.reads}), method.settings())
    assert outcome.skipped is None
    return outcome.tables


def values(tables, table):
    return tables[table].select(pl.col(FEATURES[table]).cast(pl.Float64)).to_numpy().ravel()


@cache
def truth(wrist):
    return replace(concatenate(list(wrist_samples(PERSON, WEARING, wrist))), temperature_c=None, light_lux=None)


def of_changed_truth(change, change_right=None):
    """The features of a signal that has been in no file."""
    changes = {"left": change, "right": change_right or change}
    wrists = {w: replace(truth(w), xyz=changes[w](truth(w).xyz.astype(float)).astype(np.float32)) for w in WRISTS}
    return features(visit_tables(wrists, WEARING.sample_rate_hz, settings=UNCALIBRATED), replace(VISIT, timezone=ZONE))


@cache
def with_errors_of(step_g):
    generators = map(np.random.default_rng, range(DRAWS))
    return [
        of_changed_truth(lambda xyz, rng=rng: xyz + step_g * rng.uniform(-0.5, 0.5, xyz.shape)) for rng in generators
    ]


def step_g(file_format):
    return 1 / float(np.min(LEVELS[file_format][0]))


def distance(tables, exact, table):
    """The typical relative difference. Among thousands of segment features some are near 0, so theirs is the median."""
    ours, true = values(tables, table), values(exact, table)
    with np.errstate(invalid="ignore"):
        relative = np.where(np.isnan(ours) != np.isnan(true), 1, np.abs(ours - true) / (np.abs(ours) + np.abs(true)))
    return np.nanmedian(relative) if table == "segment_features" else np.nanmean(relative)


def tolerance(file_format, exact, table):
    return 2 * max(distance(tables, exact, table) for tables in with_errors_of(step_g(file_format)))


@pytest.fixture(scope="module")
def from_files(tmp_path_factory):
    """{(format, files a wrist): tables}"""
    root = tmp_path_factory.mktemp("formats")
    kinds = [(file_format, parts) for file_format in FORMATS for parts in (1, 3)]
    visits = tuple(SimulatedVisit(f"{name}{parts}", WEARING, WRISTS, name, parts) for name, parts in kinds)
    write_study(root, StudyPlan((SubjectPlan("S1", PERSON, visits, "stroke"),), timezone=ZONE))
    study, found = load_study(root, catalog.sections()), {}
    for name, parts in kinds:
        visit = study.recorded[VisitKey("S1", f"{name}{parts}")]
        assert len(visit.files) == 2 * parts
        found[name, parts] = features(run_visit(SIGNAL, UNCALIBRATED, visit).tables, visit)
    return found


@pytest.fixture(scope="module")
def exact():
    tables = of_changed_truth(lambda xyz: xyz)
    for table in FEATURES:
        assert np.mean(np.nan_to_num(values(tables, table)) != 0) > 0.5, table
    return tables


@pytest.mark.parametrize("file_format", FORMATS)
def test_split_files_give_exactly_what_the_whole_gives(from_files, file_format):
    whole, split = from_files[file_format, 1], from_files[file_format, 3]
    assert [name for name in whole if not whole[name].equals(split[name])] == ["recordings", "measured_recordings"]


@pytest.mark.parametrize("file_format", FORMATS)
def test_a_file_gives_the_features_of_the_signal_as_its_format_rounds_it(from_files, exact, file_format):
    expected, found = exact, from_files[file_format, 1]
    if file_format in LEVELS:
        per_g, zero = LEVELS[file_format]
        expected = of_changed_truth(lambda xyz: (np.rint(xyz * per_g + zero) - zero) / per_g)
    assert found["raw_samples"]["time"].equals(exact["raw_samples"]["time"])
    for table in FEATURES:
        np.testing.assert_array_equal(values(found, table), values(expected, table), table)


@pytest.mark.parametrize("table", FEATURES)
@pytest.mark.parametrize("file_format", LEVELS)
def test_formats_differ_by_no_more_than_errors_of_their_rounding_step_do(from_files, exact, file_format, table):
    assert distance(from_files[file_format, 1], exact, table) <= tolerance(file_format, exact, table)


@pytest.mark.parametrize("file_format", LEVELS)
def test_each_epochs_enmo_is_within_the_length_of_half_a_step_on_each_axis(from_files, exact, file_format):
    ours, true = (values(tables, "actigraphy_epochs") for tables in (from_files[file_format, 1], exact))
    np.testing.assert_allclose(ours, true, rtol=0, atol=1000 * np.sqrt(3) * step_g(file_format) / 2)


def test_the_tolerances_would_not_pass_actigraphs_two_scales_mixed_up(exact):
    misread = of_changed_truth(lambda xyz: xyz * 256 / 341, lambda xyz: xyz * 341 / 256)
    assert [table for table in FEATURES if distance(misread, exact, table) <= tolerance("gt3x", exact, table)] == []
