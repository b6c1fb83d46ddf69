"""The assets. All share one op, since a run or a step for each visit would cost more than most visits do."""

import warnings
from collections.abc import Iterator
from typing import Any

import dagster as dg

from wearable_assets.engine.graph import Selection
from wearable_assets.engine.project import Project
from wearable_assets.pipeline.ledger import AssetLedger
from wearable_assets.pipeline.naming import visit_key
from wearable_assets.pipeline.runs import fail_on, refresh_in_run
from wearable_assets.pipeline.sources import add_partitions, plan_of_the_news, source_versions
from wearable_assets.pipeline.specs import CLINICAL_TABLES, RAW_FILES, RAW_FOLDER, Lineage

BATCH = 50


def computed_assets(lineage: Lineage) -> dg.AssetsDefinition:
    names = lineage.names

    @dg.multi_asset(
        name=names.of("compute"),
        specs=[lineage.spec(asset) for asset in lineage.assets.values()],
        check_specs=[spec for asset in lineage.assets.values() for spec in lineage.check_specs(asset)],
        can_subset=True,
        backfill_policy=dg.BackfillPolicy.multi_run(BATCH),
        required_resource_keys={names.of("session")},
    )
    def compute(context: dg.AssetExecutionContext) -> Iterator[Any]:
        """Computes the selected assets anew, and what they need where that is stale."""
        selected = {key.path[-1] for key in context.selected_asset_keys}
        checked = {check.asset_key.path[-1] for check in context.selected_asset_check_keys}
        partitioned = context.has_partition_key or context.has_partition_key_range
        visits = set(map(visit_key, context.partition_keys)) if partitioned else None
        selection = Selection(selected | checked, visits, force=selected)
        report = refresh_in_run(context.op_execution_context, lineage, selection)
        fail_on(report.problems, "All else is computed.")
        if len(context.job_def.nodes) > 1:  # the steps of other people's assets are skipped unless they get an output
            yield from (report.as_output(name) for name in lineage.assets if name in selected)

    return compute


def source_assets(lineage: Lineage) -> list[dg.AssetsDefinition | dg.AssetSpec]:
    names = lineage.names
    descriptions = {
        CLINICAL_TABLES: "What the study's tables say: subjects, visits, arm scores and exclusions.",
        RAW_FOLDER: "The device files of all visits, and those that no visit claims.",
    }

    def observe(context: dg.AssetExecutionContext) -> Iterator[dg.ObserveResult]:
        """Looks at the study folder, and gives each new visit its partition."""
        plan = plan_of_the_news(Project.load(lineage.study, lineage.output), AssetLedger(context.instance, lineage))
        add_partitions(context.instance, names, plan)
        for name, version in source_versions(plan).items():
            if names.key(name) in context.selected_asset_keys:
                yield dg.ObserveResult(asset_key=names.key(name), data_version=dg.DataVersion(version))

    specs = [
        dg.AssetSpec(names.key(name), description=text, group_name="inputs") for name, text in descriptions.items()
    ]
    with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
        observed = dg.multi_observable_source_asset(name=names.of("observe"), specs=specs, can_subset=True)(observe)
    of_visits = dg.AssetSpec(
        names.key(RAW_FILES),
        description="Each visit's device files, with the times and the zone by which they are read.",
        group_name="inputs",
        partitions_def=names.partitions,
    )
    return [observed, of_visits]
