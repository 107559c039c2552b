"""Chapter 12's checks, on right answers in several forms and on likely mistakes."""

import numpy as np
import pandas as pd
import pytest
from replies import reply

import rpcompendium as rp

MODEL = "level ~ meals + ell"
# The numbers sampled and the weights, as the chapter's table of the strata prints them.
WEIGHTS = np.repeat([44.21, 20.36, 15.10], [100, 50, 50])
SIZE = 200 / (1 + WEIGHTS.var() / WEIGHTS.mean() ** 2)


@pytest.mark.parametrize(
    ("name", "answer", "words"),
    [
        ("design_df", 39, "Right."),
        ("design_df", 39.0, "Right."),
        ("design_df", np.array([39]), "Right."),
        ("design_df", 39.1, "Not yet."),
        ("design_df", 40, "number of clusters"),
        ("design_df", 125, "counted schools"),
        ("design_df", 126, "counted schools"),
        ("design_df", 37, "not strata"),
        ("design_df", 756, "in this sample"),
        ("design_df", "39", "text"),
        ("effective", SIZE, "Right."),
        ("effective", 168.6, "Right."),
        ("effective", [169], "Right."),
        ("effective", 170, "three significant digits"),
        ("effective", -SIZE, "sign"),
        ("effective", 200, "number of rows"),
        ("effective", 6194, "stands for"),
        ("effective", WEIGHTS.sum() / (WEIGHTS**2).sum(), "squared too"),
        ("effective", 1 / SIZE, "variance of the weighted mean"),
        ("effective", 200 / SIZE, "factor"),
        ("effective", WEIGHTS, "one number"),
    ],
)
def test_the_reply(name, answer, words):
    said = reply(name, answer)
    assert words in said
    assert (said == "Right.") == (words == "Right.")


@pytest.fixture(scope="module")
def thrice():
    sample = pd.read_csv(rp.example_path("api")).dropna(subset="strata_weight")
    levels = ["low", "middle", "high"]
    sample["level"] = pd.cut(sample["api00"], [0, 600, 750, 1000], right=False, labels=levels)
    return pd.concat([sample] * 3).reset_index(names="school")


@pytest.mark.parametrize(
    ("formula", "alpha", "design", "words"),
    [
        (MODEL, 0.2, {"cluster": "school"}, "Right."),
        ("level ~ ell + meals", 0.2, {"cluster": "school"}, "Right."),
        (MODEL, 0.2, None, "shrunk"),
        (MODEL, 0.2, {}, "shrunk"),
        (MODEL, 0.2, {"cluster": "dnum"}, "belong together"),
        (MODEL, 0.2, {"cluster": "school", "strata": "stype"}, "no weights or strata"),
        (MODEL, 0.2, {"cluster": "school", "weights": "strata_weight"}, "no weights or strata"),
        (MODEL, 0, {"cluster": "school"}, "α = 0,"),
        ("level ~ meals", 0.2, {"cluster": "school"}, "MODEL as it stands"),
    ],
)
def test_repeated(thrice, formula, alpha, design, words):
    survey = None if design is None else rp.Survey(**design)
    said = reply("repeated", rp.fit_formula(formula, thrice, alpha, survey=survey), MODEL=MODEL)
    assert words in said
    assert (said == "Right.") == (words == "Right.")


def test_repeated_must_be_a_fit_to_all_the_copies(thrice):
    once = rp.fit_formula(MODEL, thrice[:200], 0.2, survey=rp.Survey())
    assert "has 200 rows" in reply("repeated", once, MODEL=MODEL)
    assert "the fit itself" in reply("repeated", once.bse, MODEL=MODEL)
