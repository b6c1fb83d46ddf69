"""Writing the report: a page a worker, into a new folder that then takes the place of the old one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path

import polars as pl
from pydantic import BaseModel

from wearable_assets import catalog
from wearable_assets.engine.progress import Progress
from wearable_assets.engine.project import Project
from wearable_assets.engine.workers import Died, Workers
from wearable_assets.errors import in_one_line
from wearable_assets.reports import method as method_page
from wearable_assets.reports import overview
from wearable_assets.reports.blocks import Chapter, Plot, Text
from wearable_assets.reports.pages import STUDY_PAGES, StudyPage
from wearable_assets.reports.render import Site, figure_path, write_page
from wearable_assets.reports.results import Results
from wearable_assets.store.atomic import aside, sync
from wearable_assets.store.dataset import Dataset
from wearable_assets.store.folder import OutputFolder
from wearable_assets.store.releases import Release
from wearable_assets.store.sweep import remove
from wearable_assets.study.settings import Settings

INDEX = "index"
_RECEIPT = ".report.json"


class Report(BaseModel):
    """Which release the report is of, the pages that could not be drawn, and each method's main figure.

    sizes: of its files, by which one that was cut is noticed.
    transient: whether the machine was at fault for a page, so that the next refresh draws the report again.
    """

    release_id: str
    drawn_at: datetime = datetime.min.replace(tzinfo=UTC)
    sizes: dict[str, int] = {}
    failures: list[str] = []
    main_figures: dict[str, str] = {}
    transient: bool = False


def current_report(output: OutputFolder, release: Release) -> Report | None:
    try:
        report = Report.model_validate_json((output.reports / _RECEIPT).read_bytes())
        whole = all((output.reports / name).stat().st_size == size for name, size in report.sizes.items())
    except (OSError, ValueError):
        return None
    return report if whole and not report.transient and report.release_id == release.release_id else None


def site_of(project: Project, release: Release, links_from: str = "", others: Sequence[StudyPage] = ()) -> Site:
    settings = project.settings
    pages = [("Overview", INDEX), *((m.title, m.name) for m in catalog.methods_in(settings.sections))]
    pages += [(page.title, page.name) for page in others]
    links = [(title, f"{links_from}{name}.html") for title, name in pages]
    return Site(settings.name, settings.simulated, links, f"Release {release.release_id}.")


@dataclass(frozen=True)
class PageWork:
    name: str
    folder: Path
    site: Site
    datasets: Mapping[str, Dataset]
    settings: Settings


@dataclass(frozen=True)
class Page:
    main_figure: str | None = None
    failure: str | None = None
    transient: bool = False


def _results(datasets: Mapping[str, Dataset], settings: Settings) -> Results:
    sections = settings.sections
    return Results(lambda name: datasets[name].scan(), sections, catalog.methods_in(sections), settings)


def draw_page(work: PageWork) -> Page:
    results = _results(work.datasets, work.settings)
    try:
        if work.name == INDEX:
            title, chapters = "Overview", overview.chapters(results)
        elif other := next((page for page in STUDY_PAGES if page.name == work.name), None):
            title, chapters = other.title, import_module(other.module).chapters(results)
        else:
            method = next(method for method in catalog.methods() if method.name == work.name)
            title, chapters = method.title, method_page.chapters(method, results)
        write_page(work.folder, work.name, title, chapters, work.site)
    except OSError:
        raise
    except MemoryError:
        return _apology(work, "it ran out of memory", transient=True)
    except (Exception, pl.exceptions.PanicException) as error:  # noqa: BLE001  one page must not cost the others
        return _apology(work, in_one_line(error))
    plots = (block for chapter in chapters for block in chapter.blocks if isinstance(block, Plot) and block.main)
    return Page(next((figure_path(work.name, plot) for plot in plots), None))


def _apology(work: PageWork, cause: str, *, transient: bool = False) -> Page:
    remedy = "The next refresh tries again." if transient else "Please report it."
    failure = f"The report's page {work.name} could not be drawn ({cause}). The warehouse has its numbers. {remedy}"
    write_page(work.folder, work.name, work.name, [Chapter("Status", [Text(failure, caution=True)])], work.site)
    return Page(failure=failure, transient=transient)


def write_report(
    project: Project, release: Release, datasets: Mapping[str, Dataset], workers: Workers, progress: Progress
) -> Report:
    target = project.output.reports
    others = [page for page in STUDY_PAGES if page.shown(_results(datasets, project.settings))]
    folder, site = aside(target), site_of(project, release, others=others)
    works = [PageWork(link.removesuffix(".html"), folder, site, datasets, project.settings) for _, link in site.links]
    report, done = (
        Report(release_id=release.release_id, drawn_at=datetime.now(UTC)),
        progress.phase("Report", len(works)),
    )
    for work, result in workers.run(draw_page, works[::-1]):
        page = _apology(work, "its worker died", transient=True) if isinstance(result, Died) else result
        report.failures += [page.failure] if page.failure else []
        report.main_figures |= {work.name: page.main_figure} if page.main_figure else {}
        report.transient |= page.transient
        done()
    report.sizes = {str(path.relative_to(folder)): path.stat().st_size for path in folder.rglob("*.*")}
    (folder / _RECEIPT).write_text(report.model_dump_json(), encoding="utf-8")
    for path in (*folder.rglob("*"), folder):  # or a power cut could leave a receipt for empty pages
        sync(path)
    old = aside(target)
    if target.exists():
        target.rename(old)
    folder.rename(target)
    remove(old)
    return report
