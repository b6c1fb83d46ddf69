"""The trained monitor as data, and its tests on a set of windows."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import polars as pl

from wearable_assets.methods.stroke_alarm.groups import Groups
from wearable_assets.methods.stroke_alarm.pauses import NO_ALARM, LastAlarm, apply_pauses
from wearable_assets.methods.stroke_alarm.settings import MonitorRules
from wearable_assets.samples import FloatArray, IntArray

FAR_ODDS = 3.0  # how far beyond the training visits the odds of moving must lie to be flagged


@dataclass(frozen=True)
class OperatingPoint:
    """A target rate of false alarms, the α chosen for it, and the rate that held-out controls had there, if any."""

    target_per_day: float
    alpha: float
    reached_per_day: float | None


@dataclass(frozen=True)
class Monitor:
    """Everything that turns windows into alarms.

    groups: by window length, with one threshold for each operating point. A length without groups is not tested.
    moving_share_range: the lowest and highest of the training visits and their longest windows, so that a visit of
        one night is not unlike whole days.
    """

    groups: Mapping[int, Groups]
    points: tuple[OperatingPoint, ...]
    headline_per_day: float
    rules: MonitorRules
    moving_share_range: tuple[float, float]
    control_h: float

    @property
    def headline(self) -> int:
        """The place of the headline operating point among `points`."""
        return [point.target_per_day for point in self.points].index(self.headline_per_day)

    def is_far_from_training(self, moving_share: float) -> bool:
        """Whether a visit moves far more or less than any that trained it, as with a sensor noisier than the floor."""
        low, high = self.moving_share_range
        above = moving_share * (1 - high) > FAR_ODDS * high * (1 - moving_share)
        return above or FAR_ODDS * moving_share * (1 - low) < low * (1 - moving_share)

    def to_parameters(self) -> dict[str, Any]:
        return {
            "groups": {
                str(length): {name: values.tolist() for name, values in asdict(groups).items()}
                for length, groups in self.groups.items()
            },
            "operating_points": [asdict(point) for point in self.points],
            "false_alarms_per_day": self.headline_per_day,
            "rules": self.rules.model_dump(),
            "moving_share_range": list(self.moving_share_range),
            "control_h": self.control_h,
        }

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Any]) -> "Monitor":
        points = tuple(OperatingPoint(**point) for point in parameters["operating_points"])
        groups = {int(length): _groups(part, len(points)) for length, part in parameters["groups"].items()}
        low, high = map(float, parameters["moving_share_range"])
        headline = float(parameters["false_alarms_per_day"])
        if not groups or headline not in [point.target_per_day for point in points]:
            raise ValueError("no thresholds for its operating point")
        rules = MonitorRules(**parameters["rules"])
        return cls(dict(sorted(groups.items())), points, headline, rules, (low, high), parameters["control_h"])


def _groups(part: Mapping[str, Any], points: int) -> Groups:
    k = len(part["windows"])
    centres = np.array(part["centres"], np.float64).reshape(k, 2)
    thresholds = np.array(part["thresholds"], np.float64).reshape(k, points)
    if not k or not np.isfinite(centres).all() or not np.isfinite(thresholds).all():
        raise ValueError("a group has no centre or threshold")
    return Groups(centres, thresholds, np.array(part["windows"], np.int64))


def with_coverage(windows: pl.LazyFrame, rate_hz: float, rules: MonitorRules) -> pl.LazyFrame:
    """Adds `coverage`, the share of the window with both wrists, and whether there is enough to be `decided`."""
    coverage = pl.col("samples") / (pl.col("window_min") * (60.0 * rate_hz))
    moving_samples = (pl.col("samples") * pl.col("moving_share")).round()
    decided = (coverage >= rules.min_coverage) & (moving_samples >= rules.min_movement_s * rate_hz)
    return windows.with_columns(coverage=coverage, decided=decided)


def points_of(windows: pl.DataFrame) -> FloatArray:
    return np.column_stack([windows["coverage"].to_numpy(), windows["moving_share"].to_numpy()])


def shortest_fired(windows: pl.DataFrame, groups: Mapping[int, Groups], columns: int) -> tuple[pl.DataFrame, IntArray]:
    """The tests that have a window, in order, and for each and every α the shortest window over its threshold, or 0.

    windows: those that end at a test, with `visit` (a number), `elapsed_min` and the columns of `with_coverage`.
    """
    tests = windows.select("visit", "elapsed_min").unique().sort("visit", "elapsed_min")
    decided = windows.filter("decided").join(tests.with_row_index("test"), on=["visit", "elapsed_min"])
    shortest = np.zeros((len(tests), columns), np.int16)
    for length in sorted(groups, reverse=True):
        rows = decided.filter(window_min=length)
        row, column = np.nonzero(rows["statistic"].to_numpy()[:, None] > groups[length].thresholds_at(points_of(rows)))
        shortest[rows["test"].to_numpy()[row], column] = length
    return tests, shortest


def alarms_among(
    tests: pl.DataFrame, shortest: IntArray, rules: MonitorRules, last_alarm: LastAlarm = NO_ALARM
) -> list[tuple[IntArray, FloatArray]]:
    """For each α, the rows of `tests` that alarm and their pauses. Every visit begins afresh, but for `last_alarm`,
    which is of visit 0."""
    apart_min = 1 << 32  # longer than any pause or reset
    time_min = tests["visit"].to_numpy().astype(np.int64) * apart_min + tests["elapsed_min"].to_numpy()
    return [apply_pauses(time_min, column, rules, last_alarm) for column in shortest.T]


def replay(
    monitor: Monitor, windows: pl.DataFrame, shortest_window_min: int, last_alarm: LastAlarm = NO_ALARM
) -> pl.DataFrame:
    """A row for each test and operating point, like `stroke_alarm_tests` but with `visit` for the ids.

    The statistic, side, group and threshold are those of the shortest window over its threshold or, if there is none,
    of the shortest that is decided.
    """
    keys = ["visit", "elapsed_min"]
    tests, shortest = shortest_fired(windows, monitor.groups, len(monitor.points))
    is_tested = pl.col("decided") & pl.col("window_min").is_in(list(monitor.groups))
    facts = windows.group_by(keys).agg(
        time=pl.col("end_time").first(),
        has_data=(pl.col("window_min") == shortest_window_min).any(),
        decided=is_tested.any(),
        shortest_decided_min=pl.col("window_min").filter(is_tested).min(),
    )
    tests = tests.join(facts, on=keys, how="left", maintain_order="left")
    shown, thresholds = _grouped(windows.filter(is_tested), monitor.groups)
    parts = []
    for column, (rows, pauses) in enumerate(alarms_among(tests, shortest, monitor.rules, last_alarm)):
        pause_min = np.full(len(tests), np.nan)
        pause_min[rows] = pauses
        part = tests.with_columns(
            operating_point=pl.lit(monitor.points[column].target_per_day, pl.Float64),
            window_min=pl.Series(shortest[:, column]).cast(windows.schema["window_min"]).replace(0, None),
            pause_min=pl.Series(pause_min).fill_nan(None),
        ).with_columns(shown_window_min=pl.coalesce("window_min", "shortest_decided_min"))
        limits = shown.with_columns(threshold=pl.Series(thresholds[:, column], dtype=pl.Float64))
        first = limits.filter(shown_window_min=min(monitor.groups)).select(*keys, first_threshold="threshold")
        part = part.join(limits, on=[*keys, "shown_window_min"], how="left", maintain_order="left")
        parts.append(part.join(first, on=keys, how="left", maintain_order="left"))
    return pl.concat(parts)


def _grouped(windows: pl.DataFrame, groups: Mapping[int, Groups]) -> tuple[pl.DataFrame, FloatArray]:
    """What explains each of these decided windows, and their (n, operating points) thresholds."""
    parts, thresholds = [], []
    for length, of_length in groups.items():
        rows = windows.filter(window_min=length)
        group = of_length.of(points_of(rows))
        facts = rows.select("visit", "elapsed_min", "statistic", "weaker_side", shown_window_min="window_min")
        parts.append(facts.with_columns(group_id=pl.Series(group, dtype=pl.Int32)))
        thresholds.append(of_length.thresholds[group])
    return pl.concat(parts), np.concatenate(thresholds)
