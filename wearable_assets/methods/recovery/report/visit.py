"""A visit's movements."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from wearable_assets.methods.recovery import tables
from wearable_assets.methods.recovery.amounts import MOVEMENT_COUNT, RECORDED_H, USE_INTENSITY
from wearable_assets.reports.blocks import WRIST_COLOURS, Block, Chapter, Listing, Plot
from wearable_assets.reports.results import Results
from wearable_assets.samples import US_PER_S
from wearable_assets.study.visit import VisitKey

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BIN_WIDTHS_MIN = (0.25, 1, 5, 15, 60, 360)
MOST_BINS = 100
VELOCITY_BINS_PER_DECADE = 10


def visit_chapters(results: Results, key: VisitKey) -> list[Chapter]:
    amounts = results.of_visit(tables.SEGMENT_FEATURES, key).filter(half="all")
    if amounts.is_empty():
        return []
    count, hours, intensity = (
        pl.col("value").filter(pl.col("feature") == name).first()
        for name in (MOVEMENT_COUNT, RECORDED_H, USE_INTENSITY)
    )
    wrists = amounts.group_by(Wrist="wrist").agg(
        hours.alias("Hours"),
        count.cast(pl.Int64).alias("Movements"),
        (count / hours).alias("An hour"),
        intensity.alias("Use intensity (g·s an hour)"),
    )
    blocks: list[Block] = [Listing("Linear movements of each wrist.", wrists.sort("Wrist"))]
    movements = results.of_visit(tables.MOVEMENTS, key)
    if len(movements):
        velocities = (
            results.scan(tables.SEGMENTS.name)
            .filter(subject_id=key.subject_id, visit_id=key.visit_id, direction="primary")
            .group_by("wrist", bin=(pl.col("peak_velocity_m_s").log10() * VELOCITY_BINS_PER_DECADE).floor())
            .len()
            .collect()
        )
        caption = (
            "Left: how often each wrist made a linear movement; a gap in the recording shows as none. Right: how fast "
            "the segments along the main direction were. A weak arm moves less often, and its curve lies to the left."
        )
        blocks.append(Plot("movements", caption, partial(_draw, movements, velocities), (9.0, 3.0)))
    scores = results.of_visit(tables.BIOMARKER_SCORES, key)
    if len(scores):
        courses = results.of_visit(tables.BIOMARKER_COURSE, key).select("visit_id", "change", "exceeds_mdc")
        listed = scores.join(courses, on="visit_id", how="left").sort("wrist")
        headings = {
            "wrist": "Wrist",
            "score": "Biomarker",
            "score_odd": "Odd windows",
            "score_even": "Even windows",
            "basis": "Basis",
            "caution": "Not trusted, because",
            "change": "Change from the first visit",
            "exceeds_mdc": "Exceeds measurement error",
        }
        caption = "The recovery biomarker, from 0 at the worst clinical score to 1 at the best."
        blocks.append(Listing(caption, listed.select(*headings).rename(headings)))
    days = results.of_visit(tables.BIOMARKER_DAYS, key)
    if days["local_date"].n_unique() > 1:
        columns = {"Day": "local_date", "Wrist": "wrist", "Arm": "arm", "Biomarker": "score", "Worn (h)": "wear_h"}
        blocks.append(Listing("The biomarker of each day and wrist.", days.select(**columns, Note="caution")))
    return [Chapter("Movements", blocks)]


def _draw(movements: pl.DataFrame, velocities: pl.DataFrame, figure: "Figure") -> None:
    over_time, speeds = figure.subplots(1, 2, width_ratios=(2, 1))
    time_us = movements["start_time"].dt.epoch("us").to_numpy()
    minutes = (time_us - time_us.min()) / (60 * US_PER_S)
    width = next((w for w in BIN_WIDTHS_MIN if minutes.max() <= w * MOST_BINS), minutes.max() / MOST_BINS)
    edges = width * np.arange(minutes.max() // width + 2)
    unit, unit_min = ("minutes", 1) if minutes.max() < 180 else ("hours", 60)
    for wrist, colour in WRIST_COLOURS.items():
        own = (movements["wrist"] == wrist).to_numpy()
        if own.any():
            per_h = np.histogram(minutes[own], edges)[0] * 60 / width
            over_time.stairs(per_h, edges / unit_min, color=colour, label=wrist)
        bins = velocities.filter(wrist=wrist).sort("bin")
        if len(bins):
            centres = 10 ** ((bins["bin"].to_numpy() + 0.5) / VELOCITY_BINS_PER_DECADE)
            speeds.plot(centres, 100 * bins["len"] / bins["len"].sum(), color=colour)
    over_time.set(xlabel=f"Time since the first movement ({unit})", ylabel="Movements an hour")
    speeds.set(xlabel="Peak velocity (m/s)", ylabel="Segments (%)", xscale="log")
    figure.legend(loc="outside upper left", ncols=2)
