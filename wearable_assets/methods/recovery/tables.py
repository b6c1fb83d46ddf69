"""The tables of the recovery biomarker."""

import polars as pl

from wearable_assets.methods.wear_marks import WEAR_COLUMNS
from wearable_assets.stages.metrics import metrics_table
from wearable_assets.stages.model import model_table
from wearable_assets.stages.table import INSTANT, MODEL_ID, SUBJECT_ID, VISIT_ID, WRIST, Column, Table

NAME = "recovery"

MOVEMENTS = Table(
    "movements",
    "A linear movement: one to five seconds in which the wrist accelerates along one line.",
    (
        WRIST,
        Column("start_time", INSTANT, "When the movement begins."),
        Column("duration_s", pl.Float64, "How long it lasts."),
    ),
    large=True,
)

SEGMENTS = Table(
    "segments",
    "A movement segment: a piece of a linear movement between two zero crossings of its velocity.",
    (
        WRIST,
        Column("start_time", INSTANT, "When the segment begins."),
        Column("direction", pl.String, "primary or secondary: the movement's first or second principal component."),
        Column("segment_set", pl.String, "homogeneous, in the dense core of bell-shaped profiles, or outlier."),
        Column("duration_s", pl.Float64, "How long it lasts."),
        Column("distance_m", pl.Float32, "The distance covered along the direction, from band-passed acceleration."),
        Column("peak_velocity_m_s", pl.Float32, "The highest velocity along the direction."),
    ),
    large=True,
)

SEGMENT_FEATURES = Table(
    "segment_features",
    "A feature of a wrist's segments, from the whole recording or from one half of it.",
    (
        WRIST,
        Column("half", pl.String, "all, or odd or even for every other 30-minute window alone."),
        Column("feature", pl.String, "Source, direction, set and statistics, as in velocity_primary_entire_sd_p10."),
        Column("value", pl.Float64, "In metres and seconds; use_intensity in g·s an hour. Null with too few segments."),
    ),
    large=True,
)

_LOCAL_DATE = Column("local_date", pl.Date, "The day, from midnight to midnight in the visit's zone.")

DAY_FEATURES = Table(
    "day_features",
    "A feature of a wrist's segments on one day. A recording with no clock has none.",
    (WRIST, _LOCAL_DATE, *SEGMENT_FEATURES.columns[2:]),
    large=True,
    published=False,
)

_SCORE = (
    Column("score", pl.Float64, "The biomarker: 0 and 1 are the target scale's worst and best. It is not bounded."),
    Column("basis", pl.String, "cross_validated (by a model that never saw this subject), held_out or frozen."),
    MODEL_ID,
)
_TRUST = (
    Column("trusted", pl.Boolean, "Whether wear time, noise and features are within what the model holds for."),
    Column("caution", pl.String, "Why the score is not trusted. Null when it is."),
)
_BESIDE_A_SCORE = (
    *WEAR_COLUMNS,
    *_TRUST,
    Column(
        "acceleration_ratio",
        pl.Float64,
        "The plain baseline: this wrist's mean acceleration over the other's. Null unless both were worn alike.",
    ),
    Column("active_h", pl.Float64, "The wear in windows with 20 movements an hour or more: about the time awake."),
)

BIOMARKER_SCORES = Table(
    "biomarker_scores",
    "The recovery biomarker of a patient's affected wrist, or of either wrist of a control.",
    (
        SUBJECT_ID,
        VISIT_ID,
        WRIST,
        *_SCORE,
        Column("score_odd", pl.Float64, "The score from the odd 30-minute windows alone."),
        Column("score_even", pl.Float64, "The score from the even 30-minute windows alone."),
        Column("outside_training_range", pl.Boolean, "Whether a feature lies far outside the model's training data."),
        Column("missing_features", pl.Int64, "How many of the model's features were null, and filled from the others."),
        *_BESIDE_A_SCORE,
        Column("target_scale", pl.String, "The clinical scale that the model was trained on, as a column of visits."),
    ),
)

BIOMARKER_OTHER_ARM = Table(
    "biomarker_other_arm",
    "The recovery biomarker of a patient's other, less affected wrist. It enters no training and no metric.",
    BIOMARKER_SCORES.columns,
)

BIOMARKER_DAYS = Table(
    "biomarker_days",
    "The recovery biomarker of a wrist on one day, if it moved enough. A recording with no clock has none.",
    (
        SUBJECT_ID,
        VISIT_ID,
        WRIST,
        _LOCAL_DATE,
        Column("arm", pl.String, "affected or other in a patient, and control for either wrist of a control."),
        *_SCORE,
        *_BESIDE_A_SCORE,
    ),
)

