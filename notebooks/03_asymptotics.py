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
# # 3. Standard errors, and the price of robustness
#
# Doubting surprising labels throws information away, since some surprising labels are true. How
# much? And what is the standard error of an estimator that is not an MLE?
#
# After this chapter you will be able to derive the sandwich covariance, compute its two matrices,
# check by simulation whether it can be trusted, and reproduce the paper's table of efficiencies.

# %%
import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import softmax

import rpcompendium as rp
from rpcompendium import notebook as nb

nb.setup()
Array = np.ndarray
SEED = 3
BETA = np.array([0, -0.9, 0.1, 0.6, -1.2, 0.8])
NAMES = ["β01", "β11", "β21", "β02", "β12", "β22"]
ALPHAS = [0, 0.2, 0.4, 0.6, 0.8]

# %% [markdown]
# ## Why a sandwich?
#
# The estimate solves $\sum_i \Psi_i(\hat\beta) = 0$. Expand this around the true $\beta$, divide by
# $\sqrt n$, and keep the linear term:
#
# $$
# 0 \approx \frac1{\sqrt n}\sum_i \Psi_i + \Big(\frac1n\sum_i
# \frac{\partial\Psi_i}{\partial\beta^T}\Big)\sqrt n\,(\hat\beta - \beta).
# $$
#
# Suppose that the model holds, with no wrong labels. Then each $\Psi_i$ has mean zero, by the
# Fisher consistency of chapter 2. The rows are independent, though not identically distributed, so
# the first sum is nearly normal, with covariance
#
# $$
# \Omega = \frac1n\sum_i \operatorname{E}\,\Psi_i\Psi_i^T.
# $$
#
# By the law of large numbers the bracket is nearly $-\Phi$, where
#
# $$
# \Phi = -\frac1n\sum_i \operatorname{E}\,\frac{\partial\Psi_i}{\partial\beta^T}.
# $$
#
# Solving for the error gives the paper's Theorem 3:
#
# $$
# \sqrt n\,(\hat\beta - \beta) \to N(0, V), \qquad V = \Phi^{-1}\Omega\,\Phi^{-1}.
# $$
#
# A noisy score (large $\Omega$) is bad, and a sharply curved objective (large $\Phi$) is good. A
# full proof must also show that $\hat\beta$ is consistent, that no few rows dominate the sums, and
# that $\Phi$ has an invertible limit; the paper takes these from earlier work on independent,
# non-identical observations. It also first defines the two matrices from $s$, whose derivative is
# $\alpha\Psi$. The factors of $\alpha$ cancel in $V$.
#
# ## The two matrices
#
# Both are expectations over a single label, so they are finite sums. Recall that
# $\Psi = q_y^c(y - q)^* \otimes x$, and that $\pi_j q_j^c = \Gamma^{1/(1+\alpha)}q_j$. Under that
# reweighting, the term $rr^T$ in chapter 2's curvature averages to $\Delta(q^*)$, and
# $(1 + \alpha) - \alpha = 1$. So one row contributes
#
# $$
# \begin{aligned}
# \Phi_i &= \Gamma^{1/(1+\alpha)}\,\Delta(q^*) \otimes xx^T, \\
# \Omega_i &= \sum_j \pi_j\,q_j^{2c}\,(e_j - q)^*(e_j - q)^{*T} \otimes xx^T.
# \end{aligned}
# $$
#
# The paper prints them in terms of two building blocks. With
# $A_\alpha = \Delta^*(\pi)\operatorname{diag}^{\alpha-1}(\pi)$,
#
# $$
# \xi_\alpha = A_\alpha\pi \otimes x, \qquad J_\alpha = A_\alpha\Delta^{*T}(\pi) \otimes xx^T.
# $$
#
# In these terms the score for label $j$ is $\Gamma^{-c}\pi_j^\alpha(u_j - \xi_\alpha/\Gamma)$,
# where $u_j = (e_j - \pi)^* \otimes x$ is the likelihood score. The blocks are its weighted
# moments: $\xi_\alpha = \sum_j \pi_j^{1+\alpha}u_j$ and
# $J_\alpha = \sum_j \pi_j^{1+\alpha}u_ju_j^T$. Differentiating $\operatorname{E}\Psi = 0$ shows
# that $\Phi_i = \operatorname{E}\,\Psi u^T$. Multiplying out this and
# $\operatorname{E}\,\Psi\Psi^T$,
#
# $$
# \begin{aligned}
# \Phi_i &= \Gamma_\alpha^{-c}\big[J_\alpha - \xi_\alpha\xi_\alpha^T/\Gamma_\alpha\big], \\
# \Omega_i &= \Gamma_\alpha^{-2c}J_{2\alpha} +
# \Gamma_\alpha^{-1-2c}\Big[\frac{\Gamma_{2\alpha}}{\Gamma_\alpha}\xi_\alpha\xi_\alpha^T -
# \xi_{2\alpha}\xi_\alpha^T - \xi_\alpha\xi_{2\alpha}^T\Big].
# \end{aligned}
# $$


