"""The messages that the Raproto app sends from a watch, one a line. Each is a JSON array of readings:

    [{"ts": 1717254000020, "values": {"a1b2_ACC": {"x": 0.123, "y": -0.456, "z": 9.789}}}, ...]

`ts` is in Unix milliseconds, `a1b2` names the watch, and the values are in m/s².
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from wearable_assets.errors import InputError
from wearable_assets.readers.guards import GRAVITY_IN
from wearable_assets.readers.rows.clocks import measured_rate_hz
from wearable_assets.readers.rows.delimited import MOST_UNREADABLE_BYTES
from wearable_assets.readers.rows.lines import blocks, near_the_top
from wearable_assets.readers.rows.losses import UNREADABLE, Losses
from wearable_assets.readers.rows.stream import RowClock, first_frame, recording_of
from wearable_assets.readers.stream import Reader, SampleStream
from wearable_assets.samples import US_PER_S, FloatArray, IntArray

SIGNATURE = re.compile(rb'"values"\s*[:=]\s*\{\s*"[^"]{1,80}_[A-Z]+"')
TIZENS_EQUALS = re.compile(rb'"values"\s*=')
BATTERY = re.compile(rb'"([^"]{1,100})_(?:BAT|SYS)"\s*:\s*\{[^{}]{0,200}?"(?:BATTERY|Bat)"\s*:\s*"?([0-9]{1,3})')
ROW = pl.Schema(
    {"watch": pl.String(), "time_us": pl.Int64(), **dict.fromkeys("xyz", pl.Float64()), "place": pl.Int64()}
)
LONE_US = 10 * US_PER_S
MANY_UNREADABLE_LINES = 1000
MOST_OF_OTHER_WATCHES = 20
NOT_BEFORE = date(2018, 1, 1)  # the first Galaxy Watch


def accelerations(message: bytes) -> list[tuple[str, int, float, float, float]]:
    """One message's samples as (watch, time_us, x, y, z in m/s²). Raises `ValueError` if it cannot be read."""
    try:
        readings = json.loads(TIZENS_EQUALS.sub(b'"values":', message))  # Tizen's messages are not quite JSON
        samples = [
            (key[:-4], round(float(reading["ts"]) * 1000), float(value["x"]), float(value["y"]), float(value["z"]))
            for reading in (readings if isinstance(readings, list) else [readings])
            for key, value in reading["values"].items()
            if key.endswith("_ACC")
        ]
    except (KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise ValueError("not a list of readings") from error
    if not all(0 < sample[1] < 2**32 * US_PER_S and sample[0].isprintable() for sample in samples):
        raise ValueError("a time or a watch's name is impossible")
    return samples


def batteries(message: bytes) -> dict[str, int]:
    """The charge in percent of each watch that states it in this message."""
    if b'_BAT"' not in message and b'_SYS"' not in message:
        return {}
    return {watch.decode(errors="replace"): int(percent) for watch, percent in BATTERY.findall(message)}


def message_of(watch: str, time_us: IntArray, xyz_m_s2: FloatArray) -> bytes:
    """Samples as the Wear OS app sends them. `accelerations` gives exactly these back."""
    key = json.dumps(f"{watch}_ACC")
    readings = (
        f'{{"ts":{us / 1000 if us % 1000 else us // 1000},"values":{{{key}:{{"x":{x},"y":{y},"z":{z}}}}}}}'
        for us, (x, y, z) in zip(time_us.tolist(), xyz_m_s2.tolist(), strict=True)
    )
    return f"[{','.join(readings)}]".encode()


@dataclass(frozen=True)
class MessageLog:
    """A file of messages as frames of rows, like `Delimited`. With a `watch`, only that one's samples."""

    path: Path
    watch: str | None = None
    place = "line"

    def frames(self, losses: Losses, max_rows: float | None = None) -> Iterator[pl.DataFrame]:
        number = barren_bytes = others = 0
        for block in blocks(self.path, losses, max_rows):
            rows, lines = [], (block.text + (block.unfinished or b"")).splitlines()
            for place, line in enumerate(lines, number + 1):
                try:
                    rows += [(*sample, place) for sample in accelerations(line)] if line.strip() else []
                except ValueError:
                    losses.add(UNREADABLE, np.array([place]))
                    if losses.counts[UNREADABLE] > max(place / 2, MANY_UNREADABLE_LINES):
                        raise InputError(
                            f"{self.path}, line {place:,}: most lines up to here are no messages."
                        ) from None
            number += len(lines)
            barren_bytes = 0 if rows else barren_bytes + len(block.text)
            if barren_bytes > MOST_UNREADABLE_BYTES:
                raise InputError(f"{self.path}, line {number:,}: the messages up to here hold no acceleration.")
            frame = pl.DataFrame(rows, ROW, orient="row").sort("time_us", maintain_order=True)
            if self.watch is not None and len(other := frame.filter(pl.col("watch") != self.watch)):
                others += len(other)
                if others > MOST_OF_OTHER_WATCHES:
                    raise InputError(
                        f"{self.path}: it holds the messages of more than one watch ({self.watch[:40]} and "
                        f"{other['watch'][0][:40]}). Give each watch's messages as a file of its own."
                    )
                losses.add("they name another watch", other["place"].to_numpy())
                frame = frame.filter(pl.col("watch") == self.watch)
            if len(frame):
                yield frame.with_columns(damaged=False, turns=1)


def open_raproto(path: Path) -> SampleStream:
    """Open one watch's messages. They may come late or twice."""
    head = first_frame(MessageLog(path))
    watch = str(head["watch"].mode().min())
    rate_hz = measured_rate_hz(head.filter(pl.col("watch") == watch)["time_us"].to_numpy())
    if rate_hz is None:
        raise InputError(f"{path}: these Raproto messages have too few samples to show a sample rate.")
    clock = RowClock("utc", rate_hz, lambda frame, _: frame["time_us"].to_numpy(), lone_us=LONE_US)
    recording = recording_of("raproto", MessageLog(path, watch), clock, per_g=GRAVITY_IN["m/s2"])
    return replace(recording, device_serial=watch, not_before=NOT_BEFORE)


READER = Reader("raproto", (), near_the_top(SIGNATURE), open_raproto)
