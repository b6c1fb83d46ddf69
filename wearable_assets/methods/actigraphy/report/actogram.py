"""A row for each 24 hours, with movement, sleep, non-wear and temperature."""

from dataclasses import dataclass
from datetime import date, timedelta
from enum import IntEnum
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from wearable_assets.reports.blocks import RED, SKY
from wearable_assets.samples import BoolArray, FloatArray, IntArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BIN_US = 5 * 60 * 1_000_000
_BINS = 288
_FULL_ENMO_MG = 250
_TEMPERATURE_SCALE_C = (20, 38)
_ROW_HEIGHT = 0.9


class Shade(IntEnum):
    """What the background of five minutes shows."""

    WORN = 0
    INACTIVE = 1
    ASLEEP = 2
    DOUBTFUL = 3
    OFF = 4
    MISSING = 5


_SHADES = {
    Shade.WORN: ("Worn", "#FFFFFF"),
    Shade.INACTIVE: ("Sustained inactivity", "#CDEBDF"),
    Shade.ASLEEP: ("Asleep", SKY),
    Shade.DOUBTFUL: ("Asleep, night not valid", "#F7DFA5"),
    Shade.OFF: ("Not worn or faulty", "#AAAAAA"),
    Shade.MISSING: ("Not recorded", "#EEEEEE"),
}

CAPTION = (
    f"Each row is 24 hours in steps of 5 minutes. Black bars are measured ENMO, from 0 to {_FULL_ENMO_MG} mg at the "
    f"row's top. The line is temperature, if there is any, from {_TEMPERATURE_SCALE_C[0]} to "
    f"{_TEMPERATURE_SCALE_C[1]} °C. Rows without data are left out."
)


@dataclass(frozen=True)
class Actogram:
    """The arrays are (rows, 288). dated: whether rows run from local noon, or else from the recording's start."""

    labels: list[str]
    dated: bool
    shade: IntArray
    enmo_mg: FloatArray
    temperature_c: FloatArray


def actogram(epochs: pl.LazyFrame, nights: pl.DataFrame, bouts: pl.DataFrame, zone: str | None) -> Actogram:
    """Of one wrist. Without a zone, nothing is said about the time of day."""
    time = pl.col("time")
    if zone is None:
        since_us = (time - time.min()).dt.total_microseconds()
    else:
        since_us = time.dt.convert_time_zone(zone).dt.replace_time_zone(None).dt.epoch("us") - _BIN_US * _BINS // 2
    bins = (
        epochs.group_by(time.dt.truncate("5m").alias("start"))
        .agg(pl.col("enmo_mg", "temperature_c", "valid").mean())
        .rename({"start": "time"})
        .sort("time")
        .with_columns(place=since_us // _BIN_US)
        .collect()
    )
    middle_us = bins["time"].dt.epoch("us").to_numpy() + _BIN_US // 2
    in_bout = _inside(middle_us, bouts, "start_time", "end_time")
    conditions = {
        Shade.OFF: bins["valid"].to_numpy() < 0.5,
        Shade.ASLEEP: in_bout & _inside(middle_us, nights.filter("valid"), "onset", "wake"),
        Shade.DOUBTFUL: in_bout & _inside(middle_us, nights, "onset", "wake"),
        Shade.INACTIVE: in_bout,
    }
    numbers, rows = np.unique(bins["place"].to_numpy() // _BINS, return_inverse=True)

    def grid(values: FloatArray | IntArray, empty: float) -> FloatArray:
        filled = np.full((len(numbers), _BINS), empty, np.float64)
        filled[rows, bins["place"].to_numpy() % _BINS] = values
        return filled

    labels = [f"{date(1970, 1, 1) + timedelta(n):%a %d %b}" if zone else f"Day {n + 1}" for n in numbers.tolist()]
    return Actogram(
        labels,
        zone is not None,
        grid(np.select(list(conditions.values()), list(conditions), Shade.WORN), Shade.MISSING).astype(np.int64),
        grid(bins["enmo_mg"].to_numpy(), 0),
        grid(bins["temperature_c"].to_numpy(), np.nan),
    )


def _inside(time_us: IntArray, periods: pl.DataFrame, start: str, end: str) -> BoolArray:
    begun, ended = (np.sort(periods[name].drop_nulls().dt.epoch("us").to_numpy()) for name in (start, end))
    return np.searchsorted(begun, time_us, "right") > np.searchsorted(ended, time_us, "right")


def draw_actogram(picture: Actogram, figure: "Figure") -> None:
    from matplotlib.colors import to_rgba_array
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    axes = figure.subplots()
    count = len(picture.labels)
    colours = to_rgba_array([colour for _, colour in _SHADES.values()])[picture.shade]
    axes.imshow(colours, extent=(0, 24, count, 0), aspect="auto", interpolation="nearest")
    edges_h = np.linspace(0, 24, _BINS + 1)
    coldest, warmest = _TEMPERATURE_SCALE_C
    for row in range(count):
        bars = np.minimum(picture.enmo_mg[row] / _FULL_ENMO_MG, 1) * _ROW_HEIGHT
        axes.fill_between(edges_h, row + 1, row + 1 - np.append(bars, 0), step="post", color="black", linewidth=0)
        line = np.clip((picture.temperature_c[row] - coldest) / (warmest - coldest), 0, 1) * _ROW_HEIGHT
        axes.plot(edges_h[:-1] + 12 / _BINS, row + 1 - line, color=RED, linewidth=0.8)
    axes.hlines(np.arange(1, count), 0, 24, color="black", linewidth=0.4)
    hours = range(0, 25, 3)
    axes.set_xticks(hours, [f"{(hour + 12) % 24:02}:00" if picture.dated else str(hour) for hour in hours])
    axes.set_yticks(np.arange(count) + 0.5, picture.labels)
    axes.set(xlim=(0, 24), ylim=(count, 0))
    axes.set_xlabel("Local time, from noon of the row's date" if picture.dated else "Time since the row's start (h)")
    shown = [_SHADES[shade] for shade in Shade if shade != Shade.WORN and shade in picture.shade]
    handles: list[Patch | Line2D] = [Patch(color=colour, label=label) for label, colour in shown]
    handles.append(Patch(color="black", label="ENMO"))
    if not np.isnan(picture.temperature_c).all():
        handles.append(Line2D([], [], color=RED, label="Temperature"))
    figure.legend(handles=handles, loc="outside lower center", ncols=4 if len(handles) > 5 else len(handles))
