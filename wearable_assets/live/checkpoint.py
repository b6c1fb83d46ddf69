"""A bed's work so far, saved so that a restart need not go through the whole stay. It is only a cache."""

import io
import json
import pickle
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

from wearable_assets.live.feed import Feed
from wearable_assets.live.journals import Spell
from wearable_assets.store.atomic import replacing

_FILE = "checkpoint"
_OWN = ("live.feed", "readers.live", "methods.stroke_alarm.", "preprocess.", "samples")
_OTHERS = {"ndarray", "dtype", "_reconstruct", "_frombuffer", "scalar", "deque", "Fraction"}


class _OnlyData(pickle.Unpickler):
    """A file in the output folder must not be able to run a program."""

    def find_class(self, module: str, name: str) -> Any:
        is_own = module.startswith(tuple(f"wearable_assets.{part}" for part in _OWN)) and "." not in name
        if is_own or (name in _OTHERS and module.split(".")[0] in ("numpy", "collections", "fractions")):
            found = super().find_class(module, name)
            if not is_own or (isinstance(found, type) and found.__module__ == module):
                return found
        raise pickle.UnpicklingError(f"{module}.{name} is no part of a checkpoint")


def save(folder: Path, spells: Mapping[str, Sequence[Spell]], recipe: str, feed: Feed) -> None:
    """recipe: the fingerprint of the model, the settings and the release that the feed was made with."""
    head = json.dumps([recipe, {wrist: list(map(astuple, own)) for wrist, own in spells.items()}])
    with replacing(folder / _FILE) as temporary:
        temporary.write_bytes(zlib.compress(head.encode() + b"\n" + pickle.dumps(feed), 1))


def load(folder: Path, recipe: str) -> tuple[dict[str, list[Spell]], Feed | None]:
    """The spells by wrist, and the feed if it is of this recipe."""
    try:
        head, _, pickled = zlib.decompress((folder / _FILE).read_bytes()).partition(b"\n")
        saved_recipe, spells = json.loads(head)
        feed = _OnlyData(io.BytesIO(pickled)).load() if saved_recipe == recipe else None
    except (FileNotFoundError, zlib.error, pickle.UnpicklingError):
        return {}, None
    return {wrist: [Spell(*spell) for spell in own] for wrist, own in spells.items()}, feed
