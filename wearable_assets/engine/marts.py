"""Running the SQL models and their tests over the stored tables. A broken one fails alone."""

import errno
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

import duckdb
import polars as pl

from wearable_assets.engine.cohort import CohortBuild
from wearable_assets.engine.tables import RELEASE_TABLES
from wearable_assets.errors import InputError
from wearable_assets.stages.table import SUBJECT_ID, VISIT_ID, Column, Table
from wearable_assets.store import database
from wearable_assets.store.atomic import aside, replacing
from wearable_assets.store.dataset import Dataset, Part, identifier
from wearable_assets.store.manifest import Failure, StageResult, table_file
from wearable_assets.store.sql_models import Query, SqlModel
from wearable_assets.store.sql_text import explained, without_semicolons
from wearable_assets.store.sql_types import casts, narrowed, portable
from wearable_assets.study.spelling import did_you_mean
from wearable_assets.version import VERSION

_RESULT = "the result"  # no model can have this name
_IN_PARQUET = {"hugeint": "BIGINT", "uhugeint": "UBIGINT"}  # a sum of integers would else become a DOUBLE
_IN_THE_WAREHOUSE = {**_IN_PARQUET, "interval": "INTERVAL"}


@dataclass(frozen=True)
class Mart:
    """A SQL model's table, or its error.

    tests: for each test by name, why it did not pass, or None if it did.
    """

    model: SqlModel
    dataset: Dataset | None = None
    result: StageResult | None = None
    error: str | None = None
    tests: Mapping[str, str | None] = field(default_factory=dict)


@dataclass(frozen=True)
class _TypedDataset(Dataset):
    """Parquet holds no negative interval and Polars reads none at all, so they are stored as text and cast back."""

    select_list: str = "*"

    def only(self, parts: Iterable[Part]) -> Dataset:
        return replace(self, parts=tuple(parts))

    def select(self) -> str | None:
        stored = super().select()
        return stored and f"SELECT {self.select_list} FROM ({stored})"


def compute_marts(build: CohortBuild, models: Sequence[SqlModel]) -> None:
    """Adds these models' tables to the build."""
    if not models:
        return
    own = {model.name for model in models}
    made_from, public = (
        build.plan.fingerprint,
        {n: data for n, data in build.datasets.items() if data.table.published and n not in own},
    )
    for mart in build_marts(models, public, build.folder, made_from, build.plan.project.settings.timezone):
        name = mart.model.name
        if mart.dataset and mart.result:
            build.take(name, mart.result.model_copy(update={"tests": dict(mart.tests)}), computed=True)
            build.datasets[name] = mart.dataset
        else:
            build.take(name, Failure(fingerprint=made_from, message=str(mart.error), version=VERSION), computed=True)
    build.manifest.write(build.folder)


def take_stored(build: CohortBuild, models: Sequence[SqlModel]) -> bool:
    """Adds these models' stored tables to the build, which do for a page but not for a release.

    Returns False if one has to be computed.
    """
    for model in models:
        standing = build.standing(model.name, build.plan.fingerprint)
        if not (stored := standing.failure or standing.result):
            return False
        build.take(model.name, stored, [Table(model.name, model.query.description, ())], computed=False)
    return True


def build_marts(
    models: Sequence[SqlModel], tables: Mapping[str, Dataset], folder: Path, made_from: str, timezone: str
) -> list[Mart]:
    """`models` come in the order of `load_models`. Tests run last, so that they can read any model."""
    with database.connect(timezone, aside(folder / "spill")) as connection:
        builder = _Builder(connection, models, tables)
        marts = [builder.build(model, table_file(folder, model.name, made_from), made_from) for model in models]
        return [
            replace(mart, tests={test.name: builder.test(test) for test in mart.model.tests}) if mart.dataset else mart
            for mart in marts
        ]


