"""One cohort's figures: the panels of the paper's Figures 2 and 3, and of its Extended Data Figures 2 to 5."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from wearable_assets.methods.recovery.cohort import numbers
from wearable_assets.methods.recovery.planner import BIOMARKER as BIOMARKER_ENDPOINT
from wearable_assets.methods.recovery.planner import ENDPOINTS
from wearable_assets.methods.recovery.report.listings import Metrics
from wearable_assets.methods.recovery.report.panels import (
    BIOMARKER,
    CONTROL_COLOUR,
    boxes,
    dots,
    label,
    say_if_empty,
    trend,
)
from wearable_assets.methods.recovery.scales import ClinicalScale, Scales
from wearable_assets.methods.recovery.settings import RecoverySettings
from wearable_assets.methods.recovery.validation import SEVERITIES, CohortWithControls
from wearable_assets.methods.recovery.validity import changes, time_points
from wearable_assets.reports.blocks import BLUE, GREEN, GREY, ORANGE
from wearable_assets.reports.wording import cell
from wearable_assets.stats.weighted import leaving_two_out

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ENDPOINT_LABELS = dict(zip(ENDPOINTS, ("Clinical scale", "Biomarker", "Biomarker, sober case"), strict=True))
USE_INTENSITY = "Use intensity (g·s an hour)"


def points(scale: ClinicalScale) -> str:
    is_plain = scale.declared.higher_is_better and not scale.declared.lowest
    return f"{scale.label} ({'points' if is_plain else 'points from the worst'})"


@dataclass(frozen=True)
class CohortFigures:
    cohort: CohortWithControls
    metrics: Metrics
    settings: RecoverySettings
    power: pl.DataFrame
    judged: Scales

    @property
    def scales(self) -> list[ClinicalScale]:
        """The scales that some patient has; the target when there is none, so that its panels say so."""
        return [s for s in self.judged if self.cohort.patients[s.column].is_not_null().any()] or [self.judged.target]

    def _quoted(self, text: str, metric: str, subgroup: str | None = None) -> str:
        return self.metrics.quoted(text, self.cohort.name, metric, subgroup)

    def validity(self, figure: "Figure") -> None:
        patients, controls = self.cohort.patients, self.cohort.controls
        halves, *against_scales, groups = figure.subplots(1, 2 + len(self.scales))
        label(halves, f"Reliability\n{self._quoted('ICC', 'icc')}", "Biomarker, odd windows", "Biomarker, even windows")
        if not say_if_empty(halves, patients.drop_nulls(["score_odd", "score_even"]).is_empty(), "no halves"):
            dots(halves, patients, "score_odd", "score_even")
            middle = float(np.nanmean(numbers(patients, "score_odd")))
            halves.axline((middle, middle), slope=1, color=GREY, lw=0.8)
        for axes, scale in zip(against_scales, self.scales, strict=True):
            with_controls = self._quoted("with controls", f"rho_{scale.key}_with_controls")
            label(
                axes, f"{self._quoted('ρ in patients', f'rho_{scale.key}')}\n{with_controls}", points(scale), BIOMARKER
            )
            if not say_if_empty(axes, patients[scale.column].is_null().all(), "no scores"):
                trend(axes, patients, scale.column, "score")
                dots(axes, patients, scale.column, "score")
                dots(axes, controls, scale.column, "score", color=CONTROL_COLOUR)
        label(groups, f"Known groups\n{self._quoted('p', 'known_groups_p')}", "Group", BIOMARKER)
        means = (rows.group_by("subject_id").agg(pl.col("score").mean()).sort("score") for rows in (patients, controls))
        boxes(
            groups, {name: numbers(rows, "score") for name, rows in zip(("patients", "controls"), means, strict=True)}
        )

    def responsiveness(self, figure: "Figure") -> None:
        for (course, change, roc), scale in zip(
            figure.subplots(len(self.scales), 3, squeeze=False), self.scales, strict=True
        ):
            self._mean_course(course, scale)
            rows, name = changes(self.cohort.patients, "score", scale, self.settings.scale_icc), scale.label
            title = f"First to last visit\n{self._quoted('ρ', f'rho_change_{scale.key}')}"
            label(change, title, f"Change in {name} (points)", "Change in biomarker")
            if not say_if_empty(change, rows.is_empty(), "no repeat visits"):
                dots(change, rows.filter(responder=False), "scale", "measure", color=GREY, s=20)
                dots(change, rows.filter(responder=True), "scale", "measure", s=20)
            title = f"Responders by {name}\n{self._quoted('AUC', f'auc_responder_{scale.key}')}"
            label(roc, title, "False positive rate (share)", "True positive rate (share)")
            if not say_if_empty(
                roc, self.metrics.value(self.cohort.name, f"auc_responder_{scale.key}") is None, "no curve"
            ):
                _roc(roc, rows)

    def _mean_course(self, axes: "Axes", scale: ClinicalScale) -> None:
        times = time_points(self.cohort.patients.drop_nulls(scale.column))
        title = f"Mean course\n{self._quoted('ρ', f'rho_trajectory_{scale.key}')}"
        label(axes, title, f"Time ({times.unit})", "Share of the top score")
        if say_if_empty(axes, times.rows["time"].n_unique() < 2, "no repeat visits"):
            return
        for name, measure, colour in (
            ("Biomarker", pl.col("score"), BLUE),
            (scale.label, pl.col(scale.column) / scale.span, ORANGE),
        ):
            course = times.rows.group_by("time").agg(mean=measure.mean(), sd=measure.std()).sort("time")
            time, mean, sd = (column.to_numpy() for column in course)
            axes.plot(time, mean, "o-", color=colour, ms=3, label=name)
            axes.fill_between(time, mean - 2 * sd, mean + 2 * sd, color=colour, alpha=0.12, lw=0)
        axes.legend(loc="lower right", fontsize=8)

    def discriminant(self, figure: "Figure") -> None:
        patients, controls = (rows.filter("baseline") for rows in (self.cohort.patients, self.cohort.controls))
        grid = figure.subplots(2, 2 + len(self.scales))
        for axes, rows, subgroup in zip(grid[:, 0], (patients, controls), (None, "controls"), strict=True):
            title = f"{(subgroup or 'patients').capitalize()}: {self._quoted('ρ', 'rho_age', subgroup)}"
            label(axes, title, "Age (years)", BIOMARKER)
            if not say_if_empty(axes, rows["age"].is_null().all()):
                dots(axes, rows, "age", "score", **({"color": CONTROL_COLOUR} if subgroup else {}))
        sexes, sides = {"female": "F", "male": "M"}, {True: "dominant", False: "other"}
        for (by_sex, by_side), scale in zip(grid[:, 1:].T, (None, *self.scales), strict=True):
            measure, subgroup, unit = (scale.column, scale.key, points(scale)) if scale else ("score", None, BIOMARKER)
            title = f"Patients: {self._quoted('p', 'sex_p', subgroup)}"
            groups = {short: numbers(patients.filter(sex=sex), measure) for sex, short in sexes.items()}
            if measure == "score" and len(controls):
                title += f"\nControls: {self._quoted('p', 'sex_p', 'controls')}"
                groups |= {f"{s}\nctrl": numbers(controls.filter(sex=sex), measure) for sex, s in sexes.items()}
            label(by_sex, title, "Sex", unit)
            boxes(by_sex, groups)
            label(by_side, f"Patients: {self._quoted('p', 'dominance_p', subgroup)}", "Affected arm", unit)
            boxes(by_side, {name: numbers(patients.filter(dominant=is_), measure) for is_, name in sides.items()})

    def compensation(self, figure: "Figure") -> None:
        scale = self.judged.target
        for axes, measure, unit, subgroup in zip(
            figure.subplots(1, 2), (scale.column, "score"), (points(scale), BIOMARKER), (scale.key, None), strict=True
        ):
            label(axes, self._quoted("ρ", "rho_compensation", subgroup), "Compensation (the study's own score)", unit)
            dots(axes, self.cohort.patients, "compensation", measure)

    def use(self, figure: "Figure") -> None:
        patients = self.cohort.patients
        has_ratio = patients["use_ratio"].is_not_null().any()
        panels = figure.subplots(1, len(SEVERITIES) + has_ratio, sharex=True)
        shading = {"cmap": "plasma", "vmin": 0, "vmax": self.judged.arat.span, "s": 20}
        for axes, severity in zip(panels, SEVERITIES, strict=False):
            if axes is not panels[0]:
                axes.sharey(panels[0])
            title = f"{severity.capitalize()}: {self._quoted('ρ', 'rho_use_intensity', severity)}"
            label(axes, title, "Biomarker", USE_INTENSITY if axes is panels[0] else "")
            rows = patients.filter(severity=severity)
            drawn = dots(axes, rows, "score", "use_intensity", c=numbers(rows, "arat"), **shading)
        if has_ratio:
            rows = patients.drop_nulls(["use_ratio", "arat"])
            label(panels[-1], f"All: {self._quoted('ρ', 'rho_use_ratio')}", "Biomarker", "Use ratio (affected / other)")
            dots(panels[-1], rows, "score", "use_ratio", c=numbers(rows, "arat"), **shading)
        figure.colorbar(drawn, ax=list(panels), label=points(self.judged.arat), pad=0.02)

    def trial(self, figure: "Figure") -> None:
        axes = figure.subplots()
        for (endpoint, name), colour, line in zip(
            ENDPOINT_LABELS.items(), (ORANGE, BLUE, GREEN), ("-", "-", "--"), strict=True
        ):
            curve = self.power.filter(cohort=self.cohort.name, endpoint=endpoint).sort("n_per_arm")
            row = self.metrics.row(
                self.cohort.name, "trial_n_per_arm", None if endpoint == BIOMARKER_ENDPOINT else endpoint
            )
            if len(curve) and row is not None:
                size = "not reached" if row["value"] is None else f"{cell(row['value'])} an arm"
                paper = "" if row["paper_value"] is None else f" (published {cell(row['paper_value'])})"
                axes.plot(curve["n_per_arm"], curve["power"], line, color=colour, label=f"{name}: {size}{paper}")
        axes.axhline(self.settings.trial_power, color=GREY, lw=0.8)
        axes.set(xlabel="Patients in each arm", ylabel="Power (share of trials)", ylim=(0, 1.02))
        figure.legend(loc="outside right center")


def _roc(axes: "Axes", rows: pl.DataFrame) -> None:
    """The mean curve and its SD over leaving two patients out, and the whole sample's point of the highest F1."""
    change, responder = numbers(rows, "measure"), rows["responder"].to_numpy()
    called = change[:, None] >= np.append(np.inf, np.unique(change)[::-1])
    weights = leaving_two_out(len(rows), most=500)
    weights = weights[weights[:, responder].any(axis=1) & weights[:, ~responder].any(axis=1)]
    false, true = ((weights * side) @ called / (weights @ side)[:, None] for side in (~responder, responder))
    grid = np.linspace(0, 1, 101)
    curves = np.array([t[np.searchsorted(f, grid, "right") - 1] for f, t in zip(false, true, strict=True)])
    mean, sd = curves.mean(axis=0), curves.std(axis=0)
    axes.plot(np.append(0, grid), np.append(0, mean), color=BLUE)
    axes.fill_between(grid, np.maximum(mean - sd, 0), np.minimum(mean + sd, 1), color=BLUE, alpha=0.15, lw=0)
    axes.plot([0, 1], [0, 1], color=GREY, lw=0.8)
    best = np.argmax(called[responder].sum(axis=0) / (called.sum(axis=0) + responder.sum()))
    axes.plot(called[~responder, best].mean(), called[responder, best].mean(), "o", color=ORANGE)
