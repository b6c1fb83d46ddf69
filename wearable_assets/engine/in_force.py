"""The study's exclusions, corrections and withdrawals as tables of the warehouse."""

from dataclasses import asdict

from wearable_assets.engine.plan import Plan
from wearable_assets.engine.population import all_visits
from wearable_assets.engine.tables import CORRECTIONS_IN_FORCE, EXCLUSIONS_IN_FORCE, WITHDRAWN_VISITS
from wearable_assets.stages.table import Rows
from wearable_assets.study.exclusions import TimedExclusion


def exclusions(plan: Plan) -> Rows:
    """The times of a row for all of a subject's visits are given in the zone of the first."""
    study, zones = plan.project.study, dict[tuple[str, str | None], str]()
    for subject_id, visit_id, zone in all_visits(plan).select("subject_id", "visit_id", "timezone").iter_rows():
        zones[subject_id, visit_id] = zone
        zones.setdefault((subject_id, None), zone)
    rows = [(TimedExclusion(scope, None, None), "recording") for scope in study.exclusions]
    # A row whose times can't be read has none. It is not in force, but holds its visits back as a problem.
    timed = (row for row in study.timed_exclusions if row.start_time or row.end_time)
    rows += [(row, "withdrawal" if row.is_withdrawal else "stretch") for row in timed]
    records = []
    for row, kind in sorted(rows, key=lambda pair: (pair[0].scope.subject_id, pair[0].scope.visit_id or "")):
        scope = row.scope
        stretch = row.in_zone(zones.get((scope.subject_id, scope.visit_id), study.settings.timezone))
        if scope.subject_id in plan.project.cohort_of:
            records.append(vars(scope) | vars(stretch) | asdict(scope.entry) | {"kind": kind, "entry": None})
    return EXCLUSIONS_IN_FORCE.rows(records)


def corrections(plan: Plan) -> Rows:
    return CORRECTIONS_IN_FORCE.rows(
        [
            vars(row) | key._asdict() | asdict(row.entry) | {"entry": None}
            for key, visit in plan.visits.items()
            if visit.stages and visit.visit.corrections
            for row in plan.project.study.corrections
            if row.covers(key)
        ]
    )


def withdrawn_visits(plan: Plan) -> Rows:
    return WITHDRAWN_VISITS.rows([key._asdict() | vars(visit) for key, visit in sorted(plan.withdrawn.items())])
