import re

import polars as pl
import pytest

from tests.methods.outcomes.studies import model_of, noise
from wearable_assets.methods.outcomes.report import chapters, visit_chapters
from wearable_assets.reports.blocks import MetricListing, Plot
from wearable_assets.reports.render import write_page
from wearable_assets.study.visit import VisitKey

HOSTILE = "_<script>$x^$"


def study():
    made = noise(18).plant("temperature_0", "disability", sds=5)
    for number, subject in enumerate(made.subjects):
        subject |= {"cohort": HOSTILE if number >= 12 else "first", HOSTILE: float(number % 2)}
    made.lose(0, ["temperature"], "The device recorded no temperature.")
    return made


@pytest.fixture(scope="module")
def outcome():
    return study().run(test=[HOSTILE], targets=[HOSTILE], max_features=3)


def blocks_of(found, kind):
    return [block for chapter in found for block in chapter.blocks if isinstance(block, kind)]


def text_of(found, folder):
    html = write_page(folder, "outcomes", "Outcomes", found).read_text(encoding="utf-8")
    assert "<script>" not in html
    assert not re.search(r"\b(nan|NaN|None)\b", html)
    return html


def test_the_page_shows_every_metric_and_figure_and_keeps_text_as_text(outcome, tmp_path):
    found = chapters(outcome.results)
    shown = pl.concat(b.rows.filter(metric=name) for b in blocks_of(found, MetricListing) for name, _ in b.labels)
    assert shown.n_unique() == len(outcome["outcomes_metrics"])
    plots = {plot.name for plot in blocks_of(found, Plot)}
    assert plots == {"correlations"} | {f"{k}-{n}" for k in ("roc", "confusion", "auc-by-features") for n in (1, 2, 3)}
    html = text_of([found[0], *found[3:]], tmp_path)
    assert "_&lt;script&gt;$x^$" in html
    assert "The device recorded no temperature." in html


def test_a_frozen_models_page_claims_no_cross_validation(outcome, tmp_path):
    found = chapters(study().run(frozen=model_of(outcome), model="model.json").results)
    html = text_of(found[:2], tmp_path)
    assert "frozen model" in html
    assert "As published" not in html


def test_three_subjects_give_reasons_and_no_figure(tmp_path):
    results = noise(3).run().results
    found = chapters(results) + visit_chapters(results, VisitKey("S000", "week4"))
    assert not blocks_of(found, Plot)
    assert "needs 3 subjects of each class" in text_of(found, tmp_path)


def test_the_visit_panel_gives_probabilities_and_reasons(outcome):
    (chapter,) = visit_chapters(outcome.results, VisitKey("S000", "week4"))
    listing, reason = chapter.blocks[0].frame, chapter.blocks[-1].text
    stored = outcome["outcome_predictions"].filter(subject_id="S000", visit_id="week4", feature_group="sleep")
    assert listing["Sleep"].to_list() == stored["probability"].to_list()
    assert listing["Ensemble"].is_null().all()
    assert reason.endswith("(novel, combined, ensemble). The device recorded no temperature.")
    assert visit_chapters(outcome.results, VisitKey("nobody", "week4")) == []
