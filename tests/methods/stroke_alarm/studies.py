"""Small studies for the stroke alarm's tests, from signals or from made-up windows."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl

from tests.running import Outcome, run_cohort, run_visit, stack
from tests.signals import START, VISIT, visit_tables
from wearable_assets.methods.stroke_alarm import tables
from wearable_assets.methods.stroke_alarm.settings import StrokeAlarmSettings
from wearable_assets.methods.stroke_alarm.stages import METHOD
from wearable_assets.methods.stroke_alarm.stream import WindowStream
from wearable_assets.reports.results import Results
from wearable_assets.simulate.wearer import Wearing, random_person, wrist_samples
from wearable_assets.stages.inputs import CohortData
from wearable_assets.stages.model import Model
from wearable_assets.study.frames import arm_scores_frame, subjects_frame, visits_frame
from wearable_assets.study.visit import VisitKey


def windows_of(wrists, rate_hz, settings=None, **options):
    """The per-visit stage's outcome, without the samples."""
    outcome = run_visit(METHOD, settings or StrokeAlarmSettings(), VISIT, visit_tables(wrists, rate_hz, **options))
    kept = {table.name: outcome[table.name] for table in (tables.ASYMMETRY_WINDOWS, tables.MONITORING)}
    return Outcome(kept, outcome.notes, outcome.skipped)


def made_up(hours, seed=0, weak_from_min=None, side="left", moving_share=0.3, step_min=5, clock_known=True):
    """A visit whose statistic is noise under 0.2, and 0.9 in every window that lies wholly after `weak_from_min`."""
    rng = np.random.default_rng(seed)
    lengths = StrokeAlarmSettings().windows_min
    end, length = (grid.ravel() for grid in np.meshgrid(np.arange(step_min, hours * 60 + 1, step_min), lengths))
    end, length = end[length <= end], length[length <= end]
    weak = end - length >= (np.inf if weak_from_min is None else weak_from_min)
    windows = {
        "end_time": (int(START.timestamp()) + 60 * end.astype(np.int64)) * 1_000_000,
        "elapsed_min": end,
        "window_min": length,
        "statistic": np.where(weak, 0.9, 0.2 * rng.random(len(end))),
        "weaker_side": np.where(weak, side, rng.choice(["left", "right"], len(end))),
        "samples": length * 1800,
        "moving_share": moving_share * rng.uniform(0.9, 1, len(end)),
    }
    return _visit(windows, hours, moving_share, clock_known)


def _visit(windows, hours, moving_share, clock_known=True):
    monitoring = {
        "start_time": START,
        "end_time": START + timedelta(hours=hours),
        "clock_known": clock_known,
        "monitored_h": hours,
        "off_wrist_h": 0.0,
        "sensor_warning": None,
        "moving_share": moving_share,
    }
    rows = (tables.ASYMMETRY_WINDOWS.rows(windows), tables.MONITORING.rows([monitoring]))
    return Outcome({part.table.name: part.frame for part in rows})


def person(subject_id, outcome, condition="control", visit=None, **facts):
    """One visit of a study. `visit` holds its cells of visits.csv, and `facts` those of subjects.csv."""
    subject = {"subject_id": subject_id, "condition": condition, **facts}
    return subject, {"subject_id": subject_id, "visit_id": "v1", **(visit or {})}, outcome


def run_study(people, frozen=None, arm_scores=(), validated=True, **settings):
    subjects = subjects_frame({subject["subject_id"]: subject for subject, _, _ in people}.values())
    visits = visits_frame(visit for _, visit, _ in people)
    outcomes = {VisitKey(visit["subject_id"], visit["visit_id"]): outcome for _, visit, outcome in people}
    skipped = {key: outcome.skipped for key, outcome in outcomes.items() if outcome.skipped}
    scores = arm_scores_frame(arm_scores)
    result = run_cohort(
        METHOD if validated else replace(METHOD, stages=METHOD.stages[:-1]),
        StrokeAlarmSettings(**settings),
        stack(outcomes),
        lambda sources: CohortData(subjects, visits, scores, sources, skipped, frozen),
    )
    result.tables |= {
        "subjects": subjects,
        "visits": visits,
        "validation_metrics": result.tables.get(tables.METRICS.name),
    }
    return result


def model_of(result):
    return Model.from_json(result[tables.MODEL.name]["content"].item())


def metric(result, name, cohort="cross_validated", subgroup=None, operating_point=None):
    rows = result[tables.METRICS.name].filter(
        pl.col("subgroup").eq_missing(subgroup),
        pl.col("operating_point").eq_missing(operating_point),
        metric=name,
        cohort=cohort,
    )
    assert len(rows) == 1
    return rows.row(0, named=True)


def simulated(seed, hours, severity=0.0, side=None, changes=(), **wearing):
    """A simulated ward patient's visit. The samples go straight to the grid, which spares their tables."""
    patient = random_person(seed, affected_side=side)
    worn = Wearing(START, hours, severity=severity, changes=changes, setting="ward", **wearing)
    return visit_of(*(wrist_samples(patient, worn, wrist) for wrist in ("left", "right")))


def visit_of(left, right, settings=None):
    """A visit from each wrist's chunks of samples."""
    stream = WindowStream(settings or StrokeAlarmSettings())
    frame, windows = pl.concat(stream.over(left, right)), stream.windows
    return _visit(frame, round(windows.samples / 108_000, 3), windows.moving / windows.samples)


def results_of(result):
    return Results(lambda name: result[name].lazy(), {tables.NAME: StrokeAlarmSettings()})
