"""Kullback-Leibler divergence: the likelihood, where every family starts at alpha = 0."""

import numpy as np

from ..arguments import Array
from ..model import softmax
from .base import Divergence, delta, observed


class Likelihood(Divergence):
    def derivatives(self, eta: Array, y: Array, curvature: bool = True) -> tuple[Array, ...]:
        pi, log_pi = softmax(eta)
        value, score = observed(log_pi, y), y[:, :-1] - pi[:, :-1]
        return (value, score, delta(pi)) if curvature else (value, score)

    def moments(self, eta: Array) -> tuple[Array, Array]:
        information = delta(softmax(eta)[0])
        return information, information

    def weights(self, eta: Array) -> Array:
        return np.ones_like(eta)
