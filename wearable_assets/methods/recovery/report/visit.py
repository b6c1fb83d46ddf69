"""A visit's movements."""

from collections.abc import Iterator

import polars as pl

from wearable_assets.methods.recovery import tables
from wearable_assets.methods.recovery.amounts import MOVEMENT_COUNT, RECORDED_H, USE_INTENSITY
from wearable_assets.methods.recovery.precision import BETWEEN_DAYS
from wearable_assets.preprocess.tables import SIGNAL_MINUTES
from wearable_assets.reports.blocks import WRIST_COLOURS, Block, Chapter, Listing
from wearable_assets.reports.charts import Course, Line, Track
from wearable_assets.reports.findings import Finding, judged
from wearable_assets.reports.results import Results
from wearable_assets.study.visit import VisitKey

STEP_MIN = 5


def tracks(results: Results, key: VisitKey) -> Iterator[Track]:
    by_minute = results.scan_visit(tables.MOVEMENTS, key).group_by("wrist", time=pl.col("start_time").dt.truncate("1m"))
    if (begun := by_minute.len().collect(engine="streaming")).is_empty():
        return
    minutes = results.of_visit(SIGNAL_MINUTES, key).select("wrist", "time")
    counts = minutes.join(begun, on=["wrist", "time"], how="left", maintain_order="left").fill_null(0)
    lines = [
        Line(wrist.capitalize(), own["time"], 60 * own["len"], colour, 60 * STEP_MIN, dashed=wrist == "right")
        for wrist, colour in WRIST_COLOURS.items()
        for own in [counts.filter(wrist=wrist)]
    ]
    yield Track("Movements an hour", f"The linear movements behind the biomarker, over each {STEP_MIN} min.", lines)


def courses(results: Results, subject_id: str) -> Iterator[Course]:
    rows = results.of_subject(tables.BIOMARKER_COURSE, subject_id).sort("visit_number")
    if len(rows):
        kind = "between days" if rows["mdc_kind"][-1] == BETWEEN_DAYS else "within a day, which understates the error"
        caption = f"1 is the best clinical score. The band is the first score ± the MDC {kind}."
        doubted = results.of_subject(tables.BIOMARKER_SCORES, subject_id).drop_nulls("caution")
        doubts = {visit: f"It is not trusted: {why}." for visit, why in doubted.select("visit_id", "caution").rows()}
        yield Course("Biomarker", caption, dict(rows.select("visit_id", "score").rows()), doubts, rows["mdc"][-1])


def findings(results: Results, subject_id: str) -> Iterator[Finding]:
    return filter(None, (judged(course, best=1.0) for course in courses(results, subject_id)))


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
