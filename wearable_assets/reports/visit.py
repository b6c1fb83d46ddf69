"""One visit's page: its status, both wrists and every method on one time axis, and then the numbers."""

from collections.abc import Iterator
from datetime import timedelta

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
from wearable_assets.reports.blocks import (
    GREY,
    PURPLE,
    RED,
    WRIST_COLOURS,
    Block,
    Chapter,
    Facts,
    Link,
    Links,
    Listing,
    Text,
)
from wearable_assets.reports.charts import Hatch, Line, Stretches, Timeline, Track
from wearable_assets.reports.decisions import decisions
from wearable_assets.reports.method import contributed
from wearable_assets.reports.results import Results
from wearable_assets.reports.subjects import subject_facts
from wearable_assets.study.order import in_visit_order
from wearable_assets.study.visit import VisitKey


def chapters(results: Results, key: VisitKey, *, in_study: bool = True) -> list[Chapter]:
    about: list[Block] = []
    if in_study:
        visits = in_visit_order(results.of_subject("visits", key.subject_id))["visit_id"]
        links = [Link(visit_id, (key.subject_id, visit_id)) for visit_id in visits]
        about.append(Links("Subject and visits:", [Link(key.subject_id, (key.subject_id,)), *links]))
    statuses, decided = results.of_visit("visit_status", key).to_dicts(), decisions(results, *key)
    facts = subject_facts(results, key.subject_id)
    if not statuses:
        return [Chapter("", [*about, Facts(facts), Text("This visit has no recording."), *decided])]
    [status] = statuses
    about.append(Text(f"Status: {status['status']}. {status['message'] or ''}", caution=status["status"] != "ok"))
    if not status["has_results"]:
        return [Chapter("", [*about, Facts(facts), *decided])]
    wear = results.of_visit(WEAR_SUMMARY, key)
    if not wear["valid"].all():
        about.append(Text("Too little wear: this visit falls short of the rule in [wear].", caution=True))
    shown = {"Affected side": facts.get("Affected side"), "Wear (h)": wear["wear_h"].min(), **_headlines(results, key)}
    checks = results.of_visit("quality_checks", key).select(Check="check_name", Passed="passed", Found="message")
    return [
        Chapter("", [*about, Facts(shown), *decided]),
        Chapter("The signal", [_timeline(results, key)]),
        *contributed(results, "visit_chapters", key),
        Chapter("Wear", [*_wear(results, key), _periods(results, key)], folded=True),
        Chapter(
            "Files, calibration and checks",
            [_files(results, key), _calibration(results, key), Listing("Data-quality checks.", checks)],
            folded=True,
        ),
    ]


def _headlines(results: Results, key: VisitKey) -> dict[str, object]:
    """The main results of which the visit has just one. The others are in the methods' chapters."""
    found = {}
    for method in results.methods:
        for table, column, label in method.visit_headline:
            if len(rows := results.of_visit(table, key)) == 1:
                found[f"{label} ({method.title.lower()})" if label in found else label] = rows[column][0]
    return found


def _timeline(results: Results, key: VisitKey) -> Timeline | Text:
    minutes, periods = results.of_visit(SIGNAL_MINUTES, key), results.of_visit(WEAR_PERIODS, key)
    if minutes.is_empty():
        return Text("No sample is left to show: the study excludes all of this time.")
    tracks, temperatures = list[Track](), list[Line]()
    limits = (0, minutes.select(1.05 * pl.col("movement_mg").fill_nan(0).fill_null(0).max().clip(10)).item())
    for wrist, colour in WRIST_COLOURS.items():
        if len(own := minutes.filter(wrist=wrist)):
            layers: list[Line | Stretches] = [
                Line("Movement", own["time"], own["movement_mg"], colour),
                *_unusable(periods, wrist),
            ]
            caption = "" if tracks else "The spread of the acceleration in each minute. A break is a gap in the data."
            tracks.append(Track(f"{wrist.capitalize()} wrist (mg)", caption, layers, limits, samples_of=wrist))
            if len(warm := own.drop_nulls("temperature_c")):
                name, dashed = wrist.capitalize(), wrist == "right"
                temperatures.append(Line(name, warm["time"], warm["temperature_c"], colour, decimals=1, dashed=dashed))
    tracks += contributed(results, "tracks", key)
    if temperatures:
        low, high = minutes.select(pl.col("temperature_c").min(), high=pl.col("temperature_c").max()).row(0)
        tracks.append(Track("Temperature (°C)", "A watch that is taken off cools.", temperatures, (low - 1, high + 1)))
    recordings = results.of_visit(RECORDINGS, key)
    start, end = recordings.select(pl.col("start_time").min(), pl.col("end_time").max()).row(0)
    zone = results.timezone(key) if recordings["clock_known"].all() else None
    return Timeline(key, zone, start, end + timedelta(seconds=1), [track for track in tracks if track.drawn])


def _unusable(periods: pl.DataFrame, wrist: str) -> Iterator[Stretches]:
    if periods.is_empty():
        return
    reason, masked = pl.col("reason"), pl.col("masked")
    off = reason.is_in(["off_wrist", "in_transit"])
    kinds: tuple[tuple[str, pl.Expr, str, Hatch], ...] = (
        ("Not worn", masked & off, GREY, ""),
        ("Excluded", reason == "excluded", PURPLE, "x"),
        ("Faulty", masked & ~off & (reason != "excluded"), RED, "."),
        ("In doubt, and kept", ~masked, GREY, "/"),
    )
    for name, chosen, colour, hatch in kinds:
        rows = periods.filter(chosen, wrist=wrist)
        yield Stretches(name, rows["start_time"], rows["end_time"], colour, hatch, rows["evidence"].to_list())


def shown_zone(results: Results, key: VisitKey) -> str:
    """The zone of the times on a visit's page. A recording without a clock counts from 2000-01-01 in UTC."""
    return results.timezone(key) if results.of_visit(RECORDINGS, key)["clock_known"].all() else "UTC"


def _periods(results: Results, key: VisitKey) -> Listing:
    zone, periods = shown_zone(results, key), results.of_visit(WEAR_PERIODS, key)
    listed = periods.sort("wrist", "start_time").select(
        Wrist="wrist",
        Reason=pl.col("reason").str.replace("_", " "),
        Data=pl.when("masked").then(pl.lit("left out")).otherwise(pl.lit("kept")),
        From=pl.col("start_time").dt.convert_time_zone(zone),
        To=pl.col("end_time").dt.convert_time_zone(zone),
        Evidence="evidence",
    )
    return Listing("Time that is not usable, or may not be.", listed)


def _files(results: Results, key: VisitKey) -> Listing:
    zone = results.timezone(key)

    def local(column: str) -> pl.Expr:
        return pl.when("clock_known").then(pl.col(column).dt.convert_time_zone(zone))

    files = results.of_visit(RECORDINGS, key).select(
        "wrist", "source_path", "format", "sample_rate_hz", "samples", local("start_time"), local("end_time")
    )
    files.columns = ["Wrist", "File", "Format", "Rate (Hz)", "Samples", "From", "To"]
    return Listing(f"The recordings. Times are in {zone}; a file without a clock has none.", files)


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
