"""The recent messages of watches that watches.csv does not place. A row that is typed in late still gets them."""

from collections.abc import Iterator
from pathlib import Path

from wearable_assets.live.journals import append
from wearable_assets.live.messages import Part, parts_of
from wearable_assets.readers.journal import Entry, entries
from wearable_assets.samples import US_PER_MIN
from wearable_assets.store.live import LiveFolder
from wearable_assets.store.sweep import remove
from wearable_assets.study.streams import JOURNAL_SUFFIX

KEPT_H = 6
MOST_WATCHES = 100
MOST_BYTES_AN_HOUR = 20_000_000
_US_PER_H = 60 * US_PER_MIN


def hold(live: LiveFolder, part: Part, now_us: int) -> Path | None:
    """Returns the file to sync, or None if the limits leave no room."""
    path = live.unassigned_of(part.device_id) / f"{now_us // _US_PER_H}{JOURNAL_SUFFIX}"
    if not path.parent.exists() and len(list(live.unassigned.glob("*"))) >= MOST_WATCHES:
        return None
    if path.exists() and path.stat().st_size > MOST_BYTES_AN_HOUR:
        return None
    append(path, Entry(now_us, 0, part.first_us, part.last_us, part.message))
    return path


def held_parts(live: LiveFolder, device_id: str) -> Iterator[Part]:
    for path in sorted(live.unassigned_of(device_id).glob(f"[0-9]*{JOURNAL_SUFFIX}")):
        if path.exists():
            for stored in entries(path):
                yield from parts_of(stored.entry.message)[0]


def expire(live: LiveFolder, now_us: int) -> None:
    for folder in live.unassigned.glob("*"):
        for path in folder.iterdir():
            if path.stat().st_mtime_ns // 1000 < now_us - KEPT_H * _US_PER_H:
                remove(path)
        if not any(folder.iterdir()):
            folder.rmdir()
