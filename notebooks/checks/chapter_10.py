"""What the exercises of chapter 10, "When fits fail", expect."""

import numpy as np
from scipy import stats

import rpcompendium as rp
from rpcompendium.notebook._comparison import Expected

Array = np.ndarray
CUTOFF = stats.chi2.isf(0.025, 2)  # c_2 in (10.5)
THIRD_DECIMAL = 0.0006  # what rounding to three decimals can do, and a little for the quadrature


def unseen() -> Expected:
    patients = 10
    no_predictors = np.empty((patients, 0))
    fits = rp.fit_batch(no_predictors, [[0] * patients], [0], categories=2, penalty="firth")
    seen, chance = rp.probabilities([[]], fits.beta[0, 0])[0]
    return Expected(
        chance,
        "Read 'Adding one half' again: what does the penalty do to the two counts?",
        mistakes=[
            (0, "That is the plain MLE. The penalty keeps the estimate away from 0 and 1."),
            (seen, "That is the probability of label 0. The exercise asks for label 1."),
            (1 / (patients + 2), "You added a whole observation to each count, which is too much."),
            (0.5 / patients, "What you add to the counts is added to their total too."),
            (
                0.5 / (patients + 0.5),
                "The penalty adds to both counts, and not just the empty one.",
            ),
        ],
    )


def far() -> Expected:
    weight = 0.01
    squared_distance = CUTOFF / np.sqrt(weight)
    return Expected(
        np.sqrt(squared_distance),
        "Set (10.5) equal to 0.01, with the cutoff for two predictors, and solve for d.",
        mistakes=[
            (squared_distance, "That is the squared distance. The exercise asks for d itself."),
            (np.sqrt(CUTOFF / weight), "The ratio in (10.5) is squared to make the weight."),
            (CUTOFF / weight, "There are two squares in (10.5), and you have undone neither."),
            (np.sqrt(CUTOFF), "That is where the weight begins to fall. It is still 1 there."),
        ],
    )


def efficiency(BETA: Array) -> Expected:
    nodes, mass = rp.normal_quadrature(2)
    w = np.minimum(1, CUTOFF / (nodes**2).sum(axis=1)) ** 2
    chances = rp.probabilities(nodes, BETA)

    # The total variance is the mean squared length of the influence function.
    weighted_variance = 0.0
    for label in range(chances.shape[1]):
        influence = rp.point_influence(nodes, BETA, 0, nodes, label, weights=mass * w)
        influence = influence * (w / (mass @ w))[:, None]
        weighted_variance += (mass * chances[:, label]) @ (influence**2).sum(axis=1)
    plain_variance = np.trace(rp.sandwich(nodes, BETA, 0, weights=mass).V)
    ratio = plain_variance / weighted_variance
    as_frequencies = plain_variance / np.trace(rp.sandwich(nodes, BETA, 0, weights=mass * w).V)

    # The ratio and its likely mistakes all lie near 1, where three digits must be taken strictly.
    def fault_in(answer: Array) -> str:
        if abs(answer - ratio) <= THIRD_DECIMAL:
            return ""
        if np.isclose(answer, round(ratio, 2)):
            return "That is right as far as it goes. Give three decimal places."
        if abs(answer - 1 / ratio) <= THIRD_DECIMAL:
            return "Your ratio is upside down: the MLE's total variance goes on top."
        for mistake in (as_frequencies, as_frequencies * (mass @ w)):
            if abs(answer - mistake) <= THIRD_DECIMAL:
                return "You gave the bread and the meat the same weights."
        return "That is not the ratio of the two total variances."

    return Expected(
        ratio,
        "The weighted score is w times the plain one. What does that do to its slope, and to its "
        "variance? Remember that rp.sandwich returns weighted means.",
        fault_in=fault_in,
    )
