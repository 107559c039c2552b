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
# robust estimate, and plan a study: first by a formula, and then by a simulation that shows whether
# the formula can be trusted.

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
# Throughout this chapter the model is right and so are the labels. By chapter 3,
# $\sqrt n(\hat\beta - \beta)$ is then nearly $N(0, V)$ in large samples. If the hypothesis holds,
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
# Multiply $\sqrt n(L\hat\beta - l)$ by $(LVL^T)^{-1/2}$. In the limit the result has $r$
# independent standard normal entries, and $W$ is the sum of their squares. Putting the consistent
# $\hat V$ for $V$ does not change the limit. Hence Theorem 6: under the hypothesis, $W$ tends to
# $\chi^2_r$, and the test of level $\tau$ rejects when $W$ exceeds that law's upper $\tau$ point,
# $\chi^2_{r,\tau}$.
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

SIZES = [75, 100, 150, 200, 300, 500]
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
# $2L^T[LVL^T]^{-1}(L\beta - l)$, so its $g^TVg$ is $4\ell$. The variance of the whole needs the
# gradient through both arguments.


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
# A simulation of the MLE at $n = 2000$ can be split in the same way.

# %%
large = rp.simulate(rp.Scenario(TRUTH, 2000), [0], 2000, seed=SEED, keep=True, progress=False)
print(f"{large.replications - large.used} fits did not converge.")
mle_fits = {500: fits[SIZES.index(500)][:, 0], 2000: large.estimates[:, 0]}


def squares(n: int) -> pd.DataFrame:
    """n times the squared deviations of the two parts and of their sum, for the MLE."""
    fit = mle_fits[n]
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
# At this $n$ the two simulated parts still run a little above their limits. At this alternative the
# part that is dropped is ten times the part that is kept. The total is *less* than the dropped
# part, because the two pull against each other: a larger $\hat\beta_{02}$ comes with a larger
# standard error. At larger effects they can nearly cancel, so the printed $\sigma^2$ can be too
# large as well as too small. Theorem 7 is untouched, since it needs only that $W/n$ tends to
# $\ell > 0$.
#
# Differentiating through both arguments is our correction, and not something that the paper's words
# can mean. It gives the limiting variance of $W/\sqrt n$ as $n$ grows with the truth held fixed.
# Whether a study of the planned size is near that limit is another question.
#
# ## Which approximation to use
#
# `rp.power` has three methods. `"delta"` is equation (20) with the corrected $\sigma^2$, and
# `"normal"` is the same with $4\ell$. `"noncentral"`, the textbook method and the default, also
# holds $V$ fixed but keeps the square: it takes the vector behind $W$ to be normal and off centre,
# which makes $W$ non-central chi-square with non-centrality $n\ell$.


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
    "Simulated power (dots, with two standard errors) and four approximations. Here the printed σ² "
    "makes the curve too steep, and holding V fixed makes it too shallow.",
    alt="Power rising to one with the sample size, for three values of alpha.",
)

# %% [markdown]
# The same fits can test other false hypotheses, so we take each method's largest error over the
# sample sizes and the three alphas.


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
# No method wins in every row, and each is out by about 0.1 in one of them. These rows also share
# one truth, which is thin ground for advice. We will move the truth before we give any.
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
# with $A_1 = \sigma^2z^2$ and $A_2 = 2\ell\,\chi^2_{r,\tau}$. (A target below one half needs the
# smaller root.) The algebra is right. To see what the choice of $\sigma^2$ does, we plan the MLE's
# test at the paper's alternative for power 0.8 and 0.95, and then simulate each plan.


# %%
def proposition_8(target: float, ell: float, sigma2: float, r: int = 1) -> int:
    A1 = sigma2 * stats.norm.ppf(target) ** 2
    A2 = 2 * ell * stats.chi2.isf(0.05, r)
    return 1 + int((A1 + A2 + np.sqrt(A1 * (A1 + 2 * A2))) / (2 * ell**2))


planned = {}
for target in (0.8, 0.95):
    planned[target, "as printed"] = proposition_8(target, ell[0], theory.loc[0, "from V"])
    planned[target, "corrected"] = rp.sample_size(TRUTH, mle_V, L, l, target, method="delta")
    assert planned[target, "corrected"] == proposition_8(target, ell[0], theory.loc[0, "both"])

