from dataclasses import replace
from datetime import timedelta
from functools import partial

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.methods.stroke_alarm import studies
from tests.methods.stroke_alarm.studies import made_up, model_of, person
from tests.running import Outcome
from tests.signals import START
from wearable_assets.errors import InputError

FAST = {"operating_points": (), "folds": 3, "window_step_min": 5}
run_study = partial(studies.run_study, validated=False)


def controls(count=3, hours=12, **facts):
    return [person(f"C{i}", made_up(hours, seed=i), **facts) for i in range(count)]


def with_windows(outcome, change):
    return Outcome(outcome.tables | {"asymmetry_windows": change(outcome["asymmetry_windows"])})


def summary_of(result, subject):
    return result["stroke_alarm_summary"].filter(subject_id=subject).row(0, named=True)


@pytest.fixture(scope="module")
def trained():
    return run_study(
        [*controls(), person("S", made_up(24, 9, 0, "right"), "stroke", cohort="new")], test=["new"], **FAST
    )


@pytest.fixture(scope="module")
def frozen(trained):
    return model_of(trained)


def test_a_constant_asymmetry_alarms_at_the_hours_of_the_pause_rule(trained):
    alarms = trained["alarms"].filter(subject_id="S")
    first = START + timedelta(minutes=15)
    assert alarms["time"].to_list() == [first + timedelta(hours=h) for h in (0, 1, 3, 6, 10, 14, 18, 22)]
    assert alarms.select("weaker_side", "window_min", "is_false", "basis").unique().rows() == [
        ("right", 15, False, "held_out")
    ]
    assert set(alarms["model_id"]) == set(trained["threshold_groups"]["model_id"]) == {model_of(trained).model_id}


def test_only_training_controls_shape_the_model(trained):
    others = [person("S", made_up(5, 3, 60), "stroke"), person("H", made_up(5, 4, 0), cohort="new")]
    model = model_of(run_study([*reversed(controls()), *others], test=["new"], **FAST))
    assert model.model_id == model_of(trained).model_id
    assert model.trained_on == ("C0/v1", "C1/v1", "C2/v1")


def test_a_training_control_is_judged_as_if_they_had_never_been_in_the_study():
    odd = [person("C9", made_up(12, seed, weak_from_min=0), visit={"visit_id": f"v{seed}"}) for seed in (8, 9)]
    settings = FAST | {"folds": 4}
    within = run_study([*controls(), *odd], **settings)
    apart = run_study(odd, frozen=model_of(run_study(controls(), **settings)), **settings)
    assert len(within["alarms"].filter(subject_id="C9")) == 2 * 5
    assert_frame_equal(within["stroke_alarm_tests"].filter(subject_id="C9"), apart["stroke_alarm_tests"])
    assert within["threshold_groups"]["threshold"].max() >= 0.9  # the final model would have let them pass
    assert "No threshold meets 1.1 false alarms a day" in within.notes[0]


def test_the_published_groups_explain_every_test(frozen):
    noisy = with_windows(made_up(24, 5), lambda windows: windows.with_columns(pl.col("statistic") * 1.2))
    result = run_study([person("N", noisy)], frozen=frozen, **FAST)
    distance = (pl.col("moving_share") - pl.col("centre_moving_share")).abs()
    expected = (
        noisy["asymmetry_windows"]
        .filter(pl.col("elapsed_min") % 15 == 0)
        .join(result["threshold_groups"], on="window_min")
        .filter(distance == distance.min().over("elapsed_min", "window_min"))
        .filter(pl.col("statistic") > pl.col("threshold"))
        .group_by("elapsed_min")
        .agg(pl.col("window_min").min())
    )
    assert 10 < len(expected) < 90
    assert result["stroke_alarm_tests"].select(expected.columns).drop_nulls().rows() == sorted(expected.rows())


def test_a_frozen_model_gives_the_same_alarms_in_a_study_with_other_settings(trained, frozen):
    other = [person("S", made_up(24, 9, 0, "right"), "stroke", cohort="elsewhere")]
    result = studies.run_study(other, frozen=frozen, model="alarm.json", pause_h=2, false_alarms_per_day=3)
    assert_frame_equal(result["alarms"].drop("basis"), trained["alarms"].filter(subject_id="S").drop("basis"))
    assert_frame_equal(result["threshold_groups"], trained["threshold_groups"])
    assert set(result["alarms"]["basis"]) == {"frozen"}
    assert set(result["validation_metrics"]["cohort"]) == {"elsewhere"}
    assert "keeps its own false_alarms_per_day = 1.1, pause_h = 1," in result.notes[0]


@pytest.mark.parametrize("damage", [{"groups": {}}, {"rules": {"pause": 1}}, {"groups": {"15": {"windows": [1]}}}])
def test_a_damaged_model_is_refused(frozen, damage):
    with pytest.raises(InputError, match="export-model"):
        run_study(controls(1), frozen=replace(frozen, parameters=frozen.parameters | damage))


