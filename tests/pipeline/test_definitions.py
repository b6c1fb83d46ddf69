"""The definitions: their graph, their triggers, and their place among other people's."""

import re
import shutil
from pathlib import Path

import dagster as dg
import pytest

from tests.pipeline.seeing import VISITS, add_visit, events
from tests.studies import Study
from wearable_assets import build_definitions, read_table
from wearable_assets.errors import InputError
from wearable_assets.pipeline.in_process import QUIET

pytestmark = pytest.mark.filterwarnings("ignore::dagster.PreviewWarning")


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
    assert specs.keys() - upstream == {"reports", "release", "release_changes", "audit_trail", "data_dictionary"}
    readers = {name for name, spec in specs.items() if "arm_scores" in {dep.asset_key.path[1] for dep in spec.deps}}
    assert "arm_score_model" in readers
    assert "recovery_model" not in readers


def test_the_schedule_is_on_in_the_studys_zone_and_the_sensor_that_refreshes_is_off(study):
    defs = build_definitions(study.root)
    schedule, sensor = defs.resolve_schedule_def("tiny_nightly"), defs.resolve_sensor_def("tiny_arrivals")
    assert (schedule.default_status.value, schedule.execution_timezone) == ("RUNNING", "Europe/London")
    assert sensor.default_status.value == "STOPPED"
    assert defs.resolve_sensor_def("tiny_watch").default_status.value == "RUNNING"
    assert schedule.job_name == sensor.job_name == "tiny_refresh"


@pytest.mark.slow
def test_the_jobs_of_the_visits_and_the_cohort_take_the_resources_config(study, blank):
    defs, config = build_definitions(study.root), QUIET | {"resources": {"tiny_session": {"config": {"workers": 1}}}}
    blank.tick()
    visits = defs.resolve_job_def("tiny_visits").execute_in_process(config, blank.instance, VISITS[0])
    assert {name.split()[1] for name in events(visits, computed=True)} == {VISITS[0]}
    cohort = defs.resolve_job_def("tiny_cohort").execute_in_process(config, blank.instance)
    assert {"subjects", "arm_use_summary", "visit_results", "warehouse", "reports"} <= set(
        events(cohort, computed=True)
    )
    assert blank.not_fresh() == set()


@pytest.mark.slow
def test_observing_the_sources_adds_partitions_and_agrees_with_a_refresh(study, shown):
    add_visit(study, "H001/visit2")
    assert shown.materialize("clinical-tables", "raw-folder").success
    assert shown.colours("raw_samples")["H001/visit2"] == "MISSING"
    assert "warehouse" in shown.not_fresh()
    shutil.rmtree(study.root / "raw/H001/visit2")
    assert shown.materialize("clinical-tables", "raw-folder").success
    assert "warehouse" not in shown.not_fresh()


def test_the_sensor_asks_once_for_each_change_and_never_for_a_file_that_failed(study, blank):
    study.edit("study.toml", "settle_s = 0", "settle_s = 3600")
    study.refresh()
    sensor = build_definitions(study.root).resolve_sensor_def("tiny_arrivals")
    context = dg.build_sensor_context(blank.instance)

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


def test_the_documented_example_serves_two_studies_and_an_asset_of_ones_own(study, blank, tmp_path):
    for name in ("ward", "clinic"):
        Study(shutil.copytree(study.root, tmp_path / name, symlinks=True)).edit("study.toml", "Tiny", name)
    [example] = re.findall(r"```python\n(.*?)```", (Path(__file__).parents[2] / "docs/dagster.md").read_text(), re.S)
    module = {}
    exec(example.replace("/data/", f"{tmp_path}/"), module)
    dg.Definitions.validate_loadable(module["defs"])
    assert {spec.key.path[0] for spec in module["defs"].resolve_all_asset_specs()} == {"ward", "clinic", "low_use_list"}

    instance, chosen = blank.instance, [dg.AssetKey(["ward", "arm_use_summary"]), dg.AssetKey("low_use_list")]
    job = module["defs"].resolve_implicit_global_asset_job_def()
    assert job.execute_in_process(QUIET, instance, asset_selection=chosen).success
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
