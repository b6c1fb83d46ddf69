import math
from dataclasses import astuple

import numpy as np
import pytest
from scipy import stats

from wearable_assets.stats import estimate
from wearable_assets.stats.estimate import Estimate, by_resampling_subjects, without_false_certainty

VALUES = np.random.default_rng(0).normal(size=60)


def mean_of(values, subjects):
    return by_resampling_subjects(lambda weights: weights @ values / weights.sum(axis=1), subjects, undefined="no mean")


def test_the_interval_agrees_with_scipys_percentile_bootstrap(monkeypatch):
    monkeypatch.setattr(estimate, "RESAMPLES", 4000)
    ours = mean_of(VALUES, np.arange(60))
    theirs = stats.bootstrap((VALUES,), np.mean, method="percentile", random_state=1).confidence_interval
    assert (ours.value, ours.n) == (pytest.approx(VALUES.mean()), 60)
    assert (ours.ci_low, ours.ci_high) == pytest.approx(theirs, abs=0.02)


def test_repeating_each_subjects_row_does_not_narrow_the_interval():
    once, repeated = mean_of(VALUES, np.arange(60)), mean_of(np.tile(VALUES, 5), np.tile(np.arange(60), 5))
    assert (repeated.ci_low, repeated.ci_high) == pytest.approx((once.ci_low, once.ci_high))


def test_three_subjects_or_an_undefined_statistic_give_the_reason():
    assert mean_of(VALUES, np.arange(60) % 3).note == "not estimable: it needs 4 subjects, and has 3"
    assert mean_of(VALUES * math.nan, np.arange(60)).note == "not estimable: no mean"


def test_an_end_that_is_never_reached_leaves_the_interval_open():
    times = np.array([1, 2, 3, 4, math.inf, math.inf, math.inf])
    found = by_resampling_subjects(
        lambda weights: np.array([np.median(times.repeat(row)) for row in weights.astype(int)]), range(7), undefined=""
    )
    assert (found.value, found.ci_high) == (4, None)
    assert found.ci_low in (1, 2)


def test_the_interval_is_the_same_however_many_resamples_are_held_at_once(monkeypatch):
    whole = mean_of(VALUES, np.arange(60) // 3)
    monkeypatch.setattr(estimate, "WEIGHTS_AT_ONCE", 7000)
    assert astuple(mean_of(VALUES, np.arange(60) // 3)) == pytest.approx(astuple(whole))


def test_equal_values_give_an_interval_of_no_width_despite_rounding():
    found = mean_of(np.full(7, 0.1), np.arange(7))
    assert found.ci_low == found.ci_high == pytest.approx(0.1)


@pytest.mark.parametrize("right", [0, 4, 12])
def test_a_share_that_is_the_same_in_every_resample_gets_the_exact_binomial_interval(right):
    found = without_false_certainty(Estimate(right / 12, 40, right / 12, right / 12), trials=12)
    assert (found.ci_low, found.ci_high) == pytest.approx(tuple(stats.binomtest(right, 12).proportion_ci()))


def test_any_other_interval_of_no_width_is_withheld():
    found = without_false_certainty(Estimate(0.0, 12, 0.0, 0.0))
    assert (found.value, found.ci_low, found.ci_high) == (0, None, None)
    assert found.note.startswith("no interval")
