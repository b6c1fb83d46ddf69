"""Which visits, days and nights enter the features, and why the others do not."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from wearable_assets.methods.actigraphy.cohort import NIGHT_FAULTS, VISIT, WRIST_OF_VISIT
from wearable_assets.methods.actigraphy.settings import ActigraphySettings
from wearable_assets.methods.actigraphy.tables import ACTIGRAPHY_DAYS, SLEEP_NIGHTS
from wearable_assets.reports.blocks import BLUE, GREY, RED, Block, Chapter, Listing, Plot, Text
from wearable_assets.reports.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Periods of wear in Edgley et al.: with sensor data, with seven valid days, and with sleep.
_PUBLISHED_FLOW = (43, 42, 41, None)


def flow(summary: pl.DataFrame, settings: ActigraphySettings) -> Plot:
    caption = (
        "The flow of visits, as in Figure 1 of Edgley et al. Each box holds those of the box before it that meet one "
        "more condition."
    )
    return Plot("flow", caption, partial(_draw_flow, summary, settings), (8.0, 1.7), main=True)


def wear_chapter(results: Results, summary: pl.DataFrame) -> Chapter:
    settings = results.settings(ActigraphySettings)
    chosen = summary.lazy().select(WRIST_OF_VISIT)
    days = results.scan(ACTIGRAPHY_DAYS.name).join(chosen, on=WRIST_OF_VISIT).select("wear_h", "valid").collect()
    nights = results.scan(SLEEP_NIGHTS.name).join(chosen, on=WRIST_OF_VISIT).select("reason").collect()
    blocks: list[Block] = []
    if len(days):
        caption = (
            "Wear of each visit's chosen wrist; the dashed lines are the limits. A recording's first and last day are "
            "seldom whole, so seven valid days take about eight days of recording."
        )
        blocks.append(Plot("wear", caption, partial(_draw_wear, summary, days, settings), (8.0, 2.6)))
    if len(nights):
        verdicts = nights.select(Verdict=pl.col("reason").replace_strict(NIGHT_FAULTS, default="valid"))
        counts = verdicts.group_by("Verdict").len("Nights").sort("Nights", "Verdict", descending=[True, False])
        blocks.append(Listing("Nights of the chosen wrists.", counts))
    if affected := summary["is_affected_wrist"].sum():
        warning = f"The features of {affected} of the visits come from an affected wrist, for want of another."
        blocks.append(Text(f"{warning} A paretic arm can look asleep and inactive.", caution=True))
    lacking = summary.drop_nulls("reason").select(*VISIT, "wrist", "reason")
    if len(lacking):
        lacking.columns = ["Subject", "Visit", "Wrist", "What it lacks"]
        blocks.append(Listing("Visits that lack some or all features.", lacking))
    return Chapter("Visits and wear", blocks)


def _draw_flow(summary: pl.DataFrame, settings: ActigraphySettings, figure: "Figure") -> None:
    steps = {
        "With a recording": pl.lit(True),
        f"{settings.min_valid_days} or more valid days": pl.col("has_enough_days"),
        "With sleep": pl.col("has_sleep"),
        "With temperature": pl.col("has_temperature"),
    }
    axes = figure.subplots()
    axes.set(xlim=(-0.45, len(steps) - 0.55), ylim=(0, 1))
    axes.set_axis_off()
    box = {"boxstyle": "round,pad=0.7", "facecolor": "white", "edgecolor": BLUE}
    for place, ((title, condition), published) in enumerate(zip(steps.items(), _PUBLISHED_FLOW, strict=True)):
        before, summary = len(summary), summary.filter(condition)
        text = f"{title}\nvisits: {len(summary)}\nsubjects: {summary['subject_id'].n_unique()}"
        axes.text(place, 0.62, text, ha="center", va="center", bbox=box, linespacing=1.4)
        if published:
            axes.text(place, 0.16, f"published: {published} visits", ha="center", color=GREY)
        if place:
            axes.annotate("", (place - 0.4, 0.62), (place - 0.6, 0.62), arrowprops={"arrowstyle": "->"})
        if len(summary) < before:
            axes.text(place - 0.5, 0.7, f"−{before - len(summary)}", ha="center", color=RED)


def _draw_wear(summary: pl.DataFrame, days: pl.DataFrame, settings: ActigraphySettings, figure: "Figure") -> None:
    by_day, by_visit = figure.subplots(1, 2)
    by_day.hist(days["wear_h"].clip(upper_bound=24), bins=np.arange(25), color=BLUE)
    by_day.axvline(settings.min_wear_h, color=RED, linestyle="--")
    by_day.set(xlabel="Wear in a day (h)", ylabel="Days", xticks=range(0, 25, 4))
    visits = np.bincount(summary["valid_days"].to_numpy())
    by_visit.bar(np.arange(len(visits)), visits, color=BLUE)
    by_visit.axvline(settings.min_valid_days - 0.5, color=RED, linestyle="--")
    by_visit.set(xlabel="Valid days in a visit", ylabel="Visits")
    by_day.locator_params(axis="y", integer=True)
    by_visit.locator_params(integer=True)