# %%
def blocks(x: Array, pi: Array, alpha: float) -> tuple[float, Array, Array]:
    """Gamma, xi and J."""
    delta = (np.diag(pi) - np.outer(pi, pi))[:-1]
    A = delta @ np.diag(pi ** (alpha - 1))
    return (pi ** (1 + alpha)).sum(), np.kron(A @ pi, x), np.kron(A @ delta.T, np.outer(x, x))


def as_printed(x: Array, alpha: float) -> tuple[Array, Array]:
    pi, c = softmax(np.append(BETA.reshape(2, 3) @ x, 0)), alpha / (1 + alpha)
    (gamma, xi, J), (gamma2, xi2, J2) = blocks(x, pi, alpha), blocks(x, pi, 2 * alpha)
    phi = (J - np.outer(xi, xi) / gamma) / gamma**c
    cross = gamma2 / gamma * np.outer(xi, xi) - np.outer(xi2, xi) - np.outer(xi, xi2)
    return phi, J2 / gamma ** (2 * c) + cross / gamma ** (1 + 2 * c)


# %% [markdown]
# The independent route uses none of that algebra. For each of the three labels, take the score and
# the Hessian, and average them with the labels' probabilities.


# %%
def by_enumeration(x: Array, alpha: float, divergence: str = "rp") -> tuple[Array, Array]:
    pi = rp.probabilities([x[1:]], BETA)[0]
    at = [rp.objective([x[1:]], [j], BETA, alpha, divergence=divergence) for j in range(3)]
    phi = -sum(pi[j] * at[j].hessian for j in range(3))
    return phi, sum(pi[j] * np.outer(at[j].score, at[j].score) for j in range(3))


rng = np.random.default_rng(SEED)
X = rng.normal(size=(20, 2))
rows = np.column_stack([np.ones(20), X])
printed = np.mean([[as_printed(x, a) for a in ALPHAS] for x in rows], axis=0)
enumerated = np.mean([[by_enumeration(x, a) for a in ALPHAS] for x in rows], axis=0)
assert nb.close(printed, enumerated)

for (phi, omega), alpha in zip(printed, ALPHAS, strict=True):
    package, bread = rp.sandwich(X, BETA, alpha), np.linalg.inv(phi)
    assert nb.close([package.phi, package.omega, package.V], [phi, omega, bread @ omega @ bread])

# The same enumeration checks the sandwich of DPD, which chapters 7 and 8 compare with RP.
dpd = rp.sandwich(X, BETA, 0.4, divergence="dpd")
assert nb.close([dpd.phi, dpd.omega], np.mean([by_enumeration(x, 0.4, "dpd") for x in rows], 0))

# %% [markdown]
# At $\alpha = 0$ we have $\Gamma = 1$ and $\xi = 0$, so both matrices equal $J_0$, the information
# of chapter 1. The sandwich collapses to the MLE's inverse information.

# %%
pis = rp.probabilities(X, BETA)[:, :-1]
terms = [
    np.kron(np.diag(p) - np.outer(p, p), np.outer(x, x)) for p, x in zip(pis, rows, strict=True)
]
information = np.mean(terms, axis=0)
assert nb.close(printed[0], [information, information])

# %% [markdown]
# ## Does the sandwich describe real estimates?
#
# Algebra can confirm the matrices, but only simulation tests the expansion behind them. We draw
# 2,000 data sets at each of several sample sizes, with standard normal predictors as in the paper,
# and fit each. The limit $V$ is an integral over the predictors, which Gauss–Hermite quadrature
# computes without noise.

