"""A `Plot` as a vector graphic. The same plot gives the same bytes, and its text stays text."""

from pathlib import Path

from wearable_assets.reports import blocks
from wearable_assets.reports.blocks import Plot

COLOURS = [blocks.BLUE, blocks.ORANGE, blocks.GREEN, blocks.RED, blocks.PURPLE, blocks.SKY, blocks.GREY]
STYLE = {
    "text.parse_math": False,  # a dollar sign in an id stays a dollar sign
    "axes.formatter.use_mathtext": False,
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "timezone": "UTC",
    "svg.fonttype": "none",
    "svg.hashsalt": "wearable-assets",
}


def save_figure(plot: Plot, path: Path, simulated: bool) -> None:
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
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, format="svg", dpi=200, bbox_inches="tight", pad_inches=0.05, metadata={"Date": None})
