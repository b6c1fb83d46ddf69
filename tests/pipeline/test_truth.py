"""What Dagster shows against what the store holds."""

import fcntl
import shutil

import dagster as dg
import pytest

from tests.pipeline.seeing import VISITS, add_visit, cause, events
from wearable_assets import build_definitions, read_table
from wearable_assets.engine import visits

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::dagster.PreviewWarning")]
GREEN = dict.fromkeys(VISITS, "MATERIALIZED")


def written(study):
    """When each stored table was written, as {`table` or `table subject/visit`: time}."""
    folders = {"": "cohort"} | {visit: f"visits/{visit.replace('/', '_')}_*" for visit in VISITS}
    return {
        (f"{path.name.rpartition('-')[0]} {visit}".strip(), path.stat().st_mtime_ns)
        for visit, folder in folders.items()
        for path in study.output.glob(f"{folder}/*.parquet")
    }


def assert_events_are_what_was_written(deployment, run):
    before = written(deployment.study)
    result = run()
    assets = {asset.path[-1] for asset in build_definitions(deployment.study.root).resolve_all_asset_keys()}
    tables = {name for name, _ in written(deployment.study) - before if name.split()[0] in assets}
    assert result.success
    assert [name for name in events(result, computed=True) if name not in ("warehouse", "reports")] == sorted(tables)
    return result


def test_results_from_elsewhere_are_shown_once_and_never_as_computed(blank):
    result = blank.refresh()
    assert events(result, computed=True) == []
    assert "cpu_s" not in blank.latest("raw_samples", VISITS[0])
    assert blank.not_fresh() == set()
    assert events(blank.refresh()) == []
    assert blank.instance.get_runs_count() == 2


def test_a_setting_a_row_and_a_new_visit_show_without_a_refresh_which_then_clears_them(shown):
    shown.study.edit("study.toml", "[arm_use]\n", "[arm_use]\nmoving_counts = 50\n")
    stale = shown.not_fresh()
    assert {"activity_counts S001/week01", "arm_use_summary", "visit_results", "warehouse", "reports"} <= stale
    assert not {"raw_samples S001/week01", "calibration S001/week01", "subjects", "quality_checks"} & stale

    shown.study.edit("subjects.csv", "stroke,left", "stroke,right")
    path = shown.study.root / "raw/H002/visit1/left.gt3x"
    path.write_bytes(path.read_bytes()[:-20_000])
    shown.tick()
    stale = shown.not_fresh()
    assert {"subjects", "quality_checks", "raw_samples H002/visit1", "calibration H002/visit1"} <= stale
    assert "raw_samples H001/visit1" not in stale

    assert_events_are_what_was_written(shown, shown.refresh)
    add_visit(shown.study, "H001/visit2")
    assert shown.not_fresh() == set()
    assert shown.tick() == "1 of 4 visits have changed since the last release."
    assert shown.colours("raw_samples") == GREEN | {"H001/visit2": "MISSING"}


def test_a_selection_computes_itself_and_what_it_needs_and_tells_of_both(shown):
    shown.study.edit("study.toml", "[arm_use]\n", "[signal]\nstill_sd_mg = 12\n[arm_use]\n")
    shown.study.edit("subjects.csv", "stroke,left", "stroke,right")
    assert events(assert_events_are_what_was_written(shown, lambda: shown.materialize("subjects"))) == ["subjects"]

    result = assert_events_are_what_was_written(shown, lambda: shown.materialize("calibration", partitions=VISITS[:1]))
    assert events(result) == [f"{table} H001/visit1" for table in ("calibration", "off_wrist", "wear_periods")]
    assert len(read_table(shown.study.root, "calibration", "H001")) == 2

    result = assert_events_are_what_was_written(shown, lambda: shown.materialize("arm_use_summary"))
    assert {"calibration H002/visit1", "activity_counts H001/visit1", "arm_use_days"} <= set(events(result))
    assert not {"calibration H001/visit1", "signal_checks H001/visit1", "warehouse"} & set(events(result))

    assert_events_are_what_was_written(shown, shown.refresh)
    assert shown.not_fresh() == set()
    for visit in VISITS:
        [(rows,)] = shown.study.rows("SELECT count(*) FROM activity_counts WHERE subject_id = ?", visit[:4])
        assert shown.latest("activity_counts", visit)["dagster/partition_row_count"] == rows


