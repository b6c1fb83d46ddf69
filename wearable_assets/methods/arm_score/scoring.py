"""The cohort stage that trains the model, or takes a frozen one, and scores every window and visit."""

from collections.abc import Callable, Iterator
from functools import partial

import polars as pl

from wearable_assets.errors import Skipped
from wearable_assets.methods.arm_score import tables
from wearable_assets.methods.arm_score.matching import match_scores
from wearable_assets.methods.arm_score.scorer import ESTIMATORS, Scorer, as_scores, can_train
from wearable_assets.methods.arm_score.settings import ScoringSettings
from wearable_assets.methods.arm_score.tables import CORRELATIONS, IDS
from wearable_assets.methods.arm_score.thresholds import SYMMETRIC_DEG, Thresholds, distance_from_symmetry
from wearable_assets.methods.arm_score.validation import Agreement
from wearable_assets.methods.wear_marks import with_wear
from wearable_assets.preprocess.tables import RECORDINGS, WEAR_SUMMARY
from wearable_assets.stages.inputs import CohortData
from wearable_assets.stages.stage import Note, Output
from wearable_assets.stages.training import MIN_TRAINING_SUBJECTS, Training, validate, with_basis
from wearable_assets.study.visit import VisitKey

PAPER_SCORES = 69


def score_arms(training: Training[Scorer], data: CohortData, settings: ScoringSettings) -> Iterator[Output]:
    windows = data.scan(tables.ARM_INDEX).collect().join(data.subjects, on="subject_id", how="semi")
    windows = windows.sort(*IDS, "start_time")
    undated = data.scan(RECORDINGS).filter(~pl.col("clock_known")).select(IDS).collect()
    without_clock = {VisitKey(*key) for key in undated.iter_rows()}
    matches = match_scores(data.arm_scores, windows, settings.match_within_min, data.skipped, without_clock)

    usable = matches.filter(can_train())
    no_model = None if data.frozen else _why_no_model(training.examples(usable))
    if no_model is None:
        training.train(usable, partial(Scorer.fit, settings=settings))

    def judged(apply: Callable[[Scorer | None, pl.DataFrame], pl.DataFrame], rows: pl.DataFrame) -> pl.DataFrame:
        """Without a model the published thresholds still give a score, which has no basis."""
        if training.final:
            return training.apply(apply, rows)
        return with_basis(apply(None, rows), data, settings).with_columns(basis=None, model_id=None)

    published = Thresholds(settings.t1_deg, settings.t2_deg)
    scored = judged(partial(_estimated, published, ("xy", "svm")), windows.drop_nulls("s_xy_deg"))
    matches = judged(partial(_estimated, published, ESTIMATORS), matches)
    visits = judged(partial(_visits, published), windows)
    yield tables.WINDOWS.rows(scored.with_columns(score_fitted="xy", score_svm="svm"))
    yield tables.MATCHES.rows(matches.with_columns(score_fitted="xy", score_svm="svm"))
    matches, visits = (with_wear(rows, data.scan(WEAR_SUMMARY)) for rows in (matches, visits))
    yield tables.SUMMARY.rows(visits)
    if scored.is_empty():
        raise Skipped(_why_no_index(data, windows))
    agreement = Agreement(settings, training.final, no_model, matches, visits, data.subjects)
    members = pl.concat(rows.select("subject_id", "judged_as") for rows in (visits, matches))
    yield from validate(data, members, agreement.metrics, tables.METRICS, training.model_id)
    yield from _cautions(matches, visits, training.final, no_model)


def _why_no_model(examples: pl.DataFrame) -> str | None:
    subjects = examples["subject_id"].n_unique()
    if subjects < MIN_TRAINING_SUBJECTS:
        return (
            f"training needs {MIN_TRAINING_SUBJECTS} subjects with a matched clinician's score from 1 to 3, "
            f"and the training cohorts have {subjects}"
        )
    if examples["nihss_arm"].n_unique() == 1:
        return f"every clinician's score that could train a model is {examples['nihss_arm'][0]}"
    return None


def _why_no_index(data: CohortData, windows: pl.DataFrame) -> str:
    if set(windows.select(IDS).iter_rows()) - data.skipped.keys():
        return "No window has enough movement and data for an index."
    return data.with_first_skip("No visit has a window of both wrists.")


def _estimated(
    published: Thresholds, estimators: tuple[str, ...], scorer: Scorer | None, rows: pl.DataFrame
) -> pl.DataFrame:
    """The rows with `score_published`, and a column of scores for each estimator."""
    rows = rows.with_columns(_by_thresholds(rows["s_xy_deg"], published))
    if scorer is None:
        return rows.with_columns(pl.lit(None, pl.Int32).alias(name) for name in estimators)
    return scorer.estimate(rows, estimators)


def _by_thresholds(index_deg: pl.Series, published: Thresholds) -> pl.Series:
    return as_scores("score_published", published.scores(distance_from_symmetry(index_deg.to_numpy())))


def _visits(published: Thresholds, scorer: Scorer | None, windows: pl.DataFrame) -> pl.DataFrame:
    def side(index: str) -> pl.Expr:
        mean = pl.col(f"s_{index}_deg").mean()
        return pl.when(mean > SYMMETRIC_DEG).then(pl.lit("left")).when(mean < SYMMETRIC_DEG).then(pl.lit("right"))

    visits = windows.group_by(IDS, maintain_order=True).agg(
        *(side(index).alias(f"side_{index}") for index in CORRELATIONS),
        windows=pl.col("s_xy_deg").count(),
        mean_s_xy_deg=pl.col("s_xy_deg").mean(),
    )
    outside = [scorer.is_far_from_training(own) if scorer else None for own in windows.partition_by(IDS)]
    return visits.with_columns(
        _by_thresholds(visits["mean_s_xy_deg"], published),
        estimated_side="side_xy",
        outside_training_range=pl.Series(outside, dtype=pl.Boolean),
    )


def _cautions(
    matches: pl.DataFrame, visits: pl.DataFrame, scorer: Scorer | None, no_model: str | None
) -> Iterator[Note]:
    if scorer is None:
        yield Note(f"Scores are from the published thresholds alone: {no_model}.")
    elif scorer.scores < PAPER_SCORES / 2:
        yield Note(f"The model rests on only {scorer.scores} clinicians' scores, against {PAPER_SCORES} in the paper.")
    if unmatched := matches["unmatched_reason"].count():
        yield Note(
            f"No window matches {unmatched} of the {len(matches)} clinicians' scores; "
            "see arm_score_matches.unmatched_reason."
        )
    if outside := int(visits["outside_training_range"].sum()):
        yield Note(
            f"The model is far outside its training range in {outside} of {len(visits)} visits; "
            "see arm_score_summary.outside_training_range."
        )
