"""The checks of chapter 4's exercises, and the facts that their solutions state."""

import numpy as np
import pandas as pd
import pytest
from replies import reply

import rpcompendium as rp

BETA = np.array([0, -0.9, 0.1, 0.6, -1.2, 0.8])
TRUTH = np.array([0, -0.9, 0.1, 1.35, -1.2, 0.8])
PICK = np.eye(6)
DATA = rp.load_diabetes()
INTERCEPTS = np.array([1, 3, 5, 7, 9])
GAPS = INTERCEPTS - 0.6


def fit(predictors=("insulin", "sspg"), alpha=0.4, **options):
    return rp.fit(DATA[list(predictors)], DATA["group"], alpha=alpha, **options)


def variance(intercept, alpha=0):
    truth = [0, -0.9, 0.1, intercept, -1.2, 0.8]
    return rp.population(rp.Scenario(truth, 100), [alpha]).V[0][3, 3]


def by_hand(mle_ell, robust_ell, z_power=1.28):
    noncentrality = (1.96 + z_power) ** 2
    return np.ceil(noncentrality / robust_ell) - np.ceil(noncentrality / mle_ell)


BOTH = fit()
VARIANCES = np.array([variance(intercept) for intercept in INTERCEPTS])
FAR_ELL = GAPS**2 / VARIANCES


@pytest.mark.parametrize(
    "answer",
    [
        BOTH.wald_test(PICK[[1, 4]], 0),
        BOTH.wald_test([PICK[1] - PICK[4], PICK[4]], 0),
        fit(["sspg", "insulin"]).wald_test(PICK[[2, 5]], 0),
        fit(reference="normal").wald_test(PICK[[1, 4]], 0),
    ],
)
def test_no_insulin_right(answer):
    assert reply("no_insulin", answer) == "Right."


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (BOTH.wald_test(PICK[1]), "r = 1"),
        (BOTH.wald_test(PICK[1] + PICK[4]), "r = 1"),
        (BOTH.wald_test(PICK[[2, 5]]), "tests sspg"),
        (BOTH.wald_test(PICK[[0, 3]]), "each row of L"),
        (fit(alpha=0).wald_test(PICK[[1, 4]]), "the MLE's test"),
        (fit(["insulin"]).wald_test(np.eye(4)[[1, 3]]), "Keep sspg"),
        (BOTH.wald_test(PICK[[1, 4]]).pvalue, "whole result"),
        (BOTH, "whole result"),
    ],
)
def test_no_insulin_wrong(answer, words):
    said = reply("no_insulin", answer)
    assert said.startswith("Not yet.") and words in said


@pytest.mark.parametrize(
    "answer", [52, [52], by_hand(0.0535, 0.0423), by_hand(0.75**2 / 10.51, 0.75**2 / 13.30)]
)
def test_extra_rows_right(answer):
    assert reply("extra_rows", answer, TRUTH=TRUTH) == "Right."


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (51, "Round each size up"),
        (53, "Round each size up"),
        (249, "robust study"),
        (197, "MLE's study"),
        (by_hand(0.0535, 0.0423, z_power=1.645), "power of 0.95"),
        (by_hand(0.0535, 0.0423, z_power=0.842), "power of 0.8"),
        (by_hand(0.0535, 0.0502), "α = 0.4"),
        (-52, "sign"),
        ([197, 249], "one number"),
    ],
)
def test_extra_rows_wrong(answer, words):
    said = reply("extra_rows", answer, TRUTH=TRUTH)
    assert said.startswith("Not yet.") and words in said


@pytest.mark.parametrize(
    "answer",
    [
        FAR_ELL,
        [float(f"{ell:.3g}") for ell in FAR_ELL],
        pd.Series(FAR_ELL, index=INTERCEPTS).sort_values(),
    ],
)
def test_far_ell_right(answer):
    assert reply("far_ell", answer, BETA=BETA, TRUTH=TRUTH) == "Right."


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (GAPS**2 / 10.51, "one V for all five"),
        (GAPS**2 / variance(0.6), "one V for all five"),
        (INTERCEPTS**2 / VARIANCES, "not from 0"),
        (np.sqrt(FAR_ELL), "standard deviations"),
        (FAR_ELL.round(2), "three significant digits"),
        (100 * FAR_ELL, "per cent"),
        (-FAR_ELL, "sign"),
        ("it falls", "text"),
    ],
)
def test_far_ell_wrong(answer, words):
    said = reply("far_ell", answer, BETA=BETA, TRUTH=TRUTH)
    assert said.startswith("Not yet.") and words in said


def test_the_sizes_are_in_the_ratio_of_the_variances():
    mle, robust = rp.population(rp.Scenario(TRUTH, 100), [0, 0.8]).V
    mle_rows = rp.sample_size(TRUTH, mle, PICK[3], 0.6, 0.9)
    robust_rows = rp.sample_size(TRUTH, robust, PICK[3], 0.6, 0.9)
    assert abs(robust_rows - mle_rows * robust[3, 3] / mle[3, 3]) < 1.5  # both are rounded up


def test_the_evidence_rises_and_then_falls():
    assert list(np.sign(np.diff(FAR_ELL))) == [1, -1, -1, -1]
