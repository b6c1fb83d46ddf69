"""What one look at a study finds in its remote locations."""

import hashlib
import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar, cast

from wearable_assets.study import remote
from wearable_assets.study.files import is_passed_over
from wearable_assets.study.remote import RemoteFile, Unreachable

Answer = TypeVar("Answer", bound=str | bool | None)
ANSWERS_FILE = "listing.json"


@dataclass
class Listing:
    """files: by URL. faults: why a folder or a file can't be read now, by its URL.

    answers: what the start of a file has shown, as whether it is a recording at all. A refresh stores them, so that a
    file that is unchanged is not read again.
    """

    known_answers: Mapping[str, object] = field(default_factory=dict)
    files: dict[str, RemoteFile] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    answers: dict[str, object] = field(default_factory=dict)

    @classmethod
    def remembered_in(cls, output: Path | None) -> "Listing":
        with suppress(OSError, ValueError):  # only a cache
            return cls(json.loads((output / ANSWERS_FILE).read_bytes()) if output else {})
        return cls()

    def walk(self, folder_url: str) -> list[str]:
        try:
            found = remote.list_files(folder_url)
        except Unreachable as error:
            self.faults[folder_url] = f"{folder_url} can't be listed: {error}."
            return []
        if not found:
            self.faults[folder_url] = f"{folder_url} lists no file. Check the bucket and the folder."
        self.files |= found
        return [url for url in found if not any(map(is_passed_over, url.removeprefix(folder_url).split("/")))]

    def has(self, url: str) -> bool:
        """Whether the file is there. One that is in no folder that was walked is asked for by itself."""
        if url not in self.files and not self.fault_of(url):
            try:
                self.files[url] = remote.look_up(url)
            except Unreachable as error:
                self.faults[url] = f"{url} can't be read: {error}."
        return url in self.files

    def fault_of(self, url: str) -> str | None:
        folders = (url[: place + 1] for place, letter in enumerate(url) if letter == "/")
        return next(filter(None, map(self.faults.get, (*folders, url))), None)

    def with_companion(self, url: str) -> tuple[RemoteFile, ...]:
        """Nothing for a local file. An Empatica E4's ACC.csv comes with the TEMP.csv beside it."""
        if url not in self.files:
            return ()
        folder, _, name = url.rpartition("/")
        before, found, after = name.rpartition("ACC")
        companion = self.files.get(f"{folder}/{before}TEMP{after}") if found else None
        return (self.files[url], companion) if companion else (self.files[url],)

    def ask(self, question: Callable[..., Answer], path: str, *arguments: object) -> Answer:
        """Puts a question to the start of a file, wherever it lies."""
        file = self.files.get(path)
        if file is None:
            return question(path, *arguments)
        key = hashlib.sha256(repr((question.__name__, arguments, path, file.identity)).encode()).hexdigest()[:20]
        if key in self.known_answers:
            return cast(Answer, self.answers.setdefault(key, self.known_answers[key]))
        heads = []

        def read(_: str, size_bytes: int) -> bytes | None:
            with suppress(Unreachable):  # it counts as a recording for now, and its reader will say what is wrong
                heads.append(remote.head(file, size_bytes))
            return heads[-1] if heads else None

        answer = question(path, *arguments, read)
        if heads:
            self.answers[key] = answer
        return answer
