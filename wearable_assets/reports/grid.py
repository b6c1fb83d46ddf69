"""The picture of the whole study: subjects against visits, by status and wear."""

import polars as pl

from wearable_assets.preprocess.tables import SIGNAL_SUMMARY, WEAR_SUMMARY
from wearable_assets.reports.blocks import Grid, GridCell, Grids
from wearable_assets.reports.results import Results
from wearable_assets.reports.wording import cell
from wearable_assets.study.order import in_visit_order, natural_key

IDS = ["subject_id", "visit_id"]
MOST_COLUMNS = 12
STATES = {
    "failed": ("✕", "failed"),
    "missing": ("?", "missing"),
    "warning": ("!", "warning"),
    "short": ("<", "too little wear"),
    "ok": ("✓", "ok"),
    "excluded": ("–", "excluded"),
    "unrecorded": ("·", "not recorded"),
}


def visit_state(status: pl.Expr, wear_is_valid: pl.Expr) -> pl.Expr:
    """A key of STATES: the visit's status, unless it is ok with too little wear, or has no recording."""
    return pl.when((status == "ok") & ~wear_is_valid).then(pl.lit("short")).otherwise(status.fill_null("unrecorded"))


def visit_states(results: Results) -> pl.DataFrame:
    """Every visit, recorded or not, each subject's in order, with its `state`, its wear and its cohort."""
    hours = pl.col("wear_h")
    share = (hours / (pl.col("recorded_h") + pl.col("gap_h"))).fill_nan(0)
    worn = results.read(SIGNAL_SUMMARY).group_by(IDS).agg(hours.min(), worn_share=share.min())
    return (
        in_visit_order(results.read("visits").select(*IDS, "week", "start_time"))
        .join(results.read("visit_status"), on=IDS, how="left", maintain_order="left")
        .join(worn, on=IDS, how="left", maintain_order="left")
        .join(
            results.read(WEAR_SUMMARY).group_by(IDS).agg(pl.col("valid").all()),
            on=IDS,
            how="left",
            maintain_order="left",
        )
        .join(
            results.read("subjects").select("subject_id", "cohort"), on="subject_id", how="left", maintain_order="left"
        )
        .with_columns(
            pl.col("cohort").fill_null("not among the subjects"), state=visit_state(pl.col("status"), pl.col("valid"))
        )
    )


def picture(visits: pl.DataFrame) -> Grids:
    """A cohort's columns are its visits' ids. Where those are too many, as with dates, they are numbers in order."""
    grids = []
    for (cohort,), own in sorted(visits.partition_by("cohort", as_dict=True).items()):
        own = own.with_columns(place=pl.int_range(1, pl.len() + 1).over("subject_id"))
        by_id = own["visit_id"].n_unique() <= MOST_COLUMNS
        own = own.with_columns(column=pl.col("visit_id" if by_id else "place").cast(pl.String))
        rows: dict[str, dict[str, GridCell]] = {}
        for visit in own.iter_rows(named=True):
            wear = "" if visit["wear_h"] is None else f", worn for {cell(visit['wear_h'])} h"
            label = f"{visit['subject_id']}/{visit['visit_id']}: {STATES[visit['state']][1]}{wear}"
            found = GridCell(visit["visit_id"], visit["state"], label, visit["worn_share"])
            rows.setdefault(visit["subject_id"], {})[visit["column"]] = found
        by_week = by_id and own["week"].is_not_null().all()
        usual = dict(own.group_by("column").agg(pl.col("week" if by_week else "place").median()).rows())
        columns = sorted(usual, key=lambda column: (usual[column], natural_key(column)))
        grids.append(Grid(str(cohort), columns, {subject: rows[subject] for subject in sorted(rows, key=natural_key)}))
    present = set(visits["state"])
    return Grids(grids, {state: shown for state, shown in STATES.items() if state in present})
