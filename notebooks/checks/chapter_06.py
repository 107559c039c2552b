"""What the exercises of chapter 6 expect. Reading this file gives their answers away."""

import math

import numpy as np
from scipy.stats import norm

import rpcompendium as rp
from rpcompendium.notebook._comparison import Expected

LEVEL = 0.05
MARGIN = 0.005


def _needed(multiple: float, rate: float = LEVEL, margin: float = MARGIN) -> float:
    """The replications at which this multiple of the standard error (6.3) equals the margin."""
    return rate * (1 - rate) * (multiple / margin) ** 2


def replications() -> Expected:
    quantile = norm.ppf(0.975)
    fewest = math.ceil(_needed(quantile))
    with_rounded_quantile = math.ceil(_needed(1.96))

    def fault_in(answer: np.ndarray) -> str:
        count = float(answer)
        if count in (fewest, with_rounded_quantile):
            return ""
        if count != round(count):
            return "A number of replications is whole, so round up at the end."
        if count < fewest:
            return "With so few, the margin is still wider than 0.005."
        return "That is enough, but fewer would do."

    return Expected(
        fewest,
        "Write the margin in terms of the standard error (6.3), and solve for R.",
        mistakes=[
            (_needed(1), "That makes one standard error 0.005. A 95% margin is wider than one."),
            (_needed(2), "Two standard errors is a rule of thumb. Use the normal quantile."),
            (_needed(norm.ppf(0.95)), "The margin has two sides, which share the 5% between them."),
            (_needed(quantile, rate=0.5), "That is for a rate of one half. Ours is near 0.05."),
            (_needed(quantile, margin=MARGIN / 2), "The interval reaches 0.005 to each side."),
        ],
        fault_in=fault_in,
    )


def factor(ROTATION_STUDY: rp.Study) -> Expected:
    mle_se, rp_se = ROTATION_STUDY.summary()["rmse_se"].iloc[:2]
    paired_se = ROTATION_STUDY.difference("rmse")["se"].iloc[1]
    ratio = (mle_se**2 + rp_se**2) / paired_se**2
    both_vary = "Without pairing, both RMSEs bring their own variance to the difference: see (6.2)."
    return Expected(
        ratio,
        "Take the rotation's rows, with all their digits. What does (6.2) give without pairing?",
        mistakes=[
            (np.sqrt(ratio), "A standard error falls with the square root of the replications."),
            (mle_se**2 / paired_se**2, both_vary),
            (rp_se**2 / paired_se**2, both_vary),
            ((mle_se + rp_se) ** 2 / paired_se**2, "Variances add, and standard errors do not."),
            (1 / ratio, "Without pairing we need more replications, so the factor is above 1."),
        ],
        slack=1,  # the answer is rounded to a whole number, perhaps upwards
    )


def empirical_level(
    ROTATION_STUDY: rp.Study, TESTED: int, SEED: int, REPLICATIONS: int
) -> Expected:
    """The exercise fixes the seed, so the answer has no Monte Carlo error to allow for."""
    scenario = ROTATION_STUDY.scenario
    model_levels = ROTATION_STUDY.summary()["rejection"]
    L = np.eye(len(scenario.beta))[[TESTED]]
    study = rp.simulate(
        scenario,
        list(model_levels.index),
        REPLICATIONS,
        seed=SEED,
        hypothesis=(L, scenario.beta[TESTED]),
        cov_type="empirical",
        progress=False,
    )
    levels = study.summary()["rejection"]
    promised = np.full(len(levels), LEVEL)
    return Expected(
        levels,
        "Pass seed, hypothesis and cov_type to rp.simulate, and read the rejection rates.",
        mistakes=[
            (promised, "That is the level that the tests promise. Simulate the one they have."),
            (model_levels, "Those are the levels with the model's sandwich. Pass cov_type."),
            (1 - levels, "That is how often the tests accept. A level is how often one rejects."),
        ],
    )
