"""The study's own Dagster instance, and a refresh on it from the command line."""

import io
import shutil
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from pathlib import Path

import dagster as dg

from wearable_assets.engine.session import Outcome, Session
from wearable_assets.pipeline.build import jobs_of
from wearable_assets.pipeline.resources import STARTED_BY_TAG, fail_abandoned_runs
from wearable_assets.store.atomic import aside, write_text
from wearable_assets.store.folder import OutputFolder

_SETTINGS = """\
# Dagster's settings for this study. The file is yours to change; it is written only when it is missing.
telemetry:
  enabled: false
nux:
  enabled: false

# The runs log events only. Capturing their output would also capture the command line's progress display.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
"""


def dagster_home(output: OutputFolder) -> Path:
    """Creates the instance aside: a process that is killed halfway would leave databases that Dagster can't open."""
    output.create()
    if not output.dagster.exists():
        new = aside(output.dagster)
        write_text(new / "dagster.yaml", _SETTINGS)
        with dg.DagsterInstance.from_config(str(new)) as instance:
            instance.get_runs(limit=1)
            instance.get_asset_keys(limit=1)
            instance.all_instigator_state()
        try:
            new.rename(output.dagster)
        except OSError:  # another process was first
            shutil.rmtree(new)
    elif not (output.dagster / "dagster.yaml").exists():
        write_text(output.dagster / "dagster.yaml", _SETTINGS)
    return output.dagster


def open_instance(output: OutputFolder) -> dg.DagsterInstance:
    return dg.DagsterInstance.from_config(str(dagster_home(output)))


def run_refresh(session: Session) -> Outcome:
    project = session.project
    with _plain_endings(), open_instance(project.output) as instance:
        jobs = jobs_of(project.study.root, project.settings)
        try:
            jobs.run("refresh", session, instance, {STARTED_BY_TAG: "command line"})
        finally:
            fail_abandoned_runs(instance, jobs.names)
    if session.outcome is None:
        raise RuntimeError("The refresh ended without a release.")
    return session.outcome


@contextmanager
def _plain_endings() -> Iterator[None]:
    """Raises Ctrl-C as KeyboardInterrupt and a full disk as OSError, however Dagster and DuckDB wrapped them.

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
        in_duckdb = isinstance(cause, RuntimeError) and str(cause) == "Query interrupted"
        if in_duckdb or isinstance(cause, KeyboardInterrupt | dg.DagsterExecutionInterruptedError):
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
