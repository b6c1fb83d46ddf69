"""`wearable forget`."""

from contextlib import nullcontext
from pathlib import Path

from wearable_assets import catalog
from wearable_assets.cli import refreshing
from wearable_assets.cli.terminal import FAILED_IN_PART, count, tell
from wearable_assets.engine.erasing import Traces, Who, erase, find_traces
from wearable_assets.engine.project import Project
from wearable_assets.engine.refresh import Options, output_folder
from wearable_assets.errors import InputError
from wearable_assets.pipeline.history import erase_runs
from wearable_assets.pipeline.instance import open_instance, team_instance
from wearable_assets.store.healing import heal
from wearable_assets.store.mutex import sole_writer
from wearable_assets.study.settings import load_settings


def forget(study: Path, output: Path | None, text: str, yes: bool) -> int:
    subject_id, slash, visit_id = text.partition("/")
    if not subject_id or (slash and not visit_id):  # an unset shell variable must not widen a visit to its subject
        raise InputError(f'"{text}" is no subject or visit. Write SUBJECT or SUBJECT/VISIT.')
    who = Who(subject_id, visit_id or None)
    if not yes:
        traces = find_traces(Project.load(study, output), who)
        raise InputError(
            f"This would delete {who} for good: {count(len(traces.visit_folders), 'stored visit')}, "
            f"{count(len(traces.model_ids), 'model')}, and the releases and runs that hold them. Add --yes to do it."
            + "".join(f"\n{line}" for line in _what_remains(who, traces))
        )
    folder = output_folder(study, output)
    settings = load_settings(study, catalog.sections())
    home = settings.refresh.dagster_home
    with (
        open_instance(folder, tell) as instance,
        team_instance(study / home) if home else nullcontext() as team,
        sole_writer(folder, tell),
    ):
        for repair in heal(folder):
            tell(f"Warning: {repair}")
        project = Project.load(study, output)
        traces = find_traces(project, who)
        marker = erase(project, who, traces)
        runs = erase_runs(instance, who) + (erase_runs(team, who, settings.key_prefix) if team else 0)
    deleted = (count(len(traces.visit_folders), "visit"), count(len(traces.model_ids), "model"), count(runs, "run"))
    lines = [
        f"Deleted {who}: {', '.join(deleted)}, and the releases so far. The study's own files are untouched.",
        f"{who} stays out for as long as {marker} exists.",
        *_what_remains(who, traces),
    ]
    print(*lines, "", sep="\n", flush=True)
    try:
        return refreshing.refresh(study, output, Options())
    except InputError as error:
        tell(f"{error}\nThe data is deleted, and there is no warehouse until `wearable refresh` succeeds.")
        return FAILED_IN_PART


def _what_remains(who: Who, traces: Traces) -> list[str]:
    return [
        f"This holds for one output folder. A refresh into another, with --output, brings {who} back. To prevent that, "
        "delete their recordings and their rows in the study's tables, or run forget with that --output too.",
        *(f"Still holds {who}: the lock {path}" for path in traces.locks),
        *(f"Still holds {who}: the exported model {path}" for path in traces.exported_models),
    ]
