"""Survey designs, against R's survey package and a jackknife. Chapter 12 checks their coverage."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import rpcompendium as rp

# test_cautions.py has the cautions.
pytestmark = pytest.mark.filterwarnings("error", "ignore:dropped", "ignore:Some standard errors")
SCHOOLS = pd.read_csv(rp.example_path("api")).assign(
    y=lambda d: d.api00 >= 650, level=lambda d: np.digitize(d.api00, [600, 750])
)
CLUSTERED, STRATIFIED = (SCHOOLS.dropna(subset=f"{w}_weight") for w in ("cluster", "strata"))
FULL = rp.Survey(weights="strata_weight", cluster="dnum", strata="stype")
MODEL = "level ~ meals + ell"

# Coefficients, then standard errors, from R's survey 4.1-1: svyglm(api00 < 650 ~ meals + ell,
# family = quasibinomial), with nest = TRUE; and degf() of the design's complete rows.
SVYGLM = {
    "clusters": (
        CLUSTERED,
        rp.Survey(weights="cluster_weight", cluster="dnum"),
        "-2.15088394 0.01553689985 0.05313032246 0.7421005804 0.02400755946 0.02893155253",
        39,
    ),
    "strata": (
        STRATIFIED,
        rp.Survey(weights="strata_weight", strata="stype"),
        "-3.870441688 0.06176897895 0.02959207029 0.5016721857 0.01192504764 0.01700493065",
        197,
    ),
    "cluster numbers that repeat across strata": (
        STRATIFIED,
        FULL,
        "-3.870441688 0.06176897895 0.02959207029 0.5121264227 0.01130482835 0.01581739894",
        159,
    ),
    "four clusters with no complete row": (
        CLUSTERED.assign(meals=lambda d: d.meals.mask(d.dnum.isin(d.dnum.unique()[:4]))),
        rp.Survey(weights="cluster_weight", cluster="dnum"),
        "-2.809774087 0.02475937081 0.04700982143 0.7404980952 0.02600627786 0.03363587375",
        35,
    ),
    "clusters alone": (
        CLUSTERED,
        rp.Survey(cluster="dnum"),
        "-2.802657047 0.04056924325 0.08090965464 0.6951624256 0.02009732325 0.04087567678",
        39,
    ),
}


@pytest.mark.parametrize("name", SVYGLM)
def test_two_categories_match_svyglm(name):
    data, design, text, df = SVYGLM[name]
    beta, se = np.array(text.split(), float).reshape(2, 3)
    fit = rp.fit_formula("y ~ meals + ell", data, 0, survey=design, missing="drop")
    assert_allclose([fit.beta, fit.bse.iloc[:, 0]], [beta, se], rtol=1e-7)
    assert_allclose(fit.conf_int(0.9).T, stats.t.interval(0.9, df, beta, se), rtol=1e-5)
    assert_allclose(fit.pvalues.iloc[:, 0], 2 * stats.t.sf(abs(beta / se), df), rtol=1e-5)
    assert_allclose(fit.wald_test([0, 0, 1]).pvalue, fit.pvalues.iloc[2, 0])
    assert f"{df} degrees of freedom" in fit.summary() and fit.nobs == data.meals.count()


@pytest.mark.parametrize(
    ("alpha", "options"),
    [(0, {}), (0.5, {}), (0.5, {"divergence": "dpd"}), (0.3, {"bounded_influence": True})],
)
def test_three_categories_match_a_jackknife_over_clusters(alpha, options):
    [X], [y] = rp.Scenario([0, -0.9, 0.1, 0.6, -1.2, 0.8], 400).draw(0, [0])
    rng, cluster = np.random.default_rng(0), np.arange(2400) // 40
    rows = rng.integers(400, size=(60, 10)).repeat(4)  # repeats within a cluster correlate it
    X, y, strata, w = X[rows], y[rows], cluster % 3, rng.uniform(1, 3, 2400)

    def fit(weights):
        design = rp.Survey(weights=weights, cluster=cluster, strata=strata)
        return rp.fit(X, y, alpha, survey=design, **options)

    def values(found):
        return np.append(found.beta, found.marginal_effects()["estimate"])

    whole = fit(w)
    left_out = [fit(w * (cluster != c) * np.where(strata == c % 3, 20 / 19, 1)) for c in range(60)]
    jackknife = np.sqrt(
        19 / 20 * ((np.array([*map(values, left_out)]) - values(whole)) ** 2).sum(0)
    )
    linearised = np.append(whole.bse.T, whole.marginal_effects()["std. error"])
    assert_allclose(linearised, jackknife, rtol=0.06)  # they differ by order 1 / clusters
    assert (whole.bse > 1.5 * rp.fit(X, y, alpha).bse).all(axis=None)


def test_the_adjusted_wald_test_is_hotellings():
    """For the mean of ten normal cluster totals, W is Hotelling's T squared."""
    samples = np.random.default_rng(0).normal(size=(40_000, 10, 3))
    mean = samples.mean(axis=1)
    centred = samples - mean[:, None]
    W = 90 * np.vecdot(mean, np.linalg.solve(centred.mT @ centred, mean[..., None])[..., 0])
    assert abs((W > 7).mean() - rp.WaldTest(7.0, 3, 9).pvalue) < 0.01  # five standard errors


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_weights_scale_and_the_rows_order_do_not_matter(scale):
    usual = rp.fit_formula(MODEL, STRATIFIED, 0.3, survey=FULL)
    d = STRATIFIED.sample(frac=1, random_state=0)
    design = rp.Survey(
        weights=scale * STRATIFIED.strata_weight, cluster=d.dnum, strata=list(d.stype)
    )
    other = rp.fit_path(d[["meals", "ell"]], d.level, [0.3], survey=design).at(0.3)
    assert_allclose(other.conf_int(), usual.conf_int(), rtol=1e-7)
    assert_allclose(other.marginal_effects(), usual.marginal_effects(), atol=1e-6)
    assert other.summary() == usual.summary()


