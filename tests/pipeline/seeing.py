"""A study on a Dagster instance, as the UI would show it."""

import shutil
from dataclasses import dataclass

import dagster as dg
from dagster._core.definitions.data_version import CachingStaleStatusResolver  # what the UI itself asks
from dagster._core.loader import LoadingContextForTest

from tests.studies import Study
from wearable_assets import build_definitions
from wearable_assets.pipeline.in_process import QUIET

VISITS = ["H001/visit1", "H002/visit1", "S001/week01"]
PARTITIONS = dg.DynamicPartitionsDefinition(name="tiny_visits")


def key(name):
    return dg.AssetKey(["tiny", name])


def add_visit(study, visit, like="H001/visit1"):
    shutil.copytree(study.root / "raw" / like, study.root / "raw" / visit)


@dataclass
class Deployment:
    """Each method loads the definitions anew, as a run or a reload does."""

    study: Study
    instance: dg.DagsterInstance

    def refresh(self, **config):
        job = build_definitions(self.study.root).resolve_job_def("tiny_refresh")
        run_config = QUIET | {"ops": {"tiny_refresh_study": {"config": config}}}
        return job.execute_in_process(run_config, self.instance, raise_on_error=False)

    def materialize(self, *names, partitions=None):
        job = build_definitions(self.study.root).resolve_implicit_global_asset_job_def()
        tags = partitions and {
            "dagster/asset_partition_range_start": partitions[0],
            "dagster/asset_partition_range_end": partitions[-1],
        }
        return job.execute_in_process(
            QUIET, self.instance, raise_on_error=False, asset_selection=list(map(key, names)), tags=tags
        )

    def tick(self):
        sensor = build_definitions(self.study.root).resolve_sensor_def("tiny_watch")
        return sensor(dg.build_sensor_context(self.instance)).skip_message

    def colours(self, name):
        keys = self.instance.get_dynamic_partitions("tiny_visits")
        status = self.instance.get_status_by_partition(key(name), keys, PARTITIONS) or {}
        return {visit: status[visit].value if status.get(visit) else "MISSING" for visit in keys}

    def not_fresh(self):
        """The assets and partitions that are stale or missing, as `asset` or `asset subject/visit`."""
        graph = build_definitions(self.study.root).resolve_asset_graph()
        resolver = CachingStaleStatusResolver(self.instance, graph, LoadingContextForTest(self.instance))
        visits = self.instance.get_dynamic_partitions("tiny_visits")
        return {
            f"{asset.path[-1]} {visit or ''}".strip()
            for asset in graph.materializable_asset_keys
            for visit in (visits if graph.get(asset).is_partitioned else [None])
            if resolver.get_status(asset, visit).value != "FRESH"
        }

    def latest(self, name, visit=None):
        """The metadata of the newest event."""
        chosen = dg.AssetRecordsFilter(key(name), asset_partitions=visit and [visit])
        fetchers = (self.instance.fetch_materializations, self.instance.fetch_observations)
        record = max((r for fetch in fetchers for r in fetch(chosen, limit=1).records), key=lambda r: r.storage_id)
        return {label: entry.value for label, entry in record.asset_event.metadata.items()}

    def check(self, name, check):
        return self.instance.get_latest_asset_check_evaluation_record(dg.AssetCheckKey(key(name), check)).evaluation

    def log(self, result):
        return "\n".join(entry.user_message for entry in self.instance.all_logs(result.run_id))


def events(result, computed=None):
    """The run's materializations, as `asset` or `asset subject/visit`. `computed` picks by what they say of that."""
    found = (event.materialization for event in result.get_asset_materialization_events())
    return sorted(
        f"{event.asset_key.path[-1]} {event.partition or ''}".strip()
        for event in found
        if computed in (None, "computed" not in event.metadata)
    )


def cause(result):
    [failure] = result.get_step_failure_events()
    return failure.event_specific_data.user_failure_data.description
