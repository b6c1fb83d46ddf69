"""The signal's tables made from arrays, so that a method's stages can run without device files."""

import hashlib
from datetime import UTC, datetime

import numpy as np
import polars as pl

from tests.running import Outcome
from wearable_assets.preprocess.sample_rows import sample_rows
from wearable_assets.preprocess.settings import SignalSettings, WearSettings
from wearable_assets.preprocess.stages import CLEANING, WEAR_COUNTING
from wearable_assets.preprocess.tables import DEVICE_REPORTS, RAW_SAMPLES, RECORDINGS
from wearable_assets.samples import US_PER_S, Samples
from wearable_assets.stages.inputs import VisitData
from wearable_assets.study.visit import Visit, VisitKey

START = datetime(2024, 3, 4, 9, tzinfo=UTC)
VISIT = Visit(VisitKey("S1", "v1"), "UTC")


def samples_of(xyz, rate_hz, start=START, temperature_c=None):
    """Evenly spaced samples. `start` is a datetime with a zone or microseconds; the temperature one value or many."""
    start_us = round(start.timestamp() * US_PER_S) if isinstance(start, datetime) else start
    count = len(xyz)
    return Samples(
        start_us + np.round(np.arange(count) * (US_PER_S / rate_hz)).astype(np.int64),
        np.asarray(xyz),
        np.zeros(count, bool),
        None if temperature_c is None else np.full(count, temperature_c, np.float32),
    )


def in_chunks(samples, size):
    return [samples[start : start + size] for start in range(0, len(samples), size)]


def visit_tables(*arguments, **options):
    """The tables of `cleaned_visit`."""
    return cleaned_visit(*arguments, **options).tables


def cleaned_visit(
    wrists,
    rate_hz,
    start=START,
    temperature_c=None,
    *,
    clock_known=True,
    range_g=8.0,
    settings=None,
    visit=VISIT,
    reports=(),
):
    """The outcome for {"left": xyz or Samples, ...}, with calibration and off-wrist time found as in a real visit.

    `start` and `temperature_c` are for arrays, and may be a dict by wrist.
    """
    rows, recordings = [RAW_SAMPLES.empty()], []
    for wrist, values in wrists.items():
        own = [value.get(wrist) if isinstance(value, dict) else value for value in (start, temperature_c)]
        samples = values if isinstance(values, Samples) else samples_of(values, rate_hz, *own)
        rows.append(sample_rows(wrist, samples).frame)
        recordings.append(
            dict.fromkeys(RECORDINGS.schema)
            | {
                "wrist": wrist,
                "source_path": f"{wrist}.csv",
                "format": "table",
                "sample_rate_hz": rate_hz,
                "samples": int((~samples.filled).sum()),
                "clock_known": clock_known,
                "start_time": int(samples.time_us[0]),
                "end_time": int(samples.time_us[-1]),
                "skipped_s": 0.0,
                "range_g": range_g,
                "has_temperature": samples.temperature_c is not None,
                "samples_digest": hashlib.sha256(np.ascontiguousarray(samples.xyz)).hexdigest(),
            }
        )
    outcome = Outcome({RAW_SAMPLES.name: pl.concat(rows), RECORDINGS.name: RECORDINGS.rows(recordings).frame})
    outcome.tables[DEVICE_REPORTS.name] = DEVICE_REPORTS.rows(reports).frame
    outcome.run(CLEANING, VisitData(visit, dict(outcome.tables)), settings or SignalSettings())
    outcome.run(WEAR_COUNTING, VisitData(visit, dict(outcome.tables)), WearSettings())
    return outcome
