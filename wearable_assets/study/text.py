"""Text files and file names, read the same way under any locale."""

import os
import unicodedata
from pathlib import Path

from wearable_assets.errors import InputError
from wearable_assets.parsing.text import WESTERN, encoding_of
from wearable_assets.study import remote

MAX_FILE_BYTES = 200_000_000


def read_bytes(place: str | Path, label: str) -> bytes:
    """place: a path, or a URL."""
    try:
        file, path = remote.look_up(str(place)) if remote.is_url(str(place)) else None, Path(place)
        if not file and not path.is_file():
            raise InputError(f"{label}: there is no such file. Check its path; is its drive mounted?")
        if (file.size if file else path.stat().st_size) > MAX_FILE_BYTES:
            raise InputError(f"{label}: the file is over {MAX_FILE_BYTES // 10**6} MB. Export fewer columns.")
        return remote.content(file) if file else path.read_bytes()
    except remote.Unreachable as error:
        raise InputError(f"{label} can't be read: {error}.") from error
    except OSError as error:
        raise InputError(f"{label}: the file cannot be read ({error.strerror}). Check its permissions.") from error


def text_of(content: bytes, label: str, encoding: str | None = None) -> tuple[str, bool]:
    """The text with plain line ends and composed accents, and whether its encoding is a guess (Windows-1252)."""
    found = encoding_of(content, encoding)
    guessed = found == WESTERN != encoding
    try:
        text = content.decode(found, "replace" if guessed else "strict")
    except UnicodeError as error:
        raise InputError(f"{label}: the file is not valid {found} text. Save it again as UTF-8.") from error
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    return unicodedata.normalize("NFC", text), guessed


def name_as_text(name: str) -> str:
    """A name from the file system as it would be typed in a table. macOS stores accents as separate characters."""
    if name.isascii():
        return name
    return unicodedata.normalize("NFC", os.fsencode(name).decode("utf-8", errors="backslashreplace"))


def locate(root: Path, typed: str) -> Path:
    """Where a path from the settings or a table lies. As on Windows, letter case and the kind of slash are free."""
    path = root
    for part in Path(os.fsdecode(typed.replace("\\", "/").replace("\0", "").encode())).parts:
        exact = path / part
        if not os.path.lexists(exact):
            alike = [name for name in names_in(path) if name_as_text(name).casefold() == name_as_text(part).casefold()]
            exact = path / alike[0] if len(alike) == 1 else exact
        path = exact
    return Path(os.path.normpath(path))


def place_of(root: Path, typed: str) -> str:
    """As `locate`, for what may also be a URL."""
    return typed if remote.is_url(typed) else str(locate(root, typed))


def names_in(folder: Path) -> list[str]:
    try:
        return sorted(entry.name for entry in folder.iterdir())
    except OSError:
        return []


def label_of(path: str | Path, root: Path) -> str:
    """How users know a file: relative to the study folder where it lies inside it."""
    return name_as_text(str(path).removeprefix(f"{root}/"))
