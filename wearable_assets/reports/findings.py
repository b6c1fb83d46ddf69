"""How a subject is doing, by one measure."""

from dataclasses import dataclass

from wearable_assets.reports.charts import Course
from wearable_assets.reports.wording import cell

ALARMED, WORSE, NOT_IMPROVING, IMPROVING, UNKNOWN = "alarm", "worse", "not improving", "improving", "can't tell"


@dataclass(frozen=True)
class Finding:
    """`state` is one of the words above, and `evidence` the sentence behind it."""

    state: str
    evidence: str


def judged(course: Course, higher_is_better: bool = True, best: float | None = None) -> Finding | None:
    """The change from the first visit to the last, against the minimum detectable change. The values are in order.

    best: the end of the scale. Someone who began within the MDC of it could not be seen to improve.
    """
    if len(course.values) < 2:
        return None
    (first_visit, first), *_, (last_visit, last) = course.values.items()
    said = f"{course.title} went from {cell(first)} at {first_visit} to {cell(last)} at {last_visit}"
    if doubt := course.doubts.get(first_visit) or course.doubts.get(last_visit):
        return Finding(UNKNOWN, f"{said}, but a score is in doubt. {doubt}")
    if course.mdc is None:
        return Finding(UNKNOWN, f"{said}, and no minimum detectable change (MDC) is known.")
    gain = last - first if higher_is_better else first - last
    if abs(gain) > course.mdc:
        return Finding(IMPROVING if gain > 0 else WORSE, f"{said}, which exceeds the MDC of {cell(course.mdc)}.")
    if best is not None and abs(best - first) <= course.mdc:
        return Finding(UNKNOWN, f"{said}. It began too near the best score for a gain to show.")
    return Finding(NOT_IMPROVING, f"{said}, which is within the MDC of {cell(course.mdc)}.")
