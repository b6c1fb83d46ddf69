"""The beds of a study: storing what their watches send, testing it, and noticing what does not come.

It knows no broker and no clock. Its caller holds `LiveFolder.writing`, and says what time it is.
"""

import time
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearable_assets.errors import InputError
from wearable_assets.live import unassigned
from wearable_assets.live.bed import Alarm, Bed
from wearable_assets.live.events import Event
from wearable_assets.live.messages import FloodGate, Part, Refused
from wearable_assets.live.roster import Roster
from wearable_assets.live.troubles import Troubles
from wearable_assets.preprocess.periods import Interval
from wearable_assets.readers.durations import duration_text
from wearable_assets.readers.raproto import batteries
from wearable_assets.samples import US_PER_MIN, US_PER_S, WRISTS, Wrist
from wearable_assets.store.atomic import sync
from wearable_assets.store.forgotten import Forgotten
from wearable_assets.store.live import LiveFolder
from wearable_assets.store.sweep import remove
from wearable_assets.study.visit import VisitKey

CLOCK_OFF_US = 5 * US_PER_MIN
CLOCK_TRUSTED_US = 2 * US_PER_MIN  # after a timely message, so that a straggler is no news
WORK_S = 0.2  # before the broker is heard again


@dataclass
class Heard:
    """What a wrist last sent. `received_us` is None until it has sent anything to this run of the monitor."""

    expected_since_us: int
    received_us: int | None = None
    device_id: str | None = None
    battery: int | None = None
    timely_us: int = 0


