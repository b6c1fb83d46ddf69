"""What the study's team decided of a subject's data: exclusions and corrections, with who entered them and why."""

import polars as pl

from wearable_assets.reports.blocks import Block, Listing
from wearable_assets.reports.results import Results
from wearable_assets.study.visit import VisitKey

_SIGNED = {"Reason": "reason", "Entered by": "entered_by", "Entered on": "entered_on"}


def decisions(results: Results, subject_id: str | None = None, visit_id: str | None = None) -> list[Block]:
    """Of the whole study, of one subject or of one visit."""
    zone = results.study.timezone if results.study else "UTC"
    if subject_id and visit_id:
        zone = results.timezone(VisitKey(subject_id, visit_id))
    found: list[Block] = []
    kinds: tuple[tuple[str, str, dict[str, str | pl.Expr]], ...] = (
        (
            "corrections_in_force",
            "Corrections. The signal and every result have them applied; the device's files are as they were.",
            {"Correction": pl.col("correction").str.replace("_", " "), "Seconds": "seconds"},
        ),
        (
            "exclusions_in_force",
            f"Exclusions. Times are in {zone}, and one that is left open runs to that end of the recording.",
            {
                "Excludes": pl.col("kind").replace({"withdrawal": "all from then on"}),
                "From": pl.col("start_time").dt.convert_time_zone(zone),
                "To": pl.col("end_time").dt.convert_time_zone(zone),
            },
        ),
    )
    for table, caption, columns in kinds:
        if not results.has(table):  # a visit that is in no study has neither
            continue
        rows = results.of_subject(table, subject_id) if subject_id else results.read(table)
        if visit_id and len(rows):
            rows = rows.filter(pl.col("visit_id").fill_null(visit_id) == visit_id)
        if len(rows):
            ids: dict[str, str | pl.Expr] = {"Subject": "subject_id", "Visit": pl.col("visit_id").fill_null("all")}
            listed = rows.select(**ids, Wrist=pl.col("wrist").fill_null("both"), **columns, **_SIGNED)
            found.append(Listing(caption, listed.select(c for c in listed if c.null_count() < len(listed))))
    return found
