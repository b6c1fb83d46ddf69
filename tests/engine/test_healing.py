"""Files of the output folder that were cut short or overwritten."""

import shutil

import pytest

from tests.studies import assert_same_tables
from wearable_assets import read_table
from wearable_assets.errors import InputError
from wearable_assets.study.visit import VisitKey


def cut(study, *patterns):
    for pattern in patterns:
        [path] = study.output.glob(pattern)
        path.resolve().chmod(0o644)
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def test_whatever_is_cut_is_made_again_from_what_remains(study):
    before = study.tables()
    cut(study, "visits/H001*/raw_samples-*", "visits/H002*/calibration-*", "visits/S001*/manifest.json")
    cut(study, "cohort/arm_use_summary-*", "warehouse.duckdb", "reports/index.html", "hashes.json", "format.json")
    computed = study.refresh()
    assert study.failures == []
    assert (computed["H001/visit1"], computed["H002/visit1"]) == (["raw_samples"], ["calibration"])
    assert "raw_samples" not in computed["S001/week01"]
    assert_same_tables(study.tables(), before)
    assert (study.output / "reports/index.html").read_text().endswith("</html>")
    assert study.refresh() == {}


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["cohort/manifest.json", "releases/*.json", "warehouse.duckdb"])
def test_one_cut_file_is_noticed_though_nothing_else_has_changed(study, pattern):
    cut(study, pattern)
    assert study.publish().keys() <= {"cohort"}
    assert study.rows("SELECT count(*) FROM arm_use_summary JOIN visit_results USING (subject_id)") == [(3,)]


@pytest.mark.slow
def test_a_file_that_was_overwritten_in_the_middle_is_noticed(study):
    [path] = study.output.glob("visits/H001*/raw_samples-*")
    good = path.read_bytes()
    path.write_bytes(good[: len(good) // 2] + bytes(64) + good[len(good) // 2 + 64 :])
    assert study.publish()["H001/visit1"] == ["raw_samples"]
    assert path.read_bytes() == good
    assert not path.with_suffix(".damaged").exists()


def test_with_the_raw_files_gone_a_manifest_is_rebuilt_and_cut_samples_cost_their_visit(study):
    kept = "SELECT * FROM arm_use_summary JOIN recordings USING (subject_id, visit_id) WHERE subject_id > 'H001'"
    before = study.rows(kept)
    shutil.rmtree(study.root / "raw")
    cut(study, "visits/H001*/raw_samples-*", "visits/H002*/manifest.json")
    next(study.output.glob("visits/S001*/manifest.json")).unlink()
    with pytest.raises(InputError, match="samples of H001/visit1 are damaged"):
        read_table(study.root, "calibration")
    study.publish()
    [failure] = study.failures
    assert failure.startswith("H001/visit1: Its samples in H001_visit1_")
    assert [status for status, _ in study.status().values()] == ["failed", "missing", "missing"]
    assert sorted(study.rows(kept)) == sorted(before)
    assert list(study.output.glob("visits/H001*/raw_samples-*.damaged"))


@pytest.mark.slow
def test_recompute_runs_every_stage_of_a_visit_that_is_current(study):
    computed = study.publish(afresh=[VisitKey("H001", "visit1")])
    assert computed.keys() == {"H001/visit1"}
    assert {"raw_samples", "calibration", "signal_checks", "activity_counts"} <= set(computed["H001/visit1"])


@pytest.mark.slow
def test_a_cut_model_comes_back_from_the_warehouse(refreshed_study, tmp_path):
    study = type(refreshed_study)(shutil.copytree(refreshed_study.root, tmp_path / "study", symlinks=True))
    path = min(study.output.glob("models/*.json"))
    good = path.read_bytes()
    cut(study, f"models/{path.name}")
    assert study.publish() == {}
    assert path.read_bytes() == good
