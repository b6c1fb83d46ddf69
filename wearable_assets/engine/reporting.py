"""Writing the report into a new folder, which then takes the place of the old one.

A file that has not changed is a hard link to the old one, so it keeps its time and a backup does not copy it again.
"""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path

from pydantic import BaseModel

from wearable_assets import catalog, reports
from wearable_assets.engine.drawing import INDEX, DrawnPage, Page, PageWork, apology, draw_page, failure_text
from wearable_assets.engine.page_inputs import PageInputs
from wearable_assets.engine.progress import Progress
from wearable_assets.engine.project import Project
from wearable_assets.engine.workers import Died, Workers
from wearable_assets.reports.pages import STUDY_PAGES
from wearable_assets.reports.render import ASSETS, Site, write_assets
from wearable_assets.reports.subjects import subject_ids
from wearable_assets.store.atomic import aside, sync
from wearable_assets.store.dataset import Dataset
from wearable_assets.store.fingerprint import fingerprint
from wearable_assets.store.folder import OutputFolder, visit_slug
from wearable_assets.store.releases import Release
from wearable_assets.store.sweep import remove
from wearable_assets.study.settings import Settings
from wearable_assets.version import VERSION

_RECEIPT = ".report.json"
# The pages of subjects and visits are drawn in batches, each of which reads the tables of the whole study once.
_PAGES_A_TASK, _MOST_TASKS = 120, 16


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
    pages: dict[str, DrawnPage] = {}


def _stored_report(output: OutputFolder) -> tuple[Report | None, set[str]]:
    """The last report, and those of its files that are whole."""
    try:
        report = Report.model_validate_json((output.reports / _RECEIPT).read_bytes())
    except (OSError, ValueError):
        return None, set()
    paths = {name: output.reports / name for name in report.sizes}
    return report, {name for name, path in paths.items() if path.exists() and path.stat().st_size == report.sizes[name]}


def current_report(output: OutputFolder, release: Release) -> Report | None:
    report, whole = _stored_report(output)
    is_current = report and len(whole) == len(report.sizes) and report.release_id == release.release_id
    return report if report and is_current and not report.transient else None


def page_of(ids: tuple[str, ...]) -> Page:
    """The page of a subject or of a visit. Its file's name is safe whatever the ids hold."""
    kind = "visit" if len(ids) == 2 else "subject"
    return Page(f"{kind}s/{visit_slug(ids)}", f"{kind.capitalize()} {'/'.join(ids)}", tuple(ids))


def report_token(output: OutputFolder) -> str:
    """In a link, it keeps the server of another study from answering with a page of the same name."""
    return fingerprint(str(output.root))[:8]


def page_url(settings: Settings, output: OutputFolder, name: str) -> str:
    return f"{settings.refresh.report_url.rstrip('/')}/{name}.html?study={report_token(output)}"


def site_work(project: Project, datasets: Mapping[str, Dataset], folder: Path) -> PageWork:
    """The whole report as one piece of work: the front page, the rest of the menu, and each subject with its visits."""
    settings = project.settings
    results = PageInputs(datasets, settings).results(set())
    subjects, *others = (Page(page.name, page.title) for page in STUDY_PAGES if page.shown(results))
    menu = [Page(INDEX, "Overview"), subjects, *(Page(m.name, m.title) for m in results.methods), *others]
    visits = results.read("visits").select("subject_id", "visit_id").rows()
    own = [page_of(ids) for ids in sorted([*((subject,) for subject in subject_ids(results)), *visits])]
    site = Site(
        settings.name,
        settings.simulated,
        [(page.title, f"{page.name}.html") for page in menu],
        {page.ids: f"{page.name}.html" for page in own},
        _exclusions_header(project),
    )
    context = fingerprint(VERSION, _code_digest(), settings.as_json(), site.menu, site.exclusions_header)
    return PageWork([*menu, *own], folder, site, datasets, settings, context, {})


def _exclusions_header(project: Project) -> str:
    """The first line of exclusions.csv if a stretch fits under it, and else the one that `wearable init` writes."""
    path, needed = project.study.root / "exclusions.csv", {"subject_id", "visit_id", "wrist", "start_time", "end_time"}
    lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines() if path.is_file() else []
    return lines[0] if lines and needed <= set(re.split(r"[,;\t]", lines[0])) else Site.exclusions_header


