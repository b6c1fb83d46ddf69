"""The pages of the report that are no method's."""

from collections.abc import Callable
from dataclasses import dataclass

from wearable_assets.reports.results import Results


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


STUDY_PAGES: tuple[StudyPage, ...] = ()
