# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # 4. Wald tests, power and sample size
#
# Does a predictor matter? Do two categories respond to it alike? How many rows would it take to
# find out?
#
# After this chapter you will be able to write such questions as linear hypotheses, test them with a
# robust estimate, and plan a study by three approximations to the power, knowing when to trust
# each.

# %%
from collections.abc import Callable
from functools import cache, partial
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

import rpcompendium as rp
from rpcompendium import notebook as nb

nb.setup()
Array = np.ndarray
SEED = 4
BETA = np.array([0, -0.9, 0.1, 0.6, -1.2, 0.8])

# %% [markdown]
# ## Linear hypotheses
#
# A linear hypothesis is a list of $r$ equations, $L\beta = l$, none of which follows from the
# others. The paper's Example 4 has three categories and one predictor, so that
# $\beta = (\beta_{01}, \beta_{11}, \beta_{02}, \beta_{12})$. The two slopes are equal when
# $\beta_{11} - \beta_{12} = 0$, which is $L = (0, 1, 0, -1)$ and $l = 0$.
#
# On the Diabetes data, with `sspg` as the predictor, this says that `sspg` does not tell normal
# from chemical patients.

# %%
data = rp.load_diabetes()
fit = rp.fit(data[["sspg"]], data["group"], alpha=0.4)

L_example = np.array([[0, 1, 0, -1]])
slope_gap = fit.params.loc["sspg", "normal"] - fit.params.loc["sspg", "chemical"]
assert nb.close(L_example @ fit.beta, [slope_gap])

# %% [markdown]
# ## The statistic
#
# By chapter 3, $\sqrt n(\hat\beta - \beta)$ is nearly $N(0, V)$. If the hypothesis holds then
# $\sqrt n(L\hat\beta - l)$ is nearly $N(0, LVL^T)$. The Wald-type statistic, the paper's Definition
# 5, is the squared length of this vector in units of its own covariance:
#
# $$
# W = n\,(L\hat\beta - l)^T\big[L\hat VL^T\big]^{-1}(L\hat\beta - l),
# $$
#
# with $\hat V$ the sandwich at the estimate. At $\alpha = 0$ it is the classical Wald statistic.


# %%
def wald(beta: Array, covariance: Array, L: Array, l: Array | float) -> Array:
    """W, given covariance = V / n. Works on one fit or on a stack of them."""
    gap = beta @ L.T - l
    return np.einsum("...i,...ij,...j", gap, np.linalg.inv(L @ covariance @ L.T), gap)


V_hat = rp.sandwich(data[["sspg"]], fit.beta, 0.4).V
test = fit.wald_test(L_example, 0)
assert nb.close(test.statistic, wald(fit.beta, V_hat / len(data), L_example, 0), 1e-8)
assert nb.close(test.statistic, fit.wald_test("normal:sspg = chemical:sspg").statistic)
test

# %% [markdown]
# ## The chi-square law
#
# Multiply $\sqrt n(L\hat\beta - l)$ by $(LVL^T)^{-1/2}$. The result has $r$ independent standard
# normal entries, and $W$ is the sum of their squares. Putting the consistent $\hat V$ for $V$ does
# not change the limit. Hence Theorem 6: under the hypothesis, $W$ tends to $\chi^2_r$, and the test
# of level $\tau$ rejects when $W$ exceeds that law's upper $\tau$ point, $\chi^2_{r,\tau}$.
#
# We check this for one restriction ($\beta_{02} = 0.6$, the paper's own) and for three (all of
# category 1), both true, on 4,000 data sets of 1,000 rows.

# %%
ALPHAS, R = [0, 0.4, 0.8], 4000
hypotheses = {1: np.eye(6)[[3]], 3: np.eye(6)[:3]}
null = rp.simulate(rp.Scenario(BETA, 1000), ALPHAS, R, seed=SEED, keep=True, progress=False)
print(f"{(~null.estimates.converged).sum()} fits did not converge.")

W = {
    r: wald(null.estimates.beta, null.estimates.covariance, L, L @ BETA)
    for r, L in hypotheses.items()
}
levels = pd.DataFrame({r: (w > stats.chi2.isf(0.05, r)).mean(axis=0) for r, w in W.items()}, ALPHAS)
level_se = np.sqrt(0.05 * 0.95 / R)
level_holds = (np.abs(levels - 0.05) < nb.allowance(level_se, 6, 10 / 1000)).all(axis=None)
assert level_holds
nb.table(
    levels.rename_axis(index="α", columns="r").T,
    "levels",
    f"Rejections at 5%; s.e. {level_se:.4f}",
    4,
)

