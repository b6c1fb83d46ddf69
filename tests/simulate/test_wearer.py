import tracemalloc
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from wearable_assets.samples import US_PER_S, concatenate
from wearable_assets.simulate.arm import RESTING_POSTURE, arm_motion
from wearable_assets.simulate.routine import TICKS, Activity, activities
from wearable_assets.simulate.wearer import Person, SeverityChange, Spell, Wearing, random_person, wrist_samples

WEAK_LEFT = Person(affected_side="left", naps_per_day=0)


def signal(wearing, wrist="left", person=WEAK_LEFT, **options):
    return concatenate(list(wrist_samples(person, wearing, wrist, **options)))


def assert_same(one, other):
    for name in ("time_us", "xyz", "temperature_c", "light_lux"):
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name))


def hours(samples):
    return (samples.time_us - samples.time_us[0]) / US_PER_S / 3600


def moving_share(xyz):
    return np.mean(np.linalg.norm(np.diff(xyz, axis=0), axis=1) > 0.04)


def pulses(activity, severity=0.0, wrist="left"):
    plan = np.full(TICKS, activity)
    return arm_motion(WEAK_LEFT, Wearing(severity=severity), wrist, 0, plan, RESTING_POSTURE).pulses


@pytest.fixture
def still_trunk(monkeypatch):
    monkeypatch.setattr("wearable_assets.simulate.arm._trunk", lambda *_: np.empty((0, 6)))


def test_the_seeds_decide_the_signal_and_the_cutting_does_not():
    wearing = Wearing(hours=7, sample_rate_hz=10, gaps=(Spell(1, 1.5),))
    whole = signal(wearing)
    assert_same(whole, signal(wearing, chunk_samples=997))
    assert_same(whole, concatenate([signal(wearing, between_h=part) for part in ((0, 1.2), (1.2, 6.5), (6.5, 7))]))
    assert not np.array_equal(whole.xyz, signal(replace(wearing, seed=1)).xyz)
    assert not np.array_equal(whole.xyz, signal(wearing, person=replace(WEAK_LEFT, seed=1)).xyz)


def test_the_movement_is_the_same_at_any_rate():
    exact = Wearing(hours=0.5, noise_g=0, resolution_g=0)
    np.testing.assert_allclose(signal(exact).xyz[::3], signal(replace(exact, sample_rate_hz=10)).xyz, atol=1e-5)


def test_the_start_is_wall_time_in_the_zone_and_samples_are_in_utc():
    samples = signal(Wearing(datetime(2024, 7, 1, 9), 0.5, 85.7, "America/Chicago"))
    assert samples.time_us[0] == datetime(2024, 7, 1, 14, tzinfo=UTC).timestamp() * US_PER_S
    assert len(samples) == 154_260
    assert set(np.diff(samples.time_us)) == {11668, 11669}


def test_a_gap_of_weeks_is_a_jump_in_time_on_the_wrist_that_has_it():
    wearing = Wearing(hours=1002, sample_rate_hz=10, gaps=(Spell(1, 1001), Spell(0.25, 0.5, "right")))
    left, right = signal(wearing), signal(wearing, "right")
    assert (len(left), len(right)) == (72_000, 63_000)
    assert np.diff(left.time_us).max() == 1000 * 3600 * US_PER_S + 100_000


def test_memory_does_not_grow_with_length():
    def peak(hours):
        tracemalloc.start()
        for _ in wrist_samples(WEAK_LEFT, Wearing(hours=hours, sample_rate_hz=10), "left"):
            pass
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(72) < 1.2 * peak(18)


def test_with_severity_the_weak_arm_moves_less_and_the_other_carries_on():
    wearings = [Wearing(hours=5, severity=severity) for severity in (0, 0.3, 0.6, 0.9)]
    weak, other = ([moving_share(signal(w, wrist).xyz) for w in wearings] for wrist in ("left", "right"))
    assert np.all(np.diff(weak) < 0)
    assert weak[-1] < weak[0] / 3  # walking and carers still move it
    assert other[-1] > 0.5 * other[0]


def test_with_severity_reaches_become_fewer_smaller_slower_and_more_broken(still_trunk):
    def described(severity):
        rows = pulses(Activity.TWO_HANDED, severity)
        start, duration, _, *vector = rows[rows[:, 2] == 0].T
        firsts = np.flatnonzero(np.r_[True, start[1:] >= (start + duration)[:-1]])
        distance = np.linalg.norm(np.add.reduceat(np.array(vector) * duration**2, firsts, axis=1), axis=0)
        length = np.maximum.reduceat(start + duration, firsts) - start[firsts]
        return len(firsts), np.median(distance), np.median(length), len(start) / len(firsts)

    count, distance, length, pieces = np.diff([described(severity) for severity in (0, 0.4, 0.8)], axis=0).T
    assert max(*count, *distance) < 0 < min(*length, *pieces)


