"""Wald tests, power, sample size and influence functions."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import rpcompendium as rp

BETA = np.array([0, -0.9, 0.1, 1.35, -1.2, 0.8])


def test_wald_tests_match_statsmodels(survey):
    fit = rp.fit_formula("y ~ site + x", survey, 0, reference="a")
    codes = survey.assign(y=survey.y.map({"a": 0, "b": 1, "c": 2}))
    peer = smf.mnlogit("y ~ site + x", codes).fit(disp=0)
    L = np.eye(8)[[1, 2, 5, 6]]
    theirs = peer.wald_test(L, scalar=True)
    row = fit.wald_test_terms().loc["site"]
    assert_allclose(row, [theirs.statistic, 4, theirs.pvalue], rtol=1e-6)
    assert_allclose(fit.wald_test(L).statistic, theirs.statistic, rtol=1e-6)


def test_the_order_of_beta_is_category_by_category(survey):
    fit = rp.fit_formula("y ~ x + site", survey, 0.3)
    assert fit.params.shape == (4, 2)
    for i, (category, term) in enumerate(fit.cov_params().index):
        z = fit.params.loc[term, category] / fit.bse.loc[term, category]
        assert (category, term) == ("ab"[i // 4], fit.params.index[i % 4])
        assert_allclose(fit.wald_test(np.eye(8)[i], 0).statistic, z**2)


@pytest.mark.parametrize(
    ("text", "rows", "l"),
    [
        ("a:x = b:x", [{1: 1, 7: -1}], 0),
        ("2 * a:x - b:site[T.west] = 0.5", [{1: 2, 9: -1}], 0.5),
        ("a:x:site[T.north] = 0, b:Intercept == -1e-1", [{4: 1}, {6: 1}], [0, -0.1]),
    ],
)
def test_hypotheses_by_name(survey, text, rows, l):
    fit = rp.fit_formula("y ~ x * site", survey, 0.3)
    L = [[row.get(j, 0) for j in range(12)] for row in rows]
    assert_allclose(fit.wald_test(text).statistic, fit.wald_test(L, l).statistic)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.ones((2, 6)),), "rank-deficient"),
        ((np.zeros(6),), "rank-deficient"),
        ((np.ones(5),), "6 columns"),
        ((np.eye(6)[:2], [1, 2, 3]), "one entry per row"),
        (([np.nan] * 6,), "missing or infinite"),
        (("overt:sspg = 0",), "unknown names.*overt:sspg"),
        (("normal:sspg * normal:insulin = 1",), "linear"),
        (("",), "linear|columns"),
    ],
)
def test_bad_hypotheses(diabetes, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        rp.fit(*diabetes, 0).wald_test(*arguments)


def test_risk_ratios_are_ratios_of_predicted_odds(survey):
    fit = rp.fit_formula("y ~ x + site", survey, 0.3)
    pi = fit.predict_proba({"x": [2, 3], "site": ["east", "east"]})
    odds, row = pi["b"] / pi["c"], fit.risk_ratios().loc["b", "x"]
    assert_allclose(row["ratio"], odds[1] / odds[0])
    assert_allclose(
        np.log(row["upper"] / row["ratio"]), 1.959964 * fit.bse.loc["x", "b"], rtol=1e-6
    )


@pytest.fixture(scope="module")
def V():
    X, w = rp.normal_quadrature(2)
    return rp.sandwich(X, BETA, 0, weights=w).V


def test_power_against_scipy(V):
    L, l = np.eye(6)[[1, 3]], [-0.7, 1]
    gap = L @ BETA - l
    shift, critical = 80 * gap @ np.linalg.inv(L @ V @ L.T) @ gap, stats.chi2.isf(0.01, 2)
    assert_allclose(rp.power(BETA, V, L, l, 80, level=0.01), stats.ncx2.sf(critical, 2, shift))
    normal = stats.norm.sf(critical, shift, 2 * np.sqrt(shift))
    assert_allclose(rp.power(BETA, V, L, l, 80, level=0.01, method="normal"), normal)
    assert_allclose(rp.power(BETA, V, L, L @ BETA, 80), 0.05)
    assert rp.power(BETA, V, L, l, 10**15) == 1


@pytest.mark.parametrize("method", ["normal", "noncentral"])
@pytest.mark.parametrize("target", [0.01, 0.2, 0.5, 0.8, 0.999])
def test_sample_size_is_the_first_n_with_enough_power(V, method, target):
    test = (BETA, V, np.eye(6)[3], 0.6)
    first = next(n for n in range(1, 2000) if rp.power(*test, n, method=method) >= target)
    assert rp.sample_size(*test, target, method=method) == first


def test_bad_planning_input(V):
    with pytest.raises(ValueError, match="satisfies the hypothesis"):
        rp.sample_size(BETA, V, np.eye(6)[3], 1.35, 0.8)
    with pytest.raises(ValueError, match="between 0 and 1"):
        rp.sample_size(BETA, V, np.eye(6)[3], 0.6, 80)
    with pytest.raises(ValueError, match="positive definite"):
        rp.power(BETA, -V, np.eye(6)[3], 0.6, 10)


@pytest.mark.parametrize("divergence", ["rp", "dpd"])
@pytest.mark.parametrize("alpha", [0, 0.6])
@pytest.mark.parametrize("index", [None, 4])
def test_influence_is_the_derivative_under_contamination(divergence, alpha, index):
    rng = np.random.default_rng(0)
    X, beta, t = rng.normal(size=(12, 1)), rng.normal(size=6) / 2, rng.integers(4, size=12)
    G, rows, eps = rp.probabilities(X, beta), slice(None) if index is None else index, 1e-6
    G[rows] += eps * (np.eye(4)[t[rows]] - G[rows])
    moved = rp.functional(X, G, [alpha], divergence=divergence).beta[0] - beta
    found = rp.influence(X, beta, alpha, t[rows], index=index, divergence=divergence)
    assert_allclose(found, moved / eps, rtol=1e-3, atol=1e-4)

    V, L = rp.sandwich(X, beta, alpha, divergence=divergence).V, np.eye(6)[[1, 2]]
    statistic = L @ moved @ np.linalg.inv(L @ V @ L.T) @ L @ moved
    assert_allclose(rp.wald_influence(found, V, L), 2 * statistic / eps**2, rtol=1e-3)


def test_the_delta_method_on_a_coin():
    """For log-odds b, V = 2 + 2 cosh b and ell = b^2 / V, which can be differentiated by hand."""
    b, n = 0.8, 60
    V = 2 + 2 * np.cosh(b)
    slope = 2 * b / V - b**2 * 2 * np.sinh(b) / V**2
    expected = stats.norm.cdf((n * b**2 / V - stats.chi2.isf(0.05, 1)) / np.sqrt(n * slope**2 * V))

    def coin(beta):
        return rp.sandwich(np.empty((1, 0)), beta, 0).V

    assert_allclose(rp.power([b], coin, [1], 0, n, method="delta"), expected, rtol=1e-7)
    assert rp.sample_size([b], coin, [1], 0, expected - 1e-6, method="delta") == n
    assert_allclose(rp.power([b], coin, [1], 0, n), rp.power([b], [[V]], [1], 0, n))
    with pytest.raises(ValueError, match="function of beta"):
        rp.power([b], [[V]], [1], 0, n, method="delta")


def exact_power_on_a_coin(log_odds, n):
    """The MLE's Wald test of even odds, over every count. All heads or all tails gives no test."""
    heads = np.arange(1, n)
    statistic = np.log(heads / (n - heads)) ** 2 * heads * (n - heads) / n
    chances = stats.binom.pmf(heads, n, stats.logistic.cdf(log_odds))
    return chances[statistic > stats.chi2.isf(0.05, 1)].sum()


