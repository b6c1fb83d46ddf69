"""Which cohort's figure a page's verdict is about, when several cohorts have one."""

import polars as pl

from wearable_assets.reports.wording import cohort_label


def judged(rows: pl.DataFrame, name: str) -> tuple[str, pl.DataFrame]:
    """A verdict's measure and row, from one figure's rows of `validation_metrics`.

    It is that of the cohort with the most observations. The results themselves play no part in the choice.
    """
    row = rows.sort(pl.col("value").is_null(), -pl.col("n"), "cohort").head(1)
    return f"{name}, {cohort_label(row['cohort'][0])}" if len(row) else name, row
