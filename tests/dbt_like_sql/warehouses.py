"""Constructed warehouses, in which a model runs as an analyst would paste it."""

from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import duckdb
import polars as pl

from wearable_assets.engine.tables import GATHERED_TABLES, STUDY_TABLES, declared_tables
from wearable_assets.store.sql_models import load_models
from wearable_assets.trial.models import PYTHON_MODELS

TABLES = {
    name: table
    for name, table in (declared_tables() | {table.name: table for table in (*STUDY_TABLES, *GATHERED_TABLES)}).items()
    if table.published
} | {model.table.name: model.table for model in PYTHON_MODELS}
DEFAULTS = {
    "subject_id": "S1",
    "visit_id": "v1",
    "cohort": "all",
    "condition": "stroke",
    "timezone": "UTC",
    "status": "ok",
    "has_results": True,
    "clock_known": True,
}


@cache
def models():
    return {model.name: model for model in load_models(Path(__file__).parent, ()) if not model.query.python}


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def frame_of(table, records):
    assert all(record.keys() <= set(TABLES[table].schema) for record in records)
    schema = TABLES[table].schema
    return pl.DataFrame([{name: (DEFAULTS | record).get(name) for name in schema} for record in records], schema=schema)


def warehouse(model, **records):
    """The model as a table, over these records. Tables not named are empty, and cells not named null or a default.

    Its SQL tests must pass. The session's zone is none of a visit's, so that a result which leans on it is wrong.
    """
    connection = duckdb.connect(config={"threads": 1})
    connection.execute("SET TimeZone = 'Pacific/Kiritimati'")
    made = set()

    def make(name):
        if name in made:
            return
        made.add(name)
        if name in TABLES:
            given = records.get(name, [])
            frame = given if isinstance(given, pl.DataFrame) else frame_of(name, given)
            connection.from_arrow(frame.to_arrow()).create(name)
        else:
            for read in models()[name].query.reads:
                make(read)
            connection.execute(f"CREATE TABLE {name} AS {models()[name].query.text}")

    for name in (model, *(read for test in models()[model].tests for read in test.reads)):
        make(name)
    assert failing_tests(connection, model) == []
    return connection


def failing_tests(connection, model):
    return [test.name for test in models()[model].tests if len(connection.sql(test.text))]


def visits(*records):
    """The tables that make these visits count."""
    keys = [{key: value for key, value in record.items() if key.endswith("_id")} for record in records]
    return {"visits": list(records), "visit_status": keys}
