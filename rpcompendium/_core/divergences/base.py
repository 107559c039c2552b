"""What a divergence must supply, and the small algebra that divergences share.

Everything is per row and in terms of the d free linear predictors. A scalar is (B, n), a vector
(B, d, n) and a symmetric matrix (B, d(d + 1)/2, 1, n): its upper triangle, diagonal by diagonal.
`Sample.average` turns them into derivatives in beta.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arguments import Array

TINY_POWER = 1e-100  # below it, power * log(value) could underflow; the limit is then exact


class Moments(NamedTuple):
    """The two matrices of the sandwich, for each row or averaged over the rows."""

    phi: Array  # the curvature: the bread is its inverse
    omega: Array  # the variance of the score: the meat


@dataclass(frozen=True)
class Divergence(ABC):
    """An objective to maximise, scaled to become the log-likelihood as alpha goes to 0."""

    alpha: float

    @abstractmethod
    def derivatives(self, eta: Array, y: Array, curvature: bool = True) -> tuple[Array, ...]:
        """Each row's objective, its score and, if asked, its curvature (minus the Hessian)."""

    @abstractmethod
    def moments(self, eta: Array) -> Moments:
        """Each row's expected curvature and score variance under the model: Phi and Omega."""

    @abstractmethod
    def weights(self, eta: Array) -> Array:
        """The weight, between 0 and 1, that the score gives each possible label: (B, K, n)."""

    def value_and_score(self, eta: Array, y: Array) -> tuple[Array, ...]:
        """The derivatives without the curvature, as terms for `Sample.average`."""
        return self.derivatives(eta, y, curvature=False)

    def expected_curvature(self, eta: Array, y: Array) -> list[Array]:
        """Phi alone, as a term for `Sample.average`. It does not depend on the labels."""
        return [self.moments(eta).phi]


def observed(values: Array, y: Array) -> Array:
    """Each row's value in its observed category."""
    return np.einsum("bjn,bjn->bn", values, y)


def box_cox(log_value: Array, power: float) -> Array:
    """(value^power - 1) / power, continuous at power 0."""
    if power <= TINY_POWER:
        return log_value
    return np.expm1(power * log_value) / power


def outer(a: Array, b: Array) -> Array:
    """The upper triangle of a b'."""
    B, d, n = a.shape
    triangle = np.empty((B, d * (d + 1) // 2, 1, n))
    start = 0
    for length in range(d, 0, -1):  # the main diagonal, then each shorter one above it
        diagonal = triangle[:, start : start + length, 0]
        np.multiply(a[:, :length], b[:, -length:], out=diagonal)
        start += length
    return triangle


def add_diagonal(matrix: Array, vector: Array) -> Array:
    """Add the vector to the matrix's diagonal, in place."""
    _, d, _ = vector.shape
    matrix[:, :d, 0] += vector
    return matrix


def delta(p: Array) -> Array:
    """The paper's Delta(p*) = diag(p*) - p* p*', from all K probabilities."""
    free = p[:, :-1]
    return add_diagonal(outer(-free, free), free)


def spread(mass: Array, centre: Array) -> Array:
    """The sum over categories j of mass_j (e_j - centre)* (e_j - centre)*'."""
    total = mass.sum(axis=1, keepdims=True)
    mass = mass[:, :-1]
    centre = centre[:, :-1]
    # Multiplied out: total centre centre' - mass centre' - centre mass' + diag(mass).
    products = outer(total * centre - mass, centre) - outer(centre, mass)
    return add_diagonal(products, mass)
