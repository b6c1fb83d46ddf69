"""A visit's actogram, nights and days."""

from collections.abc import Iterator

import polars as pl

from wearable_assets.methods.actigraphy.cohort import NIGHT_FAULTS
from wearable_assets.methods.actigraphy.tables import (
    ACTIGRAPHY_DAYS,
    ACTIGRAPHY_EPOCHS,
    ACTIGRAPHY_SUMMARY,
    SLEEP_NIGHTS,
    SUSTAINED_INACTIVITY_BOUTS,
)
from wearable_assets.reports.blocks import ORANGE, SKY, WRIST_COLOURS, Block, Chapter, Listing, Text
from wearable_assets.reports.charts import Line, Stretches, Track
from wearable_assets.reports.results import Results
from wearable_assets.study.visit import VisitKey

_GUIDES = {"diary": "diary", "hdcza": "arm angle", "other_nights": "other nights", "least_active": "least active hours"}


def tracks(results: Results, key: VisitKey) -> Iterator[Track]:
    by_minute = results.scan_visit(ACTIGRAPHY_EPOCHS, key).group_by("wrist", pl.col("time").dt.truncate("1m"))
    minutes = by_minute.agg(pl.col("enmo_mg").fill_nan(None).mean()).collect(engine="streaming")
    nights, bouts = results.of_visit(SLEEP_NIGHTS, key), results.of_visit(SUSTAINED_INACTIVITY_BOUTS, key)
    for wrist, colour in WRIST_COLOURS.items():
        if (own := minutes.filter(wrist=wrist)).is_empty():
            continue
        slept, rests = nights.filter(wrist=wrist).drop_nulls("onset"), bouts.filter(wrist=wrist, in_sleep_period=False)
        valid, doubted = slept.filter("valid"), slept.filter(~pl.col("valid"))
        layers: list[Line | Stretches] = [
            Line("ENMO", own["time"], own["enmo_mg"], colour),
            Stretches("Sleep period", valid["onset"], valid["wake"], SKY),
            Stretches("Night that is not valid", doubted["onset"], doubted["wake"], ORANGE, "/"),
            Stretches("Sustained inactivity", rests["start_time"], rests["end_time"], "#99D8C7", "."),
        ]
        caption = "The acceleration beyond gravity in each minute, with the nights and the other long rests."
        yield Track(f"Activity and sleep, {wrist} wrist (mg)", caption, layers, by_day=True)


def visit_chapters(results: Results, key: VisitKey) -> list[Chapter]:
    if results.of_visit(ACTIGRAPHY_SUMMARY, key).is_empty():
        return []
    zone, nights, days = (
        results.timezone(key),
        results.of_visit(SLEEP_NIGHTS, key),
        results.of_visit(ACTIGRAPHY_DAYS, key),
    )
    blocks: list[Block] = []
    for summary in results.of_visit(ACTIGRAPHY_SUMMARY, key).iter_rows(named=True):
        if summary["wrist"]:
            counts = f"Valid days: {summary['valid_days']}. Valid nights: {summary['valid_nights']}."
            blocks.append(Text(f"The visit's features come from the {summary['wrist']} wrist. {counts}"))
        if summary["is_affected_wrist"]:
            blocks.append(Text("This wrist is affected. A paretic arm can look asleep and inactive.", caution=True))
        if summary["reason"]:
            blocks.append(Text(summary["reason"], caution=True))
    if len(nights):
        blocks.append(Listing("Nights, each under the date of the evening before its sleep.", _nights(nights, zone)))
    if len(days):
        blocks.append(Listing("Days. Activity is counted outside sleep, after imputation.", _days(days)))
    return [Chapter("Sleep, activity and temperature", blocks)]


def _nights(nights: pl.DataFrame, zone: str) -> pl.DataFrame:
    return nights.sort("wrist", "night").select(
        pl.col("wrist").alias("Wrist"),
        pl.col("night").dt.strftime("%a %Y-%m-%d").alias("Night"),
        pl.col("onset").dt.convert_time_zone(zone).dt.strftime("%H:%M").alias("Onset"),
        pl.col("wake").dt.convert_time_zone(zone).dt.strftime("%H:%M").alias("Wake"),
        pl.col("sleep_h").alias("Asleep (h)"),
        pl.col("other_sleep_h").alias("Other sleep (h)"),
        pl.col("sleep_efficiency").alias("Efficiency"),
        pl.col("sleep_temperature_c").alias("Temperature (°C)"),
        pl.col("guider").replace_strict(_GUIDES).alias("Guide"),
        pl.col("reason").replace_strict(NIGHT_FAULTS, default="valid").alias("Verdict"),
    )


def _days(days: pl.DataFrame) -> pl.DataFrame:
    return days.sort("wrist", "local_date").select(
        pl.col("wrist").alias("Wrist"),
        pl.col("local_date").dt.strftime("%a %Y-%m-%d").alias("Day"),
        pl.col("wear_h").alias("Wear (h)"),
        pl.col("imputed_h").alias("Imputed (h)"),
        pl.col("valid").alias("Valid"),
        pl.col("enmo_mg").alias("ENMO (mg)"),
        *(
            pl.col(f"{level}_min").round().cast(pl.Int64).alias(f"{label} (min)")
            for level, label in (("inactive", "Inactive"), ("light", "Light"), ("mvpa", "MVPA"))
        ),
    )
