"""The front page: what needs attention, a picture of the whole study, and each method's conclusion."""

from collections.abc import Iterator, Sequence
from urllib.parse import quote

import polars as pl

from wearable_assets.reports import subjects
from wearable_assets.reports.blocks import Block, Chapter, Facts, Link, MetricListing, Notice, Summary, Text
from wearable_assets.reports.findings import ALARMED, NOT_IMPROVING, WORSE
from wearable_assets.reports.grid import picture, visit_states
from wearable_assets.reports.results import Results
from wearable_assets.reports.wording import counted
from wearable_assets.stages.stage import Method

QUALITY_PAGE = "data-quality.html"
NAMED_AT_MOST = 6
_VISIT_NOTICES = {
    "failed": ("failed", "Each visit's page gives the cause. Mend or replace the file, or exclude the visit."),
    "missing": ("with files missing", "Bring the files back or let the copying end, and refresh."),
    "warning": (
        "with a warning",
        "They count in the results. Look at the signal, and mend, correct or exclude what is wrong.",
    ),
    "short": ("with too little wear", "They fall short of the rule in [wear]. Record them again if there is time."),
}
_SUBJECT_NOTICES = {
    ALARMED: ("monitored, with a stroke alarm", "Look at the signal before each alarm."),
    WORSE: ("getting worse", "Compare the recordings with the clinical scores."),
    NOT_IMPROVING: ("not improving", "No gain beyond measurement error shows. Each page has the course."),
}


def headline(method: Method, metrics: pl.DataFrame) -> MetricListing:
    """The method's main figures, from rows of `validation_metrics`."""
    rows = metrics.filter(pl.col("subgroup").is_null(), pl.col("operating_point").is_null(), method=method.name)
    caption = "Headline results. Published figures are for the paper's own cohort, so they are context and no target."
    return MetricListing(caption, method.headline, rows)


def chapters(results: Results, summaries: Sequence[Summary], failures: Sequence[str]) -> list[Chapter]:
    """summaries: of the other pages. failures: of methods, SQL models and pages."""
    visits, release = visit_states(results), results.read("release").row(0, named=True)
    counts = {
        "Subjects": len(results.read("subjects")),
        "Visits recorded": len(visits.filter(pl.col("state") != "unrecorded")),
        "Visits analysed": len(visits.filter("has_results")),
        "Release": release["release_id"],
    }
    attention: list[Block] = [
        *(Notice("A part of the refresh failed.", failure) for failure in failures),
        *_of_visits(visits),
        *_of_tables(results),
        *_of_sites(results),
        *_of_subjects(results),
    ]
    nothing = "Nothing needs attention: no visit failed or has a warning, and the study's tables have no problem."
    how = (
        "Each square is a visit, and leads to its page. It is filled as high as the share of its recording in which "
        "the watch was worn; of two wrists, the lesser."
    )
    return [
        Chapter("", [Facts(counts)]),
        Chapter("What needs attention", attention or [Text(nothing)]),
        Chapter("The study", [Text(how), picture(visits)] if len(visits) else [Text("It has no visit yet.")]),
        Chapter("Conclusions", [*summaries] or [Text("No method is on. Add one's section to study.toml.")]),
    ]


def _first(links: Sequence[Link], rest: str) -> list[Link]:
    if len(links) <= NAMED_AT_MOST:
        return list(links)
    return [*links[: NAMED_AT_MOST - 1], Link(f"All {len(links):,}", rest)]


def _of_visits(visits: pl.DataFrame) -> Iterator[Notice]:
    for state, (words, remedy) in _VISIT_NOTICES.items():
        keys = visits.filter(state=state).select("subject_id", "visit_id").rows()
        if keys:
            listed = f"{QUALITY_PAGE}#Status={quote('too little wear' if state == 'short' else state)}"
            links = _first([Link("/".join(key), key) for key in keys], listed)
            yield Notice(f"{counted(len(keys), 'visit')} {words}.", remedy, links)


def _of_tables(results: Results) -> Iterator[Notice]:
    if len(problems := results.read("study_problems")):
        first = f"{'The first: ' * (len(problems) > 1)}{problems['message'][0]}"
        title = f"{counted(len(problems), 'problem')} in the study's tables."
        yield Notice(title, first, [Link("See the list", QUALITY_PAGE)])
    if len(files := results.read("unmatched_files")):
        remedy = "Move each to its visit's folder, or mend the pattern in study.toml."
        yield Notice(f"{counted(len(files), 'file')} that no visit claims.", remedy, [Link("See which", QUALITY_PAGE)])
    for method in results.methods:
        row = results.read("method_status").filter(method=method.name).row(0, named=True)
        if row["status"] == "skipped":
            yield Notice(f"{method.title} was skipped.", row["message"], [Link(method.title, f"{method.name}.html")])


def _of_sites(results: Results) -> Iterator[Notice]:
    """What the visits' own status does not show."""
    if results.has("site_actions") and "matter" in (actions := results.model("site_actions")):
        for matter, noun in (("overdue", "overdue visit"), ("faulty_device", "faulty device")):
            if len(rows := actions.filter(matter=matter)):
                links = [Link("/".join(key), key[:1]) for key in rows.select("subject_id", "visit_id").rows()]
                yield Notice(f"{counted(len(rows), noun)}.", rows["reason"][0], _first(links, "site-compliance.html"))


def _of_subjects(results: Results) -> Iterator[Notice]:
    states = {subject: subjects.state_of(results, subject)[0] for subject in subjects.subject_ids(results)}
    for state, (words, remedy) in _SUBJECT_NOTICES.items():
        if links := [Link(subject, (subject,)) for subject, found in states.items() if found == state]:
            title = f"{counted(len(links), 'subject')} {words}."
            yield Notice(title, remedy, _first(links, f"all-subjects.html#Course={quote(state)}"))
