from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pydantic import ValidationError
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

from tests.methods.outcomes.studies import metric, model_of, noise
from wearable_assets.errors import InputError
from wearable_assets.methods.actigraphy.features import FAMILIES_THAT_NEED_SLEEP, GROUPS
from wearable_assets.methods.outcomes.cohort import filled_from_same_subject
from wearable_assets.methods.outcomes.settings import OutcomesSettings

MODELS = {"sleep", "activity", "novel", "combined", "ensemble"}


def two_cohorts():
    study = noise(20, twice=2).plant("activity_1", "diagnosis", sds=5)
    for subject in study.subjects[12:]:
        subject["cohort"] = "later"
    return study


@pytest.fixture(scope="module")
def trained():
    return two_cohorts().run(test=["later"], permutations=1, max_features=3)


def predictions(outcome, target="diagnosis", **where):
    return outcome["outcome_predictions"].filter(target=target, **where)


def test_metrics_are_those_of_the_published_probabilities(trained):
    for cohort, basis, n in (("cross_validated", "cross_validated", 14), ("later", "held_out", 8)):
        rows = predictions(trained, "disability", feature_group="ensemble", basis=basis)
        auc = metric(trained, "auc_disability_ensemble", cohort)
        assert auc["value"] == pytest.approx(roc_auc_score(rows["observed"], rows["probability"]))
        assert "no interval: " in auc["note"] or auc["ci_low"] <= auc["value"] <= auc["ci_high"]
        assert (auc["n"], auc["paper_value"], auc["model_id"]) == (n, 0.915, model_of(trained).model_id)
        assert (auc["p_value"] is None) == (cohort == "later")
        accuracy = balanced_accuracy_score(rows["observed"], rows["probability"] > 0.5)
        assert metric(trained, "balanced_accuracy_disability_ensemble", cohort)["value"] == pytest.approx(accuracy)
    assert metric(trained, "auc_diagnosis_activity", "later")["value"] > 0.9
    assert metric(trained, "auc_diagnosis_activity", subgroup="lda")["value"] > 0.8
    assert metric(trained, "auc_diagnosis_novel_as_published")["note"].startswith("optimistic")


def test_a_row_says_when_its_published_figure_flatters(trained):
    nested, held_out = (metric(trained, "auc_diagnosis_ensemble", c)["note"] for c in ("cross_validated", "later"))
    assert "the published figure is optimistic" in nested
    assert held_out.startswith("the published figure is optimistic: it is not nested")
    assert "published" not in (
        metric(trained, "auc_disability_sleep", "later")["note"] or ""
    )  # the paper gives no figure


def test_a_perfect_auc_of_a_few_subjects_claims_no_certainty():
    study = noise(8, twice=0).plant("activity_1", "diagnosis", sds=50)
    found = metric(study.run(max_features=1), "auc_diagnosis_activity_as_published")
    assert (found["value"], found["ci_low"], found["ci_high"]) == (1, None, None)
    assert "no interval: none would show the bias" in found["note"]


def test_a_held_out_cohort_has_no_part_in_the_model(trained):
    study = two_cohorts()
    study.values[14:] *= -3
    study.values[15, 0] = np.nan
    for subject in study.subjects[12:]:
        subject["condition"] = "tia"
    outcome = study.run(test=["later"], max_features=3)
    assert model_of(outcome) == model_of(trained)
    assert len(model_of(outcome).trained_on) == 14
    assert metric(outcome, "auc_diagnosis_ensemble", "later")["note"] == "not estimable: all visits are of one class"


def test_the_order_of_the_feature_rows_changes_nothing(trained):
    study = two_cohorts()
    shuffled = {name: frame.sample(fraction=1, shuffle=True, seed=1) for name, frame in study.tables().items()}
    outcome = study.run(tables=shuffled, test=["later"], permutations=1, max_features=3)
    for name in ("outcome_predictions", "outcome_features", "outcomes_metrics", "outcome_correlations"):
        assert_frame_equal(outcome[name], trained[name], check_exact=True)


