"""The engine on a study of one visit that exists only in memory, with a temporary output folder."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from wearable_assets import catalog
from wearable_assets.engine.cohort import CohortBuild, compute_cohort
from wearable_assets.engine.graph import EVERYTHING
from wearable_assets.engine.ingest import FoundFiles
from wearable_assets.engine.marts import compute_marts
from wearable_assets.engine.plan import make_plan
from wearable_assets.engine.progress import Progress
from wearable_assets.engine.project import Project
from wearable_assets.engine.visits import compute_visits, work_for
from wearable_assets.engine.workers import NoWorkers
from wearable_assets.errors import InputError
from wearable_assets.preprocess.stages import READING
from wearable_assets.store.atomic import throwaway_folder
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.forgotten import Forgotten
from wearable_assets.study.frames import arm_scores_frame, subjects_frame, visits_frame
from wearable_assets.study.load import Study
from wearable_assets.study.settings import Settings, settings_from
from wearable_assets.study.visit import RecordingFile, Visit, VisitKey
from wearable_assets.trial.tables import PLANNED_VISITS

KEY = VisitKey("subject", "visit")


def settings_for(sections: Mapping[str, Any], timezone: str) -> Settings:
    return settings_from({"name": "Analysis", "timezone": timezone, **sections}, catalog.sections(), "settings")


@contextmanager
def computed(files: Sequence[RecordingFile], settings: Settings, subject: Mapping[str, Any]) -> Iterator[CohortBuild]:
    """Every stage's tables, which can be read until the block ends. `subject` is their row of subjects.csv."""
    with throwaway_folder() as folder:
        visit = Visit(KEY, settings.timezone, tuple(files))
        study = Study(
            root=folder,
            settings=settings,
            subjects=subjects_frame([{"subject_id": KEY.subject_id, **subject}]),
            visits=visits_frame([{**KEY._asdict(), "timezone": settings.timezone}]),
            arm_scores=arm_scores_frame([]),
            recorded={KEY: visit},
            exclusions=(),
            unmatched=(),
            problems=(),
        )
        project = Project(study, OutputFolder(folder), Forgotten(frozenset()))
        plan = make_plan(project, FoundFiles({KEY: visit.files}))
        [done] = compute_visits(work_for(plan, EVERYTHING), NoWorkers(), Progress())
        if unread := done.plan.failures.get(READING.name):
            raise InputError(unread.message)
        build = compute_cohort(plan.with_visits([done.plan]), EVERYTHING, NoWorkers(), Progress())
        of_a_visit = [m for m in project.sql_models if PLANNED_VISITS.name not in project.graph.needed_for([m.name])]
        compute_marts(build, of_a_visit)
        yield build