def plan_on_a_coin(log_odds, target, method):
    def V(beta):
        return [[2 + 2 * np.cosh(beta[0])]]

    return rp.sample_size([log_odds], V, [1], 0, target, method=method)


@pytest.mark.parametrize("target", [0.8, 0.95])
def test_plans_for_a_small_effect_against_exact_power(target):
    log_odds = 0.01
    slack = 0.005  # a single count has a chance of at most 0.002 at these sizes
    achieved = {}
    for method in ("noncentral", "delta"):
        achieved[method] = exact_power_on_a_coin(log_odds, plan_on_a_coin(log_odds, target, method))
    assert abs(achieved["noncentral"] - target) < slack
    assert achieved["delta"] > target

    # Proposition 8 as printed: the gradient of ell = b^2 / V is taken through V alone.
    V = 2 + 2 * np.cosh(log_odds)
    ell = log_odds**2 / V
    slope = -ell * 2 * np.sinh(log_odds) / V
    A1 = slope**2 * V * stats.norm.ppf(target) ** 2
    A2 = 2 * ell * stats.chi2.isf(0.05, 1)
    printed = 1 + int((A1 + A2 + np.sqrt(A1 * (A1 + 2 * A2))) / (2 * ell**2))
    assert abs(exact_power_on_a_coin(log_odds, printed) - 0.5) < slack


@pytest.mark.parametrize("method", ["noncentral", "normal", "delta"])
def test_simulation_exposes_a_plan_that_is_too_small(method):
    log_odds, data_sets = 4, 1000
    n = plan_on_a_coin(log_odds, 0.95, method)
    exact = exact_power_on_a_coin(log_odds, n)
    assert exact < 0.7

    scenario = rp.Scenario([log_odds], n, predictors=0)
    study = rp.simulate(scenario, [0], data_sets, seed=1, hypothesis=([1], 0), progress=False)
    simulated = study.summary().loc[0, "rejection"] * study.used / study.replications
    assert abs(simulated - exact) < 4 * np.sqrt(exact * (1 - exact) / data_sets)
