import re

import duckdb
import polars as pl
import pytest

from tests.dbt_like_sql.warehouses import TABLES, models, warehouse

every_model = pytest.mark.parametrize("name", list(models()))


@every_model
def test_it_runs_on_empty_tables_and_describes_every_column(name):
    query, rows = models()[name].query, warehouse(name).table(name)
    assert len(rows) == 0
    assert query.description.startswith("One row")
    passed_on = {column for _, column in query.origins} | {*TABLES["visits"].schema}  # with their descriptions
    assert set(rows.columns) - set(query.column_docs) <= passed_on


@every_model
def test_it_is_ordered_and_has_described_tests(name):
    model = models()[name]
    assert model.query.text.splitlines()[-1].startswith("ORDER BY ")
    assert model.tests
    assert all(test.description for test in model.tests)


@every_model
def test_columns_that_a_study_keeps_may_have_any_name(name):
    words = set(re.findall(r"[a-z]\w*", " ".join(model.query.text for model in models().values())))
    words = {word for word in words if word.islower()}
    wide = {
        table: TABLES[table].empty().with_columns(pl.lit([1]).alias(word) for word in words - set(TABLES[table].schema))
        for table in ("subjects", "visits")
    }
    plain = warehouse(name).table(name)
    assert warehouse(name, **wide).table(name).select(*plain.columns).types == plain.types


def test_the_prefix_study_is_left_to_studies():
    assert not [name for name in models() if name.startswith("study_")]


@pytest.mark.slow
@every_model
def test_pasted_into_a_warehouse_it_gives_its_own_table(name, refreshed_study):
    with duckdb.connect(str(refreshed_study.warehouse), read_only=True) as connection:
        connection.execute("SET TimeZone = 'Asia/Tokyo'")
        stored = connection.table(name).pl()
        assert connection.sql(models()[name].query.text).pl().equals(stored)
        assert [test.name for test in models()[name].tests if len(connection.sql(test.text))] == []
