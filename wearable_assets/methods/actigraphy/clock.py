"""Epochs and blocks, numbered from 1970, and their local dates and times."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from wearable_assets.samples import US_PER_S, IntArray

EPOCH_S = 5
EPOCH_US = EPOCH_S * US_PER_S
EPOCHS_PER_MIN = 60 // EPOCH_S
EPOCHS_PER_H = 60 * EPOCHS_PER_MIN
EPOCHS_PER_DAY = 24 * EPOCHS_PER_H
BLOCKS_PER_H = 4
EPOCHS_PER_BLOCK = EPOCHS_PER_H // BLOCKS_PER_H


@dataclass(frozen=True)
class EpochClock:
    """Turns positions in a series of epochs into local time and back. A position may lie outside the series.

    first: the number of the epoch at position 0.
    """

    first: int
    timezone: str

    def position(self, day: date, hour: float) -> int:
        """The epoch that begins at this local clock hour after the day's midnight; 36 is the next day's noon."""
        return self.position_of(datetime.combine(day, time(), ZoneInfo(self.timezone)) + timedelta(hours=hour))

    def position_of(self, instant: datetime) -> int:
        return int(instant.timestamp()) // EPOCH_S - self.first

    def time_us(self, position: int) -> int:
        return (self.first + position) * EPOCH_US

    def local(self, position: int) -> datetime:
        return datetime.fromtimestamp((self.first + position) * EPOCH_S, ZoneInfo(self.timezone))

    def hour(self, day: date, position: int) -> float:
        """The inverse of `position`: what the clock shows, not the time that has passed since midnight."""
        return (self.local(position).replace(tzinfo=None) - datetime.combine(day, time())) / timedelta(hours=1)

    def time_of_day(self, length: int) -> IntArray:
        """For each of the first `length` epochs, which of the 17,280 of the local day it is."""
        lead = self.first % EPOCHS_PER_BLOCK  # clocks change between blocks
        block_starts = [self.local(start) for start in range(-lead, length, EPOCHS_PER_BLOCK)]
        first_slots = np.array([(t.hour * 3600 + t.minute * 60 + t.second) // EPOCH_S for t in block_starts], np.int16)
        slots = first_slots[:, None] + np.arange(EPOCHS_PER_BLOCK, dtype=np.int16)
        return np.remainder(slots.ravel()[lead : lead + length], EPOCHS_PER_DAY)
