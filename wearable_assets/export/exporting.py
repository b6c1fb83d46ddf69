"""Exporting tables into a folder, with one codebook for all that lies there."""

import csv
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import duckdb

from wearable_assets.errors import InputError
from wearable_assets.export import writers
from wearable_assets.export.formats import LIMITS, SUFFIXES, fitted_names
from wearable_assets.export.variables import ExportedTable, described, flattened
from wearable_assets.store.atomic import replacing
from wearable_assets.store.dataset import identifier
from wearable_assets.store.plain_rows import Row, csv_lines
from wearable_assets.study.spelling import did_you_mean

CODEBOOK = "codebook.csv"
HEADER = ["file", "variable", "table", "column", "type", "label", "note", "release_id", "simulated"]
SHEET_ROWS, CELL_CHARACTERS = 1_048_575, 32_767


def export_tables(warehouse: duckdb.DuckDBPyConnection, names: Sequence[str], form: str, folder: Path) -> list[Path]:
    """Writes the tables, by default those for analysis, and returns the files. An error leaves the folder as it was."""
    [(release_id, simulated)] = warehouse.sql("SELECT release_id, simulated FROM release").fetchall()
    files = {name: f"{name}.{SUFFIXES[form]}" for name in _chosen(warehouse, names)}
    kept = _lines_of_other_files(folder, list(files.values()))
    tables = [described(warehouse, name, "Simulated. " * simulated) for name in files]
    if form == "xlsx" or form in LIMITS:
        tables = _fitted(warehouse, tables, form)

    def lines(table: ExportedTable) -> Iterator[Row]:
        for v in table.variables:
            yield files[table.name], v.name, table.name, v.column, v.data_type, v.label, v.note, release_id, simulated

    with ExitStack() as together:
        paths = {name: together.enter_context(replacing(folder / name)) for name in (*files.values(), CODEBOOK)}
        for table in tables:
            path = paths[files[table.name]]
            if table.frame is None:
                (writers.write_csv if form == "csv" else writers.write_parquet)(path, table, table.rows(warehouse))
            elif form == "xlsx":
                writers.write_workbook(path, table, table.frame, [HEADER, *lines(table)])
            else:
                writers.write_for_package(path, table, table.frame, form)
        codebook = csv_lines(HEADER, [*kept, *(line for table in tables for line in lines(table))])
        paths[CODEBOOK].write_text("".join(f"{line}\n" for line in codebook), encoding="utf-8", newline="")
    return [folder / name for name in paths]


def _chosen(warehouse: duckdb.DuckDBPyConnection, names: Sequence[str]) -> list[str]:
    known = [name for (name,) in warehouse.sql("SELECT DISTINCT table_name FROM data_dictionary ORDER BY 1").fetchall()]
    for name in names:
        if name not in known:
            raise InputError(f'There is no table "{name}".{did_you_mean(name, known) or " See data_dictionary."}')
    if chosen := list(names) or [name for name in known if name.startswith("analysis_")]:
        return chosen
    raise InputError("This release has no analysis tables. Run `wearable refresh`, or name tables with --table.")


def _lines_of_other_files(folder: Path, files: Sequence[str]) -> list[Row]:
    """What the codebook says of earlier exports that stay. A file that it does not list is never replaced."""
    if CODEBOOK in files:
        raise InputError(f"A table named codebook would be written over {CODEBOOK}. Choose another format.")
    lines = [HEADER]
    if (folder / CODEBOOK).exists():
        with (folder / CODEBOOK).open(encoding="utf-8", errors="replace", newline="") as file:
            lines = list(filter(None, csv.reader(file)))
    ours = {CODEBOOK, *(line[0] for line in lines)} if lines[:1] == [HEADER] else set()
    for name in (CODEBOOK, *files):
        if (folder / name).exists() and name not in ours:
            raise InputError(f"{folder / name} exists and is not as an export left it. Give another folder.")
    return [line for line in lines[1:] if line[0] not in files and (folder / line[0]).exists()]


def _fitted(warehouse: duckdb.DuckDBPyConnection, tables: Sequence[ExportedTable], form: str) -> list[ExportedTable]:
    """The tables with values and names that the format can hold. A column has one name in all, so that they merge."""
    limits = LIMITS.get(form)
    for table in tables:
        if not limits and len(warehouse.sql(f"FROM {identifier(table.name)}")) > SHEET_ROWS:
            raise InputError(f"{table.name} has more than the {SHEET_ROWS:,} rows of a sheet. Choose another format.")
    text_bytes = limits.text_bytes if limits else CELL_CHARACTERS
    tables = [flattened(table, table.rows(warehouse).read_all(), text_bytes) for table in tables]
    if not limits:
        return tables
    names = fitted_names((variable.name for table in tables for variable in table.variables), limits)
    return [replace(t, variables=tuple(replace(v, name=names[v.name]) for v in t.variables)) for t in tables]
