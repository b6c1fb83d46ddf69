"""One visit's page: its signal and wear, then each method's panels."""

from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from wearable_assets.preprocess.tables import (
    CALIBRATION,
    RECORDINGS,
    SIGNAL_MINUTES,
    SIGNAL_SUMMARY,
    WEAR_DAYS,
    WEAR_PERIODS,
    WEAR_SUMMARY,
)
from wearable_assets.reports.blocks import GREY, WRIST_COLOURS, Block, Chapter, Listing, Plot, Text
from wearable_assets.reports.method import visit_chapters
from wearable_assets.reports.results import Results
from wearable_assets.study.visit import VisitKey

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def chapters(results: Results, key: VisitKey) -> list[Chapter]:
    status = results.of_visit("visit_status", key).row(0, named=True)
    subject = results.read("subjects").filter(subject_id=key.subject_id)
    about: list[Block] = [
        Text(f"Status: {status['status']}. {status['message'] or ''}", caution=status["status"] != "ok"),
        Listing(
            "The subject.",
            subject.select("cohort", "condition", "affected_side", "dominant_side", "age", "sex").rename(
                lambda name: name.replace("_", " ").capitalize()
            ),
        ),
    ]
    if not status["has_results"]:
        return [Chapter("The visit", about)]
    panels = [chapter for method in results.methods for chapter in visit_chapters(method, results, key)]
    return [Chapter("The visit", [*about, _files(results, key)]), _signal(results, key), *panels]


def _files(results: Results, key: VisitKey) -> Listing:
    zone = results.timezone(key)

    def local(column: str) -> pl.Expr:
        return pl.when("clock_known").then(pl.col(column).dt.convert_time_zone(zone))

    files = results.of_visit(RECORDINGS, key).select(
        "wrist", "source_path", "format", "sample_rate_hz", "samples", local("start_time"), local("end_time")
    )
    files.columns = ["Wrist", "File", "Format", "Rate (Hz)", "Samples", "From", "To"]
    return Listing(f"The recordings. Times are in {zone}; a file without a clock has none.", files)


def _signal(results: Results, key: VisitKey) -> Chapter:
    minutes, periods = results.of_visit(SIGNAL_MINUTES, key), results.of_visit(WEAR_PERIODS, key)
    if minutes.is_empty():
        return Chapter("Signal and wear", [Text("No sample is left to show: the study excludes all of this time.")])
    recordings = results.of_visit(RECORDINGS, key)
    zone = results.timezone(key) if recordings["clock_known"].all() else None
    caption = (
        "How much each wrist moved in each minute. A break in a line is a gap in the data. Grey marks time that is "
        "left out, and hatching time that is in doubt and kept."
    )
    panels = minutes["wrist"].n_unique() + int(minutes["temperature_c"].is_not_null().any())
    blocks: list[Block] = [
        Plot("signal", caption, lambda figure: _draw(figure, minutes, periods, zone), (8.0, 0.8 + 1.3 * panels))
    ]
    if len(periods):
        blocks.append(_periods(periods, zone, recordings["start_time"].drop_nulls().sort()[0]))
    checks = results.of_visit("quality_checks", key).select(Check="check_name", Passed="passed", Found="message")
    blocks += [*_wear(results, key), _calibration(results, key), Listing("Data-quality checks.", checks)]
    return Chapter("Signal and wear", blocks)


def _periods(periods: pl.DataFrame, zone: str | None, first_sample: datetime) -> Listing:
    def shown(column: str) -> pl.Expr:
        time = pl.col(column)
        return time.dt.convert_time_zone(zone) if zone else (time - first_sample).dt.total_seconds() / 3600

    listed = periods.sort("wrist", "start_time").select(
        Wrist="wrist",
        From=shown("start_time"),
        To=shown("end_time"),
        Reason=pl.col("reason").str.replace("_", " "),
        Data=pl.when("masked").then(pl.lit("left out")).otherwise(pl.lit("kept")),
        Evidence="evidence",
    )
    times = f"in {zone}" if zone else "hours since the first sample"
    return Listing(f"Time that is not usable, or may not be. Times are {times}.", listed)


def _wear(results: Results, key: VisitKey) -> Iterator[Listing]:
    wear = (
        results.of_visit(WEAR_SUMMARY, key)
        .join(results.of_visit(SIGNAL_SUMMARY, key).drop("wear_h"), on="wrist", how="left")
        .sort("wrist")
        .select("wrist", "recorded_h", "gap_h", "off_wrist_h", "wear_h", "valid_days", "valid")
    )
    wear.columns = ["Wrist", "Recorded (h)", "Gaps (h)", "Off the wrist (h)", "Wear (h)", "Valid days", "Meets [wear]"]
    yield Listing("Wear in the whole visit.", wear)
    days = results.of_visit(WEAR_DAYS, key).sort("wrist", "local_date")
    if days["local_date"].n_unique() > 1:
        by_wrist = days.pivot("wrist", index="local_date", values="wear_h").sort("local_date")
        yield Listing("Hours of wear by day.", by_wrist.rename(lambda name: name.removeprefix("local_").capitalize()))


def _calibration(results: Results, key: VisitKey) -> Listing:
    devices = results.of_visit(CALIBRATION, key).sort("wrist", "start_time")
    devices = devices.select("wrist", "device_serial", "applied", "error_before_mg", "error_after_mg")
    devices.columns = ["Wrist", "Device", "Calibrated", "Error before (mg)", "After (mg)"]
    return Listing("The calibration of each device. The error is a still watch's distance from 1 g.", devices)


def _draw(figure: "Figure", minutes: pl.DataFrame, periods: pl.DataFrame, zone: str | None) -> None:
    from matplotlib import dates

    def position(times: pl.Series) -> np.ndarray:
        return (
            times.to_numpy() if zone else (times.to_numpy() - minutes["time"].to_numpy().min()) / np.timedelta64(1, "h")
        )

    wrists = sorted(minutes["wrist"].unique())
    has_temperature = bool(minutes["temperature_c"].is_not_null().any())
    panels = figure.subplots(len(wrists) + has_temperature, 1, sharex=True, squeeze=False)[:, 0]
    for axes, wrist in zip(panels, wrists, strict=False):
        rows = minutes.filter(wrist=wrist).sort("time").upsample("time", every="1m")
        axes.plot(
            position(rows["time"]),
            rows["movement_mg"],
            color=WRIST_COLOURS[wrist],
            linewidth=0.7,
            marker=".",
            markersize=1.5,
        )
        axes.set(
            ylabel=f"{wrist.capitalize()} wrist\nmovement (mg)",
            ylim=(0, 1.05 * max(np.nanmax(minutes["movement_mg"].to_numpy()), 10)),
        )
        own = periods.filter(wrist=wrist)
        for start, end, masked in zip(
            position(own["start_time"]), position(own["end_time"]), own["masked"], strict=True
        ):
            # The edge keeps a period of seconds visible in a picture of days.
            axes.axvspan(start, end, color=GREY, alpha=0.4, linewidth=0.5, fill=masked, hatch=None if masked else "///")
        if has_temperature:
            panels[-1].plot(position(rows["time"]), rows["temperature_c"], color=WRIST_COLOURS[wrist], linewidth=0.9)
            panels[-1].set_ylabel("Temperature\n(°C)")
    panels[-1].set_xlabel(f"Time ({zone})" if zone else "Time since the first sample (h)")
    if zone:
        locator = dates.AutoDateLocator(tz=ZoneInfo(zone))
        panels[-1].xaxis.set(
            major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, tz=ZoneInfo(zone))
        )
