"""One wrist's recording, from a device file or an array."""

import base64
import io
import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from html import escape
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from wearable_assets.api import one_visit
from wearable_assets.api.arguments import as_moment, as_zone, one_of
from wearable_assets.api.arrays import array_stream
from wearable_assets.errors import InputError
from wearable_assets.preprocess.calibration import Coefficients
from wearable_assets.preprocess.clocks import instant_us
from wearable_assets.preprocess.joining import read_visit
from wearable_assets.preprocess.sample_rows import samples_in
from wearable_assets.preprocess.sources import ArrayFile, WristFile
from wearable_assets.preprocess.tables import CALIBRATION, RAW_SAMPLES
from wearable_assets.samples import US_PER_S, WRISTS, Wrist
from wearable_assets.section import Section
from wearable_assets.stages.inputs import VisitData
from wearable_assets.stages.stage import Note
from wearable_assets.store.hashes import sha256_of
from wearable_assets.study.settings import settings_from
from wearable_assets.study.visit import RecordingFile, Visit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Moment = datetime | str | float | timedelta | None
DRAWN_STEPS = 2000  # of each chunk of samples, whose lowest and highest values are drawn


def read_recording(
    path: str | PathLike[str],
    timezone: str | None = None,
    *,
    table: Mapping[str, Any] | None = None,
    wrist: Wrist | None = None,
) -> "Recording":
    """Opens a device file or a table of samples. Only its start is read now, so a long one takes no memory.

    timezone: where the device was started and worn, such as "Europe/London". Default: UTC.
    table: for a CSV or Parquet file without a vendor's header, the settings of `[recordings.table]`.
    wrist: the wrist to take from a table that has both.
    """
    [entry] = settings_from({"recordings": {"table": table}}, {}, "read_recording").recordings
    layout = entry.table
    if layout and layout.left:
        columns = getattr(layout, one_of("wrist", wrist, WRISTS))
        layout = layout.model_copy(update={"axes": columns, "left": None, "right": None})
    elif wrist is not None:
        raise InputError("wrist picks from a table with both wrists. Name their columns as left and right in table.")
    zone = as_zone(timezone)
    recording = Recording(RecordingFile(Path(path).absolute(), str(path), "left", zone or "UTC", layout), zone)
    _ = recording._opened.head  # shows wrong units and columns at once
    return recording


