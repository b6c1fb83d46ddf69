"""The figures of the stroke alarm's page."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from wearable_assets.methods.stroke_alarm.validation import WITHOUT_PAUSES
from wearable_assets.reports.wording import cohort_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SHOWN_MIN = 120
PUBLISHED_LABEL = "published"


def _colours(metrics: pl.DataFrame) -> dict[str, str]:
    return {cohort: f"C{i}" for i, cohort in enumerate(sorted(set(metrics["cohort"])))}


def _published(metrics: pl.DataFrame, target: float, name: str) -> float | None:
    values = metrics.filter(operating_point=target, metric=name)["paper_value"].drop_nulls()
    return values[0] if len(values) else None


def _legend(figure: "Figure", colours: dict[str, str], published: bool) -> None:
    """Made by hand, since Matplotlib would leave out a cohort whose name begins with an underscore."""
    from matplotlib.lines import Line2D

    handles = [Line2D([], [], color=colour) for colour in colours.values()]
    handles += [Line2D([], [], color="black", marker="D", markersize=5, linestyle="")] * published
    labels = [*map(cohort_label, colours), *[PUBLISHED_LABEL] * published]
    figure.legend(handles, labels, loc="outside lower center", ncols=min(len(labels), 5))


def _mark_published(axes: "Axes", x: float | None, y: float | None) -> bool:
    if x is None or y is None:
        return False
    axes.plot([x], [y], color="black", marker="D", markersize=5, linestyle="", zorder=5)
    return True


def detection(
    figure: "Figure", curves: pl.DataFrame, rates: pl.DataFrame, metrics: pl.DataFrame, targets: Sequence[float]
) -> None:
    """The paper's Figure 1: a row for the headline operating point and one for the most sensitive."""
    colours, marked = _colours(metrics), False
    shown_rates = rates.filter(pl.col("operating_point").is_in(list(targets)))["false_alarms_per_day"]
    top = 1.08 * max([*shown_rates, *targets, 4.0])
    for target, (left, right) in zip(targets, figure.subplots(len(targets), 2, squeeze=False), strict=True):
        for cohort, colour in colours.items():
            curve = curves.filter(pl.col("elapsed_min") <= SHOWN_MIN, cohort=cohort, operating_point=target)
            minutes, low, median, high = (
                curve.sort("elapsed_min")[name].to_numpy()
                for name in ("elapsed_min", "q1_share", "median_share", "q3_share")
            )
            left.fill_between(minutes, 100 * low, 100 * high, color=colour, alpha=0.18, linewidth=0)
            left.plot(minutes, 100 * median, color=colour, marker="o", markersize=3)
            own = np.sort(rates.filter(cohort=cohort, operating_point=target)["false_alarms_per_day"].to_numpy())
            if len(own):
                shares = 100 * np.arange(len(own) + 1) / len(own)
                right.step([0, *own, top], [*shares, 100], where="post", color=colour)
        by_60_min = _published(metrics, target, "detected_by_60_min")
        marked |= _mark_published(left, _published(metrics, target, "time_to_half_detected_min"), 50)
        _mark_published(left, 60, by_60_min and 100 * by_60_min)
        _mark_published(right, _published(metrics, target, "false_alarms_per_day"), 50)
        left.set(xlabel="Time since the monitor started (min)", ylabel="Starts detected (%)", xlim=(0, SHOWN_MIN + 2))
        left.set(title=f"Cases, target {target:g} a day", ylim=(0, 103), xticks=range(0, SHOWN_MIN + 1, 15))
        right.set(xlabel="False alarms (per day)", ylabel="Controls at or below (%)", xlim=(-0.02 * top, top))
        right.set(title=f"Controls, target {target:g} a day", ylim=(0, 103))
    _legend(figure, colours, marked)


def trade_off_points(points: pl.DataFrame) -> pl.DataFrame:
    """The cohorts and operating points that have both a rate of false alarms and a time to half detected."""
    keys, known = ["cohort", "operating_point"], points.drop_nulls("value")
    rates = known.filter(metric="false_alarms_per_day_mean").select(*keys, x="value", x_low="ci_low", x_high="ci_high")
    times = known.filter(metric="time_to_half_detected_min")
    delayed = times.filter(pl.col("subgroup").is_null()).select(*keys, y="value", y_low="ci_low", y_high="ci_high")
    bare = times.filter(subgroup=WITHOUT_PAUSES).select(*keys, bare="value")
    return rates.join(delayed, on=keys).join(bare, on=keys).sort(keys)


def operating_points(figure: "Figure", points: pl.DataFrame, metrics: pl.DataFrame) -> None:
    """The paper's Figure 2."""
    axes, marked = figure.subplots(), False
    colours = {cohort: colour for cohort, colour in _colours(metrics).items() if cohort in set(points["cohort"])}
    for cohort, colour in colours.items():
        rows = points.filter(cohort=cohort)
        x, y = rows["x"].to_numpy(), rows["y"].to_numpy()
        axes.hlines(y, rows["x_low"].to_numpy(), rows["x_high"].to_numpy(), color=colour, alpha=0.35, linewidth=1)
        axes.vlines(x, rows["y_low"].to_numpy(), rows["y_high"].to_numpy(), color=colour, alpha=0.35, linewidth=1)
        axes.plot(x, y, color=colour, marker="o", markersize=4)
        axes.plot(x, rows["bare"].to_numpy(), color=colour, linestyle=":", marker="o", markersize=3, mfc="white")
        for (at_x, at_y), same in rows.group_by("x", "y", maintain_order=True):
            label = ", ".join(f"{target:g}" for target in same["operating_point"])
            axes.annotate(label, (at_x, at_y), (-4, 5), textcoords="offset points", ha="right", color=colour)
    for target in sorted(set(points["operating_point"])):
        published = [_published(metrics, target, m) for m in ("false_alarms_per_day", "time_to_half_detected_min")]
        marked |= _mark_published(axes, published[0], published[1])
    axes.set(xlabel="Mean false alarms (per day)", ylabel="Time to half detected (min)")
    axes.set_ylim(bottom=0)
    _legend(figure, colours, marked)


def thresholds(figure: "Figure", groups: pl.DataFrame) -> None:
    axes = figure.subplots()
    for (length,), rows in groups.sort("window_min", "centre_moving_share").group_by("window_min", maintain_order=True):
        moving = 100 * rows["centre_moving_share"].to_numpy()
        axes.plot(moving, rows["threshold"].to_numpy(), marker="o", markersize=3, linestyle="", label=f"{length} min")
    axes.set(xlabel="Instants at which either wrist moves (%)", ylabel="Threshold of asymmetry (0 to 1)", ylim=(0, 1))
    axes.set_xlim(left=0)
    figure.legend(title="Window", loc="outside right center")
