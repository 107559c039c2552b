"""Chapter 7's checks, tried with right answers in several forms and with likely mistakes."""

import numpy as np
import pandas as pd
import pytest
from replies import reply
from scipy.optimize import minimize

import rpcompendium as rp

DATA = rp.load_diabetes()
X = DATA[["insulin", "sspg"]].to_numpy(float)
y = DATA["group"].cat.codes.to_numpy()


def with_pairs_exchanged(pairs):
    """Normal patients exchange labels with diabetic ones, and each pair makes two errors."""
    normal = np.flatnonzero(y == 0)[:pairs]
    diabetic = np.flatnonzero(y != 0)[:pairs]
    predicted = y.copy()
    predicted[normal] = y[diabetic]
    predicted[diabetic] = 0
    return predicted


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (np.roll(y, 72), "Right."),
        (list(y[::-1]), "Right."),
        (pd.Series(y)[::-1].astype(float), "Right."),
        (with_pairs_exchanged(37), "Right."),
        (with_pairs_exchanged(36), "only 72 of the 145"),
        (y, "only 0 of the 145"),
        (np.zeros(145, int), "net count is 69"),
        (np.roll(y, 72) + 1, "codes 0, 1 and 2"),
        (y[:100], "145 numbers, and yours has 100"),
        (DATA["group"], "holds text"),
    ],
)
def test_shuffled(answer, words):
    assert words in reply("shuffled", answer)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ([4, 5], "Right."),
        (np.array([4.0, 5.0]), "Right."),
        ({"RP": 5, "MLE": 4}, "Right."),
        ({0: 4, 0.4: 5}, "Right."),
        ([5, 4], "opposite order"),
        ([4, 6], "Compare the index"),
        ([14, 14], "are all their labels wrong"),
        ([10, 9], "whose labels are right"),
        ([4 / 14, 5 / 14], "Give the counts"),
        (9, "a list of 2 numbers"),
    ],
)
def test_caught(answer, words):
    assert words in reply("caught", answer)


def test_caught_with_the_original_labels():
    counts = [(rp.fit(X, y, alpha).least_trusted(14).index >= 131).sum() for alpha in [0, 0.4]]
    assert "original labels" in reply("caught", counts)


def test_still_to_go():
    stalled = minimize(
        lambda beta: -(1 + 0.4 * rp.objective(X, y, beta, 0.4).value),
        rp.fit(X, y, 0).beta,
        jac=lambda beta: -0.4 * rp.objective(X, y, beta, 0.4).score,
        method="L-BFGS-B",
    )
    at = rp.objective(X, y, stalled.x, 0.4)
    step = -np.linalg.inv(at.hessian) @ at.score
    fit = rp.fit(X, y, 0.4)
    se = fit.bse.to_numpy().ravel(order="F")
    right = np.abs(step / se).max()
    for answer, words in [
        (right, "Right."),
        ([round(right, 2)], "Right."),
        (np.abs(at.score).max(), "curvature"),
        (np.abs(at.score / se).max(), "curvature"),
        (np.abs(step).max(), "depends on the units"),
        (np.abs(step / fit.bse.to_numpy().ravel()).max(), "another order"),
        (np.abs((fit.beta - stalled.x) / se).max(), "true distance"),
        (-right, "sign"),
        (step / se, "one number, and yours has 6"),
        (stalled, "Not yet."),
    ]:
        assert words in reply("still_to_go", answer)
