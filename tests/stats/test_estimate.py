import math
from dataclasses import astuple

import numpy as np
import pytest
from scipy import stats

from wearable_assets.stats import estimate
from wearable_assets.stats.estimate import by_resampling_subjects

VALUES = np.random.default_rng(0).normal(size=60)


def mean_of(values, subjects):
    return by_resampling_subjects(lambda weights: weights @ values / weights.sum(axis=1), subjects, undefined="no mean")


def test_the_interval_of_a_mean_is_students():
    ours, theirs = mean_of(VALUES, np.arange(60)), stats.ttest_1samp(VALUES, 0).confidence_interval()
    assert (ours.value, ours.n) == (pytest.approx(VALUES.mean()), 60)
    assert (ours.ci_low, ours.ci_high) == pytest.approx(theirs)


def test_repeating_each_subjects_row_does_not_narrow_the_interval():
    once, repeated = mean_of(VALUES, np.arange(60)), mean_of(np.tile(VALUES, 5), np.tile(np.arange(60), 5))
    assert (repeated.ci_low, repeated.ci_high) == pytest.approx((once.ci_low, once.ci_high))


def test_three_subjects_or_an_undefined_statistic_give_the_reason():
    assert mean_of(VALUES, np.arange(60) % 3).note == "not estimable: it needs 4 subjects, and has 3"
    assert mean_of(VALUES * math.nan, np.arange(60)).note == "not estimable: no mean"


def test_five_subjects_have_a_value_and_no_interval():
    found = mean_of(VALUES, np.arange(60) % 5)
    assert (found.value, found.ci_low) == (pytest.approx(VALUES.mean()), None)
    assert found.note == "no interval: it needs 6 subjects, and has 5"


def test_the_interval_is_the_same_however_many_resamples_are_held_at_once(monkeypatch):
    whole = mean_of(VALUES, np.arange(60) // 3)
    monkeypatch.setattr(estimate, "WEIGHTS_AT_ONCE", 200)
    assert astuple(mean_of(VALUES, np.arange(60) // 3)) == pytest.approx(astuple(whole))


def test_an_interval_of_no_width_is_withheld_despite_rounding():
    found = mean_of(np.full(7, 0.1), np.arange(7))
    assert (found.value, found.ci_low, found.ci_high) == (pytest.approx(0.1), None, None)
    assert found.note == "no interval: the subjects all give the same value"
