"""Writing a table's rows to Parquet as they come."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from wearable_assets.preprocess.tables import RAW_SAMPLES
from wearable_assets.stages.table import Rows, Table
from wearable_assets.store.atomic import THROWAWAY, replacing
from wearable_assets.study.visit import VisitKey

GROUP_ROWS = 1 << 16  # a release reads every visit's file, and is slowed by small row groups
_IN_EVERY_SAMPLE = ("wrist", "time", "x", "y", "z", "filled")  # a column that can have no null is written faster


class TableWriter:
    """Writes one table, with the visit's ids in front if there are any.

    Small frames of the same wrist share a row group. A group's statistics give its wrist and its times, so that a
    reader can pass over it. Every page has a checksum.
    """

    def __init__(self, path: Path, table: Table, key: VisitKey | None) -> None:
        def columns(kind: type[pl.DataType]) -> list[str]:
            return [name for name, dtype in table.schema.items() if dtype == kind]

        are_samples = table.columns == RAW_SAMPLES.columns
        is_brief = are_samples and THROWAWAY.get()  # only the visit's own stages read them
        self._ids = key._asdict() if key and not is_brief else {}
        self._held: list[pl.DataFrame] = []
        self.rows = self._written = 0
        texts = [*self._ids, *columns(pl.String)]
        readings = columns(pl.Float32) if are_samples and not is_brief else []  # a sensor has a few thousand levels
        full = {*self._ids, *(_IN_EVERY_SAMPLE if are_samples else ())}
        types = dict.fromkeys(self._ids, pl.String()) | table.schema
        self._schema = pa.schema(pa.field(name, _arrow_type(kind), name not in full) for name, kind in types.items())
        self.file = pq.ParquetWriter(
            path,
            self._schema,
            compression="lz4" if is_brief else "zstd",
            use_dictionary=texts + readings,
            column_encoding=dict.fromkeys(columns(pl.Datetime), "DELTA_BINARY_PACKED"),
            write_statistics=texts + ([] if is_brief else columns(pl.Datetime)),
            write_batch_size=GROUP_ROWS,
            write_page_checksum=True,
            store_schema=False,
        )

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
            frame = pl.concat(self._held)
            columns = [*(_repeated(value, len(frame)) for value in self._ids.values()), *map(_arrow_column, frame)]
            self.file.write_table(pa.Table.from_arrays(columns, schema=self._schema))
            self._held, self._written = [], self.rows


def _arrow_column(column: pl.Series) -> pa.Array:
    """Text goes to PyArrow as a dictionary, so that it need not hash the same wrist for every sample."""
    if column.dtype != pl.String:
        return column.to_arrow()
    if len(column) and not column.has_nulls() and (column == column[0]).all():
        return _repeated(column[0], len(column))
    return column.to_arrow().dictionary_encode()


def _repeated(text: str, count: int) -> pa.Array:
    """From buffers, since `pa.array` would import pandas."""
    zeros = pa.Array.from_buffers(pa.int32(), count, [None, pa.py_buffer(np.zeros(count, np.int32))])
    data = text.encode()
    ends = pa.py_buffer(np.array([0, len(data)], np.int64))
    return pa.DictionaryArray.from_arrays(
        zeros, pa.Array.from_buffers(pa.large_string(), 1, [None, ends, pa.py_buffer(data)]), safe=False
    )


@lru_cache(1024)
def _arrow_type(dtype: pl.DataType) -> pa.DataType:
    return _arrow_column(pl.Series(dtype=dtype)).type


@contextmanager
def writing(path: Path, table: Table, key: VisitKey | None = None) -> Iterator[TableWriter]:
    """Yields a writer for the table's rows. The file appears under its name only if the block ends well."""
    with replacing(path) as temporary:
        writer = TableWriter(temporary, table, key)
        with writer.file:
            yield writer
            writer.flush()