# %%
SIZES, R, COMPARED = [50, 100, 300, 1000, 3000], 2000, [0, 0.4, 0.8]
scenarios = [rp.Scenario(BETA, n) for n in SIZES]
studies = rp.simulate_many(scenarios, COMPARED, R, seed=SEED, keep=True, progress=False)
fits = {n: study.estimates for n, study in zip(SIZES, studies, strict=True)}

failed = pd.DataFrame({n: (~fit.converged).sum(axis=0) for n, fit in fits.items()}, COMPARED)
nb.table(
    failed.rename_axis(index="α", columns="n"), "failed", f"Fits that did not converge, of {R}"
)

# %% [markdown]
# With few rows and a large $\alpha$, the summit of chapter 2 is sometimes gone, and the fit
# diverges. Such fits have no standard error. They are left out of the QQ plots, and they count as
# *misses* in the coverage. At $n = 3000$ there are none, so we compare the covariance there.

# %%
nodes, weights = rp.normal_quadrature(2)
V = np.array([rp.sandwich(nodes, BETA, alpha, weights=weights).V for alpha in COMPARED])


def second_moments(n: int) -> tuple[Array, Array]:
    """n times the simulated covariance, with its Monte Carlo standard error."""
    errors = np.sqrt(n) * (fits[n].beta - BETA)
    errors[~fits[n].converged] = np.nan
    products = errors[..., :, None] * errors[..., None, :]
    return np.nanmean(products, axis=0), np.nanstd(products, axis=0, ddof=1) / np.sqrt(R)


simulated, noise = second_moments(3000)
left_over = (second_moments(1000)[0] - V) * 1000 / 3000  # the gap shrinks like 1 / n
covariance_holds = (np.abs(simulated - V) < nb.allowance(noise, 3 * 21, left_over)).all()
assert covariance_holds  # 21 distinct entries for each alpha

variances = {
    "sandwich": np.diag(V[2]),
    "simulated": np.diag(simulated[2]),
    "s.e.": np.diag(noise[2]),
}
variances["Φ⁻¹ alone"] = np.diag(np.linalg.inv(rp.sandwich(nodes, BETA, 0.8, weights=weights).phi))
nb.table(
    pd.DataFrame(variances, NAMES).T, "covariance", "n times the variance at α = 0.8", digits=2
)

# %% [markdown]
# A limit theorem is not exactly true at any $n$, and a simulation is noisy. So we compare the
# two with `nb.allowance(se, m, bias)`: the sampling error that the worst of $m$ comparisons exceeds
# once in 100,000 seeds, plus the bias expected at that sample size. Here the bias is scaled down
# from the gap at $n = 1000$. The last row shows that the check still has teeth. Treating the
# objective as if it were a likelihood gives the wrong variances.
#
# ## Normality and coverage
#
# In practice $V$ is evaluated at the estimate. So the quantity that should be standard normal is
# the error divided by its *estimated* standard error.

# %%
studentised = {n: (fit.beta - BETA) / fit.bse for n, fit in fits.items()}  # NaN if diverged
covered = {n: np.abs(t) < stats.norm.ppf(0.975) for n, t in studentised.items()}

coverage = np.array([hit.mean(axis=(0, 2)) for hit in covered.values()])
coverage_se = np.array(
    [hit.mean(axis=2).std(axis=0, ddof=1) / np.sqrt(R) for hit in covered.values()]
)
# Errors of order 1 / sqrt(n) shift the distribution; in a two-sided interval they cancel.
coverage_holds = (np.abs(coverage[-1] - 0.95) < nb.allowance(coverage_se[-1], 3, 10 / 3000)).all()
deciles = np.arange(1, 10)[:, None, None] / 10
below = (studentised[3000] < stats.norm.ppf(deciles)[:, None]).mean(axis=1)
slack = nb.allowance(np.sqrt(deciles * (1 - deciles) / R), below.size, 1 / np.sqrt(3000))
shape_holds = (np.abs(below - deciles) < slack).all()
assert coverage_holds and shape_holds

# %% [markdown]
# A single fit's intervals and p-values must be the ones that we have just tested.

