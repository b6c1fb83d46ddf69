"""Other scales, other wear times and sensors, small cohorts, and days. Each answer is known by construction."""

from dataclasses import replace
from datetime import date, datetime

import numpy as np
import polars as pl
import pytest

import wearable_assets as wa
from benchmarks import recovery as benchmark
from tests.methods.recovery.test_scoring import with_values
from tests.recovery_cohorts import INFORMATIVE, made_up_study, model_of
from wearable_assets.methods.recovery.precision import between_days, reliability_curve
from wearable_assets.samples import concatenate
from wearable_assets.simulate.cohorts.rehabilitation import subacute_cohort
from wearable_assets.simulate.wearer import Person, Wearing, wrist_samples
from wearable_assets.study.columns import SCORES, Scale

STUDY = made_up_study(controls=0)


def value(outcome, metric, subgroup=None):
    return outcome["recovery_metrics"].filter(pl.col("subgroup").eq_missing(subgroup), metric=metric)["value"].item()


def test_a_study_with_fma_ue_alone_trains_on_that():
    outcome = STUDY.with_visits(lambda _: {"arat": None}).run()
    assert set(outcome["biomarker_scores"]["target_scale"]) == {"fma_ue"}
    assert value(outcome, "rho_target") == value(outcome, "rho_fma_ue") > 0.85


@pytest.mark.parametrize(
    ("scale", "of_arat"),
    [
        (Scale("CAHAI", 91, "", lowest=34), lambda arat: 34 + arat),
        (Scale("Time", 57, "", higher_is_better=False), lambda arat: 57 - arat),
    ],
    ids=["from 34", "lower is better"],
)
def test_any_scale_gives_the_scores_of_the_arat_that_it_is_made_from(scale, of_arat):
    by_arat = STUDY.with_visits(lambda _: {"fma_ue": None}).run()
    other = STUDY.with_visits(lambda visit: {"arat": None, "fma_ue": None, "score": of_arat(visit["arat"])})
    outcome = other.run(target="score", scales={**SCORES, "score": scale})
    assert outcome["biomarker_scores"]["score"].to_numpy() == pytest.approx(by_arat["biomarker_scores"]["score"])
    assert value(outcome, "rho_change_score") == pytest.approx(value(by_arat, "rho_change_arat"))


def test_the_other_arm_is_scored_apart_and_the_plain_ratio_stands_beside_the_score():
    outcome = STUDY.run()
    affected, other = outcome["biomarker_scores"], outcome["biomarker_other_arm"]
    assert (affected["wrist"] != other["wrist"]).all()
    assert other["score"].mean() == pytest.approx(1, abs=0.1)
    use = STUDY.features.filter(subject_id="P00", visit_id="week12", feature="use_intensity", half="all")["value"]
    assert affected["acceleration_ratio"][0] == pytest.approx(use[0] / use[1])
    assert 0.3 < value(outcome, "rho_arat", "acceleration_ratio") < value(outcome, "rho_arat")


def test_everyone_is_scored_when_no_feature_meets_the_papers_bar_and_the_status_says_so():
    outcome = STUDY.run(stages=1, min_rho=0.999)
    assert len(outcome["biomarker_scores"]) == 36
    assert any(note.startswith("No feature of the model meets the paper's bar") for note in outcome.notes)


def test_a_brief_visit_is_not_trusted_and_its_change_needs_to_be_larger():
    brief = (pl.col("subject_id") == "P01") & (pl.col("visit_id") == "week12") & (pl.col("feature") == "recorded_h")
    outcome = with_values(STUDY, brief, pl.col("value") / 4).run(stages=1)
    first, _, last = outcome["biomarker_course"].filter(subject_id="P01").iter_rows(named=True)
    assert (first["trusted"], last["caution"]) == (True, "worn for under 1.8 hours")
    assert last["mdc"] > first["mdc"]
    assert outcome.warnings == ["Not trusted (worn for under 1.8 hours): P01/week12 left."]


def test_a_model_of_the_papers_features_is_trusted_only_for_the_wear_that_trained_it():
    named = pl.col("feature").replace({name: f"{name}_entire_max" for name in INFORMATIVE})
    study = replace(STUDY, features=STUDY.features.with_columns(named))
    model = model_of(study.run(stages=1, feature_rule="paper"))
    longer = with_values(study, pl.col("feature") == "recorded_h", 8.0)
    for scored, trusted in ((study, True), (longer, False)):
        outcome = scored.run(stages=1, frozen=model, model_noise_mg=4)
        assert set(outcome["biomarker_scores"]["trusted"]) == {trusted}


