"""A stage with its settings, and running one into the store."""

import time
import traceback
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from datetime import UTC, datetime
from enum import IntEnum
from pathlib import Path

import polars as pl

from wearable_assets.errors import InputError, Skipped
from wearable_assets.stages.stage import ConfiguredStage, Note, Output
from wearable_assets.stages.table import Table
from wearable_assets.store.fingerprint import fingerprint
from wearable_assets.store.manifest import Failure, Manifest, StageResult, table_file
from wearable_assets.store.parquet import writing
from wearable_assets.study.visit import VisitKey
from wearable_assets.version import VERSION


class Retry(IntEnum):
    """Which failures are tried again although nothing has changed."""

    NONE = 0
    TRANSIENT = 1
    ALL = 2


def stage_fingerprint(step: ConfiguredStage, *inputs: object) -> str:
    return fingerprint(step.name, step.stage.version, step.settings.model_dump(mode="json"), *inputs)


def is_due(manifest: Manifest, folder: Path, stage: str, wanted: str, retry: Retry) -> bool:
    """Whether the stage has neither a result nor a standing failure for this fingerprint."""
    if record_for(manifest, folder, stage, wanted):
        return False
    failure = failure_for(manifest, stage, wanted)
    if failure is None or failure.version != VERSION:
        return True
    return retry >= (Retry.TRANSIENT if failure.transient else Retry.ALL)


def record_for(manifest: Manifest, folder: Path, stage: str, wanted: str | None) -> StageResult | None:
    record = manifest.records.get(stage)
    return record if record and record.fingerprint == wanted and record.is_whole(folder) else None


def failure_for(manifest: Manifest, stage: str, wanted: str | None) -> Failure | None:
    failure = manifest.failures.get(stage)
    return failure if failure and failure.fingerprint == wanted else None


def store_outputs(
    outputs: Callable[[], Iterable[Output]],
    tables: Sequence[Table],
    folder: Path,
    made_from: str,
    key: VisitKey | None = None,
) -> StageResult:
    """Writes the tables under the fingerprint `made_from`. They count once a manifest has the record."""
    started = time.process_time()
    notes: dict[Note, None] = {}
    skipped = None
    with ExitStack() as files:
        writers = {t.name: files.enter_context(writing(table_file(folder, t.name, made_from), t, key)) for t in tables}
        try:
            for output in outputs():
                if isinstance(output, Note):
                    notes[output] = None
                else:
                    writers[output.table.name].write(output)
        except Skipped as reason:
            skipped = str(reason)
    return StageResult(
        fingerprint=made_from,
        computed_at=datetime.now(UTC),
        rows={name: writer.rows for name, writer in writers.items()},
        skipped=skipped,
        notes=[note.message for note in notes if not note.warning],
        warnings=[note.message for note in notes if note.warning],
        cpu_s=round(time.process_time() - started, 3),
    )


def attempt(
    step: ConfiguredStage,
    data: object,
    folder: Path,
    made_from: str,
    key: VisitKey | None = None,
    skipped: str | None = None,
) -> StageResult | Failure:
    """Runs the step, unless one that it reads was `skipped`. Whatever goes wrong costs only this step."""

    def outputs() -> Iterable[Output]:
        if skipped:
            raise Skipped(skipped)
        return step.stage.function(data, step.settings)  # type: ignore[arg-type]

    try:
        return store_outputs(outputs, step.stage.tables, folder, made_from, key)
    except InputError as error:
        unreadable = isinstance(error.__cause__ or error.__context__, OSError)  # a share may come back
        return Failure(fingerprint=made_from, message=str(error), version=VERSION, transient=unreadable)
    except (OSError, MemoryError) as error:
        cause = "it ran out of memory" if isinstance(error, MemoryError) else str(error)
        return machine_failure(made_from, f"{step.name} could not be computed: {cause}.")
    except (Exception, pl.exceptions.PanicException) as error:  # noqa: BLE001
        message = f"{step.name} met an unexpected error ({describe(error)}). Please report it."
        return Failure(fingerprint=made_from, message=message, version=VERSION, details=traceback.format_exc())


def machine_failure(made_from: str, message: str) -> Failure:
    message = f"{message} The next refresh tries again."
    return Failure(fingerprint=made_from, message=message, version=VERSION, transient=True)


def describe(error: BaseException) -> str:
    """An exception in one line."""
    return f"{type(error).__name__}: {next(iter(str(error).splitlines()), '')}"
