"""The resource that gives a run its study, the mutex and the workers."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg

from wearable_assets.engine.progress import Progress
from wearable_assets.engine.session import Options, Session
from wearable_assets.pipeline.naming import Names

UNATTENDED_TAG = "wearable/unattended"
STARTED_BY_TAG = "wearable/started_by"
PARENT_TAG = "wearable/parent_run"
WRITER_TAG = ".dagster/wearable_writer"  # the UI hides tags with this prefix

Context = dg.OpExecutionContext | dg.AssetExecutionContext


class _Log(Progress):
    def __init__(self, log: dg.DagsterLogManager) -> None:
        self._log = log

    def say(self, text: str) -> None:
        self._log.info(text)

    def begin(self, label: str, total: int) -> None:
        self._log.info(f"{label}: {total} to do.")


def session_resource(study: Path, output: Path | None) -> dg.ResourceDefinition:
    @dg.resource(
        config_schema={
            "workers": dg.Field(int, is_required=False, description="Local processes. Default: as in study.toml."),
            "scheduler": dg.Field(str, is_required=False, description="A Dask scheduler's address."),
        },
        description="The study's output folder, locked for the run, and the workers: local, or a Dask cluster's.",
    )
    def session(context: dg.InitResourceContext) -> Iterator[Session]:
        unattended = context.run is not None and UNATTENDED_TAG in context.run.tags
        options = Options(**context.resource_config, unattended=unattended)
        with Session(study, output, options, _Log(context.log) if context.log else None) as opened:
            yield opened

    return session


def is_child(run: dg.DagsterRun) -> bool:
    """Whether a refresh started the run. One that is executed again from the UI has the tag, but stands alone."""
    return PARENT_TAG in run.tags and run.parent_run_id is None


@contextmanager
def session_of(context: Context, names: Names) -> Iterator[Session]:
    """The run's session, with the mutex held. The run is tagged for as long, which tells a killed one from the rest."""
    session: Session = getattr(context.resources, names.of("session"))
    _ = session.project
    if not is_child(context.run):
        fail_abandoned_runs(context.instance, names, context.run.run_id)
    context.instance.add_run_tags(context.run.run_id, {WRITER_TAG: context.run.run_id})
    try:
        yield session
    finally:
        context.instance.add_run_tags(context.run.run_id, {WRITER_TAG: ""})


def fail_abandoned_runs(instance: dg.DagsterInstance, names: Names, own_run_id: str | None = None) -> None:
    """For the holder of the mutex, who knows that another run which would hold it too is over."""
    unfinished = [dg.DagsterRunStatus[name] for name in ("NOT_STARTED", "STARTED", "CANCELING")]
    own_jobs = {names.of(job) for job in ("refresh", "visits", "cohort")}
    for run in instance.get_runs(dg.RunsFilter(statuses=unfinished)):
        ours = run.job_name in own_jobs or any(key.path[0] == names.prefix for key in run.asset_selection or ())
        always_holds_it = run.parent_run_id is None and (PARENT_TAG in run.tags or STARTED_BY_TAG in run.tags)
        if ours and run.run_id != own_run_id and (always_holds_it or run.tags.get(WRITER_TAG) == run.run_id):
            instance.report_run_failed(run, "Its process was stopped. The next refresh goes on from there.")
