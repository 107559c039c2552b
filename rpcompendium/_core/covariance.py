"""The sandwich Phi^-1 Omega Phi^-1: n times the estimator's covariance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from . import arguments as check
from .arguments import Array
from .divergences import Divergence, member
from .divergences.base import outer
from .sample import Sample

COV_TYPES = ("model", "empirical")


@dataclass(frozen=True)
class Weighting:
    """What the meat must know of one data set's weights, where they are more than frequencies.

    The estimate solves a weighted sum of scores. A frequency of 2 is two independent scores, and
    doubles their variance; any other `factor` of 2 quadruples it. Rows that are not independent
    share a `unit`, and their scores are added before they are squared.
    """

    factor: Array | None = None  # (n,): the part of each weight that is not a frequency
    unit: np.ndarray | None = None  # (n,): each row's unit, counted from 0
    stratum: np.ndarray | None = None  # (units,): for units drawn with replacement within strata

    def variance(self, totals: Array) -> Array:
        """The variance of a sum over units, from each unit's part: (units, m) to (m, m)."""
        if (stratum := self.stratum) is not None:
            sizes = np.bincount(stratum)
            means = np.array([np.bincount(stratum, column) / sizes for column in totals.T]).T
            totals = (totals - means[stratum]) * np.sqrt(sizes / (sizes - 1))[stratum, None]
        return totals.T @ totals


def unit_influences(sample: Sample, divergence: Divergence, theta: Array, by: Weighting) -> Array:
    """Each unit's part of the error in beta, (units, m): the bread times its weighted scores."""
    assert by.unit is not None
    n, scores = len(by.unit), []

    def terms(eta: Array, y: Array) -> Sequence[Array]:
        _, score, curvature = divergence.derivatives(eta, y)
        scores.append(score[0])
        return [curvature]

    [phi] = sample.average(terms, theta)
    weighted = np.hstack(scores) * (1 if sample.weights is None else sample.weights[0]) / n
    units = 0 if by.stratum is None else len(by.stratum)  # some may have no rows
    totals = [
        np.bincount(by.unit, score * x, units) for score in weighted for x in sample.design[0]
    ]
    return np.transpose(totals) @ np.linalg.solve(phi[0], sample.basis[0].T)


def bread_and_meat(
    sample: Sample, divergence: Divergence, theta: Array, cov_type: str
) -> list[Array]:
    """Phi and Omega, in theta: expectations under the model, or means over the observed labels."""
    if cov_type == "empirical":

        def observed_terms(eta: Array, y: Array) -> tuple[Array, Array]:
            _, score, curvature = divergence.derivatives(eta, y)
            return curvature, outer(score, score)

        return sample.average(observed_terms, theta)
    if divergence.alpha == 0:  # both are the information: average it once
        return 2 * sample.average(lambda eta, y: divergence.moments(eta)[:1], theta)
    return sample.average(lambda eta, y: divergence.moments(eta), theta)


def covariance(
    sample: Sample, divergence: Divergence, theta: Array, cov_type: str, n: float, by: Weighting
) -> Array:
    """The estimate's covariance. `n` is the sum of the weights."""
    if by.unit is not None:
        return by.variance(unit_influences(sample, divergence, theta, by))[None]
    phi, omega = bread_and_meat(sample, divergence, theta, cov_type)
    if by.factor is not None:
        squared = replace(sample, weights=sample.weights * by.factor)
        omega = bread_and_meat(squared, divergence, theta, cov_type)[1]
    return assemble(sample, phi, omega) / n


def assemble(sample: Sample, phi: Array, omega: Array) -> Array:
    """The sandwich in beta, from its parts in theta."""
    bread = np.linalg.solve(phi, sample.basis.mT).mT
    product = bread @ omega @ bread.mT
    return (product + product.mT) / 2


@dataclass(frozen=True)
class Sandwich:
    """The matrices of the paper's Theorem 3, each (m, m)."""

    phi: Array  #: the expected curvature
    omega: Array  #: the variance of the score
    V: Array  #: phi^-1 omega phi^-1, the covariance of sqrt(n) times the estimator's error


def sandwich(
    X: ArrayLike,
    beta: ArrayLike,
    alpha: float,
    *,
    divergence: str = "rp",
    weights: ArrayLike | None = None,
) -> Sandwich:
    r"""The asymptotic covariance :math:`V = \Phi^{-1} \Omega \Phi^{-1}` on the design X at beta.

    X is (n, k). With the nodes and weights of :func:`normal_quadrature`, the result is the
    population value for standard normal predictors.

    >>> sandwich(np.empty((1, 0)), [0.0], alpha=0).V  # a fair coin: 1 / (0.5 * 0.5)
    array([[4.]])
    """
    X = check.predictors(X)
    matrix = check.coefficients(beta, X.shape[1])
    w = check.row_weights(weights, (len(X),))
    sample = Sample.whitened(X[None], np.zeros((1, len(X)), int), len(matrix) + 1, w[None])
    inverse = np.linalg.inv(sample.basis[0])
    theta = (inverse @ matrix.ravel())[None]
    phi, omega = bread_and_meat(sample, member(divergence, alpha), theta, "model")
    if np.linalg.matrix_rank(phi[0], hermitian=True) < matrix.size:
        raise ValueError("Phi is singular: at this beta the probabilities are 0 or 1 to rounding")
    V = assemble(sample, phi, omega)[0]
    return Sandwich(inverse.T @ phi[0] @ inverse, inverse.T @ omega[0] @ inverse, V)
