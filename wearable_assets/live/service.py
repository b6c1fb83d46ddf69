"""The monitor's one loop: hear the broker, store, acknowledge, test, and tell."""

import fcntl
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from wearable_assets import notify
from wearable_assets.errors import InputError
from wearable_assets.live import page, unassigned
from wearable_assets.live.bed import Alarm
from wearable_assets.live.broker import MOST_UNACKNOWLEDGED, Connection, Misconfigured, Unreachable
from wearable_assets.live.events import STANDARD_OUTPUT, Event, Notifier, written
from wearable_assets.live.roster import Roster
from wearable_assets.live.troubles import Troubles
from wearable_assets.live.ward import Ward
from wearable_assets.samples import US_PER_MIN, US_PER_S
from wearable_assets.store.atomic import write_text
from wearable_assets.store.fingerprint import fingerprint
from wearable_assets.store.live import LiveFolder
from wearable_assets.study.text import locate
from wearable_assets.study.visit import VisitKey

HEAR_S = 0.2  # messages that come within this time share their syncs to disk
RETRY_S = 2
DROPS_TOLD_EVERY_US = US_PER_MIN


def now_us() -> int:
    return time.time_ns() // 1000


def run_monitor(study: Path, output: Path | None, warn: Callable[[str], None]) -> None:
    """Runs until it is interrupted."""
    roster = Roster.load(study, output)
    if not roster.project.settings.monitor.broker:
        raise InputError('study.toml: the monitor needs a broker. Set broker = "mqtt://HOST:1883" under [monitor].')
    roster.project.output.create()
    with _sole_monitor(LiveFolder.of(roster.project.output)):
        _Service(study, roster, warn).run()


@contextmanager
def _sole_monitor(live: LiveFolder) -> Iterator[None]:
    live.root.mkdir(exist_ok=True)
    with (live.root / "monitor.lock").open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"Another monitor is running on {live.root}. Stop that one first.") from None
        yield


