"""Cohorts for recovery and arm use: both wrists by day at home, with ARAT and FMA-UE."""

import math
from collections.abc import Collection, Mapping, Sequence

from wearable_assets.simulate.cohorts.enrolment import RecordingSite, Recruit, reading, recruits, spread
from wearable_assets.simulate.person import Spell
from wearable_assets.simulate.plan import SimulatedVisit, SubjectPlan
from wearable_assets.study.columns import SCORES

_SITE = RecordingSite()
_ARAT_TOP, _FMA_UE_TOP = SCORES["arat"].highest, SCORES["fma_ue"].highest
_DAY_TO_DAY_SD = 0.02
_TREATMENT_REMOVES, _TREATMENT_WEEKS = 0.4, 4.0  # an invented effect, and its time constant


def subacute_cohort(
    n: int,
    weeks: Sequence[int] = (1, 4, 12, 24),
    hours: float = 2.0,
    seed: int = 0,
    site: RecordingSite = _SITE,
    cohort: str = "subacute",
    prefix: str = "S",
    treated: Collection[int] = (),
) -> tuple[SubjectPlan, ...]:
    """Patients seen at `weeks` after a stroke. Every other one regains most of the loss, and the rest hardly any.

    treated: the places, from 0, of those whose treatment after the first visit takes away a share of what is left.
    """
    subjects = []
    for recruit in recruits(n, cohort, prefix, "stroke", seed, site):
        rng, responds = recruit.rng, recruit.number % 2 == 0
        initial = spread(recruit, 0.55, 0.9) if responds else spread(recruit, 0.1, 0.95)
        regained = rng.uniform(0.65, 0.9) if responds else rng.uniform(0, 0.06)
        time_constant_weeks = rng.uniform(4, 8)
        arat_bias, fma_ue_bias = rng.normal(0, 0.05, 2)  # the scales also test the hand, which a wrist does not show
        visits = []
        for week in weeks:
            severity = initial * (1 - regained * (1 - math.exp(-week / time_constant_weeks)))
            if recruit.number in treated:
                severity *= 1 - _TREATMENT_REMOVES * (1 - math.exp(-(week - weeks[0]) / _TREATMENT_WEEKS))
            scores = {
                "week": week,
                "arat": reading(_ARAT_TOP * (1 - severity + arat_bias), 2, _ARAT_TOP, rng),
                "fma_ue": reading(_FMA_UE_TOP * (1 - 0.92 * severity + fma_ue_bias), 2, _FMA_UE_TOP, rng),
            }
            visits.append(_home_visit(recruit, f"week{week:02}", 7 * week, hours, severity, scores))
        subjects.append(recruit.with_visits(visits, compensation=rng.uniform(0, 0.3)))
    return tuple(subjects)


def healthy_cohort(
    n: int, hours: float = 2.0, seed: int = 0, site: RecordingSite = _SITE, cohort: str = "healthy", prefix: str = "H"
) -> tuple[SubjectPlan, ...]:
    """Controls with one visit and no scores."""
    return tuple(
        recruit.with_visits([_home_visit(recruit, "visit1", 0, hours, 0.0, {})])
        for recruit in recruits(n, cohort, prefix, "control", seed, site)
    )


def chronic_cohort(
    n: int, hours: float = 2.0, seed: int = 0, site: RecordingSite = _SITE, cohort: str = "chronic", prefix: str = "C"
) -> tuple[SubjectPlan, ...]:
    """Patients long after a stroke, before and after eight weeks of training, which helps a little at most.

    They have ARAT, and a rating of compensation from 0 (none) to 10.
    """
    subjects = []
    for recruit in recruits(n, cohort, prefix, "stroke", seed, site):
        rng, severity = recruit.rng, spread(recruit, 0.1, 0.85)
        compensation = min(max(severity + rng.normal(0, 0.2), 0), 1)
        arat_bias, visits = rng.normal(0, 0.05), []
        for week, now in ((0, severity), (8, severity * rng.uniform(0.6, 1))):
            scores = {
                "week": week,
                "arat": reading(_ARAT_TOP * (1 - now + arat_bias), 2, _ARAT_TOP, rng),
                "compensation": reading(10 * compensation, 0.7, 10, rng),
            }
            visits.append(_home_visit(recruit, f"week{week:02}", 7 * week, hours, now, scores))
        subjects.append(recruit.with_visits(visits, compensation=compensation))
    return tuple(subjects)


def _home_visit(
    recruit: Recruit, visit_id: str, day: int, hours: float, severity: float, columns: Mapping[str, float]
) -> SimulatedVisit:
    """From the morning on. An arm has good and bad days, and one recording in eight loses a few minutes."""
    rng = recruit.rng
    if severity:
        severity = min(max(severity + rng.normal(0, _DAY_TO_DAY_SD), 0), 1)
    gap_min = int(60 * hours * rng.uniform(0.2, 0.8))
    gaps = (Spell(gap_min / 60, (gap_min + 3) / 60),) if rng.random() < 1 / 8 and hours >= 1 else ()
    wearing = recruit.wearing(day, rng.uniform(9.5, 11), hours, severity=severity, gaps=gaps)
    return recruit.visit(visit_id, wearing, columns=columns)
