"""The cohort stage that trains the biomarker, or takes a frozen one, and scores every wrist."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from wearable_assets.errors import InputError, Skipped
from wearable_assets.methods.recovery.biomarker import Biomarker
from wearable_assets.methods.recovery.cohort import KEY, feature_values, numbers, wrists_to_score
from wearable_assets.methods.recovery.features import AMOUNTS, MOVEMENT_COUNT, PAPER_FEATURES
from wearable_assets.methods.recovery.inference import slope_inference
from wearable_assets.methods.recovery.pruning import Examples, Pruning
from wearable_assets.methods.recovery.scales import TOP_SCORES
from wearable_assets.methods.recovery.settings import BiomarkerSettings
from wearable_assets.methods.recovery.tables import (
    BIOMARKER_COURSE,
    BIOMARKER_FEATURES,
    BIOMARKER_SCORES,
    SEGMENT_FEATURES,
)
from wearable_assets.methods.recovery.training import fit_biomarker
from wearable_assets.methods.recovery.validity import reliability
from wearable_assets.methods.wear_marks import with_wear
from wearable_assets.preprocess.tables import WEAR_SUMMARY
from wearable_assets.samples import WRISTS, FloatArray
from wearable_assets.stages.inputs import CohortData
from wearable_assets.stages.metrics import CROSS_VALIDATED
from wearable_assets.stages.model import rounded
from wearable_assets.stages.stage import Note, Output
from wearable_assets.stages.table import Rows
from wearable_assets.stages.training import Training
from wearable_assets.stats.estimate import MIN_SUBJECTS

CLOSEST_FEATURES = 10
NAMED_IN_A_NOTE = 5


@dataclass(frozen=True)
class _Wrists:
    """The (halves, wrists, names) features of the wrists that moved enough. A frame's `row` is a place among them."""

    names: list[str]
    values: FloatArray
    settings: BiomarkerSettings

    def examples(self, rows: pl.DataFrame) -> Examples:
        subject = rows["subject_id"].rank("dense").to_numpy().astype(np.int64)
        return Examples(
            self.values[:, rows["row"].to_numpy()],
            subject,
            2 * subject + (rows["wrist"] == "right").to_numpy(),
            rows["control"].to_numpy(),
            {scale: numbers(rows, scale) for scale in TOP_SCORES},
        )

    def fit(self, rows: pl.DataFrame) -> Biomarker:
        if biomarker := fit_biomarker(self.examples(rows), self.names, self.settings).biomarker:
            return biomarker
        raise Skipped("No feature passed the pruning.")

    def apply(self, biomarker: Biomarker, rows: pl.DataFrame) -> pl.DataFrame:
        values = self.values[:, rows["row"].to_numpy()][..., [self.names.index(name) for name in biomarker.features]]
        scores = zip(("score", "score_odd", "score_even"), biomarker.score(values), strict=True)
        return rows.with_columns(
            *(pl.Series(name, column, nan_to_null=True) for name, column in scores),
            outside_training_range=biomarker.is_far_outside(values[0], self.settings.range_margin_sd),
            missing_features=np.isnan(values[0]).sum(axis=1),
        ).drop_nulls("score")


def score_wrists(training: Training[Biomarker], data: CohortData, settings: BiomarkerSettings) -> Iterator[Output]:
    features = data.scan(SEGMENT_FEATURES)
    names = sorted(features.select(pl.col("feature").unique()).collect(engine="streaming")["feature"])
    if not names:
        raise Skipped(data.with_first_skip("There is no recording to score."))
    names = [name for name in names if name not in AMOUNTS]

    one_sided = pl.col("affected_side").is_in(WRISTS).fill_null(False)
    sideless = data.subjects.filter(pl.col("condition") != "control", ~one_sided)["subject_id"]
    frame = wrists_to_score(data.subjects, data.visits)
    movements = feature_values(features, frame, [MOVEMENT_COUNT])[..., 0]
    absent = frame.filter(np.isnan(movements[0])).filter(control=False)
    few = frame.filter(movements[0] < settings.min_movements)
    left_out = [
        *_note("not scored, as affected_side is neither left nor right", sideless.to_list()),
        *_note("not scored, as the affected wrist is missing, excluded or failed", _labels(absent)),
        *_note(f"not scored, with fewer than {settings.min_movements} movements", _labels(few)),
    ]
    enough = movements >= settings.min_movements
    if not enough.any():
        raise Skipped(" ".join(["There is no wrist to score.", *(note.message for note in left_out)]))
    yield from left_out
    frame, enough = frame.filter(enough[0]).with_row_index("row"), enough[:, enough[0]]

    if training.final:
        if unknown := sorted(set(training.final.features) - set(names)):
            source = settings.model or "The frozen model"
            raise InputError(f"{source}: this version has no feature {unknown[0]}. Use the version that trained it.")
        names = sorted(set(training.final.features))
    wrists = _Wrists(names, feature_values(features, frame, names), settings)
    wrists.values[~enough] = np.nan
    if not data.frozen:
        yield from _train(training, wrists, frame, settings)
    assert training.final is not None

    scores = training.apply(wrists.apply, frame).sort(KEY)
    if scores.is_empty():
        raise Skipped("No wrist has the features of the model.")
    yield BIOMARKER_SCORES.rows(with_wear(scores, data.scan(WEAR_SUMMARY)))
    yield BIOMARKER_COURSE.rows(patient_courses(scores.filter(control=False), training.final.mdc))
    unscored = frame.join(scores, on=KEY, how="anti").sort(KEY)
    yield from _note("not scored, for want of the model's features", _labels(unscored))
    yield from _note("far outside the model's training range", _labels(scores.filter("outside_training_range")))


