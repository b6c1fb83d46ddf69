"""How our processes keep and free memory and files: a place for the libraries' caches, and the collector's pace."""

import atexit
import gc
import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path


def provide_cache_folder() -> None:
    """Points this process and its children at a private folder, which is removed when this process ends.

    Numba refuses to define a cached kernel unless it can write beside the source or in the user's cache folder, and
    Matplotlib warns in every worker. Nothing changes for a user who can write there, which many services cannot.
    """
    if _can_be_written(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")):  # noqa: PTH111
        return
    with suppress(OSError):  # with no temporary folder either, whatever needs no cache still works
        folder = tempfile.mkdtemp(prefix="wearable-cache-")  # Numba runs what it finds here, so it is ours alone
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        os.environ["XDG_CACHE_HOME"] = folder
        os.environ.setdefault("MPLCONFIGDIR", folder)


def collect_garbage_seldom() -> None:
    """For processes of our own. Imports make half a million objects that stay, which Python would search often."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)  # and once more as it exits


def _can_be_written(folder: str) -> bool:
    path = Path(folder, "numba")
    return path.is_absolute() and os.access(next(p for p in (path, *path.parents) if os.access(p, os.F_OK)), os.W_OK)
