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
# robust estimate, and plan a study by two approximations to the power, knowing which of them to
# trust.

# %%
from collections.abc import Callable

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
assert null.estimates.converged.all()

W = {
    r: wald(null.estimates.beta, null.estimates.covariance, L, L @ BETA)
    for r, L in hypotheses.items()
}
levels = pd.DataFrame({r: (w > stats.chi2.isf(0.05, r)).mean(axis=0) for r, w in W.items()}, ALPHAS)
level_se = np.sqrt(0.05 * 0.95 / R)
assert (np.abs(levels - 0.05) < nb.z(6) * level_se).all(axis=None)
nb.table(
    levels.rename_axis(index="α", columns="r").T,
    "levels",
    f"Rejections at 5%; s.e. {level_se:.4f}",
    4,
)

# %% [markdown]
# The levels are within tolerance of 5%, though all three for $r = 3$ lie a little below it: the
# law is a limit, and 4,000 data sets come close to resolving what is left at $n = 1000$.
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
# ## Two approximations to power
#
# **The paper's approximation** treats $W$ as normal. Write $W/n$ as a function of the $\hat\beta$
# in $L\hat\beta - l$, holding $V$ fixed. Its gradient is $g = 2L^T[LVL^T]^{-1}(L\beta - l)$, and
# the delta method gives it the variance $\sigma^2/n$, with
#
# $$
# \sigma^2 = g^TVg = 4\ell.
# $$
#
# So $W \approx N(n\ell,\ 4n\ell)$, and with $\phi$ the normal distribution function,
#
# $$
# \text{power} \approx \phi\Big(\frac{n\ell - \chi^2_{r,\tau}}{2\sqrt{n\ell}}\Big).
# $$
#
# **The usual approximation** keeps the square. The vector behind $W$ is still normal, but off
# centre, so $W$ is non-central chi-square with non-centrality $n\ell$.


# %%
def normal_power(n: Array, ell: Array) -> Array:
    return stats.norm.cdf((n * ell - CRITICAL) / (2 * np.sqrt(n * ell)))


def noncentral_power(n: Array, ell: Array) -> Array:
    return stats.ncx2.sf(CRITICAL, 1, n * ell)


V = limit_V(TRUTH, 0)
assert nb.close(rp.power(TRUTH, V, L, l, 150, method="normal"), normal_power(150, ell[0]))
assert nb.close(rp.power(TRUTH, V, L, l, 150), noncentral_power(150, ell[0]))

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, axes = nb.panels(1, 3, height=3.3, sharey=True)
n = np.arange(50, 501)
for a, (ax, alpha) in enumerate(zip(axes, ALPHAS, strict=True)):
    ax.plot(n, normal_power(n, ell[a]), "--", color="0.5", label="normal (the paper)")
    ax.plot(n, noncentral_power(n, ell[a]), color="0.5", label="non-central")
    ax.errorbar(SIZES[:-1], power[:-1, a], 2 * power_se[:-1, a], fmt="o", color=nb.colour(alpha))
    ax.set(title=f"α = {alpha}", xlabel="sample size", ylabel="power")
    ax.label_outer()
nb.legend(fig)
nb.figure(
    fig,
    "power",
    "Simulated power (dots, with two standard errors) and the two approximations.",
    alt="Power rising to one with the sample size, for three values of alpha.",
)

# %% [markdown]
# Against this alternative both approximations are pessimistic where studies are planned, at
# powers of 0.8 to 0.95, and the normal one more so. Both treat $V$ as known. We will see in a
# moment that the real $W$ varies less than they assume.
#
# Two details of the derivation deserve care. The paper's $\ell$ has two arguments, one in
# $L\beta - l$ and one in $V$, and its definition puts the argument being differentiated in $V$.
# That derivative is not the $g$ above. And holding $V$ fixed is itself an approximation: the real
# $W$ uses $\hat V$, which moves with $\hat\beta$. We compute $\sigma^2$ all three ways and compare
# with the simulated variance of $W/\sqrt n$ at $n = 2000$.


# %%
def sigma2(f: Callable[[Array], Array]) -> float:
    g = nb.derivative(f, TRUTH)
    return g @ V @ g


variance = {
    "through V only (as printed)": sigma2(lambda b: wald(TRUTH, limit_V(b, 0), L, l)),
    "through Lβ − l only (4ℓ)": sigma2(lambda b: wald(b, V, L, l)),
    "through both": sigma2(lambda b: wald(b, limit_V(b, 0), L, l)),
}
assert nb.close(variance["through Lβ − l only (4ℓ)"], 4 * ell[0], 1e-8)

