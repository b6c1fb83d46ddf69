"""The simulated studies that the benchmarks run on."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta

from wearable_assets import catalog
from wearable_assets.samples import WRISTS, Wrist
from wearable_assets.simulate.cohorts.enrolment import RecordingSite
from wearable_assets.simulate.cohorts.rehabilitation import chronic_cohort, healthy_cohort, subacute_cohort
from wearable_assets.simulate.plan import FileFormat, SimulatedVisit, StudyPlan, SubjectPlan

EVERY_METHOD = tuple(method.name for method in catalog.methods())
TINY_HOURS, SHORT_VISIT_H = 0.1, 3

# Subjects and visits of Wang and others. Both wrists of a control are rows, so 136 subjects with 374 rows train.
SUBACUTE, HEALTHY, CHRONIC = (61, 224), 75, (79, 615)
TRAINING_VISITS = SUBACUTE[1] + HEALTHY
PAPER_VISITS = TRAINING_VISITS + CHRONIC[1]


def one_visit(
    hours: float,
    methods: Sequence[str],
    file_format: FileFormat = "bin",
    rate_hz: float = 30.0,
    wrists: tuple[Wrist, ...] = WRISTS,
) -> StudyPlan:
    """A patient at home, twelve weeks after a stroke."""
    [subject] = subacute_cohort(1, (12,), hours, site=RecordingSite(file_format=file_format, sample_rate_hz=rate_hz))
    visits = tuple(replace(visit, wrists=wrists) for visit in subject.visits)
    return StudyPlan((replace(subject, visits=visits),), {method: {} for method in methods})


def tiny(plan: StudyPlan) -> StudyPlan:
    """The same settings and device with one visit of six minutes. Its refresh is the fixed cost."""
    visit = plan.subjects[0].visits[0]
    assert visit.wearing is not None
    small = one_visit(TINY_HOURS, (), visit.file_format, visit.wearing.sample_rate_hz, visit.wrists)
    return replace(small, settings=plan.settings)


def rehabilitation(visits: int, hours: float, methods: Sequence[str], *, chronic: bool = True) -> StudyPlan:
    """The recovery paper's cohorts in their proportions, as .gt3x at 30 Hz. The chronic one is held out."""
    share = visits / (PAPER_VISITS if chronic else TRAINING_VISITS)
    healthy = round(share * HEALTHY)
    held_out = round(share * CHRONIC[1]) if chronic else 0
    subjects = (
        *_with_visits(subacute_cohort(round(share * SUBACUTE[0]), (1, 4, 12, 24), hours), visits - healthy - held_out),
        *healthy_cohort(healthy, hours),
        *_with_visits(map(_weekly, chronic_cohort(round(share * CHRONIC[0]) if chronic else 0, hours)), held_out),
    )
    settings: dict[str, dict[str, list[str]]] = {method: {} for method in methods}
    if chronic:
        settings["recovery"] = {"train": ["subacute", "healthy"], "test": ["chronic"]}
    return StudyPlan(subjects, settings)


def on_one_wrist(plan: StudyPlan) -> StudyPlan:
    """Patients wear the device on the affected wrist alone, and controls on the left."""

    def trimmed(subject: SubjectPlan) -> SubjectPlan:
        wrist: Wrist = "right" if subject.person.affected_side == "right" else "left"
        return replace(subject, visits=tuple(replace(visit, wrists=(wrist,)) for visit in subject.visits))

    return replace(plan, subjects=tuple(map(trimmed, plan.subjects)))


def with_a_new_visit(plan: StudyPlan, week: int) -> StudyPlan:
    """The first subject, who trains the model, comes once more."""
    first, *others = plan.subjects
    visits = (*first.visits, *_repeated(first, -1, (week,)))
    return replace(plan, subjects=(replace(first, visits=visits), *others))


def _weekly(subject: SubjectPlan) -> SubjectPlan:
    """Nine visits in place of the one before training and the one after it."""
    return replace(subject, visits=(*_repeated(subject, 0, range(4)), *_repeated(subject, 1, range(4, 9))))


def _repeated(subject: SubjectPlan, which: int, weeks: Iterable[int]) -> Iterator[SimulatedVisit]:
    """One of the subject's visits in other weeks: the same severity and scores, with other movements."""
    visit = subject.visits[which]
    assert visit.wearing is not None
    for week in weeks:
        start = visit.wearing.start + timedelta(weeks=week - float(visit.columns["week"] or 0))
        wearing = replace(visit.wearing, start=start, seed=7 * week)
        yield replace(visit, visit_id=f"week{week:02}", wearing=wearing, columns={**visit.columns, "week": week})


def _with_visits(subjects: Iterable[SubjectPlan], total: int) -> list[SubjectPlan]:
    """The subjects with their first visits only, `total` in all and as evenly as can be."""
    everyone = list(subjects)
    return [
        replace(subject, visits=subject.visits[: len(range(number, total, len(everyone)))])
        for number, subject in enumerate(everyone)
    ]
