"""What a release stored opens whole in every later one, even when the device files are gone."""

import json
import shutil

import dagster as dg
import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.cli.in_process import wearable
from tests.processes import commands
from wearable_assets import read_table
from wearable_assets.errors import InputError

VISITS = ["H001/visit1", "PS001/wear1", "S001/week01", "WS001/day1"]
SAMPLES = 3 * 2 * 6 * 60 * 30 + 60 * 3600  # three visits of both wrists for 6 minutes at 30 Hz, and 60 hours at 1 Hz
LATE = ["PS001", "S001"]
LOCK = "output/locks/interim"
# The tables with each model's results: what tells their rows apart within a visit, and the scores.
SCORES = {
    "alarms": (["time"], ["statistic", "weaker_side"]),
    "stroke_alarm_summary": ([], ["tests", "alarms"]),
    "arm_score_windows": (["start_time"], ["s_xy_deg", "score_published", "score_fitted", "score_svm"]),
    "biomarker_scores": (["wrist"], ["score", "score_odd", "score_even"]),
    "outcome_predictions": (["target", "feature_group"], ["probability"]),
}


def table_in(warehouse, name):
    with duckdb.connect(str(warehouse.resolve()), read_only=True) as database:
        database.execute("SET TimeZone = 'UTC'")
        return database.table(name).pl()


def stored_samples(study):
    """Straight from the release's files. Its warehouse has a view of them, which a folder that was moved loses."""
    return pl.read_parquet(sorted(study.output.glob("visits/*/raw_samples-*.parquet")))


def assert_holds(today, then):
    assert len(then)
    assert_frame_equal(today.select(then.columns), then, check_row_order=False)


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_same_scores(recorded, study, name):
    within_visit, scores = SCORES[name]
    keys = ["subject_id", "visit_id", "model_id", *within_visit]
    today = table_in(study.warehouse, name).select(*keys, *scores)
    then = pl.read_csv(recorded.folder / "scores" / f"{name}.csv", schema_overrides=today.schema)
    then = then.select(today.columns).drop_nulls(scores[0])
    assert then.join(pl.DataFrame({"subject_id": LATE}), "subject_id").height
    assert_frame_equal(today.join(then, keys, "semi").sort(keys), then.sort(keys), rel_tol=1e-6, abs_tol=1e-9)


def test_the_warehouse_answers_before_any_refresh(untouched, capsys):
    result = wearable(capsys, "query", untouched.root, "SELECT sum(samples) AS n FROM recordings", "--format", "json")
    assert json.loads(result.out) == [{"n": SAMPLES}]


def test_read_table_gives_what_the_release_stored_before_any_refresh(untouched):
    assert len(stored_samples(untouched)) == SAMPLES
    assert_holds(read_table(untouched.root, "raw_samples"), stored_samples(untouched))
    for name in ("recordings", "activity_counts", "segments", "biomarker_scores"):
        assert_holds(read_table(untouched.root, name), table_in(untouched.warehouse, name))


def test_a_table_that_the_release_lacked_is_not_read_as_empty(untouched):
    with pytest.raises(InputError, match="Run `wearable refresh` first"):
        read_table(untouched.root, "wear_periods")


def test_a_model_exports_as_the_same_model(recorded, untouched, tmp_path, capsys):
    assert wearable(capsys, "export-model", untouched.root, "recovery", tmp_path / "again.json").status == 0
    then = json.loads((recorded.folder / "models/recovery.json").read_bytes())
    today = json.loads((tmp_path / "again.json").read_bytes())
    assert today["model_id"] == then["model_id"]


def test_a_refresh_keeps_every_visit_and_sample_and_follows_the_old_release(untouched, upgraded):
    assert upgraded.failures == []
    assert {key: status for key, (status, _) in upgraded.status().items()} == dict.fromkeys(VISITS, "missing")
    assert upgraded.rows("SELECT previous_release_id FROM release") == untouched.rows("SELECT release_id FROM release")
    assert_holds(table_in(upgraded.warehouse, "raw_samples"), stored_samples(untouched))
    assert_holds(table_in(upgraded.warehouse, "recordings"), table_in(untouched.warehouse, "recordings"))


def test_the_exported_models_keep_their_ids(recorded, upgraded):
    exported = {path.stem: json.loads(path.read_bytes())["model_id"] for path in recorded.folder.glob("models/*")}
    assert exported.keys() == {"stroke_alarm", "recovery", "arm_score", "outcomes"}
    assert dict(upgraded.rows("SELECT method, model_id FROM models WHERE is_current AND is_frozen")) == exported


@pytest.mark.parametrize("name", SCORES)
def test_an_exported_model_gives_the_scores_that_it_gave(recorded, upgraded, name):
    assert_same_scores(recorded, upgraded, name)


def test_a_lock_outlasts_a_refresh_and_opens_anywhere(untouched, upgraded, tmp_path):
    assert files_in(upgraded.root / LOCK) == files_in(untouched.root / LOCK)
    copy = shutil.copytree(upgraded.root / LOCK, tmp_path / "copy")
    for name in SCORES:
        assert_frame_equal(table_in(copy / "warehouse.duckdb", name), table_in(untouched.warehouse, name))


def test_a_study_with_the_exported_models_can_be_locked_again(upgraded, capsys, tmp_path):
    study = type(upgraded)(shutil.copytree(upgraded.root, tmp_path / "study", symlinks=True))
    assert wearable(capsys, "lock", study.root, "later").status == 0


@pytest.mark.slow
@pytest.mark.parametrize("raw_files", [True, False])
def test_the_command_refreshes_an_old_folder_and_dagster_keeps_its_history(recorded, untouched, tmp_path, raw_files):
    def history():
        with dg.DagsterInstance.from_config(str(study.output / "dagster")) as instance:
            runs = {run.run_id: len(instance.all_logs(run.run_id)) for run in instance.get_runs()}
            return runs, sorted(instance.get_dynamic_partitions("kept_visits"))

    study = recorded.unpack(tmp_path, raw_files=raw_files)
    old_runs, _ = history()
    study.edit("study.toml", '["early"]', '["early", "late"]')
    result = commands.wearable("refresh", study.root, "--workers", 1)
    assert result.returncode == 0, result.stderr

    runs, partitions = history()
    assert old_runs
    assert old_runs.items() < runs.items()
    assert partitions == VISITS
    assert_holds(read_table(study.root, "raw_samples"), stored_samples(untouched))
    for name in SCORES:
        assert_same_scores(recorded, study, name)


def test_a_refresh_finds_wear_and_each_sensors_precision_in_the_stored_samples(upgraded):
    [(wrists, wear_h)] = upgraded.rows("SELECT count(*), sum(wear_h) FROM wear_summary")
    assert (wrists, wear_h) == (7, pytest.approx(6 * 0.1 + 60 - 2, abs=0.04))  # one watch was simulated 2 hours off
    steps_mg = upgraded.rows("SELECT resolution_mg FROM recordings WHERE format = 'gt3x'")
    assert steps_mg == [pytest.approx((1000 / 256,), rel=0.01)] * 6
