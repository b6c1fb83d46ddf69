"""The features of one direction's segments, for each set and each half of the recording.

A name reads like a row of Wang's Table 2: the source, the direction, the set, then the statistic within a segment where
there is one, and the statistic over the segments.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from wearable_assets.methods.recovery.segments import KINEMATICS, STATISTICS, summary_statistics
from wearable_assets.methods.recovery.settings import FeatureSettings
from wearable_assets.methods.recovery.shapes import basis_functions
from wearable_assets.methods.recovery.spool import Spool
from wearable_assets.methods.recovery.succession import LOG_RANGES, MEASURES, pair_histogram, region_measures
from wearable_assets.samples import BoolArray, FloatArray

HALVES = ("all", "odd", "even")
SETS = ("homogeneous", "outlier", "entire")
DISTANCE = KINEMATICS.index(("displacement", "max"))
DURATION = len(KINEMATICS)
PAIRS_AT_ONCE = 1 << 17

# Our set: the segments of movements that stand well above any sensor's noise. Of these we take the primary direction,
# and the statistics that neither grow with their number (minimum, maximum, SD) nor lie nearest the noise (p10).
# Jerk amplifies noise, and a segment's duration tells more of the task than of the arm.
CLEAR = "clear"
UNSTEADY_STATISTICS = ("min", "max", "sd", "p10")
UNSTEADY_SOURCES = ("jerk", "duration")

PAPER_FEATURES = (
    "velocity_secondary_homogeneous_sd_p10",
    "distance_secondary_outlier_median",
    "acceleration_primary_outlier_iqr_median",
    "velocity_secondary_entire_median_max",
)

Feature = tuple[str, str, float]  # half, name, value


def is_fragile(feature: str) -> bool:
    """Whether a feature is one of the paper's, which move with the length of wear and with the sensor's noise."""
    return not set(SETS).isdisjoint(feature.split("_"))


def is_ours(feature: str) -> bool:
    return CLEAR in feature.split("_")


@dataclass(frozen=True)
class SortedSegments:
    """All of a wrist's segments along one direction, sorted into sets and halves.

    clear: whether its movement stands well above the noise.
    continues: whether the segment before it is of the same movement.
    kinematics: the columns of KINEMATICS, then the duration in s.
    """

    direction: str
    homogeneous: BoolArray
    odd: BoolArray
    clear: BoolArray
    continues: BoolArray
    kinematics: Spool
    profiles: Spool

    def members(self, half: str, segment_set: str, rows: slice = slice(None)) -> BoolArray:
        odd, homogeneous = self.odd[rows], self.homogeneous[rows]
        in_half = np.ones(len(odd), bool) if half == "all" else odd == (half == "odd")
        if segment_set == CLEAR:
            return in_half & self.clear[rows]
        return in_half if segment_set == "entire" else in_half & (homogeneous == (segment_set == "homogeneous"))

    def part(self, rows: slice) -> "SortedSegments":
        """Some consecutive segments, such as one day's, in the sets that the whole recording gave them."""
        flags = {name: getattr(self, name)[rows] for name in ("homogeneous", "odd", "clear", "continues")}
        return replace(self, **flags, kinematics=self.kinematics.part(rows), profiles=self.profiles.part(rows))


def segment_features(segments: SortedSegments, halves: Sequence[str], settings: FeatureSettings) -> Iterator[Feature]:
    """Every feature of these of the HALVES, NaN where its set has too few segments."""
    yield from _kinematic(segments, halves, settings)
    yield from _morphological(segments, halves, settings)
    yield from _temporal(segments, halves, settings)


def _described(half: str, stem: str, values: FloatArray | None, omit: tuple[str, ...] = ()) -> Iterator[Feature]:
    statistics = [np.nan] * len(STATISTICS) if values is None else summary_statistics(values).tolist()
    for name, value in zip(STATISTICS, statistics, strict=True):
        if name not in omit:
            yield half, f"{stem}_{name}", value


def _kinematic(segments: SortedSegments, halves: Sequence[str], settings: FeatureSettings) -> Iterator[Feature]:
    def over_groups(source: str, within: str, column: FloatArray) -> Iterator[Feature]:
        is_steady = segments.direction == "primary" and source not in UNSTEADY_SOURCES
        for half, name in product(halves, (*SETS, CLEAR) if is_steady else SETS):
            values, stem = column[segments.members(half, name)], f"{source}_{segments.direction}_{name}{within}"
            omit = UNSTEADY_STATISTICS if name == CLEAR else ()
            yield from _described(half, stem, values if len(values) >= settings.min_segments else None, omit)
            del values  # before the next are taken

    for index, (signal, statistic) in enumerate(KINEMATICS):
        yield from over_groups(signal, f"_{statistic}", segments.kinematics.column(index))
    yield from over_groups("distance", "", segments.kinematics.column(DISTANCE))
    yield from over_groups("duration", "", segments.kinematics.column(DURATION))


def _morphological(segments: SortedSegments, halves: Sequence[str], settings: FeatureSettings) -> Iterator[Feature]:
    # The products of each group's profiles with a 1 in front: its count, sums and sums of squares in one matrix.
    size = settings.profile_points + 1
    moments = {(half, name): np.zeros((size, size)) for half in halves for name in SETS}
    for rows, profiles in segments.profiles.blocks():
        padded = np.column_stack([np.ones(len(profiles)), profiles])
        for group, total in moments.items():
            members = padded[segments.members(*group, rows)]
            total += members.T @ members
    for (half, name), total in moments.items():
        basis = np.full((settings.basis_functions, size - 1), np.nan)
        if total[0, 0] >= settings.min_segments:
            means = total / total[0, 0]
            basis = basis_functions(means[1:, 1:] - np.outer(means[0, 1:], means[0, 1:]), settings.basis_functions)
        for number, function in enumerate(basis, start=1):
            # Profiles have mean 1, so every basis function has mean 0 and, at unit length, the same SD.
            values = None if np.isnan(function[0]) else function.copy()
            yield from _described(half, f"basis{number}_{segments.direction}_{name}", values, omit=("mean", "sd"))


def _temporal(segments: SortedSegments, halves: Sequence[str], settings: FeatureSettings) -> Iterator[Feature]:
    for half, (source, column) in product(halves, (("duration", DURATION), ("distance", DISTANCE))):
        bins = settings.histogram_bins
        counts = np.zeros((bins, bins), int)
        for start in range(0, segments.kinematics.rows, PAIRS_AT_ONCE):
            rows = slice(start, start + PAIRS_AT_ONCE + 1)
            values = segments.kinematics.column(column, rows)
            pairs = (segments.continues[rows] & segments.members(half, "entire", rows))[1:]
            counts += pair_histogram(values[:-1][pairs], values[1:][pairs], LOG_RANGES[source], bins)
        measures = None
        if counts.sum() >= settings.min_segments:
            measures = region_measures(counts, LOG_RANGES[source], settings.density_levels)
        for index, measure in enumerate(MEASURES):
            stem = f"{source}_pairs_{segments.direction}_entire_{measure}"
            yield from _described(half, stem, None if measures is None else measures[:, index].copy())
