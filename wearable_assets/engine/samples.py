"""A stretch of a visit's calibrated samples, as the report's server gives it."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from wearable_assets.engine.plan import make_plan
from wearable_assets.engine.population import visit_datasets
from wearable_assets.engine.project import Project
from wearable_assets.preprocess.gaps import shortest_gap_us
from wearable_assets.preprocess.signal import WristSignal, wrist_signals
from wearable_assets.preprocess.tables import RAW_SAMPLES, SIGNAL_TABLES
from wearable_assets.samples import US_PER_S, Wrist, concatenate
from wearable_assets.stages.inputs import VisitData
from wearable_assets.store.dataset import Part
from wearable_assets.store.folder import OutputFolder
from wearable_assets.study.visit import Visit, VisitKey

LONGEST_S = 3 * 3600 + 1  # two hours on the wall, across a change of the clocks
MOST_POINTS = 6000


@lru_cache(1)
def _stored(study: Path, output: Path, release: Path) -> dict[VisitKey, dict[str, Part]]:
    datasets = visit_datasets(make_plan(Project.load(study, output), None), as_last_run=True)
    found: dict[VisitKey, dict[str, Part]] = {}
    for table in SIGNAL_TABLES:
        for part in datasets[table.name].parts:
            assert part.key
            found.setdefault(part.key, {})[table.name] = part
    return found


def stored_wrists(study: Path, output: OutputFolder, key: VisitKey) -> tuple[VisitData, dict[Wrist, WristSignal]]:
    """A visit's signal as the last refresh left it, without a wrist that is excluded."""
    parts = _stored(study, output.root, output.warehouse.resolve()).get(key, {})
    sources = {table.name: parts[table.name].path if table.name in parts else table.empty() for table in SIGNAL_TABLES}
    data, hidden = VisitData(Visit(key, "UTC"), sources), {part.hidden_wrist for part in parts.values()}
    return data, {wrist: signal for wrist, signal in wrist_signals(data).items() if wrist not in hidden}


def samples_between(
    study: Path, output: OutputFolder, key: VisitKey, wrist: Wrist, start_s: float, end_s: float
) -> dict[str, Any]:
    """`t` in seconds since 1970; `x`, `y` and `z` in g, null at a gap; and a `note`. Nothing excluded is in them."""
    (data, signals), nothing = stored_wrists(study, output, key), {name: list[float]() for name in "txyz"}
    if (signal := signals.get(wrist)) is None:
        return nothing | {"note": "This wrist has no samples."}
    start, end = (pl.lit(round(s * US_PER_S)).cast(RAW_SAMPLES.schema["time"]) for s in (start_s, end_s))
    rows = data.scan(RAW_SAMPLES).filter(pl.col("time").is_between(start, end), wrist=wrist)
    chunks = list(replace(signal, read=lambda columns: rows.select(columns).collect().iter_slices()).calibrated(False))
    if not chunks:
        return nothing | {"note": "This stretch has no samples, or the study excludes it."}
    samples, note = concatenate(chunks), f"Every sample, at {signal.sample_rate_hz:g} Hz."
    time_us, xyz = samples.time_us, samples.xyz.astype(np.float64)
    after_gaps = np.flatnonzero(np.diff(time_us) >= shortest_gap_us(signal.sample_rate_hz)) + 1
    if (step := -(-2 * len(xyz) // MOST_POINTS)) > 2:
        starts = np.union1d(np.arange(0, len(xyz), step), after_gaps)
        xyz = np.stack([np.minimum.reduceat(xyz, starts), np.maximum.reduceat(xyz, starts)], axis=1).reshape(-1, 3)
        time_us, after_gaps = time_us[starts].repeat(2), 2 * np.searchsorted(starts, after_gaps)
        note = f"The lowest and highest of every {step} samples. Zoom in for each."
    axes = np.insert(xyz.round(4), after_gaps, np.nan, axis=0).T
    return {
        "t": (np.insert(time_us, after_gaps, time_us[after_gaps]) / US_PER_S).tolist(),
        **{name: pl.Series(values, nan_to_null=True).to_list() for name, values in zip("xyz", axes, strict=True)},
        "note": f"{note} They are calibrated where that succeeded.",
    }
