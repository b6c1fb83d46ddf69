"""What a page is drawn from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import polars as pl

from wearable_assets.section import Section
from wearable_assets.stages.stage import Method
from wearable_assets.stages.table import Table
from wearable_assets.study.settings import Settings
from wearable_assets.study.visit import VisitKey
from wearable_assets.trial.tables import DISPLACED

S = TypeVar("S", bound=Section)


@dataclass(frozen=True)
class Results:
    """A study's tables, published or not, and its settings.

    scan: a table by name: any stage's, or `subjects`, `visits`, `arm_scores` or `validation_metrics`.
    methods: those that are on, in the order in which they are shown.
    study: all of study.toml.
    """

    scan: Callable[[str], pl.LazyFrame]
    sections: Mapping[str, Section]
    methods: Sequence[Method] = ()
    study: Settings | None = None

    def read(self, table: Table | str) -> pl.DataFrame:
        return self.scan(table if isinstance(table, str) else table.name).collect()

    def scan_visit(self, table: Table | str, key: VisitKey) -> pl.LazyFrame:
        """For a table with many rows a minute: over weeks, they take far more memory than what a page shows of them."""
        rows = self.scan(table if isinstance(table, str) else table.name)
        return rows.filter(subject_id=key.subject_id, visit_id=key.visit_id)

    def of_visit(self, table: Table | str, key: VisitKey) -> pl.DataFrame:
        return self.scan_visit(table, key).collect()

    def of_subject(self, table: Table | str, subject_id: str) -> pl.DataFrame:
        return self.scan(table if isinstance(table, str) else table.name).filter(subject_id=subject_id).collect()

    def model(self, name: str) -> pl.DataFrame:
        """The table of one of our models, whose name a study's own SQL model may have taken."""
        return self.read(DISPLACED + name if self.has(DISPLACED + name) else name)

    def has(self, table: str) -> bool:
        """False for the table of a SQL model that failed."""
        try:
            self.scan(table)
        except KeyError:
            return False
        return True

    def timezone(self, key: VisitKey) -> str:
        return str(self.of_visit("visits", key)["timezone"][0])

    def metrics(self, method: str) -> pl.DataFrame:
        return self.scan("validation_metrics").filter(method=method).collect()

    def settings(self, kind: type[S]) -> S:
        """The section of this class."""
        return next(section for section in self.sections.values() if isinstance(section, kind))
