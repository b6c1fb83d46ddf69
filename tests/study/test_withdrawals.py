from datetime import UTC, datetime

import pytest

from tests.study.folders import load
from wearable_assets.study.visit import VisitKey
from wearable_assets.study.withdrawals import withdrawn_visits

HEADER = "subject_id,visit_id,wrist,reason,start_time,end_time\n"
BEFORE, AFTER = "2024-06-30 23:59", "2024-07-01 00:00"


def withdrawn(root, starts, row="007,,,moved away,2024-07-01,", first_samples=None):
    """{visit: whether it is certain} for visits w1, w2 and so on with these start times."""
    visits = "".join(f"007,w{number},{start}\nS2,w{number},{start}\n" for number, start in enumerate(starts, 1))
    files = {"visits.csv": "subject_id,visit_id,start_time\n" + visits, "exclusions.csv": HEADER + row}
    study = load(root, files, toml='timezone = "Europe/Paris"')
    return {key.visit_id: visit.is_certain for key, visit in withdrawn_visits(study, [], first_samples or {}).items()}


@pytest.mark.parametrize(
    ("starts", "expected"),
    [
        ([BEFORE, AFTER], {"w2": True}),
        (["", BEFORE, AFTER, ""], {"w3": True, "w4": True}),
        ([BEFORE, "", AFTER], {"w2": False, "w3": True}),
        (["", ""], {"w1": False, "w2": False}),
    ],
)
def test_a_visit_is_dated_by_its_start_or_its_neighbours_and_in_doubt_is_out(tmp_path, starts, expected):
    assert withdrawn(tmp_path, starts) == expected


def test_a_visit_with_no_start_time_is_dated_by_its_first_sample(tmp_path):
    midnight_in_paris = datetime(2024, 6, 30, 22, tzinfo=UTC)
    began = {VisitKey("007", "w1"): midnight_in_paris.replace(hour=21), VisitKey("007", "w2"): midnight_in_paris}
    assert withdrawn(tmp_path, ["", ""], first_samples=began) == {"w2": True}


@pytest.mark.parametrize("row", ["007,,left,,2024-07-01,", "007,w1,,,2024-07-01,", "007,,,,2024-07-01,2024-08-01 9:00"])
def test_a_row_with_a_wrist_a_visit_or_an_end_is_no_withdrawal(tmp_path, row):
    assert withdrawn(tmp_path, [AFTER], row) == {}
