from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.methods.actigraphy.wearers import Wearer, a_week, from_epochs, study_of
from wearable_assets.methods.actigraphy import report as actigraphy
from wearable_assets.methods.actigraphy.settings import ActigraphySettings
from wearable_assets.reports.blocks import Listing, Plot
from wearable_assets.reports.render import write_page
from wearable_assets.reports.results import Results
from wearable_assets.study.visit import VisitKey


def results_of(outcomes, subjects=None):
    study = study_of(outcomes, subjects)
    study.tables["validation_metrics"] = study["actigraphy_metrics"]
    return Results(lambda name: study[name].lazy(), {"actigraphy": ActigraphySettings()})


def blocks_of(chapters, kind):
    return [block for chapter in chapters for block in chapter.blocks if isinstance(block, kind)]


@pytest.fixture(scope="module")
def results():
    outcomes = {"A": a_week().results(), "<script>$x$": Wearer().rests(23, 29).results()}
    return results_of(outcomes, {"A": {"affected_side": "left"}})


def test_the_cohort_page_has_its_figures_the_mean_sleep_and_who_lacks_what(results, tmp_path):
    chapters = actigraphy.chapters(results)
    assert [plot.name for plot in blocks_of(chapters, Plot)] == ["flow", "wear", "sleep", "activity", "temperature"]
    assert ("Time asleep (h)", "7 ± 1.41 (2)") in [listing.frame.row(0) for listing in blocks_of(chapters, Listing)]
    html = write_page(tmp_path, "actigraphy", "Actigraphy", chapters).read_text()
    assert "Too few valid days: 0 of the 7 needed." in html
    assert "Sleep efficiency (median)" in html
    assert "affected wrist" in html
    assert "<script>" not in html


def test_the_visit_page_has_the_nights_in_local_time(results):
    chapters = actigraphy.visit_chapters(results, VisitKey("A", "v1"))
    assert blocks_of(chapters, Listing)[0].frame.row(0)[:5] == ("left", "Mon 2024-05-06", "22:59", "06:59", 8)
    assert actigraphy.visit_chapters(results, VisitKey("nobody", "v1")) == []


def test_the_time_axis_has_each_night_and_leaves_out_a_gap():
    wearer = Wearer((12, 108), date(2024, 3, 30), "Europe/London").sleeps_nightly()
    [track] = actigraphy.tracks(results_of({"A": wearer.records_nothing(60, 84).results()}), VisitKey("A", "v1"))
    line, *shaded = (layer.as_json() for layer in track.drawn)
    assert line["y"].count(None) == 24 * 60
    assert sum(len(layer["t"]) for layer in shaded if layer["name"] != "Sustained inactivity") == 3


def test_the_line_of_activity_is_the_mean_of_each_minute_of_the_clock():
    study = study_of({"A": Wearer((10, 13)).results()})
    epochs = study["actigraphy_epochs"].slice(6, 30)  # from half a minute past the hour
    study.tables["actigraphy_epochs"] = epochs.with_columns(enmo_mg=pl.Series([10.0] * 6 + [20, 40] * 6 + [5] * 12))
    [track] = actigraphy.tracks(Results(lambda name: study[name].lazy(), {}), VisitKey("A", "v1"))
    line = track.drawn[0].as_json()
    assert (line["start"], line["y"]) == (epochs["time"][0].timestamp() - 30, [10, 30, 5])


def test_without_a_clock_the_pages_say_nothing_of_the_time_of_day(tmp_path):
    results = results_of({"A": from_epochs(Wearer((10, 13)).reads(0, 24, np.nan).epochs(), clock_known=False)})
    visit = actigraphy.visit_chapters(results, VisitKey("A", "v1"))
    assert blocks_of(visit, Listing) == []
    html = write_page(tmp_path, "page", "Page", [*actigraphy.chapters(results), *visit]).read_text()
    assert "no clock" in html
    assert "No visit has a valid night." in html