def test_materializing_what_is_current_computes_it_again(shown):
    result = assert_events_are_what_was_written(shown, lambda: shown.materialize("activity_counts", partitions=VISITS))
    assert events(result, computed=True) == [f"activity_counts {visit}" for visit in VISITS]
    assert shown.latest("activity_counts", VISITS[0])["cpu_s"] > 0
    assert shown.not_fresh() == set()
    assert "raw_samples H002/visit1" in events(shown.refresh(recompute=["H002/visit1"]), computed=True)


def test_a_vanished_file_and_a_file_of_nobody_are_named(shown):
    path, kept = shown.study.root / "raw/H001/visit1/left.gt3x", shown.study.root / "kept"
    add_visit(shown.study, "X99/visit1", like="H002/visit1")
    path.rename(kept)
    result = shown.refresh()
    assert result.success
    assert shown.study.status()["H001/visit1"][0] == "missing"
    for name in ("raw_samples", "activity_counts"):
        assert shown.latest(name, "H001/visit1")["status"] == "missing: Not found: raw/H001/visit1/left.gt3x."
    assert not shown.check("raw_samples", "files_read").passed
    assert "raw_samples H001/visit1" in shown.not_fresh()
    assert "raw/X99/visit1/left.gt3x" in shown.log(result)
    assert "raw/X99/visit1/left.gt3x" in shown.check("unmatched_files", "every_file_claimed").description
    assert "Not found" in cause(shown.materialize("raw_samples", partitions=["H001/visit1"]))

    kept.rename(path)
    assert shown.refresh().success
    assert shown.latest("activity_counts", "H001/visit1")["status"] == "ok"
    assert shown.check("raw_samples", "files_read").passed
    assert (shown.colours("raw_samples"), shown.not_fresh()) == (GREEN, set())


def test_a_bad_file_turns_its_own_partition_and_the_newest_run_red_and_gives_the_cause(shown):
    path = shown.study.root / "raw/H002/visit1/left.gt3x"
    good = path.read_bytes()
    path.write_bytes(bytes(999))
    assert "raw/H002/visit1/left.gt3x" in cause(shown.refresh())
    assert [run.status.value for run in shown.instance.get_runs()] == ["FAILURE", "SUCCESS"]
    for name in ("raw_samples", "activity_counts"):
        assert shown.colours(name) == GREEN | {"H002/visit1": "FAILED"}
        assert shown.latest(name, "H002/visit1")["status"].startswith("failed: raw/H002/visit1/left.gt3x")

    assert "raw/H002/visit1/left.gt3x" in shown.check("raw_samples", "files_read").description

    assert not shown.materialize("recordings", partitions=VISITS).success
    assert shown.colours("recordings") == GREEN | {"H002/visit1": "FAILED"}

    path.write_bytes(good)
    assert shown.refresh().success
    assert (shown.colours("recordings"), shown.not_fresh()) == (GREEN, set())


def test_a_refresh_that_is_stopped_turns_nothing_red(shown, monkeypatch):
    def stopped(work):
        raise dg.DagsterExecutionInterruptedError

    shown.study.edit("study.toml", "[arm_use]\n", "[arm_use]\nmoving_counts = 50\n")
    monkeypatch.setattr(visits, "compute_visit", stopped)
    assert not shown.refresh().success
    assert shown.colours("activity_counts") == GREEN


def test_the_sensor_ends_a_killed_run_and_leaves_a_living_one(blank):
    job = build_definitions(blank.study.root).resolve_job_def("tiny_refresh")
    killed, living = (blank.instance.create_run_for_job(job, status=dg.DagsterRunStatus.STARTED) for _ in range(2))
    (blank.study.output / "running").mkdir()
    (blank.study.output / "running" / killed.run_id).touch()
    with (blank.study.output / "running" / living.run_id).open("w") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        blank.tick()
    assert [blank.instance.get_run_by_id(run.run_id).status.value for run in (killed, living)] == ["FAILURE", "STARTED"]


def test_a_new_study_has_its_partitions_before_any_run_and_all_assets_in_one_run_publish(blank):
    shutil.rmtree(blank.study.output)
    blank.tick()
    assert blank.colours("raw_samples") == dict.fromkeys(VISITS, "MISSING")
    names = [
        asset.path[-1] for asset in build_definitions(blank.study.root).resolve_asset_graph().materializable_asset_keys
    ]
    result = blank.materialize(*names, partitions=VISITS[:1])
    assert result.success
    assert len(events(result)) == len(set(events(result)))
    assert list(blank.study.status()) == VISITS
    assert blank.not_fresh() == set()


def test_a_partition_that_is_no_visit_is_red(blank):
    blank.instance.add_dynamic_partitions("tiny_visits", ["../etc"])
    assert "no such visit" in cause(blank.materialize("recordings", partitions=["../etc"]))
