"""Deleting someone from a Dagster instance."""

import json
import re
import sqlite3
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

import dagster as dg
import sqlalchemy as sql

from wearable_assets.engine.erasing import Who
from wearable_assets.pipeline.instance import is_whole

_FIGURE = "data:image/"  # a method's main figure shows subjects' data, and may print their ids
_OUR_NAMES = "refresh|visits|cohort|nightly|arrivals|watch|failures"


def erase_runs(instance: dg.DagsterInstance, who: Who, prefix: str | None = None) -> int:
    """Deletes the runs that name or may plot them, and counts these. The next refresh shows the others again.

    prefix: the study's, on an instance that it shares. Another study may have a subject with the same id.
    """
    spellings = "|".join(map(re.escape, {str(who), json.dumps(str(who))[1:-1]}))
    named = re.compile(rf"(?:(?<![^\W_])|(?<=\\n))(?:{spellings})(?![^\W_])")
    of_study = re.compile(rf'\["{prefix}", |\b{prefix}_({_OUR_NAMES})\b' if prefix else "")
    home = Path(instance.root_directory)
    shards = home / "history/runs"  # SQLite has a file for each run

    def tells(run: dg.DagsterRun) -> bool:
        if not of_study.search(described := dg.serialize_value(run)):
            return False
        if (shards / "index.db").exists() and not is_whole(shards / f"{run.run_id}.db"):
            remove_log(run.run_id)  # or Dagster could not delete the run
            return True
        texts = (described, *map(dg.serialize_value, instance.all_logs(run.run_id)))
        return any(named.search(text) or _FIGURE in text for text in texts)

    def remove_log(run_id: str) -> None:
        for path in shards.glob(f"{run_id}.db*"):
            path.unlink()

    runs = [run.run_id for run in instance.get_runs() if tells(run)]
    for run_id in runs:
        instance.delete_run(run_id)
        remove_log(run_id)
    # An asset caches its partitions' keys, and Dagster can't wipe a single partition.
    instance.wipe_assets(instance.get_asset_keys(prefix=[prefix] if prefix else None))
    _delete_rows(instance, who, lambda text: bool(named.search(text) and of_study.search(text)))
    for name in ("history/runs.db", "history/runs/index.db", "history/runs/.db", "schedules/schedules.db"):
        if (home / name).exists():
            with closing(sqlite3.connect(home / name, timeout=60, isolation_level=None)) as database:
                database.execute("VACUUM")  # deleted rows stay in the file until it is rebuilt
                database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    return len(runs)


def _delete_rows(instance: dg.DagsterInstance, who: Who, names_them: Callable[[str], bool]) -> None:
    """The rows that no function of Dagster deletes."""
    storages: Any = instance.run_storage, instance.event_log_storage, instance.schedule_storage
    runs, events, schedules = storages
    word = max(re.findall("[A-Za-z0-9]+", str(who)), key=len, default="")  # JSON spells it as we do
    for connect, name, columns in (
        (runs.connect, "bulk_actions", ["body"]),
        (events.index_connection, "event_logs", ["event"]),
        (lambda: events.run_connection(""), "event_logs", ["event"]),  # the events that belong to no run
        (events.index_connection, "asset_check_executions", ["asset_key", "evaluation_event", "partition"]),
        (events.index_connection, "dynamic_partitions", ["partitions_def_name", "partition"]),
        (schedules.connect, "job_ticks", ["tick_body"]),
    ):
        table = sql.table(name, *map(sql.column, ("id", *columns)))
        with connect() as connection:
            rows = connection.execute(table.select().where(sql.or_(*(table.c[c].contains(word) for c in columns))))
            for row_id in [row[0] for row in rows if names_them(" ".join(filter(None, row[1:])))]:
                connection.execute(table.delete().where(table.c.id == row_id))
