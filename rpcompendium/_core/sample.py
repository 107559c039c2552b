"""A batch of data sets, and averages over their rows. Shapes are those of `model`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from .arguments import Array, listing
from .divergences.base import outer
from .model import design_of, linear_predictors, one_hot

RowTerms = Callable[[Array, Array], Sequence[Array]]

BLOCK = 2**20  # entries in the largest temporary array of one data set
COLLINEAR = 1e-13  # an eigenvalue of the predictors' correlation matrix that counts as zero

# glibc hands freed memory back to the system until it has once seen a large block freed; see
# M_MMAP_THRESHOLD in mallopt(3). Without this line every Newton step can fault its temporary
# arrays in afresh, and a study takes up to half as long again. The block is never touched.
np.empty(24_000_000, dtype=np.uint8)


@dataclass(frozen=True)
class Sample:
    """Data in coordinates theta that are free of the predictors' units: beta = basis @ theta."""

    design: Array  # (B, p, n)
    y: np.ndarray  # (B, K, n)
    weights: Array | None  # (B, 1, n), with mean 1; None when all are equal
    basis: Array  # (B, m, m)
    penalty: float = 0.0  # the share of Firth's penalty in the mean objective: 1 / observations

    @classmethod
    def whitened(
        cls,
        X: Array,
        codes: np.ndarray,
        categories: int,
        weights: Array | None = None,
        names: Sequence[object] | None = None,
    ) -> "Sample":
        """Recombine (B, n, k) predictors into uncorrelated ones, of mean 0 and variance 1."""
        B, n, k = X.shape
        design = design_of(X)
        x = design[:, 1:]
        w = None if weights is None else (weights / weights.mean(axis=1, keepdims=True))[:, None]
        size = np.maximum(x.max(axis=2), -x.min(axis=2))[:, :, None]
        size[size == 0] = 1
        x /= size  # first, so that no square can overflow or underflow
        centre = x.mean(axis=2, keepdims=True) if w is None else x @ w.mT / n
        x -= centre
        whiten = _whitening((x if w is None else x * w) @ x.mT / n, names or range(k))
        for rows in blocks(n, k + 1):
            x[..., rows] = whiten @ x[..., rows]

        block = np.zeros((B, k + 1, k + 1))
        block[:, 0, 0] = 1
        block[:, 0, 1:] = -(whiten @ centre)[..., 0]
        block[:, 1:, 1:] = whiten.mT / size
        d = categories - 1
        basis = np.einsum("jk,bpq->bjpkq", np.eye(d), block).reshape(B, d * (k + 1), -1)
        return cls(design, one_hot(codes, categories), w, basis)

    @classmethod
    def raw(cls, X: Array, codes: np.ndarray, categories: int, weights: Array) -> "Sample":
        """One data set in its own coordinates, where theta is beta."""
        design = design_of(X[None])
        identity = np.eye((categories - 1) * design.shape[1])[None]
        w = (weights / weights.mean())[None, None]
        return cls(design, one_hot(codes[None], categories), w, identity)

    def __getitem__(self, keep: np.ndarray) -> "Sample":
        """The data sets chosen by a boolean mask."""
        if keep.all():
            return self
        weights = None if self.weights is None else self.weights[keep]
        return Sample(self.design[keep], self.y[keep], weights, self.basis[keep], self.penalty)

    def thinned(self, step: int) -> "Sample":
        """Every `step`-th row, in the same coordinates."""
        weights = None if self.weights is None else self.weights[..., ::step]
        design = np.ascontiguousarray(self.design[..., ::step])
        return replace(self, design=design, y=self.y[..., ::step], weights=weights)

    def average(self, terms: RowTerms, theta: Array) -> list[Array]:
        """Average `terms(eta, y)` over rows, applying the chain rule from eta to theta.

        A scalar term gives (B,). A vector v gives the mean of v (x) x, (B, m). A symmetric
        matrix M gives the mean of M (x) xx', (B, m, m). Rows are taken in blocks whose length
        does not depend on B, so neither do the results.
        """
        B, p, n = self.design.shape
        d = self.y.shape[1] - 1
        totals: list[Array] = []
        for rows in blocks(n, (d * (d + 1) + p * (p + 1)) // 2):
            x = self.design[..., rows]
            values = terms(linear_predictors(theta, x), self.y[..., rows].astype(float))
            # Both factors of a Kronecker product are symmetric, so triangles are enough.
            products = outer(x, x)[:, :, 0] if any(v.ndim == 4 for v in values) else x
            sums = []
            for value in values:
                factor = {2: x[:, :1], 3: x, 4: products}[value.ndim]
                value = value.reshape(B, -1, x.shape[2])
                value = value if self.weights is None else value * self.weights[..., rows]
                sums.append((value @ factor.mT).reshape(B, -1))
            totals = [a + b for a, b in zip(totals, sums, strict=True)] if totals else sums
        places: dict[int, Any] = {2: 0, 3: np.arange(d * p), 4: _positions(d, p)}
        return [t.take(places[v.ndim], axis=1) / n for t, v in zip(totals, values, strict=True)]

    def to_beta(self, theta: Array) -> Array:
        return (self.basis @ theta[..., None])[..., 0]


def blocks(n: int, width: int) -> Iterator[slice]:
    step = min(max(BLOCK // width, 64), 4096)
    return (slice(start, start + step) for start in range(0, n, step))


@lru_cache(maxsize=4)
def _positions(d: int, p: int) -> np.ndarray:
    """Where each entry of an (m, m) matrix is in the product of two upper triangles."""

    def triangle(size: int) -> np.ndarray:
        i, j = np.indices((size, size))
        gap = np.abs(i - j)
        return gap * size - gap * (gap - 1) // 2 + np.minimum(i, j)

    entries = triangle(d)[:, None, :, None] * (p * (p + 1) // 2) + triangle(p)[None, :, None, :]
    return entries.reshape(d * p, d * p)


def _whitening(covariance: Array, names: Sequence[object]) -> Array:
    """W with W covariance W' = I, for predictors scaled to at most 1 in size."""

    def named(mask: np.ndarray) -> str:
        return listing([name for name, chosen in zip(names, mask, strict=True) if chosen], 12)

    sd = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
    if (constant := (sd < 1e-14).any(axis=0)).any():
        raise ValueError(
            f"constant predictors: {named(constant)}. The model has its own intercept; remove them."
        )
    values, vectors = np.linalg.eigh(covariance / (sd[:, :, None] * sd[:, None, :]))
    if (null := values < COLLINEAR * values[:, -1:]).any():
        involved = (np.abs(vectors.mT[null]) > 1e-4).any(axis=0)
        raise ValueError(
            f"collinear predictors: {named(involved)}. "
            "One is a linear combination of the others and the intercept; remove it."
        )
    return vectors.mT / np.sqrt(values)[:, :, None] / sd[:, None, :]
