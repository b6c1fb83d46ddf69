"""A randomised trial of a treatment for the arm, at several sites, with the mishaps that every trial has."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from wearable_assets.simulate.cohorts.enrolment import RecordingSite
from wearable_assets.simulate.cohorts.rehabilitation import subacute_cohort
from wearable_assets.simulate.person import Spell, Stream
from wearable_assets.simulate.plan import Exclusion, SubjectPlan

USUAL_CARE, TREATED = "usual_care", "training"
_WITHDRAWN_AFTER_H = 10 * 24


def trial_cohort(
    n: int, sites: Mapping[str, RecordingSite], weeks: Sequence[int] = (1, 6, 12), hours: float = 2.0, seed: int = 0
) -> tuple[SubjectPlan, ...]:
    """The patients of `subacute_cohort`, who go to the sites in turn. Half are treated after the first visit.

    They are randomised in pairs that share, as far as numbers allow, a site and a prognosis.
    """
    names = list(sites)
    rng = np.random.default_rng([Stream.CLINIC, seed])
    in_strata = sorted(range(n), key=lambda number: (number % len(names), number % 2))
    treated = {int(rng.choice(in_strata[first : first + 2])) for first in range(0, n, 2)}
    at_site = {name: subacute_cohort(n, weeks, hours, seed, site, treated=treated) for name, site in sites.items()}
    subjects = []
    for number in range(n):
        site = names[number % len(names)]
        columns = {"treatment_arm": TREATED if number in treated else USUAL_CARE, "site": site}
        subjects.append(replace(at_site[site][number], columns=columns))
    return tuple(subjects)


def with_mishaps(subjects: Sequence[SubjectPlan]) -> tuple[SubjectPlan, ...]:
    """Gives each of the last four subjects one mishap, at their second visit. Each needs three visits."""
    *others, scanned, swapped, absent, leaving = subjects
    return (*others, _off_for_a_scan(scanned), _wrists_swapped(swapped), _misses_a_visit(absent), _withdraws(leaving))


def _off_for_a_scan(subject: SubjectPlan) -> SubjectPlan:
    """Twenty minutes on a table are too few to be found in the signal, so the site reports them."""
    first, second, *later = subject.visits
    assert second.wearing
    off = Spell(second.wearing.hours / 4, second.wearing.hours / 4 + 1 / 3)
    second = replace(
        second,
        wearing=replace(second.wearing, watch_off=(off,)),
        exclusions=(Exclusion("Watches off for a scan", off.start_h, off.end_h),),
    )
    return replace(subject, visits=(first, second, *later))


def _wrists_swapped(subject: SubjectPlan) -> SubjectPlan:
    first, second, *later = subject.visits
    return replace(subject, visits=(first, replace(second, wrists_swapped=True), *later))


def _misses_a_visit(subject: SubjectPlan) -> SubjectPlan:
    first, _, *later = subject.visits
    return replace(subject, visits=(first, *later))


def _withdraws(subject: SubjectPlan) -> SubjectPlan:
    first, second, *_ = subject.visits
    withdrawal = Exclusion("Withdrew: moved away", _WITHDRAWN_AFTER_H)
    return replace(subject, visits=(first, replace(second, exclusions=(withdrawal,))))
