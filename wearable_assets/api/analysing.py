"""`analyse`: one visit through the stages of a refresh."""

import warnings
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from wearable_assets import catalog
from wearable_assets.api import one_visit
from wearable_assets.api.analysis import Analysis
from wearable_assets.api.arguments import as_zone, one_of
from wearable_assets.api.recording import Recording
from wearable_assets.engine.frozen import as_models_need, frozen_model
from wearable_assets.engine.project import stages_of
from wearable_assets.errors import InputError
from wearable_assets.samples import WRISTS, Wrist
from wearable_assets.section import ModelSection
from wearable_assets.store.models import ModelFile
from wearable_assets.study.settings import ALWAYS_ON, Settings

_OF_STUDIES = ("cohorts", "train", "test", "model")


def analyse(
    left: Recording | None = None,
    right: Recording | None = None,
    affected_side: Literal["left", "right", "none"] | None = None,
    methods: Iterable[str] | None = None,
    settings: Mapping[str, Mapping[str, Any]] | None = None,
    models: Mapping[str, str | PathLike[str]] | None = None,
    *,
    dominant_side: Wrist | None = None,
    timezone: str | None = None,
) -> Analysis:
    """Runs methods on one person's recordings, and returns the tables that a study's warehouse would have of them.

    left, right: the wrists. A method that needs both is skipped with one.
    affected_side: the arm that the stroke weakened, or "none" for someone without a stroke.
    methods: their names, as in study.toml. Default: all.
    settings: sections of study.toml by name, such as `{"arm_use": {"moving_counts": 3}}`.
    models: files from `wearable export-model`, by method. A method that trains a model scores only with one. A model
        brings the settings that its features need.
    dominant_side: for someone without a stroke, whose non-dominant arm is compared with the other.
    timezone: whose days and nights count. Default: the recordings'.

    A bad argument or an unreadable file raises `InputError`. All else that is amiss is in the result's `status`.
    """
    wrists = _wrists(left, right)
    zones = {recording.timezone for recording in wrists.values()} - {None}
    zone = as_zone(timezone) or (min(map(str, zones)) if zones else None)
    if len(zones) > 1 and timezone is None:
        raise InputError(
            f"The recordings are in {' and '.join(sorted(map(str, zones)))}. Say which counts, as timezone."
        )
    side = affected_side if affected_side is None else one_of("affected_side", affected_side, (*WRISTS, "none"))
    subject = {
        "condition": "control" if side == "none" else "stroke",
        "affected_side": None if side == "none" else side,
        "dominant_side": dominant_side and one_of("dominant_side", dominant_side, WRISTS),
    }
    chosen = _settings(methods, settings or {}, models or {}, zone or "UTC")

    doubts = []
    if side is None and any(method.needs_side for method in catalog.methods_in(chosen.sections)):
        doubts += [
            'No affected side is given, so ratios are left over right and no wrist is scored. Give "left" or "right", '
            'or "none" for someone without a stroke.'
        ]
    if zone is None and any(recording.start for recording in wrists.values()):
        doubts += ["No timezone is given, so days and nights, and any clock that states no zone, are taken as UTC."]
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    files = [recording._as_file(wrist, chosen.timezone) for wrist, recording in wrists.items()]
    with one_visit.computed(files, chosen, subject) as build:
        return Analysis(build, doubts)


def _wrists(left: object, right: object) -> dict[Wrist, Recording]:
    found = {}
    for wrist, given in zip(WRISTS, (left, right), strict=True):
        if isinstance(given, Recording):
            found[wrist] = given
        elif given is not None:
            maker = "read_recording(path)" if isinstance(given, str | PathLike) else "Recording.from_array(xyz, rate)"
            raise InputError(f"{wrist} is a {type(given).__name__}, but must be a Recording. Make one with {maker}.")
    if not found:
        raise InputError("There is no recording to analyse. Give left, right or both.")
    if len({recording.start is None for recording in found.values()}) > 1:
        raise InputError("Only one of the wrists has a clock, so they can't be lined up. Give the other its start.")
    return found


def _settings(
    methods: Iterable[str] | None, settings: Mapping[str, Any], models: Mapping[str, str | PathLike[str]], zone: str
) -> Settings:
    """The sections of study.toml that these arguments stand for."""
    known = {method.name: method for method in catalog.methods()}
    names = known if methods is None else [methods] if isinstance(methods, str) else methods
    sections: dict[str, Any] = {name: {} for name in (*ALWAYS_ON, *(one_of("A method", n, known) for n in names))}
    for argument, given in (("settings", settings), ("models", models)):
        if not isinstance(given, Mapping):
            raise InputError(f'{argument} must be a dict by method, such as {{"recovery": ...}}.')
        for name in given:
            if one_of(f"A key of {argument}", name, catalog.sections()) not in sections:
                raise InputError(f"{argument} names {name}, which is not among the methods. Add it there.")
    for name, section in settings.items():
        if not isinstance(section, Mapping):
            raise InputError(f"settings: {name} must be a dict of settings by name.")
        if wrong := [key for key in section if key in _OF_STUDIES]:
            raise InputError(f"settings: {name}.{wrong[0]} is for studies. Leave it out; a model goes in models.")
        sections[name] = dict(section)
    for name, path in models.items():
        if not issubclass(catalog.sections()[name], ModelSection):
            raise InputError(f"models names {name}, which has no model. Leave it out.")
        sections[name]["model"] = str(Path(path).resolve())
        for setting, value in ModelFile.read(Path(path)).model.feature_settings.items():
            section, _, key = setting.partition(".")
            if section in catalog.sections() and key in catalog.sections()[section].model_fields:
                sections.setdefault(section, {}).setdefault(key, value)
    asked = one_visit.settings_for(sections, zone)
    chosen = as_models_need(asked, stages_of(asked), Path())
    for name, path in models.items():
        frozen_model(stages_of(chosen), name, Path(path), f'models["{name}"]')
    return chosen
