"""How many patients a trial needs with the clinical scale as its endpoint, and how many with the biomarker."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from wearable_assets.methods.recovery.settings import TrialSettings
from wearable_assets.stats.estimate import Estimate
from wearable_assets.stats.limits import Z_95
from wearable_assets.stats.power import smallest_size, welch_power

CLINICAL_SCALE, BIOMARKER, SOBER = ENDPOINTS = ("clinical_scale", "biomarker", "sober")
SMALLEST_SD_FACTOR = 1e-6
COARSE_STEP, COARSE_SIZES = 0.03, 125  # sizes beyond trial_max_per_arm, up to 40 times that


@dataclass(frozen=True)
class TrialPlan:
    """Each endpoint's size of an arm, and its power curve with the columns endpoint, n_per_arm and power."""

    sizes: dict[str, Estimate]
    curves: pl.DataFrame


def sd_factor(endpoint: str, sem_ratio: float, error_share: float) -> float:
    """What the endpoint multiplies the arms' SDs by.

    The paper's case shrinks the whole SD with the SEM, as if patients differed by measurement error alone. The sober
    one shrinks only the error's share of the variance.
    """
    if endpoint == SOBER:
        return math.sqrt(1 - error_share + error_share * sem_ratio**2)
    return max(sem_ratio, SMALLEST_SD_FACTOR) if endpoint == BIOMARKER else 1.0


def plan_trial(sem_ratio: Estimate, settings: TrialSettings) -> TrialPlan:
    """sem_ratio: the biomarker's SEM over the normalised scale's. The sizes' intervals follow from its interval."""
    ratios = (sem_ratio.value, sem_ratio.ci_low, sem_ratio.ci_high)
    factors = {
        endpoint: [sd_factor(endpoint, ratio or 0.0, settings.trial_error_share) for ratio in ratios]
        for endpoint in (ENDPOINTS if sem_ratio.value is not None else (CLINICAL_SCALE,))
    }
    distinct = sorted({factor for three in factors.values() for factor in three})
    largest = settings.trial_max_per_arm
    beyond = np.ceil(largest * (1 + COARSE_STEP) ** np.arange(1, COARSE_SIZES + 1)).astype(int)
    sizes = np.union1d(np.arange(2, largest + 1), beyond)
    difference = settings.trial_means[1] - settings.trial_means[0]
    curves = welch_power(
        [difference / factor for factor in distinct],  # a smaller SD is a larger difference
        settings.trial_sds,
        sizes,
        alpha=settings.trial_alpha,
        simulations=settings.trial_simulations,
    )
    power = dict(zip(distinct, curves, strict=True))
    wanted = settings.trial_power
    error = Z_95 * math.sqrt(wanted * (1 - wanted) / settings.trial_simulations)

    estimates = dict.fromkeys(ENDPOINTS, sem_ratio)
    for endpoint, three in factors.items():
        value, low, high = (
            smallest_size(sizes, power[factor], goal)
            for factor, goal in zip(three, (wanted, wanted - error, wanted + error), strict=True)
        )
        n = settings.trial_simulations if endpoint == CLINICAL_SCALE else sem_ratio.n
        if value is None:
            note = f"not estimable: it is more than {sizes[-1]:,} an arm"
            estimates[endpoint] = Estimate(None, n, note=note)
        elif endpoint != CLINICAL_SCALE and sem_ratio.ci_low is None:
            estimates[endpoint] = Estimate(value, n, note=sem_ratio.note)
        else:
            estimates[endpoint] = Estimate(
                value, n, low, high, note=None if high else "the interval is open at one end"
            )
    frames = [
        pl.DataFrame({"endpoint": endpoint, "n_per_arm": sizes, "power": power[three[0]]})
        for endpoint, three in factors.items()
    ]
    return TrialPlan(estimates, pl.concat(frames).filter(pl.col("n_per_arm") <= largest))