# %%
[X_one], [y_one] = scenarios[2].draw(SEED, [0])
one, estimate, se = rp.fit(X_one, y_one, 0.4), fits[300].beta[0, 1], fits[300].bse[0, 1]
assert nb.close(one.conf_int(0.9).T, stats.norm.interval(0.9, estimate, se), 1e-8)
assert nb.close(one.pvalues.T.stack(), stats.chi2.sf((estimate / se) ** 2, 1), 1e-8)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, axes = nb.panels(1, 3, height=3.1, sharex=True, sharey=True)
for ax, n in zip(axes, [50, 300, 3000], strict=True):
    for a, alpha in enumerate(COMPARED):
        t = np.sort(studentised[n][fits[n].converged[:, a], a, 4])
        nb.curves(ax, stats.norm.ppf((np.arange(len(t)) + 0.5) / len(t)), t[:, None], [alpha])
    ax.axline((0, 0), slope=1, color="0.7", linewidth=1, zorder=0)
    ax.set(title=f"n = {n}", xlabel="normal quantile", ylabel="studentised error of β12")
    ax.label_outer()
nb.legend(fig)
nb.figure(
    fig,
    "qq",
    "QQ plots for the steepest slope. At n = 50 the lower tail is too short: an estimate that "
    "overshoots also inflates its own standard error. The bend fades as n grows.",
    alt="Three QQ plots that straighten as the sample size grows.",
)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, ax = nb.panels(height=3.4)
nb.curves(ax, SIZES, coverage, COMPARED, se=coverage_se)
ax.axhline(0.95, color="0.6", linewidth=1, zorder=0)
ax.set(xscale="log", xlabel="sample size", ylabel="coverage of 95% intervals")
ax.set_xticks(SIZES, SIZES)
ax.minorticks_off()
nb.legend(fig)
nb.figure(
    fig,
    "coverage",
    "Coverage, averaged over the six coefficients, with bands of two Monte Carlo standard "
    "errors. A diverged fit counts as a miss, which is what pulls α = 0.8 down at n = 50.",
    alt="Coverage curves that settle at 0.95 as the sample size grows.",
)

# %% [markdown]
# These sample sizes belong to this model. Make category 1 rare, about five rows in 300, and robust
# fits often diverge, the more so as $\alpha$ grows. That is what pulls the coverage down here. To
# check a model of your own, simulate from it in the same way.

# %%
RARE = np.array([-5.5, 2, 0, 0.6, -1.2, 0.8])
rare_scenario = rp.Scenario(RARE, 300)
rare_fits = rp.simulate(
    rare_scenario, COMPARED, 200, seed=SEED, keep=True, progress=False
).estimates
rare_covered = np.abs(rare_fits.beta - RARE) < stats.norm.ppf(0.975) * rare_fits.bse
rare = {
    "coverage, category 1": rare_covered[:, :, :3].mean(axis=(0, 2)),
    "share not converged": (~rare_fits.converged).mean(axis=0),
}
assert rare["coverage, category 1"][-1] < 0.8
nb.table(
    pd.DataFrame(rare, pd.Index(COMPARED, name="α")),
    "rare",
    "A rare category, in 200 data sets of 300 rows. A fit that did not converge is a miss.",
    digits=2,
)

# %% [markdown]
# ## Table 1
#
# The *asymptotic relative efficiency* (ARE) of a coefficient is the MLE's variance divided by RP's.
# An ARE of 0.9 means that RP needs 100 clean rows to do what the MLE does with 90.


# %%
def efficiency(X: Array, weights: Array | None = None) -> Array:
    """The ARE, with a row per alpha and a column per coefficient."""
    variances = np.array([np.diag(rp.sandwich(X, BETA, a, weights=weights).V) for a in ALPHAS])
    return variances[0] / variances


population = efficiency(nodes, weights)
assert nb.close(population, efficiency(*rp.normal_quadrature(2, nodes=120)), 1e-8)
nb.table(pd.DataFrame(population, pd.Index(ALPHAS, name="α"), NAMES), "are", "Population ARE", 4)

# %% [markdown]
# The paper's Table 1 gives the ARE for $n = 100$, 200 and 300. An asymptotic quantity should not
# depend on $n$, and the printed values wander up and down with it. That suggests that each block
# uses $\Phi$ and $\Omega$ from one random draw of $n$ predictors. The paper says only that the
# table is for "the same simulation scheme", which can mean this, so we adopt it as a reading. We
# cannot repeat that draw, but we can make 400 of our own and ask whether each printed value is
# typical of them.

