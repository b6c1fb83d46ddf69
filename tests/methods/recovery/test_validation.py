from functools import cache

import numpy as np
import polars as pl
import pytest
from scipy import stats

from tests.recovery_cohorts import degenerate_outcomes, full_outcome, made_up_study, model_of
from wearable_assets.errors import InputError
from wearable_assets.methods.recovery.validity import group_difference
from wearable_assets.stats.reliability import icc_with_interval


def row(metric, subgroup=None, cohort="cross_validated", outcome=None):
    rows = (outcome or full_outcome())["recovery_metrics"].filter(cohort=cohort, metric=metric)
    return rows.filter(pl.col("subgroup").eq_missing(subgroup)).row(0, named=True)


@cache
def joined(cohort):
    """The published tables, joined as an analyst would."""
    outcome = full_outcome()
    intensity = outcome["segment_features"].filter(half="all", feature="use_intensity")
    return (
        outcome["biomarker_scores"]
        .join(outcome["visits"], on=["subject_id", "visit_id"])
        .join(outcome["subjects"], on="subject_id")
        .join(intensity.select("subject_id", "visit_id", "wrist", use="value"), on=["subject_id", "visit_id", "wrist"])
        .filter(cohort=cohort)
        .sort("subject_id", "week")
    )


def rho(x, y):
    return pytest.approx(stats.spearmanr(x, y).statistic)


@pytest.mark.parametrize("subgroup", [None, "use_intensity"])
def test_every_named_metric_has_a_value_n_and_an_interval(subgroup):
    by_scale = ("rho_{}", "rho_{}_with_controls", "rho_change_{}", "rho_trajectory_{}", "auc_responder_{}")
    names = [name.format(scale) for name in by_scale for scale in ("arat", "fma_ue")]
    for name in ("icc", "sem", "mdc", *names, "known_groups_auc", "rho_age", "sex_auc", "dominance_auc"):
        found = row(name, subgroup)
        if name.startswith("rho_trajectory"):
            assert (found["ci_low"], found["note"]) == (
                None,
                "no interval: the ranks of a few time points move in jumps",
            )
        else:
            assert found["ci_low"] <= found["value"] + 1e-9 <= found["ci_high"] + 2e-9, name
        assert found["n"] >= 3
    assert not full_outcome()["recovery_metrics"].select("cohort", "metric", "subgroup").is_duplicated().any()


@pytest.mark.parametrize(("label", "cohort"), [("cross_validated", "subacute"), ("chronic", "chronic")])
def test_concurrent_validity_agrees_with_scipy(label, cohort):
    patients, controls = joined(cohort), joined("healthy")
    assert row("rho_arat", cohort=label)["value"] == rho(patients["score"], patients["arat"])
    assert row("rho_arat", cohort=label)["n"] == len(patients)
    expected_p = stats.spearmanr(patients["score"], patients["fma_ue"]).pvalue
    assert row("rho_fma_ue_fisher", cohort=label)["p_value"] == pytest.approx(expected_p, rel=1e-6, abs=0)
    everyone = pl.concat([patients, controls])
    assert row("rho_arat_with_controls", cohort=label)["value"] == rho(
        everyone["score"], everyone["arat"].fill_null(57)
    )
    assert row("rho_arat", "use_intensity", label)["value"] == rho(patients["use"], patients["arat"])
    assert row("rho_compensation", cohort=label)["value"] == rho(patients["score"], patients["compensation"])


def test_published_figures_stand_beside_the_right_rows():
    rows = [
        row("icc"),
        row("icc", cohort="chronic"),
        row("rho_arat"),
        row("rho_arat_with_controls"),
        row("mdc", "arat"),
    ]
    assert [found["paper_value"] for found in rows] == [0.93, 0.96, None, 0.84, 11.77]


def test_measurement_error_follows_the_papers_formulas_and_goes_into_the_model():
    patients = joined("subacute")
    icc = icc_with_interval(patients.select("score_odd", "score_even").to_numpy()).value
    sem = patients["score"].std() * np.sqrt(1 - icc)
    assert [row(name)["value"] for name in ("icc", "sem", "mdc")] == pytest.approx([icc, sem, 1.96 * 2**0.5 * sem])
    assert model_of(full_outcome()).parameters["mdc"] == pytest.approx(row("mdc")["value"])
    scale_sem = patients["fma_ue"].std() * np.sqrt(1 - 0.965)
    assert row("sem", "fma_ue")["value"] == pytest.approx(scale_sem)
    assert row("sem_ratio")["value"] == pytest.approx(sem / (scale_sem / 66))


def test_responsiveness_agrees_with_scipy():
    patients = joined("subacute")
    change = patients.group_by("subject_id").agg(pl.col("use", "arat").last() - pl.col("use", "arat").first())
    assert row("rho_change_arat", "use_intensity")["value"] == rho(change["use"], change["arat"])
    use, responds = change["use"].to_numpy(), (change["arat"] > row("mdc", "arat")["value"]).to_numpy()

    def auc(kept):
        a, b = use[kept & responds], use[kept & ~responds]
        return stats.mannwhitneyu(a, b).statistic / (len(a) * len(b))

    assert row("auc_responder_arat", "use_intensity")["value"] == pytest.approx(auc(np.ones(12, bool)))
    left_out = [auc(~np.isin(range(12), (i, j))) for i in range(12) for j in range(i)]
    assert row("auc_responder_arat_sd", "use_intensity")["value"] == pytest.approx(np.std(left_out, ddof=1))
    means = patients.group_by("week").agg(pl.col("use", "arat").mean())
    assert row("rho_trajectory_arat", "use_intensity")["value"] == rho(means["use"], means["arat"])


