"""Wrists made of spells whose truth is known by construction."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from tests.signals import START, cleaned_visit, samples_of

RATE_HZ = 5
MINUTE = 60 * RATE_HZ
NOISE_G = 0.004


def _postures(rng, count, hold):
    directions = rng.normal(size=(-(-count // hold), 3))
    return np.repeat(directions / np.linalg.norm(directions, axis=1, keepdims=True), hold, axis=0)[:count]


def _spell(kind, count, rng):
    match kind:
        case "table":
            return np.tile([0.0, 0, -1], (count, 1))
        case "humming":
            return rng.normal([0, 0, -1], 0.015, (count, 3))
        case "van":
            return rng.normal([0, 0, -1], np.repeat(rng.uniform(0.02, 0.2, count // 50), 50)[:, None], (count, 3))
        case "resting":  # one posture, at a slant
            return np.tile([0.48, 0.6, 0.64], (count, 1))
        case "asleep":
            return _postures(rng, count, 40 * MINUTE)
        case "fidgeting":  # still, in a new posture every half minute
            return _postures(rng, count, MINUTE // 2)
        case "busy":
            return rng.normal(_postures(rng, count, 35), 0.1)
        case "walking":
            return np.outer(1 + 0.3 * np.sin(2 * np.pi * 1.2 * np.arange(count) / RATE_HZ), [0.28, -0.96, 0])


def wrist(*spells, seed=0):
    """Samples from (kind, minutes) or (kind, minutes, °C) after one another, with a sensor's noise."""
    rng = np.random.default_rng(seed)
    xyz = np.concatenate([_spell(kind, minutes * MINUTE, rng) for kind, minutes, *_ in spells])
    degrees = [np.full(spell[1] * MINUTE, spell[2], float) for spell in spells if len(spell) > 2]
    temperature_c = np.concatenate(degrees) if degrees else None
    return samples_of(rng.normal(xyz, NOISE_G).astype(np.float32), RATE_HZ, temperature_c=temperature_c)


def in_idle_sleep(samples, first_min, end_min):
    rows = slice(first_min * MINUTE, end_min * MINUTE)
    xyz, filled = samples.xyz.copy(), samples.filled.copy()
    xyz[rows], filled[rows] = xyz[rows.start], True
    return replace(samples, xyz=xyz, filled=filled)


def at(minutes):
    return START + timedelta(minutes=minutes)


def cleaned(left, right=None, **options):
    return cleaned_visit({"left": left} | ({} if right is None else {"right": right}), RATE_HZ, **options)


def periods(outcome, side="left"):
    """(from, to, reason, masked), in whole minutes since the start."""
    rows = outcome["wear_periods"].filter(wrist=side).select("start_time", "end_time", "reason", "masked").rows()
    return [(*(round((time - START) / timedelta(minutes=1)) for time in row[:2]), *row[2:]) for row in rows]
