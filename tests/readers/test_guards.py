from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.readers.devices import signal
from wearable_assets.errors import InputError
from wearable_assets.readers.guards import guarded
from wearable_assets.readers.stream import SampleStream
from wearable_assets.samples import concatenate
from wearable_assets.study.layout import TableLayout

PER_G = {"g": 1, "m/s2": 9.81, "mg": 1000}


def through_guards(*chunks, units="g"):
    recording = guarded(
        Path("arm.csv"), SampleStream("table", 100, "utc", lambda: iter(chunks)), TableLayout(units=units)
    )
    return concatenate(list(recording.chunks())), recording.warnings


def scaled(factor):
    samples = signal(20)
    return replace(samples, xyz=samples.xyz * np.float32(factor))


@pytest.mark.parametrize(("true", "stated"), [(true, stated) for true in PER_G for stated in PER_G if true != stated])
def test_wrong_units_are_named_with_the_setting_that_mends_them(true, stated):
    with pytest.raises(InputError, match=f'arm.csv: .*Set units = "{true}"'):
        through_guards(scaled(PER_G[true] / PER_G[stated]), units=stated)


def test_a_sensors_own_units_are_refused():
    with pytest.raises(InputError, match="counts"):
        through_guards(scaled(256))


def test_violent_movement_is_not_taken_for_other_units():
    samples = scaled(9)
    samples.xyz[:200] = (0, 0, 1)
    assert len(through_guards(samples)[0]) == 2000


def test_values_that_are_not_finite_become_gaps_with_a_warning():
    samples = signal(1)
    samples.xyz[[3, 50], [0, 2]] = np.nan, np.inf
    found, warnings = through_guards(samples)
    assert found.time_us.tolist() == np.delete(samples.time_us, [3, 50]).tolist()
    assert warnings == ["2 samples were left out because their acceleration is missing or infinite."]


def test_time_never_repeats_within_or_between_chunks():
    samples = signal(1)
    found, warnings = through_guards(samples[np.array([0, 1, 1, 2, 0])], samples[1:3], samples[2:])
    assert found.time_us.tolist() == samples.time_us.tolist()
    assert warnings == ["5 samples were left out because their time repeats or runs backwards."]
