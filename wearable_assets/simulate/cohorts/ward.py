"""Cohorts for the stroke alarm and the arm score: both wrists in hospital, by day and by night."""

import math

import numpy as np

from wearable_assets.simulate.cohorts.enrolment import RecordingSite, Recruit, reading, recruits, spread
from wearable_assets.simulate.person import SeverityChange, Wearing
from wearable_assets.simulate.plan import ArmScore, SubjectPlan

_SITE = RecordingSite()
_VISIT_ID = "day1"
_NIHSS_ARM_TOP = 4
_START_H = (9.0, 18.0, 13.0, 4.0, 11.0, 20.0, 15.0)
_COURSES = (-0.35, 0.0, 0.3)  # the change of severity in those who improve, stay and worsen
_LATE_SCORE_H = 3


def ward_controls(
    n: int, hours: float = 8.0, seed: int = 0, site: RecordingSite = _SITE, cohort: str = "ward", prefix: str = "WN"
) -> tuple[SubjectPlan, ...]:
    """Patients with no weakness."""
    return tuple(
        recruit.with_visits([recruit.visit(_VISIT_ID, _on_ward(recruit, hours))])
        for recruit in recruits(n, cohort, prefix, "control", seed, site)
    )


def ward_cases(
    n: int, hours: float = 5.0, seed: int = 0, site: RecordingSite = _SITE, cohort: str = "ward", prefix: str = "WS"
) -> tuple[SubjectPlan, ...]:
    """Patients with a weak arm and hourly NIHSS arm scores, who in turn improve, stay as they are and worsen.

    The first is scored once more, hours after the watches came off.
    """
    subjects = []
    for recruit in recruits(n, cohort, prefix, "stroke", seed, site):
        change = _COURSES[recruit.number % len(_COURSES)]
        severity = spread(recruit, 0.2 - min(change, 0), 0.9 - max(change, 0))
        course = (SeverityChange(0.3 * hours, severity + change, 0.4 * hours),) if change else ()
        wearing = _on_ward(recruit, hours, severity, course)
        rounds_h = [hour + int(recruit.rng.integers(10, 30)) / 60 for hour in range(math.floor(hours))]
        if recruit.number == 0:
            rounds_h.append(hours + _LATE_SCORE_H)
        scores = tuple(
            ArmScore(at_h, reading(_NIHSS_ARM_TOP * hidden, 0.3, _NIHSS_ARM_TOP, recruit.rng))
            for at_h, hidden in zip(rounds_h, wearing.severity_at(np.array(rounds_h)).tolist(), strict=True)
        )
        subjects.append(recruit.with_visits([recruit.visit(_VISIT_ID, wearing, arm_scores=scores)]))
    return tuple(subjects)


def ward_onsets(
    n: int, hours: float = 5.0, seed: int = 0, site: RecordingSite = _SITE, cohort: str = "ward", prefix: str = "WO"
) -> tuple[SubjectPlan, ...]:
    """Patients whose stroke begins while they are monitored, a third to a half of the way through."""
    subjects = []
    for recruit in recruits(n, cohort, prefix, "stroke", seed, site):
        onset = SeverityChange(round(60 * hours * recruit.rng.uniform(1 / 3, 1 / 2)) / 60, spread(recruit, 0.4, 0.95))
        subjects.append(recruit.with_visits([recruit.visit(_VISIT_ID, _on_ward(recruit, hours, 0.0, (onset,)))]))
    return tuple(subjects)


def _on_ward(
    recruit: Recruit, hours: float, severity: float = 0.0, changes: tuple[SeverityChange, ...] = ()
) -> Wearing:
    start_h = _START_H[recruit.number % len(_START_H)] + recruit.rng.uniform(-0.5, 0.5)
    return recruit.wearing(0, start_h, hours, severity=severity, changes=changes, setting="ward")
