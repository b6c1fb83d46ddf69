from datetime import timedelta

import polars as pl
import pytest
from scipy.stats import binomtest, chi2, mannwhitneyu

from tests.methods.stroke_alarm.studies import made_up, metric, model_of, person, run_study
from tests.running import Outcome
from tests.signals import START

FALSE_ALARMS_H = [[], [], [2], [6], [4, 18], [1, 10, 19], [3, 12, 21], [5, 14, 23]]  # after 09:00
WEAK_WINDOW_MIN = [15, 15, 15, 15, 45, 45, 45, 90]


def firing(hours, where, side="left"):
    visit = made_up(hours, step_min=15)
    windows = visit["asymmetry_windows"].with_columns(statistic=0.9 * where.cast(pl.Float64), weaker_side=pl.lit(side))
    return Outcome(visit.tables | {"asymmetry_windows": windows})


@pytest.fixture(scope="module")
def frozen():
    return model_of(run_study([person(f"T{i}", made_up(12, i)) for i in range(2)], operating_points=(3.6,)))


@pytest.fixture(scope="module")
def study(frozen):
    """Every alarm is placed by hand, so every figure can be worked out on paper."""
    people = []
    for i, hours in enumerate(FALSE_ALARMS_H):
        visit = firing(24, pl.col("elapsed_min").is_in([60 * h for h in hours]) & (pl.col("window_min") == 15))
        people.append(person(f"C{i}", visit, sex="female" if i < 4 else "male", age=50 + i, **{"^ward$": "<b>"}))
    for i, length in enumerate(WEAK_WINDOW_MIN):
        visit = firing(6, pl.col("window_min") >= length, "right" if i == 0 else "left")
        clinical = {"fma_ue": 10 if i < 4 else 60, "icu": int(i < 4)}
        people.append(person(f"S{i}", visit, "stroke", clinical, affected_side="left", dominant_side="right"))
    for i, wait_min in enumerate([15, 30, 90, 9999]):
        visit = firing(6, pl.col("elapsed_min") >= 120 + wait_min)
        people.append(person(f"O{i}", visit, "stroke", {"onset": START + timedelta(hours=2)}))
    return run_study(people, frozen=frozen, subgroups=("icu", "^ward$", "race"))


DELAY_MIN = 1.5 * 1.25  # the median control has one and a half pauses of an hour


@pytest.mark.parametrize(
    ("name", "value", "n", "paper_value"),
    [
        ("false_alarms_per_day", 1.5, 8, 1.1),
        ("false_alarms_per_day_mean", 13 / 8, 8, None),
        ("time_to_first_false_alarm_h", 4.5, 8, 12.7),
        ("pause_delay_min", DELAY_MIN, 8, None),
        ("time_to_half_detected_min", (7.5 + 37.5) / 2 + DELAY_MIN, 8, 29),
        ("time_to_detection_min", (15 + 45) / 2 + DELAY_MIN, 8, 29),
        ("detected_by_60_min", 1, 8, 0.76),
        ("detected_by_60_min_mean", 7 / 8, 8, None),
        ("side_accuracy", 7 / 8, 8, None),
        ("undecided_share", 0, 20, None),
        ("off_wrist_share", 0, 20, None),
        ("time_to_alarm_after_onset_min", 60, 4, None),
        ("alarmed_by_60_min_after_onset", 0.5, 4, None),
        ("false_alarms_per_day_before_onset", 0, 4, None),
    ],
)
def test_each_metric_has_its_value_on_paper(study, name, value, n, paper_value):
    row = metric(study, name, "all")
    assert (row["value"], row["n"], row["paper_value"]) == (pytest.approx(value), n, paper_value)
    if n < 6:
        assert (row["ci_low"], row["note"]) == (None, f"no interval: it needs 6 subjects, and has {n}")
    else:
        assert row["ci_low"] <= row["value"] <= (row["ci_high"] or float("inf"))


def test_the_sensitive_point_stands_beside_the_papers(study):
    assert metric(study, "detected_by_60_min", "all", operating_point=3.6)["paper_value"] == 0.91
    assert metric(study, "time_to_half_detected_min", "all", "without_pause_delay", 3.6)["value"] == 22.5


@pytest.mark.parametrize("alarms", [0, 1])
def test_a_rates_interval_is_never_narrower_than_poissons(frozen, alarms):
    day = firing(24, pl.col("elapsed_min").is_in([180] * alarms) & (pl.col("window_min") == 15))
    result = run_study([person(f"C{i}", day) for i in range(6)], frozen=frozen)
    row = metric(result, "false_alarms_per_day_mean", "all")
    assert row["ci_low"] == pytest.approx(chi2.ppf(0.025, 12) / 2 / 6 if alarms else 0)
    assert row["ci_high"] == pytest.approx(chi2.ppf(0.975, 12 * alarms + 2) / 2 / 6)
    assert metric(result, "false_alarms_per_day", "all")["note"] == "no interval: 6 of the 6 values are the same"


@pytest.mark.parametrize(("side", "right"), [("left", 6), ("right", 0)])
def test_a_share_on_which_all_agree_has_the_exact_binomial_interval(frozen, side, right):
    weak = firing(1, pl.col("window_min") > 0, "left")
    result = run_study([person(f"S{i}", weak, "stroke", affected_side=side) for i in range(6)], frozen=frozen)
    row = metric(result, "side_accuracy", "all")
    assert (row["ci_low"], row["ci_high"]) == pytest.approx(tuple(binomtest(right, 6).proportion_ci()))
    assert row["baseline"] == 1  # all have the same side


