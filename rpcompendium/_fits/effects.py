"""Average probabilities over the fitted rows, and how they change with a predictor."""

from collections.abc import Callable
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from .._core.arguments import Array
from .._core.model import eta_at, softmax
from .._input.observations import Observations
from .changes import at_value, changes

Errors = Callable[[Array, Array], Array]  # from what `_mean` returns


class Effects(pd.DataFrame):
    """A table of numbers, which is shown with what each of its terms compares.

    The words are in ``attrs["comparisons"]``. A column of them would stop arithmetic on the table.
    """

    @property
    def _constructor(self) -> type["Effects"]:
        return Effects

    def _notes(self) -> list[str]:
        if "term" not in self.index.names:
            return []
        comparisons = self.attrs.get("comparisons", {})
        shown = self.index.unique("term")
        return [f"{term}: {comparisons[term]}" for term in shown if term in comparisons]

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), "", *self._notes()]).rstrip()

    def _repr_html_(self) -> str | None:
        table = super()._repr_html_()
        if table is None:  # the reader has turned pandas' HTML off
            return None
        notes = "<br>".join(escape(note) for note in self._notes())
        return f'{table}<p class="tex2jax_ignore mathjax_ignore">{notes}</p>'


def _mean(beta: Array, X: Array, shares: Array) -> tuple[Array, Array]:
    """Each row's part of the weighted mean probabilities, (K, n); and their Jacobian, (K, m)."""
    pi = softmax(eta_at(X, beta))[0][0]
    parts, design = pi * shares, np.column_stack([np.ones(len(X)), X])
    slopes = [
        (part * (e[:-1, None] - pi[:-1])) @ design
        for part, e in zip(parts, np.eye(len(pi)), strict=True)
    ]
    return parts, np.reshape(slopes, (len(pi), -1))


def marginal_effects(data: Observations, beta: Array, errors: Errors) -> pd.DataFrame:
    """Estimates and delta-method errors, by (category, term)."""
    found, comparisons = {}, {}
    for name, high, low, step, comparison in changes(data):
        comparisons[name] = comparison
        ends = (_mean(beta, X, data.shares / step) for X in (high, low))
        parts, jacobian = map(np.subtract, *ends)
        found[name] = np.column_stack([parts.sum(axis=1), errors(parts, jacobian)])
    pairs = [(category, name) for category in data.categories for name in found]
    rows = [found[name][data.order.index(category)] for category, name in pairs]
    index = pd.MultiIndex.from_tuples(pairs, names=["category", "term"])
    table = Effects(rows, index, ["estimate", "std. error"], dtype=float)
    table.attrs["comparisons"] = comparisons
    return table


def average_probabilities(
    data: Observations, beta: Array, errors: Errors, name: Any, value: Any
) -> Array:
    """Estimates and errors, (2, K), with one predictor set to a value in every row."""
    parts, jacobian = _mean(beta, at_value(data, name, value), data.shares)
    found = np.array([parts.sum(axis=1), errors(parts, jacobian)])
    return found[:, [data.order.index(category) for category in data.categories]]
