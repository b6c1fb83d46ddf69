import time

import numpy as np
import pytest

from wearable_assets.methods.recovery.pruning import Examples
from wearable_assets.methods.recovery.settings import BiomarkerSettings
from wearable_assets.methods.recovery.training import fit_biomarker


def test_grouped_k_fold_takes_over_above_the_stated_size():
    settings = BiomarkerSettings(max_leave_one_out_subjects=20, folds=4)
    assert (settings.fold_count(20), settings.fold_count(21)) == (20, 4)


@pytest.mark.slow
def test_the_papers_size_takes_well_under_a_minute():
    rng = np.random.default_rng(0)
    subject = np.repeat(np.arange(136), [1] * 25 + [6] * 19 + [5] * 17 + [2] * 75)
    control = subject >= 61
    place = np.arange(374) - np.searchsorted(subject, subject)
    ability = np.where(control, 1, rng.uniform(0, 0.6, 136)[subject] + rng.uniform(0, 0.08, 136)[subject] * place)
    # 50 families of 8 features that follow ability, among 2,004 features.
    whole = rng.normal(size=(374, 2004))
    whole[:, :400] = 0.02 * whole[:, :400] + ability[:, None] + np.repeat(rng.normal(0, 0.11, (374, 50)), 8, axis=1)
    noise = rng.normal(0, 0.03, whole.shape)
    scales = {"arat": np.round(57 * ability), "fma_ue": np.round(66 * ability)}
    examples = Examples(
        np.array([whole, whole + noise, whole - noise]), subject, 2 * subject + control * place, control, scales
    )
    names, scores, started = [str(column) for column in range(2004)], np.zeros(374), time.process_time()
    for rows in subject == np.arange(136)[:, None]:
        training = fit_biomarker(examples[~rows], names, BiomarkerSettings(feature_rule="paper"))
        assert training.pruning.kept.max() < 400
        scores[rows] = training.biomarker.score(whole[rows][:, training.pruning.kept])
    assert time.process_time() - started < 45
    assert np.abs(scores - ability).mean() < 0.05
