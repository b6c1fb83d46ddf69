"""A mixed model for repeated measures (MMRM), with the small-sample correction of Kenward and Roger (1997).

A subject's outcomes at the visits are jointly normal, with a variance for each visit and a covariance for each pair
("unstructured"), estimated by restricted maximum likelihood (REML). A subject counts with the visits that they have.

statsmodels solves the least squares. Its `MixedLM` has neither this covariance nor any small-sample correction, so
the covariance is found here by Fisher scoring, from the same derivatives that the correction needs.
"""

from dataclasses import dataclass

import numpy as np

from wearable_assets.samples import BoolArray, FloatArray

_MOST_STEPS, _MOST_HALVINGS = 500, 30
_CONVERGED = 1e-12  # the squared length of the last step, in standard errors
_SINGULAR = 1e-7  # the least eigenvalue of a correlation matrix


class NoFit(Exception):
    """The data do not determine the model. The message says why."""


@dataclass(frozen=True)
class Contrast:
    """A weighted sum of coefficients, with its 95% interval and its two-sided t test against zero."""

    estimate: float
    standard_error: float
    df: float
    ci_low: float
    ci_high: float
    p_value: float


@dataclass(frozen=True)
class Fit:
    """A fitted model with p coefficients, t visits, and q variances and covariances.

    visit_covariance: (t, t), of a subject's outcomes.
    covariance: (p, p), of the coefficients if `visit_covariance` were known. `adjusted` allows for its being estimated.
    slopes: (q, p, p), how `covariance` moves with each of the q. uncertainty: (q, q), their own covariance.
    """

    coefficients: FloatArray
    visit_covariance: FloatArray
    covariance: FloatArray
    adjusted: FloatArray
    slopes: FloatArray
    uncertainty: FloatArray

    def contrast(self, weights: FloatArray) -> Contrast:
        """For one contrast, Kenward and Roger's degrees of freedom are Satterthwaite's."""
        estimate, error = float(weights @ self.coefficients), float(np.sqrt(weights @ self.adjusted @ weights))
        gradient = self.slopes @ weights @ weights
        df = float(2 * (weights @ self.covariance @ weights) ** 2 / (gradient @ self.uncertainty @ gradient))
        from scipy.special import stdtr, stdtrit

        margin = float(stdtrit(df, 0.975)) * error
        p_value = float(2 * stdtr(df, -abs(estimate) / error))
        return Contrast(estimate, error, df, estimate - margin, estimate + margin, p_value)


def fit_repeated_measures(outcomes: FloatArray, design: FloatArray) -> Fit:
    """Fits (n, t) outcomes, NaN where a subject lacks a visit, on an (n, t, p) design. Raises `NoFit` if it can't."""
    seen = ~np.isnan(outcomes)
    rows = design[seen]
    lengths = np.linalg.norm(rows, axis=0)
    if not lengths.all() or np.linalg.matrix_rank(rows / lengths, tol=_SINGULAR) < len(lengths):
        raise NoFit("a covariate follows from the arm, the baseline or the other covariates")
    data = _Data(np.where(seen, outcomes, 0), design * seen[..., None], seen, _patterns(seen))

    start = _Solution.at(np.eye(seen.shape[1]), data)
    variances = (start.residuals**2).sum(axis=0) / seen.sum(axis=0)
    if (variances <= 1e-20 * np.mean(outcomes[seen] ** 2)).any():
        raise NoFit("at some visit the outcome does not vary, beyond what the arm and the covariates explain")
    solution = _Solution.at(np.diag(variances), data)
    for _ in range(_MOST_STEPS):
        score, information, moves = _derivatives(solution, data)
        if not _is_regular(information):
            raise NoFit("the visits' covariance can't be told from so few subjects")
        step = np.linalg.solve(information, score)
        if score @ step < _CONVERGED:
            return _corrected(solution, data, np.linalg.inv(information), moves)
        solution = _improved(solution, np.tensordot(step, data.patterns, 1), data)
    raise NoFit("the fit did not converge")


@dataclass(frozen=True)
class _Data:
    """Outcomes and design are zero where not `seen`. patterns: (q, t, t), ones where each of the q stands."""

    outcomes: FloatArray
    design: FloatArray
    seen: BoolArray
    patterns: FloatArray


