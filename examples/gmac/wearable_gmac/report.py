"""The method's page of the report, and its part of a visit's page."""

from functools import partial
from typing import TYPE_CHECKING

import polars as pl

from wearable_assets.plugin import WRIST_COLOURS, Chapter, Listing, Plot, Results, Text, VisitKey
from wearable_gmac.stages import GMAC_SECONDS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INTRODUCTION = (
    "An arm is in functional use while its forearm is raised and it moves (Balasubramanian 2024). This leaves out most "
    "of the swinging of a hanging arm. If hardly any use is found, check forearm_axis in study.toml."
)
MOST_STEPS = 200


def chapters(results: Results) -> list[Chapter]:
    wrists = (
        results.scan(GMAC_SECONDS.name)
        .group_by("subject_id", "visit_id", "wrist")
        .agg(worn_h=pl.len() / 3600, use_h=pl.col("used").sum() / 3600, use_percent=100 * pl.col("used").mean())
        .sort("subject_id", "visit_id", "wrist")
        .collect(engine="streaming")
    )
    if wrists.is_empty():
        return []
    listed = wrists.clone()
    listed.columns = ["Subject", "Visit", "Wrist", "Worn (h)", "In use (h)", "In use (%)"]
    caption = "How much each arm was in use. Each dot is a wrist in a visit."
    plot = Plot("wrists", caption, partial(_draw_wrists, wrists), (6, 2), main=True)
    return [Chapter("Use of each arm", [Text(INTRODUCTION), plot, Listing("Each wrist of each visit.", listed)])]


def visit_chapters(results: Results, key: VisitKey) -> list[Chapter]:
    seconds = results.of_visit(GMAC_SECONDS, key)
    if seconds.is_empty():
        return []
    elapsed_min = (pl.col("time") - pl.col("time").min()).dt.total_minutes()
    step_min = seconds.select(elapsed_min.max()).item() // MOST_STEPS + 1
    steps = seconds.group_by("wrist", hour=elapsed_min // step_min * step_min / 60).agg(pl.col("used").mean())
    caption = f"The share of each {step_min} min in which an arm was in functional use."
    return [Chapter("Functional arm use (GMAC)", [Plot("gmac", caption, partial(_draw_course, steps), (8, 2.5))])]


def _draw_wrists(wrists: pl.DataFrame, figure: "Figure") -> None:
    axes = figure.subplots()
    for wrist, colour in WRIST_COLOURS.items():
        shares = wrists.filter(wrist=wrist)["use_percent"]
        axes.plot(shares, [wrist] * len(shares), "o", color=colour, alpha=0.6, clip_on=False)
    axes.set(xlabel="In use (% of the time worn)", xlim=(0, None), ymargin=0.5)


def _draw_course(steps: pl.DataFrame, figure: "Figure") -> None:
    axes = figure.subplots()
    for wrist, colour in WRIST_COLOURS.items():
        own = steps.filter(wrist=wrist)
        axes.plot(own["hour"], 100 * own["used"], ".", color=colour, label=wrist, clip_on=False)
    axes.set(xlabel="Hours from the start", ylabel="In use (%)", ylim=(0, 100))
    figure.legend(loc="outside right center")
