"""The content hashes of device files, remembered until a file's size or times change."""

import hashlib
import json
import time
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from wearable_assets.store.atomic import write_text
from wearable_assets.store.folder import OutputFolder
from wearable_assets.study.visit import RecordingFile

SAVE_EVERY_S = 60  # a large study takes hours to hash, and a refresh that is killed goes on from here


class Stamp(NamedTuple):
    """What the file system says of a file. The change time also catches a copy that keeps size and date."""

    size: int
    modified_ns: int
    changed_ns: int

    @classmethod
    def of(cls, path: Path) -> "Stamp":
        try:
            status = path.stat()
        except OSError:
            return cls(-1, 0, 0)
        return cls(status.st_size, status.st_mtime_ns, status.st_ctime_ns)


class FileHashes:
    """Hashes by `source_path`, so that they outlive a move of the study."""

    def __init__(self, output: OutputFolder) -> None:
        self._path = output.root / "hashes.json"
        try:
            saved = json.loads(self._path.read_bytes())
        except (FileNotFoundError, ValueError):  # only a cache
            saved = {}
        self._known = {name: (Stamp(*stamp), sha256) for name, (stamp, sha256) in saved.items()}

    def get(self, file: RecordingFile, stamp: Stamp) -> str | None:
        known_stamp, sha256 = self._known.get(file.source_path, (None, None))
        return sha256 if known_stamp == stamp else None

    def last_stamp(self, file: RecordingFile) -> Stamp | None:
        """How the file stood when it was last hashed."""
        return self._known.get(file.source_path, (None, None))[0]

    def read(self, files: Sequence[tuple[RecordingFile, Stamp]], done: Callable[[], None], *, remember: bool) -> None:
        """Hashes these files. One that can't be read stays unknown, and its reader will say why."""
        saved = time.monotonic()
        with ThreadPoolExecutor(4) as threads:
            for (file, stamp), sha256 in zip(files, threads.map(sha256_of, [f.path for f, _ in files]), strict=True):
                if sha256:
                    self._known[file.source_path] = (stamp, sha256)
                if remember and time.monotonic() - saved >= SAVE_EVERY_S:
                    self._save()
                    saved = time.monotonic()
                done()
        if remember:
            self._save()

    def _save(self) -> None:
        write_text(self._path, json.dumps(self._known))

    def keep_only(self, source_paths: Collection[str]) -> None:
        self._known = {name: known for name, known in self._known.items() if name in source_paths}
        self._save()


def sha256_of(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None
