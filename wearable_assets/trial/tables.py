"""The tables of a trial that SQL can't make. The others are in `dbt_like_sql/`."""

from collections.abc import Container

import polars as pl

from wearable_assets.stages.table import SUBJECT_ID, VISIT_ID, Column, Table

DISPLACED = "wearable_"
"""What stands before the name of a model of ours, where the study has a SQL model of its own by that name."""


def our_name(name: str, tables: Container[str]) -> str:
    """What our model of this name is called among these tables."""
    return DISPLACED + name if DISPLACED + name in tables else name


_ENDPOINT = Column("endpoint", pl.String, "The endpoint, named like its column of analysis_visits.")

PLANNED_VISITS = Table(
    "planned_visits",
    "One row a visit that was scored or recorded, or that schedule_weeks of [trial] plans for a participant.",
    (
        SUBJECT_ID,
        VISIT_ID,
        Column("in_trial", pl.Boolean, "Whether the subject is a randomised participant of [trial]."),
        Column("planned_week", pl.Float64, "Its week in schedule_weeks. Null for a visit outside the schedule."),
        Column("local_date", pl.Date, "When it began: the first sample, else start_time. Null if nothing dates it."),
        Column("due_date", pl.Date, "When it is planned, counted from the baseline. Null if no visit has a date."),
        Column("overdue_from", pl.Date, "The first day after due_date and grace_days of [trial]."),
        Column(
            "attendance",
            pl.String,
            "recorded, not_recorded (scores alone), expected, overdue, missed (a later visit has taken place), "
            "withdrawn, excluded, or held_back (by a problem in the study's tables).",
        ),
        Column("reason", pl.String, "The same in words, with the study's own reason. Null for a recorded visit."),
    ),
)

TREATMENT_EFFECTS = Table(
    "treatment_effects",
    "One row an endpoint, visit and arm against the reference, from a mixed model for repeated measures. "
    "Empty while the trial is blinded.",
    (
        _ENDPOINT,
        Column("visit_id", pl.String, "The visit after the baseline."),
        Column("treatment_arm", pl.String, "The arm that is compared."),
        Column("reference_arm", pl.String, "The arm that it is compared with."),
        Column("estimate", pl.Float64, "The adjusted mean of the arm less the reference's. If null, note says why."),
        Column("ci_low", pl.Float64, "The lower end of its 95% interval."),
        Column("ci_high", pl.Float64, "The upper end of that interval."),
        Column("p_value", pl.Float64, "Two-sided, and not adjusted for the number of endpoints, visits or arms."),
        Column("n", pl.Int64, "The participants in the model, of all arms and with any of its visits."),
        Column("n_arm", pl.Int64, "Those of the arm who have this visit."),
        Column("n_reference", pl.Int64, "Those of the reference arm who have this visit."),
        Column("standard_error", pl.Float64, "Of the estimate, with Kenward and Roger's correction."),
        Column("df", pl.Float64, "The degrees of freedom, by Kenward and Roger."),
        Column("note", pl.String, "Why there is no estimate, or what to know when reading it."),
    ),
)

PARTICIPANT_FLOW = Table(
    "participant_flow",
    "One row a count of participants, from enrolled to analysed, or of those who were lost for one reason.",
    (
        Column("position", pl.Int64, "The step's place in the flow, from 1."),
        Column("step", pl.String, "enrolled, randomised, withdrawn, visit or analysed."),
        Column("visit_id", pl.String, "In the step visit, which one."),
        Column("endpoint", pl.String, "In the step analysed, for which endpoint."),
        Column(
            "reason", pl.String, "Null for those who reached the step. Else why these did not, or why they withdrew."
        ),
        Column("treatment_arm", pl.String, "Null for all arms together. An arm has rows only when unblinded."),
        Column("participants", pl.Int64, "How many."),
    ),
)

TRIAL_METHODS = Table(
    "trial_methods",
    "One row a part of a paper's methods, written from the settings, versions and models of this release.",
    (
        Column("position", pl.Int64, "Its place in the text, from 1."),
        Column("part", pl.String, "recordings, endpoints, analysis, software or reference."),
        Column("text", pl.String, "The paragraph, or one reference."),
    ),
)
