"""Computing the stages of visits. Workers write a visit's files, and its manifest then commits them together."""

from collections.abc import Collection, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from wearable_assets.engine.graph import Selection
from wearable_assets.engine.plan import Plan, VisitPlan
from wearable_assets.engine.progress import Progress
from wearable_assets.engine.running import Retry, machine_failure, run_stage
from wearable_assets.engine.workers import Died, Workers
from wearable_assets.preprocess.correcting import CORRECTING, known_as
from wearable_assets.preprocess.stages import READING
from wearable_assets.stages.inputs import VisitData
from wearable_assets.store.atomic import aside
from wearable_assets.store.hashes import Stamp
from wearable_assets.store.manifest import Failure, StageResult, StoredFile
from wearable_assets.study.fetching import fetched
from wearable_assets.study.remote import Unreachable
from wearable_assets.study.visit import RecordingFile


@dataclass(frozen=True)
class VisitWork:
    """The stages to bring up to date for one visit, and those among them to compute even if they are current."""

    plan: VisitPlan
    needed: Collection[str]
    forced: Collection[str]
    retry: Retry

    def is_due(self, plan: VisitPlan, stage: str) -> bool:
        """Whether the stage is to be run, where the visit stands as in this plan."""
        if not (standing := plan.standings.get(stage)):
            return False
        forced = stage in self.forced and standing.wanted is not None
        return known_as(stage) in self.needed and (forced or standing.is_due(self.retry))


@dataclass(frozen=True)
class ComputedVisit:
    """How a visit stands after its work, and the stages that were run, whether they succeeded or not."""

    plan: VisitPlan
    stages: tuple[str, ...]


def work_for(plan: Plan, selection: Selection, afresh: Collection[object] = ()) -> list[VisitWork]:
    """The visits of the selection that have a stage to run. Those in `afresh` run all of theirs."""
    graph, works = plan.project.graph, []
    for key, visit in plan.visits.items():
        forced = visit.stages.keys() & (visit.stages if key in afresh else selection.forced(graph, key))
        work = VisitWork(visit, selection.needed(graph, key), forced, Retry.ALL if forced else Retry.TRANSIENT)
        if any(work.is_due(visit, stage) for stage in visit.stages):
            works.append(work)
    return works


def compute_visits(works: Collection[VisitWork], workers: Workers, progress: Progress) -> Iterator[ComputedVisit]:
    """Yields each visit as soon as it is committed. The largest start first, so that the workers end together."""
    if not works:
        return
    done = progress.phase("Visits", len(works))
    by_size = sorted(works, key=lambda work: -sum(map(_size, work.plan.visit.files)))
    for work, result in workers.run(compute_visit, by_size):
        computed = _given_up(work, result.message) if isinstance(result, Died) else result
        computed.plan.manifest.write(computed.plan.folder)
        done()
        yield computed


def _size(file: RecordingFile) -> int:
    return file.remote[0].size if file.remote else Stamp.of(file.path).size


def compute_visit(work: VisitWork) -> ComputedVisit:
    """Runs the stages that are due, in order, and writes their files."""
    plan, run = work.plan, []
    for name in plan.stages:
        if work.is_due(plan, name):
            plan = _with_outcome(plan, name, _run(plan, name))
            run.append(name)
    return ComputedVisit(plan, tuple(run))


def _run(plan: VisitPlan, name: str) -> StageResult | Failure:
    stage = plan.stages[name]
    sources: dict[str, Path | pl.DataFrame] = {table.name: table.empty() for table in stage.stage.reads}
    skipped = None
    for earlier, result in plan.results.items():
        files = {known_as(table): path for table, path in result.files(plan.folder).items() if earlier != name}
        if read := {table: path for table, path in files.items() if table in sources}:
            sources |= read
            skipped = skipped or (result.skipped if plan.stages[earlier].method == stage.method else None)
    made_from = str(plan.standings[name].wanted)
    try:
        with (
            fetched(plan.visit, aside(plan.folder / "files"))
            if name == READING.name
            else nullcontext(plan.visit) as visit
        ):
            return run_stage(stage, VisitData(visit, sources), plan.folder, made_from, plan.key, skipped)
    except Unreachable as error:
        return machine_failure(made_from, str(error))
    except OSError as error:
        return machine_failure(made_from, f"Its files could not be fetched: {error}.")


def _with_outcome(plan: VisitPlan, name: str, outcome: StageResult | Failure) -> VisitPlan:
    manifest = plan.manifest.model_copy(deep=True)
    manifest.put(name, outcome)
    if name == READING.name and isinstance(outcome, StageResult):
        manifest.sources = [StoredFile.model_validate(file, from_attributes=True) for file in plan.visit.files]
        manifest.timezone, manifest.margins_s, manifest.superseded = plan.visit.timezone, plan.visit.margins_s, False
    plan = replace(plan, manifest=manifest).with_correcting()
    if CORRECTING.name not in plan.stages:  # a corrected copy is as large as the samples
        manifest.records.pop(CORRECTING.name, None)
    return plan


def _given_up(work: VisitWork, cause: str) -> ComputedVisit:
    plan, due = work.plan, tuple(name for name in work.plan.stages if work.is_due(work.plan, name))
    for name in due:
        plan = _with_outcome(plan, name, machine_failure(str(work.plan.standings[name].wanted), cause))
    return ComputedVisit(plan, due)
