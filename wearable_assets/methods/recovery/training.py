"""Fitting the biomarker to some wrists: the pruning, and the mixed model with its inner choice of a penalty."""

from collections.abc import Sequence
from dataclasses import dataclass

from wearable_assets.methods.recovery.biomarker import Biomarker, BiomarkerTerm
from wearable_assets.methods.recovery.pruning import Examples, Pruning, prune
from wearable_assets.methods.recovery.scales import TOP_SCORES
from wearable_assets.methods.recovery.settings import BiomarkerSettings
from wearable_assets.stages.model import rounded
from wearable_assets.stats.ridge_mixed import RidgeMixedModel


@dataclass(frozen=True)
class PrunedFit:
    """The pruning, and the biomarker of the features that it kept. None when it kept none."""

    pruning: Pruning
    biomarker: Biomarker | None


def fit_biomarker(examples: Examples, names: Sequence[str], settings: BiomarkerSettings) -> PrunedFit:
    """Prunes, standardises, and fits ARAT / 57 with the penalty that leaving out one subject at a time prefers."""
    pruning = prune(examples, settings)
    if not len(pruning.kept):
        return PrunedFit(pruning, None)
    x = examples.values[0][:, pruning.kept]
    mean, sd = x.mean(axis=0), x.std(axis=0, ddof=1)
    target = examples.scales["arat"] / TOP_SCORES["arat"]
    model = RidgeMixedModel((x - mean) / sd, target, examples.subject, settings.max_variance_ratio)
    fit = model.fit_best(settings.penalties)
    terms = tuple(
        BiomarkerTerm(
            feature=names[column],
            slope=rounded(fit.slopes[index]),
            sign=1 if pruning.criteria["rho_arat"][column] > 0 else -1,
            mean=rounded(mean[index]),
            sd=rounded(sd[index]),
            low=rounded(x[:, index].min()),
            high=rounded(x[:, index].max()),
        )
        for index, column in enumerate(pruning.kept)
    )
    biomarker = Biomarker(
        intercept=rounded(fit.intercept), terms=terms, penalty=fit.penalty, variance_ratio=round(fit.variance_ratio, 6)
    )
    return PrunedFit(pruning, biomarker)
