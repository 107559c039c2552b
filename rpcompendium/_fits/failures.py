"""Why a fit did not converge, in the user's own names."""

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from .._core.arguments import Array, listing
from .._core.divergences import member
from .._core.sample import Sample
from .._core.solver import CONVERGED, maximum_likelihood

NO_ERRORS = "There are no standard errors."
REMEDY = 'penalty="firth" gives a finite estimate'


def explain(
    sample: Sample,
    status: str,
    max_iter: int,
    categories: Sequence[Any],
    names: Sequence[Any],
    cells: Iterable[pd.DataFrame] = (),
) -> str:
    """`names` are the model's columns; `cells` holds the factors of each term made of factors."""
    if status == "max_iter":
        return "the fit reached max_iter without converging. Raise max_iter, or lower alpha."
    theta, outcome = maximum_likelihood(sample, max_iter)
    if outcome[0] == CONVERGED:
        return (
            "the fit diverged: the maximum that continues from the MLE has ended, and the "
            "coefficients run off towards a hard separation that ignores the rows on its wrong "
            f"side. {NO_ERRORS} Use a smaller alpha (fit_path shows where the branch ends) or "
            f"fewer predictors; or {REMEDY}."
        )
    codes = sample.y[0].argmax(axis=0)
    cause = _empty_cells(cells, codes, categories) or _separated(sample, theta, categories, names)
    return (
        "the fit diverged: the predictors separate the categories, wholly or in part, so even the "
        f"MLE is infinite and no alpha helps. {cause} {NO_ERRORS} The option {REMEDY}; or "
        "remove the separating predictor, merge sparse categories or levels, or add data."
    )


def _empty_cells(cells: Iterable[pd.DataFrame], codes: Array, categories: Sequence[Any]) -> str:
    for factors in cells:
        table = pd.crosstab([column for _, column in factors.items()], codes)
        empty = [
            f"{listing([categories[table.columns[j]]])} with "
            + " and ".join(
                f"{name} = {listing([value])}"
                for name, value in zip(factors, table.index.to_frame().iloc[i], strict=True)
            )
            for i, j in np.argwhere(table.to_numpy() == 0)
        ]
        if empty:
            more = f" ({len(empty) - 4} more cells are empty)" * (len(empty) > 4)
            return f"No row is {', or '.join(empty[:4])}{more}."
    return ""


def _separated(
    sample: Sample, theta: Array, categories: Sequence[Any], names: Sequence[Any]
) -> str:
    """The categories that the runaway direction pulls apart, and the columns that it uses."""
    curvature = sample.average(member("rp", 0).derivatives, theta)[2][0]
    values, vectors = np.linalg.eigh(curvature)
    flat = vectors[:, values < 1e-8]
    p = len(names) + 1
    direction = np.vstack([(flat @ (flat.T @ theta[0])).reshape(-1, p), np.zeros(p)])
    basis, y = sample.basis[0, :p, :p], sample.y[0]
    X = np.linalg.solve(basis.T, sample.design[0])[1:]  # in the user's units again
    spread, tiny = X.std(axis=1), 1e-3 * np.abs(direction).max()

    groups: dict[tuple[Any, ...], list[str]] = {}
    for j, k in combinations(range(len(categories)), 2):
        gap = direction[j] - direction[k]
        if np.abs(gap).max() <= tiny:
            continue
        a, b = X[:, y[j]], X[:, y[k]]
        overlap = np.minimum(a.max(axis=1) - b.min(axis=1), b.max(axis=1) - a.min(axis=1))
        pull = np.abs(basis @ gap)[1:] * spread
        used = pull > 1e-3 * pull.max()
        varies = np.ptp(np.hstack([a, b]), axis=1) > 1e-9 * spread
        if (alone := used & varies & (overlap < 1e-9 * spread)).any():
            used = alone & (pull == pull[alone].max())
        terms = tuple(name for name, chosen in zip(names, used, strict=True) if chosen)
        groups.setdefault(terms, []).append(
            f"{listing([categories[j]])} from {listing([categories[k]])}"
        )
    found = [
        f"{listing(terms, 6)} {'separates' if len(terms) == 1 else 'together separate'} "
        + ", and ".join(pairs[:4])
        + f", and {len(pairs) - 4} more pairs" * (len(pairs) > 4)
        for terms, pairs in list(groups.items())[:3]
    ]
    remote = any(np.ptp(x) > 1e5 * np.ptp(np.quantile(np.unique(x), [0.25, 0.75])) for x in X)
    hint = (
        " If that is not so, look for a value millions of times larger than the rest of its column."
    )
    return "; ".join(found) + "." * bool(found) + hint * bool(remote or not found)