# %% [markdown]
# The levels are within tolerance of 5%, though all three for $r = 3$ lie a little below it: the law
# is a limit, and 4,000 data sets come close to resolving what is left at $n = 1000$. The check
# allows $10/n$ for that.
#
# The package's test on one of those data sets must give the same statistic, and the p-value of the
# right law.

# %%
[X], [y] = null.scenario.draw(SEED, [0])
joint = rp.fit(X, y, alpha=0.4).wald_test(hypotheses[3], BETA[:3])
assert nb.close([joint.statistic, joint.pvalue], [W[3][0, 1], stats.chi2.sf(W[3][0, 1], 3)], 1e-8)
joint

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, axes = nb.panels(1, 2, height=3.2, sharey=True)
for ax, (r, w) in zip(axes, W.items(), strict=True):
    at = np.linspace(0, stats.chi2.isf(0.002, r), 200)
    ax.plot(at, stats.chi2.sf(at, r), color="0.8", linewidth=6, label="chi-square law")
    nb.curves(ax, at, (w > at[:, None, None]).mean(axis=1), ALPHAS, linewidth=1.2)
    ax.set(yscale="log", title=f"r = {r}", xlabel="w", ylabel="share of statistics above w")
    ax.label_outer()
nb.legend(fig)
nb.figure(
    fig,
    "chi_square",
    "The upper tail of W under the hypothesis, at n = 1,000. The far end rests on about ten of "
    "the 4,000 data sets.",
    alt="Simulated tail probabilities lying along the chi-square curves for r = 1 and 3.",
)

# %% [markdown]
# ## Consistency
#
# Now let the hypothesis be false. The estimate converges to the true $\beta$, and so $W/n$
# converges to a positive number,
#
# $$
# \ell = (L\beta - l)^T\big[LVL^T\big]^{-1}(L\beta - l).
# $$
#
# The statistic grows like $n\ell$ while the critical value stays where it is, so the power tends
# to 1. That is Theorem 7. We take the paper's alternative: the truth is $\beta_{02} = 1.35$ and we
# test $\beta_{02} = 0.6$.

# %%
TRUTH, L, l = np.array([0, -0.9, 0.1, 1.35, -1.2, 0.8]), hypotheses[1], 0.6
nodes, weights = rp.normal_quadrature(2)
CRITICAL = stats.chi2.isf(0.05, 1)


def limit_V(beta: Array, alpha: float) -> Array:
    return rp.sandwich(nodes, beta, alpha, weights=weights).V


ell = np.array([wald(TRUTH, limit_V(TRUTH, alpha), L, l) for alpha in ALPHAS])

SIZES = [75, 100, 150, 200, 300, 500, 2000]
scenarios = [rp.Scenario(TRUTH, n) for n in SIZES]
studies = rp.simulate_many(scenarios, ALPHAS, 2000, seed=SEED, keep=True, progress=False)
fits = [study.estimates for study in studies]
W_false = np.array([wald(f.beta, f.covariance, L, l) for f in fits])  # NaN where diverged
power = (W_false > CRITICAL).mean(axis=1)
power_se = np.sqrt(power * (1 - power) / 2000)

columns = {
    "power": power,
    "median W / nℓ": np.nanmedian(W_false, axis=1) / np.outer(SIZES, ell),
    "diverged": [(~f.converged).sum(axis=0) for f in fits],
}
growth = pd.concat(
    {k: pd.DataFrame(v, pd.Index(SIZES, name="n"), ALPHAS) for k, v in columns.items()}, axis=1
)
nb.table(
    growth, "consistency", "2,000 data sets at each size, by α. A diverged fit does not reject."
)

