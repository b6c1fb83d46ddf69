"""Runs stages in memory, without the store or Dagster."""

from dataclasses import dataclass, field

import polars as pl

from wearable_assets.errors import Skipped
from wearable_assets.preprocess.tables import WEAR_DAYS, WEAR_SUMMARY
from wearable_assets.stages.inputs import VisitData
from wearable_assets.stages.stage import CohortStage, Note, VisitStage


@dataclass
class Outcome:
    tables: dict = field(default_factory=dict)
    notes: list = field(default_factory=list)
    skipped: str | None = None
    warnings: list = field(default_factory=list)

    def __getitem__(self, name):
        return self.tables[name]

    def run(self, stage, data, settings):
        parts = {table.name: [table.empty()] for table in stage.tables}
        try:
            if self.skipped is None:
                for output in stage.function(data, stage.settings.taken_from(settings)):
                    if isinstance(output, Note):
                        self.notes.append(output.message)
                        self.warnings += [output.message] * output.warning
                    else:
                        parts[output.table.name].append(output.frame)
        except Skipped as reason:
            self.skipped = str(reason)
        self.tables |= {name: pl.concat(frames) for name, frames in parts.items()}


def run_visit(method, settings, visit, tables=None):
    """The method's per-visit stages, given the tables of earlier ones."""
    outcome = Outcome(dict(tables or {}))
    for stage in method.stages:
        if isinstance(stage, VisitStage):
            outcome.run(stage, VisitData(visit, {t.name: outcome[t.name] for t in stage.reads}), settings)
    return outcome


def stack(outcomes):
    """The tables of a {VisitKey: Outcome} as a cohort stage sees them."""
    parts = {}
    for key, outcome in sorted(outcomes.items()):
        for name, frame in outcome.tables.items():
            ids = {column: pl.repeat(value, len(frame), dtype=pl.String) for column, value in key._asdict().items()}
            parts.setdefault(name, []).append(frame.with_columns(**ids).select(*ids, *frame.columns))
    return {name: pl.concat(frames) for name, frames in parts.items()}


def run_cohort(method, settings, tables, make_data):
    """The method's cohort stages. `make_data` takes the sources and returns a CohortData."""
    outcome = Outcome(dict(tables))
    for stage in method.stages:
        if isinstance(stage, CohortStage):
            outcome.run(stage, make_data({t.name: _source(outcome, t) for t in stage.reads}), settings)
    return outcome


def _source(outcome, table):
    """A constructed cohort need not say how long its watches were worn."""
    if table in (WEAR_DAYS, WEAR_SUMMARY) and table.name not in outcome.tables:
        return pl.LazyFrame(schema={"subject_id": pl.String, "visit_id": pl.String, **table.schema})
    return outcome[table.name].lazy()
