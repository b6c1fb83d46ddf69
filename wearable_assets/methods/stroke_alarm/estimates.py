"""The alarm's figures over subjects: per subject first, then over subjects, with the intervals of `stats`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from wearable_assets.methods.stroke_alarm.detection import DetectionCurve
from wearable_assets.methods.stroke_alarm.outcomes import WITHIN_MIN
from wearable_assets.samples import BoolArray, FloatArray
from wearable_assets.stats import weighted
from wearable_assets.stats.counts import rate_of_totals, share_of_totals
from wearable_assets.stats.estimate import MIN_SUBJECTS, Estimate, not_estimable, noted, without_interval
from wearable_assets.stats.survival import median_time, time_to_share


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


def _totals(rows: pl.DataFrame, numerator: pl.Expr, denominator: pl.Expr) -> tuple[FloatArray, FloatArray]:
    totals = rows.select("subject_id", above=numerator, below=denominator).drop_nulls().sort(pl.all())
    totals = totals.group_by("subject_id", maintain_order=True).sum().filter(pl.col("below") > 0)
    return totals["above"].to_numpy(), totals["below"].to_numpy()


def ratio_of_totals(rows: pl.DataFrame, numerator: pl.Expr, denominator: pl.Expr, who: str) -> Estimate:
    """One total as a share of another, from rows that have a `subject_id`."""
    part, whole = _totals(rows, numerator, denominator)
    return too_few(len(whole), who) or share_of_totals(part, whole)


def mean_share(shares: Sequence[float] | FloatArray, who: str) -> Estimate:
    """The mean of the subjects' shares."""
    return too_few(len(shares), who) or share_of_totals(shares, np.ones(len(shares)))


def mean_rate(rows: pl.DataFrame, who: str) -> Estimate:
    """All `alarms` over all `days`."""
    alarms, days = _totals(rows, pl.col("alarms"), pl.col("days"))
    return too_few(len(days), who) or rate_of_totals(alarms, days)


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
    alarms = np.array([outcomes["alarms"].sum() for outcomes in controls], np.float64)
    times = [time_to_share(case.values, case.observed, 0.5, np.ones((1, n_cases))).item() for case in cases]
    rho = weighted.spearman(alarms, np.add(times, delays_min), np.ones((1, len(alarms)))).item()
    if np.isnan(rho):
        return not_estimable("it needs three operating points that differ in both respects", n_controls + n_cases)
    return without_interval(Estimate(rho, n_controls + n_cases), "the ranks of a few operating points move in jumps")
