import math

import numpy as np
import pytest
from scipy.stats import CensoredData, ecdf

from wearable_assets.stats.survival import median_time, share_by, time_to_share

# Weeks in remission under 6-mercaptopurine (Freireich et al. 1963), whose median is 23.
WEEKS = np.array([6, 6, 6, 7, 10, 13, 16, 22, 23, 6, 9, 10, 11, 17, 19, 20, 25, 32, 32, 34, 35], float)
RELAPSED = np.arange(21) < 9


def test_the_curve_equals_scipys():
    at = np.arange(40.0)
    expected = ecdf(CensoredData.right_censored(WEEKS, ~RELAPSED)).cdf.evaluate(at)
    np.testing.assert_allclose(share_by(WEEKS, RELAPSED, at)[0], expected)


def test_weights_stand_for_repeated_rows():
    weights, at = np.random.default_rng(0).integers(0, 4, (8, 21)), np.arange(40.0)
    curves = [ecdf(CensoredData.right_censored(WEEKS.repeat(w), ~RELAPSED.repeat(w))).cdf for w in weights]
    np.testing.assert_allclose(share_by(WEEKS, RELAPSED, at, weights * 1.0), [curve.evaluate(at) for curve in curves])


def test_the_median_and_quartiles_of_a_published_trial():
    estimate = median_time(WEEKS, RELAPSED, np.arange(21), undefined="")
    assert (estimate.value, estimate.q1, estimate.q3, estimate.n) == (23, 13, None, 21)
    assert estimate.ci_low < 23
    assert estimate.ci_high is None


@pytest.mark.parametrize("n", [1, 2, 7, 10])
def test_without_censoring_it_is_the_ordinary_median(n):
    rng = np.random.default_rng(n)
    times, weights = rng.random(n), rng.multinomial(n, np.full(n, 1 / n), 20)
    expected = [np.median(times.repeat(row)) for row in weights]
    assert time_to_share(times, np.full(n, True), 0.5, weights * 1.0) == pytest.approx(expected)


def test_a_median_that_is_never_reached_has_no_value():
    observed = np.arange(21) < 2
    assert time_to_share(WEEKS, observed, 0.5, np.ones((1, 21))) == math.inf
    assert median_time(WEEKS, observed, np.arange(21), undefined="too few").note == "not estimable: too few"
