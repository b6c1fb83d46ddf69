"""The arm score's panel on the page of a visit."""

from collections.abc import Iterator

import polars as pl

from wearable_assets.methods.arm_score import tables
from wearable_assets.methods.arm_score.report.course import MART, course_listing
from wearable_assets.reports.blocks import BLUE, RED, Block, Chapter, Listing, Text
from wearable_assets.reports.charts import Dots, Track
from wearable_assets.reports.findings import IMPROVING, NOT_IMPROVING, WORSE, Finding
from wearable_assets.reports.results import Results
from wearable_assets.reports.wording import cell
from wearable_assets.study.visit import VisitKey

_STATES = {"worsened": WORSE, "not_improved": NOT_IMPROVING, "improved": IMPROVING}


def tracks(results: Results, key: VisitKey) -> Iterator[Track]:
    windows, matches = results.of_visit(tables.WINDOWS, key), results.of_visit(tables.MATCHES, key)
    if len(windows):
        layers = [
            Dots("Estimate", windows["start_time"], windows["score_published"], BLUE),
            Dots("Clinician", matches["time"], matches["nihss_arm"], RED, "ring"),
        ]
        caption = "By the published thresholds, at the start of each window with enough movement. Higher is weaker."
        yield Track("NIHSS arm score", caption, layers, (-0.3, 4.3))


def findings(results: Results, subject_id: str) -> Iterator[Finding]:
    """Of a patient with one visit. With more, the change between them tells more than any first day."""
    if not results.has(MART) or len(courses := results.of_subject(MART, subject_id)) != 1:
        return
    row = courses.row(0, named=True)
    if state := _STATES.get(row["course"]):
        change = f"{cell(row['first_score'])} to {cell(row['last_score'])} in {cell(row['span_h'])} hours"
        yield Finding(state, f"The estimated arm score went from {change}. Higher is weaker.")


def visit_chapters(results: Results, key: VisitKey) -> list[Chapter]:
    if results.of_visit(tables.ARM_INDEX, key).is_empty():
        return []
    matches, zone = results.of_visit(tables.MATCHES, key), results.timezone(key)
    blocks: list[Block] = [Text("No window has enough movement and data for an index.")]
    if len(results.of_visit(tables.WINDOWS, key)):
        blocks = _verdict(results, key)
    if len(matches):
        columns: dict[str, str | pl.Expr] = {
            "Local time": pl.col("time").dt.convert_time_zone(zone),
            "Clinician": "nihss_arm",
            "Published thresholds": "score_published",
            "Fitted thresholds": "score_fitted",
            "SVM": "score_svm",
            "No window because": "unmatched_reason",
        }
        blocks.append(Listing("The clinician's scores beside the estimates.", matches.select(**columns)))
    return [Chapter("Arm score", blocks)]


def _verdict(results: Results, key: VisitKey) -> list[Block]:
    summary, course = results.of_visit(tables.SUMMARY, key), results.of_visit(MART, key)
    columns = {
        "Weaker arm": "estimated_side",
        "Mean xy index (°)": "mean_s_xy_deg",
        "Score": "score_published",
        "Windows": "windows",
        "Basis of the model": "basis",
    }
    caption = "The whole visit, by the published thresholds. Arms that move alike score 1, not 0."
    blocks: list[Block] = [Listing(caption, summary.select(**columns))]
    if len(course):
        blocks.append(course_listing("The first day, from its first windows to its last.", course, with_ids=False))
    if summary["outside_training_range"].any():
        blocks.append(Text("This visit's indices lie far from all that trained the model.", caution=True))
    return blocks
