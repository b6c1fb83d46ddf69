"""Reliability, validity and responsiveness of one measure, a column of `recovery_observations`.

Each function gives estimates by metric name. Intervals count subjects, since a subject's visits are not
independent. A name that ends in `_fisher` has the paper's kind of interval, which takes them to be.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from wearable_assets.methods.recovery.cohort import numbers
from wearable_assets.methods.recovery.scales import ClinicalScale, first_and_last
from wearable_assets.samples import BoolArray, FloatArray, IntArray
from wearable_assets.stats import classification, limits, weighted
from wearable_assets.stats.correlation import spearman_lead
from wearable_assets.stats.estimate import (
    MIN_SUBJECTS,
    Estimate,
    Statistic,
    by_resampling_subjects,
    not_estimable,
    noted,
    without_interval,
)
from wearable_assets.stats.fisher import with_fisher_interval
from wearable_assets.stats.ranks import rank_sum_p
from wearable_assets.stats.reliability import (
    icc_with_interval,
    minimum_detectable_change,
    standard_error_of_measurement,
)

Estimates = dict[str, Estimate]
ALL_EQUAL = "all values of one measure are equal"
MIN_TIME_POINTS = 3
MIN_AT_TIME_POINT = 2
MAX_TIME_POINTS = 100


def resampled(
    statistic: Statistic, kind: limits.Limits, rows: pl.DataFrame, lacking: str, undefined: str = ALL_EQUAL
) -> Estimate:
    """A statistic of the rows with the interval for its `kind`. `lacking` is the reason when there are no rows."""
    if rows.is_empty():
        return not_estimable(lacking)
    return by_resampling_subjects(statistic, _subjects(rows), undefined=undefined, limits=kind)


def _subjects(rows: pl.DataFrame) -> IntArray:
    return rows["subject_id"].rank("dense").to_numpy()


def scaled(estimate: Estimate, factor: float) -> Estimate:
    value, low, high = (None if v is None else v * factor for v in (estimate.value, estimate.ci_low, estimate.ci_high))
    return replace(estimate, value=value, ci_low=low, ci_high=high)


def _with_fisher(name: str, estimate: Estimate) -> Estimates:
    fisher = estimate if estimate.value is None else with_fisher_interval(estimate.value, estimate.n)
    return {name: estimate, f"{name}_fisher": fisher}


def _with_mdc(sem: Estimate) -> Estimates:
    return {"sem": sem, "mdc": scaled(sem, minimum_detectable_change(1.0))}


def with_halves(rows: pl.DataFrame, measure: str) -> pl.DataFrame:
    return rows.drop_nulls([measure, f"{measure}_odd", f"{measure}_even"])


def sem_of(rows: pl.DataFrame, measure: str, weights: FloatArray) -> FloatArray:
    whole, odd, even = (numbers(rows, measure + half) for half in ("", "_odd", "_even"))
    return standard_error_of_measurement(weighted.sd(whole, weights), weighted.icc(odd, even, weights))


def reliability(rows: pl.DataFrame, measure: str) -> Estimates:
    """ICC(3,1) between the odd and the even windows, and the SEM and MDC that follow from it."""
    rows = with_halves(rows, measure)
    odd, even = numbers(rows, f"{measure}_odd"), numbers(rows, f"{measure}_even")
    lacking = "no patient's recording has enough movements in both halves"
    icc = resampled(lambda weights: weighted.icc(odd, even, weights), limits.of_icc, rows, lacking)
    return {
        "icc": icc,
        "icc_fisher": icc if icc.value is None else icc_with_interval(np.column_stack([odd, even])),
        **_with_mdc(resampled(lambda weights: sem_of(rows, measure, weights), limits.of_deviation, rows, lacking)),
    }


def scale_reliability(patients: pl.DataFrame, scale: ClinicalScale, scale_icc: float) -> Estimates:
    """A clinical scale's SEM and MDC in points, from its published ICC and its spread in these patients."""
    rows = patients.drop_nulls(scale.column)

    def sem(weights: FloatArray) -> FloatArray:
        sd = weighted.sd(numbers(rows, scale.column), weights)
        return np.where(sd > 0, sd, np.nan) * standard_error_of_measurement(1.0, scale_icc)

    return _with_mdc(resampled(sem, limits.of_deviation, rows, _no_scale(scale), "all scores are equal"))


