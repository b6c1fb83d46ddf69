"""The live monitor on one core, against a real Mosquitto."""

import json
import os
import shutil
import socket
import subprocess
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.bench import WEARABLE, Bench, refresh
from benchmarks.findings import Finding, Target
from benchmarks.usage import MB, BenchmarkError, measure
from wearable_assets.live.broker import Connection
from wearable_assets.readers.guards import GRAVITY_IN
from wearable_assets.readers.raproto import message_of
from wearable_assets.samples import US_PER_S, WRISTS, concatenate
from wearable_assets.simulate.cohorts.ward import ward_cases, ward_controls
from wearable_assets.simulate.plan import StudyPlan
from wearable_assets.simulate.wearer import SeverityChange, Wearing, random_person, wrist_samples

BEDS, RATE_HZ, MESSAGE_S = 100, 50, 2
LIVE_S, AFTER_S = 60, 10  # in real time, before and after the alarm
START = datetime(2024, 3, 4, 10, tzinfo=UTC)
TOPIC, ANY_BED = "ward", b"BED"
Message = tuple[float, bytes]  # the time of its last sample, and its text for ANY_BED


def monitor(bench: Bench) -> Iterator[Finding]:
    """100 beds at 50 Hz on one core. All alarm at the same moment, which is the worst case."""
    messages = _messages()
    with _broker(bench.folder) as url, _monitoring(_ward(bench, url)) as (process, alarms):
        connection = Connection(url, None)
        connection.open()
        _publish(connection, messages, [BEDS])  # a spare bed finds when this patient's first alarm comes
        _wait_until_idle(process, connection)
        if not alarms:
            raise BenchmarkError("The simulated patient raised no alarm, so there is none to time.")
        alarm_s = datetime.fromisoformat(alarms[0][1]["time"]).timestamp()
        _publish(connection, [each for each in messages if each[0] < alarm_s - LIVE_S], range(BEDS))
        _wait_until_idle(process, connection)

        alarms.clear()
        began_s, used_s = time.monotonic(), sum(process.cpu_times()[:2])
        completed_s: list[float] = []
        for message in (each for each in messages if alarm_s - LIVE_S <= each[0] < alarm_s + AFTER_S):
            while (wait_s := began_s + message[0] - (alarm_s - LIVE_S) - time.monotonic()) > 0:
                connection.exchange(wait_s)
            completed_s += [time.monotonic()] * (message[0] >= alarm_s)
            _publish(connection, [message], range(BEDS))
        _wait_until_idle(process, connection)
        share = (sum(process.cpu_times()[:2]) - used_s) / (LIVE_S + AFTER_S)
        peak_mb = int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / MB
    if len(alarms) != BEDS:
        raise BenchmarkError(f"{len(alarms)} of {BEDS} beds alarmed.")
    yield f"{BEDS} beds take {share:.0%} of the core, so it would be full at about {round(BEDS / share, -1):.0f}."
    yield Target("The monitor's peak memory with 100 beds", peak_mb, "at most", 1000, "{:.0f} MB")
    delay_s = alarms[-1][0] - completed_s[0]
    yield Target("The last of their alarms, after its window is complete", delay_s, "at most", 5, "{:.1f} s")


def _messages() -> list[Message]:
    """An hour of a patient whose left arm is paralysed, in order of time."""
    wearing = Wearing(START, 1.05, RATE_HZ, changes=(SeverityChange(0, 1.0),), setting="ward", jitter_s=0.004)
    found = []
    for wrist in WRISTS:
        samples = concatenate(list(wrist_samples(random_person(1, affected_side="left"), wearing, wrist)))
        time_us = samples.time_us // 1000 * 1000
        xyz_m_s2 = (samples.xyz.astype(np.float64) * GRAVITY_IN["m/s2"]).round(3)
        for start in range(0, len(time_us), RATE_HZ * MESSAGE_S):
            part = slice(start, start + RATE_HZ * MESSAGE_S)
            text = message_of(f"{wrist}{ANY_BED.decode()}", time_us[part], xyz_m_s2[part])
            found.append((int(time_us[part][-1]) / US_PER_S, text))
    return sorted(found)


def _ward(bench: Bench, url: str) -> Path:
    """An empty study with a model that simulated patients trained."""
    taught = bench.study("alarm-model", StudyPlan((*ward_controls(4, 12.0), *ward_cases(4, 3.0)), {"stroke_alarm": {}}))
    refresh(taught)
    shutil.rmtree(ward := bench.folder / "ward", ignore_errors=True)
    ward.mkdir()
    measure([WEARABLE, "export-model", taught, "stroke_alarm", ward / "alarm.json"])
    beds = range(BEDS + 1)
    (ward / "subjects.csv").write_text("subject_id,condition\n" + "".join(f"P{bed},monitored\n" for bed in beds))
    rows = "".join(f"{wrist}{bed},P{bed},stay,{wrist}\n" for bed in beds for wrist in WRISTS)
    (ward / "watches.csv").write_text(f"device_id,subject_id,visit_id,wrist\n{rows}")
    settings = f'[stroke_alarm]\nmodel = "alarm.json"\n[monitor]\nbroker = "{url}"\ntopic = "{TOPIC}"\n'
    (ward / "study.toml").write_text(settings)
    return ward


@contextmanager
def _broker(folder: Path) -> Iterator[str]:
    if not (program := shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")):
        raise BenchmarkError("This benchmark needs Mosquitto. Install it, as with `apt-get install mosquitto`.")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (settings := folder / "mosquitto.conf").write_text(
        f"listener {port} 127.0.0.1\nallow_anonymous true\nmax_queued_messages 0\n"
    )
    with subprocess.Popen([program, "-c", settings], stderr=subprocess.DEVNULL) as process:
        try:
            yield f"mqtt://127.0.0.1:{port}"
        finally:
            process.terminate()


@contextmanager
def _monitoring(ward: Path) -> Iterator[tuple[psutil.Process, list[tuple[float, Any]]]]:
    """The monitor's process, and a growing list of its alarms with the time at which each was read."""
    core, alarms = str(max(os.sched_getaffinity(0))), []
    with subprocess.Popen(["taskset", "-c", core, WEARABLE, "monitor", ward], stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        events = map(json.loads, process.stdout)

        def listen() -> None:
            for event in events:
                if event["event"] == "alarm":
                    alarms.append((time.monotonic(), event))

        try:
            if next(events, None) is None:
                raise BenchmarkError("The monitor did not start.")
            threading.Thread(target=listen, daemon=True).start()
            yield psutil.Process(process.pid), alarms
        finally:
            process.terminate()
            process.wait()


def _publish(connection: Connection, messages: Iterable[Message], beds: Iterable[int]) -> None:
    for _, text in messages:
        for bed in beds:
            connection.publish(TOPIC, text.replace(ANY_BED, b"%d" % bed))
            while connection.unconfirmed > 15:
                connection.exchange(1)
    while connection.unconfirmed:
        connection.exchange(1)


def _wait_until_idle(process: psutil.Process, connection: Connection) -> None:
    while process.cpu_percent(3) > 10:
        connection.exchange(0)  # or the broker would give it up
