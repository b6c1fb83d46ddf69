"""The tables of the stroke alarm."""

import polars as pl

from wearable_assets.methods.wear_marks import WEAR_COLUMNS
from wearable_assets.stages.metrics import metrics_table
from wearable_assets.stages.model import model_table
from wearable_assets.stages.table import INSTANT, MODEL_ID, SUBJECT_ID, VISIT_ID, Column, Table

NAME = "stroke_alarm"

_WINDOW = Column("window_min", pl.Int32, "The length of the window.")
_STATISTIC = Column("statistic", pl.Float64, "The asymmetry, from 0 (the arms move alike) to 1 (only one moves).")
_SIDE = Column("weaker_side", pl.String, "left or right: the arm that moves less vigorously. Null at 0.")
_ELAPSED = Column("elapsed_min", pl.Int32, "The time from the visit's first instant with both wrists.")
_MONITORED = Column("monitored_h", pl.Float64, "The time with data from both wrists.")
_OFF_WRIST = Column(
    "off_wrist_h", pl.Float64, "The time left out as either watch was off, on more evidence than stillness."
)
_MOVING = Column("moving_share", pl.Float64, "The share of the instants with both wrists at which either moves.")
_SENSOR = Column("sensor_warning", pl.String, "Why the alarm cannot be trusted on these sensors. Null if it can.")
_COHORT = Column("cohort", pl.String, "A held-out cohort's name, or cross_validated for the training cohorts.")
_THRESHOLD = Column("threshold", pl.Float64, "The threshold of that window's group, in the model that judged it.")
_GROUP = Column(
    "group_id", pl.Int32, "That group, as in threshold_groups unless basis is cross_validated: a fold has its own."
)
_POINT = Column("operating_point", pl.Float64, "The target in false alarms a day.")
_BASIS = Column("basis", pl.String, "cross_validated (by a model that did not see the subject), held_out or frozen.")

ASYMMETRY_WINDOWS = Table(
    "asymmetry_windows",
    "The asymmetry of the two wrists in each sliding window that holds any data.",
    (
        Column("end_time", INSTANT, "The end of the window. Only earlier data is in it."),
        _ELAPSED,
        _WINDOW,
        _STATISTIC,
        _SIDE,
        Column("samples", pl.Int32, "The instants with data from both wrists."),
        _MOVING,
    ),
    large=True,
)

MONITORING = Table(
    "stroke_alarm_monitoring",
    "How long both wrists of a visit were monitored.",
    (
        Column("start_time", INSTANT, "The first instant with both wrists."),
        Column("end_time", INSTANT, "The end of the last."),
        Column("clock_known", pl.Boolean, "Whether these are true times of day."),
        _MONITORED,
        _OFF_WRIST,
        _MOVING,
        _SENSOR,
    ),
    published=False,
)

THRESHOLD_GROUPS = Table(
    "threshold_groups",
    "The stroke alarm's thresholds at its headline operating point. A window takes that of the nearest centre.",
    (
        MODEL_ID,
        _WINDOW,
        Column("group_id", pl.Int32, "The group, numbered from 0 within its window length."),
        Column("threshold", pl.Float64, "A window whose statistic exceeds this fires."),
        Column("centre_coverage", pl.Float64, "The centre's share of the window that has data from both wrists."),
        Column("centre_moving_share", pl.Float64, "The centre's moving share."),
        Column("windows", pl.Int64, "The training windows in the group. They overlap."),
    ),
)

ALARMS = Table(
    "alarms",
    "The stroke alarms at the headline operating point.",
    (
        SUBJECT_ID,
        VISIT_ID,
        Column("time", INSTANT, "When the monitor alarmed."),
        Column("window_min", pl.Int32, "The length of the shortest window over its threshold."),
        _STATISTIC,
        _SIDE,
        Column("pause_min", pl.Float64, "How long the monitor then paused."),
        Column("is_false", pl.Boolean, "True in a control or before an onset; null in role monitored or other."),
        _BASIS,
        MODEL_ID,
        _THRESHOLD,
        _GROUP,
    ),
)

