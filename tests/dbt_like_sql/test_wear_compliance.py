from datetime import date

import pytest

from tests.dbt_like_sql.warehouses import failing_tests, utc, warehouse

NAME = "wear_compliance"


def file(wrist, start, end, **more):
    return {"wrist": wrist, "start_time": utc(start), "end_time": utc(end), **more}


def period(wrist, start, end, reason, masked=True):
    return file(wrist, f"2024-01-{start}:00", f"2024-01-{end}:00", reason=reason, masked=masked)


@pytest.fixture
def connection():
    """The left wrist has two files, a day without samples between them, and an export that adds nothing.

    Its last day is in the post. The right watch lies on a table throughout.
    """
    days = [("left", 1, 9), ("left", 2, 0), ("left", 3, 18), ("left", 4, 0), ("right", 1, 0)]
    return warehouse(
        NAME,
        subjects=[{"affected_side": "right"}],
        visits=[{}],
        recordings=[
            file("right", "2024-01-01 12:00", "2024-01-01 18:00"),
            file("left", "2024-01-01 12:00", "2024-01-02 00:00"),
            file("left", "2024-01-03 00:00", "2024-01-05 00:00"),
            {"wrist": "left", "samples": 0},
        ],
        wear_periods=[
            period("left", "01 21", "02 00", "off_wrist"),
            period("left", "03 02", "03 08", "stuck_axis"),
            period("left", "03 10", "03 12", "off_wrist", masked=False),
            period("left", "04 00", "05 00", "in_transit"),
            period("right", "01 12", "01 18", "off_wrist"),
        ],
        wear_days=[{"wrist": wrist, "local_date": date(2024, 1, day), "wear_h": worn} for wrist, day, worn in days],
        wear_summary=[
            {"wrist": "left", "wear_h": 27, "valid_days": 1, "valid": True},
            {"wrist": "right", "wear_h": 0, "valid_days": 0, "valid": False},
        ],
        actigraphy_days=[{"wrist": wrist} for wrist, _, _ in days],
        sleep_nights=[{"wrist": "left", "valid": valid} for valid in (True, False, True)],
    )


def test_files_days_and_nights_are_each_counted_once_and_the_post_not_at_all(connection):
    columns = "* EXCLUDE (subject_id, visit_id, cohort, site, start_time, end_time)"
    assert connection.sql(f"SELECT {columns} FROM {NAME}").fetchall() == [
        ("left", False, 84, 3, 36, 27, 0.75, 2, 1, 2, True, 24, 2),
        ("right", True, 6, 6, 6, 0, 0, 1, 0, 0, False, 0, 0),
    ]


def test_without_a_clock_or_actigraphy_the_wear_is_there_and_what_is_unknown_is_null():
    recordings = [file("left", "2000-01-01 00:00", "2000-01-01 01:30", clock_known=False)]
    worn = [{"wrist": "left", "wear_h": 1.5, "valid_days": 0, "valid": True}]
    [row] = warehouse(NAME, subjects=[{}], recordings=recordings, wear_summary=worn).table(NAME).pl().to_dicts()
    assert (row["recorded_h"], row["wear_h"], row["wear_share"], row["wear_valid"]) == (1.5, 1.5, 1, True)
    unknown = {name for name, value in row.items() if value is None}
    assert unknown == {"site", "is_affected_wrist", "start_time", "end_time", "recorded_days", "valid_nights"}


@pytest.mark.parametrize(
    ("condition", "side", "affected"), [("stroke", "both", True), ("control", None, False), ("control", "left", False)]
)
def test_which_wrist_is_affected(condition, side, affected):
    subjects = [{"condition": condition, "affected_side": side}]
    connection = warehouse(NAME, subjects=subjects, recordings=[file("left", "2024-01-01", "2024-01-02")])
    assert connection.sql(f"SELECT is_affected_wrist FROM {NAME}").fetchall() == [(affected,)]


@pytest.mark.parametrize(
    ("damage", "failing"),
    [
        ("INSERT INTO wear_compliance FROM wear_compliance", "one_row_a_wrist"),
        ("DELETE FROM wear_compliance WHERE wrist = 'left'", "one_row_a_wrist"),
        ("DELETE FROM recordings WHERE wrist = 'left'", "one_row_a_wrist"),
        ("UPDATE wear_compliance SET wear_h = 7", "wear_fits_the_recording"),
        ("UPDATE wear_compliance SET recorded_h = 2 * recorded_h", "wear_fits_the_recording"),
        ("UPDATE wear_compliance SET valid_days = 2", "wear_fits_the_recording"),
    ],
)
def test_its_sql_tests_find_offending_rows(connection, damage, failing):
    assert failing_tests(connection.execute(damage), NAME) == [failing]
