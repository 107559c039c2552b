"""Firth's penalty, and its form for alpha > 0. Chapter 10 derives both.

The penalty is half the log-determinant of the likelihood's information, times the weight that every
label has at beta = 0. It is at most a constant minus a multiple of log |beta|, in every direction,
and the objective is bounded above. So their sum has a finite maximum if the design has full rank.

At alpha = 0 it removes the bias of order 1/n at every beta. For alpha > 0 it does so only to first
order near beta = 0, and only with two categories or a saturated model. Otherwise the scale is a
rule of thumb. With more categories it removes too little of the slopes' bias near zero; in steep
models, and for rare categories, it removes too much.

Let u be a label's likelihood score, in coordinates that make the information the identity. The
derivatives of the information are the third and fourth cumulants of u.
"""

import numpy as np

from .arguments import Array
from .divergences import Divergence, member
from .model import linear_predictors, softmax
from .sample import Sample, blocks

SINGULAR = 1e-13  # an eigenvalue of the information that is rounding noise
AFFORDABLE = 2e9  # multiplications for the third cumulant; beyond it the curvature is approximate


def firth(sample: Sample, divergence: Divergence, theta: Array, curvature: bool) -> list[Array]:
    """The penalty's share of the mean objective, of its score and, if asked, of its curvature."""
    B, p, n = sample.design.shape
    K, m = sample.y.shape[1], theta.shape[1]
    likelihood = member("rp", 0.0)
    [information] = sample.average(lambda eta, y: likelihood.moments(eta)[:1], theta)
    values, vectors = np.linalg.eigh(information)
    roots = np.sqrt(np.maximum(values, SINGULAR))
    value = np.where(values[:, 0] > SINGULAR, np.log(roots).sum(axis=1), -np.inf)
    whiten = (vectors / roots[:, None]).mT.reshape(B, -1, p)

    exact = curvature and n * K * m**3 <= AFFORDABLE
    score, bend, third = np.zeros((B, m)), np.zeros((B, m, m)), np.zeros((B, m * m * exact, m))
    for rows in blocks(n, m * K * (m if exact else 1)):
        x = sample.design[..., rows]
        pi = softmax(linear_predictors(theta, x))[0]
        mass = pi / n if sample.weights is None else pi * sample.weights[..., rows] / n
        u = np.zeros((B, m, *pi.shape[1:]))
        u[:, :, :-1] = (whiten @ x).reshape(B, m, K - 1, -1)
        u -= np.einsum("bajn,bjn->ban", u, pi)[:, :, None]
        squares = np.einsum("bajn,bajn->bjn", u, u)
        extra = mass * squares / 2  # the penalty pulls like these extra counts of each label
        flat = u.reshape(B, m, -1)
        score += (flat @ extra.reshape(B, -1, 1))[..., 0]
        if not curvature:
            continue
        bent = u * (pi * extra.sum(axis=1, keepdims=True))[:, None]  # as if they were data
        if exact:
            gram = np.einsum("bajn,bakn->bjkn", u * mass[:, None], u * pi[:, None])
            bent += np.einsum("bajn,bjkn->bakn", u, gram) - u * extra[:, None]
            pairs = (flat * mass.reshape(B, 1, -1))[:, :, None] * flat[:, None]
            third += pairs.reshape(B, m * m, -1) @ flat.mT
        bend += bent.reshape(B, m, -1) @ flat.mT

    back = vectors * roots[:, None]
    parts = [value, (back @ score[..., None])[..., 0]]
    if curvature:
        parts.append(back @ (bend + third.mT @ third / 2) @ back.mT)
    scale = sample.penalty * divergence.weights(np.zeros((1, K, 1))).mean()
    return [scale * part for part in parts]
