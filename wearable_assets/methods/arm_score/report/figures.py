"""The figures of the arm score."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from wearable_assets.methods.arm_score.thresholds import (
    Thresholds,
    distance_from_symmetry,
    right_on_grid,
)
from wearable_assets.reports.blocks import BLUE, GREY, ORANGE, RED, SKY
from wearable_assets.samples import FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COURSE_COLUMNS = 4
_LEVELS = 5
_MAX_TITLE = 24


@dataclass(frozen=True)
class Course:
    """One visit's rows of `WINDOWS` and `MATCHES`, with the start of its recording."""

    name: str
    verdict: str
    start: datetime
    windows: pl.DataFrame
    matches: pl.DataFrame


def hours_since(times: pl.Series, start: datetime) -> FloatArray:
    return (times.dt.epoch("us").to_numpy() / 1e6 - start.timestamp()) / 3600


def agreement(
    figure: "Figure", matched: pl.DataFrame, published: Thresholds, fitted: Thresholds | None, step_deg: float
) -> None:
    """The index against the clinician's score and, for a model trained here, the paper's Figure 3."""
    training = matched.filter(pl.col("basis") == "cross_validated")
    panels = figure.subplots(1, 2 if fitted and len(training) else 1, squeeze=False)[0]
    axes = panels[0]
    jitter = np.random.default_rng(0).uniform(-0.18, 0.18, len(matched))
    distance_deg = distance_from_symmetry(matched["s_xy_deg"].to_numpy())
    axes.plot(distance_deg, matched["nihss_arm"].to_numpy() + jitter, "o", color=BLUE, alpha=0.6, markersize=4)
    for pair, colour, style, label in ((published, GREY, "--", "published"), (fitted, RED, "-", "fitted")):
        if pair:
            axes.vlines(pair, -0.5, 4.5, color=colour, linestyle=style, linewidth=1, label=f"{label} T1 and T2")
    axes.set(xlabel="Distance of the xy index from 45° (°)", ylabel="Clinician's NIHSS arm score (points)")
    axes.set(xlim=(-1, 46), ylim=(-0.5, 4.5), yticks=range(_LEVELS))
    if fitted and len(training):
        distance_deg = distance_from_symmetry(training["s_xy_deg"].to_numpy())
        grid_deg, right = right_on_grid(distance_deg, training["nihss_arm"].to_numpy(), step_deg)
        mesh = panels[1].pcolormesh(grid_deg, grid_deg, 100 * right.T / len(training), cmap="Blues", vmin=0)
        panels[1].plot(*published, "X", color=GREY, markeredgecolor="white", markersize=9, label="published pair")
        panels[1].plot(*fitted, "o", color=RED, markeredgecolor="white", markersize=7, label="fitted pair")
        panels[1].set(xlabel="T1 (°)", ylabel="T2 (°)")
        figure.colorbar(mesh, ax=panels[1], label="Accuracy on the training scores (%)")
    figure.legend(loc="outside lower center", ncols=4)


def confusion(figure: "Figure", matched: pl.DataFrame, estimates: Sequence[tuple[str, str]]) -> None:
    """A matrix for each (column, title)."""
    from scipy.stats.contingency import crosstab

    for axes, (column, title) in zip(figure.subplots(1, len(estimates), squeeze=False)[0], estimates, strict=True):
        rows = matched.drop_nulls(column)
        counts = crosstab(rows["nihss_arm"], rows[column], levels=(range(_LEVELS), (1, 2, 3))).count
        axes.imshow(counts, cmap="Blues", vmin=0, extent=(0.5, 3.5, -0.5, 4.5), origin="lower", aspect="auto")
        for (truth, place), count in np.ndenumerate(counts):
            colour = "white" if count > 0.6 * counts.max() else "black"
            weight = "bold" if truth == place + 1 else "normal"
            axes.text(place + 1, truth, str(count), ha="center", va="center", color=colour, fontweight=weight)
        axes.set(title=title, xlabel="Estimated score (points)", xticks=(1, 2, 3), yticks=range(_LEVELS))
    figure.axes[0].set_ylabel("Clinician's score (points)")


def courses(figure: "Figure", visits: Sequence[Course]) -> None:
    for place, course in enumerate(visits):
        axes = figure.add_subplot(math.ceil(len(visits) / COURSE_COLUMNS), COURSE_COLUMNS, place + 1)
        _scores(axes, course, labelled=place == 0)
        name = course.name if len(course.name) <= _MAX_TITLE else f"…{course.name[-_MAX_TITLE:]}"
        axes.set_title(f"{name}\n{course.verdict}", fontsize=8, color=RED if course.verdict == "worsened" else "black")
        axes.locator_params("x", nbins=4)
    figure.supxlabel("Time since the recording began (h)", fontsize=9)
    figure.supylabel("NIHSS arm score (points)", fontsize=9)
    figure.legend(loc="outside upper center", ncols=3)


def _scores(axes: "Axes", course: Course, labelled: bool) -> None:
    hours = hours_since(course.windows["start_time"], course.start)
    series = [(hours, course.windows["score_published"].to_numpy(), "s", SKY, "estimate, published thresholds")]
    if course.windows["score_svm"].count():
        series.append((hours, course.windows["score_svm"].to_numpy() - 0.25, ".", ORANGE, "estimate, SVM"))
    for x, y, marker, colour, label in series:
        axes.plot(x, y, marker, color=colour, markersize=3, label=label if labelled else None)
    axes.plot(
        hours_since(course.matches["time"], course.start),
        course.matches["nihss_arm"].to_numpy(),
        "o:",
        color="black",
        markerfacecolor="none",
        linewidth=0.8,
        label="clinician" if labelled else None,
    )
    axes.set(ylim=(-0.4, 4.4), yticks=range(_LEVELS))
