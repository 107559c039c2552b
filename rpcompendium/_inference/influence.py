"""Influence functions of the estimator and of the Wald-type test, at the model."""

import numpy as np
from numpy.typing import ArrayLike

from .._core import arguments as check
from .._core.arguments import Array
from .._core.covariance import sandwich
from .._core.divergences import member
from .._core.model import eta_at, one_hot
from .wald import covariance_matrix, distance, hypothesis


def point_influence(
    X: ArrayLike,
    beta: ArrayLike,
    alpha: float,
    points: ArrayLike,
    labels: ArrayLike,
    *,
    divergence: str = "rp",
    weights: ArrayLike | None = None,
) -> Array:
    r""":math:`\Phi^{-1}\Psi(x, t)` for each of N points x with labels t, as an (N, m) array.

    This is the rate at which the estimate moves when a small share of all the data is placed at
    (x, t). X, (n, k), and its weights are the design that defines :math:`\Phi`. `points` is
    (N, k), and `labels` holds one label or N of them, counted from 0.

    >>> point_influence(np.empty((1, 0)), [0.0], 0, np.empty((2, 0)), [0, 1])
    array([[ 2.],
           [-2.]])
    """
    X = check.predictors(X)
    points = check.predictors(points)
    if points.shape[1] != X.shape[1]:
        raise ValueError(f"points must have {X.shape[1]} columns, like X, not {points.shape[1]}")
    eta = eta_at(points, beta)
    _, K, N = eta.shape
    if np.ndim(labels) == 0:
        labels = np.full(N, labels)
    codes = check.label_codes(labels, (N,), K)
    y = one_hot(codes[None], K).astype(float)

    # Psi is the Kronecker product of a point's score in the linear predictors with (1, x).
    _, [score] = member(divergence, alpha).value_and_score(eta, y)
    scores = score.T  # (N, K - 1)
    design = np.column_stack([np.ones(N), points])  # (N, k + 1)
    psi = (scores[:, :, None] * design[:, None, :]).reshape(N, -1)
    phi = sandwich(X, beta, alpha, divergence=divergence, weights=weights).phi
    return np.linalg.solve(phi, psi.T).T


def influence(
    X: ArrayLike,
    beta: ArrayLike,
    alpha: float,
    labels: ArrayLike,
    *,
    index: int | None = None,
    divergence: str = "rp",
) -> Array:
    r"""The derivative of the estimate, (m,), as label distributions move towards `labels`.

    With `index`, that row of the fixed design X alone moves, towards one label; without it every
    row moves, each towards its own. The result is
    :math:`\frac1n \Phi_n^{-1} \sum_i \Psi_i(t_i)` over the rows that move. The paper prints the
    same expressions without the factor 1/n.

    >>> influence(np.empty((4, 0)), [0.0], 0, labels=0, index=2)
    array([0.5])
    """
    X = check.predictors(X)
    if index is None:
        moving = X
    elif check.whole_number(index, "index", least=0) < len(X):
        moving = X[[index]]
    else:
        raise ValueError(f"index must be below the number of rows, {len(X)}, not {index}")
    by_row = point_influence(X, beta, alpha, moving, labels, divergence=divergence)
    return by_row.sum(axis=0) / len(X)


def wald_influence(estimator_influence: ArrayLike, V: ArrayLike, L: ArrayLike) -> Array:
    r"""The second-order influence on W / n at the null: :math:`2\,IF^T L^T (LVL^T)^{-1} L\,IF`.

    `estimator_influence` is (m,) or (N, m), and V is ``sandwich(...).V``.

    >>> float(wald_influence([2.0], [[4.0]], [1]))
    2.0
    """
    values = check.finite(estimator_influence, "the influence")
    V = covariance_matrix(V)
    if values.shape[-1:] != (len(V),):
        raise ValueError(f"the influence must have {len(V)} columns, like V: {values.shape}")
    L, zeros = hypothesis(L, 0, len(V))
    return 2 * distance(values, V, L, zeros)
