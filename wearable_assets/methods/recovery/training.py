"""Fitting the biomarker to some wrists: the pruning, and the mixed model with its inner choice of a penalty."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wearable_assets.methods.recovery.biomarker import Biomarker, BiomarkerTerm
from wearable_assets.methods.recovery.pruning import Examples, Pruning, is_candidate, prune
from wearable_assets.methods.recovery.settings import BiomarkerSettings
from wearable_assets.stages.model import rounded
from wearable_assets.stats.ridge_mixed import RidgeMixedModel


@dataclass(frozen=True)
class PrunedFit:
    """The pruning, and the biomarker of the features that it kept. None when it kept none."""

    pruning: Pruning
    biomarker: Biomarker | None


def fit_biomarker(examples: Examples, names: Sequence[str], settings: BiomarkerSettings) -> PrunedFit:
    """Prunes, standardises, and fits the target.

    The paper's penalty is the one that leaving out one subject at a time prefers. Ours is heavy, so that the features
    share the weight and no one subject moves it. The score is then stretched to the target's spread: one that shrinks
    toward the mean understates change, and its cross-validation understates its ρ.
    """
    pruning = prune(examples, settings, np.array([is_candidate(name, settings) for name in names]))
    if not len(pruning.kept):
        return PrunedFit(pruning, None)
    x = examples.values[0][:, pruning.kept]
    mean, sd = x.mean(axis=0), x.std(axis=0, ddof=1)
    target = examples.judged.target
    model = RidgeMixedModel((x - mean) / sd, examples.target, examples.subject, settings.max_variance_ratio)
    if settings.feature_rule == "paper":
        fit = model.fit_best(settings.penalties)
    else:
        fit = model.fit(float(len(x)))
        stretch = examples.target.std() / ((x / sd) @ fit.slopes).std()
        fit = replace(fit, intercept=float(examples.target.mean()), slopes=stretch * fit.slopes)
    terms = tuple(
        BiomarkerTerm(
            feature=names[column],
            slope=rounded(fit.slopes[index]),
            sign=1 if pruning.criteria[f"rho_{target.column}"][column] > 0 else -1,
            mean=rounded(mean[index]),
            sd=rounded(sd[index]),
            low=rounded(x[:, index].min()),
            high=rounded(x[:, index].max()),
        )
        for index, column in enumerate(pruning.kept)
    )
    biomarker = Biomarker(
        intercept=rounded(fit.intercept),
        terms=terms,
        penalty=fit.penalty,
        variance_ratio=round(fit.variance_ratio, 6),
        target=target.key,
    )
    return PrunedFit(pruning, biomarker)
