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
from wearable_assets.engine.running import store_outputs
from wearable_assets.engine.tables import RELEASE_TABLES
from wearable_assets.errors import InputError, in_one_line
from wearable_assets.stages.table import SUBJECT_ID, VISIT_ID, Column, Table
from wearable_assets.store import database
from wearable_assets.store.atomic import aside, replacing
from wearable_assets.store.dataset import Dataset, Part, identifier
from wearable_assets.store.manifest import Failure, StageResult, table_file
from wearable_assets.store.sql_models import Query, SqlModel
from wearable_assets.store.sql_text import explained, without_semicolons
from wearable_assets.store.sql_types import casts, narrowed, portable
from wearable_assets.study.load import Study
from wearable_assets.study.spelling import did_you_mean
from wearable_assets.trial.models import PythonModel
from wearable_assets.trial.tables import our_name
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
    for mart in build_marts(models, public, build.folder, made_from, build.plan.project.study):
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
    models: Sequence[SqlModel], tables: Mapping[str, Dataset], folder: Path, made_from: str, study: Study
) -> list[Mart]:
    """`models` come in the order of `load_models`. Tests run last, so that they can read any model."""
    with database.connect(study.settings.timezone, aside(folder / "spill")) as connection:
        builder = _Builder(connection, models, tables)
        marts = [
            builder.compute(model, model.query.python, study, folder, made_from)
            if model.query.python
            else builder.build(model, table_file(folder, model.name, made_from), made_from)
            for model in models
        ]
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
        self._mentioned = set(re.findall(r"\w+", texts.lower()))
        for name in sorted(self._mentioned & tables.keys()):
            self._show(tables[name])

    def _show(self, dataset: Dataset) -> None:
        """Makes the table known to the queries that come after."""
        name = dataset.table.name
        self._known[name] = dataset
        if name in self._mentioned and dataset.parts:
            database.create(self._connection, dataset, as_view=True)
        elif name in self._mentioned:
            self._connection.register(name, dataset.table.empty().to_arrow())

    def build(self, model: SqlModel, path: Path, made_from: str) -> Mart:
        query = model.query
        try:
            count = self._run(query)
            rows = self._connection.sql(f"FROM {identifier(_RESULT)}")
            _write(narrowed(rows, _IN_PARQUET), path)
        except (InputError, duckdb.Error) as error:
            return Mart(model, error=self._message(query, error))
        stored = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        source = f"See {query.source}."
        docs = column_docs(query, {name: dataset.table for name, dataset in self._known.items()})
        columns = [
            Column(name, dtype, docs.get(name.lower(), source)) for name, dtype in stored.collect_schema().items()
        ]
        table = Table(query.name, query.description or source, tuple(columns))
        select_list = casts(rows.columns, [portable(dtype, _IN_THE_WAREHOUSE) for dtype in rows.types])
        self._show(dataset := _TypedDataset(table, (Part(path),), select_list))
        counts, sizes = {query.name: count}, {query.name: path.stat().st_size}
        return Mart(
            model, dataset, StageResult(fingerprint=made_from, computed_at=datetime.now(UTC), rows=counts, sizes=sizes)
        )

    def compute(self, model: SqlModel, python: PythonModel, study: Study, folder: Path, made_from: str) -> Mart:
        query, table = model.query, replace(python.table, name=model.name)
        if failed := sorted(query.reads - self._known.keys()):
            return Mart(model, error=f"{query.source}: it reads {failed[0]}, which failed. Mend that first.")

        def read(name: str) -> pl.DataFrame:
            return self._known[our_name(name, query.reads)].scan().collect()

        try:
            rows = replace(python.function(study, read), table=table)
        except (OSError, MemoryError):
            raise
        except (Exception, pl.exceptions.PanicException) as error:  # noqa: BLE001  it must not cost the other tables
            return Mart(model, error=f"{model.name} met an unexpected error ({in_one_line(error)}). Please report it.")
        result = store_outputs(lambda: [rows], [table], folder, made_from)
        self._show(dataset := Dataset(table, (Part(result.files(folder)[model.name]),)))
        return Mart(model, dataset, result)

    def test(self, test: Query) -> str | None:
        try:
            offending = self._run(test)
        except (InputError, duckdb.Error) as error:
            return self._message(test, error)
        found = f"{offending:,} offending {'row' if offending == 1 else 'rows'}"
        return f"{test.source} found {found}. {test.description}".strip() if offending else None

    def _run(self, query: Query) -> int:
        """Keeps the query's rows under the name `_RESULT`, and returns their number."""
        if query.error:
            raise InputError(query.error)
        select = without_semicolons(query.text)
        # On one line with the query's first, so that DuckDB counts lines as the file does.
        self._connection.execute(f"CREATE OR REPLACE TEMP TABLE {identifier(_RESULT)} AS {select}")
        return len(self._connection.sql(f"FROM {identifier(_RESULT)}"))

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


def column_docs(query: Query, tables: Mapping[str, Table]) -> dict[str, str]:
    """By name in lower case. A column with no comment that is passed on has the description of its origin."""
    docs = {name: {c.name.lower(): c.description for c in tables[name].columns} for name in query.reads & tables.keys()}
    found: dict[str, set[str]] = {}
    for name, text in (item for of_table in docs.values() for item in of_table.items()):
        found.setdefault(name, set()).add(text)
    agreed = {name: min(texts) for name, texts in found.items() if len(texts) == 1 and name not in query.aliases}
    passed_on: dict[str, str] = {}
    for table, column in query.origins:
        for name, text in docs.get(table, {}).items():
            if column == name or (column == "*" and name not in query.aliases):
                passed_on.setdefault(name, text)
            if column == "*":  # DuckDB's name for a second column of the same name
                passed_on.setdefault(f"{name}_1", text)
    return (
        {column.name: column.description for column in (SUBJECT_ID, VISIT_ID)}
        | agreed
        | passed_on
        | {**query.column_docs}
    )


def _write(rows: duckdb.DuckDBPyRelation, path: Path) -> None:
    try:
        with replacing(path) as temporary:
            rows.write_parquet(str(temporary), compression="zstd")
    except duckdb.IOException as error:  # a full disk is not the model's fault, and must not be published as such
        raise OSError(errno.EIO, database.first_lines(error), str(path)) from None
