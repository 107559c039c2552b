"""What formulas add: factors, interactions and transforms, remembered for prediction."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rpcompendium as rp

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_a_formula_is_its_hand_built_design(survey):
    north, west, u = survey.site == "north", survey.site == "west", np.log(survey.x)
    design = np.column_stack([u, north, west, u * north, u * west])
    found = rp.fit_formula("y ~ np.log(x) * site", survey, 0.4)
    assert_allclose(found.beta, rp.fit(design, survey.y, 0.4).beta)
    assert list(found.wald_test_terms()["df"]) == [2, 4, 4]


@pytest.mark.parametrize(
    "terms",
    [
        "scale(x) + site",
        "poly(x, 2) + C(site, contr.treatment('west'))",
        "bs(x, df=4)",
        "`dose ($)` + C(grade)",
        "np.sqrt(`dose ($)`) + I(x > 3)",
        "Q('dose ($)') + flag",
        "grade + C(grade > 1):x",
        "half(x) + C(code)",
        "1",
    ],
)
def test_one_new_row_is_encoded_as_in_the_fit(survey, terms):
    i = np.arange(400)
    extra = {
        "dose ($)": survey.x**2,
        "grade": i % 4,
        "flag": i % 5 == 0,
        "code": (i % 3).astype(str),
    }
    data = survey.assign(**extra)
    found = rp.fit_formula(f"y ~ {terms}", data, 0.2, context={"half": lambda v: v / 2})
    for row in (0, 10, 399):
        new = data.iloc[[row]].drop(columns="y")
        assert_allclose(found.predict_proba(new), found.predict_proba().iloc[[row]])


def test_a_dot_means_the_other_columns_but_not_the_weights(survey):
    found = rp.fit_formula("y ~ . + site", survey.assign(s=2), 0, weights="s")
    assert found.nobs == 800 and list(found.wald_test_terms().index) == ["x", "site"]


def test_only_the_columns_in_use_matter(survey):
    assert rp.fit_formula("y ~ np.log(x)", survey.assign(log=np.nan, site=None), 0).nobs == 400


def test_levels_of_a_predictor(survey):
    declared = pd.Categorical(survey.site, ["west", "south", "north", "east"])
    with pytest.warns(rp.DataWarning, match="'south'"):
        found = rp.fit_formula("y ~ site", survey.assign(site=declared), 0)
    assert list(found.params.index) == ["Intercept", "site[T.north]", "site[T.east]"]
    assert_allclose(*found.predict_proba({"site": ["east", " east "]}).to_numpy())
    with pytest.raises(ValueError, match="'site' has levels unseen in the fit: 'south'"):
        found.predict({"site": ["east", "south"]})
    with pytest.raises(ValueError, match="'East', 'east'|'east', 'East'"):
        rp.fit_formula("y ~ site", survey.assign(site=["East", *survey.site[1:]]), 0)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("y ~ height", "missing columns: 'height'"),
        ("z ~ x", "missing columns: 'z'"),
        ("y ~ np.log(height)", "height"),
        ("y ~ x - 1", "intercept"),
        ("x + site", "response ~ predictors"),
        ("y ~ x | site", "response ~ predictors"),
        ("y ~ (x", "cannot use the formula"),
        ("y ~ x + y", "both sides"),
        ("np.log(x) ~ site", "must be a column"),
        ("y ~ np.log(x - 2)", r"missing values in 'np.log\(x - 2\)'"),
        ("y ~ x + I(2 * x)", "collinear"),
    ],
)
def test_bad_formulas(survey, formula, cause):
    with pytest.raises(ValueError, match=cause):
        rp.fit_formula(formula, survey, 0)


def test_a_context_that_is_no_dict_is_refused():
    with pytest.raises(ValueError, match="context must be a dict of names, not list"):
        rp.fit_formula("group ~ sspg", rp.load_diabetes(), 0, context=[len])


def test_a_missing_value_is_no_reference():
    with pytest.raises(ValueError, match="reference <NA> is not a category"):
        rp.fit_formula("group ~ sspg", rp.load_diabetes(), 0, reference=pd.NA)
