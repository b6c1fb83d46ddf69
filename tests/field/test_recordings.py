"""Faults from the field, from the device file to the warehouse, through `wearable refresh`.

The cases and their right answers come with the reference data: see field/README.md there.
"""

import subprocess
import sys

import pytest

from tests.processes.commands import wearable
from tests.studies import Study

pytestmark = pytest.mark.slow

CASES = ("sound", "two_devices", "stuck_axis", "clipping_at_2_g", "impossible_values", "cold_and_vibrating")
CASES += ("idle_sleep_in_csv", "day_sleeper", "split_night")
SUMMARY = "enmo_mg, mvpa_min, sleep_h, interdaily_stability"
SIB_H = 5 / 60  # a last posture that is held for less is no sleep


def refreshed(root, reference_data, cases, settings=""):
    subprocess.run([sys.executable, reference_data.parent / "tools" / "make_field_case.py", root, *cases], check=True)
    study = Study(root)
    study.edit("study.toml", "[actigraphy]\n", f"[actigraphy]\n{settings}\n[refresh]\nsettle_s = 0\n")
    result = wearable("refresh", root, "--workers", 1)
    assert result.returncode == 0, result.stdout + result.stderr
    return study


@pytest.fixture(scope="module")
def field(reference_data, tmp_path_factory):
    return refreshed(tmp_path_factory.mktemp("field"), reference_data, CASES)


def of(study, case, columns, table, where="true"):
    return study.rows(f"SELECT {columns} FROM {table} WHERE subject_id = '{case}' AND {where}")


def status(study, case):
    return study.status()[f"{case}/v1"]


def masked(study, case):
    """Each masked period's reason, and its start and end in hours since the recording's start."""
    start = "TIMESTAMPTZ '2024-01-15 10:00:00+00'"
    hours = f"epoch(start_time - {start}) / 3600, epoch(end_time - {start}) / 3600"
    return of(study, case, f"reason, {hours}", "wear_periods", "masked ORDER BY start_time")


@pytest.mark.parametrize("case", ["sound", "two_devices"])
def test_the_control_and_a_change_of_watch_give_the_same_days(field, case):
    [(enmo_mg, mvpa_min, sleep_h, stability)] = of(field, case, SUMMARY, "actigraphy_summary")
    assert enmo_mg == pytest.approx(22.0, abs=0.5)
    assert mvpa_min == pytest.approx(43, abs=2)
    assert sleep_h == pytest.approx(8.0, abs=SIB_H)
    assert stability == pytest.approx(0.69, abs=0.02)
    assert of(field, case, "sum(vigorous_min)", "actigraphy_days") == [(0,)]
    assert of(field, case, "wear_h, wear_valid", "visit_results") == [(pytest.approx(96, abs=0.02), True)]


@pytest.mark.parametrize("case", ["sound", "day_sleeper", "split_night"])
def test_a_sound_recording_is_ok(field, case):
    assert status(field, case)[0] == "ok"


@pytest.mark.parametrize(("case", "hours"), [("stuck_axis", 2), ("clipping_at_2_g", 0.5)])
def test_a_faulty_axis_is_unusable_and_gives_no_vigorous_minute(field, case, hours):
    [(reason, *times_h)] = masked(field, case)
    assert reason in ("stuck_axis", "clipped")
    assert times_h == pytest.approx([28, 28 + hours], abs=0.05)
    assert of(field, case, "sum(vigorous_min)", "actigraphy_days") == [(0,)]
    assert of(field, case, "recorded_h, wear_h", "wear_compliance") == [pytest.approx((62, 62 - hours), abs=0.1)]
    assert status(field, case)[0] == "warning"


def test_impossible_values_are_a_gap_and_a_warning(field):
    assert of(field, "impossible_values", "count(*)", "raw_samples", "abs(x) < 16") == [(3600 * 25 - 50,)]
    assert of(field, "impossible_values", "vigorous_min", "actigraphy_days") == [(0,)]
    assert status(field, "impossible_values")[0] == "warning"


def test_a_night_on_a_cold_humming_surface_is_not_worn(field):
    assert masked(field, "cold_and_vibrating") == [
        ("off_wrist", pytest.approx(36, abs=0.25), pytest.approx(46, abs=0.25))
    ]
    nights = of(field, "cold_and_vibrating", "reason", "sleep_nights", "true ORDER BY night")
    assert nights == [(None,), ("not_worn_in_bed",), (None,)]


def test_idle_sleep_in_an_export_is_filled_and_no_activity(field):
    """A sample is held from 10:02 to 10:18, at a norm that would be light activity."""
    [(filled,)] = of(field, "idle_sleep_in_csv", "count(*)", "raw_samples", "filled")
    assert filled == pytest.approx(16 * 60 * 30, abs=30)
    held = "time >= '2024-01-15 10:02:05+00' AND time < '2024-01-15 10:18:00+00'"
    assert of(field, "idle_sleep_in_csv", "max(enmo_mg)", "actigraphy_epochs", held) == [(0,)]
    [(light_min,)] = of(field, "idle_sleep_in_csv", "light_min", "actigraphy_days")
    assert light_min <= 4


@pytest.mark.parametrize(
    ("case", "onset_h", "wake_h", "sleep_h"), [("day_sleeper", 33, 40, 7), ("split_night", 22, 31, 7.5)]
)
def test_sleep_by_day_or_in_two_parts_is_whole(field, case, onset_h, wake_h, sleep_h):
    nights = of(field, case, "onset_h, wake_h, sleep_h", "sleep_nights", "valid")
    assert nights == [pytest.approx((onset_h, wake_h, sleep_h), abs=SIB_H)] * 3


def test_ggirs_rules_give_its_four_hours_with_a_warning(reference_data, tmp_path):
    study = refreshed(tmp_path, reference_data, ["day_sleeper", "split_night"], 'rules = "ggir"')
    for case in ("day_sleeper", "split_night"):
        assert of(study, case, "sleep_h", "actigraphy_summary") == [(pytest.approx(4, abs=SIB_H),)]
        assert status(study, case)[0] == "warning"


def test_a_diary_that_arrives_later_guides_its_night_and_the_wear_rule_marks_the_results(reference_data, tmp_path):
    study = refreshed(tmp_path, reference_data, ["split_night"])
    diary = "subject_id,visit_id,in_bed,out_of_bed\nsplit_night,v1,2024-01-16 22:00,2024-01-17 07:00\n"
    (tmp_path / "sleep_diary.csv").write_text(diary)
    study.edit("study.toml", "[refresh]", "[wear]\nmin_hours_per_day = 23\nmin_valid_days = 3\n[refresh]")
    assert wearable("refresh", tmp_path, "--workers", 1).returncode == 0
    assert study.rows("SELECT guider FROM sleep_nights ORDER BY night") == [("hdcza",), ("diary",), ("hdcza",)]
    days = study.rows("SELECT wear_h, wear_valid FROM actigraphy_days ORDER BY local_date")
    assert days == [(14, False), (24, True), (24, True), (22, False)]
    for table in ("actigraphy_summary", "visit_results", "wear_compliance"):
        assert study.rows(f"SELECT wear_h, wear_valid FROM {table}") == [(pytest.approx(84, abs=0.02), False)]
