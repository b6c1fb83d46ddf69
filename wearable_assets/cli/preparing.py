"""`wearable init` and `wearable check`."""

from dataclasses import replace
from pathlib import Path

from wearable_assets import catalog
from wearable_assets.cli.file_checks import check_files
from wearable_assets.cli.terminal import DONE, NOTHING_DONE, count
from wearable_assets.engine.graph import taken_names
from wearable_assets.engine.ingest import glance_at_files
from wearable_assets.engine.plan import make_plan
from wearable_assets.engine.project import Project
from wearable_assets.engine.running import Retry
from wearable_assets.errors import InputError
from wearable_assets.preprocess.stages import READING
from wearable_assets.readers.formats import recording_suffixes
from wearable_assets.samples import WRISTS
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.forgotten import Forgotten
from wearable_assets.store.sql_models import load_models
from wearable_assets.study.load import read_study
from wearable_assets.study.settings import load_file_settings
from wearable_assets.study.template import init_study


def init(folder: Path, preset: str | None) -> None:
    for path in init_study(folder, catalog.sections(), preset):
        print(f"Wrote {path}")
    steps = "unpack the data set there" if preset else "set timezone in study.toml, add the subjects and recordings"
    print(f"Next: {steps}, and run `wearable check {folder}`.")


def check(study: Path, output: Path | None) -> int:
    problems: list[str] = []
    project = _project(study, output, problems)
    problems += [problem.message for problem in project.study.problems if not problem.is_warning]
    try:
        _ = project.frozen
    except InputError as error:
        problems.append(str(error))
    models = load_models(project.study.root, taken_names())
    problems += [f"{q.source}: {q.error}" for model in models for q in (model.query, *model.tests) if q.error]
    visits = [
        replace(visit, files=tuple(file for file in visit.files if file.wrist not in excluded))
        for key, visit in project.study.recorded.items()
        if len(excluded := project.excluded_wrists(key)) < len(WRISTS)
    ]
    if remote := [visit for visit in visits if any(file.remote for file in visit.files)]:
        # An object that a refresh has read is not downloaded again.
        plan = make_plan(project, glance_at_files(project, 0), only=[visit.key for visit in remote])
        read = {key for key, own in plan.visits.items() if own.samples and READING.name not in own.due(Retry.ALL)}
        visits = [visit for visit in visits if visit.key not in read]
    found = check_files(visits, project.settings.refresh.workers)

    problems = list(dict.fromkeys([*problems, *found.problems]))
    warnings = [problem.message for problem in project.study.problems if problem.is_warning]
    warnings = list(dict.fromkeys([*warnings, *found.all_warnings()]))
    files = sum(len(visit.files) for visit in visits)
    unmatched = [f"{file.path}: {file.reason}" for file in project.study.unmatched]
    for label, lines in (("Problem", problems), ("Warning", warnings), ("Unmatched", unmatched)):
        for line in lines:
            print(f"{label}: {line}")
    print(
        f"Checked {count(len(project.study.subjects), 'subject')}, {count(len(project.study.recorded), 'visit')} "
        f"and {count(files, 'file')}: {count(len(problems), 'problem')}, {count(len(warnings), 'warning')}, "
        f"{count(len(unmatched), 'unmatched file')}."
    )
    return NOTHING_DONE if problems else DONE


def _project(study: Path, output: Path | None, problems: list[str]) -> Project:
    """A bad setting hides no other problem, unless it is one by which the tables and files are read."""
    try:
        return Project.load(study, output)
    except InputError as error:
        problems += str(error).splitlines()
    try:
        folder = OutputFolder.of(study, output)
        rest = read_study(study.resolve(), load_file_settings(study), folder.root, recording_suffixes())
        return Project(rest, folder, Forgotten.read(folder))
    except InputError as error:
        raise InputError("\n".join(dict.fromkeys([*problems, *str(error).splitlines()]))) from error
