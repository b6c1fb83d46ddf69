"""The stroke alarm on samples that arrive in pieces. A refresh and the live monitor both run this code.

    alarm = AlarmStream(monitor, settings)
    for wrist, samples in arriving:
        for test in alarm.take(wrist, samples):
            if test.is_alarm:
                ...

Results do not depend on how the samples are cut, or on how the two wrists take turns. Every stream can be pickled.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields

import numpy as np
import polars as pl

from wearable_assets.methods.stroke_alarm.asymmetry import SlidingWindows
from wearable_assets.methods.stroke_alarm.monitor import Monitor, replay, with_coverage
from wearable_assets.methods.stroke_alarm.pauses import NO_ALARM, LastAlarm
from wearable_assets.methods.stroke_alarm.sensors import Sensor, sensor_warning
from wearable_assets.methods.stroke_alarm.settings import WindowSettings
from wearable_assets.preprocess.gaps import gap_free_runs, shortest_gap_us
from wearable_assets.preprocess.grid import RunOnGrid, Stretch
from wearable_assets.preprocess.precision import value_step_mg
from wearable_assets.samples import US_PER_S, WRISTS, Samples, Wrist, concatenate

RATE_FROM_SAMPLES = 256
WINDOWS_PER_FRAME = 1 << 15
_RATE_SLACK = 0.9  # of a rate that was measured over a few seconds


class _WristOnGrid:
    """One wrist's samples on the grid, held in `ready` until the other wrist has caught up.

    source_rate_hz: None measures it at the start of each run between gaps, and leaves out a run that is too slow.
    """

    def __init__(self, settings: WindowSettings, source_rate_hz: float | None) -> None:
        self.ready: deque[Stretch] = deque()
        self.last_us: int | None = None
        self.unevenness, self.step_mg = 0.0, math.nan
        self._settings, self._source_rate_hz = settings, source_rate_hz
        self._run: RunOnGrid | None = None
        self._held: Samples | None = None  # what has come of the run and is not resampled yet

    def take(self, samples: Samples) -> None:
        if self.last_us is not None and len(samples) and samples.time_us[0] <= self.last_us:
            raise ValueError("A wrist's samples must come in order of time, each once.")
        rate_hz = self._source_rate_hz or self._settings.min_source_rate_hz
        for (chunk,) in gap_free_runs([samples], rate_hz):
            if self.last_us is not None and chunk.time_us[0] - self.last_us >= round(shortest_gap_us(rate_hz)):
                self.end_run()
            self.last_us = int(chunk.time_us[-1])
            self._held = concatenate([self._held, chunk]) if self._held else chunk
            self._resample(last=False)

    def end_run(self) -> None:
        self._resample(last=True)
        self._run = self._held = None

    def _resample(self, last: bool) -> None:
        if (held := self._held) is None:
            return
        if self._run is None:
            if len(held) < RATE_FROM_SAMPLES and not last:
                return
            rate_hz = self._source_rate_hz or _measured_rate_hz(held[:RATE_FROM_SAMPLES])
            if rate_hz < _RATE_SLACK * self._settings.min_source_rate_hz:
                self._held = held[:RATE_FROM_SAMPLES]  # which goes on showing that it is
                return
            intervals = np.diff(held.time_us[:RATE_FROM_SAMPLES])
            self.unevenness = float(intervals.std() / intervals.mean()) if len(intervals) else self.unevenness
            self._run = RunOnGrid(int(held.time_us[0]), rate_hz, float(self._settings.rate_hz))
        self.step_mg = float(np.fmin(self.step_mg, value_step_mg(held.xyz)))
        self.ready.extend(self._run.take(held, last))
        self._held = held[np.zeros(0, np.int64)]


def _measured_rate_hz(samples: Samples) -> float:
    span_us = max(int(samples.time_us[-1] - samples.time_us[0]), 1)
    return float(round((len(samples) - 1) * US_PER_S / span_us))


class WindowStream:
    """Samples of either wrist in, windows out. A window closes when both wrists have data past its end.

    Memory is bounded but for the lead of one wrist over the other, which takes 2.6 MB an hour at 30 Hz.

    source_rates_hz: each wrist's sample rate. Without them the rate is measured from the stamps.
    """

    def __init__(self, settings: WindowSettings, source_rates_hz: Mapping[Wrist, float] | None = None) -> None:
        self.windows = SlidingWindows(settings)
        self._wrists = {wrist: _WristOnGrid(settings, (source_rates_hz or {}).get(wrist)) for wrist in WRISTS}

    def last_us(self, wrist: Wrist) -> int | None:
        """The time of the last sample that was taken of this wrist."""
        return self._wrists[wrist].last_us

    @property
    def awaited(self) -> Wrist:
        """The wrist whose samples are needed next. The other's are only held."""
        return min(WRISTS, key=lambda wrist: len(self._wrists[wrist].ready))

    def sensor_warning(self, steps_mg: Mapping[Wrist, float | None] | None = None) -> str | None:
        """Why the sensors seen so far cannot be trusted. Give `steps_mg` for calibrated samples, which hide them."""
        sensors = {
            wrist: Sensor(int(restless_min), grid.unevenness, steps_mg[wrist] if steps_mg else grid.step_mg)
            for (wrist, grid), restless_min in zip(self._wrists.items(), self.windows.restless_min, strict=True)
        }
        return sensor_warning(sensors, self.windows.settings)

    def take(self, wrist: Wrist, samples: Samples) -> None:
        """The wrist's next samples, in UTC."""
        self._wrists[wrist].take(samples)
        self._pair()

    def finish(self) -> None:
        """No more samples will come."""
        for wrist in self._wrists.values():
            wrist.end_run()
        self._pair()
        self.windows.finish()

    def over(self, left: Iterable[Samples], right: Iterable[Samples], ends: bool = True) -> Iterator[pl.DataFrame]:
        """The windows of two whole recordings, a bounded number at a time.

        ends: false for a live stream, which may go on. A window in its last second then stays open.
        """
        sources = dict(zip(WRISTS, (iter(left), iter(right)), strict=True))
        while sources:
            wrist = self.awaited
            if wrist not in sources:
                break
            if (samples := next(sources[wrist], None)) is None:
                if not ends:
                    break
                del sources[wrist]
                self._wrists[wrist].end_run()
                self._pair()
            else:
                self.take(wrist, samples)
            if self.windows.waiting >= WINDOWS_PER_FRAME:
                yield self.windows.closed()
        if ends:
            self.finish()
        if self.windows.waiting:
            yield self.windows.closed()

    def _pair(self) -> None:
        lefts, rights = (self._wrists[wrist].ready for wrist in WRISTS)
        while lefts and rights:
            left, right = lefts[0], rights[0]
            first, end = max(left.first, right.first), min(left.end, right.end)
            if first < end:
                self.windows.take(left.between(first, end), right.between(first, end))
            for ready in (lefts, rights):
                if ready[0].end == end:
                    ready.popleft()