# %% [markdown]
# ## The step that fails
#
# To say *how fast* the power rises, the paper treats $W$ as normal with mean $n\ell$ and variance
# $n\sigma^2$. With $\phi$ the normal distribution function, its equation (20) is
#
# $$
# \text{power} \approx \phi\Big(\frac{n\ell - \chi^2_{r,\tau}}{\sigma\sqrt n}\Big).
# $$
#
# Everything turns on $\sigma^2$. The estimate enters $W$ twice, in the gap $L\hat\beta - l$ and in
# $\hat V$. Write $\ell(a, b)$ for $\ell$ with $a$ in the gap and $b$ in $V$; the paper's notation
# is $l_a(b)$. Then
#
# $$
# \frac Wn - \ell =
# \underbrace{\ell(\hat\beta, \hat\beta) - \ell(\hat\beta, \beta)}_{\text{from } V}
# + \underbrace{\ell(\hat\beta, \beta) - \ell(\beta, \beta)}_{\text{from the gap}}.
# $$
#
# The delta method gives each part the variance $g^TVg/n$, with $g$ its gradient. The paper's
# equation (19) does this for the first part, correctly. It then drops the second part, on the
# ground that $\ell(\hat\beta, \beta)$ and $\ell(\beta, \beta)$ have the same asymptotic
# distribution. **That is the step that fails.** The two do have the same limit, but their
# difference is of order $1/\sqrt n$, like the part that is kept. Its gradient is
# $2L^T[LVL^T]^{-1}(L\beta - l)$, so its $g^TVg$ is $4\ell$. The right $\sigma^2$ differentiates
# through both arguments.


# %%
def sigma2(f: Callable[[Array], Array], alpha: float) -> float:
    g = nb.derivative(f, TRUTH)
    return g @ limit_V(TRUTH, alpha) @ g


def three_variances(alpha: float) -> dict[str, float]:
    V = limit_V(TRUTH, alpha)
    return {
        "from V": sigma2(lambda b: wald(TRUTH, limit_V(b, alpha), L, l), alpha),
        "from the gap": sigma2(lambda b: wald(b, V, L, l), alpha),
        "both": sigma2(lambda b: wald(b, limit_V(b, alpha), L, l), alpha),
    }


theory = pd.DataFrame([three_variances(alpha) for alpha in ALPHAS], ALPHAS)
assert nb.close(theory["from the gap"], 4 * ell, 1e-8)

# %% [markdown]
# The simulation at $n = 2000$ can be split in the same way.


# %%
def squares(n: int) -> pd.DataFrame:
    """n times the squared deviations of the two parts and of their sum, for the MLE."""
    fit = fits[SIZES.index(n)][:, 0]
    whole, gap = wald(fit.beta, fit.covariance, L, l) / n, wald(fit.beta, limit_V(TRUTH, 0), L, l)
    parts = pd.DataFrame({"from V": whole - gap, "from the gap": gap, "both": whole})
    return n * (parts - parts.mean()) ** 2


variance = pd.DataFrame({"theory": theory.loc[0], "simulated": squares(2000).mean()})
variance["s.e."] = squares(2000).sem()
left_over = (squares(500).mean() - variance["theory"]) * 500 / 2000  # it shrinks like 1 / n
slack = nb.allowance(variance["s.e."], 3, left_over)
variance_holds = (variance["simulated"] - variance["theory"]).abs() < slack
assert variance_holds.all()
nb.table(variance, "sigma", "n times the variance of W / n and of its parts, for the MLE", digits=4)

# %% [markdown]
# At this $n$ the two simulated parts still run a little above their limits. The part that is
# dropped is ten times the part that is kept. The total is *less* than the dropped part, because the
# two pull against each other: a larger $\hat\beta_{02}$ comes with a larger standard error. Theorem
# 7 is untouched, since it needs only that $\sigma$ is finite.
#
# ## Which approximation to use
#
# `rp.power` has three methods. `"delta"` is equation (20) with the right $\sigma^2$, and `"normal"`
# is the same with $4\ell$. `"noncentral"`, the textbook method, also holds $V$ fixed but keeps the
# square: the vector behind $W$ is normal and off centre, so $W$ is non-central chi-square with
# non-centrality $n\ell$.


# %%
def normal_power(n: Array, ell: Array, sigma2: Array) -> Array:
    return stats.norm.cdf((n * ell - CRITICAL) / np.sqrt(n * sigma2))


def curves(n: Array, a: int) -> dict[str, Array]:
    """Each approximation for the a-th alpha."""
    return {
        "as printed": normal_power(n, ell[a], theory["from V"].iloc[a]),
        "normal": normal_power(n, ell[a], theory["from the gap"].iloc[a]),
        "noncentral": stats.ncx2.sf(CRITICAL, 1, n * ell[a]),
        "delta": normal_power(n, ell[a], theory["both"].iloc[a]),
    }