def test_a_frozen_model_gives_the_same_probabilities_in_a_study_without_scores(trained):
    study = two_cohorts()
    study.subjects, study.values = study.subjects[12:], study.values[14:]
    study.visits = [{**visit, "mrs": None, "gad7": None} for visit in study.visits[14:]]
    outcome = study.run(frozen=model_of(trained), model="model.json")
    columns = ["subject_id", "target", "feature_group", "probability", "outside_training_range", "model_id"]
    expected = trained["outcome_predictions"].filter(basis="held_out").select(columns)
    assert len(expected) == 8 * 2 * 5
    assert_frame_equal(outcome["outcome_predictions"].select(columns), expected, check_exact=True)
    assert set(outcome["outcome_predictions"]["basis"]) == {"frozen"}
    assert set(outcome["outcomes_metrics"]["cohort"]) == {"later"}
    assert "no visit has both" in metric(outcome, "auc_disability_ensemble", "later")["note"]
    assert model_of(outcome) == model_of(trained)


def test_a_frozen_model_flags_a_far_visit_and_names_a_feature_that_is_missing(trained):
    study = two_cohorts()
    study.values[5, study.column("activity_1")] = 40
    study.values[6, study.column("activity_1")] = np.nan
    outcome = study.run(frozen=model_of(trained), model="model.json", range_margin_sd=0)
    rows = predictions(outcome, feature_group="ensemble")[:14]
    assert rows["outside_training_range"].to_list() == [False] * 5 + [True, None] + [False] * 7
    assert "needs activity_1" in rows["reason"][6]
    assert any("trained on 12 of the subject ids here" in note for note in outcome.notes)
    assert metric(outcome, "auc_diagnosis_ensemble", "all")["note"].startswith("optimistic")
    assert not metric(outcome, "auc_diagnosis_ensemble", "later")["note"].startswith("optimistic")


def test_a_model_of_another_shape_is_refused(trained):
    with pytest.raises(InputError, match=r"model\.json, parameters\.targets: this is not a model of outcomes"):
        noise().run(frozen=replace(model_of(trained), parameters={"targets": 1}), model="model.json")


def test_visits_stay_out_of_only_the_models_that_need_what_they_lack():
    study = noise(14, twice=2)
    lacks = {
        0: (["temperature"], "The device recorded no temperature.", {"novel", "combined", "ensemble"}),
        2: (FAMILIES_THAT_NEED_SLEEP, "Too few valid nights.", MODELS),
        4: (GROUPS, "Too few valid days.", MODELS),
    }
    for row, (families, reason, _) in lacks.items():
        study.lose(row, families, reason)
    outcome = study.run()
    for row, (_, reason, models) in lacks.items():
        rows = predictions(outcome, subject_id=study.visits[row]["subject_id"], visit_id="week4")
        aside = rows.filter(pl.col("probability").is_null())
        assert (set(aside["feature_group"]), set(aside["reason"])) == (models, {reason})
    counts = {group: metric(outcome, f"auc_diagnosis_{group}")["n"] for group in MODELS}
    assert counts == {"sleep": 14, "activity": 14, "novel": 13, "combined": 13, "ensemble": 13}
    assert "S002/week4" not in model_of(outcome).trained_on


def test_a_study_without_temperature_has_an_ensemble_of_sleep_and_activity():
    study = noise()
    for row in range(len(study.visits)):
        study.lose(row, ["temperature"], "The device recorded no temperature.")
    outcome = study.run()
    assert set(model_of(outcome).parameters["targets"]["diagnosis"]) == {"sleep", "activity"}
    assert "no temperature" in metric(outcome, "auc_diagnosis_novel")["note"]
    assert metric(outcome, "auc_diagnosis_ensemble")["n"] == 12


def test_a_gap_is_filled_from_the_subjects_nearest_visit_and_from_no_one_else():
    values = np.array([[1, np.nan, 3, np.nan, np.nan, 6, np.nan, 8]]).T
    assert filled_from_same_subject(values, list("aaaaaabc")).ravel() == pytest.approx(
        [1, 1, 3, 3, 6, 6, np.nan, 8], nan_ok=True
    )


