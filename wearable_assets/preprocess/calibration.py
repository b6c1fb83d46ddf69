"""Autocalibration against gravity, with temperature (van Hees et al., J Appl Physiol 2014), by the rules of GGIR."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numba import njit

from wearable_assets.preprocess.settings import CleaningSettings
from wearable_assets.samples import FloatArray, Samples

Triple = tuple[float, float, float]

_MAX_WINDOWS = 60_480  # a week of them, which is where GGIR stops
_MAX_ITERATIONS = 1000
_TOLERANCE = 1e-10
_MAX_WEIGHT = 100
# Several times what a working sensor needs. A fit beyond these has bent to a few orientations, or to wrong units.
_MAX_SCALE_ERROR, _MAX_OFFSET_G, _MAX_DRIFT_G_PER_C = 0.25, 0.3, 0.02


@dataclass(frozen=True)
class Coefficients:
    """calibrated = (raw + offset) * scale + (temperature - reference) * drift, for each axis."""

    offset_g: Triple = (0.0, 0.0, 0.0)
    scale: Triple = (1.0, 1.0, 1.0)
    drift_g_per_c: Triple = (0.0, 0.0, 0.0)
    reference_temperature_c: float | None = None

    def correct(self, xyz: FloatArray, temperature_c: FloatArray | None) -> FloatArray:
        """(n, 3) float32 values. Where the temperature is unknown, its term is left out."""
        if temperature_c is None or self.reference_temperature_c is None:
            temperature_c = np.empty(0)
        elif len(temperature_c) != len(xyz):
            raise ValueError("Each sample needs one temperature.")
        corrected = np.empty((len(xyz), 3), np.float32)
        _correct(
            np.require(xyz, np.float32, ["C", "W"]),
            np.require(temperature_c, np.float32, ["C", "W"]),
            np.array([self.offset_g, self.scale, self.drift_g_per_c], float),
            float(self.reference_temperature_c or 0),
            corrected,
        )
        return corrected

    def apply(self, samples: Samples) -> Samples:
        return replace(samples, xyz=self.correct(samples.xyz, samples.temperature_c))

    def to_record(self) -> dict[str, float | None]:
        """The columns of the calibration table."""
        record = {"reference_temperature_c": self.reference_temperature_c}
        for axis, offset_g, scale, drift in zip("xyz", self.offset_g, self.scale, self.drift_g_per_c, strict=True):
            record |= {f"offset_{axis}_g": offset_g, f"scale_{axis}": scale, f"drift_{axis}_g_per_c": drift}
        return record

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Coefficients":
        def triple(name: str) -> Triple:
            return record[name.format("x")], record[name.format("y")], record[name.format("z")]

        return cls(
            triple("offset_{}_g"), triple("scale_{}"), triple("drift_{}_g_per_c"), record["reference_temperature_c"]
        )


@njit(cache=True)
def _correct(
    xyz: FloatArray, temperature_c: FloatArray, terms: FloatArray, reference_c: float, corrected: FloatArray
) -> None:
    raw, out = xyz.reshape(-1), corrected.reshape(-1)  # a fixed stride lets the loop be vectorised
    (ox, oy, oz), (sx, sy, sz), (dx, dy, dz) = terms[0], terms[1], terms[2]
    for i in range(len(xyz)):
        warmer_c = temperature_c[i] - reference_c if len(temperature_c) and not np.isnan(temperature_c[i]) else 0.0
        out[3 * i] = (raw[3 * i] + ox) * sx + warmer_c * dx
        out[3 * i + 1] = (raw[3 * i + 1] + oy) * sy + warmer_c * dy
        out[3 * i + 2] = (raw[3 * i + 2] + oz) * sz + warmer_c * dz


@dataclass(frozen=True)
class WristCalibration:
    """The corrections of the devices that a wrist wore, each from its first sample on. None where there is none."""

    starts_us: tuple[int, ...] = (0,)
    devices: tuple[Coefficients | None, ...] = (None,)

    def apply(self, samples: Samples) -> Iterator[Samples]:
        """The samples corrected, in one part for each device."""
        edges = pairwise([0, *np.searchsorted(samples.time_us, self.starts_us[1:]), len(samples)])
        for coefficients, (start, end) in zip(self.devices, edges, strict=True):
            if start < end:
                yield coefficients.apply(samples[start:end]) if coefficients else samples[start:end]


@dataclass(frozen=True)
class CalibrationFit:
    """The outcome for one device. With a `reason`, the coefficients change nothing."""

    coefficients: Coefficients
    still_windows: int
    error_before_mg: float | None
    error_after_mg: float | None
    reason: str | None = None

    def to_record(self) -> dict[str, Any]:
        outcome = ("still_windows", "error_before_mg", "error_after_mg", "reason")
        return self.coefficients.to_record() | {name: getattr(self, name) for name in outcome}


def calibrate(still_g: FloatArray, temperature_c: FloatArray, settings: CleaningSettings) -> CalibrationFit:
    """The correction that brings the (n, 3) means of still windows closest to 1 g. Temperatures may be NaN."""
    count = len(still_g)
    before_mg = gravity_error_mg(still_g) if count else None

    def not_applied(reason: str) -> CalibrationFit:
        return CalibrationFit(Coefficients(), count, before_mg, before_mg, reason)

    if before_mg is None or count < settings.calibration_min_windows:
        return not_applied(f"Too few still windows: {count} of the {settings.calibration_min_windows} needed.")
    if min(still_g.max(axis=0).min(), -still_g.min(axis=0).max()) <= settings.calibration_coverage_g:
        return not_applied("The wrist was still in too few orientations.")

    fitted = np.zeros(count, bool)
    fitted[:: math.ceil(count / _MAX_WINDOWS)] = True
    fitted[still_g.argmin(axis=0)] = fitted[still_g.argmax(axis=0)] = True
    coefficients = None
    if np.isfinite(temperature_c).all() and temperature_c.std(ddof=1) >= 0.01 and temperature_c[:10].mean() <= 120:
        coefficients = _fit_sphere(still_g[fitted], temperature_c[fitted].astype(float))
    coefficients = coefficients or _fit_sphere(still_g[fitted], None)
    if coefficients is None:
        return not_applied("The fit is not plausible for a working sensor.")
    after_mg = gravity_error_mg(coefficients.correct(still_g, temperature_c))
    if after_mg >= before_mg:
        return not_applied("The fit is no better than the device's own calibration.")
    return CalibrationFit(coefficients, count, before_mg, after_mg)


def gravity_error_mg(still_g: FloatArray) -> float:
    """How far the (n, 3) means of still windows are from 1 g, on average."""
    return float(1000 * np.abs(np.sqrt(np.einsum("ij,ij->i", still_g, still_g)) - 1).mean(dtype=float))


def _fit_sphere(still_g: FloatArray, temperature_c: FloatArray | None) -> Coefficients | None:
    """Regresses each point's nearest place on the unit sphere on the point, again and again. None if implausible."""
    raw, count = np.ascontiguousarray(still_g.T, float), len(still_g)
    reference_c = None if temperature_c is None else float(temperature_c.mean())
    warmer_c = np.zeros(count) if temperature_c is None else temperature_c - temperature_c.mean()
    design = np.stack([np.ones(count), raw[0], warmer_c])
    offset, scale, drift = np.zeros(3), np.ones(3), np.zeros(3)
    weights, previous = np.ones(count), math.inf
    for _ in range(_MAX_ITERATIONS):
        points = (raw + offset[:, None]) * scale[:, None] + drift[:, None] * warmer_c
        targets = points / np.sqrt((points**2).sum(axis=0))
        misfit = np.zeros(count)
        for axis in range(3):
            design[1] = points[axis]
            weighted = design * weights
            solution = np.linalg.lstsq(weighted @ design.T, weighted @ targets[axis], rcond=1e-12)[0]
            misfit += (solution @ design - targets[axis]) ** 2
            intercept, slope, per_c = solution
            scale[axis] *= slope
            offset[axis] += intercept / scale[axis]
            drift[axis] = drift[axis] * slope + per_c
        residual = (weights * misfit).mean() / weights.sum()
        weights = 1 / np.maximum(np.sqrt(misfit), 1 / _MAX_WEIGHT)
        if abs(residual - previous) < _TOLERANCE:
            break
        previous = residual
    limits = ((scale - 1, _MAX_SCALE_ERROR), (offset, _MAX_OFFSET_G), (drift, _MAX_DRIFT_G_PER_C))
    if not all((np.abs(values) <= limit).all() for values, limit in limits):
        return None
    offset_g, scales, drift_g_per_c = ((x, y, z) for x, y, z in np.array([offset, scale, drift]).tolist())
    return Coefficients(offset_g, scales, drift_g_per_c, reference_c)
