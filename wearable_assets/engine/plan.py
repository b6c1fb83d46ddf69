"""What a refresh would do and why. The schedule, the sensor and the command line share this plan."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from wearable_assets.engine.project import Project
from wearable_assets.engine.step import ConfiguredStage, Retry
from wearable_assets.engine.survey import Survey
from wearable_assets.engine.visits import VisitWork, reading_fingerprint
from wearable_assets.samples import WRISTS, Wrist
from wearable_assets.store.manifest import Failure, StageResult, StoredFile, VisitManifest, visit_manifests
from wearable_assets.study.visit import RecordingFile, VisitKey


@dataclass(frozen=True)
class Hold:
    """Why a visit's files are not read now. An excluded or blocked visit is also kept out of the results."""

    kind: Literal["excluded", "blocked", "missing", "waiting"]
    message: str


@dataclass(frozen=True)
class VisitPlan:
    """excluded: the wrists to keep out, with the reasons. moved_out: stored files that now lie under another visit."""

    work: VisitWork
    hold: Hold | None = None
    excluded: Mapping[Wrist, str] = field(default_factory=dict)
    moved_out: tuple[str, ...] = ()

    @property
    def key(self) -> VisitKey:
        return self.work.visit.key

    @cached_property
    def due(self) -> list[ConfiguredStage]:
        return self.work.due()

    @cached_property
    def records(self) -> dict[str, StageResult]:
        return self.work.current()

    @cached_property
    def failures(self) -> dict[str, Failure]:
        return self.work.failures()

    @property
    def has_results(self) -> bool:
        return bool(self.records)

    @cached_property
    def hidden_wrist(self) -> Wrist | None:
        """An excluded wrist that the stored results hold."""
        stored = {source.wrist for source in self.work.manifest.sources}
        return next((wrist for wrist in self.excluded if stored & {wrist, "both"}), None)

    def with_manifest(self, manifest: VisitManifest) -> "VisitPlan":
        """After an attempt, which is not repeated."""
        return replace(self, work=replace(self.work, manifest=manifest, retry=Retry.NONE))

    def reason(self) -> str:
        """Why steps are due."""
        if self.failures.keys() & {step.name for step in self.due}:
            return "it failed before, and is tried again"
        if self.due[0] is not self.work.steps[0]:
            methods = ", ".join(dict.fromkeys(step.method for step in self.due))
            return f"no results under the present settings and version of {methods}"
        stored = {source.source_path: source for source in self.work.manifest.sources}
        if not stored:
            return "new"
        changes = [f"{path} moved to another visit" for path in self.moved_out]
        for file in self.work.visit.files:
            before = stored.get(file.source_path)
            if before is None or before.sha256 != file.sha256:
                changes.append(f"{file.source_path} {'changed' if before else 'is new'}")
        return ", ".join(changes) or "its files, times, zone or layout are not those of its stored samples"


@dataclass
class Plan:
    """visits: in order of their keys. vacated: visits all of whose files have moved to others."""

    project: Project
    visits: dict[VisitKey, VisitPlan]
    vacated: tuple[VisitKey, ...] = ()

    @property
    def stale(self) -> list[VisitPlan]:
        return [visit for visit in self.visits.values() if visit.due]


def make_plan(
    project: Project, found: Survey | None, retry: Retry = Retry.TRANSIENT, afresh: Collection[VisitKey] = ()
) -> Plan:
    """found: the files, or None to look at the stored results alone.

    afresh: visits to compute from the files that are there now, even if some have vanished or it failed before.
    """
    stored = {key: m for key, m in visit_manifests(project.output).items() if not project.forgotten.has(*key)}
    files = found.files if found else {}
    visits_by_hash = defaultdict(set)
    for key, visit_files in files.items():
        for file in visit_files:
            visits_by_hash[file.sha256].add(key)

    visits, vacated = {}, []
    for key in sorted(files.keys() | stored.keys()):
        manifest = stored.get(key) or VisitManifest(subject_id=key.subject_id, visit_id=key.visit_id)
        lost = [source for source in manifest.sources if key not in visits_by_hash[source.sha256]]
        moved = [source for source in lost if visits_by_hash[source.sha256]]
        if found and key not in files and len(moved) == len(manifest.sources) and (moved or not manifest.records):
            vacated.append(key)
            continue
        if moved:
            kept = [source for source in manifest.sources if source not in moved]
            manifest = manifest.model_copy(update={"superseded": True, "sources": kept})
        work = VisitWork(
            replace(project.study.visit(key), files=files.get(key, ())),
            project.output.visit(key),
            project.visit_steps(key),
            manifest,
            retry=Retry.ALL if key in afresh else retry,
        )
        vanished = [] if key in afresh and key in files else [source for source in lost if source not in moved]
        plan = _plan_visit(project, work, vanished, found.unsettled if found else frozenset())
        visits[key] = replace(plan, moved_out=tuple(source.source_path for source in moved))
    return Plan(project, visits, tuple(vacated))


def _plan_visit(
    project: Project, work: VisitWork, vanished: Sequence[StoredFile], unsettled: Collection[str]
) -> VisitPlan:
    key, manifest = work.visit.key, work.manifest
    excluded = project.excluded_wrists(key)
    wrists = {file.wrist for file in work.visit.files} | {source.wrist for source in manifest.sources}
    if excluded and all(wrist in excluded for wrist in (WRISTS if "both" in wrists else wrists)):
        return VisitPlan(replace(work, steps=()), Hold("excluded", "; ".join(dict.fromkeys(excluded.values()))))
    if problems := project.problems(key, blocking=True):
        return VisitPlan(replace(work, steps=()), Hold("blocked", " ".join(problems)))

    wanted = replace(work.visit, files=tuple(file for file in work.visit.files if file.wrist not in excluded))
    missing = [s.source_path for s in vanished if s.wrist not in excluded and not _replaced(s, manifest, wanted.files)]
    if missing or not wanted.files:
        # A site's zone is known by its files, so without them the study's own would take its place.
        work = replace(work, visit=replace(work.visit, timezone=manifest.timezone or work.visit.timezone))
        return VisitPlan(work, Hold("missing", f"Not found: {', '.join(missing) or 'any recording'}."), excluded)
    if copying := [file.source_path for file in wanted.files if file.source_path in unsettled]:
        return VisitPlan(work, Hold("waiting", f"Still being copied: {', '.join(copying)}."), excluded)

    first = work.steps[0]
    whole, stored = reading_fingerprint(first, work.visit), manifest.records.get(first.name)
    if stored and stored.fingerprint == whole:  # excluding a wrist later reads no sample
        return VisitPlan(replace(work, reading=whole), excluded=excluded)
    return VisitPlan(replace(work, visit=wanted, reading=reading_fingerprint(first, wanted)), excluded=excluded)


def _replaced(source: StoredFile, manifest: VisitManifest, files: Sequence[RecordingFile]) -> bool:
    """Whether a stored file has changed in place, or its wrist has only other files now, such as another format."""
    paths = {file.source_path for file in files}
    if source.source_path in paths:
        return True
    if any(other.source_path in paths for other in manifest.sources if other.wrist == source.wrist):
        return False
    covered = {wrist for file in files for wrist in (WRISTS if file.wrist == "both" else [file.wrist])}
    return covered >= set(WRISTS if source.wrist == "both" else [source.wrist])
