import numpy as np
import pytest
from scipy.special import expit
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.naive_bayes import GaussianNB

from wearable_assets.methods.outcomes.comparators import SHRINKAGE, linear_discriminant, naive_bayes


@pytest.mark.parametrize(("rows", "columns"), [(40, 1), (40, 6), (9, 10)])
def test_both_agree_with_scikit_learn(rows, columns):
    rng = np.random.default_rng(0)
    x, new, positive = rng.normal(size=(rows, columns)), rng.normal(size=(20, columns)), np.arange(rows) % 3 == 0
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=SHRINKAGE, priors=[0.5, 0.5])
    for ours, theirs in ((linear_discriminant, lda), (naive_bayes, GaussianNB(priors=[0.5, 0.5]))):
        assert expit(ours(x, positive, new)) == pytest.approx(
            theirs.fit(x, positive).predict_proba(new)[:, 1], abs=1e-6
        )


@pytest.mark.parametrize("classify", [linear_discriminant, naive_bayes])
def test_a_feature_that_is_the_label_decides(classify):
    x = np.array([[-1.0], [-1], [1], [1]])
    assert expit(classify(x, x[:, 0] > 0, x)).tolist() == [0, 0, 1, 1]
