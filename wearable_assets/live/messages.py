"""What a message must be like to be kept. The limits protect the other beds from a watch that has gone wrong."""

import hashlib
from collections import OrderedDict
from dataclasses import dataclass, replace

import numpy as np

from wearable_assets.readers.guards import GRAVITY_IN
from wearable_assets.readers.impossible import WIDEST_USUAL_RANGE_G
from wearable_assets.readers.raproto import LONE_US, accelerations, message_of
from wearable_assets.samples import US_PER_MIN, BoolArray, FloatArray, IntArray
from wearable_assets.study.cells import MAX_ID_BYTES

MOST_BYTES = 1_000_000
MOST_PARTS = 16  # of one message: its watches, times the stretches that lie over `LONE_US` apart
MOST_SAMPLES_A_MINUTE = 60_000  # of one watch, by its own clock
FEWEST_SAMPLES_CHARGED = 10  # a message costs time however little it holds
LARGEST_M_S2 = 1.2 * WIDEST_USUAL_RANGE_G * GRAVITY_IN["m/s2"]  # within what a refresh keeps
_REMEMBERED = 20_000


class Refused(Exception):
    """A message is dropped. The argument is the reason, in one word."""


@dataclass(frozen=True)
class Part:
    """One watch's samples of one stretch of time, in order.

    original: the message as it came, if it holds these samples and no others.
    """

    device_id: str
    time_us: IntArray
    xyz_m_s2: FloatArray
    original: bytes | None = None

    def only(self, chosen: BoolArray) -> "Part":
        if chosen.all():
            return self
        return replace(self, time_us=self.time_us[chosen], xyz_m_s2=self.xyz_m_s2[chosen], original=None)

    @property
    def message(self) -> bytes:
        return self.original or message_of(self.device_id, self.time_us, self.xyz_m_s2)

    @property
    def first_us(self) -> int:
        return int(self.time_us[0])

    @property
    def last_us(self) -> int:
        return int(self.time_us[-1])


def parts_of(message: bytes) -> tuple[list[Part], bool]:
    """A message's samples, and whether any were impossible. A message of other sensors has none."""
    if len(message) > MOST_BYTES:
        raise Refused("oversized")
    try:
        samples = accelerations(message)
    except ValueError:
        raise Refused("malformed") from None
    watches = dict.fromkeys(sample[0] for sample in samples)
    names_fit = all(0 < len(watch.encode()) <= MAX_ID_BYTES for watch in watches)
    if b"\0" in message or len(watches) > MOST_PARTS or not names_fit:  # zeros are UTF-16, which has no lines of bytes
        raise Refused("malformed")
    parts = []
    for watch in watches:
        values = np.array([sample[1:] for sample in samples if sample[0] == watch])
        values = values[np.argsort(values[:, 0], kind="stable")]
        peak = np.abs(values[:, 1:]).max(axis=1)
        values = values[(peak > 0) & (peak <= LARGEST_M_S2)]
        stretches = np.split(values, np.flatnonzero(np.diff(values[:, 0]) > LONE_US) + 1)
        fewest = 2 if len(stretches) > 1 else 1  # a sample far from all the others has a damaged time
        parts += [Part(watch, rows[:, 0].astype(np.int64), rows[:, 1:]) for rows in stretches if len(rows) >= fewest]
    if len(parts) > MOST_PARTS:
        raise Refused("malformed")
    is_whole = sum(len(part.time_us) for part in parts) == len(samples)
    return [replace(parts[0], original=message)] if is_whole and len(parts) == 1 else parts, not is_whole


class FloodGate:
    """Turns away repeats, and more samples than a watch can have measured. A backlog passes at any speed."""

    def __init__(self) -> None:
        self._digests: OrderedDict[bytes, None] = OrderedDict()
        self._samples: OrderedDict[tuple[str, int], int] = OrderedDict()

    def admit(self, message: bytes) -> tuple[list[Part], bool]:
        """As `parts_of`."""
        digest = hashlib.sha256(message).digest()[:16]
        if digest in self._digests:
            raise Refused("repeated")
        parts, any_impossible = parts_of(message)
        for part in parts:
            minute = part.device_id, part.first_us // US_PER_MIN
            sent = self._samples.pop(minute, 0)
            self._samples[minute] = sent + max(len(part.time_us), FEWEST_SAMPLES_CHARGED)
            if sent >= MOST_SAMPLES_A_MINUTE:
                raise Refused("flooding")
        self._digests[digest] = None
        for remembered in (self._digests, self._samples):
            while len(remembered) > _REMEMBERED:
                remembered.popitem(last=False)
        return parts, any_impossible
