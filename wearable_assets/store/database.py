"""DuckDB connections, and datasets as their views and tables."""

import shutil
import tempfile
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from wearable_assets.store.atomic import aside
from wearable_assets.store.dataset import Dataset, identifier, literal


def connect(timezone: str, scratch: Path) -> duckdb.DuckDBPyConnection:
    """An in-memory database that spills to `scratch`, downloads nothing, and ignores the computer's time zone."""
    connection = duckdb.connect(config={"temp_directory": str(scratch), "autoinstall_known_extensions": False})
    connection.execute(f"SET TimeZone = {literal(timezone)}")
    connection.execute("SET enable_progress_bar = false")
    return connection


@contextmanager
def editing(path: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection to a database file that nobody else has yet, and that DuckDB 1.x will open too."""
    if "?" in str(path):  # DuckDB takes the rest for a URL's query, and would put its log outside the folder
        with tempfile.TemporaryDirectory(prefix="wearable-") as folder:
            plain = Path(folder) / "edited.duckdb"
            if path.exists():
                shutil.move(path, plain)
            with editing(plain) as connection:
                yield connection
            shutil.move(plain, path)
        return
    with connect("UTC", aside(path)) as connection:
        # An unfinished file is thrown away, so it needs no log.
        connection.execute(
            f"ATTACH {literal(str(path))} AS edited (STORAGE_VERSION 'v1.0.0', RECOVERY_MODE no_wal_writes)"
        )
        connection.execute("USE edited")
        yield connection
        connection.execute("CHECKPOINT edited")  # unlike the one on detaching, this one reports a full disk


def create(connection: duckdb.DuckDBPyConnection, dataset: Dataset, *, as_view: bool) -> str:
    """Creates the dataset under its name, and returns its kind. One with no rows is always a table."""
    name, select = identifier(dataset.table.name), dataset.select()
    if select is None:
        connection.register("no_rows", dataset.table.empty().to_arrow())
        connection.execute(f"CREATE OR REPLACE TABLE {name} AS SELECT * FROM no_rows")
        connection.unregister("no_rows")
        return "TABLE"
    kind = "VIEW" if as_view else "TABLE"
    connection.execute(f"CREATE OR REPLACE {kind} {name} AS {select}")
    return kind


def drop_all_but(connection: duckdb.DuckDBPyConnection, kept: Container[str]) -> None:
    """Their room in the file is free for what is written next."""
    listing = "SELECT table_name, table_type FROM information_schema.tables WHERE table_catalog = current_database()"
    for name, kind in connection.sql(listing).fetchall():
        if name not in kept:
            connection.execute(f"DROP {'VIEW' if kind == 'VIEW' else 'TABLE'} {identifier(name)}")
    connection.execute("CHECKPOINT")


def describe(
    connection: duckdb.DuckDBPyConnection, kind: str, name: str, text: str, columns: Iterable[tuple[str, str]]
) -> None:
    """Puts a comment on a table or a view, and on each of its columns."""
    comments = [f"COMMENT ON COLUMN {identifier(name)}.{identifier(own)} IS {literal(says)}" for own, says in columns]
    connection.execute(";".join([f"COMMENT ON {kind} {identifier(name)} IS {literal(text)}", *comments]))


def column_types(connection: duckdb.DuckDBPyConnection, dataset: Dataset) -> list[str]:
    select = dataset.only(dataset.parts[:1]).select()
    rows = connection.sql(select) if select else connection.from_arrow(dataset.table.empty().to_arrow())
    return list(map(str, rows.types))


def first_lines(error: Exception) -> str:
    """DuckDB's message without the excerpt of the query."""
    return " ".join(str(error).split("\n\n")[0].split())
