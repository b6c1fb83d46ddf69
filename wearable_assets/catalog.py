"""Every method and stage that there is: the folders under `methods/`, and the installed plug-ins."""

import importlib
import pkgutil
import re
from collections.abc import Container, Sequence
from functools import cache
from graphlib import TopologicalSorter
from importlib.metadata import EntryPoint, entry_points

from wearable_assets import methods as method_folders
from wearable_assets.errors import InputError
from wearable_assets.preprocess.stages import SIGNAL, WEAR
from wearable_assets.section import MethodSection, Section
from wearable_assets.stages.stage import Method
from wearable_assets.study.sections import RESERVED_PREFIXES, StudySettings
from wearable_assets.trial.settings import TrialSettings

ENTRY_POINT_GROUP = "wearable_assets.methods"

# The tables, assets and pages that no stage declares.
_OTHER_NAMES = frozenset(
    {"subjects", "visits", "arm_scores", "unmatched_files", "study_problems", "visit_status", "skipped_visits"}
    | {"method_status", "validation_metrics", "models", "release", "release_changes", "data_dictionary"}
    | {"alarm_log", "arm_score_course", "recovery_courses", "visit_results", "wear_compliance"}
    | {"exclusions_in_force", "corrections_in_force", "withdrawn_visits", "audit_trail"}
    | {"planned_visits", "analysis_visits", "analysis_days", "arm_use_hours", "site_actions", "site_compliance"}
    | {"treatment_effects", "participant_flow", "trial_methods"}
    | {"warehouse", "reports", "index", "trial"}
)


@cache
def methods() -> tuple[Method, ...]:
    """The methods, in the order in which they are shown."""
    folders = (folder.name for folder in pkgutil.iter_modules(method_folders.__path__) if folder.ispkg)
    found = [importlib.import_module(f"{method_folders.__name__}.{name}.stages").METHOD for name in folders]
    for entry in sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda entry: entry.name):
        found.append(_plug_in(entry, [SIGNAL, WEAR, *found]))
    return tuple(sorted(found, key=lambda method: (method.rank, method.name)))


def _plug_in(entry: EntryPoint, others: Sequence[Method]) -> Method:
    """The entry point's method, or an error that names the package to blame."""
    try:
        method = entry.load()
        fault = _fault_of(method, others)
    except Exception as error:  # noqa: BLE001
        fault = f"loading {entry.value} failed with {type(error).__name__}: {error}"
    if fault:
        package = entry.dist.name if entry.dist else entry.module
        raise InputError(
            f'The package {package} adds the method "{entry.name}", but {fault}. Upgrade or uninstall that package.'
        )
    return method


def _fault_of(method: object, others: Sequence[Method]) -> str | None:
    if not isinstance(method, Method):
        return f"it is a {type(method).__name__}, not a Method"
    if not issubclass(method.settings, MethodSection):
        return "its settings do not inherit from MethodSection"
    for stage in method.stages:
        if lacking := sorted(stage.settings.model_fields.keys() - method.settings.model_fields.keys()):
            return f"its stage {stage.name} needs the setting {lacking[0]}, which its section lacks"
    tables = _table_names(method)
    for name in (method.name, *tables):
        if not re.fullmatch(r"[a-z][a-z0-9_]*", name) or name in RESERVED_PREFIXES:
            return f'"{name}" is no plain name: use a-z, digits and _, and no word that Python or Dagster reserves'
    if method.name in {*_OTHER_NAMES, *StudySettings.model_fields, *(other.name for other in others)}:
        return f'the name "{method.name}" is taken'
    taken = [*_OTHER_NAMES, *(name for other in others for name in _table_names(other)), *tables]
    return next((f'the table name "{name}" is taken' for name in tables if taken.count(name) > 1), None)


def _table_names(method: Method) -> list[str]:
    return [table.name for stage in method.stages for table in stage.tables]


def methods_in(sections: Container[str]) -> tuple[Method, ...]:
    """The methods that these sections of study.toml turn on."""
    return tuple(method for method in methods() if method.name in sections)


def with_signal() -> tuple[Method, ...]:
    """The stages that every study runs, and then each method after those whose tables it reads."""
    found = {method.name: method for method in methods()}
    owner = {table.name: name for name, method in found.items() for stage in method.stages for table in stage.tables}
    needs = {
        name: sorted({owner.get(table.name, name) for stage in method.stages for table in stage.reads} - {name})
        for name, method in found.items()
    }
    return (SIGNAL, WEAR, *(found[name] for name in TopologicalSorter(needs).static_order()))


def sections() -> dict[str, type[Section]]:
    """The sections of study.toml that stages declare, and the trial's."""
    return {method.name: method.settings for method in (SIGNAL, WEAR, *methods())} | {"trial": TrialSettings}
