"""`wearable query`."""

import json
import math
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from wearable_assets.cli.terminal import aligned, tell
from wearable_assets.errors import InputError
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.plain_rows import Row, as_text, batches, csv_lines, plain_rows
from wearable_assets.store.releases import open_warehouse
from wearable_assets.store.sql_text import explained, is_one_select, without_semicolons

TABLE_ROWS = 10_000


def query(study: Path, output: Path | None, sql: str, form: str) -> None:
    try:
        with open_warehouse(OutputFolder.of(study, output)) as warehouse:
            if not is_one_select(sql):
                raise InputError("The query must be one SELECT, because the warehouse is read-only.")
            warehouse.execute("SET python_enable_replacements = false")  # or `FROM study` would find our variable
            [(simulated,)] = warehouse.sql("SELECT simulated FROM release").fetchall()
            result = batches(warehouse.sql(without_semicolons(sql)))
            {"table": _table, "csv": _csv, "json": _json}[form](result.schema, plain_rows(result))
    except (duckdb.Error, pa.ArrowException) as error:
        raise InputError(explained(error)) from None
    except OverflowError:
        raise InputError("The answer holds a date outside the years 1 to 9999. Cast it to VARCHAR.") from None
    if simulated:
        tell("This study's data is simulated.")


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _table(schema: pa.Schema, rows: Iterator[Row]) -> None:
    shown = [
        [as_text(float(f"{v:.6g}") if isinstance(v, float) and abs(v) < 1e6 else v) for v in row]
        for row in islice(rows, TABLE_ROWS)
    ]
    numeric = [pa.types.is_integer(t) or pa.types.is_floating(t) or pa.types.is_decimal(t) for t in schema.types]
    print(*aligned(schema.names, shown, numeric), sep="\n")
    if next(rows, None) is not None:
        tell(f"Only the first {TABLE_ROWS:,} rows are shown. --format csv or json gives them all.")


def _csv(schema: pa.Schema, rows: Iterator[Row]) -> None:
    for line in csv_lines(schema.names, rows):
        print(line)


def _json(schema: pa.Schema, rows: Iterator[Row]) -> None:
    names = schema.names
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(
            f'Two columns are named "{repeated[0]}", and a JSON object can hold only one. Rename one with AS.'
        )
    opening = "["
    for row in rows:
        print(opening, json.dumps(_finite(dict(zip(names, row, strict=True))), ensure_ascii=False), sep="\n", end="")
        opening = ","
    print("[]" if opening == "[" else "\n]")
