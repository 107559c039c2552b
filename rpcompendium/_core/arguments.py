"""Checks of array arguments, shared by the public functions."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]  # of floats

MAX_CATEGORIES = 100  # more are nearly always an ID or a measurement, taken for labels
MAX_PARAMETERS = 2_000  # each Newton step solves this many equations, at a cost of its cube
MAX_DENSE_CELLS = 250_000_000  # of a sparse matrix that is made dense: 2 GB
FEW_VALUES = 8  # fewer different values are not taken for IDs, however small the sample
ALPHA_DECIMALS = 12  # rounding makes 0.1 * 3 and 0.3 the same point of a path


def listing(items: Sequence[Any], most: int = 5) -> str:
    """The first few items, for an error message."""
    shown = []
    for item in items[:most]:
        if isinstance(item, np.generic):
            item = item.item()  # 3, and not np.int64(3)
        shown.append(repr(item))
    text = ", ".join(shown)
    if len(items) > most:
        text += f" and {len(items) - most:,} more"
    return text


def finite(value: ArrayLike, name: str) -> Array:
    try:
        if np.asarray(value).dtype.kind == "c":
            raise TypeError("it is complex")
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers: {error}") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} has missing or infinite values")
    return array


def tuning_value(alpha: Any, name: str = "alpha") -> float:
    if isinstance(alpha, bool) or not isinstance(alpha, Real):
        raise ValueError(f"{name} must be one number, not {alpha!r}")
    if not 0 <= float(alpha) < np.inf:
        raise ValueError(f"{name} must be finite and non-negative, not {alpha}")
    return float(alpha)


def tuning_values(alphas: ArrayLike) -> list[float]:
    values = np.atleast_1d(finite(alphas, "alphas"))
    if values.ndim != 1 or values.size == 0:
        raise ValueError(f"alphas must be a non-empty list of numbers; it has shape {values.shape}")
    return [round(tuning_value(alpha), ALPHA_DECIMALS) for alpha in values]


def whole_number(value: Any, name: str, least: int = 1) -> int:
    """The value as Python's int. Use the result: arithmetic on NumPy's integers can overflow."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, at least {least}, not {value!r}")
    return int(value)


def probability(value: Any, name: str) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {value!r}")
    return float(value)


def one_of(value: Any, name: str, options: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {listing(options)}, not {value!r}")
    return value


def predictors(X: ArrayLike) -> Array:
    """X as an (n, k) array. A vector is one predictor."""
    array = finite(X, "X")
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or len(array) == 0:
        raise ValueError(f"X must have shape (rows, predictors), with rows; it has {array.shape}")
    return array


def coefficients(beta: ArrayLike, k: int) -> Array:
    """The flat beta as a (d, k + 1) array, one row per non-reference category."""
    flat = finite(beta, "beta")
    if flat.ndim != 1 or flat.size == 0 or flat.size % (k + 1):
        raise ValueError(
            f"beta must be flat, with {k + 1} entries (intercept and {k} predictors) for each "
            f"non-reference category; it has shape {flat.shape}"
        )
    return flat.reshape(-1, k + 1)


def row_weights(weights: ArrayLike | None, shape: tuple[int, ...]) -> Array:
    if weights is None:
        return np.ones(shape)
    array = finite(weights, "weights")
    if array.shape != shape:
        raise ValueError(f"weights must have shape {shape}, one per row, not {array.shape}")
    totals = array.sum(axis=-1)
    if (array < 0).any() or (totals == 0).any():
        raise ValueError("weights must be non-negative, and not all zero")
    return array


def label_codes(y: ArrayLike, shape: tuple[int, ...], categories: int | None) -> NDArray[np.intp]:
    codes = finite(y, "the labels")
    if codes.shape != shape:
        raise ValueError(f"the labels must have shape {shape}, one per row, not {codes.shape}")
    if categories is None:
        categories = MAX_CATEGORIES
    top = int(categories) - 1
    fractional = codes != np.floor(codes)
    if fractional.any() or codes.min() < 0 or codes.max() > top:
        raise ValueError(f"the labels must be whole numbers from 0 to {top}")
    return codes.astype(np.intp)


def distributions(value: ArrayLike, name: str, rows: int) -> Array:
    array = finite(value, name)
    if array.ndim != 2 or len(array) != rows or array.shape[1] < 2:
        raise ValueError(f"{name} must have {rows} rows and a column per category: {array.shape}")
    if (array < 0).any() or not np.allclose(array.sum(axis=1), 1):
        raise ValueError(f"each row of {name} must be probabilities that sum to 1")
    return array


def model_size(columns: int, categories: int, hint: str = "") -> None:
    """Refuse a model too large to fit. `columns` counts the intercept."""
    size = int(columns) * (int(categories) - 1)
    if size > MAX_PARAMETERS:
        raise ValueError(
            f"the model would have {size:,} parameters ({columns:,} columns for each of "
            f"{categories - 1} non-reference categories); the limit is {MAX_PARAMETERS:,}. "
            f"An ID column used as a predictor is the usual cause.{hint}"
        )


def dense(X: Any) -> Any:
    """A sparse matrix as an array, unless that would be huge; anything else as it is."""
    if not hasattr(X, "toarray"):
        return X
    rows = int(X.shape[0])
    columns = int(X.shape[-1])
    model_size(columns + 1, categories=2)
    cells = rows * columns
    if cells > MAX_DENSE_CELLS:
        raise ValueError(
            f"the sparse X has {cells:,} cells, and is made dense; the limit is {MAX_DENSE_CELLS:,}"
        )
    return X.toarray()


def refuse_ids(count: int, observations: float, what: str, most: int = MAX_CATEGORIES) -> None:
    """Refuse a column with too many different values to be categories."""
    mostly_distinct = count >= FEW_VALUES and count > observations / 2
    if count > most or mostly_distinct:
        raise ValueError(
            f"{what} has {count:,} different values in {observations:,.0f} observations; the limit "
            f"is {most:,} categories, and at most one for every two observations. "
            "An ID column, or a continuous one, is the usual cause."
        )
