"""What public bug reports show to happen to recordings, in files built to hold it."""

from dataclasses import replace

import numpy as np
import pytest

from tests.readers import devices
from tests.readers.other_devices import log_record, zipped
from tests.readers.text_files import START_US, assert_same, read, saved, signal, stamps, table_text, written
from wearable_assets.errors import InputError
from wearable_assets.preprocess.sources import WristFile
from wearable_assets.readers import geneactiv_header, idle_sleep
from wearable_assets.readers.stream import SampleStream
from wearable_assets.samples import Samples, concatenate
from wearable_assets.simulate.files.cwa import write_cwa
from wearable_assets.study.layout import TableLayout
from wearable_assets.study.visit import RecordingFile

SECONDS = b"".join(log_record(26, second, b"\0\0\0\0\0\1" * 3) for second in range(5))
INFO = "Serial Number: TAS1\nSample Rate: 3\nTimeZone: -05:00:00\n"


@pytest.mark.parametrize(("used_utc", "clock"), [("true", "utc"), ("false", "device")])
def test_a_gt3x_that_was_set_up_in_utc_is_in_utc_whatever_its_zone(tmp_path, used_utc, clock):
    metadata = log_record(6, 0, b'{"MetadataType":"LocalTimeLog","UsedUtc": %b}' % used_utc.encode())
    recording, samples = read(saved(tmp_path, zipped({"log.bin": metadata + SECONDS, "info.txt": INFO})))
    assert (recording.clock, samples.time_us[0], recording.utc_offset_s) == (clock, devices.START_US, -18_000)


def test_the_wear_sensor_gives_its_changes(tmp_path):
    contact = b"".join(
        log_record(13, second, bytes([0, 0, 0, 0, worn, 10])) for second, worn in enumerate([1, 1, 0, 1])
    )
    recording, _ = read(saved(tmp_path, zipped({"log.bin": contact + SECONDS, "info.txt": INFO})))
    assert recording.wear_sensor == [(devices.START_US + s * 10**6, worn) for s, worn in [(0, 1), (2, 0), (3, 1)]]


def test_the_drift_of_a_geneactiv_that_was_reset_is_not_applied():
    header = "Config Time:2010-09-16 09:08:54:000\nExtract Time:2024-01-15 10:00:00:000\n(device clock drift 900.0s)"
    warnings = []
    assert geneactiv_header.drift(header, warnings) is None
    assert "was reset" in warnings[0]


def test_an_axivitys_temperature_of_zero_is_none_and_its_number_is_read(tmp_path):
    samples = devices.signal(6)
    write_cwa(tmp_path / "a", [replace(samples, temperature_c=np.full(len(samples), -50.0))], 100)  # level 0
    content = bytearray((tmp_path / "a").read_bytes())
    content[5:7], content[11:13] = (6_011_834 & 0xFFFF).to_bytes(2, "little"), (6_011_834 >> 16).to_bytes(2, "little")
    recording, found = read(saved(tmp_path, bytes(content)))
    assert (found.temperature_c, recording.device_serial) == (None, "6011834")


@pytest.mark.parametrize(
    ("name", "value", "is_read"), [("temperature", 31.5, True), ("Skin Temp (°C)", 31.5, True), ("temp", 88.7, False)]
)
def test_a_column_of_temperature_is_read_or_mentioned(tmp_path, name, value, is_read):
    head, _, body = table_text(signal()).partition("\n")
    recording, samples = read(
        saved(tmp_path, f"{head},{name}\n" + body.replace("\n", f",{value}\n")), sample_rate_hz=50
    )
    assert (samples.temperature_c == value).all() if is_read else samples.temperature_c is None
    assert [f"column {name} was not read" in warning for warning in recording.warnings] == [True] * (not is_read)


@pytest.mark.parametrize(
    ("clock", "zone", "kind", "warns"),
    [
        (None, "America/Chicago", "utc", True),
        (None, "Europe/London", "utc", False),
        ("utc", "America/Chicago", "utc", False),
        ("local", "America/Chicago", "device", False),
    ],
)
def test_unix_stamps_off_utc_need_the_clock_setting(tmp_path, clock, zone, kind, warns):
    path = saved(tmp_path, table_text(signal(), signal().time_us / 1e6, ""))
    file = WristFile.open(RecordingFile(path, "left.csv", "left", zone, TableLayout(clock=clock)), "left")
    assert (file.recording.clock, file.first_us) == (kind, START_US)
    assert ['clock = "local"' in warning for warning in file.warnings()] == [True] * warns


