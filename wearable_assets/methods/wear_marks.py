"""The two columns by which a method's result says how much wear it rests on, and whether [wear] finds that enough."""

import polars as pl

from wearable_assets.stages.table import Column
from wearable_assets.stats.estimate import Estimate, noted

WEAR_VALID = Column("wear_valid", pl.Boolean, "Whether the wear meets the rule in [wear], on each wrist that it uses.")
WEAR_COLUMNS = (
    Column("wear_h", pl.Float64, "The time that the watch was worn, by wear_periods. With two wrists, the lesser."),
    WEAR_VALID,
)

_KEYS = ("subject_id", "visit_id", "wrist", "local_date")


def with_wear(results: pl.DataFrame, wear: pl.LazyFrame) -> pl.DataFrame:
    """The results with `WEAR_COLUMNS`, from `wear_summary` for those of a visit or `wear_days` for those of a day.

    Results with a `wrist` column get that wrist's wear. Any others rest on both wrists, and get that of the worse.
    """
    keys = [key for key in _KEYS if key in results.columns and key in wear.collect_schema()]
    marks = wear.group_by(keys).agg(pl.col("wear_h").min(), wear_valid=pl.col("valid").all()).collect()
    return results.drop("wear_h", "wear_valid", strict=False).join(marks, on=keys, how="left", maintain_order="left")


def noting_wear(estimate: Estimate, rows: pl.DataFrame) -> Estimate:
    """The estimate, with a note if any visit among the rows behind it fails [wear], which marks and never removes."""
    short = rows.filter(~pl.col("wear_valid")).select("subject_id", "visit_id").n_unique()
    if not short:
        return estimate
    visits = rows.select("subject_id", "visit_id").n_unique()
    return noted(estimate, f"{short} of its {visits} visits fail the rule in [wear]")
