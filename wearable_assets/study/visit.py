"""A visit as the per-visit stages know it: files, times and a zone. No score, no side, no other visit."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal, NamedTuple

from wearable_assets.samples import Wrist
from wearable_assets.study.layout import TableLayout
from wearable_assets.study.remote import RemoteFile


class VisitKey(NamedTuple):
    """Ids are text and hold no slash, so `subject/visit` is unambiguous."""

    subject_id: str
    visit_id: str

    def __str__(self) -> str:
        return f"{self.subject_id}/{self.visit_id}"


@dataclass(frozen=True)
class RecordingFile:
    """One device file of a visit.

    source_path: how users know the file, relative to the study folder where it lies inside it.
    timezone: the zone that the device was started in, for a header that gives no UTC offset.
    skip_first_s: seconds to drop from the start of the wrist's recording.
    sha256: the file's content. Empty until a refresh has hashed it.
    affected_side: the subject's, if the wrist follows from it because the file is named affected or unaffected.
    grows: the monitor may still be adding to it, and it can be read meanwhile.
    remote: the file in its bucket, and any that is read with it. `path` leads nowhere until they are fetched.
    companion: the size and time of a local file that is read with it, so that a change of that one counts too.
    """

    path: Path
    source_path: str
    wrist: Literal["left", "right", "both"]
    timezone: str
    layout: TableLayout | None = None
    skip_first_s: float = 0.0
    sha256: str = ""
    affected_side: str | None = None
    grows: bool = False
    remote: tuple[RemoteFile, ...] = ()
    companion: tuple[int, ...] = ()


@dataclass(frozen=True)
class ExcludedStretch:
    """A span of time that the study keeps out of every result, from `start_time` up to `end_time`.

    A time of None leaves that end open, and a wrist of None means both. Times carry their zone.
    """

    wrist: Wrist | None
    start_time: datetime | None
    end_time: datetime | None
    reason: str


class Withdrawal(NamedTuple):
    """From this instant on nothing of the subject counts, recorded or scored."""

    time: datetime
    reason: str


@dataclass(frozen=True)
class Corrections:
    """What corrections.csv changes in a visit's samples. A shift is of the wrist as it really was."""

    swapped: bool = False
    left_shift_s: float = 0.0
    right_shift_s: float = 0.0

    def __bool__(self) -> bool:
        return self != Corrections()

    def swap(self, wrist: Wrist) -> Wrist:
        """The real wrist of a file's, and the other way round."""
        return wrist if not self.swapped else "left" if wrist == "right" else "right"

    def shift_s(self, wrist: Wrist) -> float:
        return self.left_shift_s if wrist == "left" else self.right_shift_s


@dataclass(frozen=True)
class Visit:
    """The recordings of one subject on one occasion. Every time carries its zone.

    excluded_stretches: the rows of exclusions.csv that have times. They may overlap, or miss the recording.
    sleep_diary: when the subject went to bed and got up, in order and without overlap.
    withdrawal: the subject's, whenever it was. It is among the excluded stretches too.
    """

    key: VisitKey
    timezone: str
    files: tuple[RecordingFile, ...] = ()
    start_time: datetime | None = None
    end_time: datetime | None = None
    excluded_stretches: tuple[ExcludedStretch, ...] = ()
    sleep_diary: tuple[tuple[datetime, datetime], ...] = ()
    withdrawal: Withdrawal | None = None
    corrections: Corrections = Corrections()

    @property
    def margins_s(self) -> tuple[float, float]:
        """How much to read before `start_time` and after `end_time`, since a corrected clock brings it inside."""
        shifts_s = (0.0, self.corrections.left_shift_s, self.corrections.right_shift_s)
        return max(shifts_s) if self.start_time else 0.0, abs(min(shifts_s)) if self.end_time else 0.0
