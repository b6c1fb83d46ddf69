"""The study folder as Dagster observes it: a partition a visit, and a data version for the tables and the files."""

from collections.abc import Iterator
from itertools import islice

import dagster as dg

from wearable_assets.engine.ingest import FoundFiles, glance_at_files, visit_version
from wearable_assets.engine.plan import Plan, VisitPlan, make_plan
from wearable_assets.engine.project import Project
from wearable_assets.pipeline.ledger import DATA_VERSION, AssetLedger
from wearable_assets.pipeline.naming import Names, visit_key
from wearable_assets.pipeline.specs import CLINICAL_TABLES, RAW_FILES, RAW_FOLDER
from wearable_assets.store.fingerprint import fingerprint

CHANGES_A_LOOK = 500  # each is an event, and a sensor has a minute


def glance(project: Project) -> FoundFiles:
    return glance_at_files(project, project.settings.refresh.settle_s)


def partitioned_visits(plan: Plan) -> dict[str, VisitPlan]:
    """Every visit that is not excluded, by its partition's key."""
    return {str(key): visit for key, visit in plan.visits.items() if not visit.hold or visit.hold.kind != "excluded"}


def add_partitions(instance: dg.DagsterInstance, names: Names, plan: Plan) -> None:
    name = str(names.partitions.name)
    known = set(instance.get_dynamic_partitions(name))
    if new := [key for key in partitioned_visits(plan) if key not in known]:
        instance.add_dynamic_partitions(name, new)


def drop_partitions(instance: dg.DagsterInstance, names: Names, plan: Plan) -> None:
    """Of visits that are excluded, forgotten or have moved."""
    name = str(names.partitions.name)
    for key in set(instance.get_dynamic_partitions(name)) - partitioned_visits(plan).keys():
        instance.delete_dynamic_partition(name, key)


def source_versions(plan: Plan) -> dict[str, str]:
    files = {key: version for key, version in plan.inputs.items() if key}
    unclaimed = [file.path for file in plan.project.study.unmatched]
    return {CLINICAL_TABLES: plan.project.clinical_fingerprint, RAW_FOLDER: fingerprint(files, unclaimed)}


def observations(plan: Plan, ledger: AssetLedger, *, of_new_visits: bool) -> Iterator[dg.AssetObservation]:
    """The sources that are not as Dagster last saw them."""
    for name, version in source_versions(plan).items():
        if ledger.version(name) != version:
            yield dg.AssetObservation(ledger.names.key(name), tags={DATA_VERSION: version})
    for key, visit in partitioned_visits(plan).items():
        seen = ledger.version(RAW_FILES, key)
        version = plan.inputs.get(key) or visit_version(plan.project, FoundFiles({}), visit.key)
        if seen != version and (seen or of_new_visits):
            metadata = {"files": ", ".join(file.source_path for file in visit.visit.files) or "none"}
            metadata |= {"status": f"{visit.hold.kind}: {visit.hold.message}"} if visit.hold else {}
            tags = {DATA_VERSION: version}
            yield dg.AssetObservation(ledger.names.key(RAW_FILES), partition=key, metadata=metadata, tags=tags)


def plan_of_the_news(project: Project, ledger: AssetLedger) -> Plan:
    """A plan of the visits that Dagster has no partition for, and of some that have changed. The next look has more."""
    found, known = glance(project), ledger.instance.get_dynamic_partitions(str(ledger.names.partitions.name))
    keys = list(map(visit_key, known))
    changed = (
        key for key in keys if ledger.version(RAW_FILES, str(key)) not in ("", visit_version(project, found, key))
    )
    return make_plan(project, found, only={*(found.files.keys() - keys), *islice(changed, CHANGES_A_LOOK)})
