"""An array of samples as the stream that a reader would give."""

from collections.abc import Iterator
from datetime import datetime
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from wearable_assets.api.arguments import one_of
from wearable_assets.errors import InputError
from wearable_assets.preprocess.clocks import instant_us
from wearable_assets.readers.guards import GRAVITY_IN, LARGEST_RESTING_NORM_G, UNITS_JUDGED_ON_SAMPLES, resting_norm
from wearable_assets.readers.stream import MAX_RATE_HZ, SampleStream
from wearable_assets.samples import CHUNK_SAMPLES, US_PER_S, FloatArray, Samples


def array_stream(
    xyz: ArrayLike, sample_rate_hz: float, start: datetime | None, units: str, temperature_c: ArrayLike | None
) -> SampleStream:
    """The arrays are copied, so that changing them later changes no result."""
    values = _numbers("xyz", xyz)
    if values.ndim != 2 or values.shape[1] != 3 or not len(values):
        hint = " Pass its transpose, xyz.T." if values.ndim == 2 and len(values) == 3 else ""
        raise InputError(f"xyz has the shape {values.shape}, but needs a row a sample and 3 columns: x, y, z.{hint}")
    if not isinstance(sample_rate_hz, Real) or not 1 <= sample_rate_hz <= MAX_RATE_HZ:
        raise InputError(f"sample_rate_hz is {sample_rate_hz!r}. Give the samples a second, from 1 to {MAX_RATE_HZ:,}.")
    _check_units(values, one_of("units", units, GRAVITY_IN))
    in_g = (values / GRAVITY_IN[units]).astype(np.float32, order="C")
    warmth = None if temperature_c is None else _numbers("temperature_c", temperature_c).astype(np.float32)
    if warmth is not None and warmth.shape != (len(values),):
        raise InputError(f"temperature_c has the shape {warmth.shape}, but needs a value a sample: ({len(values)},).")
    first_us = instant_us(start, "UTC") if start else 0

    def chunks() -> Iterator[Samples]:
        for begin in range(0, len(in_g), CHUNK_SAMPLES):
            rows = np.arange(begin, min(begin + CHUNK_SAMPLES, len(in_g)))
            time_us = first_us + np.rint(rows * (US_PER_S / sample_rate_hz)).astype(np.int64)
            yield Samples(time_us, in_g[rows], np.zeros(len(rows), bool), None if warmth is None else warmth[rows])

    return SampleStream(
        "array", float(sample_rate_hz), "none" if not start else "utc" if start.tzinfo else "device", chunks
    )


def _numbers(name: str, values: ArrayLike) -> FloatArray:
    try:
        return np.ma.filled(
            np.ma.asarray(values if isinstance(values, np.ndarray) else np.asarray(values), float), np.nan
        )
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers only, in rows of equal length.") from None


def _check_units(values: FloatArray, units: str) -> None:
    measured = values[np.isfinite(values).all(axis=1)][:UNITS_JUDGED_ON_SAMPLES]
    if not len(measured):
        raise InputError("xyz has no row without NaN.")
    norm = resting_norm(measured)
    found = f"At rest, xyz has the length {norm:.4g}, but gravity is {GRAVITY_IN[units]:.4g} {units}."
    for other, gravity in GRAVITY_IN.items():
        if other != units and 0.7 < norm / gravity < 1.4:
            raise InputError(f'{found} The values seem to be in {other}: pass units="{other}".')
    if norm / GRAVITY_IN[units] > LARGEST_RESTING_NORM_G:
        raise InputError(f"{found} Are these counts, or a sensor's own units? Pass raw acceleration.")
