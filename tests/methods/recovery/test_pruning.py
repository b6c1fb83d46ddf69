import numpy as np
import pytest
from scipy import stats

from wearable_assets.methods.recovery.pruning import Examples, prune
from wearable_assets.methods.recovery.settings import PruningSettings

RNG = np.random.default_rng(0)
SUBJECT = np.repeat(np.arange(20), 2)
START, GAIN = RNG.uniform(0, 40, 20), np.where(np.arange(20) % 2, RNG.uniform(12, 17, 20), RNG.uniform(0, 3, 20))
ARAT = np.column_stack([START, START + GAIN]).ravel()


def pruned(columns, rows=slice(None), half_noise=0.0, **settings):
    whole = np.column_stack(columns)
    noise = np.random.default_rng(1).normal(size=whole.shape) * half_noise
    values = np.array([whole, whole + noise, whole - noise])[:, rows]
    scales = {"arat": ARAT[rows], "fma_ue": np.full(40, np.nan)[rows]}
    examples = Examples(values, SUBJECT[rows], SUBJECT[rows], np.zeros(40, bool)[rows], scales)
    return prune(examples, PruningSettings(**{"feature_rule": "paper"} | settings))


def near_arat(sd, seed=2):
    return ARAT + np.random.default_rng(seed).normal(0, sd, 40)


@pytest.mark.parametrize("feature", [-near_arat(6), -(near_arat(6) // 5)], ids=["distinct", "tied"])
def test_the_criteria_agree_with_scipy_and_follow_the_features_sign(feature):
    criteria = pruned([feature]).criteria
    change = feature[::2] - feature[1::2]
    responds = 1.96 * np.sqrt(2 * 0.035) * ARAT.std(ddof=1) < GAIN
    assert criteria["rho_arat"] == pytest.approx([stats.spearmanr(feature, ARAT).statistic])
    assert criteria["rho_change_arat"] == pytest.approx([stats.spearmanr(change, GAIN).statistic])
    u = stats.mannwhitneyu(change[responds], change[~responds]).statistic
    assert criteria["auc_responder_arat"] == pytest.approx([u / 100])


def test_each_criterion_removes_the_feature_that_fails_it_alone():
    unrelated = ARAT + 100 * RNG.normal(size=20)[SUBJECT]
    unresponsive = np.repeat(START + GAIN / 2, 2) - np.column_stack([0 * GAIN, GAIN / 100]).ravel()
    pruning = pruned([-ARAT, ARAT, unrelated, unresponsive], half_noise=np.array([0, 20, 0, 0]), max_correlation=1)
    assert pruning.kept.tolist() == [0]
    assert (pruning.criteria["icc"] >= 0.75).tolist() == [True, False, True, True]
    assert (abs(pruning.criteria["rho_arat"]) >= 0.75).tolist() == [True, True, False, True]
    assert (pruning.criteria["rho_change_arat"] >= 0.4).tolist() == [True, True, True, False]


def test_of_two_that_correlate_the_better_stays():
    assert pruned([near_arat(3), -ARAT]).kept.tolist() == [1]
    assert pruned([near_arat(3), -ARAT], max_correlation=0.999).kept.tolist() == [1, 0]


def test_constant_and_incomplete_features_never_pass():
    assert pruned([np.full(40, 0.1), np.append(ARAT[:-1], np.nan)]).margin.tolist() == [-np.inf] * 2


def test_without_repeat_visits_the_criteria_on_change_are_left_out_and_named():
    pruning = pruned([ARAT], rows=slice(None, None, 2))
    assert (list(pruning.criteria), pruning.kept.tolist()) == (["icc", "rho_arat"], [0])
    assert [reason.split(" (")[0] for reason in pruning.left_out] == ["change in ARAT and its responders", "FMA-UE"]


def test_our_rule_keeps_all_that_come_near_the_best_though_none_meets_the_papers_bar():
    pruning = pruned([near_arat(18, 3), near_arat(18, 4), np.tile([0, 1, 1, 0], 10)], feature_rule="robust")
    assert pruning.kept.tolist() == [0, 1]
    assert pruning.margin.max() < 0
