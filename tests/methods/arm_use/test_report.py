import re
from datetime import UTC, datetime

from tests.methods.arm_use.studies import person, recorded, results_of, run_study, swinging
from wearable_assets.methods.arm_use.report import LABELS, chapters, visit_chapters
from wearable_assets.reports.render import write_page
from wearable_assets.study.visit import VisitKey

ODD = "<script>$x^$"


def page(found, folder):
    html = write_page(folder, "page", "Arm use", found).read_text(encoding="utf-8")
    assert "<script>" not in html
    assert not re.search(r"\b(nan|NaN|inf|None)\b", html)
    return html


def test_the_pages_show_every_metric_and_day_and_keep_text_as_text(tmp_path):
    arms = {"left": swinging(120, [(0, 30)]), "right": swinging(120, [(0, 90)])}
    overnight = recorded(arms, start=datetime(2024, 3, 4, 23, 59, tzinfo=UTC))
    still = recorded({"left": swinging(2), "right": swinging(2)}, clock_known=False)
    people = [person(f"{ODD}{i}", overnight, overnight, affected_side="left", cohort=ODD) for i in range(4)]
    study = run_study([*people, person("C", still, condition="control")])
    assert set(study["validation_metrics"]["metric"]) == set(LABELS)
    results = results_of(study)
    html = page(chapters(results), tmp_path)
    assert "&lt;script&gt;$x^$3" in html
    assert "no visit has a value" in html
    assert len(list((tmp_path / "figures").iterdir())) == 2
    assert "2024-03-05" in page(visit_chapters(results, VisitKey(f"{ODD}0", "0")), tmp_path)
    assert "left (by default)" in page(visit_chapters(results, VisitKey("C", "0")), tmp_path)


def test_a_study_of_single_wrists_is_told_why_its_page_is_empty():
    results = results_of(run_study([person("S", recorded({"left": swinging(5)}))]))
    assert chapters(results)[0].blocks[0].text == "No visit has usable data of both wrists."
    assert visit_chapters(results, VisitKey("S", "0")) == []
