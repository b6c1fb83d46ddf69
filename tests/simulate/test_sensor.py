import numpy as np
import pytest

from wearable_assets.simulate.arm import RESTING_POSTURE, Motion, arm_motion
from wearable_assets.simulate.disturbances import GRAVITY_M_S2
from wearable_assets.simulate.person import Person, Wearing
from wearable_assets.simulate.routine import activities
from wearable_assets.simulate.sensor import FADE_S, Sensor, accelerations, readings

LYING_FLAT = np.array([[-1.0, 1.0, 0.0, 0.0, 1.0]])
STILL = np.tile([0.0, 0.0, 1.0], (100_000, 1))
MINIMUM_JERK = np.polynomial.Polynomial([0, 0, 0, 10, -15, 6])  # Flash and Hogan 1985


def plain_readings(motion, seconds):
    turn = np.searchsorted(motion.turns[:, 0], seconds, side="right") - 1
    done = MINIMUM_JERK(np.clip((seconds - motion.turns[turn, 0]) / motion.turns[turn, 1], 0, 1))[:, None]
    xyz = (1 - done) * motion.turns[np.maximum(turn - 1, 0), 2:] + done * motion.turns[turn, 2:]
    xyz /= np.linalg.norm(xyz, axis=1, keepdims=True)
    for start, duration, frequency, *vector in motion.pulses[motion.pulses[:, 0] < seconds[-1]]:
        since = seconds - start
        fade = np.minimum(1, np.minimum(since, duration - since) / FADE_S)
        shape = fade * np.sin(2 * np.pi * frequency * since) if frequency else MINIMUM_JERK.deriv(2)(since / duration)
        xyz += np.outer(shape * ((since >= 0) & (since < duration)), vector)
    return xyz


def test_the_kernel_agrees_with_plain_numpy():
    person, wearing = Person(affected_side="left"), Wearing(severity=0.4)
    plan = activities(person, wearing, "left", 0)
    plan[:60] = np.repeat([0, 1, 4, 5, 6, 7], 10)
    motion = arm_motion(person, wearing, "left", 0, plan, RESTING_POSTURE)
    expected = plain_readings(motion, np.arange(100, 18000) / 30)
    np.testing.assert_allclose(accelerations(motion, 0, 100, 17900, 30), expected, atol=1e-5)


def test_a_reach_covers_its_distance_on_a_bell_of_speed():
    reach = Motion(LYING_FLAT, np.array([[1.0, 0.8, 0.0, 0.3 / 0.8**2 / GRAVITY_M_S2, 0.0, 0.0]]), 0j)
    speed_m_s = np.cumsum(accelerations(reach, 0, 0, 3000, 1000)[:, 0], dtype=float) * GRAVITY_M_S2 / 1000
    assert speed_m_s.sum() / 1000 == pytest.approx(0.3, rel=1e-3)
    assert speed_m_s.max() == pytest.approx(1.875 * 0.3 / 0.8, rel=1e-3)
    assert speed_m_s[-1] == pytest.approx(0, abs=1e-4)


def test_noise_is_white_and_of_the_stated_size():
    noise = readings(STILL, Sensor(np.ones(3), np.zeros(3), 0.004, 0.0, 5)) - [0, 0, 1]
    np.testing.assert_allclose(noise.std(axis=0), 0.004, rtol=0.01)
    np.testing.assert_allclose(np.corrcoef(np.hstack([noise[1:], noise[:-1]]).T), np.eye(6), atol=0.015)


def test_gain_and_offset_apply_before_rounding():
    sensor = Sensor(np.array([1.0, 1.0, 1.5]), np.array([0.1, -0.3, 0.2]), 0.0, 0.25, 0)
    assert readings(STILL[:1], sensor).tolist() == [[0.0, -0.25, 1.75]]
