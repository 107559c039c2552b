"""What the exercises of chapter 8 expect. Reading this file gives their answers away."""

import numpy as np
import pandas as pd

import rpcompendium as rp
from rpcompendium.notebook._comparison import Expected

SHARE = 0.1
AS_WORDED = rp.relabelling([2, 1, 0])
ROTATION = rp.relabelling([1, 2, 0])


def careless_bias(BETA: np.ndarray, ALPHAS: list[float]) -> Expected:
    nodes, weights = rp.normal_quadrature(2)
    pi = rp.probabilities(nodes, BETA)

    def rms_bias(M: np.ndarray) -> np.ndarray:
        recorded = (1 - SHARE) * pi + SHARE * pi @ M
        limits = rp.functional(nodes, recorded, ALPHAS, weights=weights).beta
        return np.sqrt(((limits - BETA) ** 2).mean(axis=1))

    bias = rms_bias(np.full((3, 3), 1 / 3))
    always_wrong = (1 - np.eye(3)) / 2
    return Expected(
        pd.Series(bias, index=ALPHAS),
        "Write down the clerk's matrix M in (8.1), one row for each true label.",
        mistakes=[
            (rms_bias(always_wrong), "Your clerk is always wrong. Ours may pick the right label."),
            (rms_bias(ROTATION), "That is the rotation's bias. The clerk has another matrix M."),
            (bias**2, "That is the mean square. Take its root."),
            (bias * np.sqrt(len(BETA)), "Average the squared biases, where you have added them."),
        ],
    )


def break_even(BETA: np.ndarray) -> Expected:
    def crossing(M: np.ndarray) -> float:
        # The limits and V do not depend on the scenario's number of rows.
        scenario = rp.Scenario(BETA, 500, contamination=SHARE, misclassification=M)
        theory = rp.population(scenario, [0, 0.4])
        mle_V, rp_V = theory.V
        mle_bias, rp_bias = theory.bias
        extra_variance = np.trace(rp_V) - np.trace(mle_V)
        bias_saved = np.sum(mle_bias**2) - np.sum(rp_bias**2)
        return extra_variance / bias_saved

    rows = crossing(AS_WORDED)
    average_both = "Average both parts of (8.3) over the coefficients, and not just one."
    return Expected(
        rows,
        "Find the n at which the two mean squared errors (8.3) are equal.",
        mistakes=[
            (crossing(ROTATION), "That is for the rotation. Take the scheme as worded."),
            (rows * len(BETA), average_both),
            (rows / len(BETA), average_both),
        ],
        slack=1,  # the answer is rounded to a whole number, perhaps upwards
    )


def advantage(BETA: np.ndarray) -> Expected:
    alpha = 0.6
    nodes, weights = rp.normal_quadrature(2)
    X = np.vstack([nodes, [16, 0]])
    G = np.vstack([rp.probabilities(nodes, BETA), [0, 1, 0]])
    contaminated = np.append(0.98 * weights, 0.02)
    captured = rp.functional(X, G, [alpha], weights=contaminated).beta[0]

    def expected_s(beta: np.ndarray) -> np.ndarray:
        """Chapter 2's s at each point, averaged over the labels there."""
        escort = rp.probabilities(X, (1 + alpha) * beta)
        return (G * escort ** (alpha / (1 + alpha))).sum(axis=1)

    gaps = expected_s(BETA) - expected_s(captured)
    gap_in_H = contaminated @ gaps
    clean_gap_in_H = weights @ gaps[:-1]
    return Expected(
        gap_in_H / alpha,
        "Each kind of row needs its share of the whole population as its weight.",
        mistakes=[
            (gap_in_H, "That is the gap in H. The exercise asks for the gap in (H − 1)/α."),
            (clean_gap_in_H / alpha, "That is for the clean population. Include the bad point."),
        ],
    )
