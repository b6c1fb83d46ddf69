import os
import shutil

import pytest

from tests.studies import Study


def files(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def test_a_dry_run_says_why_each_visit_is_stale_and_writes_nothing(study, command):
    assert command("refresh", study.root, "--dry-run").out == "Nothing to do: the warehouse is current.\n"
    shutil.copytree(study.root / "raw/H001/visit1", study.root / "raw/H001/visit2")
    (study.root / "raw/H002/visit1/left.gt3x").write_bytes(b"other")
    (study.root / "raw/S001/week01/right.gt3x").unlink()
    before = files(study.root)
    assert command("refresh", study.root, "--dry-run").out.splitlines() == [
        "H001/visit2: compute (new)",
        "H002/visit1: compute (raw/H002/visit1/left.gt3x changed)",
        "S001/week01: missing (Not found: raw/S001/week01/right.gt3x.)",
        "A refresh would compute 2 of 4 visits, update the cohort stages and publish.",
    ]
    assert files(study.root) == before


def test_a_refresh_prints_results_apart_from_failures_and_writes_only_to_its_output(study, command, tmp_path):
    (study.root / "raw/H002/visit1/left.gt3x").write_bytes(bytes(999))
    before = files(study.root)
    result = command("refresh", study.root, "--output", tmp_path / "elsewhere")
    assert result.status == 1
    assert "simulated data" in result.out.splitlines()[0]
    assert "Visits: 2 ok, 1 failed." in result.out
    assert str(tmp_path / "elsewhere/reports/index.html") in result.out
    assert "Failed: H002/visit1: raw/H002/visit1/left.gt3x" in result.err
    assert files(study.root) == before


def test_bad_settings_do_nothing(tmp_path, command):
    (tmp_path / "study.toml").write_text("[recovry]\n")
    result = command("refresh", tmp_path)
    assert (result.status, result.out) == (2, "")
    assert "recovery" in result.err
    assert not (tmp_path / "output").exists()


@pytest.mark.slow
def test_a_new_study_with_every_method_and_no_visit_is_published_empty(tmp_path, command):
    assert command("init", tmp_path / "new").status == 0
    result = command("refresh", tmp_path / "new")
    assert result.status == 0, result.err
    assert Study(tmp_path / "new").rows("SELECT DISTINCT status FROM method_status") == [("skipped",)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "visits", "filled", "alarm"),
    [("stroke-clips", 9, (), "skipped"), ("healthy-arms", 4, ("asymmetry_windows", "threshold_groups"), "ok")],
)
def test_the_real_studies_give_what_they_are_large_enough_for(reference_data, tmp_path, name, visits, filled, alarm):
    study = Study(shutil.copytree(reference_data / name, tmp_path / "study", copy_function=os.symlink))
    study.root.chmod(0o755)
    study.refresh()
    assert study.failures == []
    for table in ("movements", "segments", "segment_features WHERE value IS NOT NULL"):
        assert study.rows(f"SELECT count(DISTINCT (subject_id, visit_id)) FROM {table}") == [(visits,)]
    assert all(study.rows(f"SELECT 1 FROM {table} LIMIT 1") for table in filled)
    methods = {method: rest for method, *rest in study.rows("FROM method_status")}
    assert (methods["recovery"][0], methods["stroke_alarm"][0]) == ("skipped", alarm)
    assert ("ARAT" if alarm == "ok" else "fewer than 30 movements") in methods["recovery"][1]
    assert alarm == "ok" or "15 minutes" in methods["stroke_alarm"][1]


@pytest.mark.slow
def test_an_odd_output_path_holds_everything_and_a_cut_dagster_database_begins_anew(study, command, tmp_path):
    output = shutil.copytree(study.output, tmp_path / "deep/a?b %20c", symlinks=True)
    assert command("refresh", study.root, "--output", output).status == 0
    assert command("lock", study.root, "first", "--output", output).status == 0
    assert list(output.parent.iterdir()) == [output]
    assert b"S001/week01" in (output / "dagster/history/runs/index.db").read_bytes()
    counted = command("query", study.root, "SELECT count(*) FROM raw_samples", "--output", output, "--format", "csv")
    assert counted.out.split()[-1] == str(3 * 2 * round(0.3 * 3600 * 30))

    for path in (output / "dagster/history/runs/index.db", output / "warehouse.duckdb"):
        path.chmod(0o644)
        path.write_bytes(path.read_bytes()[:20_480])
    assert "`wearable refresh` builds it again" in command("query", study.root, "FROM visits", "--output", output).err
    result = command("refresh", study.root, "--output", output)
    assert result.status == 0
    assert "Dagster's database" in result.err
    assert "warehouse.duckdb was damaged" in result.err
    assert b"S001/week01" in (output / "dagster/history/runs/index.db").read_bytes()
