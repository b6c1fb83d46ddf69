"""The cohort stage that validates the biomarker, in the training cohorts together and in each other cohort."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from wearable_assets.errors import InputError
from wearable_assets.methods.arm_use.tables import ARM_USE_SUMMARY
from wearable_assets.methods.recovery import published, validity
from wearable_assets.methods.recovery.cohort import KEY, feature_values, numbers, wrists_to_score
from wearable_assets.methods.recovery.features import AMOUNTS, PAPER_FEATURES, USE_INTENSITY
from wearable_assets.methods.recovery.planner import BIOMARKER, plan_trial
from wearable_assets.methods.recovery.scales import SCALE_NAMES, TOP_SCORES
from wearable_assets.methods.recovery.settings import ValidationSettings
from wearable_assets.methods.recovery.tables import (
    BIOMARKER_FEATURES,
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
    observations = RECOVERY_OBSERVATIONS.rows(_observations(data, scores, settings))
    yield observations
    members = pl.concat(
        pl.concat([cohort.patients, cohort.controls]).with_columns(judged_as=pl.lit(cohort.name))
        for cohort in cohorts_of(observations.frame)
    )
    yield from validate(data, members, partial(_metrics, data, settings), RECOVERY_METRICS, scores["model_id"][0])


def _metrics(data: CohortData, settings: ValidationSettings, name: str, rows: pl.DataFrame) -> Iterator[Metric | Rows]:
    cohort = CohortWithControls(name, rows.filter(control=False), rows.filter(control=True))
    plan = plan_trial(sem_ratio := _sem_ratio(cohort.patients, settings.scale_icc), settings)
    yield TRIAL_POWER.rows(plan.curves.with_columns(cohort=pl.lit(name)))
    subgroups = [*_subgroups(cohort, settings), (None, {"sem_ratio": sem_ratio})]
    subgroups += [(None if end == BIOMARKER else end, {"trial_n_per_arm": n}) for end, n in plan.sizes.items()]
    paper = published.CHRONIC
    if name == CROSS_VALIDATED:
        subgroups += _key_features(data, cohort, settings)
        paper = published.SUBACUTE | {
            (metric, feature): value
            for feature, values in zip(PAPER_FEATURES, published.KEY_FEATURE_VALUES, strict=True)
            for metric, value in zip(published.KEY_FEATURE_METRICS, values, strict=True)
        }
    for subgroup, estimates in subgroups:
        for metric, estimate in estimates.items():
            yield Metric(name, metric, estimate, paper.get((metric.removesuffix("_fisher"), subgroup)), subgroup)


def _observations(data: CohortData, scores: pl.DataFrame, settings: ValidationSettings) -> pl.DataFrame:
    rows = (
        wrists_to_score(data.subjects, data.visits)
        .join(scores, on=KEY)
        .join(_compensation(data.visits, settings.compensation_column), on=KEY[:2], how="left")
        .join(data.scan(ARM_USE_SUMMARY).select(*KEY[:2], USE_RATIO).collect(), on=KEY[:2], how="left")
        .sort("subject_id", "visit_number", ~pl.col("dominant").fill_null(False), pl.col("wrist") == "left")
    )
    intensity, movements, hours = feature_values(data.scan(SEGMENT_FEATURES), rows, AMOUNTS).transpose(2, 0, 1)
    # Use intensity is compared on the halves that the biomarker has, not on a last window of a few seconds.
    intensity[1:, np.isnan(numbers(rows, "score_odd") + numbers(rows, "score_even"))] = np.nan
    severe, moderate = (pl.col("arat") <= limit for limit in settings.severity_arat)
    return rows.with_columns(
        *_with_halves(USE_INTENSITY, intensity),
        movements_per_h=movements[0] / hours[0],
        baseline=pl.col("subject_id").is_first_distinct(),
        cohort=pl.when(basis=CROSS_VALIDATED).then("basis").otherwise("cohort"),
        severity=pl.coalesce(
            pl.when(holds).then(pl.lit(name))
            for name, holds in zip(SEVERITIES, (severe, moderate, ~moderate), strict=True)
        ),
    )


def _with_halves(name: str, values: FloatArray) -> list[pl.Series]:
    return [pl.Series(name + half, v, nan_to_null=True) for half, v in zip(("", "_odd", "_even"), values, strict=True)]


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


def _clinimetrics(cohort: CohortWithControls, measure: str, scale_icc: float) -> Estimates:
    estimates = validity.reliability(cohort.patients, measure)
    for scale in TOP_SCORES:
        estimates |= validity.concurrent_validity(cohort.patients, cohort.controls, measure, scale)
        estimates |= validity.responsiveness(cohort.patients, measure, scale, scale_icc)
    return estimates


def _subgroups(cohort: CohortWithControls, settings: ValidationSettings) -> Subgroups:
    patients, controls = cohort.patients, cohort.controls
    for subgroup, measure in ((None, "score"), (USE_INTENSITY, USE_INTENSITY)):
        yield subgroup, _clinimetrics(cohort, measure, settings.scale_icc)
        for scale in TOP_SCORES:
            yield subgroup, validity.trajectory(patients, measure, scale)
        yield subgroup, validity.known_groups(patients, controls, measure)
        yield subgroup, validity.discriminant_validity(patients, measure)
    yield None, {"slope_arat": validity.calibration_slope(patients)}
    yield CONTROLS, _only(validity.discriminant_validity(controls, "score"), "rho_age", "sex")

    for scale, top in TOP_SCORES.items():
        errors = validity.scale_reliability(patients, scale, settings.scale_icc)
        yield scale, errors | _only(validity.discriminant_validity(patients, scale), "sex", "dominance")
        yield f"{scale}_normalised", {name: validity.scaled(error, 1 / top) for name, error in errors.items()}

    for subgroup, rows in ((None, patients), (CONTROLS, controls)):
        yield subgroup, {"movements_per_h": _mean(rows, "movements_per_h")}
    yield from _rivals(patients, settings.scale_icc)
    if settings.compensation_column is not None:
        for subgroup, measure in ((None, "score"), ("arat", "arat")):
            lacking = "no patient has a compensation score"
            yield subgroup, validity.correlation("rho_compensation", patients, measure, "compensation", lacking)


def _only(estimates: Estimates, *prefixes: str) -> Estimates:
    return {name: estimate for name, estimate in estimates.items() if name.startswith(prefixes)}


def _mean(rows: pl.DataFrame, column: str) -> Estimate:
    return validity.resampled(partial(weighted.mean, numbers(rows, column)), limits.of_amount, rows, "there are none")


def _rivals(patients: pl.DataFrame, scale_icc: float) -> Subgroups:
    """The biomarker against use intensity, also by severity, and against the use ratio."""
    no_ratio = "no patient has a use ratio, which needs both wrists and the [arm_use] section"
    for rival, lacking in ((USE_INTENSITY, "there are no patients"), (USE_RATIO, no_ratio)):
        yield None, validity.correlation(f"rho_{rival}", patients, "score", rival, lacking)
        yield rival, {f"rho_{scale}_lead": validity.lead_over(patients, "score", rival, scale) for scale in TOP_SCORES}
    if patients[USE_RATIO].is_not_null().any():
        for scale, label in SCALE_NAMES.items():
            yield USE_RATIO, validity.correlation(f"rho_{scale}", patients, USE_RATIO, scale, f"no patient has {label}")
            yield USE_RATIO, validity.responsiveness(patients, USE_RATIO, scale, scale_icc)
    for severity in SEVERITIES:
        rows, lacking = patients.filter(severity=severity), f"no visit's ARAT is {severity}"
        yield severity, validity.correlation("rho_use_intensity", rows, "score", USE_INTENSITY, lacking)
        for subgroup, measure in ((severity, "score"), (f"{USE_INTENSITY}_{severity}", USE_INTENSITY)):
            for scale, label in SCALE_NAMES.items():
                yield subgroup, validity.correlation(f"rho_{scale}", rows, measure, scale, f"no such visit has {label}")


def _sem_ratio(patients: pl.DataFrame, scale_icc: float) -> Estimate:
    """The biomarker's SEM over that of normalised FMA-UE or, in a cohort without it, of normalised ARAT."""
    rows = validity.with_halves(patients, "score")
    scale = "fma_ue" if rows["fma_ue"].is_not_null().any() else "arat"
    rows = rows.drop_nulls(scale)
    normalised = numbers(rows, scale) / TOP_SCORES[scale]

    def ratio(weights: FloatArray) -> FloatArray:
        scale_sem = weighted.sd(normalised, weights) * standard_error_of_measurement(1.0, scale_icc)
        return weighted.ratio(validity.sem_of(rows, "score", weights), scale_sem)

    estimate = validity.resampled(
        ratio, limits.of_deviation, rows, "no patient's visit has both halves and a clinical score"
    )
    return noted(estimate, f"against {SCALE_NAMES[scale]}")