scenarios = [rp.Scenario(TRUTH, n) for n in planned.values()]
trials = rp.simulate_many(scenarios, [0], R, seed=SEED, hypothesis=(L, l), progress=False)
plans = pd.Series(planned).rename_axis(["target", "method"]).to_frame("rows")
plans[["power", "s.e."]] = [t.summary().loc[0, ["rejection", "rejection_se"]] for t in trials]
plans["diverged"] = [R - t.used for t in trials]
nb.table(plans, "sample_size", f"Plans for the MLE's test, each tried on {R:,} data sets")

# %% [markdown]
# Here the printed plan is too small and the corrected one is enough. How much of that is general?
#
# ## Small effects
#
# One thing can be proved: **for a small effect and one restriction, the printed plan has a power
# near one half, whatever the target.**
#
# Fix $\alpha$, the level and the target, and write $c = \chi^2_{r,\tau}$. Let the truth be
# $\beta^0 + \delta h$, where $L\beta^0 = l$ and $Lh \ne 0$, and let $\delta$ shrink to 0. Assume
# the conditions of chapter 3's limit law around $\beta^0$, with $V$ positive definite and
# continuously differentiable there.
#
# 1. The gap is $\delta Lh$, so $\ell$ is $\delta^2$ times a number that has a positive limit.
# 2. The printed gradient moves $V$ alone, so it keeps the factor $\delta^2$. The printed $\sigma^2$
#    is therefore $O(\delta^4)$, and $\sigma^2/\ell \to 0$.
# 3. Before rounding, the plan solves $N\ell - c = z\sqrt{\sigma^2/\ell}\,\sqrt{N\ell}$. So
#    $N\ell \to c$. The target entered only through $z$, and it has dropped out.
# 4. Now $\delta\sqrt N$ has a finite limit, and $\hat V \to V(\beta^0)$. So the vector behind $W$
#    tends to a standard normal one, moved off centre by a length $\sqrt c$.
#
# The power therefore tends to $P\big(\chi^2_r(c) > c\big)$, with $\chi^2_r(c)$ the non-central law.
# For $r = 1$ and a standard normal $Z$, that is
#
# $$
# P\big(|Z + \sqrt c| > \sqrt c\big) = \tfrac12 + \phi(-2\sqrt c),
# $$
#
# which is 0.50004 at the 5% level. We can watch steps 3 and 4 happen, by computing each printed
# plan and its power under the non-central law.


# %%
def printed_plan(beta: Array, L: Array, l: Array | float, target: float) -> int:
    """Proposition 8 for the MLE, with the gradient taken through V alone."""
    V = mle_V(beta)
    gradient = nb.derivative(lambda b: wald(beta, mle_V(b), L, l), beta)
    return proposition_8(target, wald(beta, V, L, l), gradient @ V @ gradient, len(L))


shrinking = {}
for r, target, delta in product([1, 3], [0.8, 0.95], [0.3, 0.03, 0.003]):
    restrictions = hypotheses[r]
    null_value = restrictions @ BETA
    truth = BETA + delta * restrictions[0]
    rows = printed_plan(truth, restrictions, null_value, target)
    shrinking[r, target, delta] = rp.power(truth, mle_V, restrictions, null_value, rows)

small = pd.Series(shrinking).rename_axis(["r", "target", "δ"]).unstack(sort=False)
restriction_counts = small.index.get_level_values("r")
critical_values = stats.chi2.isf(0.05, restriction_counts)
small["limit"] = stats.ncx2.sf(critical_values, restriction_counts, critical_values)
assert nb.close(small[0.003], small["limit"], 0.003)  # what is left is of order δ
nb.table(small, "small_effects", "The printed plan's non-central power, as the effect δ shrinks")