def _code_digest() -> str:
    """Of the code that draws pages, so that they follow an upgraded plug-in."""
    specs = [find_spec(method.report) for method in catalog.methods() if method.report]
    own = Path(reports.__file__).parent
    folders = [own, own / "templates", *(Path(spec.origin).parent for spec in specs if spec and spec.origin)]
    paths = sorted(path for folder in folders for path in folder.glob("*.*") if path.suffix in (".py", ".html"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


def write_report(
    project: Project, release: Release, datasets: Mapping[str, Dataset], workers: Workers, progress: Progress
) -> Report:
    target, (before, intact) = project.output.reports, _stored_report(project.output)
    folder, whole = aside(target), site_work(project, datasets, Path())
    earlier = {name: page for name, page in (before.pages if before else {}).items() if intact >= set(page.files)}

    def work_for(pages: Sequence[Page]) -> PageWork:
        kept = {page.name: earlier[page.name] for page in pages if page.name in earlier and page.name != INDEX}
        return replace(whole, pages=pages, folder=folder, earlier=kept)

    def draw(works: Sequence[PageWork]) -> None:
        for work, result in workers.run(draw_page, works):
            if isinstance(result, Died):
                result = {page.name: apology(page, work, "its worker died", transient=True) for page in work.pages}
            drawn.update(result)
            done()

    (index, *menu), own = whole.pages[: len(whole.site.menu)], whole.pages[len(whole.site.menu) :]
    size = max(_PAGES_A_TASK, -(-len(own) // _MOST_TASKS))
    batches = [own[start : start + size] for start in range(0, len(own), size)]
    works = [work_for(pages) for pages in (*([page] for page in menu), *batches)]
    drawn: dict[str, DrawnPage] = {}
    done = progress.phase("Report", len(works) + 1)
    write_assets(folder, release.release_id)
    draw(works)
    summaries = [page.summary for name in (page.name for page in menu) if (page := drawn.get(name)) and page.summary]
    visits = tuple(f"{'/'.join(page.ids)}: " for page in own if len(page.ids) == 2)  # the front page lists those itself
    failures = [*(failure for failure in release.failures if not failure.startswith(visits)), *_failures(drawn)]
    draw([replace(work_for([index]), summaries=summaries, failures=failures)])

    files = [name for page in drawn.values() for name in page.files]
    files += [f"{ASSETS}/{path.name}" for path in (folder / ASSETS).iterdir()]
    for name in files:
        _settle(folder / name, target / name if name in intact else None)
    report = Report(
        release_id=release.release_id,
        drawn_at=datetime.now(UTC),
        sizes={name: (folder / name).stat().st_size for name in files},
        failures=_failures(drawn),
        main_figures={name: page.main_figure for name, page in drawn.items() if page.main_figure},
        transient=any(page.transient for page in drawn.values()),
        pages=drawn,
    )
    (folder / _RECEIPT).write_text(report.model_dump_json(exclude_defaults=True), encoding="utf-8")
    for path in (folder / _RECEIPT, *folder.glob("**/")):  # or a power cut could leave a receipt for empty pages
        sync(path)
    old = aside(target)
    if target.exists():
        target.rename(old)
    folder.rename(target)
    remove(old)
    return report


def _settle(path: Path, earlier: Path | None) -> None:
    """Links the earlier file where this one was not drawn again, or came out the same."""
    if earlier and (not path.exists() or path.read_bytes() == earlier.read_bytes()):
        path.unlink(missing_ok=True)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.hardlink_to(earlier)
    else:
        sync(path)


def _failures(drawn: Mapping[str, DrawnPage]) -> list[str]:
    """One for each cause, however many pages it cost."""
    by_cause: dict[tuple[str, bool], list[str]] = {}
    for name, page in sorted(drawn.items()):
        if page.cause:
            by_cause.setdefault((page.cause, page.transient), []).append(name)
    return [failure_text(names, cause, transient=transient) for (cause, transient), names in by_cause.items()]
