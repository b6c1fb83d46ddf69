"""What a model's features are made from, and whether an exported model fits the stages that would feed it."""

from collections.abc import Sequence
from pathlib import Path

from wearable_assets.errors import InputError
from wearable_assets.stages.model import FeatureRecipe
from wearable_assets.stages.stage import ConfiguredStage, VisitStage
from wearable_assets.store.models import ModelFile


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
    differences = [
        f"{key} is {value} in the model and {ours[key]} here"
        for key, value in file.model.feature_settings.items()
        if key in ours and ours[key] != value
    ]
    if differences:
        raise InputError(
            f"{named_in}: the model {path.name} needs features made under other settings: "
            f"{'; '.join(differences)}. Use the model's settings, or train a new model."
        )
    return file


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