class _Builder:
    def __init__(
        self, connection: duckdb.DuckDBPyConnection, models: Sequence[SqlModel], tables: Mapping[str, Dataset]
    ) -> None:
        self._connection, self._known = connection, dict(tables)
        self._models = {model.name for model in models}
        connection.execute("SET threads = 1")  # sums of floats come out the same every time
        connection.execute("SET python_enable_replacements = false")  # or `FROM path` would find a variable of ours
        # More than the lineage, which misses the table in query_table('visits').
        texts = " ".join(query.text for model in models for query in (model.query, *model.tests))
        for name in sorted(set(re.findall(r"\w+", texts.lower())) & tables.keys()):
            database.create(connection, tables[name], as_view=True)

    def build(self, model: SqlModel, path: Path, made_from: str) -> Mart:
        query = model.query
        try:
            rows = self._run(query)
            _write(narrowed(rows, _IN_PARQUET), path)
        except (InputError, duckdb.Error) as error:
            return Mart(model, error=self._message(query, error))
        stored = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        source = f"See {query.source}."
        docs = self._column_docs(query)
        columns = [
            Column(name, dtype, docs.get(name.lower(), source)) for name, dtype in stored.collect_schema().items()
        ]
        table = Table(query.name, query.description or source, tuple(columns))
        select_list = casts(rows.columns, [portable(dtype, _IN_THE_WAREHOUSE) for dtype in rows.types])
        dataset = self._known[query.name] = _TypedDataset(table, (Part(path),), select_list)
        database.create(self._connection, dataset, as_view=True)
        counts, sizes = {query.name: len(rows)}, {query.name: path.stat().st_size}
        return Mart(
            model, dataset, StageResult(fingerprint=made_from, computed_at=datetime.now(UTC), rows=counts, sizes=sizes)
        )

    def test(self, test: Query) -> str | None:
        try:
            offending = len(self._run(test))
        except (InputError, duckdb.Error) as error:
            return self._message(test, error)
        found = f"{offending:,} offending {'row' if offending == 1 else 'rows'}"
        return f"{test.source} found {found}. {test.description}".strip() if offending else None

    def _run(self, query: Query) -> duckdb.DuckDBPyRelation:
        if query.error:
            raise InputError(query.error)
        select = without_semicolons(query.text)
        # On one line with the query's first, so that DuckDB counts lines as the file does.
        self._connection.execute(f"CREATE OR REPLACE TEMP TABLE {identifier(_RESULT)} AS {select}")
        return self._connection.sql(f"FROM {identifier(_RESULT)}")

    def _message(self, query: Query, error: Exception) -> str:
        missing = re.search(r'Table with name "?(.+?)"? does not exist', str(error))
        name = missing[1].lower() if missing else None
        if name is None:
            why = explained(error)
        elif name in self._models:
            why = f"it reads the model {name}, which failed. Mend that first."
        elif name in (table.name for table in RELEASE_TABLES):
            why = f"it reads {name}, which is made after the SQL models. Query that in the warehouse instead."
        else:
            hint = did_you_mean(name, sorted(self._known.keys() | self._models))
            why = f"there is no table {name}.{hint or ' See data_dictionary.'}"
        return f"{query.source}: {why}"

    def _column_docs(self, query: Query) -> dict[str, str]:
        """A column with no comment that is passed on from one table has the description that it has there."""
        found: dict[str, set[str]] = {}
        for name in query.reads & self._known.keys():
            for column in self._known[name].table.columns:
                found.setdefault(column.name.lower(), set()).add(column.description)
        inherited = {name: min(docs) for name, docs in found.items() if len(docs) == 1 and name not in query.aliases}
        return (
            {column.name: column.description for column in (SUBJECT_ID, VISIT_ID)} | inherited | {**query.column_docs}
        )


def _write(rows: duckdb.DuckDBPyRelation, path: Path) -> None:
    try:
        with replacing(path) as temporary:
            rows.write_parquet(str(temporary), compression="zstd")
    except duckdb.IOException as error:  # a full disk is not the model's fault, and must not be published as such
        raise OSError(errno.EIO, database.first_lines(error), str(path)) from None
