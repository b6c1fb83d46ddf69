"""The arms compared on arrays: against analysis of covariance, by construction, and in simulated trials."""

import numpy as np
import pytest
from statsmodels.regression.linear_model import OLS

from wearable_assets.trial.comparison import compare_arms

ARM = np.arange(20) % 2


def trial(rng, sds=(1, 1, 1, 1), dropout=0.0):
    """(20, visits) outcomes with no effect, from the baseline on. Those who do worse drop out more often."""
    lag = np.abs(np.subtract.outer(range(len(sds)), range(len(sds))))
    z = rng.multivariate_normal(np.zeros(len(sds)), 0.4 + 0.6 * 0.5**lag, len(ARM))
    for visit in range(1, len(sds)):
        leaves = rng.random(len(ARM)) < 2 * dropout / (1 + np.exp(z[:, visit - 1]))
        z[leaves | np.isnan(z[:, visit - 1]), visit] = np.nan
    return z * sds


def compared(y, covariates=(), arm=ARM):
    return compare_arms(y[:, 1:], y[:, 0], arm, 2, covariates).differences


@pytest.fixture
def y():
    return trial(np.random.default_rng(0), (1, 1, 2, 4))


def test_with_no_dropout_each_visit_is_its_own_analysis_of_covariance(y):
    for (visit, _), found in compared(y).items():
        exact = OLS(y[:, visit + 1], np.column_stack([ARM, y[:, 0], np.ones(20)])).fit()
        assert (found.estimate, found.df, found.p_value) == pytest.approx((exact.params[0], 17, exact.pvalues[0]))
        assert (found.ci_low, found.ci_high) == pytest.approx(tuple(exact.conf_int()[0]))


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_unit_does_not_matter(unit):
    y = trial(np.random.default_rng(0), dropout=0.1)
    plain, scaled = compared(y)[2, 1], compared((y + 100) * unit)[2, 1]
    assert (scaled.estimate / unit, scaled.p_value) == pytest.approx((plain.estimate, plain.p_value), rel=1e-5)


def test_a_visit_that_few_have_reached_costs_the_others_nothing(y):
    y[4:, 3] = np.nan
    assert compared(y) == compared(y[:, :3]) | {(2, 1): "too few subjects have this visit"}


def test_an_arm_with_one_subject_at_a_visit_is_not_compared_there(y):
    y[3::2, 3] = np.nan
    assert [isinstance(found, str) for found in compared(y).values()] == [False, False, True]


def test_what_is_the_same_for_everyone_is_not_adjusted_for(y):
    y[:, 0] = 0
    found = compared(y, [np.ones(20)])[0, 1]
    assert (found.estimate, found.df) == pytest.approx((y[1::2, 1].mean() - y[::2, 1].mean(), 18))


@pytest.mark.parametrize(
    ("last", "covariates", "why"),
    [
        (lambda y: y[:, 3], [ARM * 2.0], "a covariate follows from the arm"),
        (lambda y: 57, [], "the outcome does not vary"),
        (lambda y: y[:, 2] + 1, [], "did not converge|can't be told"),
    ],
)
def test_a_model_that_the_data_do_not_determine_gives_its_reason_and_no_number(y, last, covariates, why):
    y[:, 3] = last(y)
    [found] = set(compared(y, covariates).values())
    assert any(part in found for part in why.split("|"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sds", "dropout", "covariates"),
    [((1, 1, 1, 1), 0, 0), ((1, 1, 2, 4), 0, 2), ((1, 1, 1, 1), 0.1, 0), ((1, 1, 2, 4), 0.1, 2)],
)
def test_with_ten_an_arm_and_no_effect_at_most_7_percent_of_trials_reject(sds, dropout, covariates):
    rng = np.random.default_rng(0)
    trials = [compared(trial(rng, sds, dropout), list(rng.normal(size=(covariates, 20)))) for _ in range(1000)]
    p_values = np.array([[getattr(found, "p_value", np.nan) for found in each.values()] for each in trials])
    fitted = (~np.isnan(p_values)).sum(axis=0)
    rejected = (p_values < 0.05).sum(axis=0) / fitted
    print(f"\nSDs {sds}, dropout {dropout}, {covariates} covariates: {fitted} fitted, {rejected.round(3)} rejected")
    assert (fitted >= 950).all()
    assert ((rejected >= 0.03) & (rejected <= 0.07)).all()
