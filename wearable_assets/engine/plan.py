"""How each visit stands: its files against what is stored for it. Making a plan changes nothing."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from operator import sub
from pathlib import Path
from typing import Literal

import polars as pl

from wearable_assets.engine.ingest import FoundFiles, input_versions
from wearable_assets.engine.project import Project
from wearable_assets.engine.running import Retry, Standing, stage_fingerprint
from wearable_assets.preprocess.correcting import CORRECTING, known_as
from wearable_assets.preprocess.stages import READING, SIGNAL
from wearable_assets.preprocess.tables import RECORDINGS
from wearable_assets.readers.durations import duration_text
from wearable_assets.samples import WRISTS, Wrist
from wearable_assets.section import Section
from wearable_assets.stages.stage import ConfiguredStage
from wearable_assets.store.fingerprint import fingerprint
from wearable_assets.store.healing import visit_manifests
from wearable_assets.store.manifest import Failure, StageResult, StoredFile, VisitManifest
from wearable_assets.study.visit import RecordingFile, Visit, VisitKey
from wearable_assets.study.withdrawals import WithdrawnVisit, withdrawn_visits


@dataclass(frozen=True)
class Hold:
    """Why a visit's files are not read now.

    An excluded or blocked visit is also kept out of the results. A lost one has neither files nor stored samples.
    """

    kind: Literal["excluded", "blocked", "lost", "missing", "waiting"]
    message: str


@dataclass(frozen=True)
class VisitPlan:
    """One visit's stages over what is stored for it. It is all that a worker needs.

    stages: by name, each after those that it reads. There are none for a visit that is kept out of the results.
    reading: the fingerprint that the stored samples should have, or None while the files are not read.
    excluded: the wrists to keep out, as they really were, with the reasons.
    moved_out: stored files that now lie under another visit.
    """

    visit: Visit
    folder: Path
    stages: Mapping[str, ConfiguredStage]
    manifest: VisitManifest
    reading: str | None = None
    hold: Hold | None = None
    excluded: Mapping[Wrist, str] = field(default_factory=dict)
    moved_out: tuple[str, ...] = ()

    @property
    def key(self) -> VisitKey:
        return self.visit.key

    def with_correcting(self) -> "VisitPlan":
        """The plan with the stage that corrects its samples if they need it, and else without."""
        stages = {name: stage for name, stage in self.stages.items() if name != CORRECTING.name}
        if stages and (self.visit.corrections or any(self.manifest.margins_s)):
            correcting = ConfiguredStage(SIGNAL.name, CORRECTING, Section())
            stages = {READING.name: stages[READING.name], CORRECTING.name: correcting} | stages
        return replace(self, stages=stages)

    @cached_property
    def standings(self) -> Mapping[str, Standing]:
        found: dict[str, Standing] = {}
        by_table: dict[str, StageResult | None] = {}
        for name, stage in self.stages.items():
            if name == READING.name:
                # Later stages rest on the samples that are stored, so they go on when the files vanish or turn bad.
                stored = self.manifest.records.get(name)
                counts = stored and not self.manifest.superseded and stored.is_whole(self.folder)
                standing = Standing.of(self.manifest, self.folder, name, self.reading)
                found[name] = replace(standing, result=stored if counts else None)
            else:
                inputs = [by_table[table.name] for table in stage.stage.reads if table.name in by_table]
                ready = [result.fingerprint for result in inputs if result]
                facts = [self.visit.timezone, *self.facts_for(stage)]
                wanted = stage_fingerprint(stage, ready, *facts) if len(ready) == len(inputs) else None
                found[name] = Standing.of(self.manifest, self.folder, name, wanted)
            by_table |= {known_as(table.name): found[name].result for table in stage.stage.tables}
        return found

    def facts_for(self, stage: ConfiguredStage) -> list[object]:
        """What the study's tables say of the visit, as far as this stage reads it."""
        return [getattr(self.visit, fact) for fact in getattr(stage.stage, "visit_facts", ())]

    @cached_property
    def results(self) -> Mapping[str, StageResult]:
        """The results that count, by stage."""
        return {name: standing.result for name, standing in self.standings.items() if standing.result}

    @cached_property
    def predates_upgrade(self) -> bool:
        """Whether an earlier version of a stage made a stored result that the next refresh will compute again."""
        stored = self.manifest.records
        return any(name in stored and stored[name].version < self.stages[name].stage.version for name in self.due())

    @cached_property
    def last_results(self) -> Mapping[str, StageResult]:
        """The results to show outside a refresh. Those of an earlier release stand until it has been run."""
        if not self.predates_upgrade:
            return self.results
        stored = self.manifest.records
        return {name: stored[name] for name in self.stages if name in stored and stored[name].is_whole(self.folder)}

    @cached_property
    def failures(self) -> Mapping[str, Failure]:
        return {name: standing.failure for name, standing in self.standings.items() if standing.failure}

    def due(self, retry: Retry = Retry.TRANSIENT) -> list[str]:
        """The stages that are stale, with those that read them."""
        due, renewed = [], set[str]()
        for name, stage in self.stages.items():
            if self.standings[name].is_due(retry) or any(table.name in renewed for table in stage.stage.reads):
                due.append(name)
                renewed |= {known_as(table.name) for table in stage.stage.tables}
        return due

    @cached_property
    def hidden_wrist(self) -> Wrist | None:
        """An excluded wrist that the stored results hold."""
        stored = {source.wrist for source in self.manifest.sources}
        return next((wrist for wrist in self.excluded if stored & {self.visit.corrections.swap(wrist), "both"}), None)

    @property
    def samples(self) -> StageResult | None:
        """The stored samples that count: those that were read, or their corrected copy."""
        return self.results.get(CORRECTING.name if CORRECTING.name in self.stages else READING.name)

    def first_sample(self) -> datetime | None:
        """When the recording began, if its samples are stored and up to date, and a clock dates them."""
        if not self.samples or READING.name in self.due(Retry.NONE):
            return None
        [path] = (path for table, path in self.samples.files(self.folder).items() if known_as(table) == RECORDINGS.name)
        files = pl.read_parquet(path, glob=False, hive_partitioning=False)
        return min(files.filter("clock_known")["start_time"].drop_nulls(), default=None)

    def reason(self) -> str:
        """Why stages are due."""
        due = self.due()
        if self.failures.keys() & due:
            return "it failed before, and is tried again"
        if any(name in due and not stored.is_whole(self.folder) for name, stored in self.manifest.records.items()):
            return "a file of its results is damaged or gone"
        is_undone = CORRECTING.name in self.manifest.records.keys() - self.stages.keys()
        if READING.name not in due and (CORRECTING.name in due or is_undone):
            return "its corrections changed"
        if READING.name not in due:
            methods = ", ".join(dict.fromkeys(self.stages[name].method for name in due))
            return f"no results under the present settings and version of {methods}"
        stored = {source.source_path: source for source in self.manifest.sources}
        if not stored:
            return "new"
        changes = [f"{path} moved to another visit" for path in self.moved_out]
        for file in self.visit.files:
            before = stored.get(file.source_path)
            if before is None or before.sha256 != file.sha256:
                changes.append(f"{file.source_path} {'changed' if before else 'is new'}")
        return ", ".join(changes) or "its files, times, zone or layout are not those of its stored samples"


