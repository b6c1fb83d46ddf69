"""A study with its output folder: which stages run, on whom, and with which frozen models."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import polars as pl

from wearable_assets import catalog
from wearable_assets.engine.frozen import as_models_need, frozen_model
from wearable_assets.engine.graph import Graph, graph_of, taken_names
from wearable_assets.readers.formats import recording_suffixes
from wearable_assets.samples import WRISTS, Wrist
from wearable_assets.stages.stage import ConfiguredStage, VisitStage
from wearable_assets.store.fingerprint import fingerprint, frame_fingerprint
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.forgotten import Forgotten
from wearable_assets.store.models import ModelFile
from wearable_assets.store.sql_models import SqlModel, load_models
from wearable_assets.study.load import Study, read_study
from wearable_assets.study.settings import Settings, load_settings
from wearable_assets.study.visit import VisitKey
from wearable_assets.trial.design import with_trial_checked
from wearable_assets.version import VERSION


def stages_of(settings: Settings) -> tuple[ConfiguredStage, ...]:
    """The stages of the methods whose sections are there, each after those that it reads."""
    return tuple(
        ConfiguredStage(method.name, stage, stage.settings.taken_from(settings.sections[method.name]))
        for method in catalog.with_signal()
        if method.name in settings.sections
        for stage in method.stages
    )


def settings_in_force(study: Path) -> Settings:
    """Those of study.toml, with what its frozen models imply."""
    stated = load_settings(study, catalog.sections())
    return as_models_need(stated, stages_of(stated), study)


@dataclass(frozen=True)
class Project:
    study: Study
    output: OutputFolder
    forgotten: Forgotten

    @classmethod
    def load(cls, root: Path | str, output: Path | str | None = None) -> "Project":
        folder = OutputFolder.of(root, output)
        forgotten = Forgotten.read(folder)
        root = Path(root).resolve()

        def is_stored(key: VisitKey) -> bool:
            return folder.visit(key).exists() or forgotten.has(*key)

        study = read_study(root, settings_in_force(root), folder.root, recording_suffixes(), is_stored)
        study = with_trial_checked(study)
        return cls(_without(study, forgotten) if forgotten.markers else study, folder, forgotten)

    @property
    def settings(self) -> Settings:
        return self.study.settings

    @cached_property
    def stages(self) -> tuple[ConfiguredStage, ...]:
        return stages_of(self.settings)

    @cached_property
    def sql_models(self) -> list[SqlModel]:
        return load_models(self.study.root, taken_names())

    @cached_property
    def graph(self) -> Graph:
        return graph_of(self.stages, self.sql_models)

    @cached_property
    def clinical_fingerprint(self) -> str:
        """Of what the study's tables say, however they are spelled."""
        study = self.study
        frames = frame_fingerprint(study.subjects, study.visits, study.arm_scores)
        return fingerprint(
            frames,
            list(map(repr, (*study.exclusions, *study.timed_exclusions, *study.corrections, *study.problems))),
            list(map(repr, sorted(study.sleep_diaries.items()))),
            sorted(self.forgotten.markers),
            *map(repr, sorted(self.settings.scales.items())),
        )

    @cached_property
    def fingerprint(self) -> str:
        """Of all that a release depends on, except the recordings."""
        return fingerprint(
            VERSION,
            self.settings.as_json(),
            [(stage.name, stage.stage.version) for stage in self.stages],
            self.clinical_fingerprint,
            {method: file.model.model_id for method, file in self.frozen.items()},
            [(query.source, query.text) for model in self.sql_models for query in (model.query, *model.tests)],
        )

    @cached_property
    def cohort_of(self) -> Mapping[str, str]:
        return dict(self.study.subjects.select("subject_id", "cohort").iter_rows())

    @cached_property
    def side_of(self) -> Mapping[str, str | None]:
        return dict(self.study.subjects.select("subject_id", "affected_side").iter_rows())

    def runs_on(self, method: str, subject_id: str) -> bool:
        cohorts = getattr(self.settings.sections[method], "cohorts", None)
        return subject_id in self.cohort_of and (cohorts is None or self.cohort_of[subject_id] in cohorts)

    def visit_stages(self, key: VisitKey) -> dict[str, ConfiguredStage]:
        """The per-visit stages that run on this visit's cohort, by name."""
        return {
            stage.name: stage
            for stage in self.stages
            if isinstance(stage.stage, VisitStage) and self.runs_on(stage.method, key.subject_id)
        }

    @cached_property
    def _exclusions(self) -> Mapping[tuple[str, str | None], dict[Wrist, str]]:
        found: dict[tuple[str, str | None], dict[Wrist, str]] = defaultdict(dict)
        for row in self.study.exclusions:
            wrists = [wrist for wrist in WRISTS if row.wrist in (wrist, "both", None)]
            found[row.subject_id, row.visit_id] |= dict.fromkeys(wrists, row.reason or "no reason given")
        return dict(found)

    def excluded_wrists(self, key: VisitKey) -> dict[Wrist, str]:
        """With the reason for each."""
        return self._exclusions.get((key.subject_id, None), {}) | self._exclusions.get(key, {})

    @cached_property
    def _problems(self) -> Mapping[tuple[str | None, str | None, bool], list[str]]:
        found = defaultdict(list)
        for problem in self.study.problems:
            found[problem.subject_id, problem.visit_id, problem.blocks].append(problem.message)
        return dict(found)

    def problems(self, key: VisitKey, *, blocking: bool) -> list[str]:
        """What is wrong with the visit's rows in the clinical tables."""
        found = [text for v in (None, key.visit_id) for text in self._problems.get((key.subject_id, v, blocking), [])]
        if blocking and not found and key.subject_id not in self.cohort_of:
            return [f"The subjects table no longer has {key.subject_id}. Put the row back, or run `wearable forget`."]
        return found

    @cached_property
    def frozen(self) -> Mapping[str, ModelFile]:
        """The models that the settings name. One that does not fit the study is refused."""
        paths = {method: getattr(section, "model", None) for method, section in self.settings.sections.items()}
        return {
            method: frozen_model(self.stages, method, self.study.root / path, f"study.toml, [{method}]")
            for method, path in paths.items()
            if path
        }


def _without(study: Study, forgotten: Forgotten) -> Study:
    def kept(frame: pl.DataFrame, *ids: str) -> pl.DataFrame:
        return frame.filter(
            pl.Series([not forgotten.has(*row) for row in frame.select(ids).iter_rows()], dtype=pl.Boolean)
        )

    return replace(
        study,
        subjects=kept(study.subjects, "subject_id"),
        visits=kept(study.visits, "subject_id", "visit_id"),
        arm_scores=kept(study.arm_scores, "subject_id", "visit_id"),
        recorded={key: visit for key, visit in study.recorded.items() if not forgotten.has(*key)},
        exclusions=tuple(row for row in study.exclusions if not forgotten.has(row.subject_id, row.visit_id)),
        timed_exclusions=tuple(
            row for row in study.timed_exclusions if not forgotten.has(row.scope.subject_id, row.scope.visit_id)
        ),
        corrections=tuple(row for row in study.corrections if not forgotten.has(row.subject_id, row.visit_id)),
        sleep_diaries={key: nights for key, nights in study.sleep_diaries.items() if not forgotten.has(*key)},
        unmatched=tuple(file for file in study.unmatched if not forgotten.named_in(file.path)),
        problems=tuple(p for p in study.problems if not forgotten.has(p.subject_id, p.visit_id)),
    )
