"""`wearable init` and `wearable check`."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from wearable_assets import catalog
from wearable_assets.cli.terminal import DONE, NOTHING_DONE, count
from wearable_assets.engine.graph import taken_names
from wearable_assets.engine.project import Project
from wearable_assets.errors import InputError
from wearable_assets.preprocess.clocks import offset_text, zone_offset_s
from wearable_assets.preprocess.sources import WristFile, visit_sources
from wearable_assets.readers.formats import recording_suffixes
from wearable_assets.samples import WRISTS
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.forgotten import Forgotten
from wearable_assets.store.sql_models import load_models
from wearable_assets.study.load import read_study
from wearable_assets.study.settings import load_file_settings
from wearable_assets.study.template import init_study
from wearable_assets.study.visit import Visit


def init(folder: Path, preset: str | None) -> None:
    for path in init_study(folder, catalog.sections(), preset):
        print(f"Wrote {path}")
    steps = "unpack the data set there" if preset else "set timezone in study.toml, add the subjects and recordings"
    print(f"Next: {steps}, and run `wearable check {folder}`.")


@dataclass
class _Findings:
    """other_zones: the files whose header gives an offset that is not their visit's, by that offset and that zone."""

    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    other_zones: dict[tuple[int, str], list[str]] = field(default_factory=dict)
    files: int = 0

    def open_files(self, visit: Visit) -> None:
        """Reads each header and the first samples, which show wrong units and columns."""
        known = len(self.problems)
        self.files += len(visit.files)
        for file in visit.files:
            for wrist in WRISTS if file.wrist == "both" else (file.wrist,):
                try:
                    self._note(WristFile.of(visit, file, wrist), visit.timezone)
                except InputError as error:
                    self.problems.append(str(error))
        if len(self.problems) == known and len(visit.files) > 1:
            try:
                visit_sources(visit)
            except InputError as error:
                self.problems.append(str(error))

    def _note(self, source: WristFile, timezone: str) -> None:
        name, first_us, stated_s = source.file.source_path, source.first_us, source.utc_offset_s
        self.warnings += [f"{name}: {warning}" for warning in source.warnings()]
        if stated_s is not None and stated_s != zone_offset_s(first_us, timezone):
            self.other_zones.setdefault((stated_s, timezone), []).append(name)

    def all_warnings(self) -> Iterator[str]:
        yield from dict.fromkeys(self.warnings)
        for (stated_s, timezone), (name, *others) in self.other_zones.items():
            yield (
                f"{name}{f' and {len(others):,} more' if others else ''}: started at {offset_text(stated_s)}, but days "
                f"and nights will be those of {timezone}. Unless they were worn there, set timezone in study.toml."
            )


def check(study: Path, output: Path | None) -> int:
    found = _Findings()
    project = _project(study, output, found.problems)
    found.problems += [problem.message for problem in project.study.problems]
    try:
        _ = project.frozen
    except InputError as error:
        found.problems.append(str(error))
    models = load_models(project.study.root, taken_names())
    found.problems += [f"{q.source}: {q.error}" for model in models for q in (model.query, *model.tests) if q.error]
    for key, visit in project.study.recorded.items():
        if len(excluded := project.excluded_wrists(key)) < len(WRISTS):
            found.open_files(replace(visit, files=tuple(file for file in visit.files if file.wrist not in excluded)))

    problems, warnings = list(dict.fromkeys(found.problems)), list(found.all_warnings())
    unmatched = [f"{file.path}: {file.reason}" for file in project.study.unmatched]
    for label, lines in (("Problem", problems), ("Warning", warnings), ("Unmatched", unmatched)):
        for line in lines:
            print(f"{label}: {line}")
    print(
        f"Checked {count(len(project.study.subjects), 'subject')}, {count(len(project.study.recorded), 'visit')} "
        f"and {count(found.files, 'file')}: {count(len(problems), 'problem')}, {count(len(warnings), 'warning')}, "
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
