"""The correlation screen: the paper's Figure 2, and the strongest correlations of any feature."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from wearable_assets.methods.outcomes.settings import OutcomesSettings
from wearable_assets.reports.blocks import Block, Chapter, Listing, Plot, Text
from wearable_assets.study.columns import SCORES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LISTED = 15
_COMPARISONS = {"value": "", "change_from_previous": ", change", "change_from_baseline": ", from baseline"}


def correlation_chapter(rows: pl.DataFrame, settings: OutcomesSettings) -> Chapter:
    title, alpha = "Correlations with questionnaires", settings.alpha
    if rows.is_empty():
        needed = settings.min_correlation_subjects
        return Chapter(title, [Text(f"Not estimable: a correlation needs {needed} subjects with scores that differ.")])
    names = {name: scale.name for name, scale in SCORES.items()}
    rows = rows.with_columns(against=pl.col("measure").replace(names) + pl.col("comparison").replace(_COMPARISONS))
    notable = rows.filter(pl.col("p_value") < alpha, pl.col("rho").abs() > settings.strong_rho)
    blocks: list[Block] = [
        Text(
            f"Of {len(rows):,} correlations, {len(notable):,} have |ρ| above {settings.strong_rho:g} and p under "
            f"{alpha:g}, the paper's rule. Chance alone would give up to about {alpha * len(rows):,.0f}. "
            f"After correction for the false discovery rate, {(notable['q_value'] < alpha).sum():,} remain."
        )
    ]
    if len(novel := notable.filter(feature_group="novel")):
        caption = (
            "Novel features against questionnaires and age, where they meet the paper's rule (its Figure 2). Red means "
            f"that they rise together, blue that one falls. Only a starred cell has q under {alpha:g}. "
            '"Change" is from the visit before.'
        )
        size_in = (8.0, 2.4 + 0.19 * novel["feature"].n_unique())
        blocks.append(Plot("correlations", caption, partial(_draw, novel, alpha), size_in))
    else:
        blocks.append(Text("No novel feature meets the paper's rule, so its Figure 2 is empty here."))
    headings = {"feature": "Feature", "against": "Against", "rho": "ρ", "visits": "Visits", "subjects": "Subjects"}
    headings |= {"p_value": "p", "q_value": "q"}
    strongest = rows.sort("p_value", "feature", "against").head(LISTED).select(*headings).rename(headings)
    blocks.append(Listing("The smallest p-values of any feature. Judge them by q.", strongest))
    return Chapter(title, blocks)


def _draw(rows: pl.DataFrame, alpha: float, figure: "Figure") -> None:
    features, measures = (rows[name].unique().sort().to_list() for name in ("feature", "against"))
    grid = np.full((len(features), len(measures)), np.nan)
    axes = figure.subplots()
    for feature, measure, rho, q_value in rows.select("feature", "against", "rho", "q_value").iter_rows():
        y, x = features.index(feature), measures.index(measure)
        grid[y, x] = rho
        if q_value < alpha:
            axes.plot(x, y, "*", color="white", markeredgecolor="black", markeredgewidth=0.5, markersize=9)
    image = axes.imshow(grid, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto", zorder=1)
    axes.set_xticks(range(len(measures)), measures, rotation=45, ha="right", fontsize=8)
    axes.set_yticks(range(len(features)), features, fontsize=8)
    axes.set(xlabel="Questionnaire (points) or age (years)", ylabel="Feature", axisbelow=True)
    axes.grid(color="0.92")
    figure.colorbar(image, ax=axes, label="Spearman's ρ")
