"""DuckDB connections, and datasets as their views and tables."""

from pathlib import Path

import duckdb

from wearable_assets.store.dataset import Dataset, identifier, literal


def connect(timezone: str, scratch: Path) -> duckdb.DuckDBPyConnection:
    """An in-memory database that spills to `scratch`, downloads nothing, and ignores the computer's time zone."""
    connection = duckdb.connect(config={"temp_directory": str(scratch), "autoinstall_known_extensions": False})
    connection.execute(f"SET TimeZone = {literal(timezone)}")
    connection.execute("SET enable_progress_bar = false")
    return connection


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


def column_types(connection: duckdb.DuckDBPyConnection, dataset: Dataset) -> list[str]:
    select = dataset.only(dataset.parts[:1]).select()
    rows = connection.sql(select) if select else connection.from_arrow(dataset.table.empty().to_arrow())
    return list(map(str, rows.types))


def first_lines(error: Exception) -> str:
    """DuckDB's message without the excerpt of the query."""
    return " ".join(str(error).split("\n\n")[0].split())
