"""What the exercises of chapter 4 expect."""

from typing import Any

import numpy as np
import pandas as pd

import rpcompendium as rp
from rpcompendium.notebook._answers import WrongForm
from rpcompendium.notebook._comparison import Expected

B02 = 3  # the position of β02 among the six coefficients
NULL = 0.6  # its value under the hypothesis


def no_insulin() -> Expected:
    data = rp.load_diabetes()

    def statistic(predictors: list[str], alpha: float, term: str) -> float:
        fit = rp.fit(data[predictors], data["group"], alpha=alpha)
        return fit.wald_test_terms().loc[term, "statistic"]

    both = ["insulin", "sspg"]
    return Expected(
        statistic(both, 0.4, "insulin"),
        "Check that α is 0.4, and that each row of L picks one insulin slope out of `fit.beta`.",
        mistakes=[
            (statistic(both, 0, "insulin"), "That is the MLE's test. Fit at α = 0.4."),
            (
                statistic(both, 0.4, "sspg"),
                "That tests sspg. Count the columns of L again, from 0.",
            ),
            (statistic(["insulin"], 0.4, "insulin"), "Keep sspg in the model, beside insulin."),
        ],
        numbers_of=_statistic_of,
    )


def _statistic_of(answer: Any) -> float:
    if not isinstance(answer, rp.WaldTest):
        raise WrongForm("The exercise asks for the whole result that `fit.wald_test` returns.")
    if answer.df != 2:
        raise WrongForm(
            f"Your test has r = {answer.df}. How many slopes does insulin have? "
            "L needs a row for each."
        )
    return answer.statistic


def _limit_V(beta: np.ndarray, alpha: float) -> np.ndarray:
    nodes, weights = rp.normal_quadrature(2)
    return rp.sandwich(nodes, beta, alpha, weights=weights).V


def extra_rows(TRUTH: np.ndarray) -> Expected:
    L = np.eye(6)[[B02]]

    def size(alpha: float, power: float = 0.9) -> int:
        return rp.sample_size(TRUTH, _limit_V(TRUTH, alpha), L, NULL, power)

    return Expected(
        size(0.8) - size(0),
        "Plan each study with the V of its own α, at TRUTH. Round each size up, then subtract.",
        mistakes=[
            (
                size(0.8),
                "That is the size of the robust study. How many more is it than the MLE's?",
            ),
            (size(0), "That is the size of the MLE's study. How many more does α = 0.8 need?"),
            (size(0.8, 0.95) - size(0, 0.95), "That is for a power of 0.95. The target is 0.9."),
            (size(0.8, 0.8) - size(0, 0.8), "That is for a power of 0.8. The target is 0.9."),
            (size(0.4) - size(0), "That is for α = 0.4. The exercise has α = 0.8."),
        ],
        exact=True,
    )


def far_ell(BETA: np.ndarray, TRUTH: np.ndarray) -> Expected:
    intercepts = np.array([1, 3, 5, 7, 9])
    variances = pd.Series(np.nan, index=intercepts)
    for intercept in intercepts:
        truth = np.array(BETA, dtype=float)
        truth[B02] = intercept
        variances.loc[intercept] = _limit_V(truth, 0)[B02, B02]

    gaps = intercepts - NULL
    one_V = "You have used one V for all five. It depends on the truth, so compute it afresh."
    return Expected(
        gaps**2 / variances,
        "Apply (4.3) at each truth, with the MLE's V at that truth.",
        mistakes=[
            (gaps**2 / _limit_V(TRUTH, 0)[B02, B02], one_V),
            (gaps**2 / _limit_V(BETA, 0)[B02, B02], one_V),
            (intercepts**2 / variances, "The gap is measured from the hypothesis, and not from 0."),
            (
                gaps / np.sqrt(variances),
                "That is the gap in standard deviations. Look again at (4.3).",
            ),
        ],
    )