def test_short_recordings_count_by_60_minutes_unless_that_would_keep_only_the_successes(frozen):
    found, missed = (firing(0.75, pl.col("window_min") > length) for length in (0, 90))
    cases = [person(f"S{i}", found, "stroke") for i in range(4)]
    assert metric(run_study(cases, frozen=frozen), "detected_by_60_min", "all")["value"] == 1
    result = run_study([*cases, person("Z", missed, "stroke")], frozen=frozen)
    assert result["stroke_alarm_summary"]["detected_by_60_min"].to_list() == [1, 1, 1, 1, None]
    assert metric(result, "detected_by_60_min", "all")["value"] is None


def test_a_frozen_model_on_its_own_controls_is_marked_optimistic(frozen):
    people = [person(f"{name}{i}", made_up(2, i), cohort=name) for name in "TN" for i in range(4)]
    metrics = run_study(people, frozen=frozen)["validation_metrics"]
    marked = metrics.filter(pl.col("note").str.starts_with("optimistic"))
    assert set(marked["cohort"]) == {"T"}
    assert {"false_alarms_per_day", "false_alarms_per_day_mean"} <= set(marked["metric"])


def test_there_is_one_headline_row_for_each_cohort_and_metric(study):
    keys = study["validation_metrics"].select("cohort", "metric", "subgroup", "operating_point")
    assert not keys.is_duplicated().any()
    assert set(keys.filter(pl.col("subgroup").is_null(), pl.col("operating_point").is_null())["metric"]) == set(
        keys["metric"]
    )


def test_the_detection_curve_is_the_median_over_cases(study):
    curve = study["detection_curves"].filter(operating_point=1.1).head(4)
    assert curve.select("elapsed_min", "median_share").rows() == [(0, 0), (15, 0.5), (30, 0.5), (45, 1)]


def test_subgroups_have_their_medians_and_scipys_rank_sum_test(study):
    p_value = pytest.approx(mannwhitneyu([0, 0, 1, 1], [2, 3, 3, 3]).pvalue)
    for subgroup, value in {"sex=female": 0.5, "sex=male": 3, "age<=53.5": 0.5, "age>53.5": 3}.items():
        row = metric(study, "false_alarms_per_day", "all", subgroup)
        assert (row["value"], row["n"], row["p_value"]) == (value, 4, p_value)
    for subgroup, minutes in {"icu=1": 7.5, "icu=0": 37.5, "fma_ue=0-22": 7.5, "fma_ue=45-66": 37.5}.items():
        assert metric(study, "time_to_half_detected_min", "all", subgroup)["value"] == minutes + DELAY_MIN


def test_a_column_with_one_value_or_none_says_so(study):
    assert "no subgroup but ^ward$=<b>" in metric(study, "false_alarms_per_day", "all", "^ward$")["note"]
    assert any("'race'" in note for note in study.notes)


@pytest.mark.parametrize(("zone", "by_day", "by_night"), [("UTC", 2, 0), ("Pacific/Auckland", 0, 2)])
def test_day_and_night_are_local(frozen, zone, by_day, by_night):
    visit = firing(24, (pl.col("elapsed_min") == 180) & (pl.col("window_min") == 15))  # at noon UTC
    result = run_study([person(f"C{i}", visit, visit={"timezone": zone}) for i in range(4)], frozen=frozen)
    rates = [metric(result, "false_alarms_per_day", "all", f"time_of_day={part}")["value"] for part in ("day", "night")]
    assert rates == [by_day, by_night]


def test_nothing_is_said_of_the_time_of_day_without_a_clock(frozen):
    result = run_study([person(f"C{i}", made_up(24, i, clock_known=False)) for i in range(4)], frozen=frozen)
    assert not result["validation_metrics"]["subgroup"].str.contains("time_of_day").any()


def test_a_subject_with_many_visits_counts_once(frozen):
    loud, quiet = firing(24, pl.col("window_min") > 0), firing(24, pl.col("window_min") < 0)
    people = [person("A", loud, visit={"visit_id": f"v{i}"}) for i in range(5)] + [person(n, quiet) for n in "BCD"]
    row = metric(run_study(people, frozen=frozen), "false_alarms_per_day", "all")
    assert (row["value"], row["n"]) == (0, 4)


def test_the_cohorts_are_described(study):
    described = study["stroke_alarm_characteristics"].filter(cohort="all")
    assert described.filter(role="control", characteristic="age").select("n", "mean").row(0) == (8, 53.5)
    assert described.filter(role="case", characteristic="non_dominant_affected")["level", "subjects"].row(0) == (
        "yes",
        8,
    )


@pytest.mark.parametrize(
    ("conditions", "name", "reason"),
    [
        (["control"] * 3, "false_alarms_per_day", "it needs 4 controls, and has 3"),
        (["control"] * 4, "time_to_detection_min", "it needs 4 cases, and has 0"),
        (["stroke"] * 4, "false_alarms_per_day_mean", "it needs 4 controls, and has 0"),
        (["stroke"] * 4, "time_to_detection_min", "fewer than half of the cases were detected"),
    ],
)
def test_what_a_study_cannot_show_is_not_estimable(frozen, conditions, name, reason):
    quiet = firing(2, pl.col("window_min") < 0)
    result = run_study([person(f"P{i}", quiet, condition) for i, condition in enumerate(conditions)], frozen=frozen)
    assert metric(result, name, "all")["note"].startswith(f"not estimable: {reason}")
    assert result["validation_metrics"].filter(pl.col("value").is_null())["note"].str.starts_with("not estimable").all()
