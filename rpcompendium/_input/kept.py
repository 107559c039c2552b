"""Which rows are fitted, and how much each counts."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from .._core.arguments import MAX_PARAMETERS, Array, listing, refuse_ids
from .._warnings import DataWarning, warn
from .encoder import Encoder
from .rows import Table, complete_rows, labelled
from .survey import Design
from .variables import numeric, read_all


def _defined(frame: pd.DataFrame, encoder: Encoder, n: float, missing: str) -> np.ndarray:
    """The rows on which a formula's expressions have a value: pd.cut, for one, can leave gaps."""
    assert encoder.formula is not None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # they come again, with the final levels
        rows = read_all(frame, encoder.with_levels(frame, n).variables)
    computed = encoder.formula.computed(rows, {})
    for name, column in computed.items():
        if column.dtype == object:  # before the slower search for blank labels
            refuse_ids(column.nunique(), n, f"predictor {name!r}", MAX_PARAMETERS)
    return complete_rows({"X": computed}, missing)


def _complete(
    frame: pd.DataFrame, y: Table, weights: Any, design: Design | None, missing: str
) -> tuple[np.ndarray, Array, int]:
    """The mask of rows to fit; each row's count of each label, or of its one label; and the
    number of rows dropped for their gaps.
    """
    tables = {"X": frame, "y": y}
    # A row that counts for nothing may have gaps, and must not bring levels with it.
    counted = np.ones(len(frame), dtype=bool)
    if weights is not None:
        weights = labelled(weights, "weights", frame.index)
        if weights.ndim != 1:
            raise ValueError(f"weights must be one number per row, not of shape {weights.shape}")
        tables["weights"] = weights = numeric(weights)
        counted &= weights.to_numpy() != 0
    if design is not None:
        tables["the survey's weights"] = pd.Series(design.weights, frame.index)
        counted &= design.weights != 0
    if y.ndim == 2:
        counted &= (y.to_numpy(dtype=float) != 0).any(axis=1)
    if not counted.all():
        tables = {name: table[counted] for name, table in tables.items()}

    keep = counted.copy()
    keep[counted] = complete_rows(tables, missing)
    mass = np.ones((len(frame), 1))
    if weights is not None:
        mass[keep, 0] = _frequencies(weights[keep])
    if y.ndim == 2:
        mass = mass.repeat(y.shape[1], axis=1)
        mass[keep] *= _counts(y[keep])
    return keep, mass, int(counted.sum() - keep.sum())


def _frequencies(weights: pd.Series) -> Array:
    w = weights.to_numpy(dtype=float)
    if (w < 0).any():
        raise ValueError(f"negative weights in rows {listing(weights.index[w < 0])}")
    if (w % 1).any():
        warn(
            "some weights are not whole numbers. They are read as frequencies, so the standard "
            f"errors assume {w.sum():g} observations; "
            "for survey weights use survey=rp.Survey(weights=...)."
        )
    return w


def _counts(table: pd.DataFrame) -> Array:
    counts = table.to_numpy(dtype=float)
    if (bad := ((counts < 0) | (counts % 1 != 0)).any(axis=1)).any():
        raise ValueError(
            "a table as response must hold counts, which are whole and not negative; "
            f"see rows {listing(table.index[bad])}"
        )
    return counts
