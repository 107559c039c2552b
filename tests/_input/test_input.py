"""The kinds of input that trouble multinomial-logit software, through both ways in."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rpcompendium as rp

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=["columns", "formula"])
def fit(request):
    def go(data, predictors=("x",), **options):
        if request.param == "formula":
            return rp.fit_formula(f"y ~ {' + '.join(predictors)}", data, 0.3, **options)
        return rp.fit(data[list(predictors)], data["y"], 0.3, **options)

    return go


def same(a, b):
    assert_allclose(a.params, b.params, atol=1e-8)
    assert_allclose(a.bse, b.bse, atol=1e-8)


@pytest.mark.parametrize(
    ("labels", "dtype"),
    [
        ([2, 10, 30], int),
        ([2, 10, 30], "Int64"),
        ([1.0, 2.0, 5.0], float),
        (["NA", "None", "null"], "string"),
        (["z", "y", "x"], pd.CategoricalDtype(["z", "y", "x"])),
        ([0.5, 1.5, 2.5], "category"),
    ],
)
def test_kinds_of_response(fit, nine, labels, dtype):
    found = fit(nine.assign(y=nine.y.map(dict(zip("abc", labels, strict=True))).astype(dtype)))
    same(found, fit(nine))
    assert list(found.params.columns) == labels[:2] and found.reference == labels[2]
    assert list(found.predict_proba().columns) == labels and set(found.predict()) <= set(labels)


def test_boolean_response(fit, nine):
    found = fit(nine.assign(y=nine.y == "c"))
    same(found, fit(nine.assign(y=(nine.y == "c").astype(int))))
    assert found.reference is True and found.predict().dtype == bool
    assert "False" in found.summary()


def test_another_reference(fit, nine):
    usual, other = fit(nine), fit(nine, reference="a")
    pd.testing.assert_frame_equal(other.predict_proba(), usual.predict_proba())
    assert_allclose(other.params["b"], usual.params["b"] - usual.params["a"], atol=1e-8)


def test_an_empty_level_is_dropped_by_name(fit, nine):
    with pytest.warns(rp.DataWarning, match="'ghost'"):
        found = fit(nine.assign(y=pd.Categorical(nine.y, ["a", "ghost", "b", "c"])))
    same(found, fit(nine))


def test_prediction_matches_columns_by_name(fit, survey):
    survey = survey.assign(z=np.cos(survey.x))
    found = fit(survey, ["x", "z"])
    whole = found.predict_proba()
    pd.testing.assert_frame_equal(found.predict_proba(survey[["y", "z", "x"]]), whole)
    for one in (survey.iloc[[7]], survey.iloc[7]):
        pd.testing.assert_frame_equal(found.predict_proba(one), whole.iloc[[7]])
    assert found.predict({"z": 0, "x": 1e6}).tolist() == ["a"]
    assert found.predict_proba(survey.iloc[:0]).shape == (0, 3)
    with pytest.raises(ValueError, match="missing columns: 'z'"):
        found.predict(survey[["x"]])
    with pytest.warns(rp.DataWarning, match=r"missing values in 'x' \(rows 0\)"):
        assert found.predict({"x": [np.nan, 1], "z": 0}).isna().tolist() == [True, False]


def test_arrays_predict_by_position(diabetes):
    X, y = diabetes
    found = rp.fit(X.to_numpy(), list(y), 0)
    assert_allclose(found.predict_proba([100, 200]), found.predict_proba([[100, 200]]))
    with pytest.raises(ValueError, match="needs 2 columns"):
        found.predict(np.ones((4, 3)))


def test_rows_are_paired_by_index(nine):
    w = pd.Series(np.arange(1, 10))
    same(rp.fit(nine.x, nine.y[::-1], 0, weights=w[::-1]), rp.fit(nine.x, nine.y, 0, weights=w))
    for index in (range(1, 10), [0] * 9):
        with pytest.raises(ValueError, match="index"):
            rp.fit(nine.x, nine.y.set_axis(index), 0)


def test_a_repeated_index_is_fine_when_shared(fit, nine):
    same(fit(nine.set_axis([0, 1, 2] * 3)), fit(nine))


def test_a_fit_keeps_its_own_copy_of_the_data(nine):
    X = nine[["x"]].to_numpy().copy()
    found = rp.fit(X, nine.y, 0)
    before = found.predict_proba()
    X[:] = 0
    pd.testing.assert_frame_equal(found.predict_proba(), before)


@pytest.mark.parametrize("cov_type", ["model", "empirical"])
def test_frequency_weights_are_repeated_rows(fit, nine, cov_type):
    w = [2, 1, 3, 1, 0, 2, 4, 1, 1]
    found = fit(nine, weights=w, cov_type=cov_type)
    same(found, fit(nine.loc[nine.index.repeat(w)], cov_type=cov_type))
    assert found.nobs == 15


def test_fractional_weights_are_flagged(fit, nine):
    with pytest.warns(rp.DataWarning, match="frequencies"):
        fit(nine, weights=np.full(9, 1 / 9))


@pytest.mark.parametrize("cov_type", ["model", "empirical"])
def test_counts_are_the_expanded_data(cov_type):
    counts = np.array([[5, 3, 2], [2, 3, 5], [0, 0, 0], [1, 0, 4]])
    x, y = np.repeat(np.indices(counts.shape).reshape(2, -1), counts.ravel(), axis=1)
    expanded = rp.fit(x, y, 0.3, cov_type=cov_type)
    same(rp.fit([0, 1, 2, 3], counts.tolist(), 0.3, cov_type=cov_type), expanded)
    table = pd.DataFrame(counts, columns=["u", "t", "s"]).assign(x=range(4))
    named = rp.fit_formula("u + t + s ~ x", table, 0.3, cov_type=cov_type)
    same(named, expanded)
    assert named.reference == "s"


def test_missing_rows_can_be_dropped(fit, survey):
    holes = survey.copy()
    holes.loc[3, "x"], holes.loc[5, "y"], holes.loc[6, "y"] = np.nan, None, " "
    with pytest.raises(ValueError, match=r"'x' \(rows 3\); 'y' \(rows 5, 6\)"):
        fit(holes)
    with pytest.warns(rp.DataWarning, match="dropped 3 of 400"):
        found = fit(holes, missing="drop")
    same(found, fit(survey.drop([3, 5, 6])))
    assert "3 rows dropped" in found.summary()


@pytest.mark.parametrize("spell", ["{}.5", "{},5", " {},50 ", "{}5e-1"])
def test_numbers_held_as_text(fit, nine, spell):
    text = nine.assign(x=[spell.format(i) for i in range(9)])
    same(fit(text), fit(nine.assign(x=nine.x + 0.5)))
    assert_allclose(fit(text).predict_proba(text), fit(text).predict_proba())


def test_labels_that_differ_in_spacing_are_merged(fit, nine):
    with pytest.warns(rp.DataWarning, match="' a'"):
        same(fit(nine.assign(y=[" a", *nine.y[1:8], "c\xa0"])), fit(nine))


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({"z": 5.0}, {"predictors": ["x", "z"]}, "constant.*'z'"),
        ({"z": 0.0}, {"predictors": ["x", "z"]}, "constant.*'z'"),
        (
            {"z": lambda d: 3 - d.x / 7, "v": lambda d: d.x**2},
            {"predictors": ["x", "v", "z"]},
            "collinear predictors: 'x', 'z'",
        ),
        ({"x": [np.inf, *range(8)]}, {"missing": "drop"}, r"infinite values in 'x' \(rows 0\)"),
        ({"x": ["<0.1", *"12345678"]}, {}, "'x'.*'<0.1'"),
        ({"x": ["lots", *"12345678"]}, {}, "'x'.*'lots'"),
        ({"x": [f"{i % 3} kg" for i in range(9)]}, {}, "'0 kg'"),
        ({"x": [f"{i},500" for i in range(1, 10)]}, {}, "ambiguous"),
        ({"x": ["1,5", "2.5", *"3456789"]}, {}, "conflicting decimal marks"),
        ({"x": pd.date_range("2020-01-01", periods=9)}, {}, "not real numbers"),
        ({"y": list("Abcacbbac")}, {}, "differ only in case.*'A', 'a'"),
        ({"y": [1, "1", 2, 1, 2, 1, 2, 2, 1]}, {}, "case, type"),
        ({"y": ["a.", *"bcacbbac"]}, {}, "final stop: 'a.', 'a'"),
        ({"y": ["ａ", *"bcacbbac"]}, {}, "differ only in"),
        ({"y": np.linspace(0, 1, 9)}, {}, "continuous"),
        ({"y": range(9)}, {}, "ID column"),
        ({"y": "a"}, {}, "one category"),
        ({}, {"reference": "d"}, "'d' is not a category"),
        ({}, {"weights": [-1] + [1] * 8}, "negative weights in rows 0"),
        ({}, {"weights": [1, 2]}, "weights has 2 rows"),
        ({}, {"weights": [0] * 9}, "no rows"),
        ({}, {"divergence": "kl"}, "divergence must be"),
        ({}, {"cov_type": "HC0"}, "cov_type must be"),
        ({}, {"missing": "fill"}, "missing must be"),
    ],
)
def test_bad_input_names_its_cause(fit, nine, change, options, cause):
    with pytest.raises(ValueError, match=cause):
        fit(nine.assign(**change), **options)


@pytest.mark.parametrize(
    ("X", "y", "alpha", "cause"),
    [
        (range(4), "abab", -0.1, "non-negative"),
        (range(4), "abab", np.nan, "finite"),
        (range(4), "abab", [0, 1], "one number"),
        (range(5), "abab", 0, "4 rows, but the predictors have 5"),
        (np.ones((4, 2, 2)), "abab", 0, "shape"),
        ([[1], [2, 3]], "ab", 0, "differ in length"),
        (np.ones((0, 1)), "", 0, "no rows"),
        (range(2), [[0.5, 0.5], [0.2, 0.8]], 0, "counts"),
        (np.ma.masked_equal([0.0, 1, 2, 3], 2), "abab", 0, "missing values"),
        (pd.DataFrame({"Intercept": range(4)}), "abab", 0, "its own 'Intercept'"),
        (list("uvuv"), "abba", 0, "fit_formula"),
    ],
)
def test_bad_arguments(X, y, alpha, cause):
    with pytest.raises(ValueError, match=cause):
        rp.fit(X, list(y), alpha)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("name ~ x", "ID column"),
        ("number ~ x", "ID column"),
        ("y ~ name", "'name'.*ID column"),
        ("y ~ C(number)", "'number'.*ID column"),
        ("y ~ C(number + 0)", "ID column"),
        ("y ~ I(number.astype(str))", "ID column"),
        ("y ~ C(town) * C(shop)", "parameters.*limit is 2,000"),
        ("y ~ C(number // 10)", "parameters.*limit is 2,000"),
    ],
)
def test_oversized_models_are_refused_before_they_are_built(formula, cause):
    i = np.arange(20_000)
    data = pd.DataFrame({"x": i % 7, "y": i % 3, "number": i, "town": i % 301, "shop": i % 307})
    data["name"] = [f"person-{j}" for j in i]
    rp.fit_formula("y ~ x", data, 0)  # so that imports are not counted
    tracemalloc.start()
    with pytest.raises(ValueError, match=cause):
        rp.fit_formula(formula, data, 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6  # the smallest of these designs takes 320 MB
