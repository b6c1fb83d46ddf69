"""Chapters as an HTML page. It needs only the files beside it: no server, network or font."""

import json
import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from wearable_assets.reports.blocks import MET, NOT_MET, UNDECIDED, Block, Chapter, MetricListing, Plot
from wearable_assets.reports.figures import save_figure
from wearable_assets.reports.wording import as_listing, cell, evidence, footnoted
from wearable_assets.study.columns import TABLE_COLUMNS

ASSETS = "assets"
_OUTCOME_SIGNS = {MET: ("met", "✓"), NOT_MET: ("not-met", "✕"), UNDECIDED: ("undecided", "?")}


@dataclass(frozen=True)
class Site:
    """What all pages of a report share.

    menu: the title and the path of each page in it.
    pages: the path of each subject's and each visit's page, by their ids.
    exclusions_header: the first line of the study's exclusions.csv, so that a row to paste fits it.
    """

    study_name: str = ""
    simulated: bool = False
    menu: Sequence[tuple[str, str]] = ()
    pages: Mapping[tuple[str, ...], str] = field(default_factory=dict)
    exclusions_header: str = ",".join(TABLE_COLUMNS["exclusions"])


def figure_path(file_stem: str, plot: Plot) -> str:
    return f"figures/{file_stem}-{plot.name}.svg"


def write_assets(folder: Path, release_id: str | None = None) -> None:
    """The style and the scripts. The release is named in a script, so that a new one changes no page."""
    target = folder / ASSETS
    target.mkdir(parents=True, exist_ok=True)
    plotly = find_spec("plotly")  # importing it would take longer than the whole report
    assert plotly is not None
    library = Path(str(plotly.origin)).parent / "package_data" / "plotly.min.js"
    for path in (library, *(Path(__file__).parent / ASSETS).iterdir()):
        shutil.copyfile(path, target / path.name)
    (target / "release.js").write_text(f"const RELEASE = {json.dumps(release_id)};\n", encoding="utf-8")


def write_page(folder: Path, file_stem: str, title: str, chapters: Sequence[Chapter], site: Site | None = None) -> Path:
    """Writes FOLDER/FILE_STEM.html and its figures. The stem may name a subfolder."""
    site = site or Site()
    root, path = "../" * file_stem.count("/"), folder / f"{file_stem}.html"

    def prepared(block: Block) -> Block:
        if isinstance(block, Plot):
            save_figure(block, folder / figure_path(file_stem, block), site.simulated)
        return as_listing(block) if isinstance(block, MetricListing) else block

    def address(page: str | tuple[str, ...]) -> str | None:
        target = page if isinstance(page, str) else site.pages.get(page)
        return target and root + target

    kinds = {type(block).__name__ for chapter in chapters for block in chapter.blocks}

    def rows(frame: pl.DataFrame) -> Iterator[list[tuple[str, str | None]]]:
        """Each cell's text, and what it links to."""
        for row in frame.iter_rows(named=True):
            subject, visit = (row.get("Subject"),), (row.get("Subject"), row.get("Visit"))
            links = {"Subject": address(subject), "Visit": address(visit)}  # type: ignore[arg-type]
            signal = links["Visit"] or ("" if "Timeline" in kinds else None)
            for name, value in row.items():
                if isinstance(value, datetime) and value.tzinfo and signal is not None:
                    links[name] = f"{signal}#at={value.timestamp():.0f}"
            yield [(cell(value), links.get(name)) for name, value in row.items()]

    html = _template().render(
        title=title,
        site=site,
        root=root,
        file_name=f"{file_stem}.html",
        chapters=[Chapter(c.title, list(map(prepared, c.blocks)), c.folded) for c in chapters],
        kinds=kinds,
        figure_path=lambda plot: root + figure_path(file_stem, plot),
        address=address,
        rows=rows,
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(html, encoding="utf-8")
    return path


@cache
def _template() -> Template:
    templates = Environment(
        loader=PackageLoader("wearable_assets.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.filters.update(cell=cell, evidence=evidence, footnoted=footnoted, kind=lambda b: type(b).__name__)
    templates.globals["outcome_signs"] = _OUTCOME_SIGNS
    return templates.get_template("page.html")
