"""Each format is read back by another library than the one that wrote it."""

import csv
import json
import shutil
import subprocess
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import duckdb
import openpyxl
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wearable_assets.errors import InputError
from wearable_assets.export.exporting import export_tables
from wearable_assets.export.formats import LIMITS, fitted_names, pieces

LONG = "Zürich " * 400 + "end"
TEXTS = ["=1+1", "{=A1}", "<r><t>x</t></r>", "http://example.org", "007"]
COLUMNS = {
    "subject_id": ("VARCHAR", TEXTS),
    "biomarker_change_from_baseline_affected": ("DOUBLE", [0.1, -2.5, None, float("nan"), float("inf")]),
    "biomarker_change_from_baseline_affected_2": ("FLOAT", [0.805, 1, 2, 3, None]),
    "in": ("INTEGER", [1, None, -3, 4, 57]),
    "valid": ("BOOLEAN", [True, False, None, True, True]),
    "Größe (cm)": ("DATE", [date(2024, 2, 29), None, None, None, None]),
    "start": ("TIMESTAMPTZ", [datetime(2024, 7, 1, 11, 30, tzinfo=ZoneInfo("UTC")), None, None, None, None]),
    "reason": ("VARCHAR", [LONG, None, "short", "", "x"]),
    "trained_on": ("VARCHAR[]", [["a", "b"], None, [], [], []]),
}
SCORE, SECOND = list(COLUMNS)[1:3]


@pytest.fixture(scope="module")
def warehouse():
    with duckdb.connect() as connection:
        connection.execute("SET TimeZone = 'Europe/London'")
        connection.execute("CREATE TABLE release AS SELECT 'r1' AS release_id, true AS simulated")
        columns = ", ".join(f'"{name}" {dtype}' for name, (dtype, _) in COLUMNS.items())
        connection.execute(f"CREATE TABLE analysis_visits ({columns})")
        rows = list(zip(*(values for _, values in COLUMNS.values()), strict=True))
        connection.executemany(f"INSERT INTO analysis_visits VALUES ({', '.join('?' * len(COLUMNS))})", rows)
        connection.execute(f"""
            CREATE TABLE analysis_days AS SELECT {SECOND}, subject_id FROM analysis_visits LIMIT 0;
            CREATE TABLE serials AS SELECT 9007199254740993 AS serial;
            CREATE VIEW seconds AS FROM range(1048576);
            CREATE TABLE data_dictionary AS SELECT table_name, 'One row a visit.' AS table_description,
                column_index AS position, column_name, data_type, 'Label ' || column_index || ' é' AS description
            FROM duckdb_columns() WHERE NOT internal
        """)
        yield connection


def codebook(folder, table="analysis_visits"):
    with (folder / "codebook.csv").open(encoding="utf-8", newline="") as file:
        return [line for line in csv.DictReader(file) if line["table"] == table]


def from_stata(path):
    with pd.read_stata(path, iterator=True, convert_categoricals=False) as reader:
        frame = reader.read()
        assert list(reader.value_labels().values()) == [{0: "false", 1: "true"}]
        return frame, reader.variable_labels()


def from_sas(path):
    with pd.read_sas(path, format="xport", encoding="utf-8", iterator=True) as reader:
        frame = reader.read().round(12)  # pandas reads 0 as 5e-79, and knows no dates
        for field in reader.fields:
            if unit := {b"DATE": "D", b"DATETIME": "s"}.get(field["nform"]):
                name = field["name"].decode()
                frame[name] = pd.to_datetime(frame[name], unit=unit, origin="1960-01-01")
        return frame, {field["name"].decode(): field["label"].decode() for field in reader.fields}


def from_workbook(path):
    book = openpyxl.load_workbook(path)
    assert {(cell.data_type, cell.hyperlink) for cell in book["data"]["A"]} == {("s", None)}
    names, *rows = book["data"].values
    return pd.DataFrame(rows, columns=names), {line[1]: line[5] for line in book["codebook"].values}


def from_haven(path):
    printed = subprocess.run(["Rscript", Path(__file__).with_name("read.R"), path], capture_output=True, check=True)
    read = json.loads(printed.stdout)
    frame = pd.DataFrame(read["values"])
    return frame.assign(**{name: pd.to_datetime(frame[name]) for name in read["times"]}), read["labels"]