BIOMARKER_FEATURES = Table(
    "biomarker_features",
    "A feature that a fold chose, that the paper names, or that came closest. Its figures are from all training data.",
    (
        Column("feature", pl.String, "The feature, as in segment_features."),
        MODEL_ID,
        Column("chosen_share", pl.Float64, "The share of the cross-validation's folds whose model has it."),
        Column("icc", pl.Float64, "ICC(3,1) between the halves."),
        Column("rho_arat", pl.Float64, "Spearman's ρ with ARAT, controls included."),
        Column("rho_fma_ue", pl.Float64, "Spearman's ρ with FMA-UE, controls included."),
        Column("rho_change_arat", pl.Float64, "ρ of its first-to-last change with ARAT's, in its own direction."),
        Column("rho_change_fma_ue", pl.Float64, "The same for FMA-UE."),
        Column("auc_responder_arat", pl.Float64, "The AUC of that change for those whose ARAT rose by over its MDC."),
        Column("auc_responder_fma_ue", pl.Float64, "The same for FMA-UE."),
        Column("rho_target", pl.Float64, "ρ with the scale that the model was trained on, whichever that is."),
        Column("rho_change_target", pl.Float64, "ρ of its change with that scale's."),
        Column("auc_responder_target", pl.Float64, "The AUC of its change for that scale's responders."),
        Column("margin", pl.Float64, "Its least lead over one of the paper's thresholds. Negative when it fails one."),
        Column(
            "coefficient", pl.Float64, "The final model's slope for one SD of it. Null when it is not in the model."
        ),
        Column("unpenalised", pl.Float64, "That slope without the penalty, from statsmodels."),
        Column("ci_low", pl.Float64, "The lower end of the unpenalised slope's 95% interval, blind to the selection."),
        Column("ci_high", pl.Float64, "The upper end of that interval."),
        Column(
            "p_value", pl.Float64, "The unpenalised slope's p-value. Too small, as the same data chose the feature."
        ),
    ),
)

BIOMARKER_COURSE = Table(
    "biomarker_course",
    "A patient's scored visit, against their first.",
    (
        SUBJECT_ID,
        VISIT_ID,
        Column("visit_number", pl.Int64, "Its place in time among the patient's scored visits, from 1."),
        Column("week", pl.Float64, "The visit's week, as in visits."),
        Column("score", pl.Float64, "The biomarker."),
        Column("change", pl.Float64, "The score less that of the first scored visit. Null at that visit."),
        Column("mdc", pl.Float64, "The minimum detectable change. It is wider where a visit was worn briefly."),
        Column("exceeds_mdc", pl.Boolean, "Whether the change, up or down, exceeds that measurement error."),
        MODEL_ID,
        Column(
            "mdc_kind", pl.String, "between_days where that is known; else within_day, which understates the error."
        ),
        Column("trusted", pl.Boolean, "Whether this score and the first are both trusted, as in biomarker_scores."),
        Column("caution", pl.String, "Why one of them is not. Null when both are."),
    ),
)

RECOVERY_OBSERVATIONS = Table(
    "recovery_observations",
    "A scored wrist with all that the validation compares it with, in time order within its subject.",
    (
        SUBJECT_ID,
        VISIT_ID,
        WRIST,
        Column("cohort", pl.String, "The cohort as validation_metrics names it."),
        Column("control", pl.Boolean, "Whether the subject is a control."),
        Column("baseline", pl.Boolean, "Whether it is the subject's first scored visit and, of a control, one wrist."),
        Column("visit_number", pl.Int64, "The visit's place in time among the subject's visits, from 1."),
        Column("week", pl.Float64, "The visit's week."),
        Column("age", pl.Float64, "The subject's age."),
        Column("sex", pl.String, "The subject's sex."),
        Column("dominant", pl.Boolean, "Whether this wrist is on the dominant side."),
        Column("arat", pl.Float64, "ARAT; the top score for a control."),
        Column("fma_ue", pl.Float64, "FMA-UE; the top score for a control."),
        Column("target", pl.Float64, "The target scale if it is neither of those, in points from its worst score."),
        Column("severity", pl.String, "severe, moderate or mild, by ARAT."),
        Column("compensation", pl.Float64, "The column that compensation_column names."),
        Column("use_ratio", pl.Float64, "The visit's use ratio, from arm_use_summary."),
        Column("movements_per_h", pl.Float64, "Linear movements an hour."),
        *(
            Column(f"{measure}{suffix}", pl.Float64, f"{description}, from {windows} windows.")
            for measure, description in (
                ("score", "The biomarker"),
                ("use_intensity", "Use intensity"),
                ("acceleration_ratio", "The ratio of the wrists' mean acceleration"),
                ("active_h", "The active hours"),
            )
            for suffix, windows in (("", "all"), ("_odd", "the odd"), ("_even", "the even"))
        ),
    ),
    published=False,
)

BIOMARKER_RELIABILITY = Table(
    "biomarker_reliability",
    "How reliable a patient's score would be with so much wear, projected from the cohort's halves and days.",
    (
        Column("cohort", pl.String, "The cohort as validation_metrics names it."),
        Column("days", pl.Int64, "The days of wear. Only 1 where the variation from day to day is not known."),
        Column("hours_per_day", pl.Float64, "The hours of wear on each, while awake."),
        Column("icc", pl.Float64, "The ICC between two such scores, among patients as varied as these."),
        Column("mdc", pl.Float64, "The minimum detectable change between two such scores."),
        Column("mdc_kind", pl.String, "between_days, or within_day if no day was repeated. That is too hopeful."),
        MODEL_ID,
    ),
)

TRIAL_POWER = Table(
    "trial_power",
    "The power of the simulated trial at one size.",
    (
        Column("cohort", pl.String, "The cohort whose measurement errors it assumes."),
        Column("endpoint", pl.String, "clinical_scale, biomarker or sober."),
        Column("n_per_arm", pl.Int64, "The subjects in each arm."),
        Column("power", pl.Float64, "The share of the simulated trials that were significant."),
    ),
    published=False,
)

RECOVERY_MODEL = model_table(NAME)
RECOVERY_METRICS = metrics_table(NAME)