# %%
paper = nb.printed_table(1).set_axis(NAMES, axis=1)
draws = {n: [efficiency(rng.normal(size=(n, 2))) for _ in range(400)] for n in (100, 200, 300)}
centre = pd.DataFrame(np.vstack([np.mean(d, axis=0) for d in draws.values()]), paper.index, NAMES)
spread = pd.DataFrame(
    np.vstack([np.std(d, axis=0, ddof=1) for d in draws.values()]), paper.index, NAMES
)
deviation = (paper - centre) / spread  # NaN at alpha = 0, where every value is exactly 1

everywhere = pd.DataFrame(np.tile(population, (3, 1)), paper.index, NAMES)
parts = {
    "printed": paper,
    "mean of draws": centre,
    "s.d. of draws": spread,
    "population": everywhere,
}
table1 = (
    pd.concat(parts, names=["value"])
    .reorder_levels([1, 2, 0])
    .sort_index(level=[0, 1], sort_remaining=False)
)
nb.table(table1.drop(0, level="alpha"), "table1", "Table 1. Its rows for α = 0 are all 1.", 4)
print(f"The largest deviation is {deviation.abs().max().max():.1f} standard deviations.")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, axes = nb.panels(1, 3, height=3.7, sharey=True)
for ax, n in zip(axes, draws, strict=True):
    for a, alpha in list(enumerate(ALPHAS))[1:]:
        at, colour = np.arange(6) + 0.1 * (a - 2.5), nb.colour(alpha)
        mean, sd = centre.loc[n, alpha], spread.loc[n, alpha]
        ax.vlines(at, mean - 2 * sd, mean + 2 * sd, colour, linewidth=4, alpha=0.35)
        ax.plot(at, paper.loc[n, alpha], "o", color=colour, label=f"α = {alpha}")
        ax.plot(at, population[a], "_", color="black", label="population" if a == 4 else None)
    ax.set(title=f"n = {n}", xlabel="coefficient", ylabel="efficiency relative to the MLE")
    ax.set_xticks(range(6), NAMES)
    ax.label_outer()
nb.legend(fig)
nb.figure(
    fig,
    "table1",
    "The printed values of Table 1 (dots), against two standard deviations over random designs "
    "(bars) and the population values (dashes).",
    alt="Printed efficiencies plotted over the ranges from random designs.",
)

# %% [markdown]
# Every printed value is plausible for a single draw. The price of robustness on clean data is
# modest in this model: under 2% at $\alpha = 0.2$, at most 6% at 0.4, and about 18% at 0.8. It
# can be much higher in another. Here is the lowest efficiency in the model with a rare category.

# %%
rare_variances = np.array(
    [np.diag(rp.sandwich(nodes, RARE, alpha, weights=weights).V) for alpha in COMPARED]
)
rare_lowest = (rare_variances[0] / rare_variances).min(axis=1)
assert rare_lowest[1] < 0.7
print(f"It is {rare_lowest[1]:.2f} at α = 0.4 and {rare_lowest[2]:.2f} at α = 0.8.")

