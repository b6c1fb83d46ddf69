"""The arm score's panel on the page of a visit."""

from datetime import timedelta
from functools import partial
from zoneinfo import ZoneInfo

import polars as pl

from wearable_assets.methods.arm_score import tables
from wearable_assets.methods.arm_score.report import figures
from wearable_assets.methods.arm_score.report.course import MART, course_listing
from wearable_assets.methods.arm_score.settings import ArmScoreSettings
from wearable_assets.methods.arm_score.thresholds import Thresholds
from wearable_assets.preprocess.tables import RECORDINGS
from wearable_assets.reports.blocks import Block, Chapter, Listing, Plot, Text
from wearable_assets.reports.results import Results
from wearable_assets.reports.wording import cell
from wearable_assets.study.visit import VisitKey

_NEAR = timedelta(hours=26)


def visit_chapters(results: Results, key: VisitKey) -> list[Chapter]:
    index = results.of_visit(tables.ARM_INDEX, key).sort("start_time")
    if index.is_empty():
        return []
    windows, matches = results.of_visit(tables.WINDOWS, key), results.of_visit(tables.MATCHES, key)
    zone, blocks = results.timezone(key), list[Block]()
    if windows.is_empty():
        blocks.append(Text("No window has enough movement and data for an index."))
    else:
        blocks += _verdict(results, key)
        settings, start = results.settings(ArmScoreSettings), index["start_time"][0]
        clock_known = results.of_visit(RECORDINGS, key)["clock_known"].all()
        # A score with a mistyped date would squeeze the recording into a line. The table below has them all.
        near = matches.filter(pl.col("time").is_between(start - _NEAR, index["end_time"][-1] + _NEAR))
        blocks.append(
            Plot(
                "arm-index",
                "Above, the indices of each window, at its start. The xy index scores 1 on white, 2 on light grey and "
                "3 on dark grey; a break is too little movement or data. Below, the estimates beside the clinician's "
                "scores, with the SVM's set a little lower to stay visible.",
                partial(
                    figures.visit,
                    index=index,
                    course=figures.Course(str(key), "", start, windows, near),
                    published=Thresholds(settings.t1_deg, settings.t2_deg),
                    since=f"{cell(start.astimezone(ZoneInfo(zone)))} ({zone})" if clock_known else "the start",
                ),
                size_in=(8.0, 4.4),
            )
        )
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
