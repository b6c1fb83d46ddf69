"""Writing a table's rows to Parquet as they come."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from wearable_assets.preprocess.tables import RAW_SAMPLES
from wearable_assets.stages.table import Rows, Table
from wearable_assets.store.atomic import replacing
from wearable_assets.study.visit import VisitKey

GROUP_ROWS = 1 << 16  # a release reads every visit's file, and is slowed by small row groups


class TableWriter:
    """Writes one table, with the visit's ids in front if there are any.

    Small frames of the same wrist share a row group. A group's statistics give its wrist and its times, so that a
    reader can pass over it. Every page has a checksum.
    """

    def __init__(self, path: Path, table: Table, key: VisitKey | None) -> None:
        def columns(kind: type[pl.DataType]) -> list[str]:
            return [name for name, dtype in table.schema.items() if dtype == kind]

        self._ids = key._asdict() if key else {}
        self._held: list[pl.DataFrame] = []
        self.rows = self._written = 0
        texts = [*self._ids, *columns(pl.String)]
        are_samples = table.columns == RAW_SAMPLES.columns
        readings = columns(pl.Float32) if are_samples else []  # a sensor has only a few thousand levels
        self.file = pq.ParquetWriter(
            path,
            self._as_arrow(table.empty()).schema,
            compression="zstd",
            use_dictionary=texts + readings,
            column_encoding=dict.fromkeys(columns(pl.Datetime), "DELTA_BINARY_PACKED"),
            write_statistics=texts + columns(pl.Datetime),
            write_page_checksum=True,
            store_schema=False,
        )

    def _as_arrow(self, frame: pl.DataFrame) -> pa.Table:
        ids = {name: _repeated(value, len(frame)) for name, value in self._ids.items()}
        columns = ids | {column.name: _arrow_column(column) for column in frame}
        return pa.Table.from_arrays(list(columns.values()), names=list(columns))

    def write(self, rows: Rows) -> None:
        if (frame := rows.frame).is_empty():
            return
        if self._held and "wrist" in frame and frame["wrist"][0] != self._held[-1]["wrist"][-1]:
            self.flush()
        self.rows += len(frame)
        if self.rows - self._written < GROUP_ROWS:
            self._held.append(frame[np.arange(len(frame))])  # a copy, since the stage may use its arrays again
        else:
            self._held.append(frame)
            self.flush()

    def flush(self) -> None:
        if self._held:
            self.file.write_table(self._as_arrow(pl.concat(self._held)))
            self._held, self._written = [], self.rows


def _arrow_column(column: pl.Series) -> pa.Array:
    """Text goes to PyArrow as a dictionary, so that it need not hash the same wrist for every sample."""
    if column.dtype != pl.String:
        return column.to_arrow()
    if len(column) and not column.has_nulls() and (column == column[0]).all():
        return _repeated(column[0], len(column))
    return column.to_arrow().dictionary_encode()


def _repeated(text: str, count: int) -> pa.Array:
    zeros = pl.zeros(count, pl.Int32, eager=True).to_arrow()  # `pa.array` would import pandas
    return pa.DictionaryArray.from_arrays(zeros, pl.Series([text]).to_arrow(), safe=False)


@contextmanager
def writing(path: Path, table: Table, key: VisitKey | None = None) -> Iterator[TableWriter]:
    """Yields a writer for the table's rows. The file appears under its name only if the block ends well."""
    with replacing(path) as temporary:
        writer = TableWriter(temporary, table, key)
        with writer.file:
            yield writer
            writer.flush()
