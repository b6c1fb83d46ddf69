"""The list of subjects, and each subject's page."""

from collections.abc import Iterator
from zoneinfo import ZoneInfo

import polars as pl

from wearable_assets.preprocess.tables import RECORDINGS, WEAR_SUMMARY
from wearable_assets.reports.blocks import Block, Chapter, Facts, Link, Links, Listing, Text
from wearable_assets.reports.charts import Course, Courses
from wearable_assets.reports.decisions import decisions
from wearable_assets.reports.findings import ALARMED, NOT_IMPROVING, UNKNOWN, WORSE, Finding, judged
from wearable_assets.reports.grid import STATES, visit_state, visit_states
from wearable_assets.reports.method import contributed
from wearable_assets.reports.results import Results
from wearable_assets.study.columns import SCORES, Scale
from wearable_assets.study.order import in_visit_order, natural_key

_FIRST_IN_THE_LIST = (ALARMED, WORSE, NOT_IMPROVING)
_PUBLISHED_MDC = {"arat": 11.77, "fma_ue": 10.83}  # in their subacute cohort


def subject_ids(results: Results) -> list[str]:
    """Also those whose results outlive their row of the subjects' table."""
    return sorted({*results.read("subjects")["subject_id"], *results.read("visits")["subject_id"]}, key=natural_key)


def subject_facts(results: Results, subject_id: str) -> dict[str, object]:
    """Never the treatment arm, which a blinded trial must not show."""
    shown = ("cohort", "condition", "affected_side", "dominant_side", "age", "sex", "site")
    rows = results.of_subject("subjects", subject_id).to_dicts()
    return {name.replace("_", " ").capitalize(): row[name] for row in rows for name in shown}


def state_of(results: Results, subject_id: str) -> tuple[str | None, list[Finding]]:
    """How the subject is doing, and all findings. The first that can tell decides: the methods', then the scales'."""
    findings: list[Finding] = contributed(results, "findings", subject_id)
    if subject_facts(results, subject_id).get("Condition") != "control":
        for scale, course in _scale_courses(results, subject_id):
            best = scale.highest if scale.higher_is_better else scale.lowest
            findings += filter(None, [judged(course, scale.higher_is_better, best)] if course.mdc else [])
    states = [finding.state for finding in findings]
    return next((state for state in states if state != UNKNOWN), UNKNOWN if states else None), findings


def chapters(results: Results) -> list[Chapter]:
    """The list."""
    needs_a_look = pl.col("state").is_in(["failed", "missing", "warning", "short"])
    counts = visit_states(results).group_by("subject_id").agg(pl.col("has_results").sum(), needs_a_look.sum())
    visits = {subject_id: numbers for subject_id, *numbers in counts.rows()}
    records = []
    for subject_id in subject_ids(results):
        (state, findings), facts = state_of(results, subject_id), subject_facts(results, subject_id)
        analysed, amiss = visits.get(subject_id, (0, 0))
        records.append(
            {
                "Subject": subject_id,
                "Course": state,
                **{name: facts.get(name) for name in ("Cohort", "Condition", "Site")},
                "Visits analysed": analysed,
                "Visits to look at": amiss,
                "Why": next((finding.evidence for finding in findings if finding.state == state), None),
            }
        )
    if not records:
        return [Chapter("", [Text("The study has no subject yet.")])]
    records.sort(key=lambda row: (*_FIRST_IN_THE_LIST, row["Course"]).index(row["Course"]))
    listed = pl.DataFrame(records, infer_schema_length=None)
    listed = listed.select(column for column in listed if column.null_count() < len(listed))
    caption = (
        "Those who need a look come first. The course compares a patient's last visit with their first, against the "
        "minimum detectable change (MDC). It is no clinical judgement."
    )
    filters = [name for name in ("Course", "Cohort", "Condition", "Site") if name in listed]
    return [Chapter("", [Listing(caption, listed, filters, most_rows=len(listed))])]