# %% [markdown]
# The two targets end at the same power. With more restrictions the limit is higher than one half,
# but it still ignores the target.
#
# The same steps clear the other plans, for small effects. The corrected $\sigma^2/\ell$ tends to 4,
# so $\sqrt{N\ell}$ tends to $z + \sqrt{z^2 + c}$. For a target of one half or more, that is at
# least $z + \sqrt c$. The entry of the vector along its shift then exceeds $\sqrt c$ with chance at
# least $\phi(z)$, which is the target. So the corrected plan errs on the safe side. The non-central
# plan meets its target exactly in the limit, because step 4 gives the very law that it assumes.
#
# ## The whole range of effects
#
# Large effects need few rows, and a limit law promises nothing about few rows. So we simulate. A
# fit that diverges has no Wald test, and we count it as no rejection. The rate in
# `study.summary()` is among the fits that converged, so it has to be scaled down.


# %%
def simulated_power(
    scenario: rp.Scenario, alpha: float, hypothesis: tuple, data_sets: int, seed: int
) -> dict[str, float]:
    """The shares of all data sets that reject, and that gave no converged fit."""
    study = rp.simulate(
        scenario, [alpha], data_sets, seed=seed, hypothesis=hypothesis, progress=False
    )
    if study.used == 0:
        return {"power": 0.0, "diverged": 1.0}
    converged = study.used / data_sets
    rejected = study.summary().loc[alpha, "rejection"] * converged
    return {"power": rejected, "diverged": 1 - converged}


# %% [markdown]
# We move one coefficient of the paper's $\beta$ at a time, an intercept and then a slope, from
# near its null value to far away. At each truth we make three plans for a power of 0.95, and try
# them.

# %%
TARGET, TRIES = 0.95, 400
SWEEPS = {  # the coefficient's place in β, its null value, and its true values
    "β02": (3, 0.6, [0.75, 1, 1.35, 2, 3, 4, 6]),
    "β22": (5, 0, [0.3, 0.8, 1.3, 2, 3, 6]),
}

outcomes = {}
for name, (place, null_value, true_values) in SWEEPS.items():
    hypothesis = (unit[[place]], null_value)
    for value in true_values:
        truth = BETA.copy()
        truth[place] = value
        sizes = {
            "as printed": printed_plan(truth, *hypothesis, TARGET),
            "corrected": rp.sample_size(truth, mle_V, *hypothesis, TARGET, method="delta"),
            "noncentral": rp.sample_size(truth, mle_V, *hypothesis, TARGET),
        }
        for plan, rows in sizes.items():
            found = simulated_power(rp.Scenario(truth, rows), 0, hypothesis, TRIES, SEED)
            outcomes[name, value, plan] = {"rows": rows} | found

sweep = pd.DataFrame.from_dict(outcomes, orient="index")
sweep = sweep.rename_axis(["coefficient", "truth", "plan"])

# %% jupyter={"source_hidden": true} tags=["hide-input"]
PLAN_STYLES = {
    "as printed": {"color": "#D55E00", "marker": "s", "linestyle": ":"},
    "corrected": {"color": "#0072B2", "marker": "o"},
    "noncentral": {"color": "0.45", "marker": "^", "linestyle": "--"},
}
fig, axes = nb.panels(2, 2, height=2.7, sharex=True, sharey="row")
for column, (name, (_, null_value, _)) in enumerate(SWEEPS.items()):
    top, bottom = axes[:, column]
    bottom.axhline(TARGET, color="black", linewidth=1, label="planned power")
    for plan, style in PLAN_STYLES.items():
        line = sweep.xs((name, plan), level=["coefficient", "plan"])
        effect = line.index - null_value
        se = np.sqrt(line["power"] * (1 - line["power"]) / TRIES)
        top.plot(effect, line["rows"], markersize=4, **style)
        nb.band(bottom, effect, line["power"], se, label=plan, markersize=4, **style)
    top.set(title=f"Testing {name} = {null_value}", xscale="log", yscale="log")
    top.set(ylabel="rows planned")
    bottom.set(xlabel="effect: true value minus null value", ylabel="power achieved")
    bottom.set_xticks([0.2, 0.5, 1, 2, 5], ["0.2", "0.5", "1", "2", "5"])
    bottom.set_xticks([], minor=True)
    top.label_outer()
    bottom.label_outer()
nb.legend(fig)
nb.figure(
    fig,
    "planned_power",
    "Three plans for a power of 0.95, and the power that each achieves, with two standard errors. "
    "The printed plan fails for small effects, and the corrected plan for large ones. The "
    "non-central plan holds for the slope, but fails for a large intercept.",
    alt="Achieved power against the effect. Each of three plans falls far below 0.95 somewhere.",
)

