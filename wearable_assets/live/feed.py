"""Giving a visit's stored samples to the alarm in the order of time, and deciding how long to wait for a missing one.

Every entry of a journal says how far the feed had got when it came. So the journals alone settle which samples the
alarm saw, and a refresh, or the feed itself after a kill, arrives at the same tests.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from wearable_assets.live.journals import WristJournals
from wearable_assets.methods.stroke_alarm.stream import AlarmStream, AlarmTest
from wearable_assets.preprocess.periods import Interval, outside
from wearable_assets.readers.journal import entries
from wearable_assets.readers.live import Backlog
from wearable_assets.samples import US_PER_S, WRISTS, Samples, Wrist, concatenate

HOLE_US = 60_000  # a longer step between two messages may be one that is still on its way
PATIENCE_US = 90 * US_PER_S  # for that message. Tizen sends once a minute
LAST_CALL_US = 3 * US_PER_S  # the same, once it holds up a test
SAMPLES_A_STEP = 3000
ENTRIES_A_STEP = 100


@dataclass
class Feed:
    """It can be pickled, and its size does not grow with the stay.

    left_out: the time that the study trims or excludes, which a refresh keeps from the alarm too.
    indexed: for each journal, the bytes that the backlog knows of.
    due_us: the time of the next test, or a little before it. None until the first sample is read.
    """

    alarm: AlarmStream
    test_every_us: int
    left_out: Mapping[Wrist, Sequence[Interval]]
    backlogs: dict[Wrist, Backlog] = field(default_factory=lambda: {wrist: Backlog() for wrist in WRISTS})
    indexed: dict[str, int] = field(default_factory=dict)
    due_us: int | None = None
    _received_us: dict[Wrist, int] = field(default_factory=lambda: dict.fromkeys(WRISTS, 0))

    def step(
        self, folder: Path, stored: Mapping[Wrist, WristJournals], closed_us: Mapping[Wrist, int], heard: Interval
    ) -> list[AlarmTest] | None:
        """Does a bounded piece of work, and returns its tests. None if there is nothing to do for now.

        closed_us: how far an earlier feed of this visit had got.
        heard: since when and until when the monitor has been listening. No other time counts as waiting.
        """
        if not self._index(folder, stored):
            return []
        wrist, read, count = self.alarm.awaited, list[Samples](), 0
        backlog = self.backlogs[wrist]
        while count < SAMPLES_A_STEP and backlog.runs and self._may_read(wrist, stored, closed_us[wrist], heard):
            self._received_us[wrist] = max(self._received_us[wrist], backlog.runs[0].received_us)
            self.due_us = self.due_us or backlog.runs[0].first_us + self.test_every_us
            samples, late = backlog.read(folder)
            read.append(samples[~late])
            count += max(len(samples), SAMPLES_A_STEP // ENTRIES_A_STEP)
        if not read:
            return None
        kept = outside([concatenate(read)], self.left_out[wrist])
        tests = [test for samples in kept for test in self.alarm.take(wrist, samples)]
        self.due_us = tests[-1].time_us + self.test_every_us if tests else self.due_us
        return tests

    def _index(self, folder: Path, stored: Mapping[Wrist, WristJournals]) -> bool:
        """Tells the backlogs of more entries. True once they know all."""
        is_complete = True
        for wrist in WRISTS:
            for spell in stored[wrist].spells:
                if self.indexed.get(spell.name, 0) < spell.size:
                    found = list(islice(entries(folder / spell.name, self.indexed.get(spell.name, 0)), ENTRIES_A_STEP))
                    for each in found:
                        self.backlogs[wrist].add(spell.name, each)
                    self.indexed[spell.name] = found[-1].end if found else spell.size
                    is_complete &= self.indexed[spell.name] >= spell.size
        return is_complete

    def _may_read(self, wrist: Wrist, stored: Mapping[Wrist, WristJournals], closed_us: int, heard: Interval) -> bool:
        """Whether to go on to the wrist's earliest unread entry, and so give up on anything before it."""
        backlog = self.backlogs[wrist]
        following = backlog.runs[0]
        if following.first_us <= max(backlog.read_us + HOLE_US, closed_us):
            return True
        both_us = min(journals.newest_us for journals in stored.values())
        if (
            both_us < following.first_us
        ):  # no test gains by it, and one stamp from the future must not close the present
            return False
        is_due = both_us >= (self.due_us or following.first_us + self.test_every_us)
        waited_us = heard[1] - max(heard[0], following.received_us, self._received_us[wrist])
        return waited_us >= (LAST_CALL_US if is_due else PATIENCE_US)
