"""One wrist's samples, streamed from the stored tables."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import polars as pl

from wearable_assets.errors import Skipped
from wearable_assets.preprocess.calibration import Coefficients, WristCalibration
from wearable_assets.preprocess.periods import Interval, WearPeriod, outside, remainder, united
from wearable_assets.preprocess.sample_rows import samples_in
from wearable_assets.preprocess.tables import CALIBRATION, RAW_SAMPLES, RECORDINGS, WEAR_PERIODS
from wearable_assets.samples import US_PER_S, WRISTS, Samples, Wrist
from wearable_assets.stages.inputs import VisitData

_CACHED_SAMPLES = 1 << 15  # so few that they stay in the processor's cache from one pass over them to the next
_RATE_SLACK = 0.98  # a rate that was measured from time stamps is a little off the one that the device was set to


@dataclass(frozen=True)
class WristSignal:
    """A wrist of a visit. Each stream yields non-empty float32 chunks in UTC, and can be taken any number of times.

    No stream has the stretches that the study excludes.

    start_us, end_us: the first and the last sample, or the edge of an excluded stretch that holds it.
    masked: the masked rows of `wear_periods`, in order and without overlap.
    """

    wrist: Wrist
    sample_rate_hz: float
    clock_known: bool
    range_g: float | None
    has_temperature: bool
    start_us: int
    end_us: int
    read: Callable[[Sequence[str]], Iterable[pl.DataFrame]]
    calibration: WristCalibration = field(default_factory=WristCalibration)
    calibrate_movement: bool = True
    masked: tuple[WearPeriod, ...] = ()

    @property
    def interval(self) -> Interval:
        """The time that the recording spans, with the last sample's own."""
        return self.start_us, self.end_us + round(US_PER_S / self.sample_rate_hz)

    @property
    def excluded_us(self) -> list[Interval]:
        return united(period.interval for period in self.masked if period.reason == "excluded")

    def masked_us(self, mask_stillness: bool = True) -> list[Interval]:
        """The time that `for_movement` leaves out with the same argument, from start up to end."""
        return united(period.interval for period in self.masked if mask_stillness or not period.stillness_only)

    def raw(self, light: bool = True) -> Iterator[Samples]:
        """As the device gave them. Leaving out the light saves reading it."""
        columns = ["time", "x", "y", "z", "filled"] + ["temperature_c"] * self.has_temperature + ["light_lux"] * light
        for samples in outside(map(samples_in, self.read(columns)), self.excluded_us):
            yield from (samples[start : start + _CACHED_SAMPLES] for start in range(0, len(samples), _CACHED_SAMPLES))

    def calibrated(self, light: bool = True) -> Iterator[Samples]:
        """Calibrated where that succeeded, with the time off the wrist and the faults left in."""
        return (part for chunk in self.raw(light) for part in self.calibration.apply(chunk))

    def for_movement(self, mask_stillness: bool = True) -> Iterator[Samples]:
        """Calibrated unless the settings say no, and without the masked periods or the light.

        mask_stillness: false keeps the periods whose only evidence is stillness or posture. A method that looks for
            a newly paralysed arm needs them.
        """
        chunks = self.calibrated(light=False) if self.calibrate_movement else self.raw(light=False)
        return outside(chunks, self.masked_us(mask_stillness))


def recorded_signals(data: VisitData) -> dict[Wrist, WristSignal]:
    """The wrists before calibration, from `RAW_SAMPLES` and `RECORDINGS` alone."""
    recordings = data.scan(RECORDINGS).drop_nulls("start_time").collect()
    signals = {}
    for wrist in WRISTS:
        files = recordings.filter(pl.col("wrist") == wrist)
        if len(files):
            facts = files.select(
                pl.col("sample_rate_hz").get(pl.col("samples").arg_max()),
                pl.col("clock_known").all(),
                pl.col("range_g").min(),
                pl.col("has_temperature").any(),
                start_us=pl.col("start_time").min().dt.epoch("us"),
                end_us=pl.col("end_time").max().dt.epoch("us"),
            ).row(0, named=True)
            signals[wrist] = WristSignal(wrist, read=partial(data.batches, RAW_SAMPLES, wrist), **facts)
    return signals


def wrist_signals(data: VisitData) -> dict[Wrist, WristSignal]:
    """The wrists that have samples which are not excluded, left first. The stage must read `SIGNAL_TABLES`."""
    in_us = pl.col("start_time", "end_time").dt.epoch("us")
    calibrations = data.scan(CALIBRATION).with_columns(in_us).sort("start_time").collect()
    masked = data.scan(WEAR_PERIODS).filter("masked").with_columns(in_us).sort("start_time").collect()
    signals = {}
    for wrist, signal in recorded_signals(data).items():
        if devices := calibrations.filter(wrist=wrist).to_dicts():
            signal = replace(
                signal, masked=tuple(WearPeriod(*row) for row in masked.filter(wrist=wrist).drop("wrist").rows())
            )
            wanted = remainder(signal.interval, signal.excluded_us)
            signals[wrist] = replace(
                signal,
                start_us=wanted[0][0],
                end_us=min(signal.end_us, wanted[-1][1] - 1),
                calibration=WristCalibration(
                    tuple(device["start_time"] for device in devices),
                    tuple(Coefficients.from_record(device) if device["applied"] else None for device in devices),
                ),
                calibrate_movement=any(device["used_for_movement"] for device in devices),
            )
    return signals


def both_wrists(data: VisitData, min_rate_hz: float) -> tuple[WristSignal, WristSignal]:
    """The left and the right wrist, or `Skipped` with the reason why they cannot be compared."""
    signals = wrist_signals(data)
    for wrist in WRISTS:
        if wrist not in signals:
            lack = "is excluded throughout" if wrist in recorded_signals(data) else "has no recording"
            raise Skipped(f"It needs both wrists, and the {wrist} wrist {lack}.")
    for wrist, signal in signals.items():
        if signal.sample_rate_hz < min_rate_hz * _RATE_SLACK:
            raise Skipped(
                f"It needs at least {min_rate_hz:g} Hz, and the {wrist} wrist has {signal.sample_rate_hz:g} Hz."
            )
    left, right = signals["left"], signals["right"]
    if max(left.start_us, right.start_us) > min(left.end_us, right.end_us):
        raise Skipped("It needs both wrists at the same time, and their recordings do not overlap.")
    return left, right
