"""The pages of the report that are no method's."""

from collections.abc import Callable
from dataclasses import dataclass

from wearable_assets.reports.results import Results
from wearable_assets.trial.design import trial_of


@dataclass(frozen=True)
class StudyPage:
    """A page in the report's menu.

    name: its file's name. It has a hyphen, which no method's name can have.
    module: has `chapters(results)`, like a method's report.
    shown: whether a study has this page.
    """

    name: str
    title: str
    module: str
    shown: Callable[[Results], bool] = lambda _: True


def _is_trial(results: Results) -> bool:
    return bool(results.study and trial_of(results.study))


def _has_sites(results: Results) -> bool:
    return _is_trial(results) or results.read("subjects")["site"].is_not_null().any()


# The first stands before the methods in the menu, and the rest after them.
STUDY_PAGES = (
    StudyPage("all-subjects", "Subjects", "wearable_assets.reports.subjects"),
    StudyPage("trial-analysis", "Trial", "wearable_assets.reports.trial", _is_trial),
    StudyPage("site-compliance", "Sites", "wearable_assets.reports.sites", _has_sites),
    StudyPage("data-quality", "Data quality", "wearable_assets.reports.quality"),
    StudyPage("audit-trail", "Audit trail", "wearable_assets.reports.audit"),
    StudyPage("made-with", "Settings", "wearable_assets.reports.provenance"),
)