def _key_features(data: CohortData, cohort: CohortWithControls, settings: ValidationSettings) -> Subgroups:
    """The paper's Table 2 for its own four features, and for those of the final model that folds chose most often."""
    features = data.scan(BIOMARKER_FEATURES).collect()
    in_model = features.drop_nulls("coefficient").sort("chosen_share", "feature", descending=[True, False])
    signs = dict(features.select("feature", pl.when(pl.col("rho_arat") < 0).then(-1).otherwise(1)).rows())
    names = [name for name in dict.fromkeys([*in_model["feature"][:KEY_FEATURES], *PAPER_FEATURES]) if name in signs]
    rows = pl.concat([cohort.patients, cohort.controls])
    values = feature_values(data.scan(SEGMENT_FEATURES), rows, names)
    values[1:, np.isnan(numbers(rows, f"{USE_INTENSITY}_odd"))] = np.nan
    for index, name in enumerate(names):
        turned = rows.with_columns(_with_halves("feature", signs[name] * values[..., index]))
        own = CohortWithControls(cohort.name, turned.filter(control=False), turned.filter(control=True))
        estimates = _clinimetrics(own, "feature", settings.scale_icc)
        shown = (*published.KEY_FEATURE_METRICS, *(f"rho_{scale}" for scale in TOP_SCORES))
        yield name, {metric: estimates[metric] for metric in shown}