class Ward:
    def __init__(self, study: Path, roster: Roster, troubles: Troubles, now_us: int) -> None:
        self._study, self.roster, self.troubles = study, roster, troubles
        self.live = LiveFolder.of(roster.project.output)
        self.beds: dict[VisitKey, Bed] = {}
        self.heard: dict[tuple[VisitKey, Wrist], Heard] = {}
        self.dropped: Counter[str] = Counter()
        self._gate, self._stamps, self._forgotten = FloodGate(), roster.source_stamps(), roster.project.forgotten
        self._is_seated, self._looked_us, self._turn = False, now_us, 0

    def lose_memory(self) -> None:
        """After an `OSError`, what is on disk counts, and messages that were not stored are no repeats."""
        self.beds, self._gate, self._is_seated = {}, FloodGate(), False

    def follow_study(self, now_us: int) -> None:
        """Takes up edits of the study. One that can't be read leaves the last good state in force."""
        output = self.roster.project.output
        forgotten, is_edited = Forgotten.read(output), False
        if abs(now_us - self._looked_us) >= US_PER_S:
            stamps, self._looked_us = self.roster.source_stamps(), now_us
            is_edited, self._stamps = stamps != self._stamps, stamps
        if is_edited or forgotten != self._forgotten:
            self._forgotten, self._is_seated = forgotten, False
            self.troubles.drop(lambda event: event.key and forgotten.has(*event.key))
            try:
                self.roster = Roster.load(self._study, output.root)
            except InputError:
                said = "The edited study can't be read, so the monitor goes on as before. Run `wearable check`."
                self.troubles.begin(Event("study_unreadable", said, now_us))
            else:
                self.troubles.end("study_unreadable", "The study can be read again.", now_us)
        if not self._is_seated:
            self._seat(now_us)

    def _seat(self, now_us: int) -> None:
        keys = [key for key in self.roster.by_visit if not self._forgotten.has(*key)]
        self.beds = {key: self.beds.get(key) or Bed(key, self.live.visit(key), self.roster) for key in keys}
        self.heard = {(k, w): self.heard.get((k, w)) or Heard(now_us) for k in keys for w in WRISTS}
        for bed in self.beds.values():
            bed.follow(self.roster)
        for device_id in self.roster.by_device:
            written: set[Path] = set()
            left_over = [
                len(self._place(part, now_us, written).time_us) for part in unassigned.held_parts(self.live, device_id)
            ]
            for path in written:
                sync(path)
            if not any(left_over):
                remove(self.live.unassigned_of(device_id))
                self._is_known(device_id, now_us)
        self._is_seated = True

    def _is_known(self, device_id: str, now_us: int) -> None:
        self.troubles.end("unknown_device", f"The watch {device_id} is in watches.csv now.", now_us, device_id)

    def receive(self, messages: Iterable[bytes], now_us: int) -> bool:
        """When it returns, the messages are on disk or counted as dropped. Returns whether any was stored."""
        written: set[Path] = set()
        for message in messages:
            try:
                parts, any_impossible = self._gate.admit(message)
            except Refused as why:
                self.dropped[str(why)] += 1
                continue
            self.dropped += Counter({"impossible values": any_impossible})
            for part in parts:
                if not len((rest := self._place(part, now_us, written)).time_us):
                    self._is_known(part.device_id, now_us)
                elif path := unassigned.hold(self.live, rest, now_us):
                    written.add(path)
                    said = f"The watch {part.device_id} sends, but watches.csv does not say who wears it at that time."
                    self.troubles.begin(
                        Event("unknown_device", said, now_us, None, {"device_id": part.device_id}), part.device_id
                    )
                else:
                    self.dropped["unknown device"] += 1
            for device_id, percent in batteries(message).items():
                for row in self.roster.by_device.get(device_id, ()):
                    if (heard := self.heard.get((row.key, row.wrist))) and heard.device_id == device_id:
                        heard.battery = percent
        for path in written:
            sync(path)
        return bool(written)

    def _place(self, part: Part, now_us: int, written: set[Path]) -> Part:
        """Stores the samples under those who wore the watch, and returns the rest. A forgotten wearer's are dropped."""
        free = np.ones(len(part.time_us), np.bool_)
        for row in self.roster.by_device.get(part.device_id, ()):
            worn = (row.start_us <= part.time_us) & (part.time_us < row.end_us)
            free &= ~worn
            if worn.any() and (bed := self.beds.get(row.key)):
                own = part.only(worn)
                if paths := bed.store(own, row, self.roster.later_rows(row), now_us):
                    written.update(paths)
                    self._note(row.key, row.wrist, own, now_us)
                else:
                    self.dropped["another watch is on that wrist"] += 1
        return part.only(free)

    def _event(self, name: str, key: VisitKey, wrist: Wrist, what: str, now_us: int) -> Event:
        return Event(name, f"The {wrist} watch {what}", now_us, key, {"wrist": wrist})

    def _note(self, key: VisitKey, wrist: Wrist, part: Part, now_us: int) -> None:
        heard, about, lag_us = self.heard[key, wrist], f"{key}/{wrist}", now_us - part.last_us
        heard.battery = heard.battery if heard.device_id == part.device_id else None
        heard.received_us, heard.device_id = now_us, part.device_id
        self.troubles.end("silent", f"The {wrist} watch sends again.", now_us, about)
        if abs(lag_us) <= CLOCK_OFF_US:
            heard.timely_us = now_us
            self.troubles.end("clock_off", f"The {wrist} watch's times agree with the server's again.", now_us, about)
        elif now_us - heard.timely_us > CLOCK_TRUSTED_US:
            cause = (
                "behind the server's: its clock is wrong, or it sends a backlog"
                if lag_us > 0
                else "ahead of the server's"
            )
            what = f"sends times that are {duration_text(abs(lag_us) // US_PER_S)} {cause}."
            self.troubles.begin(self._event("clock_off", key, wrist, what, now_us), about)

    def test(self, listening: Interval, now_us: int, outlets: list[int]) -> Iterator[tuple[VisitKey, Alarm]]:
        """Gives each bed a bounded piece of work in turn, until none has any or the time is up. Yields new alarms."""
        beds = [bed for key, bed in self.beds.items() if not self.roster.why_untested(key)]
        deadline, idle = time.monotonic() + WORK_S, 0
        while idle < len(beds) and time.monotonic() < deadline:
            self._turn = (self._turn + 1) % len(beds)
            bed = beds[self._turn]
            yield from ((bed.key, alarm) for alarm in bed.step(listening, now_us, outlets))
            idle = 0 if bed.is_behind else idle + 1
        any(bed.save_if_due(now_us) for bed in beds)  # one a turn

    @property
    def is_behind(self) -> bool:
        return any(bed.is_behind for bed in self.beds.values())

    def is_expected(self, key: VisitKey, now_us: int) -> bool:
        """Whether watches.csv has a watch on this patient now. A wrist that then has none is silent too."""
        return any(row.covers(now_us) for row in self.roster.by_visit.get(key, ()))

    def look_for_troubles(self, now_us: int) -> None:
        silent_us = round(self.roster.project.settings.monitor.silent_after_min * US_PER_MIN)
        for (key, wrist), heard in self.heard.items():
            if not self.is_expected(key, now_us):
                heard.expected_since_us = now_us
            elif now_us - max(heard.expected_since_us, heard.received_us or 0) >= silent_us:
                what = f"has sent nothing for {duration_text(silent_us / US_PER_S)}. No stroke alarm can be raised."
                self.troubles.begin(self._event("silent", key, wrist, what, now_us), f"{key}/{wrist}")
        for key, bed in self.beds.items():
            if warning := bed.record.last_test and bed.record.last_test.sensor_warning:
                self.troubles.begin(Event("sensor_doubt", warning, now_us, key), str(key))
            else:
                self.troubles.end("sensor_doubt", "The sensors are no longer in doubt.", now_us, str(key))
        for (name, about), event in list(self.troubles.standing.items()):
            is_over = event.key and (event.key not in self.beds or not self.is_expected(event.key, now_us))
            if is_over and (name == "silent" or event.key not in self.beds):
                self.troubles.end(name, "watches.csv no longer has a watch on this patient.", now_us, about)
            elif name == "unknown_device" and not self.live.unassigned_of(about).exists():
                self.troubles.end(name, f"The unknown watch {about} has stopped sending.", now_us, about)