class _Service:
    def __init__(self, study: Path, roster: Roster, warn: Callable[[str], None]) -> None:
        settings, self._live = roster.project.settings, LiveFolder.of(roster.project.output)
        self._notifiers = [Notifier(outlet, settings.name, warn) for outlet in notify.notifiers()]
        self._ward = Ward(study, roster, Troubles(self._live.troubles, self._tell), now_us())
        self._topic, self._session_file = settings.monitor.topic, self._live.root / "session"
        self._session = self._session_file.read_text() if self._session_file.exists() else uuid.uuid4().hex
        ca_file = locate(study, settings.monitor.ca_file) if settings.monitor.ca_file else None
        name = f"wearable{fingerprint(self._session, self._topic)[:15]}"
        self._connection = Connection(str(settings.monitor.broker), ca_file, name)
        self._is_ready, self._listening_us, self._heard_us, self._page_us = False, 0, 0, 0
        self._told_drops, self._drops_us = Counter[str](), 0

    def run(self) -> None:
        ward = self._ward
        with self._live.writing():
            ward.follow_study(now_us())
            for key, bed in ward.beds.items():
                for alarm in bed.record.alarms:
                    self._raise(key, alarm)
        try:
            while True:
                self._hear()
                try:
                    with self._live.writing():
                        self._turn()
                except BrokenPipeError:  # nobody reads the alarms
                    raise
                except OSError as error:
                    self._connection.close()
                    ward.lose_memory()
                    said = f"Nothing can be stored ({error.strerror}), so no alarm can be raised."
                    ward.troubles.begin(Event("disk_failed", said, now_us()))
                    time.sleep(RETRY_S)
        finally:
            self._connection.close()
            with suppress(OSError), self._live.writing():
                ward.follow_study(now_us())
                page.write_ward_page(ward, now_us(), stopped=True)

    def _hear(self) -> None:
        connection = self._connection
        try:
            if not connection.is_subscribed:
                self._connect()
            deadline = time.monotonic() + HEAR_S / (20 if self._ward.is_behind else 1)
            while len(connection.deliveries) < MOST_UNACKNOWLEDGED and (wait_s := deadline - time.monotonic()) > 0:
                connection.exchange(wait_s)
            self._heard_us = now_us()
        except Unreachable as error:
            if not self._is_ready and (isinstance(error, Misconfigured) or not self._session_file.exists()):
                raise InputError(str(error)) from None
            self._ward.troubles.begin(Event("broker_lost", f"{error} No watch is heard until it is back.", now_us()))
            time.sleep(HEAR_S if self._ward.is_behind else RETRY_S / 2)

    def _connect(self) -> None:
        connection, had_session = self._connection, self._session_file.exists()
        connection.open()
        connection.subscribe(self._topic)
        if not had_session:
            write_text(self._session_file, self._session)
        self._listening_us = now_us()
        if not self._is_ready:
            self._is_ready = True
            self._print(
                Event("ready", f"The monitor hears {connection.url}. The ward is at {self._live.page}.", now_us())
            )
        self._ward.troubles.end("broker_lost", "The broker is back.", now_us())
        if had_session and not connection.session_was_kept:
            said = "The broker did not keep the monitor's session, so what the watches sent meanwhile may be lost."
            self._tell(Event("session_lost", f"{said} Turn on its persistence.", now_us()))

    def _turn(self) -> None:
        ward, now = self._ward, now_us()
        ward.follow_study(now)
        deliveries, self._connection.deliveries = self._connection.deliveries, []
        if ward.receive((delivery.payload for delivery in deliveries), now):
            ward.troubles.end("disk_failed", "Messages are stored again.", now)
        self._connection.acknowledge(deliveries)
        outlets = [STANDARD_OUTPUT, *(notifier.outlet for notifier in self._notifiers)]
        for key, alarm in ward.test((self._listening_us, self._heard_us), now, outlets):
            self._raise(key, alarm)
            self._page_us = 0
        for notifier in self._notifiers:
            for event in notifier.sent():
                if event.name == "alarm" and event.key and (bed := ward.beds.get(event.key)):
                    bed.told(event.time_us, notifier.outlet)
        ward.look_for_troubles(now)
        if ward.dropped != self._told_drops and now - self._drops_us >= DROPS_TOLD_EVERY_US:
            self._told_drops, self._drops_us = ward.dropped.copy(), now
            self._print(
                Event("dropped", "Messages dropped since the start.", now, None, {"counts": dict(ward.dropped)})
            )
        if abs(now - self._page_us) >= page.EVERY_S * US_PER_S:
            self._page_us = now
            unassigned.expire(self._live, now)
            page.write_ward_page(ward, now)

    def _raise(self, key: VisitKey, alarm: Alarm) -> None:
        """Gives it to the outlets that have not taken it yet."""
        test = alarm.test
        at = written(test.time_us, self._ward.roster.zone_of(key))[11:16]
        facts = {name: getattr(test, name) for name in ("weaker_side", "window_min", "statistic", "threshold")}
        facts["late_s"] = max(alarm.raised_us - test.time_us, 0) // US_PER_S
        said = f"Stroke alarm at {at}: the {test.weaker_side} arm is weaker.{page.lateness(alarm)}"
        event = Event("alarm", said, test.time_us, key, facts)
        for notifier in self._notifiers:
            if notifier.outlet in alarm.owed_to:
                notifier.send(event, self._for_people(event))
        if STANDARD_OUTPUT in alarm.owed_to:
            self._print(event)
            self._ward.beds[key].told(test.time_us, STANDARD_OUTPUT)

    def _tell(self, event: Event) -> None:
        self._print(event)
        self._page_us = 0
        for notifier in self._notifiers:
            notifier.send(event, self._for_people(event))

    def _print(self, event: Event) -> None:
        print(event.line(self._ward.roster.zone_of(event.key)), flush=True)

    def _for_people(self, event: Event) -> str:
        """It names the bed or else the watches, and the subject only if [notify] allows it."""
        roster = self._ward.roster
        if event.key is None:
            return event.message
        watches = ", ".join(dict.fromkeys(row.device_id for row in roster.by_visit.get(event.key, ())))
        where = f"Bed {bed}" if (bed := roster.bed_of(event.key)) else f"Watches {watches or 'unknown'}"
        return f"{where}{f' ({event.key})' * roster.project.settings.notify.name_subjects}. {event.message}"
