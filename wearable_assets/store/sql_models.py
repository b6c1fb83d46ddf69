"""SQL models: one SELECT a file, with its documentation in comments and its tests in `tests/MODEL__NAME.sql`."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import duckdb
import sqlglot
from sqlglot import exp

from wearable_assets.parsing.text import WESTERN, encoding_of
from wearable_assets.store.sql_text import explained, is_one_select, tokens
from wearable_assets.trial.models import PYTHON_MODELS, PythonModel
from wearable_assets.trial.tables import DISPLACED

_PACKAGE = Path(__file__).parent.parent
_IN_A_WHEEL, _IN_A_CHECKOUT = _PACKAGE / "dbt_like_sql", _PACKAGE.parent / "dbt_like_sql"
BUILT_IN = _IN_A_WHEEL if _IN_A_WHEEL.is_dir() else _IN_A_CHECKOUT

# No study can have a model of these names. Any other of ours came later, and so gives way to a study's own.
_OF_THE_FIRST_RELEASE = {"alarm_log", "arm_score_course", "recovery_courses", "visit_results", "wear_compliance"}
_NAME = re.compile(r"[a-z][a-z0-9_]{0,99}")
_HEADING = re.compile(r"\s*(?:/\*((?s:.*?))\*/|((?:[ \t]*--.*\n)*))")
_FILE = re.compile(r"^(read_\w+|\w+_scan|glob)\(|\.(csv|tsv|parquet|jsonl?|xlsx)(\.\w+)?$")


@dataclass(frozen=True)
class Query:
    """One file.

    description: the comment at its top.
    reads: the tables that it selects from.
    column_docs: the comment behind each column of its outermost SELECT, by the column's name in lower case.
    aliases: the names that it gives with AS. Such a column is no longer its namesake in a table that is read.
    origins: the columns that it passes on as `t.column` or `t.*`, in order, each after its table.
    error: why it can't be run, if that is known beforehand.
    python: what computes its table, if it is no file but one of our Python models.
    """

    name: str
    source: str
    text: str = ""
    description: str = ""
    reads: frozenset[str] = frozenset()
    column_docs: Mapping[str, str] = field(default_factory=dict)
    aliases: frozenset[str] = frozenset()
    origins: tuple[tuple[str, str], ...] = ()
    error: str | None = None
    python: PythonModel | None = None


@dataclass(frozen=True)
class SqlModel:
    """A test is a query that returns the offending rows. A file that is refused has no name."""

    query: Query
    tests: tuple[Query, ...] = ()

    @property
    def name(self) -> str:
        return self.query.name


def load_models(study: Path, tables: Collection[str]) -> list[SqlModel]:
    """Ours and the study's own, each after those that it reads. `tables` are the names that are taken."""
    ours, theirs = (
        [*map(_of_python, PYTHON_MODELS), *_queries(BUILT_IN, "dbt_like_sql")],
        [*_queries(study / "sql", "sql")],
    )
    our_tests = [*_queries(BUILT_IN / "tests", "dbt_like_sql/tests")]
    for name in sorted({q.name for q in ours} & {q.name for q in theirs} - _OF_THE_FIRST_RELEASE):
        ours, our_tests = ([_displaced(query, name) for query in part] for part in (ours, our_tests))
    queries: dict[str, Query] = {}
    refused = []
    for query in (*ours, *theirs):
        if query.name in tables or query.name in queries:
            refused.append(_refused(query, f"the name {query.name} is taken. Rename it, say to study_{query.name}."))
        elif not _NAME.fullmatch(query.name):
            refused.append(_refused(query, "name it with a letter and then up to 99 letters, digits and underscores."))
        else:
            queries[query.name] = query
    tests: dict[str, dict[str, Query]] = {name: {} for name in queries}
    for test in (*our_tests, *_queries(study / "sql" / "tests", "sql/tests")):
        model = max((name for name in queries if test.name.startswith(f"{name}__")), key=len, default="")
        name = re.sub(r"\W", "_", test.name.removeprefix(f"{model}__"), flags=re.ASCII)
        if not model or not name:
            refused.append(_refused(test, "it names no SQL model. Name a test MODEL__WHAT.sql, with two underscores."))
        elif name in tests[model]:
            refused.append(_refused(test, f"{model} already has a test {name}. Rename it."))
        else:
            tests[model][name] = replace(test, name=name)
    return [SqlModel(query, tuple(tests[query.name].values())) for query in _in_order(queries)] + refused


def _of_python(model: PythonModel) -> Query:
    name = model.table.name
    return Query(name, name, description=model.table.description, reads=frozenset(model.reads), python=model)


