"""The kinds of panel that the page's figures are made of."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from wearable_assets.methods.recovery.cohort import numbers
from wearable_assets.reports.blocks import BLUE, GREEN, GREY
from wearable_assets.samples import FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BIOMARKER = "Biomarker (1 = best score)"
PATIENT_COLOUR, CONTROL_COLOUR = BLUE, GREEN
MIN_FOR_TREND = 6


def label(axes: "Axes", title: str, x: str, y: str) -> None:
    axes.set(xlabel=x, ylabel=y)
    axes.set_title(title, fontsize=8.5)


def say_if_empty(axes: "Axes", empty: bool, text: str = "no data") -> bool:
    if empty:
        axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", color=GREY)
        axes.set(xticks=[], yticks=[])
    return empty


def dots(axes: "Axes", rows: pl.DataFrame, x: str, y: str, **style: Any) -> Any:
    rows = rows.drop_nulls([x, y])
    usual: dict[str, Any] = {"s": 14, "alpha": 0.75, "lw": 0} | ({} if "c" in style else {"color": PATIENT_COLOUR})
    return axes.scatter(numbers(rows, x), numbers(rows, y), **usual | style)


def trend(axes: "Axes", rows: pl.DataFrame, x: str, y: str, colour: str = PATIENT_COLOUR) -> None:
    """A quadratic mean trend, with two SDs of the residuals about it."""
    rows = rows.drop_nulls([x, y])
    xs, ys = numbers(rows, x), numbers(rows, y)
    if len(np.unique(xs)) < MIN_FOR_TREND:
        return
    curve = np.polynomial.Polynomial.fit(xs, ys, 2)
    grid, spread = np.linspace(xs.min(), xs.max(), 50), 2 * np.std(ys - curve(xs), ddof=3)
    axes.plot(grid, curve(grid), color=colour, lw=1.2)
    axes.fill_between(grid, curve(grid) - spread, curve(grid) + spread, color=colour, alpha=0.12, lw=0)


def boxes(axes: "Axes", groups: Mapping[str, FloatArray]) -> None:
    """A box for each group, with its values on it."""
    groups = {name: values[~np.isnan(values)] for name, values in groups.items()}
    if say_if_empty(axes, not any(len(values) for values in groups.values())):
        return
    for place, values in enumerate(groups.values()):
        if len(values):
            axes.boxplot([values], positions=[place], widths=0.55, showfliers=False, medianprops={"color": "black"})
            jitter = np.random.default_rng(0).uniform(-0.15, 0.15, len(values))
            axes.scatter(place + jitter, values, s=10, alpha=0.6, lw=0, color=PATIENT_COLOUR)
    axes.set_xticks(range(len(groups)), list(groups))
    axes.set_xlim(-0.6, len(groups) - 0.4)