scaled = W_false[-1, :, 0] / np.sqrt(2000)
variance["simulated"] = scaled.var(ddof=1)
variance["its s.e."] = ((scaled - scaled.mean()) ** 2).std(ddof=1) / np.sqrt(len(scaled))
assert abs(variance["through both"] - variance["simulated"]) < nb.z() * variance["its s.e."]
nb.table(pd.DataFrame({"σ²": variance}), "sigma", "The variance of W / √n for the MLE", digits=4)

# %% [markdown]
# The printed order of arguments is surely a slip, since it misses most of the variance. The
# intended $4\ell$ is exact for a statistic that uses the true $V$, and for alternatives close to
# the hypothesis. Here it overstates the variance of the real $W$, because a larger $\hat\beta_{02}$
# comes with a larger standard error.
#
# ## Sample size
#
# Set the normal approximation equal to a target $\Pi_0$, and let $z = \phi^{-1}(\Pi_0)$. Then
# $n\ell - \chi^2_{r,\tau} = z\sigma\sqrt n$. Squaring gives a quadratic in $n$, and its larger root
# is the paper's Proposition 8:
#
# $$
# N = 1 + \Big\lfloor\frac{A_1 + A_2 + \sqrt{A_1(A_1 + 2A_2)}}{2\ell^2}\Big\rfloor,
# $$
#
# with $A_1 = \sigma^2z^2$ and $A_2 = 2\ell\,\chi^2_{r,\tau}$. Squaring loses the sign of $z$. For a
# target below one half, the right root is the smaller one.


# %%
def as_printed(target: float, ell: float) -> int:
    A1, A2 = 4 * ell * stats.norm.ppf(1 - target) ** 2, 2 * ell * CRITICAL
    return 1 + int((A1 + A2 + np.sqrt(A1 * (A1 + 2 * A2))) / (2 * ell**2))


targets = pd.Index([0.2, 0.4, 0.6, 0.8, 0.9, 0.95], name="target power")
sizes = pd.DataFrame({"as printed": [as_printed(t, ell[0]) for t in targets]}, targets)
for method in ["normal", "noncentral"]:
    sizes[method] = [rp.sample_size(TRUTH, V, L, l, t, method=method) for t in targets]

for method, curve in [("normal", normal_power), ("noncentral", noncentral_power)]:
    n = sizes[method].to_numpy()
    assert (curve(n - 1, ell[0]) < targets).all() and (curve(n, ell[0]) >= targets).all()
nb.table(sizes.T, "sample_size", "Sample size for the MLE's test")

# %% [markdown]
# For the targets that anyone would plan for, the printed formula solves its equation correctly, and
# asks for more rows than the non-central law does. `rp.sample_size` uses the non-central law unless
# you pass `method="normal"`.
#
# ## Verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
verdicts = nb.Verdicts("04_wald_tests", SEED)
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
smallest_p = min(stats.kstest(w, "chi2", (r,), axis=0).pvalue.min() for r, w in W.items())
verdicts.statement(
    "chi-square",
    (np.abs(levels - 0.05) < nb.z(6) * level_se).all(axis=None) and smallest_p > 0.001 / 6,
    f"levels of {levels.min(axis=None):.3f} to {levels.max(axis=None):.3f} for r = 1 and 3; "
    "the smallest of 6 "
    f"Kolmogorov–Smirnov p-values is {smallest_p:.3f}",
    f"{nb.z(6):.1f} s.e. from 0.05; p above 0.001/6",
)
verdicts.statement(
    "consistency",
    (np.diff(power, axis=0) >= 0).all() and (power[-1] == 1).all(),
    f"power rises from {power[0].min():.2f} at n = 75 to {power[-1].min():.3f} at n = 2000",
    "never falls, and ends with every data set rejected",
)

for name, reading in [
    ("through V only (as printed)", ""),
    ("through Lβ − l only (4ℓ)", "the derivative is taken in Lβ − l"),
]:
    verdicts.statement(
        "sigma",
        abs(variance[name] - variance["simulated"]) < nb.z() * variance["its s.e."],
        f"σ² is {variance[name]:.4f}; the simulated variance is {variance['simulated']:.4f}",
        f"{nb.z():.1f} s.e. of {variance['its s.e.']:.4f}",
        reading=reading,
        expect=False,
    )