in_r = (pytest.mark.slow, pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed"))


@pytest.mark.parametrize(
    ("form", "suffix", "read"),
    [
        ("stata", "dta", from_stata),
        ("xpt", "xpt", from_sas),
        ("xlsx", "xlsx", from_workbook),
        pytest.param("stata", "dta", from_haven, marks=in_r),
        pytest.param("spss", "sav", from_haven, marks=in_r),
        pytest.param("xpt", "xpt", from_haven, marks=in_r),
    ],
)
def test_another_reader_finds_the_values_and_labels_by_the_codebook(warehouse, tmp_path, form, suffix, read):
    files = export_tables(warehouse, (), form, tmp_path)
    assert [path.name for path in files] == [f"analysis_days.{suffix}", f"analysis_visits.{suffix}", "codebook.csv"]
    (frame, labels), lines = read(files[1]), codebook(tmp_path)
    assert list(frame) == [line["variable"] for line in lines]

    def values(column):
        parts = [[None if pd.isna(v) else v for v in frame[x["variable"]]] for x in lines if x["column"] == column]
        return parts[0] if len(parts) == 1 else ["".join(filter(None, texts)) for texts in zip(*parts, strict=True)]

    assert values("subject_id") == TEXTS
    assert values(SCORE) == [0.1, -2.5, None, None, None]
    assert values(SECOND) == [0.805, 1, 2, 3, None]
    assert values("in") == [1, None, -3, 4, 57]
    assert values("valid") == [1, 0, None, 1, 1]
    assert values("Größe (cm)")[:2] == [datetime(2024, 2, 29), None]
    assert values("start")[:2] == [datetime(2024, 7, 1, 12, 30), None]
    assert values("reason")[::2] == [LONG, "short", "x"]
    assert values("trained_on")[0] == '["a", "b"]'
    for line in lines:
        assert labels[line["variable"]] == line["label"] == f"Label {list(COLUMNS).index(line['column']) + 1} é"
    notes = {line["column"]: line["note"] for line in lines}
    assert (notes["start"], notes[SCORE]) == ("Clock time in Europe/London.", "NaN and infinity are missing.")
    assert codebook(tmp_path, "analysis_days")[0]["variable"] == lines[2]["variable"]


def test_parquet_keeps_every_type_and_csv_runs_no_formula(warehouse, tmp_path):
    [parquet, _], [text, _] = (export_tables(warehouse, ["analysis_visits"], f, tmp_path) for f in ("parquet", "csv"))
    assert pl.read_parquet(parquet).equals(warehouse.table("analysis_visits").pl())
    assert pq.read_schema(parquet).field("valid").metadata == {b"label": "Label 5 é".encode()}
    assert pq.read_schema(parquet).metadata[b"label"] == b"Simulated. One row a visit."
    frame = pd.read_csv(text)
    assert list(frame["subject_id"]) == ["'=1+1", *TEXTS[1:]]
    assert [frame[name][0] for name in (SECOND, "start", "reason")] == [0.805, "2024-07-01T12:30:00+01:00", LONG]
    assert {line["file"] for line in codebook(tmp_path)} == {parquet.name, text.name}


@pytest.mark.parametrize(
    ("tables", "form", "message"),
    [
        (["analysis_visit"], "csv", 'Did you mean "?analysis_visits'),
        (["analysis_days", "serials"], "spss", "serials.serial has numbers of over 15 digits"),
        (["seconds"], "xlsx", "more than the 1,048,575 rows of a sheet"),
        (["release"], "csv", "release.csv exists and is not as an export left it"),
    ],
)
def test_what_would_lose_data_is_refused_and_writes_nothing(warehouse, tmp_path, tables, form, message):
    (tmp_path / "release.csv").write_text("mine")
    with pytest.raises(InputError, match=message):
        export_tables(warehouse, tables, form, tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("release.csv", "mine")]


def test_a_second_export_replaces_the_first(warehouse, tmp_path):
    for _ in range(2):
        export_tables(warehouse, (), "csv", tmp_path)
    assert [line["column"] for line in codebook(tmp_path)] == list(COLUMNS)


def test_names_are_shortened_word_by_word_and_those_that_fit_stay():
    names = fitted_names(["treatment_arm", "treatment_arms", "treaarms", "6mwt"], LIMITS["xpt"])
    assert names == {
        "treatment_arm": "treatarm",
        "treatment_arms": "treaarm2",
        "treaarms": "treaarms",
        "6mwt": "v_6mwt",
    }


@settings(max_examples=30, deadline=None)
@given(st.sets(st.text("aAé_ 1in肩", max_size=12), max_size=30))
def test_fitted_names_are_valid_and_differ(names):
    fitted = fitted_names(names, LIMITS["xpt"]).values()
    assert len({name.lower() for name in fitted}) == len(names)
    assert all(name.isascii() and name.isidentifier() and name[0].isalpha() and len(name) <= 8 for name in fitted)


def test_no_piece_ends_in_a_space_or_half_a_character():
    assert list(pieces("abc dé肩", 4)) == ["abc", " dé", "肩"]