def test_a_feature_is_dropped_only_for_a_gap_that_stays():
    study = noise()
    study.values[0, study.column("activity_0")] = study.values[5, study.column("activity_1")] = np.nan
    ranked = set(study.run()["outcome_features"].filter(feature_group="activity")["feature"])
    assert {"activity_0", "age", "female"} <= ranked
    assert "activity_1" not in ranked


def test_further_targets_come_from_either_table_and_a_bad_one_costs_only_itself():
    study = noise()
    for number, subject in enumerate(study.subjects):
        subject["^Fell.*$"] = ["Yes", "no"][number % 2] if number else None
    for number, visit in enumerate(study.visits):
        visit |= {"tired": float(number % 2), "grade": float(number % 3)}
    outcome = study.run(targets=["^fell.*$", "tired", "grade", "absent"], max_features=2)
    fell = predictions(outcome, "^fell.*$", feature_group="ensemble", visit_id="week4")
    assert fell["observed"].to_list()[:3] == [None, False, True]
    assert fell["basis"].to_list()[:2] == ["cross_validated"] * 2  # also without a label, as the cohort trains
    assert metric(outcome, "auc_tired_ensemble")["n"] == 12
    assert 'the column "grade" holds "2"' in metric(outcome, "auc_grade_ensemble")["note"]
    assert 'column "absent"' in metric(outcome, "auc_absent_ensemble")["note"]
    assert outcome.skipped is None


def test_a_target_cannot_take_the_name_of_another():
    with pytest.raises(ValidationError, match="is a target already"):
        OutcomesSettings(targets=["Disability"])


def test_a_control_has_no_diagnosis_but_may_have_a_disability():
    study = noise(12)
    study.subjects[5]["condition"] = "control"
    outcome = study.run(max_features=2)
    assert predictions(outcome, subject_id="S005")["probability"].is_null().all()
    assert predictions(outcome, "disability", subject_id="S005")["probability"].null_count() == 0


@pytest.mark.parametrize(
    ("subject", "visit", "reason"),
    [
        ({"condition": "stroke"}, {"mrs": 2}, "has 0 (TIA) and 10 (stroke)"),
        ({"condition": "tia"}, {"mrs": 0}, "has 10 (not disabled) and 0 (disabled)"),
        ({"condition": "control"}, {"mrs": None}, "no visit of the training cohorts has a label"),
    ],
)
def test_a_study_with_one_class_is_skipped_with_the_reason(subject, visit, reason):
    study = noise()
    study.subjects, study.visits = [s | subject for s in study.subjects], [v | visit for v in study.visits]
    outcome = study.run()
    assert reason in outcome.skipped
    assert outcome["outcomes_model"].is_empty()
    assert set(outcome["outcomes_metrics"]["note"].str.head(13)) == {"not estimable"}


def test_three_subjects_are_too_few():
    assert "needs 3 subjects of each class" in noise(3, twice=3).run().skipped


@pytest.mark.parametrize("facts", [{"sex": "male", "age": 70}, {"sex": None, "age": None}])
def test_one_sex_and_no_repeat_visits_still_train(facts):
    study = noise(8, twice=0)
    study.subjects = [subject | facts for subject in study.subjects]
    outcome = study.run()
    assert outcome["outcomes_metrics"]["value"].null_count() == 0
    assert not {"female", "age"} & set(outcome["outcome_features"]["feature"])


def test_features_that_differ_only_by_rounding_train_nothing():
    study = noise()
    study.values = 0.1 + 1e-16 * study.values
    study.subjects = [subject | {"sex": None, "age": None} for subject in study.subjects]
    assert "no feature without gaps differs" in study.run().skipped


def test_without_actigraphy_the_reason_names_its_section():
    study = noise()
    assert "[actigraphy]" in study.run(tables={name: frame.clear() for name, frame in study.tables().items()}).skipped


def test_visits_of_other_cohorts_in_actigraphys_tables_are_ignored():
    whole, part = noise(12), noise(12)
    part.subjects, part.visits, part.values = part.subjects[:-1], part.visits[:-1], part.values[:-1]
    assert part.run(tables=whole.tables(), max_features=1)["outcome_predictions"]["subject_id"].n_unique() == 11
