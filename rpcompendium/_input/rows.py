"""Pairing the rows of predictors, response and weights, and finding the unusable ones."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._core.arguments import listing
from .._tables.frames import native, plain
from .._tables.text import is_missing
from .._warnings import warn

Table: TypeAlias = pd.Series | pd.DataFrame


def labelled(value: Any, name: str, index: pd.Index) -> Table:
    """A vector or table with the given rows: matched by index if it has one, else by position."""
    indexed, value = isinstance(value, Table), native(value)
    if not isinstance(value, Table):
        if not isinstance(value, pd.api.extensions.ExtensionArray | np.ndarray):
            value = np.array(value, dtype=object)  # no coercion of 1 and None to text
        if np.ma.isMaskedArray(value):
            value = np.array(value.tolist(), dtype=object)
        if value.ndim not in (1, 2):
            raise ValueError(f"{name} must have one entry per row; it has shape {value.shape}")
    if len(value) != len(index):
        raise ValueError(f"{name} has {len(value):,} rows, but the predictors have {len(index):,}")
    if not isinstance(value, Table):
        table = (pd.Series if value.ndim == 1 else pd.DataFrame)(value, index=index, copy=False)
        value = table.infer_objects() if value.dtype == object else table
    value = plain(value) if value.ndim == 1 else value
    if value.index.equals(index):
        return value
    if not indexed:
        return value.set_axis(index)
    if not (index.is_unique and value.index.is_unique and index.isin(value.index).all()):
        raise ValueError(
            f"the index of {name} does not match that of the predictors, so their rows cannot be "
            "paired. Give them the same index, or pass .to_numpy() to pair by position."
        )
    return value.reindex(index)


def _is_infinite(column: pd.Series) -> np.ndarray:
    if column.dtype.kind == "f" or column.dtype == object:
        return column.isin([np.inf, -np.inf]).to_numpy(dtype=bool)
    return np.zeros(len(column), dtype=bool)


def _flaws(table: Table, default_name: str) -> list[tuple[Any, np.ndarray, np.ndarray]]:
    """(name, missing, infinite) for each column with a missing or infinite value."""
    values = table.to_numpy()
    if values.dtype.kind in "biuf" and np.isfinite(values).all():
        return []
    if isinstance(table, pd.Series):
        table = table.to_frame(default_name if table.name is None else table.name)
    columns = [
        (name, is_missing(plain(column)), _is_infinite(plain(column)))
        for name, column in table.items()
    ]
    return [column for column in columns if column[1].any() or column[2].any()]


def complete_rows(tables: dict[str, Table], missing: str | None) -> np.ndarray:
    """The mask of complete rows.

    `missing` is "raise" or "drop"; "blank" in prediction; or None where there is no choice.
    """
    index = next(iter(tables.values())).index
    flaws = [flaw for name, table in tables.items() for flaw in _flaws(table, name)]

    def where(masks: list[tuple[Any, np.ndarray]]) -> str:
        places = (f"{name!r} (rows {listing(index[m])})" for name, m in masks if m.any())
        return "; ".join(dict.fromkeys(places))

    if infinite := where([(name, mask) for name, _, mask in flaws]):
        raise ValueError(f"infinite values in {infinite}")
    keep = np.ones(len(index), dtype=bool)
    if absent := where([(name, mask) for name, mask, _ in flaws]):
        if missing not in ("drop", "blank"):
            advice = ' Pass missing="drop" to leave those rows out.' if missing else ""
            raise ValueError(f"missing values in {absent}.{advice}")
        keep = ~np.any([mask for _, mask, _ in flaws], axis=0)
        action = "dropped" if missing == "drop" else "no result for"
        warn(f"{action} {(~keep).sum():,} of {len(keep):,} rows for missing values in {absent}")
    return keep
