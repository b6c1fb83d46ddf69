"""Stages and methods. A stage is declared once; its asset, fingerprint and warehouse tables follow from that."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from wearable_assets.section import Section
from wearable_assets.stages.inputs import CohortData, VisitData
from wearable_assets.stages.table import Rows, Table


@dataclass(frozen=True)
class Note:
    """A sentence for `visit_status` (from a per-visit stage) or `method_status` (from a cohort stage).

    warning: whether it turns the visit's status to `warning`.
    """

    message: str
    warning: bool = False


Output = Rows | Note


@dataclass(frozen=True, kw_only=True)
class Stage:
    """A function that yields the rows of its tables.

    It raises `Skipped` when it lacks what it needs. The rows that it yielded before that are kept, and the later stages
    of its method that read it are skipped for the same reason.

    reads: the tables that it may read. Those of a method that is off or was skipped are empty.
    settings: the part of the method's section that it depends on. The function gets an instance of just this class.
    version: raise it when the same input gives other rows, so that stored results are computed again.
    comparable_from: the earliest version whose rows mean what this one's do. A frozen model whose features were
        made by that version or a later one still scores, with a note. By default only this version is comparable.
    makes_features: false for a stage whose rows only label results, so that no model depends on its settings.
    """

    tables: tuple[Table, ...]
    reads: tuple[Table, ...]
    settings: type[Section]
    version: int
    comparable_from: int | None = None
    makes_features: bool = True

    @property
    def name(self) -> str:
        return self.tables[0].name


@dataclass(frozen=True, kw_only=True)
class VisitStage(Stage):
    """A stage of one visit. It never sees another visit, a score or the affected side.

    visit_facts: the fields of `Visit` that it reads besides the zone, so that it is computed again when they change.
    """

    function: Callable[[VisitData, Any], Iterable[Output]]
    visit_facts: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class CohortStage(Stage):
    """A stage of the whole study: sides applied, models trained and applied, validation.

    clinical: the study's own tables that it reads. It is given `arm_scores` only if it names it.
    """

    function: Callable[[CohortData, Any], Iterable[Output]]
    clinical: tuple[str, ...] = ("subjects", "visits")


@dataclass(frozen=True, kw_only=True)
class Method:
    """A section of study.toml and the stages that run when it is there, each after those that it reads.

    settings: the whole section, which inherits from every stage's settings.
    headline: the metrics, with labels, that the command line and Dagster show.
    visit_headline: the table, column and label of each result that `analyse` shows of one visit.
    needs_side: whether its results depend on the affected side, so that `analyse` warns without one.
    report: the name of a module with `chapters(results)` for the method's page, and `visit_chapters(results, key)`
        for its part of a visit's page. It is imported only when a page is drawn.
    rank: its place among the methods in reports and in a new study.toml.
    """

    name: str
    title: str
    settings: type[Section]
    stages: tuple[VisitStage | CohortStage, ...]
    headline: tuple[tuple[str, str], ...] = ()
    visit_headline: tuple[tuple[str, str, str], ...] = ()
    needs_side: bool = False
    report: str | None = None
    rank: int = 100


@dataclass(frozen=True)
class ConfiguredStage:
    """A stage of a method that is on. `settings` is the part of the method's section that the stage declares."""

    method: str
    stage: VisitStage | CohortStage
    settings: Section

    @property
    def name(self) -> str:
        return self.stage.name
