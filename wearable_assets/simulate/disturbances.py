"""What moves a watch on a ward although the wearer does not: knocks, nurses, rides, cuffs and phones.

Each is laid over an acceleration that exists already, so it works on a real recording as on a simulated one:

    knocks = repeated("knock", every_min=15, hours=2, wrist="left")
    left = disturbed(xyz, 25, "left", (*knocks, Disturbance("transport", at_h=1)))
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from wearable_assets.samples import WRISTS, FloatArray, Wrist

GRAVITY_M_S2 = 9.80665

Kind = Literal["knock", "passive", "turning", "transport", "cuff", "phone"]
_USUAL_S: dict[Kind, float] = {"knock": 0.5, "passive": 30, "turning": 40, "transport": 300, "cuff": 45, "phone": 240}
_FOREARM_M = 0.25
_TURNING_ROLL_RAD = 0.9
_TONES = 16


@dataclass(frozen=True)
class Disturbance:
    """One event, `at_h` hours into a recording. It reaches both wrists unless one is named.

    knock: the watch strikes a bed rail. passive: someone bends and stretches the elbow.
    turning: nurses roll the patient, who stays that way until the next turning.
    transport: a ride in a bed or a wheelchair. cuff: blood pressure is taken. phone: the hand holds one and taps it.
    duration_s: by default 0.5, 30, 40, 300, 45 and 240 s, in that order.
    """

    kind: Kind
    at_h: float
    wrist: Wrist | None = None
    duration_s: float | None = None

    def __post_init__(self) -> None:
        if self.kind not in _USUAL_S:
            raise ValueError(f"a disturbance is one of {', '.join(_USUAL_S)}, not {self.kind!r}")
        if self.wrist not in (None, *WRISTS):
            raise ValueError(f"a disturbance's wrist is left, right or None, not {self.wrist!r}")
        if not (0 <= self.at_h < math.inf and 0 < self.length_s < math.inf):
            raise ValueError("a disturbance begins at hour 0 or later and ends after it begins")

    @property
    def length_s(self) -> float:
        return _USUAL_S[self.kind] if self.duration_s is None else self.duration_s

    @property
    def end_h(self) -> float:
        return self.at_h + self.length_s / 3600


def repeated(
    kind: Kind, every_min: float, hours: float, wrist: Wrist | None = None, duration_s: float | None = None
) -> tuple[Disturbance, ...]:
    """One in the middle of every `every_min` minutes."""
    times_h = np.arange(every_min / 2, 60 * hours, every_min) / 60
    return tuple(Disturbance(kind, at_h, wrist, duration_s) for at_h in times_h.tolist())


def disturbed(
    xyz: FloatArray, rate_hz: float, wrist: Wrist, disturbances: Sequence[Disturbance], seed: int = 0, first: int = 0
) -> FloatArray:
    """A copy of one wrist's (n, 3) acceleration in g, with y along the forearm, with the disturbances in it.

    Give both wrists the same `disturbances` and `seed`, and they share what a bed shares.
    `first` is the number of the first sample, when `xyz` is a later part of a recording.
    """
    xyz = np.array(xyz, dtype=np.result_type(xyz, np.float32))
    roll_sign = 1
    for event in sorted(disturbances, key=lambda event: event.at_h):
        if event.wrist not in (None, wrist):
            continue
        begin, end = (max(0, math.ceil(3600 * hour * rate_hz - 1e-6) - first) for hour in (event.at_h, event.end_h))
        during = xyz[begin:end]
        since_s = (first + begin + np.arange(len(during))) / rate_hz - 3600 * event.at_h
        if len(during):
            key = [seed, list(_USUAL_S).index(event.kind), round(3600e3 * event.at_h)]
            shared, own = np.random.default_rng(key), np.random.default_rng([*key, 1 + WRISTS.index(wrist)])
            during[:] = _during(event, during, since_s, shared, own)
        if event.kind == "turning":  # to one side, and the next time back
            roll_rad = roll_sign * _TURNING_ROLL_RAD
            during[:] = _turned(during, 1, roll_rad * _smooth_step(4 * since_s / event.length_s - 1.5))
            xyz[end:] = _turned(xyz[end:], 1, np.array([roll_rad]))
            roll_sign = -roll_sign
    return xyz


def _during(
    event: Disturbance, xyz: FloatArray, since_s: FloatArray, shared: np.random.Generator, own: np.random.Generator
) -> FloatArray:
    length_s = event.length_s
    fade = _smooth_step(np.minimum(since_s, length_s - since_s))[:, None]
    match event.kind:
        case "knock":  # the watch rings on the soft tissue under it
            ringing = np.exp(-6 * since_s / length_s) * np.sin(2 * np.pi * own.uniform(6, 10) * since_s)
            direction = own.normal(size=3)
            return xyz + np.outer(ringing, own.lognormal(0, 0.4) * direction / np.linalg.norm(direction))
        case "passive":
            bends = max(1, round(length_s * own.uniform(0.25, 0.45)))
            moved = _bent(xyz, since_s, length_s / bends, own.uniform(0.7, 1.3))
            return moved + fade * _shaking(since_s, 0.015, (1, 6), own)
        case "turning":  # each arm is lifted out of the way, and the mattress heaves
            moved = _bent(xyz, since_s, length_s / own.integers(3, 7), own.uniform(0.4, 0.9))
            return moved * (1 + fade * _shaking(since_s, 0.04, (0.5, 4), shared, axes=1))
        case "transport":  # the floor shakes the frame up and down, and each arm also wobbles on the mattress
            rms_g = shared.uniform(0.04, 0.09)
            vertical = own.lognormal(0, 0.1) * _shaking(since_s, rms_g, (1.5, 10), shared, axes=1)
            return xyz * (1 + fade * vertical) + fade * _shaking(since_s, 0.2 * rms_g, (1.5, 10), own)
        case "cuff":  # the arm is lifted to put it on and to take it off; between, the pump hums
            lift_s = min(5.0, length_s / 2)
            lifted = (since_s < lift_s) | (since_s >= length_s - lift_s)
            lift_since_s = np.where(since_s < lift_s, since_s, since_s - length_s)
            moved = np.where(lifted[:, None], _bent(xyz, lift_since_s, lift_s, own.uniform(0.4, 0.8)), xyz)
            return moved + fade * (since_s < length_s / 2)[:, None] * _shaking(since_s, 0.006, (8, 14), own)
        case "phone":  # the forearm is raised, and the thumb taps in bursts
            tapping = _smooth_step(0.5 + _shaking(since_s, 1.0, (0.03, 0.2), own, axes=1))
            return _turned(xyz, 0, 0.7 * fade[:, 0]) + fade * tapping * _shaking(since_s, 0.02, (2, 7), own)


def _bent(xyz: FloatArray, since_s: FloatArray, period_s: float, range_rad: float) -> FloatArray:
    """The forearm goes up and down about the elbow: gravity turns, and the wrist accelerates along its arc."""
    omega = 2 * np.pi / period_s
    angle_rad = range_rad * (1 - np.cos(omega * since_s)) / 2
    speed_rad_s = range_rad * omega * np.sin(omega * since_s) / 2
    along_arc = range_rad * omega**2 * np.cos(omega * since_s) / 2
    own_g = _FOREARM_M / GRAVITY_M_S2 * np.column_stack([0 * since_s, -(speed_rad_s**2), along_arc])
    return _turned(xyz, 0, angle_rad) + own_g


def _turned(xyz: FloatArray, axis: int, angle_rad: FloatArray) -> FloatArray:
    """What a watch reads after it has turned about one of its own axes."""
    one, other, turned = (axis + 1) % 3, (axis + 2) % 3, xyz.copy()
    turned[:, one] = np.cos(angle_rad) * xyz[:, one] + np.sin(angle_rad) * xyz[:, other]
    turned[:, other] = np.cos(angle_rad) * xyz[:, other] - np.sin(angle_rad) * xyz[:, one]
    return turned


def _shaking(
    since_s: FloatArray, rms_g: float, band_hz: tuple[float, float], rng: np.random.Generator, axes: int = 3
) -> FloatArray:
    """(n, axes) of random vibration. It is a sum of tones, so that it is the same at any sample rate."""
    frequency_hz, phase = rng.uniform(*band_hz, (axes, _TONES)), rng.uniform(0, 2 * np.pi, (axes, _TONES))
    tones = np.sin(2 * np.pi * frequency_hz * since_s[:, None, None] + phase)
    shaking: FloatArray = rms_g * math.sqrt(2 / _TONES) * tones.sum(axis=2)
    return shaking


def _smooth_step(share: FloatArray) -> FloatArray:
    share = np.clip(share, 0, 1)
    return share**3 * (10 - 15 * share + 6 * share**2)


def held_back(xyz: FloatArray, rate_hz: float, share: float = 0.6) -> FloatArray:
    """A whole recording whose movement is scaled to `share`, as in an arm with a drip. Its postures stay.

    This is for real recordings. A simulated wearer has `Wearing.drip`, and then also moves that arm less often.
    """
    from scipy.ndimage import gaussian_filter1d

    posture: FloatArray = gaussian_filter1d(xyz, rate_hz, axis=0, mode="nearest")
    return posture + share * (xyz - posture)