def test_dates_without_a_zone_may_be_declared_utc(tmp_path):
    assert read(saved(tmp_path, table_text(signal(), stamps(signal().time_us))), clock="utc")[0].clock == "utc"


@pytest.mark.parametrize(("value", "first"), [(2e7, 1000), (-9999, 0), (50, 2900)])
@pytest.mark.parametrize("kind", ["table", "actilife", "geneactiv"])
def test_impossible_values_are_a_gap_and_a_warning(tmp_path, kind, value, first):
    samples = signal(3000)
    samples.xyz[first : first + 100, 0] = value
    recording, found = read(saved(tmp_path, written(tmp_path, kind, samples)))
    assert_same(found, samples[np.r_[:first, first + 100 : 3000]])
    assert recording.impossible == [(START_US + first * 20_000, START_US + (first + 100) * 20_000)]
    assert ["100 samples" in warning and "impossible" in warning for warning in recording.warnings] == [True]


def test_a_stated_range_is_kept_and_decides_what_is_impossible(tmp_path):
    samples = signal()
    samples.xyz[7, 0] = 7
    recording, found = read(saved(tmp_path, table_text(samples)), sample_rate_hz=50, range_g=2)
    assert (recording.range_g, len(found), recording.impossible) == (2, 299, [(140_000, 160_000)])


def test_no_setting_is_advised_that_would_misread_a_table(tmp_path):
    lost_marks = "x,y,z\n" + "".join(f"0.01{row % 7},0.020,100{row % 9}\n" for row in range(300))
    levels = "x,y,z\n" + "".join(f"{120 + row % 7},128,190\n" for row in range(300))
    for text in (lost_marks, levels):
        with pytest.raises(InputError) as refusal:
            read(saved(tmp_path, text), sample_rate_hz=50)
        assert "units =" not in str(refusal.value)


def test_a_table_without_gravity_gets_a_warning(tmp_path):
    moving_part = replace(signal(), xyz=(signal().xyz - signal().xyz.mean(axis=0)) / 5)
    assert (
        "gravity was filtered out" in read(saved(tmp_path, table_text(moving_part)), sample_rate_hz=50)[0].warnings[0]
    )


@pytest.mark.parametrize("kind", ["actilife", "actilife stamped", "table"])
def test_idle_sleep_in_an_export_is_flagged(tmp_path, kind):
    samples = signal(3000)
    samples.xyz[500:2000] = samples.xyz[499] = (0.02, 0.03, 1.045)
    found = read(saved(tmp_path, written(tmp_path, kind, samples)))[1]
    assert np.flatnonzero(found.filled).tolist() == list(range(500, 2000))


def flagged(xyz, from_actigraph):
    """At 10 Hz, in chunks of 100 s."""
    samples = Samples(np.arange(len(xyz)) * 100_000, xyz.astype(np.float32), np.zeros(len(xyz), bool))
    stream = SampleStream("table", 10, "none", lambda: (samples[at : at + 1000] for at in range(0, len(xyz), 1000)))
    found = concatenate(list(idle_sleep.with_idle_sleep_flagged(stream, from_actigraph).chunks()))
    assert found.time_us.tolist() == samples.time_us.tolist()
    return np.flatnonzero(found.filled).tolist()


@pytest.mark.parametrize("from_actigraph", [True, False])
def test_hours_of_idle_sleep_are_flagged_across_chunks_but_a_quiet_or_stuck_sensor_is_not(from_actigraph):
    rng = np.random.default_rng(1)
    moving = rng.normal([0, 0, 1], 0.1, (40_000, 3))
    for step_g, noise_g in ((1 / 64, 0.002), (1 / 64, 0), (1 / 256, 0.0007)):
        quiet = np.concatenate([moving[:500], rng.normal([0, 0, 1], noise_g, (20_000, 3)), moving[:500]])
        assert flagged(np.rint(quiet / step_g) * step_g, from_actigraph) == []
    moving[2990:35_000], moving[36_000:39_500] = moving[2989], 3
    assert flagged(moving, from_actigraph) == list(range(2990, 35_000))
