"""The tables of the outcome models."""

import polars as pl

from wearable_assets.methods.wear_marks import WEAR_COLUMNS
from wearable_assets.stages.metrics import metrics_table
from wearable_assets.stages.model import model_table
from wearable_assets.stages.table import MODEL_ID, SUBJECT_ID, VISIT_ID, Column, Table

NAME = "outcomes"
COMBINED, ENSEMBLE = "combined", "ensemble"
GROUPS = ("sleep", "activity", "novel", COMBINED)
MODELS = (*GROUPS, ENSEMBLE)
AS_PUBLISHED, LDA, NAIVE_BAYES = "as_published", "lda", "naive_bayes"

_TARGET = Column(
    "target",
    pl.String,
    "diagnosis (stroke against TIA), disability (mRS above 0 by default), or a column that the settings name.",
)
_MODEL_GROUP = Column(
    "feature_group",
    pl.String,
    "The model: sleep, activity, novel, combined (all features), or ensemble (their weighted mean, the headline).",
)
_OBSERVED = Column("observed", pl.Boolean, "The true label: stroke, disabled, or 1. Null when it is not known.")

OUTCOME_CORRELATIONS = Table(
    "outcome_correlations",
    "The correlation over visits of one actigraphy feature with a questionnaire, or with age.",
    (
        Column("feature_group", pl.String, "sleep, activity or novel."),
        Column("feature", pl.String, "The feature, as in actigraphy_features."),
        Column("measure", pl.String, "mrs, gad7, phq2, fq_agoraphobia, fq_social, fq_specific or age."),
        Column("comparison", pl.String, "value, change_from_previous or change_from_baseline."),
        Column("rho", pl.Float64, "Spearman's ρ."),
        Column("visits", pl.Int64, "The visits that have both the feature and the measure."),
        Column("subjects", pl.Int64, "Their subjects."),
        Column("p_value", pl.Float64, "Two-sided, with degrees of freedom from subjects and not from visits."),
        Column("q_value", pl.Float64, "The false discovery rate (Benjamini and Hochberg) over all rows of the table."),
    ),
)

OUTCOME_PREDICTIONS = Table(
    "outcome_predictions",
    "One model's probability of one target for a visit with a recording, or the reason that there is none.",
    (
        SUBJECT_ID,
        VISIT_ID,
        _TARGET,
        _MODEL_GROUP,
        _OBSERVED,
        Column("probability", pl.Float64, "That the label is true, if both labels were equally common. Not a risk."),
        Column(
            "basis",
            pl.String,
            "cross_validated (by a model chosen and fitted without this subject), held_out or frozen. Null without "
            "a probability.",
        ),
        Column("outside_training_range", pl.Boolean, "Whether a feature lies far outside the model's training range."),
        Column("reason", pl.String, "Why there is no probability."),
        MODEL_ID,
        *WEAR_COLUMNS,
    ),
)

OUTCOME_FEATURES = Table(
    "outcome_features",
    "One of the features that RRCT and voting rank highest for a target, in one group.",
    (
        _TARGET,
        Column("feature_group", pl.String, "The model: sleep, activity, novel or combined."),
        Column("rank", pl.Int64, "Its place, from 1."),
        Column("feature", pl.String, "A feature of actigraphy_features, age, or female."),
        Column("stability", pl.Float64, "The share of folds, from 0 to 1, in which RRCT picked it."),
        Column("coefficient", pl.Float64, "Log odds for one SD. Null when the model stops short of this rank."),
        Column("auc", pl.Float64, "The cross-validated AUC of this many features, each fold picking its own."),
        Column("auc_as_published", pl.Float64, "The same for the voted features down to this rank. Optimistic."),
        MODEL_ID,
    ),
)

OUTCOME_COMPARISONS = Table(
    "outcome_comparisons",
    "A cross-validated probability by the paper's procedure, or by another classifier.",
    (
        SUBJECT_ID,
        VISIT_ID,
        _TARGET,
        _MODEL_GROUP,
        Column("variant", pl.String, "as_published, lda or naive_bayes."),
        _OBSERVED,
        Column("probability", pl.Float64, "That the label is true, if both labels were equally common."),
    ),
    published=False,
)

OUTCOMES_MODEL = model_table(NAME)
OUTCOMES_METRICS = metrics_table(NAME)
