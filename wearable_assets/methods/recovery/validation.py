"""The cohort stage that validates the biomarker, in the training cohorts together and in each other cohort."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from wearable_assets.errors import InputError
from wearable_assets.methods.arm_use.tables import ARM_USE_SUMMARY
from wearable_assets.methods.recovery import published, validity
from wearable_assets.methods.recovery.amounts import MOVEMENT_COUNT, RECORDED_H, USE_INTENSITY
from wearable_assets.methods.recovery.cohort import (
    AFFECTED,
    BASELINE,
    KEY,
    feature_values,
    half_columns,
    numbers,
    with_amounts,
    wrists_to_score,
)
from wearable_assets.methods.recovery.features import PAPER_FEATURES
from wearable_assets.methods.recovery.planner import BIOMARKER, plan_trial
from wearable_assets.methods.recovery.precision import between_days, reliability_curve
from wearable_assets.methods.recovery.scales import Scales
from wearable_assets.methods.recovery.settings import ValidationSettings
from wearable_assets.methods.recovery.tables import (
    BIOMARKER_DAYS,
    BIOMARKER_FEATURES,
    BIOMARKER_RELIABILITY,
    BIOMARKER_SCORES,
    RECOVERY_METRICS,
    RECOVERY_OBSERVATIONS,
    SEGMENT_FEATURES,
    TRIAL_POWER,
)
from wearable_assets.methods.recovery.validity import Estimates
from wearable_assets.samples import FloatArray
from wearable_assets.stages.inputs import CohortData
from wearable_assets.stages.metrics import CROSS_VALIDATED, Metric
from wearable_assets.stages.stage import Output
from wearable_assets.stages.table import Rows
from wearable_assets.stages.training import validate
from wearable_assets.stats import limits, weighted
from wearable_assets.stats.estimate import Estimate, noted
from wearable_assets.stats.reliability import standard_error_of_measurement

SEVERITIES = ("severe", "moderate", "mild")
USE_RATIO = "use_ratio"
CONTROLS = "controls"
KEY_FEATURES = 6
Subgroups = Iterator[tuple[str | None, Estimates]]


@dataclass(frozen=True)
class CohortWithControls:
    """A cohort's patients, and the controls that they are compared with: its own or, if it has none, the study's."""

    name: str
    patients: pl.DataFrame
    controls: pl.DataFrame


def cohorts_of(observations: pl.DataFrame) -> list[CohortWithControls]:
    """The cross-validated cohort first. One of controls alone is only a comparison, unless no cohort has patients."""
    controls, patients = observations.filter(control=True), observations.filter(control=False)
    names = set((observations if patients.is_empty() else patients)["cohort"])
    return [
        CohortWithControls(
            name, patients.filter(cohort=name), own if len(own := controls.filter(cohort=name)) else controls
        )
        for name in sorted(names, key=lambda name: (name != CROSS_VALIDATED, name))
    ]


def validate_biomarker(data: CohortData, settings: ValidationSettings) -> Iterator[Output]:
    scores = data.scan(BIOMARKER_SCORES).collect()
    if scores.is_empty():
        return
    scales = Scales(scores["target_scale"][0], data.scales)
    observations = RECOVERY_OBSERVATIONS.rows(_observations(data, scores, scales, settings))
    yield observations
    members = pl.concat(
        pl.concat([cohort.patients, cohort.controls]).with_columns(judged_as=pl.lit(cohort.name))
        for cohort in cohorts_of(observations.frame)
    )
    yield from validate(
        data, members, partial(_metrics, data, scores, scales, settings), RECOVERY_METRICS, scores["model_id"][0]
    )


def _metrics(
    data: CohortData, scores: pl.DataFrame, scales: Scales, settings: ValidationSettings, name: str, rows: pl.DataFrame
) -> Iterator[Metric | Rows]:
    cohort = CohortWithControls(name, rows.filter(control=False), rows.filter(control=True))
    plan = plan_trial(sem_ratio := _sem_ratio(cohort.patients, scales, settings.scale_icc), settings)
    yield TRIAL_POWER.rows(plan.curves.with_columns(cohort=pl.lit(name)))
    days = data.scan(BIOMARKER_DAYS).filter(arm=AFFECTED).join(cohort.patients.lazy(), on=KEY, how="semi").collect()
    model = {"cohort": name, "model_id": scores["model_id"][0]}
    yield BIOMARKER_RELIABILITY.rows([point | model for point in reliability_curve(cohort.patients, days)])
    subgroups = [*_subgroups(cohort, scales, settings), (None, {"sem_ratio": sem_ratio, **between_days(days)})]
    subgroups += [(None if end == BIOMARKER else end, {"trial_n_per_arm": n}) for end, n in plan.sizes.items()]
    paper = published.CHRONIC
    if name == CROSS_VALIDATED:
        subgroups += _key_features(data, cohort, scales, settings)
        paper = published.SUBACUTE | {
            (metric, feature): value
            for feature, values in zip(PAPER_FEATURES, published.KEY_FEATURE_VALUES, strict=True)
            for metric, value in zip(published.KEY_FEATURE_METRICS, values, strict=True)
        }
    doubted = len(scores.filter(~pl.col("trusted")).join(cohort.patients, on=KEY, how="semi"))
    target, headlines = scales.target, {f"{kind}_{scales.target.key}": kind for kind in ("rho", "rho_change")}
    for subgroup, estimates in subgroups:
        for metric, estimate in estimates.items():
            if subgroup is None and metric in headlines:
                if doubted:
                    estimate = noted(estimate, f"{doubted} of {len(cohort.patients)} scores are not trusted")
                if target.key not in ("arat", "target"):  # under a name that the headline can know
                    yield Metric(name, f"{headlines[metric]}_target", noted(estimate, f"with {target.label}"))
            yield Metric(name, metric, estimate, paper.get((metric.removesuffix("_fisher"), subgroup)), subgroup)


def _observations(data: CohortData, scores: pl.DataFrame, scales: Scales, settings: ValidationSettings) -> pl.DataFrame:
    rows = (
        with_amounts(wrists_to_score(data.subjects, data.visits, scales), data.scan(SEGMENT_FEATURES))
        .join(scores.select(*KEY, "basis", "score", "score_odd", "score_even"), on=KEY)
        .join(_compensation(data.visits, settings.compensation_column), on=KEY[:2], how="left")
        .join(data.scan(ARM_USE_SUMMARY).select(*KEY[:2], USE_RATIO).collect(), on=KEY[:2], how="left")
        .sort("subject_id", "visit_number", ~pl.col("dominant").fill_null(False), pl.col("wrist") == "left")
    )
    # The rivals are compared on the halves that the biomarker has, not on a last window of a few seconds.
    has_halves = (pl.col("score_odd") + pl.col("score_even")).is_not_null()
    halves = [rival + half for rival in (USE_INTENSITY, BASELINE) for half in ("_odd", "_even")]
    severe, moderate = (pl.col("arat") <= limit for limit in settings.severity_arat)
    return rows.with_columns(
        pl.when(has_halves).then(pl.col(halves)),
        movements_per_h=pl.col(MOVEMENT_COUNT) / pl.col(RECORDED_H),
        baseline=pl.col("subject_id").is_first_distinct(),
        cohort=pl.when(basis=CROSS_VALIDATED).then("basis").otherwise("cohort"),
        severity=pl.coalesce(
            pl.when(holds).then(pl.lit(name))
            for name, holds in zip(SEVERITIES, (severe, moderate, ~moderate), strict=True)
        ),
    )


def _compensation(visits: pl.DataFrame, column: str | None) -> pl.DataFrame:
    if column is None:
        return visits.select(*KEY[:2], compensation=pl.lit(None, pl.Float64))
    if column not in visits.columns:
        raise InputError(
            f"study.toml, [recovery]: compensation_column is {column!r}, but visits.csv has no such column."
        )
    values = visits.get_column(column)
    if not values.dtype.is_numeric() and values.is_not_null().any():
        raise InputError(f"visits.csv: {column!r} is the compensation score, but holds text. Give numbers or nothing.")
    return visits.select(*KEY[:2], compensation=values.cast(pl.Float64))


def _clinimetrics(cohort: CohortWithControls, measure: str, scales: Scales, scale_icc: float) -> Estimates:
    estimates = validity.reliability(cohort.patients, measure)
    for scale in scales:
        estimates |= validity.concurrent_validity(cohort.patients, cohort.controls, measure, scale)
        estimates |= validity.responsiveness(cohort.patients, measure, scale, scale_icc)
    return estimates


def _subgroups(cohort: CohortWithControls, scales: Scales, settings: ValidationSettings) -> Subgroups:
    patients, controls = cohort.patients, cohort.controls
    for subgroup, measure in ((None, "score"), (USE_INTENSITY, USE_INTENSITY)):
        yield subgroup, _clinimetrics(cohort, measure, scales, settings.scale_icc)
        for scale in scales:
            yield subgroup, validity.trajectory(patients, measure, scale)
        yield subgroup, validity.known_groups(patients, controls, measure)
        yield subgroup, validity.discriminant_validity(patients, measure)
    yield None, {f"slope_{s.key}": validity.calibration_slope(patients, s) for s in (scales.arat, scales.target)}
    yield CONTROLS, _only(validity.discriminant_validity(controls, "score"), "rho_age", "sex")

    for scale in scales:
        errors = validity.scale_reliability(patients, scale, settings.scale_icc)
        yield scale.key, errors | _only(validity.discriminant_validity(patients, scale.column), "sex", "dominance")
        yield f"{scale.key}_normalised", {name: validity.scaled(e, 1 / scale.span) for name, e in errors.items()}

    for subgroup, rows in ((None, patients), (CONTROLS, controls)):
        yield subgroup, {"movements_per_h": _mean(rows, "movements_per_h")}
    yield from _rivals(patients, scales, settings.scale_icc)
    if settings.compensation_column is not None:
        for subgroup, measure in ((None, "score"), (scales.target.key, scales.target.column)):
            lacking = "no patient has a compensation score"
            yield subgroup, validity.correlation("rho_compensation", patients, measure, "compensation", lacking)


def _only(estimates: Estimates, *prefixes: str) -> Estimates:
    return {name: estimate for name, estimate in estimates.items() if name.startswith(prefixes)}


def _mean(rows: pl.DataFrame, column: str) -> Estimate:
    return validity.resampled(partial(weighted.mean, numbers(rows, column)), limits.of_amount, rows, "there are none")


def _rivals(patients: pl.DataFrame, scales: Scales, scale_icc: float) -> Subgroups:
    """The biomarker against use intensity, also by severity, the use ratio, and the plain baseline."""

    def against_scales(subgroup: str, rows: pl.DataFrame, measure: str, whose: str) -> Subgroups:
        for scale in scales:
            lacking = f"no {whose} has {scale.label}"
            yield subgroup, validity.correlation(f"rho_{scale.key}", rows, measure, scale.column, lacking)

    for rival, lacking in (
        (USE_INTENSITY, "there are no patients"),
        (USE_RATIO, "no patient has a use ratio, which needs both wrists and the [arm_use] section"),
        (BASELINE, "no patient wore both watches for about as long"),
    ):
        yield None, validity.correlation(f"rho_{rival}", patients, "score", rival, lacking)
        yield rival, {f"rho_{s.key}_lead": validity.lead_over(patients, "score", rival, s) for s in scales}
        if rival != USE_INTENSITY and patients[rival].is_not_null().any():
            yield from against_scales(rival, patients, rival, "patient")
            yield from ((rival, validity.responsiveness(patients, rival, scale, scale_icc)) for scale in scales)
    yield BASELINE, validity.reliability(patients, BASELINE)
    for severity in SEVERITIES:
        rows, lacking = patients.filter(severity=severity), f"no visit's ARAT is {severity}"
        yield severity, validity.correlation("rho_use_intensity", rows, "score", USE_INTENSITY, lacking)
        for subgroup, measure in ((severity, "score"), (f"{USE_INTENSITY}_{severity}", USE_INTENSITY)):
            yield from against_scales(subgroup, rows, measure, "such visit")


def _sem_ratio(patients: pl.DataFrame, scales: Scales, scale_icc: float) -> Estimate:
    """The biomarker's SEM over that of normalised FMA-UE or, in a cohort without it, of the normalised target."""
    rows = validity.with_halves(patients, "score")
    scale = scales.fma_ue if rows["fma_ue"].is_not_null().any() else scales.target
    rows = rows.drop_nulls(scale.column)
    normalised = numbers(rows, scale.column) / scale.span

    def ratio(weights: FloatArray) -> FloatArray:
        scale_sem = weighted.sd(normalised, weights) * standard_error_of_measurement(1.0, scale_icc)
        return weighted.ratio(validity.sem_of(rows, "score", weights), scale_sem)

    estimate = validity.resampled(
        ratio, limits.of_deviation, rows, "no patient's visit has both halves and a clinical score"
    )
    return noted(estimate, f"against {scale.label}")


