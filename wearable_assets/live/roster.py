"""What the study says about the ward at this moment: who wears which watch, and which model tests them."""

import os
import time
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path

from wearable_assets.engine.frozen import features_of, frozen_model
from wearable_assets.engine.project import Project
from wearable_assets.errors import InputError
from wearable_assets.methods.stroke_alarm.monitor import Monitor
from wearable_assets.methods.stroke_alarm.settings import StrokeAlarmSettings
from wearable_assets.methods.stroke_alarm.tables import NAME
from wearable_assets.preprocess.clocks import instant_us
from wearable_assets.preprocess.periods import Interval, united
from wearable_assets.samples import WRISTS, Wrist
from wearable_assets.store.fingerprint import fingerprint
from wearable_assets.store.hashes import Stamp
from wearable_assets.study.findings import Problem
from wearable_assets.study.remote import is_url
from wearable_assets.study.sheet import SUFFIXES
from wearable_assets.study.text import locate
from wearable_assets.study.visit import VisitKey
from wearable_assets.study.watches import ALWAYS_US, NEVER_US, Watch
from wearable_assets.version import VERSION


@dataclass(frozen=True)
class Roster:
    """recipe: a fingerprint of all that turns samples into tests."""

    project: Project
    monitor: Monitor
    alarm_settings: StrokeAlarmSettings
    recipe: str

    @classmethod
    def load(cls, study: Path, output: Path | None) -> "Roster":
        project = Project.load(study, output)
        settings = project.settings.sections.get(NAME)
        if not isinstance(settings, StrokeAlarmSettings) or not settings.model:
            raise InputError(
                f"study.toml: the monitor only runs a frozen model. Write one with `wearable export-model STUDY {NAME} "
                f"FILE`, and name it as `model` under [{NAME}]."
            )
        model = frozen_model(project.stages, NAME, project.study.root / settings.model, f"study.toml, [{NAME}]").model
        features = features_of(project.stages, NAME)
        recipe = fingerprint(VERSION, model.model_id, dict(features.settings), dict(features.versions))
        return cls(project, Monitor.from_parameters(model.parameters), settings, recipe)

    @cached_property
    def by_device(self) -> Mapping[str, list[Watch]]:
        """Each watch's rows, with those of forgotten wearers."""
        found: dict[str, list[Watch]] = {}
        for watch in self.project.study.watches:
            found.setdefault(watch.device_id, []).append(watch)
        return found

    @cached_property
    def by_visit(self) -> Mapping[VisitKey, list[Watch]]:
        """Each visit's rows in the table's order, without those of forgotten wearers."""
        found: dict[VisitKey, list[Watch]] = {}
        for watch in self.project.study.watches:
            if not self.project.forgotten.has(*watch.key):
                found.setdefault(watch.key, []).append(watch)
        return found

    @property
    def problems(self) -> list[Problem]:
        """Those of the table of watches, each of which may leave a patient unwatched."""
        return list(self.project.study.watch_problems)

    def later_rows(self, watch: Watch) -> list[Watch]:
        rows = self.by_visit[watch.key]
        return [row for row in rows[rows.index(watch) + 1 :] if row.wrist == watch.wrist]

    def bed_of(self, key: VisitKey) -> str | None:
        return next((watch.bed for watch in reversed(self.by_visit.get(key, [])) if watch.bed), None)

    def zone_of(self, key: VisitKey | None) -> str:
        return self.project.study.visit(key).timezone if key else self.project.settings.timezone

    def why_untested(self, key: VisitKey) -> str | None:
        """The reason why a refresh would make no test of this visit, whatever its samples."""
        if self.project.excluded_wrists(key):
            return "exclusions.csv keeps it out"
        return None if self.project.runs_on(NAME, key.subject_id) else f"its cohort is not among [{NAME}]'s cohorts"

    def left_out(self, key: VisitKey) -> dict[Wrist, list[Interval]]:
        """The time outside the visit's own start and end, and that which exclusions.csv names."""
        visit = self.project.study.visit(key)

        def at(when: datetime | None, otherwise_us: int) -> int:
            return instant_us(when, visit.timezone) if when else otherwise_us

        trimmed = [(ALWAYS_US, at(visit.start_time, ALWAYS_US)), (at(visit.end_time, NEVER_US), NEVER_US)]
        excluded = [
            (s.wrist, (at(s.start_time, ALWAYS_US), at(s.end_time, NEVER_US))) for s in visit.excluded_stretches
        ]
        return {wrist: united([*trimmed, *(span for of, span in excluded if of in (wrist, None))]) for wrist in WRISTS}

    def source_stamps(self) -> dict[str, Stamp]:
        """Of the files that it was read from, to tell when it must be read again."""
        root = self.project.study.root
        with os.scandir(root) as found:
            paths = [Path(entry.path) for entry in found if entry.name.lower().endswith((".toml", *SUFFIXES))]
        named = (self.alarm_settings.model, *(table.path for _, table in self.project.settings.tables))
        stamps = {str(path): Stamp.of(path) for path in (*paths, *(locate(root, name) for name in named if name))}
        minute = Stamp(0, int(time.time() // 60), 0)  # a table in a bucket is read again every minute
        return stamps | {name: minute for name in named if name and is_url(name)}