known_V = np.sqrt(2000) * wald(fits[-1].beta[:, 0], V, L, l)
known_se = ((known_V - known_V.mean()) ** 2).std(ddof=1) / np.sqrt(len(known_V))
verdicts.statement(
    "sigma",
    abs(4 * ell[0] - known_V.var(ddof=1)) < nb.z() * known_se,
    f"σ² is {4 * ell[0]:.4f}; the simulated variance is {known_V.var(ddof=1):.4f}",
    f"{nb.z():.1f} s.e. of {known_se:.4f}",
    reading="the derivative is taken in Lβ − l, and W uses the true V",
)

miss = np.abs(normal_power(np.array(SIZES)[:, None], ell) - power)
verdicts.statement(
    "power-approximation",
    (miss < 0.1 + nb.z(miss.size) * power_se).all(),
    f"it is off by up to {miss.max():.2f} ({miss[:, 0].max():.2f} for the MLE, where the "
    "non-central law is off by "
    f"{np.abs(noncentral_power(np.array(SIZES), ell[0]) - power[:, 0]).max():.2f})",
    f"0.1, for a planning formula, plus {nb.z(miss.size):.1f} s.e.",
    reading="σ² = 4ℓ",
    expect=False,
)
right = sizes["as printed"] == sizes["normal"]
verdicts.statement(
    "sample-size",
    right.all(),
    f"for power 0.2 it gives {sizes['as printed'][0.2]} rows, not {sizes['normal'][0.2]}",
    "exact, for any target",
    reading="σ² = 4ℓ",
    expect=False,
)
verdicts.statement(
    "sample-size",
    right[targets > 0.5].all(),
    f"for power 0.8 it gives {sizes['as printed'][0.8]} rows; the non-central law gives "
    f"{sizes['noncentral'][0.8]}",
    "exact, against a search of the normal approximation",
    reading="σ² = 4ℓ, and the target is at least 1/2",
)
verdicts.close()

# %% [markdown]
# ## Exercises
#
# **Exercise 1 (quick).** In the Diabetes model with `insulin` and `sspg`, write the $L$ for
# "insulin has no effect on any category". Test it at $\alpha = 0.4$.

# %% [markdown] tags=["solution"]
# **Solution.** The insulin slopes are entries 1 and 4 of $\beta$, counting from 0, so $r = 2$.

# %% tags=["solution"]
both = rp.fit(data[["insulin", "sspg"]], data["group"], alpha=0.4)
no_insulin = both.wald_test(np.eye(6)[[1, 4]], 0)
assert nb.close(no_insulin.statistic, both.wald_test_terms().loc["insulin", "statistic"])
no_insulin

# %% [markdown]
# **Exercise 2.** How many more rows does the test at $\alpha = 0.8$ need than the MLE's, for power
# 0.9? Predict the answer from an efficiency before you compute it.

# %% [markdown] tags=["solution"]
# **Solution.** Power depends on $n$ and $V$ only through $n\ell$, and for one restriction $\ell$ is
# inversely proportional to the variance. So the ratio of sample sizes is the inverse of the
# efficiency.

# %% tags=["solution"]
needed = [rp.sample_size(TRUTH, limit_V(TRUTH, alpha), L, l, 0.9) for alpha in (0, 0.8)]
assert abs(needed[1] - needed[0] * ell[0] / ell[2]) < 1.5  # both are rounded up
needed

# %% [markdown]
# **Exercise 3 (challenging).** Does the power at a fixed $n$ rise as the truth moves away from the
# hypothesis? Compute $\ell$ for $\beta_{02}$ from 1 to 9, and explain what you see.

# %% tags=["solution"]
far = {b: np.array([0, -0.9, 0.1, b, -1.2, 0.8]) for b in (1, 3, 5, 7, 9)}
effects = {b: float(wald(beta, limit_V(beta, 0), L, l)) for b, beta in far.items()}
assert effects[9] < effects[3]
nb.table(pd.DataFrame(effects, ["ℓ"]).rename_axis(columns="β02"), "far_alternatives")

# %% [markdown] tags=["solution"]
# It rises and then falls. Far out, nearly every row is in category 2, and the variance of
# $\hat\beta_{02}$ grows exponentially while the gap grows only linearly. Every Wald test in a
# logistic model has this flaw, known as the Hauck–Donner effect. Theorem 7 is safe, because it
# fixes the truth and lets $n$ grow.
