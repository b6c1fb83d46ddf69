"""Which visits Dagster has to hear of, as ranges of its partitions."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import dagster as dg

from wearable_assets.engine.plan import Plan
from wearable_assets.pipeline.naming import visit_key
from wearable_assets.pipeline.specs import Graph, assets_of
from wearable_assets.pipeline.visit_assets import BATCH, is_good
from wearable_assets.stages.stage import VisitStage
from wearable_assets.study.visit import VisitKey


@dataclass(frozen=True)
class Batch:
    keys: Sequence[VisitKey]
    assets: Collection[dg.AssetKey]


def sync_partitions(instance: dg.DagsterInstance, graph: Graph, plan: Plan) -> list[str]:
    """Gives a partition to each visit that has results, work or a failure, and returns them in Dagster's order."""
    name = str(graph.names.partitions.name)
    wanted = {
        str(key): None
        for key, visit in plan.visits.items()
        if visit.has_results or visit.due or visit.failures or (visit.hold and visit.hold.kind == "blocked")
    }
    known = set(instance.get_dynamic_partitions(name))
    for key in known - wanted.keys():
        instance.delete_dynamic_partition(name, key)
    instance.add_dynamic_partitions(name, [key for key in wanted if key not in known])
    return list(instance.get_dynamic_partitions(name))


def batches(instance: dg.DagsterInstance, graph: Graph, plan: Plan) -> list[Batch]:
    """The visits with work, and those that Dagster shows otherwise than they stand, as after a killed run."""
    order = sync_partitions(instance, graph, plan)
    assets: dict[str, set[dg.AssetKey]] = {key: set() for key in order}
    for step in (step for step in graph.steps if isinstance(step.stage, VisitStage)):
        for asset in (graph.names.key(table.name) for table in assets_of(step)):
            shown = instance.get_status_by_partition(asset, order, graph.names.partitions) or {}
            for key in order:
                visit, status = plan.visits[visit_key(key)], shown.get(key)
                expected = "MATERIALIZED" if is_good(visit, step) else "FAILED"
                if any(step.name == due.name for due in visit.due) or status is None or status.value != expected:
                    assets[key].add(asset)
    return [
        Batch([visit_key(key) for key in keys], set().union(*(assets[key] for key in keys)))
        for keys in stretches(order, {key for key in order if assets[key]})
    ]


def stretches(order: Sequence[str], chosen: Collection[str]) -> Iterator[list[str]]:
    """Unbroken runs of chosen keys. A range must hold no others: Dagster expects an event for each of its keys."""
    stretch: list[str] = []
    for key in order:
        if key in chosen:
            stretch.append(key)
        if stretch and (key not in chosen or len(stretch) == BATCH):
            yield stretch
            stretch = []
    if stretch:
        yield stretch
