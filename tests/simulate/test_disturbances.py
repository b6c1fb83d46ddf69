from dataclasses import replace

import numpy as np
import pytest

from wearable_assets.samples import WRISTS, concatenate
from wearable_assets.simulate.cohorts.enrolment import RecordingSite
from wearable_assets.simulate.cohorts.ward import ward_cases
from wearable_assets.simulate.device_file import device_files
from wearable_assets.simulate.disturbances import Disturbance, disturbed, held_back, repeated
from wearable_assets.simulate.plan import ACTIGRAPH, WRISTBAND, SimulatedVisit, StudyPlan
from wearable_assets.simulate.sensor import as_recorded
from wearable_assets.simulate.wearer import Person, Spell, Wearing, wrist_samples

RATE_HZ = 30
KINDS = ("knock", "passive", "turning", "transport", "cuff", "phone")
STILL = np.tile([0.0, 0.0, 1.0], (600 * RATE_HZ, 1))
ONE_OF_EACH = tuple(Disturbance(kind, (1 + 2 * place) / 60, duration_s=20) for place, kind in enumerate(KINDS))


def signal(wearing, wrist="left", **options):
    return concatenate(list(wrist_samples(Person(), wearing, wrist, **options)))


@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"turning"}))
def test_a_disturbance_moves_its_own_wrist_for_its_own_time(kind):
    event = Disturbance(kind, 1 / 60, "left")
    moved_s = np.flatnonzero((disturbed(STILL, RATE_HZ, "left", [event]) != STILL).any(axis=1)) / RATE_HZ
    assert (moved_s[0], moved_s[-1]) == pytest.approx((60, 60 + event.length_s), abs=0.1)
    np.testing.assert_array_equal(disturbed(STILL, RATE_HZ, "right", [event]), STILL)


def test_a_turned_patient_stays_turned_until_the_next_turning():
    xyz = disturbed(STILL, RATE_HZ, "left", repeated("turning", 5, hours=1 / 6))
    between, after = xyz[300 * RATE_HZ], xyz[-1]
    assert np.linalg.norm(between) == pytest.approx(1)
    assert np.degrees(np.arccos(between[2])) > 30
    np.testing.assert_allclose(after, [0, 0, 1], atol=1e-9)


def test_both_wrists_share_a_ride_however_each_lies():
    ride = [Disturbance("transport", 0, duration_s=600)]
    left, right = disturbed(STILL, RATE_HZ, "left", ride), disturbed(STILL[:, ::-1], RATE_HZ, "right", ride)
    assert 0.9 < np.corrcoef(np.linalg.norm(left, axis=1), np.linalg.norm(right, axis=1))[0, 1] < 1


def test_disturbances_and_stamps_do_not_depend_on_the_cutting_or_the_rate():
    wearing = Wearing(hours=0.25, disturbances=ONE_OF_EACH, jitter_s=0.012, noise_g=0, resolution_g=0)
    whole, cut = signal(wearing), signal(wearing, chunk_samples=997)
    np.testing.assert_array_equal(whole.time_us, cut.time_us)
    np.testing.assert_allclose(whole.xyz, cut.xyz, atol=1e-6)
    np.testing.assert_allclose(whole.xyz[::3], signal(replace(wearing, sample_rate_hz=10)).xyz, atol=1e-5)


def test_nothing_disturbs_a_watch_on_the_table():
    off = Wearing(hours=0.25, watch_off=(Spell(0, 0.25),))
    np.testing.assert_array_equal(signal(replace(off, disturbances=ONE_OF_EACH)).xyz, signal(off).xyz)


def test_a_drip_holds_back_its_own_arm_only():
    free = Wearing(hours=1, setting="ward", noise_g=0)
    dripped = replace(free, drip="left")
    assert np.abs(np.diff(signal(dripped).xyz, axis=0)).mean() < 0.8 * np.abs(np.diff(signal(free).xyz, axis=0)).mean()
    np.testing.assert_array_equal(signal(dripped, "right").xyz, signal(free, "right").xyz)


def test_holding_back_scales_the_movement_and_keeps_gravity():
    swing = np.outer(np.sin(2 * np.pi * np.arange(len(STILL)) / RATE_HZ), [0.2, 0, 0])
    np.testing.assert_allclose(
        held_back(STILL + swing, RATE_HZ, 0.3)[300:-300], (STILL + 0.3 * swing)[300:-300], atol=1e-4
    )


def test_an_array_is_recorded_with_the_noise_steps_and_jitter_asked_for():
    assert as_recorded(STILL, RATE_HZ, noise_g=0.01).xyz.std(axis=0) == pytest.approx([0.01] * 3, rel=0.03)
    samples = as_recorded(STILL, RATE_HZ, 0.01, 1 / 64, 0.012)
    assert set(np.diff(np.unique(samples.xyz[:, 0]))) == {1 / 64}
    error_ms = samples.time_us / 1000 - np.arange(len(STILL)) * 1000 / RATE_HZ
    assert (error_ms.min(), error_ms.max()) == pytest.approx((-12, 12), abs=0.05)


def test_a_busy_ward_has_every_kind_and_unlike_devices_record_the_same_wearing():
    subjects = ward_cases(12, 12, site=RecordingSite(devices=((ACTIGRAPH, WRISTBAND),), busy_ward=True))
    wearings = [subject.visits[0].wearing for subject in subjects]
    assert {event.kind for wearing in wearings for event in wearing.disturbances} == set(KINDS)
    assert {wearing.drip for wearing in wearings} > {None}
    files = dict(device_files(StudyPlan(subjects[:1])))
    assert list(files) == ["raw/WS001/day1/left.gt3x", "raw/WS001/day1/right.parquet"]
    left, right = (file.wearing for file in files.values())
    assert (left.noise_g, right.resolution_g) == (0.002, 1 / 64)
    assert ACTIGRAPH.worn(right) == left


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Disturbance("earthquake", 1), "one of knock"),
        (lambda: Disturbance("knock", 1, "both"), "left, right or None"),
        (lambda: Disturbance("cuff", 1, WRISTS[0], 0), "ends after"),
        (lambda: as_recorded(STILL, 50, jitter_s=0.012), "change places"),
        (lambda: SimulatedVisit("v", Wearing(jitter_s=0.01), file_format="gt3x"), "only csv"),
    ],
)
def test_what_cannot_be_simulated_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
