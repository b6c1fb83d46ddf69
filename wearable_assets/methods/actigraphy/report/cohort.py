"""The cohort's wear, sleep, activity and temperature."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from wearable_assets.methods.actigraphy.cohort import WRIST_OF_VISIT
from wearable_assets.methods.actigraphy.report.wear import flow, wear_chapter
from wearable_assets.methods.actigraphy.settings import ActigraphySettings
from wearable_assets.methods.actigraphy.stages import METHOD
from wearable_assets.methods.actigraphy.tables import ACTIGRAPHY_SUMMARY, ACTIGRAPHY_WRIST_FEATURES
from wearable_assets.methods.judged import judged
from wearable_assets.reports.blocks import (
    BLUE,
    GREEN,
    ORANGE,
    Block,
    Chapter,
    Conclusion,
    Listing,
    MetricListing,
    Plot,
    Text,
    Verdict,
)
from wearable_assets.reports.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CONDITIONS = {"stroke": ("Stroke", BLUE), "tia": ("TIA", ORANGE), "control": ("Control", GREEN)}
_OPENING = "What the figures support"
_SHARES = {
    "share_with_enough_days": ("Visits have enough valid days for features", "Share of visits with enough days"),
    "share_with_sleep": ("Visits have enough valid nights for sleep features", "Share of visits with enough nights"),
}
_PANELS = 4  # the first measures of each list are drawn

_SLEEP = {
    "sleep_h_mean": "Time asleep (h)",
    "sleep_efficiency_mean": "Sleep efficiency (0 to 1)",
    "onset_h_mean": "Onset (clock h; 24 is midnight)",
    "daytime_sib_h_mean": "Sustained inactivity by day (h)",
    "wake_h_mean": "Wake (clock h; 31 is 07:00)",
    "waso_h_mean": "Awake after onset (h)",
    "sleep_bouts_mean": "Stretches of sleep a night",
    "weekend_sleep_difference_h": "Weekend less weekday sleep (h)",
}
_ACTIVITY = {
    "enmo_mg_mean": "Mean ENMO (mg)",
    "mvpa_min_mean": "MVPA (min a day)",
    "interdaily_stability": "Interdaily stability (0 to 1)",
    "intradaily_variability": "Intradaily variability (noise has 2)",
    "inactive_min_mean": "Inactive while awake (min a day)",
    "light_min_mean": "Light activity (min a day)",
    "l5_enmo_mg_mean": "Least active 5 hours (mg)",
    "m5_enmo_mg_mean": "Most active 5 hours (mg)",
}
_TEMPERATURE = {
    "sleep_wake_temperature_difference_c_mean": "Asleep less awake (°C)",
    "temperature_range_c_mean": "Daily range (°C)",
    "sleep_temperature_c_sd": "SD of the mean in sleep (°C)",
    "sleep_temperature_entropy_mean": "Entropy in sleep (nats a point)",
    "temperature_c_sd": "SD of the daily mean (°C)",
    "temperature_min_time_h_mean": "Time of the minimum (clock h)",
}


def chapters(results: Results) -> list[Chapter]:
    summary = results.read(ACTIGRAPHY_SUMMARY)
    if summary.is_empty():
        return [Chapter(_OPENING, [Conclusion("No visit has a recording.")])]
    values = (
        results.scan(ACTIGRAPHY_WRIST_FEATURES.name)
        .filter(pl.col("feature").is_in([*_SLEEP, *_ACTIVITY, *_TEMPERATURE]), pl.col("value").is_not_null())
        .join(summary.lazy().select(*WRIST_OF_VISIT, "has_enough_days"), on=WRIST_OF_VISIT)
        .join(results.scan("subjects").select("subject_id", "condition"), on="subject_id")
        .filter(pl.col("condition").is_in(list(_CONDITIONS)))
        .sort(*WRIST_OF_VISIT, "feature")
        .collect()
    )
    sleep_note = Text(
        "Sleep is inferred from a still arm, within the times of a diary if there is one. Efficiency is time asleep "
        "over the time from onset to wake, so it is higher than a figure over time in bed."
    )
    activity_note = Text(
        "The thresholds of intensity were made for healthy adults. They are not validated for a paretic arm or for "
        "walking with an aid."
    )
    temperature_note = Text(
        "Edgley et al. report an SD of the mean temperature of 0.725 ± 0.193 °C after stroke and "
        "0.820 ± 0.202 °C after TIA. The mean itself depends on the strap, and is no feature."
    )
    metrics, settings = results.metrics(METHOD.name), results.settings(ActigraphySettings)
    caption = "Medians over subjects, each by the median of their visits, from however few valid days."
    labels = [*METHOD.headline, *((metric, label) for metric, (_, label) in _SHARES.items())]
    temperature = _described("temperature", "wrist temperature", values, _TEMPERATURE, temperature_note)
    details = [
        *([Chapter("The cohorts", [MetricListing(caption, labels, metrics)])] if len(metrics) else []),
        wear_chapter(results, summary),
        Chapter("Sleep", _described("sleep", "a valid night", values, _SLEEP, sleep_note)),
        Chapter("Activity and rhythm", _described("activity", "a valid day", values, _ACTIVITY, activity_note)),
        Chapter("Wrist temperature", temperature),
    ]
    opening = Chapter(_OPENING, [*_verdicts(summary, metrics, settings), flow(summary, settings)])
    return [opening, *(replace(chapter, folded=True) for chapter in details)]


def _verdicts(summary: pl.DataFrame, metrics: pl.DataFrame, settings: ActigraphySettings) -> Iterator[Block]:
    """A study has no true sleep to compare with, so the verdicts are on whether its wear supports the features."""
    text = (
        f"{summary['has_enough_days'].sum()} of {len(summary)} visits have the {settings.min_valid_days} valid days "
        f"that features need, and {summary['has_sleep'].sum()} have enough nights for sleep."
    )
    if (hours := judged(metrics.filter(metric="sleep_h"), "")[1].drop_nulls("value")).height:
        text += f" The typical person of the cohort {hours['cohort'][0]} sleeps {hours['value'][0]:.1f} hours a night."
    yield Conclusion(text)
    for metric, (claim, label) in _SHARES.items():
        measure, row = judged(metrics.filter(metric=metric), label)
        yield Verdict(claim, measure, row, "actigraphy.min_usable_share", "our choice", settings.min_usable_share)


def _described(name: str, needs: str, values: pl.DataFrame, labels: Mapping[str, str], note: Text) -> list[Block]:
    values = values.filter(pl.col("feature").is_in(list(labels)))
    if values.is_empty():
        return [Text(f"No visit has {needs}.")]
    caption = (
        "Each point is a visit, and each line the median of visits. An open point has too few valid days for models."
    )
    return [
        Plot(name, caption, partial(_draw_by_condition, values, labels), (8.0, 2.8)),
        Listing(
            "Mean ± SD over subjects (their number), each taken as the mean of their visits.", _table(values, labels)
        ),
        note,
    ]


def _present(values: pl.DataFrame) -> list[str]:
    return [condition for condition in _CONDITIONS if condition in values["condition"]]


def _table(values: pl.DataFrame, labels: Mapping[str, str]) -> pl.DataFrame:
    subjects = values.group_by("feature", "condition", "subject_id", maintain_order=True).agg(pl.col("value").mean())

    def cell(feature: str, condition: str) -> str | None:
        own = subjects.filter(feature=feature, condition=condition)["value"].to_numpy()
        if not len(own):
            return None
        spread = f" ± {own.std(ddof=1):.3g}" if len(own) > 1 else ""
        return f"{own.mean():.{4 if abs(own.mean()) >= 999 else 3}g}{spread} ({len(own)})"

    columns = {_CONDITIONS[c][0]: [cell(feature, c) for feature in labels] for c in _present(values)}
    return pl.DataFrame({"Measure": list(labels.values()), **columns})


def _draw_by_condition(values: pl.DataFrame, labels: Mapping[str, str], figure: "Figure") -> None:
    conditions = _present(values)
    for axes, (feature, label) in zip(figure.subplots(1, _PANELS), labels.items(), strict=False):
        for place, condition in enumerate(conditions):
            own = values.filter(feature=feature, condition=condition)
            if own.is_empty():
                continue
            colour = _CONDITIONS[condition][1]
            spread = ((np.arange(len(own)) * 0.618 + 0.5) % 1 - 0.5) / 2  # even, and the same every time
            faces = [colour if enough else "white" for enough in own["has_enough_days"]]
            axes.scatter(place + spread, own["value"], s=16, facecolors=faces, edgecolors=colour, alpha=0.8)
            axes.hlines(np.median(own["value"].to_numpy()), place - 0.35, place + 0.35, color="black", linewidth=1.2)
        axes.set_xticks(range(len(conditions)), [_CONDITIONS[condition][0] for condition in conditions])
        axes.set(xlim=(-0.6, len(conditions) - 0.4), ylabel=label)
        axes.ticklabel_format(axis="y", useOffset=False)
