import re
from datetime import timedelta

import pytest

from tests.methods.stroke_alarm.studies import made_up, metric, model_of, person, results_of, run_study
from tests.signals import START
from wearable_assets.methods.stroke_alarm.report import chapters, tracks, visit_chapters
from wearable_assets.reports.blocks import Listing, MetricListing
from wearable_assets.reports.render import write_page
from wearable_assets.study.visit import VisitKey

COHORT = "_<script>$x^$"


@pytest.fixture(scope="module")
def study():
    onset = {"onset": START + timedelta(hours=2), "timezone": "Asia/Tokyo"}
    people = [person(f"T{i}", made_up(8, i), sex="male") for i in range(2)]
    for i in range(4):
        facts = {"cohort": COHORT, "age": 60 + i, "affected_side": "left"}
        people += [
            person(f"C{i}", made_up(8, 10 + i), cohort=COHORT, sex="female"),
            person(f"S{i}", made_up(4, i, 0, moving_share=0.99), "stroke", {"arat": 3}, **facts),
            person(f"O{i}", made_up(4, i, 120), "stroke", onset, **facts),
        ]
    return run_study(people, test=[COHORT], operating_points=(0.5, 3.6))


def blocks_of(found):
    return [block for chapter in found for block in chapter.blocks]


def test_the_page_shows_every_metric_and_keeps_text_as_text(study, tmp_path):
    found = chapters(results_of(study))
    listings = [block for block in blocks_of(found) if isinstance(block, MetricListing)]
    shown = {name for block in listings for name, _ in block.labels if name in block.rows["metric"]}
    assert shown == set(study["validation_metrics"]["metric"])
    html = write_page(tmp_path, "alarm", "Stroke alarm", found).read_text(encoding="utf-8")
    assert "_&lt;script&gt;$x^$" in html
    assert "<script>" not in html
    assert not re.search(r"\b(nan|NaN|inf|None)\b", html)
    assert "arat=0-19" in html
    assert re.search(r"Not estimable, with under 4 cases .*age&gt;61.5", html)
    assert "Doubt their alarms" in html
    assert len(list((tmp_path / "figures").iterdir())) == 3


def test_each_operating_point_is_one_row_of_a_table(study):
    blocks = blocks_of(chapters(results_of(study)))
    table = next(b.frame for b in blocks if isinstance(b, Listing) and b.caption.startswith("Each operating point"))
    assert table["Target (a day)"].to_list() == [0.5, 1.1, 3.6] * 2 + [1.1, 3.6]
    rate = metric(study, "false_alarms_per_day_mean", COHORT, operating_point=3.6)["value"]
    assert table.filter(Cohort=COHORT)["False alarms a day, mean"][-1].startswith(f"{rate:.3g}")
    assert table.row(-1) == ("(published)", 3.6, None, "3.6", "15", "0.91", "")
    assert "it needs 4 controls, and has 2" in table.filter(Cohort="cross-validated")["Note"][0]


def test_a_frozen_model_on_its_own_controls_is_cautioned_against(study):
    again = run_study([person(f"T{i}", made_up(2, i)) for i in range(4)], frozen=model_of(study))
    assert any("are no validation" in getattr(block, "text", "") for block in blocks_of(chapters(results_of(again))))


def test_a_visits_alarms_are_listed_in_local_time(study, tmp_path):
    found = visit_chapters(results_of(study), VisitKey("O1", "v1"))
    assert "2024-03-04 20:15" in write_page(tmp_path, "visit", "O1", found).read_text(encoding="utf-8")
    assert visit_chapters(results_of(study), VisitKey("O1", "absent")) == []


def test_without_a_model_there_is_no_page_but_a_visit_shows_its_windows(tmp_path):
    results = results_of(run_study([person("S", made_up(1, clock_known=False), "stroke")]))
    assert chapters(results) == []
    found = visit_chapters(results, VisitKey("S", "v1"))
    assert [layer.name for layer in next(tracks(results, VisitKey("S", "v1"))).drawn] == ["15-min window"]
    assert "No model has judged this visit" in write_page(tmp_path, "visit", "S", found).read_text(encoding="utf-8")


def test_two_controls_give_a_page_that_says_what_is_not_estimable(tmp_path):
    found = chapters(results_of(run_study([person(f"C{i}", made_up(2, i)) for i in range(2)])))
    html = write_page(tmp_path, "alarm", "Stroke alarm", found).read_text(encoding="utf-8")
    assert "it needs 4 controls, and has 2" in html
    assert "thresholds are extrapolated" in html
