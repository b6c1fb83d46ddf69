"""The layout of output/live/, which the monitor writes. It holds the only copy of what the watches sent."""

import fcntl
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from wearable_assets.store.fingerprint import fingerprint
from wearable_assets.store.folder import OutputFolder, visit_slug
from wearable_assets.store.sweep import remove
from wearable_assets.study.streams import LIVE
from wearable_assets.study.visit import VisitKey


@dataclass(frozen=True)
class LiveFolder:
    root: Path

    @classmethod
    def of(cls, output: OutputFolder) -> "LiveFolder":
        return cls(output.root / LIVE)

    def visit(self, key: VisitKey) -> Path:
        return self.root / "visits" / visit_slug(key)

    @property
    def unassigned(self) -> Path:
        return self.root / "unassigned"

    def unassigned_of(self, device_id: str) -> Path:
        """Where the recent messages of a watch wait while watches.csv does not say who wore it."""
        return self.unassigned / fingerprint(device_id)

    @property
    def page(self) -> Path:
        return self.root / "index.html"

    @property
    def troubles(self) -> Path:
        return self.root / "troubles.json"

    @contextmanager
    def writing(self) -> Iterator[None]:
        """A monitor holds this through each turn of its work, so that nothing is erased under its hands."""
        with (self.root / "writer.lock").open("a") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield

    def erase(self, visits: Iterable[VisitKey], device_ids: Iterable[str]) -> None:
        """Deletes these streams and all that may name their wearers. A monitor looks who is forgotten at each turn."""
        if self.root.exists():
            with self.writing():
                for path in (*map(self.visit, visits), *map(self.unassigned_of, device_ids), self.troubles):
                    remove(path)
                for path in self.root.glob(f"*{self.page.name}"):
                    remove(path)
