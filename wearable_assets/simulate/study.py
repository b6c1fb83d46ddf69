"""Write a simulated study's folder as a user would have it."""

import hashlib
import multiprocessing
import os
import shutil
import signal
import threading
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import closing
from functools import cache
from pathlib import Path

from wearable_assets.errors import InputError
from wearable_assets.simulate.device_file import DeviceFile, device_files
from wearable_assets.simulate.documents import documents
from wearable_assets.simulate.ledger import Ledger
from wearable_assets.simulate.plan import StudyPlan

_UNFINISHED = ".simulating"
_SIGNAL_SOURCES = (
    "arm",
    "device_file",
    "disturbances",
    "person",
    "routine",
    "sensor",
    "surroundings",
    "wearer",
    "files/*",
)


def write_study(
    folder: Path | str, plan: StudyPlan, workers: int = 1, progress: Callable[[int, int], None] | None = None
) -> None:
    """Bring a folder to the state that `plan` describes. The folder is new, empty, or was written by this function.

    Files that are already as planned stay untouched. `progress(done, total)` counts the device files still to write,
    and is called at the start and after each. With several workers, a script needs `if __name__ == "__main__":`.
    """
    folder = Path(folder)
    texts, files = documents(plan), dict(device_files(plan))
    recipes = {name: _hash(text) for name, text in texts.items()}
    recipes |= {name: _hash(_simulator_version() + repr(file)) for name, file in files.items()}
    try:
        ledger = Ledger(folder)
        missing = ledger.clear_for(recipes)
        aside = {name: folder / _UNFINISHED / f"{number}_{Path(name).name}" for number, name in enumerate(missing)}
        to_write = {name: (files[name], aside[name]) for name in missing if name in files}
        if progress:
            progress(0, len(to_write))
        if not missing:
            return
        (folder / _UNFINISHED).mkdir(exist_ok=True)
        try:
            with closing(_written(to_write, workers)) as finished:
                for done, name in enumerate(finished, 1):
                    ledger.put(aside[name], name, recipes[name])
                    if progress:
                        progress(done, len(to_write))
            # The settings come last, so that a folder whose writing was interrupted does not pass for a study.
            for name in reversed([name for name in missing if name in texts]):
                aside[name].write_bytes(texts[name].encode())
                ledger.put(aside[name], name, recipes[name])
        finally:
            shutil.rmtree(folder / _UNFINISHED, ignore_errors=True)
    except BrokenPipeError:
        raise  # from showing progress, not from the folder
    except OSError as error:
        raise InputError(
            f"{folder}: the simulated study cannot be written: {error.strerror or error}. "
            "Name a folder that you may write to, on a disk with room."
        ) from error


def _written(files: Mapping[str, tuple[DeviceFile, Path]], workers: int) -> Generator[str, None, None]:
    """Write each file to its path, and yield its name when it is done."""
    if min(workers, len(files)) <= 1:
        for name, (file, path) in files.items():
            file.write(path)
            yield name
        return
    longest_first = sorted(files.items(), key=lambda item: -item[1][0].nominal_samples)
    pool = ProcessPoolExecutor(min(workers, len(files)), multiprocessing.get_context("spawn"), _start_worker)
    try:
        names = {pool.submit(file.write, path): name for name, (file, path) in longest_first}
        for future in as_completed(names):
            future.result()
            yield names[future]
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


@cache
def _simulator_version() -> str:
    """A hash of the code that makes and writes signals, so that an upgrade renews the files of an unchanged plan."""
    here = Path(__file__).parent
    return _hash("".join(p.read_text("utf-8") for name in _SIGNAL_SOURCES for p in sorted(here.glob(f"{name}.py"))))


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