def test_the_design_is_not_part_of_the_dot():
    data = STRATIFIED[["level", "meals", "dnum", "stype", "strata_weight"]]
    path = rp.fit_formula_path("level ~ .", data, [0, 0.2], survey=FULL)
    assert list(path.tune(0.1).fit.params.index) == ["Intercept", "meals"]


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({"stype": lambda d: ["alone", *d.stype[1:]]}, {}, "only one cluster in stratum 'alone'"),
        ({"dnum": 1}, {"survey": rp.Survey(cluster="dnum")}, "only one cluster in the sample"),
        ({"strata_weight": lambda d: d.strata_weight.shift()}, {}, "missing.*survey's weights"),
        ({"dnum": lambda d: d.dnum.shift()}, {"missing": "drop"}, "missing.*survey's cluster"),
        ({"strata_weight": -1}, {}, "negative"),
        ({"strata_weight": 0}, {}, "no rows"),
        ({"n": 2}, {"weights": "n"}, "survey= cannot be combined with weights="),
        ({}, {"penalty": "firth"}, "survey= cannot be combined with penalty="),
        ({"v": lambda d: d.level}, {"verified": "v"}, "verified= cannot be combined with survey="),
        ({}, {"survey": {"weights": "strata_weight"}}, "rp.Survey"),
    ],
)
def test_bad_designs(change, options, cause):
    with pytest.raises(ValueError, match=cause):
        rp.fit_formula(MODEL, STRATIFIED.assign(**change), 0, **({"survey": FULL} | options))


def test_what_a_design_cannot_give():
    few = rp.fit_formula(MODEL, STRATIFIED, 0, survey=rp.Survey(cluster="stype"))
    with pytest.raises(ValueError, match="3 restrictions.*only 2 degrees"):
        few.wald_test(np.eye(6)[:3])
    with pytest.raises(ValueError, match="only with a formula"):
        rp.fit(STRATIFIED.meals, STRATIFIED.level, 0, survey=FULL)


