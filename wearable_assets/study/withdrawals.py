"""Which of a subject's visits come after their withdrawal. One that may do so is kept out too."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import polars as pl

from wearable_assets.study.load import Study
from wearable_assets.study.order import in_visit_order
from wearable_assets.study.visit import Visit, VisitKey


@dataclass(frozen=True)
class WithdrawnVisit:
    """is_certain: false if nothing dates the visit, so that it may also have come before the withdrawal."""

    withdrawn_at: datetime
    is_certain: bool
    reason: str


def withdrawn_visits(
    study: Study, planned: Sequence[Visit], first_samples: Mapping[VisitKey, datetime | None]
) -> dict[VisitKey, WithdrawnVisit]:
    """planned: the recorded visits of those who withdrew, among them any that only the output folder still knows."""
    subjects = [row.scope.subject_id for row in study.timed_exclusions if row.is_withdrawal]
    if not subjects:
        return {}
    ids, known = list(VisitKey._fields), {visit.key: visit for visit in planned}
    rows = study.visits.filter(pl.col("subject_id").is_in(subjects))
    stored = pl.DataFrame(list(known), dict.fromkeys(ids, pl.String), orient="row")
    found: dict[VisitKey, WithdrawnVisit] = {}
    for own in in_visit_order(rows.join(stored, ids, "full", coalesce=True)).partition_by("subject_id"):
        keys = map(VisitKey._make, own.select(ids).iter_rows())
        found.update(_after_withdrawal([known.get(key) or study.visit(key) for key in keys], first_samples))
    return found


def _after_withdrawal(
    visits: Sequence[Visit], first_samples: Mapping[VisitKey, datetime | None]
) -> Iterator[tuple[VisitKey, WithdrawnVisit]]:
    """Those of one subject's visits, given from first to last, that began at or after the withdrawal.

    A visit is dated by its `start_time`, else by its first sample, else by its place among those that have a date.
    """

    def began_after(visit: Visit) -> bool | None:
        began, withdrawal = visit.start_time or first_samples.get(visit.key), visit.withdrawal
        return began >= withdrawal.time if began and withdrawal else None

    dated = list(map(began_after, visits))
    for place, (visit, is_after) in enumerate(zip(visits, dated, strict=True)):
        is_certain = True in dated[: place + 1]
        if not visit.withdrawal or is_after is False or (not is_certain and False in dated[place:]):
            continue
        when = visit.withdrawal.time.astimezone(ZoneInfo(visit.timezone))
        reason = f"Withdrawn on {when:%Y-%m-%d %H:%M}: {visit.withdrawal.reason}"
        if not is_certain:
            reason = (
                f"{reason.rstrip('.')}. Nothing dates this visit. If it came before, give its start_time in visits.csv."
            )
        yield visit.key, WithdrawnVisit(visit.withdrawal.time, is_certain, reason)
