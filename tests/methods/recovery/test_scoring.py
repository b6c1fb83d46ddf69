from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.recovery_cohorts import INFORMATIVE, made_up_study, model_of
from wearable_assets.errors import InputError

STUDY = made_up_study(chronic=4)
CHRONIC = STUDY.only({f"C0{number}" for number in range(4)})
SCORE_COLUMNS = ("subject_id", "visit_id", "wrist", "score", "score_odd", "score_even")


def scored(study=STUDY, **options):
    return study.run(stages=1, **{"test": ["chronic"]} | options)


@cache
def trained():
    return scored()


def with_values(study, where, value):
    return replace(study, features=study.features.with_columns(value=pl.when(where).then(value).otherwise("value")))


def test_affected_wrists_and_both_of_a_controls_are_scored():
    scores = trained()["biomarker_scores"]
    wrists = {subject: set(rows["wrist"]) for (subject,), rows in scores.group_by("subject_id")}
    assert (wrists["P00"], wrists["P02"], wrists["H00"]) == ({"left"}, {"right"}, {"left", "right"})
    assert dict(scores.group_by("basis").len().rows()) == {"cross_validated": 12 * 3 + 4 * 2, "held_out": 4 * 3}
    assert set(scores["model_id"]) == {model_of(trained()).model_id}
    truth = scores.join(trained()["visits"], on=["subject_id", "visit_id"])
    assert (truth["score"] - truth["arat"].fill_null(57) / 57).abs().mean() < 0.08


def test_the_model_has_only_informative_features_and_training_visits():
    model, features = model_of(trained()), trained()["biomarker_features"]
    assert set(features["feature"]) <= set(INFORMATIVE)
    assert set(features.drop_nulls("coefficient")["feature"]) == {term["feature"] for term in model.parameters["terms"]}
    assert {key[0] for key in model.trained_on} == {"P", "H"}
    assert features["ci_low"].null_count() == len(features)


def test_the_papers_rule_gives_the_papers_intervals_of_the_slopes():
    features = scored(feature_rule="paper")["biomarker_features"].drop_nulls("coefficient")
    assert features.select(pl.col("unpenalised").is_between("ci_low", "ci_high").fill_null(False).all()).item()


@pytest.mark.parametrize("subject", ["P03", "C01"])
def test_a_held_out_subjects_scores_cannot_change_their_biomarker(subject):
    def changed(visit):
        return {"arat": visit["arat"] - 9, "fma_ue": None} if visit["subject_id"] == subject else {}

    before, after = (
        o["biomarker_scores"].select(SCORE_COLUMNS) for o in (trained(), scored(STUDY.with_visits(changed)))
    )
    assert len(before.filter(subject_id=subject)) == 3
    assert after.filter(subject_id=subject).equals(before.filter(subject_id=subject))
    assert after.equals(before) == (subject == "C01")  # a training subject's scores do reach everyone else


def test_the_order_of_the_rows_does_not_matter():
    outcome = scored(replace(STUDY, features=STUDY.features.sample(fraction=1, shuffle=True, seed=1)))
    assert outcome["biomarker_scores"].equals(trained()["biomarker_scores"])


def test_a_frozen_model_gives_the_same_scores_in_a_study_without_clinical_scores():
    study = CHRONIC.with_visits(lambda _: {"arat": None, "fma_ue": None})
    outcome = scored(study, frozen=model_of(trained()), model="model.json")
    held_out = trained()["biomarker_scores"].filter(basis="held_out")
    assert_frame_equal(outcome["biomarker_scores"], held_out.with_columns(basis=pl.lit("frozen")), check_exact=True)
    assert outcome["biomarker_course"].equals(trained()["biomarker_course"].filter(pl.col("subject_id") < "D"))
    assert outcome["recovery_model"].equals(trained()["recovery_model"])


@pytest.mark.parametrize(
    ("damage", "message"),
    [({"sd": 0}, r"m\.json, parameters\.terms\.0\.sd"), ({"feature": "x"}, r"m\.json: this version has no feature x")],
)
def test_a_damaged_model_is_refused(damage, message):
    model = model_of(trained())
    model.parameters["terms"][0].update(damage)
    with pytest.raises(InputError, match=message):
        scored(CHRONIC, frozen=model, model="m.json")


def test_a_visit_far_outside_the_training_range_is_flagged():
    odd_one = (pl.col("subject_id") == "C02") & (pl.col("visit_id") == "week6") & pl.col("feature").is_in(INFORMATIVE)
    outcome = scored(with_values(CHRONIC, odd_one, 2 * pl.col("value")), frozen=model_of(trained()))
    flagged = outcome["biomarker_scores"].filter("outside_training_range")
    assert flagged.select("subject_id", "visit_id").rows() == [("C02", "week6")]
    assert outcome.notes == ["Not trusted (far outside the model's training range): C02/week6 right."]


