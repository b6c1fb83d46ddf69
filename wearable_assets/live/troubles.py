"""What keeps the monitor from watching. Each trouble is told once, also across a restart, and so is its end."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from wearable_assets.live.events import Event
from wearable_assets.store.atomic import write_text
from wearable_assets.study.visit import VisitKey

ENDS = {
    "silent": "resumed",
    "clock_off": "clock_right",
    "unknown_device": "known_device",
    "broker_lost": "broker_back",
    "disk_failed": "disk_back",
    "study_unreadable": "study_readable",
    "sensor_doubt": "sensor_trusted",
}


class Troubles:
    """`standing` has the event that began each, by its name and what it is about."""

    def __init__(self, path: Path, tell: Callable[[Event], None]) -> None:
        self._path, self._tell = path, tell
        self.standing: dict[tuple[str, str], Event] = {}
        with suppress(FileNotFoundError, ValueError, TypeError, KeyError):  # then they are told again
            for about, saved in json.loads(path.read_bytes()):
                event = Event(**saved | {"key": saved["key"] and VisitKey(*saved["key"])})
                self.standing[event.name, about] = event

    def begin(self, event: Event, about: str = "") -> None:
        if (event.name, about) not in self.standing:
            self.standing[event.name, about] = event
            self._tell(event)
            self._save()

    def end(self, name: str, message: str, now_us: int, about: str = "") -> None:
        if began := self.standing.pop((name, about), None):
            self._tell(replace(began, name=ENDS[name], message=message, time_us=now_us))
            self._save()

    def drop(self, is_gone: Callable[[Event], Any]) -> None:
        """Forgets some without a word."""
        self.standing = {what: event for what, event in self.standing.items() if not is_gone(event)}
        self._save()

    def _save(self) -> None:
        with suppress(OSError):  # a full disk is itself one of them
            write_text(self._path, json.dumps([(about, vars(event)) for (_, about), event in self.standing.items()]))
