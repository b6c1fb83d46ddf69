import json
from datetime import datetime

import pytest

from tests.cli.in_process import wearable
from tests.readers import test_summary
from tests.readers.devices import signal
from tests.study.folders import write
from wearable_assets.simulate.files.gt3x import write_gt3x

# file: rate, first sample's time, samples, duration, first sample
RIGHT_ANSWERS = {name: answers for name, *answers in test_summary.RIGHT_ANSWERS + test_summary.OF_OTHER_DEVICES} | {
    "actilife-timestamped.csv": (40, "2018-06-14 12:08:39.725", 4989, 4988 / 40, (-0.009, -0.053, -0.988)),
    "geneactiv-export.csv": (100, "2011-10-09 10:25:02.5", 9900, 99, (-0.421, -0.6751, 0.305)),
    "gt3x-old-format.actilife.csv": (30, "2021-12-20 11:55:00", 18_004, 600.1, (-0.015, 0.029, -1.006)),
    "gt3x-link.actilife.csv": (90, "2019-02-14 08:58:00", 10_800, 120, (-0.004, -0.008, 0.961)),
    "gt3x-idle-sleep.actilife.csv.gz": (100, "2019-09-17 18:40:00", 33_000, 2159, (0, 0.008, 0.996)),
    "centrepoint.calibrated.csv": (32, "2017-11-01 11:45:00", 1920, 60, (1.234, 0.159, 0.167)),
}
REFUSED = {
    "actilife-counts-not-raw.csv": "counts",
    "witmotion-11-byte.txt": "sample_rate_hz",
    "geneactiv-no-pages.bin": "no samples",
    "counts-expected.csv.gz": "not all among its columns",
}
ANSWERED_IN_THE_READERS_TESTS = ("sensor-logger-wrist-motion.csv", "counts-input-100hz.csv.gz")
WARNED = ("matrix-damaged.bin", "geneactiv-cut-short.bin", "gt3x-idle-sleep.actilife.csv.gz")


def test_every_real_file_has_an_answer_here(reference_data):
    names = {path.name for path in (reference_data / "devices").iterdir()}
    assert names == {*RIGHT_ANSWERS, *REFUSED, *ANSWERED_IN_THE_READERS_TESTS}


@pytest.mark.parametrize("name", RIGHT_ANSWERS)
def test_real_files_as_json(capsys, reference_data, name):
    rate_hz, start, samples, duration_s, first = RIGHT_ANSWERS[name]
    status, out, err = wearable(capsys, "inspect", reference_data / "devices" / name, "--json")
    found = json.loads(out)
    assert (status, err, found["sample_rate_hz"], found["samples"]) == (0, "", rate_hz, samples)
    assert abs(datetime.fromisoformat(found["start_local"]) - datetime.fromisoformat(start)).total_seconds() < 0.001
    assert found["duration_s"] == pytest.approx(duration_s, abs=0.11)
    assert first is None or found["first_sample"] == pytest.approx(first, abs=0.00051)
    assert len(found["warnings"]) == (name in WARNED)


@pytest.mark.parametrize("name", REFUSED)
def test_real_files_that_are_no_recordings_are_refused_in_a_line_or_two(capsys, reference_data, name):
    status, out, err = wearable(capsys, "inspect", reference_data / "devices" / name, "--json")
    assert (status, out) == (2, "")
    assert name in err
    assert REFUSED[name] in err
    assert len(err.splitlines()) <= 2


def test_the_text_has_the_zone_and_the_warnings(capsys, reference_data):
    out = wearable(capsys, "inspect", reference_data / "devices/geneactiv-cut-short.bin").out
    for part in ("85.7 Hz", "10:12:54.500000 (UTC+01:00)", "5,031", "0.741, 0.014, -0.644 g", "9.0 days are missing"):
        assert part in out


def test_a_real_table_is_read_by_the_study_that_it_lies_in(capsys, reference_data):
    status, out, err = wearable(capsys, "inspect", reference_data / "healthy-arms/raw/P1/day1/both.csv.gz", "--json")
    found = json.loads(out)
    assert (status, found["sample_rate_hz"], found["start_local"]) == (0, 25, None)
    assert found["samples"] == 95 * 60 * 25 - 3000  # that many of the left arm's rows are 0,0,0
    assert "study.toml. This is the left wrist." in err


def test_a_table_says_what_it_needs_and_then_takes_its_own_sites_settings(capsys, tmp_path, monkeypatch):
    write(tmp_path, {"b/S1/v/left.csv": "x,y,z\n" + "0,600,800.5\n" * 100})
    monkeypatch.chdir(tmp_path / "b/S1")
    status, _, err = wearable(capsys, "inspect", "v/left.csv")
    assert (status, "sample_rate_hz" in err, "study.toml" in err) == (2, True, True)
    site = '[[recordings]]\npattern = "{}/{{subject}}/{{visit}}/{{wrist}}*"\ntable = {{ {} }}\n'
    sites = site.format("a", "sample_rate_hz = 25") + site.format("b", 'sample_rate_hz = 50, units = "mg"')
    write(tmp_path, {"study.toml": sites + "[recovery]\nmisspelt = 1\n"})
    found = json.loads(wearable(capsys, "inspect", "v/left.csv", "--json").out)
    assert (found["sample_rate_hz"], found["first_sample"]) == (50, [0, 0.6, 0.8005])


def test_a_device_file_needs_no_study_and_a_missing_one_is_named(capsys, tmp_path):
    write(tmp_path, {"study.toml": "not = = toml"})
    write_gt3x(tmp_path / "left.gt3x", [signal(6)], 100, -12_600)
    assert "2024-03-30T18:30:00 (UTC-03:30)" in wearable(capsys, "inspect", tmp_path / "left.gt3x").out
    status, _, err = wearable(capsys, "inspect", tmp_path / "right.gt3x")
    assert (status, "right.gt3x: there is no such file" in err) == (2, True)
