"""WitMotion, Matrix, CentrePoint, Empatica, Raproto, Shimmer, Sensor Logger and OmGui files: whole and damaged."""

import gzip
import os
import struct
from dataclasses import replace

import numpy as np
import pytest

from tests.readers import other_devices as made
from tests.readers.devices import START_US, assert_same, read
from tests.readers.other_devices import E4_FILES, FILES, TRUTH
from tests.readers.test_damaged_device_files import blanked, cut, flipped, lengthened, overwritten, shortened
from tests.readers.text_files import saved
from tests.study.folders import SECTIONS, claims, load, write
from wearable_assets.errors import InputError
from wearable_assets.preprocess.sources import visit_sources
from wearable_assets.readers import byte_stream
from wearable_assets.readers.formats import recording_suffixes
from wearable_assets.study.layout import TableLayout
from wearable_assets.study.load import load_study

ROUNDS = int(os.environ.get("WEARABLE_DAMAGE_ROUNDS", "2"))
CHECKSUMMED = ("witmotion 11", "matrix", "centrepoint", "e4 zip")


def read_as(name, path):
    """The samples on the true clock, and the recording."""
    has_clock = FILES[name][1] != "none"
    found, recording = read(path, layout=TableLayout(sample_rate_hz=None if has_clock else 20))
    return found if has_clock else replace(found, time_us=found.time_us + START_US), recording


@pytest.mark.parametrize("name", FILES)
def test_a_whole_file_gives_every_sample_however_much_is_read_at_once(tmp_path, monkeypatch, name):
    content, clock, has_temperature = FILES[name]
    monkeypatch.setattr(byte_stream, "PIECE_BYTES", 1999)
    found, recording = read_as(name, saved(tmp_path, content, "file"))
    assert_same(found, TRUTH)
    assert (recording.clock, recording.sample_rate_hz, recording.warnings) == (clock, 20, [])
    assert np.allclose(found.temperature_c, 31.5) if has_temperature else found.temperature_c is None
    assert made.WEARER not in repr(recording)


@pytest.mark.parametrize("name", FILES)
def test_damage_gives_samples_with_a_warning_or_a_clear_error(tmp_path, name):
    content, clock, _ = FILES[name]
    rng, outcomes = np.random.default_rng(list(name.encode())), 0
    for damage in (cut, overwritten, blanked, shortened, lengthened, flipped) * ROUNDS:
        at = int(rng.integers(len(content) if rng.random() < 0.7 else 600))
        path, case = saved(tmp_path, damage(content, at, rng), "file"), (damage.__name__, at)
        try:
            found, recording = read_as(name, path)
        except InputError as error:
            assert str(error).startswith(str(path)), case  # noqa: PT017
            assert 'units = "' not in str(error), case  # noqa: PT017
            continue
        outcomes += 1
        assert (np.diff(found.time_us) > 0).all(), case
        if recording.warnings and (clock == "none" or not name.startswith(CHECKSUMMED)):
            continue
        # Without a checksum, one value can become another, and whole rows can go, unseen.
        if name.startswith(CHECKSUMMED) or damage is cut:
            row = np.rint((found.time_us - START_US) / 50_000).astype(int)
            assert 0 <= row[0] <= row[-1] < len(TRUTH), case
            wrong = (np.abs(found.xyz - TRUTH.xyz[row]) > 0.001).any(axis=1).sum()
            # One damaged packet or record in 256 passes a checksum of one byte.
            lost_whole_packets = clock == "none" and damage is shortened
            assert wrong <= (20 if recording.warnings else 0) or lost_whole_packets, case
        ends_cleanly = (
            at % 11 == 0 if "11" in name else at % 4 == 0 or content[at - 1] in b"\nS]" or content[at] == ord("\n")
        )
        unseen = (damage is cut and ends_cleanly) or damage in (shortened, flipped)
        assert recording.warnings or len(found) == len(TRUTH) or unseen, case
    assert outcomes >= ROUNDS / 2


@pytest.mark.parametrize("name", ["witmotion 11 without a clock", "witmotion 20"])
def test_without_a_clock_the_samples_after_damage_keep_their_times(tmp_path, name):
    content = FILES[name][0]
    found, recording = read_as(name, saved(tmp_path, content[:4403] + bytes(880) + content[5283:]))
    assert_same(found[-300:], TRUTH[-300:])
    assert "damaged" in recording.warnings[0]


