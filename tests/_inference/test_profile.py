"""Profile intervals, against R and against closed forms.

Where a test says "by optim", its numbers come from R code that shares nothing with the package.
It writes the objective from the probabilities p, as the sum over the observed labels of

    (p^a / rowSums(p^(1+a))^(a/(1+a)) - 1) / a    or    p^a / a - rowSums(p^(1+a)) / (1+a),

for RP and DPD. The penalty is half the log-determinant of the information, times K^(-a/(1+a)) or
K^(-a). Scores S of those terms and U of log(p) come from central differences, for every row and
label, and give Phi = sum(p S U') and Omega = sum(p S S'). Then, for each coefficient j,

    drop <- function(v) 2 * (top - optim(last, function(r) f(append(r, v, j - 1)), method = "BFGS",
                             control = list(fnscale = -1, reltol = 1e-14))$value) / c[j]

is walked outward in half standard errors, and uniroot() finds where it is qchisq(0.95, 1).
"""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

import rpcompendium as rp
from rpcompendium._core.estimator import estimate, penalised
from rpcompendium._core.sample import Sample
from rpcompendium._inference import profile as module
from rpcompendium._inference.profile import Profile

# The 79 patients of `endometrial`, from the R package brglm2 (Heinze and Schemper, 2002).
NV = "0000000000000000000001111100000000000000000000011110000000000000000000100011010"
HG = "0000000000000000011111111110000000000000000111111111100000000000000001111111111"
PI = """
    13 16 8 34 20 5 17 10 26 17 8 7 20 10 18 16 18 8 29 12 20 38 22 7 25 15 7 28 11 19 10 10 18
    14 21 11 17 25 16 19 15 33 24 48 12 19 2 22 40 5 0 21 15 29 15 12 3 20 23 12 22 42 15 13 14
    19 12 13 10 12 49 6 5 17 11 21 5 19 33
"""
EH = """
    1.64 2.26 3.14 2.68 1.28 2.31 1.8 1.68 1.56 2.31 2.01 1.89 3.15 1.23 1.27 1.76 2 2.64 0.88
    1.27 1.37 0.97 1.14 0.88 0.91 0.58 0.97 1.5 1.33 2.37 1.82 3.13 1.31 1.92 1.64 2.01 1.88
    1.93 2.11 1.29 1.72 0.75 1.92 1.84 1.11 1.61 1.18 1.44 1.18 0.93 1.17 1.19 1.06 2.02 2.29
    2.33 2.9 1.7 1.41 2.25 1.54 1.97 1.75 2.16 2.57 1.37 3.61 2.04 2.17 1.69 0.27 1.84 1.3 0.96
    1.01 0.98 0.35 1.02 0.85
"""
ENDOMETRIAL = np.array([list(NV), PI.split(), EH.split()], dtype=float).T
GRADE = 1 - np.array(list(HG), dtype=int)  # HG = 0 comes last, as the reference

# Three made-up categories that overlap along one predictor.
X = ((np.arange(1, 61) - 30.5) / 15)[:, None]
Y = np.array(list("000100200010020110021011201121012211202122122120222122221222"), dtype=int)


def profile_of(X, y, alpha, penalty=None, family="rp", counts=None):
    X, y = np.asarray(X, dtype=float), np.asarray(y, dtype=int)
    total = len(y) if counts is None else counts.sum()
    weights = None if counts is None else counts[None]
    sample = penalised(Sample.whitened(X[None], y[None], y.max() + 1, weights), penalty, total)
    fit = estimate(sample, total, [alpha], family)[0, 0]
    assert fit.converged
    return Profile(sample, total, family, alpha, fit.beta, fit.covariance)


def table(profile):
    """For each coefficient: the 95% limits, and the statistic at zero."""
    rows = []
    for j in range(len(profile.beta)):
        rows.append([*profile.limits(j, 0.95), profile.statistic(j, 0)])
    return np.array(rows)


def diabetes(alpha):
    data = rp.load_diabetes()
    return profile_of(data[["insulin", "sspg"]], data["group"].cat.codes, alpha)


def test_the_likelihood_agrees_with_mass():
    # g <- glm(HG ~ PI + EH, binomial, endometrial)
    # confint(profile(g, del = 0.05, maxsteps = 200)); drop1(g, test = "LRT")
    found = table(profile_of(ENDOMETRIAL[:, 1:], GRADE, 0))
    limits = [[2.8832966, 8.6580700], [-0.09169948, 0.04646867], [-5.5413255, -2.2502042]]
    np.testing.assert_allclose(found[:, :2], limits, rtol=1e-5)
    np.testing.assert_allclose(found[1:, 2], [0.3259261, 39.8506269], rtol=1e-6)


def test_firth_on_separated_data_agrees_with_r():
    by_optim = [
        (1.08254, 7.20928, 8.19801),
        (0.609724, 7.85463, 6.79846),
        (-0.124459, 0.0404555, 0.746829),
        (-4.36518, -1.23272, 17.7593),
    ]
    found = table(profile_of(ENDOMETRIAL, GRADE, 0, "firth"))
    np.testing.assert_allclose(found, by_optim, rtol=2e-5)


