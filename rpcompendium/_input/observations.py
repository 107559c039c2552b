"""A user's predictors, response and weights, checked and joined."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._core.arguments import Array, listing, model_size, one_of, refuse_ids
from .._tables.frames import (
    are_row_names,
    as_frame,
    has_names,
    native,
    require_unique,
    select,
    with_text_names,
)
from .._warnings import warn
from .encoder import Encoder
from .kept import _complete, _defined
from .request import Request
from .response import _labels, _reference_last, _response
from .rows import Table
from .survey import Clusters, read_design
from .true_categories import declared_levels, in_order
from .variables import NUMBER, as_number, is_plain_numbers, kind_of, read_all
from .verified import Checked, read_answers

ADVICE = " For a categorical predictor use fit_formula; an ID column does not belong in the model."


@dataclass(frozen=True)
class Observations:
    """Rows with one label each. A table of counts has one such row per non-empty cell."""

    X: Array  # (rows, k)
    codes: np.ndarray  # positions in `labels`, which is `order` unless there are `strays`
    weights: Array | None
    index: pd.Index
    categories: list[Any]  # in the user's order
    order: list[Any]  # in the model's order: the reference last
    encoder: Encoder
    dropped: int  # rows left out for missing values
    source: np.ndarray | None = None  # for a table of counts: the kept row behind each of these
    checked: Checked | None = None
    clusters: Clusters | None = None  # of a survey; the weights are then not frequencies
    strays: tuple[Any, ...] = ()  # recorded labels that checking showed to be no true category

    @property
    def labels(self) -> list[Any]:
        """What the `codes` stand for: the model's categories, then the strays."""
        return [*self.order, *self.strays]

    @property
    def shares(self) -> Array:
        """Each row's weight in an average."""
        return (np.ones(len(self.codes)) if self.weights is None else self.weights) / self.n

    @property
    def wrong_labels(self) -> np.ndarray:
        """Whether each fitted row was checked, and its recorded label found wrong."""
        if self.checked is None:
            return np.zeros(len(self.codes), dtype=bool)
        return self.checked.rows & (self.checked.truth != self.codes)

    def at_recorded(self, values: Array, stray: float = 0.0) -> Array:
        """From (K, rows) values, each row's for its recorded label; `stray` if that has none."""
        for_strays = np.full((len(self.strays), len(self.codes)), stray)
        return np.vstack([values, for_strays])[self.codes, np.arange(len(self.codes))]

    def by_model_row(self, values: Array) -> Array:
        """Values for the user's kept rows, laid out for the rows of X."""
        return values if self.source is None else values[self.source]

    @property
    def n(self) -> float:
        return len(self.codes) if self.weights is None else float(self.weights.sum())


def from_columns(X: Any, y: Any, request: Request) -> Observations:
    indexed, X = isinstance(X, Table), native(X)
    frame = as_frame(X)
    if not indexed:  # then the rows take their names from whatever has some
        indexes = [
            v.index for v in (y, request.weights) if isinstance(v, Table) and len(v) == len(frame)
        ]
        frame = frame.set_axis(indexes[0]) if indexes else frame
    model_size(frame.shape[1] + 1, 2)
    if named := has_names(X):
        require_unique(frame)
        if frame.shape[1] and are_row_names(frame, first := frame.columns[0]):
            warn(f"the predictor {first!r} looks like row names; drop it unless you mean it")
    if (isinstance(X, np.ndarray) and X.dtype.kind == "f") or is_plain_numbers(frame):
        variables = dict.fromkeys(frame.columns.tolist(), NUMBER)
    else:
        variables = {name: as_number(column, ADVICE) for name, column in frame.items()}
        frame = read_all(frame, variables)
    return _join(frame, y, request, Encoder(variables, named=named))


def from_formula(
    formula: str, data: Any, request: Request, context: Mapping[str, Any]
) -> Observations:
    from .._formulas.parsing import parse  # formulaic is slow to import
    from .._formulas.terms import Terms

    table = native(data)
    if not has_names(table) or isinstance(table, pd.Series | os.PathLike):
        raise ValueError(f"data must be a DataFrame, not {type(data).__name__}; see read_table")
    table = with_text_names(as_frame(table))
    request, reserved = request.looked_up(table)
    parsed = parse(formula, table, reserved)
    y, frame = select(table, parsed.response), select(table, parsed.predictors)
    variables = {n: kind_of(c, n in parsed.declared, n in parsed.bare) for n, c in frame.items()}
    numbers = {n: v.read(frame[n]) for n, v in variables.items() if v.kind in ("number", "flag")}
    flags = [name for name, variable in variables.items() if variable.kind == "flag"]
    encoder = Encoder(variables, Terms.of(parsed.terms, context, flags))
    frame = pd.DataFrame({n: numbers.get(n, c).array for n, c in frame.items()}, frame.index)
    return _join(frame, y, request, encoder)


def _join(frame: pd.DataFrame, y: Any, request: Request, encoder: Encoder) -> Observations:
    missing = one_of(request.missing, "missing", ["raise", "drop"])
    every_row, y = frame.index, _response(y, frame.index)
    request.refuse_clashes(counts=y.ndim == 2)
    design = None
    if request.survey is not None:
        design = read_design(request.survey, every_row, missing)

    keep, mass, dropped = _complete(frame, y, request.weights, design, missing)
    if encoder.formula is not None and encoder.formula.expressions and keep.any():
        defined = _defined(frame[keep], encoder, mass[keep].sum(), missing)
        keep[keep], dropped = defined, dropped + int((~defined).sum())
    if not keep.any():
        raise ValueError("there are no rows to fit")
    if not keep.all():
        frame, y, mass = frame[keep], y[keep], mass[keep]
    n = float(mass.sum())

    rows: slice | np.ndarray = slice(None)
    if y.ndim == 1:
        codes, categories = _labels(y, n)
        w = None if request.weights is None else mass[:, 0]
        if design is not None and design.is_weighted:
            w = design.weights[keep]
    else:
        present = mass.any(axis=0)
        refuse_ids(int(present.sum()), np.inf, "the response")
        if not present.all():
            warn(f"the response: dropped levels with no rows: {listing(y.columns[~present])}")
        mass, categories = mass[:, present], y.columns[present].tolist()
        rows, codes = np.nonzero(mass)
        w = mass[rows, codes]
    recorded, answers, strays = categories, None, []
    if request.is_checked and len(recorded) > 1:
        given = request.verified, request.verified_probability
        answers = read_answers(*given, every_row, keep, codes, recorded)
        strays = answers.strays
        categories = [label for label in answers.labels if label not in strays]
        categories = in_order(categories, declared_levels(y))
    order = _reference_last(categories, request.reference)
    labels = order + strays
    codes = np.array([labels.index(label) for label in recorded])[codes]
    encoder = encoder.with_levels(frame, n)
    X = encoder.learn(frame, n, len(categories))
    if "Intercept" in encoder.names:
        raise ValueError("the model adds its own 'Intercept'; remove or rename that predictor")
    return Observations(
        X[rows],
        codes,
        w,
        frame.index[rows],
        categories,
        order,
        encoder,
        dropped,
        source=None if isinstance(rows, slice) else rows,
        checked=None if answers is None else answers.checked(order),
        clusters=None if design is None else design.clusters_of(keep),
        strays=tuple(strays),
    )
