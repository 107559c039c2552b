"""What the exercises of chapter 1 expect."""

from typing import Any

import numpy as np
import pandas as pd

import rpcompendium as rp
from rpcompendium.notebook._comparison import Expected

ROUNDING = 1e-12  # a lead this small, beside the largest coefficient, is a tie


def from_normal() -> Expected:
    data = rp.load_diabetes()
    X = data[["insulin", "sspg"]]
    old = rp.fit(X, data["group"], alpha=0).params
    new = rp.fit(X, data["group"], alpha=0, reference="normal").params
    return Expected(
        new,
        "Write the log-odds of a category against normal in terms of two log-odds against overt.",
        mistakes=[
            (old, "Those are still the coefficients against overt."),
            (
                new[["overt", "chemical"]],
                "The numbers are right, but the two columns have changed places.",
            ),
            (
                new.assign(chemical=old["chemical"]),
                "Overt is right, but chemical is still measured against the old reference.",
            ),
            (
                new.assign(overt=old["normal"]),
                "Chemical is right. Is overt against normal the same as normal against overt?",
            ),
        ],
    )


def direction() -> Expected:
    # One answer of many: b meets c at x = 5.5, and a meets b at x = 2.5.
    b_line = np.array([5.5, -1])
    a_line = b_line + np.array([2.5, -1])
    labels = pd.MultiIndex.from_product([["a", "b"], ["intercept", "slope"]])
    return Expected(
        pd.Series(np.concatenate([a_line, b_line]), labels),
        "Sketch the three linear predictors against x, with c's at zero. Where must they cross?",
        fault_in=_first_row_lost,
        numbers_of=_a_row_for_each_category,
    )


def _a_row_for_each_category(answer: Any) -> Any:
    """A table may be laid out like a fit's `params`, or with the categories as its rows."""
    if isinstance(answer, pd.DataFrame) and set(answer.columns) == {"a", "b"}:
        answer = answer.T
    if isinstance(answer, pd.DataFrame) and set(answer.index) == {"a", "b"}:
        answer = answer.loc[["a", "b"]]
    return answer


def _first_row_lost(beta: np.ndarray) -> str:
    a_intercept, a_slope, b_intercept, b_slope = beta
    tie = ROUNDING * np.abs(beta).max()
    for x, label in enumerate("aaabbbccc"):
        eta = {"a": a_intercept + a_slope * x, "b": b_intercept + b_slope * x, "c": 0.0}
        own = eta.pop(label)
        rival = max(eta, key=lambda category: eta[category])
        lead = own - eta[rival]
        if lead < -tie:
            return f"At x = {x} the label is {label}, but your β makes {rival} more probable."
        if lead <= tie:
            return f"At x = {x} the label is {label}, but your β only ties it with {rival}."
    return ""
