"""`analyse` against the warehouse, and what it says of bad arguments."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import wearable_assets as wa
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.models import model_path

IDS = ["subject_id", "visit_id"]
RESTING = np.tile([0.0, 0.0, 1.0], (600, 1))


def wrists(study, visit):
    return [wa.read_recording(next(study.root.glob(f"raw/{visit}/{wrist}.*"))) for wrist in ("left", "right")]


def assert_as_in_the_warehouse(result, study, visit, tables):
    for table in tables:
        theirs = wa.read_table(study.root, table, *visit.split("/"))
        assert len(theirs)
        ours, theirs = (frame.drop(*IDS, "device_serial", strict=False) for frame in (result[table], theirs))
        assert_frame_equal(ours, theirs, check_exact=True)


def test_files_and_arrays_give_the_warehouses_numbers(study):
    files = wrists(study, "S001/week01")
    arrays = [wa.Recording.from_array(file.samples().select("x", "y", "z"), 30, file.start) for file in files]
    for left, right in (files, arrays):
        result = wa.analyse(left, right, "left", ["arm_use"], timezone="UTC")
        tables = ("calibration", "activity_counts", "arm_use_summary", "arm_use_days")
        assert_as_in_the_warehouse(result, study, "S001/week01", tables)
        assert result.status.ok
    ratio = f"{result['arm_use_summary']['use_ratio'].item():.3g}"
    assert re.search(rf"Use ratio +{ratio}\n", repr(result))
    assert f">{ratio}<" in result._repr_html_()
    with pytest.raises(KeyError, match="arm_use_summary"):
        result["arm_use_sumary"]


@pytest.mark.slow
def test_a_model_gives_the_score_that_it_gives_in_a_study(refreshed_study, study):
    [(model_id,)] = refreshed_study.rows("SELECT model_id FROM models WHERE method = 'recovery'")
    model = model_path(OutputFolder.of(refreshed_study.root), model_id)
    study.append("study.toml", f'[recovery]\nmodel = "{model}"\n')
    study.publish()
    left, right = wrists(study, "S001/week01")
    result = wa.analyse(left, right, "left", ["recovery"], models={"recovery": model}, timezone="UTC")
    assert_as_in_the_warehouse(result, study, "S001/week01", ("segment_features", "biomarker_scores"))
    with pytest.raises(wa.InputError, match=r"signal.still_sd_mg is 13.* in the model and 9.* here"):
        wa.analyse(left, right, "left", settings={"signal": {"still_sd_mg": 9}}, models={"recovery": model})


def test_a_model_brings_its_own_settings(study):
    model = Path(__file__).parents[1] / "fixtures/0.1.0/models/recovery.json"  # its half_window_min is 1, not 30
    result = wa.analyse(*wrists(study, "S001/week01"), "left", ["recovery"], models={"recovery": model}, timezone="UTC")
    assert result["biomarker_scores"].select("wrist", "basis").rows() == [("left", "frozen")]
    assert result["biomarker_scores"]["score_even"].is_not_null().all()  # 18 minutes have no second half-hour


def test_the_status_says_why_a_method_was_skipped_and_gives_every_warning():
    gappy = RESTING.copy()
    gappy[100:103] = np.nan
    with pytest.warns(UserWarning, match="No affected side"):
        status = wa.analyse(wa.Recording.from_array(gappy, 30), methods=["arm_use"]).status
    assert not status.ok
    assert status.skipped == {"arm_use": "It needs both wrists, and the right wrist has no recording."}
    for text in ("No affected side", "the left array: 3 samples were left out", "The left wrist has 20 s of data"):
        assert text in repr(status)


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"xyz": RESTING.T}, r"shape \(3, 600\).*transpose"),
        ({"xyz": RESTING[:, 0]}, r"shape \(600,\)"),
        ({"xyz": [["a", "b", "c"]]}, "numbers only"),
        ({"xyz": RESTING * np.nan}, "no row without NaN"),
        ({"xyz": RESTING * 9.81}, 'pass units="m/s2"'),
        ({"units": "m/s2"}, 'pass units="g"'),
        ({"xyz": RESTING * 256}, "counts"),
        ({"units": "G"}, "Choose from g, m/s2, mg"),
        ({"sample_rate_hz": 0.02}, "samples a second"),
        ({"start": "yesterday"}, "Give a datetime"),
        ({"timezone": "London"}, "Europe/London"),
        ({"temperature_c": [30.0]}, "a value a sample"),
    ],
)
def test_a_bad_array_is_refused_with_the_remedy(arguments, error):
    with pytest.raises(wa.InputError, match=error):
        wa.Recording.from_array(**{"xyz": RESTING, "sample_rate_hz": 30} | arguments)


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"left": None}, "no recording"),
        ({"left": RESTING}, "Recording.from_array"),
        ({"right": "right.cwa"}, "read_recording"),
        ({"right": wa.Recording.from_array(RESTING, 30, "2024-03-04")}, "Only one of the wrists has a clock"),
        ({"affected_side": "L"}, "Choose from left, right, none"),
        ({"methods": ["recovry"]}, 'Did you mean "recovery"'),
        ({"settings": {"arm_use": {"moving_count": 3}}}, 'settings: arm_use.moving_count .* "moving_counts"'),
        ({"settings": {"arm_use": {"cohorts": ["a"]}}}, "is for studies"),
        ({"methods": ["arm_use"], "settings": {"recovery": {}}}, "not among the methods"),
        ({"models": {"arm_use": "model.json"}}, "has no model"),
        ({"models": {"recovery": "model.json"}}, "model.json can't be read"),
    ],
)
def test_a_bad_argument_is_refused_with_the_remedy(arguments, error):
    with pytest.raises(wa.InputError, match=error):
        wa.analyse(**{"left": wa.Recording.from_array(RESTING, 30), "affected_side": "left"} | arguments)


def test_samples_are_chosen_by_seconds_or_local_times_and_are_in_g():
    xyz = RESTING * 1000 + np.arange(600)[:, None] * [0.1, 0, 0]
    recording = wa.Recording.from_array(xyz, 10, "2024-07-01 09:00", "mg", timezone="Europe/London")
    assert recording.start.isoformat() == "2024-07-01T09:00:00+01:00"
    chosen = recording.samples(10, 20)
    assert chosen["x"].to_numpy() == pytest.approx(np.arange(100, 200) / 10_000)
    assert chosen["time"][0].isoformat() == "2024-07-01T08:00:10+00:00"
    assert chosen.equals(recording.samples("2024-07-01 09:00:10", "2024-07-01T08:00:20Z"))
    assert recording.plot(10, 20).axes[0].get_xlabel() == "Time (Europe/London)"
    assert "data:image/png" in recording._repr_html_()


def test_calibrated_samples_lose_the_sensors_error():
    directions = np.random.default_rng(0).normal(size=(40, 3))
    true = np.repeat(directions / np.linalg.norm(directions, axis=1, keepdims=True), 300, axis=0)
    noise = np.random.default_rng(1).normal(0, 0.002, true.shape)
    recording = wa.Recording.from_array(true * [1.03, 0.98, 1.01] + [0.04, -0.03, 0.02] + noise, 10)
    error = {on: np.abs(recording.samples(calibrated=on).select("x", "y", "z") - pl.DataFrame(true)) for on in (0, 1)}
    assert error[0].mean() > 0.02 > 0.003 > error[1].mean()
    with pytest.warns(UserWarning, match="stays uncalibrated"):
        wa.Recording.from_array(RESTING, 30).samples(calibrated=True)


def test_a_wrist_is_taken_from_a_table_with_both(tmp_path):
    pl.DataFrame(np.hstack([RESTING, RESTING[:, ::-1]]), schema=list("abcdef")).write_csv(tmp_path / "both.csv")
    table = {"sample_rate_hz": 30, "left": list("abc"), "right": list("def")}
    right = wa.read_recording(tmp_path / "both.csv", table=table, wrist="right")
    assert (right.start, right.samples().select("x", "y", "z").row(0)) == (None, (1, 0, 0))
    with pytest.raises(wa.InputError, match="wrist is None"):
        wa.read_recording(tmp_path / "both.csv", table=table)


@pytest.mark.slow
def test_the_tutorial_runs_as_written_and_imports_no_dagster(tmp_path):
    text = (Path(__file__).parents[2] / "docs/notebook.md").read_text()
    code = "\n".join(re.findall(r"```python\n(.*?)```", text, re.S))
    checks = """
import sys
assert not [name for name in sys.modules if name.startswith("dagster")]
assert abs(summary["use_ratio"].item() - 0.5) < 0.05  # by construction
assert from_files["arm_use_summary"]["use_ratio"].item() == summary["use_ratio"].item()
print(result)
"""
    run = subprocess.run([sys.executable, "-c", code + checks], cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    [shown] = re.findall(r"```text\n(.*?)\n\n", text, re.S)
    assert shown in run.stdout
    assert (tmp_path / "visit/index.html").exists()
