"""The replies to right and wrong answers in chapter 9."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from replies import reply

import rpcompendium as rp

MODEL = "species ~ bill_length_mm + sex"
COUNTS = "Adelie + Chinstrap + Gentoo ~ bill_length_mm + sex"

pytestmark = pytest.mark.filterwarnings("ignore::rpcompendium.DataWarning")


@pytest.fixture(scope="module")
def penguins():
    return rp.read_table(rp.example_path("penguins")).dropna(ignore_index=True)


def probabilities(penguins, alpha):
    return rp.probabilities([[42, 0], [42, 1]], rp.fit_formula(MODEL, penguins, alpha).beta)


def counted(penguins, bills):
    return pd.crosstab([bills, penguins["sex"]], penguins["species"]).reset_index()


def test_prediction(penguins):
    right = probabilities(penguins, 0.4)
    table = pd.DataFrame(right, columns=["Adelie", "Chinstrap", "Gentoo"])
    named = table.set_axis(["female", "male"])
    printed = table.map(lambda value: float(f"{value:.3g}"))
    for answer in [right, right.tolist(), table, table.iloc[:, ::-1], named[::-1], printed]:
        assert reply("prediction", answer) == "Right."
    assert "three significant digits" in reply("prediction", table.round(2))
    assert "per cent" in reply("prediction", 100 * table)
    assert "female comes first" in reply("prediction", right[::-1])
    assert "MLE" in reply("prediction", probabilities(penguins, 0))
    assert "transposed" in reply("prediction", right.T)
    assert "text" in reply("prediction", ["Gentoo", "Adelie"])
    assert "Not yet" in reply("prediction", table.set_axis(table.columns[::-1], axis=1))


def test_interaction_p(penguins):
    path = rp.fit_formula_path("species ~ bill_length_mm * sex", penguins, [0, 0.2, 0.4])
    both = np.eye(8)[[3, 7]]
    fit = path.at(0.2)
    test = fit.wald_test(both)
    for answer in [test.pvalue, round(test.pvalue, 3), [test.pvalue], test]:
        assert reply("interaction_p", answer) == "Right."
    for row in both:
        assert "one coefficient" in reply("interaction_p", fit.wald_test([row]).pvalue)
    for alpha in (0, 0.4):
        assert f"α = {alpha}." in reply("interaction_p", path.at(alpha).wald_test(both).pvalue)
    assert "sex itself" in reply("interaction_p", fit.wald_test(np.eye(8)[[2, 6]]).pvalue)
    assert "statistic" in reply("interaction_p", test.statistic)
    assert "per cent" in reply("interaction_p", 100 * test.pvalue)
    assert "That is the fit" in reply("interaction_p", fit)


def test_by_count_in_any_order(penguins):
    counts = counted(penguins, penguins["bill_length_mm"].round())
    for formula in [COUNTS, "Gentoo + Chinstrap + Adelie ~ sex + bill_length_mm"]:
        assert reply("by_count", rp.fit_formula(formula, counts, 0.4)) == "Right."
    renamed = counts.rename(columns={"bill_length_mm": "bill"})
    for predictors in ["bill + sex", "sex + bill", "bill + C(sex)", "C(sex) + bill"]:
        fit = rp.fit_formula(f"Adelie + Chinstrap + Gentoo ~ {predictors}", renamed, 0.4)
        assert reply("by_count", fit) == "Right."


def test_by_count_mistakes(penguins):
    bills = penguins["bill_length_mm"]
    counts = counted(penguins, bills.round())
    wrong = {
        "one bird": rp.fit_formula(MODEL, penguins, 0.4),
        "α = 0.2": rp.fit_formula(COUNTS, counts, 0.2),
        "Round the bills": rp.fit_formula(COUNTS, counted(penguins, bills), 0.4),
        "decimals off": rp.fit_formula(COUNTS, counted(penguins, np.floor(bills)), 0.4),
        "38.5": rp.fit_formula(COUNTS, counted(penguins, np.floor(bills + 0.5)), 0.4),
        "of 333": rp.fit_formula(COUNTS, counts[1:], 0.4),
        "predictors": rp.fit_formula(COUNTS.removesuffix(" + sex"), counts, 0.4),
        "the fit itself": counts,
    }
    for words, answer in wrong.items():
        assert words in reply("by_count", answer)


def test_counts_give_the_same_fit_as_birds(penguins):
    birds = penguins.round({"bill_length_mm": 0})
    of_birds = rp.fit_formula(MODEL, birds, 0.4)
    of_counts = rp.fit_formula(COUNTS, counted(birds, birds["bill_length_mm"]), 0.4)
    assert_allclose(of_counts.params, of_birds.params, rtol=1e-6)
    assert_allclose(of_counts.bse, of_birds.bse, rtol=1e-6)