# %%
chosen = [("β02", 0.75), ("β02", 1.35), ("β02", 4), ("β02", 6), ("β22", 2), ("β22", 3)]
by_plan = sweep.unstack("plan").loc[chosen]
nb.table(by_plan, "planned_power", f"Six of those truths; {TRIES} data sets for each plan", 2)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The checks behind the picture. No simulated share has a larger standard error than this.
sweep_se = np.sqrt(0.25 / TRIES)
achieved = by_plan["power"]
smallest = achieved.loc["β02", 0.75]
near_truth = BETA + 0.15 * unit[3]
near_rows = by_plan.loc[("β02", 0.75), ("rows", "as printed")]
above_half = rp.power(near_truth, mle_V, L, l, near_rows) - 0.5  # what is left of the limit
assert abs(smallest["as printed"] - 0.5) < nb.allowance(sweep_se, 1, above_half)

target_slack = nb.allowance(np.sqrt(TARGET * (1 - TARGET) / TRIES), 6)
enough = achieved > TARGET - target_slack
assert enough.loc[("β02", 0.75), ["corrected", "noncentral"]].all()
assert enough.loc[[("β02", 4), ("β22", 3)], "as printed"].all()
assert not enough.loc[[("β02", 4), ("β22", 3)], "corrected"].any()
assert not enough.loc[("β02", 6), "noncentral"]

# %% [markdown]
# **No formula is safe over the whole range.**
#
# - The printed plan starts near one half, as we proved. But it does not always ask for too few
#   rows: at $\beta_{02} = 4$ it is the only one of the three that is enough.
# - The corrected plan is enough for the small effects, and has a power near one half at
#   $\beta_{02} = 4$ or $\beta_{22} = 3$. Its variance is the right one in the limit. But at those
#   truths $\ell$ is near its peak (Exercise 3), so the gradient is small, and the formula asks for
#   a few dozen rows. That is too few for $W$ to be normal, and often for the estimate to exist.
# - The non-central plan holds for longer. It fails when the intercept is so large that two
#   categories are rare, and many fits diverge.
#
# ## Check the plan
#
# **Start from the default, `"noncentral"`, and simulate the study at that size. If the power falls
# short, add rows and simulate again.**


# %%
def checked_plan(beta: Array, k: int, alpha: float, hypothesis: tuple) -> dict[tuple, float]:
    """The default plan for k normal predictors, and the plan that simulation makes of it."""
    points, point_weights = rp.normal_quadrature(k)
    V = rp.sandwich(points, beta, alpha, weights=point_weights).V

    def attempt(rows: int, seed: int) -> dict[str, float]:
        scenario = rp.Scenario(beta, rows, predictors=k)
        return {"rows": rows} | simulated_power(scenario, alpha, hypothesis, 1000, seed)

    first = attempt(rp.sample_size(beta, V, *hypothesis, TARGET), SEED)
    latest = first
    while latest["power"] < TARGET:
        latest = attempt(round(1.25 * latest["rows"]), SEED)

    # The search stops on a good result, which may be luck. New data sets give a fair figure.
    confirmed = attempt(latest["rows"], SEED + 1)
    row = {("by formula", key): value for key, value in first.items()}
    return row | {("checked", key): value for key, value in confirmed.items()}


# %% [markdown]
# We try this advice where the formula failed, and on models far from the paper's.

# %%
MODELS = {  # β, the number of predictors, α, and the hypothesis
    "The paper's, with β02 = 4": ([0, -0.9, 0.1, 4, -1.2, 0.8], 2, 0, (L, l)),
    "A coin with log-odds 3, against 0": ([3], 0, 0, ([1], 0)),
    "Two categories; slope 1, against 2.5": ([0, 1], 1, 0, ([0, 1], 2.5)),
    "A rare event; slope 2, against 0; α = 0.4": ([-3, 2], 1, 0.4, ([0, 1], 0)),
    "Four categories; three slopes; α = 0.4": ([0, 1, 0, 2, 0, 3], 1, 0.4, (unit[1::2], 0)),
}
advice = pd.DataFrame([checked_plan(*model) for model in MODELS.values()], list(MODELS))
advice.columns = pd.MultiIndex.from_tuples(advice.columns)

