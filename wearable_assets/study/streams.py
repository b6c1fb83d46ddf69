"""Where the monitor keeps what the watches sent, so that a refresh finds it as recordings.

output/live/visits/SLUG/visit.json           whose they are
output/live/visits/SLUG/left-001.jsonl.gz    a journal: one watch's messages from that wrist
"""

import json
from collections.abc import Iterator
from pathlib import Path

from wearable_assets.samples import Wrist
from wearable_assets.study.findings import Problem
from wearable_assets.study.visit import VisitKey

LIVE = "live"
KEY_FILE = "visit.json"
JOURNAL_SUFFIX = ".jsonl.gz"


def streamed_visits(output: Path, problems: list[Problem]) -> Iterator[tuple[VisitKey, Path]]:
    """Each visit that has a stored stream, with its folder. One whose ids cannot be read adds to the problems."""
    for path in sorted((output / LIVE / "visits").glob(f"*/{KEY_FILE}")):
        try:
            yield VisitKey(**json.loads(path.read_bytes())), path.parent
        except FileNotFoundError:  # it was forgotten just now
            continue
        except (ValueError, TypeError):
            remedy = 'Write it anew, as {"subject_id": "...", "visit_id": "..."}.'
            problems.append(Problem(f"{path} is damaged, so the stream beside it belongs to no visit. {remedy}"))


def journals(folder: Path, wrist: Wrist) -> list[Path]:
    return sorted(folder.glob(f"{wrist}-[0-9]*{JOURNAL_SUFFIX}"))