def test_a_healthy_person_has_one_handed_spells_and_favours_one_arm(still_trunk):
    assert len(pulses(Activity.DOMINANT_HAND, wrist="right")) > 10 * len(pulses(Activity.DOMINANT_HAND))
    assert len(pulses(Activity.OTHER_HAND)) > 10 * len(pulses(Activity.OTHER_HAND, wrist="right"))
    assert len(pulses(Activity.TWO_HANDED, wrist="right")) > 1.05 * len(pulses(Activity.TWO_HANDED))


def test_others_move_a_paralysed_arm_further_than_it_moves_itself(still_trunk):
    def reach(activity):
        rows = pulses(activity, severity=1.0)
        rows = rows[rows[:, 2] == 0]
        return np.median(np.linalg.norm(rows[:, 3:], axis=1) * rows[:, 1] ** 2)

    assert reach(Activity.CARE) > 5 * reach(Activity.TWO_HANDED)


def test_nothing_gives_an_onset_away_before_it_happens():
    sound = Wearing(hours=4, setting="ward")
    struck = replace(sound, changes=(SeverityChange(2, 0.9),))
    before, after = slice(0, 215_000), slice(216_000, None)
    assert (struck.onset_h, sound.onset_h) == (2, None)
    assert_same(signal(struck, "right")[before], signal(sound, "right")[before])
    assert moving_share(signal(struck).xyz[before]) == pytest.approx(moving_share(signal(sound).xyz[before]), rel=0.2)
    assert moving_share(signal(struck).xyz[after]) < 0.4 * moving_share(signal(sound).xyz[after])


def test_severity_follows_its_changes():
    wearing = Wearing(severity=0.8, changes=(SeverityChange(1, 0.4, over_h=2), SeverityChange(4, 1.0)))
    np.testing.assert_allclose(wearing.severity_at(np.arange(6.0)), [0.8, 0.8, 0.6, 0.4, 1.0, 1.0])
    assert wearing.onset_h is None


def test_night_is_still_warm_and_dark_by_the_wearers_own_clock():
    wearing = Wearing(datetime(2024, 3, 4, 12), 24, 10, "Asia/Tokyo")
    samples = signal(wearing, "right")
    day, night = samples[hours(samples) < 8], samples[(hours(samples) > 13) & (hours(samples) < 17)]

    def angle_change_deg(part):
        x, y, z = np.median(part.xyz[: len(part) // 50 * 50].reshape(-1, 50, 3), axis=1).T
        return np.median(np.abs(np.diff(np.degrees(np.arctan2(z, np.hypot(x, y))))))

    # The limits of the threshold in van Hees's sleep window detection.
    assert angle_change_deg(night) < 0.13 < 0.5 < angle_change_deg(day)
    assert night.temperature_c.mean() > day.temperature_c.mean() + 1
    assert np.median(night.light_lux) == 0 < np.median(day.light_lux)


def test_a_week_of_sleep_shows_each_axis_both_ways_up():
    wearing = Wearing(hours=168, sample_rate_hz=0.1)
    asleep = np.concatenate([activities(WEAK_LEFT, wearing, "right", block) for block in range(28)]) == Activity.SLEEP
    xyz = signal(wearing, "right").xyz[asleep]
    assert 6.5 < asleep.mean() * 24 < 8.5
    assert np.all(np.quantile(xyz, 0.03, axis=0) < -0.3)
    assert np.all(np.quantile(xyz, 0.97, axis=0) > 0.3)


def test_a_watch_on_a_table_is_still_and_cools_while_the_other_is_worn():
    wearing = Wearing(hours=4, sample_rate_hz=10, watch_off=(Spell(1, 3, "left"),))
    left, right = signal(wearing), signal(wearing, "right")
    assert left.xyz[36_100:108_000].std(axis=0).max() < 0.005
    assert left.temperature_c[54_000:108_000].max() < 24 < 28 < left.temperature_c[-1]
    assert right.temperature_c.min() > 28


def test_people_differ_and_fields_can_be_fixed():
    assert random_person(1) == random_person(1)
    assert random_person(1).activity != random_person(2).activity
    assert random_person(1, tempo=2.0) == replace(random_person(1), tempo=2.0)


@pytest.mark.parametrize(
    "fields",
    [
        {"hours": 0},
        {"sample_rate_hz": float("nan")},
        {"severity": 1.5},
        {"gaps": (Spell(2, 1),)},
        {"changes": (SeverityChange(1, 0.5, 2), SeverityChange(2, 0.1))},
    ],
)
def test_an_impossible_wearing_is_refused(fields):
    with pytest.raises(ValueError, match=r"above 0|0 to 1|after it begins|in order"):
        Wearing(**fields)
