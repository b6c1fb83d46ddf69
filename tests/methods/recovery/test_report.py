import re

import polars as pl
import pytest
from matplotlib.figure import Figure

from tests.recovery_cohorts import degenerate_outcomes, full_outcome, made_up_study
from tests.running import run_visit, stack
from tests.signals import VISIT, visit_tables
from wearable_assets.methods.recovery.report import chapters, visit_chapters
from wearable_assets.methods.recovery.settings import RecoverySettings
from wearable_assets.methods.recovery.stages import METHOD
from wearable_assets.reports.blocks import Chapter, Plot
from wearable_assets.reports.render import write_page
from wearable_assets.reports.results import Results
from wearable_assets.samples import concatenate
from wearable_assets.simulate.wearer import Person, Wearing, wrist_samples
from wearable_assets.study.visit import VisitKey

HOSTILE = "<script>$x^$=1+1"


def results_of(tables, **settings):
    return Results(lambda name: tables[name].lazy(), {"recovery": RecoverySettings(**settings)})


def plots_of(page):
    return [block for chapter in page for block in chapter.blocks if isinstance(block, Plot)]


def text_of(page, folder):
    """The page's HTML. Its figures are drawn and checked for labels, but not rendered, which takes longer."""
    for plot in plots_of(page):
        plot.draw(figure := Figure())
        assert figure.get_supxlabel() or all(axes.get_xlabel() or axes.get_ylabel() for axes in figure.axes), plot.name
    without = [Chapter(c.title, [block for block in c.blocks if not isinstance(block, Plot)]) for c in page]
    html = write_page(folder, "recovery", "Recovery", without).read_text()
    assert not re.search(r"\b(nan|None|inf)\b", html.partition("<body")[2])
    return html


def test_the_page_has_every_figure_and_takes_its_numbers_from_the_metrics(tmp_path):
    tables = dict(full_outcome().tables)
    planted = pl.when(metric="rho_change_arat").then(0.12345).otherwise("value")
    tables["validation_metrics"] = tables["validation_metrics"].with_columns(value=planted)
    page = chapters(results_of(tables, compensation_column="compensation"))
    kinds = ("validity", "responsiveness", "discriminant", "use", "compensation")
    assert [plot.name for plot in plots_of(page)] == [
        "cohorts",
        "wear-1",
        "wear-2",
        *(f"{k}-{n}" for k in kinds for n in (1, 2)),
        "trial-1",
        "courses",
    ]
    html = text_of(page, tmp_path)
    assert ">0.123<" in html
    assert "36 from 12 patients (cross-validated); 15 from 5 patients (chronic)" in html


@pytest.mark.parametrize("case", ["sparse", "three subjects", "equal scores", "no scores", "no cases"])
def test_a_study_that_lacks_something_still_has_a_page(case, tmp_path):
    assert "not estimable" in text_of(chapters(results_of(degenerate_outcomes()[case].tables)), tmp_path)


def test_what_is_not_estimable_for_one_reason_is_said_once_under_the_table():
    page = chapters(results_of(degenerate_outcomes()["sparse"].tables))
    (text,) = next(chapter for chapter in page if chapter.title == "Responsiveness").blocks
    assert "not estimable, in the cross-validated cohort: 4 metrics (no patient has two visits with ARAT);" in text.text


def test_a_skipped_model_shows_the_movements_and_the_closest_features(tmp_path):
    page = chapters(results_of(made_up_study().run(feature_rule="paper", min_icc=1.0).tables))
    assert [chapter.title for chapter in page] == ["Movements", "The closest features"]
    assert "rises_a" in text_of(page, tmp_path)


@pytest.mark.slow
def test_ids_and_cohorts_stay_text_in_tables_and_figures(tmp_path):
    study = made_up_study(chronic=4)
    rename = {"P00": HOSTILE, "chronic": HOSTILE}
    study.subjects, study.visits = (
        [{key: rename.get(value, value) for key, value in row.items()} for row in rows]
        for rows in (study.subjects, study.visits)
    )
    study.features = study.features.with_columns(pl.col("subject_id").replace(rename))
    html = write_page(
        tmp_path, "recovery", "Recovery", chapters(results_of(study.run(test=[HOSTILE]).tables))
    ).read_text()
    assert "<script>" not in html
    assert "&lt;script&gt;$x^$=1+1" in html


def test_a_visits_panel_counts_its_movements(tmp_path):
    samples = concatenate(list(wrist_samples(Person(), Wearing(hours=0.2), "left")))
    outcome = run_visit(METHOD, RecoverySettings(), VISIT, visit_tables({"left": samples}, 30.0))
    results = results_of(full_outcome().tables | stack({VisitKey("P00", "week12"): outcome}))
    page = visit_chapters(results, VisitKey("P00", "week12"))
    counts, scores = page[0].blocks
    assert counts.frame["Movements"].to_list() == [len(outcome["movements"])]
    assert scores.frame["Wrist"].to_list() == ["left"]
    assert "Movements" in text_of(page, tmp_path)
    assert visit_chapters(results, VisitKey("P01", "week12")) == []
