import numpy as np
import polars as pl
import pytest

from tests.methods.arm_score.studies import graded, made_up, metric, minute, model_of, person, recorded, run_study
from wearable_assets.methods.arm_score.stages import METHOD
from wearable_assets.methods.arm_score.validation import RANDOM_SPLIT, SAME_DATA

# Kumar et al. 2013, Table III: the side and the scores at 0, 1, 2, 3 and 24 h, observed and from xy, yz and zx.
TABLE_III = [
    "L110-0 L112-1 L112-1 L112-1",
    "L111-1 L111-1 L111-1 L111-1",
    "L333-3 L333-3 L333-3 L333-3",
    "L222-2 L222-2 L222-2 L222-2",
    "R111-1 R313-1 R313-1 R313-1",
    "L33333 L33333 L33333 L33333",
    "R2222- R2222- R3222- R3222-",
    "L11111 L21111 L11113 L11113",
    "L33333 L33333 L33333 L33333",
    "R33333 R33333 R33333 R33333",
    "R11111 R13313 R13323 R13313",
    "L33333 L33333 L33333 L23333",
    "R33333 R33333 R33333 R33333",
    "R33333 R33333 R33333 R33333",
    "L22221 L12221 L22321 L12221",
]


@pytest.fixture(scope="module")
def study():
    return run_study([*graded(4, cohort="a"), *graded(4, "T", cohort="b")], test=["b"])


def test_the_papers_table_gives_60_58_and_58_of_69():
    people = []
    for number, row in enumerate(TABLE_III):
        observed, *estimated = row.split()
        visit = made_up([None] * 5)
        visit.tables["arm_index"] = visit["arm_index"].with_columns(
            pl.Series(
                f"s_{index}_deg",
                [
                    None if s == "-" else 45.0 + {"L": 1, "R": -1}[found[0]] * (15, 35, 43)[int(s) - 1]
                    for s in found[1:]
                ],
            )
            for index, found in zip(("xy", "yz", "zx"), estimated, strict=True)
        )
        scores = {10 * place + 5: int(score) for place, score in enumerate(observed[1:]) if score != "-"}
        people.append(person(f"P{number}", visit, scores, affected_side={"L": "left", "R": "right"}[observed[0]]))
    result = run_study(people)
    for index, right in (("xy", 60), ("yz", 58), ("zx", 58)):
        found = metric(result, f"accuracy_published_{index}")
        assert (found["value"], found["n"]) == (right / 69, 69)
        assert found["ci_low"] < found["value"] < found["ci_high"]
        assert found["paper_value"] == round(right / 69, 3)
    side = metric(result, "side_accuracy")
    assert (side["value"], side["n"]) == (1, 15)
    assert side["ci_low"] == pytest.approx(0.782, abs=0.001)  # Clopper and Pearson's bound for 15 of 15


def test_a_model_learns_thresholds_that_the_published_ones_miss(study):
    for cohort in ("cross_validated", "b"):
        for name in ("accuracy_xy", "accuracy_energy", "accuracy_svm", "accuracy_svm_zx", "kappa_svm", "side_accuracy"):
            assert metric(study, name, cohort)["value"] == 1
        assert metric(study, "accuracy_published_xy", cohort)["value"] == pytest.approx(1 / 3)
    assert model_of(study).trained_on == ("S0/v1", "S1/v1", "S2/v1", "S3/v1")
    windows = study["arm_score_windows"]
    assert windows.filter(subject_id="T1")["score_svm"].to_list() == [1, 1, 2, 2, 3, 3]
    assert {(s[0], basis) for s, basis in windows.select("subject_id", "basis").iter_rows()} == {
        ("S", "cross_validated"),
        ("T", "held_out"),
    }
    assert set(windows["model_id"]) == {model_of(study).model_id}


def test_only_the_optimistic_figures_gain_from_a_patients_own_scores():
    # Each patient keeps one score, and their neighbours in the index have another.
    people = [
        person(f"S{i}", made_up([50 + 7 * i] * 10), {10 * w + 5: score for w in range(10)})
        for i, score in enumerate((1, 3, 1, 3))
    ]
    result = run_study(people, svm_gamma=5)
    assert metric(result, "accuracy_svm")["value"] <= 0.25
    assert metric(result, "accuracy_xy")["value"] <= 0.5
    for name, variant, value in (("accuracy_svm", RANDOM_SPLIT, 1), ("accuracy_xy", SAME_DATA, 0.75)):
        found = metric(result, name, subgroup=variant)
        assert (found["value"], found["n"]) == (value, 40)
        assert found["note"].startswith("optimistic")


def test_a_zero_or_a_four_is_a_miss_and_trains_nothing(study):
    extremes = person("X", made_up([45.0, 89.0]), {5: 0, 15: 4}, cohort="a")
    result = run_study([*graded(4, cohort="a"), extremes])
    assert model_of(result) == model_of(study)
    assert metric(result, "accuracy_xy")["value"] == 12 / 14


def test_a_frozen_model_gives_the_same_scores_without_any_clinician(study):
    people = [(subject, visit, {}) for subject, visit, _ in graded(4, "T", cohort="ward")]
    result = run_study([*people, person("Z", made_up([90.0] * 3), cohort="ward")], model_of(study), model="m.json")
    there = study["arm_score_windows"].filter(basis="held_out").with_columns(basis=pl.lit("frozen"))
    assert result["arm_score_windows"].filter(pl.col("subject_id") != "Z").equals(there)
    assert result["arm_score_summary"]["outside_training_range"].to_list() == [False] * 4 + [True]
    assert model_of(result) == model_of(study)
    assert set(result["validation_metrics"]["cohort"]) == {"ward"}


