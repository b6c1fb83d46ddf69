"""Which epochs are not valid: those that `wear_periods` masks or, on request, those of GGIR's own non-wear.

GGIR's goes by quarter hours (van Hees et al. 2013, as GGIR has applied it since 2023).
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearable_assets.methods.actigraphy.clock import BLOCKS_PER_H, EPOCH_US, EPOCHS_PER_BLOCK, EPOCHS_PER_H
from wearable_assets.methods.actigraphy.epochs import Blocks, Measured
from wearable_assets.methods.actigraphy.runs import runs
from wearable_assets.methods.actigraphy.settings import EpochSettings
from wearable_assets.preprocess.periods import WearPeriod
from wearable_assets.samples import BoolArray, FloatArray, IntArray

REASONS = (None, "nonwear", "near_nonwear", "clipped", "in_transit", "stuck_axis", "impossible_values")


def invalid_reasons(measured: Measured, masked: Sequence[WearPeriod], settings: EpochSettings) -> IntArray:
    """For each epoch, the position in REASONS of why it is not valid, or 0. `masked` has no excluded stretch."""
    if not settings.reads_wear_periods:
        return _ggir_reasons(measured.blocks, settings).repeat(EPOCHS_PER_BLOCK)
    reasons = np.zeros(len(measured.recorded), np.uint8)
    for period in masked:
        reasons[_epochs_of(period, measured)] = REASONS.index(
            "nonwear" if period.reason == "off_wrist" else period.reason
        )
    return reasons


def overlooked_h(measured: Measured, masked: Iterable[WearPeriod], reasons: IntArray) -> float:
    """The time that counts as valid in masked periods which mostly do. Edges differ between any two rules."""
    valid = measured.recorded & (reasons == 0)
    periods = [valid[_epochs_of(period, measured)] for period in masked]
    return sum(int(epochs.sum()) for epochs in periods if 2 * epochs.sum() > len(epochs)) / EPOCHS_PER_H


def _epochs_of(period: WearPeriod, measured: Measured) -> slice:
    """All that it touches: one second of a stuck axis makes an epoch vigorous."""
    first, end = period.start_us // EPOCH_US, -(-period.end_us // EPOCH_US)
    return slice(max(first - measured.first, 0), max(end - measured.first, 0))


def _ggir_reasons(blocks: Blocks, settings: EpochSettings) -> IntArray:
    still = still_blocks(blocks, settings)
    warm = np.zeros_like(still)
    if settings.rules == "0.1" and settings.nonwear == "temperature":
        warm = stays_warm(blocks.temperature_c, still, settings.worn_temperature_c)
    nonwear = still & ~warm
    conditions = [nonwear, near_nonwear(nonwear) & ~warm, blocks.clipped_share > settings.max_clipped_share]
    return np.select(conditions, [1, 2, 3], 0).astype(np.uint8)


def still_blocks(blocks: Blocks, settings: EpochSettings) -> BoolArray:
    """The blocks in which two axes are quiet. An axis is quiet throughout any hour in which it hardly varies."""
    quiet = np.zeros(blocks.count.shape, bool)
    if len(quiet) < BLOCKS_PER_H:
        return quiet[:, 0]

    def hours(values: FloatArray) -> FloatArray:
        return sliding_window_view(values, BLOCKS_PER_H, axis=0)

    count = np.maximum(hours(blocks.count).sum(axis=-1), 2)
    variance = (hours(blocks.sum_of_squares).sum(axis=-1) - hours(blocks.sum_g).sum(axis=-1) ** 2 / count) / (count - 1)
    spread_g = hours(blocks.high_g).max(axis=-1) - hours(blocks.low_g).min(axis=-1)
    quiet_hours = (variance < (settings.nonwear_sd_mg / 1000) ** 2) & (spread_g < settings.nonwear_range_mg / 1000)
    quiet_hours &= hours(blocks.recorded_share).min(axis=-1)[:, None] >= 0.5
    for offset in range(BLOCKS_PER_H):
        quiet[offset : offset + len(quiet_hours)] |= quiet_hours
    axes = quiet.sum(axis=1)
    still = axes >= 2
    still[1:-1] |= (axes[1:-1] == 1) & still[:-2] & still[2:]
    return still


def stays_warm(temperature_c: FloatArray, still: BoolArray, worn_temperature_c: float) -> BoolArray:
    """The warm blocks, without one that goes on to lie still and cold: that is a watch cooling on a table."""
    warm = temperature_c >= worn_temperature_c
    warm[:-1] &= ~(still[:-1] & still[1:] & ~warm[1:])
    return warm


def near_nonwear(nonwear: BoolArray) -> BoolArray:
    """Short stretches amid non-wear or at the recording's ends, more likely handling or the post than wear."""
    off = nonwear.copy()
    last_day = len(off) - 24 * BLOCKS_PER_H
    for _ in range(3):
        starts, ends = runs(off)
        if not len(starts):
            break
        for i in range(len(starts) - 1):
            worn_h = (starts[i + 1] - ends[i]) / BLOCKS_PER_H
            before_h = (ends[i] - starts[i]) / BLOCKS_PER_H
            share = worn_h / (before_h + (ends[i + 1] - starts[i + 1]) / BLOCKS_PER_H)
            on_the_way_back = starts[i] >= last_day and before_h > 1
            if (worn_h < 6 and share < 0.3) or (worn_h < 3 and (share < 0.8 or on_the_way_back)):
                off[ends[i] : starts[i + 1]] = True
        if starts[0] < 10:
            off[: starts[0]] = True
        if len(off) - ends[-1] < 12:
            off[ends[-1] :] = True
    return off & ~nonwear
