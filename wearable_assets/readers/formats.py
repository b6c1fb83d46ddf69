"""The formats that can be read: those of the modules in this folder, and those that installed packages add."""

import pkgutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from wearable_assets.errors import InputError
from wearable_assets.readers.stream import Reader, SampleStream
from wearable_assets.samples import Samples

ENTRY_POINT_GROUP = "wearable_assets.readers"


@cache
def readers() -> dict[str, Reader]:
    """Every reader by the name of its format. Plug-ins come first, since theirs may be a special kind of zip or CSV."""
    names = [f"{__package__}.{module.name}" for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    ours = {module.READER.format: module.READER for module in map(import_module, names) if hasattr(module, "READER")}
    added: dict[str, Reader] = {}
    for entry in sorted(entry_points(group=ENTRY_POINT_GROUP), key=lambda entry: entry.name):
        with _blaming(entry):
            reader = entry.load()
            if not isinstance(reader, Reader):
                raise TypeError(f"{entry.value} is a {type(reader).__name__}, not a Reader")
            if reader.format in (*ours, *added, "table"):
                raise ValueError(f'another reader has the format name "{reader.format}"')
        added[reader.format] = _answerable(reader, entry)
    return added | ours


def recording_suffixes() -> tuple[str, ...]:
    """The endings, in lower case, of the file names that a study should take for recordings."""
    return tuple(dict.fromkeys(suffix.lower() for reader in readers().values() for suffix in reader.suffixes))


def is_device_format(name: str) -> bool:
    """Whether a device wrote such a file itself. Tables and exports are rounded copies of one."""
    return name in readers() and not readers()[name].is_export


def _answerable(reader: Reader, entry: EntryPoint) -> Reader:
    """The same reader, whose crashes become errors that name its package."""

    def recognises(head: bytes) -> bool:
        with _blaming(entry):
            return reader.recognises(head)

    def open_file(path: Path, *layout: Any) -> SampleStream:
        with _blaming(entry, path):
            stream = reader.open(path, *layout)
            if not isinstance(stream, SampleStream):
                raise TypeError(f"open gave a {type(stream).__name__}, not a SampleStream")

        def chunks() -> Iterator[Samples]:
            with _blaming(entry, path):
                yield from stream.chunks()

        return replace(stream, format=reader.format, chunks=chunks)

    return replace(reader, recognises=recognises, open=open_file)


@contextmanager
def _blaming(entry: EntryPoint, path: Path | None = None) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if path and isinstance(error, InputError | OSError):
            raise  # the file is at fault, not the plug-in
        package = entry.dist.name if entry.dist else entry.module
        raise InputError(
            f'{f"{path}: the" if path else "The"} reader "{entry.name}" of the package {package} failed '
            f"({type(error).__name__}: {error}). Update or uninstall that package, or tell its authors."
        ) from error
