"""What a stage's function is given."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq

from wearable_assets.samples import Wrist
from wearable_assets.stages.model import FeatureRecipe, Model
from wearable_assets.stages.table import Table
from wearable_assets.study.columns import SCORES, Scale
from wearable_assets.study.visit import Visit, VisitKey


@dataclass(frozen=True)
class VisitData:
    """One visit and the tables that a stage declared that it reads, as Parquet files or, in a notebook, as frames."""

    visit: Visit
    sources: Mapping[str, Path | pl.DataFrame]
    _footers: dict[Path, pq.FileMetaData] = field(default_factory=dict, init=False, repr=False, compare=False)

    def scan(self, table: Table) -> pl.LazyFrame:
        source = self.sources[table.name]
        frame = source.lazy() if isinstance(source, pl.DataFrame) else pl.scan_parquet(source, glob=False)
        stored = frame.collect_schema()  # a file that an earlier release wrote lacks the newer columns
        return frame.select(
            name if name in stored else pl.lit(None, dtype).alias(name) for name, dtype in table.schema.items()
        )

    def batches(self, table: Table, wrist: Wrist, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        """One wrist's rows in order, a bounded stretch at a time. Each `Rows` of the table must be of one wrist."""
        source = self.sources[table.name]
        if isinstance(source, pl.DataFrame):
            yield from source.filter(pl.col("wrist") == wrist).select(columns).iter_slices(1 << 16)
            return
        if source not in self._footers:  # that of a long recording takes 30 MB, so both wrists share it
            self._footers[source] = pq.read_metadata(source)
        footer = self._footers[source]
        with pq.ParquetFile(source, metadata=footer, pre_buffer=False, page_checksum_verification=True) as file:
            position = file.schema_arrow.get_field_index("wrist")
            for group in range(file.num_row_groups):
                metadata = file.metadata.row_group(group)
                if metadata.num_rows and metadata.column(position).statistics.min == wrist:
                    yield pl.DataFrame(file.read_row_group(group, columns=list(columns), use_threads=False))


@dataclass(frozen=True)
class CohortData:
    """The study as one method sees it: its cohorts only, without excluded data, sorted by subject and visit.

    subjects, visits, arm_scores: the clinical tables. `visits` has every visit that has a recording, and also the rows
        of visits.csv that have none (`has_recording`).
    skipped: why a per-visit stage of this method gave nothing for a visit.
    frozen: the model that the settings name. It is known to fit the `recipe`.
    recipe: how this study makes the method's features, which a model that it trains records.
    scales: the clinical scales among the columns of `visits`, with those that [scales] declares.
    """

    subjects: pl.DataFrame
    visits: pl.DataFrame
    arm_scores: pl.DataFrame
    sources: Mapping[str, pl.LazyFrame]
    skipped: Mapping[VisitKey, str] = field(default_factory=dict)
    frozen: Model | None = None
    recipe: FeatureRecipe = field(default_factory=FeatureRecipe)
    scales: Mapping[str, Scale] = field(default_factory=lambda: SCORES)

    def scan(self, table: Table) -> pl.LazyFrame:
        """A table of all visits. A per-visit one begins with `subject_id` and `visit_id`."""
        return self.sources[table.name]

    def with_first_skip(self, reason: str) -> str:
        """Why the method has nothing to work on, followed by the cause in one visit if any was skipped."""
        if not self.skipped:
            return reason
        visit, why = min(self.skipped.items())
        return f"{reason} The first that was skipped is {visit}. {why[0].upper()}{why[1:].removesuffix('.')}."
