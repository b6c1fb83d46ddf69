"""Both kinds of error of the wear detector: `python -m benchmarks.wear [--first-seed N] [--people N]`.

It prints the tables of docs/wear.md. The real arms need WEARABLE_REFERENCE_DATA.
"""

import argparse
import os
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

import wearable_assets as wa
from benchmarks.real_arms import REAL_HZ, healthy_arms, weakened
from wearable_assets.samples import WRISTS, FloatArray, concatenate
from wearable_assets.simulate.wearer import Spell, Wearing, random_person, wrist_samples

SIMULATED_HZ = 10
START = datetime(2024, 3, 4, 9, tzinfo=UTC)
NOISE_G, STEP_G = 0.004, 1 / 256  # an ActiGraph's or an Axivity's
IDLE_G = 0.04  # an ActiGraph sleeps after 10 s within this


class Trial(NamedTuple):
    """A visit whose left watch is judged. `off_h` is when it truly lay on a table."""

    row: str
    rate_hz: int
    left: FloatArray
    right: FloatArray | None
    off_h: tuple[float, float] = (0, 0)
    temperature_c: FloatArray | None = None


def sensed(xyz: FloatArray, rng: np.random.Generator) -> FloatArray:
    return np.rint(rng.normal(xyz, NOISE_G) / STEP_G) * STEP_G


def with_idle_sleep(xyz: FloatArray, rate_hz: int = SIMULATED_HZ) -> FloatArray:
    windows = xyz.reshape(-1, 10 * rate_hz, 3).copy()
    quiet = np.abs(windows - windows[:, :1]).max(axis=(1, 2)) < IDLE_G
    for number in np.flatnonzero(quiet[:-1]) + 1:
        if (np.abs(windows[number] - windows[number - 1, -1]) < IDLE_G).all():
            windows[number] = windows[number - 1, -1]
    return windows.reshape(-1, 3)


def simulated(seed: int) -> Iterator[Trial]:
    """A day and a night of a paralysed arm, at home or on a ward; and a weak arm whose watch is taken off once."""
    rng, person = np.random.default_rng(seed), random_person(seed, affected_side="left")
    start_h, length_h = rng.uniform(1, 8), (1, 2, 3, 8)[seed // 2 % 4]
    for severity, off_h in ((1.0, (0.0, 0.0)), (rng.uniform(0.3, 1), (start_h, start_h + length_h))):
        spells = (Spell(*off_h, "left"),) if off_h[1] else ()
        wearing = Wearing(
            START, 24, SIMULATED_HZ, severity=severity, watch_off=spells, setting="ward" if seed % 2 else "home"
        )
        left, right = (concatenate(list(wrist_samples(person, wearing, wrist))) for wrist in WRISTS)
        name = "Simulated, " + ("taken off" if spells else "paralysed")
        yield Trial(f"{name}: thermometer", SIMULATED_HZ, left.xyz, right.xyz, off_h, left.temperature_c)
        yield Trial(f"{name}: no thermometer", SIMULATED_HZ, left.xyz, right.xyz, off_h)
        yield Trial(f"{name}: idle sleep", SIMULATED_HZ, with_idle_sleep(left.xyz), with_idle_sleep(right.xyz), off_h)
        yield Trial(
            f"{name}: steps of 16 mg", SIMULATED_HZ, np.rint(left.xyz * 64) / 64, np.rint(right.xyz * 64) / 64, off_h
        )
        yield Trial(f"{name}: one wrist", SIMULATED_HZ, left.xyz, None, off_h)


def real(folder: Path) -> Iterator[Trial]:
    """Each arm of each person in turn is made weak, or is replaced by a table for 45 minutes."""
    rng = np.random.default_rng(0)
    for arms in healthy_arms(folder):
        for own, other in (arms, arms[::-1]):
            usual = own.mean(axis=0) / np.linalg.norm(own.mean(axis=0))
            weak = sensed(weakened(own, 0.02), rng)
            rigid = sensed(usual + 0.02 * (own - usual), rng)
            yield Trial("Real, movement at 2%", REAL_HZ, weak, other)
            yield Trial("Real, movement and posture at 2%", REAL_HZ, rigid, other)
            yield Trial("Real, movement and posture at 2%: idle sleep", REAL_HZ, with_idle_sleep(rigid, REAL_HZ), other)
            for start_h in (0.0, 0.75):
                lying = weak.copy()
                rows = slice(round(start_h * 3600 * REAL_HZ), round((start_h + 0.75) * 3600 * REAL_HZ))
                lying[rows] = sensed(np.zeros_like(lying[rows]) + np.array([0, 0, 1]), rng)
                yield Trial("Real, taken off", REAL_HZ, lying, other, (start_h, start_h + 0.75))


def minutes_by_outcome(trial: Trial) -> FloatArray:
    """(2, 3): the minutes worn and off the wrist that were kept in silence, kept with a warning, and masked."""
    left = wa.Recording.from_array(trial.left, trial.rate_hz, START, timezone="UTC", temperature_c=trial.temperature_c)
    right = None if trial.right is None else wa.Recording.from_array(trial.right, trial.rate_hz, START, timezone="UTC")
    periods = wa.analyse(left, right, "left", methods=[])["wear_periods"].filter(wrist="left")
    hours = (np.arange(len(trial.left) // (60 * trial.rate_hz)) + 0.5) / 60
    outcome = np.zeros(len(hours), int)
    for start, end, masked in periods.select("start_time", "end_time", "masked").iter_rows():
        start_h, end_h = ((time - START).total_seconds() / 3600 for time in (start, end))
        outcome[(start_h <= hours) & (hours < end_h)] = 1 + masked
    off = (trial.off_h[0] <= hours) & (hours < trial.off_h[1])
    return np.array([np.bincount(outcome[rows], minlength=3) for rows in (~off, off)], float)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--people", type=int, default=16)
    options = parser.parse_args()
    sources = [simulated(seed) for seed in range(options.first_seed, options.first_seed + options.people)]
    if reference := os.environ.get("WEARABLE_REFERENCE_DATA"):
        sources.append(real(Path(reference)))
    totals: dict[str, FloatArray] = defaultdict(lambda: np.zeros((2, 3)))
    for trial in (trial for source in sources for trial in source):
        totals[trial.row] += minutes_by_outcome(trial)
    print(
        "| Case | Worn (h) | masked | warned of | Off (h) | kept with a warning | kept in silence |\n"
        + "|---" * 7
        + "|"
    )
    for row, (worn, off) in totals.items():
        cells = [row, f"{worn.sum() / 60:.0f}", *(f"{minutes / worn.sum():.1%}" for minutes in worn[:0:-1])]
        cells += [f"{off.sum() / 60:.0f}", *(f"{m / off.sum():.1%}" for m in off[1::-1])] if off.any() else [""] * 3
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
