"""Linear movements: stretches of 1 to 5 s in which the wrist accelerates along one line (Wang, Algorithm 1)."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numba import njit

from wearable_assets.methods.recovery.settings import FeatureSettings
from wearable_assets.preprocess.filters import zero_phase
from wearable_assets.preprocess.grid import Stretch
from wearable_assets.samples import FloatArray, IntArray


@dataclass(frozen=True)
class Movements:
    """Some movements of one wrist, in time order.

    first, samples: (m,) where each begins on the grid, and its length.
    acceleration_g: (2, sum of samples) the centred movements, end to end, along their first two principal components.
    """

    first: IntArray
    samples: IntArray
    acceleration_g: FloatArray

    def strength_g(self) -> FloatArray:
        """(m,) each movement's RMS acceleration along its first component."""
        starts = np.cumsum(self.samples) - self.samples
        return np.sqrt(np.add.reduceat(self.acceleration_g[0] ** 2, starts) / self.samples)


def band_passed(stretches: Iterable[Stretch], settings: FeatureSettings) -> Iterator[Stretch]:
    """The signal without gravity and noise."""
    from scipy.signal import butter

    sos = butter(settings.filter_order, settings.band_hz, "bandpass", fs=settings.rate_hz, output="sos")
    return zero_phase(stretches, sos)


def linear_movements(stretches: Iterable[Stretch], settings: FeatureSettings) -> Iterator[Movements]:
    """The movements in a band-passed signal. None spans a gap, and none depends on where the stretches are cut."""
    shortest, longest = settings.samples(settings.shortest_movement_s), settings.samples(settings.longest_movement_s)
    rule = (shortest, longest, settings.samples(settings.movement_pause_s), settings.linear_share)
    start, waiting = 0, np.empty((0, 3))  # where the search goes on, and the samples from there

    def search(run_ends: bool) -> Iterator[Movements]:
        nonlocal start, waiting
        found = np.empty((len(waiting) // shortest, 2), np.int64)
        count, searched = _search(waiting, run_ends, *rule, settings.min_activity_g, found)
        if count:
            first, samples = found[:count, 0].copy(), found[:count, 1].copy()
            yield Movements(start + first, samples, _projected(waiting, first, samples))
        start, waiting = start + searched, waiting[searched:]

    end = None
    for stretch in stretches:
        if stretch.first != end:
            yield from search(run_ends=True)
            start, waiting = stretch.first, np.empty((0, 3))
        waiting = np.ascontiguousarray(np.concatenate([waiting, stretch.xyz[max(start - stretch.first, 0) :]]))
        end = stretch.end
        yield from search(run_ends=False)
    yield from search(run_ends=True)


def _projected(xyz: FloatArray, first: IntArray, samples: IntArray) -> FloatArray:
    moves, scatter = np.empty((samples.sum(), 3)), np.zeros((len(first), 3, 3))
    _centre(xyz, first, samples, moves, scatter)
    along = np.empty((2, len(moves)))
    _project(moves, samples, np.linalg.eigh(scatter).eigenvectors, along)
    return along


@njit(cache=True)
def _centre(xyz: FloatArray, first: IntArray, samples: IntArray, moves: FloatArray, scatter: FloatArray) -> None:
    """Fills `moves` with the movements less their means, end to end, and `scatter` with the lower half of theirs."""
    offset = 0
    for movement in range(len(first)):
        n, start = samples[movement], first[movement]
        sx = sy = sz = xx = yy = zz = xy = xz = yz = 0.0
        for i in range(start, start + n):
            sx, sy, sz = sx + xyz[i, 0], sy + xyz[i, 1], sz + xyz[i, 2]
        for i in range(n):
            x, y, z = xyz[start + i, 0] - sx / n, xyz[start + i, 1] - sy / n, xyz[start + i, 2] - sz / n
            moves[offset + i, 0], moves[offset + i, 1], moves[offset + i, 2] = x, y, z
            xx, yy, zz, xy, xz, yz = xx + x * x, yy + y * y, zz + z * z, xy + x * y, xz + x * z, yz + y * z
        own = scatter[movement]
        own[0, 0], own[1, 1], own[2, 2], own[1, 0], own[2, 0], own[2, 1] = xx, yy, zz, xy, xz, yz
        offset += n


@njit(cache=True)
def _project(moves: FloatArray, samples: IntArray, axes: FloatArray, along: FloatArray) -> None:
    """axes: each movement's principal components as columns, the largest last."""
    offset = 0
    for movement in range(len(samples)):
        for direction in range(2):
            x, y, z = axes[movement, :, 2 - direction]
            for i in range(offset, offset + samples[movement]):
                along[direction, i] = moves[i, 0] * x + moves[i, 1] * y + moves[i, 2] * z
        offset += samples[movement]


@njit(cache=True)
def _largest_eigenvalue(xx: float, yy: float, zz: float, xy: float, xz: float, yz: float) -> float:
    """Of a symmetric 3 × 3 matrix, by the trigonometric root of its characteristic cubic."""
    mean = (xx + yy + zz) / 3
    a, b, c = xx - mean, yy - mean, zz - mean
    spread = math.sqrt((a * a + b * b + c * c + 2 * (xy * xy + xz * xz + yz * yz)) / 6)
    if spread == 0:
        return mean
    determinant = a * (b * c - yz * yz) - xy * (xy * c - yz * xz) + xz * (xy * yz - b * xz)
    cosine = min(1.0, max(-1.0, determinant / (2 * spread * spread * spread)))
    return mean + 2 * spread * math.cos(math.acos(cosine) / 3)


@njit(cache=True)
def _search(
    xyz: FloatArray,
    run_ends: bool,
    shortest: int,
    longest: int,
    pause: int,
    linear_share: float,
    min_activity_g: float,
    found: IntArray,
) -> tuple[int, int]:
    """Writes each movement's start and length to `found`. Returns their number, and where the search goes on."""
    count = start = 0
    while start + (shortest if run_ends else longest) <= len(xyz):
        sx = sy = sz = sxx = syy = szz = sxy = sxz = syz = 0.0
        n = passed = 0
        while n < longest and start + n < len(xyz):
            x, y, z = xyz[start + n, 0], xyz[start + n, 1], xyz[start + n, 2]
            n += 1
            sx, sy, sz = sx + x, sy + y, sz + z
            sxx, syy, szz = sxx + x * x, syy + y * y, szz + z * z
            sxy, sxz, syz = sxy + x * y, sxz + x * z, syz + y * z
            if n < shortest:
                continue
            xx, yy, zz = sxx - sx * sx / n, syy - sy * sy / n, szz - sz * sz / n
            total = xx + yy + zz
            if total <= 3 * (n - 1) * min_activity_g * min_activity_g:
                break
            largest = _largest_eigenvalue(xx, yy, zz, sxy - sx * sy / n, sxz - sx * sz / n, syz - sy * sz / n)
            if largest <= linear_share * total:
                break
            passed = n
        if passed:
            found[count, 0] = start
            found[count, 1] = passed
            count += 1
        start += n + pause
    return count, start
