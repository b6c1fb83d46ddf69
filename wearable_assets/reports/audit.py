"""The page of the audit trail: what is decided now, and every change from one release to the next."""

import polars as pl

from wearable_assets.reports.blocks import Block, Chapter, Listing, Text
from wearable_assets.reports.decisions import decisions
from wearable_assets.reports.results import Results
from wearable_assets.trial.design import trial_of

WITHHELD = "withheld while blinded"


def _shortened(value: str) -> pl.Expr:
    return pl.when(kind="file").then(pl.col(value).str.head(12)).otherwise(value)


def chapters(results: Results) -> list[Chapter]:
    assert results.study is not None
    trail, trial = results.read("audit_trail"), trial_of(results.study)
    if trial is None or trial.blinded:
        # That an arm was changed must show. From what, to what and why must not.
        tells = pl.col("name").str.contains("treatment_arm|reference_arm")
        trail = trail.with_columns(
            pl.when(tells & pl.col(name).is_not_null()).then(pl.lit(WITHHELD)).otherwise(name).alias(name)
            for name in ("value_before", "value_after", "reason")
        )
    listed = trail.sort("released_at", descending=True, maintain_order=True).select(
        pl.col("released_at").dt.convert_time_zone(results.study.timezone).dt.replace_time_zone(None).alias("When"),
        Kind=pl.col("kind").str.replace_all("_", " "),
        Subject="subject_id",
        Visit="visit_id",
        What="name",
        Before=_shortened("value_before"),
        After=_shortened("value_after"),
        Reason="reason",
        By=pl.coalesce("entered_by", "refreshed_by"),
    )
    altered, added = listed.drop_nulls("Before"), listed.filter(pl.col("Before").is_null())
    when = f"Newest first, in {results.study.timezone}. Where a row names nobody, By is who ran the refresh."
    changes: Block = Listing(when, altered.select(c for c in altered if c.null_count() < len(altered)), ["Kind"])
    additions = Listing(when, added.select(c for c in added if c.null_count() < len(added)), ["Kind"])
    return [
        Chapter("Changed or removed", [changes if len(altered) else Text("Nothing has been changed or removed.")]),
        Chapter("Exclusions and corrections in force", decisions(results) or [Text("There are none.")]),
        Chapter("Added", [additions], folded=True),
    ]
