"""One table into one file of each format."""

from collections.abc import Sequence
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import xlsxwriter

from wearable_assets.export.formats import LIMITS, cut, fitted_names
from wearable_assets.export.variables import ExportedTable
from wearable_assets.store.plain_rows import Row, csv_lines, plain_rows

_CELL_FORMATS = {date: "yyyy-mm-dd", datetime: "yyyy-mm-dd hh:mm:ss", time: "hh:mm:ss"}


def write_parquet(path: Path, table: ExportedTable, rows: pa.RecordBatchReader) -> None:
    fields = (field.with_metadata({"label": v.label}) for field, v in zip(rows.schema, table.variables, strict=True))
    schema = pa.schema(fields, {"label": table.label})
    with pq.ParquetWriter(path, schema, compression="zstd") as writer:
        for batch in rows:
            writer.write_batch(batch.cast(schema))


def write_csv(path: Path, _: ExportedTable, rows: pa.RecordBatchReader) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(f"{line}\n" for line in csv_lines(rows.schema.names, plain_rows(rows)))


def write_workbook(path: Path, table: ExportedTable, frame: pl.DataFrame, codebook: Sequence[Row]) -> None:
    """The data on the first sheet, and its part of the codebook on the second."""
    with path.open("wb") as file, xlsxwriter.Workbook(file) as book:
        book.set_properties({"title": table.label})
        styles = {kind: book.add_format({"num_format": text}) for kind, text in _CELL_FORMATS.items()}
        data = [[variable.name for variable in table.variables], *frame.iter_rows()]
        for name, rows in (("data", data), ("codebook", codebook)):
            sheet = book.add_worksheet(name)
            sheet.add_write_handler(str, _write_text)
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, len(rows[0]) - 1, 20)
            for r, row in enumerate(rows):
                for c, value in enumerate(row):
                    sheet.write(r, c, value, styles.get(type(value)))


def _write_text(sheet: Any, row: int, column: int, text: str, *_: object) -> int:
    """Left to itself, XlsxWriter makes formulas and links of some texts, and takes `<r>…</r>` for its own markup."""
    if text.startswith("<r>") and text.endswith("</r>"):
        return sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
    return sheet.write_string(row, column, text) if text else 0


def write_for_package(path: Path, table: ExportedTable, frame: pl.DataFrame, form: str) -> None:
    """A file for Stata, SPSS or SAS."""
    limits = LIMITS[form]
    frame = frame.rename(dict(zip(frame.columns, (variable.name for variable in table.variables), strict=True)))
    labels: dict[str, Any] = {
        "file_label": cut(table.label, min(limits.label_bytes, 64)),
        "column_labels": [cut(variable.label, limits.label_bytes) for variable in table.variables],
    }
    if form == "xpt":
        member = fitted_names([table.name], limits)[table.name]
        pyreadstat.write_xport(frame, path, **labels, table_name=member, file_format_version=5)
        return
    labels["variable_value_labels"] = {c.name: {0: "false", 1: "true"} for c in frame if c.dtype == pl.Boolean}
    if form == "stata":
        pyreadstat.write_dta(frame, path, **labels, version=14)
    else:
        pyreadstat.write_sav(frame, path, **labels)
