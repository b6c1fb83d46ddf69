from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from types import SimpleNamespace

import duckdb
import pytest

from tests.dbt_like_sql.warehouses import TABLES, frame_of
from wearable_assets.engine.marts import build_marts
from wearable_assets.store import database
from wearable_assets.store.dataset import Dataset, Part
from wearable_assets.store.releases import write_database
from wearable_assets.store.sql_models import load_models


def write_sql(root, files):
    for name, text in files.items():
        path = root / "sql" / f"{name}.sql"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")


@pytest.fixture
def build(tmp_path, monkeypatch):
    """Builds these models alone, over three visits."""
    root = tmp_path / "O'Brien a[1]*"
    monkeypatch.setattr("wearable_assets.store.sql_models.BUILT_IN", root / "none")
    monkeypatch.setattr("wearable_assets.store.sql_models.PYTHON_MODELS", ())
    study = SimpleNamespace(settings=SimpleNamespace(timezone="Europe/London"))

    def build(files):
        write_sql(root, files)
        visits = [{"visit_id": "b", "arat": 10}, {"visit_id": "a", "arat": 20}, {"subject_id": "S2", "visit_id": "a"}]
        frame_of("visits", visits).write_parquet(root / "visits.parquet")
        tables = {name: Dataset(table) for name, table in TABLES.items()}
        tables["visits"] = Dataset(TABLES["visits"], (Part(root / "visits.parquet"),))
        marts = build_marts(load_models(root, tables), tables, root / "cohort", "0123", study)
        return {mart.model.name: mart for mart in marts}

    return build


@pytest.fixture
def published(tmp_path):
    def published(mart):
        assert mart.error is None
        write_database(tmp_path / "release.duckdb", [mart.dataset], [])
        connection = duckdb.connect(str(tmp_path / "release.duckdb"), read_only=True)
        return connection.execute("SET TimeZone = 'UTC'").sql(f'FROM "{mart.model.name}"')

    return published


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        (
            "PIVOT (SELECT subject_id, visit_id, arat FROM visits) ON visit_id USING max(arat) ORDER BY 1;",
            [("S1", 20, 10), ("S2", None, None)],
        ),
        ("SELECT count(*) FROM visits; -- all of them", [(3,)]),
        (";WITH v AS (SELECT 'é;' AS a) FROM v;;", [("é;",)]),
        ("SELECT count(*) FROM visits -- no line break follows", [(3,)]),
        ("WITH visits AS (FROM visits WHERE arat > 15) SELECT arat FROM visits", [(20,)]),
        ("SELECT count(*) FROM query_table('visits')", [(3,)]),
        ("SELECT count(*) FROM alarms", [(0,)]),
        ('SELECT 1 AS a, 2 AS a, 3 AS "*", \'=1+1\' AS "<script>\'"', [(1, 2, 3, "=1+1")]),
        ("SELECT arat FROM visits ORDER BY arat DESC NULLS FIRST", [(None,), (20,), (10,)]),
        ("SELECT arat FROM visits WHERE false", []),
        ("SELECT hour(TIMESTAMPTZ '2024-07-01 12:00:00+00')", [(13,)]),  # in the study's zone
    ],
)
def test_a_model_may_be_any_select(build, published, text, rows):
    mart = build({"order": text})["order"]
    assert published(mart).fetchall() == rows
    assert mart.result.rows == {"order": len(rows)}


def test_types_reach_the_warehouse_its_dictionary_and_polars(build, published, tmp_path):
    columns = {
        "sum(9007199254740993)": ("BIGINT", 9007199254740993),
        "[sum(2)]": ("BIGINT[]", [2]),
        "[1, 2]::INTEGER[2]": ("INTEGER[]", [1, 2]),
        "-INTERVAL 90 MINUTES": ("INTERVAL", timedelta(minutes=-90)),
        "INTERVAL 2000 HOURS + INTERVAL 1 MICROSECOND": ("INTERVAL", timedelta(hours=2000, microseconds=1)),
        "{'a b': [INTERVAL 1 DAY]}": ('STRUCT("a b" INTERVAL[])', {"a b": [timedelta(days=1)]}),
        "MAP {'a': 1}": ("MAP(VARCHAR, INTEGER)", {"a": 1}),
        "TIMESTAMPTZ '2024-07-01 12:00'": ("TIMESTAMP WITH TIME ZONE", datetime(2024, 7, 1, 11, tzinfo=UTC)),
        "TIMESTAMP_S '2024-07-01 12:00'": ("TIMESTAMP", datetime(2024, 7, 1, 12)),
        "DATE '2024-07-01'": ("DATE", date(2024, 7, 1)),
        "1.50": ("DECIMAL(3,2)", Decimal("1.50")),
        "NULL": ("INTEGER", None),
        "'a'::ENUM('a', 'b')": ("VARCHAR", "a"),
        "'{}'::JSON": ("VARCHAR", "{}"),
        "1::VARIANT": ("VARCHAR", "1"),
        "(1, 2)": ("VARCHAR", "(1, 2)"),
    }
    marts = build({"m": "SELECT " + ", ".join(f"{sql} AS c{n}" for n, sql in enumerate(columns)), "n": "FROM m"})
    rows = published(marts["n"])
    assert list(zip(map(str, rows.types), rows.fetchall()[0], strict=True)) == list(columns.values())
    dataset = marts["m"].dataset
    assert dataset.scan().collect().row(0)[:4] == (9007199254740993, [2], [1, 2], "-01:30:00")
    with database.connect("UTC", tmp_path) as connection:
        database.create(connection, dataset.only(dataset.parts[:1]), as_view=True)
        assert connection.table("m").types == rows.types


