"""How a file format is declared, and what its reader returns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from wearable_assets.readers.clock_drift import ClockDrift
from wearable_assets.samples import Samples

MAX_RATE_HZ = 3200
MAX_DAYS = 90
ClockKind = Literal["device", "utc", "none"]


@dataclass(frozen=True)
class SampleStream:
    """One wrist of one open file. Opening reads the header only; `chunks()` streams the rest.

    clock: what the samples' times count from. `device` is a wall clock at a fixed UTC offset, `utc` is an instant,
        and `none` starts at zero.
    utc_offset_s: the offset of a `device` clock, or of the wearer's zone with a `utc` clock, where the file states it.
    range_g: the sensor's range, where the file states it.
    chunks: yields non-empty float32 chunks of about `CHUNK_SAMPLES` samples at most, or raises `InputError`.
    warnings: what was lost or mended. It is complete once `chunks()` is exhausted.
    drift: the clock's drift, where the file states it. A reader leaves it in, and `open_recording` takes it out.
    device_serial: the device's serial number, where the file states it.
    not_before: a day before which no such device existed, so that an earlier date shows a clock that was reset.
    wear_sensor: what a skin-contact sensor says, as (time_us, worn). Each entry holds until the next.
    impossible: the stretches (start_us, end_us) that were left out because no sensor could have measured their
        values. `open_recording` finds them for every format.
    utc_is_assumed: the times are bare Unix numbers, which some software counts from a wall clock instead.
    late: the stretches (start_us, end_us) whose samples reached the live monitor after it had gone on without them.

    Like `warnings`, `wear_sensor`, `impossible` and `late` are complete once `chunks()` is exhausted.
    Their times are on the samples' clock.
    """

    format: str
    sample_rate_hz: float
    clock: ClockKind
    chunks: Callable[[], Iterator[Samples]]
    utc_offset_s: int | None = None
    range_g: float | None = None
    warnings: list[str] = field(default_factory=list)
    drift: ClockDrift | None = None
    device_serial: str | None = None
    not_before: date | None = None
    wear_sensor: list[tuple[int, bool]] = field(default_factory=list)
    impossible: list[tuple[int, int]] = field(default_factory=list)
    utc_is_assumed: bool = False
    late: list[tuple[int, int]] = field(default_factory=list)


@dataclass(frozen=True)
class Reader:
    """A file format. A module in `readers/` declares one as `READER`, and a package as an entry point.

    format: a short name, which `wearable inspect` and the table `recordings` show.
    suffixes: how its files' names end, such as `(".cwa",)`. A study takes such files for recordings.
        Empty for a format with no suffix of its own.
    recognises: is given a file's first 64 kB, unpacked if it is gzipped, and says whether it is of this format.
    open: is given the file's path. It reads the header and returns a `SampleStream`, or raises `InputError`.
    is_export: true if software makes such files from a device's own, which is preferred where a visit has both.
    takes_layout: true if `open` wants the study's `[recordings.table]` as a second argument.
    """

    format: str
    suffixes: tuple[str, ...]
    recognises: Callable[[bytes], bool]
    open: Callable[..., SampleStream]
    is_export: bool = False
    takes_layout: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.suffixes, str) or not all(suffix.startswith(".") for suffix in self.suffixes):
            raise ValueError(f'suffixes must be a tuple such as (".cwa",), not {self.suffixes!r}')
