"""The response: its categories, and each row's label and weight."""

from typing import Any

import numpy as np
import pandas as pd

from .._core.arguments import listing
from .._tables.frames import (
    require_unique,
)
from .._tables.text import tidy
from .labels import categorise
from .rows import Table, labelled
from .variables import as_number, read_all


def _response(y: Any, index: pd.Index) -> Table:
    """A column of labels, or a table of counts."""
    y = labelled(y, "y", index)
    if y.ndim == 1:
        return y
    if y.shape[1] == 1:
        return labelled(y.iloc[:, 0], "y", index)
    require_unique(y)
    advice = " A table as response holds counts."
    return read_all(y, {name: as_number(column, advice) for name, column in y.items()})


def _labels(y: pd.Series, n: float) -> tuple[np.ndarray, list[Any]]:
    what = "the response" if y.name is None else f"the response {y.name!r}"
    if y.dtype.kind == "c" or (y.dtype.kind == "f" and (y.to_numpy(dtype=float) % 1).any()):
        raise ValueError(
            f"{what} looks continuous, with values such as {listing(y.unique(), 3)}. The model "
            'is for categories; if these are category codes, convert with .astype("category").'
        )
    return categorise(y, what, n)


def _reference_last(categories: list[Any], reference: Any) -> list[Any]:
    if len(categories) < 2:
        raise ValueError(f"the response has only one category, {listing(categories)}; it needs two")
    reference = categories[-1] if reference is None else tidy(reference)
    if reference not in categories:
        raise ValueError(f"reference {reference!r} is not a category: {listing(categories, 20)}")
    return sorted(categories, key=lambda category: category == reference)
