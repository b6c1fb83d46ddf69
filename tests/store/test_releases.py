import json
import shutil
import stat

import duckdb
import pytest

from tests.studies import assert_same_tables, tiny_study
from wearable_assets.errors import InputError
from wearable_assets.store import releases
from wearable_assets.store.folder import OutputFolder, visit_slug
from wearable_assets.study.visit import VisitKey

CONTRACT = {
    "release": "release_id created_at version settings",
    "subjects": "subject_id cohort condition affected_side dominant_side age sex site",
    "visits": "subject_id visit_id week start_time end_time timezone arat fma_ue mrs gad7",
    "visit_status": "subject_id visit_id status message computed_at",
    "unmatched_files": "path reason",
    "models": "model_id method created_at",
    "method_status": "method status message",
    "recordings": "subject_id visit_id wrist source_path sha256 format sample_rate_hz samples clock_known",
    "raw_samples": "subject_id visit_id wrist time x y z temperature_c filled",
    "movements": "subject_id visit_id wrist start_time duration_s",
    "segments": "subject_id visit_id wrist start_time direction segment_set duration_s distance_m peak_velocity_m_s",
    "segment_features": "subject_id visit_id wrist half feature value",
    "biomarker_scores": "subject_id visit_id wrist score basis model_id",
    "asymmetry_windows": "subject_id visit_id end_time window_min statistic samples moving_share",
    "threshold_groups": "model_id window_min group_id threshold",
    "alarms": "subject_id visit_id time window_min weaker_side model_id",
    "arm_index": "subject_id visit_id start_time s_xy_deg s_yz_deg s_zx_deg",
    "arm_use_summary": "subject_id visit_id use_ratio magnitude_ratio bilateral_magnitude jerk_asymmetry",
    "actigraphy_epochs": "subject_id visit_id wrist time enmo_mg angle_z_deg valid",
    "sleep_nights": "subject_id visit_id wrist night onset wake sleep_h valid",
    "validation_metrics": "method cohort metric subgroup operating_point model_id value ci_low ci_high n paper_value",
}
COLUMNS = "SELECT table_name, column_name, data_type, comment FROM duckdb_columns() WHERE NOT internal"


@pytest.mark.parametrize("table", CONTRACT)
def test_the_core_tables_have_their_columns_with_the_ids_first(refreshed_study, table):
    columns = [row[0] for row in refreshed_study.rows(f"DESCRIBE {table}")]
    promised = CONTRACT[table].split()
    ids = [name for name in promised if name in ("subject_id", "visit_id", "wrist")]
    assert set(promised) <= set(columns)
    assert columns[: len(ids)] == ids
    assert table == "unmatched_files" or refreshed_study.rows(f"SELECT 1 FROM {table} LIMIT 1")


def test_every_table_and_column_has_a_comment_and_is_in_the_dictionary(refreshed_study):
    columns = refreshed_study.rows(COLUMNS)
    assert [row for row in columns if not row[3]] == []
    assert refreshed_study.rows("SELECT table_name FROM duckdb_tables() WHERE coalesce(comment, '') = ''") == []
    dictionary = refreshed_study.rows("SELECT table_name, column_name, data_type, description FROM data_dictionary")
    assert sorted(dictionary) == sorted(columns)
    assert refreshed_study.rows("SELECT view_name FROM duckdb_views() WHERE NOT internal") == [("raw_samples",)]


def test_a_table_has_the_same_types_empty_as_full(refreshed_study, study):
    assert sorted(row[:3] for row in study.rows(COLUMNS)) == sorted(row[:3] for row in refreshed_study.rows(COLUMNS))


def test_the_warehouse_is_a_relative_link_to_a_read_only_file_that_attaches_anywhere(study):
    assert not study.warehouse.readlink().is_absolute()
    assert stat.S_IMODE(study.warehouse.stat().st_mode) == 0o444
    with duckdb.connect() as own:
        own.execute(f"ATTACH '{study.warehouse}' AS other (READ_ONLY)")
        assert own.sql("SELECT count(DISTINCT subject_id) FROM other.raw_samples").fetchall() == [(3,)]


def test_three_releases_are_kept_with_the_files_that_their_views_read(study):
    first, samples = study.warehouse.resolve(), study.rows("SELECT count(*) FROM raw_samples")
    path = study.root / "raw/H001/visit1/left.gt3x"
    for number in range(1, 4):
        with duckdb.connect(str(first), read_only=True) as old:
            assert old.sql("SELECT count(*) FROM raw_samples").fetchall() == samples
        path.write_bytes(path.read_bytes()[: -20_000 * number])
        study.publish()
    assert not first.exists()
    assert len(list(study.output.glob("releases/*.duckdb"))) == 3
    assert len(list(study.output.glob("visits/H001*/raw_samples-*"))) == 3


@pytest.mark.slow
def test_large_tables_can_stay_views_with_the_same_rows(refreshed_study, tmp_path):
    copy = type(refreshed_study)(shutil.copytree(refreshed_study.root, tmp_path / "study", symlinks=True))
    copy.append("study.toml", "large_tables_as_views = true\n")
    assert copy.publish() == {}
    views = {name for (name,) in copy.rows("SELECT view_name FROM duckdb_views() WHERE NOT internal")}
    assert {"raw_samples", "segments", "actigraphy_epochs", "asymmetry_windows"} <= views
    total = "SELECT count(*), max(distance_m) FROM segments"
    assert copy.rows(total) == refreshed_study.rows(total)


def test_a_newer_format_and_a_foreign_folder_are_refused(tmp_path):
    (tmp_path / "reports").mkdir()
    with pytest.raises(InputError, match="not an output folder of ours"):
        OutputFolder.of(tmp_path, tmp_path)
    (tmp_path / "format.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match=r"format version 2.*Upgrade"):
        OutputFolder.of(tmp_path, tmp_path)


def test_ids_never_become_paths():
    keys = [
        VisitKey(*ids) for ids in [("..", "x"), ("a b", "x"), ("a_b", "x"), ("A b", "x"), ("a", "b_x"), ("<é>", "*")]
    ]
    slugs = [visit_slug(key).lower() for key in keys]
    assert len(set(slugs)) == len(keys)
    assert all(slug.replace("_", "").replace("-", "").isalnum() and slug.isascii() for slug in slugs)


def test_a_release_grows_from_the_last_when_visits_are_added_and_begins_anew_when_one_goes(tmp_path, monkeypatch):
    study, fresh = (tiny_study(tmp_path / name, hours=0.1) for name in ("grown", "fresh"))
    fresh.publish()
    late = (study.root / "raw/H001").rename(tmp_path / "late")
    study.publish()
    bases, write = [], releases.write_database
    monkeypatch.setattr(releases, "write_database", lambda *given: (bases.append(given[3:4]), write(*given)))

    first = study.warehouse.resolve()
    late.rename(study.root / "raw/H001")
    study.publish()
    assert_same_tables(study.tables(), fresh.tables())
    assert [row for row in study.rows(COLUMNS) if not row[3]] == []

    (study.root / "exclusions.csv").write_text("subject_id,reason\nH002,asked\n")
    study.publish()
    assert study.rows("SELECT DISTINCT subject_id FROM activity_counts ORDER BY 1") == [("H001",), ("S001",)]
    assert bases == [(first,), ()]
