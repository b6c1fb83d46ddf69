"""Cohorts for the stroke alarm and the arm score: both wrists in hospital, by day and by night."""

import math
from dataclasses import replace

import numpy as np

from wearable_assets.samples import WRISTS, Wrist
from wearable_assets.simulate.cohorts.enrolment import RecordingSite, Recruit, reading, recruits, spread
from wearable_assets.simulate.disturbances import Disturbance, Kind, repeated
from wearable_assets.simulate.person import Person, SeverityChange, Stream, Wearing, random_stream
from wearable_assets.simulate.plan import ArmScore, SubjectPlan

_SITE = RecordingSite()
_VISIT_ID = "day1"
_NIHSS_ARM_TOP = 4
_START_H = (9.0, 18.0, 13.0, 4.0, 11.0, 20.0, 15.0)
_COURSES = (-0.35, 0.0, 0.3)  # the change of severity in those who improve, stay and worsen
_LATE_SCORE_H = 3
_BEDBOUND_FROM = 0.6
_SHARE_WITH_DRIP = 0.3
_OTHER: dict[Wrist, Wrist] = {"left": "right", "right": "left"}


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
    wearing = recruit.wearing(0, start_h, hours, severity=severity, changes=changes, setting="ward")
    return on_a_busy_ward(recruit.person, wearing) if recruit.site.busy_ward else wearing


def on_a_busy_ward(person: Person, wearing: Wearing) -> Wearing:
    """The wearing with everything that a ward does to a patient, at moments drawn from the seeds.

    The rates are invented. Cuff, drip and phone keep off an arm that is weak at the start; otherwise the drip and the
    cuff go on the non-dominant arm, and the phone in the dominant hand.
    """
    rng = random_stream(person, wearing, Stream.WARD, 1)
    weak = person.affected_side if wearing.severity else None
    sound = _OTHER[weak] if weak else None
    spared = sound or _OTHER[person.dominant_side]

    def now_and_then(kind: Kind, every_h: float, wrist: Wrist | None, by_day: bool = False) -> list[Disturbance]:
        times_h = np.sort(rng.uniform(0, wearing.hours, rng.poisson(wearing.hours / every_h))).tolist()
        return [
            Disturbance(kind, at_h, wrist) for at_h in times_h if not by_day or 8 <= wearing.local_time(at_h).hour < 21
        ]

    events = [
        *(event for wrist in WRISTS for event in now_and_then("knock", 0.5, wrist)),
        *repeated("cuff", 120, wearing.hours, spared),
        *now_and_then("transport", 6, None, by_day=True),
        *now_and_then("phone", 2, sound or person.dominant_side, by_day=True),
        *(now_and_then("passive", 1, weak, by_day=True) if weak else ()),
        *(repeated("turning", 150, wearing.hours) if weak and wearing.severity > _BEDBOUND_FROM else ()),
    ]
    return replace(wearing, disturbances=tuple(events), drip=spared if rng.random() < _SHARE_WITH_DRIP else None)