def subpopulation(data, inside, weight="strata_weight"):
    return data.assign(**{weight: data[weight].where(inside, 0)})


INSIDE = (STRATIFIED.stype != "H") & (STRATIFIED.dnum < 400)
# From R, as above, on subset(design, stype != "H" & dnum < 400). Moving one high school to a
# stratum of its own changes nothing there.
SUBSET = [[-4.863807, 0.07848685, 0.003903463], [1.240503, 0.02425313, 0.01965557]], 45
HIGH = STRATIFIED.stype == "H"


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"stype": lambda d: d.stype.mask(d.index == d.index[HIGH][0], "alone")},
        {"meals": lambda d: d.meals.where(INSIDE), "y": lambda d: d.y.where(INSIDE)},
        {"ell": lambda d: d.ell.astype(float).where(INSIDE, np.inf)},
        {"dnum": lambda d: d.dnum.mask(HIGH)},
        {"dnum": lambda d: d.dnum.mask(HIGH), "stype": lambda d: d.stype.mask(HIGH, " ")},
    ],
)
def test_a_subpopulation_matches_r_whatever_lies_outside_it(change):
    data = subpopulation(STRATIFIED, INSIDE).assign(**change)
    fit = rp.fit_formula("y ~ meals + ell", data, 0, survey=FULL)
    assert_allclose([fit.beta, fit.bse.iloc[:, 0]], SUBSET[0], rtol=2e-6)
    clusters = fit._data.clusters
    assert (clusters.occupied_clusters, clusters.occupied_strata) == (47, 2)
    assert clusters.df == SUBSET[1] and fit._data.dropped == 0


def test_empty_clusters_stay_in_the_variance_but_give_no_degree_of_freedom():
    """R gives these for subset(design, dnum < 400)."""
    data = subpopulation(CLUSTERED, CLUSTERED.dnum < 400, "cluster_weight")
    design = rp.Survey(weights="cluster_weight", cluster="dnum")
    fit = rp.fit_formula("y ~ meals + ell", data, 0, survey=design)
    assert_allclose(fit.bse.iloc[:, 0], [1.055766, 0.04983664, 0.07394154], rtol=2e-6)
    assert (len(fit._data.clusters.stratum), fit._data.clusters.df) == (40, 13)


def test_blank_weights_are_dropped_like_any_other_gap():
    data = STRATIFIED.assign(strata_weight=STRATIFIED.strata_weight.where(INSIDE))
    with pytest.warns(rp.DataWarning, match=f"dropped {(~INSIDE).sum()} of 200.*survey's weights"):
        fit = rp.fit_formula("y ~ meals + ell", data, 0, survey=FULL, missing="drop")
    assert_allclose([fit.beta, fit.bse.iloc[:, 0]], SUBSET[0], rtol=2e-6)
    with pytest.raises(ValueError, match="Set them to 0"):
        rp.fit_formula("y ~ meals + ell", data, 0, survey=FULL)


def test_a_row_with_a_frequency_of_zero_may_have_gaps_too():
    data = STRATIFIED.assign(n=INSIDE.astype(int), meals=STRATIFIED.meals.where(INSIDE))
    found = rp.fit_formula(MODEL, data, 0, weights="n")
    assert_allclose(found.beta, rp.fit_formula(MODEL, data[INSIDE], 0).beta)


def test_bounded_influence_aims_at_the_same_target_under_any_allocation():
    """Drawing the tail four times over, with a quarter of the weight, is the same population."""
    rng = np.random.default_rng(0)
    x = rng.lognormal(size=600)
    y = rng.random(600) < 1 / (1 + x**2)
    copies = np.where(x > 2, 4, 1)
    designs = [np.ones(600, int), copies]
    slopes = []
    for times in designs:
        survey = rp.Survey(weights=(1 / times).repeat(times))
        fit = rp.fit(x.repeat(times), y.repeat(times), 0.4, survey=survey, bounded_influence=True)
        slopes.append(fit.beta[1])
    assert_allclose(slopes[1], slopes[0], rtol=0.005)