METHODS = ["normal", "noncentral", "delta"]
mle_V = partial(limit_V, alpha=0)  # the delta method needs V as a function of beta
for method in METHODS:
    assert nb.close(rp.power(TRUTH, mle_V, L, l, 150, method=method), curves(150, 0)[method], 1e-7)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, axes = nb.panels(1, 3, height=3.3, sharey=True)
n = np.arange(50, 351)
styles = [("#D55E00", ":"), ("0.6", "--"), ("0.6", "-"), ("#0072B2", "-")]
for a, (ax, alpha) in enumerate(zip(axes, ALPHAS, strict=True)):
    for (name, curve), (colour, line) in zip(curves(n, a).items(), styles, strict=True):
        ax.plot(n, curve, line, color=colour, label=name)
    ax.errorbar(SIZES[:5], power[:5, a], 2 * power_se[:5, a], fmt="o", color=nb.colour(alpha))
    ax.set(title=f"α = {alpha}", xlabel="sample size", ylabel="power")
    ax.label_outer()
nb.legend(fig)
nb.figure(
    fig,
    "power",
    "Simulated power (dots, with two standard errors) and four approximations. The printed σ² "
    "makes the curve too steep, and holding V fixed makes it too shallow.",
    alt="Power rising to one with the sample size, for three values of alpha.",
)

# %% [markdown]
# One alternative is thin ground for advice. The same fits can test other false hypotheses, so we
# take each method's largest error over the sample sizes and the three alphas.


# %%
@cache
def cached_V(beta: tuple[float, ...], alpha: float) -> Array:
    return limit_V(np.array(beta), alpha)


def largest_errors(L: Array, l: float) -> dict[str, float]:
    W = np.array([wald(f.beta, f.covariance, L, l) for f in fits])
    simulated = (stats.chi2.isf(0.05, len(L)) < W).mean(axis=1)
    errors = dict.fromkeys(METHODS, 0.0)
    for method, (i, n), (a, alpha) in product(METHODS, enumerate(SIZES), enumerate(ALPHAS)):
        found = rp.power(TRUTH, lambda b, a=alpha: cached_V(tuple(b), a), L, l, n, method=method)
        errors[method] = max(errors[method], abs(found - simulated[i, a]))
    return {"power at n = 150": simulated[2, 0]} | errors


unit = np.eye(6)
tested = {
    "β02 = 0.6": (L, l),
    "β11 = 0": (unit[[1]], 0),
    "β22 = 0": (unit[[5]], 0),
    "β21 = β22 = 0": (unit[[2, 5]], 0),
    "β02 = 1": (L, 1),
    "β11 = β12": (unit[[1]] - unit[[4]], 0),
}
misses = pd.DataFrame({name: largest_errors(*h) for name, h in tested.items()}).T
nb.table(misses, "power_errors", "The largest error in power; s.e. at most 0.011")

# %% [markdown]
# No method wins everywhere. **To plan a test of one restriction at high power, use `"delta"`**: it
# is the best in the first three rows. With two restrictions it is level with the non-central law.
# Where power is low, $W$ is far from normal, and the non-central law, which is the default, does
# better.
#
# ## Sample size
#
# Set equation (20) equal to a target $\Pi_0$, and let $z = \phi^{-1}(\Pi_0)$. Then
# $n\ell - \chi^2_{r,\tau} = z\sigma\sqrt n$. Squaring gives a quadratic in $n$, and its larger root
# is the paper's Proposition 8:
#
# $$
# N = 1 + \Big\lfloor\frac{A_1 + A_2 + \sqrt{A_1(A_1 + 2A_2)}}{2\ell^2}\Big\rfloor,
# $$
#
# with $A_1 = \sigma^2z^2$ and $A_2 = 2\ell\,\chi^2_{r,\tau}$. (A target below one half, which
# nobody plans for, needs the smaller root.) We plan for power 0.8 and 0.95 with each method, and
# then simulate each plan.


