from datetime import date

import pytest

from tests.dbt_like_sql.warehouses import failing_tests, frame_of, utc, visits, warehouse
from wearable_assets.study.order import in_visit_order

NAME = "visit_results"


def select(columns, **records):
    return warehouse(NAME, **records).sql(f"SELECT {columns} FROM {NAME}").fetchall()


def test_a_visit_has_its_scores_and_each_methods_headline_in_one_row():
    ensemble = {"feature_group": "ensemble"}
    row = warehouse(
        NAME,
        **visits({"week": 2, "arat": 31, "fma_ue": 40, "mrs": 3, "timezone": "America/Chicago"}),
        subjects=[{"cohort": "=1+1", "affected_side": "right", "age": 70}],
        recordings=[{"wrist": wrist, "start_time": utc("2024-03-02 03:00")} for wrist in ("left", "left", "right")],
        arm_scores=[{"nihss_arm": score} for score in (1, 2, 4)],
        biomarker_scores=[{"wrist": "right", "score": 0.5, "basis": "held_out"}],
        stroke_alarm_summary=[{"role": "case", "alarms": 4, "weaker_side": "right"}],
        arm_score_summary=[{"score_published": 3, "estimated_side": "left"}],
        arm_use_summary=[{"use_ratio": 0.4, "magnitude_ratio": 0.6}],
        actigraphy_summary=[{"wrist": "left", "sleep_h": 7.5, "valid_days": 6, "valid_nights": 5}],
        outcome_predictions=[
            {"target": "diagnosis", "probability": 0.7, **ensemble},
            {"target": "diagnosis", "probability": 0.9, "feature_group": "sleep"},
            {"target": "disability", "probability": 0.2, **ensemble},
            {"target": "fell", "probability": 0.99, **ensemble},
        ],
    ).table(NAME)
    [found] = row.pl().to_dicts()
    assert {name: value for name, value in found.items() if value is not None} == {
        **{"subject_id": "S1", "visit_id": "v1", "visit_number": 1, "week": 2, "status": "ok", "wrists": 2},
        "local_date": date(2024, 3, 1),
        **{"cohort": "=1+1", "condition": "stroke", "affected_side": "right", "age": 70},
        **{"arat": 31, "fma_ue": 40, "mrs": 3, "nihss_arm": 2},
        **{"biomarker": 0.5, "biomarker_wrist": "right", "biomarker_basis": "held_out"},
        **{"alarm_role": "case", "alarms": 4, "alarm_side": "right", "arm_score": 3, "arm_score_side": "left"},
        **{"use_ratio": 0.4, "magnitude_ratio": 0.6},
        **{"actigraphy_wrist": "left", "sleep_h": 7.5, "valid_days": 6, "valid_nights": 5},
        **{"stroke_probability": 0.7, "disability_probability": 0.2},
    }


def test_a_visits_wear_is_that_of_its_worse_wrist():
    worn = [{"wrist": "left", "wear_h": 70, "valid": True}, {"wrist": "right", "wear_h": 9, "valid": False}]
    assert select("wear_h, wear_valid", **visits({}), wear_summary=worn) == [(9, False)]


def test_only_visits_with_results_are_in_even_if_their_subject_has_left_the_table():
    statuses = [("a", "excluded", False), ("b", "failed", False), ("c", "missing", True), ("d", "warning", True)]
    assert select(
        "visit_id, visit_number, status",
        visits=[{"visit_id": visit} for visit in ("a", "b", "c", "d", "no recording")],
        visit_status=[{"visit_id": visit, "status": status, "has_results": has} for visit, status, has in statuses],
    ) == [("c", 1, "missing"), ("d", 2, "warning")]


def test_a_recording_without_a_clock_has_no_date():
    recordings = [{"wrist": "left", "start_time": utc("2000-01-01"), "clock_known": False}, {"wrist": "right"}]
    assert select("local_date, wrists", **visits({}), recordings=recordings) == [(None, 1)]


@pytest.mark.parametrize(
    ("dominant", "scored", "chosen"),
    [
        ("left", "left right", "right"),
        ("right", "left right", "left"),
        (None, "right left", "left"),
        ("left", "left", "left"),
    ],
)
def test_a_controls_biomarker_is_of_the_non_dominant_wrist_if_that_has_one(dominant, scored, chosen):
    assert select(
        "biomarker_wrist",
        **visits({}),
        subjects=[{"condition": "control", "dominant_side": dominant}],
        biomarker_scores=[{"wrist": wrist, "score": 1} for wrist in scored.split()],
    ) == [(chosen,)]


def test_visits_are_in_the_order_that_the_methods_use():
    records = [
        *(
            {"subject_id": "by week", "visit_id": visit, "week": week}
            for visit, week in (("a", 12), ("b", 2), ("c", 2))
        ),
        {"subject_id": "by time", "visit_id": "a", "week": 1, "start_time": utc("2024-02-01")},
        {"subject_id": "by time", "visit_id": "b", "start_time": utc("2024-01-01")},
        {"subject_id": "by id", "visit_id": "week10", "week": 1, "start_time": utc("2024-01-01")},
        *(
            {"subject_id": "by id", "visit_id": v}
            for v in ("Week9", "week2", "week02b", "week-a", "100", "20", "week0")
        ),
    ]
    found = select("subject_id, visit_id", **visits(*records))
    assert found == in_visit_order(frame_of("visits", records)).select("subject_id", "visit_id").rows()
    assert [visit for _, visit in found][2:7] == ["week0", "week2", "week02b", "Week9", "week10"]


@pytest.mark.parametrize(
    ("damage", "failing"),
    [
        ("INSERT INTO visit_results FROM visit_results", ["one_row_a_visit"]),
        ("DELETE FROM visit_results", ["one_row_a_visit"]),
        ("UPDATE visit_status SET has_results = false", ["one_row_a_visit"]),
        ("UPDATE visit_status SET status = 'excluded'", ["no_excluded_visit"]),
        ("INSERT INTO arm_use_summary (subject_id, visit_id) VALUES ('S1', 'out')", ["no_excluded_visit"]),
        ("UPDATE visit_results SET biomarker_wrist = 'right'", ["biomarker_of_the_affected_wrist"]),
    ],
)
def test_its_sql_tests_find_offending_rows(damage, failing):
    connection = warehouse(
        NAME,
        visits=[{}, {"visit_id": "out"}],
        visit_status=[{}, {"visit_id": "out", "status": "excluded", "has_results": False}],
        subjects=[{"affected_side": "left"}],
        biomarker_scores=[{"wrist": "left", "score": 0.5}],
    )
    assert failing_tests(connection.execute(damage), NAME) == failing
