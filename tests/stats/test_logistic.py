import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from wearable_assets.stats.logistic import balanced_weights, logistic_path


@pytest.mark.parametrize(("rows", "penalty", "noise"), [(41, 1.0, 2), (8, 1.0, 1), (30, 1e-3, 0), (400, 50.0, 1)])
def test_every_fit_of_the_path_is_that_of_scikit_learn(rows, penalty, noise):
    rng = np.random.default_rng(rows)
    x = rng.normal(size=(rows, 10))
    x[:, 4] = x[:, 1]
    positive = x[:, 0] + noise * rng.normal(size=rows) > 0.4
    path = logistic_path(x, positive, balanced_weights(positive), penalty)
    assert path[0] == pytest.approx(0, abs=1e-12)
    for size in range(1, 11):
        theirs = LogisticRegression(C=1 / penalty, class_weight="balanced", solver="newton-cholesky", tol=1e-12)
        theirs.fit(x[:, :size], positive)
        assert path[size] == pytest.approx([*theirs.intercept_, *theirs.coef_[0], *[0] * (10 - size)], abs=1e-6)
