"""The whole report, as files and in a browser."""

import re
import shutil
from datetime import datetime

import pytest

from tests.browser import open_report_pages
from tests.studies import Study, tiny_study
from wearable_assets import catalog
from wearable_assets.engine.project import Project
from wearable_assets.engine.reading import write_visit_page
from wearable_assets.reports.wording import cell
from wearable_assets.study.visit import VisitKey

HOSTILE = ("<script>alert(1)", "=1+1", "$x^^$ O'Brien")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (None, "–"),
        (float("nan"), "–"),
        (0.83651, "0.837"),
        (12345.6, "12,346"),
        (-0.0, "0"),
        (8.6e-6, "8.6e-06"),
        (True, "yes"),
        (datetime(2024, 5, 6, 7, 8, 9), "2024-05-06 07:08"),
    ],
)
def test_a_cell_shows_three_digits_and_never_a_nan(value, text):
    assert cell(value) == text


def test_the_overview_counts_the_flow_and_gives_each_reason(study):
    (study.root / "exclusions.csv").write_text("subject_id,reason\nH001,withdrew consent\n")
    (study.root / "raw/H002/bad").mkdir()
    (study.root / "raw/H002/bad/left.gt3x").write_bytes(bytes(999))
    study.refresh()
    html = (study.output / "reports/index.html").read_text()
    total = re.findall(r">([^<]+)</td>", re.search(r"<tr><td[^>]*>All cohorts.*", html)[0])
    assert total == ["All cohorts", "3", "4", "1", "1", "0", "2", "0"]
    for text in ("withdrew consent", "raw/H002/bad/left.gt3x", "Simulated data", "no medical device", "duckdb 2."):
        assert text in html


@pytest.fixture(scope="module")
def hostile_study(tmp_path_factory):
    """Every method on three subjects, whose ids and cohort are markup, a formula and mathtext."""
    study = tiny_study(tmp_path_factory.mktemp("hostile"), 1, 2, 1.6, [method.name for method in catalog.methods()])
    for old, new in zip(("H001", "S001", "S002"), HOSTILE, strict=True):
        (study.root / "raw" / old).rename(study.root / "raw" / new)
        study.edit("subjects.csv", old, new)
        study.edit("visits.csv", old, new)
    study.edit("subjects.csv", "subacute", "<img src=x onerror=alert(1)>")
    study.edit("study.toml", "Tiny", "</title><script>alert(1)</script>")
    study.refresh()
    return study


def all_pages(study, subjects=None):
    project = Project.load(study.root)
    keys = [VisitKey(*key.split("/")) for key in study.status()]
    visits = [write_visit_page(project, key) for key in keys if subjects is None or key.subject_id in subjects]
    return [*sorted(study.output.glob("reports/*.html")), *visits]


def test_a_study_too_small_for_anything_has_reasons_and_its_ids_stay_text(hostile_study):
    assert hostile_study.failures == []
    assert {key.split("/")[0] for key in hostile_study.status()} == set(HOSTILE)
    assert (
        hostile_study.rows(
            "SELECT metric FROM validation_metrics WHERE isnan(value) OR (value IS NULL AND note IS NULL)"
        )
        == []
    )
    assert hostile_study.rows("SELECT method FROM method_status WHERE status <> 'ok' AND message IS NULL") == []
    html = "".join(path.read_text() for path in all_pages(hostile_study))
    assert "&lt;script&gt;alert(1)" in html
    assert not re.search(r"<script|<img src=x|\b(nan|NaN|None|inf)\b", html)


@pytest.mark.slow
def test_every_page_opens_offline_with_its_figures_links_and_labels(refreshed_study, hostile_study, tmp_path):
    copy = Study(shutil.copytree(refreshed_study.root, tmp_path / "study", symlinks=True))
    pages = [*all_pages(copy, ("S001", "WS001", "PS001")), *all_pages(hostile_study)]
    figures = open_report_pages(pages)
    bare = {path.stem for path in pages if copy.root in path.parents and not figures[path]}
    assert bare == {"index", *(name for (name,) in copy.rows("SELECT method FROM method_status WHERE status <> 'ok'"))}
    assert len(pages) > 2 * (1 + len(catalog.methods()))
