"""Chapter 6's checks, tried with right answers in several forms and with likely mistakes."""

import numpy as np
import pytest
from replies import reply
from scipy.stats import norm

import rpcompendium as rp

BETA = np.array([0, -0.9, 0.1, 0.6, -1.2, 0.8])
ROTATION = rp.relabelling([1, 2, 0])
SCENARIO = rp.Scenario(BETA, 500, contamination=0.1, misclassification=ROTATION)
HYPOTHESIS = (np.eye(6)[[3]], 0.6)
MLE_SE, RP_SE, PAIRED_SE = 0.002019, 0.002047, 0.000270  # as the chapter prints them
FACTOR = (MLE_SE**2 + RP_SE**2) / PAIRED_SE**2


def simulate(alphas, replications, seed):
    options = {"seed": seed, "hypothesis": HYPOTHESIS, "progress": False}
    return rp.simulate(SCENARIO, alphas, replications, **options)


@pytest.mark.parametrize("answer", [7299, 7300, 7300.0, np.int64(7299), [7299]])
def test_replications_with_either_quantile(answer):
    assert reply("replications", answer) == "Right."


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (7000, "still wider"),
        (7298, "still wider"),
        (7301, "fewer would do"),
        (7299.04, "round up"),
        (1900, "one standard error"),
        (7600, "rule of thumb"),
        (5141, "two sides"),
        (38416, "rate of one half"),
        (29196, "to each side"),
        (-7299, "sign"),
        ("7299", "yours is text"),
    ],
)
def test_wrong_replications(answer, words):
    assert words in reply("replications", answer)


@pytest.fixture(scope="module")
def chapters_study():
    return simulate([0, 0.2], 1000, seed=6)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (FACTOR, "Right."),
        (113, "Right."),
        (np.array([114]), "Right."),
        (89, "with all their digits"),  # from a paired s.e. of 0.0003
        (FACTOR**0.5, "square root"),
        (MLE_SE**2 / PAIRED_SE**2, "both RMSEs"),
        (RP_SE**2 / PAIRED_SE**2, "both RMSEs"),
        ((MLE_SE + RP_SE) ** 2 / PAIRED_SE**2, "Variances add"),
        (-FACTOR, "sign"),
        ([MLE_SE, RP_SE], "one number"),
    ],
)
def test_factor(chapters_study, answer, words):
    assert words in reply("factor", answer, ROTATION_STUDY=chapters_study)


def test_a_factor_upside_down(chapters_study):
    assert "above 1" in reply("factor", 1 / FACTOR, ROTATION_STUDY=chapters_study)


def test_empirical_level_on_another_seed():
    seed, replications, alphas = 3, 100, [0, 0.4, 0.8]
    study = simulate(alphas, replications, seed)
    constants = {"ROTATION_STUDY": study, "TESTED": 3, "SEED": seed, "REPLICATIONS": replications}
    X, y = SCENARIO.draw(seed, range(replications))
    fits = rp.fit_batch(X, y, alphas, cov_type="empirical")
    z = (fits.beta[:, :, 3] - 0.6) / fits.bse[:, :, 3]
    levels = (np.abs(z) > norm.ppf(0.975)).mean(axis=0)
    backwards = dict(zip(alphas[::-1], levels[::-1], strict=True))
    for answer, words in [
        (levels, "Right."),
        (list(levels.round(3)), "Right."),
        (backwards, "Right."),
        ([0.05, 0.05, 0.05], "promise"),
        (study.summary()["rejection"], "model's sandwich"),
        (1 - levels, "accept"),
        (100 * levels, "per cent"),
        (levels[0], "a list of 3 numbers"),
        (study, "an object of type Study"),
    ]:
        assert words in reply("empirical_level", answer, **constants)
