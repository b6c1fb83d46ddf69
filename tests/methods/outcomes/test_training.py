from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from tests.methods.outcomes.studies import noise, paper_shape
from wearable_assets.methods.outcomes import training
from wearable_assets.methods.outcomes.cohort import read_cohort
from wearable_assets.methods.outcomes.permutation import permutation_p_values, shuffled_by_subject
from wearable_assets.methods.outcomes.settings import ClassifierSettings
from wearable_assets.methods.outcomes.tables import GROUPS
from wearable_assets.methods.outcomes.targets import Target
from wearable_assets.stats.classification import auc
from wearable_assets.stats.ranks import auc_by_column
from wearable_assets.stats.rrct import Rrct, vote


class Run:
    """Diagnosis, nested and as published, without the tables."""

    def __init__(self, study, groups=GROUPS, **settings):
        self.settings, self.positive = ClassifierSettings(**settings), study.labels("diagnosis")
        self.subjects = [visit["subject_id"] for visit in study.visits]
        target = Target("diagnosis", self.positive * 1.0, ("TIA", "stroke"))
        subject = np.unique(self.subjects, return_inverse=True)[1]
        folds = subject % self.settings.fold_count(len(study.subjects))
        self.task = training.pose(read_cohort(study.data()), target, folds >= 0, folds)
        self.task = replace(self.task, designs={group: self.task.designs[group] for group in groups})
        selections = self.task.selections(target.labels, self.settings)
        self.final = training.fit(selections)
        self.nested = training.nested_probabilities(self.task, training.fit_folds(self.task, selections))
        self.published = training.as_published(self.task, selections, self.final)[1]

    def aucs(self, group):
        return auc_by_column(np.column_stack([self.nested[group], self.published[group]]), self.positive)

    def p_values(self):
        return permutation_p_values(self.task, self.positive * 1.0, self.subjects, self.nested, self.settings)


@pytest.fixture(scope="module")
def runs():
    return [Run(paper_shape(seed)) for seed in range(100)]


@pytest.mark.slow
def test_on_noise_of_the_papers_shape_only_the_published_procedure_finds_something(runs):
    for group in ("combined", "ensemble"):
        nested, published = np.mean([run.aucs(group) for run in runs[:30]], axis=0)
        assert nested == pytest.approx(0.5, abs=0.08)  # a seed's AUC has an SD of about 0.17
        assert published > 0.9


@pytest.mark.slow
def test_on_noise_the_interval_of_a_nested_auc_holds_chance_nine_times_in_ten(runs):
    held = []
    for run in runs:
        found = auc(run.nested["ensemble"], run.positive, run.subjects, undefined="", cross_validated=True)
        held.append(found.ci_low <= 0.5 <= found.ci_high)
    assert np.mean(held) >= 0.9


def test_a_planted_signal_is_found_by_both_procedures_and_only_in_its_group():
    run = Run(paper_shape(0).plant("temperature_3", "diagnosis", sds=3))
    for group in ("novel", "combined", "ensemble"):
        assert min(run.aucs(group)) > 0.85
    assert run.aucs("activity")[0] < 0.75
    assert run.final.classifiers["combined"].terms[0].feature == "temperature_3"
    assert run.final.choices["combined"].stability[0] == 1


def test_a_rare_class_does_not_pull_the_pooled_auc_under_chance():
    # Under a heavy penalty an unweighted model gives only its fold's prior, whose pooled AUC is 0.
    aucs = [
        Run(noise(10, twice=0, seed=seed), ["sleep"], penalty=1e4, max_features=1).aucs("sleep")[0]
        for seed in range(30)
    ]
    assert np.mean(aucs) == pytest.approx(0.5, abs=0.12)


@pytest.mark.parametrize("settings", [{}, {"max_leave_one_out_subjects": 6, "folds": 7}])
def test_a_subjects_label_cannot_change_its_own_nested_probability(settings):
    study = noise(10, twice=4)
    before = Run(study, **settings)
    study.subjects[0]["condition"] = {"stroke": "tia", "tia": "stroke"}[study.subjects[0]["condition"]]
    after = Run(study, **settings)
    assert len(before.nested) == 5
    for group in before.nested:
        assert after.nested[group][:2].tolist() == before.nested[group][:2].tolist()
        assert after.nested[group][2:].tolist() != before.nested[group][2:].tolist()
    assert after.published["ensemble"][0] != before.published["ensemble"][0]


def test_nested_probabilities_are_those_of_plain_loops_over_scikit_learn():
    run = Run(noise(10, twice=3, seed=1), max_features=3)
    y, subjects = run.positive, np.array(run.subjects)
    outer = subjects == "S001"

    def predict(x, trains, held_out):
        model = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced", tol=1e-10))
        return model.fit(x[trains], y[trains]).predict_proba(x[held_out])[:, 1]

    expected, weights = [], []
    for group, design in run.task.designs.items():
        x, rankings, inner = design.values, [], np.zeros((len(y), 3))
        for subject in set(subjects[~outer]):
            trains, held_out = ~outer & (subjects != subject), subjects == subject
            rankings.append(Rrct(x[trains]).select(y[trains], 3))
            inner[held_out] = np.transpose([predict(x[:, rankings[-1][:k]], trains, held_out) for k in (1, 2, 3)])
        aucs = np.round([roc_auc_score(y[~outer], column[~outer]) for column in inner.T], 10)
        expected.append(predict(x[:, vote(rankings, 3)[: aucs.argmax() + 1]], ~outer, outer))
        weights.append(aucs.max())
        assert run.nested[group][outer] == pytest.approx(expected[-1], abs=1e-5)
    assert run.nested["ensemble"][outer] == pytest.approx(np.average(expected, axis=0, weights=weights), abs=1e-5)


def test_grouped_k_fold_takes_over_above_forty_subjects():
    assert (ClassifierSettings().fold_count(40), ClassifierSettings().fold_count(41)) == (40, 10)


def test_shuffling_moves_each_subjects_labels_whole():
    subjects, labels, rng = list("aabbcde"), np.arange(7.0), np.random.default_rng(0)
    seen = {tuple(shuffled_by_subject(labels, np.arange(6), subjects, rng)) for _ in range(50)}
    assert seen == {(*pairs, *singles, 6) for pairs in ((0, 1, 2, 3), (2, 3, 0, 1)) for singles in ((4, 5), (5, 4))}


def test_the_permutation_test_tells_signal_from_noise():
    run = Run(
        noise(14, twice=0).plant("activity_1", "diagnosis", sds=6),
        ["sleep", "activity"],
        permutations=19,
        max_features=1,
    )
    p_values = run.p_values()
    assert p_values["activity"] == 1 / 20
    assert p_values["sleep"] > 0.1
