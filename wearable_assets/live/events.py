"""What the monitor says: one JSON object a line, and messages through `WEARABLE_NOTIFY`."""

import json
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from queue import Empty, SimpleQueue
from typing import Any
from zoneinfo import ZoneInfo

from wearable_assets import notify
from wearable_assets.samples import US_PER_S
from wearable_assets.study.visit import VisitKey

STANDARD_OUTPUT = 0  # the notifiers are the outlets from 1 on
RETRY_S = 15
MOST_IN_A_MESSAGE = 20
MOST_WAITING = 1000  # events that are no alarms, for a notifier that is down


def written(time_us: int, zone: str) -> str:
    return datetime.fromtimestamp(time_us / US_PER_S, ZoneInfo(zone)).isoformat(timespec="seconds")


@dataclass(frozen=True)
class Event:
    """message: for people, with no subject's id. facts: the line's further fields."""

    name: str
    message: str
    time_us: int
    key: VisitKey | None = None
    facts: dict[str, Any] = field(default_factory=dict)

    def line(self, zone: str) -> str:
        whose = self.key._asdict() if self.key else {}
        time = written(self.time_us, zone)
        return json.dumps({"event": self.name, **whose, "time": time, **self.facts, "message": self.message})


class Notifier:
    """Sends through one of the URLs until it takes the message. It has a thread, so a slow one delays no bed."""

    def __init__(self, outlet: int, title: str, warn: Callable[[str], None]) -> None:
        self.outlet, self._title, self._warn = outlet, title, warn
        self._new: SimpleQueue[tuple[Event, str]] = SimpleQueue()
        self._sent: SimpleQueue[Event] = SimpleQueue()
        threading.Thread(target=self._run, daemon=True).start()

    def send(self, event: Event, text: str) -> None:
        self._new.put((event, text))

    def sent(self) -> Iterator[Event]:
        """The events that were delivered since the last call."""
        with suppress(Empty):
            while True:
                yield self._sent.get_nowait()

    def _run(self) -> None:
        waiting: list[tuple[Event, str]] = []
        warned = None
        while True:
            while not waiting or not self._new.empty():
                waiting.append(self._new.get())
            alarms = [each for each in waiting if each[0].name == "alarm"]
            waiting = alarms + [each for each in waiting if each[0].name != "alarm"][-MOST_WAITING:]
            batch = (alarms or waiting)[:MOST_IN_A_MESSAGE]
            title = f"{self._title}: {'stroke alarm' if alarms else 'the monitor'}"
            if warning := notify.send(self.outlet, title, "\n".join(text for _, text in batch)):
                if warning != warned:
                    self._warn(warning)
                time.sleep(RETRY_S)
            else:
                del waiting[: len(batch)]
                for event, _ in batch:
                    self._sent.put(event)
            warned = warning
