"""A cohort for actigraphy and outcomes: one wrist for a week at home after a stroke or a TIA, with questionnaires."""

import math

import numpy as np

from wearable_assets.samples import Wrist
from wearable_assets.simulate.cohorts.enrolment import RecordingSite, Recruit, reading, recruits
from wearable_assets.simulate.person import Person, Spell
from wearable_assets.simulate.plan import SimulatedVisit, SubjectPlan
from wearable_assets.study.columns import SCORES

_SITE = RecordingSite(file_format="bin", sample_rate_hz=10.0)
_WEEKS = (4, 20)
_QUESTIONNAIRES = ("gad7", "phq2", "fq_agoraphobia", "fq_social", "fq_specific")


def community_cohort(
    strokes: int,
    tias: int,
    worn_twice: int = 0,
    days: float = 8.0,
    seed: int = 0,
    site: RecordingSite = _SITE,
    cohort: str = "community",
    prefix: str = "P",
) -> tuple[SubjectPlan, ...]:
    """Each subject has a baseline with no recording and a period of wear; `worn_twice` of them have a second one.

    Two in three after a stroke are disabled, and one in three after a TIA. Disability lowers activity and adds naps,
    a stroke flattens the temperature rhythm, and distress breaks up sleep. Each effect is about as large as the
    differences between people, so that no feature separates the groups.
    """
    everyone = [
        *recruits(strokes, cohort, f"{prefix}S", "stroke", seed, site),
        *recruits(tias, cohort, f"{prefix}T", "tia", seed, site),
    ]
    twice = {recruit.subject.subject_id for recruit in sorted(everyone, key=lambda one: one.number)[:worn_twice]}
    return tuple(_subject(recruit, 2 if recruit.subject.subject_id in twice else 1, days) for recruit in everyone)


def _subject(recruit: Recruit, periods: int, days: float) -> SubjectPlan:
    rng, person, stroke = recruit.rng, recruit.person, recruit.subject.condition == "stroke"
    disabled = recruit.number % 3 != 1 if stroke else recruit.number % 3 == 1
    mrs = int(rng.integers(1, 4 if stroke else 3)) if disabled else 0
    severity = max(0.15 * mrs + rng.normal(0, 0.05), 0.0) if stroke else 0.0
    distress = rng.uniform(0.05, 0.5) + 0.05 * mrs

    baseline = _questionnaires(distress + rng.normal(0.08, 0.1), rng)
    visits = [SimulatedVisit("baseline", columns={"week": 0, "mrs": min(mrs + int(rng.random() < 0.4), 5), **baseline})]
    for period, week in enumerate(_WEEKS[:periods], 1):
        start_h = round(rng.uniform(9, 15) * 4) / 4
        # Every other subject leaves the watch on a table for two hours of one afternoon.
        off_h = 24 * int(rng.integers(1, max(2, int(days)))) + 15 - start_h
        watch_off = (Spell(off_h, off_h + 2),) if recruit.number % 2 == 0 else ()
        wearing = recruit.wearing(7 * week, start_h, 24 * days, severity=severity, watch_off=watch_off)
        columns = {"week": week, "mrs": mrs, **_questionnaires(distress + rng.normal(0, 0.06), rng)}
        visits.append(recruit.visit(f"wear{period}", wearing, wrists=(_worn_on(person),), columns=columns))

    return recruit.with_visits(
        visits,
        activity=person.activity * math.exp(-0.2 * mrs),
        naps_per_day=person.naps_per_day + 0.12 * mrs,
        temperature_swing_c=person.temperature_swing_c - 0.3 * stroke,
        wakings_per_night=person.wakings_per_night + 3 * distress,
    )


def _questionnaires(distress: float, rng: np.random.Generator) -> dict[str, int]:
    tops = {name: SCORES[name].highest for name in _QUESTIONNAIRES}
    return {name: reading(top * distress, 0.12 * top, top, rng) for name, top in tops.items()}


def _worn_on(person: Person) -> Wrist:
    """The unaffected wrist, or else the non-dominant one."""
    return "right" if (person.affected_side or person.dominant_side) == "left" else "left"
