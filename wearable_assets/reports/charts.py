"""Charts that the browser draws from a page's own data: a visit's time axis, and a subject's courses.

They cost a refresh next to nothing, which is why every visit and subject can have a page.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from wearable_assets.study.visit import VisitKey

_QUARTER_HOUR_S = 900  # clocks change only at a whole quarter of an hour
_DAY_S = 86_400
Hatch = Literal["", "/", "x", "."]


def _seconds(times: pl.Series) -> np.ndarray:
    return times.dt.cast_time_unit("us").to_physical().to_numpy() / 1e6


def _rounded(values: np.ndarray, decimals: int) -> list[float | None]:
    rounded = pl.Series(np.where(np.isfinite(values), values.round(decimals), np.nan), nan_to_null=True)
    return (rounded if decimals else rounded.cast(pl.Int64)).to_list()


@dataclass(frozen=True)
class Line:
    """Values over time, drawn as their mean in each step. The line breaks at a step that has none."""

    name: str
    times: pl.Series
    values: pl.Series
    colour: str
    step_s: float = 60
    decimals: int = 0
    dashed: bool = False

    def as_json(self) -> dict[str, Any]:
        seconds, values = _seconds(self.times), self.values.cast(pl.Float64).to_numpy()
        known = np.isfinite(values)
        steps = ((seconds - seconds.min()) / self.step_s + 1e-6).astype(np.int64)[known]
        with np.errstate(invalid="ignore"):
            means = np.bincount(steps, values[known]) / np.bincount(steps)
        grid = {"start": seconds.min(), "step": self.step_s, "y": _rounded(means, self.decimals)}
        return {"kind": "line", "name": self.name, "colour": self.colour, "dashed": self.dashed, **grid}


@dataclass(frozen=True)
class Dots:
    """Values at single instants."""

    name: str
    times: pl.Series
    values: pl.Series
    colour: str
    symbol: Literal["circle", "diamond", "dash", "ring"] = "circle"
    decimals: int = 3

    def as_json(self) -> dict[str, Any]:
        values = _rounded(self.values.cast(pl.Float64).to_numpy(), self.decimals)
        points = {"t": _rounded(_seconds(self.times), 0), "y": values}
        return {"kind": "dots", "name": self.name, "colour": self.colour, "symbol": self.symbol, **points}


@dataclass(frozen=True)
class Stretches:
    """Spans of time, shaded behind the lines. `notes` say more of each when it is pointed at."""

    name: str
    times: pl.Series
    end_times: pl.Series
    colour: str
    hatch: Hatch = ""
    notes: Sequence[str | None] = ()

    def as_json(self) -> dict[str, Any]:
        ends = {"t": _seconds(self.times).tolist(), "end": _seconds(self.end_times).tolist(), "notes": list(self.notes)}
        return {"kind": "stretches", "name": self.name, "colour": self.colour, "hatch": self.hatch, **ends}


@dataclass(frozen=True)
class Track:
    """One panel on a visit's time axis. Layers without rows are left out.

    title: with the unit. caption: how to read it.
    limits: of the vertical axis. By default it runs from 0, or the lowest value if that is less, to the highest.
    by_day: whether its first line and its stretches are also drawn as an actogram, one row a day.
    samples_of: the wrist whose samples `wearable report --serve` draws under it.
    """

    title: str
    caption: str
    layers: Sequence[Line | Dots | Stretches]
    limits: tuple[float, float] | None = None
    by_day: bool = False
    samples_of: str | None = None

    @property
    def drawn(self) -> list[Line | Dots | Stretches]:
        return [layer for layer in self.layers if len(layer.times)]


@dataclass(frozen=True)
class Timeline:
    """A visit's tracks on one time axis. `zone` is None for a recording that has no clock."""

    key: VisitKey
    zone: str | None
    start: datetime
    end: datetime
    tracks: Sequence[Track]

    def as_json(self) -> dict[str, Any]:
        return {
            "subject": self.key.subject_id,
            "visit": self.key.visit_id,
            "zone": self.zone,
            "offsets": self.utc_offsets(),
            "start": self.start.timestamp(),
            "end": self.end.timestamp(),
            "tracks": [{**vars(track), "layers": [layer.as_json() for layer in track.drawn]} for track in self.tracks],
        }

    def utc_offsets(self) -> list[tuple[int, int]]:
        """The zone's offset in seconds, with the instant from which each holds."""
        zone = ZoneInfo(self.zone or "UTC")

        def offset_s(second: int) -> int:
            offset = datetime.fromtimestamp(second, zone).utcoffset()
            return int(offset.total_seconds()) if offset else 0

        first = int(self.start.timestamp()) // _QUARTER_HOUR_S * _QUARTER_HOUR_S
        found = [(first, offset_s(first))]
        for day in range(first, int(self.end.timestamp()) + 1, _DAY_S):
            if (later := offset_s(day + _DAY_S)) != found[-1][1]:
                change = next(s for s in range(day, day + _DAY_S + 1, _QUARTER_HOUR_S) if offset_s(s) == later)
                found += [(change, later)] if change <= self.end.timestamp() else []
        return found


@dataclass(frozen=True)
class Course:
    """One measure over a subject's visits.

    values: by visit id. doubts: why some of them are in doubt; those are drawn hollow.
    mdc: the minimum detectable change, drawn as a band around the first value.
    reference: the name and the ends of another band, such as the range of healthy people.
    """

    title: str
    caption: str
    values: dict[str, float]
    doubts: dict[str, str] = field(default_factory=dict)
    mdc: float | None = None
    reference: tuple[str, float, float] | None = None


@dataclass(frozen=True)
class Courses:
    """A subject's measures side by side. `weeks` has each visit's week or None, from the first visit to the last."""

    subject_id: str
    weeks: dict[str, float | None]
    courses: Sequence[Course]

    def as_json(self) -> dict[str, Any]:
        courses = [
            {**vars(course), "doubts": None, "values": [[v, course.values[v], course.doubts.get(v)] for v in order]}
            for course in self.courses
            for order in [[visit for visit in self.weeks if visit in course.values]]
        ]
        return {"subject": self.subject_id, "weeks": list(self.weeks.items()), "courses": courses}
