"""The whole report, as files and in a browser."""

import csv
import json
import re
import shutil
import threading
from contextlib import closing, contextmanager
from datetime import datetime, timedelta
from http.client import HTTPConnection

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser import open_report_pages, watched_page
from tests.studies import Study, tiny_study
from wearable_assets import catalog
from wearable_assets.cli.reporting import report_server
from wearable_assets.reports.wording import cell
from wearable_assets.store.folder import OutputFolder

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


def test_the_page_of_data_quality_counts_the_flow_and_gives_each_reason(study):
    (study.root / "exclusions.csv").write_text("subject_id,reason\nH001,withdrew consent\n")
    (study.root / "raw/H002/bad").mkdir()
    (study.root / "raw/H002/bad/left.gt3x").write_bytes(bytes(999))
    study.refresh()
    html = (study.output / "reports/data-quality.html").read_text()
    total = re.findall(r">([^<]+)</td>", re.search(r"<tr><td[^>]*>All cohorts.*", html)[0])
    assert total == ["All cohorts", "3", "4", "1", "1", "0", "2", "0"]
    for text in ("withdrew consent", "raw/H002/bad/left.gt3x", "Simulated data", "no medical device"):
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


def all_pages(study, subjects=("",)):
    own = (path for subject in subjects for path in study.output.glob(f"reports/*/{subject}*.html"))
    return [*sorted(study.output.glob("reports/*.html")), *own]


def test_the_front_page_begins_with_what_needs_attention_or_says_that_nothing_does(study):
    front = study.output / "reports/index.html"
    assert "Nothing needs attention" in front.read_text()
    (study.root / "raw/H002/bad").mkdir()
    (study.root / "raw/H002/bad/left.gt3x").write_bytes(bytes(999))
    study.refresh()
    assert "Nothing needs attention" not in front.read_text()
    assert re.search(r'1 visit failed\..*?href="visits/H002_bad_', front.read_text(), re.DOTALL)


def test_a_new_visit_rewrites_no_page_of_another_subject(study):
    def times():
        return {path.name.partition("_")[0]: path.stat().st_mtime_ns for path in all_pages(study)}

    before = times()
    shutil.copytree(study.root / "raw/S001/week01", study.root / "raw/S001/week09")
    study.refresh()
    unchanged = {name for name, time in times().items() if before[name] == time}
    assert {"H001", "H002"} <= unchanged
    assert not {"S001", "index.html"} & unchanged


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
    assert not re.search(r"<script>|<img src=x|\b(nan|NaN|None|inf)\b", html)


@pytest.mark.slow
@pytest.mark.parametrize("width", [1280, 390])
def test_every_kind_of_page_opens_offline_and_fits_the_screen(refreshed_study, hostile_study, tmp_path, width):
    shutil.copytree(refreshed_study.output / "reports", tmp_path / "output/reports")
    figures = open_report_pages(all_pages(Study(tmp_path), ("S001", "WS001", "PS001")), width)
    drawn = {path.stem for path, count in figures.items() if count}
    assert {name for (name,) in refreshed_study.rows("SELECT method FROM method_status WHERE status = 'ok'")} < drawn
    open_report_pages(all_pages(hostile_study), width)


def first_alarm(study):
    [alarm] = study.rows(
        "SELECT subject_id, visit_id, time AT TIME ZONE 'Europe/London' FROM alarms WHERE NOT is_false LIMIT 1"
    )
    return alarm


@pytest.mark.slow
@pytest.mark.parametrize("width", [1280, 390])
def test_the_keyboard_leads_from_the_front_page_to_an_alarms_signal_and_its_row(refreshed_study, width):
    (subject, visit, time), folder = first_alarm(refreshed_study), refreshed_study.output / "reports"
    with watched_page(folder.as_uri(), width) as page:
        page.goto((folder / "index.html").as_uri())
        for label in (subject, visit, f"{time:%Y-%m-%d %H:%M}"):
            page.get_by_role("link", name=label, exact=True).first.press("Enter")
            page.wait_for_load_state()
        expect(page.locator("#in-view")).to_contain_text(f"{time:%Y-%m-%d}")
        shown = [datetime.fromisoformat(page.input_value(f"[name={end}]")) for end in ("from", "to")]
        assert shown[0] < time < shown[1] <= shown[0] + timedelta(minutes=80)
        drawn = page.evaluate("[...document.querySelectorAll('.chart')].flatMap(c => c.data.map(t => t.name))")
        assert {"Movement", "Alarm", "Threshold"} <= set(drawn)
        page.fill("[name=reason]", "a scan, at last")
        [row] = csv.DictReader([page.inner_text("#header"), page.input_value("#row")])
        assert (row["subject_id"], row["visit_id"], row["reason"]) == (subject, visit, "a scan, at last")
        assert datetime.fromisoformat(row["start_time"]) == shown[0]
        with page.expect_download() as download:
            page.get_by_role("button", name="Save these panels as SVG").press("Enter")
        assert download.value.path().read_text().startswith("<svg")


@pytest.mark.slow
def test_the_list_of_subjects_filters_and_sorts(refreshed_study):
    folder = refreshed_study.output / "reports"
    with watched_page(folder.as_uri()) as page:
        page.goto((folder / "all-subjects.html").as_uri() + "#Cohort=healthy")
        for _ in range(2):
            page.locator("th button", has_text="Subject").press("Enter")
        assert page.locator("tbody tr:visible td:first-child").all_inner_texts() == ["H003", "H002", "H001"]


@contextmanager
def served(study):
    with report_server(study.root, OutputFolder.of(study.root), 0) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def ask(server, path, host="localhost"):
    with closing(HTTPConnection(*server.server_address)) as connection:
        connection.request("GET", path, headers={"Host": host})
        return (answer := connection.getresponse()).status, answer.read()


def test_the_server_gives_the_report_and_the_samples_and_nothing_else(study):
    stored = study.rows("SELECT epoch(time), x FROM raw_samples WHERE subject_id = 'S001' AND wrist = 'left' LIMIT 60")
    samples = f"/samples?subject=S001&visit=week01&wrist=left&start={stored[0][0]}&end={stored[-1][0]}"
    with served(study) as server:
        assert server.server_address[0] == "127.0.0.1"
        found = json.loads(ask(server, samples)[1])
        assert np.column_stack([found["t"], found["x"]]) == pytest.approx(np.array(stored), abs=1e-4, rel=0)
        assert ask(server, "/")[0] == 200
        assert ask(server, "/", host="reports.example")[0] == 403
        for path in ("/../format.json", "/%2e%2e/format.json", "/.report.json", "/visits/", "/?study=another"):
            assert ask(server, path)[0] == 404
        assert ask(server, samples.replace("left", "both"))[0] == 400


@pytest.mark.slow
def test_the_served_report_zooms_down_to_the_samples(refreshed_study):
    subject, visit, _ = first_alarm(refreshed_study)
    with served(refreshed_study) as server, watched_page(server.url) as page:
        page.goto(server.url)
        page.get_by_role("link", name=f"{subject}/{visit}:").click()
        page.locator(".js-plotly-plot").first.wait_for()
        for _ in range(7):
            page.get_by_role("button", name="Zoom in").click()
        expect(page.locator(".samples figcaption")).to_contain_text(["Every sample, at 30 Hz"] * 2)
