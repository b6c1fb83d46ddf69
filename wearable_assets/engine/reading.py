"""Reading the stored results from outside a refresh."""

from pathlib import Path

import polars as pl

from wearable_assets import catalog
from wearable_assets.engine.plan import Plan, make_plan
from wearable_assets.engine.population import visit_datasets
from wearable_assets.engine.project import Project
from wearable_assets.engine.reporting import page_of
from wearable_assets.engine.tables import declared_tables
from wearable_assets.errors import InputError
from wearable_assets.preprocess.correcting import CORRECTING
from wearable_assets.preprocess.stages import READING
from wearable_assets.reports import visit as visit_page
from wearable_assets.reports.render import Site, write_assets, write_page
from wearable_assets.reports.results import Results
from wearable_assets.store.manifest import Manifest
from wearable_assets.store.releases import current_release
from wearable_assets.study.spelling import did_you_mean
from wearable_assets.study.visit import VisitKey


def _refreshed(project: Project) -> Project:
    if not project.output.format_file.exists():
        raise InputError(f"{project.output.root} has no results yet. Run `wearable refresh` first.")
    return project


def stored_tables(plan: Plan) -> dict[str, pl.LazyFrame]:
    """Every table as the last run left it."""
    folder = plan.project.output.cohort
    results = (Manifest.read(folder) or Manifest()).records.values()
    files = {name: path for result in results for name, path in result.files(folder).items()}
    return {name: dataset.scan() for name, dataset in visit_datasets(plan, as_last_run=True).items()} | {
        name: pl.scan_parquet(path, glob=False, hive_partitioning=False) for name, path in files.items()
    }


def read_table(study: Path, table: str, subject: str | None, visit: str | None, output: Path | None) -> pl.DataFrame:
    hidden = {name for name, declared in declared_tables().items() if not declared.published}
    plan = make_plan(_refreshed(Project.load(study, output)), None)
    stored = stored_tables(plan)
    names = sorted(stored.keys() - hidden)
    if table not in names:
        raise InputError(f'There is no table "{table}".{did_you_mean(table, names) or " See data_dictionary."}')
    release = current_release(plan.project.output)
    published = release.contents["recordings"] if release else {}
    task = plan.project.graph.maker.get(table)
    for key, planned in plan.visits.items():
        chosen = subject in (None, key.subject_id) and visit in (None, key.visit_id)
        stale = task and task.name in planned.manifest.records and task.name in planned.due()
        uncorrected = task and task.per_visit and CORRECTING.name in planned.due()
        if chosen and (uncorrected or (stale and not planned.predates_upgrade)):
            raise InputError(f"{table} of {key} was made from other settings or files. Run `wearable refresh` first.")
        if (
            chosen
            and task
            and task.per_visit
            and planned.predates_upgrade
            and task.name in planned.stages
            and not any(table in result.rows for result in planned.last_results.values())
        ):
            raise InputError(f"The release that last refreshed {key} had no {table}. Run `wearable refresh` first.")
        stored_result = planned.manifest.records.get(READING.name)
        damaged = stored_result and not stored_result.is_whole(planned.folder) and str(key) in published
        if chosen and task and task.per_visit and damaged:
            raise InputError(f"The stored samples of {key} are damaged. Run `wearable refresh` first.")
    rows = stored[table]
    for column, value in (("subject_id", subject), ("visit_id", visit)):
        if value is not None:
            if column not in rows.collect_schema():
                raise InputError(f"{table} has no {column} to choose by. Read the whole table.")
            rows = rows.filter(pl.col(column) == pl.lit(value))
    return rows.collect()


def write_stored_visit_page(study: Path, output: Path | None, key: VisitKey) -> None:
    """For a report that lacks the visit's page, as one of release 0.1 does."""
    project = Project.load(study, output)
    stored, settings = stored_tables(make_plan(project, None)), project.settings
    results = Results(stored.__getitem__, settings.sections, catalog.methods_in(settings.sections), settings)
    page = page_of(key)
    write_assets(project.output.reports)
    write_page(
        project.output.reports,
        page.name,
        page.title,
        visit_page.chapters(results, key),
        Site(settings.name, settings.simulated),
    )
