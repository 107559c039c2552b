"""The Renyi pseudodistance, in escort form.

With q = softmax((1 + alpha) eta) and c = alpha / (1 + alpha), the paper's s is q_y^c. The
objective is (s - 1) / alpha, and its score is the paper's Psi = q_y^c (y - q)*.
"""

import numpy as np

from ..arguments import Array
from ..model import softmax
from .base import Divergence, add_diagonal, box_cox, delta, observed, outer, spread


class Renyi(Divergence):
    def derivatives(self, eta: Array, y: Array, curvature: bool = True) -> tuple[Array, ...]:
        alpha = self.alpha
        q, log_q = softmax((1 + alpha) * eta)
        log_root = observed(log_q, y) / (1 + alpha)
        weight = np.exp(alpha * log_root)[:, None]
        q = q[:, :-1]
        residual = y[:, :-1] - q
        value, score = box_cox(log_root, alpha), weight * residual
        if not curvature:
            return value, score
        # weight * [(1 + alpha) Delta(q) - alpha residual residual']
        scaled = (1 + alpha) * weight * q
        bend = outer(-alpha * score, residual)
        bend -= outer(scaled, q)
        return value, score, add_diagonal(bend, scaled)

    def moments(self, eta: Array) -> tuple[Array, Array]:
        q, log_q = softmax((1 + self.alpha) * eta)
        root = np.exp(log_q / (1 + self.alpha))  # pi / Gamma^(1 / (1 + alpha))
        scale = 1 / root.sum(axis=1, keepdims=True)  # Gamma^(1 / (1 + alpha))
        weight = np.exp(self.alpha / (1 + self.alpha) * log_q)
        # pi * weight is scale * q.
        return scale[:, None] * delta(q), spread(scale * q * weight, q)

    def weights(self, eta: Array) -> Array:
        return np.exp(self.alpha / (1 + self.alpha) * softmax((1 + self.alpha) * eta)[1])
