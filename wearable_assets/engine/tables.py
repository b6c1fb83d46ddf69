"""The tables that belong to no method, and the methods' tables as they are stored."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from wearable_assets import catalog
from wearable_assets.stages.metrics import METRIC_COLUMNS
from wearable_assets.stages.stage import VisitStage
from wearable_assets.stages.table import INSTANT, SUBJECT_ID, VISIT_ID, Column, Rows, Table
from wearable_assets.store.audit import AUDIT_TRAIL
from wearable_assets.study.columns import ARM_SCORE_COLUMNS, SCORES, SUBJECT_COLUMNS, VISIT_COLUMNS, Scale
from wearable_assets.study.frames import arm_scores_frame, subjects_frame, visits_frame

_METHOD = Column("method", pl.String, "The method, named like its section of study.toml.")


def with_ids(table: Table) -> Table:
    return replace(table, columns=(SUBJECT_ID, VISIT_ID, *table.columns))


def declared_tables() -> dict[str, Table]:
    """Every stage's tables as they are stored, whether its method is on or not."""
    return {
        table.name: with_ids(table) if isinstance(stage, VisitStage) else table
        for method in catalog.with_signal()
        for stage in method.stages
        for table in stage.tables
    }


def _clinical(name: str, description: str, frame: pl.DataFrame, meanings: Mapping[str, str]) -> Table:
    kept = "A column of the study's own, which its settings name."
    return Table(name, description, tuple(Column(c.name, c.dtype, meanings.get(c.name, kept)) for c in frame))


def subject_rows(frame: pl.DataFrame) -> Rows:
    description = "One row a subject, as in the study's subjects table."
    return Rows(_clinical("subjects", description, frame, SUBJECT_COLUMNS), frame)


def visit_rows(frame: pl.DataFrame, scales: Mapping[str, Scale] = SCORES) -> Rows:
    description = "One row a visit that has a recording or a row in the study's visits table, excluded or not."
    meanings = {**VISIT_COLUMNS, **{column: scale.description for column, scale in scales.items()}}
    return Rows(_clinical("visits", description, frame, meanings), frame)


SUBJECTS = subject_rows(subjects_frame([])).table
VISITS = visit_rows(visits_frame([])).table
ARM_SCORES = _clinical(
    "arm_scores", "One row a clinician's NIHSS arm score, as in the study.", arm_scores_frame([]), ARM_SCORE_COLUMNS
)

_ENTRY = (
    Column("reason", pl.String, "Why, in the words of whoever entered it."),
    Column("entered_by", pl.String, "Who entered it, as the row says."),
    Column("entered_on", pl.Date, "When it was entered, as the row says."),
)
_WRIST_OR_BOTH = Column("wrist", pl.String, "left or right, after any swap. Null for both.")

EXCLUSIONS_IN_FORCE = Table(
    "exclusions_in_force",
    "One row a row of the study's exclusions table and a subject that it applies to.",
    (
        SUBJECT_ID,
        Column("visit_id", pl.String, "The visit. Null for all of the subject's."),
        _WRIST_OR_BOTH,
        Column("kind", pl.String, "recording (all of it), stretch, or withdrawal (everything from start_time on)."),
        Column("start_time", INSTANT, "The first instant that is kept out. Null for all before end_time."),
        Column("end_time", INSTANT, "The first instant that counts again. Null if none does."),
        *_ENTRY,
    ),
)

CORRECTIONS_IN_FORCE = Table(
    "corrections_in_force",
    "One row a row of the study's corrections table and a recorded visit that it is applied to.",
    (
        SUBJECT_ID,
        VISIT_ID,
        _WRIST_OR_BOTH,
        Column("correction", pl.String, "swap_wrists or shift_clock."),
        Column("seconds", pl.Float64, "What shift_clock adds to the device's times."),
        *_ENTRY,
    ),
)

WITHDRAWN_VISITS = Table(
    "withdrawn_visits",
    "One row a visit that comes after its subject's withdrawal. Neither its recordings nor its scores count.",
    (
        SUBJECT_ID,
        VISIT_ID,
        Column("withdrawn_at", INSTANT, "When the subject withdrew."),
        Column("is_certain", pl.Boolean, "False if nothing dates the visit, so that it may also have come before."),
        Column("reason", pl.String, "The withdrawal's date and reason."),
    ),
)

UNMATCHED_FILES = Table(
    "unmatched_files",
    "One row a file that no visit claims.",
    (
        Column("path", pl.String, "The file, relative to the study folder."),
        Column("reason", pl.String, "Why no visit claims it."),
    ),
)

