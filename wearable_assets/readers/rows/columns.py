"""Find columns by their names."""

import re
from collections.abc import Sequence
from pathlib import Path

from wearable_assets.errors import InputError
from wearable_assets.readers.rows.clocks import UNIT_IN_NAME, words_of
from wearable_assets.study.layout import TableLayout

ACCELERATION = r"(?:a|acc|accel|accelerometer|acceleration)"
FILLER = re.compile(r"\b(?:g|mg|m s ?[2²]|ms ?[2²]|axis|raw|value)\b")
# From the surest kind of name to the least sure.
AXIS_NAMES = (rf"{ACCELERATION} ?@|@ ?{ACCELERATION}", "@")
# ActiGraph numbers the vertical axis, y, first, and stores it first.
NUMBERED_AXES = ("axis2", "axis1", "axis3")
TIME_WORD = r"(?:(?:header|unix|epoch|utc|local|date|sample|elapsed) ?)?(?:time ?stamps?|time|ts|t)(?: utc| local)?"
TIME_UNIT = rf"(?:{'|'.join(UNIT_IN_NAME.values())})"
TIME_NAMES = (rf"{TIME_WORD}(?: {TIME_UNIT})?", rf"(?:unix|epoch|utc)(?: {TIME_UNIT})?|seconds(?: elapsed)?|date")


def position_of(path: Path, names: Sequence[str], wanted: str) -> int | None:
    """Where a column is: by its exact name, else whatever its letter case, spaces and punctuation."""
    for key in (str, str.casefold, lambda name: words_of(name).replace(" ", "")):
        if key(wanted) and (found := [position for position, name in enumerate(names) if key(name) == key(wanted)]):
            return _only(path, names, found)
    return None


def axes_named(path: Path, names: Sequence[str]) -> tuple[int, ...] | None:
    """The columns that are obviously x, y and z, such as `X`, `acc_x (g)` or `Accelerometer X`."""
    words = [" ".join(FILLER.sub("", words_of(name)).split()) for name in names]
    for pattern in AXIS_NAMES:
        found = [[at for at, word in enumerate(words) if re.fullmatch(pattern.replace("@", a), word)] for a in "xyz"]
        if all(found):
            return tuple(_only(path, names, positions) for positions in found)
    numbered = [position_of(path, names, name) for name in NUMBERED_AXES]
    return None if None in numbered else tuple(position for position in numbered if position is not None)


def numbered_axes_notes(names: Sequence[str], layout: TableLayout) -> tuple[str, ...]:
    """A warning where the order of a plain table's axes rests on their numbers: its device may be no ActiGraph."""
    if layout.axes or layout.left or words_of(names[0]).replace(" ", "") != NUMBERED_AXES[0]:
        return ()
    return (
        f"The columns {', '.join(names)} were read as x, y and z, as ActiGraph numbers them. "
        "Confirm or change that with axes in [recordings.table].",
    )


def time_named(names: Sequence[str]) -> dict[str, int]:
    """The first column that is obviously the time, as `stamp`, and `date` if a column Date stands beside Time."""
    words = [words_of(name) for name in names]
    if "date" in words and "time" in words:
        return {"date": words.index("date"), "stamp": words.index("time")}
    for pattern in TIME_NAMES:
        for position, word in enumerate(words):
            if re.fullmatch(pattern, word):
                return {"stamp": position}
    return {}


def temperatures_named(names: Sequence[str]) -> list[int]:
    """The columns whose names speak of a temperature, such as `temperature`, `Temp (°C)` or `skin_temp`."""
    return [at for at, name in enumerate(names) if re.search(r"\btemp(?:erature?)?c?\b", words_of(name))]


def _only(path: Path, names: Sequence[str], positions: list[int]) -> int:
    if len(positions) > 1:
        first, second = positions[:2]
        raise InputError(
            f"{path}: columns {first + 1} and {second + 1} ({names[first]!r} and {names[second]!r}) could be the same "
            "thing. Give them different names, and name the one to read in [recordings.table]."
        )
    return positions[0]