def test_group_comparisons_take_one_value_from_each_subject():
    means = [
        joined(name).group_by("subject_id").agg(pl.col("score").mean())["score"] for name in ("healthy", "subacute")
    ]
    assert row("known_groups_p")["value"] == pytest.approx(stats.mannwhitneyu(*means).pvalue)
    baseline = joined("subacute").filter(week=2)
    assert row("rho_age")["value"] == rho(baseline["score"], baseline["age"])
    for name, split in (("sex_p", pl.col("sex") == "female"), ("dominance_p", pl.col("affected_side") == "right")):
        expected = stats.mannwhitneyu(baseline.filter(split)["score"], baseline.filter(~split)["score"]).pvalue
        assert row(name)["value"] == pytest.approx(expected)
    dominant = joined("healthy").filter(wrist="right")
    assert row("rho_age", "controls")["value"] == rho(dominant["score"], dominant["age"])


def test_the_biomarker_is_compared_with_the_use_ratio_where_there_is_one():
    rows = joined("subacute").join(full_outcome()["arm_use_summary"], on=["subject_id", "visit_id"])
    assert row("rho_use_ratio")["value"] == rho(rows["score"], rows["use_ratio"])
    ours, theirs = (stats.spearmanr(rows[name], rows["arat"]).statistic for name in ("score", "use_ratio"))
    assert row("rho_arat", "use_ratio")["value"] == pytest.approx(theirs)
    assert row("rho_arat_lead", "use_ratio")["value"] == pytest.approx(ours - theirs)
    assert "no patient has a use ratio" in row("rho_use_ratio", cohort="chronic")["note"]


def test_severity_splits_the_visits_by_arat():
    moderate = joined("subacute").filter(pl.col("arat").is_between(22, 42))
    assert row("rho_use_intensity", "moderate")["value"] == rho(moderate["score"], moderate["use"])
    assert row("rho_arat", "use_intensity_moderate")["value"] == rho(moderate["use"], moderate["arat"])


@pytest.mark.parametrize(
    ("case", "cohort", "metric", "reason"),
    [
        ("sparse", "cross_validated", "rho_change_arat", "no patient has two visits with ARAT"),
        ("sparse", "cross_validated", "rho_trajectory_arat", "no patient has two visits with ARAT"),
        ("sparse", "cross_validated", "sex_p", "it needs both women and men"),
        ("sparse", "cross_validated", "known_groups_p", "there are no controls"),
        ("sparse", "cross_validated", "rho_arat_with_controls", "there are no controls"),
        ("sparse", "cross_validated", "rho_fma_ue", "no patient has FMA-UE"),
        ("sparse", "cross_validated", "icc", "no patient's recording has enough movements in both halves"),
        ("three subjects", "subacute", "rho_arat", "it needs 4 subjects, and has 3"),
        ("equal scores", "subacute", "rho_arat", "all values of one measure are equal"),
        ("equal scores", "subacute", "auc_responder_arat", "no patient is a responder"),
        ("no scores", "subacute", "rho_arat", "no patient has ARAT"),
        ("no cases", "healthy", "known_groups_p", "there are no patients"),
    ],
)
def test_what_a_study_cannot_show_is_not_estimable_with_the_reason(case, cohort, metric, reason):
    outcome = degenerate_outcomes()[case]
    found = row(metric, cohort=cohort, outcome=outcome)
    assert (found["value"], found["note"]) == (None, f"not estimable: {reason}")
    metrics = outcome["recovery_metrics"]
    assert metrics.filter(pl.col("value").is_null())["note"].fill_null("").str.starts_with("not estimable: ").all()
    assert metrics["value"].drop_nulls().is_finite().all()


def test_a_missing_scale_is_not_blamed_on_the_groups():
    found = row("dominance_p", "fma_ue", outcome=degenerate_outcomes()["sparse"])
    assert found["note"] == "not estimable: no patient has it at the first scored visit"


def test_the_interval_of_an_auc_with_a_group_of_one_is_withheld():
    rows = pl.DataFrame({"subject_id": list("abcdef"), "score": [3.0, 1, 2, 4, 5, 6]})
    auc = group_difference("sex", rows, "score", pl.col("subject_id") == "a", "")["sex_auc"]
    assert auc.value == pytest.approx(2 / 5)
    assert (auc.ci_low, auc.note) == (None, "no interval: it needs 3 subjects in each group, and one has 1")


def test_a_frozen_model_on_its_own_training_visits_is_marked_optimistic():
    study = made_up_study(patients=5, controls=0, chronic=6)
    outcome = study.run(frozen=model_of(full_outcome()))
    assert row("rho_arat", cohort="subacute", outcome=outcome)["note"].startswith("optimistic")
    assert row("rho_arat", cohort="chronic", outcome=outcome)["note"] is None


@pytest.mark.parametrize(("column", "message"), [("trunk", "no such column"), ("compensation", "holds text")])
def test_a_compensation_column_that_is_absent_or_text_is_refused(column, message):
    study = made_up_study(patients=4, controls=0).with_visits(lambda _: {"compensation": "some"})
    with pytest.raises(InputError, match=message):
        study.run(frozen=model_of(full_outcome()), compensation_column=column)
