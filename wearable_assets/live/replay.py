"""Publishing a stored visit as two watches would. The samples keep their own times."""

import heapq
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from wearable_assets.engine.project import Project
from wearable_assets.engine.samples import stored_wrists
from wearable_assets.errors import InputError
from wearable_assets.live.broker import Connection, Unreachable
from wearable_assets.readers.guards import GRAVITY_IN
from wearable_assets.readers.raproto import message_of
from wearable_assets.samples import US_PER_S, WRISTS, Samples
from wearable_assets.study.sections import check_broker_url
from wearable_assets.study.text import locate
from wearable_assets.study.visit import VisitKey

SAMPLES_A_MESSAGE = 120  # within the 10,000 bytes of a watch's own
MOST_UNCONFIRMED = 20


def messages_of(device_id: str, chunks: Iterable[Samples]) -> Iterator[tuple[int, bytes]]:
    """Each message, after the time of its last sample."""
    for chunk in chunks:
        for start in range(0, len(chunk), SAMPLES_A_MESSAGE):
            part = chunk[start : start + SAMPLES_A_MESSAGE]
            xyz_m_s2 = (part.xyz.astype(np.float64) * GRAVITY_IN["m/s2"]).round(3)
            yield int(part.time_us[-1]), message_of(device_id, (part.time_us + 500) // 1000 * 1000, xyz_m_s2)


def replay(study: Path, output: Path | None, key: VisitKey, broker: str, devices: Sequence[str], speed: float) -> int:
    """Returns the number of messages, once the broker has them all."""
    if len(set(devices)) != len(WRISTS) or len(devices) != len(WRISTS) or not all(devices) or speed <= 0:
        raise InputError("Give two watches' ids as --devices LEFT,RIGHT, and a --speed above 0.")
    try:
        check_broker_url(broker)
    except ValueError as error:
        raise InputError(f"--broker {error}") from None
    project = Project.load(study, output)
    signals, settings = stored_wrists(study, project.output, key)[1], project.settings.monitor
    if len(signals) < len(WRISTS):
        raise InputError(f"{key} has no stored samples of both wrists. Check the ids, or run `wearable refresh` first.")
    streams = (messages_of(device, signals[w].raw(light=False)) for device, w in zip(devices, WRISTS, strict=True))
    connection, count = Connection(broker, locate(study, settings.ca_file) if settings.ca_file else None), 0
    try:
        connection.open()
        began_s, first_us = time.monotonic(), min(signal.start_us for signal in signals.values())
        for time_us, message in heapq.merge(*streams):
            while (wait_s := began_s + (time_us - first_us) / US_PER_S / speed - time.monotonic()) > 0:
                connection.exchange(min(wait_s, 1))
            connection.publish(settings.topic, message)
            count += 1
            while connection.unconfirmed >= MOST_UNCONFIRMED:
                connection.exchange(1)
        while connection.unconfirmed:
            connection.exchange(1)
    except Unreachable as error:
        raise InputError(str(error)) from None
    finally:
        connection.close()
    return count