def _train(
    training: Training[Biomarker], wrists: _Wrists, frame: pl.DataFrame, settings: BiomarkerSettings
) -> Iterator[Output]:
    """Trains on the wrists that have an ARAT score, and yields how every feature of note fared."""
    assessed = frame.drop_nulls("arat")
    who = f"patient with an ARAT score, an affected side and {settings.min_movements} movements"
    training.require(assessed.filter(control=False), 1, who)
    training.require(assessed, MIN_SUBJECTS, "subjects with ARAT")
    rows = training.examples(assessed)
    if rows["arat"].n_unique() == 1:
        raise Skipped("The model is not estimable: all ARAT scores in the training cohorts are equal.")
    examples = wrists.examples(rows)
    final = fit_biomarker(examples, wrists.names, settings)
    if final.pruning.left_out:
        yield Note(f"Left out of the pruning: {'; '.join(final.pruning.left_out)}.")
    if final.biomarker is None:
        closest = np.argsort(-final.pruning.margin, kind="stable")[:CLOSEST_FEATURES]
        listed = [wrists.names[column] for column in closest if np.isfinite(final.pruning.margin[column])]
        yield BIOMARKER_FEATURES.rows([_feature_record(name, wrists.names, final.pruning) for name in listed])
        nearest = f". The closest were {', '.join(listed[:3])}; see biomarker_features" if listed else ""
        raise Skipped(f"No feature passed the pruning{nearest}.")

    training.train(assessed, wrists.fit)
    folds = training.without_fold.values()
    if len(folds) < rows["subject_id"].n_unique():
        yield Note(f"Cross-validated in {len(folds)} folds of subjects.")
    if 0 < final.biomarker.variance_ratio == settings.max_variance_ratio:
        yield Note("The random intercept's variance reached max_variance_ratio: ARAT varies little within subjects.")

    patients = training.apply(wrists.apply, frame.filter(control=False)).filter(basis=CROSS_VALIDATED)
    mdc = reliability(patients, "score")["mdc"].value
    training.final = final.biomarker.model_copy(update={"mdc": None if mdc is None else rounded(mdc)})
    chosen = Counter(name for biomarker in folds if biomarker for name in biomarker.features)
    shares = {name: count / len(folds) for name, count in chosen.items()}
    yield _feature_rows(final.biomarker, training.model_id, shares, examples, wrists.names, final.pruning)


def _feature_record(name: str, names: list[str], pruning: Pruning) -> dict[str, object]:
    column = names.index(name)
    margin = pruning.margin[column]
    return {
        **dict.fromkeys(BIOMARKER_FEATURES.schema.names()),
        **{criterion: float(values[column]) for criterion, values in pruning.criteria.items()},
        "feature": name,
        "margin": float(margin) if np.isfinite(margin) else None,
    }


def _feature_rows(
    biomarker: Biomarker,
    model_id: str | None,
    shares: dict[str, float],
    examples: Examples,
    names: list[str],
    pruning: Pruning,
) -> Rows:
    listed = {*biomarker.features, *shares, *(name for name in PAPER_FEATURES if name in names)}
    records = {
        name: _feature_record(name, names, pruning) | {"model_id": model_id, "chosen_share": shares.get(name, 0.0)}
        for name in sorted(listed, key=lambda name: (name not in biomarker.features, -shares.get(name, 0), name))
    }
    target = examples.scales["arat"] / TOP_SCORES["arat"]
    x = examples.values[0][:, pruning.kept]
    inference = slope_inference(x, target, examples.subject, mixed=biomarker.variance_ratio > 0)
    for index, term in enumerate(biomarker.terms):
        records[term.feature]["coefficient"] = term.slope
        if inference is not None:
            columns = ("unpenalised", "ci_low", "ci_high", "p_value")
            records[term.feature].update(zip(columns, inference[index].tolist(), strict=True))
    return BIOMARKER_FEATURES.rows(list(records.values()))


def patient_courses(scores: pl.DataFrame, mdc: float | None) -> pl.DataFrame:
    """Each visit's change from the patient's first, and whether it exceeds the MDC."""
    return (
        scores.sort("subject_id", "visit_number")
        .with_columns(visit_number=pl.int_range(1, pl.len() + 1).over("subject_id"), mdc=pl.lit(mdc, pl.Float64))
        .with_columns(
            change=pl.when(pl.col("visit_number") > 1).then(
                pl.col("score") - pl.col("score").first().over("subject_id")
            )
        )
        .with_columns(exceeds_mdc=pl.col("change").abs() > pl.col("mdc"))
    )


def _labels(wrists: pl.DataFrame) -> list[str]:
    return [f"{subject}/{visit} {wrist}" for subject, visit, wrist in wrists.select(KEY).rows()]


def _note(what: str, names: Sequence[str]) -> Iterator[Note]:
    if names:
        more = f" and {len(names) - NAMED_IN_A_NOTE} more" if len(names) > NAMED_IN_A_NOTE else ""
        yield Note(f"{what[0].upper()}{what[1:]}: {', '.join(names[:NAMED_IN_A_NOTE])}{more}.")
