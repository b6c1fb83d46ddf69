"""One wrist's signal to its movements, segments and features, in one pass and in bounded memory."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise
from tempfile import SpooledTemporaryFile
from typing import IO

import numpy as np
import polars as pl

from wearable_assets.methods.recovery.amounts import NOISE_MG, Amounts
from wearable_assets.methods.recovery.features import DISTANCE, HALVES, SortedSegments, segment_features
from wearable_assets.methods.recovery.movements import band_passed, linear_movements
from wearable_assets.methods.recovery.noise import NoiseMeter
from wearable_assets.methods.recovery.segments import DIRECTIONS, KINEMATICS, Segments, segments_of
from wearable_assets.methods.recovery.settings import FeatureSettings
from wearable_assets.methods.recovery.shapes import HomogeneousSet
from wearable_assets.methods.recovery.spool import Spool
from wearable_assets.methods.recovery.tables import DAY_FEATURES, MOVEMENTS, SEGMENT_FEATURES, SEGMENTS
from wearable_assets.preprocess.grid import Stretch
from wearable_assets.samples import US_PER_S, BoolArray, IntArray, Wrist
from wearable_assets.stages.table import Rows

IN_MEMORY_BYTES = 1 << 25  # about a day; a longer recording's segments wait in an unnamed temporary file
ROWS_AT_ONCE = 1 << 17
PEAK_VELOCITY = KINEMATICS.index(("velocity", "max"))
SAMPLE_SEED = 0


def analyse_wrist(
    stretches: Iterable[Stretch], wrist: Wrist, settings: FeatureSettings, days: Sequence[tuple[date, int]] = ()
) -> Iterator[Rows]:
    """The rows of `movements`, `segments`, `segment_features` and `day_features`.

    stretches: the signal in g, on the grid of `rate_hz`.
    days: each local day of the recording, and where on the grid it begins. A recording with no clock has none.
    """
    midnights = [first for _, first in days[1:]]
    amounts, meter = Amounts(settings, midnights), NoiseMeter(settings.rate_hz)
    with SpooledTemporaryFile(IN_MEMORY_BYTES) as file:
        collections = [_Collection(direction, file, settings) for direction in DIRECTIONS]
        for movements in linear_movements(amounts.counting(band_passed(meter.watching(stretches), settings)), settings):
            amounts.add_movements(movements.first)
            clear = movements.first[movements.strength_g() >= settings.clear_movement_g]
            for index, collection in enumerate(collections):
                segments = segments_of(movements, index, settings)
                collection.add(segments, amounts.is_odd(segments.movement), np.isin(segments.movement, clear))
            yield MOVEMENTS.rows(
                {
                    "wrist": wrist,
                    "start_time": _time_us(movements.first, settings),
                    "duration_s": movements.samples / settings.rate_hz,
                }
            )
        directions = [collection.sorted() for collection in collections]
        for collection, sorted_segments in zip(collections, directions, strict=True):
            yield from collection.rows(sorted_segments.homogeneous, wrist)
        noise = {NOISE_MG: meter.noise_mg()}
        whole = _features(directions, {half: amounts.of_half(half) | noise for half in HALVES}, settings)
        yield SEGMENT_FEATURES.rows(whole.with_columns(wrist=pl.lit(wrist)))

        rows_of_days = [collection.rows_of_days(midnights) for collection in collections]
        for day in amounts.days if days else ():
            own = whole.filter(half="all")
            if len(amounts.days) > 1:
                parts = [segments.part(rows[day]) for segments, rows in zip(directions, rows_of_days, strict=True)]
                own = _features(parts, {"all": amounts.of_day(day) | noise}, settings)
            yield DAY_FEATURES.rows(own.with_columns(wrist=pl.lit(wrist), local_date=days[day][0]))


def _features(
    directions: Sequence[SortedSegments], amounts: Mapping[str, Mapping[str, float]], settings: FeatureSettings
) -> pl.DataFrame:
    """The features and amounts of each half that `amounts` has."""
    features = [(half, name, float(value)) for half, own in amounts.items() for name, value in own.items()]
    for segments in directions:
        features += segment_features(segments, tuple(amounts), settings)
    schema = {"half": pl.String, "feature": pl.String, "value": pl.Float64}
    return pl.DataFrame(features, schema, orient="row").sort("half", "feature")


def _time_us(positions: IntArray, settings: FeatureSettings) -> IntArray:
    return np.rint(positions * (US_PER_S / settings.rate_hz)).astype(np.int64)


class _Collection:
    """One direction's segments as they are found. The sets can be told only once all are there."""

    def __init__(self, direction: str, file: IO[bytes], settings: FeatureSettings) -> None:
        self._direction, self._settings = direction, settings
        self._kinematics, self._profiles = Spool(file, len(KINEMATICS) + 1), Spool(file, settings.profile_points)
        self._places = Spool(file, 2, np.int64)  # the first sample on the grid, and the length
        self._flags = Spool(file, 3, bool)  # odd, clear, and continues

    def add(self, segments: Segments, odd: BoolArray, clear: BoolArray) -> None:
        self._kinematics.append(np.column_stack([segments.kinematics, segments.samples / self._settings.rate_hz]))
        self._profiles.append(segments.profiles)
        self._places.append(np.column_stack([segments.first, segments.samples]))
        continues = np.diff(segments.movement, prepend=segments.movement[:1] - 1) == 0
        self._flags.append(np.column_stack([odd, clear, continues]))

    def sorted(self) -> SortedSegments:
        odd, clear, continues = map(self._flags.column, range(3))
        return SortedSegments(
            self._direction, self._homogeneous(), odd, clear, continues, self._kinematics, self._profiles
        )

    def rows_of_days(self, midnights: Sequence[int]) -> list[slice]:
        ends = np.searchsorted(self._places.column(0), midnights).tolist()
        return [slice(*pair) for pair in pairwise([0, *ends, self._places.rows])]

    def rows(self, homogeneous: BoolArray, wrist: Wrist) -> Iterator[Rows]:
        for start in range(0, len(homogeneous), ROWS_AT_ONCE):
            rows = slice(start, start + ROWS_AT_ONCE)
            yield SEGMENTS.rows(
                {
                    "wrist": wrist,
                    "start_time": _time_us(self._places.column(0, rows), self._settings),
                    "direction": self._direction,
                    "segment_set": pl.Series(["outlier", "homogeneous"]).gather(homogeneous[rows].astype(int)),
                    "duration_s": self._places.column(1, rows) / self._settings.rate_hz,
                    "distance_m": self._kinematics.column(DISTANCE, rows),
                    "peak_velocity_m_s": self._kinematics.column(PEAK_VELOCITY, rows),
                }
            )

    def _homogeneous(self) -> BoolArray:
        count = self._profiles.rows
        if not count:
            return np.zeros(0, bool)
        drawn = np.zeros(count, bool)
        size = min(count, self._settings.cluster_sample)
        drawn[np.random.default_rng(SAMPLE_SEED).choice(count, size, replace=False)] = True
        sample = np.concatenate([profiles[drawn[rows]] for rows, profiles in self._profiles.blocks()])
        core = HomogeneousSet.fit(sample, self._settings)
        return np.concatenate([core.holds(profiles) for _, profiles in self._profiles.blocks()])