def _no_scale(scale: ClinicalScale) -> str:
    return f"no patient has {scale.label}"


def correlation(name: str, rows: pl.DataFrame, x: str, y: str, lacking: str) -> Estimates:
    """Spearman's ρ between two columns, with both kinds of interval."""
    rows = rows.drop_nulls([x, y])
    a, b = numbers(rows, x), numbers(rows, y)
    rho = resampled(lambda weights: weighted.spearman(a, b, weights), limits.of_rank_correlation, rows, lacking)
    return _with_fisher(name, rho)


def concurrent_validity(
    patients: pl.DataFrame, controls: pl.DataFrame, measure: str, scale: ClinicalScale
) -> Estimates:
    patients = patients.drop_nulls([measure, scale.column])
    everyone = pl.concat([patients, controls]) if len(patients) and len(controls) else patients.clear()
    lacking = "there are no controls" if len(patients) else _no_scale(scale)
    return {
        **correlation(f"rho_{scale.key}", patients, measure, scale.column, _no_scale(scale)),
        **correlation(f"rho_{scale.key}_with_controls", everyone, measure, scale.column, lacking),
    }


def lead_over(patients: pl.DataFrame, measure: str, rival: str, scale: ClinicalScale) -> Estimate:
    """By how much the measure's ρ with a scale exceeds a rival's, in the same visits."""
    rows = patients.drop_nulls([measure, rival, scale.column])
    ours, theirs, scores = (numbers(rows, column) for column in (measure, rival, scale.column))
    if rows.is_empty():
        return not_estimable("no visit has both measures and the scale")
    return spearman_lead(ours, theirs, scores, _subjects(rows), undefined=ALL_EQUAL)


def calibration_slope(patients: pl.DataFrame, scale: ClinicalScale) -> Estimate:
    """The biomarker's slope on the normalised scale. Under 1, it is compressed, and its SEM is smaller for that."""
    rows = patients.drop_nulls(scale.column)
    truth, score = numbers(rows, scale.column) / scale.span, numbers(rows, "score")
    return resampled(lambda weights: weighted.slope(truth, score, weights), limits.of_unbounded, rows, _no_scale(scale))


def _auc(values: FloatArray, first: BoolArray, rows: pl.DataFrame, lacking: str, one_class: str = "") -> Estimate:
    if rows.is_empty():
        return not_estimable(lacking)
    return classification.auc(values, first, _subjects(rows), undefined=one_class)


def changes(patients: pl.DataFrame, measure: str, scale: ClinicalScale, scale_icc: float) -> pl.DataFrame:
    """A row for each patient with two visits: the first-to-last change in `measure` and `scale`, and `responder`."""
    rows = patients.drop_nulls([measure, scale.column])
    first, last = first_and_last(_subjects(rows))
    mdc = scale.mdc(patients[scale.column].drop_nulls().to_numpy(), scale_icc) if len(first) else math.inf
    ours, theirs = (numbers(rows, column)[last] - numbers(rows, column)[first] for column in (measure, scale.column))
    return pl.DataFrame(
        {"subject_id": rows["subject_id"].gather(first), "measure": ours, "scale": theirs, "responder": theirs > mdc}
    )


def responsiveness(patients: pl.DataFrame, measure: str, scale: ClinicalScale, scale_icc: float) -> Estimates:
    """The correlation of first-to-last changes, and how well the change tells responders from the rest."""
    rows = changes(patients, measure, scale, scale_icc)
    change, responder = numbers(rows, "measure"), rows["responder"].to_numpy()
    lacking = f"no patient has two visits with {scale.label}"
    one_class = "every patient is a responder" if responder.all() else "no patient is a responder"
    auc = spread = _auc(change, responder, rows, lacking, one_class)
    if auc.value is not None:
        aucs = weighted.auc(change, responder, weighted.leaving_two_out(len(rows)))
        spread = Estimate(float(np.nanstd(aucs, ddof=1)), len(rows), note="over leaving two patients out")
        auc = noted(auc, f"{responder.sum()} of {len(rows)} respond")
    return {
        **correlation(f"rho_change_{scale.key}", rows, "measure", "scale", lacking),
        f"auc_responder_{scale.key}": auc,
        f"auc_responder_{scale.key}_sd": spread,
    }


