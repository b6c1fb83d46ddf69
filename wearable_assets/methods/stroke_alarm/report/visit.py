"""The stroke alarm's panel on the page of a visit."""

from collections.abc import Iterator
from functools import lru_cache

import polars as pl

from wearable_assets.methods.stroke_alarm import tables
from wearable_assets.methods.stroke_alarm.roles import MONITORED, ONSET
from wearable_assets.methods.stroke_alarm.settings import StrokeAlarmSettings
from wearable_assets.reports.blocks import BLUE, PURPLE, RED, SKY, Block, Chapter, Listing, Text
from wearable_assets.reports.charts import Dots, Line, Stretches, Track
from wearable_assets.reports.findings import ALARMED, Finding
from wearable_assets.reports.results import Results
from wearable_assets.reports.wording import counted
from wearable_assets.stages.model import Model
from wearable_assets.study.visit import VisitKey

_SIGN = pl.when(weaker_side="right").then(-1).otherwise(1)


@lru_cache(1)
def _headline_per_day(model: str) -> float:
    return float(Model.from_json(model).parameters["false_alarms_per_day"])


def tracks(results: Results, key: VisitKey) -> Iterator[Track]:
    windows = results.scan_visit(tables.ASYMMETRY_WINDOWS, key)
    if (shortest := windows.select(pl.col("window_min").min()).collect(engine="streaming").item()) is None:
        return
    name, step_s = f"{shortest}-min window", 60 * results.settings(StrokeAlarmSettings).window_step_min
    signed = windows.filter(window_min=shortest).select("end_time", value=_SIGN * pl.col("statistic")).collect()
    layers: list[Line | Dots | Stretches] = [Line(name, signed["end_time"], signed["value"], SKY, step_s, 2)]
    if len(tests := results.of_visit(tables.TESTS, key)):
        headline = _headline_per_day(results.read(tables.MODEL)["content"][0])
        tests = tests.filter(operating_point=headline).drop_nulls("threshold")
        tests = tests.with_columns(pl.col("statistic", "threshold") * _SIGN)
        alarms = tests.drop_nulls("pause_min")
        paused_until = alarms.select(pl.col("time") + pl.duration(minutes="pause_min")).to_series()
        layers += [
            Stretches("Pause", alarms["time"], paused_until, "#BBBBBB"),
            Dots("Threshold", tests["time"], tests["threshold"], "#222222", "dash"),
            Dots("Test", tests["time"], tests["statistic"], BLUE, "ring"),
            Dots("Alarm", alarms["time"], alarms["statistic"], RED),
        ]
        if results.of_visit(tables.SUMMARY, key)["role"][0] == ONSET:
            layers.append(Dots("Onset", results.of_visit("visits", key)["onset"], pl.Series([0]), PURPLE, "diamond"))
    caption = (
        "Above zero the left arm is the weaker, and below zero the right. A test shows the shortest window that is "
        "beyond its threshold or, if none is, the shortest that has enough movement."
    )
    yield Track("Asymmetry", caption, layers, (-1.08, 1.08))


def findings(results: Results, subject_id: str) -> Iterator[Finding]:
    """Only in someone whose state is not known is an alarm news."""
    visits = results.of_subject(tables.SUMMARY, subject_id).filter(pl.col("alarms") > 0, role=MONITORED)
    for row in visits.iter_rows(named=True):
        side = f", mostly for the {row['weaker_side']} arm" if row["weaker_side"] else ""
        yield Finding(ALARMED, f"{row['visit_id']} has {counted(row['alarms'], 'stroke alarm')}{side}.")


def visit_chapters(results: Results, key: VisitKey) -> list[Chapter]:
    if results.scan_visit(tables.ASYMMETRY_WINDOWS, key).head(1).collect().is_empty():
        return []
    summary, alarms = results.of_visit(tables.SUMMARY, key), results.of_visit(tables.ALARMS, key)
    if summary.is_empty():
        return [Chapter("Stroke alarm", [Text("No model has judged this visit, so it has no thresholds or alarms.")])]
    zone = results.timezone(key) if results.of_visit(tables.MONITORING, key)["clock_known"][0] else "UTC"
    columns: dict[str, str | pl.Expr] = {
        "Time": pl.col("time").dt.convert_time_zone(zone),
        "Window (min)": "window_min",
        "Asymmetry": "statistic",
        "Threshold": "threshold",
        "Weaker side": "weaker_side",
        "False": "is_false",
        "Pause (min)": "pause_min",
    }
    listed = Listing("The alarms. Each time leads to the signal before it.", alarms.select(**columns))
    return [Chapter("Stroke alarm", [*_verdict(summary), listed])]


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
