"""A column's name, however it is spelt, changes nothing; and formulaic stays in its place."""

import ast
import pickle
from pathlib import Path

import formulaic
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rpcompendium as rp

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PAIRS = [
    ("change (%)", "change ($)"),
    ("a b", "a_b"),
    ("a b c", "a b"),
    ("x", "x²"),
    ("class", "it's :)"),
    ("µg", "μg"),  # the micro sign and the Greek letter, which Python takes for one name
    ("1", "_1"),
]
TERMS = [
    "scale({u}) + scale({v})",
    "bs({u}, df=3) + bs({v}, df=3)",
    "I(center({u}) * center({v})) + I({u} * np.exp(scale({u})))",
]


@pytest.fixture(scope="module")
def plain():
    rng = np.random.default_rng(0)
    u, v = rng.uniform(-1, 1, 300), rng.uniform(500, 900, 300)
    y = np.where(u + rng.logistic(size=300) > 0, "yes", "no")
    return pd.DataFrame({"y": y, "u": u, "v": v})


@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize(("first", "second"), PAIRS)
def test_each_column_has_its_own_transform(plain, terms, first, second):
    expected = rp.fit_formula("y ~ " + terms.format(u="u", v="v"), plain, 0)
    data = plain.rename(columns={"u": first, "v": second})
    found = rp.fit_formula("y ~ " + terms.format(u=f"`{first}`", v=f"`{second}`"), data, 0)
    assert_allclose(found.beta, expected.beta)
    stored = pickle.loads(pickle.dumps(found))
    assert_allclose(stored.predict_proba(data[:5]), expected.predict_proba()[:5])


def test_scaled_columns_and_their_effects_are_those_computed_by_hand(plain):
    data = plain.rename(columns={"u": "change (%)", "v": "change ($)"})
    found = rp.fit_formula("y ~ scale(`change (%)`) + scale(`change ($)`)", data, 0.3)
    X = plain[["u", "v"]]
    assert_allclose(found.beta, rp.fit((X - X.mean()) / X.std(), plain.y, 0.3).beta)
    effects = rp.fit(X, plain.y, 0.3).marginal_effects()["estimate"]
    assert_allclose(found.marginal_effects()["estimate"], effects, rtol=1e-5)
    assert "scale(`change ($)`)" in found.wald_test_terms().index


@pytest.mark.parametrize("response", ["`my y`", "C(`my y`)"])
def test_a_dot_leaves_out_a_quoted_response(plain, response):
    data = plain.rename(columns={"y": "my y", "v": "my v"})
    found = rp.fit_formula(f"{response} ~ . - `my v`", data, 0)
    assert list(found.wald_test_terms().index) == ["u"]


@pytest.mark.parametrize("formula", ["y ~ scale(`my w`)", "y ~ u `my w`"])
def test_a_message_has_the_name_as_it_was_typed(plain, formula):
    with pytest.raises(ValueError, match="my w") as refusal:
        rp.fit_formula(formula, plain, 0)
    assert "_column_" not in str(refusal.value)


def test_formulaic_is_imported_in_one_folder_and_its_unpublished_names_in_one_file():
    package = Path(rp.__file__).parent
    published = {f"formulaic.{name}" for name in formulaic.__all__}
    with_unpublished = set()
    for path in package.rglob("*.py"):
        imported = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                imported.update(f"{node.module}.{alias.name}" for alias in node.names)
        used = {name for name in imported if name.startswith("formulaic")}
        assert not used or path.parent.name == "_formulas", path
        if used - published:
            with_unpublished.add(path.name)
    assert with_unpublished == {"internals.py"}
