import polars as pl

from wearable_assets import read_table


def test_analyse_writes_the_warehouses_tables_and_a_page_and_replaces_only_its_own_files(study, command, tmp_path):
    out, raw = tmp_path / "a?b %20c", study.root / "raw/S001/week01"
    files = ("--left", raw / "left.gt3x", "--right", raw / "right.gt3x", "--output", out, "--timezone", "UTC")
    result = command("analyse", *files, "--affected-side", "left", "--method", "arm_use")
    assert (result.status, result.err) == (0, "")
    theirs = read_table(study.root, "arm_use_summary", "S001").drop("subject_id", "visit_id")
    assert pl.read_parquet((out / "arm_use_summary.parquet").read_bytes()).select(theirs.columns).equals(theirs)
    assert f"{theirs['use_ratio'].item():.3g}" in result.out
    assert "Arm use" in (out / "index.html").read_text()

    theirs.write_parquet(out / "movements.parquet")
    result = command("analyse", *files, "--method", "stroke_alarm", "--no-page")
    assert "Skipped stroke_alarm" in result.err
    names = {path.name for path in out.iterdir()}
    assert {"asymmetry_windows.parquet", "movements.parquet"} <= names
    assert not {"arm_use_summary.parquet", "index.html"} & names


def test_analyse_names_a_file_that_is_no_recording_and_writes_nothing(command, tmp_path):
    (tmp_path / "left.cwa").write_bytes(bytes(999))
    result = command("analyse", "--left", tmp_path / "left.cwa", "--output", tmp_path / "out")
    assert result.status == 2
    assert result.err.startswith(str(tmp_path / "left.cwa"))
    assert not (tmp_path / "out").exists()
