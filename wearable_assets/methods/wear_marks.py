"""The two columns by which a method's result says how much wear it rests on, and whether [wear] finds that enough."""

import polars as pl

from wearable_assets.stages.table import Column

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
