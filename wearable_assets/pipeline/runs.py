"""A refresh as a Dagster run, and ending the runs whose process has died."""

import fcntl
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

import dagster as dg

from wearable_assets.engine.graph import EVERYTHING, Selection
from wearable_assets.engine.notices import STOPPED, Messenger, notices_of
from wearable_assets.engine.progress import Progress
from wearable_assets.engine.refresh import Options, output_folder, refresh
from wearable_assets.errors import InputError
from wearable_assets.pipeline.connections import kept_connections
from wearable_assets.pipeline.events import RunReport
from wearable_assets.pipeline.resources import WorkerResource
from wearable_assets.pipeline.specs import Lineage
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.mutex import is_held
from wearable_assets.study.visit import VisitKey

UNATTENDED_TAG = "wearable/unattended"
ABANDONED = "Its process was stopped. The next refresh goes on from there."
_FIRST_RELEASE_TAGS = ("wearable/parent_run", ".dagster/wearable_writer")  # its runs left no sign of life


class RunLog(Progress):
    """Progress as lines in a run's log."""

    def __init__(self, log: dg.DagsterLogManager) -> None:
        self._log = log

    def say(self, text: str) -> None:
        self._log.info(text)

    def warn(self, text: str) -> None:
        self._log.warning(text)

    def begin(self, label: str, total: int) -> None:
        self._log.info(f"{label}: {total} to do.")


def refresh_in_run(
    context: dg.OpExecutionContext, lineage: Lineage, selection: Selection, afresh: Collection[VisitKey] = ()
) -> RunReport:
    resource: WorkerResource = getattr(context.resources, lineage.names.of("session"))
    options = Options(resource.workers, resource.scheduler, UNATTENDED_TAG in context.run.tags, afresh)
    report = RunReport(context, selection)
    messenger = Messenger(lineage.study, lineage.output, context.log.warning)
    try:
        with messenger.telling_of_errors():
            output = output_folder(lineage.study, lineage.output)
            if fail_abandoned_runs(context.instance, output):
                messenger.tell([STOPPED])
            with sign_of_life(output, context.run.run_id), kept_connections(context.instance, context.run.run_id):
                outcome = refresh(lineage.study, lineage.output, options, selection, RunLog(context.log), report)
    except InputError as error:
        raise dg.Failure(str(error), allow_retries=False) from None
    messenger.tell(notices_of(outcome), no_others=selection == EVERYTHING)
    return report


def fail_on(problems: Sequence[str], comfort: str) -> None:
    if problems:
        raise dg.Failure("\n".join([*problems, comfort]), allow_retries=False)


@contextmanager
def sign_of_life(output: OutputFolder, run_id: str) -> Iterator[None]:
    """Holds a file named after the run for as long as the block lasts. One that nobody holds shows a dead run."""
    output.create()
    output.runs.mkdir(exist_ok=True)
    new, path = output.runs / f".{run_id}", output.runs / run_id
    with new.open("w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        new.rename(path)
        try:
            yield
        except (InputError, dg.DagsterExecutionInterruptedError):  # Dagster is about to end the run itself
            path.unlink(missing_ok=True)
            raise
        path.unlink(missing_ok=True)


def fail_abandoned_runs(instance: dg.DagsterInstance, output: OutputFolder) -> bool:
    """A run that was killed can't say so itself, and would hold its place in the queue for good.

    Returns whether there was one.
    """
    dead = {path.name for path in output.runs.glob("[!.]*") if not is_held(path) and path.exists()}
    unfinished = [dg.DagsterRunStatus[name] for name in ("NOT_STARTED", "STARTING", "STARTED", "CANCELING")]
    abandoned = [
        run
        for run in instance.get_runs(dg.RunsFilter(statuses=unfinished))
        if run.run_id in dead or (run.parent_run_id is None and any(map(run.tags.get, _FIRST_RELEASE_TAGS)))
    ]
    for run in abandoned:
        instance.report_run_failed(run, ABANDONED)
    for run_id in filter(instance.has_run, dead):  # the others are another instance's to end
        (output.runs / run_id).unlink(missing_ok=True)
    return bool(abandoned)
