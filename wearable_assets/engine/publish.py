"""From the stored tables to a release of the warehouse."""

from datetime import UTC, datetime

from wearable_assets.engine import tables
from wearable_assets.engine.auditing import extended_trail
from wearable_assets.engine.changes import changes, contents
from wearable_assets.engine.cohort import CohortBuild
from wearable_assets.engine.graph import WAREHOUSE
from wearable_assets.engine.plan import Plan
from wearable_assets.preprocess.tables import RAW_SAMPLES
from wearable_assets.stages.table import Rows
from wearable_assets.store import database, releases
from wearable_assets.store.atomic import aside
from wearable_assets.store.audit import write_trail
from wearable_assets.store.dataset import Dataset
from wearable_assets.store.fingerprint import fingerprint
from wearable_assets.store.manifest import Manifest, StageResult
from wearable_assets.store.releases import Release
from wearable_assets.trial import schedule
from wearable_assets.trial.tables import PLANNED_VISITS, our_name
from wearable_assets.version import VERSION


def release_of(plan: Plan) -> Release | None:
    """The current release, if it is whole and was made from the study as this plan has it."""
    output = plan.project.output
    release = releases.current_release(output)
    if release is None or release.fingerprint != plan.fingerprint or not releases.is_whole(output, release):
        return None
    if has_expired(release):
        return None
    stored = (Manifest.read(output.cohort) or Manifest()).records
    own = stored.get(WAREHOUSE), stored.get(tables.RELEASE.name)
    is_known = all(result and result.is_whole(output.cohort) for result in own)
    return release if is_known and stored[WAREHOUSE].fingerprint == release.release_id else None


def has_expired(release: Release) -> bool:
    return release.expires_on is not None and release.expires_on <= schedule.today(release.timezone)


def keep_release(build: CohortBuild, release: Release) -> Release:
    """Goes on with a release that is current. Its views follow the output folder if that has moved."""
    output = build.plan.project.output
    build.take(WAREHOUSE, build.manifest.records[WAREHOUSE], computed=False)
    build.take(tables.RELEASE.name, build.manifest.records[tables.RELEASE.name], tables.RELEASE_TABLES, computed=False)
    return release if release.root == str(output.root) else releases.move_views(output, release, _views(build))


def publish(build: CohortBuild, failures: list[str], *, afresh: bool) -> Release:
    """Builds a new release from a build of every table, and makes it the warehouse.

    afresh: take nothing from the release before.
    """
    plan, output, settings = build.plan, build.plan.project.output, build.plan.project.settings
    before, now, views = releases.current_release(output), datetime.now(UTC), _views(build)
    planned = build.datasets.get(our_name(PLANNED_VISITS.name, build.outcomes))
    release = Release(
        release_id=f"{now:%Y%m%dT%H%M%SZ}-{fingerprint(plan.fingerprint, now)[:6]}",
        created_at=now,
        fingerprint=plan.fingerprint,
        timezone=settings.timezone,
        contents=contents(plan, build.datasets),
        failures=failures,
        viewed_files=[str(part.path.relative_to(output.root)) for view in views for part in view.parts],
        expires_on=schedule.next_change(planned.scan()) if planned else None,
        inputs=plan.inputs,
    )
    row = {
        "release_id": release.release_id,
        "created_at": now,
        "version": VERSION,
        "settings": settings.as_json(),
        "study_name": settings.name,
        "simulated": settings.simulated,
        "previous_release_id": before and before.release_id,
    }
    build.datasets |= {table.name: Dataset(table) for table in tables.RELEASE_TABLES}
    changed = changes(before.contents if before else {}, release.contents)
    trail = extended_trail(plan, release, release.contents["model"])
    build.store([tables.RELEASE.rows([row]), changed, trail, _dictionary(build)])
    build.take(WAREHOUSE, StageResult(fingerprint=release.release_id, computed_at=now, rows={}), computed=True)
    # Results of methods that are off, or that failed, leave the manifest here.
    build.manifest = Manifest()
    for name, outcome in build.outcomes.items():
        build.manifest.put(name, outcome)
    build.manifest.write(build.folder)
    copied = [dataset for dataset in _public(build) if not any(dataset is view for view in views)]
    release = releases.publish(output, release, copied, views, None if afresh else before)
    write_trail(output, trail.frame)  # only now, so that it names no release that never was
    return release


def _public(build: CohortBuild) -> list[Dataset]:
    return [dataset for _, dataset in sorted(build.datasets.items()) if dataset.table.published]


def _views(build: CohortBuild) -> list[Dataset]:
    """The tables that stay in their Parquet files."""
    all_large = build.plan.project.settings.refresh.large_tables_as_views
    return [data for data in _public(build) if data.table.name == RAW_SAMPLES.name or (all_large and data.table.large)]


def _dictionary(build: CohortBuild) -> Rows:
    records = []
    with database.connect("UTC", aside(build.folder / "spill")) as connection:
        for dataset in _public(build):
            types = database.column_types(connection, dataset)
            records += [
                {
                    "table_name": dataset.table.name,
                    "table_description": dataset.table.description,
                    "position": position,
                    "column_name": column.name,
                    "data_type": dtype,
                    "description": column.description,
                }
                for position, (column, dtype) in enumerate(zip(dataset.table.columns, types, strict=True), 1)
            ]
    return tables.DATA_DICTIONARY.rows(records)
