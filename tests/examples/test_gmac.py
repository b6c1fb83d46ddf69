import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import signal

from tests.running import run_visit
from tests.signals import START, VISIT, samples_of, visit_tables
from wearable_assets.plugin import Stretch
from wearable_assets.samples import concatenate
from wearable_gmac.stages import METHOD, GmacSettings
from wearable_gmac.use import seconds_in_use

CHECKOUT = Path(__file__).parents[2]
RATE = 50


def plain_gmac(xyz, rate):
    """The definition on a whole array that begins at a whole second, with the forearm along x."""

    def moving_mean(values, before):
        return np.convolve([*[before] * (rate - 1), *values], np.ones(rate) / rate, "valid")

    gravity = np.column_stack([moving_mean(axis, axis[0]) for axis in xyz.T])
    raised, states = False, []
    for pitch in np.degrees(np.arcsin(gravity[:, 0] / np.linalg.norm(gravity, axis=1))):
        raised = pitch > 10 or (raised and pitch >= -30)
        states.append(raised)
    high_passed = signal.lfilter(*signal.butter(2, 0.01, "highpass", fs=rate), xyz - xyz[0], axis=0)
    used = np.array(states) & (moving_mean(np.linalg.norm(high_passed, axis=1), 0) > 0.1)
    return used[: len(used) // rate * rate].reshape(-1, rate).sum(axis=1) >= rate / 2


def arm(pitch_deg, shake_g, rate=RATE):
    """One pitch and one amplitude for each second. The shaking is sideways at 5 Hz, so a second's mean has none."""
    pitch, shake = (np.repeat(values, rate) for values in np.broadcast_arrays(np.radians(pitch_deg), shake_g))
    return np.column_stack([np.sin(pitch), shake * np.sin(2 * np.pi * 5 * np.arange(len(pitch)) / rate), np.cos(pitch)])


def wandering_arm(rate=RATE):
    rng = np.random.default_rng(1)
    pitch_deg = np.concatenate([rng.uniform(-60, 40, 30).repeat(4), np.full(280, 20)])
    xyz = arm(pitch_deg, rng.uniform(0, 0.3, 200).repeat(2), rate)
    return (xyz + rng.normal(0, 0.01, xyz.shape)).astype(np.float32)


def in_use(*stretches, axis="x"):
    seconds, used = (np.concatenate(parts) for parts in zip(*seconds_in_use(stretches, RATE, axis), strict=True))
    assert len(set(seconds)) == len(seconds)
    return dict(zip(seconds.tolist(), used.tolist(), strict=True))


def staged(wrists, rate=RATE, **settings):
    return run_visit(METHOD, GmacSettings(**settings), VISIT, visit_tables(wrists, rate))


@pytest.mark.parametrize("rate", [25, 30, 100])
def test_the_stage_agrees_with_the_plain_version(rate):
    xyz = wandering_arm(rate)
    wanted = plain_gmac(xyz.astype(float), rate)
    assert 0.2 < wanted.mean() < 0.8
    found = staged({"left": xyz}, rate)["gmac_seconds"]
    assert found["used"].to_list() == wanted.tolist()
    assert (found["time"] - START).dt.total_seconds().to_list() == list(range(400))


@pytest.mark.parametrize("size", [7, RATE, 1234])
def test_the_size_of_the_pieces_changes_nothing(size):
    xyz = wandering_arm()[: 130 * RATE].astype(float)
    pieces = [Stretch(first, xyz[first : first + size]) for first in range(0, len(xyz), size)]
    assert in_use(*pieces) == dict(enumerate(plain_gmac(xyz, RATE)))


# A sine of amplitude A has a mean size of about 2 A / π, so 0.1 g takes 0.16 g.
@pytest.mark.parametrize(
    ("pitch_deg", "shake_g", "used"),
    [(11, 0.18, True), (11, 0.14, False), (9, 0.5, False), (80, 0, False), (-80, 0.5, False)],
)
def test_use_takes_a_raised_forearm_and_movement_at_once(pitch_deg, shake_g, used):
    assert list(in_use(Stretch(0, arm([pitch_deg] * 10, shake_g))).values())[1:] == [used] * 9


def test_between_the_limits_the_forearm_stays_as_it_was():
    found = in_use(Stretch(0, arm(np.repeat([0, 20, -29, -31, 9, 11], 4), 0.5)))
    assert [found[4 * part + 3] for part in range(6)] == [False, True, True, False, False, True]


def test_after_a_gap_it_starts_afresh_and_only_whole_seconds_count():
    before, after = arm([20] * 4, 0.5)[: 3 * RATE + 10], arm([0] * 3, 0.5)
    found = in_use(Stretch(RATE // 2, before), Stretch(3 * RATE + 40, after))  # 0.5 to 3.7 s, and 3.8 to 6.8 s
    assert found == {1: True, 2: True, 4: False, 5: False}


def test_a_gap_in_a_recording_has_no_rows():
    whole = samples_of(arm([20] * 30, 0.5), RATE)
    found = staged({"left": concatenate([whole[: 10 * RATE], whole[20 * RATE :]])})["gmac_seconds"]
    assert (found["time"] - START).dt.total_seconds().to_list() == [*range(10), *range(20, 30)]


def test_each_wrist_may_have_its_own_axis():
    x, y, z = arm([45] * 10, 0.5).T
    wrists = {"left": np.column_stack([y, -x, z]), "right": np.column_stack([-z, y, x])}

    def wrists_in_use(axis):
        return set(staged(wrists, forearm_axis=axis)["gmac_seconds"].filter("used")["wrist"])

    assert wrists_in_use({"left": "-y", "right": "z"}) == {"left", "right"}
    assert wrists_in_use({"left": "y", "right": "z"}) == {"right"}
    assert wrists_in_use("-z") == set()


@pytest.mark.parametrize("axis", ["w", 1, {"left": "x"}, {"left": "x", "right": "up"}])
def test_an_axis_that_does_not_exist_is_refused(axis):
    with pytest.raises(ValidationError, match="give one of x, y, z"):
        GmacSettings(forearm_axis=axis)


def test_a_slow_recording_is_skipped_with_the_reason():
    outcome = staged({"left": arm([20] * 10, 0, rate=5)}, rate=5)
    assert outcome.notes == ["GMAC needs 10 Hz, and the left wrist has 5 Hz."]
    assert "10 Hz or more" in outcome.skipped


def test_memory_does_not_grow_with_the_recording():
    piece = arm([20] * 100, 0.5)

    def peak(pieces):
        stretches = (Stretch(number * len(piece), piece.copy()) for number in range(pieces))
        tracemalloc.start()
        assert sum(len(seconds) for seconds, _ in seconds_in_use(stretches, RATE, "x")) == 100 * pieces
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(50) < 1.2 * peak(5)


def test_it_imports_only_the_plugin_module_and_the_platform_does_not_name_it():
    example = "".join(path.read_text() for path in CHECKOUT.glob("examples/gmac/wearable_gmac/*.py"))
    assert set(re.findall(r"(?:from|import) (wearable_assets\S*)", example)) == {"wearable_assets.plugin"}
    assert [path for path in CHECKOUT.glob("wearable_assets/**/*.py") if "gmac" in path.read_text().lower()] == []
