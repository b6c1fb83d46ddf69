"""Models as files: those that a study has published, and those that are exported and frozen."""

import json
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from wearable_assets.errors import InputError
from wearable_assets.stages.model import Model
from wearable_assets.store.atomic import write_text
from wearable_assets.store.folder import OutputFolder

FORMAT = "wearable-assets model"
FORMAT_VERSION = 1
_EXPORTS = "exports.json"


@dataclass(frozen=True)
class ModelFile:
    """A model with where it came from. Only the model itself enters its id."""

    model: Model
    study_name: str
    simulated: bool
    created_at: datetime

    def write(self, path: Path) -> None:
        content = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "model_id": self.model.model_id,
            "study_name": self.study_name,
            "simulated": self.simulated,
            "created_at": self.created_at.isoformat(),
            "model": json.loads(self.model.to_json()),
        }
        write_text(path, json.dumps(content, indent=1) + "\n")

    @classmethod
    def read(cls, path: Path) -> "ModelFile":
        remedy = "Write it with `wearable export-model`."
        try:
            content = json.loads(path.read_bytes())
            if content["format_version"] > FORMAT_VERSION:
                raise InputError(f"{path} was exported by a newer wearable-assets. Upgrade this one.")
            model = Model.from_json(json.dumps(content["model"]))
            if model.model_id != content["model_id"]:
                raise InputError(f"{path} was changed after its export: its content does not match its id. {remedy}")
            created_at = datetime.fromisoformat(content["created_at"])
            return cls(model, str(content["study_name"]), bool(content["simulated"]), created_at)
        except OSError as error:
            raise InputError(f"The model {path} can't be read: {error.strerror}. {remedy}") from None
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is not a model of wearable-assets. {remedy}") from None


def model_path(output: OutputFolder, model_id: str) -> Path:
    return output.models / f"{model_id}.json"


def remember(output: OutputFolder, file: ModelFile) -> None:
    """Adds a model to the study's history. One that is there already keeps its date."""
    path = model_path(output, file.model.model_id)
    if not path.exists():
        file.write(path)


def history(output: OutputFolder) -> list[ModelFile]:
    files = [ModelFile.read(path) for path in sorted(output.models.glob("[!.]*.json"))]
    return sorted(files, key=lambda file: (file.model.method, file.created_at))


def exports(output: OutputFolder) -> list[tuple[Path, str]]:
    """Where models were exported to, with each one's id."""
    try:
        return [(Path(path), model_id) for path, model_id in json.loads((output.root / _EXPORTS).read_bytes())]
    except (FileNotFoundError, ValueError):  # a damaged list must not stand in the way of `wearable forget`
        return []


def export(output: OutputFolder, file: ModelFile, path: Path) -> None:
    """Writes the model, and notes where, so that `wearable forget` can name it."""
    file.write(path)
    noted = dict.fromkeys([*exports(output), (path.resolve(), file.model.model_id)])
    write_text(output.root / _EXPORTS, json.dumps([(str(where), model_id) for where, model_id in noted], indent=1))
