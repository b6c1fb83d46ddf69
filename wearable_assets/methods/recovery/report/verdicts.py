"""What the biomarker's figures support, and how long a patient must wear the watch."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import polars as pl

from wearable_assets.methods.judged import judged
from wearable_assets.methods.recovery.cohort import BASELINE
from wearable_assets.methods.recovery.precision import BETWEEN_DAYS
from wearable_assets.methods.recovery.scales import ClinicalScale
from wearable_assets.methods.recovery.settings import RecoverySettings
from wearable_assets.reports.blocks import GREY, MET, NOT_MET, UNDECIDED, Block, Conclusion, Plot, Text, Verdict
from wearable_assets.reports.wording import cohort_label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AGREEMENT = {
    MET: "The biomarker agrees with {}.",
    NOT_MET: "The biomarker does not agree well enough with {}.",
    UNDECIDED: "There are too few scored patients to tell whether the biomarker agrees with {}.",
}
_PAPER = "Wang et al."


def verdicts(metrics: pl.DataFrame, target: ClinicalScale, settings: RecoverySettings) -> list[Block]:
    headlines = metrics.filter(pl.col("subgroup").is_null())

    def verdict(claim: str, metric: str, measure: str, setting: str, source: str) -> Verdict:
        figure = judged(headlines.filter(metric=metric), measure)
        return Verdict(claim, *figure, f"recovery.{setting}", source, getattr(settings, setting))

    name = target.label
    agrees = verdict(f"It agrees with {name}", f"rho_{target.key}", "Spearman's ρ in patients", "verdict_rho", _PAPER)
    sentences = [_AGREEMENT[agrees.outcome].format(name)]
    baseline = metrics.filter(subgroup=BASELINE, metric=f"rho_{target.key}").drop_nulls("value")
    if agrees.row["value"] is not None and len(plain := baseline.filter(cohort=agrees.row["cohort"])):
        sentences.append(
            f"Its ρ is {agrees.row['value']:z.2f}, and that of the plain ratio of the wrists' mean acceleration is "
            f"{plain['value'][0]:z.2f}."
        )
    return [
        Conclusion(" ".join(sentences)),
        agrees,
        verdict("It is reliable within a recording", "icc", "ICC between halves", "verdict_icc", "Koo and Li 2016"),
        verdict("It is reliable from day to day", "icc_between_days", "ICC", "verdict_icc", "Koo and Li 2016"),
        verdict(
            f"It follows change in {name}", f"rho_change_{target.key}", "ρ of change", "verdict_rho_change", _PAPER
        ),
    ]


def wear_blocks(curves: pl.DataFrame, settings: RecoverySettings) -> Iterator[Block]:
    """For each cohort with a curve in `biomarker_reliability`, the least wear that is enough, and the curve."""
    for number, ((cohort,), curve) in enumerate(curves.group_by("cohort", maintain_order=True), start=1):
        enough = curve.filter(pl.col("icc") >= settings.wear_icc).sort("days", "hours_per_day")
        answer = f"No wear up to {curve['days'].max()!s} × 16 waking hours reaches an ICC of {settings.wear_icc:g}."
        if len(enough):
            days, hours = enough.select("days", "hours_per_day").row(0)
            answer = f"{hours:g} waking hours on {days} day{'s' * (days > 1)} reach an ICC of {settings.wear_icc:g}."
        if hopeful := curve["mdc_kind"][0] != BETWEEN_DAYS:
            answer += " That is too hopeful: too few visits have two days, so variation between days is left out."
        yield Text(f"Cohort: {cohort_label(cohort)}. {answer}", caution=hopeful)
        caption = "Reliability against wear, projected from how far halves and days of one visit differ."
        yield Plot(f"wear-{number}", caption, partial(_draw, curve, settings.wear_icc), (8.0, 3.0))


def _draw(curve: pl.DataFrame, enough: float, figure: "Figure") -> None:
    reliability, error = figure.subplots(1, 2)
    for (days,), rows in curve.group_by("days", maintain_order=True):
        reliability.plot(rows["hours_per_day"], rows["icc"], "o-", ms=3, label=f"{days} day{'s' * (days > 1)}")
        error.plot(rows["hours_per_day"], rows["mdc"], "o-", ms=3)
    reliability.axhline(enough, color=GREY, lw=0.8)
    reliability.set(xlabel="Waking hours of wear a day", ylabel="ICC")
    error.set(xlabel="Waking hours of wear a day", ylabel="Minimum detectable change", ylim=(0, None))
    figure.legend(loc="outside right center")
