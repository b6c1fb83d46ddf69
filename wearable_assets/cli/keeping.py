"""`wearable export-model` and `wearable lock`."""

from pathlib import Path

from wearable_assets import catalog
from wearable_assets.cli.storage import storage_errors
from wearable_assets.cli.terminal import tell
from wearable_assets.engine.auditing import unreleased_changes
from wearable_assets.engine.project import Project
from wearable_assets.engine.publish import release_of
from wearable_assets.engine.refresh import Options, plan_for
from wearable_assets.engine.reporting import current_report
from wearable_assets.engine.running import Retry
from wearable_assets.errors import InputError
from wearable_assets.store import models
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.locks import lock_folder, write_lock
from wearable_assets.store.mutex import sole_writer
from wearable_assets.store.releases import open_warehouse
from wearable_assets.study.spelling import did_you_mean

NAMED_CHANGES = 5


def export_model(study: Path, output: Path | None, method: str, path: Path) -> None:
    folder = OutputFolder.of(study, output)
    trained = [m.name for m in catalog.methods() if any(t.part_of == "models" for s in m.stages for t in s.tables)]
    if method not in trained:
        hint = did_you_mean(method, trained) or f" Choose from {', '.join(trained)}."
        raise InputError(f'"{method}" is no method that trains a model.{hint}')
    with open_warehouse(folder) as warehouse:
        [(status, message, model_id)] = warehouse.sql(
            "SELECT status, message, model_id FROM method_status "
            "LEFT JOIN (FROM models WHERE is_current) USING (method) WHERE method = ?",
            params=[method],
        ).fetchall() or [("skipped", "The last refresh did not know it.", None)]
    if model_id is None:
        raise InputError(f"{method} has no model to export; its status is {status}. {message or ''}".strip())
    with sole_writer(folder, tell):
        file = models.ModelFile.read(models.model_path(folder, model_id))
        if path.exists() and not _holds(path, model_id):  # it may be the frozen endpoint of a trial
            raise InputError(f"{path} exists and is not this model. Give another name, or delete it first.")
        models.export(folder, file, path)
    print(f"Wrote the {method} model {model_id}{', trained on simulated data,' if file.simulated else ''} to {path}.")
    print(f'To score with it and train none, put model = "PATH" under [{method}] in study.toml.')


def _holds(path: Path, model_id: str) -> bool:
    try:
        return models.ModelFile.read(path).model.model_id == model_id
    except InputError:
        return False


def lock(study: Path, output: Path | None, name: str) -> None:
    folder = OutputFolder.of(study, output)
    open_warehouse(folder).close()
    with sole_writer(folder, tell), storage_errors(folder.root):
        target = lock_folder(folder, name)
        plan = plan_for(Project.load(study, output), Options(), remember=False)
        if not (release := release_of(plan)) or plan.stale(Retry.NONE) or not current_report(folder, release):
            changed = unreleased_changes(plan)
            more = f", and {len(changed) - NAMED_CHANGES} more" if len(changed) > NAMED_CHANGES else ""
            what = f" Changed since: {'; '.join(changed[:NAMED_CHANGES])}{more}." if changed else ""
            raise InputError(f"The warehouse is out of date, so it was not locked.{what} Run `wearable refresh` first.")
        write_lock(folder, release, target, plan.project.settings.as_json(), study / "study.toml")
    print(f"Locked release {release.release_id} in {target}")
