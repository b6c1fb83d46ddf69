"""From `analysis_visits` to each endpoint's effects, and to the flow of participants."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from wearable_assets.samples import FloatArray
from wearable_assets.stages.table import Rows
from wearable_assets.study.load import Study
from wearable_assets.study.order import natural_key
from wearable_assets.study.spelling import squeezed
from wearable_assets.trial.comparison import compare_arms
from wearable_assets.trial.design import enrolled, reference_among, trial_of
from wearable_assets.trial.endpoints import WEARABLE_ENDPOINTS
from wearable_assets.trial.schedule import Read, withdrawals
from wearable_assets.trial.settings import TrialSettings
from wearable_assets.trial.tables import PARTICIPANT_FLOW, TREATMENT_EFFECTS

READS = ("analysis_visits",)
VALIDITY_WORDS = {
    "short_wear": "too little wear",
    "not_read": "the recording could not be read",
    "not_recorded": "no recording",
    "expected": "not due yet",
    "held_back": "held back by a problem in the study's tables",
}


@dataclass(frozen=True)
class _Endpoint:
    """One endpoint of the participants, in the order of `people`.

    people: `subject_id`, `treatment_arm`, and `lacks`: why they are not analysed, or null.
    outcomes: (people, visits), NaN where missing.
    """

    people: pl.DataFrame
    visits: list[str]
    baseline: FloatArray
    outcomes: FloatArray
    covariates: list[pl.Series]


def later_visits(rows: pl.DataFrame, trial: TrialSettings) -> list[str]:
    """Those of the schedule after the baseline or, without a schedule, all others that the participants have."""
    if weeks := trial.schedule_weeks:
        return [visit for visit, week in weeks.items() if week > weeks[str(trial.baseline)]]
    return sorted(set(rows["visit_id"]) - {trial.baseline}, key=natural_key)


def _endpoint(study: Study, rows: pl.DataFrame, trial: TrialSettings, name: str) -> _Endpoint:
    """A recording counts if its visit is valid, and a clinical score whatever became of the recording."""
    people = enrolled(study.subjects, trial).filter("randomised").sort("subject_id")
    spelled = {squeezed(column): column for column in reversed(rows.columns)}

    def at(visit: str | None, wanted: str) -> pl.Series:
        column = wanted if wanted in rows.columns else spelled.get(squeezed(wanted))
        value = pl.when(pl.col("valid") | (wanted not in WEARABLE_ENDPOINTS)).then(pl.col(column) if column else None)
        own = rows.filter(visit_id=visit).select("subject_id", value=value)
        return people.join(own, on="subject_id", how="left", maintain_order="left")["value"]

    def numbers(visit: str | None) -> FloatArray:
        return at(visit, name).cast(pl.Float64, strict=False).to_numpy()

    visits, baseline = later_visits(rows, trial), numbers(trial.baseline)
    outcomes = np.array([numbers(visit) for visit in visits]).reshape(len(visits), len(people)).T
    covariates = [at(trial.baseline, column).alias(column) for column in trial.covariates if column != name]
    lacks = {
        "no value at the baseline": np.isnan(baseline),
        "no value after the baseline": np.isnan(outcomes).all(axis=1),
        **{f"no {covariate.name}": covariate.is_null().to_numpy() for covariate in covariates},
    }
    why = pl.coalesce(pl.when(pl.Series(holds)).then(pl.lit(reason)) for reason, holds in lacks.items())
    return _Endpoint(people.with_columns(lacks=why), visits, baseline, outcomes, covariates)


def treatment_effects(study: Study, read: Read) -> Rows:
    trial, records = trial_of(study.settings), []
    if trial and not trial.blinded:
        rows = read("analysis_visits").filter("in_trial")
        for name in trial.endpoints:
            cautions = list(_cautions(rows, name))
            for record in _effects(_endpoint(study, rows, trial, name), trial):
                note = "; ".join(filter(None, [record.get("note"), *cautions])) or None
                records.append(dict.fromkeys(TREATMENT_EFFECTS.schema) | record | {"endpoint": name, "note": note})
    return TREATMENT_EFFECTS.rows(records)


def _effects(endpoint: _Endpoint, trial: TrialSettings) -> Iterator[dict[str, Any]]:
    if (reference := reference_among(endpoint.people["treatment_arm"], trial)) is None:
        return  # the study's problems say so
    arms = [reference, *sorted(set(endpoint.people["treatment_arm"]) - {reference})]
    analysed = endpoint.people["lacks"].is_null().to_numpy()
    arm = np.array([arms.index(name) for name in endpoint.people["treatment_arm"].filter(analysed)], np.int64)
    covariates = [column for covariate in endpoint.covariates for column in _columns(covariate.filter(analysed))]
    found = compare_arms(endpoint.outcomes[analysed], endpoint.baseline[analysed], arm, len(arms), covariates)
    for (visit, other), difference in found.differences.items():
        yield {
            "visit_id": endpoint.visits[visit],
            "treatment_arm": arms[other],
            "reference_arm": reference,
            "n": int(found.used.any(axis=1).sum()),
            "n_arm": int(found.used[arm == other, visit].sum()),
            "n_reference": int(found.used[arm == 0, visit].sum()),
            **({"note": f"not estimable: {difference}"} if isinstance(difference, str) else vars(difference)),
        }


def _columns(covariate: pl.Series) -> list[FloatArray]:
    """A number as it is, and anything else as an indicator of each category but the first."""
    if covariate.dtype.is_numeric():
        return [covariate.cast(pl.Float64).to_numpy()]
    return [(covariate == level).cast(pl.Float64).to_numpy() for level in covariate.unique().sort()[1:]]


def _cautions(rows: pl.DataFrame, name: str) -> Iterator[str]:
    rows = rows.drop_nulls(name) if name in WEARABLE_ENDPOINTS else rows.clear()
    if short := len(rows.filter(validity="short_wear")):
        yield f"{short} of {len(rows)} visits are left out for too little wear by [wear]"
    if name == "biomarker":
        if doubted := rows.filter("valid")["biomarker_caution"].count():
            yield f"scores that are not trusted: {doubted}"
        if "cross_validated" in rows["biomarker_basis"]:
            yield "the biomarker was trained on this trial's own scores: freeze a model before unblinding"


def participant_flow(study: Study, read: Read) -> Rows:
    if (trial := trial_of(study.settings)) is None:
        return PARTICIPANT_FLOW.rows([])
    records = []
    for position, (step, people) in enumerate(_steps(study, read("analysis_visits").filter("in_trial"), trial), 1):
        arms = [] if trial.blinded else sorted(people["treatment_arm"].drop_nulls().unique())
        for arm in (None, *arms):
            own = people.filter(treatment_arm=arm) if arm else people
            counts = {None: 0} | dict(own["lacks"].value_counts().sort("lacks").iter_rows())
            if step["step"] == "withdrawn":  # here a reason is why they did
                counts[None] = own["lacks"].count()
            place = {"position": position, "visit_id": None, "endpoint": None, "treatment_arm": arm} | step
            records += [place | {"reason": reason, "participants": count} for reason, count in counts.items()]
    return PARTICIPANT_FLOW.rows(records)


def _steps(study: Study, rows: pl.DataFrame, trial: TrialSettings) -> Iterator[tuple[dict[str, str], pl.DataFrame]]:
    """Each step with its people, and what each of them `lacks` to reach it."""
    people = enrolled(study.subjects, trial)
    yield {"step": "enrolled"}, people.with_columns(lacks=None, treatment_arm=None)
    yield {"step": "randomised"}, people.with_columns(lacks=pl.when(~pl.col("randomised")).then(pl.lit("no arm yet")))
    people = people.filter("randomised")
    why = {subject: reason for subject, (_, reason) in withdrawals(study).items()}
    yield (
        {"step": "withdrawn"},
        people.with_columns(lacks=pl.Series(map(why.get, people["subject_id"]), dtype=pl.String)),
    )
    lacks = pl.col("validity").fill_null("not_recorded").replace(VALIDITY_WORDS | {"valid": None})
    for visit in filter(None, [trial.baseline, *later_visits(rows, trial)]):
        own = people.join(rows.filter(visit_id=visit).select("subject_id", "validity"), on="subject_id", how="left")
        yield {"step": "visit", "visit_id": visit}, own.with_columns(lacks=lacks)
    for name in trial.endpoints:
        yield {"step": "analysed", "endpoint": name}, _endpoint(study, rows, trial, name).people
