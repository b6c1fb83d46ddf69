"""Keeping Dagster's SQLite event log open for the length of a run.

Dagster makes a new engine for each statement, which compiles the SQL again and syncs the file as it closes. That is
most of what an event costs, and a visit has dozens.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from typing import Any

import dagster as dg
import sqlalchemy

BUSY_TIMEOUT_S = 60


@contextmanager
def kept_connections(instance: dg.DagsterInstance, run_id: str) -> Iterator[None]:
    """Nothing changes for an instance with another storage, such as Postgres."""
    storage: Any = instance.event_log_storage
    if not hasattr(storage, "conn_string_for_shard"):
        yield
        return
    as_dagster_does = storage.run_connection
    with ExitStack() as stack:

        @cache
        def engine(shard: str) -> sqlalchemy.Engine:
            with as_dagster_does(shard):  # it creates the tables
                made = sqlalchemy.create_engine(
                    storage.conn_string_for_shard(shard), connect_args={"timeout": BUSY_TIMEOUT_S}
                )
            # With a write-ahead log, a power cut can then lose the last events but not damage the file.
            sqlalchemy.event.listen(made, "connect", lambda file, _: file.execute("PRAGMA synchronous = NORMAL"))
            stack.callback(made.dispose)
            return made

        def run_connection(of_run: str) -> AbstractContextManager[sqlalchemy.Connection]:
            return engine(of_run).begin() if of_run == run_id else as_dagster_does(of_run)

        def has_table(name: str) -> bool:
            return sqlalchemy.inspect(engine("index")).has_table(name)

        # These hide the class's own methods until the block ends.
        storage.run_connection, storage.has_table = run_connection, cache(has_table)
        storage.index_connection = lambda: engine("index").begin()
        try:
            yield
        finally:
            del storage.run_connection, storage.has_table, storage.index_connection
