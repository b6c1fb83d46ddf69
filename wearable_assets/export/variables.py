"""A table's columns as the variables of a file, and their lines in the codebook."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import duckdb
import polars as pl
import pyarrow as pa

from wearable_assets.errors import InputError
from wearable_assets.export.formats import pieces
from wearable_assets.store.dataset import identifier
from wearable_assets.store.plain_rows import as_text, batches, plain

EXACT_UP_TO = 2**53  # the packages and Excel keep every number as a double


@dataclass(frozen=True)
class Variable:
    """One column of a file. `column` is its name in the warehouse, and `note` says how its values were changed."""

    name: str
    column: str
    data_type: str
    label: str
    note: str = ""


@dataclass(frozen=True)
class ExportedTable:
    """`frame` has the values where the format needs them changed. Without it they stream from the warehouse."""

    name: str
    label: str
    variables: tuple[Variable, ...]
    frame: pl.DataFrame | None = None

    def rows(self, warehouse: duckdb.DuckDBPyConnection) -> pa.RecordBatchReader:
        return batches(warehouse.sql(f"FROM {identifier(self.name)}"))


def described(warehouse: duckdb.DuckDBPyConnection, name: str, label_prefix: str) -> ExportedTable:
    """The table with the labels of the data dictionary."""
    columns = warehouse.sql(
        "SELECT column_name, data_type, description, table_description FROM data_dictionary "
        "WHERE table_name = ? ORDER BY position",
        params=[name],
    ).fetchall()
    variables = tuple(Variable(column, column, dtype, label or column) for column, dtype, label, _ in columns)
    return ExportedTable(name, label_prefix + (columns[0][-1] or name), variables)


def flattened(table: ExportedTable, values: pa.Table, text_bytes: int) -> ExportedTable:
    """The table in the few types that workbooks and statistics packages have."""
    found = [
        part
        for variable, column in zip(table.variables, values.columns, strict=True)
        for part in _in_pieces(*_flat(variable, column, table.name), text_bytes)
    ]
    frame = pl.DataFrame([series.alias(str(place)) for place, (_, series) in enumerate(found)])
    return replace(table, variables=tuple(variable for variable, _ in found), frame=frame)


def _flat(variable: Variable, column: pa.ChunkedArray, table: str) -> tuple[Variable, pl.Series]:
    if pa.types.is_nested(column.type) or pa.types.is_binary(column.type):
        texts = [as_text(plain(value, column.type)) for value in column.to_pylist()]
        note = "As JSON." if pa.types.is_nested(column.type) else "In hexadecimal."
        return replace(variable, note=note), pl.Series(texts, dtype=pl.String)
    series, note = pl.Series(column), ""
    if pa.types.is_timestamp(column.type) and column.type.tz:
        series, note = series.dt.replace_time_zone(None), f"Clock time in {column.type.tz}."
    elif series.dtype == pl.Boolean:
        note = "1 is true, 0 is false."
    elif series.dtype.is_numeric():
        if not series.dtype.is_float() and (series.cast(pl.Float64).abs() >= EXACT_UP_TO).any():
            raise InputError(
                f"{table}.{variable.column} has numbers of over 15 digits, which this format would round. "
                "Cast the column to VARCHAR in a SQL model, or choose parquet or csv."
            )
        if series.dtype == pl.Float32:  # 0.805 as it was stored, not 0.8050000071525574
            series = series.cast(pl.String)
        series = series.cast(pl.Int64 if series.dtype.is_integer() else pl.Float64)
        if not series.is_finite().all():
            series, note = series.set(~series.is_finite().fill_null(True), None), "NaN and infinity are missing."
    return replace(variable, note=note), series


def _in_pieces(variable: Variable, series: pl.Series, text_bytes: int) -> Iterator[tuple[Variable, pl.Series]]:
    """Text that is too long for one variable goes on in further ones, as in CDISC's data sets."""
    if series.dtype != pl.String or not (series.str.len_bytes() > text_bytes).any():
        yield variable, series
        return
    split = [list(pieces(text or "", text_bytes)) for text in series]
    total = max(map(len, split))
    for part in range(1, total + 1):
        name = variable.name if part == 1 else f"{variable.name} part {part}"
        note = f"{variable.note} Part {part} of {total}: join them for the whole text.".strip()
        yield replace(variable, name=name, note=note), pl.Series(["".join(text[part - 1 : part]) for text in split])
