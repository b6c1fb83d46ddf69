import gzip
import os
import time
from datetime import datetime

import pytest

from tests.readers.devices import WRITERS, assert_same, read, signal
from wearable_assets.errors import InputError
from wearable_assets.readers import byte_stream, geneactiv, gt3x, zip_archive
from wearable_assets.readers.detect import open_recording
from wearable_assets.readers.summary import summarise
from wearable_assets.samples import concatenate

DAY_S = 86_400
WITH_GAPS = [name for name in WRITERS if "activity.bin" not in name]


@pytest.mark.parametrize("file_name", ["LEFT.GT3X", "left.csv", "left [1]*"])
@pytest.mark.parametrize("name", WRITERS)
def test_the_format_is_told_by_content(tmp_path, name, file_name):
    WRITERS[name](tmp_path / file_name, [signal(12)], 100)
    found, recording = read(tmp_path / file_name)
    assert name.split()[0] in recording.format
    assert (recording.sample_rate_hz, recording.clock, recording.warnings) == (100, "device", [])
    assert_same(found, signal(12))


@pytest.mark.parametrize("name", ["bin", "cwa packed"])
def test_a_gzipped_device_file_is_read_as_far_as_it_goes(tmp_path, name):
    WRITERS[name](tmp_path / "file", [signal(120)], 100)
    packed = gzip.compress((tmp_path / "file").read_bytes())
    (tmp_path / "whole.gz").write_bytes(packed)
    (tmp_path / "cut.gz").write_bytes(packed[: len(packed) // 2])
    assert_same(read(tmp_path / "whole.gz")[0], signal(120))
    found, recording = read(tmp_path / "cut.gz")
    assert len(found) > 5000
    assert_same(found, signal(120)[: len(found)])
    assert "cut short" in recording.warnings[0]


@pytest.mark.parametrize("name", WITH_GAPS)
def test_a_gap_of_weeks_stays_a_gap(tmp_path, name):
    samples = concatenate([signal(12), signal(12, after_s=42 * DAY_S)])
    WRITERS[name](tmp_path / "file", [samples], 100)
    found, recording = read(tmp_path / "file")
    assert_same(found, samples)
    assert recording.warnings == []


@pytest.mark.parametrize("name", WITH_GAPS)
def test_more_than_ninety_days_are_refused(tmp_path, name):
    WRITERS[name](tmp_path / "long", [signal(12), signal(12, after_s=91 * DAY_S)], 100)
    with pytest.raises(InputError, match=r"long: .*91\.0 days.*limit is 90"):
        read(tmp_path / "long")


@pytest.mark.parametrize("name", ["gt3x 16-bit", "bin"])
def test_more_than_3200_hz_are_refused_on_opening(tmp_path, name):
    WRITERS[name](tmp_path / "fast", [signal(1, 4000)], 4000)
    with pytest.raises(InputError, match=r"fast: .*4,000 Hz"):
        open_recording(tmp_path / "fast")


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_without_samples_is_refused(tmp_path, name):
    WRITERS[name](tmp_path / "blank", [], 100)
    with pytest.raises(InputError, match="blank: "):
        read(tmp_path / "blank")


@pytest.mark.parametrize("offset_h", [-9.5, -5, 0, 5.75, 13])
@pytest.mark.parametrize("name", ["gt3x 16-bit", "gt3x activity.bin", "bin"])
def test_the_clock_keeps_the_offset_that_it_was_started_with(tmp_path, name, offset_h):
    WRITERS[name](tmp_path / "file", [signal(6)], 100, int(offset_h * 3600))
    found, recording = read(tmp_path / "file")
    assert recording.utc_offset_s == offset_h * 3600
    assert_same(found, signal(6, after_s=offset_h * 3600))


@pytest.fixture(params=["Europe/London", "Pacific/Chatham"])
def computer_zone(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", request.param)
        time.tzset()
        yield
    time.tzset()


@pytest.mark.usefixtures("computer_zone")
@pytest.mark.parametrize("name", WRITERS)
def test_neither_summer_time_nor_the_computers_zone_moves_a_sample(tmp_path, name):
    across_the_change = signal(120, after_s=3 * 3600 - 60)  # British clocks skip 01:00 to 02:00 on this night
    WRITERS[name](tmp_path / "file", [across_the_change], 100)
    summary = summarise(tmp_path / "file")
    assert abs(summary.start_local - datetime(2024, 3, 31, 0, 59)).total_seconds() < 1e-4
    assert summary.duration_s == pytest.approx(119.99, abs=1e-4)


@pytest.mark.parametrize("name", WRITERS)
def test_the_samples_do_not_depend_on_how_much_is_read_at_once(tmp_path, monkeypatch, name):
    samples = concatenate([signal(30), signal(30, after_s=50)])
    samples.filled[1000:2000] = True
    WRITERS[name](tmp_path / "file", [samples], 100)
    whole, _ = read(tmp_path / "file")
    for module in (byte_stream, zip_archive):
        monkeypatch.setattr(module, "PIECE_BYTES", 1999)
    for module in (geneactiv, gt3x):
        monkeypatch.setattr(module, "CHUNK_SAMPLES", 700)
    recording = open_recording(tmp_path / "file")
    chunks = list(recording.chunks())
    assert len(chunks) > 5
    for column in ("time_us", "xyz", "filled"):
        assert (getattr(concatenate(chunks), column) == getattr(whole, column)).all()
    assert recording.warnings == []


def test_what_is_not_a_readable_file_is_named(tmp_path):
    (tmp_path / "empty").touch()
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "loop").symlink_to("loop")
    causes = {"absent": "no such file", "empty": "is empty", "pipe": "not a file", "loop": "cannot be read"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            open_recording(tmp_path / name)


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_vanishes_after_opening_is_named(tmp_path, name):
    WRITERS[name](tmp_path / "file", [signal(6)], 100)
    recording = open_recording(tmp_path / "file")
    (tmp_path / "file").unlink()
    with pytest.raises(InputError, match="file: there is no such file"):
        list(recording.chunks())


@pytest.mark.parametrize("name", ["gt3x 16-bit", "bin", "cwa packed"])
def test_one_device_is_not_read_as_both_wrists(tmp_path, name):
    WRITERS[name](tmp_path / "both", [signal(6)], 100)
    with pytest.raises(InputError, match="holds one wrist"):
        read(tmp_path / "both", wrist="left")


def test_a_gzipped_gt3x_and_an_agd_are_named_for_what_they_are(tmp_path):
    WRITERS["gt3x 16-bit"](tmp_path / "file", [signal(6)], 100)
    packed = gzip.compress((tmp_path / "file").read_bytes())
    for content, remedy in ((packed, "gunzip"), (b"SQLite format 3\0" + bytes(99), "agd of counts")):
        (tmp_path / "file").write_bytes(content)
        with pytest.raises(InputError, match=remedy):
            read(tmp_path / "file")
