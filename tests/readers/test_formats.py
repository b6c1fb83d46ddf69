"""Formats that an installed package adds."""

import sys

import numpy as np
import pytest

from tests.study.folders import SECTIONS, claims, load, write
from wearable_assets.errors import InputError
from wearable_assets.preprocess.sources import visit_sources
from wearable_assets.readers.detect import open_recording
from wearable_assets.readers.formats import is_device_format, readers, recording_suffixes
from wearable_assets.study.load import load_study

PLUGIN = """
import json
import numpy as np
from wearable_assets.readers.stream import Reader, SampleStream
from wearable_assets.samples import Samples

def open_band(path):
    xyz = np.array(json.loads(path.read_text())["band"])
    time_us = np.datetime64("2024-02-01T10:00") + np.arange(len(xyz)) * np.timedelta64(20, "ms")
    return SampleStream("band", 50, "utc", lambda: iter([Samples(time_us, xyz, np.zeros(len(xyz), bool))]))

READER = Reader("band", (".json",), lambda head: head.startswith(b'{"band"'), open_band)
"""
RECORDING = '{"band": [[0, 0, 1], [0, 0.6, 0.8]]}'


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(code):
        files = {
            "acme_band.py": code,
            "acme_band-1.0.dist-info/METADATA": "Metadata-Version: 2.1\nName: acme-band\nVersion: 1.0\n",
            "acme_band-1.0.dist-info/entry_points.txt": "[wearable_assets.readers]\nband = acme_band:READER\n",
        }
        write(tmp_path / "site-packages", files)
        monkeypatch.syspath_prepend(tmp_path / "site-packages")
        readers.cache_clear()

    yield install
    sys.modules.pop("acme_band", None)
    readers.cache_clear()


def test_our_formats_are_found_by_being_in_the_folder():
    assert {name: is_device_format(name) for name in (*readers(), "table")} == {
        "gt3x": True,
        "geneactiv_bin": True,
        "cwa": True,
        "embraceplus": True,
        "empatica_e4": True,
        "matrix": True,
        "raproto": True,
        "witmotion": True,
        "sensor_logger": False,
        "shimmer_csv": False,
        "actilife_csv": False,
        "geneactiv_csv": False,
        "table": False,
    }


def test_a_study_discovers_and_reads_the_format_of_an_installed_package(tmp_path, install):
    assert claims(load(tmp_path / "study", {"raw/S2/week1/left.JSON": RECORDING})) == {}
    install(PLUGIN)
    study = load_study(tmp_path / "study", SECTIONS, None, recording_suffixes())
    assert claims(study) == {"raw/S2/week1/left.JSON": ("S2", "week1", "left")}
    (file,) = visit_sources(*study.recorded.values())["left"]
    (samples,) = file.chunks()
    assert samples.time_us.tolist() == [1_706_781_600_000_000, 1_706_781_600_020_000]
    np.testing.assert_array_equal(samples.xyz, np.float32([[0, 0, 1], [0, 0.6, 0.8]]), strict=True)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("import json", "import a_missing_module", "package acme-band failed .*a_missing_module"),
        ("READER = ", "READER = 3, ", "acme-band .*not a Reader"),
        ('Reader("band"', 'Reader("cwa"', 'acme-band .*format name "cwa"'),
        ('(".json",)', '(".json")', "acme-band .*must be a tuple"),
        ("head.startswith", "head.begins", "acme-band .*AttributeError"),
        ('["band"]', '["x"]', "left.json: .*acme-band .*KeyError"),
        ("return Sample", "Sample", "acme-band .*not a SampleStream"),
        ("iter([", "iter([1 / 0, ", "left.json: .*acme-band .*ZeroDivisionError"),
        ("iter([", "iter([xyz, ", '"band" gave a ndarray, not Samples'),
        ("time_us, xyz,", "time_us, xyz.T,", r'"band" gave xyz .*\(3, 2\), not .*\(2, 3\)'),
        ("Samples(time_us,", "Samples([0.0, 0.02],", '"band" gave time_us as float64'),
        ('"utc"', '"local"', "gave the clock 'local'"),
        ("time_us, xyz,", "time_us, xyz * 9.81,", "seem to be in m/s2"),
    ],
)
def test_a_faulty_plug_in_is_named_with_its_fault(tmp_path, install, right, wrong, message):
    install(PLUGIN.replace(right, wrong))
    write(tmp_path, {"left.json": RECORDING})
    with pytest.raises(InputError, match=message):
        list(open_recording(tmp_path / "left.json").chunks())
