"""The figures of all cohorts together, and of each patient's course."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from wearable_assets.methods.recovery.cohort import numbers
from wearable_assets.methods.recovery.precision import BETWEEN_DAYS
from wearable_assets.methods.recovery.report.figures import points
from wearable_assets.methods.recovery.report.panels import BIOMARKER, CONTROL_COLOUR, dots, label, say_if_empty, trend
from wearable_assets.methods.recovery.scales import ClinicalScale
from wearable_assets.reports.blocks import BLUE, GREY, ORANGE, PURPLE, RED, SKY, Block, Listing, Plot, Text
from wearable_assets.reports.wording import cohort_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COURSES_IN_A_ROW = 5
MOST_COURSES = 30
LONGEST_LABEL = 24


def shortened(text: str) -> str:
    return text if len(text) <= LONGEST_LABEL else f"{text[: LONGEST_LABEL - 1]}…"


def draw_cohorts(observations: pl.DataFrame, cohorts: Sequence[str], target: ClinicalScale, figure: "Figure") -> None:
    """The paper's Figure 3C and Extended Data Figure 1."""
    from scipy.stats import gaussian_kde

    against_scale, density = figure.subplots(1, 2)
    label(against_scale, f"Against {target.label}", points(target), BIOMARKER)
    label(density, "Distribution", BIOMARKER, "Density (per unit of the biomarker)")
    groups = [
        (f"patients, {shortened(cohort_label(name))}", observations.filter(cohort=name, control=False), colour)
        for name, colour in zip(cohorts, cycle((BLUE, ORANGE, PURPLE, RED, SKY, GREY)))
    ]
    for name, rows, colour in (*groups, ("controls", observations.filter(control=True), CONTROL_COLOUR)):
        if rows.is_empty():
            continue
        trend(against_scale, rows, target.column, "score", colour)
        dots(against_scale, rows, target.column, "score", color=colour)
        scores = numbers(rows, "score")
        density.plot(scores, np.zeros(len(scores)), "|", color=colour)
        grid, curve = np.zeros((2, 0))
        if len(np.unique(scores)) > 2:
            grid = np.linspace(scores.min() - scores.std(), scores.max() + scores.std(), 200)
            curve = gaussian_kde(scores)(grid)
        density.plot(grid, curve, color=colour, label=name)
    say_if_empty(against_scale, observations[target.column].is_null().all(), "no scores")
    figure.legend(loc="outside lower center", ncols=3)


def course_blocks(courses: pl.DataFrame) -> list[Block]:
    """The patients with repeat visits: the first few as a figure, and all as a table."""
    repeated = courses.filter(pl.len().over("subject_id") > 1).sort("subject_id", "visit_number")
    if repeated.is_empty():
        return [Text("No patient has two scored visits.")]
    patients = repeated.partition_by("subject_id")
    shown = patients[:MOST_COURSES]
    rest = f" These are the first {len(shown)} of {len(patients)} patients." if len(shown) < len(patients) else ""
    last = repeated.group_by("subject_id", maintain_order=True).agg(
        pl.len().alias("Visits"),
        pl.col("score").first().alias("First score"),
        pl.col("score").last().alias("Last score"),
        pl.col("change").last().alias("Change"),
        pl.col("mdc").last().alias("MDC"),
        pl.col("exceeds_mdc").last().alias("Exceeds measurement error"),
        pl.col("caution").last().alias("Note"),
    )
    error = "the variation from day to day"
    if BETWEEN_DAYS not in repeated["mdc_kind"]:
        error = f"within-day measurement error, which does not show that it exceeds {error}"
    return [
        Plot(
            "courses",
            "Each patient's biomarker over their visits. The grey band is the first score plus and minus the model's "
            "minimum detectable change. An orange dot lies outside it: that change exceeds "
            f"{error}.{rest}",
            partial(_draw_courses, shown),
            (9.0, 0.6 + 1.5 * math.ceil(len(shown) / COURSES_IN_A_ROW)),
        ),
        Listing(
            "Each patient's change from the first scored visit to the last. biomarker_course has every visit.",
            last.rename({"subject_id": "Subject"}),
        ),
    ]


def _draw_courses(patients: Sequence[pl.DataFrame], figure: "Figure") -> None:
    by_week = all(rows["week"].is_not_null().all() for rows in patients)
    time = "week" if by_week else "visit_number"
    columns = min(len(patients), COURSES_IN_A_ROW)
    grid = figure.subplots(math.ceil(len(patients) / columns), columns, squeeze=False, sharey=True).ravel()
    for axes, rows in zip(grid, patients, strict=False):
        first, mdc = rows["score"][0], rows["mdc"][-1]
        if mdc is not None:
            axes.axhspan(first - mdc, first + mdc, color=GREY, alpha=0.2, lw=0)
        axes.plot(rows[time], rows["score"], "o-", color=BLUE, ms=3, lw=1)
        dots(axes, rows.filter("exceeds_mdc"), time, "score", color=ORANGE, s=30, alpha=1, zorder=3)
        axes.set_title(shortened(rows["subject_id"][0]), fontsize=8.5)
        axes.locator_params("x", integer=True, nbins=4)
    for axes in grid[len(patients) :]:
        axes.remove()
    figure.supxlabel("Time (week)" if by_week else "Visit (number)", fontsize=9)
    figure.supylabel(BIOMARKER, fontsize=9)
