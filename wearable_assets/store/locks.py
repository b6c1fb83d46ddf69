"""Database locks: copies of a release that stand alone and are never pruned."""

import re
import shutil
from pathlib import Path

import duckdb

from wearable_assets.errors import InputError
from wearable_assets.store import database, models
from wearable_assets.store.atomic import aside, sync
from wearable_assets.store.dataset import identifier
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.releases import Release, release_file
from wearable_assets.store.sweep import remove


def lock_folder(output: OutputFolder, name: str) -> Path:
    """Where a new lock of this name would lie."""
    if not re.fullmatch(r"\w[\w.-]{0,99}", name):
        raise InputError(f'"{name}" can\'t name a lock. Use letters, digits, dots, hyphens and underscores.')
    if (output.locks / name).exists():
        raise InputError(f"The lock {output.locks / name} exists, and a lock is never replaced. Choose another name.")
    return output.locks / name


def write_lock(output: OutputFolder, release: Release, target: Path, settings_json: str, study_toml: Path) -> None:
    """The caller holds the mutex, and has seen that the report and the settings are those of the release."""
    folder = aside(target)
    try:
        shutil.copytree(output.reports, folder / "reports")
        for file in models.history(output):
            file.write(folder / "models" / f"{file.model.method}-{file.model.model_id}.json")
        (folder / "settings.json").write_text(settings_json + "\n", encoding="utf-8")
        if study_toml.exists():
            shutil.copyfile(study_toml, folder / "study.toml")
        _without_views(shutil.copyfile(release_file(output, release.release_id), folder / "warehouse.duckdb"))
        for path in folder.rglob("*"):
            sync(path)
            if path.is_file():
                path.chmod(0o444)
        folder.rename(target)
        sync(output.locks)
    finally:
        remove(folder)


def _without_views(path: Path) -> None:
    """A view reads files that later refreshes replace. The samples are left out, and other views become tables."""
    with database.editing(path) as connection:
        views = dict(connection.sql("SELECT view_name, comment FROM duckdb_views() WHERE NOT internal").fetchall())
        connection.execute("DROP VIEW raw_samples" if views.pop("raw_samples", None) else "DROP TABLE raw_samples")
        connection.execute("DELETE FROM data_dictionary WHERE table_name = 'raw_samples'")
        for name, description in views.items():
            table = identifier(name)
            connection.execute(f"CREATE TABLE view_copy AS FROM {table}")
            connection.execute(f"DROP VIEW {table}")
            connection.execute(f"ALTER TABLE view_copy RENAME TO {table}")
            columns = "SELECT column_name, description FROM data_dictionary WHERE table_name = ?"
            database.describe(connection, "TABLE", name, description, connection.sql(columns, params=[name]).fetchall())


def locks_holding(output: OutputFolder, subject_id: str, visit_id: str | None) -> list[Path]:
    held = """
        WITH keys AS (
            SELECT subject_id || '/' AS key FROM subjects
            UNION SELECT subject_id || '/' || visit_id || '/' FROM visits
            UNION SELECT name || '/' FROM release_changes
            UNION SELECT unnest(trained_on) || '/' FROM models
        )
        SELECT key FROM keys WHERE starts_with(key, $1)
    """
    in_trail = "UNION SELECT subject_id FROM audit_trail WHERE starts_with(concat(subject_id, '/', visit_id, '/'), $1)"
    prefix = f"{subject_id}/{visit_id}/" if visit_id else f"{subject_id}/"
    found = []
    for path in sorted(output.locks.glob("[!.]*/warehouse.duckdb")):
        with duckdb.connect(str(path), read_only=True) as lock:
            has_trail = lock.sql(
                "FROM duckdb_columns() WHERE table_name = 'audit_trail' AND column_name = 'refreshed_by'"
            )
            if lock.sql(held + in_trail * bool(has_trail.fetchall()), params=[prefix]).fetchall():
                found.append(path.parent)
    return found
