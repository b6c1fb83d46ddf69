"""Files that are whole or absent, whenever the process dies."""

import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from wearable_assets.interrupts import stop_if_interrupted

ASIDE = ".aside-"
THROWAWAY = ContextVar("throwaway", default=False)


@contextmanager
def throwaway_folder() -> Iterator[Path]:
    """A folder that ends with the block. What is written meanwhile need neither be small nor outlast a power cut."""
    token = THROWAWAY.set(True)
    try:
        with tempfile.TemporaryDirectory(prefix="wearable-") as folder:
            yield Path(folder)
    finally:
        THROWAWAY.reset(token)


def aside(path: Path) -> Path:
    """A new name beside `path`, which the next sweep deletes if it is left behind."""
    return path.with_name(f"{ASIDE}{secrets.token_hex(6)}-{path.name}")


def sync(path: Path) -> None:
    if THROWAWAY.get():
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to. If the block ends well and wrote it, it takes the place of `path`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = aside(path)
    try:
        yield temporary
        stop_if_interrupted()  # or an interrupt could be stored as a failure
        if temporary.exists():
            sync(temporary)
            temporary.replace(path)
            sync(path.parent)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
