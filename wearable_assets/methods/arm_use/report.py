"""The page of arm use, and its panel on the page of a visit."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from wearable_assets.methods.arm_use import tables
from wearable_assets.methods.arm_use.cohort import HEALTHY_USE_RATIO, HEALTHY_USE_RATIO_SD
from wearable_assets.methods.arm_use.settings import ArmUseSettings
from wearable_assets.methods.judged import judged
from wearable_assets.reports.blocks import (
    GREY,
    MET,
    NOT_MET,
    UNDECIDED,
    WRIST_COLOURS,
    Block,
    Chapter,
    Conclusion,
    Listing,
    MetricListing,
    Plot,
    Text,
    Verdict,
)
from wearable_assets.reports.charts import Course, Line, Track
from wearable_assets.reports.results import Results
from wearable_assets.study.visit import VisitKey

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

IDS = ["subject_id", "visit_id"]
LABELS = {
    "use_ratio": "Use ratio",
    "magnitude_ratio": "Magnitude ratio",
    "variation_ratio": "Variation ratio",
    "bilateral_magnitude": "Bilateral magnitude (counts/s)",
    "jerk_asymmetry": "Jerk asymmetry",
}
_SYMMETRIC = {"use_ratio": 1.0, "magnitude_ratio": 1.0, "bilateral_magnitude": None, "jerk_asymmetry": 0.0}
_MEASURES = {
    "Recorded (h)": "recorded_h",
    "Affected arm (h)": "affected_use_h",
    "Other arm (h)": "other_use_h",
    "Both at once (h)": "both_use_h",
    **{label: name for name, label in LABELS.items()},
}
_NOT_LISTED = ("both_use_h", "variation_ratio", "bilateral_magnitude")  # the page is too narrow for all
_OPENING = "What the figures support"
_AGAINST_HEALTHY = {
    MET: "That is less than in healthy adults.",
    NOT_MET: "That is no less than in healthy adults.",
    UNDECIDED: "There are too few patients to tell whether that is less than in healthy adults.",
}
_MAX_LABEL = 24

INTRODUCTION = (
    "An arm is in use in each second whose ActiGraph counts reach a small threshold. Ratios are the affected arm "
    "over the other; without a weak arm they are the non-dominant over the dominant, or left over right if that is "
    "unknown. A ratio of 1 and a jerk asymmetry of 0 are symmetric, and lower ones mean less use of the affected arm. "
    "Any movement counts, so walking or being moved brings the ratios towards 1. The magnitude ratio is of moving "
    "seconds only, so it can pass 1 in a weak arm that seldom moves but in walking: read it with the use ratio."
)


def chapters(results: Results) -> list[Chapter]:
    visits = results.read(tables.ARM_USE_SUMMARY)
    if visits.is_empty():
        return [Chapter(_OPENING, [Conclusion("No visit has usable data of both wrists.")])]
    visits = (
        visits.join(results.read("subjects").select("subject_id", "cohort", "condition"), on="subject_id")
        .join(results.read("visits").select(*IDS, "week"), on=IDS, how="left")
        .sort(IDS)
    )
    cohorts: list[Block] = [Text(INTRODUCTION)]
    if len(metrics := results.metrics(tables.NAME)):
        caption = (
            "Medians over subjects, each by the median of their visits. Rows without a subgroup or a note that says "
            "otherwise are of people with an affected arm. The published figure is the mean of healthy adults "
            "(Bailey and Lang 2013)."
        )
        cohorts.append(MetricListing(caption, list(LABELS.items()), metrics))
    grouped = visits.filter(pl.col("condition") != "monitored")
    figure = Plot(
        "cohorts",
        "Each dot is a visit. The dashed line is symmetry, and the grey band is the use ratio of healthy adults, "
        f"{HEALTHY_USE_RATIO} ± {HEALTHY_USE_RATIO_SD}. Bilateral magnitude is how vigorously both arms move.",
        partial(_by_cohort, visits=grouped),
        size_in=(8.0, 1.4 + 0.4 * grouped.select("cohort", "condition").n_unique()),
        main=True,
    )
    opening = [*_verdicts(metrics, results.settings(ArmUseSettings)), *([figure] if len(grouped) else [])]
    followed = grouped.filter(side_basis="affected").drop_nulls("week")
    followed = followed.filter(pl.col("week").n_unique().over("subject_id") > 1)
    if len(followed):
        caption = "Each line is a patient. A line that rises towards the dashed one is an arm coming back into use."
        cohorts.append(Plot("course", caption, partial(_over_weeks, visits=followed), size_in=(8.0, 2.8)))
    measures = {label: name for label, name in _MEASURES.items() if name not in _NOT_LISTED}
    listed = visits.select(Subject="subject_id", Visit="visit_id", **_side(), **measures)
    caption = "Hours of use and the ratios. arm_use_summary has every measure, and arm_use_days has them by day."
    return [
        Chapter(_OPENING, opening),
        Chapter("The cohorts", cohorts, folded=True),
        Chapter("Each visit", [Listing(caption, listed)], folded=True),
    ]


def _verdicts(metrics: pl.DataFrame, settings: ArmUseSettings) -> list[Block]:
    """Only the rows of people without a weak arm have a published value."""
    ratios, healthy = metrics.filter(metric="use_ratio"), pl.col("paper_value").is_not_null()
    source, least = "Bailey and Lang 2013", settings.min_healthy_use_ratio
    weak = Verdict(
        "Patients use the affected arm less than healthy adults use either",
        *judged(ratios.filter(~healthy), "Median use ratio"),
        "arm_use.min_healthy_use_ratio",
        source,
        at_most=least,
    )
    sound = Verdict(
        "People without a weak arm use both arms about alike",
        *judged(ratios.filter(healthy), "Median use ratio"),
        "arm_use.min_healthy_use_ratio and max_healthy_use_ratio",
        source,
        least,
        settings.max_healthy_use_ratio,
    )
    if (row := weak.row)["value"] is None:
        text = "Nobody with one affected arm has a use ratio."
    else:
        text = (
            f"The typical patient of the cohort {row['cohort']} moves the affected arm for {row['value']:.0%} as long "
            f"as the other. {_AGAINST_HEALTHY[weak.outcome]}"
        )
    return [Conclusion(text), *(verdict for verdict in (weak, sound) if len(verdict.rows))]


def tracks(results: Results, key: VisitKey) -> Iterator[Track]:
    minutes = results.of_visit(tables.WRIST_MINUTES, key)
    step_min = 5 if len(minutes) > 360 else 1
    lines = [
        Line(wrist.capitalize(), minutes["time"], shares, colour, 60 * step_min, dashed=wrist == "right")
        for wrist, colour in WRIST_COLOURS.items()
        for shares in [100 * minutes[f"{wrist}_use_s"] / minutes["recorded_s"]]
    ]
    yield Track("Arm use (% of seconds)", f"The share of each {step_min} min in which an arm moves.", lines, (0, 102))


def courses(results: Results, subject_id: str) -> Iterator[Course]:
    visits = results.of_subject(tables.ARM_USE_SUMMARY, subject_id).drop_nulls("use_ratio")
    short = dict.fromkeys(visits.filter(~pl.col("wear_valid"))["visit_id"], "It has too little wear.")
    settings = results.settings(ArmUseSettings)
    healthy = ("Healthy adults", settings.min_healthy_use_ratio, settings.max_healthy_use_ratio)
    caption = "The affected arm's time in use over the other's. The band is the range of healthy adults."
    yield Course("Use ratio", caption, dict(visits.select("visit_id", "use_ratio").rows()), short, reference=healthy)


def visit_chapters(results: Results, key: VisitKey) -> list[Chapter]:
    summary, days = results.of_visit(tables.ARM_USE_SUMMARY, key), results.of_visit(tables.ARM_USE_DAYS, key)
    if summary.is_empty():
        return []
    caption = "The whole visit. Ratios are the affected arm over the other."
    blocks: list[Block] = [Listing(caption, summary.select(**_side(), **_MEASURES))]
    if len(days) > 1:
        blocks.append(Listing("Each day, from midnight to midnight.", days.select(Day="local_date", **_MEASURES)))
    return [Chapter("Arm use", blocks)]


def _side() -> Mapping[str, pl.Expr]:
    basis = pl.col("side_basis").replace({"non_dominant": "non-dominant", "unknown": "by default"})
    return {"Arm taken as affected": pl.format("{} ({})", "side", basis)}


def _reference(axes: "Axes", measure: str, *, vertical: bool) -> None:
    line, span = (axes.axvline, axes.axvspan) if vertical else (axes.axhline, axes.axhspan)
    if (symmetric := _SYMMETRIC[measure]) is not None:
        line(symmetric, color="black", linestyle="--", linewidth=0.7)
    if measure == "use_ratio":
        band = HEALTHY_USE_RATIO - HEALTHY_USE_RATIO_SD, HEALTHY_USE_RATIO + HEALTHY_USE_RATIO_SD
        span(*band, color=GREY, alpha=0.2, linewidth=0)


def _by_cohort(figure: "Figure", visits: pl.DataFrame) -> None:
    groups = sorted(visits.partition_by("cohort", "condition", as_dict=True).items())
    panels = figure.subplots(1, len(_SYMMETRIC), sharey=True)
    for axes, measure in zip(panels, _SYMMETRIC, strict=True):
        _reference(axes, measure, vertical=True)
        for place, (_, rows) in enumerate(groups):
            jitter = np.random.default_rng(0).uniform(-0.25, 0.25, len(rows))
            axes.plot(rows[measure].to_numpy(), place + jitter, "o", markersize=3.5, alpha=0.7)
        axes.set_xlabel(LABELS[measure].replace(" (", "\n("))
    names = [f"{str(cohort)[:_MAX_LABEL]}\n({condition})" for (cohort, condition), _ in groups]
    panels[0].set(yticks=range(len(groups)), yticklabels=names, ylim=(len(groups) - 0.5, -0.5))


def _over_weeks(figure: "Figure", visits: pl.DataFrame) -> None:
    patients = visits.sort("subject_id", "week").partition_by("subject_id")
    for axes, measure in zip(figure.subplots(1, 3), ("use_ratio", "magnitude_ratio", "jerk_asymmetry"), strict=True):
        _reference(axes, measure, vertical=False)
        for rows in patients:
            axes.plot(rows["week"].to_numpy(), rows[measure].to_numpy(), ".-", linewidth=0.8, alpha=0.8)
        axes.set(xlabel="Time of the visit (weeks)", ylabel=LABELS[measure])
