"""The stage that calibrates each wrist, finds its time off the wrist and sums it up."""

from collections.abc import Iterator, Mapping

import polars as pl

from wearable_assets.preprocess.calibration import calibrate
from wearable_assets.preprocess.settings import CleaningSettings
from wearable_assets.preprocess.signal import recorded_signals
from wearable_assets.preprocess.survey import US_PER_MIN, survey
from wearable_assets.preprocess.tables import CALIBRATION, OFF_WRIST, SIGNAL_MINUTES, SIGNAL_SUMMARY, WEAR_PERIODS
from wearable_assets.samples import US_PER_S, Wrist
from wearable_assets.stages.inputs import VisitData
from wearable_assets.stages.table import Rows


def clean(data: VisitData, settings: CleaningSettings) -> Iterator[Rows]:
    minutes, summaries = {}, {}
    for wrist, signal in recorded_signals(data).items():
        found = survey(signal.raw(light=False), signal.sample_rate_hz, settings)
        calibration = calibrate(found.still_g, found.still_temperature_c, settings)
        applied = calibration.reason is None
        use = {"wrist": wrist, "applied": applied, "used_for_movement": applied and settings.calibrate_movement}
        yield CALIBRATION.rows([use | calibration.to_record()])

        minutes[wrist] = marked = mark_off_wrist(found.minutes, settings)
        yield OFF_WRIST.rows(_periods(marked).with_columns(wrist=pl.lit(wrist)))
        facts = {"wrist": wrist, "reason": "off_wrist", "masked": True, "stillness_only": False, "evidence": "Cold."}
        yield WEAR_PERIODS.rows([period | facts for period in _periods(marked).to_dicts()])
        yield SIGNAL_MINUTES.rows(
            marked.with_columns(
                wrist=pl.lit(wrist),
                time=pl.col("minute") * US_PER_MIN,
                covered_share=(pl.col("covered_s") / 60).clip(0, 1),
                worn_s=pl.col("covered_s") * ~pl.col("off_wrist"),
            )
        )
        recorded_s = float(marked["covered_s"].sum())
        span_s = (signal.end_us - signal.start_us) / US_PER_S + 1 / signal.sample_rate_hz
        summaries[wrist] = {
            "wrist": wrist,
            "recorded_h": recorded_s / 3600,
            "gap_h": max(0, round(span_s - recorded_s, 3)) / 3600,
            "off_wrist_h": float(marked.filter("off_wrist")["covered_s"].sum()) / 3600,
            "clipped_share": found.clipped_share(signal.range_g),
            "gravity_g": found.gravity_g(),
        }
        del found  # or both wrists' still windows would be in memory at once
    yield SIGNAL_SUMMARY.rows([summary | _paired(minutes, wrist) for wrist, summary in summaries.items()])


def mark_off_wrist(minutes: pl.DataFrame, settings: CleaningSettings) -> pl.DataFrame:
    """A survey's minutes with `off_wrist`, and `period`, which numbers the unbroken stretches.

    A paralysed arm is as still as a watch on a table, so stillness alone never counts.
    """
    cold_and_still = (pl.col("axis_sd_mg") < settings.still_sd_mg) & (
        pl.col("temperature_c") < settings.off_wrist_below_c
    ).fill_null(False)
    unbroken = pl.col("minute") - pl.int_range(pl.len())
    return minutes.with_columns(period=pl.struct(cold_and_still, unbroken).rle_id()).with_columns(
        off_wrist=cold_and_still & (pl.len().over("period") >= settings.off_wrist_after_min)
    )


def _periods(minutes: pl.DataFrame) -> pl.DataFrame:
    return (
        minutes.filter("off_wrist")
        .group_by("period", maintain_order=True)
        .agg(
            pl.col("temperature_c").mean(),
            start_time=pl.col("minute").min() * US_PER_MIN,
            end_time=(pl.col("minute").max() + 1) * US_PER_MIN,
            duration_h=pl.len() / 60,
        )
    )


def _paired(minutes: Mapping[Wrist, pl.DataFrame], wrist: Wrist) -> dict[str, float | None]:
    if len(minutes) < 2:
        return dict.fromkeys(("paired_h", "paired_worn_h", "paired_movement_mg"))
    columns = ["minute", "covered_s", "movement_mg", "off_wrist"]
    other = minutes["right" if wrist == "left" else "left"].select(columns)
    both_h = pl.min_horizontal("covered_s", "covered_s_other") / 3600
    worn_h = both_h * ~(pl.col("off_wrist") | pl.col("off_wrist_other"))
    return (
        minutes[wrist]
        .select(columns)
        .join(other, on="minute", suffix="_other", maintain_order="left")
        .select(
            paired_h=both_h.sum(),
            paired_worn_h=worn_h.sum(),
            paired_movement_mg=(pl.col("movement_mg") * worn_h).sum() / worn_h.sum(),
        )
        .row(0, named=True)
    )
