"""What the exercises of chapter 3 expect."""

import numpy as np
import pandas as pd

import rpcompendium as rp
from rpcompendium.notebook._comparison import Expected


def _efficiencies(beta: np.ndarray, alpha: float) -> np.ndarray:
    nodes, weights = rp.normal_quadrature(2, nodes=120)  # fine enough for the steepest model
    of_the_mle = rp.sandwich(nodes, beta, 0, weights=weights).V
    of_rp = rp.sandwich(nodes, beta, alpha, weights=weights).V
    return np.diag(of_the_mle) / np.diag(of_rp)


def rows_needed(BETA: np.ndarray) -> Expected:
    planned = 400
    efficiencies = _efficiencies(BETA, 0.6)
    worst = efficiencies.min()
    fewest = np.ceil(planned / worst)

    def fault_in(answer: np.ndarray) -> str:
        rows = answer.item()
        if rows != round(rows):
            return "A study has a whole number of rows."
        if rows < fewest:
            return f"With {rows:.0f} rows, RP is still less precise on at least one coefficient."
        if rows > fewest:
            return "That many rows are enough, but fewer would do."
        return ""

    return Expected(
        fewest,
        "Variance is proportional to 1/n. Keep all four decimals of the efficiency, and round up.",
        mistakes=[
            (planned * worst, "RP is the less efficient, so should it need fewer rows, or more?"),
            (planned / efficiencies.max(), "That is enough for one coefficient. What of the rest?"),
            (planned / efficiencies.mean(), "That is enough on average, but not for all six."),
            (
                planned / worst**2,
                "An efficiency is a ratio of variances already. Do not square it.",
            ),
            (fewest - planned, "Those are the extra rows. Give the size of the whole study."),
        ],
        fault_in=fault_in,
    )


def lowest(BETA: np.ndarray) -> Expected:
    by_scale = pd.DataFrame({scale: _efficiencies(scale * BETA, 0.4) for scale in (0, 1, 3)})
    worst = by_scale.min()
    return Expected(
        worst,
        "For each multiple of BETA, find the six efficiencies at α = 0.4 and keep the smallest.",
        mistakes=[
            (1 / worst, "The ratio is upside down: whose variance goes on top?"),
            (np.sqrt(worst), "An efficiency compares variances, and not standard errors."),
            (by_scale.max(), "Those are the highest efficiencies. Which coefficient pays most?"),
            (by_scale.mean(), "Those are the mean efficiencies. Which coefficient pays most?"),
        ],
    )
