"""Who enters a cohort, and how they are recorded."""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Any, Literal

import numpy as np

from wearable_assets.samples import WRISTS
from wearable_assets.simulate.person import Person, Stream, Wearing, random_person
from wearable_assets.simulate.plan import Device, FileFormat, SimulatedVisit, SubjectPlan

_SEXES: tuple[Literal["female", "male"], ...] = ("female", "male")
_ENROLMENT_DAYS = 180


@dataclass(frozen=True)
class RecordingSite:
    """Where, from when and with what device a cohort is recorded.

    devices: pairs for the left and the right wrist, which subjects get in turn. They replace the format and the rate.
    busy_ward: ward cohorts have knocks, nurses, rides, cuffs, phones and drips.
    """

    timezone: str = "UTC"
    file_format: FileFormat = "gt3x"
    sample_rate_hz: float = 30.0
    files_per_wrist: int = 1
    first_day: date = date(2024, 1, 8)
    devices: tuple[tuple[Device, Device], ...] = ()
    busy_ward: bool = False


@dataclass(frozen=True)
class Recruit:
    """A subject before any visit. `rng` is this subject's own, so a larger cohort begins with the smaller one."""

    number: int
    subject: SubjectPlan
    site: RecordingSite
    enrolled: date
    rng: np.random.Generator

    @property
    def person(self) -> Person:
        return self.subject.person

    def wearing(self, day: int, start_h: float, hours: float, **fields: Any) -> Wearing:
        """A wearing so many days after enrolment, from the whole minute nearest to a time of day."""
        start = datetime.combine(self.enrolled, time()) + timedelta(days=day, minutes=round(60 * start_h))
        return Wearing(start, hours, self.site.sample_rate_hz, self.site.timezone, seed=day, **fields)

    def visit(self, visit_id: str, wearing: Wearing, **fields: Any) -> SimulatedVisit:
        site = self.site
        if site.devices:
            fields["devices"] = dict(zip(WRISTS, site.devices[self.number % len(site.devices)], strict=True))
        return SimulatedVisit(
            visit_id, wearing, file_format=site.file_format, files_per_wrist=site.files_per_wrist, **fields
        )

    def with_visits(self, visits: Iterable[SimulatedVisit], **traits: Any) -> SubjectPlan:
        """The finished subject. `traits` replace fields of the person."""
        return replace(self.subject, person=replace(self.person, **traits), visits=tuple(visits))


def recruits(
    n: int, cohort: str, prefix: str, condition: Literal["stroke", "tia", "control"], seed: int, site: RecordingSite
) -> Iterator[Recruit]:
    """Subjects `prefix`001 and on. Sexes, sides and handedness take turns, so that even a small cohort has them all."""
    for number in range(n):
        subject_id = f"{prefix}{number + 1:03}"
        rng = np.random.default_rng([Stream.CLINIC, seed, zlib.crc32(f"{cohort}/{prefix}".encode()), number])
        person = random_person(
            int(rng.integers(1 << 62)),
            dominant_side="left" if number % 5 == 2 else "right",
            affected_side=("right" if number % 4 in (1, 2) else "left") if condition == "stroke" else None,
        )
        age = round(float(np.clip(rng.normal(66, 11), 30, 92)))
        subject = SubjectPlan(subject_id, person, (), condition, cohort, age, _SEXES[number // 2 % 2])
        yield Recruit(number, subject, site, site.first_day + timedelta(int(rng.integers(_ENROLMENT_DAYS))), rng)


def spread(recruit: Recruit, low: float, high: float) -> float:
    """A value that steps through a range by the golden ratio, so that any number of subjects cover it evenly."""
    place = (0.5 + 0.618034 * recruit.number) % 1 + recruit.rng.normal(0, 0.03)
    return low + (high - low) * min(max(place, 0), 1)


def reading(value: float, error_sd: float, top: float, rng: np.random.Generator) -> int:
    """A rater's score on a scale of whole numbers from 0 to `top`."""
    return min(max(round(value + rng.normal(0, error_sd)), 0), int(top))
