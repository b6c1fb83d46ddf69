"""Whether an exported model fits the stages of this release, and of releases to come."""

import hashlib
import json
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from wearable_assets import catalog
from wearable_assets.engine.frozen import as_models_need, features_of, frozen_model
from wearable_assets.engine.project import stages_of
from wearable_assets.errors import InputError
from wearable_assets.preprocess.stages import CLEANING
from wearable_assets.stages.model import Model
from wearable_assets.stages.stage import ConfiguredStage
from wearable_assets.store.models import ModelFile
from wearable_assets.study.settings import settings_from

# A model as release 0.1 wrote it, and its id: the start of this text's SHA-256.
RELEASED = '{"feature_settings":{},"method":"recovery","parameters":{"a":1.5},"trained_on":["S1/v1"]}'
RELEASED_ID = hashlib.sha256(RELEASED.encode()).hexdigest()[:16]


def stages(**cleaning):
    """Every stage at version 1, as in release 0.1, but for these changes to the signal's cleaning."""
    first = {"version": 1, "comparable_from": None}
    return [
        ConfiguredStage(
            method.name,
            replace(stage, **first | (cleaning if stage is CLEANING else {})),
            stage.settings.taken_from(method.settings()),
        )
        for method in catalog.with_signal()
        for stage in method.stages
    ]


def exported(path, **versions):
    model = replace(Model.from_json(RELEASED), stage_versions=versions)
    ModelFile(model, "Pilot", False, datetime.now(UTC)).write(path)
    return path


@pytest.fixture
def path(tmp_path):
    return tmp_path / "m.json"


def test_the_recipe_has_the_version_of_every_stage_behind_the_features_and_of_no_other():
    assert features_of(stages(version=4), "recovery").versions == {"raw_samples": 1, CLEANING.name: 4, "movements": 1}
    assert {"actigraphy_epochs", "actigraphy_summary"} < features_of(stages(), "outcomes").versions.keys()
    assert features_of(stages(), "arm_use").versions == {}


def test_a_model_without_versions_keeps_its_content_and_id_which_first_versions_do_not_change(path):
    model = frozen_model(stages(), "recovery", exported(path), "here").model
    assert (model.to_json(), model.model_id) == (RELEASED, RELEASED_ID)
    assert replace(model, stage_versions={"movements": 1}).model_id == RELEASED_ID
    assert replace(model, stage_versions={"movements": 2}).model_id != RELEASED_ID


@pytest.mark.parametrize(("then", "cleaning"), [(1, {"version": 3, "comparable_from": 1}), (2, {"version": 2})])
def test_a_model_of_the_same_or_a_comparable_version_fits(path, then, cleaning):
    file = frozen_model(stages(**cleaning), "recovery", exported(path, **{CLEANING.name: then}), "here")
    assert file.model.version_of(CLEANING.name) == then


@pytest.mark.parametrize(
    ("then", "cleaning", "remedy"),
    [
        (None, {"version": 2}, "Use the release that exported the model"),
        (1, {"version": 3, "comparable_from": 2}, "Use the release that exported the model"),
        (3, {"version": 2, "comparable_from": 1}, "Upgrade wearable-assets"),
    ],
)
def test_any_other_is_refused_with_the_stage_both_versions_and_what_to_do(path, then, cleaning, remedy):
    exported(path, **({CLEANING.name: then} if then else {}))
    both = f"version {then or 1} of the stage {CLEANING.name}, and this release has version {cleaning['version']}"
    with pytest.raises(InputError, match=f"here: the model m.json was trained on {both}.* {remedy}, or train"):
        frozen_model(stages(**cleaning), "recovery", path, "here")


def test_a_version_cannot_be_edited_to_fit(path):
    content = json.loads(exported(path).read_text())
    content["model"]["stage_versions"] = {CLEANING.name: 2}
    path.write_text(json.dumps(content))
    with pytest.raises(InputError, match="changed after its export"):
        frozen_model(stages(version=2), "recovery", path, "here")


@pytest.mark.parametrize(
    ("recorded", "stated", "rules"),
    [
        ({}, {}, "0.1"),
        ({}, {"nonwear": "ggir"}, "0.1"),
        ({"actigraphy.rules": "standard"}, {}, "standard"),
        ({}, {"rules": "standard"}, None),
    ],
)
def test_a_setting_that_is_newer_than_a_model_does_what_was_done_then_or_the_model_is_refused(
    path, recorded, stated, rules
):
    ModelFile(Model("outcomes", {}, recorded, ()), "Pilot", False, datetime.now(UTC)).write(path)
    asked = settings_from({"actigraphy": stated, "outcomes": {"model": path.name}}, catalog.sections(), "here")
    chosen = stages_of(as_models_need(asked, stages_of(asked), path.parent))
    if rules:
        frozen_model(chosen, "outcomes", path, "here")
        assert features_of(chosen, "outcomes").settings["actigraphy.rules"] == rules
    else:
        with pytest.raises(InputError, match=r"actigraphy.rules is 0.1 in the model and standard here"):
            frozen_model(chosen, "outcomes", path, "here")
