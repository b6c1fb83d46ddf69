"""The definitions as Dagster and an engineer see them, run in this process."""

import re
import shutil
from pathlib import Path

import dagster as dg
import pytest

from tests.studies import InThisProcess, Study
from wearable_assets import build_definitions, read_table
from wearable_assets.engine import session
from wearable_assets.engine.progress import Progress
from wearable_assets.errors import InputError
from wearable_assets.pipeline import batches
from wearable_assets.pipeline.instance import open_instance, run_refresh
from wearable_assets.pipeline.jobs import QUIET, Jobs
from wearable_assets.store.folder import OutputFolder

VISITS = ["H001/visit1", "H002/visit1", "S001/week01"]
pytestmark = pytest.mark.filterwarnings("ignore::dagster.PreviewWarning")


@pytest.fixture
def workers(monkeypatch):
    workers = InThisProcess()
    monkeypatch.setattr(session, "start_workers", lambda *_: workers)
    return workers


@pytest.fixture
def instance(study, workers):
    with open_instance(OutputFolder.of(study.root)) as instance:
        yield instance


def refresh(study, instance):
    job = build_definitions(study.root).resolve_job_def("tiny_refresh")
    return job.execute_in_process(QUIET, instance, raise_on_error=False)


def materialize(defs, instance, tables=None, partition=None):
    selection = tables and [dg.AssetKey(table.split("/")) for table in tables]
    return defs.resolve_implicit_global_asset_job_def().execute_in_process(
        QUIET, instance, partition, raise_on_error=False, asset_selection=selection
    )


def shown(instance, table):
    keys = instance.get_dynamic_partitions("tiny_visits")
    partitions = dg.DynamicPartitionsDefinition(name="tiny_visits")
    status = instance.get_status_by_partition(dg.AssetKey(["tiny", table]), keys, partitions)
    return {key: value and value.value for key, value in status.items()}


def add_visit(study, key, like="H001/visit1"):
    shutil.copytree(study.root / "raw" / like, study.root / "raw" / key)


def test_every_warehouse_table_is_a_described_asset_upstream_of_the_report(refreshed_study):
    defs = build_definitions(refreshed_study.root)
    dg.Definitions.validate_loadable(defs)
    specs = {spec.key.path[1]: spec for spec in defs.resolve_all_asset_specs()}
    tables = {name for (name,) in refreshed_study.rows("SHOW TABLES")}
    assert tables <= specs.keys()
    assert all(spec.description and spec.key.path[0] == "every_method" for spec in specs.values())
    upstream, waiting = set(), ["reports"]
    while waiting:
        found = {dep.asset_key.path[1] for dep in specs[waiting.pop()].deps} - upstream
        upstream |= found
        waiting += found
    assert specs.keys() - upstream == {"reports", "release", "release_changes", "data_dictionary"}


def test_the_schedule_is_on_in_the_studys_zone_and_the_sensor_is_off(study):
    defs = build_definitions(study.root)
    schedule, sensor = defs.resolve_schedule_def("tiny_nightly"), defs.resolve_sensor_def("tiny_arrivals")
    assert (schedule.default_status.value, schedule.execution_timezone) == ("RUNNING", "Europe/London")
    assert sensor.default_status.value == "STOPPED"
    assert schedule.job_name == sensor.job_name == "tiny_refresh"


def test_a_range_holds_only_chosen_keys_and_at_most_fifty():
    order = [str(number) for number in range(120, 0, -1)]
    ranges = list(batches.stretches(order, set(order) - {"110", "109"}))
    assert [(keys[0], keys[-1]) for keys in ranges] == [("120", "111"), ("108", "59"), ("58", "9"), ("8", "1")]


def test_a_refresh_shows_each_visit_as_it_stands_and_reports_only_what_changed(study, instance, workers):
    assert refresh(study, instance).success
    assert shown(instance, "recordings") == dict.fromkeys(VISITS, "MATERIALIZED")
    assert workers.steps == {}

    add_visit(study, "A/late")
    study.append("subjects.csv", "A,healthy,control,,right,50,male\n")
    path = study.root / "raw/H002/visit1/left.gt3x"
    good = path.read_bytes()
    path.write_bytes(bytes(999))
    result = refresh(study, instance)
    assert "raw/H002/visit1/left.gt3x" in result.failure_data_for_node("tiny_refresh_study").error.message
    expected = dict.fromkeys([*VISITS, "A/late"], "MATERIALIZED")
    assert shown(instance, "recordings") == expected | {"H002/visit1": "FAILED"}
    assert workers.steps.keys() == {"A/late", "H002/visit1", "cohort"}
    assert study.status()["A/late"][0] == "warning"
    duplicates = dg.AssetCheckKey(dg.AssetKey(["tiny", "quality_checks"]), "duplicate_recording")
    assert "A/late" in instance.get_latest_asset_check_evaluation_record(duplicates).evaluation.description

    runs = instance.get_runs_count()
    refresh(study, instance)
    assert instance.get_runs_count() == runs + 1

    path.write_bytes(good)
    assert refresh(study, instance).success
    assert shown(instance, "recordings") == expected


