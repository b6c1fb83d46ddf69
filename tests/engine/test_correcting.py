"""A corrected study must equal one whose files were right, so the right files are the expected values."""

import shutil
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from tests.studies import Study, assert_same_tables
from wearable_assets.store.manifest import MANIFEST

pytestmark = pytest.mark.slow

START = datetime(2024, 6, 14, 9, tzinfo=UTC)
HEADER = "subject_id,visit_id,wrist,correction,seconds,reason,entered_by,entered_on\n"
SWAP = "S1,v1,,swap_wrists,,straps mixed up,AB,2024-06-20\n"
SHIFTS = "S1,v1,left,shift_clock,120,,,\nS1,v1,right,shift_clock,-45,,,\n"
TRIMMED = "subject_id,visit_id,start_time,end_time\nS1,v1,2024-06-14 09:03,2024-06-14 09:16\n"
SETTINGS = 'name = "T"\n[refresh]\nsettle_s = 0\n[arm_use]\n[[recordings]]\n{}[recordings.table]\ntime = "time"\n'


def write(root, names=("left", "right"), behind_s=(0, 0), settings="", visits=None):
    """Twenty minutes of a weak left arm and a strong right one, in files of these names and with these clocks."""
    (root / "raw/S1/v1").mkdir(parents=True)
    for seed, (name, behind, strength_g) in enumerate(zip(names, behind_s, (0.02, 0.3), strict=True)):
        seconds = np.arange(20 * 60 * 25) / 25
        sway = strength_g * np.sin(2 * np.pi * seconds) * (np.sin(seconds / (20 + 9 * seed)) > 0)
        x, y, z = np.random.default_rng(seed).normal(0, 0.01, (3, len(seconds))) + np.array([sway, 0 * sway, sway + 1])
        first = START - timedelta(seconds=behind)
        time = pl.datetime_range(first, first + timedelta(minutes=20), "40ms", closed="left", eager=True)
        pl.DataFrame({"time": time, "x": x, "y": y, "z": z}).write_parquet(root / f"raw/S1/v1/{name}.parquet")
    (root / "subjects.csv").write_text("subject_id,condition,affected_side\nS1,stroke,left\n")
    (root / "visits.csv").write_text(visits or "subject_id,visit_id\n")
    (root / "corrections.csv").write_text(HEADER)
    (root / "study.toml").write_text(SETTINGS.format(settings))
    study = Study(root)
    study.publish()
    return study


def results(study):
    """The tables of samples and results, without what names the files."""
    tables = study.tables()
    measured = ("raw_samples", "recordings", "calibration", "quality_checks", "wear_", "arm_use_")
    found = {name: frame for name, frame in tables.items() if name.startswith(measured)}
    assert len(found["arm_use_summary"]) == 1
    return found | {"recordings": found["recordings"].drop("source_path", "sha256")}


@pytest.mark.parametrize("files_are_gone", [False, True])
def test_a_swap_and_two_shifts_give_what_the_right_files_give_and_are_undone(tmp_path, files_are_gone):
    right, study = write(tmp_path / "right"), write(tmp_path / "wrong", ("right", "left"), (120, -45))
    wrong = results(study)
    assert not wrong["arm_use_summary"].equals(results(right)["arm_use_summary"])
    if files_are_gone:
        shutil.rmtree(study.root / "raw/S1")

    study.append("corrections.csv", SWAP + SHIFTS)
    assert "raw_samples" not in study.publish()["S1/v1"]
    assert_same_tables(results(study), results(right))
    assert study.rows("FROM study_problems") == []
    assert "swapped by corrections.csv" in study.status()["S1/v1"][1]
    assert study.publish() == {}

    (study.root / "corrections.csv").write_text(HEADER)
    study.publish()
    assert_same_tables(results(study), wrong)
    assert study.publish() == {}


def test_a_visits_times_trim_the_corrected_clock_also_after_the_files_are_gone(tmp_path):
    right, study = (
        write(tmp_path / "right", visits=TRIMMED),
        write(tmp_path / "wrong", behind_s=(120, -45), visits=TRIMMED),
    )
    wrong = results(study)
    too_late = Study(shutil.copytree(study.root, tmp_path / "late", symlinks=True, ignore=shutil.ignore_patterns("v1")))

    study.append("corrections.csv", SHIFTS)
    study.publish()
    assert_same_tables(results(study), results(right))
    shutil.rmtree(study.root / "raw/S1")
    (study.root / "corrections.csv").write_text(HEADER)
    study.publish()
    assert_same_tables(results(study), wrong)

    too_late.append("corrections.csv", SHIFTS)
    too_late.publish()
    assert "up to 2 min at one end are lacking" in too_late.status()["S1/v1"][1]
    assert too_late.rows("SELECT wrist, samples FROM recordings") == [("left", 660 * 25), ("right", 735 * 25)]

    study.append("corrections.csv", "S1,v1,,shift_clock,-3600,,,\n")
    study.publish()
    assert "nothing of the left wrist" in study.failures[0]
    assert study.rows("FROM raw_samples") == []


def test_an_exclusion_names_the_wrist_as_it_really_was(tmp_path):
    right, study = write(tmp_path / "right"), write(tmp_path / "wrong", ("right", "left"))
    study.append("corrections.csv", SWAP)
    (study.root / "exclusions.csv").write_text("subject_id,visit_id,wrist\nS1,v1,left\n")
    query = "SELECT wrist, max(x) FROM raw_samples GROUP BY ALL ORDER BY ALL"
    for _ in ("hidden among the stored samples", "never read"):
        study.publish()
        assert study.rows(query) == right.rows(query)[1:]
        shutil.rmtree(study.output)


def test_a_lost_manifest_is_rebuilt_from_the_samples_as_they_were_read(tmp_path):
    study = write(tmp_path, ("right", "left"))
    study.append("corrections.csv", SWAP)
    study.publish()
    corrected = results(study)
    shutil.rmtree(study.root / "raw/S1")
    next(study.output.glob(f"visits/*/{MANIFEST}")).unlink()
    study.publish()
    assert_same_tables(results(study), corrected)


def test_files_named_by_the_affected_side_follow_a_side_that_is_corrected_after_they_are_gone(tmp_path):
    study = write(tmp_path, ("weak", "strong"), settings='wrists = { weak = "affected", strong = "unaffected" }\n')
    query = "SELECT wrist FROM recordings WHERE source_path LIKE '%weak%'"
    assert study.rows(query) == [("left",)]
    shutil.rmtree(study.root / "raw/S1")
    study.edit("subjects.csv", "left", "right")
    study.publish()
    assert study.rows(query) == [("right",)]
