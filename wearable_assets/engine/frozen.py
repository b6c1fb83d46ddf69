"""What a model's features are made from, and whether an exported model fits the stages that would feed it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from wearable_assets.errors import InputError
from wearable_assets.stages.stage import ConfiguredStage, VisitStage
from wearable_assets.store.models import ModelFile


def features_of(stages: Sequence[ConfiguredStage], method: str) -> dict[str, Any]:
    """The settings of every per-visit stage that the method's model rests on, as `section.key`."""
    maker = {table.name: step for step in stages for table in step.stage.tables}
    waiting = [s for s in stages if s.method == method and any(t.part_of == "models" for t in s.stage.tables)]
    found: dict[str, Any] = {}
    while waiting:
        step = waiting.pop()
        waiting += [maker[table.name] for table in step.stage.reads if table.name in maker]
        if isinstance(step.stage, VisitStage):
            found |= {f"{step.method}.{key}": v for key, v in step.settings.model_dump(mode="json").items()}
    return found


def frozen_model(stages: Sequence[ConfiguredStage], method: str, path: Path, named_in: str) -> ModelFile:
    """Reads an exported model, and refuses one that does not fit. `named_in` is where the user named it."""
    file = ModelFile.read(path)
    if file.model.method != method:
        raise InputError(f"{named_in}: {path.name} is a model of {file.model.method}. Name one of {method}.")
    ours = features_of(stages, method)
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
