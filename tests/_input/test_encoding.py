"""Any table, any formula: the right fit and the right predictions, or a message with the cause."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import rpcompendium as rp

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
N = 300


@pytest.fixture(scope="module")
def d():
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "y": rng.choice(["bus", "car", "train"], N),
            "x": rng.normal(size=N),
            "z": rng.integers(20, 81, N),
            "g": rng.choice(["north", "south", "west"], N),
            "year": rng.integers(2007, 2010, N),
            "b": rng.random(N) < 0.5,
            "c": rng.random(N) < 0.4,
            "t": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 900, N), "D"),
        }
    )


def same(formula, data, plain_formula, plain_data, **options):
    ours = rp.fit_formula(formula, data, 0.2, **options)
    assert_allclose(ours.beta, rp.fit_formula(plain_formula, plain_data, 0.2).beta, atol=1e-8)
    return ours


def categorical(d):
    return d.astype(dict.fromkeys(["y", "g", "year"], "category"))


STORAGE = {
    "numpy": lambda d: d,
    "objects": lambda d: d.astype(dict.fromkeys("yxzgbc", object)),
    "nullable": lambda d: d.convert_dtypes(),
    "arrow": lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
    "categorical": categorical,
    "arrow dictionary": lambda d: pa.table(categorical(d)).to_pandas(types_mapper=pd.ArrowDtype),
    "text numbers": lambda d: d.assign(x=d.x.map(repr).str.replace(".", ",")),
    "shared index": lambda d: d.set_axis(np.arange(N) % 7),
    "polars": pl.from_pandas,
    "polars enum": lambda d: pl.from_pandas(d).cast({"g": pl.Enum(["west", "north", "south"])}),
    "polars categorical": lambda d: pl.from_pandas(d).cast({"g": pl.Categorical}),
    "arrow table": pa.table,
}
OWN_ROW = [
    *["x", "g", "year", "b", "x:g", "C(c)", "C(g, contr.sum):z", "C(year):x", "scale(z)"],
    *["poly(x, 2)", "bs(z, df=4)", "np.log(z)", "I(t.dt.day)", "I(b & (x > 0))", "C(z > 50)"],
    *["pd.cut(z, [0, 45, 99])", "C(np.where(x > 0, 'high', 'low'))", "I(~c * x)", "center(x):b"],
]
OTHER_ROWS = [
    *["I(z - z.mean())", "I(x / x.std())", "I(z > z.median())", "I(x.rank())", "I(z / z.max())"],
    *["pd.qcut(x, 3)", "pd.cut(x, 2)", "I(z.cumsum())", "I(x.clip(upper=x.quantile(0.98)))"],
    "I(x * x.groupby(g).transform('mean'))",
]


def take(table, rows):
    if isinstance(table, pl.DataFrame):
        return table[rows.tolist()]
    return table.take(rows)


@pytest.mark.parametrize("storage", STORAGE)
def test_fitted_rows_are_predicted_as_fitted_or_refused_by_name(d, storage):
    rng, table = np.random.default_rng(list(STORAGE).index(storage)), STORAGE[storage](d)
    outcomes = []
    for dependent in [None] * 8 + list(rng.choice(OTHER_ROWS, 4)):
        terms = [*rng.choice(OWN_ROW, 2, replace=False), *[dependent] * (dependent is not None)]
        formula = "y ~ " + " + ".join(terms)
        try:
            fit = rp.fit_formula(formula, table, 0)
        except (ValueError, rp.ConvergenceWarning) as error:  # two terms say nearly the same
            assert "collinear" in str(error) or "diverged" in str(error), formula
            continue
        fitted = fit.predict_proba().to_numpy()
        if "year" not in terms:  # which is a number or a factor, as it is stored
            assert_allclose(fitted, rp.fit_formula(formula, d, 0).predict_proba(), atol=1e-7)
        assert_allclose(fit.predict_proba(table), fitted, atol=1e-9, err_msg=formula)
        for size in (1, 5, N):
            rows = rng.permutation(N)[:size]
            try:
                found = fit.predict_proba(take(table, rows))
            except ValueError as error:
                assert dependent and dependent in str(error).replace('"', "'"), formula
                outcomes.append("refused")
            else:
                assert_allclose(found, fitted[rows], atol=1e-9, err_msg=formula)
                outcomes.append("right")
    assert outcomes.count("right") >= 15 and "refused" in outcomes


@pytest.mark.parametrize("term", OTHER_ROWS)
def test_a_term_that_reads_other_rows_is_not_recomputed(d, term):
    fit = rp.fit_formula(f"y ~ {term}", d, 0)
    with pytest.raises(ValueError, match="depends on the other rows.*center"):
        fit.predict(d.query("x > 1 and 60 < z < 80"))


def test_numeric_levels_of_a_categorical():
    birds = pd.read_csv(rp.example_path("penguins")).dropna().astype({"year": "category"})
    fit = rp.fit_formula("species ~ bill_length_mm + year", birds, 0)
    for new in (birds, birds.astype({"year": int}), birds.astype({"year": float})):
        assert_allclose(fit.predict_proba(new), fit.predict_proba())


@pytest.mark.parametrize(
    ("term", "rows"),
    [
        ("pd.cut(z, [40, 45, 55])", "40 < z <= 55"),
        ("C(g.map({'north': 'n', 'west': 'w'}))", "g != 'south'"),
        ("np.sqrt(x)", "x > 0"),
    ],
)
def test_rows_on_which_a_term_has_no_value_are_missing(d, term, rows):
    with pytest.raises(ValueError, match="missing values in"):
        rp.fit_formula(f"y ~ {term}", d, 0)
    with pytest.warns(rp.DataWarning, match="dropped"):
        fit = same(f"y ~ {term}", d, f"y ~ {term}", d.query(rows), missing="drop")
    assert f"{N - len(d.query(rows))} rows dropped" in fit.summary()
    if "map" in term:
        with pytest.raises(ValueError, match="unseen in the fit: 'south'"):
            fit.predict(d)
    else:
        with pytest.warns(rp.DataWarning, match="no result for"):
            assert_allclose(fit.predict_proba(d).dropna(), fit.predict_proba())


@pytest.mark.parametrize("storage", ["numpy", "nullable", "arrow", "categorical", "polars"])
def test_incomplete_rows_get_no_prediction(d, storage):
    fit = rp.fit_formula("y ~ scale(x) + g + C(year) + I(b & c) + I(t.dt.day)", d, 0)
    holes = d.head(6).astype({"b": "boolean", "year": "Int64"})
    for row, name in enumerate(["x", "g", "year", "b", "t"]):
        holes.loc[row, name] = None
    with pytest.warns(rp.DataWarning, match="no result for 5 of 6 rows"):
        found = fit.predict(STORAGE[storage](holes))
    assert found.isna().tolist() == [True] * 5 + [False] and found[5] == fit.predict()[5]


@pytest.mark.parametrize(
    "convert",
    [pl.from_pandas, lambda d: pl.from_pandas(d).lazy(), lambda d: pa.table(dict(d.items()))],
)
def test_other_frames_keep_their_names(d, convert):
    shuffled = d.sample(frac=1, random_state=0)
    fit = rp.fit(convert(shuffled[["x", "z"]]), pl.from_pandas(shuffled.y), 0)
    assert_allclose(fit.params, rp.fit(shuffled[["x", "z"]], pl.from_pandas(shuffled.y), 0).params)
    assert_allclose(fit.params, rp.fit(convert(shuffled[["x", "z"]]), shuffled.y, 0).params)
    assert list(fit.params.index) == ["Intercept", "x", "z"]
    assert_allclose(fit.predict_proba(convert(shuffled[["z", "x"]])), fit.predict_proba())


def test_sparse_and_record_arrays(d):
    X, usual = d[["x", "z"]], rp.fit(d[["x", "z"]], d.y, 0)
    assert_allclose(rp.fit(sparse.csr_matrix(X), d.y, 0).beta, usual.beta)
    records = d[["z", "x"]].to_records(index=False)
    assert_allclose(usual.predict_proba(records), usual.predict_proba())


@pytest.mark.parametrize("name", ["Unnamed: 0", "column 1", ""])
def test_row_names_are_not_part_of_the_dot(d, name):
    data = pd.DataFrame({name: range(1, N + 1)}).join(d[["y", "x"]])
    with pytest.warns(rp.DataWarning, match="row names"):
        same("y ~ .", data, "y ~ x", d)
    same("y ~ x", data, "y ~ x", d)
    with pytest.warns(rp.DataWarning, match="row names"):
        rp.fit(data.drop(columns="y"), d.y, 0)


@pytest.mark.parametrize("names", [[0, 1, 2], ["0", "1", "2"]])
def test_columns_named_by_numbers(d, names):
    data = d[["x", "z", "g"]].set_axis(names, axis=1).assign(y=d.y)
    fit = same("y ~ .", data, "y ~ x + z + g", d)
    assert list(fit.wald_test_terms().index) == ["0", "1", "2"] and "1" in fit.params.index
    assert_allclose(fit.predict_proba(data.iloc[3]), fit.predict_proba().iloc[[3]])
    same("y ~ `1` + np.log(`1`)", data, "y ~ z + np.log(z)", d)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("y ~ x + x^2", r"I\(x\*\*2\)"),
        ("y ~ np.log(z)**2", "crosses terms"),
        ("y ~ x*x", r"I\(x\*\*2\)"),
        ("y ~ I(x^2)", r"written \*\*"),
        ("C(y, contr.treatment('bus')) ~ x", "reference="),
        ("b:c ~ x", "must be a column"),
        ("y ~ . - tt", "missing columns: 'tt'"),
        ("y ~ t", r"I\(t.dt.year\)"),
        ("y ~ I(t)", "not real numbers"),
        ("y ~ I(x.mean())", "one value for each row"),
    ],
)
def test_what_a_formula_would_lose_is_refused(d, formula, cause):
    with pytest.raises(ValueError, match=cause):
        rp.fit_formula(formula, d, 0)


def test_what_a_formula_may_not_mean_is_kept_with_a_warning(d):
    with pytest.warns(rp.DataWarning, match=r"I\(a - b\)"):
        same("y ~ x - z", d, "y ~ x", d)
    with pytest.warns(rp.DataWarning, match="astype"):
        same("y ~ I(g.map({'north': 1, 'south': 2, 'west': 3}))", d, "y ~ g", d)
    same("y ~ (x + z)^2 - x:z", d, "y ~ x + z", d)


@pytest.mark.parametrize("style", ["%Y-%m-%d", "%d/%m/%Y", "%d.%m.%y", "%b %d, %Y", "%Y-%m"])
def test_dates_held_as_text(d, style):
    data = d.assign(day=pd.to_datetime(d.year.astype(str)).dt.strftime(style))
    with pytest.warns(rp.DataWarning, match="'day' holds dates"):
        same("y ~ day", data, "y ~ C(year)", d)
    same("y ~ C(day)", data, "y ~ C(year)", d)


def test_an_empty_bin_is_dropped(d):
    with pytest.warns(rp.DataWarning, match=r"no rows: '\(0, 10\]'"):
        fit = same("y ~ pd.cut(z, [0, 10, 50, 99])", d, "y ~ I(z > 50)", d)
    assert_allclose(fit.predict_proba(d[:3]), fit.predict_proba()[:3])
    assert len(fit.marginal_effects()) == 3
    with pytest.raises(ValueError, match="not seen in original"):
        fit.predict({"z": 5})


def test_flags_add_as_numbers_and_combine_as_truths(d):
    same("y ~ I(b + c)", d, "y ~ u", d.assign(u=d.b.astype(int) + d.c))
    same("y ~ I(b | ~c)", d, "y ~ u", d.assign(u=d.b | ~d.c))


@pytest.mark.parametrize("style", ["{}. {}", "{} {}", "{}-{}", "({}) {}"])
def test_numbered_levels(d, style):
    words = {"north": (1, "Low"), "south": (2, "Mid"), "west": (3, "High")}
    same("y ~ g", d.assign(g=[style.format(*words[g]) for g in d.g]), "y ~ g", d)


def test_a_categorical_may_have_labels_that_differ_in_case(d):
    vowels = pd.Categorical(d.y.map({"bus": "hid", "car": "hId", "train": "hEd"}))
    assert rp.fit(d.x, vowels, 0).categories == ["hEd", "hId", "hid"]


@pytest.mark.parametrize(("style", "scale"), [("{}%", 1), ("${:,.2f}", 100), ("{},00 €", 1)])
def test_numbers_with_a_sign(d, style, scale):
    data = d.assign(z=(d.z * scale).map(style.format))
    with pytest.warns(rp.DataWarning, match="column 'z': read"):
        fit = same("y ~ z", data, "y ~ z", d.assign(z=d.z * scale))
    assert_allclose(fit.predict_proba(data.head(2)), fit.predict_proba().head(2))
    with pytest.raises(ValueError, match="unlike the fitted"):
        fit.predict({"z": "£5"})


def test_the_decimal_mark_of_the_fit_holds_for_new_rows(d):
    data = d.assign(z=["1.500", *(f"{z}0,25" for z in d.z[1:])])
    for fit in (rp.fit_formula("y ~ z", data, 0), rp.fit(data[["z"]], data.y, 0)):
        assert_allclose(fit.predict_proba(data.head(1)), fit.predict_proba({"z": 1500}))


def test_a_series_in_the_context_is_paired_by_index(d):
    shuffled = d.sample(frac=1, random_state=0)
    same("y ~ I(x * w)", shuffled, "y ~ I(x * z)", d, context={"w": d.z})


def test_a_fit_with_modules_in_its_context_can_be_pickled(d):
    context = {"pandas": pd, "unused": lambda: None, "edges": [0, 50, 99]}
    fit = rp.fit_formula("y ~ pandas.cut(z, edges)", d, 0, context=context)
    assert_allclose(pickle.loads(pickle.dumps(fit)).predict_proba(d[:5]), fit.predict_proba()[:5])


def test_a_lone_stop_among_labels_is_pointed_out(d):
    with pytest.warns(rp.DataWarning, match="Stata"):
        assert "." in rp.fit(d.x, d.y.replace("bus", "."), 0).categories