SUMMARY = Table(
    "stroke_alarm_summary",
    "What the stroke alarm made of each visit with both wrists, at the headline operating point.",
    (
        SUBJECT_ID,
        VISIT_ID,
        Column("role", pl.String, "control, case (weak on one side), onset (weak from a time on), monitored or other."),
        _MONITORED,
        _OFF_WRIST,
        Column("tests", pl.Int64, "The tests that were due from the first data to the last, in gaps too."),
        Column("undecided_share", pl.Float64, "The share of them with too little data or movement in every window."),
        Column("alarms", pl.Int64, "The number of alarms. Null if no test was due."),
        Column("false_alarms", pl.Int64, "Those of a control, or before an onset. Null in other roles."),
        Column("weaker_side", pl.String, "The side that most of the alarms name, of those not known to be false."),
        Column(
            "time_to_first_alarm_min", pl.Float64, "From the start of monitoring or, in role onset, from the onset."
        ),
        Column("detected_by_60_min", pl.Float64, "In a case, the share of starts that alarm within 60 minutes."),
        Column("outside_training_range", pl.Boolean, "Whether it moves far more or less than any training visit."),
        _BASIS,
        MODEL_ID,
        *WEAR_COLUMNS,
        _SENSOR,
    ),
)

TESTS = Table(
    "stroke_alarm_tests",
    "Each test of the monitor that has a window, at each operating point.",
    (
        SUBJECT_ID,
        VISIT_ID,
        _POINT,
        Column("time", INSTANT, "When the test ran."),
        _ELAPSED,
        Column("has_data", pl.Boolean, "Whether the shortest window holds any data."),
        Column("first_threshold", pl.Float64, "The threshold of the shortest window, where that is decided."),
        Column("window_min", pl.Int32, "The shortest window over its threshold, if any, whether or not in a pause."),
        Column("shown_window_min", pl.Int32, "That window or, if there is none, the shortest that is decided."),
        _STATISTIC,
        _SIDE,
        _THRESHOLD,
        _GROUP,
        Column("pause_min", pl.Float64, "The pause that follows, where the test alarmed."),
    ),
    published=False,
)

DETECTION_CURVES = Table(
    "detection_curves",
    "The share of a case's starts that the stroke alarm has detected against the time since the start, over cases.",
    (
        _COHORT,
        _POINT,
        Column("elapsed_min", pl.Int32, "The time since the monitor started."),
        Column("median_share", pl.Float64, "The median over cases."),
        Column("q1_share", pl.Float64, "The lower quartile."),
        Column("q3_share", pl.Float64, "The upper quartile."),
        Column("n", pl.Int64, "The cases that were recorded for that long."),
        MODEL_ID,
    ),
)

FALSE_ALARM_RATES = Table(
    "stroke_alarm_rates",
    "Each control's rate of false alarms at each operating point.",
    (_COHORT, _POINT, SUBJECT_ID, Column("false_alarms_per_day", pl.Float64, "Alarms over monitored days.")),
    published=False,
)

CHARACTERISTICS = Table(
    "stroke_alarm_characteristics",
    "The stroke alarm's controls and cases, described for each cohort, with a test of whether the cohorts differ.",
    (
        Column("role", pl.String, "control or case."),
        Column("characteristic", pl.String, "What is described."),
        Column("level", pl.String, "The category that is counted. Null for a quantity."),
        Column("cohort", pl.String, "The cohort, as in subjects.csv. Null for all of them together."),
        Column("n", pl.Int64, "The subjects in whom the characteristic is known."),
        Column("subjects", pl.Int64, "Those of them in the category."),
        Column("mean", pl.Float64, "The mean, of a quantity that is compared by its mean."),
        Column("sd", pl.Float64, "Its standard deviation."),
        Column("median", pl.Float64, "The median, of a quantity that is compared by rank."),
        Column("q1", pl.Float64, "Its lower quartile."),
        Column("q3", pl.Float64, "Its upper quartile."),
        Column("test", pl.String, "The test between cohorts. Null where there is nothing to compare."),
        Column("p_value", pl.Float64, "Its p-value."),
    ),
)

METRICS = metrics_table(NAME)
MODEL = model_table(NAME)
