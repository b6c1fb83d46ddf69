"""A trained model as data, and the table by which a method hands it to the store."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import polars as pl

from wearable_assets.stages.table import Column, Rows, Table

FIRST_VERSION = 1
DIGITS = 10


@dataclass(frozen=True)
class FeatureRecipe:
    """How a study makes a method's features.

    settings: those of the per-visit stages behind them, as `section.key`.
    versions: those of all the stages behind them, by the stage's name.
    """

    settings: Mapping[str, Any] = field(default_factory=dict)
    versions: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Model:
    """Everything that is needed to apply a model elsewhere, as plain JSON with no NaN. Equal ids make equal models.

    parameters: the method's own coefficients, centres or thresholds.
    feature_settings, stage_versions: the `FeatureRecipe` that it was trained under. Release 0.1 recorded no versions.
    trained_on: the visits that trained it, as sorted `subject/visit` keys.
    """

    method: str
    parameters: Mapping[str, Any]
    feature_settings: Mapping[str, Any]
    trained_on: tuple[str, ...]
    stage_versions: Mapping[str, int] = field(default_factory=dict)

    def to_json(self) -> str:
        content = asdict(self)
        if not self.stage_versions:
            del content["stage_versions"]
        return json.dumps(content, sort_keys=True, allow_nan=False, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str) -> "Model":
        content = json.loads(text)
        return cls(
            content["method"],
            content["parameters"],
            content["feature_settings"],
            tuple(content["trained_on"]),
            {stage: int(version) for stage, version in dict(content.get("stage_versions", {})).items()},
        )

    @cached_property
    def model_id(self) -> str:
        """A hash of the content, so the same model has the same id in every study.

        A first version says no more than none, so a model keeps the id that it had before versions were recorded.
        """
        later = {stage: version for stage, version in self.stage_versions.items() if version != FIRST_VERSION}
        return hashlib.sha256(replace(self, stage_versions=later).to_json().encode()).hexdigest()[:16]

    @cached_property
    def subjects(self) -> frozenset[str]:
        """The ids of those who trained it."""
        return frozenset(key.partition("/")[0] for key in self.trained_on)

    def version_of(self, stage: str) -> int:
        """The version of a stage when it made the features that trained this model."""
        return self.stage_versions.get(stage, FIRST_VERSION)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.model_id == other.model_id

    def __hash__(self) -> int:
        return hash(self.model_id)


def rounded(value: float) -> float:
    """A parameter without its last digits, which differ between machines and would change the model's id."""
    return float(f"{value:.{DIGITS}g}")


def model_table(method: str) -> Table:
    """The method's current model: the one trained on all its training data, or the frozen one."""
    return Table(
        f"{method}_model",
        f"The current model of {method}, trained or frozen.",
        (
            Column("model_id", pl.String, "A hash of the model's content."),
            Column("content", pl.String, "The model as JSON."),
        ),
        published=False,
        part_of="models",
    )


def model_rows(models: Iterable[Model], table: Table) -> Rows:
    return table.rows([{"model_id": model.model_id, "content": model.to_json()} for model in models])
