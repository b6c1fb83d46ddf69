"""The biomarker's nested cross-validation against the same fits by statsmodels."""

import time
import warnings
from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy.linalg import orth
from threadpoolctl import threadpool_limits

from benchmarks import studies
from benchmarks.bench import COHORT, Bench, afresh
from benchmarks.findings import Finding, Target, table
from benchmarks.usage import BenchmarkError
from wearable_assets import read_table
from wearable_assets.methods.recovery.cohort import feature_values, numbers, wrists_to_score
from wearable_assets.methods.recovery.features import is_ours
from wearable_assets.methods.recovery.scales import Scales
from wearable_assets.methods.recovery.settings import BiomarkerSettings
from wearable_assets.samples import FloatArray, IntArray

SAMPLED_FITS = 30


def training(bench: Bench) -> Iterator[Finding]:
    """Nested leave-one-subject-out with pruning, on the features of the paper's training cohorts (3-hour visits)."""
    plan = studies.rehabilitation(studies.TRAINING_VISITS, studies.SHORT_VISIT_H, ["recovery"], chronic=False)
    study = bench.study("training", plan)
    ours_s = afresh(study).stages[COHORT]["biomarker_scores"]

    features = read_table(study, "segment_features")
    chosen = read_table(study, "biomarker_features").drop_nulls("coefficient")["feature"].to_list()
    if not chosen:
        raise BenchmarkError(f"No model was trained in {study}. See method_status there.")
    wrists = wrists_to_score(read_table(study, "subjects"), read_table(study, "visits"), Scales())
    wrists = wrists.filter(pl.col("arm") != "other")
    x = feature_values(features.lazy(), wrists, chosen)[0]
    subject = wrists["subject_id"].rank("dense").to_numpy()
    # Some features equal others, which a fit with no penalty can't take. It gets a basis of the same space.
    basis = orth((x - x.mean(axis=0)) / x.std(axis=0)) * np.sqrt(len(x))
    fit_s = _mixed_lm_s(basis, numbers(wrists, "arat") / 57, subject)

    # In each fold: a fit for each penalty and each subject that the inner loop leaves out, and one with the best.
    subjects = len(np.unique(subject))
    fits = subjects * ((subjects - 1) * len(BiomarkerSettings().penalties) + 1)
    offered = sum(map(is_ours, features["feature"].unique()))
    yield f"{subjects} subjects, {len(wrists)} rows, and {offered:,} features, of which the model keeps {len(chosen)}."
    yield table(
        ["Run", "CPU s"],
        [
            ["Ours: the whole stage, with loading and pruning", f"{ours_s:,.1f}"],
            [f"MixedLM: one fit with no penalty, the mean of {SAMPLED_FITS}", f"{fit_s:.3f}"],
            [f"MixedLM: {fits:,} fits, extrapolated", f"{fits * fit_s:,.0f}"],
        ],
    )
    yield Target("Nested cross-validation: MixedLM's CPU over ours", fits * fit_s / ours_s, "at least", 500, "{:,.0f}×")


def _mixed_lm_s(x: FloatArray, y: FloatArray, subject: IntArray) -> float:
    """The CPU time of a fit of the inner loop, which lacks two subjects. It has one thread, as our workers have."""
    from statsmodels.regression.mixed_linear_model import MixedLM

    design, rng = np.column_stack([np.ones(len(y)), x]), np.random.default_rng(0)
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        started = time.process_time()
        for _ in range(SAMPLED_FITS):
            rows = ~np.isin(subject, rng.choice(np.unique(subject), 2, replace=False))
            MixedLM(y[rows], design[rows], subject[rows]).fit(reml=False)
        return (time.process_time() - started) / SAMPLED_FITS
