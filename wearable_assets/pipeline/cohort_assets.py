"""The assets of the whole study, from the clinical tables to the warehouse and the report."""

import base64
from collections.abc import Callable, Iterator
from graphlib import TopologicalSorter
from typing import Any

import dagster as dg
import polars as pl

from wearable_assets import catalog
from wearable_assets.engine import tables
from wearable_assets.engine.edition import Edition
from wearable_assets.engine.session import Outcome, Session
from wearable_assets.pipeline.resources import Context, is_child, session_of
from wearable_assets.pipeline.specs import REPORTS, WAREHOUSE, Graph, column_schema
from wearable_assets.preprocess.quality import COHORT_CHECKS
from wearable_assets.preprocess.tables import QUALITY_CHECKS
from wearable_assets.reports.overview import headline
from wearable_assets.reports.wording import cohort_label
from wearable_assets.store.manifest import Failure, StageResult

PUBLICATION = {WAREHOUSE, REPORTS, *(table.name for table in tables.RELEASE_TABLES)}


def cohort_assets(graph: Graph, update_visits: Callable[[Context, Session], None]) -> dg.AssetsDefinition:
    names, specs = graph.names, graph.cohort_assets()
    order = list(TopologicalSorter({spec.key: [dep.asset_key for dep in spec.deps] for spec in specs}).static_order())

    @dg.multi_asset(
        name=names.of("compute_cohort"),
        specs=specs,
        check_specs=graph.cohort_checks(),
        can_subset=True,
        required_resource_keys={names.of("session")},
    )
    def compute_cohort(context: dg.AssetExecutionContext) -> Iterator[Any]:
        selected = [key for key in order if key in context.selected_asset_keys]
        by_hand = not is_child(context.run)
        with session_of(context, names) as session:
            if by_hand:  # or the run would end green on the results of yesterday's files
                update_visits(context, session)
            edition = session.compute_cohort(again=by_hand)
            outcome = session.publish(edition) if any(key.path[-1] in PUBLICATION for key in selected) else None
            for failure in edition.outcomes.values():
                if isinstance(failure, Failure) and failure.details:
                    context.log.error(failure.details)
            results = {key: _metadata(key.path[-1], edition, outcome) for key in selected}
            checks = list(_checks(edition, context.selected_asset_check_keys))
        yield from (dg.MaterializeResult(asset_key=key, metadata=data) for key, data in results.items() if data)
        yield from checks
        if not all(results.values()) or (by_hand and outcome and outcome.failures):
            failures = outcome.failures if outcome else edition.failures()
            raise dg.Failure(
                "\n".join([*(["All else is published."] if outcome else []), *failures]), allow_retries=False
            )

    return compute_cohort


def _metadata(name: str, edition: Edition, outcome: Outcome | None) -> dict[str, Any] | None:
    """None if the asset could not be made."""
    project = edition.project
    label = {"data": "simulated"} if project.settings.simulated else {}
    if outcome and name in (WAREHOUSE, REPORTS):
        path = project.output.warehouse if name == WAREHOUSE else project.output.reports / "index.html"
        return label | {"path": dg.MetadataValue.path(path), "release_id": outcome.release.release_id}
    step = project.step_of_table.get(name)
    record = edition.outcomes.get(step.name if step else name)
    if not isinstance(record, StageResult):
        return None
    dataset = edition.datasets[name]
    metadata = label | {"dagster/row_count": record.rows[name], "dagster/column_schema": column_schema(dataset.table)}
    if record.skipped:
        metadata["skipped"] = record.skipped
    if step and dataset.table.part_of == tables.VALIDATION_METRICS.name:
        method = next(method for method in catalog.methods() if method.name == step.method)
        for row in headline(method, dataset.scan().collect()).rows.iter_rows(named=True):
            if row["metric"] in dict(method.headline):
                metadata[f"{row['metric']} ({cohort_label(row['cohort'])})"] = (
                    row["note"] if row["value"] is None else row["value"]
                )
        if outcome and (figure := outcome.report.main_figures.get(method.name)):
            picture = base64.b64encode((project.output.reports / figure).read_bytes()).decode()
            metadata["main figure"] = dg.MetadataValue.md(f"![{method.title}](data:image/png;base64,{picture})")
    return metadata


def _checks(edition: Edition, selected: Any) -> Iterator[dg.AssetCheckResult]:
    offences = {(mart.model.name, name): why for mart in edition.marts for name, why in mart.tests.items()}
    failed = edition.datasets[QUALITY_CHECKS.name].scan().filter(~pl.col("passed")).collect()
    for name in COHORT_CHECKS:
        lines = failed.filter(check_name=name).select(pl.format("{}/{}: {}", "subject_id", "visit_id", "message"))
        offences[QUALITY_CHECKS.name, name] = "\n".join(lines.to_series()) or None
    for check in selected:
        table = check.asset_key.path[-1]
        if (table, check.name) in offences:
            why = offences[table, check.name]
            severity = dg.AssetCheckSeverity.WARN if table == QUALITY_CHECKS.name else dg.AssetCheckSeverity.ERROR
            yield dg.AssetCheckResult(
                asset_key=check.asset_key, check_name=check.name, passed=not why, description=why, severity=severity
            )
