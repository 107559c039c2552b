"""The values that a formula's factors take."""

from typing import Any

import numpy as np
import pandas as pd
from formulaic import FactorValues
from formulaic.parser.types import Factor

from .._core.arguments import MAX_PARAMETERS, Array, refuse_ids
from .._warnings import warn
from .parsing import is_bare, unmarked


def _raw(value: Any) -> Any:
    return value.__wrapped__ if isinstance(value, FactorValues) else value


def _by_row(value: Any, index: pd.Index) -> Any:
    """An expression's value with one entry for each row, in the rows' order."""
    raw = _raw(value)
    if isinstance(raw, dict):  # a spline basis
        return value
    if isinstance(raw, pd.Series | pd.DataFrame) and index.isin(raw.index).all():
        raw = raw if raw.index.equals(index) else raw.reindex(index)
    if np.ndim(raw) == 0 or len(raw) != len(index):
        raise ValueError(
            "it does not give one value for each row; values from outside the data belong in a "
            "column of it"
        )
    if np.ndim(raw) == 1:
        raw = pd.Series(raw)
        text = raw.dtype.kind == "O" and not isinstance(raw.dtype, pd.CategoricalDtype)
        raw = raw.astype(object) if text else raw
    return _like(value, raw)


def _like(value: Any, raw: Any) -> Any:
    """New values for a factor, with whatever formulaic has noted about the old ones."""
    if isinstance(value, FactorValues):
        return FactorValues(raw, metadata=value.__formulaic_metadata__)
    return raw


def _empty_levels(value: Any) -> list[str]:
    """Levels that have no rows, such as an empty bin of pd.cut."""
    if not isinstance(getattr(value, "dtype", None), pd.CategoricalDtype):
        return []
    return [str(level) for level, rows in value.value_counts(sort=False).items() if rows == 0]


def table_of(value: Any, name: str) -> pd.DataFrame:
    raw = _raw(value)
    if isinstance(raw, dict):
        raw = {key: column for key, column in raw.items() if not str(key).startswith("__")}
    table = pd.DataFrame(raw).reset_index(drop=True)
    return table.set_axis([unmarked(name)] * table.shape[1], axis=1)


def _is_declared(value: Any) -> bool:
    metadata = getattr(value, "__formulaic_metadata__", None)
    return metadata is not None and metadata.kind is Factor.Kind.CATEGORICAL


def _has_levels(value: Any) -> bool:
    return _is_declared(value) or (isinstance(_raw(value), pd.Series) and value.dtype.kind == "O")


def copied(value: Any, row: int) -> Any:
    """A factor's value in one row, given to every row."""
    return _like(value, _raw(value).iloc[np.full(len(value), row)].reset_index(drop=True))


def shifted(value: Any, change: Array) -> Any:
    """A numeric factor's value plus a change, which is laid out like `table_of` the value."""
    raw = _raw(value)
    if not isinstance(raw, dict):
        return _like(value, raw + change.reshape(np.shape(raw)))
    basis = dict(raw)
    keys = [key for key in raw if not str(key).startswith("__")]
    for j, key in enumerate(keys):
        basis[key] = raw[key] + change[:, j]
    return _like(value, basis)


def _width(factor: Factor, value: Any, observations: float) -> int:
    """How many columns a factor will take."""
    table = table_of(value, factor.expr)
    column, what = table.iloc[:, 0], f"predictor {unmarked(factor.expr)!r}"
    if not _has_levels(value):
        if column.dtype.kind in "Mmc":
            raise ValueError(f"{what} holds {column.dtype}, not real numbers")
        return table.shape[1]
    refuse_ids(count := column.nunique(), observations, what, MAX_PARAMETERS)
    if count == 1:
        raise ValueError(f"{what} is constant; remove it")
    if (
        not _is_declared(value)
        and not is_bare(factor)
        and np.asarray(column.head()).dtype.kind in "iuf"
    ):
        warn(
            f"{what} gives categories, so each number becomes a level. Add .astype(float) to use "
            "the numbers, or write C(...) to keep the levels."
        )
    return count - 1


def require_same(apart: pd.DataFrame, together: pd.DataFrame) -> None:
    for (name, a), (_, b) in zip(
        apart.items(), together.set_axis(apart.index).items(), strict=True
    ):
        if a.dtype.kind in "biuf" and b.dtype.kind in "biuf":
            x, y = (c.to_numpy(dtype=float, na_value=np.nan) for c in (a, b))
            size = np.abs(x[np.isfinite(x)]).max(initial=0)
            same = np.allclose(x, y, rtol=0, atol=1e-12 * size, equal_nan=True)
        else:
            same = a.astype(object).equals(b.astype(object))
        if not same:
            raise ValueError(
                f"{name} depends on the other rows of the table, so it would mean something "
                "else for new rows. Use center() or scale(), which remember the fitted rows; "
                "or write the numbers out, or compute the column before fitting."
            )