@dataclass(frozen=True, repr=False, eq=False)
class Recording:
    """The samples of one wrist. Make one with `read_recording` or `Recording.from_array`."""

    _file: RecordingFile
    timezone: str | None

    @classmethod
    def from_array(
        cls,
        xyz: ArrayLike,
        sample_rate_hz: float,
        start: datetime | str | None = None,
        units: Literal["g", "m/s2", "mg"] = "g",
        *,
        timezone: str | None = None,
        temperature_c: ArrayLike | None = None,
    ) -> "Recording":
        """A recording of evenly spaced samples, gravity included. A row with NaN is a gap.

        xyz: the accelerations, with shape (samples, 3), in `units`.
        start: when the first sample was taken. If it names no zone, it is in `timezone`. Without it there are no
            days or nights, and the two wrists are taken to have started together.
        temperature_c: the device's temperature at each sample.
        """
        first = None if start is None else as_moment("start", start)
        zone = as_zone(timezone or getattr(first and first.tzinfo, "key", None))
        stream = array_stream(xyz, sample_rate_hz, first, units, temperature_c)
        return cls(ArrayFile(Path("array"), "array", "left", zone or "UTC", stream=stream), zone)

    @cached_property
    def _opened(self) -> WristFile:
        return WristFile.open(self._file, "left")

    @property
    def format(self) -> str:
        return self._opened.recording.format

    @property
    def sample_rate_hz(self) -> float:
        return self._opened.recording.sample_rate_hz

    @cached_property
    def start(self) -> datetime | None:
        """When the first sample was taken, or None for a recording without a clock."""
        if self._opened.recording.clock == "none":
            return None
        return next(self._frames())["time"].dt.convert_time_zone(self._file.timezone).item(0)

    def samples(self, start: Moment = None, end: Moment = None, *, calibrated: bool = False) -> pl.DataFrame:
        """The samples from `start` up to `end`, with the columns of `raw_samples`: time, x, y, z in g, and so on.

        start, end: times, which are in the recording's zone unless they name one, or seconds from the first sample.
        calibrated: correct each axis's offset and scale, as the methods do. This reads the whole recording once.
        """
        return pl.concat([RAW_SAMPLES.empty(), *self._between(start, end, calibrated)]).drop("wrist")

    def plot(self, start: Moment = None, end: Moment = None, *, calibrated: bool = False) -> "Figure":
        """A Matplotlib figure of the three axes. The arguments are those of `samples`."""
        from wearable_assets.api.drawing import draw_samples

        parts = [_outline(frame) for frame in self._between(start, end, calibrated)]
        if not parts:
            raise InputError(
                f"{self._file.source_path} has no samples from {start or 'its start'} to {end or 'its end'}."
            )
        zone = self._file.timezone if self.start else None
        return draw_samples(pl.concat(parts), zone, next(self._frames())["time"][0])

    def _as_file(self, wrist: Wrist, timezone: str) -> RecordingFile:
        """As a study would find it. A recording that names no zone of its own is in this one."""
        file = replace(self._file, wrist=wrist, timezone=self.timezone or timezone)
        if isinstance(file, ArrayFile):
            return replace(file, source_path=f"the {wrist} array")
        return replace(file, sha256=sha256_of(file.path) or "")

    def _frames(self) -> Iterator[pl.DataFrame]:
        """From the stage that reads a visit's files."""
        visit = Visit(one_visit.KEY, self._file.timezone, (self._file,))
        for output in read_visit(VisitData(visit, {}), Section()):
            if isinstance(output, Note):
                warnings.warn(output.message, stacklevel=2)
            elif output.table == RAW_SAMPLES:
                yield output.frame

    def _between(self, start: Moment, end: Moment, calibrated: bool) -> Iterator[pl.DataFrame]:
        coefficients, edges_us = self._calibration if calibrated else None, None
        if isinstance(coefficients, str):
            warnings.warn(f"{self._file.source_path} stays uncalibrated. {coefficients}", stacklevel=3)
        for frame in self._frames():
            time_us = frame["time"].dt.epoch("us").to_numpy()
            if edges_us is None:
                limits = (("start", start, -math.inf), ("end", end, math.inf))
                edges_us = [no if at is None else self._instant_us(name, at, time_us[0]) for name, at, no in limits]
            if time_us[0] >= edges_us[1]:
                return
            first, last = np.searchsorted(time_us, edges_us)
            if first < last:
                frame = frame[int(first) : int(last)]
                if isinstance(coefficients, Coefficients):
                    xyz = coefficients.apply(samples_in(frame)).xyz
                    frame = frame.with_columns(
                        pl.Series(axis, values) for axis, values in zip("xyz", xyz.T, strict=True)
                    )
                yield frame

    def _instant_us(self, name: str, moment: Moment, first_us: int) -> float:
        seconds = moment.total_seconds() if isinstance(moment, timedelta) else moment
        if isinstance(seconds, int | float | np.number):
            return first_us + float(seconds) * US_PER_S
        if self.start is None:
            raise InputError(f"{self._file.source_path} has no clock. Give {name} as seconds from its first sample.")
        return instant_us(as_moment(name, moment), self._file.timezone)

    @cached_property
    def _calibration(self) -> Coefficients | str:
        """Or why there is none."""
        settings = one_visit.settings_for({}, self._file.timezone)
        with one_visit.computed([self._file], settings, {"condition": "control"}) as build:
            found = build.datasets[CALIBRATION.name].scan().collect().row(0, named=True)
        return Coefficients.from_record(found) if found["applied"] else str(found["reason"])

    def __repr__(self) -> str:
        clock = f"from {self.start:%Y-%m-%d %H:%M:%S %Z}" if self.start else "with no clock"
        return f"<Recording {self._file.source_path}: {self.format}, {self.sample_rate_hz:g} Hz, {clock}>"

    def _repr_html_(self) -> str:
        picture = io.BytesIO()
        self.plot().savefig(picture, format="png")
        source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
        return f'<p>{escape(repr(self)[1:-1])}</p><img src="{source}" alt="The three axes over time">'


def _outline(frame: pl.DataFrame) -> pl.DataFrame:
    """Few enough rows to draw, which keep the extremes of each axis."""
    step = (pl.int_range(pl.len()) // math.ceil(len(frame) / DRAWN_STEPS)).alias("step")
    axes = pl.col("x", "y", "z")
    extremes = (pl.col("time").first(), axes.min().name.suffix("_low"), axes.max().name.suffix("_high"))
    return frame.group_by(step, maintain_order=True).agg(*extremes)
