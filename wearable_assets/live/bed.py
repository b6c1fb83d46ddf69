"""One visit on the ward: its journals, its alarm, and the record of what people were told."""

import json
from collections.abc import Sequence
from pathlib import Path

from pydantic import BaseModel, ValidationError

from wearable_assets.live import checkpoint
from wearable_assets.live.feed import Feed
from wearable_assets.live.journals import WristJournals
from wearable_assets.live.messages import Part
from wearable_assets.live.roster import Roster
from wearable_assets.methods.stroke_alarm.stream import AlarmStream, AlarmTest
from wearable_assets.preprocess.periods import Interval, remainder
from wearable_assets.samples import US_PER_MIN, US_PER_S, WRISTS, Wrist
from wearable_assets.store.atomic import ASIDE, sync, write_text
from wearable_assets.study.streams import KEY_FILE
from wearable_assets.study.visit import VisitKey
from wearable_assets.study.watches import Watch

SAVE_EVERY_US = 120 * US_PER_S
_RECORD = "alarms.json"


class Alarm(BaseModel):
    """raised_us: when it was found, on the server's clock. owed_to: the outlets that have not taken it yet."""

    test: AlarmTest
    raised_us: int
    owed_to: list[int]


class BedRecord(BaseModel):
    """What must outlive a kill. It is on disk before anybody is told.

    closed_us: each wrist's last sample that a test may rest on.
    """

    closed_us: dict[Wrist, int] = dict.fromkeys(WRISTS, 0)
    last_test: AlarmTest | None = None
    alarms: list[Alarm] = []

    @classmethod
    def read(cls, folder: Path) -> "BedRecord":
        try:
            return cls.model_validate_json((folder / _RECORD).read_bytes())
        except (FileNotFoundError, ValidationError):  # with it lost, alarms come again, which beats losing one
            return cls()


class Bed:
    """After an `OSError` it must be opened anew, as after a kill."""

    def __init__(self, key: VisitKey, folder: Path, roster: Roster) -> None:
        self.key, self.folder, self.record = key, folder, BedRecord.read(folder)
        self.is_behind = False
        for path in folder.glob(f"{ASIDE}*"):
            path.unlink()
        spells, feed = checkpoint.load(folder, roster.recipe)
        self.journals = {wrist: WristJournals(folder, wrist, spells.get(wrist, ())) for wrist in WRISTS}
        sizes = {spell.name: spell.size for journals in self.journals.values() for spell in journals.spells}
        fits = feed and all(size <= sizes.get(name, 0) for name, size in feed.indexed.items())
        self._recipe, self._feed = roster.recipe, feed if feed and fits else self._new_feed(roster)
        self._saved_us, self._is_saved = 0, True
        self.follow(roster)

    def _new_feed(self, roster: Roster) -> Feed:
        every_us = roster.monitor.rules.test_every_min * US_PER_MIN
        return Feed(AlarmStream(roster.monitor, roster.alarm_settings), every_us, roster.left_out(self.key))

    def follow(self, roster: Roster) -> None:
        """Begins again from the first sample if the study now asks for other tests than those that were made."""
        left_out, feed = roster.left_out(self.key), self._feed
        read = {wrist: (0, feed.backlogs[wrist].read_us + 1) for wrist in WRISTS}
        same_past = all(remainder(read[w], left_out[w]) == remainder(read[w], feed.left_out[w]) for w in WRISTS)
        if same_past and roster.recipe == self._recipe:
            feed.left_out = left_out
        else:
            self.record.closed_us = self.closed_us
            self._recipe, self._feed = roster.recipe, self._new_feed(roster)

    @property
    def closed_us(self) -> dict[Wrist, int]:
        """A sample up to this time comes too late for the alarm."""
        return {wrist: max(self.record.closed_us[wrist], self._feed.backlogs[wrist].read_us) for wrist in WRISTS}

    @property
    def is_recomputing(self) -> bool:
        """Whether it is going through tests that were made before."""
        last = self.record.last_test
        return self.is_behind and last is not None and (self._feed.due_us or 0) <= last.time_us

    def store(self, part: Part, watch: Watch, later: Sequence[Watch], received_us: int) -> list[Path]:
        """As `WristJournals.add`."""
        if not (self.folder / KEY_FILE).exists():
            write_text(self.folder / KEY_FILE, json.dumps(self.key._asdict()) + "\n")
            sync(self.folder.parent)
        self._is_saved = False
        return self.journals[watch.wrist].add(part, watch, later, received_us, self.closed_us[watch.wrist])

    def step(self, heard: Interval, now_us: int, outlets: Sequence[int]) -> list[Alarm]:
        """Does a bounded piece of work, and returns the new alarms, which are on disk by then."""
        tests = self._feed.step(self.folder, self.journals, self.record.closed_us, heard)
        self.is_behind, last = tests is not None, self.record.last_test
        self._is_saved &= not self.is_behind
        if not (new := [test for test in tests or () if last is None or test.time_us > last.time_us]):
            return []
        alarms = [Alarm(test=test, raised_us=now_us, owed_to=list(outlets)) for test in new if test.is_alarm]
        self.record = BedRecord(closed_us=self.closed_us, last_test=new[-1], alarms=[*self.record.alarms, *alarms])
        self._write_record()
        self._saved_us = 0
        return alarms

    def told(self, time_us: int, outlet: int) -> None:
        for alarm in self.record.alarms:
            if alarm.test.time_us == time_us and outlet in alarm.owed_to:
                alarm.owed_to.remove(outlet)
                self._write_record()

    def save_if_due(self, now_us: int) -> bool:
        """Whether it wrote a checkpoint."""
        if self._is_saved or abs(now_us - self._saved_us) < SAVE_EVERY_US:
            return False
        spells = {str(wrist): journals.spells for wrist, journals in self.journals.items()}
        checkpoint.save(self.folder, spells, self._recipe, self._feed)
        self._saved_us, self._is_saved = now_us, True
        return True

    def _write_record(self) -> None:
        write_text(self.folder / _RECORD, self.record.model_dump_json())
