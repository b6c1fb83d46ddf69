"""The checks that hold for every format, so that nothing downstream meets a NaN, a step back in time or m/s²."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from wearable_assets.errors import InputError
from wearable_assets.readers.impossible import WIDEST_USUAL_RANGE_G, ImpossibleValues
from wearable_assets.readers.stream import MAX_DAYS, MAX_RATE_HZ, SampleStream
from wearable_assets.samples import CHUNK_SAMPLES, US_PER_S, FloatArray, Samples
from wearable_assets.study.layout import TableLayout

GRAVITY_IN = {"g": 1.0, "m/s2": 9.80665, "mg": 1000.0}
UNITS_JUDGED_ON_SAMPLES = 1 << 16
LARGEST_RESTING_NORM_G = 20.0
BEYOND_ANY_UNIT = 1e5
STEADY_SAMPLES = 16
STEADY_SPREAD = 0.05
# For each field of Samples: its type, the kinds of NumPy array that convert to it, and their name in an error.
_COLUMN_TYPES = {
    "time_us": (np.int64, "iuM", "whole microseconds or datetime64"),
    "xyz": (np.float32, "fiu", "numbers"),
    "filled": (np.bool_, "biuf", "booleans"),
    "temperature_c": (np.float32, "fiu", "numbers"),
    "light_lux": (np.float32, "fiu", "numbers"),
}


@contextmanager
def naming_os_errors(path: Path) -> Iterator[None]:
    """Turn the operating system's complaints about a file into an `InputError`."""
    try:
        yield
    except FileNotFoundError as error:
        raise InputError(f"{path}: there is no such file. Check the path, and that its drive is mounted.") from error
    except OSError as error:
        raise InputError(
            f"{path}: the file cannot be read ({error.strerror or error}). Check its permissions and its drive."
        ) from error


def check_rate(path: Path, sample_rate_hz: float) -> None:
    """Refuse a rate that no wearable has."""
    if not 0 < sample_rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"{path}: the sample rate is {sample_rate_hz:,g} Hz, but it must be above 0 and at most "
            f"{MAX_RATE_HZ:,} Hz. Check the file's header, or the rate or time column in the settings."
        )


def check_span(path: Path, duration_s: float) -> None:
    """Refuse a recording that is longer than a visit may be."""
    if duration_s > MAX_DAYS * 86_400:
        raise InputError(
            f"{path}: the recording spans {duration_s / 86_400:,.1f} days or more, and the limit is {MAX_DAYS} days. "
            "Check the device's clock, or split the recording into several visits."
        )


def guarded(path: Path, recording: SampleStream, layout: TableLayout | None) -> SampleStream:
    """The same recording, with every promise of `Samples` and `SampleStream` enforced on its chunks."""
    check_rate(path, recording.sample_rate_hz)
    if recording.clock not in ("device", "utc", "none"):
        raise _malformed(path, recording, f'the clock {recording.clock!r}, not "device", "utc" or "none"')
    warnings = list(recording.warnings)
    stretches: list[tuple[int, int]] = []
    layout = layout if recording.format == "table" else None
    range_g = (layout and layout.range_g) or max(recording.range_g or 0, WIDEST_USUAL_RANGE_G)

    def chunks() -> Iterator[Samples]:
        dropped: Counter[str] = Counter()
        stretches.clear()
        impossible = ImpossibleValues(path, range_g, recording.sample_rate_hz, stretches)
        with naming_os_errors(path):
            stream = _finite(_well_formed(path, recording), dropped)
            if drift := recording.drift:
                stream = (replace(chunk, time_us=drift.corrected(chunk.time_us)) for chunk in stream)
            stream = _in_order(path, stream, dropped)
            first = _leading(stream, UNITS_JUDGED_ON_SAMPLES)
            if not first:
                raise InputError(f"{path}: the file holds no samples. Download or export it from the device again.")
            start = np.concatenate([chunk.xyz[:UNITS_JUDGED_ON_SAMPLES] for chunk in first])
            start = start[:UNITS_JUDGED_ON_SAMPLES]
            # In other units nearly every value is too large. A few such values are a fault, and say nothing of units.
            beyond = impossible.beyond(start)
            faulty = beyond if beyond.mean() < 0.5 else np.abs(start).max(axis=1) > BEYOND_ANY_UNIT
            doubts = _check_units(path, start[~faulty], layout)
            warnings.extend(doubt for doubt in doubts if doubt not in warnings)
            yield from impossible.without(chain(first, stream))
        losses = [f"{count:,} samples were left out because {why}." for why, count in dropped.items()]
        warnings[:] = dict.fromkeys([*recording.warnings, *doubts, *losses, *impossible.warnings()])

    return replace(recording, chunks=chunks, warnings=warnings, drift=None, impossible=stretches)


