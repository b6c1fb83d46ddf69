"""Which visits are planned, when each is due, and what became of it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from wearable_assets.stages.table import Rows
from wearable_assets.study.load import Study
from wearable_assets.trial.design import enrolled, trial_of
from wearable_assets.trial.settings import TrialSettings
from wearable_assets.trial.tables import PLANNED_VISITS

Read = Callable[[str], pl.DataFrame]
READS = ("subjects", "visits", "visit_status", "withdrawn_visits", "recordings")


def today(timezone: str) -> date:
    return datetime.now(ZoneInfo(timezone)).date()


def next_change(planned: pl.LazyFrame) -> date | None:
    """The first day on which `planned_visits` is out of date although no file has changed."""
    return planned.filter(attendance="expected").select(pl.col("overdue_from").min()).collect().item()


@dataclass(frozen=True)
class _Visit:
    """What the study has of a visit. kept_out: its attendance and the reason, if it counts nowhere."""

    local_date: date | None = None
    is_recorded: bool = False
    is_scored: bool = False
    kept_out: tuple[str, str] | None = None

    @property
    def took_place(self) -> bool:
        return self.is_recorded or self.is_scored


def planned_visits(study: Study, read: Read) -> Rows:
    trial = trial_of(study.settings)
    participants = set(enrolled(study.subjects, trial).filter("randomised")["subject_id"]) if trial else set()
    barred, now = _Barred(study), today(study.settings.timezone)
    visits = _visits_by_subject(study, read, barred)
    records = []
    for subject_id in sorted(visits.keys() | participants):
        in_trial = subject_id in participants
        plan = trial if trial and in_trial else TrialSettings()
        for record in _course(subject_id, visits[subject_id], plan, barred, now):
            records.append({"subject_id": subject_id, "in_trial": in_trial, **record})
    return PLANNED_VISITS.rows(records)


class _Barred:
    """What exclusions.csv and the study's problems keep out, also of visits that the study has no trace of."""

    def __init__(self, study: Study) -> None:
        self._wrists: dict[tuple[str, str | None], dict[str, str]] = defaultdict(dict)
        for row in study.exclusions:
            wrists = [row.wrist] if row.wrist else ["left", "right"]
            self._wrists[row.subject_id, row.visit_id] |= dict.fromkeys(wrists, row.reason)
        self._problems = {(p.subject_id, p.visit_id): p.message for p in study.problems if p.blocks}
        self.withdrawals = withdrawals(study)

    def of(self, subject_id: str, visit_id: str) -> tuple[str, str] | None:
        wrists = self._wrists[subject_id, None] | self._wrists[subject_id, visit_id]
        if len(wrists) == 2:
            return "excluded", f"Excluded: {'; '.join(dict.fromkeys(wrists.values()))}"
        problem = self._problems.get((subject_id, visit_id)) or self._problems.get((subject_id, None))
        return ("held_back", problem) if problem else None


def withdrawals(study: Study) -> dict[str, tuple[date, str]]:
    """The day on which each subject withdrew, and why."""
    rows = [
        (row.scope.subject_id, (row.start_time.date(), row.scope.reason))
        for row in study.timed_exclusions
        if row.start_time and not (row.end_time or row.scope.visit_id or row.scope.wrist)
    ]
    return dict(sorted(rows, reverse=True))


def _visits_by_subject(study: Study, read: Read, barred: _Barred) -> dict[str, dict[str, _Visit]]:
    keys = ["subject_id", "visit_id"]
    first_samples = read("recordings").filter("clock_known").group_by(keys).agg(first=pl.col("start_time").min())
    trial = trial_of(study.settings) or TrialSettings()
    scores = {*study.settings.clinical_scales, *trial.endpoints}
    visits = read("visits")
    rows = (
        visits.select(
            *keys,
            "timezone",
            "has_recording",
            "start_time",
            is_scored=pl.any_horizontal(pl.col(scores & set(visits.columns)).is_not_null()),
        )
        .join(first_samples, on=keys, how="left")
        .join(read("visit_status").select(*keys, "status", "message"), on=keys, how="left")
        .join(read("withdrawn_visits").select(*keys, withdrawal="reason"), on=keys, how="left")
    )
    found: dict[str, dict[str, _Visit]] = defaultdict(dict)
    for row in rows.iter_rows(named=True):
        began = row["first"] or row["start_time"]
        kept_out = barred.of(row["subject_id"], row["visit_id"])
        if row["withdrawal"]:
            kept_out = "withdrawn", row["withdrawal"]
        elif not kept_out and row["status"] == "excluded":
            kept_out = "excluded", f"Excluded: {row['message']}"
        local_date = began and began.astimezone(ZoneInfo(row["timezone"])).date()
        found[row["subject_id"]][row["visit_id"]] = _Visit(local_date, row["has_recording"], row["is_scored"], kept_out)
    return found


def _course(
    subject_id: str, visits: Mapping[str, _Visit], plan: TrialSettings, barred: _Barred, now: date
) -> Iterator[dict[str, object]]:
    """One subject's visits: those of the schedule in its order, and then the others."""
    weeks = plan.schedule_weeks
    held = [visit_id for visit_id in weeks if visit_id in visits and visits[visit_id].took_place]
    dates = ((visits[v].local_date, v) for v in (plan.baseline, *weeks) if v in weeks and v in visits)
    week_zero = next((day - timedelta(days=round(7 * weeks[v])) for day, v in dates if day), None)
    withdrawal = barred.withdrawals.get(subject_id)
    for visit_id in dict.fromkeys([*weeks, *visits]):
        visit = visits.get(visit_id) or _Visit(kept_out=barred.of(subject_id, visit_id))
        week = weeks.get(visit_id)
        due = None if week is None or week_zero is None else week_zero + timedelta(days=round(7 * week))
        overdue_from = due and due + timedelta(days=plan.grace_days + 1)
        reason: str | None
        if visit.kept_out:
            attendance, reason = visit.kept_out
        elif visit.is_recorded:
            attendance, reason = "recorded", None
        elif visit.is_scored or week is None:
            attendance, reason = "not_recorded", "It has no recording."
        elif held and week < weeks[held[-1]]:
            attendance, reason = "missed", f"Missed: it has no recording and no score, and {held[-1]} has taken place."
        elif withdrawal and overdue_from and overdue_from <= withdrawal[0]:
            attendance, reason = "missed", f"Missed: it was due on {due}, before the withdrawal."
        elif withdrawal:
            attendance, reason = "withdrawn", f"Withdrawn on {withdrawal[0]}: {withdrawal[1]}"
        elif overdue_from and overdue_from <= now:
            attendance, reason = "overdue", f"Overdue: it was due on {due}."
        else:
            attendance = "expected"
            reason = f"It is due on {due}." if due else "None of the participant's visits has a date to count from."
        yield {
            "visit_id": visit_id,
            "planned_week": week,
            "local_date": visit.local_date,
            "due_date": due,
            "overdue_from": overdue_from,
            "attendance": attendance,
            "reason": reason,
        }
