"""A bounded stretch of one wrist's signal, the unit in which samples stream."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]

Wrist = Literal["left", "right"]
WRISTS: tuple[Wrist, Wrist] = ("left", "right")

US_PER_S = 1_000_000
US_PER_MIN = 60 * US_PER_S
CHUNK_SAMPLES = 1 << 18


@dataclass(frozen=True)
class Samples:
    """Samples in strictly increasing time. A gap is a jump in time, never a NaN or a row of zeros.

    time_us: (n,) int64 microseconds since 1970: on the file's own clock from a reader, in UTC from then on.
    xyz: (n, 3) acceleration in g.
    filled: (n,) true where a device in idle sleep stored nothing and the last sample is held.
    temperature_c, light_lux: (n,), or None where the device has no such sensor.
    """

    time_us: IntArray
    xyz: FloatArray
    filled: BoolArray
    temperature_c: FloatArray | None = None
    light_lux: FloatArray | None = None

    def __len__(self) -> int:
        return len(self.time_us)

    def __getitem__(self, rows: slice | BoolArray | IntArray) -> "Samples":
        columns: list[Any] = [getattr(self, field.name) for field in fields(self)]
        picked: list[Any] = [None if column is None else column[rows] for column in columns]
        return Samples(*picked)


def concatenate(parts: Sequence[Samples]) -> Samples:
    """One or more stretches as one. A sensor that only some of them have is NaN in the others."""

    def sensor(name: str) -> FloatArray | None:
        values = [getattr(part, name) for part in parts]
        if all(value is None for value in values):
            return None
        return np.concatenate(
            [np.full(len(p), np.nan, np.float32) if v is None else v for p, v in zip(parts, values, strict=True)]
        )

    return Samples(
        np.concatenate([part.time_us for part in parts]),
        np.concatenate([part.xyz for part in parts]),
        np.concatenate([part.filled for part in parts]),
        sensor("temperature_c"),
        sensor("light_lux"),
    )
