"""A Parquet file as frames of rows."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from wearable_assets.errors import InputError
from wearable_assets.parsing.text import PADDING
from wearable_assets.readers.rows.cells import is_blank, numbers
from wearable_assets.readers.rows.delimited import AXES, TEXT_ROLES
from wearable_assets.readers.rows.losses import Losses
from wearable_assets.readers.stream import MAX_DAYS

BATCH_ROWS = 1 << 16
DAMAGE = (pa.ArrowException, OSError, ValueError, pl.exceptions.PolarsError)
NUMERIC = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_duration)


def _opened(path: Path) -> Any:
    try:
        return pq.ParquetFile(path, buffer_size=1 << 16, pre_buffer=False, page_checksum_verification=True)
    except DAMAGE as error:
        raise InputError(
            f"{path}: the index at the end of this Parquet file is missing or damaged. Copy or export it again."
        ) from error


def column_types(path: Path) -> dict[str, bool]:
    """Each column's name, and whether it holds numbers."""
    with _opened(path) as file:
        return {f.name: any(test(f.type) for test in NUMERIC) for f in file.schema_arrow}


@dataclass(frozen=True)
class Parquet:
    """The column that plays each role. The roles and the frames are those of `Delimited`."""

    path: Path
    columns: Mapping[str, str]
    place = "row"

    def frames(self, losses: Losses, max_rows: float | None = None) -> Iterator[pl.DataFrame]:
        """A damaged row group costs its own rows only."""
        with _opened(self.path) as file:
            if max_rows is not None and file.metadata.num_rows > max_rows:
                raise InputError(
                    f"{self.path}: {file.metadata.num_rows:,} rows are more than {MAX_DAYS} days at its sample rate "
                    "can hold. Check the rate, or split the recording into several visits."
                )
            row = end = skipped = lost = 0
            names = list(dict.fromkeys(self.columns.values()))
            for group in range(file.num_row_groups):
                end += file.metadata.row_group(group).num_rows
                try:
                    for batch in file.iter_batches(BATCH_ROWS, [group], names, use_threads=False):
                        frame = self._roles(batch)
                        yield frame.with_columns(
                            place=pl.int_range(row + 1, row + 1 + len(frame), dtype=pl.Int64),
                            turns=pl.int_range(len(frame), dtype=pl.Int64).eq(0).cast(pl.Int64) * skipped + 1,
                        )
                        row, skipped = row + len(frame), 0
                except DAMAGE:
                    pass  # counted below, like a row group that ends early without an error
                if row > end:
                    raise InputError(f"{self.path}: the index of this Parquet file is damaged. Copy it again.")
                skipped, lost, row = skipped + end - row, lost + end - row, end
            if lost:
                losses.note("damage", f"Damaged blocks held {lost:,} of the file's {end:,} rows, which are missing.")

    def _roles(self, batch: Any) -> pl.DataFrame:
        batch.validate(full=True)
        frame = pl.DataFrame({role: pl.Series(batch.column(name)) for role, name in self.columns.items()})
        values, unreadable = [], [pl.lit(False)]
        for role, kind in frame.schema.items():
            column = pl.col(role)
            if role == "stamp" and kind == pl.Datetime:
                values.append(column)
            elif role in TEXT_ROLES:
                values.append(column.cast(pl.String))
            elif kind == pl.Duration:
                values.append(column.dt.total_microseconds() / 1e6)
            elif kind.is_numeric():
                values.append(column.cast(pl.Float64))
            else:
                cells = frame[role].cast(pl.String).str.strip_chars(PADDING)
                values.append(number := pl.lit(numbers(cells)).alias(role))
                if role in AXES:
                    unreadable.append(number.is_null() & ~is_blank(pl.lit(cells)).fill_null(True))
        return frame.select(*values, damaged=pl.any_horizontal(unreadable))