@dataclass(frozen=True)
class Plan:
    """planned: the visits in order of their keys, before withdrawals. Whatever counts is in `visits`.

    vacated: visits all of whose files have moved to others. found: the device files, unless they were not looked at.
    """

    project: Project
    planned: Mapping[VisitKey, VisitPlan]
    vacated: tuple[VisitKey, ...] = ()
    found: FoundFiles | None = None

    @cached_property
    def withdrawn(self) -> Mapping[VisitKey, WithdrawnVisit]:
        """The visits, recorded or not, that come after their subject's withdrawal. Reading a file may date one."""
        own = {key: plan for key, plan in self.planned.items() if plan.visit.withdrawal}
        first_samples = {key: plan.first_sample() for key, plan in own.items()}
        return withdrawn_visits(self.project.study, [plan.visit for plan in own.values()], first_samples)

    @cached_property
    def visits(self) -> Mapping[VisitKey, VisitPlan]:
        """A withdrawn visit is excluded, but one that only its files can date has to be read first."""
        visits = dict(self.planned)
        for key, withdrawn in self.withdrawn.items():
            plan = visits.get(key)
            if plan and (plan.visit.start_time or (plan.samples and READING.name not in plan.due(Retry.NONE))):
                visits[key] = replace(plan, stages={}, reading=None, hold=Hold("excluded", withdrawn.reason))
        return visits

    def stale(self, retry: Retry = Retry.TRANSIENT) -> list[VisitPlan]:
        return [visit for visit in self.visits.values() if visit.due(retry)]

    def with_visits(self, visits: Iterable[VisitPlan]) -> "Plan":
        """The plan after these visits were computed."""
        return replace(self, planned={**self.planned, **{visit.key: visit for visit in visits}})

    @cached_property
    def inputs(self) -> dict[str, str]:
        return input_versions(self.project, self.found) if self.found else {}

    @cached_property
    def fingerprint(self) -> str:
        """Of everything that a release depends on, without computing any of it."""
        return fingerprint(
            self.project.fingerprint,
            self.inputs,
            [
                (
                    key,
                    repr(visit.hold),
                    [failure.message for failure in visit.failures.values()],
                    [(result.fingerprint, result.computed_at) for result in visit.results.values()],
                )
                for key, visit in self.visits.items()
            ],
        )


