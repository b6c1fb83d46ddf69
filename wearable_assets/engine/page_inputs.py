"""The study's tables as pages read them: a visit's rows without a scan of all visits, and a note of what was read.

A page whose inputs have the digest that they had for the last report is not drawn again.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cache

import polars as pl

from wearable_assets import catalog
from wearable_assets.reports.results import Results
from wearable_assets.stages.table import Table
from wearable_assets.store.dataset import Dataset, Part
from wearable_assets.store.fingerprint import fingerprint, frame_fingerprint
from wearable_assets.study.settings import Settings
from wearable_assets.study.visit import VisitKey

Read = tuple[str, str | None]  # a table, and the subject whose rows were read; None for all rows


@dataclass(frozen=True, kw_only=True)
class _NotedResults(Results):
    scan_rows: Callable[[str, str, str | None], pl.LazyFrame]
    rows: Callable[[str, str, str | None], pl.DataFrame]
    exists: Callable[[str], bool]

    def scan_visit(self, table: Table | str, key: VisitKey) -> pl.LazyFrame:
        return self.scan_rows(table if isinstance(table, str) else table.name, *key)

    def of_visit(self, table: Table | str, key: VisitKey) -> pl.DataFrame:
        return self.rows(table if isinstance(table, str) else table.name, *key)

    def of_subject(self, table: Table | str, subject_id: str) -> pl.DataFrame:
        return self.rows(table if isinstance(table, str) else table.name, subject_id, None)

    def has(self, table: str) -> bool:
        return self.exists(table)


class PageInputs:
    """Shared by the pages that one worker draws in a row."""

    def __init__(self, datasets: Mapping[str, Dataset], settings: Settings) -> None:
        self._datasets, self._settings = datasets, settings
        self._parts, self._groups = cache(self._parts_by_subject), cache(self._rows_by_subject)
        self._digest = cache(self._digest_of)

    def results(self, reads: set[Read]) -> Results:
        """For one page. Whatever it reads is added to `reads`."""

        def scan(name: str) -> pl.LazyFrame:
            reads.add((name, None))
            return self._datasets[name].scan()

        def scan_rows(name: str, subject_id: str, visit_id: str | None) -> pl.LazyFrame:
            reads.add((name, subject_id))
            return self._rows(name, subject_id, visit_id)

        @cache
        def rows(name: str, subject_id: str, visit_id: str | None) -> pl.DataFrame:
            return scan_rows(name, subject_id, visit_id).collect()

        sections = self._settings.sections
        methods, exists = catalog.methods_in(sections), self._datasets.__contains__
        return _NotedResults(scan, sections, methods, self._settings, scan_rows=scan_rows, rows=rows, exists=exists)

    def digest(self, reads: Collection[Read]) -> str:
        """It also covers which tables there are."""
        return fingerprint(sorted(self._datasets), sorted(self._digest(*read) for read in reads))

    def _is_per_visit(self, name: str) -> bool:
        return all(part.key for part in self._datasets[name].parts[:1])

    def _parts_by_subject(self, name: str) -> dict[str, list[Part]]:
        found: dict[str, list[Part]] = {}
        for part in self._datasets[name].parts:
            found.setdefault(part.key.subject_id if part.key else "", []).append(part)
        return found

    def _rows_by_subject(self, name: str) -> tuple[dict[tuple[object, ...], pl.DataFrame], pl.DataFrame]:
        """A table that lies in one file, and its form without rows."""
        whole = self._datasets[name].scan().collect()
        return whole.partition_by("subject_id", as_dict=True), whole.clear()

    def _rows(self, name: str, subject_id: str, visit_id: str | None) -> pl.LazyFrame:
        if self._is_per_visit(name):
            parts = self._parts(name).get(subject_id, [])
            own = [part for part in parts if part.key and visit_id in (None, part.key.visit_id)]
            return self._datasets[name].only(own).scan()
        groups, empty = self._groups(name)
        rows = groups.get((subject_id,), empty)
        return rows.lazy().filter(visit_id=visit_id) if visit_id and len(rows) else rows.lazy()

    def _digest_of(self, name: str, subject_id: str | None) -> str:
        if name not in self._datasets:
            return name
        if subject_id is None:
            return fingerprint(name, [part.digest() for part in self._datasets[name].parts])
        if self._is_per_visit(name):
            return fingerprint(name, [part.digest() for part in self._parts(name).get(subject_id, [])])
        return fingerprint(name, frame_fingerprint(self._rows(name, subject_id, None).collect()))
