"""The stroke alarm's panel on the page of a visit."""

from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from wearable_assets.methods.stroke_alarm import tables
from wearable_assets.methods.stroke_alarm.monitor import Monitor
from wearable_assets.methods.stroke_alarm.roles import ONSET
from wearable_assets.reports.blocks import BLUE, GREY, PURPLE, RED, SKY, Block, Chapter, Listing, Plot, Text
from wearable_assets.reports.results import Results
from wearable_assets.reports.wording import cell
from wearable_assets.samples import FloatArray
from wearable_assets.stages.model import Model
from wearable_assets.study.visit import VisitKey

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def visit_chapters(results: Results, key: VisitKey) -> list[Chapter]:
    windows = results.of_visit(tables.ASYMMETRY_WINDOWS, key)
    if windows.is_empty():
        return []
    monitoring = results.of_visit(tables.MONITORING, key).row(0, named=True)
    alarms, tests = results.of_visit(tables.ALARMS, key), results.of_visit(tables.TESTS, key)
    summary, zone = results.of_visit(tables.SUMMARY, key), results.timezone(key)
    blocks: list[Block] = []
    onset: datetime | None = None
    if summary.is_empty():
        blocks.append(Text("No model has judged this visit, so it has windows but no thresholds or alarms."))
    else:
        monitor = Monitor.from_parameters(Model.from_json(results.read(tables.MODEL)["content"][0]).parameters)
        tests = tests.filter(operating_point=monitor.headline_per_day)
        blocks += _verdict(summary)
        if summary["role"][0] == ONSET:
            onset = results.of_visit("visits", key)["onset"][0]

    start = monitoring["start_time"]
    since = "the start"
    if monitoring["clock_known"]:
        since = f"{cell(pl.Series([start]).dt.convert_time_zone(zone)[0])} ({zone})"
    blocks.append(
        Plot(
            "asymmetry",
            "Above zero the left arm moves less vigorously, and below zero the right. The shortest window "
            "fires where it lies beyond its threshold at a test; longer windows have thresholds of their own. A test "
            "without a threshold had too little data or movement, and the asymmetry there means little.",
            partial(_draw, windows=windows, tests=tests, alarms=alarms, start=start, onset=onset, since=since),
            size_in=(8.0, 4.0),
        )
    )
    if len(alarms):
        columns: dict[str, str | pl.Series] = {
            "Since the start (h)": pl.Series(_hours(alarms["time"], start)),
            "Window (min)": "window_min",
            "Asymmetry": "statistic",
            "Threshold": "threshold",
            "Weaker side": "weaker_side",
            "False": "is_false",
            "Pause (min)": "pause_min",
        }
        local = {"Local time": pl.col("time").dt.convert_time_zone(zone)} if monitoring["clock_known"] else {}
        blocks.append(Listing("The alarms.", alarms.select(**local, **columns)))
    return [Chapter("Stroke alarm", blocks)]


def _verdict(summary: pl.DataFrame) -> list[Block]:
    columns = {
        "Role": "role",
        "Monitored (h)": "monitored_h",
        "Off the wrist (h)": "off_wrist_h",
        "Share undecided": "undecided_share",
        "Alarms": "alarms",
        "Basis": "basis",
    }
    blocks: list[Block] = [Listing("What the monitor made of this visit.", summary.select(**columns))]
    if summary["outside_training_range"][0]:
        blocks.append(Text("This visit moves far more or far less than any that trained the model.", caution=True))
    return blocks


def _hours(times: pl.Series, start: datetime) -> FloatArray:
    return (times.dt.epoch("us").to_numpy() / 1e6 - start.timestamp()) / 3600


def _broken_at_gaps(hours: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    steps = np.diff(hours)
    gaps = np.flatnonzero(steps > 1.5 * steps.min(initial=np.inf)) + 1
    return np.insert(hours, gaps, np.nan), np.insert(values, gaps, np.nan)


def _draw(
    figure: "Figure",
    windows: pl.DataFrame,
    tests: pl.DataFrame,
    alarms: pl.DataFrame,
    start: datetime,
    onset: datetime | None,
    since: str,
) -> None:
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    signed = pl.when(pl.col("weaker_side") == "right").then(-pl.col("statistic")).otherwise("statistic").alias("signed")
    lengths = sorted(set(windows["window_min"]))
    for length, colour in {lengths[-1]: BLUE, lengths[0]: SKY}.items():
        rows = windows.filter(window_min=length).with_columns(signed).sort("end_time")
        hours = _hours(rows["end_time"], start)
        line = _broken_at_gaps(hours, rows["signed"].to_numpy())
        above.plot(*line, color=colour, linewidth=1, label=f"{length}-min window", zorder=2 + (colour == BLUE))
        if length == lengths[0]:
            below.plot(*_broken_at_gaps(hours, 100 * rows["moving_share"].to_numpy()), color=GREY, linewidth=1)
    if len(tests):
        hours, limits = _hours(tests["time"], start), tests["first_threshold"].to_numpy()
        above.plot(
            [*hours, *hours], [*limits, *-limits], "_", color=GREY, markersize=4, label="shortest window's threshold"
        )
    if len(alarms):
        hours = _hours(alarms["time"], start)
        pauses = list(zip(hours, alarms["pause_min"].to_numpy() / 60, strict=True))
        above.broken_barh(pauses, (-1.05, 2.1), color=RED, alpha=0.07, linewidth=0, label="pause")
        above.plot(hours, alarms.select(signed)["signed"].to_numpy(), "o", color=RED, label="alarm", zorder=4)
    if onset is not None:
        above.axvline((onset - start).total_seconds() / 3600, color=PURPLE, linestyle="--", label="onset")
    above.axhline(0, color="black", linewidth=0.5)
    above.set(ylabel="Asymmetry (left weaker +, right −)", ylim=(-1.05, 1.05))
    below.set(
        xlabel=f"Time since {since} (h)", ylabel="Moving (%)", xlim=(0, 1.01 * _hours(windows["end_time"], start).max())
    )
    below.set_ylim(bottom=0)
    figure.legend(loc="outside lower center", ncols=6)