@dataclass(frozen=True)
class TimePoints:
    """Visits with a column `time`: the nearest whole week or, where no visit has a week, the visit's number."""

    rows: pl.DataFrame
    unit: str


def time_points(rows: pl.DataFrame) -> TimePoints:
    """The visits at the time points that two or more patients share."""
    by_week = rows["week"].is_not_null().any()
    time = (pl.col("week") + 0.5).floor() if by_week else pl.col("visit_number").cast(pl.Float64)
    rows = rows.with_columns(time=time).drop_nulls("time")
    rows = rows.filter(pl.col("subject_id").n_unique().over("time") >= MIN_AT_TIME_POINT)
    rows = rows.filter(pl.col("time").rank("dense") <= MAX_TIME_POINTS)
    return TimePoints(rows, "week" if by_week else "visit")


def trajectory(patients: pl.DataFrame, measure: str, scale: ClinicalScale) -> Estimates:
    """The correlation between the cohort's mean courses. Its n is the number of time points."""
    name, rows = f"rho_trajectory_{scale.key}", patients.drop_nulls([measure, scale.column])
    if not rows["subject_id"].is_duplicated().any():
        return _with_fisher(name, not_estimable(f"no patient has two visits with {scale.label}"))
    rows = time_points(rows).rows
    time = numbers(rows, "time")
    at = (time[:, None] == np.unique(time)).astype(float)
    lacking = f"it needs {MIN_TIME_POINTS} time points that {MIN_AT_TIME_POINT} patients share"
    if at.shape[1] < MIN_TIME_POINTS:
        return _with_fisher(name, not_estimable(lacking, at.shape[1]))

    def rho(weights: FloatArray) -> FloatArray:
        counts = weights @ at
        x, y = ((weights * numbers(rows, column)) @ at / np.maximum(counts, 1) for column in (measure, scale.column))
        return weighted.spearman(x, y, (counts > 0).astype(float))

    found = replace(resampled(rho, limits.of_unbounded, rows, lacking), n=at.shape[1])
    return _with_fisher(name, without_interval(found, "the ranks of a few time points move in jumps"))


def group_difference(name: str, rows: pl.DataFrame, measure: str, in_first: pl.Expr, lacking: str) -> Estimates:
    """Wilcoxon's rank-sum test between two groups of subjects, one row each, and the AUC as its effect size."""
    if len(rows) and rows[measure].is_null().all():
        lacking = "no patient has it at the first scored visit"
    rows = rows.with_columns(in_first=in_first).drop_nulls([measure, "in_first"])
    values = numbers(rows, measure)
    first: BoolArray = rows["in_first"].to_numpy()
    if first.all() or not first.any():
        auc = p = not_estimable(lacking, len(rows))
    else:
        auc = _auc(values, first, rows, lacking)
        p_value = rank_sum_p(values[first], values[~first])
        p = Estimate(p_value, len(rows), p_value=p_value)
        if len(rows) < MIN_SUBJECTS:
            p = auc
        elif math.isnan(p_value):
            auc = p = not_estimable("all values are equal", len(rows))
    return {f"{name}_p": p, f"{name}_auc": auc}


def known_groups(patients: pl.DataFrame, controls: pl.DataFrame, measure: str) -> Estimates:
    """Controls against patients, by each subject's mean, since the test needs independent values."""
    means = pl.concat([patients, controls]).group_by("subject_id", "control").agg(pl.col(measure).mean())
    lacking = "there are no controls" if len(patients) else "there are no patients"
    return group_difference("known_groups", means.sort("subject_id"), measure, pl.col("control"), lacking)


def discriminant_validity(rows: pl.DataFrame, measure: str) -> Estimates:
    """At baseline: the correlation with age, and the differences by sex and by the wrist's dominance."""
    rows = rows.filter("baseline")
    female = pl.when(pl.col("sex").is_in(["female", "male"])).then(pl.col("sex") == "female")
    return {
        **correlation("rho_age", rows, measure, "age", "no subject has both an age and this measure"),
        **group_difference("sex", rows, measure, female, "it needs both women and men"),
        **group_difference(
            "dominance", rows, measure, pl.col("dominant"), "it needs both dominant and non-dominant affected arms"
        ),
    }