def _leading(stream: Iterator[Samples], samples: int) -> list[Samples]:
    taken = []
    for chunk in stream:
        taken.append(chunk)
        samples -= len(chunk)
        if samples <= 0:
            break
    return taken


def _malformed(path: Path, recording: SampleStream, fault: str) -> InputError:
    return InputError(f'{path}: the reader of the format "{recording.format}" gave {fault}. Tell its authors.')


def _well_formed(path: Path, recording: SampleStream) -> Iterator[Samples]:
    """The chunks in the types and sizes that the stages count on. A plug-in may give others that mean the same."""
    for chunk in recording.chunks():
        if not isinstance(chunk, Samples):
            raise _malformed(path, recording, f"a {type(chunk).__name__}, not Samples")
        rows = np.size(chunk.time_us)
        columns: dict[str, np.ndarray] = {}
        for name, (dtype, kinds, wanted) in _COLUMN_TYPES.items():
            if getattr(chunk, name) is None and name in ("temperature_c", "light_lux"):
                continue
            column, shape = np.asarray(getattr(chunk, name)), (rows, 3) if name == "xyz" else (rows,)
            if column.shape != shape or (rows and column.dtype.kind not in kinds):
                fault = f"{name} as {column.dtype} of shape {column.shape}, not as {wanted} of shape {shape}"
                raise _malformed(path, recording, fault)
            columns[name] = (column.astype("M8[us]") if column.dtype.kind == "M" else column).astype(dtype, copy=False)
        whole = Samples(**columns)
        size = CHUNK_SAMPLES if rows > 2 * CHUNK_SAMPLES else rows or 1
        yield from (whole[start : start + size] for start in range(0, rows, size))


def _finite(chunks: Iterator[Samples], dropped: Counter[str]) -> Iterator[Samples]:
    for chunk in chunks:
        if not np.isfinite(chunk.xyz).all():
            finite = np.asarray(np.isfinite(chunk.xyz).all(axis=1))
            dropped["their acceleration is missing or infinite"] += int((~finite).sum())
            chunk = chunk[finite]
        if len(chunk):
            yield chunk


def _in_order(path: Path, chunks: Iterator[Samples], dropped: Counter[str]) -> Iterator[Samples]:
    first_us = last_us = None
    for chunk in chunks:
        time_us = chunk.time_us
        if first_us is None or last_us is None:
            first_us = int(time_us[0])
            last_us = first_us - 1
        if time_us[0] <= last_us or (time_us[1:] <= time_us[:-1]).any():
            later = time_us > np.maximum.accumulate(np.concatenate([[last_us], time_us[:-1]]))
            dropped["their time repeats or runs backwards"] += int((~later).sum())
            chunk = chunk[later]
        if len(chunk):
            last_us = int(chunk.time_us[-1])
            check_span(path, (last_us - first_us) / US_PER_S)
            yield chunk


def resting_norm(xyz: FloatArray) -> float:
    """The median length of the acceleration where it is steady, or everywhere if it never is. At rest it is 1 g."""
    values = xyz[xyz.any(axis=1)].astype(np.float64)
    if not len(values):
        return 0.0
    windows = values[: len(values) // STEADY_SAMPLES * STEADY_SAMPLES].reshape(-1, STEADY_SAMPLES, 3)
    norms = np.linalg.norm(windows.mean(axis=1), axis=1)
    steady = np.linalg.norm(windows.std(axis=1), axis=1) < STEADY_SPREAD * norms
    return float(np.median(norms[steady] if steady.any() else np.linalg.norm(values, axis=1)))


def _check_units(path: Path, xyz: FloatArray, layout: TableLayout | None) -> list[str]:
    """Refuse what is in other units, and return a warning if it is in none that we know."""
    norm_g = resting_norm(xyz)
    stated = layout.units if layout else "g"
    found = f"{path}: at rest the acceleration is {norm_g:.4g} g, not 1 g"
    for units, gravity in GRAVITY_IN.items():
        if units != stated and 0.7 < norm_g * GRAVITY_IN[stated] / gravity < 1.4:
            remedy = f'Set units = "{units}" in [recordings.table]' if layout else "Export the raw data again, in g"
            doubt = " (or gravity was filtered out, and the unfiltered data are needed)" if norm_g < 1 else ""
            raise InputError(f"{found}, so the values seem to be in {units}, not {stated}{doubt}. {remedy}.")
    if norm_g > LARGEST_RESTING_NORM_G:
        raise InputError(f"{found}. Are these counts or a sensor's own units? Give raw acceleration in g, m/s2 or mg.")
    if layout is None or not norm_g or 0.5 < norm_g < 2:
        return []
    return [
        f"At rest the acceleration is {norm_g:.3g} g, not 1 g. If gravity was filtered out, or the values are in a "
        "sensor's own units, every result is wrong: give raw acceleration with gravity, in g, m/s2 or mg."
    ]