def _key_features(
    data: CohortData, cohort: CohortWithControls, scales: Scales, settings: ValidationSettings
) -> Subgroups:
    """The paper's Table 2 for its own four features, and for those of the final model that folds chose most often."""
    features = data.scan(BIOMARKER_FEATURES).collect()
    in_model = features.drop_nulls("coefficient").sort("chosen_share", "feature", descending=[True, False])
    signs = dict(features.select("feature", pl.when(pl.col("rho_target") < 0).then(-1).otherwise(1)).rows())
    names = [name for name in dict.fromkeys([*in_model["feature"][:KEY_FEATURES], *PAPER_FEATURES]) if name in signs]
    rows = pl.concat([cohort.patients, cohort.controls])
    values = feature_values(data.scan(SEGMENT_FEATURES), rows, names)
    values[1:, np.isnan(numbers(rows, f"{USE_INTENSITY}_odd"))] = np.nan
    for index, name in enumerate(names):
        turned = rows.with_columns(half_columns("feature", signs[name] * values[..., index]))
        own = CohortWithControls(cohort.name, turned.filter(control=False), turned.filter(control=True))
        estimates = _clinimetrics(own, "feature", scales, settings.scale_icc)
        shown = (*published.KEY_FEATURE_METRICS, *(f"rho_{scale.key}" for scale in scales))
        yield name, {metric: estimates[metric] for metric in shown}
