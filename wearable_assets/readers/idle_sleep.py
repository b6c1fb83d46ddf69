"""Idle sleep in an export: the sleeping ActiGraph stored nothing, and the software repeated its last sample.

A quiet or coarse sensor repeats samples too. It differs in that it also does so just before and after a long run.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wearable_assets.readers.stream import SampleStream
from wearable_assets.samples import US_PER_S, BoolArray, Samples, concatenate

COARSEST_STEP_G = 0.0055  # an ActiGraph's steps of 3 or 4 mg, rounded
BESIDE_S, MOST_REPEATS_BESIDE = 2, 0.6
LONG_S, CERTAIN_S = 10, 300


def with_idle_sleep_flagged(recording: SampleStream, from_actigraph: bool) -> SampleStream:
    """The same recording, with the repeated samples flagged `filled`.

    from_actigraph: the file says so. Then runs under 10 s count if they end on a whole second, as sleep does, and
        runs over 5 minutes count however quiet the sensor is.
    """
    rate_hz = recording.sample_rate_hz
    context = round((CERTAIN_S + 2 * BESIDE_S) * rate_hz)

    def chunks() -> Iterator[Samples]:
        window: Samples | None = None
        given, is_fine = 0, False
        for chunk in recording.chunks():
            window = chunk if window is None else concatenate([window, chunk])
            if not is_fine:
                steps_g = np.abs(np.diff(window.xyz, axis=0))
                is_fine = bool(((steps_g > 0) & (steps_g < COARSEST_STEP_G)).any())
            if is_fine:
                window = replace(window, filled=_held(window, given, rate_hz, from_actigraph))
            # The last samples wait, since what follows them may show that they are part of a long run.
            if (end := len(window) - context) > given:
                yield window[given:end]
                given = min(end, context)
                window = window[end - given :]
        if window is not None:
            yield window[given:]

    return replace(recording, chunks=chunks)


def _held(window: Samples, given: int, rate_hz: float, from_actigraph: bool) -> BoolArray:
    """Flags for a window whose first `given` samples have theirs already."""
    x, y, z = window.xyz.T
    repeats = np.concatenate([[False], (x[1:] == x[:-1]) & (y[1:] == y[:-1]) & (z[1:] == z[:-1])])
    runs = np.flatnonzero(np.diff(repeats, append=False)).reshape(-1, 2) + np.array([0, 1])
    held, beside = window.filled & (np.arange(len(window)) < given), max(round(BESIDE_S * rate_hz), 20)
    half_period_us = US_PER_S / rate_hz / 2
    for first, end in runs[runs[:, 1] - runs[:, 0] >= max(rate_hz, 10)].tolist():
        length_s = (end - first) / rate_hz
        sides = [side for side in (repeats[max(first - beside, 0) : first], repeats[end : end + beside]) if len(side)]
        noisy = bool(sides) and (first or not given) and all(side.mean() <= MOST_REPEATS_BESIDE for side in sides)
        ends_on_a_second = -window.time_us[end - 1] % US_PER_S < 3 * half_period_us
        is_sleep = noisy and (length_s >= LONG_S or (from_actigraph and ends_on_a_second))
        at_rest = 0.7 < np.linalg.norm(window.xyz[first].astype(float)) < 1.3  # and not stuck
        if at_rest and (is_sleep or held[first:end].any() or (from_actigraph and length_s >= CERTAIN_S)):
            # Sleep begins on a whole second, and the last measured samples may be equal by chance.
            on_a_second = (window.time_us[first : first + 8] + half_period_us) % US_PER_S < 2 * half_period_us
            held[first + (int(on_a_second.argmax()) if on_a_second.any() else 1) : end] = True
    return held