def _displaced(query: Query, name: str) -> Query:
    """A query of ours, in a study that has a model of its own by this name."""

    def renamed(text: str) -> str:
        return re.sub(rf"\b{name}(?=\b|__)", DISPLACED + name, text)

    if query.python:
        return replace(query, name=renamed(query.name), reads=frozenset(map(renamed, query.reads)))
    return _parsed(renamed(query.name), query.source, renamed(query.text))


def _refused(query: Query, why: str) -> SqlModel:
    """It gets no name, so that it becomes neither a table nor an asset."""
    return SqlModel(Query("", query.source, query.text, error=why))


def _in_order(queries: Mapping[str, Query]) -> list[Query]:
    queries = dict(queries)
    while True:
        try:
            order = TopologicalSorter({name: sorted(query.reads & queries.keys()) for name, query in queries.items()})
            return [queries[name] for name in order.static_order()]
        except CycleError as cycle:
            why = f"it reads itself ({' reads '.join(reversed(cycle.args[1]))}). Break the circle."
            for name in cycle.args[1]:
                queries[name] = replace(queries[name], reads=frozenset(), error=why)


def _queries(folder: Path, label: str) -> Iterator[Query]:
    for path in sorted(folder.glob("[!.]*.[sS][qQ][lL]")):
        file_name = path.name.encode(errors="replace").decode()
        query = Query(file_name.lower().removesuffix(".sql"), f"{label}/{file_name}")
        try:
            yield _parsed(query.name, query.source, _decoded(path.read_bytes()))
        except OSError as error:
            yield replace(query, error=f"it can't be read: {error.strerror}.")
        except UnicodeError:
            yield replace(query, error="it is not UTF-8 text. Save it as UTF-8.")


def _decoded(data: bytes) -> str:
    """A legacy code page is not guessed, since a wrong guess would silently change a string in the query."""
    text = data.decode(encoding := encoding_of(data)).removeprefix("\ufeff")
    if encoding == WESTERN or "\0" in text:
        raise UnicodeError
    return text.replace("\r\n", "\n").replace("\r", "\n")


@lru_cache(maxsize=1024)  # every plan loads the models
def _parsed(name: str, source: str, text: str) -> Query:
    heading = _HEADING.match(text)
    lines = (heading[1] or heading[2] or "").splitlines() if heading else []
    query = Query(name, source, text, description=" ".join(" ".join(x.lstrip(" \t-*") for x in lines).split()))
    try:
        if not is_one_select(text):
            return replace(query, error="it must hold exactly one SELECT. We make the table, named after the file.")
        tree = next(tree for tree in sqlglot.parse(text, dialect="duckdb") if tree)
    except duckdb.Error as error:
        return replace(query, error=explained(error))
    except (sqlglot.errors.SqlglotError, RecursionError):  # DuckDB knows more syntax; then any word may be a table
        return replace(query, reads=frozenset(tokens(text)) - {name})
    tables = [table for table in tree.find_all(exp.Table) if not _is_cte(table)]
    if any(_FILE.search((table.name or table.this.sql("duckdb")).lower()) for table in tables if table.this):
        why = "it reads a file, and a refresh can't tell when that changes. Put the file's rows in a model, as VALUES."
        return replace(query, error=why)
    select = tree.find(exp.Select)
    columns = select.expressions if select else []
    docs = {
        column.alias_or_name.lower(): " ".join(c.strip() for node in column.walk() for c in node.comments or ())
        for column in columns
    }
    named = {table.alias_or_name: table.name.lower() for table in tables if table.parent_select is select}
    passed_on = [column for column in columns if isinstance(column, exp.Column) and column.table in named]
    return replace(
        query,
        reads=frozenset(table.name.lower() for table in tables if table.name),
        column_docs={column: doc for column, doc in docs.items() if doc},
        aliases=frozenset(alias.alias.lower() for alias in tree.find_all(exp.Alias)),
        origins=tuple((named[column.table], column.name.lower()) for column in passed_on),
    )


def _is_cte(table: exp.Table) -> bool:
    """In `WITH visits AS (FROM visits) FROM visits`, only the last is."""
    node: exp.Expr = table
    while not table.db and (parent := node.parent):
        if isinstance(parent, exp.With):
            visible = parent.expressions[: None if parent.recursive else node.index]
        else:
            clauses = [
                child for child in parent.iter_expressions() if isinstance(child, exp.With) and child is not node
            ]
            visible = [cte for clause in clauses for cte in clause.expressions]
        if any(cte.alias.lower() == table.name.lower() for cte in visible):
            return True
        node = parent
    return False
