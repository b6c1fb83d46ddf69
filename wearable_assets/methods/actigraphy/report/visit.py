"""A visit's actogram, nights and days."""

from functools import partial

import polars as pl

from wearable_assets.methods.actigraphy.cohort import NIGHT_FAULTS
from wearable_assets.methods.actigraphy.report.actogram import CAPTION, actogram, draw_actogram
from wearable_assets.methods.actigraphy.tables import (
    ACTIGRAPHY_DAYS,
    ACTIGRAPHY_EPOCHS,
    ACTIGRAPHY_SUMMARY,
    SLEEP_NIGHTS,
    SUSTAINED_INACTIVITY_BOUTS,
)
from wearable_assets.reports.blocks import Block, Chapter, Listing, Plot, Text
from wearable_assets.reports.results import Results
from wearable_assets.samples import WRISTS
from wearable_assets.study.visit import VisitKey

_GUIDES = {"diary": "diary", "hdcza": "arm angle", "other_nights": "other nights", "least_active": "least active hours"}


def visit_chapters(results: Results, key: VisitKey) -> list[Chapter]:
    epochs = results.scan(ACTIGRAPHY_EPOCHS.name).filter(subject_id=key.subject_id, visit_id=key.visit_id)
    present = epochs.select("wrist").unique().collect()["wrist"].to_list()
    if not present:
        return []
    zone = results.timezone(key)
    nights, days, bouts = (
        results.of_visit(table, key) for table in (SLEEP_NIGHTS, ACTIGRAPHY_DAYS, SUSTAINED_INACTIVITY_BOUTS)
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
    for wrist in (wrist for wrist in WRISTS if wrist in present):
        dated = wrist in days["wrist"]
        picture = actogram(
            epochs.filter(wrist=wrist), nights.filter(wrist=wrist), bouts.filter(wrist=wrist), zone if dated else None
        )
        clock = f"Times are local ({zone})." if dated else "The recording has no clock, so no sleep is sought."
        caption = f"The {wrist} wrist. {CAPTION} {clock}"
        height_in = 1.1 + min(0.5 * len(picture.labels), 16)
        blocks.append(Plot(f"actogram-{wrist}", caption, partial(draw_actogram, picture), (8.0, height_in)))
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