BY_OPTIM = {
    ("rp", None): [
        (-2.25065, 0.359685, 1.60308),
        (-3.92088, -1.18414, 38.4542),
        (-0.610865, 1.07691, 0.104594),
        (-1.96452, -0.26131, 8.22066),
    ],
    ("rp", "firth"): [
        (-1.74636, 0.353879, 1.36664),
        (-3.13502, -1.00741, 34.9938),
        (-0.630708, 0.895591, 0.0263414),
        (-1.64614, -0.196186, 7.21297),
    ],
    ("dpd", None): [
        (-2.1613, 0.351632, 1.61017),
        (-3.79945, -1.17779, 35.926),
        (-0.614256, 1.03976, 0.090213),
        (-1.90607, -0.248051, 7.80923),
    ],
    ("dpd", "firth"): [
        (-1.73415, 0.347392, 1.39655),
        (-3.14603, -1.02005, 33.0072),
        (-0.634757, 0.882544, 0.021985),
        (-1.64496, -0.19239, 6.99999),
    ],
}


@pytest.mark.parametrize(("family", "penalty"), BY_OPTIM)
def test_three_categories_agree_with_r(family, penalty):
    found = table(profile_of(X, Y, 0.5, penalty, family))
    np.testing.assert_allclose(found, BY_OPTIM[family, penalty], rtol=2e-5)


def test_one_coefficient_has_a_closed_form():
    # With no predictors the penalty adds one half to each count.
    profile = profile_of(np.empty((10, 0)), [0] + [1] * 9, 0, "firth")
    for value in (-9, -2, 0, 3):
        p = expit(value)
        drop = 2 * (1.5 * np.log(1.5 / 11 / p) + 9.5 * np.log(9.5 / 11 / (1 - p)))
        assert profile.statistic(0, value) == pytest.approx(drop)
    assert profile.statistic(0, profile.beta[0]) == 0


@pytest.mark.parametrize("penalty", [None, "firth"])
@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_units_do_not_matter(unit, penalty):
    found = table(profile_of(X * unit, Y, 0.5, penalty))
    found[1::2, :2] *= unit
    np.testing.assert_allclose(found, BY_OPTIM["rp", penalty], rtol=2e-5)


def test_frequencies_are_repeated_rows():
    counts = 1 + np.arange(60) % 3
    weighted = profile_of(X, Y, 0.5, "firth", counts=counts.astype(float))
    repeated = profile_of(X.repeat(counts, axis=0), Y.repeat(counts), 0.5, "firth")
    np.testing.assert_allclose(table(weighted), table(repeated), rtol=1e-6)


@pytest.mark.parametrize("family", ["rp", "dpd"])
def test_a_huge_sample_gives_walds_limits(family):
    # Counts in the model's exact proportions, so that the curvature is Phi.
    counts = 1e9 * rp.probabilities(X, [0.3, -1, 0, 0.5]).ravel()
    profile = profile_of(X.repeat(3, axis=0), np.tile([0, 1, 2], 60), 0.8, None, family, counts)
    z = (table(profile)[:, :2] - profile.beta[:, None]) / profile.errors[:, None]
    np.testing.assert_allclose(z, [[-1.96, 1.96]] * 4, rtol=2e-3)


def test_a_ridge_that_levels_off_has_no_limit():
    # Along insulin's slope the drop peaks at 1.42, and the ridge then rises above the estimate.
    profile = diabetes(0.5)
    lower, upper = profile.limits(1, 0.95)
    assert 0 < lower < profile.beta[1] and upper == np.inf
    assert np.isfinite(profile.limits(1, 0.7)[1])

    data = rp.load_diabetes()
    rows = data[["insulin", "sspg"]], data["group"].cat.codes
    far = profile.sample.to_beta(profile._ridges[1, 1].stations[-1].theta[None])[0]
    assert far[1] > 1000 * profile.beta[1]
    assert rp.objective(*rows, far, 0.5).value > rp.objective(*rows, profile.beta, 0.5).value


@pytest.mark.parametrize("level", [0.5, 0.76, 0.77, 0.95])
def test_a_test_rejects_just_the_values_outside_the_interval(level):
    profile = diabetes(0.5)
    for j in (0, 1):
        lower, upper = profile.limits(j, level)
        for value in profile.beta[j] + profile.errors[j] * np.linspace(-40, 40, 81):
            accepted = profile.statistic(j, value) <= stats.chi2.ppf(level, 1)
            assert accepted == (lower <= value <= upper)


def test_answers_do_not_depend_on_earlier_questions():
    used = diabetes(0.3)
    used.statistic(1, 1.0)
    used.limits(1, 0.5)
    assert used.limits(1, 0.95) == diabetes(0.3).limits(1, 0.95)


@pytest.mark.parametrize("budget", ["MAX_ITER", "MAX_STEPS"])
def test_a_lost_ridge_gives_nan(monkeypatch, budget):
    monkeypatch.setattr(module, budget, 1)
    profile = profile_of(X, Y, 0.5)
    assert np.isnan(profile.limits(1, 0.95)).all()
    assert np.isnan(profile.statistic(1, 0))


def test_a_level_must_be_a_probability():
    with pytest.raises(ValueError, match="between 0 and 1"):
        diabetes(0).limits(0, 95)
