"""Deleting someone from the study's own Dagster instance."""

import json
import re
import sqlite3
from contextlib import closing

import dagster as dg

from wearable_assets.engine.erasing import Who
from wearable_assets.pipeline.instance import open_instance
from wearable_assets.pipeline.naming import Names
from wearable_assets.store.folder import OutputFolder

_FIGURE = "data:image/png"  # a method's main figure shows subjects' data, and may print their ids


def erase_runs(output: OutputFolder, names: Names, who: Who) -> int:
    """Deletes the runs that name or may plot them, and counts these. The next refresh shows the others again."""
    if not output.dagster.exists():
        return 0
    spelled = json.dumps(str(who))[1:-1] + ("" if who.visit_id else "/")
    named = re.compile(rf"(?:(?<!\w)|(?<=\\n)){re.escape(spelled)}" + (r"(?!\w)" if who.visit_id else ""))
    with open_instance(output) as instance:
        runs = [
            run.run_id
            for run in instance.get_runs()
            if named.search(json.dumps(dict(run.tags)))
            or any(
                named.search(text) or _FIGURE in text for text in map(dg.serialize_value, instance.all_logs(run.run_id))
            )
        ]
        for run_id in runs:
            instance.delete_run(run_id)
        for key in filter(who.owns, instance.get_dynamic_partitions(str(names.partitions.name))):
            instance.delete_dynamic_partition(str(names.partitions.name), key)
        # An asset caches its partitions' keys, and Dagster can't wipe a single partition.
        instance.wipe_assets(instance.get_asset_keys(prefix=[names.prefix]))
    for path in output.dagster.glob("history/**/*.db"):
        with closing(sqlite3.connect(path, timeout=60, isolation_level=None)) as database:
            if path.stem == "index":  # check results and backfills outlive their runs, and no function deletes them
                database.executemany(
                    "DELETE FROM asset_check_executions WHERE run_id = ?", [(run_id,) for run_id in runs]
                )
            elif path.stem == "runs":
                backfills = database.execute("SELECT id, body FROM bulk_actions").fetchall()
                database.executemany(
                    "DELETE FROM bulk_actions WHERE id = ?", [(i,) for i, body in backfills if named.search(body)]
                )
            elif path.stem not in runs:
                continue
            database.execute("VACUUM")  # deleted rows stay in the file until it is rebuilt
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    return len(runs)