def test_a_visit_far_outside_the_training_range_is_flagged(frozen):
    shares = {"A": 0.01, "B": 0.2, "C": 0.4, "D": 0.99}
    result = run_study([person(name, made_up(2, moving_share=share)) for name, share in shares.items()], frozen=frozen)
    assert result["stroke_alarm_summary"]["outside_training_range"].to_list() == [True, False, False, True]


def test_a_night_is_within_the_range_of_whole_days():
    asleep = pl.when(pl.col("elapsed_min") > 480).then(0.01).otherwise("moving_share").alias("moving_share")
    days = [person(f"C{i}", with_windows(made_up(12, i), lambda w: w.with_columns(asleep))) for i in range(2)]
    result = run_study([*days, person("S", made_up(2, moving_share=0.01), "stroke")], **FAST)
    assert summary_of(result, "S")["outside_training_range"] is False


def test_windows_without_data_or_movement_are_undecided_and_say_so(frozen):
    weak = made_up(4, weak_from_min=0)
    changes = {
        "half covered": lambda w: w.with_columns(pl.col("samples") // 2),
        "less covered": lambda w: w.with_columns(pl.col("samples") // 2 - 1),
        "moves 5 s": lambda w: w.with_columns(moving_share=150 / pl.col("samples")),
        "moves less": lambda w: w.with_columns(moving_share=149 / pl.col("samples")),
        "with a gap": lambda w: w.filter(~pl.col("elapsed_min").is_between(61, 120)),
    }
    summary = run_study([person(n, with_windows(weak, f)) for n, f in changes.items()], frozen=frozen)[
        "stroke_alarm_summary"
    ]
    assert summary["undecided_share"].to_list() == [0, 1, 0, 1, 0.25]
    assert summary["alarms"].to_list() == [3, 0, 3, 0, 2]


def test_who_is_a_case_and_who_a_control(frozen):
    visit, hour = made_up(2), timedelta(hours=1)
    expected = {
        "control": [person("a", visit), person("b", visit, "tia"), person("c", visit, "tia", {"onset": START - hour})],
        "case": [
            person("d", visit, "stroke"),
            person("e", visit, "stroke", {"onset": START - hour}, affected_side="left"),
            person("f", made_up(2, clock_known=False), "stroke", {"onset": START + 99 * hour}),
        ],
        "onset": [
            person("g", visit, "stroke", {"onset": START + hour}),
            person("h", visit, "stroke", {"onset": START + 99 * hour}),
            person("i", visit, "control", {"onset": START + hour}),
        ],
        "other": [
            person("i", visit, "control", {"visit_id": "v2"}),
            person("j", visit, "stroke", affected_side="both"),
            person("k", visit, "stroke", affected_side="left"),
        ],
    }
    scores = [{"subject_id": name, "visit_id": "v1", "nihss_arm": score} for name, score in (("e", 3), ("k", 0))]
    result = run_study([one for people in expected.values() for one in people], frozen=frozen, arm_scores=scores)
    assert result["stroke_alarm_summary"]["role"].to_list() == [role for role in expected for _ in range(3)]


def test_an_alarm_before_the_onset_is_false_and_its_pause_delays_the_true_one(frozen):
    spike = pl.when(elapsed_min=120, window_min=15).then(0.9).otherwise("statistic").alias("statistic")
    quiet = pl.when(pl.col("statistic") > 0.5).then("statistic").otherwise(0.0)
    visit = with_windows(made_up(4, weak_from_min=130), lambda w: w.with_columns(spike).with_columns(quiet))
    result = run_study([person("S", visit, "stroke", {"onset": START + timedelta(minutes=130)})], frozen=frozen)
    assert result["alarms"]["is_false"].to_list() == [True, False]
    summary = summary_of(result, "S")
    assert (summary["false_alarms"], summary["time_to_first_alarm_min"], summary["weaker_side"]) == (1, 50, "left")


@pytest.mark.parametrize("count", [0, 1])
def test_too_few_controls_are_skipped_with_the_reason(count):
    result = run_study([*controls(count), person("S", made_up(2), "stroke"), person("Z", made_up(2, moving_share=0.0))])
    assert (
        f"needs 2 controls (condition control or tia) with a window of movement, and the training cohorts have {count}"
        in result.skipped
    )


@pytest.mark.parametrize("split", [{"test": ["ward"]}, {"test": ["ward", "acute"]}, {"train": ["acute"]}])
def test_when_all_controls_are_held_out_the_reason_names_their_cohort(split):
    result = run_study([*controls(hours=1, cohort="ward"), person("S", made_up(1), "stroke", cohort="acute")], **split)
    assert result.skipped.endswith("Let a held-out cohort train (ward), or name a frozen model.")
