"""A visit whose files lie in a bucket, as one whose files the readers can open."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from wearable_assets.study.remote import Unreachable, download
from wearable_assets.study.visit import RecordingFile, Visit


@contextmanager
def fetched(visit: Visit, scratch: Path) -> Iterator[Visit]:
    """Its remote files lie in the folder `scratch` for as long as the block lasts."""
    try:
        files = (_copy(file, scratch / str(number)) for number, file in enumerate(visit.files))
        yield replace(visit, files=tuple(files))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _copy(file: RecordingFile, folder: Path) -> RecordingFile:
    """Under its own name, by which readers know some formats."""
    if not file.remote:
        return file
    try:
        sha256, *_ = [download(each, folder / each.name) for each in file.remote]
    except Unreachable as error:
        raise Unreachable(f"{file.source_path} can't be read: {error}.") from None
    return replace(file, path=folder / file.remote[0].name, sha256=sha256)