@dataclass(frozen=True)
class AlarmTest:
    """One test of the monitor, at its headline operating point.

    window_min: the shortest window over its threshold or, if none is, the shortest that is decided. It and the four
        fields after it are None when no window is decided.
    pause_min: the pause that follows, if the test is an alarm. One that is over its threshold in a pause is not.
    sensor_warning: why the model cannot be trusted on these sensors, if it cannot.
    """

    time_us: int
    elapsed_min: int
    window_min: int | None
    statistic: float | None
    weaker_side: Wrist | None
    threshold: float | None
    group_id: int | None
    pause_min: float | None
    sensor_warning: str | None = None

    @property
    def is_alarm(self) -> bool:
        return self.pause_min is not None


class AlarmStream:
    """Samples of either wrist in, the tests of a trained monitor out. One stream is one visit.

    settings: those that the model's features were made under.
    """

    def __init__(self, monitor: Monitor, settings: WindowSettings) -> None:
        self._monitor, self._settings = monitor, settings
        self._stream = WindowStream(settings)
        self._last_alarm = NO_ALARM

    def last_us(self, wrist: Wrist) -> int | None:
        """The time of the last sample that was taken of this wrist."""
        return self._stream.last_us(wrist)

    @property
    def awaited(self) -> Wrist:
        """The wrist whose samples are needed next."""
        return self._stream.awaited

    def take(self, wrist: Wrist, samples: Samples) -> list[AlarmTest]:
        """The tests that both wrists have passed, now that this one's next samples have come."""
        self._stream.take(wrist, samples)
        return self._tests()

    def finish(self) -> list[AlarmTest]:
        """The test, if any, that falls in the last seconds of a visit that has ended."""
        self._stream.finish()
        return self._tests()

    def _tests(self) -> list[AlarmTest]:
        if not self._stream.windows.waiting:
            return []
        rules = self._monitor.rules
        windows = self._stream.windows.closed().filter(pl.col("elapsed_min") % rules.test_every_min == 0)
        if windows.is_empty():
            return []
        windows = with_coverage(windows.lazy().with_columns(visit=0), self._settings.rate_hz, rules).collect()
        warning = pl.lit(self._stream.sensor_warning(), pl.String)
        rows = (
            replay(self._monitor, windows, min(self._settings.windows_min), self._last_alarm)
            .filter(operating_point=self._monitor.headline_per_day)
            .with_columns(time_us="time", window_min="shown_window_min", sensor_warning=warning)
        )
        tests = [AlarmTest(*row) for row in rows.select(field.name for field in fields(AlarmTest)).iter_rows()]
        for test in tests:
            if test.pause_min is not None:
                self._last_alarm = LastAlarm(test.elapsed_min, test.pause_min)
        return tests
