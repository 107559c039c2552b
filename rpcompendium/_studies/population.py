"""What the estimator converges to under wrong labels, by quadrature."""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri, ndtr, roots_hermitenorm

from .._core import arguments as check
from .._core.arguments import Array
from .._core.covariance import assemble, bread_and_meat
from .._core.divergences import member
from .._core.estimator import expand
from .._core.model import probabilities
from .._core.sample import Sample
from .._core.solver import CONVERGED, STATUS, follow
from .._inference.wald import hypothesis
from .scenario import Scenario


@cache
def _grid(k: int, nodes: int) -> tuple[Array, Array]:
    x, w = roots_hermitenorm(nodes)
    index = np.array(list(product(range(nodes), repeat=k)), dtype=int).reshape(nodes**k, k)
    weights = (w / w.sum())[index].prod(axis=1)
    keep = weights > 1e-16
    return x[index[keep]], weights[keep] / weights[keep].sum()


def normal_quadrature(k: int, nodes: int = 60) -> tuple[Array, Array]:
    """Gauss-Hermite points, (N, k), and weights, (N,), for k independent standard normals.

    There are `nodes` points per axis, less those of negligible weight. Steep models need more:
    double `nodes` to see whether a result has settled.

    >>> X, w = normal_quadrature(2)
    >>> round(float(w @ X[:, 0] ** 4), 9)
    3.0
    """
    k, nodes = check.whole_number(k, "k", least=0), check.whole_number(nodes, "nodes", least=2)
    if nodes**k > 2_000_000:
        raise ValueError(f"{nodes} nodes on each of {k} axes are too many; the limit is 2,000,000")
    X, weights = _grid(k, nodes)
    return X.copy(), weights.copy()


@dataclass(frozen=True)
class Population:
    """Large-sample behaviour, by alpha. Entries are NaN where the limit was not found."""

    beta: Array  #: (alphas, m): the estimator's limit
    bias: Array  #: (alphas, m): the limit minus the true beta
    V: Array  #: (alphas, m, m): n times the estimator's covariance
    V_model: Array  #: (alphas, m, m): the limit of the paper's sandwich, which assumes the model
    status: np.ndarray  #: (alphas,), as for a fit

    def mse(self, n: float) -> Array:
        """Squared bias plus variance at sample size n, averaged over the coefficients."""
        if check.tuning_value(n, "n") == 0:
            raise ValueError("n must be positive")
        return (self.bias**2 + np.diagonal(self.V, axis1=1, axis2=2) / n).mean(axis=1)

    def rejection(self, L: ArrayLike, l: ArrayLike, n: int, level: float = 0.05) -> Array:
        """The chance that the paper's Wald test of one restriction rejects at sample size n.

        It is a normal approximation. For a small n or a steep model, check it with `simulate`.
        """
        L, l = hypothesis(L, l, self.beta.shape[1])
        if len(L) != 1:
            raise ValueError(f"this approximation is for one restriction; L has {len(L)} rows")
        shift = np.sqrt(check.whole_number(n, "n")) * (self.beta @ L[0] - l[0])
        edge = np.sqrt(chdtri(1, check.probability(level, "level")) * (self.V_model @ L[0] @ L[0]))
        sd = np.sqrt(self.V @ L[0] @ L[0])
        return ndtr((shift - edge) / sd) + ndtr((-shift - edge) / sd)


def population(
    scenario: Scenario, alphas: ArrayLike, *, divergence: str = "rp", nodes: int = 60
) -> Population:
    """The limit, bias and variance of the estimator in a scenario, free of simulation noise.

    The scenario's n plays no part here; give one to the result's methods.

    >>> wrong = Scenario([0, 1], 100, predictors=1, contamination=0.1,
    ...                  misclassification=[[0, 1], [1, 0]])
    >>> population(wrong, [0, 0.8]).beta[:, 1].round(2)
    array([0.74, 0.76])
    """
    if scenario.design is not None:
        raise ValueError(
            "population() is for normal predictors; use functional() on a fixed design"
        )
    values, share = check.tuning_values(alphas), scenario.contamination
    X, w = normal_quadrature(scenario.predictors, nodes)
    clean = probabilities(X, scenario.beta) * w[:, None]
    wrong = clean @ scenario.misclassification
    mixed = (1 - share) * clean + share * wrong
    rows, codes, mass = expand(X, mixed)
    sample = Sample.whitened(rows[None], codes[None], scenario.categories, mass[None])
    excess = ((wrong - clean)[mixed > 0] * len(mass))[None, None]
    contrast = Sample(sample.design, sample.y, excess, sample.basis)

    A, m = len(values), len(scenario.beta)
    beta, status = np.full((A, m), np.nan), np.empty(A, dtype=int)
    V, V_model = np.full((2, A, m, m), np.nan)
    for a, point in follow(sample, divergence, values):
        status[a] = point.status[0]
        if status[a] == CONVERGED:
            method = member(divergence, values[a])
            phi, omega = bread_and_meat(sample, method, point.theta, "empirical")
            # The number of contaminated rows is fixed, so the variance between the mean scores
            # of clean and of contaminated rows is absent.
            between = contrast.average(method.derivatives, point.theta)[1][0]
            omega -= share * (1 - share) * np.outer(between, between)
            beta[a], V[a] = sample.to_beta(point.theta)[0], assemble(sample, phi, omega)[0]
            V_model[a] = assemble(sample, *bread_and_meat(sample, method, point.theta, "model"))[0]
    return Population(beta, beta - scenario.beta, V, V_model, STATUS[status])
