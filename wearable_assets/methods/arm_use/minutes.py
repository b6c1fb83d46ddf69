"""The use of each arm by the minute, from which SQL gives it by the hour and while awake without reading seconds."""

from collections.abc import Iterator

import polars as pl

from wearable_assets.methods.arm_use import tables
from wearable_assets.methods.arm_use.settings import UseSettings
from wearable_assets.preprocess.tables import RECORDINGS
from wearable_assets.samples import WRISTS
from wearable_assets.stages.inputs import VisitData
from wearable_assets.stages.stage import Output


def use_by_minute(data: VisitData, settings: UseSettings) -> Iterator[Output]:
    if not data.scan(RECORDINGS).drop_nulls("start_time").collect()["clock_known"].all():
        return

    def use_s(wrist: str) -> pl.Expr:
        squares = pl.sum_horizontal(pl.col(f"{wrist}_{axis}_counts").cast(pl.Float64) ** 2 for axis in "xyz")
        return (squares.sqrt() >= settings.moving_counts).sum().alias(f"{wrist}_use_s")

    local = pl.col("time").dt.convert_time_zone(data.visit.timezone)
    minutes = (
        data.scan(tables.ACTIVITY_COUNTS)
        .group_by(pl.col("time").dt.truncate("1m"))
        .agg(*map(use_s, WRISTS), recorded_s=pl.len())
        .with_columns(local_date=local.dt.date(), local_hour=local.dt.hour())
        .sort("time")
    )
    yield tables.WRIST_MINUTES.rows(minutes.collect(engine="streaming"))
