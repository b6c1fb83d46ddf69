"""A ward of one patient who has a stroke, what the watches send of it, and a broker to send it through."""

import json
import os
import shutil
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import cache

import pytest

from tests.methods.stroke_alarm.studies import made_up, model_of, person, run_study
from tests.processes.commands import SCRIPTS, free_port, running, wait_until
from tests.studies import Study
from wearable_assets.engine.frozen import features_of
from wearable_assets.engine.project import Project
from wearable_assets.live.broker import Connection
from wearable_assets.samples import concatenate
from wearable_assets.simulate.wearer import SeverityChange, Wearing, random_person, wrist_samples
from wearable_assets.stages.model import Model
from wearable_assets.store.models import ModelFile

START = datetime(2024, 3, 4, 10, tzinfo=UTC)
HOURS, RATE_HZ, A_MESSAGE = 2.6, 25, 125
TOPIC = "v1/devices/me/telemetry"
WATCHES = "device_id,subject_id,visit_id,wrist,start_time,end_time,bed\nl1,P1,stay,left,,,4\nr1,P1,stay,right,,,4\n"


def ward_study(root, broker="mqtt://127.0.0.1:1", watches=WATCHES, **monitor):
    """Its model's thresholds are about 0.6."""
    root.mkdir(exist_ok=True)
    (root / "subjects.csv").write_text("subject_id,condition\nP1,monitored\n")
    (root / "watches.csv").write_text(watches)
    settings = "".join(f"{name} = {json.dumps(value)}\n" for name, value in {"broker": broker, **monitor}.items())
    (root / "study.toml").write_text(f"[refresh]\nsettle_s = 0\n[monitor]\n{settings}[stroke_alarm]\n")
    recipe = features_of(Project.load(root).stages, "stroke_alarm")
    model = Model("stroke_alarm", _parameters(), recipe.settings, (), recipe.versions)
    ModelFile(model, "Ward", True, START).write(root / "alarm.json")
    study = Study(root)
    study.append("study.toml", 'model = "alarm.json"\n')
    return study


@cache
def _parameters():
    parameters = model_of(run_study([person(f"C{i}", made_up(12, i)) for i in range(3)], validated=False)).parameters
    for groups in parameters["groups"].values():
        groups["thresholds"] = [[0.6] * len(row) for row in groups["thresholds"]]
    return parameters


@cache
def samples(wrist):
    """The left arm is paralysed after half an hour."""
    wearing = Wearing(START, HOURS, RATE_HZ, changes=(SeverityChange(0.5, 1.0),), setting="ward", jitter_s=0.006)
    return concatenate(list(wrist_samples(random_person(1, affected_side="left"), wearing, wrist)))


@cache
def messages(wrist, device, tizen=False):
    """Five seconds each, as the app's sources write them."""
    own, found = samples(wrist), []
    reading = '{{"ts": "{}","values"={{"{}":{}}}}}' if tizen else '{{"ts":{},"values":{{"{}":{}}}}}'
    battery = (f"{device}_SYS", '{"Bat":81}') if tizen else (f"{device}_BAT", '{"BATTERY":81}')
    rows = list(zip((own.time_us // 1000).tolist(), (9.80665 * own.xyz).tolist(), strict=True))
    for first in range(0, len(rows), A_MESSAGE):
        readings = [
            reading.format(ms, f"{device}_ACC", f'{{"x":{x:.2f},"y":{y:.2f},"z":{z:.2f}}}')
            for ms, (x, y, z) in rows[first : first + A_MESSAGE]
        ]
        found.append(f"[{','.join(readings)},{reading.format(rows[first][0], *battery)}]".encode())
    return found


def in_turn(*streams):
    return [message for both in zip(*streams, strict=True) for message in both]


def stored_alarms(study):
    """Those that a refresh finds, as the monitor writes them."""
    study.publish()
    assert study.failures == []
    rows = study.rows("SELECT epoch(time), weaker_side FROM alarms ORDER BY time")
    return [(datetime.fromtimestamp(second, UTC).isoformat(timespec="seconds"), side) for second, side in rows]


class Broker:
    """Mosquitto on 127.0.0.1, which keeps its sessions across a restart."""

    def __init__(self, folder, settings="allow_anonymous true", scheme="mqtt"):
        if not (program := shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")):
            (pytest.fail if os.environ.get("CI") else pytest.skip)("Mosquitto is not installed")
        folder.mkdir(exist_ok=True)
        self.port = free_port()
        self.url, self._command = f"{scheme}://127.0.0.1:{self.port}", [program, "-c", folder / "mosquitto.conf"]
        (folder / "mosquitto.conf").write_text(
            f"user root\npersistence true\npersistence_location {folder}/\nmax_queued_messages 0\n"
            f"listener {self.port} 127.0.0.1\n{settings}\n"
        )

    def __enter__(self):
        self._process = subprocess.Popen(self._command, stderr=subprocess.DEVNULL)
        wait_until(self._answers, 30)
        return self

    def __exit__(self, *_):
        self._process.terminate()
        self._process.wait()

    def _answers(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True

    def publish(self, messages, ca_file=None):
        connection = Connection(self.url, ca_file)
        connection.open()
        for message in messages:
            connection.publish(TOPIC, message)
            while connection.unconfirmed > 15:
                connection.exchange(1)
        while connection.unconfirmed:
            connection.exchange(1)
        connection.close()


class Lines(list):
    """The events of one or more runs of the monitor."""

    def named(self, name):
        return [event for event in self if event["event"] == name]

    def wait_for(self, name, count=1):
        return wait_until(lambda: self.named(name)[count - 1 :], 120)[0]

    @contextmanager
    def of_monitor(self, study, **options):
        """Runs the command until the block ends, and then kills it."""
        ready = len(self.named("ready"))
        with running(SCRIPTS / "wearable", "monitor", study.root, **options) as process:
            reader = threading.Thread(target=lambda: [self.append(json.loads(line)) for line in process.stdout])
            reader.start()
            try:
                wait_until(lambda: len(self.named("ready")) > ready or process.poll() is not None, 120)
                assert process.poll() is None, process.stderr.read()
                yield process
            finally:
                process.kill()
                reader.join()
