"""A refresh from the command line, which is recorded as a run in Dagster."""

import _thread
import io
import sqlite3
import sys
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from pathlib import Path

import dagster as dg

from wearable_assets import catalog
from wearable_assets.engine.graph import EVERYTHING
from wearable_assets.engine.notices import STOPPED, Messenger, notices_of
from wearable_assets.engine.progress import Progress
from wearable_assets.engine.refresh import Options, Outcome, output_folder, refresh
from wearable_assets.pipeline.connections import kept_connections
from wearable_assets.pipeline.events import RunReport
from wearable_assets.pipeline.instance import open_instance, team_instance
from wearable_assets.pipeline.jobs import refresh_job
from wearable_assets.pipeline.naming import Names
from wearable_assets.pipeline.resources import WorkerResource
from wearable_assets.pipeline.runs import fail_abandoned_runs, sign_of_life
from wearable_assets.study.settings import load_settings

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}  # the UI still has every event
STARTED_BY = {"wearable/started_by": "command line", "dagster/max_retries": "0"}  # only we can run it again
LOOK_EVERY_S = 2


def run_refresh(study: Path, output: Path | None, options: Options, progress: Progress) -> Outcome:
    """A visit or a method that fails makes the run red, and is no error here."""
    messenger = Messenger(study, output, progress.warn)
    with messenger.telling_of_errors(), messenger.telling_of_a_kill():
        outcome = _recorded_refresh(study, output, options, progress, messenger)
    messenger.tell(notices_of(outcome), no_others=True)
    return outcome


def _recorded_refresh(
    study: Path, output: Path | None, options: Options, progress: Progress, messenger: Messenger
) -> Outcome:
    folder, run_id = output_folder(study, output), str(uuid.uuid4())
    outcomes = []

    def work(context: dg.OpExecutionContext, _: object) -> RunReport:
        report = RunReport(context, EVERYTHING)
        outcomes.append(refresh(study, output, options, EVERYTHING, progress, report))
        return report

    settings = load_settings(study, catalog.sections())
    names, home = Names(settings.key_prefix), settings.refresh.dagster_home
    job, resources = refresh_job(names, work), {names.of("session"): WorkerResource()}
    with _plain_endings(), team_instance(study / home) if home else open_instance(folder, progress.say) as instance:
        if fail_abandoned_runs(instance, folder):
            messenger.tell([STOPPED])
        try:
            with (
                sign_of_life(folder, run_id),
                kept_connections(instance, run_id),
                _obeying_terminate(instance, run_id),
                suppress(dg.Failure),
            ):
                job.execute_in_process(QUIET, instance, run_id=run_id, tags=STARTED_BY, resources=resources)
        finally:  # Ctrl-C may come before Dagster is ready for it
            fail_abandoned_runs(instance, folder)
    if not outcomes:
        raise KeyboardInterrupt  # the run was cancelled before its step began
    return outcomes[0]


@contextmanager
def _obeying_terminate(instance: dg.DagsterInstance, run_id: str) -> Iterator[None]:
    """The UI can't signal a process that Dagster did not start. It marks the run, and we then stop as for Ctrl-C."""
    over = threading.Event()

    def look() -> None:
        while not over.wait(LOOK_EVERY_S):
            with suppress(Exception):  # the run itself meets a full disk too, and says so
                run = instance.get_run_by_id(run_id)
                if run and run.status == dg.DagsterRunStatus.CANCELING and not over.is_set():
                    _thread.interrupt_main()
                    return

    threading.Thread(target=look, daemon=True).start()
    try:
        yield
    finally:
        over.set()


@contextmanager
def _plain_endings() -> Iterator[None]:
    """Raises Ctrl-C as KeyboardInterrupt and a full disk as OSError, however Dagster wrapped them.

    Dagster prints each event that it fails to store, with its SQL. So what it prints is held back until the end.
    """
    printed = io.StringIO()
    try:
        with redirect_stderr(printed):
            yield
    except BaseException as error:
        plain = _plain(error)
        if plain is None:
            raise
        printed.truncate(0)
        sys.unraisablehook = lambda _: None  # the generators that Dagster abandoned fail again as they are collected
        raise plain from error
    finally:
        sys.stderr.write(printed.getvalue())


def _plain(error: BaseException) -> BaseException | None:
    for cause in _causes(error):
        if isinstance(cause, KeyboardInterrupt | dg.DagsterExecutionInterruptedError):
            return KeyboardInterrupt()
        if isinstance(cause, sqlite3.OperationalError):
            return OSError(f"Dagster's run storage says: {cause}")
    return None


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__
