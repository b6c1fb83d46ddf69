"""A plain description of a simulated study: its subjects, their visits and its settings."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from wearable_assets.samples import WRISTS, Wrist
from wearable_assets.simulate.person import Person, Wearing

FileFormat = Literal["gt3x", "bin", "cwa", "actilife_csv", "geneactiv_csv", "csv", "csv.gz", "parquet"]
PLAIN_TABLES = ("csv", "csv.gz", "parquet")


@dataclass(frozen=True)
class Device:
    """A make of watch. The fields after the format mean what they do in a `Wearing`."""

    file_format: FileFormat
    sample_rate_hz: float
    noise_g: float
    resolution_g: float = 1 / 256
    jitter_s: float = 0.0

    def worn(self, wearing: Wearing) -> Wearing:
        """The same wearing, and so the same movement, recorded by this device."""
        return replace(
            wearing,
            sample_rate_hz=self.sample_rate_hz,
            noise_g=self.noise_g,
            resolution_g=self.resolution_g,
            jitter_s=self.jitter_s,
        )


ACTIGRAPH = Device("gt3x", 30.0, 0.002)
GENEACTIV = Device("bin", 50.0, 0.008)
WRISTBAND = Device("parquet", 32.0, 0.004, 1 / 64, 0.012)  # coarse steps, stamped on arrival at a phone


class ArmScore(NamedTuple):
    """A clinician's NIHSS motor-arm item, so many hours after the wearing began."""

    at_h: float
    nihss_arm: int


class Exclusion(NamedTuple):
    """A row of exclusions.csv, in hours since the wearing began. Without an end, the subject withdraws."""

    reason: str
    start_h: float
    end_h: float | None = None


@dataclass(frozen=True)
class SimulatedVisit:
    """A row of visits.csv, and the recordings if there is a `wearing`.

    files_per_wrist: the recording is cut into this many files of about equal length, at whole minutes.
    columns: the row's other cells, such as `week` and `arat`.
    devices: by wrist. They replace `file_format`, and the wearing's rate and sensor.
    wrists_swapped: each file has the name of the other wrist, and a row of corrections.csv says so.
    """

    visit_id: str
    wearing: Wearing | None = None
    wrists: tuple[Wrist, ...] = WRISTS
    file_format: FileFormat = "gt3x"
    files_per_wrist: int = 1
    columns: Mapping[str, float | str | None] = field(default_factory=dict)
    arm_scores: tuple[ArmScore, ...] = ()
    devices: Mapping[Wrist, Device] = field(default_factory=dict)
    exclusions: tuple[Exclusion, ...] = ()
    wrists_swapped: bool = False

    def __post_init__(self) -> None:
        if self.wearing is None and (self.arm_scores or self.exclusions or self.wrists_swapped):
            raise ValueError(f"visit {self.visit_id} has arm scores, exclusions or swapped wrists, but no wearing")
        if self.wearing and not 1 <= self.files_per_wrist <= max(1, 60 * self.wearing.hours):
            raise ValueError(f"visit {self.visit_id} needs from one file a wrist to one file a minute")
        if any(wearing.jitter_s and kind not in PLAIN_TABLES for _, wearing, kind in self.recordings()):
            raise ValueError(f"visit {self.visit_id} has jitter, which only {', '.join(PLAIN_TABLES)} can hold")

    def recordings(self) -> Iterator[tuple[Wrist, Wearing, FileFormat]]:
        """Each recorded wrist, with the wearing and the format of its own device."""
        if self.wearing is None:
            return
        for wrist in self.wrists:
            if device := self.devices.get(wrist):
                yield wrist, device.worn(self.wearing), device.file_format
            else:
                yield wrist, self.wearing, self.file_format


@dataclass(frozen=True)
class SubjectPlan:
    """A row of subjects.csv, whose sides come from `person`, and that subject's visits.

    columns: the row's other cells, such as `treatment_arm` and `site`.
    """

    subject_id: str
    person: Person
    visits: tuple[SimulatedVisit, ...]
    condition: Literal["stroke", "tia", "control"] = "control"
    cohort: str = "all"
    age: float | None = None
    sex: Literal["female", "male", "other"] | None = None
    columns: Mapping[str, float | str | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _check_ids("visit", (visit.visit_id for visit in self.visits))


@dataclass(frozen=True)
class StudyPlan:
    """A whole study. `settings` holds the sections of study.toml, such as `{"recovery": {"test": ["chronic"]}}`."""

    subjects: tuple[SubjectPlan, ...]
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    name: str = "Simulated study"
    timezone: str = "UTC"

    def __post_init__(self) -> None:
        _check_ids("subject", (subject.subject_id for subject in self.subjects))


def _check_ids(kind: str, ids: Iterable[str]) -> None:
    for name, count in Counter(ids).items():
        if count > 1:
            raise ValueError(f"the {kind} id {name!r} is used {count} times")
        if not name or name.startswith(".") or "/" in name or "\\" in name:
            raise ValueError(f"the {kind} id {name!r} cannot name a folder")