def test_a_damaged_time_costs_one_sample(tmp_path):
    log = bytearray(FILES["witmotion 28"][0])
    log[28 * 100 + 23] ^= 1  # the hour
    messages = made.raproto().replace(b"%d" % (TRUTH.time_us[100] // 1000), b"%d" % (START_US // 1000 + 10**7), 1)
    for content in (bytes(log), messages):
        found, recording = read(saved(tmp_path, content))
        assert_same(found, TRUTH[np.r_[:100, 101:600]])
        assert "time is far from" in recording.warnings[0]


def test_raproto_messages_may_come_late_or_twice_but_from_one_watch(tmp_path):
    lines = made.raproto(tizen=True).splitlines(keepends=True)
    found, recording = read(saved(tmp_path, b"".join(lines[20:] + lines[:23])))
    assert_same(found, TRUTH)
    assert recording.device_serial == "a1b2"
    with pytest.raises(InputError, match=r"more than one watch \(a1b2 and c3d4\)"):
        read(saved(tmp_path, made.raproto() + made.raproto(watch="c3d4")))


def test_an_e4_whose_start_a_spreadsheet_rounded_is_refused(tmp_path):
    with pytest.raises(InputError, match="exact start"):
        read(saved(tmp_path, "1.71E+09,1.71E+09,1.71E+09\n" + E4_FILES["ACC.csv"].partition("\n")[2]))


def test_an_e4_file_that_is_cut_inside_its_last_number_loses_that_row(tmp_path):
    found, recording = read(saved(tmp_path, E4_FILES["ACC.csv"] + "-21,4,105\n-21,4,10"))
    assert (len(found), "cut short" in recording.warnings[0]) == (len(TRUTH) + 1, True)


def test_what_claims_or_unpacks_to_far_too_much_is_refused(tmp_path):
    header = made.embraceplus(parts=())
    claims_an_exabyte = header + b"\x02" + b"\xfe" * 8 + b"\x7f"
    endless_lists = made.embraceplus(parts=(), axis_type="null")
    e4 = bytearray(made.zipped({"ACC.csv": E4_FILES["ACC.csv"]}))
    e4[22:26] = struct.pack("<I", 2**31)
    packet = made.matrix()[:532] + b"\xff" * 28
    bomb = gzip.compress(header) + gzip.compress(bytes(1 << 20)) * 70
    for content in (claims_an_exabyte, endless_lists, bytes(e4), packet, bomb, made.raproto() + b"x\n" * 10**6):
        with pytest.raises(InputError, match=r"saved\.csv[:,] "):
            read(saved(tmp_path, content))


@pytest.mark.parametrize(
    ("name", "content", "called"),
    [
        ("left.wav", b"RIFF\x24\x08\0\0WAVEfmt ", "WAV.*Use the device's .cwa"),
        ("left.bin", b"GENEA\0", "old GENEA"),
        ("left.datx", b"\x01\x02", "activPAL"),
        ("acc.bin", b"\x01\x02", "Movisens"),
        ("000", b"\x01\x02", "Shimmer.*Consensys"),
        ("left", b"0".ljust(168) + b"01.02.2410.00.00", "EDF"),
        ("left.h5", b"\x89HDF\r\n\x1a\n", "HDF5"),
        ("TEMP.csv", E4_FILES["TEMP.csv"].encode(), "E4.*ACC.csv"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_we_do_not_read_is_refused_by_its_name(tmp_path, name, content, called):
    with pytest.raises(InputError, match=called) as refusal:
        read(saved(tmp_path, content + bytes(range(256)), name))
    assert "again" not in str(refusal.value)


def test_a_study_finds_them_whatever_their_suffix_and_passes_over_what_lies_beside_them(tmp_path):
    names = {"left.TXT": "witmotion 28", "left.zip": "e4 zip", "left.agdc": "centrepoint", "left.dat": "matrix"}
    names |= {"left.json": "raproto wear os", "left.log": "raproto tizen", "left.jsonl": "raproto tizen"}
    found = {f"raw/S2/{index}/{file}": FILES[name][0] for index, (file, name) in enumerate(names.items())}
    found |= {f"raw/S2/avro/left_{at}.avro": made.embraceplus([slice(at, at + 200)]) for at in (0, 200, 400)}
    found |= {"raw/S2/e4/left_ACC.csv": E4_FILES["ACC.csv"], "raw/S2/app/left WristMotion.csv": made.sensor_logger()}
    beside = {f"raw/S2/e4/left_{name}": text for name, text in E4_FILES.items()}
    beside |= {
        "raw/S2/app/left Gravity.csv": "time,seconds_elapsed,z,y,x\n",
        "raw/S2/app/left.h5": b"\x89HDF\r\n\x1a\n",
    }
    beside |= {"raw/S2/app/left photos.zip": made.zipped({"a.jpg": "x"}), "raw/S2/app/left.json": "{}"}
    beside |= {"raw/S2/avro/left_charging.avro": made.embraceplus([slice(0, 0)])}
    load(tmp_path)
    write(tmp_path, beside | found)
    study = load_study(tmp_path, SECTIONS, None, recording_suffixes())
    assert set(claims(study)) == set(found)
    assert any("HDF5" in file.reason for file in study.unmatched)
    for key, visit in study.recorded.items():
        chunks = [chunk for file in visit_sources(visit)["left"] for chunk in file.chunks()]
        assert np.concatenate([chunk.time_us for chunk in chunks]).tolist() == TRUTH.time_us.tolist(), key
        assert key.visit_id != "e4" or (chunks[0].temperature_c == 31.5).all()
