"""Stretches of one wrist's time that are not usable, and the arithmetic of such stretches."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Literal

import numpy as np

from wearable_assets.samples import IntArray, Samples

Reason = Literal["off_wrist", "in_transit", "stuck_axis", "clipped", "impossible_values", "excluded"]
NOT_WORN: tuple[Reason, ...] = ("off_wrist", "in_transit")

Interval = tuple[int, int]
"""From a start up to an end, in microseconds since 1970."""


@dataclass(frozen=True)
class WearPeriod:
    """A row of `wear_periods`. It runs from `start_us` up to `end_us`.

    masked: whether the methods leave it out. If not, it is only suspected, and its data counts.
    stillness_only: whether the evidence is no more than stillness or posture, which a paralysed arm can show too.
    evidence: what was seen, in words.
    """

    start_us: int
    end_us: int
    reason: Reason
    masked: bool = True
    stillness_only: bool = False
    evidence: str = ""

    @property
    def interval(self) -> Interval:
        return self.start_us, self.end_us


def united(intervals: Iterable[Interval], bridge_us: int = 0) -> list[Interval]:
    """The same time as intervals in order that neither overlap nor touch. A break of up to `bridge_us` is closed."""
    found: list[Interval] = []
    for start_us, end_us in sorted(intervals):
        if found and start_us <= found[-1][1] + bridge_us:
            found[-1] = found[-1][0], max(end_us, found[-1][1])
        elif start_us < end_us:
            found.append((start_us, end_us))
    return found


def remainder(whole: Interval, taken: Sequence[Interval]) -> list[Interval]:
    """The parts of an interval outside those that are taken, which must be in order and not overlap."""
    edges_us = np.clip([whole[0], *(edge for interval in taken for edge in interval), whole[1]], *whole)
    return [(start_us, end_us) for start_us, end_us in edges_us.reshape(-1, 2).tolist() if start_us < end_us]


def without_overlap(periods: Iterable[WearPeriod]) -> list[WearPeriod]:
    """The periods in the order of time. Where two overlap, the one that was given first keeps that time."""
    found: list[WearPeriod] = []
    for period in periods:
        first = bisect_right(found, period.start_us, key=attrgetter("end_us"))
        met = found[first : bisect_left(found, period.end_us, key=attrgetter("start_us"))]
        for start_us, end_us in remainder(period.interval, [other.interval for other in met]):
            insort(found, replace(period, start_us=start_us, end_us=end_us), key=attrgetter("start_us"))
    return found


def overlap_us(starts_us: IntArray, ends_us: IntArray, intervals: Sequence[Interval]) -> IntArray:
    """How much of each stretch from a start to its end lies within the intervals, which must be united."""
    first_us, last_us = np.array([(0, 0), *intervals], np.int64).T
    through_us = np.cumsum(last_us - first_us)

    def until(time_us: IntArray) -> IntArray:
        begun = np.searchsorted(first_us[1:], time_us)
        return through_us[begun] - np.maximum(last_us[begun] - time_us, 0) * (begun > 0)

    return until(ends_us) - until(starts_us)


def outside(chunks: Iterable[Samples], intervals: Sequence[Interval]) -> Iterator[Samples]:
    """The samples that lie in none of the intervals, which must be united, in non-empty chunks."""
    edges_us = np.array(intervals, np.int64).reshape(-1)
    for chunk in chunks:
        kept = np.concatenate([[0], np.searchsorted(chunk.time_us, edges_us), [len(chunk)]]).reshape(-1, 2)
        yield from (chunk[start:end] for start, end in kept[kept[:, 0] < kept[:, 1]])