# %%
def proposition_8(target: float, ell: float, sigma2: float) -> int:
    A1, A2 = sigma2 * stats.norm.ppf(1 - target) ** 2, 2 * ell * CRITICAL
    return 1 + int((A1 + A2 + np.sqrt(A1 * (A1 + 2 * A2))) / (2 * ell**2))


planned = {}
for target in (0.8, 0.95):
    planned[target, "as printed"] = proposition_8(target, ell[0], theory.loc[0, "from V"])
    for method in METHODS:
        planned[target, method] = rp.sample_size(TRUTH, mle_V, L, l, target, method=method)
    assert planned[target, "delta"] == proposition_8(target, ell[0], theory.loc[0, "both"])

scenarios = [rp.Scenario(TRUTH, n) for n in planned.values()]
trials = rp.simulate_many(scenarios, [0], R, seed=SEED, hypothesis=(L, l), progress=False)
plans = pd.Series(planned).rename_axis(["target", "method"]).to_frame("rows")
plans[["power", "s.e."]] = [t.summary().loc[0, ["rejection", "rejection_se"]] for t in trials]
plans["diverged"] = [R - t.used for t in trials]
nb.table(plans, "sample_size", f"Plans for the MLE's test, each tried on {R:,} data sets")

# %% [markdown]
# The algebra of Proposition 8 is right, and with the right $\sigma^2$ it is the best of the four
# plans. With the printed $\sigma^2$ a study would be too small.
#
# ## Verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The code behind the verdicts. It is not part of the lesson.
verdicts = nb.Verdicts("04_wald_tests", SEED, edition=3)
verdicts.formula("example", L_example @ fit.beta, [slope_gap], "the difference of the named slopes")

mle = rp.fit(X, y, alpha=0)
classical = np.linalg.inv(-len(X) * rp.objective(X, y, mle.beta, 0).hessian)
verdicts.formula(
    "wald",
    mle.wald_test(hypotheses[3], BETA[:3]).statistic,
    wald(mle.beta, classical, hypotheses[3], BETA[:3]),
    "the statistic from the likelihood's Hessian",
    1e-8,
)
deciles = np.arange(1, 10)[:, None] / 10
below = np.array([(w < stats.chi2.ppf(deciles, r)[:, None]).mean(axis=1) for r, w in W.items()])
slack = nb.allowance(np.sqrt(deciles * (1 - deciles) / R), below.size, 10 / 1000)
verdicts.statement(
    "chi-square",
    level_holds and (np.abs(below - deciles) < slack).all(),
    f"at n = 1000 the levels are {levels.min(axis=None):.3f} to {levels.max(axis=None):.3f} for "
    f"r = 1 and 3, and W misses the law's deciles by at most {np.abs(below - deciles).max():.3f}",
    f"levels within {nb.allowance(1, 6):.1f} s.e. and deciles within "
    f"{nb.allowance(1, below.size):.1f} s.e., each plus 10/n",
)
verdicts.statement(
    "consistency",
    (np.diff(power, axis=0) >= -nb.allowance(power_se[1:], 18)).all() and power[-1].min() > 0.995,
    f"power rises from {power[0].min():.2f} at n = 75 to {power[-1].min():.3f} at n = 2000",
    "it never falls by more than sampling error, and ends above 0.995",
)
kept, dropped, total = (variance.loc[part] for part in theory)
verdicts.statement(
    "sigma",
    variance_holds["from V"],
    f"σ² is {kept['theory']:.3f}, and that part's simulated variance is {kept['simulated']:.3f}",
    f"{nb.allowance(1, 3):.1f} s.e., plus the bias extrapolated from n = 500",
)
verdicts.statement(
    "same-distribution",
    dropped["simulated"] < 0.1 * kept["simulated"],
    f"the part dropped has variance {dropped['simulated']:.3f}, against {kept['simulated']:.3f} "
    f"for the part kept; W/√n has {total['simulated']:.3f}, and differentiating through both "
    f"arguments gives {total['theory']:.3f}",
    "the part dropped has under a tenth of the variance of the part kept",
    expect=False,
)
for name, reading in [("as printed", ""), ("delta", "σ² differentiates through both arguments")]:
    own = plans.xs(name, level="method")
    predicted = curves(own["rows"].to_numpy(), 0)[name]
    slack = nb.allowance(own["s.e."], 2, 0.05)
    found = f"{own['rows'].iloc[1]} rows, where the simulated power is {own['power'].iloc[1]:.2f}"
    verdicts.statement(
        "power-approximation",
        (np.abs(own["power"] - predicted) < slack).all(),
        f"it gives {predicted[1]:.2f} at {found}",
        f"0.05 for a planning formula, plus {nb.allowance(1, 2):.1f} s.e., at both plans",
        reading=reading,
        expect=bool(reading),
    )
    verdicts.statement(
        "sample-size",
        (own["power"] > own.index - slack).all(),
        f"for power 0.95 it asks for {found}",
        f"targets of 0.8 and 0.95 are reached, to within 0.05 plus {nb.allowance(1, 2):.1f} s.e.",
        reading=reading,
        expect=bool(reading),
    )
