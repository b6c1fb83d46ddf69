import json
from itertools import product

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from wearable_assets.methods.arm_score.svm import Svm
from wearable_assets.methods.arm_score.thresholds import Thresholds, fit_thresholds, right_on_grid


def through_json(svm):
    return Svm.from_parameters(json.loads(json.dumps(svm.to_parameters())))


def test_the_thresholds_themselves_score_two():
    found = Thresholds(30, 40).scores(np.array([0, 29.99, 30, 40, 40.01, 45, np.nan]))
    np.testing.assert_array_equal(found, [1, 1, 2, 2, 3, 3, np.nan])


def test_the_grid_counts_what_each_pair_gets_right():
    rng = np.random.default_rng(0)
    distances, scores = rng.integers(0, 46, 200).astype(float), rng.integers(0, 5, 200)
    grid, right = right_on_grid(distances, scores, 5)
    assert grid.tolist() == list(range(0, 46, 5))
    for (i, t1), (j, t2) in product(enumerate(grid), repeat=2):
        estimates = np.where(distances < t1, 1, np.where(distances > t2, 3, 2))
        np.testing.assert_equal(right[i, j], (estimates == scores).sum() if t1 <= t2 else np.nan)


def test_fitted_thresholds_lie_midway_between_the_classes():
    assert fit_thresholds(np.array([2, 9.5, 14.5, 20.5, 31.5, 44]), np.array([1, 1, 2, 2, 3, 3]), 1) == (12, 26)


@pytest.mark.parametrize(("classes", "features"), [((1, 2, 3), 3), ((1, 2, 3), 1), ((1, 3), 3), ((2, 3), 1)])
@pytest.mark.parametrize("weights", [None, "balanced"])
def test_a_stored_svm_predicts_what_scikit_learn_does(classes, features, weights):
    rng = np.random.default_rng(features)
    labels = rng.choice([classes[0], *classes], 120)
    points, new = 10 * labels[:, None] + rng.normal(0, 7, (120, features)), rng.uniform(0, 45, (3000, features))
    expected = (
        make_pipeline(StandardScaler(), SVC(gamma=0.5, C=1, class_weight=weights)).fit(points, labels).predict(new)
    )
    assert set(expected) == set(classes)
    np.testing.assert_array_equal(
        through_json(Svm.fit(points, labels, 0.5, 1, balanced=bool(weights))).predict(new), expected
    )


def test_an_svm_of_one_class_or_of_a_constant_feature_still_answers():
    points = np.array([[1.0, 0.1], [2.0, 0.1], [8.0, 0.1], [9.0, 0.1]])
    new = np.array([[1.5, 0.1], [8.5, 0.1], [np.nan, 0.1]])
    for labels, expected in (([2, 2, 2, 2], [2, 2, np.nan]), ([1, 1, 3, 3], [1, 3, np.nan])):
        np.testing.assert_array_equal(
            through_json(Svm.fit(points, np.array(labels), 0.5, 1, balanced=True)).predict(new), expected
        )
