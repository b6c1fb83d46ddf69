"""Samples as rows of `raw_samples`, and back."""

import numpy as np
import polars as pl
from numba import njit

from wearable_assets.preprocess.tables import RAW_SAMPLES
from wearable_assets.samples import FloatArray, Samples, Wrist
from wearable_assets.stages.table import Rows


def sample_rows(wrist: Wrist, samples: Samples) -> Rows:
    """A stretch of one wrist as rows of `raw_samples`."""
    if (samples.time_us[1:] < samples.time_us[:-1]).any():
        raise ValueError("Samples must be stored in the order of time.")
    columns = {
        "wrist": wrist,
        "time": samples.time_us,
        **dict(zip("xyz", samples.xyz.T, strict=True)),
        "temperature_c": samples.temperature_c,
        "light_lux": samples.light_lux,
        "filled": samples.filled,
    }
    return RAW_SAMPLES.rows(columns)


def samples_in(frame: pl.DataFrame) -> Samples:
    """Rows of one wrist. The arrays are writable and C-ordered, so that a compiled kernel meets one signature."""

    def sensor(name: str) -> FloatArray | None:
        return frame[name].to_numpy(writable=True) if name in frame and frame[name].null_count() < len(frame) else None

    xyz = np.empty((len(frame), 3), np.float32)
    interleave(frame["x"].to_numpy(), frame["y"].to_numpy(), frame["z"].to_numpy(), xyz)
    return Samples(
        frame["time"].to_physical().to_numpy(writable=True),
        xyz,
        frame["filled"].to_numpy(writable=True) if frame["filled"].any() else np.zeros(len(frame), bool),
        sensor("temperature_c"),
        sensor("light_lux"),
    )


@njit(cache=True)
def interleave(x: FloatArray, y: FloatArray, z: FloatArray, xyz: FloatArray) -> None:
    flat = xyz.reshape(-1)
    for i in range(len(x)):
        flat[3 * i], flat[3 * i + 1], flat[3 * i + 2] = x[i], y[i], z[i]
