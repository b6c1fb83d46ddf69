"""Recordings and rows of visits.csv that may be one visit under two names, such as `Wk0` and `w0`."""

import json
from collections.abc import Callable, Collection, Iterator

from wearable_assets.study.cells import quoted
from wearable_assets.study.findings import Problem
from wearable_assets.study.order import natural_key
from wearable_assets.study.spelling import KnownIds
from wearable_assets.study.visit import VisitKey


def unpaired_visits(
    rows: Collection[VisitKey], recorded: Collection[VisitKey], is_stored: Callable[[VisitKey], bool]
) -> Iterator[Problem]:
    """Each recording with no row whose subject has a visit of nearly its name, or a row with no recording."""
    siblings: dict[str, list[VisitKey]] = {}
    for key in sorted({*rows, *recorded}, key=lambda key: natural_key(key.visit_id)):
        siblings.setdefault(key.subject_id, []).append(key)
    for key in sorted(key for key in recorded if key not in rows):
        others = [other for other in siblings[key.subject_id] if other != key]
        if alike := KnownIds(other.visit_id for other in others).lookalikes(key.visit_id):
            yield Problem(
                f'{key}: the subject also has a visit "{alike[0]}". They are taken as two visits, which share no '
                "files, times or scores. If they are one, spell its id the same way everywhere.",
                *key,
            )
        elif bare := [other.visit_id for other in others if other not in recorded and not is_stored(other)]:
            likeliest = [name for name in bare if _numbers(name) == _numbers(key.visit_id)] or bare
            name, meant = (json.dumps(text, ensure_ascii=False) for text in (key.visit_id, likeliest[0]))
            yield Problem(
                f"{key}: the recording has no row among the visits, so it has no scores, and the row "
                f"{' or '.join(map(quoted, likeliest))} has no recording. If they are one visit, set visits = "
                f"{{ {name} = {meant} }} under [[recordings]]. If not, add a row for {name}.",
                *key,
                is_warning=True,
            )


def _numbers(visit_id: str) -> list[int]:
    return [part for part in natural_key(visit_id)[0] if isinstance(part, int)]
