"""What every reader returns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from wearable_assets.readers.clock_drift import ClockDrift
from wearable_assets.samples import Samples

MAX_RATE_HZ = 3200
MAX_DAYS = 90


@dataclass(frozen=True)
class SampleStream:
    """One wrist of one open file. Opening reads the header only; `chunks()` streams the rest.

    clock: what the samples' times count from. `device` is a wall clock at a fixed UTC offset, `utc` is an instant,
        and `none` starts at zero.
    utc_offset_s: the offset of a `device` clock, where the file states it.
    range_g: the sensor's range, where the file states it.
    chunks: yields non-empty float32 chunks of about `CHUNK_SAMPLES` samples at most, or raises `InputError`.
    warnings: what was lost or mended. It is complete once `chunks()` is exhausted.
    drift: the clock's drift, where the file states it. A reader leaves it in, and `open_recording` takes it out.
    """

    format: str
    sample_rate_hz: float
    clock: Literal["device", "utc", "none"]
    chunks: Callable[[], Iterator[Samples]]
    utc_offset_s: int | None = None
    range_g: float | None = None
    warnings: list[str] = field(default_factory=list)
    drift: ClockDrift | None = None
