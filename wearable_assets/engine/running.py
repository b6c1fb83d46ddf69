"""Running one stage into the store, and telling whether it has to be run."""

import time
import traceback
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import IntEnum
from pathlib import Path

import polars as pl

from wearable_assets.errors import InputError, Skipped, in_one_line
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


def stage_fingerprint(stage: ConfiguredStage, *inputs: object) -> str:
    """What a result is made from. A result is current for as long as this stays the same."""
    return fingerprint(stage.name, stage.stage.version, stage.settings.model_dump(mode="json"), *inputs)


@dataclass(frozen=True)
class Standing:
    """What is stored for a stage, against what is wanted of it.

    wanted: the fingerprint that its result should have, or None while an input is lacking.
    result: the stored result that counts. failure: the last attempt at `wanted`, if it failed.
    """

    wanted: str | None
    result: StageResult | None
    failure: Failure | None

    @classmethod
    def of(cls, manifest: Manifest, folder: Path, name: str, wanted: str | None) -> "Standing":
        result, failure = manifest.records.get(name), manifest.failures.get(name)
        return cls(
            wanted,
            result if result and result.fingerprint == wanted and result.is_whole(folder) else None,
            failure if failure and failure.fingerprint == wanted else None,
        )

    def is_due(self, retry: Retry) -> bool:
        if self.failure:
            return self.failure.version != VERSION or retry >= (
                Retry.TRANSIENT if self.failure.transient else Retry.ALL
            )
        return self.wanted is not None and (self.result is None or self.result.fingerprint != self.wanted)


def store_outputs(
    outputs: Callable[[], Iterable[Output]],
    tables: Sequence[Table],
    folder: Path,
    made_from: str,
    key: VisitKey | None = None,
) -> StageResult:
    """Writes the tables under the fingerprint `made_from`. They count once a manifest has the result."""
    started = time.process_time()
    paths = {table.name: table_file(folder, table.name, made_from) for table in tables}
    notes: dict[Note, None] = {}
    skipped = None
    with ExitStack() as files:
        writers = {table.name: files.enter_context(writing(paths[table.name], table, key)) for table in tables}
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
        sizes={name: path.stat().st_size for name, path in paths.items()},
        skipped=skipped,
        notes=[note.message for note in notes if not note.warning],
        warnings=[note.message for note in notes if note.warning],
        cpu_s=round(time.process_time() - started, 3),
    )


def run_stage(
    stage: ConfiguredStage, data: object, folder: Path, made_from: str, key: VisitKey | None, skipped: str | None
) -> StageResult | Failure:
    """Runs the stage, unless one that it reads was `skipped`. Whatever goes wrong costs only this stage."""

    def outputs() -> Iterable[Output]:
        if skipped:
            raise Skipped(skipped)
        return stage.stage.function(data, stage.settings)  # type: ignore[arg-type]

    try:
        result = store_outputs(outputs, stage.stage.tables, folder, made_from, key)
        return result.model_copy(update={"version": stage.stage.version})
    except InputError as error:
        unreadable = isinstance(error.__cause__ or error.__context__, OSError)  # a share may come back
        return Failure(fingerprint=made_from, message=str(error), version=VERSION, transient=unreadable)
    except (OSError, MemoryError) as error:
        cause = "it ran out of memory" if isinstance(error, MemoryError) else str(error)
        return machine_failure(made_from, f"{stage.name} could not be computed: {cause}.")
    except (Exception, pl.exceptions.PanicException) as error:  # noqa: BLE001
        message = f"{stage.name} met an unexpected error ({in_one_line(error)}). Please report it."
        return Failure(fingerprint=made_from, message=message, version=VERSION, details=traceback.format_exc())


def machine_failure(made_from: str, message: str) -> Failure:
    message = f"{message} The next refresh tries again."
    return Failure(fingerprint=made_from, message=message, version=VERSION, transient=True)
