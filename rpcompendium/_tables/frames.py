"""Tables and columns from any library, as pandas objects with ordinary types."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from .._core.arguments import dense, listing

UNNAMED = re.compile(r"|column 1|Unnamed: 0|\.\.\.1|rownames?|__index_level_0__")


def plain(column: pd.Series) -> pd.Series:
    """A column backed by Arrow, or a sparse one, as the usual pandas type for its values."""
    if isinstance(column.dtype, pd.SparseDtype):
        return column.sparse.to_dense()
    if isinstance(column.dtype, pd.ArrowDtype):
        values = column.array.__arrow_array__().to_pandas(date_as_object=False)
        return values.set_axis(column.index).rename(column.name)
    return column


def _from_narwhals(column: Any) -> pd.Series:
    import narwhals as nw

    kind = column.dtype
    if kind == nw.Enum:
        values = pd.Categorical(column.to_list(), list(kind.categories))
    elif kind == nw.Categorical:
        values = pd.Categorical(column.to_list())
    elif kind.is_integer() or kind.is_float() or kind == nw.Date:
        values = column.to_numpy()
    else:
        values = column.to_list()
    return pd.Series(values, name=column.name or None)


def native(value: Any) -> Any:
    """Another library's frame or column (Polars, Arrow and so on) in pandas; else the value."""
    if isinstance(value, pd.DataFrame | pd.Series | np.ndarray | list | tuple | range | Mapping):
        return value
    import narwhals as nw

    found = nw.from_native(value, pass_through=True, allow_series=True)
    found = found.collect() if isinstance(found, nw.LazyFrame) else found
    if isinstance(found, nw.DataFrame):
        return pd.DataFrame({name: _from_narwhals(found[name]) for name in found.columns})
    return _from_narwhals(found) if isinstance(found, nw.Series) else value


def has_names(X: Any) -> bool:
    """Whether a value returned by `native` names its columns."""
    records = isinstance(X, np.ndarray) and X.dtype.names is not None
    return records or isinstance(X, pd.DataFrame | Mapping) or getattr(X, "name", None) is not None


def as_frame(X: Any) -> pd.DataFrame:
    """X as a table. An array's columns are called x1, x2, ..., and a vector is one column."""
    if isinstance(X, pd.DataFrame):
        return X
    if isinstance(X, pd.Series):
        return X.to_frame("x1" if X.name is None else X.name)
    if isinstance(X, Mapping):
        X = {name: native(value) for name, value in X.items()}
        return pd.DataFrame([X] if all(np.ndim(value) == 0 for value in X.values()) else X)
    try:
        masked = np.ma.isMaskedArray(X)
        array = np.ma.filled(X.astype(float), np.nan) if masked else np.asarray(dense(X))
    except ValueError as error:
        if "inhomogeneous" in str(error):
            raise ValueError("X must be a table, but its rows differ in length") from None
        raise
    if array.dtype.names is not None:
        return pd.DataFrame(array)
    if array.ndim not in (1, 2):
        raise ValueError(f"X must have shape (rows, predictors), not {array.shape}")
    array = array[:, None] if array.ndim == 1 else array
    return pd.DataFrame(array, columns=_default_names(array.shape[1]), copy=False)


@lru_cache(maxsize=8)  # building an Index is a tenth of a small fit's time
def _default_names(k: int) -> pd.Index:
    return pd.Index([f"x{j + 1}" for j in range(k)], dtype=object)


def select(table: pd.DataFrame, names: list[Any]) -> pd.DataFrame:
    """The named columns, each of which must be there once."""
    if absent := [name for name in names if name not in table.columns]:
        raise ValueError(
            f"missing columns: {listing(absent)}. The data has {listing(table.columns, 20)}."
        )
    chosen = table[names]
    require_unique(chosen)
    return chosen


def require_unique(table: pd.DataFrame) -> None:
    if not table.columns.is_unique:
        repeated = table.columns[table.columns.duplicated()].unique()
        raise ValueError(f"more than one column is called {listing(repeated)}")


def with_text_names(table: pd.DataFrame) -> pd.DataFrame:
    """A formula is text, so the column 7 is `7` to it."""
    return table.set_axis([str(name) for name in table.columns], axis=1)


def are_row_names(table: pd.DataFrame, name: Any) -> bool:
    """Whether a column is the unnamed one in which R and pandas save row names."""
    unnamed = isinstance(name, str) and UNNAMED.fullmatch(name) and name == table.columns[0]
    if not unnamed or not (column := table.iloc[:, 0]).is_unique:
        return False
    return column.dtype.kind != "f" or not (column % 1).any()