def test_a_column_keeps_its_description_only_while_it_is_the_same_column(build):
    text = "-- Scores.\nSELECT subject_id, week, -- Mine.\n mrs, max(arat) AS arat FROM visits GROUP BY ALL"
    table = build({"m": text})["m"].dataset.table
    described = {column.name: column.description for column in table.columns}
    assert table.description == "Scores."
    assert (described["week"], described["arat"]) == ("Mine.", "See sql/m.sql.")
    assert described["mrs"].startswith("Modified Rankin Scale")


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("SELECT 1\nFORM visits", "(line 2)"),
        ("FROM vists", 'there is no table vists. Did you mean "visits"?'),
        ("FROM query", "there is no table query."),
        ("FROM recovery_observations", "there is no table recovery_observations."),
        ("FROM release", "release, which is made after the SQL models"),
        ("SELECT arat_total FROM visits", '"arat_total" not found'),
        ("-- A.\nSELECT\n  subject_id::INTEGER FROM visits", "(line 3)"),
        ("SELECT sum(9223372036854775807) FROM visits", "out of range"),
        ("SELECT 1; DROP VIEW visits", "exactly one SELECT"),
        ("DROP VIEW visits", "exactly one SELECT"),
        ("FROM broken", "it reads itself"),
    ],
)
def test_a_broken_model_fails_alone_and_those_that_read_it_name_it(build, text, error):
    marts = build({"broken": text, "after": "FROM Broken", "sound": "FROM visits", "tests/broken__t": "FROM broken"})
    assert marts["broken"].error.startswith("sql/broken.sql: ")
    assert error in marts["broken"].error
    assert "\n" not in marts["broken"].error
    assert (marts["broken"].dataset, marts["broken"].tests) == (None, {})
    assert marts["after"].error == "sql/after.sql: it reads the model broken, which failed. Mend that first."
    assert marts["sound"].result.rows == {"sound": 3}


def test_tests_report_offending_rows_and_their_own_faults_and_the_table_stays(build):
    mart = build(
        {
            "m": "FROM visits",
            "z": "FROM m",
            "tests/m__passes": "FROM m EXCEPT FROM z;",
            "tests/m__scored": "-- Every visit has an ARAT.\nFROM m WHERE arat IS NULL",
            "tests/m__broken": "FROM nowhere",
        }
    )["m"]
    assert mart.dataset
    assert mart.tests == {
        "passes": None,
        "scored": "sql/tests/m__scored.sql found 1 offending row. Every visit has an ARAT.",
        "broken": "sql/tests/m__broken.sql: there is no table nowhere. See data_dictionary.",
    }


def test_a_file_that_cannot_be_written_is_not_blamed_on_the_model(build, monkeypatch):
    monkeypatch.setattr("wearable_assets.store.atomic.aside", lambda path: path.parent / "no such folder" / path.name)
    with pytest.raises(OSError, match="m-0123"):
        build({"m": "FROM visits"})


@pytest.mark.slow
def test_a_refresh_publishes_a_studys_models_over_ours_and_reports_the_broken_one(study):
    write_sql(
        study.root,
        {
            "study_patients": "SELECT subject_id, use_ratio FROM visit_results WHERE condition = 'stroke'",
            "study_count": "SELECT count(*) AS n, -INTERVAL 1 HOUR AS lag -- A lag.\nFROM study_patients",
            "study_broken": "FROM nowhere",
            "visits": "SELECT 1",
        },
    )
    study.publish()
    assert [failure.split(":")[0] for failure in study.failures] == ["sql/study_broken.sql", "sql/visits.sql"]
    assert study.rows("FROM study_count") == [(1, timedelta(hours=-1))]
    dictionary = "SELECT data_type, description FROM data_dictionary WHERE table_name = 'study_count' AND position = 2"
    assert study.rows(dictionary) == [("INTERVAL", "A lag.")]

    (study.root / "sql" / "study_broken.sql").unlink()
    (study.root / "sql" / "visits.sql").unlink()
    study.append(
        "exclusions.csv", "" if (study.root / "exclusions.csv").exists() else "subject_id,visit_id,wrist,reason\n"
    )
    study.append("exclusions.csv", "S001,,,withdrew\nH001,visit1,left,loose\n")
    study.publish()
    assert study.failures == []
    assert study.rows("SELECT n FROM study_count") == [(0,)]
    assert study.rows("SELECT subject_id, wrists, use_ratio IS NULL FROM visit_results") == [
        ("H001", 1, True),
        ("H002", 2, False),
    ]
    assert study.rows("SELECT wrist FROM wear_compliance WHERE subject_id = 'H001'") == [("right",)]
