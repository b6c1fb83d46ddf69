"""What a folder of results holds. Table files are named by fingerprint, so replacing the manifest commits them."""

from datetime import datetime
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError

from wearable_assets.store.atomic import write_text
from wearable_assets.study.visit import VisitKey

MANIFEST = "manifest.json"


def table_file(folder: Path, table: str, fingerprint: str) -> Path:
    return folder / f"{table}-{fingerprint}.parquet"


class StageResult(BaseModel):
    """A stage's last result.

    rows, sizes: of each of its tables. A file of another size is damaged. The first release noted no sizes.
    version: the stage's version when it was computed.
    tests: for a SQL model, why each of its tests did not pass, or None if it did.
    """

    fingerprint: str
    computed_at: datetime
    rows: dict[str, int]
    version: int = 1
    sizes: dict[str, int] = {}
    tests: dict[str, str | None] = {}
    skipped: str | None = None
    notes: list[str] = []
    warnings: list[str] = []
    cpu_s: float = 0.0

    def files(self, folder: Path) -> dict[str, Path]:
        return {table: table_file(folder, table, self.fingerprint) for table in self.rows}

    def is_whole(self, folder: Path) -> bool:
        try:
            sizes = {table: path.stat().st_size for table, path in self.files(folder).items()}
        except FileNotFoundError:
            return False
        return self.sizes.items() <= sizes.items()


class Failure(BaseModel):
    """A stage's last attempt, if it failed.

    transient: whether the machine was at fault (a full disk, a dead worker), so that the next refresh tries again.
    version: ours at the time. An upgrade earns another try.
    """

    fingerprint: str
    message: str
    version: str
    transient: bool = False
    details: str | None = None


class Manifest(BaseModel):
    """Records and failures by stage. A stage may have both: its last good result outlives a failure."""

    records: dict[str, StageResult] = {}
    failures: dict[str, Failure] = {}

    @property
    def is_empty(self) -> bool:
        """Whether its results were given up, as opposed to lost."""
        return not self.records and not self.failures

    def put(self, stage: str, outcome: StageResult | Failure) -> None:
        if isinstance(outcome, Failure):
            self.failures[stage] = outcome
        else:
            self.records[stage] = outcome
            self.failures.pop(stage, None)

    @classmethod
    def read(cls, folder: Path) -> Self | None:
        """None if there is none, or if it is damaged."""
        try:
            return cls.model_validate_json((folder / MANIFEST).read_bytes())
        except (FileNotFoundError, NotADirectoryError, ValidationError):
            return None

    def write(self, folder: Path) -> None:
        write_text(folder / MANIFEST, self.model_dump_json(indent=1, exclude_defaults=True))


class StoredFile(BaseModel):
    """A device file whose samples are stored. `affected_side` is the subject's then, if `wrist` followed from it."""

    source_path: str
    sha256: str
    wrist: str
    affected_side: str | None = None


class VisitManifest(Manifest):
    """A visit's results, and what its stored samples were read from.

    timezone: the visit's zone at that time.
    margins_s: how far they reach beyond the visit's start and end, for a clock that was corrected at that time.
    superseded: they hold a file that has since moved to another visit, so they count for nothing.
    """

    subject_id: str
    visit_id: str
    sources: list[StoredFile] = []
    timezone: str | None = None
    margins_s: tuple[float, float] = (0.0, 0.0)
    superseded: bool = False

    @property
    def key(self) -> VisitKey:
        return VisitKey(self.subject_id, self.visit_id)
