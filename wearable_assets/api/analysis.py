"""What `analyse` returns: tables, a status, and forms of both that people can read."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from os import PathLike
from pathlib import Path

import polars as pl

from wearable_assets import catalog
from wearable_assets.api.one_visit import KEY
from wearable_assets.engine import tables
from wearable_assets.engine.cohort import CohortBuild
from wearable_assets.engine.population import why_skipped
from wearable_assets.errors import InputError
from wearable_assets.preprocess.tables import QUALITY_CHECKS, RAW_SAMPLES
from wearable_assets.reports import visit as visit_page
from wearable_assets.reports.render import Site, write_assets, write_page
from wearable_assets.reports.results import Results
from wearable_assets.reports.wording import cell
from wearable_assets.store.manifest import Failure
from wearable_assets.study.spelling import did_you_mean

_OF_EVERY_VISIT = (tables.VISIT_STATUS, tables.SKIPPED_VISITS, tables.METHOD_STATUS, tables.VALIDATION_METRICS)


@dataclass(frozen=True, repr=False)
class Status:
    """What to know before trusting the numbers.

    warnings: what is amiss with the recordings or the arguments.
    skipped, failed: why a method gave nothing, or only some of its tables, by method.
    notes: what else there is to say of a method's results, by method.
    """

    warnings: tuple[str, ...]
    skipped: Mapping[str, str]
    failed: Mapping[str, str]
    notes: Mapping[str, str]

    @property
    def ok(self) -> bool:
        """Whether every method ran, and nothing was found wrong."""
        return not (self.warnings or self.skipped or self.failed)

    def lines(self) -> list[str]:
        kinds = (("Failed", self.failed), ("Skipped", self.skipped), ("Note on", self.notes))
        found = [f"{kind} {method}: {text}" for kind, texts in kinds for method, text in texts.items()]
        return [*(["ok"] if self.ok else []), *(f"Warning: {text}" for text in self.warnings), *found]

    def __repr__(self) -> str:
        return "\n".join(self.lines())

    def _repr_html_(self) -> str:
        return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in self.lines())}</ul>"


class UnknownTable(InputError, KeyError):
    __str__ = InputError.__str__  # a KeyError would put the message in quotes


class Analysis(Mapping[str, pl.DataFrame]):
    """One visit's tables by name, with the warehouse's columns. Their ids are "subject" and "visit"."""

    def __init__(self, build: CohortBuild, doubts: Sequence[str]) -> None:
        project = build.plan.project
        self._settings, self._methods = project.settings, catalog.methods_in(project.settings.sections)
        self._frames = {
            name: data.scan().collect() for name, data in build.datasets.items() if name != RAW_SAMPLES.name
        }
        made = (*(table for stage in project.stages for table in stage.stage.tables), *_OF_EVERY_VISIT)
        self._names = [table.name for table in made if table.published and table != RAW_SAMPLES]
        self._names += [model.name for model in project.sql_models if model.name in self._frames]
        self.status = _status(build, self._frames[QUALITY_CHECKS.name], doubts)

    def __getitem__(self, table: str) -> pl.DataFrame:
        if table in self._names:
            return self._frames[table]
        if table == RAW_SAMPLES.name:
            hint = " A Recording gives them, as recording.samples()."
        elif table in self._frames and table in tables.declared_tables():
            hint = " It is of a method that was not asked for."
        else:
            hint = did_you_mean(str(table), self._names) or f" It has {', '.join(self._names)}."
        raise UnknownTable(f'The result has no table "{table}".{hint}')

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    @property
    def headline(self) -> pl.DataFrame:
        """The main results of each method, as text: its `method`, the `result` and its `value`."""
        rows = [
            (method.title, f"{label} ({', '.join(which)})" if which else label, cell(row[column]))
            for method in self._methods
            for table, column, label in method.visit_headline
            for row in self._frames[table].iter_rows(named=True)
            if row[column] is not None
            for which in [[row[name] for name in ("wrist", "target", "feature_group") if row.get(name)]]
        ]
        return pl.DataFrame(rows, schema=dict.fromkeys(("method", "result", "value"), pl.String), orient="row")

    def write_page(self, folder: str | PathLike[str]) -> Path:
        """Draws the visit's page of the report as `index.html` in this folder, and returns its path."""
        status = self._frames[tables.VISIT_STATUS.name].with_columns(
            status=pl.lit("failed" if self.status.failed else "warning" if self.status.warnings else "ok"),
            message=pl.lit(" ".join(line for line in self.status.lines() if line != "ok")),
        )
        frames = self._frames | {tables.VISIT_STATUS.name: status}
        results = Results(lambda name: frames[name].lazy(), self._settings.sections, self._methods)
        write_assets(Path(folder))
        chapters = visit_page.chapters(results, KEY, in_study=False)
        return write_page(Path(folder), "index", "One visit", chapters, Site("wearable-assets"))

    def _sizes(self) -> str:
        return ", ".join(f"{name} ({len(frame):,})" for name, frame in self.items() if len(frame))

    def __repr__(self) -> str:
        lines = []
        for (title,), rows in self.headline.group_by("method", maintain_order=True):
            width = max(map(len, rows["result"]))
            lines += [str(title), *(f"  {result:<{width}}  {value}" for _, result, value in rows.rows()), ""]
        return "\n".join(
            [
                *lines,
                f"Status: {self.status!r}" if self.status.ok else repr(self.status),
                f"Tables (rows): {self._sizes()}",
            ]
        )

    def _repr_html_(self) -> str:
        rows = "".join(
            "<tr>" + "".join(f'<td style="text-align: left">{escape(text)}</td>' for text in row) + "</tr>"
            for row in self.headline.rows()
        )
        return f"<table>{rows}</table>{self.status._repr_html_()}<p>Tables (rows): {self._sizes()}</p>"


def _status(build: CohortBuild, checks: pl.DataFrame, doubts: Sequence[str]) -> Status:
    project, visit = build.plan.project, build.plan.visits[KEY]
    outcomes = {**visit.results, **visit.failures, **build.outcomes}
    warnings = [*doubts, *checks.filter(~pl.col("passed"))["message"]]
    skipped: dict[str, str] = {}
    failed: dict[str, str] = {}
    notes: dict[str, list[str]] = {}
    for stage in project.stages:
        outcome = outcomes.get(stage.name)
        if isinstance(outcome, Failure):
            failed.setdefault(stage.method, outcome.message)
        elif outcome:
            warnings += outcome.warnings
            notes.setdefault(stage.method, []).extend(outcome.notes)
            if outcome.skipped and stage.method not in failed:
                skipped.setdefault(stage.method, why_skipped(visit, stage.method) or outcome.skipped)
    said = {method: " ".join(texts) for method, texts in notes.items() if texts}
    return Status(tuple(dict.fromkeys(warnings)), skipped, failed, said)
