"""Each patient's course over the first day, and who has not improved."""

import math
from datetime import timedelta
from functools import partial

import polars as pl

from wearable_assets.methods.arm_score import tables
from wearable_assets.methods.arm_score.report import figures
from wearable_assets.methods.arm_score.tables import IDS
from wearable_assets.reports.blocks import Block, Chapter, Listing, Plot, Text
from wearable_assets.reports.results import Results

MART = "arm_score_course"
MAX_CONCERNING = 10
MAX_DRAWN, PER_FIGURE = 48, 16
_FIRST_DAY = timedelta(hours=26)
_BY_CONCERN = ("worsened", "not_improved", "undetermined", "improved")

EXPLANATION = (
    "The course compares the median estimated score of a visit's first six windows with that of the last six in its "
    "first 26 hours, by the published thresholds; a change is a whole point. Estimates run only from 1 to 3, so a "
    "patient at 1 cannot be seen to improve, nor one at 3 to worsen: read the distance from 45° too, which grows "
    "with weakness. It is meant for a recording that begins soon after the stroke; in a later one, a change is more "
    "likely one of activity. It prompts an examination and replaces none."
)


def course_listing(caption: str, courses: pl.DataFrame, *, with_ids: bool) -> Listing:
    def change(first: str, last: str, decimals: int) -> pl.Expr:
        ends = [
            pl.col(end).cast(pl.Float64).round(decimals).cast(pl.String).str.strip_suffix(".0") for end in (first, last)
        ]
        return pl.coalesce(pl.concat_str(ends, separator=" → "), ends[0])

    columns: dict[str, str | pl.Expr] = {
        **({"Subject": "subject_id", "Visit": "visit_id"} if with_ids else {}),
        "Course": pl.col("course").str.replace("_", " "),
        "Estimated score": change("first_score", "last_score", 1),
        "Distance from 45° (°)": change("first_distance_deg", "last_distance_deg", 0),
        "Over (h)": "span_h",
        "Weaker arm": "estimated_side",
        "Clinician's score": change("clinician_first_score", "clinician_last_score", 0),
        "Clinician's course": pl.col("clinician_course").str.replace("_", " "),
    }
    return Listing(caption, courses.select(**columns))


def concerning(results: Results) -> list[Listing]:
    """The patients to look at first, if there are any."""
    courses = _by_concern(results).filter(pl.col("course").is_in(_BY_CONCERN[:2]))
    caption = "Patients whose estimated score has worsened or not improved in the first day."
    if len(courses) > MAX_CONCERNING:
        caption += f" These are the first {MAX_CONCERNING} of {len(courses)}."
    frame = course_listing(caption, courses.head(MAX_CONCERNING), with_ids=True).frame
    return [Listing(caption, frame.select("Subject", "Visit", "Course", "Estimated score"))] if len(frame) else []


def _by_concern(results: Results) -> pl.DataFrame:
    return results.read(MART).sort(pl.col("course").cast(pl.Enum(_BY_CONCERN)), *IDS)


def course_chapter(results: Results) -> Chapter:
    courses = _by_concern(results)
    if courses.is_empty():
        return Chapter("The first day", [])
    others, improved = courses.filter(pl.col("course") != "improved"), courses.filter(course="improved")
    blocks: list[Block] = [Text(EXPLANATION)]
    for caption, rows in (
        ("Patients who have worsened or not improved, and those with too few windows to tell.", others),
        ("Patients who have improved.", improved),
    ):
        blocks += [course_listing(caption, rows, with_ids=True)] if len(rows) else []
    scored = courses.filter(pl.col("windows") > 0)
    drawn = _courses(results, scored.head(MAX_DRAWN))
    for number, first in enumerate(range(0, len(drawn), PER_FIGURE), 1):
        part = drawn[first : first + PER_FIGURE]
        blocks.append(
            Plot(
                f"courses-{number}",
                "Each patient's first day. Small marks are the estimates of single windows, the SVM's set a little "
                "lower to stay visible; rings are the clinician's scores. Higher is weaker. A window without a mark "
                "had too little movement or data.",
                partial(figures.courses, visits=part),
                size_in=(8.0, 0.7 + 1.5 * math.ceil(len(part) / figures.COURSE_COLUMNS)),
            )
        )
    if len(scored) > MAX_DRAWN:
        blocks.append(Text(f"The first {MAX_DRAWN} of {len(scored)} are drawn. Each visit's page has its own."))
    return Chapter("The first day", blocks)


def _courses(results: Results, courses: pl.DataFrame) -> list[figures.Course]:
    starts = results.scan(tables.ARM_INDEX.name).group_by(IDS).agg(pl.col("start_time").min()).collect()
    windows, matches = results.read(tables.WINDOWS), results.read(tables.MATCHES)
    rows = courses.join(starts, on=IDS, maintain_order="left").select(*IDS, "course", "start_time")
    found = []
    for subject_id, visit_id, course, start in rows.iter_rows():
        key = {"subject_id": subject_id, "visit_id": visit_id}
        found.append(
            figures.Course(
                f"{subject_id}/{visit_id}",
                course.replace("_", " "),
                start,
                windows.filter(pl.col("start_time") < start + _FIRST_DAY, **key),
                matches.filter(pl.col("time").is_between(start - _FIRST_DAY, start + _FIRST_DAY), **key),
            )
        )
    return found
