import re
import shutil

import polars as pl
import pytest

from tests.studies import Study


def files_naming(folder, pattern):
    def text(path):
        return (
            pl.read_parquet(path).head(1000).write_json().encode() if path.suffix == ".parquet" else path.read_bytes()
        )

    paths = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".png")
    return {path.relative_to(folder).parts[0] for path in paths if re.search(pattern, text(path) + path.name.encode())}


def runs_with_figures(study):
    shards = study.output.glob("dagster/history/runs/*-*.db*")
    return sorted({path.name.split(".")[0] for path in shards if b"data:image/svg" in path.read_bytes()})


@pytest.mark.slow
def test_a_forgotten_subject_leaves_every_file_and_model_and_stays_out(refreshed_study, tmp_path, command):
    study = Study(shutil.copytree(refreshed_study.root, tmp_path / "study", symlinks=True))
    (study.root / "study.toml").write_text('[stroke_alarm]\ncohorts = "ward"\n')
    assert command("refresh", study.root).status == 0
    command("lock", study.root, "interim")
    command("export-model", study.root, "stroke_alarm", tmp_path / "alarm.json")
    assert {"dagster", "visits", "cohort", "models", "hashes.json"} <= files_naming(study.output, b"WN002")

    assert command("forget", study.root, "WN002").status == 2
    assert "WN002/" in "".join(study.status())
    result = command("forget", study.root, "WN002", "--yes")
    assert result.status == 0
    assert f"the lock {study.output / 'locks/interim'}" in result.out
    assert f"the exported model {tmp_path / 'alarm.json'}" in result.out
    assert files_naming(study.output, b"WN002") == {"locks"}
    assert not any("WN002" in frame.write_json() for name, frame in study.tables().items() if name != "raw_samples")
    [(trained_on,)] = study.rows("SELECT trained_on FROM models WHERE method = 'stroke_alarm'")
    assert {key.split("/")[0] for key in trained_on} >= {"WN001", "WN003", "WN004"}

    assert (study.root / "raw/WN002").exists()
    assert study.refresh() == {}
    study.edit("subjects.csv", "WN002,", "WN009,")
    study.refresh()
    assert study.rows("SELECT path FROM unmatched_files") == []


@pytest.mark.slow
def test_forgetting_a_visit_keeps_the_subject_and_the_other_visits(study, command):
    shutil.copytree(study.root / "raw/H002/visit1", study.root / "raw/H001/visit10")
    command("refresh", study.root)
    study.edit("study.toml", '"Tiny"', '"Renamed"')  # the runs so far are under another prefix
    [with_figure] = runs_with_figures(study)
    assert command("forget", study.root, "H001/visit1", "--yes").status == 0
    assert files_naming(study.output, rb"H001/visit1(?!0)") == set()
    assert with_figure not in runs_with_figures(study) != []
    assert list(study.status()) == ["H001/visit10", "H002/visit1", "S001/week01"]
    assert study.rows("SELECT visit_id FROM visits WHERE subject_id = 'H001'") == [("visit10",)]


def test_a_mistyped_id_deletes_nothing(study, command):
    for who in ("H00", "H001/", "H001/visit"):
        assert command("forget", study.root, who, "--yes").status == 2
    assert len(study.status()) == 3
