"""Real movement with a known weak side: the healthy adults of Barshan and Altun, with one arm scaled down."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl
from scipy.signal import butter, sosfiltfilt

from wearable_assets.samples import FloatArray

REAL_HZ = 25


def healthy_arms(reference_data: Path) -> Iterator[list[FloatArray]]:
    """Each person's left and right arm, in g."""
    for path in sorted(reference_data.glob("healthy-arms/raw/*/day1/both.csv.gz")):
        table = pl.read_csv(path)
        yield [table.select(f"{arm}_{axis}" for axis in "xyz").to_numpy() / 9.80665 for arm in ("la", "ra")]


def weakened(xyz: FloatArray, share: float) -> FloatArray:
    """The same postures, with a share of the movement about them."""
    posture: FloatArray = sosfiltfilt(butter(2, 0.25, fs=REAL_HZ, output="sos"), xyz, axis=0)
    return posture + share * (xyz - posture)
