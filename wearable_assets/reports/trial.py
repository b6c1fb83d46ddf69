"""The page of a trial: the effects, the flow of participants, and a paper's methods."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import polars as pl

from wearable_assets.reports.blocks import GREY, Block, Chapter, Conclusion, Listing, Plot, Text
from wearable_assets.reports.results import Results
from wearable_assets.trial.design import trial_of
from wearable_assets.trial.tables import PARTICIPANT_FLOW, TREATMENT_EFFECTS, TRIAL_METHODS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def chapters(results: Results) -> list[Chapter]:
    assert results.study is not None
    trial = trial_of(results.study)
    effects: list[Block] = [Conclusion("The trial is blinded, so nothing compares its arms.")]
    if trial and not trial.blinded:
        effects = list(_effects(results.model(TREATMENT_EFFECTS.name)))
    return [
        Chapter("The arms compared", effects),
        Chapter("From enrolled to analysed", [_flow(results.model(PARTICIPANT_FLOW.name))]),
        Chapter("Methods, for a paper", list(map(Text, results.model(TRIAL_METHODS.name)["text"]))),
    ]


def _effects(effects: pl.DataFrame) -> Iterator[Block]:
    known = effects.drop_nulls("estimate")
    if known.is_empty():
        yield Conclusion("No difference between the arms can be estimated yet.")
    else:
        clear = known.filter(pl.col("ci_low") * pl.col("ci_high") > 0)
        yield Conclusion(
            f"Of {len(known)} comparisons with {known['reference_arm'][0]}, {len(clear) or 'none'} "
            f"{'have' if len(clear) > 1 else 'has'} a 95% interval that leaves out zero. Nothing is adjusted for their "
            "number, and a wide interval does not show that there is no effect."
        )
        caption = "Each arm less the reference, adjusted for the baseline and the covariates, with its 95% interval."
        height_in = 0.6 + 0.5 * known["endpoint"].n_unique() + 0.25 * len(known)
        yield Plot("effects", caption, partial(_draw, known), (7.0, height_in), main=True)
    columns = {"Endpoint": "endpoint", "At": "visit_id", "Arm": "treatment_arm", "Difference": "estimate"}
    interval = {"95% from": "ci_low", "to": "ci_high", "p": "p_value", "In the arm": "n_arm"}
    listed = effects.select(**columns, **interval, **{"In the reference": "n_reference"}, Note="note")
    yield Listing("From a mixed model for repeated measures, with Kenward and Roger's correction.", listed)


def _draw(effects: pl.DataFrame, figure: "Figure") -> None:
    endpoints = effects.partition_by("endpoint")
    panels = figure.subplots(len(endpoints), squeeze=False, height_ratios=list(map(len, endpoints)))[:, 0]
    for axes, rows in zip(panels, endpoints, strict=True):
        places = range(len(rows))
        axes.errorbar(rows["estimate"], places, xerr=rows["ci_high"] - rows["estimate"], fmt="o")
        axes.axvline(0, color=GREY, lw=0.8)
        axes.set_yticks(places, rows["treatment_arm"] + " at " + rows["visit_id"])
        axes.set(xlabel=f"Difference in {rows['endpoint'][0]}", ylim=(len(rows) - 0.5, -0.5))


def _flow(flow: pl.DataFrame) -> Listing:
    step = pl.coalesce("Valid recording at " + pl.col("visit_id"), "Analysed for " + pl.col("endpoint"))
    lead = pl.when(step="withdrawn").then(pl.lit("Because: ")).otherwise(pl.lit("Not so: "))
    rows = flow.select(
        "position",
        "participants",
        Step=step.fill_null(pl.col("step").str.to_titlecase()),
        Who=(lead + pl.col("reason")).fill_null(""),
        arm=("Arm " + pl.col("treatment_arm")).fill_null("All"),
    )
    table = rows.pivot("arm", index=["position", "Step", "Who"], values="participants")
    table = table.with_columns(pl.when(pl.col("position") > 1).then(pl.col("^Arm .*$").fill_null(0)))
    return Listing("The participants who reached each step, and why the others did not.", table.drop("position"))