def test_days_and_halves_give_back_the_variances_that_made_them():
    rng, patients, true_sd, day_sd, hour_sd = np.random.default_rng(0), 2000, 0.2, 0.04, 0.1
    true = rng.normal(0.5, true_sd, (patients, 1, 1)) + rng.normal(0, day_sd, (patients, 3, 1))
    halves = true + rng.normal(0, hour_sd / np.sqrt(5), (patients, 3, 2))  # three days of two halves of 5 hours
    ids = pl.DataFrame({"subject_id": np.arange(patients) // 10, "visit_id": np.arange(patients), "wrist": "left"})
    days = pl.concat(ids.with_columns(score=pl.Series(halves[:, day].mean(axis=1))) for day in range(3))
    days = days.with_columns(active_h=10.0, trusted=True, wear_valid=True)
    odd, even = (pl.Series(column) for column in halves.mean(axis=1).T)
    scores = ids.with_columns(score=(odd + even) / 2, score_odd=odd, score_even=even)
    scores = scores.with_columns(active_h=30.0, active_h_odd=15.0, active_h_even=15.0)

    found, error = between_days(days), day_sd**2 + hour_sd**2 / 10
    assert found["icc_between_days"].value == pytest.approx(true_sd**2 / (true_sd**2 + error), abs=0.005)
    assert found["mdc_between_days"].value == pytest.approx(1.96 * np.sqrt(2 * error), rel=0.03)
    point = pl.DataFrame(list(reliability_curve(scores, days))).filter(days=2, hours_per_day=4)
    assert point["mdc"].item() == pytest.approx(1.96 * np.sqrt(2 * (day_sd**2 + hour_sd**2 / 4) / 2), rel=0.04)


def test_a_change_is_judged_between_days_where_the_study_has_them():
    whole, rng = STUDY.features.filter(half="all").drop("half"), np.random.default_rng(0)
    shifts = pl.col("feature").is_in(INFORMATIVE)
    days = pl.concat(
        whole.with_columns(
            local_date=date(2024, 3, day), value=pl.col("value") + shifts * rng.normal(0, 0.1, len(whole))
        )
        for day in (4, 5)
    )
    outcome = STUDY.run(tables={"day_features": days})
    assert dict(outcome["biomarker_days"]["arm"].value_counts().rows()) == {"affected": 72, "other": 72}
    ((kind, mdc),) = outcome["biomarker_course"].select("mdc_kind", "mdc").unique().rows()
    assert (kind, mdc) == ("between_days", pytest.approx(value(outcome, "mdc_between_days")))
    assert mdc > value(outcome, "mdc")


def test_a_days_features_are_those_of_that_day_alone():
    wearing = Wearing(datetime(2024, 3, 4, 11), hours=2)
    xyz = concatenate(list(wrist_samples(Person(naps_per_day=0), wearing, "left"))).xyz

    def analysed(samples):  # midnight falls after the first hour
        recording = wa.Recording.from_array(samples, 30, datetime(2024, 3, 4, 23), timezone="Asia/Tokyo")
        return wa.analyse(recording, affected_side="left", methods=["recovery"])

    name = "velocity_primary_clear_max_mean"
    both = analysed(xyz)._frames["day_features"].filter(feature=name)
    alone = analysed(xyz[: len(xyz) // 2])["segment_features"].filter(feature=name, half="all")
    assert both["local_date"].to_list() == [date(2024, 3, 4), date(2024, 3, 5)]
    assert both["value"][0] == pytest.approx(alone["value"].item(), rel=0.01)


@pytest.mark.slow
def test_wear_time_and_noise_move_our_score_by_under_a_quarter_of_its_mdc():
    model = benchmark.trained(benchmark.simulated(subacute_cohort(12, (1, 12), 24, 7)), benchmark.RULES["robust"])
    others = subacute_cohort(8, (1, 12), 24, 8)
    usual = benchmark.simulated(others).scores(model)[0]
    for change in ({"hours": 2}, {"noise_g": 0.01}):
        assert abs(np.mean(benchmark.simulated(others, **change).scores(model)[0] - usual)) < model.mdc / 4


@pytest.mark.slow
@pytest.mark.parametrize(("patients", "best_rho"), [(20, 0.7), (40, 0.6), (40, 0.0)])
def test_an_ordinary_cohort_is_fully_scored_with_the_rho_of_fresh_patients(patients, best_rho):
    no_model, unscored, _, lead = benchmark.in_cohorts(patients, best_rho, 1, 100, "robust", seed=7)
    assert (no_model, unscored) == (0, 0)
    assert abs(lead) < 0.05
