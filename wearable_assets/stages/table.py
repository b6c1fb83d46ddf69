"""A table's schema with its descriptions, from which the asset, the warehouse table and the dictionary come."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

INSTANT = pl.Datetime("us", "UTC")


@dataclass(frozen=True)
class Column:
    """A column. Its name carries its unit."""

    name: str
    dtype: pl.DataType | type[pl.DataType]
    description: str


SUBJECT_ID = Column("subject_id", pl.String, "The subject, as in subjects.csv.")
VISIT_ID = Column("visit_id", pl.String, "The visit, unique within its subject.")
WRIST = Column("wrist", pl.String, "left or right.")
MODEL_ID = Column("model_id", pl.String, "The model that gave this row; see models.")


@dataclass(frozen=True)
class Table:
    """A stage's table.

    A per-visit stage declares its columns without `subject_id` and `visit_id`; the store puts them in front.

    published: whether it is in the warehouse, and so part of the public surface.
    large: whether it may stay a view over its Parquet files at cluster size.
    part_of: the warehouse table that gathers this one with its like from other methods.
    completes: an earlier per-visit table of which this is a copy with more filled in. The study sees this one instead.
    """

    name: str
    description: str
    columns: tuple[Column, ...]
    published: bool = True
    large: bool = False
    part_of: str | None = None
    completes: str | None = None

    @cached_property
    def schema(self) -> pl.Schema:
        return pl.Schema({column.name: column.dtype for column in self.columns})

    def empty(self) -> pl.DataFrame:
        return self._empty.clone()

    @cached_property
    def _empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.schema)

    def rows(self, data: pl.DataFrame | Mapping[str, Any] | Sequence[Mapping[str, Any]]) -> "Rows":
        """A frame, a mapping of columns or a list of records, in the declared order and types, with NaN as null.

        An instant may be given as integer microseconds since 1970, and a constant column as one value.
        """
        if isinstance(data, pl.DataFrame):
            frame = data
        elif isinstance(data, Mapping):
            frame = pl.DataFrame(dict(data))
        else:
            frame = pl.DataFrame(list(data), infer_schema_length=None)
        if frame.is_empty():
            return Rows(self, self.empty())
        return Rows(self, pl.DataFrame([_typed(frame[name], dtype) for name, dtype in self.schema.items()]))


def _typed(column: pl.Series, dtype: pl.DataType) -> pl.Series:
    column = column if column.dtype == dtype else column.cast(dtype)
    return column.fill_nan(None) if dtype.is_float() and math.isnan(column.sum()) else column


@dataclass(frozen=True)
class Rows:
    """Some rows of a table. A stage yields as many of these as it likes, so a long table is never whole in memory."""

    table: Table
    frame: pl.DataFrame
