"""A program that was written against a release keeps working. Names may be added, and none may go."""

import json
import shutil
import tomllib

from tests.cli.in_process import wearable
from tests.fixtures import surface
from wearable_assets import build_definitions


def lost(promised, present):
    assert promised
    return sorted(set(promised) - set(present))


def test_every_command_and_function_takes_its_old_arguments_and_demands_no_new_one(recorded):
    promised, present = recorded.surface["calls"], surface.calls()
    assert lost(promised, present) == []
    for name, call in promised.items():
        assert lost(call["accepts"], present[name]["accepts"]) == [], name
        assert set(present[name]["demands"]) <= set(call["demands"]), name


def test_inspect_prints_every_old_key(recorded, tmp_path, capsys):
    recorded.unpack(tmp_path, raw_files=True)
    result = wearable(capsys, "inspect", tmp_path / "raw/H001/visit1/left.gt3x", "--json")
    assert lost(recorded.surface["inspect"], json.loads(result.out)) == []


def test_every_old_setting_is_accepted(recorded, tmp_path):
    settings = shutil.copy(recorded.folder / "every_setting.toml", tmp_path / "study.toml")
    prefix = tomllib.loads(settings.read_text())["key_prefix"]
    assert build_definitions(tmp_path).resolve_job_def(f"{prefix}_refresh")


def test_every_column_keeps_its_type_and_every_metric_and_feature_its_name(recorded, upgraded):
    assert lost(recorded.surface["warehouse"], surface.warehouse_names(upgraded.warehouse)) == []


def test_dagster_keeps_its_assets_partitions_jobs_schedule_and_sensor(recorded, upgraded):
    tables = [name for (name,) in upgraded.rows("SELECT DISTINCT table_name FROM data_dictionary")]
    assert lost(recorded.surface["dagster"], surface.dagster_names(upgraded.root, tables)) == []
