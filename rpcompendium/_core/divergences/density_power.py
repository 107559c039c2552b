"""The density power divergence (DPD), whose tuning value the paper calls lambda.

The objective is (pi_y^alpha - 1) / alpha - (Gamma - 1) / (1 + alpha), with Gamma the sum of
pi^(1 + alpha). Its score is pi_y^alpha (y - pi)* minus xi, that quantity's expectation.
"""

import numpy as np

from ..arguments import Array
from ..model import softmax
from .base import Divergence, box_cox, delta, observed, outer, spread


class DensityPower(Divergence):
    def derivatives(self, eta: Array, y: Array, curvature: bool = True) -> tuple[Array, ...]:
        alpha = self.alpha
        pi, log_pi = softmax(eta)
        powers = np.exp(alpha * log_pi)
        mass = pi * powers
        gamma, weight = mass.sum(axis=1), observed(powers, y)
        residual = y[:, :-1] - pi[:, :-1]
        pull = weight[:, None] * residual
        value = box_cox(observed(log_pi, y), alpha) - (gamma - 1) / (1 + alpha)
        score = pull - _xi(mass, pi)
        if not curvature:
            return value, score
        bend = (
            (weight - gamma)[:, None, None] * delta(pi)
            - alpha * outer(pull, residual)
            + (1 + alpha) * spread(mass, pi)
        )
        return value, score, bend

    def moments(self, eta: Array) -> tuple[Array, Array]:
        pi, log_pi = softmax(eta)
        powers = np.exp(self.alpha * log_pi)
        mass = pi * powers
        xi = _xi(mass, pi)
        return spread(mass, pi), spread(mass * powers, pi) - outer(xi, xi)

    def weights(self, eta: Array) -> Array:
        return np.exp(self.alpha * softmax(eta)[1])


def _xi(mass: Array, pi: Array) -> Array:
    return (mass - mass.sum(axis=1, keepdims=True) * pi)[:, :-1]
