import numpy as np
import pytest

from wearable_assets.methods.recovery.movements import Movements
from wearable_assets.methods.recovery.segments import KINEMATICS, segments_of, summary_statistics
from wearable_assets.methods.recovery.settings import FeatureSettings

G = 9.80665


def plain_statistics(values):
    p10, q1, median, q3, p90 = np.percentile(values, [10, 25, 50, 75, 90])
    return [values.min(), values.max(), values.mean(), median, values.std(ddof=1), q3 - q1, p10, p90]


def plain_segments(first, acceleration):
    velocity = np.cumsum(acceleration)[:-1] / 30
    for rows in np.split(np.arange(len(velocity)), np.flatnonzero(np.diff(np.sign(velocity))) + 1):
        if len(rows) >= 3:
            v, a = np.abs(velocity[rows]), np.sign(velocity[rows[0]]) * acceleration[rows]
            statistics = [plain_statistics(s) for s in (np.cumsum(v) / 30, v, a, np.diff(a) * 30)]
            profile = np.interp((np.arange(20) + 0.5) / 20, np.linspace(0, 1, len(v) + 2), [0, *v, 0])
            yield first, first + rows[0], len(rows), np.ravel(statistics), profile / profile.mean()


def movements_of(firsts, accelerations):
    primary = np.concatenate(accelerations) / G
    return Movements(np.array(firsts), np.array([len(a) for a in accelerations]), np.array([primary, 0 * primary]))


def test_the_kernels_agree_with_numpy():
    rng = np.random.default_rng(0)
    moves = [a - a.mean() for a in (rng.normal(size=n) for n in (30, 150, 47, 90))]
    firsts = [1000, 1200, 1500, 9000]
    ours = segments_of(movements_of(firsts, moves), 0, FeatureSettings())
    expected = [segment for pair in zip(firsts, moves, strict=True) for segment in plain_segments(*pair)]
    assert len(expected) > 10
    columns = (ours.movement, ours.first, ours.samples, ours.kinematics, ours.profiles)
    for column, plain in zip(columns, zip(*expected, strict=True), strict=True):
        assert column == pytest.approx(np.array(plain), abs=1e-10)


@pytest.mark.parametrize("n", [2, 3, 10, 101])
def test_the_statistics_agree_with_numpy(n):
    values = np.random.default_rng(n).normal(size=n)
    assert summary_statistics(values) == pytest.approx(plain_statistics(values))


def test_a_reach_out_and_back_is_two_segments_of_its_length():
    time = (np.arange(30) + 0.5) / 30
    bell = 0.4 * 30 * (time * (1 - time)) ** 2  # 0.4 m in 1 s, with minimum jerk
    movements = movements_of([0], [np.diff([0, *bell, *-bell, 0]) * 30])
    segments = segments_of(movements, 0, FeatureSettings())
    assert segments.samples.tolist() == [30, 30]
    assert segments.kinematics[:, KINEMATICS.index(("displacement", "max"))] == pytest.approx([0.4] * 2, rel=1e-4)
    assert segments.kinematics[:, KINEMATICS.index(("velocity", "max"))] == pytest.approx([1.875 * 0.4] * 2, rel=0.01)
    assert len(segments_of(movements, 1, FeatureSettings()).first) == 0
