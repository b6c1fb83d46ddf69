"""A recording's samples as a figure."""

import io
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from matplotlib import dates
from matplotlib.figure import Figure

from wearable_assets.reports.blocks import BLUE, GREEN, ORANGE

GAP_STEPS = 5


class NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def draw_samples(outline: pl.DataFrame, zone: str | None, first: datetime) -> Figure:
    """outline: `time`, and `x_low`, `x_high` and so on. Without a zone, time counts from the `first` sample."""
    figure = NotebookFigure(figsize=(9, 3), layout="constrained")
    axes, time = figure.subplots(), outline["time"]
    seconds = (time - first).dt.total_microseconds().to_numpy() / 1e6
    steps = np.diff(seconds)
    gaps = np.flatnonzero(steps > max(GAP_STEPS * np.median(steps) if len(steps) else 0, 1)) + 1
    position = seconds if zone is None else dates.date2num(time.to_numpy())
    for axis, colour in zip("xyz", (BLUE, ORANGE, GREEN), strict=True):
        x, low, high = (np.insert(v, gaps, np.nan) for v in (position, outline[f"{axis}_low"], outline[f"{axis}_high"]))
        axes.fill_between(x, low, high, color=colour, alpha=0.7, linewidth=0.7, label=axis)
    axes.set(ylabel="Acceleration (g)", xlabel=f"Time ({zone})" if zone else "Time since the first sample (s)")
    figure.legend(loc="outside right upper", frameon=False)
    if zone:
        locator = dates.AutoDateLocator(tz=ZoneInfo(zone))
        axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, tz=ZoneInfo(zone)))
    return figure
