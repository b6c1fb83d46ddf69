"""The layout of the output folder, and its format version."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from wearable_assets.errors import InputError
from wearable_assets.store.atomic import write_text
from wearable_assets.store.fingerprint import fingerprint
from wearable_assets.study.visit import VisitKey

FORMAT_VERSION = 1
OWN_NAMES = ("visits", "cohort", "releases", "models", "reports", "warehouse.duckdb")


def visit_slug(key: tuple[str, ...]) -> str:
    """A folder name that shows the ids and is safe whatever they hold, also where letter case is ignored."""
    readable = "_".join(re.sub(r"[^A-Za-z0-9]+", "-", part)[:32].strip("-") for part in key)
    return f"{readable}_{fingerprint(*key)[:10]}"


@dataclass(frozen=True)
class OutputFolder:
    """Everything that we write lies below `root`, an absolute path."""

    root: Path

    @classmethod
    def of(cls, study: Path | str, output: Path | str | None = None) -> "OutputFolder":
        """The study's output folder, which need not exist yet. One that we can't safely use is refused."""
        folder = cls((Path(study) / "output" if output is None else Path(output)).resolve())
        folder._check_format()
        return folder

    def _check_format(self) -> None:
        if self.root.exists() and not self.root.is_dir():
            raise InputError(f"{self.root} is a file, so it can't be the output folder. Give another with --output.")
        if not self.format_file.exists():
            taken = [name for name in OWN_NAMES if (self.root / name).exists()]
            if taken:  # a refresh would prune what it finds there
                raise InputError(
                    f"{self.root} holds '{taken[0]}' but no {self.format_file.name}, so it is not an output folder of "
                    "ours. Give a new or empty folder with --output."
                )
            return
        version = self._format_version() or FORMAT_VERSION
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.root} has format version {version}, and this wearable-assets knows up to {FORMAT_VERSION}. "
                "Upgrade wearable-assets."
            )

    def _format_version(self) -> int | None:
        """None if its file is missing or damaged."""
        try:
            return int(json.loads(self.format_file.read_bytes())["format_version"])
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None

    def create(self) -> None:
        """Makes the folder ours, or mends its version. While there is only one format, a damaged file can't mislead."""
        if self._format_version():
            return
        try:
            write_text(self.format_file, json.dumps({"format_version": FORMAT_VERSION}) + "\n")
        except OSError as error:
            if self.format_file.exists():  # another process was first, and swept our file away
                return
            raise InputError(f"{self.root} can't be written: {error.strerror}. Give another with --output.") from None

    @property
    def format_file(self) -> Path:
        return self.root / "format.json"

    @property
    def visits(self) -> Path:
        return self.root / "visits"

    def visit(self, key: VisitKey) -> Path:
        return self.visits / visit_slug(key)

    @property
    def cohort(self) -> Path:
        return self.root / "cohort"

    @property
    def models(self) -> Path:
        return self.root / "models"

    @property
    def releases(self) -> Path:
        return self.root / "releases"

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def locks(self) -> Path:
        return self.root / "locks"

    @property
    def runs(self) -> Path:
        return self.root / "running"

    @property
    def notified(self) -> Path:
        return self.root / "notified.json"

    @property
    def dagster(self) -> Path:
        return self.root / "dagster"
