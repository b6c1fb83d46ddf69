"""One visit's page: its signal and wear, then each method's panels."""

from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from wearable_assets.preprocess.tables import CALIBRATION, OFF_WRIST, RECORDINGS, SIGNAL_MINUTES, SIGNAL_SUMMARY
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
    minutes, off_wrist = results.of_visit(SIGNAL_MINUTES, key), results.of_visit(OFF_WRIST, key)
    zone = results.timezone(key) if results.of_visit(RECORDINGS, key)["clock_known"].all() else None
    wear = (
        results.of_visit(SIGNAL_SUMMARY, key)
        .join(results.of_visit(CALIBRATION, key), on="wrist")
        .sort("wrist")
        .select("wrist", "recorded_h", "gap_h", "off_wrist_h", "applied", "error_before_mg", "error_after_mg")
    )
    wear.columns = [
        "Wrist",
        "Recorded (h)",
        "Gaps (h)",
        "Off the wrist (h)",
        "Calibrated",
        "Error before (mg)",
        "After (mg)",
    ]
    checks = results.of_visit("quality_checks", key).select(Check="check_name", Passed="passed", Found="message")
    caption = (
        "How much each wrist moved in each minute. A break in a line is a gap in the data. Grey marks time in which "
        "the watch was both still and cold, which the movement methods treat as missing."
    )
    panels = minutes["wrist"].n_unique() + int(minutes["temperature_c"].is_not_null().any())
    return Chapter(
        "Signal and wear",
        [
            Plot("signal", caption, lambda figure: _draw(figure, minutes, off_wrist, zone), (8.0, 0.8 + 1.3 * panels)),
            Listing("Wear and calibration. The error is a still watch's distance from 1 g.", wear),
            Listing("Data-quality checks.", checks),
        ],
    )


def _draw(figure: "Figure", minutes: pl.DataFrame, off_wrist: pl.DataFrame, zone: str | None) -> None:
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
        periods = off_wrist.filter(wrist=wrist)
        for start, end in zip(position(periods["start_time"]), position(periods["end_time"]), strict=True):
            axes.axvspan(start, end, color=GREY, alpha=0.3, linewidth=0)
        if has_temperature:
            panels[-1].plot(position(rows["time"]), rows["temperature_c"], color=WRIST_COLOURS[wrist], linewidth=0.9)
            panels[-1].set_ylabel("Temperature\n(°C)")
    panels[-1].set_xlabel(f"Time ({zone})" if zone else "Time since the first sample (h)")
    if zone:
        locator = dates.AutoDateLocator(tz=ZoneInfo(zone))
        panels[-1].xaxis.set(
            major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, tz=ZoneInfo(zone))
        )
