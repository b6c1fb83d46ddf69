"""Chapters as one HTML page with its figures. The page needs no network, script or font."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from wearable_assets.reports import blocks
from wearable_assets.reports.blocks import Block, Chapter, Listing, MetricListing, Plot, Verdict
from wearable_assets.reports.wording import as_listing, cell, evidence, footnoted

MAX_ROWS = 500
COLOURS = [blocks.BLUE, blocks.ORANGE, blocks.GREEN, blocks.RED, blocks.PURPLE, blocks.SKY, blocks.GREY]
STYLE = {
    "text.parse_math": False,  # a dollar sign in an id stays a dollar sign
    "axes.formatter.use_mathtext": False,
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "timezone": "UTC",
}


@dataclass(frozen=True)
class Site:
    """What all pages of a report share. `links` are (title, file name) pairs."""

    study_name: str = ""
    simulated: bool = False
    links: Sequence[tuple[str, str]] = ()
    footer: str = ""


def figure_path(file_stem: str, plot: Plot) -> str:
    return f"figures/{file_stem}-{plot.name}.png"


def write_page(folder: Path, file_stem: str, title: str, chapters: Sequence[Chapter], site: Site | None = None) -> Path:
    site = site or Site()
    (folder / "figures").mkdir(parents=True, exist_ok=True)

    def prepared(block: Block) -> Block:
        if isinstance(block, Plot):
            _save(block, folder / figure_path(file_stem, block), site.simulated)
        return as_listing(block) if isinstance(block, MetricListing) else block

    templates = Environment(
        loader=PackageLoader("wearable_assets.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(cell=cell, evidence=evidence, footnoted=footnoted)
    templates.tests.update(plot=lambda b: isinstance(b, Plot), listing=lambda b: isinstance(b, Listing))
    templates.tests.update(verdict=lambda b: isinstance(b, Verdict))
    path = folder / f"{file_stem}.html"
    html = templates.get_template("page.html").render(
        title=title,
        site=site,
        file_name=path.name,
        chapters=[Chapter(chapter.title, [prepared(block) for block in chapter.blocks]) for chapter in chapters],
        figure_path=lambda plot: figure_path(file_stem, plot),
        max_rows=MAX_ROWS,
    )
    path.write_text(html, encoding="utf-8")
    return path


def _save(plot: Plot, path: Path, simulated: bool) -> None:
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.rcsetup import cycler
    from matplotlib.ticker import FuncFormatter, NullFormatter

    style: dict = {**STYLE, "axes.prop_cycle": cycler(color=COLOURS)}
    with matplotlib.rc_context(style):
        figure = Figure(figsize=plot.size_in, layout="constrained")
        plot.draw(figure)
        for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
            if axis.get_scale() == "log" and axis.isDefault_majfmt:  # the default labels are written in mathtext
                axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
                axis.set_minor_formatter(NullFormatter())
        if simulated:  # in the picture itself, which may be pasted elsewhere
            figure.text(1, 1, "simulated data", ha="right", va="bottom", fontsize=7.5, color=blocks.RED)
        figure.savefig(path, dpi=130, bbox_inches="tight", pad_inches=0.05, pil_kwargs={"compress_level": 3})
