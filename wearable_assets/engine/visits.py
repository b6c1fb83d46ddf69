"""One visit's steps: which results are current, which are due, and computing those."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from wearable_assets.engine.step import (
    ConfiguredStage,
    Retry,
    attempt,
    failure_for,
    is_due,
    machine_failure,
    record_for,
    stage_fingerprint,
)
from wearable_assets.stages.inputs import VisitData
from wearable_assets.store.hashes import Stamp
from wearable_assets.store.manifest import Failure, StageResult, StoredFile, VisitManifest, table_file
from wearable_assets.study.visit import Visit


def reading_fingerprint(step: ConfiguredStage, visit: Visit) -> str:
    """Of the first step, the only one that opens device files."""
    files = [
        (
            f.source_path,
            f.sha256,
            f.wrist,
            f.timezone,
            f.skip_first_s,
            f.layout and f.layout.model_dump(exclude_defaults=True),
        )
        for f in visit.files
    ]
    times = [time and time.timestamp() for time in (visit.start_time, visit.end_time)]
    return stage_fingerprint(step, files, times, visit.timezone)


@dataclass(frozen=True)
class VisitWork:
    """A visit's steps over what is stored for it. It is all that a worker needs.

    reading: the fingerprint that the stored samples should have, or None when the files can't be read now.
        Later steps rest on the samples that are stored, so they go on working when the files vanish or turn bad.
    """

    visit: Visit
    folder: Path
    steps: tuple[ConfiguredStage, ...]
    manifest: VisitManifest
    reading: str | None = None
    retry: Retry = Retry.TRANSIENT

    def _walk(self) -> Iterator[tuple[ConfiguredStage, str | None, StageResult | None]]:
        """Each step with its wanted fingerprint (None while an input is lacking) and its current record."""
        first, *later = self.steps
        stored = self.manifest.records.get(first.name)
        samples = stored if stored and not self.manifest.superseded and stored.is_whole(self.folder) else None
        yield first, self.reading, samples
        by_table = {table.name: samples for table in first.stage.tables}
        for step in later:
            inputs = [by_table[table.name] for table in step.stage.reads if table.name in by_table]
            ready = [record.fingerprint for record in inputs if record]
            wanted = stage_fingerprint(step, ready, self.visit.timezone) if len(ready) == len(inputs) else None
            record = record_for(self.manifest, self.folder, step.name, wanted)
            by_table |= {table.name: record for table in step.stage.tables}
            yield step, wanted, record

    def current(self) -> dict[str, StageResult]:
        """The results that count, by step."""
        return {step.name: record for step, _, record in self._walk() if record} if self.steps else {}

    def failures(self) -> dict[str, Failure]:
        walked = self._walk() if self.steps else ()
        found = {step.name: failure_for(self.manifest, step.name, wanted) for step, wanted, _ in walked}
        return {name: failure for name, failure in found.items() if failure}

    def due(self) -> list[ConfiguredStage]:
        """The steps to compute, with those that read them."""
        due: list[ConfiguredStage] = []
        for step, wanted, _ in self._walk() if self.steps else ():
            renewed = {table.name for earlier in due for table in earlier.stage.tables}
            if any(table.name in renewed for table in step.stage.reads) or self._is_due(step, wanted):
                due.append(step)
        return due

    def _is_due(self, step: ConfiguredStage, wanted: str | None) -> bool:
        if wanted is None:
            return False
        if step is self.steps[0] and self.manifest.superseded and not failure_for(self.manifest, step.name, wanted):
            return True
        return is_due(self.manifest, self.folder, step.name, wanted, self.retry)

    def towards(self, tables: Collection[str]) -> "VisitWork":
        """With only the steps that these tables need."""
        needed, steps = set(tables), []
        for step in reversed(self.steps):
            if step is self.steps[0] or any(table.name in needed for table in step.stage.tables):
                needed |= {table.name for table in step.stage.reads}
                steps.append(step)
        return replace(self, steps=tuple(reversed(steps)))

    def size_bytes(self) -> int:
        return sum(Stamp.of(file.path).size for file in self.visit.files)

    def given_up(self, cause: str) -> VisitManifest:
        """The manifest after a worker died on this visit."""
        manifest = self.manifest.model_copy(deep=True)
        for step, wanted, _ in self._walk():
            if wanted and self._is_due(step, wanted):
                manifest.put(step.name, machine_failure(wanted, cause))
        return manifest


def compute_visit(work: VisitWork) -> VisitManifest:
    """Writes the files of the steps that are due, and returns the manifest that would commit them."""
    manifest = work.manifest.model_copy(deep=True)
    work = replace(work, manifest=manifest)
    for position, step in enumerate(work.steps):
        walked = list(work._walk())
        wanted = walked[position][1]
        if wanted is None or not work._is_due(step, wanted):
            continue
        inputs = {t.name: (s, record) for s, _, record in walked if record for t in s.stage.tables}
        outcome = attempt(step, _data(work, step, inputs), work.folder, wanted, work.visit.key, _skip(step, inputs))
        manifest.put(step.name, outcome)
        if position == 0 and isinstance(outcome, StageResult):
            manifest.sources = [
                StoredFile(source_path=f.source_path, sha256=f.sha256, wrist=f.wrist) for f in work.visit.files
            ]
            manifest.timezone, manifest.superseded = work.visit.timezone, False
    return manifest


def _data(
    work: VisitWork, step: ConfiguredStage, inputs: Mapping[str, tuple[ConfiguredStage, StageResult]]
) -> VisitData:
    sources: dict[str, Path | pl.DataFrame] = {
        t.name: table_file(work.folder, t.name, inputs[t.name][1].fingerprint) if t.name in inputs else t.empty()
        for t in step.stage.reads
    }
    return VisitData(work.visit, sources)


def _skip(step: ConfiguredStage, inputs: Mapping[str, tuple[ConfiguredStage, StageResult]]) -> str | None:
    read = (inputs[table.name] for table in step.stage.reads if table.name in inputs)
    return next((record.skipped for earlier, record in read if earlier.method == step.method and record.skipped), None)
