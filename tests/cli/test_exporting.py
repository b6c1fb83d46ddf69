import pandas as pd


def test_a_lock_is_exported_as_it_was_in_the_studys_zone(study, command, tmp_path):
    assert command("lock", study.root, "interim").status == 0
    study.warehouse.unlink()
    folder, table = tmp_path / "for stata", ("--table", "recordings")
    result = command("export", study.root, folder, "--format", "stata", *table, "--lock", "interim")
    assert result.out.splitlines() == [str(folder / "recordings.dta"), str(folder / "codebook.csv")]
    assert "simulated" in result.err
    assert sorted(set(pd.read_stata(folder / "recordings.dta")["subject_id"])) == ["H001", "H002", "S001"]
    assert "Clock time in Europe/London." in set(pd.read_csv(folder / "codebook.csv")["note"])

    unknown = command("export", study.root, folder, "--format", "csv", "--lock", "../locks/interim")
    assert (unknown.status, unknown.err.endswith("has interim.\n")) == (2, True)
    assert command("export", study.root, study.root, "--format", "xlsx", *table, "--lock", "interim").status == 2
