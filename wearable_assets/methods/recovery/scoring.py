"""The cohort stage that trains the biomarker, or takes a frozen one, and scores every wrist and day."""

from collections.abc import Iterator, Sequence

import polars as pl

from wearable_assets.errors import InputError, Skipped
from wearable_assets.methods.recovery import tables
from wearable_assets.methods.recovery.amounts import AMOUNTS, MOVEMENT_COUNT
from wearable_assets.methods.recovery.biomarker import Biomarker
from wearable_assets.methods.recovery.cohort import AFFECTED, DAY_KEY, KEY, OTHER, with_amounts, wrists_to_score
from wearable_assets.methods.recovery.course import patient_courses
from wearable_assets.methods.recovery.learning import Learning, target_of
from wearable_assets.methods.recovery.scales import Scales
from wearable_assets.methods.recovery.settings import BiomarkerSettings
from wearable_assets.methods.recovery.wrists import Wrists
from wearable_assets.methods.wear_marks import with_wear
from wearable_assets.preprocess.tables import WEAR_DAYS, WEAR_SUMMARY
from wearable_assets.samples import WRISTS
from wearable_assets.stages.inputs import CohortData
from wearable_assets.stages.stage import Note, Output
from wearable_assets.stages.training import Training

NAMED_IN_A_NOTE = 5


def score_wrists(training: Training[Biomarker], data: CohortData, settings: BiomarkerSettings) -> Iterator[Output]:
    features, day_features = data.scan(tables.SEGMENT_FEATURES), data.scan(tables.DAY_FEATURES)
    names = sorted(features.select(pl.col("feature").unique()).collect(engine="streaming")["feature"])
    if not names:
        raise Skipped(data.with_first_skip("There is no recording to score."))
    scales = Scales(training.final.target if training.final else target_of(data, settings), data.scales)
    every = wrists_to_score(data.subjects, data.visits, scales)
    rows, moved = with_amounts(every, features), pl.col(MOVEMENT_COUNT) >= settings.min_movements
    main = pl.col("arm") != OTHER

    one_sided = pl.col("affected_side").is_in(WRISTS).fill_null(False)
    sideless = data.subjects.filter(pl.col("condition") != "control", ~one_sided)["subject_id"]
    absent = rows.filter(pl.col(MOVEMENT_COUNT).is_null(), arm=AFFECTED)
    left_out = [
        *_note("not scored, as affected_side is neither left nor right", sideless.to_list()),
        *_note("not scored, as the affected wrist is missing, excluded or failed", _labels(absent)),
        *_note(f"not scored, with fewer than {settings.min_movements} movements", _labels(rows.filter(main, ~moved))),
    ]
    rows = rows.filter(moved)
    if rows.filter(main).is_empty():
        raise Skipped(" ".join(["There is no wrist to score.", *(note.message for note in left_out)]))
    yield from left_out

    learning = None
    if training.final is None:
        offered = [name for name in names if name not in AMOUNTS]
        learning = Learning(training, rows.filter(main), features, offered, scales, settings)
        yield from learning.train()
    models = [model for model in (training.final, *training.without_fold.values()) if model]
    used = sorted({name for model in models for name in model.features})
    if unknown := sorted(set(used) - set(names)):
        source = settings.model or "The frozen model"
        raise InputError(f"{source}: this version has no feature {unknown[0]}. Use the version that trained it.")

    def scored(wrists: pl.DataFrame, table: pl.LazyFrame) -> pl.DataFrame:
        found = Wrists.of(wrists, table, used, settings)
        return training.apply(found.scored, found.rows)

    dates = day_features.filter(feature=MOVEMENT_COUNT).select(DAY_KEY).collect(engine="streaming")
    days = scored(with_amounts(every.join(dates, on=KEY), day_features).filter(moved), day_features)
    days = with_wear(days.sort(DAY_KEY), data.scan(WEAR_DAYS))
    scores = with_wear(scored(rows, features).sort(KEY), data.scan(WEAR_SUMMARY))
    if scores.filter(main).is_empty():
        raise Skipped("No wrist has the features of the model.")
    if learning:
        yield learning.finish(scores, days)
        scores, days = (frame.with_columns(model_id=pl.lit(training.model_id)) for frame in (scores, days))
    assert training.final is not None
    yield tables.BIOMARKER_SCORES.rows(scores.filter(main))
    yield tables.BIOMARKER_OTHER_ARM.rows(scores.filter(~main))
    yield tables.BIOMARKER_DAYS.rows(days)
    courses = patient_courses(scores.filter(arm=AFFECTED), days.filter(arm=AFFECTED), training.final)
    yield tables.BIOMARKER_COURSE.rows(courses)

    unscored = rows.filter(main).join(scores, on=KEY, how="anti").sort(KEY)
    yield from _note("not scored, with too few clear movements for the model's features", _labels(unscored))
    for (reason,), doubted in scores.filter(main, ~pl.col("trusted")).group_by("caution", maintain_order=True):
        yield from _note(f"not trusted ({reason})", _labels(doubted), warning=True)


def _labels(wrists: pl.DataFrame) -> list[str]:
    return [f"{subject}/{visit} {wrist}" for subject, visit, wrist in wrists.select(KEY).rows()]


def _note(what: str, names: Sequence[str], warning: bool = False) -> Iterator[Note]:
    if names:
        more = f" and {len(names) - NAMED_IN_A_NOTE} more" if len(names) > NAMED_IN_A_NOTE else ""
        yield Note(f"{what[0].upper()}{what[1:]}: {', '.join(names[:NAMED_IN_A_NOTE])}{more}.", warning)
