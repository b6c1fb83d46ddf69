"""One writer at a time. The operating system frees the mutex when its process dies."""

import fcntl
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from wearable_assets.errors import InputError
from wearable_assets.store.folder import OutputFolder

_FILE = "writer.lock"


@contextmanager
def sole_writer(output: OutputFolder, say: Callable[[str], None]) -> Iterator[None]:
    """Creates the output folder, and waits until no other process writes to it."""
    output.create()
    try:
        file = (output.root / _FILE).open("a")
    except OSError as error:
        raise InputError(f"{output.root} can't be written: {error.strerror}. Check its permissions.") from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            say("Another run is writing to this study's output. Waiting for it to end.")
            fcntl.flock(file, fcntl.LOCK_EX)
        yield


def is_being_written(output: OutputFolder) -> bool:
    return is_held(output.root / _FILE)


def is_held(path: Path) -> bool:
    """Whether a living process holds this file with `flock`."""
    try:
        with path.open() as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except FileNotFoundError:
        return False
    except BlockingIOError:
        return True
    return False