STUDY_PROBLEMS = Table(
    "study_problems",
    "One row a problem in the study's tables or settings. Each costs a cell, a row or a visit.",
    (
        Column("subject_id", pl.String, "The subject that it concerns, if one."),
        Column("visit_id", pl.String, "The visit that it concerns, if one."),
        Column("message", pl.String, "The file, the place, the cause and the remedy."),
    ),
)

VISIT_STATUS = Table(
    "visit_status",
    "One row a visit that has, or once had, a recording.",
    (
        SUBJECT_ID,
        VISIT_ID,
        Column("status", pl.String, "ok, warning, failed, missing (files are gone or still arriving) or excluded."),
        Column("message", pl.String, "What is wrong, and which methods skipped the visit and why."),
        Column("computed_at", INSTANT, "When the newest of its results was computed."),
        Column(
            "has_results",
            pl.Boolean,
            "Whether it is in the results. A failed or missing visit keeps its last good ones.",
        ),
    ),
)

SKIPPED_VISITS = Table(
    "skipped_visits",
    "One row a visit and a method that runs on its cohort but could make nothing of its recordings.",
    (SUBJECT_ID, VISIT_ID, _METHOD, Column("reason", pl.String, "What the method lacked.")),
)

METHOD_STATUS = Table(
    "method_status",
    "One row a method.",
    (
        _METHOD,
        Column("status", pl.String, "ok, skipped (it lacks what it needs, or has no section in study.toml) or failed."),
        Column("message", pl.String, "Why it was skipped or failed, or what to know about its results."),
    ),
)

VALIDATION_METRICS = Table(
    "validation_metrics",
    "One row a figure of the reports. In a headline row, subgroup and operating_point are null.",
    METRIC_COLUMNS,
)

MODELS = Table(
    "models",
    "One row a model that this study has ever published.",
    (
        Column("model_id", pl.String, "A hash of the model's content."),
        _METHOD,
        Column("created_at", INSTANT, "When it was first trained."),
        Column("is_current", pl.Boolean, "Whether this release's results come from it."),
        Column("is_frozen", pl.Boolean, "Whether the settings now name it as the method's frozen model."),
        Column("study_name", pl.String, "The study that trained it."),
        Column("simulated", pl.Boolean, "Whether it was trained on simulated data."),
        Column("trained_on", pl.List(pl.String), "The visits that trained it, as subject/visit."),
        Column("content", pl.String, "The model as JSON: its parameters, and the settings that its features need."),
    ),
)

RELEASE = Table(
    "release",
    "One row: this release of the warehouse.",
    (
        Column("release_id", pl.String, "The name of this release's file."),
        Column("created_at", INSTANT, "When it was built."),
        Column("version", pl.String, "The version of wearable-assets that built it."),
        Column("settings", pl.String, "Every setting in force, defaults included, as JSON."),
        Column("study_name", pl.String, "The study's name."),
        Column("simulated", pl.Boolean, "Whether the study's data is simulated."),
        Column("previous_release_id", pl.String, "The release that release_changes compares this one with."),
    ),
)

RELEASE_CHANGES = Table(
    "release_changes",
    "One row a thing that differs from the release before. In a first release everything is added.",
    (
        Column(
            "kind",
            pl.String,
            "recordings, visit_status, subject, visit, arm_scores, method_status, model, setting, sql_model or "
            "version.",
        ),
        Column("name", pl.String, "The subject, subject/visit, method, setting or SQL model."),
        Column("change", pl.String, "added, changed or removed."),
        Column("value_before", pl.String, "What it was: a status, an id, a value, a row as JSON, or a digest."),
        Column("value_after", pl.String, "What it is now."),
    ),
)

DATA_DICTIONARY = Table(
    "data_dictionary",
    "One row a column of this warehouse.",
    (
        Column("table_name", pl.String, "The table."),
        Column("table_description", pl.String, "What a row of the table is."),
        Column("position", pl.Int32, "The column's place in its table, from 1."),
        Column("column_name", pl.String, "The column."),
        Column("data_type", pl.String, "Its DuckDB type."),
        Column("description", pl.String, "What it holds."),
    ),
)

STUDY_TABLES = (
    SUBJECTS,
    VISITS,
    ARM_SCORES,
    EXCLUSIONS_IN_FORCE,
    CORRECTIONS_IN_FORCE,
    WITHDRAWN_VISITS,
    UNMATCHED_FILES,
    STUDY_PROBLEMS,
)
GATHERED_TABLES = (VISIT_STATUS, SKIPPED_VISITS, METHOD_STATUS, VALIDATION_METRICS, MODELS)
RELEASE_TABLES = (RELEASE, RELEASE_CHANGES, AUDIT_TRAIL, DATA_DICTIONARY)