def test_progress_goes_on_while_dagster_records_visits_that_are_done(study, workers, monkeypatch):
    class Counts(Progress):
        def begin(self, label, total):
            phases[label] = [0, total]

        def advance(self):
            [*phases.values()][-1][0] += 1

    phases, run = {}, Jobs.run

    def outrun(jobs, job, current, *arguments):
        if job == "visits":
            list(current.finished_visits(list(current.plan.visits)))
        run(jobs, job, current, *arguments)

    shutil.rmtree(study.output)
    monkeypatch.setattr(batches, "BATCH", 1)
    monkeypatch.setattr(Jobs, "run", outrun)
    with session.Session(study.root, None, progress=Counts()) as current:
        run_refresh(current)
    assert phases["Visits"] == [3, 3]
    assert phases["Batches left for Dagster to record"] == [2, 2]


def test_one_asset_of_one_visit_computes_only_what_it_needs_and_can_be_read_at_once(study, instance, workers):
    add_visit(study, "H001/visit2")
    instance.add_dynamic_partitions("tiny_visits", ["H001/visit2"])
    assert materialize(build_definitions(study.root), instance, ["tiny/calibration"], "H001/visit2").success
    assert workers.steps == {"H001/visit2": ["raw_samples", "calibration"]}
    assert read_table(study.root, "calibration", "H001", "visit2")["wrist"].to_list() == ["left", "right"]
    assert "H001/visit2" not in study.status()


def test_all_assets_in_one_run_end_with_every_visit_published(study, instance):
    add_visit(study, "H001/visit2")
    instance.add_dynamic_partitions("tiny_visits", VISITS)
    assert materialize(build_definitions(study.root), instance, partition=VISITS[0]).success
    assert "H001/visit2" in study.status()


def test_a_partition_that_is_no_visit_is_red(study, instance):
    instance.add_dynamic_partitions("tiny_visits", ["../etc"])
    result = materialize(build_definitions(study.root), instance, ["tiny/recordings"], "../etc")
    assert "no such visit" in result.failure_data_for_node("tiny_compute_visits").error.message


def test_the_sensor_asks_once_for_each_change_and_never_for_a_file_that_failed(study, instance):
    study.edit("study.toml", "settle_s = 0", "settle_s = 3600")
    study.refresh()
    sensor = build_definitions(study.root).resolve_sensor_def("tiny_arrivals")
    context = dg.build_sensor_context(instance)

    def tick():
        result = sensor(context)
        return getattr(result, "skip_message", "run")

    assert tick() == "Nothing has changed."
    path = study.root / "raw/H001/visit2/left.gt3x"
    path.parent.mkdir()
    path.write_bytes(bytes(999))
    assert "still being copied" in tick()
    study.edit("study.toml", "settle_s = 3600", "settle_s = 0")
    assert tick() == "run"
    assert "started already" in tick()
    study.refresh()
    assert study.status()["H001/visit2"][0] == "failed"
    assert tick() == "Nothing has changed."


def test_the_documented_example_serves_two_studies_and_an_asset_of_ones_own(study, instance, tmp_path):
    for name in ("ward", "clinic"):
        Study(shutil.copytree(study.root, tmp_path / name, symlinks=True)).edit("study.toml", "Tiny", name)
    [example] = re.findall(r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs/dagster.md").read_text(), re.S)
    module = {}
    exec(example.replace("/data/", f"{tmp_path}/"), module)
    dg.Definitions.validate_loadable(module["defs"])
    assert {spec.key.path[0] for spec in module["defs"].resolve_all_asset_specs()} == {"ward", "clinic", "low_use_list"}

    assert materialize(module["defs"], instance, ["ward/arm_use_summary", "low_use_list"]).success
    assert study.rows(f"SELECT subject_id FROM '{tmp_path}/low_use.parquet'") == [("S001",)]
    assert module["defs"].resolve_job_def("clinic_refresh").execute_in_process(QUIET, instance).success
    assert read_table(tmp_path / "clinic", "release")["study_name"].to_list() == ["clinic"]
    assert instance.get_dynamic_partitions("clinic_visits") == instance.get_dynamic_partitions("ward_visits") == VISITS


def test_read_table_equals_the_warehouse_and_names_what_is_wrong(refreshed_study):
    for table in ("visit_results", "biomarker_scores", "movements", "subjects", "unmatched_files"):
        assert (
            len(read_table(refreshed_study.root, table)) == refreshed_study.rows(f"SELECT count(*) FROM {table}")[0][0]
        )
    one = read_table(str(refreshed_study.root), "recordings", subject="S002", visit="week04")
    assert one["source_path"].to_list() == ["raw/S002/week04/left.gt3x", "raw/S002/week04/right.gt3x"]
    with pytest.raises(InputError, match="segments"):
        read_table(refreshed_study.root, "segmnts")
    with pytest.raises(InputError, match="no subject_id"):
        read_table(refreshed_study.root, "models", subject="S002")


def test_read_table_refuses_rows_made_under_other_settings_rather_than_leave_them_out(study):
    study.append("study.toml", "[signal]\nstill_sd_mg = 10\n")
    assert len(read_table(study.root, "recordings")) == 6
    with pytest.raises(InputError, match="calibration of H001/visit1 was made from other settings"):
        read_table(study.root, "calibration")