def subject_chapters(results: Results, subject_id: str) -> list[Chapter]:
    """One subject's page."""
    visits = in_visit_order(results.of_subject("visits", subject_id))
    state, findings = state_of(results, subject_id)
    about: list[Block] = [
        Links("Visits:", [Link(visit_id, (subject_id, visit_id)) for visit_id in visits["visit_id"]]),
        Facts(subject_facts(results, subject_id) | {"Course": state}),
        *(Text(f"{f.state.capitalize()}. {f.evidence}", f.state in _FIRST_IN_THE_LIST) for f in findings),
    ]
    if visits.is_empty():
        return [Chapter("", [*about[1:], Text("This subject has no visit yet.")])]
    measured = [course for course in contributed(results, "courses", subject_id) if course.values]
    courses = [*measured[:1], *(course for _, course in _scale_courses(results, subject_id)), *measured[1:]]
    drawn = Courses(subject_id, dict(visits.select("visit_id", "week").rows()), courses)
    has_course = any(len(course.values) > 1 for course in courses)
    return [
        Chapter("", about),
        *([Chapter("Over the visits", [drawn])] if has_course else []),
        Chapter("Visits", [_visit_listing(results, visits, courses)]),
        *([Chapter("Exclusions and corrections", decided)] if (decided := decisions(results, subject_id)) else []),
    ]


def _scale_courses(results: Results, subject_id: str) -> Iterator[tuple[Scale, Course]]:
    """Each clinical scale that the subject has a score on, without the visits that are excluded."""
    excluded = results.of_subject("visit_status", subject_id).filter(status="excluded")["visit_id"].to_list()
    if results.has("exclusions_in_force"):
        rows = results.of_subject("exclusions_in_force", subject_id).iter_rows(named=True)
        excluded += [row["visit_id"] for row in rows if row["kind"] == "recording" and row["wrist"] is None]
    visits = in_visit_order(results.of_subject("visits", subject_id)).to_dicts()
    counted = [] if None in excluded else [visit for visit in visits if visit["visit_id"] not in excluded]
    for column, scale in (results.study.clinical_scales if results.study else SCORES).items():
        if not (values := {visit["visit_id"]: visit[column] for visit in counted if visit[column] is not None}):
            continue
        mdc, band = scale.mdc, f"The band is the first score ± the MDC that [scales.{column}] sets."
        if mdc is None and column in _PUBLISHED_MDC:
            mdc, band = _PUBLISHED_MDC[column], "The band is the first score ± the MDC of Wang et al."
        elif mdc is None:
            band = f"For a band, set mdc under [scales.{column}]."
        yield scale, Course(scale.name, f"{scale.description} {band}", values, mdc=mdc)


def _visit_listing(results: Results, visits: pl.DataFrame, courses: list[Course]) -> Listing:
    subject_id = visits["subject_id"][0]
    wear = results.of_subject(WEAR_SUMMARY, subject_id).group_by("visit_id")
    began = results.of_subject(RECORDINGS, subject_id).filter("clock_known").group_by("visit_id")
    rows = visits.select("visit_id", "week", "timezone")
    for more in (
        results.of_subject("visit_status", subject_id).select("visit_id", "status", "message"),
        wear.agg(pl.col("wear_h").min(), pl.col("valid").all()),
        began.agg(pl.col("start_time").min()),
    ):
        rows = rows.join(more, on="visit_id", how="left", maintain_order="left")
    records = [
        {
            "Subject": subject_id,
            "Visit": row["visit_id"],
            "Status": STATES[row["state"]][1],
            "Week": row["week"],
            "Date": row["start_time"] and row["start_time"].astimezone(ZoneInfo(row["timezone"])).date(),
            "Wear (h)": row["wear_h"],
            **{course.title: course.values.get(row["visit_id"]) for course in courses},
            "Note": row["message"] if row["state"] != "ok" else None,
        }
        for row in rows.with_columns(state=visit_state(pl.col("status"), pl.col("valid"))).iter_rows(named=True)
    ]
    listed = pl.DataFrame(records, infer_schema_length=None)
    listed = listed.select(column for column in listed if column.null_count() < len(listed))
    return Listing("From the first to the last. The wear is that of the wrist with less.", listed)
