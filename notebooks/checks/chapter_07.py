"""What the exercises of chapter 7 expect. Reading this file gives their answers away."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import rpcompendium as rp
from rpcompendium.notebook._answers import WrongForm, as_numbers
from rpcompendium.notebook._comparison import Expected

ALPHA = 0.4
RELABELLED = 14  # the last rows of the file, which are recorded as normal


def _patients() -> tuple[np.ndarray, np.ndarray]:
    data = rp.load_diabetes()
    return data[["insulin", "sspg"]].to_numpy(float), data["group"].cat.codes.to_numpy()


def shuffled() -> Expected:
    _, y = _patients()
    example = np.roll(y, len(y) // 2)
    hint = "The net count (7.2) looks only at the groups' totals, and not at who is in them."

    def fault_in(predicted: np.ndarray) -> str:
        if not np.isin(predicted, [0, 1, 2]).all():
            return "Each prediction must be one of the codes 0, 1 and 2."
        excess = np.bincount(predicted.astype(int), minlength=3) - np.bincount(y)
        net = np.abs(excess).sum() // 2
        if net > 0:
            return f"Your net count is {net}, and should be 0."
        wrong = (predicted != y).sum()
        if wrong <= len(y) / 2:
            return f"Your net count is 0, but only {wrong} of the {len(y)} patients are wrong."
        return ""

    def numbers_of(answer: Any) -> np.ndarray:
        # Judged at once: even the true labels, read backwards, are a right answer.
        predicted = as_numbers(answer, example).ravel()
        if predicted.size == len(y) and fault_in(predicted):
            raise WrongForm(f"{fault_in(predicted)} {hint}")
        return predicted

    return Expected(example, hint, fault_in=fault_in, numbers_of=numbers_of)


def caught() -> Expected:
    X, y = _patients()
    modified = y.copy()
    modified[-RELABELLED:] = 0
    wrong_rows = np.flatnonzero(modified != y)

    def among_least_trusted(labels: np.ndarray) -> pd.Series:
        counts = {}
        for method, alpha in [("MLE", 0), ("RP", ALPHA)]:
            suspects = rp.fit(X, labels, alpha).least_trusted(RELABELLED).index
            counts[method] = suspects.isin(wrong_rows).sum()
        return pd.Series(counts)

    counts = among_least_trusted(modified)
    return Expected(
        counts,
        "Compare the index of least_trusted(14) with the rows where relabel(14) differs from y.",
        mistakes=[
            ([RELABELLED, RELABELLED], "Each list has 14 rows, but are all their labels wrong?"),
            (RELABELLED - counts, "Those are the listed rows whose labels are right."),
            (among_least_trusted(y), "Did you fit the original labels? Fit relabel(14)."),
            (counts / RELABELLED, "Those are shares of the 14. Give the counts."),
        ],
        exact=True,
    )


def _stalled(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Where the chapter's `lbfgs` stops."""

    def loss(beta: np.ndarray) -> float:
        return -(1 + ALPHA * rp.objective(X, y, beta, ALPHA).value)

    def gradient(beta: np.ndarray) -> np.ndarray:
        return -ALPHA * rp.objective(X, y, beta, ALPHA).score

    start = rp.fit(X, y, alpha=0).beta
    return minimize(loss, start, jac=gradient, method="L-BFGS-B").x


def still_to_go() -> Expected:
    X, y = _patients()
    stalled = _stalled(X, y)
    at = rp.objective(X, y, stalled, ALPHA)
    step = np.linalg.solve(-at.hessian, at.score)
    fit = rp.fit(X, y, ALPHA)
    se_table = fit.bse.to_numpy()
    se = se_table.T.ravel()
    needs_curvature = "A slope alone does not say how far off the top is. Use the curvature too."
    return Expected(
        np.abs(step / se).max(),
        "Where would the maximum be, if the objective were a quadratic with these derivatives?",
        mistakes=[
            (np.abs(at.score).max(), needs_curvature),
            (np.abs(at.score / se).max(), needs_curvature),
            (np.abs(step).max(), "That still depends on the units. Divide by the standard errors."),
            (
                np.abs(step / se_table.ravel()).max(),
                "Your standard errors are in another order than the coefficients.",
            ),
            (
                np.abs((fit.beta - stalled) / se).max(),
                "That is the true distance, which needs the maximum. Estimate it from the score "
                "and the Hessian alone.",
            ),
        ],
    )
