import csv
import io
import json

import polars as pl
import pytest

from tests.cli.in_process import wearable
from wearable_assets.cli import querying
from wearable_assets.errors import InputError
from wearable_assets.stages.table import Column, Table
from wearable_assets.store.dataset import Dataset, Part
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.releases import Release, publish

IDS = ["007", "=1+1", "<script>", 'O\'Brien, "Zoë"', "a\nb", "a\rb", "\x1b[31m", "[red]x"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("study")
    output = OutputFolder.of(root)
    output.create()
    datasets = []
    for name, frame in (("release", pl.DataFrame({"simulated": [True]})), ("ids", pl.DataFrame({"id": IDS}))):
        frame.write_parquet(root / name)
        table = Table(name, "", tuple(Column(c.name, c.dtype, "") for c in frame))
        datasets.append(Dataset(table, (Part(root / name),)))
    release = Release(
        release_id="r", created_at=0, fingerprint="", timezone="Asia/Tokyo", contents={}, failures=[], viewed_files=[]
    )
    publish(output, release, datasets, [])
    return root


@pytest.fixture
def ask(folder, capsys):
    def ask(sql, form="table"):
        querying.query(folder, None, sql, form)
        printed = capsys.readouterr()
        assert printed.err.endswith("This study's data is simulated.\n")
        return printed.out

    return ask


@pytest.mark.parametrize("comment", ["-- note", "--note", "----", "-- a = b; c"])
def test_a_query_may_begin_with_a_comment(folder, capsys, comment):
    sql = f"{comment}\nSELECT 7 AS n"
    assert wearable(capsys, "query", folder, sql, "--format", "csv")[:2] == (0, "n\n7\n")


def test_a_table_aligns_numbers_right_and_shows_null_as_nothing(ask):
    assert ask("FROM (VALUES ('a', 1 / 3, 1234567), ('bcd', NULL, 5)) AS t(name, share, n);").splitlines() == [
        "name     share        n",
        "----  --------  -------",
        "a     0.333333  1234567",
        "bcd                   5",
    ]


def test_a_long_table_says_that_it_is_cut_and_csv_is_whole(folder, ask, capsys):
    querying.query(folder, None, "FROM range(25000)", "table")
    printed = capsys.readouterr()
    assert len(printed.out.splitlines()) == 10_002
    assert "Only the first 10,000 rows" in printed.err
    assert ask("FROM range(25000) ORDER BY 1 DESC", "csv").split() == ["range", *map(str, range(24_999, -1, -1))]


def test_text_stays_text(ask):
    assert [row["id"] for row in json.loads(ask("FROM ids", "json"))] == IDS
    cells = list(csv.reader(io.StringIO(ask('SELECT id AS "=a", -1 AS n FROM ids', "csv"), newline="")))
    assert cells == [["'=a", "n"], *(["'=1+1" if text == "=1+1" else text, "-1"] for text in IDS)]
    assert ask("FROM ids").splitlines()[2:] == [*IDS[:4], r"a\nb", r"a\rb", r"\x1b[31m", "[red]x"]


def test_json_gives_each_type_its_plainest_form(ask):
    values = {
        "sum(9007199254740993)": 9007199254740993,
        "[0.805::FLOAT]": [0.805],
        "1.50": 1.5,
        "true": True,
        "NULL": None,
        "[1 / 0, 'nan'::DOUBLE]": [None, None],
        "DATE '2024-07-01'": "2024-07-01",
        "TIMESTAMPTZ '2024-07-01 12:00:00+00'": "2024-07-01T21:00:00+09:00",
        "TIMESTAMP '2024-07-01 12:00'": "2024-07-01T12:00:00",
        "-INTERVAL 90 MINUTES": "-01:30:00",
        "{'a': [1, NULL]}": {"a": [1, None]},
        "histogram(3)": {"3": 1},
        "'a'::ENUM('a')": "a",
        "'ab'::BLOB": "6162",
        "1::VARIANT": "1",
    }
    [row] = json.loads(ask("SELECT " + ", ".join(f"{sql} AS c{n}" for n, sql in enumerate(values)), "json"))
    assert list(row.values()) == list(values.values())


def test_csv_keeps_every_digit_repeated_names_and_infinity(ask):
    assert ask("SELECT 1 / 3 AS a, 1 / 0 AS a, NULL AS b", "csv") == "a,a,b\n0.3333333333333333,Infinity,\n"


@pytest.mark.parametrize(("form", "printed"), [("table", "id\n--\n"), ("csv", "id\n"), ("json", "[]\n")])
def test_no_rows(ask, form, printed):
    assert ask("FROM ids WHERE false", form) == printed


@pytest.mark.parametrize(
    ("sql", "first_cell"),
    [
        ("PIVOT ids ON id = '007' USING count(*)", 7),
        ("DESCRIBE ids", "id"),
        ("SHOW TABLES", "ids"),
        ("SUMMARIZE ids", "id"),
        ("-- why\n(SELECT count(copy) FROM (SELECT 'as (copy ; drop' AS copy)); -- end", 1),
    ],
)
def test_whatever_only_reads_is_answered(ask, sql, first_cell):
    assert next(iter(json.loads(ask(sql, "json"))[0].values())) == first_cell


@pytest.mark.parametrize(
    ("sql", "error"),
    [
        ("SELEC 1", "syntax error"),
        ("", "one SELECT"),
        ("FROM idz", 'Did you mean "ids"'),
        ("FROM study", "study does not exist"),
        ("SELECT id::INTEGER FROM ids", "Could not convert"),
        ("SELECT 1 AS a, 2 AS a", 'Two columns are named "a"'),
        ("SELECT 'infinity'::DATE", "Cast it to VARCHAR"),
    ],
)
def test_an_error_is_one_line(ask, sql, error):
    with pytest.raises(InputError, match=error) as raised:
        ask(sql, "json")
    assert "\n" not in str(raised.value)


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM ids",
        "CREATE TEMP TABLE t AS PIVOT ids ON id",
        "SELECT 1; COPY ids TO 'out.csv'",
        "COPY ids TO 'out.csv'",
        "COPY (PIVOT ids ON id) TO 'out.csv'",
        "WITH c AS (COPY ids TO 'out.csv') FROM c",
        "EXPLAIN ANALYZE COPY ids TO 'out.csv'",
        "ATTACH 'out.duckdb' (READ_WRITE)",
        "EXPORT DATABASE 'out'",
    ],
)
def test_nothing_can_be_written(ask, sql, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="one SELECT"):
        ask(sql)
    assert list(tmp_path.iterdir()) == []


def test_before_the_first_refresh_it_says_what_to_do(tmp_path):
    with pytest.raises(InputError, match="Run `wearable refresh` first"):
        querying.query(tmp_path, None, "SELECT 1", "table")
    assert list(tmp_path.iterdir()) == []
