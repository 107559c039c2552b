"""What the exercises of chapter 2 expect."""

import numpy as np
import pandas as pd

import rpcompendium as rp
from rpcompendium.notebook._comparison import Expected


def drift(BETA: np.ndarray, COEFFICIENTS: list[str]) -> Expected:
    x = np.array([1, 0.5, -1])
    pi = rp.probabilities([x[1:]], BETA)[0]

    def scores(alpha: float) -> np.ndarray:
        """The first attempt's score, with a row for each label."""
        rows = []
        for j, label in enumerate(np.eye(3)):
            rows.append(pi[j] ** alpha * np.kron((label - pi)[:-1], x))
        return np.array(rows)

    expectation = pi @ scores(0.5)
    gamma = np.sum(pi**1.5)
    not_weighted = "The three labels are not equally likely. Weight each score by its chance."
    return Expected(
        pd.Series(expectation, COEFFICIENTS),
        "Work out the score for each of the three labels, and average with their probabilities.",
        mistakes=[
            (np.zeros(6), "The MLE's score averages to zero, but this one has a weight in it."),
            (scores(0.5)[1], "That is the score of one label. The expectation is over all three."),
            (scores(0.5).mean(axis=0), not_weighted),
            (scores(0.5).sum(axis=0), not_weighted),
            (pi @ scores(0.4), "That is the expectation at α = 0.4. The exercise has α = 0.5."),
            (
                expectation / gamma,
                "The signs are right, but a factor is missing. Do the weighted chances add to 1?",
            ),
        ],
    )
