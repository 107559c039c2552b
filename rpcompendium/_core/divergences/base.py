"""What a divergence must supply, and the small algebra that divergences share.

Everything is per row and in terms of the d free linear predictors. A scalar is (B, n), a vector
(B, d, n) and a symmetric matrix (B, d(d + 1)/2, 1, n): its upper triangle, diagonal by diagonal.
`Sample.average` turns them into derivatives in beta.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..arguments import Array


@dataclass(frozen=True)
class Divergence(ABC):
    """An objective to maximise, scaled to become the log-likelihood as alpha goes to 0."""

    alpha: float

    @abstractmethod
    def derivatives(self, eta: Array, y: Array, curvature: bool = True) -> tuple[Array, ...]:
        """Each row's objective, its score and, if asked, its curvature (minus the Hessian)."""

    @abstractmethod
    def moments(self, eta: Array) -> tuple[Array, Array]:
        """Each row's expected curvature and score variance under the model: Phi and Omega."""

    @abstractmethod
    def weights(self, eta: Array) -> Array:
        """The weight, between 0 and 1, that the score gives each possible label: (B, K, n)."""


def observed(values: Array, y: Array) -> Array:
    """Each row's value in its observed category."""
    return np.einsum("bjn,bjn->bn", values, y)


def box_cox(log_value: Array, power: float) -> Array:
    """(value^power - 1) / power, continuous at power 0."""
    return np.expm1(power * log_value) / power if power > 1e-100 else log_value


def outer(a: Array, b: Array) -> Array:
    """The upper triangle of a b'."""
    B, d, n = a.shape
    triangle = np.empty((B, d * (d + 1) // 2, 1, n))
    start = 0
    for length in range(d, 0, -1):
        np.multiply(a[:, :length], b[:, -length:], out=triangle[:, start : start + length, 0])
        start += length
    return triangle


def add_diagonal(matrix: Array, vector: Array) -> Array:
    """Add in place."""
    matrix[:, : vector.shape[1], 0] += vector
    return matrix


def delta(p: Array) -> Array:
    """The paper's Delta(p*) = diag(p*) - p* p*', from all K probabilities."""
    free = p[:, :-1]
    return add_diagonal(outer(-free, free), free)


def spread(mass: Array, centre: Array) -> Array:
    """The sum over categories j of mass_j (e_j - centre)* (e_j - centre)*'."""
    total = mass.sum(axis=1, keepdims=True)
    mass, centre = mass[:, :-1], centre[:, :-1]
    return add_diagonal(outer(total * centre - mass, centre) - outer(centre, mass), mass)
