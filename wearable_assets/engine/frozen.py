"""What a model's features are made from, and whether an exported model fits the stages that would feed it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from wearable_assets.errors import InputError
from wearable_assets.stages.model import FeatureRecipe, Model
from wearable_assets.stages.stage import ConfiguredStage, VisitStage
from wearable_assets.store.models import ModelFile
from wearable_assets.study.settings import Settings


def features_of(stages: Sequence[ConfiguredStage], method: str) -> FeatureRecipe:
    """The settings and versions of the stages that make the features of the method's model."""
    behind = _stages_behind(stages, method)
    settings = {
        f"{step.method}.{key}": value
        for step in behind
        if isinstance(step.stage, VisitStage)
        for key, value in step.settings.model_dump(mode="json").items()
    }
    return FeatureRecipe(settings, {step.name: step.stage.version for step in behind})


def frozen_model(stages: Sequence[ConfiguredStage], method: str, path: Path, named_in: str) -> ModelFile:
    """Reads an exported model, and refuses one that does not fit. `named_in` is where the user named it."""
    file = ModelFile.read(path)
    if file.model.method != method:
        raise InputError(f"{named_in}: {path.name} is a model of {file.model.method}. Name one of {method}.")
    for step in _stages_behind(stages, method):
        then, now = file.model.version_of(step.name), step.stage.version
        if not (step.stage.comparable_from or now) <= then <= now:
            remedy = "Upgrade wearable-assets" if then > now else "Use the release that exported the model"
            raise InputError(
                f"{named_in}: the model {path.name} was trained on version {then} of the stage {step.name}, and this "
                f"release has version {now}, whose features differ. {remedy}, or train a new model."
            )
    ours = features_of(stages, method).settings
    implied = {f"{section}.{key}": value for section, key, value in _unrecorded(stages, file.model)}
    differences = [
        f"{key} is {value} in the model and {ours[key]} here"
        for key, value in (implied | dict(file.model.feature_settings)).items()
        if key in ours and ours[key] != value
    ]
    if differences:
        raise InputError(
            f"{named_in}: the model {path.name} needs features made under other settings: "
            f"{'; '.join(differences)}. Use the model's settings, or train a new model."
        )
    return file


def as_models_need(settings: Settings, stages: Sequence[ConfiguredStage], root: Path) -> Settings:
    """The settings under which the frozen models that they name get the features that they were trained on.

    A setting that is newer than a model takes the value that does what was done then, unless the study sets it.
    `stages` are those of the settings as given. What is wrong with a model is left to `frozen_model` to say.
    """
    sections = dict(settings.sections)
    for method, section in settings.sections.items():
        if not (path := getattr(section, "model", None)):
            continue
        with suppress(InputError):
            model = ModelFile.read(root / path).model
            for name, key, value in _unrecorded(stages, model) if model.method == method else ():
                if key not in sections[name].model_fields_set:
                    sections[name] = sections[name].model_copy(update={key: value})
    return replace(settings, sections=sections)


def _unrecorded(stages: Sequence[ConfiguredStage], model: Model) -> set[tuple[str, str, object]]:
    """The section, key and implied value of each setting behind the model's features that is newer than the model."""
    return {
        (step.method, key, value)
        for step in _stages_behind(stages, model.method)
        for key, value in step.settings.values_before_added
        if f"{step.method}.{key}" not in model.feature_settings
    }


def _stages_behind(stages: Sequence[ConfiguredStage], method: str) -> list[ConfiguredStage]:
    """Every stage whose rows reach the one that trains the method's model, in the order given."""
    maker = {table.name: step for step in stages for table in step.stage.tables}
    waiting = [s for s in stages if s.method == method and any(t.part_of == "models" for t in s.stage.tables)]
    names: set[str] = set()
    while waiting:
        read = [maker[table.name] for table in waiting.pop().stage.reads if table.name in maker]
        names.update(step.name for step in read)
        waiting += read
    return [step for step in stages if step.name in names and step.stage.makes_features]
