"""Wald-type tests of L beta = l."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, fdtrc

from .._core import arguments as check
from .._core.arguments import Array

# Limits on the least eigenvalue of a correlation matrix, which is free of units.
SINGULAR = 1e-14  # no more than rounding leaves of a zero
NEGATIVE = -1e-10  # further below zero than rounding can take it


@dataclass(frozen=True)
class WaldTest:
    """The statistic, with its p-value from the chi-square law on `df` degrees of freedom.

    That law is a large-sample limit. With few rows or a rare category the p-value can be far out,
    and a very large effect can give a small statistic (the Hauck-Donner effect).

    Under a survey design with D degrees of freedom, the p-value is that of the adjusted Wald test:
    the statistic times (D - df + 1) / (D df) is compared with the F law on df and D - df + 1. That
    too is an approximation.
    """

    statistic: float  #: W, before any adjustment for a design
    df: int  #: the number of restrictions
    design_df: int | None = None  #: D, or None without a survey design

    @property
    def pvalue(self) -> float:
        """The approximate chance of a larger statistic under the hypothesis."""
        if self.design_df is None:
            return float(chdtrc(self.df, self.statistic))
        F, denominator_df = adjusted(self.statistic, self.df, self.design_df)
        return float(fdtrc(self.df, denominator_df, F))

    def __repr__(self) -> str:
        df = f"df={self.df}"
        if self.design_df is not None:
            df += f", design_df={self.design_df}"
        return f"WaldTest(statistic={self.statistic:.3f}, {df}, pvalue={self.pvalue:.3g})"


def adjusted(statistic: float, restrictions: int, design_df: int) -> tuple[float, int]:
    """A survey's Wald statistic as an F, with the degrees of freedom of its denominator."""
    denominator_df = design_df - restrictions + 1
    return statistic * denominator_df / (design_df * restrictions), denominator_df


def is_singular(covariance: Array) -> bool:
    """Whether some combination has no variance but rounding error, whatever the units."""
    sd = np.sqrt(np.diag(covariance))
    if not (sd > 0).all():
        return True
    return bool(_least_eigenvalue(covariance, sd) < SINGULAR)


def _least_eigenvalue(covariance: Array, sd: Array) -> float:
    correlation = covariance / np.outer(sd, sd)
    return np.linalg.eigvalsh(correlation)[0]


def hypothesis(L: ArrayLike, l: ArrayLike, m: int) -> tuple[Array, Array]:
    """L as (r, m) of full row rank, and l as (r,)."""
    L = np.atleast_2d(check.finite(L, "L"))
    l = check.finite(l, "l")
    if L.ndim != 2 or L.shape[1] != m or len(L) == 0:
        raise ValueError(f"L must have {m} columns, one per coefficient; it has shape {L.shape}")
    if l.shape not in [(), (len(L),)]:
        raise ValueError(f"l must have one entry per row of L, {len(L)}; it has shape {l.shape}")
    # Each row is scaled first, so that the rank does not depend on its units.
    sizes = np.abs(L).max(axis=1, keepdims=True)
    rank = np.linalg.matrix_rank(L / np.where(sizes > 0, sizes, 1))
    if rank < len(L):
        raise ValueError(
            f"L is rank-deficient: {len(L)} rows but rank {rank}. "
            "Remove the restrictions that are empty or follow from the others."
        )
    return L, np.broadcast_to(l, len(L))


def covariance_matrix(V: ArrayLike) -> Array:
    V = check.finite(V, "V")
    if V.ndim != 2 or V.shape[0] != V.shape[1]:
        raise ValueError(f"V must be a square matrix; it has shape {V.shape}")
    sd = np.sqrt(np.abs(np.diag(V)))
    if not sd.all() or _least_eigenvalue(V, sd) < NEGATIVE:
        raise ValueError("V must be a positive definite covariance matrix")
    return V


def distance(beta: Array, covariance: Array, L: Array, l: Array) -> Array:
    """(L beta - l)' (L covariance L')^-1 (L beta - l), over any leading axes."""
    gap = np.vecdot(beta[..., None, :], L) - l
    gap_covariance = L @ covariance @ L.T
    solved = np.linalg.solve(gap_covariance, gap[..., None])[..., 0]
    return np.vecdot(gap, solved)
