"""What holds for every text format."""

import os
import subprocess
import sys

import numpy as np
import pytest

from tests.readers.text_files import (
    START_US,
    WAYS_TO_SAVE,
    WRITERS,
    assert_same,
    read,
    saved,
    signal,
    table_text,
    written,
)
from wearable_assets.errors import InputError
from wearable_assets.readers.rows import lines
from wearable_assets.samples import US_PER_S, concatenate

FORMATS = {"actilife": "actilife_csv", "actilife stamped": "actilife_csv", "geneactiv": "geneactiv_csv"}


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
@pytest.mark.parametrize("kind", WRITERS)
def test_every_way_to_save_a_file_gives_its_samples(tmp_path, kind, way):
    path = saved(tmp_path, WAYS_TO_SAVE[way](written(tmp_path, kind, signal(150))), "left [1].TXT")
    recording, samples = read(path)
    assert_same(samples, signal(150))
    assert (recording.format, recording.sample_rate_hz) == (FORMATS.get(kind, "table"), 50)
    assert recording.warnings == []


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_every_way_to_save_a_table_without_times_gives_its_samples(tmp_path, way):
    recording, samples = read(saved(tmp_path, WAYS_TO_SAVE[way](table_text(signal()))), sample_rate_hz=50)
    assert_same(samples, signal(start_us=0))
    assert (recording.clock, recording.warnings) == ("none", [])


@pytest.mark.parametrize("way", ["Windows line ends", "doubled carriage returns", "Excel's Unicode text", "gzip"])
def test_the_size_of_the_blocks_changes_nothing(tmp_path, monkeypatch, way):
    monkeypatch.setattr(lines, "BLOCK_BYTES", 2501)
    text = written(tmp_path, "actilife", signal(3000)) + "a,b,c\n"
    recording, samples = read(saved(tmp_path, WAYS_TO_SAVE[way](text)))
    assert_same(samples, signal(3000))
    assert recording.warnings == ["Left out 1 row, the first at line 3,012: they cannot be read."]


@pytest.mark.parametrize("kind", ["actilife stamped", "geneactiv", "table"])
def test_a_gap_of_weeks_stays_a_gap(tmp_path, kind):
    both = concatenate([signal(), signal(200, start_us=START_US + 21 * 86_400 * US_PER_S)])
    recording, samples = read(saved(tmp_path, written(tmp_path, kind, both)))
    assert_same(samples, both)
    assert (recording.sample_rate_hz, recording.warnings) == (50, [])


def test_a_second_pass_gives_the_same_samples_and_warnings(tmp_path):
    recording, first = read(saved(tmp_path, written(tmp_path, "actilife", signal()) + "0,0,0\n"))
    assert_same(concatenate(list(recording.chunks())), first)
    assert len(recording.warnings) == 1


@pytest.mark.parametrize(
    "content", [b"Dear colleague,\nhere are the files.\n", b"{}", b"\n", np.random.default_rng(0).bytes(5000)]
)
def test_anything_else_is_refused_with_what_we_read(tmp_path, content):
    with pytest.raises(InputError, match=r"saved\.csv.*We read ActiGraph"):
        read(saved(tmp_path, content))


@pytest.mark.parametrize("kind", ["actilife", "geneactiv"])
def test_an_export_cannot_be_both_wrists(tmp_path, kind):
    with pytest.raises(InputError, match="holds one wrist"):
        read(saved(tmp_path, written(tmp_path, kind, signal())), "left")


@pytest.mark.parametrize("kind", ["actilife", "geneactiv"])
def test_joined_exports_are_refused(tmp_path, kind):
    with pytest.raises(InputError, match="a second export begins"):
        read(saved(tmp_path, written(tmp_path, kind, signal()) * 2))


@pytest.mark.slow
def test_the_zone_and_locale_of_the_computer_change_nothing(tmp_path):
    paths = [saved(tmp_path, written(tmp_path, kind, signal()), f"{kind}.csv") for kind in WRITERS]
    code = (
        "import sys; from wearable_assets.readers.detect import open_recording\n"
        "for path in sys.argv[1:]: print(next(open_recording(path).chunks()).time_us[0])"
    )
    environment = os.environ | {"TZ": "Pacific/Chatham", "LC_ALL": "de_DE.ISO-8859-1", "PYTHONUTF8": "0"}
    done = subprocess.run([sys.executable, "-c", code, *paths], env=environment, capture_output=True, check=True)
    assert [int(line) for line in done.stdout.split()] == [START_US] * len(paths)
