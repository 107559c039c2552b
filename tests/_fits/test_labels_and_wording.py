"""The index of a fit's tables, and the counts in its summary."""

import numpy as np
import pandas as pd
import pytest

import rpcompendium as rp
from rpcompendium._fits.coefficient_index import coefficient_index
from rpcompendium._fits.wording import counted


def test_changing_one_tables_index_leaves_the_next_alone():
    fit = rp.fit_formula("group ~ sspg", rp.load_diabetes(), 0.2)
    first = fit.conf_int().index
    first.names = ["a", "b"]
    second = fit.conf_int().index
    assert second.names == ["category", "term"]
    for mine, yours in zip(first.codes, second.codes, strict=True):
        assert not np.shares_memory(mine, yours)


@pytest.mark.parametrize("categories", [[0, 1], [0.0, 1.0], [False, True], ["b", "a"]])
def test_the_index_keeps_the_type_and_order_of_the_labels(categories):
    coefficient_index([0, 1], ["Intercept", "x"])
    pairs = [(category, term) for category in categories for term in ["Intercept", "x"]]
    expected = pd.MultiIndex.from_tuples(pairs, names=["category", "term"])
    found = coefficient_index(categories, ["Intercept", "x"])
    pd.testing.assert_index_equal(found, expected, exact=True)


def test_a_noun_agrees_with_the_number_as_printed():
    assert counted(1.4, "observation", ".0f") == "1 observation"
    assert counted(1.6, "observation", ".0f") == "2 observations"
    assert counted(1000, "row") == "1,000 rows"


def test_a_survey_of_two_uneven_clusters_is_described_in_the_singular():
    data = rp.load_diabetes()
    data["town"] = np.arange(len(data)) % 4 == 0
    fit = rp.fit_formula("group ~ sspg", data, 0, survey=rp.Survey(cluster="town"))
    text = " ".join(fit.summary().split())
    assert "2 clusters in 1 stratum, 1 degree of freedom" in text
    assert "the equivalent of 1 cluster, where" in text
