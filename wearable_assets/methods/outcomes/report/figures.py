"""The paper's Figures 3 to 5 for one target, each with the nested result beside the one as published."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from wearable_assets.methods.outcomes.report.labels import MODEL_COLOURS
from wearable_assets.methods.outcomes.tables import ENSEMBLE
from wearable_assets.methods.outcomes.validation import THRESHOLD
from wearable_assets.reports.blocks import GREY

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_roc(panels: Mapping[str, tuple[pl.DataFrame, Mapping[str, float]]], figure: "Figure") -> None:
    """panels: by title, the probabilities and the AUC of each model that has one."""
    from sklearn.metrics import roc_curve

    grid = figure.subplots(math.ceil(len(panels) / 2), min(len(panels), 2), squeeze=False).ravel()
    for axes, (title, (rows, aucs)) in zip(grid, panels.items(), strict=False):
        axes.plot([0, 1], [0, 1], ":", color=GREY)
        for group, auc in aucs.items():
            own = rows.filter(feature_group=group)
            points = roc_curve(own["observed"].to_numpy(), own["probability"].to_numpy())[:2]
            width = 2.0 if group == ENSEMBLE else 1.1
            axes.plot(*points, color=MODEL_COLOURS[group], linewidth=width, label=f"{group} ({auc:.2f})")
        axes.set(title=title, xlabel="1 − specificity (share)", ylabel="Sensitivity (share)")
        axes.legend(loc="lower left", bbox_to_anchor=(1, 0), fontsize=7.5, handlelength=1.2)
    for axes in grid[len(panels) :]:
        axes.remove()


def draw_auc_by_size(features: pl.DataFrame, figure: "Figure") -> None:
    titles = {"auc": "Features ranked inside each fold", "auc_as_published": "As published (optimistic)"}
    grid = figure.subplots(1, 2, sharey=True)
    for axes, (column, title) in zip(grid, titles.items(), strict=True):
        axes.axhline(0.5, linestyle=":", color=GREY)
        for (group,), own in features.group_by("feature_group", maintain_order=True):
            axes.plot(own["rank"], own[column], "o-", markersize=3, color=MODEL_COLOURS[str(group)], label=group)
        axes.set(title=title, xlabel="Features in the model (number)", ylim=(-0.02, 1.02))
        axes.locator_params(axis="x", integer=True)
    grid[0].set_ylabel("AUC (0 to 1)")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside right center")


def draw_confusion(panels: Mapping[str, pl.DataFrame], classes: tuple[str, str], figure: "Figure") -> None:
    for axes, (title, rows) in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels.items(), strict=True):
        cell = 2 * rows["observed"].to_numpy() + (rows["probability"].to_numpy() > THRESHOLD)
        counts = np.bincount(cell, minlength=4).reshape(2, 2)
        shares = counts / counts.sum(axis=1, keepdims=True)
        axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
        for (y, x), count in np.ndenumerate(counts):
            axes.text(x, y, str(count), ha="center", va="center", color="white" if shares[y, x] > 0.6 else "black")
        axes.set_xticks([0, 1], classes)
        axes.set_yticks([0, 1], classes, rotation=90, va="center")
        axes.set(title=title, xlabel="Predicted (visits)", ylabel="Observed (visits)")
