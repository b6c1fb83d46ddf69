"""Everything that can be computed for a study, what each part reads, and a selection from it."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from wearable_assets.engine import tables
from wearable_assets.engine.tables import declared_tables, with_ids
from wearable_assets.preprocess.tables import QUALITY_CHECKS
from wearable_assets.stages.stage import CohortStage, ConfiguredStage, VisitStage
from wearable_assets.stages.table import Table
from wearable_assets.store.sql_models import SqlModel
from wearable_assets.study.visit import VisitKey

WAREHOUSE, REPORTS = "warehouse", "reports"


def taken_names() -> set[str]:
    """The names that a SQL model can't have."""
    own = (*tables.STUDY_TABLES, *tables.GATHERED_TABLES, *tables.RELEASE_TABLES)
    return {*declared_tables(), *(table.name for table in own), WAREHOUSE, REPORTS}


@dataclass(frozen=True)
class Task:
    """Tables that are computed together: by a stage, by a SQL model, or by the engine itself.

    reads: the tables that they are made from.
    mentions: further tables that must be current first, such as those that a SQL model's tests read.
    """

    group: str
    tables: tuple[Table, ...]
    reads: frozenset[str] = frozenset()
    mentions: frozenset[str] = frozenset()
    stage: ConfiguredStage | None = None
    sql_model: SqlModel | None = None

    @property
    def name(self) -> str:
        return self.tables[0].name

    @property
    def per_visit(self) -> bool:
        return self.stage is not None and isinstance(self.stage.stage, VisitStage)


@dataclass(frozen=True)
class Graph:
    """The tasks of a study by name, each after those that it reads."""

    tasks: Mapping[str, Task]
    _needed: dict[frozenset[str], frozenset[str]] = field(default_factory=dict, repr=False, compare=False)

    @cached_property
    def maker(self) -> Mapping[str, Task]:
        """The task that makes each table. The tables of a method that is off have none."""
        return {table.name: task for task in self.tasks.values() for table in task.tables}

    def needed_for(self, wanted: Iterable[str]) -> frozenset[str]:
        """The names of the tasks that make these tables, and of all tasks before them."""
        wanted = frozenset(wanted)
        if wanted not in self._needed:
            found, waiting = set[str](), list(wanted)
            while waiting:
                task = self.maker.get(waiting.pop())
                if task and task.name not in found:
                    found.add(task.name)
                    read = task.reads | task.mentions
                    waiting += read
                    if not task.per_visit:  # the study sees a table as a later stage has completed it
                        waiting += [
                            t.name for other in self.tasks.values() for t in other.tables if t.completes in read
                        ]
            self._needed[wanted] = frozenset(found)
        return self._needed[wanted]


@dataclass(frozen=True)
class Selection:
    """What to bring up to date. What it needs is computed too, where that is stale.

    tables: by name, with `warehouse` and `reports`. None is everything.
    visits: the visits for which the per-visit tables among them are wanted. None is all.
    force: those among them to compute even where they are current.
    """

    tables: Collection[str] | None = None
    visits: Collection[VisitKey] | None = None
    force: Collection[str] = ()

    def needed(self, graph: Graph, visit: VisitKey | None = None) -> frozenset[str]:
        """The tasks to bring up to date for this visit, or for the cohort."""
        return graph.needed_for(graph.tasks if self.tables is None else self._tasks(self.tables, graph, visit))

    def forced(self, graph: Graph, visit: VisitKey | None = None) -> frozenset[str]:
        return self._tasks(self.force, graph, visit)

    def _tasks(self, names: Collection[str], graph: Graph, visit: VisitKey | None) -> frozenset[str]:
        chosen = visit is not None and (self.visits is None or visit in self.visits)
        tasks = (graph.maker[name] for name in names if name in graph.maker)
        return frozenset(task.name for task in tasks if chosen or not task.per_visit)


EVERYTHING = Selection()


def graph_of(stages: Sequence[ConfiguredStage], sql_models: Sequence[SqlModel]) -> Graph:
    tasks = [Task("study", (table,)) for table in tables.STUDY_TABLES]
    tasks += [_of_stage(stage, stages) for stage in stages]
    tasks += _gathering(tasks)
    tasks += [_of_sql_model(model) for model in sql_models if model.name]
    return Graph({task.name: task for task in (*tasks, *_publishing(tasks))})


def _of_stage(stage: ConfiguredStage, stages: Sequence[ConfiguredStage]) -> Task:
    declared = stage.stage
    reads = frozenset(table.name for table in declared.reads)
    if not isinstance(declared, CohortStage):
        return Task(stage.method, tuple(map(with_ids, declared.tables)), reads, stage=stage)
    # It is told which visits its method skipped, whichever stage did so.
    own = frozenset(s.name for s in stages if s.method == stage.method and isinstance(s.stage, VisitStage))
    return Task(stage.method, declared.tables, reads | set(declared.clinical), own, stage)


def _gathering(earlier: Sequence[Task]) -> list[Task]:
    of_visits = {task.name for task in earlier if task.per_visit}
    reads = {
        tables.VISIT_STATUS.name: {*of_visits, QUALITY_CHECKS.name, tables.STUDY_PROBLEMS.name},
        tables.SKIPPED_VISITS.name: of_visits,
        tables.METHOD_STATUS.name: {task.name for task in earlier if task.stage and not task.per_visit},
    }
    for part in (table for task in earlier for table in task.tables if table.part_of):
        reads.setdefault(str(part.part_of), set()).add(part.name)
    return [Task("publishing", (table,), frozenset(reads.get(table.name, ()))) for table in tables.GATHERED_TABLES]


def _of_sql_model(model: SqlModel) -> Task:
    late = {WAREHOUSE, REPORTS, *(table.name for table in tables.RELEASE_TABLES)}
    # Every word, since lineage misses the table in query_table('visits').
    words = {word for query in (model.query, *model.tests) for word in re.findall(r"\w+", query.text.lower())}
    table = Table(model.name, f"{model.query.description}\n\n```sql\n{model.query.text}\n```", ())
    table = replace(model.query.python.table, name=model.name) if model.query.python else table
    return Task("marts", (table,), model.query.reads - late, frozenset(words - late), sql_model=model)


def _publishing(earlier: Sequence[Task]) -> list[Task]:
    read = {name for task in earlier for name in task.reads}
    last = frozenset(table.name for task in earlier for table in task.tables if table.name not in read)
    warehouse = "warehouse.duckdb: a new read-only release of every table, whenever anything has changed."
    reports = "reports/index.html: the cohort's flow, data quality and a page for each method."
    return [
        Task("publishing", (Table(WAREHOUSE, warehouse, ()),), last),  # and through these, all the others
        Task("publishing", tables.RELEASE_TABLES, frozenset([WAREHOUSE])),
        Task("publishing", (Table(REPORTS, reports, ()),), frozenset([WAREHOUSE]), frozenset([tables.RELEASE.name])),
    ]