def test_every_headline_has_a_row_and_says_that_the_published_accuracy_is_optimistic(study):
    notes = {name: metric(study, name, "b")["note"] for name, _ in METHOD.headline}
    assert "optimistic" not in notes.pop("side_accuracy")
    assert set(notes) == {"accuracy_published_xy", "accuracy_xy", "accuracy_svm"}
    assert all(note.startswith("the published figure is optimistic") for note in notes.values())


def test_a_frozen_model_is_marked_optimistic_on_the_subjects_that_trained_it(study):
    result = run_study([*graded(4, cohort="a"), *graded(4, "T", cohort="b")], model_of(study), model="m.json")
    for name, cohort, optimistic in (
        ("accuracy_svm", "a", True),
        ("kappa_xy", "a", True),
        ("accuracy_published_xy", "a", False),
        ("accuracy_svm", "b", False),
    ):
        assert metric(result, name, cohort)["note"].startswith("optimistic") == optimistic


def test_a_frozen_model_is_kept_when_no_visit_has_an_index(study):
    assert model_of(run_study([person("A", made_up([None]))], model_of(study), model="m.json")) == model_of(study)


@pytest.mark.parametrize(("scores", "flagged"), [((1, 1, 1, 2), False), ((2, 2, 2, 3), True)])
def test_symmetric_arms_are_flagged_only_when_a_model_of_patients_calls_them_weak(scores, flagged):
    by_minute = {10 * place + 5: score for place, score in enumerate(scores)}
    patients = [person(f"S{i}", made_up([70.0, 72.0, 74.0, 85.0]), by_minute) for i in range(4)]
    result = run_study([person("C", made_up([46.0]), condition="control"), *patients])
    assert result["arm_score_summary"]["outside_training_range"].to_list() == [flagged] + [False] * 4
    assert (result["arm_score_windows"]["score_svm"][0] > 1) == flagged


def test_without_clinicians_the_published_thresholds_give_a_side_and_a_score():
    indices = {"A": [44.0, 40.0], "B": [80.0, None], "C": [1.0, 3.0], "D": [None], "E": [45.0]}
    result = run_study([person(name, made_up(values)) for name, values in indices.items()])
    assert result.skipped is None
    assert result["arm_score_summary"].select("estimated_side", "score_published", "windows").rows() == [
        ("right", 1, 2),
        ("left", 2, 1),
        ("right", 3, 2),
        (None, None, 0),
        (None, 1, 1),
    ]
    assert result["arm_score_windows"].select("score_svm", "basis", "model_id").unique().rows() == [(None,) * 3]
    assert result["arm_score_model"].is_empty()
    assert "published thresholds alone" in result.notes[0]


def test_a_score_takes_the_nearest_window_with_an_index_or_says_why_it_has_none():
    visit = made_up({0: 50.0, 10: 60.0, 20: None, 100: None})
    people = [
        person("A", visit, dict.fromkeys((-16, -15, 9, 10, 22, 35, 36, 300), 1)),
        person("B", None, {5: 1}),
        person("C", recorded({"left": np.ones((60, 3))}), {5: 1}),
        person("D", made_up([50.0], clock_known=False), {5: 1}),
    ]
    result = run_study(people)
    matches = result["arm_score_matches"]
    first, second = minute(0), minute(10)
    assert matches["window_start_time"].to_list() == [None, first, first, second, second, second] + [None] * 5
    assert matches["unmatched_reason"].drop_nulls().to_list() == [
        "no recording of both wrists within 15 minutes",
        "too little movement or data within 15 minutes",
        "no recording of both wrists within 15 minutes",
        "the visit has no recording",
        "the visit was skipped: It needs both wrists, and the right wrist has no recording.",
        "the recording has no clock; give the visit a start_time",
    ]
    assert matches["score_published"].count() == metric(result, "accuracy_xy")["n"] == 5


@pytest.mark.parametrize(
    ("people", "name", "reason"),
    [
        (graded(3), "accuracy_svm", "it needs 4 subjects, and has 3"),
        (graded(1), "accuracy_xy", "training needs 2 subjects"),
        ([person(f"S{i}", made_up([50.0 + i]), {5: 2}) for i in range(5)], "accuracy_svm", "could train a model is 2"),
        ([person(f"S{i}", made_up([50.0]), {5: 1 + i}) for i in range(2)], "kappa_svm", "it needs 4 subjects"),
        ([person(f"C{i}", made_up([46.0]), condition="control") for i in range(4)], "side_accuracy", "no stroke"),
    ],
)
def test_a_degenerate_study_says_what_is_not_estimable(people, name, reason):
    result = run_study(people)
    assert reason in metric(result, name)["note"]
    assert result["validation_metrics"].filter(pl.col("value").is_null() & pl.col("note").is_null()).is_empty()


def test_a_study_without_any_index_is_skipped_and_still_lists_its_scores():
    result = run_study([person("A", recorded({"left": np.ones((60, 3))}), {5: 1})])
    assert result.skipped.startswith("No visit has a window of both wrists. The first that was skipped is A/v1. It ")
    assert result["arm_score_matches"]["unmatched_reason"].count() == 1
    assert "enough movement" in run_study([person("A", made_up([None]))]).skipped


def test_the_order_of_subjects_changes_nothing(study):
    again = run_study([*graded(4, cohort="a"), *graded(4, "T", cohort="b")][::-1], test=["b"])
    assert all(again[name].equals(frame) for name, frame in study.tables.items())
