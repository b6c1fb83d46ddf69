"""The stage that counts each wrist's hours of wear by day, and holds them to the rule in [wear]."""

from collections.abc import Iterator

import polars as pl

from wearable_assets.preprocess.settings import WearSettings
from wearable_assets.preprocess.tables import RECORDINGS, SIGNAL_MINUTES, WEAR_DAYS, WEAR_SUMMARY
from wearable_assets.stages.inputs import VisitData
from wearable_assets.stages.stage import Note, Output


def count_wear(data: VisitData, settings: WearSettings) -> Iterator[Output]:
    """A recording with no clock begins at a midnight, so its days are the 24 hours from its start, and so on."""
    clocks = dict(data.scan(RECORDINGS).group_by("wrist").agg(pl.col("clock_known").all()).collect().iter_rows())
    worn = (
        data.scan(SIGNAL_MINUTES)
        .group_by("wrist", local_date=pl.col("time").dt.convert_time_zone(data.visit.timezone).dt.date())
        .agg(wear_h=(pl.col("worn_s").sum() / 3600).round(6))
        .collect()
    )
    for wrist, clock_known in sorted(clocks.items()):
        days = worn.filter(wrist=wrist).sort("local_date")
        if len(days):
            days = days.upsample("local_date", every="1d")
        wear_h = pl.col("wear_h").fill_null(0)
        days = days.with_columns(wear_h, wrist=pl.lit(wrist), valid=wear_h >= settings.min_hours_per_day)
        if clock_known:
            yield WEAR_DAYS.rows(days)
        total_h, valid_days = days["wear_h"].sum(), int(days["valid"].sum())
        valid = total_h > 0 and valid_days >= settings.min_valid_days
        yield WEAR_SUMMARY.rows([{"wrist": wrist, "wear_h": total_h, "valid_days": valid_days, "valid": valid}])
        if valid_days < settings.min_valid_days:
            yield Note(
                f"The {wrist} wrist was worn for {settings.min_hours_per_day:g} h or more on {valid_days} of the "
                f"{settings.min_valid_days} days that [wear] asks for. Its results are kept and marked as not valid. "
                "Is a file missing, or should the recording be repeated?",
                warning=True,
            )
