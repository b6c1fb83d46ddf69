"""Deleting a subject or a visit from the output folder."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from wearable_assets.engine.project import Project
from wearable_assets.errors import InputError
from wearable_assets.stages.model import Model
from wearable_assets.store import models
from wearable_assets.store.audit import read_trail, write_trail
from wearable_assets.store.forgotten import mark_forgotten
from wearable_assets.store.hashes import FileHashes
from wearable_assets.store.healing import visit_manifests
from wearable_assets.store.live import LiveFolder
from wearable_assets.store.locks import locks_holding
from wearable_assets.store.releases import stored_releases
from wearable_assets.store.sweep import remove, sweep
from wearable_assets.study.spelling import did_you_mean
from wearable_assets.study.streams import streamed_visits
from wearable_assets.study.visit import VisitKey


@dataclass(frozen=True)
class Who:
    """A subject, or one of a subject's visits."""

    subject_id: str
    visit_id: str | None

    def __str__(self) -> str:
        return f"{self.subject_id}/{self.visit_id}" if self.visit_id else self.subject_id

    def owns(self, key: object) -> bool:
        """key: a subject, or `subject/visit`."""
        return f"{key}/".startswith(f"{self}/")

    def trained(self, model: Model) -> bool:
        return any(map(self.owns, model.trained_on))


@dataclass(frozen=True)
class Traces:
    """Where someone's data lies. Locks and exported models are the users' to delete."""

    visit_folders: list[Path]
    streams: list[VisitKey]
    model_ids: list[str]
    locks: list[Path]
    exported_models: list[Path]


def find_traces(project: Project, who: Who) -> Traces:
    output, study = project.output, project.study
    stored = visit_manifests(output)
    known = {*study.subjects["subject_id"], *map("/".join, study.visits.select("subject_id", "visit_id").rows())}
    streams = [key for key, _ in streamed_visits(output.root, []) if who.owns(key)]
    known |= {
        *read_trail(output)["subject_id"].drop_nulls(),
        *map(str, (*stored, *streams, *(watch.key for watch in study.watches))),
        *(name for r in stored_releases(output) for kind in ("subject", "visit") for name in r.contents[kind]),
    }
    model_ids = [file.model.model_id for file in models.history(output) if who.trained(file.model)]
    locks = locks_holding(output, who.subject_id, who.visit_id)
    if not (any(map(who.owns, known)) or model_ids or locks or project.forgotten.has(who.subject_id, who.visit_id)):
        raise InputError(f"The study has no {who}, so nothing was deleted.{did_you_mean(str(who), known)}")
    exported = {path for path, model_id in models.exports(output) if model_id in model_ids}
    frozen = (getattr(section, "model", None) for section in project.settings.sections.values())
    for path in (*(path for path, _ in models.exports(output)), *(study.root / name for name in frozen if name)):
        with suppress(InputError):
            exported |= {path.resolve()} if who.trained(models.ModelFile.read(path).model) else set()
    folders = [output.visit(key) for key in sorted({*stored, *streams}) if who.owns(key)]
    return Traces(folders, streams, model_ids, locks, sorted(exported))


def erase(project: Project, who: Who, traces: Traces) -> Path:
    """Deletes the data and all that was made from it, and returns the marker that keeps it out. It needs the mutex."""
    output = project.output
    marker = mark_forgotten(output, who.subject_id, who.visit_id)
    write_trail(output, read_trail(output))
    made = (output.warehouse, output.releases, output.reports, output.cohort)
    for path in (*made, *traces.visit_folders, *(models.model_path(output, name) for name in traces.model_ids)):
        remove(path)
    watches = [watch for watch in project.study.watches if who.owns(watch.key)]
    streams = [*traces.streams, *(watch.key for watch in watches)]
    LiveFolder.of(output).erase(streams, (watch.device_id for watch in watches))
    FileHashes(output).keep_only(
        {f.source_path for key, visit in project.study.recorded.items() if not who.owns(key) for f in visit.files}
    )
    sweep(output)
    return marker