two_runs_se = np.sqrt(2 * TARGET * (1 - TARGET) / 1000)  # the search's error, and the new run's
lowest = TARGET - nb.allowance(two_runs_se, len(MODELS))
assert (advice["by formula", "power"].iloc[:3] < lowest).all()
assert (advice["checked", "power"] > lowest).all()
nb.table(advice, "checked_plans", "Plans for a power of 0.95; 1,000 data sets each, s.e. near 0.01")

# %% [markdown]
# The formula falls short in the first three models, and in the third it does so with hardly a
# diverged fit. The checked plans all reach the target, to within sampling error. They need not be
# the smallest that do.
#
# A simulation vouches only for the scenario that it was given. Try several plausible values of
# $\beta$, and not just the smallest effect of interest, since a larger one can need more rows. Give
# `rp.Scenario` predictors like yours as `design`, one row for each that you plan, and any wrong
# labels that you expect as `contamination` and `misclassification`. Simulate under the hypothesis
# too, since few rows or wrong labels (chapter 6) can move the test's level.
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
    (np.diff(power, axis=0) >= -nb.allowance(power_se[1:], 15)).all() and power[-1].min() > 0.995,
    f"power rises from {power[0].min():.2f} at n = 75 to {power[-1].min():.3f} at n = 500",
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
BOTH = "σ² differentiates through both arguments"
SCOPE = "and the plan is for one restriction, a high power and an effect that is not large"
corrections = {"as printed": "", "corrected": f"{BOTH}; {SCOPE}"}
for name, correction in corrections.items():
    own = plans.xs(name, level="method")
    method = "delta" if correction else "as printed"
    predicted = curves(own["rows"].to_numpy(), 0)[method]
    slack = nb.allowance(own["s.e."], 2, 0.05)
    found = f"{own['rows'].iloc[1]} rows, where the simulated power is {own['power'].iloc[1]:.2f}"
    verdicts.statement(
        "power-approximation",
        (np.abs(own["power"] - predicted) < slack).all(),
        f"at the paper's alternative it gives {predicted[1]:.2f} at {found}",
        f"0.05 for a planning formula, plus {nb.allowance(1, 2):.1f} s.e., at both plans",
        correction=correction,
        expect=bool(correction),
    )
    near_rows = by_plan.loc[("β02", 0.75), ("rows", name)]
    verdicts.statement(
        "sample-size",
        (own["power"] > own.index - slack).all() and enough.loc[("β02", 0.75), name],
        f"for power 0.95 at the paper's alternative it asks for {found}; at a fifth of that effect "
        f"it asks for {near_rows:,} rows, and the power is {smallest[name]:.2f}",
        f"targets of 0.8 and 0.95 are reached, to within 0.05 plus {nb.allowance(1, 2):.1f} s.e.; "
        f"at the smaller effect 0.95 is reached, to within {target_slack:.2f} for sampling error",
        correction=correction,
        expect=bool(correction),
    )
far_rows = by_plan.loc[("β22", 3), ("rows", "corrected")]
far_power = achieved.loc[("β22", 3), "corrected"]
for key in ("power-approximation", "sample-size"):
    verdicts.statement(
        key,
        far_power > TARGET - nb.allowance(sweep_se, 1, 0.05),
        f"for a large effect, β22 = 3 against 0, it promises a power of 0.95 at {far_rows} rows, "
        f"where the simulated power is {far_power:.2f}",
        f"0.05 for a planning formula, plus {nb.allowance(1, 1):.1f} s.e.",
        correction=BOTH,
        expect=False,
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
# **Solution.** Under the default method, power depends on $n$ and $V$ only through $n\ell$, and for
# one restriction $\ell$ is inversely proportional to the variance. So the ratio of the planned
# sizes is the inverse of the tested coefficient's efficiency.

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
# $\hat\beta_{02}$ grows exponentially while the gap grows only linearly. This flaw of Wald
# tests in logistic models is known as the Hauck–Donner effect. Theorem 7 is safe, because it fixes
# the truth and lets $n$ grow.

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
