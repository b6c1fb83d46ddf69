"""Real device files against what their vendors' software and actfast make of them."""

import gzip
from datetime import datetime

import actfast
import numpy as np
import pytest

from tests.readers.devices import read
from wearable_assets.errors import InputError
from wearable_assets.readers.detect import open_recording
from wearable_assets.readers.summary import summarise
from wearable_assets.study.layout import TableLayout

# file, rate, first sample's time, samples, duration, first sample
RIGHT_ANSWERS = [
    ("gt3x-old-format.gt3x", 30, "2021-12-20 11:55:00", 18_004, 600.1, (-0.015, 0.029, -1.006)),
    ("gt3x-link.gt3x", 90, "2019-02-14 08:58:00", 16_200, 180, None),
    ("gt3x-idle-sleep.gt3x", 100, "2019-09-17 18:40:00", 33_000, 2159, None),
    ("gt3x-12bit-decimal-comma.gt3x", 100, "2022-01-03 10:20:00", 60_000, 600, (0.805, 0.621, 0.086)),
    ("geneactiv-cut-short.bin", 85.7, "2013-05-30 10:12:54.5", 5031, 58.7, (0.741, 0.014, -0.644)),
    ("geneactiv-66.7hz.bin", 66.7, "2025-01-11 10:03:05.5", 4200, 63, (0.004, -1.001, 0.065)),
    ("geneactiv-ten-hour-gap.bin", 10, "2021-04-26 07:00:00.5", 2700, 36_270, None),
    ("axivity-ax3.cwa", 100, "2019-02-26 10:55:06", 17_400, 176, (0.328, 0.984, 0.203)),
    ("axivity-ax6.cwa", 100, "2019-12-23 21:04:06.7", 11_320, 114.3, (0.007, 0.071, 0.009)),
]
OF_OTHER_DEVICES = [
    ("witmotion-28-byte.txt", 20, "2026-06-22 14:41:01.793", 1200, 60, (-0.270, 0.653, 0.733)),
    ("centrepoint.agdc", 32, "2017-11-01 11:45:00", 1920, 60, (1.234, 0.159, 0.167)),
    ("empatica-e4.zip", 32, "2021-10-25 07:50:45", 9600, 300, (-0.328, 0.063, 0.938)),
    ("embraceplus.avro", 64.006, "2024-05-02 18:19:08.624", 7648, 7648 / 64.006, (0.264, -0.323, 0.906)),
    ("matrix-100hz.bin", 100, "2025-01-24 21:44:14", 40_312, 394, (0.698, 0.672, -0.233)),
    ("matrix-damaged.bin", 100, "2025-01-24 21:45:14", 34_168, 334, None),
    ("shimmer-consensys.csv.gz", 73.14, "2021-08-19 20:02:17.781", 2149, 2149 / 73.14, (-0.190, -0.057, 0.330)),
    ("omgui-ax6.csv", 25, "2024-01-15 10:00:00", 500, 20, (0.2035, -0.8061, 0.5598)),
]


@pytest.mark.parametrize(("name", "rate_hz", "start", "samples", "duration_s", "first"), RIGHT_ANSWERS)
def test_real_files_give_their_right_answers(reference_data, name, rate_hz, start, samples, duration_s, first):
    summary = summarise(reference_data / "devices" / name)
    assert (summary.sample_rate_hz, summary.samples) == (rate_hz, samples)
    assert abs(summary.start_local - datetime.fromisoformat(start)).total_seconds() < 0.001
    assert summary.duration_s == pytest.approx(duration_s, abs=0.11)
    assert first is None or summary.first_sample == pytest.approx(first, abs=0.00051)
    assert len(summary.warnings) == ("cut-short" in name)


def test_a_real_centrepoint_file_equals_actigraphs_calibrated_export(reference_data):
    exported = np.loadtxt(reference_data / "devices/centrepoint.calibrated.csv", delimiter=",", skiprows=11)
    assert np.abs(read(reference_data / "devices/centrepoint.agdc")[0].xyz - exported).max() < 1e-6


