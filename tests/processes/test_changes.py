"""A study's life through the real command: corrections, moves, a lost share, and a lock that outlasts them."""

import shutil

import duckdb
import pytest

from tests.processes.commands import wearable
from tests.studies import Study

pytestmark = pytest.mark.slow

RATIO = "SELECT use_ratio FROM arm_use_summary WHERE subject_id = 'S001'"
HOLDERS = "SELECT DISTINCT subject_id || '/' || visit_id FROM raw_samples ORDER BY 1"


def refresh(study, computed):
    result = wearable("refresh", study.root, "--workers", 1)
    assert result.returncode == 0, result.stderr
    assert f"Computed {computed} visit" in result.stdout
    return result


def test_a_lock_outlasts_five_releases_that_lose_nothing_and_compute_only_what_moved(study):
    assert wearable("lock", study.root, "first").returncode == 0
    locked = (study.output / "locks/first/warehouse.duckdb").read_bytes()
    [(ratio,)], [(arat,)] = study.rows(RATIO), study.rows("SELECT max(arat) FROM visits")

    study = Study(shutil.move(study.root, study.root.with_name("moved")))
    assert "Nothing has changed" in wearable("refresh", study.root).stdout
    assert study.rows(HOLDERS) == [("H001/visit1",), ("H002/visit1",), ("S001/week01",)]

    (study.root / "raw/H001/visit1").rename(study.root / "raw/H002/visit2")
    refresh(study, computed=1)
    holders = [("H002/visit1",), ("H002/visit2",), ("S001/week01",)]
    assert study.rows(HOLDERS) == holders

    shutil.rmtree(study.root / "raw")
    assert "Its last good results are kept" in refresh(study, computed=0).stderr
    assert study.rows(HOLDERS) == holders

    study.edit("subjects.csv", "stroke,left", "stroke,right")
    refresh(study, computed=0)
    assert study.rows(RATIO)[0][0] == pytest.approx(1 / ratio)

    study.edit("visits.csv", f",1,{arat:.0f},", ",1,56,")
    refresh(study, computed=0)
    assert study.rows("SELECT max(arat) FROM visit_results") == [(56,)]

    assert (study.output / "locks/first/warehouse.duckdb").read_bytes() == locked
    with duckdb.connect(str(study.output / "locks/first/warehouse.duckdb"), read_only=True) as first:
        assert first.sql(RATIO).fetchall() == [(ratio,)]
