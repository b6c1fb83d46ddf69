"""What loading a study finds besides its data."""

from dataclasses import dataclass, field
from datetime import date

from wearable_assets.samples import Wrist


@dataclass(frozen=True)
class Problem:
    """Something to mend. The message has the file, the row, the cause and the remedy.

    blocks: the visit cannot be analysed; all of the subject's visits when `visit_id` is None. A problem that blocks
        always names its subject.
    is_warning: the tables may well be right as they are, so `wearable check` passes.
    """

    message: str
    subject_id: str | None = None
    visit_id: str | None = None
    blocks: bool = False
    is_warning: bool = False


@dataclass(frozen=True)
class Entry:
    """What a row of exclusions.csv or corrections.csv says of itself, as it is written."""

    reason: str | None = None
    entered_by: str | None = None
    entered_on: date | None = None


@dataclass(frozen=True)
class Exclusion:
    """Data that is kept out of every result. None means all visits, or both wrists.

    reason: the row's, or else where the row is.
    """

    subject_id: str
    visit_id: str | None
    wrist: Wrist | None
    reason: str
    entry: Entry = field(default=Entry(), compare=False)


@dataclass(frozen=True)
class UnmatchedFile:
    """A file that no visit claims. `path` is relative to the study folder where it lies inside it."""

    path: str
    reason: str