# %% [markdown]
# ## Verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The code behind the verdicts. It is not part of the lesson.
verdicts = nb.Verdicts("03_asymptotics", SEED, edition=3)
verdicts.formula("phi", printed[:, 0], enumerated[:, 0], "enumeration of the labels")
verdicts.formula("omega", printed[:, 1], enumerated[:, 1], "enumeration of the labels")
bread = np.linalg.inv(printed[0, 0])
verdicts.formula(
    "sandwich-mle",
    bread @ printed[0, 1] @ bread,
    np.linalg.inv(information),
    "the inverse information",
)
ratios = np.diagonal(simulated / V, axis1=1, axis2=2)
verdicts.statement(
    "covariance",
    covariance_holds,
    f"at n = 3000 the simulated variances are {ratios.min():.2f} to {ratios.max():.2f} times it",
    f"each of 63 entries within {nb.allowance(1, 63):.1f} s.e., plus its extrapolated bias",
)
verdicts.statement(
    "normality",
    coverage_holds and shape_holds,
    f"at n = 3000 coverage is {coverage[-1].min():.3f} to {coverage[-1].max():.3f}, and the "
    f"studentised errors miss the normal deciles by at most {np.abs(below - deciles).max():.3f}",
    f"coverage within {nb.allowance(1, 3):.1f} s.e. plus 10/n; deciles within "
    f"{nb.allowance(1, below.size):.1f} s.e. plus 1/√n",
)
verdicts.cells(
    "table1",
    paper.drop(0, level="alpha"),
    centre,
    nb.z(72) * spread,
    f"{nb.z(72):.1f} standard deviations over random designs; the rows for α = 0 are 1 by "
    "definition, and are left out",
    digits=4,
    reading="each block comes from one random draw of the predictors",
)
verdicts.undetermined("table1-design", "the predictors that were drawn are not available")
verdicts.statement(
    "efficiency",
    (population[1:] < 1).all() and population[1:3].min() > 0.9,
    f"in the paper's model the lowest efficiency is {population[1].min():.3f} at α = 0.2 and "
    f"{population[2].min():.3f} at α = 0.4",
    "below 1 for every α > 0, and above 0.9 up to α = 0.4",
)
verdicts.close()

# %% [markdown]
# ## Exercises
#
# **Exercise 1 (quick).** A study plans 400 rows for the MLE. How many does RP at $\alpha = 0.6$
# need, to be as precise on every coefficient? Call it `rows_needed`.

# %% [markdown] tags=["solution"]
# **Solution.** Variance is proportional to $1/n$, so divide by the lowest efficiency.

# %% tags=["solution"]
rows_needed = int(np.ceil(400 / population[ALPHAS.index(0.6)].min()))
rows_needed

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "rows_needed",
    lambda a: abs(a * population[3].min() - 400) < 1,
    "Divide by an efficiency, and take the worst coefficient.",
)

# %% [markdown]
# **Exercise 2.** Is the price the same in every model? Compute the lowest efficiency at
# $\alpha = 0.4$ when $\beta$ is multiplied by 0, 1 and 3. Explain the first value. Call the three
# values `lowest`.

# %% tags=["solution"]
fine, mass = rp.normal_quadrature(2, nodes=120)
lowest = []
for scale in (0, 1, 3):
    mle, robust = (np.diag(rp.sandwich(fine, scale * BETA, a, weights=mass).V) for a in (0, 0.4))
    lowest.append((mle / robust).min())
np.round(lowest, 3)

# %% [markdown] tags=["solution"]
# At $\beta = 0$ all labels are equally likely, every weight is the same, and nothing is lost. As
# this model gets steeper, more of the information sits in rare, surprising labels, and RP gives up
# more. That is no general law. With a single binary predictor the model can match any proportions,
# so RP is the MLE (chapter 2, exercise 2) and loses nothing, however steep the model.

# %% tags=["solution"]
binary = [[0], [1]]
steep = np.array([-3, 6, 1, -4])
assert nb.close(rp.sandwich(binary, steep, 0.4).V, rp.sandwich(binary, steep, 0).V, 1e-8)


# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
def lowest_efficiency(scale: float) -> float:
    both = rp.population(rp.Scenario(scale * BETA, 100), [0, 0.4], nodes=120).V
    return (np.diag(both[0]) / np.diag(both[1])).min()


nb.check(
    "lowest",
    lambda a: nb.close(a, [lowest_efficiency(s) for s in (0, 1, 3)], 0.002),
    "An efficiency is the MLE's variance divided by RP's.",
)

# %% [markdown]
# **Exercise 3 (challenging).** Prove that $V$ is at least the inverse information, as matrices, for
# every $\alpha$. Use $\Phi = \operatorname{E}\,\Psi u^T$, where $u$ is the likelihood score.

# %% [markdown] tags=["solution"]
# **Solution.** Write $I = \operatorname{E}\,uu^T$ for the information, averaged over rows like the
# rest. The vector $w = \Phi^{-1}\Psi - I^{-1}u$ has covariance $V - I^{-1} - I^{-1} + I^{-1}$,
# since each cross term is $\Phi^{-1}\Phi I^{-1}$. A covariance is never negative, so
# $V - I^{-1} \ge 0$.

# %% tags=["solution"]
assert np.linalg.eigvalsh(V[1:] - V[0]).min() > 0