verdicts.close()

# %% [markdown]
# ## Exercises
#
# **Exercise 1 (quick).** In the Diabetes model with `insulin` and `sspg`, write the $L$ for
# "insulin has no effect on any category". Test it at $\alpha = 0.4$. Call the test `no_insulin`.

# %% [markdown] tags=["solution"]
# **Solution.** The insulin slopes are entries 1 and 4 of $\beta$, counting from 0, so $r = 2$.

# %% tags=["solution"]
both = rp.fit(data[["insulin", "sspg"]], data["group"], alpha=0.4)
no_insulin = both.wald_test(np.eye(6)[[1, 4]], 0)
assert nb.close(no_insulin.statistic, both.wald_test_terms().loc["insulin", "statistic"])
no_insulin

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "no_insulin",
    lambda a: nb.close(
        a.statistic,
        rp.fit_formula("group ~ insulin + sspg", data, 0.4).wald_test_terms().iloc[0, 0],
        1e-6,
    ),
    "Insulin has a slope in each of two categories, so L needs two rows.",
)

# %% [markdown]
# **Exercise 2.** How many more rows does the test at $\alpha = 0.8$ need than the MLE's, for power
# 0.9? Predict the answer from an efficiency before you compute it. Use the default method, and call
# the number `extra_rows`.

# %% [markdown] tags=["solution"]
# **Solution.** Power depends on $n$ and $V$ only through $n\ell$, and for one restriction $\ell$ is
# inversely proportional to the variance. So the ratio of sample sizes is the inverse of the
# efficiency.

# %% tags=["solution"]
needed = [rp.sample_size(TRUTH, limit_V(TRUTH, alpha), L, l, 0.9) for alpha in (0, 0.8)]
assert abs(needed[1] - needed[0] * ell[0] / ell[2]) < 1.5  # both are rounded up
extra_rows = needed[1] - needed[0]
extra_rows

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "extra_rows",
    lambda a: abs(a - stats.norm.ppf([0.975, 0.9]).sum() ** 2 * (1 / ell[2] - 1 / ell[0])) < 1.5,
    "Call rp.sample_size with the V of each alpha, and subtract.",
)

# %% [markdown]
# **Exercise 3 (challenging).** Does the power at a fixed $n$ rise as the truth moves away from the
# hypothesis? Compute $\ell$ for $\beta_{02}$ from 1 to 9, and explain what you see. Call the values
# at 1, 3, 5, 7 and 9 `far_ell`, for the MLE.

# %% tags=["solution"]
far = {b: np.array([0, -0.9, 0.1, b, -1.2, 0.8]) for b in (1, 3, 5, 7, 9)}
effects = {b: float(wald(beta, limit_V(beta, 0), L, l)) for b, beta in far.items()}
far_ell = list(effects.values())
assert effects[9] < effects[3]
nb.table(pd.DataFrame(effects, ["ℓ"]).rename_axis(columns="β02"), "far_alternatives")

# %% [markdown] tags=["solution"]
# It rises and then falls. Far out, nearly every row is in category 2, and the variance of
# $\hat\beta_{02}$ grows exponentially while the gap grows only linearly. Every Wald test in a
# logistic model has this flaw, known as the Hauck–Donner effect. Theorem 7 is safe, because it
# fixes the truth and lets $n$ grow.

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "far_ell",
    lambda a: nb.close(
        a,
        [(b - l) ** 2 / limit_V(np.r_[BETA[:3], b, BETA[4:]], 0)[3, 3] for b in (1, 3, 5, 7, 9)],
        1e-3,
    ),
    "V depends on the truth, so compute it afresh for each value.",
)
