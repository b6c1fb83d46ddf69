import re

import numpy as np
import pytest

from tests.methods.arm_score.studies import graded, made_up, model_of, person, recorded, results_of, run_study
from wearable_assets.methods.arm_score.report import chapters, visit_chapters
from wearable_assets.reports.blocks import MetricListing
from wearable_assets.reports.render import write_page
from wearable_assets.study.visit import VisitKey

ODD = "<script>$x^$"


@pytest.fixture(scope="module")
def study():
    late = person(ODD, made_up({0: 89.0, 10: None, 60: 89.5}), {5: 4, 600: 3}, cohort=ODD)
    return run_study([*graded(4), late, person("still", made_up([None]))], test=[ODD])


def page(found, folder):
    html = write_page(folder, "page", "Arm score", found).read_text(encoding="utf-8")
    assert "<script>" not in html
    assert not re.search(r"\b(nan|NaN|inf|None)\b", html)
    return html


def test_the_page_shows_every_metric_and_keeps_text_as_text(study, tmp_path):
    found = chapters(results_of(study))
    listings = [block for chapter in found for block in chapter.blocks if isinstance(block, MetricListing)]
    shown = sum(len(block.rows.filter(metric=name)) for block in listings for name, _ in block.labels)
    assert shown == len(study["validation_metrics"])
    html = page(found, tmp_path)
    for text in ("&lt;script&gt;$x^$", "scores 1, not 0", "optimistic", "not improved", "2024-03-05 04:00"):
        assert text in html
    assert len(list((tmp_path / "figures").iterdir())) == 3


def test_a_visit_shows_its_scores_in_local_time(study, tmp_path):
    results = results_of(study)
    html = page(visit_chapters(results, VisitKey(ODD, "v1")), tmp_path)
    assert "2024-03-04 18:05" in html
    assert "far from all that trained the model" in html
    assert "No window has enough movement" in page(visit_chapters(results, VisitKey("still", "v1")), tmp_path)
    assert visit_chapters(results, VisitKey("S0", "absent")) == []


def test_pages_of_studies_that_lack_something(study, tmp_path):
    unscored = run_study([person("A", made_up([80.0] * 6))])
    assert "no clinician" in page(chapters(results_of(unscored)), tmp_path)
    alone = run_study([person("A", made_up([80.0]), {5: 2})])
    assert "training needs 2 subjects" in page(chapters(results_of(alone)), tmp_path)
    frozen = run_study([person("A", made_up([80.0]), {5: 2}, condition="control")], model_of(study))
    assert model_of(study).model_id in page(chapters(results_of(frozen)), tmp_path)
    one_wrist = run_study([person("A", recorded({"left": np.ones((60, 3))}), {5: 2})])
    assert "the right wrist has no recording" in page(chapters(results_of(one_wrist)), tmp_path)
