"""The contract of a trained method, on one whose model is the mean ARAT of its examples, as a plug-in would use it."""

import pickle
from dataclasses import replace

import polars as pl
import pytest

from tests.running import Outcome
from wearable_assets import catalog
from wearable_assets.errors import InputError, Skipped
from wearable_assets.section import ModelSection
from wearable_assets.stages.inputs import CohortData
from wearable_assets.stages.metrics import Metric, metrics_table
from wearable_assets.stages.model import FeatureRecipe, Model, model_table
from wearable_assets.stages.stage import CohortStage
from wearable_assets.stages.table import MODEL_ID, SUBJECT_ID, Column, Table
from wearable_assets.stages.training import LEAKAGE, Parameters, trained, validate
from wearable_assets.stats.estimate import Estimate
from wearable_assets.study.frames import arm_scores_frame, subjects_frame, visits_frame

GUESSES = Table("guesses", "", (SUBJECT_ID, Column("guess", pl.Float64, ""), Column("basis", pl.String, ""), MODEL_ID))
METRICS, MODEL = metrics_table("mean"), model_table("mean")
# Subject: (cohort, ARAT at each visit).
STUDY = {"A": ("one", [2, 4]), "B": ("two", [9]), "C": ("one", [21]), "D": ("one", [None]), "E": ("new", [57])}


class Mean(Parameters):
    arat: float


class MeanSettings(ModelSection):
    folds: int = 99

    def fold_count(self, subjects):
        return self.folds


def fit(examples):
    if examples["arat"].max() < 10:
        raise Skipped("All scores are low.")
    return Mean(arat=examples["arat"].mean())


def metrics(cohort, results):
    yield Metric(cohort, "mean_guess", Estimate(results["guess"].mean(), len(results)))
    yield Metric(cohort, "visits", Estimate(len(results), len(results)), of_model=False)


def guess(training, data, _):
    if data.visits.is_empty():
        raise Skipped("There is no visit.")
    training.train(data.visits.drop_nulls("arat"), fit)
    results = training.apply(lambda mean, rows: rows.with_columns(guess=mean.arat), data.visits)
    yield GUESSES.rows(results)
    yield from validate(data, results, metrics, METRICS, training.model_id)


STAGE = CohortStage(
    tables=(GUESSES, METRICS, MODEL), reads=(), settings=MeanSettings, version=1, function=trained(guess, Mean, MODEL)
)


def run(study, frozen=None, version=1, **settings):
    subjects = subjects_frame({"subject_id": s, "cohort": c, "condition": "stroke"} for s, (c, _) in study.items())
    visits = visits_frame(
        {"subject_id": subject, "visit_id": f"v{number}", "arat": arat}
        for subject, (_, scores) in study.items()
        for number, arat in enumerate(scores)
    )
    recipe = FeatureRecipe({"mean.rate_hz": 30}, {"features": version})
    outcome = Outcome()
    outcome.run(
        STAGE, CohortData(subjects, visits, arm_scores_frame([]), {}, {}, frozen, recipe), MeanSettings(**settings)
    )
    return outcome


def model_of(outcome):
    return Model.from_json(outcome[MODEL.name]["content"].item())


@pytest.fixture(scope="module")
def frozen():
    return model_of(run(STUDY, test=["new"]))


def test_the_model_holds_the_training_cohorts_examples_and_the_recipe(frozen):
    assert (frozen.parameters, frozen.trained_on) == ({"arat": 9}, ("A/v0", "A/v1", "B/v0", "C/v0"))
    assert (frozen.feature_settings, frozen.stage_versions) == ({"mean.rate_hz": 30}, {"features": 1})
    assert model_of(run(STUDY, train=["one", "two"])) == frozen


def test_nobody_is_judged_by_a_model_that_saw_any_of_their_visits():
    outcome = run(STUDY | {"A": ("one", [2, 4, None]), "B": ("two", [12])}, test=["new"])
    assert outcome["guesses"].drop("model_id").rows() == [
        *[("A", (12 + 21) / 2, "cross_validated")] * 3,
        ("B", (2 + 4 + 21) / 3, "cross_validated"),
        ("C", (2 + 4 + 12) / 3, "cross_validated"),
        ("D", 39 / 4, "cross_validated"),
        ("E", 39 / 4, "held_out"),
    ]
    model_id = model_of(outcome).model_id
    assert set(outcome["guesses"]["model_id"]) == {model_id}
    assert outcome[METRICS.name].select("cohort", "n", "model_id").rows() == [
        ("cross_validated", 6, model_id),
        ("cross_validated", 6, None),
        ("new", 1, model_id),
        ("new", 1, None),
    ]


def test_whole_subjects_are_dealt_into_folds_in_the_order_of_their_ids():
    study = {name: ("one", [arat, arat]) for name, arat in zip("EDCBA", (50, 40, 30, 20, 13), strict=True)}
    guesses = run(study, folds=2)["guesses"].unique().sort("subject_id")["guess"]
    assert guesses.to_list() == [30, 31, 30, 31, 30]


def test_a_fold_that_cannot_train_costs_only_its_own_subjects():
    outcome = run(STUDY, test=["new"])
    assert set(outcome["guesses"]["subject_id"]) == set("ABDE")
    assert outcome.notes == ["1 of 3 folds have no model, so their subjects have no result. All scores are low."]


@pytest.mark.parametrize(
    ("study", "remedy"),
    [(STUDY, "Let a held-out cohort train (new, one)"), ({"B": STUDY["B"]}, "Add some to the study")],
)
def test_too_few_subjects_are_told_what_to_do(study, remedy):
    outcome = run(study, train=["two"])
    assert outcome.skipped.endswith(f"the training cohorts have 1. {remedy}, or name a frozen model.")
    assert outcome[MODEL.name].is_empty()


def test_a_frozen_model_judges_everyone_and_stays_the_model_of_a_study_without_visits(frozen):
    outcome = run({"X": ("one", [30]), "Y": ("one", [None])}, frozen)
    assert outcome["guesses"].drop("subject_id").rows() == [(9, "frozen", frozen.model_id)] * 2
    assert (set(outcome[METRICS.name]["cohort"]), outcome.notes) == ({"one"}, [])
    assert model_of(outcome) == model_of(run({}, frozen)) == frozen


def test_another_visit_of_someone_who_trained_a_frozen_model_is_leakage_too(frozen):
    outcome = run({"A": ("one", [5]), "X": ("new", [5])}, replace(frozen, trained_on=("A/earlier", "B/v0")))
    assert outcome[METRICS.name].drop_nulls("note").select("cohort", "metric", "note").rows() == [
        ("one", "mean_guess", LEAKAGE)
    ]
    assert "trained on 1 of the subject ids here" in outcome.notes[0]


def test_the_status_says_when_a_frozen_model_was_trained_on_an_earlier_version(frozen):
    outcome = run({"X": ("one", [None])}, replace(frozen, stage_versions={}), version=3)
    assert outcome["guesses"]["guess"].to_list() == [9]
    assert "trained on an earlier version of features (1, now 3)" in outcome.notes[0]


def test_a_model_of_another_shape_is_refused_with_its_file_and_field(frozen):
    with pytest.raises(InputError, match=r"m\.json, parameters\.arat: .*export-model"):
        run(STUDY, replace(frozen, parameters={"arat": "high"}), model="m.json")


def test_the_stage_of_every_trained_method_can_be_sent_to_a_worker():
    stages = [s for method in catalog.methods() for s in method.stages if any(t.part_of == "models" for t in s.tables)]
    assert [pickle.loads(pickle.dumps(stage)).name for stage in stages] == [stage.name for stage in stages] != []
