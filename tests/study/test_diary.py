from datetime import UTC, datetime

import pytest

from tests.study.folders import blocked, load, only_message
from wearable_assets.study.visit import VisitKey

KEY = VisitKey("007", "week02")
SOUND = "2024-06-05 23:00,2024-06-06 07:00"
SOUND_IN_UTC = (datetime(2024, 6, 5, 22, tzinfo=UTC), datetime(2024, 6, 6, 6, tzinfo=UTC))


def with_diary(root, *nights, recordings=("raw/007/week02/left.bin",)):
    table = "subject_id,visit_id,in_bed,out_of_bed\n" + "".join(f"007,week02,{night}\n" for night in nights)
    return load(root, {"sleep_diary.csv": table}, recordings, 'timezone = "Europe/London"')


def test_nights_are_in_order_and_in_the_visits_zone(tmp_path):
    study = with_diary(tmp_path, SOUND, "2024-06-04 09:00,2024-06-04 16:00", "NA,", SOUND)
    by_day = (datetime(2024, 6, 4, 8, tzinfo=UTC), datetime(2024, 6, 4, 15, tzinfo=UTC))
    assert (study.recorded[KEY].sleep_diary, study.problems) == ((by_day, SOUND_IN_UTC), ())


@pytest.mark.parametrize(
    ("nights", "cause"),
    [
        (["2024-06-01 23:00,2024-06-01 07:00"], "not after in_bed"),
        (["2024-06-01 00:30,2024-06-02 07:00"], "more than 24 hours"),
        (["2024-06-01,2024-06-02"], "Write a date and time"),
        (["2024-06-01 23:00,"], "Write a date and time"),
        (["23:00,2024-06-02 07:00"], "not a date and time"),
        (["2024-06-01 23:00,2024-06-02 07:00", "2024-06-02 06:00,2024-06-02 09:00"], "overlaps that of row 3"),
    ],
)
def test_a_night_in_doubt_is_reported_and_costs_only_itself(tmp_path, nights, cause):
    study = with_diary(tmp_path, SOUND, *nights)
    assert cause in only_message(study)
    assert (study.recorded[KEY].sleep_diary, blocked(study)) == ((SOUND_IN_UTC,), set())


def test_a_visit_whose_files_are_gone_keeps_its_diary(tmp_path):
    study = with_diary(tmp_path, SOUND, recordings=())
    assert study.visit(KEY).sleep_diary == (SOUND_IN_UTC,)
    assert study.visit(KEY, "America/Chicago").sleep_diary[0][0] == datetime(2024, 6, 6, 4, tzinfo=UTC)
    assert "has no recording" in only_message(study)
