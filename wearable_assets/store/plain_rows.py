"""A query's rows as plain values, and as CSV that a spreadsheet does not run."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, time
from decimal import Decimal
from itertools import chain
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa

from wearable_assets.store.sql_types import narrowed

_WHOLE_NUMBERS = {"hugeint": "DECIMAL(38, 0)", "uhugeint": "DECIMAL(38, 0)"}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')  # csv.writer leaves a lone \r bare, and some spreadsheets split at ;

Row = Sequence[Any]


def batches(rows: duckdb.DuckDBPyRelation) -> pa.RecordBatchReader:
    return narrowed(rows, _WHOLE_NUMBERS).to_arrow_reader(10_000)


def plain_rows(result: pa.RecordBatchReader) -> Iterator[Row]:
    for batch in result:
        columns = ([plain(value, column.type) for value in column.to_pylist()] for column in batch.columns)
        yield from zip(*columns, strict=True)


def plain(value: Any, dtype: pa.DataType) -> Any:
    """A value as text, numbers, lists and dictionaries."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):  # 0.805 as it was stored, not 0.8050000071525574
        return float(str(np.float32(value))) if pa.types.is_float32(dtype) else value
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, Decimal):
        return float(value) if dtype.scale else int(value)
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, dict):
        return {field.name: plain(value[field.name], field.type) for field in dtype}
    if pa.types.is_map(dtype):
        return {as_text(plain(key, dtype.key_type)): plain(item, dtype.item_type) for key, item in value}
    return [plain(item, dtype.value_type) for item in value]


def as_text(value: Any) -> str:
    return "" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def csv_lines(names: Row, rows: Iterable[Row]) -> Iterator[str]:
    def cell(value: Any) -> str:
        """An apostrophe keeps a spreadsheet from running text as a formula."""
        text = f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else as_text(value)
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

    for row in chain([names], rows):
        yield ",".join(map(cell, row)) or '""'  # an empty line would be no row