def test_wrists_that_cannot_be_scored_are_named():
    study = with_values(CHRONIC, (pl.col("subject_id") == "C00") & (pl.col("feature") == "movement_count"), 29)
    study = with_values(study, (pl.col("subject_id") == "C01") & pl.col("feature").is_in(INFORMATIVE), None)
    study.subjects = [row | {"affected_side": "both"} if row["subject_id"] == "C02" else row for row in study.subjects]
    study.features = study.features.remove(subject_id="C03", visit_id="week2", wrist="right")
    outcome = scored(study, frozen=model_of(trained()))
    assert outcome["biomarker_scores"]["subject_id"].to_list() == ["C03"] * 2
    assert [note.split(": ")[1][:3] for note in outcome.notes] == ["C02", "C03", "C00", "C01"]


def test_a_missing_feature_takes_the_standing_of_the_others():
    term = {"mean": 3.0, "sd": 2.0, "low": 0.0, "high": 9.0}
    terms = [
        term | {"feature": "rises_a", "slope": 0.1, "sign": 1},
        term | {"feature": "falls", "slope": -0.2, "sign": -1},
    ]
    parameters = {"intercept": 0.5, "terms": terms, "penalty": 1.0, "variance_ratio": 0.0}
    study = with_values(with_values(CHRONIC, pl.col("feature") == "falls", None), pl.col("feature") == "rises_a", 5.0)
    scores = scored(study, frozen=replace(model_of(trained()), parameters=parameters))["biomarker_scores"]
    assert scores.select("score", "missing_features").unique().rows() == [(pytest.approx(0.5 + 0.1 + 0.2), 1)]


def test_a_course_runs_in_time_order_and_only_recoveries_exceed_the_mdc_by_far():
    course = trained()["biomarker_course"]
    assert course.filter(subject_id="P01")["visit_id"].to_list() == ["week2", "week6", "week12"]
    assert course.filter(visit_number=1).select(pl.col("change", "exceeds_mdc").count()).row(0) == (0, 0)
    first, last = (course.filter(visit_number=number) for number in (1, 3))
    change, mdc = (last["score"] - first["score"]).to_numpy(), model_of(trained()).parameters["mdc"]
    assert last["change"].to_numpy() == pytest.approx(change)
    assert last["exceeds_mdc"].to_list() == (np.abs(change) > mdc).tolist()
    assert last["exceeds_mdc"][1::2].all()


def test_a_patient_without_arat_is_scored_but_trains_nothing():
    outcome = scored(STUDY.with_visits(lambda visit: {"arat": None} if visit["subject_id"] == "P05" else {}))
    assert len(outcome["biomarker_scores"].filter(subject_id="P05", basis="cross_validated")) == 3
    assert not any(key.startswith("P05") for key in model_of(outcome).trained_on)


def test_grouped_k_fold_scores_everyone_and_says_so():
    outcome = scored(max_leave_one_out_subjects=10, folds=4)
    assert len(outcome["biomarker_scores"]) == len(trained()["biomarker_scores"])
    assert "Cross-validated in 4 folds of subjects." in outcome.notes


def test_when_nothing_survives_the_closest_features_are_listed():
    outcome = scored(feature_rule="paper", min_icc=0.9999)
    assert outcome.skipped.startswith("No feature passed the pruning. The closest were ")
    assert set(outcome["biomarker_features"]["feature"][:3]) == set(INFORMATIVE)
    assert outcome["biomarker_scores"].is_empty()


@pytest.mark.parametrize(
    ("study", "reason"),
    [
        (STUDY.only({"P00", "P01", "P02"}), "needs 4 subjects with ARAT, and the training cohorts have 3"),
        (STUDY.only({f"P0{n}" for n in range(6)}).with_visits(lambda _: {"arat": 30}), "are equal"),
        (STUDY.only({"H00", "H01", "H02", "H03"}), "needs 1 patient with ARAT"),
        (STUDY.with_visits(lambda _: {"arat": None, "fma_ue": None}), "needs 1 patient with ARAT"),
        (STUDY.only(set()), "no recording"),
    ],
)
def test_a_study_that_cannot_train_is_skipped_with_the_reason(study, reason):
    assert reason in scored(study).skipped


@pytest.mark.parametrize("split", [{"test": ["subacute", "chronic", "healthy"]}, {"train": ["healthy"]}])
def test_when_all_patients_are_held_out_the_reason_names_their_cohorts(split):
    assert "Let a held-out cohort train (chronic, subacute)" in scored(**split).skipped


def test_patients_alone_can_train_and_controls_are_then_held_out():
    outcome = scored(train=["subacute"])
    assert {key[0] for key in model_of(outcome).trained_on} == {"P"}
    controls = outcome["biomarker_scores"].filter(pl.col("subject_id").str.starts_with("H"))
    assert controls["basis"].to_list() == ["held_out"] * 8
    assert controls["score"].mean() == pytest.approx(1, abs=0.15)
