"""Adding messages to a visit's journals. A wrist has one for each spell of one watch, and no two overlap in time."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearable_assets.live.messages import Part
from wearable_assets.readers.journal import Entry, entries
from wearable_assets.readers.live import watch_of
from wearable_assets.samples import US_PER_MIN, BoolArray, IntArray, Wrist
from wearable_assets.store.atomic import replacing, sync
from wearable_assets.study.streams import JOURNAL_SUFFIX, journals
from wearable_assets.study.watches import Watch

SPELL_ENDS_AFTER_US = 6 * 60 * US_PER_MIN  # so a clock that jumps begins a journal, which start_time can trim away
MOST_SPELLS = 500


@dataclass
class Spell:
    """One journal: its file's name, the watch, the samples' span, and the bytes that hold whole entries."""

    name: str
    device_id: str
    first_us: int
    last_us: int
    size: int

    def holds(self, time_us: IntArray) -> BoolArray:
        return (self.first_us <= time_us) & (time_us <= self.last_us)


def append(path: Path, entry: Entry) -> int:
    """Adds an entry to a journal, and returns its bytes. A journal never exists without one."""
    packed = entry.packed()
    if path.exists():
        with path.open("ab") as file:
            file.write(packed)
    else:
        with replacing(path) as temporary:
            temporary.write_bytes(packed)
    return len(packed)


class WristJournals:
    """After an `OSError` it no longer knows its files, and must be opened anew.

    known: the spells as they were at some earlier time, which saves reading the files up to there.
    """

    def __init__(self, folder: Path, wrist: Wrist, known: Iterable[Spell]) -> None:
        self._folder, self._wrist = folder, wrist
        by_name = {spell.name: spell for spell in known}
        found = (_recovered(path, by_name.get(path.name)) for path in journals(folder, wrist))
        self.spells = sorted(filter(None, found), key=lambda spell: spell.first_us)

    @property
    def newest_us(self) -> int:
        return self.spells[-1].last_us if self.spells else 0

    def add(self, part: Part, watch: Watch, later: Sequence[Watch], received_us: int, closed_us: int) -> list[Path]:
        """Stores the samples that no other watch has a claim to, and returns the files to sync.

        later: the wrist's rows further down in watches.csv. Each takes over from the first sample of its watch.
        """
        time_us, free = part.time_us, np.ones(len(part.time_us), np.bool_)
        for spell in self.spells:
            if spell.device_id != part.device_id:
                free &= ~spell.holds(time_us)
                for row in later:
                    if row.device_id == spell.device_id and row.covers(spell.last_us):
                        free &= (time_us < max(spell.first_us, row.start_us)) | (time_us >= row.end_us)
        part, written = part.only(free), []
        while len(part.time_us):
            joined, before_us = self._place(part, watch)
            within = part.time_us < before_us
            if into := joined or self._begin(part):
                own, path = part.only(within), self._folder / into.name
                into.size += append(path, Entry(received_us, closed_us, own.first_us, own.last_us, own.message))
                into.first_us, into.last_us = min(into.first_us, own.first_us), max(into.last_us, own.last_us)
                written.append(path)
            part = part.only(~within)
        return written

    def _place(self, part: Part, watch: Watch) -> tuple[Spell | None, float]:
        """The spell that the first sample joins, if any, and the time at which the next spell begins."""
        place = sum(spell.first_us <= part.first_us for spell in self.spells)
        starts_us = [*(spell.first_us for spell in self.spells), np.inf]
        for number in range(max(place - 1, 0), min(place + 1, len(self.spells))):
            spell = self.spells[number]
            nearest_us = min(max(part.first_us, spell.first_us), spell.last_us)
            is_near = abs(nearest_us - part.first_us) < SPELL_ENDS_AFTER_US and watch.covers(nearest_us)
            if spell.device_id == part.device_id and is_near:
                return spell, starts_us[number + 1]
        return None, starts_us[place]

    def _begin(self, part: Part) -> Spell | None:
        if len(self.spells) >= MOST_SPELLS:
            return None
        taken = {path.name for path in journals(self._folder, self._wrist)}
        names = (f"{self._wrist}-{number:03}{JOURNAL_SUFFIX}" for number in range(1, len(taken) + 2))
        spell = Spell(
            next(name for name in names if name not in taken), part.device_id, part.first_us, part.first_us, 0
        )
        self.spells = sorted([*self.spells, spell], key=lambda spell: spell.first_us)
        return spell


def _recovered(path: Path, spell: Spell | None) -> Spell | None:
    """The spell as its file is now. An entry that a kill cut short is cut off: it was never acknowledged."""
    if spell and spell.size > path.stat().st_size:  # the file was restored from a backup
        spell = None
    for stored in entries(path, spell.size if spell else 0):
        entry = stored.entry
        spell = spell or Spell(path.name, watch_of(stored), entry.first_us, entry.last_us, 0)
        spell.first_us, spell.last_us = min(spell.first_us, entry.first_us), max(spell.last_us, entry.last_us)
        spell.size = stored.end
    if spell and spell.size < path.stat().st_size:
        os.truncate(path, spell.size)
    sync(path)
    return spell
