from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from tests.preprocess.wrists import MINUTE, NOISE_G, RATE_HZ, at, cleaned, wrist
from tests.running import run_visit
from tests.signals import VISIT
from wearable_assets.preprocess.settings import SignalSettings
from wearable_assets.preprocess.signal import wrist_signals
from wearable_assets.preprocess.sources import ArrayFile
from wearable_assets.preprocess.stages import SIGNAL
from wearable_assets.readers.stream import SampleStream
from wearable_assets.samples import concatenate
from wearable_assets.stages.inputs import VisitData

ERRORS = {"A": ([1.02, 0.98, 1.015], [0.04, -0.03, 0.05]), "B": ([0.98, 1.015, 0.98], [-0.04, 0.04, -0.04])}


@pytest.mark.parametrize(
    ("devices", "named", "rows"),
    [("AB", True, 2), ("AB", False, 2), ("AAB", False, 2), ("AAA", False, 1), ("AA", True, 1)],
)
def test_each_device_is_calibrated_by_itself(tmp_path, devices, named, rows):
    truth, files = wrist(("fidgeting", 40 * len(devices))), []
    for number, device in enumerate(devices):
        part, (gain, offset_g) = truth[number * 40 * MINUTE : (number + 1) * 40 * MINUTE], ERRORS[device]
        part = replace(part, xyz=(part.xyz * gain + offset_g).astype(np.float32))
        stream = SampleStream("array", RATE_HZ, "utc", [part].__iter__, device_serial=device if named else None)
        files.append(ArrayFile(tmp_path, f"part{number}", "left", "UTC", stream=stream))
    outcome = run_visit(SIGNAL, SignalSettings(), replace(VISIT, files=tuple(files)))
    assert len(outcome["calibration"]) == rows
    assert outcome["recordings"]["device_serial"].to_list() == [device if named else None for device in devices]
    found = concatenate(list(wrist_signals(VisitData(VISIT, outcome.tables))["left"].calibrated()))
    np.testing.assert_allclose(found.xyz, truth.xyz, atol=0.003)


@pytest.mark.parametrize("step_g", [1 / 256, 1 / 341])
def test_noise_and_resolution_are_measured_also_through_an_exports_rounding(step_g):
    samples = wrist(("busy", 10), ("resting", 10))
    found = cleaned(replace(samples, xyz=(np.rint(samples.xyz / step_g) * step_g).round(3)))["measured_recordings"]
    assert found["noise_mg"].item() == pytest.approx(1000 * np.sqrt(NOISE_G**2 + step_g**2 / 12), rel=0.05)
    assert found["resolution_mg"].item() == pytest.approx(1000 * step_g, rel=0.05)


def test_a_sensor_that_never_rests_has_no_noise_figure():
    assert cleaned(wrist(("busy", 10)))["measured_recordings"].select(pl.col("noise_mg")).item() is None


def test_a_wear_sensors_reports_are_put_into_utc_with_the_samples(tmp_path):
    samples = wrist(("busy", 10))
    said = [(int(samples.time_us[minute * MINUTE]), worn) for minute, worn in ((0, True), (2, False), (7, True))]
    stream = SampleStream("array", RATE_HZ, "device", [samples].__iter__, utc_offset_s=3600, wear_sensor=said)
    visit = replace(VISIT, files=(ArrayFile(tmp_path, "left", "left", "UTC", stream=stream),))
    reports = run_visit(SIGNAL, SignalSettings(), visit)["device_reports"]
    assert reports.filter(report="no_contact").select("start_time", "end_time").rows() == [(at(-58), at(-53))]
