"""The alarm's figures over subjects: per subject first, with intervals from resampling subjects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from wearable_assets.methods.stroke_alarm.detection import DetectionCurve
from wearable_assets.methods.stroke_alarm.outcomes import WITHIN_MIN
from wearable_assets.samples import BoolArray, FloatArray
from wearable_assets.stats import weighted
from wearable_assets.stats.estimate import (
    MIN_SUBJECTS,
    Estimate,
    by_resampling_subjects,
    not_estimable,
    noted,
    without_false_certainty,
)
from wearable_assets.stats.survival import median_time, time_to_share

TAIL = 0.025  # on each side of a 95% interval


@dataclass(frozen=True)
class Values:
    """One value for each subject. Where it is not `observed`, the true one lies beyond it."""

    values: FloatArray
    observed: BoolArray

    @classmethod
    def of(cls, values: Sequence[float] | pl.Series) -> "Values":
        return cls(np.array(list(values), np.float64), np.full(len(values), True))

    @classmethod
    def censored(cls, values: Sequence[float | None] | pl.Series, limits: Sequence[float] | pl.Series) -> "Values":
        filled = [limit if value is None else value for value, limit in zip(values, limits, strict=True)]
        return cls(np.array(filled, np.float64), np.array([value is not None for value in values], bool))

    def for_ranking(self) -> FloatArray:
        return np.where(self.observed, self.values, np.inf)

    def median(self, who: str, undefined: str = "") -> Estimate:
        n = len(self.values)
        return too_few(n, who) or median_time(self.values, self.observed, np.arange(n), undefined=undefined)


def too_few(n: int, who: str) -> Estimate | None:
    return not_estimable(f"it needs {MIN_SUBJECTS} {who}, and has {n}", n) if n < MIN_SUBJECTS else None


def ratio_of_totals(rows: pl.DataFrame, numerator: pl.Expr, denominator: pl.Expr, who: str) -> Estimate:
    """One total over another, from rows that have a `subject_id`."""
    totals = rows.select("subject_id", above=numerator, below=denominator).drop_nulls().sort(pl.all())
    totals = totals.group_by("subject_id", maintain_order=True).sum().filter(pl.col("below") > 0)
    above, below = totals["above"].to_numpy(), totals["below"].to_numpy()
    return too_few(len(totals), who) or by_resampling_subjects(
        lambda drawn: (drawn @ above) / (drawn @ below), np.arange(len(totals)), undefined="there is no data"
    )


def mean_share(shares: Sequence[float] | FloatArray, who: str) -> Estimate:
    """The mean of the subjects' shares. Where all are 1 or all 0, resampling would claim certainty."""
    array = np.array(shares, np.float64)
    estimate = too_few(len(array), who) or by_resampling_subjects(
        partial(weighted.mean, array), np.arange(len(array)), undefined="there is no data"
    )
    if estimate.value not in (0, 1):
        return estimate
    exact = without_false_certainty(estimate, trials=len(array))
    return replace(exact, note="all subjects agree; the interval is Clopper and Pearson's")


def mean_rate(rows: pl.DataFrame, who: str) -> Estimate:
    """All `alarms` over all `days`. Resampling understates the chance in a few alarms, so Poisson's limits widen it."""
    from scipy.special import gammaincinv

    estimate = ratio_of_totals(rows, pl.col("alarms"), pl.col("days"), who)
    if estimate.ci_low is None or estimate.ci_high is None:
        return estimate
    alarms, days = (rows[name].to_numpy().sum() for name in ("alarms", "days"))
    return replace(
        estimate,
        ci_low=min(estimate.ci_low, float(gammaincinv(alarms, TAIL) / days)) if alarms else 0.0,
        ci_high=max(estimate.ci_high, float(gammaincinv(alarms + 1, 1 - TAIL) / days)),
        note=None if alarms else "no alarm; the upper limit is Poisson's",
    )


def half_times(curves: Mapping[str, DetectionCurve], *, at_a_test: bool = False) -> Values:
    times = [curve.half_at_a_test_min() if at_a_test else curve.half_on_the_line_min() for curve in curves.values()]
    return Values.censored(times, [curve.elapsed_min[-1] for curve in curves.values()])


def shares_detected(curves: Mapping[str, DetectionCurve]) -> list[float]:
    """Shorter recordings count only if the share of every one is known: to keep the successes alone would flatter."""
    shares = [curve.known_by(WITHIN_MIN) for curve in curves.values()]
    if None in shares:
        shares = [curve.by(WITHIN_MIN) for curve in curves.values()]
    return [share for share in shares if share is not None]


def time_to_detect(times: Values, delay_min: float | None) -> Estimate:
    """The median over cases, later by the delay that the pauses after false alarms are expected to add."""
    delayed = replace(times, values=times.values + (delay_min or 0.0))
    estimate = delayed.median("cases", "fewer than half of the cases were detected before their recordings ended")
    return noted(estimate, "without the delay from pauses, for want of controls") if delay_min is None else estimate


def trade_off(controls: Sequence[pl.DataFrame], cases: Sequence[Values], delays_min: Sequence[float]) -> Estimate:
    """Spearman's ρ, over the operating points, between the mean rate of false alarms and the time to half detected."""
    n_controls, n_cases = len(controls[0]), len(cases[0].values)
    if lacking := too_few(n_controls, "controls") or too_few(n_cases, "cases"):
        return lacking
    alarms = np.array([outcomes["alarms"].to_numpy() for outcomes in controls])

    def rho(weights: FloatArray) -> FloatArray:
        times = [time_to_share(case.values, case.observed, 0.5, weights[:, n_controls:]) for case in cases]
        rates = weights[:, :n_controls] @ alarms.T
        return weighted.spearman(rates, np.transpose(times) + np.array(delays_min), np.ones(rates.shape))

    return by_resampling_subjects(
        rho, np.arange(n_controls + n_cases), undefined="it needs three operating points that differ in both respects"
    )
