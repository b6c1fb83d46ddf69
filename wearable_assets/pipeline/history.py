"""Deleting someone from the study's own Dagster instance, under whatever names the study has had."""

import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import dagster as dg

from wearable_assets.engine.erasing import Who
from wearable_assets.pipeline.instance import is_whole
from wearable_assets.store.sweep import remove

_FIGURE = "data:image/png"  # a method's main figure shows subjects' data, and may print their ids
# Rows that no function of Dagster deletes: the database, the table, and the column that may name someone.
_LEFT_BEHIND = (
    ("history/runs.db", "bulk_actions", "body"),
    ("history/runs/index.db", "event_logs", "event"),
    ("history/runs/index.db", "asset_check_executions", "evaluation_event"),
    ("history/runs/index.db", "asset_check_executions", "partition"),
    ("history/runs/index.db", "dynamic_partitions", "partition"),
    ("history/runs/.db", "event_logs", "event"),  # the events that belong to no run
    ("schedules/schedules.db", "job_ticks", "tick_body"),
)


def erase_runs(instance: dg.DagsterInstance, home: Path, who: Who) -> int:
    """Deletes the runs that name or may plot them, and counts these. The next refresh shows the others again."""
    spellings = "|".join(map(re.escape, {str(who), json.dumps(str(who))[1:-1]}))
    named = re.compile(rf"(?:(?<![^\W_])|(?<=\\n))(?:{spellings})(?![^\W_])")
    shards = home / "history/runs"

    def tells(run: dg.DagsterRun) -> bool:
        if not is_whole(shards / f"{run.run_id}.db"):
            return True
        texts = (dg.serialize_value(run), *map(dg.serialize_value, instance.all_logs(run.run_id)))
        return any(named.search(text) or _FIGURE in text for text in texts)

    runs = [run.run_id for run in instance.get_runs() if tells(run)]
    for run_id in runs:
        for path in shards.glob(f"{run_id}.db*"):
            remove(path)
        instance.delete_run(run_id)
    # An asset caches its partitions' keys, and Dagster can't wipe a single partition.
    instance.wipe_assets(instance.get_asset_keys())
    for name, table, column in _LEFT_BEHIND:
        if (home / name).exists():
            with closing(sqlite3.connect(home / name, timeout=60, isolation_level=None)) as database:
                database.create_function("names_them", 1, lambda text: bool(text and named.search(text)))
                database.execute(f'DELETE FROM {table} WHERE names_them("{column}")')
    for name in {name for name, _, _ in _LEFT_BEHIND if (home / name).exists()}:
        with closing(sqlite3.connect(home / name, timeout=60, isolation_level=None)) as database:
            database.execute("VACUUM")  # deleted rows stay in the file until it is rebuilt
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    return len(runs)
