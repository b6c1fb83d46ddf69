import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import cohen_kappa_score, roc_auc_score

from wearable_assets.stats import weighted
from wearable_assets.stats.reliability import icc_with_interval

RNG = np.random.default_rng(0)
X = RNG.integers(0, 10, 30) / 10
Y = X + RNG.integers(0, 8, 30) / 10
WEIGHTS = RNG.integers(0, 4, (12, 30)).astype(float)


@pytest.mark.parametrize(
    ("ours", "plain"),
    [
        (lambda w: weighted.spearman(X, Y, w), lambda x, y: stats.spearmanr(x, y).statistic),
        (lambda w: weighted.spearman(np.tile(X, (12, 1)), Y, w), lambda x, y: stats.spearmanr(x, y).statistic),
        (lambda w: weighted.auc(X, Y > 0.8, w), lambda x, y: roc_auc_score(y > 0.8, x)),
        (lambda w: weighted.mean(X, w), lambda x, _: x.mean()),
        (lambda w: weighted.sd(X, w), lambda x, _: x.std(ddof=1)),
        (lambda w: weighted.slope(X, Y, w), lambda x, y: stats.linregress(x, y).slope),
        (lambda w: weighted.icc(X, Y, w), lambda x, y: icc_with_interval(np.column_stack([x, y])).value),
    ],
)
def test_weights_stand_for_repeated_rows(ours, plain):
    expected = [plain(np.repeat(X, times), np.repeat(Y, times)) for times in WEIGHTS.astype(int)]
    assert ours(WEIGHTS) == pytest.approx(expected)


def test_a_resample_of_equal_values_is_undefined():
    x, weights = np.array([0.7, 0.1, 0.1, 0.1]), np.array([[0.0, 1, 3, 3]])
    results = [weighted.spearman(x, x, weights), weighted.icc(x, x, weights), weighted.auc(x, x > 0.5, weights)]
    assert np.isnan(results).all()
    assert np.isnan(weighted.spearman(x[:2], x[:2], np.ones((1, 2))))


@pytest.mark.parametrize("levels", [(0, 1, 2, 3, 4), (0, 1, 4)])
def test_kappa_equals_scikit_learns_on_the_whole_scale(levels):
    first = RNG.choice(levels, 30)
    second = np.where(RNG.random(30) < 0.5, first, RNG.choice(levels[:-1], 30))
    expected = [
        cohen_kappa_score(first, second, labels=range(5), weights="quadratic", sample_weight=w) for w in WEIGHTS
    ]
    assert weighted.quadratic_kappa(first, second, WEIGHTS) == pytest.approx(expected)


def test_kappa_is_undefined_when_nobody_varies():
    assert np.isnan(weighted.quadratic_kappa(np.full(30, 2), np.full(30, 2), WEIGHTS)).all()


@pytest.mark.parametrize(("n", "rows"), [(6, 15), (100, 2000)])
def test_leaving_two_out(n, rows):
    weights = weighted.leaving_two_out(n)
    assert weights.sum(axis=1).tolist() == [n - 2] * rows
