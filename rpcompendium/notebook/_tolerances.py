"""Small tools for checks, and the paper's printed numbers."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from .._core.arguments import Array, whole_number
from .._resources import folder
from ._claims import register

FALSE_ALARM = 1e-5  # for one check; the book makes some dozens
VERDICT_LEVEL = 0.001  # the chance that noise alone is taken for a difference


def allowance(se: ArrayLike, comparisons: int = 1, bias: ArrayLike = 0.0) -> Array:
    """How far a simulated value may lie from a true limit: sampling error plus finite-sample bias.

    The worst of several normal `comparisons` exceeds it once in 100,000 seeds, or less.

    >>> float(allowance(0.1, bias=0.05).round(2))
    0.49
    """
    multiple = -ndtri(FALSE_ALARM / (2 * whole_number(comparisons, "comparisons")))
    return multiple * np.asarray(se, dtype=float) + np.abs(np.asarray(bias, dtype=float))


def z(comparisons: int = 1) -> float:
    """The standard errors that the worst of several comparisons exceeds once in 1,000 seeds.

    >>> round(z(), 2)
    3.29
    """
    return float(ndtri(1 - VERDICT_LEVEL / (2 * whole_number(comparisons, "comparisons"))))


def largest_gap(a: ArrayLike, b: ArrayLike) -> float:
    """The largest difference, relative to the largest entry of b where that exceeds 1."""
    a, b = np.asarray(a, dtype=float), np.asarray(b, dtype=float)
    shapes_match = b.ndim == 0 or a.shape == b.shape
    if a.size == 0 or not shapes_match:
        raise ValueError(f"cannot compare shapes {a.shape} and {b.shape}")
    return float(np.abs(a - b).max() / max(1.0, np.abs(b).max()))


def close(a: ArrayLike, b: ArrayLike, tolerance: float = 1e-10) -> bool:
    """Whether two arrays of one shape agree, relative to b's largest entry if that exceeds 1."""
    return largest_gap(a, b) <= tolerance


def derivative(f: Callable[[Array], ArrayLike], at: ArrayLike, step: float = 1e-5) -> Array:
    """Central differences. The last axis of the result runs over the entries of `at`.

    >>> derivative(lambda v: v @ v, [1.0, 2.0]).round(8)
    array([2., 4.])
    """
    at = np.asarray(at, dtype=float)
    gaps = []
    for move in step * np.eye(len(at)):
        gaps.append(np.subtract(f(at + move), f(at - move)))
    return np.stack(gaps, axis=-1) / (2 * step)


def printed(claim: str) -> float:
    """The paper's number for a claim in data/paper_claims.toml."""
    claims = register(1) | register()  # a first-edition copy may ask for a retired claim
    return claims[claim]["printed"]


def printed_table(number: int) -> pd.DataFrame:
    """The paper's Table 1, indexed by (n, alpha), or Table 2, indexed by (method, tuning)."""
    if number not in (1, 2):
        raise ValueError(f"the paper has Tables 1 and 2, not {number!r}")
    return pd.read_csv(folder("data") / f"paper_table{number}.csv", index_col=[0, 1])