def make_plan(
    project: Project,
    found: FoundFiles | None,
    afresh: Collection[VisitKey] = (),
    only: Collection[VisitKey] | None = None,
) -> Plan:
    """Compares the files that were found with the stored results. With None it looks at the stored results alone.

    afresh: visits to take from the files that are there now, even if some have vanished.
    only: the visits to plan, for a look that must be quick in a study of any size.
    """
    stored = {key: m for key, m in visit_manifests(project.output, only).items() if not project.forgotten.has(*key)}
    files = found.files if found else {}
    visits_by_hash = defaultdict(set)
    for key, visit_files in files.items():
        for file in visit_files:
            visits_by_hash[file.sha256].add(key)

    visits, vacated = {}, []
    for key in sorted((files.keys() if only is None else files.keys() & only) | stored.keys()):
        manifest = stored.get(key) or VisitManifest(subject_id=key.subject_id, visit_id=key.visit_id)
        lost = [source for source in manifest.sources if key not in visits_by_hash[source.sha256]]
        moved = [source for source in lost if visits_by_hash[source.sha256]]
        if found and key not in files and len(moved) == len(manifest.sources) and (moved or not manifest.records):
            vacated.append(key)
            continue
        if moved:
            kept = [source for source in manifest.sources if source not in moved]
            manifest = manifest.model_copy(update={"superseded": True, "sources": kept})
        plan = VisitPlan(
            replace(project.study.visit(key), files=files.get(key, ())),
            project.output.visit(key),
            project.visit_stages(key),
            manifest,
            moved_out=tuple(source.source_path for source in moved),
        )
        vanished = [] if key in afresh and key in files else [source for source in lost if source not in moved]
        unsettled = found.unsettled if found else frozenset()
        visits[key] = _held_or_read(project, plan, vanished, unsettled).with_correcting()
    return Plan(project, visits, tuple(vacated), found)


