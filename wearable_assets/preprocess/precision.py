"""How finely a sensor measures: its noise and the step between its values, found from the samples themselves."""

import numpy as np
import polars as pl

from wearable_assets.samples import FloatArray

_LOOKED_AT = 1024
_SAME_STEP = 1.55  # an export that rounds to 1 mg writes a step of 2.93 mg as 2 or 3
_USUAL_NOISE_MG, _LOUDEST_SENSOR_MG = 8, 25
_HELD_MG = 5  # between one minute's posture and the next
_AT_REST = 1.15  # times the quietest minutes' SD


def value_step_mg(xyz: FloatArray) -> float:
    """The usual distance between neighbouring values, in the first of some (n, 3) samples. NaN if all are the same."""
    steps_g = np.diff(np.sort(xyz[:_LOOKED_AT], axis=0), axis=0)
    steps_g = steps_g[steps_g > 0]
    return 1000 * float(steps_g[steps_g <= _SAME_STEP * steps_g.min()].mean()) if len(steps_g) else np.nan


def resolution_mg(minutes: pl.DataFrame) -> float | None:
    """From a survey's minutes. A stretch with few values shows too large a step, so the smaller ones count."""
    return minutes["value_step_mg"].quantile(0.25, "lower")


def noise_mg(minutes: pl.DataFrame) -> float | None:
    """The SD of an axis in the quietest of a survey's minutes. None if the sensor never rested while it measured."""
    measured = pl.col("measured_s") >= pl.col("covered_s").clip(40) / 2
    # Gentle movement is as large as a loud sensor's noise, but does not keep its posture.
    held = pl.max_horizontal(pl.col("x_g", "y_g", "z_g").diff().abs()) <= _HELD_MG / 1000
    sd_mg = minutes.filter(measured, held | (pl.col("mean_sd_mg") <= _USUAL_NOISE_MG))["mean_sd_mg"]
    varying_mg = sd_mg.filter(sd_mg > 0.01)  # a held value shows nothing of the noise
    quietest_mg = varying_mg.quantile(0.01, "lower")
    if quietest_mg is None or quietest_mg > _LOUDEST_SENSOR_MG:
        return None
    return varying_mg.filter(varying_mg <= _AT_REST * quietest_mg).quantile(0.5, "linear")
