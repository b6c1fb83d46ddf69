"""Drawing the report's pages, as a worker does. One page that fails costs no other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

import polars as pl
from pydantic import BaseModel

from wearable_assets.engine.page_inputs import PageInputs, Read
from wearable_assets.errors import in_one_line
from wearable_assets.reports import method as method_page
from wearable_assets.reports import overview, subjects, visit
from wearable_assets.reports.blocks import Chapter, Plot, Summary, Text
from wearable_assets.reports.pages import STUDY_PAGES
from wearable_assets.reports.render import Site, figure_path, write_page
from wearable_assets.reports.results import Results
from wearable_assets.store.dataset import Dataset
from wearable_assets.store.fingerprint import fingerprint
from wearable_assets.study.settings import Settings
from wearable_assets.study.visit import VisitKey

INDEX = "index"


@dataclass(frozen=True)
class Page:
    """`name` is its path without .html. `ids` are those of its subject or its visit, if it is of one."""

    name: str
    title: str
    ids: tuple[str, ...] = ()


class DrawnPage(BaseModel):
    """reads, digest: what it was drawn from. cause: why it could not be drawn. transient: the machine was at fault."""

    files: list[str]
    reads: list[Read] = []
    digest: str = ""
    summary: Summary | None = None
    main_figure: str | None = None
    cause: str | None = None
    transient: bool = False


@dataclass(frozen=True)
class PageWork:
    """Pages for one worker. `name` is that of the first.

    context: a digest of all that pages depend on besides the tables.
    earlier: those of these pages that the last report has whole.
    summaries, failures: for the front page.
    """

    pages: Sequence[Page]
    folder: Path
    site: Site
    datasets: Mapping[str, Dataset]
    settings: Settings
    context: str
    earlier: Mapping[str, DrawnPage]
    summaries: Sequence[Summary] = ()
    failures: Sequence[str] = ()

    @property
    def name(self) -> str:
        return self.pages[0].name


def draw_page(work: PageWork) -> dict[str, DrawnPage]:
    """Draws the work's pages. For one whose inputs are as before it writes nothing, and returns the earlier record."""
    inputs, drawn = PageInputs(work.datasets, work.settings), {}
    by_subject: dict[str, dict[tuple[str, ...], str]] = {}
    for ids, path in work.site.pages.items():
        by_subject.setdefault(ids[0], {})[ids] = path
    for page in work.pages:
        # A subject's pages link only to each other, so that another subject's new visit leaves them as they are.
        site = replace(work.site, pages=by_subject[page.ids[0]]) if page.ids else work.site
        context, before = fingerprint(work.context, sorted(site.pages)), work.earlier.get(page.name)
        if before and before.digest == fingerprint(context, inputs.digest(before.reads)):
            drawn[page.name] = before
            continue
        reads: set[Read] = set()
        try:
            chapters = _chapters(page, inputs.results(reads), work)
            write_page(work.folder, page.name, page.title, chapters, site)
        except OSError:
            raise
        except MemoryError:
            drawn[page.name] = apology(page, work, "it ran out of memory", transient=True)
        except (Exception, pl.exceptions.PanicException) as error:  # noqa: BLE001  one page must not cost the others
            drawn[page.name] = apology(page, work, in_one_line(error))
        else:
            plots = [block for chapter in chapters for block in chapter.blocks if isinstance(block, Plot)]
            plain = "Its page has the results." if page.name in work.settings.sections else None
            drawn[page.name] = DrawnPage(
                files=[f"{page.name}.html", *(figure_path(page.name, plot) for plot in plots)],
                reads=sorted(reads, key=str),
                digest=fingerprint(context, inputs.digest(reads)),
                summary=None if page.ids else method_page.summary_of(page.title, f"{page.name}.html", chapters, plain),
                main_figure=next((figure_path(page.name, plot) for plot in plots if plot.main), None),
            )
    return drawn


def _chapters(page: Page, results: Results, work: PageWork) -> list[Chapter]:
    if len(page.ids) == 2:
        return visit.chapters(results, VisitKey(*page.ids))
    if page.ids:
        return subjects.subject_chapters(results, *page.ids)
    if page.name == INDEX:
        return overview.chapters(results, work.summaries, work.failures)
    if other := next((other for other in STUDY_PAGES if other.name == page.name), None):
        return import_module(other.module).chapters(results)
    return method_page.chapters(next(method for method in results.methods if method.name == page.name), results)


def failure_text(names: Sequence[str], cause: str, *, transient: bool) -> str:
    which = f"page {names[0]}" if len(names) == 1 else f"pages {names[0]} and {len(names) - 1:,} more"
    remedy = "The next refresh tries again." if transient else "Please report it."
    return f"The report's {which} could not be drawn ({cause}). The warehouse has the numbers. {remedy}"


def apology(page: Page, work: PageWork, cause: str, *, transient: bool = False) -> DrawnPage:
    said = Text(failure_text([page.name], cause, transient=transient), caution=True)
    write_page(work.folder, page.name, page.title, [Chapter("", [said])], work.site)
    return DrawnPage(files=[f"{page.name}.html"], cause=cause, transient=transient)