def test_a_real_witmotion_log_without_a_clock_needs_its_rate(reference_data):
    path = reference_data / "devices/witmotion-11-byte.txt"
    with pytest.raises(InputError, match=r"WitMotion.*Set sample_rate_hz"):
        summarise(path)
    summary = summarise(path, TableLayout(sample_rate_hz=50))
    assert (summary.samples, summary.start_local, summary.warnings) == (2017, None, ())
    assert summary.first_sample == pytest.approx((0.001, 0.005, 1.038), abs=0.00051)


def test_a_real_apple_watch_file_gets_its_gravity(reference_data):
    summary = summarise(reference_data / "devices/sensor-logger-wrist-motion.csv")
    assert (summary.samples, summary.utc_offset_s, summary.warnings) == (500, 0, ())
    assert abs(summary.start_local - datetime.fromisoformat("2026-06-30 11:25:28.489")).total_seconds() < 0.001
    assert summary.first_sample == pytest.approx((0.156, 0.591, -0.811), abs=0.00051)


def test_a_real_e4_has_its_temperature(reference_data):
    assert read(reference_data / "devices/empatica-e4.zip")[0].temperature_c[0] == pytest.approx(34.07)


@pytest.mark.parametrize(
    ("name", "serial"),
    [
        ("gt3x-link.gt3x", "TAS1E31150129"),
        ("actilife-timestamped.csv", "CLE2B20130009"),
        ("geneactiv-66.7hz.bin", "048215"),
        ("geneactiv-export.csv", "011152"),
        ("embraceplus.avro", "0000000001"),
        ("shimmer-consensys.csv.gz", "952D"),
    ],
)
def test_real_files_give_the_serial_that_their_header_shows(reference_data, name, serial):
    assert open_recording(reference_data / "devices" / name).device_serial == serial


def test_a_real_export_has_the_idle_sleep_of_its_gt3x(reference_data):
    exported, _ = read(reference_data / "devices/gt3x-idle-sleep.actilife.csv.gz")
    original, _ = read(reference_data / "devices/gt3x-idle-sleep.gt3x")
    assert np.array_equal(exported.filled, original.filled[: len(exported)])


def test_a_real_file_without_pages_is_refused(reference_data):
    with pytest.raises(InputError, match="no samples"):
        summarise(reference_data / "devices/geneactiv-no-pages.bin")


@pytest.mark.parametrize(
    ("name", "suffix", "rows"),
    [("gt3x-old-format", "csv", 18_004), ("gt3x-link", "csv", 10_800), ("gt3x-idle-sleep", "csv.gz", 215_300)],
)
def test_gt3x_equals_actilifes_export_sample_for_sample(reference_data, name, suffix, rows):
    content = (reference_data / f"devices/{name}.actilife.{suffix}").read_bytes()
    lines = (gzip.decompress(content) if suffix == "csv.gz" else content).decode().splitlines()
    exported = np.array([line.rstrip(",").split(",")[-3:] for line in lines[11:] if line], float)
    has_data = np.flatnonzero(exported.any(axis=1))
    found, recording = read(reference_data / f"devices/{name}.gt3x")
    row = np.rint((found.time_us - found.time_us[0]) * recording.sample_rate_hz / 1e6).astype(int)
    assert len(has_data) == rows
    assert np.array_equal(row[row < len(exported)], has_data)
    assert np.abs(found.xyz[:rows] - exported[has_data]).max() < 0.00051


@pytest.mark.parametrize("name", [name for name, *_ in RIGHT_ANSWERS if not name.startswith("gt3x") or "12bit" in name])
def test_files_equal_actfasts_reading(reference_data, name):
    found, recording = read(reference_data / "devices" / name, correct_drift=False)
    tables = actfast.read(reference_data / "devices" / name, lenient=True)["timeseries"]
    fast = tables.get("high_frequency") or tables["acceleration"]
    assert np.abs(found.xyz - fast["acceleration"]).max() < 1e-6
    # Within a block actfast spaces samples at the nominal rate, which is off by a percent in an Axivity.
    assert np.abs(found.time_us - fast["datetime"] // 1000).max() < (2 if "cwa" in name else 0.2) * 1e6 / (
        recording.sample_rate_hz
    )
    if "low_frequency" in tables:
        slow = tables["low_frequency"]["temperature"]
        assert found.temperature_c[:: -(-len(found) // len(slow)) if "cwa" in name else 300] == pytest.approx(slow)
    if "light" in fast:
        assert found.light_lux == pytest.approx(fast["light"], rel=1e-5)
