"""From rows of wrists to a fitted biomarker, and from a biomarker to their scores."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from wearable_assets.methods.recovery.amounts import MOVEMENT_COUNT
from wearable_assets.methods.recovery.biomarker import Biomarker
from wearable_assets.methods.recovery.cohort import SUFFIXES, feature_values, half_columns, numbers
from wearable_assets.methods.recovery.pruning import Examples
from wearable_assets.methods.recovery.scales import Scales
from wearable_assets.methods.recovery.settings import BiomarkerSettings
from wearable_assets.methods.recovery.trust import caution
from wearable_assets.samples import FloatArray


@dataclass(frozen=True)
class Wrists:
    """Some wrists, or days of wrists, and their (halves, rows, names) features. `row` in `rows` is a place in those."""

    rows: pl.DataFrame
    names: Sequence[str]
    values: FloatArray
    settings: BiomarkerSettings

    @classmethod
    def of(cls, rows: pl.DataFrame, table: pl.LazyFrame, names: Sequence[str], settings: BiomarkerSettings) -> "Wrists":
        """Reads these features alone. A half with too few movements has none."""
        values = feature_values(table, rows, names)
        movements = np.array([numbers(rows, MOVEMENT_COUNT + half) for half in SUFFIXES])
        values[~(movements >= settings.min_movements)] = np.nan
        return cls(rows.with_row_index("row"), names, values, settings)

    def examples(self, rows: pl.DataFrame, scales: Scales) -> Examples:
        subject = rows["subject_id"].rank("dense").to_numpy().astype(np.int64)
        return Examples(
            self.values[:, rows["row"].to_numpy()],
            subject,
            2 * subject + (rows["wrist"] == "right").to_numpy(),
            rows["control"].to_numpy(),
            {scale.column: numbers(rows, scale.column) for scale in scales},
            scales,
        )

    def scored(self, biomarker: Biomarker, rows: pl.DataFrame) -> pl.DataFrame:
        """Those of the rows that have the model's features, with their scores and why any is not trusted."""
        values = self.values[:, rows["row"].to_numpy()][..., [self.names.index(name) for name in biomarker.features]]
        return (
            rows.with_columns(
                *half_columns("score", biomarker.score(values)),
                outside_training_range=biomarker.is_far_outside(values[0], self.settings.range_margin_sd),
                missing_features=np.isnan(values[0]).sum(axis=1),
            )
            .drop_nulls("score")
            .with_columns(caution=caution(biomarker, self.settings), target_scale=pl.lit(biomarker.target))
            .with_columns(trusted=pl.col("caution").is_null())
        )