def _held_or_read(
    project: Project, plan: VisitPlan, vanished: Sequence[StoredFile], unsettled: Collection[str]
) -> VisitPlan:
    """The plan with either a hold, or the fingerprint of the samples that its files would give."""
    visit, manifest = plan.visit, plan.manifest
    sides = {source.affected_side for source in manifest.sources}
    side = project.side_of.get(visit.key.subject_id)
    if not visit.files and side in WRISTS and sides == set(WRISTS) - {side}:
        # Its files were named affected and unaffected, and the side has been corrected since they were read.
        visit = replace(visit, corrections=replace(visit.corrections, swapped=not visit.corrections.swapped))
        sides = {side}
    excluded = project.excluded_wrists(visit.key)
    unwanted = set(map(visit.corrections.swap, excluded))  # as the files call them
    wrists = {file.wrist for file in visit.files} | {source.wrist for source in manifest.sources}
    if excluded and all(wrist in unwanted for wrist in (WRISTS if "both" in wrists else wrists)):
        return replace(plan, stages={}, hold=Hold("excluded", "; ".join(dict.fromkeys(excluded.values()))))
    if problems := project.problems(visit.key, blocking=True):
        return replace(plan, stages={}, hold=Hold("blocked", " ".join(problems)))

    plan, stored = replace(plan, excluded=excluded), manifest.records.get(READING.name)
    wanted = replace(visit, files=tuple(file for file in visit.files if file.wrist not in unwanted))
    missing = [s.source_path for s in vanished if s.wrist not in unwanted and not _replaced(s, manifest, wanted.files)]
    if missing or not wanted.files:
        faults = dict.fromkeys(filter(None, map(project.study.listing.fault_of, missing)))
        hold = Hold("missing", " ".join(faults) or f"Not found: {', '.join(missing) or 'any recording'}.")
        if sides - {None, side}:
            cause = "Its stored samples were put on their wrists by an affected_side that has changed since."
            return replace(plan, stages={}, hold=Hold("blocked", f"{cause} {hold.message} Restore the files."))
        if stored and not stored.is_whole(plan.folder):
            remedy = "Restore either from a backup, or list the visit in exclusions.csv."
            hold = Hold("lost", f"Its samples in {plan.folder.name} are damaged or gone. {hold.message} {remedy}")
        elif stored and (lack_s := max(map(sub, visit.margins_s, manifest.margins_s))) > 0:
            cause = "Its samples were trimmed before its clock was corrected"
            hold = Hold("missing", f"{hold.message} {cause}, so up to {duration_text(lack_s)} at one end are lacking.")
        # A site's zone is known by its files, so without them the study's own would take its place.
        as_stored = project.study.visit(visit.key, manifest.timezone)
        return replace(plan, visit=replace(as_stored, files=visit.files, corrections=visit.corrections), hold=hold)
    if copying := [file.source_path for file in wanted.files if file.source_path in unsettled]:
        return replace(plan, hold=Hold("waiting", f"Still being copied: {', '.join(copying)}."))

    whole = _reading_fingerprint(plan.stages[READING.name], visit)
    if stored and stored.fingerprint == whole:  # excluding a wrist later reads no sample
        return replace(plan, reading=whole)
    return replace(plan, visit=wanted, reading=_reading_fingerprint(plan.stages[READING.name], wanted))


def _reading_fingerprint(stage: ConfiguredStage, visit: Visit) -> str:
    files = [
        (
            file.source_path,
            file.sha256,
            file.wrist,
            file.timezone,
            file.skip_first_s,
            file.layout and file.layout.model_dump(exclude_defaults=True),
            *file.companion,
        )
        for file in visit.files
    ]
    times = [time and time.timestamp() for time in (visit.start_time, visit.end_time)]
    margins = [visit.margins_s] if any(visit.margins_s) else []
    return stage_fingerprint(stage, files, times, visit.timezone, *margins)


def _replaced(source: StoredFile, manifest: VisitManifest, files: Sequence[RecordingFile]) -> bool:
    """Whether a stored file has changed in place, or its wrist has only other files now, such as another format."""
    paths = {file.source_path for file in files}
    if source.source_path in paths:
        return True
    if any(other.source_path in paths for other in manifest.sources if other.wrist == source.wrist):
        return False
    covered = {wrist for file in files for wrist in (WRISTS if file.wrist == "both" else [file.wrist])}
    return covered >= set(WRISTS if source.wrist == "both" else [source.wrist])