def _patterns(seen: BoolArray) -> FloatArray:
    """Two visits that no subject has both of need no covariance."""
    first, second = np.nonzero(np.triu(seen.T @ seen))
    patterns = np.zeros((len(first), seen.shape[1], seen.shape[1]))
    patterns[range(len(first)), first, second] = patterns[range(len(first)), second, first] = 1
    return patterns


@dataclass(frozen=True)
class _Solution:
    """Generalised least squares under one covariance of the visits.

    precisions: (n, t, t), the inverse of each subject's part of it. weighted: (n, t, p), that times their design.
    """

    visit_covariance: FloatArray
    coefficients: FloatArray
    covariance: FloatArray
    residuals: FloatArray
    precisions: FloatArray
    weighted: FloatArray
    log_likelihood: float

    @classmethod
    def at(cls, visit_covariance: FloatArray, data: _Data) -> "_Solution":
        from statsmodels.regression.linear_model import OLS

        both = data.seen[:, :, None] & data.seen[:, None, :]
        roots = np.linalg.cholesky(np.where(both, visit_covariance, np.eye(len(visit_covariance))))
        whiten = np.linalg.inv(roots) * both
        outcomes, design = (whiten @ data.outcomes[..., None])[data.seen], (whiten @ data.design)[data.seen]
        fit = OLS(outcomes[:, 0], design, hasconst=False).fit(method="qr")
        determinants = 2 * np.log(np.einsum("ntt->nt", roots)).sum() - np.linalg.slogdet(fit.normalized_cov_params)[1]
        precisions = whiten.transpose(0, 2, 1) @ whiten
        return cls(
            visit_covariance,
            fit.params,
            fit.normalized_cov_params,
            data.outcomes - data.design @ fit.params,
            precisions,
            precisions @ data.design,
            -(determinants + fit.ssr) / 2,
        )


def _derivatives(at: _Solution, data: _Data) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The score and the expected information of the restricted likelihood, and Kenward and Roger's −P matrices."""
    patterns, weighted = data.patterns, at.weighted
    moves = np.tensordot(patterns, np.tensordot(weighted, weighted, (0, 0)), ((1, 2), (0, 2)))
    leverages = weighted @ at.covariance @ weighted.transpose(0, 2, 1)
    pulls = (at.precisions @ at.residuals[..., None])[..., 0]
    score = np.tensordot(patterns, pulls.T @ pulls - (at.precisions - leverages).sum(axis=0), 2)
    pairs = np.tensordot(at.precisions - 2 * leverages, at.precisions, (0, 0))
    within = np.tensordot(np.tensordot(patterns, pairs, ((1, 2), (1, 2))), patterns, ((1, 2), (1, 2)))
    shares = at.covariance @ moves
    return score / 2, (within + np.tensordot(shares, shares, ((1, 2), (2, 1)))) / 2, moves


def _improved(before: _Solution, step: FloatArray, data: _Data) -> _Solution:
    """The step, halved until it gives a covariance under which the data are no less likely."""
    for halvings in range(_MOST_HALVINGS):
        proposed = before.visit_covariance + step / 2**halvings
        if _is_regular(proposed):
            after = _Solution.at(proposed, data)
            if after.log_likelihood >= before.log_likelihood - 1e-13 * abs(before.log_likelihood):
                return after
    raise NoFit("the fit did not converge, as one visit's outcomes all but follow from the others'")


def _is_regular(covariance: FloatArray) -> bool:
    variances = np.diag(covariance)
    if not (variances > 0).all():
        return False
    return bool(np.linalg.eigvalsh(covariance / np.sqrt(np.outer(variances, variances)))[0] > _SINGULAR)


def _corrected(at: _Solution, data: _Data, uncertainty: FloatArray, moves: FloatArray) -> Fit:
    """The covariance is linear in its parameters, so the paper's term of second derivatives is zero."""
    mixed = np.tensordot(uncertainty, data.patterns, 1)
    middle = np.tensordot(at.precisions, np.tensordot(data.patterns, mixed, (0, 0)), ((1, 2), (1, 2)))
    direct = np.tensordot(at.weighted, middle @ at.weighted, ((0, 1), (0, 1)))
    through_coefficients = (moves @ at.covariance @ np.tensordot(uncertainty, moves, 1)).sum(axis=0)
    adjusted = at.covariance + 2 * at.covariance @ (direct - through_coefficients) @ at.covariance
    slopes = at.covariance @ moves @ at.covariance
    return Fit(at.coefficients, at.visit_covariance, at.covariance, adjusted, slopes, uncertainty)
