import math

import numpy as np
import pytest
from scipy import stats

from wearable_assets.stats.ranks import SortedColumns, auc_by_column, average_ranks, rank_sum_p

RNG = np.random.default_rng(0)
X = RNG.integers(0, 12, 40).astype(float)
Y = X + RNG.integers(0, 12, 40)


def test_ranks_agree_with_scipy_under_ties():
    assert average_ranks(X) == pytest.approx(stats.rankdata(X))


def test_the_auc_is_mann_whitneys_u_over_the_pairs():
    positive = Y > 11
    u = stats.mannwhitneyu(X[positive], X[~positive]).statistic
    assert auc_by_column(X[:, None], positive) == pytest.approx(u / (positive.sum() * (~positive).sum()))


def test_two_groups_of_four_that_do_not_overlap_are_two_of_seventy_orders():
    assert rank_sum_p(np.arange(4.0), np.arange(4.0) + 10) == pytest.approx(2 / math.comb(8, 4))


def test_what_is_undefined_is_nan():
    ones = np.ones(40)
    undefined = [
        *auc_by_column(X[:, None], X > 99),
        rank_sum_p(ones, ones),
        rank_sum_p(X, X[:0]),
    ]
    assert np.isnan(undefined).all()


def test_the_ranks_of_columns_within_some_rows_agree_with_scipy():
    rng = np.random.default_rng(0)
    values, kept = rng.integers(0, [1, 3, 1000], (40, 3)), rng.random(40) < 0.7
    columns = SortedColumns(values)
    assert np.array_equal(columns.centred_ranks(), stats.rankdata(values, axis=0) - 41 / 2)
    assert np.array_equal(
        columns.centred_ranks(kept)[kept], stats.rankdata(values[kept], axis=0) - (kept.sum() + 1) / 2
    )
    assert not columns.centred_ranks(kept)[~kept].any()
