"""Chooses features in the training data: all that come near the best or, by the paper's rule, those that pass."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from wearable_assets.methods.recovery.features import is_fragile, is_ours
from wearable_assets.methods.recovery.scales import Scales, first_and_last
from wearable_assets.methods.recovery.settings import PruningSettings
from wearable_assets.samples import BoolArray, FloatArray, IntArray
from wearable_assets.stats.ranks import SortedColumns, average_ranks
from wearable_assets.stats.reliability import icc_by_column

MIN_ROWS = 3
MIN_IN_CLASS = 2


@dataclass(frozen=True)
class Examples:
    """Scored wrists, each subject's in time order.

    values: (3, n, p) the features of all, the odd and the even windows; NaN where there is none.
    subject, series: (n,) a number for each subject, and for each wrist of a subject.
    scales: the (n,) points on each of the `judged` scales, by its column, with NaN where it was not assessed.
    """

    values: FloatArray
    subject: IntArray
    series: IntArray
    control: BoolArray
    scales: Mapping[str, FloatArray]
    judged: Scales = field(default_factory=Scales)

    @property
    def target(self) -> FloatArray:
        """What the model learns: the target scale, from 0 at its worst to 1 at its best."""
        return self.scales[self.judged.target.column] / self.judged.target.span

    def __getitem__(self, rows: BoolArray) -> "Examples":
        scales = {name: scores[rows] for name, scores in self.scales.items()}
        return Examples(
            self.values[:, rows], self.subject[rows], self.series[rows], self.control[rows], scales, self.judged
        )


@dataclass(frozen=True)
class Pruning:
    """How every feature fared.

    criteria: each criterion that the data support, named like its metric, with (p,) values.
    left_out: the criteria that they do not support, each as a phrase with the reason.
    margin: (p,) the least lead over one of the paper's thresholds; -inf for a constant or incomplete feature.
    kept: the columns that survive.
    """

    criteria: Mapping[str, FloatArray]
    left_out: tuple[str, ...]
    margin: FloatArray
    kept: IntArray


def is_candidate(feature: str, settings: PruningSettings) -> bool:
    return not (is_ours(feature) if settings.feature_rule == "paper" else is_fragile(feature))


def prune(examples: Examples, settings: PruningSettings, candidates: BoolArray | bool = True) -> Pruning:
    """Puts every feature to the paper's criteria, and chooses among the (p,) candidates.

    The paper's rule keeps those that pass, and of two that correlate the one with the higher mean over the criteria.
    Ours keeps all that come near the best, since in a small cohort the very best is mostly the luckiest.
    """
    whole, odd, even = examples.values
    usable = np.ptp(whole, axis=0) > 0  # false with any NaN
    x = np.where(usable, whole, 0)
    criteria: dict[str, FloatArray] = {}
    left_out: list[str] = []
    leads = []

    def add(name: str, values: FloatArray, threshold: float, signed: bool = False) -> None:
        criteria[name] = np.where(usable, values, np.nan)
        leads.append((np.abs(criteria[name]) if signed else criteria[name]) - threshold)

    icc = icc_by_column(odd, even)
    if np.isnan(icc).all():
        left_out.append(f"reliability (fewer than {MIN_ROWS} wrists have enough movements in both halves)")
    else:
        add("icc", icc, settings.min_icc)

    columns = SortedColumns(x)
    all_ranks = columns.centred_ranks()
    sign = np.sign(np.nan_to_num(_spearman(all_ranks, examples.target)))
    for clinical in examples.judged:
        scale, label = clinical.column, clinical.label
        rows = ~np.isnan(scores := examples.scales[scale])
        patients = rows & ~examples.control
        # The top scores that controls are given do not make a scale available.
        if not patients.any() or rows.sum() < MIN_ROWS or not np.ptp(scores[rows]):
            left_out.append(f"{label} (no patient has it, or it does not vary)")
            continue
        ranks = all_ranks if rows.all() else columns.centred_ranks(rows)[rows]
        add(f"rho_{scale}", _spearman(ranks, scores[rows]), settings.min_rho, signed=True)

        first, last = (np.flatnonzero(rows)[ends] for ends in first_and_last(examples.series[rows]))
        change = scores[last] - scores[first]
        if patients[first].sum() < settings.min_change_subjects or not np.ptp(change):
            needs = f"{settings.min_change_subjects} patients with repeat visits, and changes that differ"
            left_out.append(f"change in {label} and its responders (they need {needs})")
            continue
        change_ranks = SortedColumns(sign * (x[last] - x[first])).centred_ranks()
        add(f"rho_change_{scale}", _spearman(change_ranks, change), settings.min_rho_change)

        responds = change > clinical.mdc(scores[patients], settings.scale_icc)
        if min(responds.sum(), (~responds).sum()) < MIN_IN_CLASS:
            left_out.append(
                f"responders by {label} (it needs {MIN_IN_CLASS} who respond and {MIN_IN_CLASS} who do not)"
            )
            continue
        auc = 0.5 + change_ranks[responds].sum(axis=0) / (responds.sum() * (~responds).sum())
        add(f"auc_responder_{scale}", auc, settings.min_auc)

    if (rho := criteria.get(f"rho_{examples.judged.target.column}")) is None:
        return Pruning(criteria, tuple(left_out), np.full(len(usable), -np.inf), np.zeros(0, int))
    margin = np.min(leads, axis=0)
    margin[np.isnan(margin)] = -np.inf
    if settings.feature_rule == "robust":
        merit = np.nan_to_num(np.abs(rho)) * candidates
        kept = np.flatnonzero((merit > 0) & (merit >= settings.share_of_best_rho * merit.max()))
        return Pruning(criteria, tuple(left_out), margin, kept)
    passed = np.flatnonzero((margin >= 0) & candidates)
    merit = np.mean(leads, axis=0)[passed].round(9)  # rounded, so that features that tie go by name on every machine
    best_first = passed[np.argsort(-merit, kind="stable")]
    return Pruning(criteria, tuple(left_out), margin, _distinct(x, best_first, settings.max_correlation))


def _spearman(centred_ranks: FloatArray, y: FloatArray) -> FloatArray:
    y = average_ranks(y) - (len(y) + 1) / 2
    with np.errstate(invalid="ignore"):
        return y @ centred_ranks / np.sqrt((y @ y) * np.einsum("ij,ij->j", centred_ranks, centred_ranks))


def _distinct(x: FloatArray, best_first: IntArray, max_correlation: float) -> IntArray:
    centred = x[:, best_first] - x[:, best_first].mean(axis=0)
    unit = (centred / np.linalg.norm(centred, axis=0)).T
    kept, remaining = [], np.arange(len(best_first))
    while len(remaining):
        best, remaining = remaining[0], remaining[1:]
        kept.append(best)
        remaining = remaining[np.abs(unit[remaining] @ unit[best]) <= max_correlation]
    return best_first[kept]
