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
# # 10. When fits fail
#
# **This chapter goes beyond the paper.**
#
# Two things can defeat RP on ordinary data. If the categories are separated there is no estimate at
# all, and if they nearly are there may be none for a large $\alpha$. And a few rows with extreme
# predictors can capture it as fully as they capture the MLE. Can both be mended without giving up
# its resistance to wrong labels?
#
# After this chapter you will be able to derive a penalty that keeps every fit finite, put an
# interval around such a fit and tell when to doubt it, bound the influence of a far point, and say
# what each remedy costs.

# %%
import warnings

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import brentq, minimize, minimize_scalar
from scipy.special import expit

import rpcompendium as rp
from rpcompendium import notebook as nb

nb.setup()
Array = np.ndarray
SEED = 10
BETA = np.array([0, -0.9, 0.1, 0.6, -1.2, 0.8])

# %% [markdown]
# ## No estimate
#
# The Diabetes data has five measurements, and so far we have used two. With all five, even the MLE
# does not exist.

# %%
data = rp.load_diabetes()
assert rp.fit_formula("group ~ .", data, alpha=0).status == "diverged"

# %% [markdown]
# Together the five tell the diagnoses apart perfectly. Every step
# outward makes the fit surer, and the objective keeps rising towards a ceiling. A factor with an
# empty cell does the same, and so, for large $\alpha$, does the near separation of chapter 7.
#
# ## A penalty
#
# As the coefficients run off, the probabilities reach 0 or 1 and the information
# $I(\beta) = \sum_i \Delta(\pi_i^*) \otimes x_ix_i^T$ collapses. *Firth's estimator* turns that
# into a restoring force, by adding $\frac12\log|I(\beta)|$ to the log-likelihood. We do the same
# for RP, with a scale $\kappa$:
#
# $$
# \sum_i \frac{s_i - 1}{\alpha} + \frac\kappa2\log|I(\beta)|.
# $$
#
# **The maximum is finite.** The sum is never positive, so it is enough that the penalty falls to
# $-\infty$ as $\beta$ grows. It must fall in all directions *at once*: a function can fall along
# every straight line, and still climb along a curve.
#
# Look at $\beta^TI\beta$. It is the sum, over the rows, of the variance of $\eta_y = x^T\beta_y$
# when the label $y$ is drawn from the model. Let $g_j$ be the gap by which $\eta_j$ lies under the
# row's largest. A variance is at most the mean square about any point, and $\pi_j \le e^{-g_j}$, so
#
# $$
# \operatorname{var}\eta_y \le \sum_j \pi_j g_j^2 \le \sum_j g_j^2e^{-g_j} < K.
# $$
#
# The last step holds since $g^2e^{-g}$ never exceeds $4/e^2$. So $\beta^TI\beta < nK$ whatever
# $\beta$ is, and the smallest eigenvalue of $I$ is under $nK/\|\beta\|^2$. None of the others
# exceeds $\sum\|x_i\|^2$. Multiplying them,
#
# $$
# \tfrac12\log|I(\beta)| \le \text{constant} - \log\|\beta\|,
# $$
#
# with one constant for all directions. If no predictor is redundant, the objective is continuous
# and finite at zero. Outside some ball it is lower than at zero, so it has a maximum inside. This
# holds for any $\kappa > 0$. It does not say that there is only one maximum.
#
# **It does not depend on units or on the reference.** Both are linear changes of $\beta$, which
# multiply $|I|$ by a constant.
#
# **The scale.** Firth's factor $\frac12$ is the one that cancels the MLE's bias of order $1/n$. To
# carry that over, look near $\beta = 0$. There each of the $K$ labels has $q = 1/K$, so every row
# has the same weight $K^{-c}$, with $c = \alpha/(1+\alpha)$. The RP score is then the likelihood
# score times $K^{-c}$, and so is its expected slope $\Phi$. To move the estimate as far as Firth's
# penalty moves the MLE, ours must be scaled alike:
#
# $$
# \kappa = K^{-\alpha/(1+\alpha)}.
# $$
#
# Here is the penalised objective by hand. Its maximum is the package's fit.


# %%
def penalised(beta: Array, X: Array, y: Array, alpha: float) -> float:
    rows, pi = np.column_stack([np.ones(len(X)), X]), rp.probabilities(X, beta)
    K, free = pi.shape[1], pi[:, :-1]
    delta = free[:, :, None] * (np.eye(K - 1) - free[:, None])
    information = np.einsum("ijk,ip,iq->jpkq", delta, rows, rows).reshape(len(beta), -1)
    kappa = K ** (-alpha / (1 + alpha))
    total = len(X) * rp.objective(X, y, beta, alpha).value
    return total + kappa / 2 * np.linalg.slogdet(information)[1]


x, separated = np.arange(9.0) - 4, np.repeat([0, 1, 2], 3)
for alpha in (0, 0.4, 1):
    by_hand = minimize(
        lambda b, a=alpha: -penalised(b, x, separated, a), np.zeros(4), jac="3-point"
    )
    assert nb.close(rp.fit(x, separated, alpha, penalty="firth").beta, by_hand.x, 1e-4)

# %% [markdown]
# With no predictors, RP *is* the MLE (chapter 2, exercise 2), and Firth's estimator adds one half
# to every count. If the scale is right, then near equal counts RP should move just as far, at every
# $\alpha$.

# %%
counts = np.array([[1010, 1000, 990]])
plain, halves = (np.log((counts[0, :-1] + h) / (counts[0, -1] + h)) for h in (0, 0.5))
for alpha in (0, 0.4, 1):
    moved = rp.fit(np.empty((1, 0)), counts, alpha, penalty="firth").beta - plain
    assert nb.close(moved / (halves - plain), 1, 0.02)

# %% [markdown]
# Now the five measurements have an estimate. And on the paper's two, the path that ended after
# $\alpha = 0.58$ carries on.

# %%
five = rp.fit_formula("group ~ .", data, alpha=0.4, penalty="firth")
assert five.converged and five.bse.notna().all(axis=None)

X, labels = data[["insulin", "sspg"]], data["group"].cat.codes
GRID = np.arange(51) / 50
paths = {
    penalty: rp.fit_batch(X, [labels], GRID, penalty=penalty)[0] for penalty in (None, "firth")
}
assert paths["firth"].converged.all() and not paths[None].converged[GRID > 0.58].any()

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, axes = nb.panels(1, 2, height=3.2)
for ax, j, name in zip(axes, [1, 2], ["insulin", "sspg"], strict=True):
    for (penalty, path), colour in zip(paths.items(), ["0.35", "#0072B2"], strict=True):
        alive = path[path.converged]
        style = {"color": colour, "linestyle": "-" if penalty else "--"}
        label = "with the penalty" if penalty else "plain"
        nb.band(ax, GRID[path.converged], alive.beta[:, j], alive.bse[:, j], label=label, **style)
    ax.set(xlabel="α", ylabel=f"{name}: normal against overt")
nb.legend(fig)
nb.figure(
    fig,
    "diabetes_path",
    "Two Diabetes slopes along α, with two standard errors. The plain path ends after 0.58. The "
    "penalised one lies a little nearer zero, and continues.",
    alt="Two coefficient paths; the plain one stops early and the penalised one reaches alpha 1.",
)

# %% [markdown]
# ## Where the scale is exact
#
# Does the penalty remove RP's bias, as Firth's removes the MLE's? We can find out without
# simulating. Expand the estimating equation to second order, with $\Phi$ and the sandwich $V$ of
# chapter 3, and write $\Psi'$ for the matrix of the score's derivatives. To order $1/n$, the plain
# estimate is off by $b/n$, and the penalty moves it by $m/n$:
#
# $$
# \begin{aligned}
# b &= \Phi^{-1}\Big(E\big[\Psi'\Phi^{-1}\Psi\big]
#   + \tfrac12\sum_{r,s} V_{rs}\,E\frac{\partial^2\Psi}{\partial\beta_r\partial\beta_s}\Big), \\
# m &= \Phi^{-1}\,\frac\kappa2\,\frac{\partial\log|I|}{\partial\beta}.
# \end{aligned}
# $$
#
# The *share removed* is $-m^T\beta/b^T\beta$, which compares the two along the true $\beta$. A
# perfect penalty has a share of 1. We compute it for a tiny slope in several designs, and then for
# two models away from zero.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
def share_removed(X: Array, mass: Array, beta: Array, alpha: float) -> float:
    """The design has the rows X, in the proportions `mass`."""
    pi = rp.probabilities(X, beta)
    K = pi.shape[1]
    parts = rp.sandwich(X, beta, alpha, weights=mass)
    inverse = np.linalg.inv(parts.phi)

    # An expectation is a sum over every row with every label.
    rows = np.repeat(X, K, axis=0)
    labels = np.tile(np.arange(K), len(X))
    chances = (mass[:, None] * pi).ravel()

    first_term = np.zeros(len(beta))
    for row, label, chance in zip(rows, labels, chances, strict=True):
        one = rp.objective([row], [label], beta, alpha)
        first_term += chance * one.hessian @ inverse @ one.score

    def hessian_times_v(at: Array) -> float:
        hessian = rp.objective(rows, labels, at, alpha, weights=chances).hessian
        return np.sum(hessian * parts.V)

    def log_information(at: Array) -> float:
        return np.linalg.slogdet(rp.sandwich(X, at, 0, weights=mass).phi)[1]

    kappa = K ** (-alpha / (1 + alpha))
    bias = inverse @ (first_term + nb.derivative(hessian_times_v, beta) / 2)
    move = inverse @ (kappa / 2 * nb.derivative(log_information, beta))
    return -(move @ beta) / (bias @ beta)


def tiny_slope(K: int, predictors: int) -> Array:
    beta = np.zeros((K - 1) * (predictors + 1))
    beta[1] = 0.001
    return beta


two_groups = np.array([[0.0], [1.0]]), np.array([0.3, 0.7])
two_normals = rp.normal_quadrature(2, nodes=3)  # near zero, only four moments matter
cases = {
    ("near 0", "K = 2, two normal predictors"): (*two_normals, tiny_slope(2, 2)),
    ("near 0", "K = 3, two groups (saturated)"): (*two_groups, tiny_slope(3, 1)),
    ("near 0", "K = 3, two normal predictors"): (*two_normals, tiny_slope(3, 2)),
    ("near 0", "K = 5, two normal predictors"): (*two_normals, tiny_slope(5, 2)),
    ("the paper's", "K = 3, two normal predictors"): (*rp.normal_quadrature(2, nodes=12), BETA),
    ("(−3, 0.3)", "K = 2, a rare category"): (*rp.normal_quadrature(1, 12), np.array([-3, 0.3])),
}
removed = {}
for name, case in cases.items():
    removed[name] = {f"α = {alpha}": share_removed(*case, alpha) for alpha in (0, 0.4, 0.8)}
removed = pd.DataFrame(removed).T.rename_axis(["β", "design"])
nb.table(removed, "share_removed", "The share of the leading bias that is removed", digits=2)

for_rp = removed.drop(columns="α = 0")
assert nb.close(removed["α = 0"], 1, 1e-3)  # Firth's theorem
assert nb.close(for_rp.iloc[:2], 1, 1e-3)
assert (for_rp.iloc[2:4] < 0.95).all(axis=None)
assert (for_rp.iloc[4:] > 1.1).all(axis=None)

# %% [markdown]
# The first column is Firth's theorem: at $\alpha = 0$ the share is 1 at every $\beta$. For
# $\alpha > 0$ the scale is exact to first order near $\beta = 0$, in two cases.
#
# - **A saturated model**, with free probabilities for each group of rows. Each group is a model
#   with no predictors, where RP is the MLE.
# - **Two categories**, with any design. The bias has a term from each row alone, and a term from
#   pairs of rows. To first order the second is a multiple of the label's third cumulant, which is
#   zero for a fair coin. What remains is one function of $\eta_i$ times the row's leverage,
#   whatever the design. So the case with no predictors fixes that function.
#
# With three or more categories the third cumulant is not zero: a label's indicator is 1 less often
# than 0. The pairs then count, and the penalty removes too little of a slope's bias. Away from zero
# the rows' weights differ. In the paper's model the penalty removes a little too much, and with a
# rare category several times too much. **Outside the exact cases $\kappa$ is a rule of thumb.** The
# maximum is finite all the same.
#
# ## What the penalty costs
#
# That was a limit for large samples, so we try small ones, and steeper models too. The *stretch* of
# an estimate is its length along the true $\beta$, as a share of that length: 1 is unbiased. A
# plain fit that diverges is counted, and is left out of its other three figures, which flatters it.

# %%
ALPHAS, R = [0, 0.4, 0.8], 400
DESIGNS = {
    "β, n = 100": (1, 100, 0),
    "3β, n = 100": (3, 100, 0),
    "6β, n = 50": (6, 50, 0),
    "3β, n = 200, 5% wrong": (3, 200, 0.05),
}

rows, stretches, simulated = {}, {}, {}
for name, (scale, n, share) in DESIGNS.items():
    truth, rotation = scale * BETA, rp.relabelling([1, 2, 0])
    sets = rp.Scenario(truth, n, contamination=share, misclassification=rotation).draw(
        SEED, range(R)
    )
    for penalty in (None, "firth"):
        fits = rp.fit_batch(*sets, ALPHAS, penalty=penalty, categories=3)
        simulated[name, penalty] = truth, sets, fits
        for a, alpha in enumerate(ALPHAS):
            kept = fits[fits.converged[:, a], a]
            error = pd.DataFrame(kept.beta - truth)
            stretches[name, penalty, alpha] = stretch = 1 + error @ truth / (truth @ truth)
            rows[name, penalty or "plain", alpha] = {
                "diverged": R - len(error),
                "stretch": stretch.mean(),
                "median error": np.sqrt((error**2).mean(axis=1)).median(),
                "coverage": (error.abs() < stats.norm.ppf(0.975) * kept.bse).mean(axis=None),
            }
costs = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["design", "fit", "α"])
nb.table(costs, "penalty", f"{R} data sets for each design; intervals are at 95%", digits=2)

assert costs.xs("firth", level="fit")["diverged"].sum() == 0
for alpha in ALPHAS:
    stretch = stretches["β, n = 100", "firth", alpha]
    assert abs(stretch.mean() - 1) < nb.allowance(stretch.sem(), 3, 0.03)

# %% [markdown]
# In the paper's model the penalty removes the overshoot at each $\alpha$, and lowers the error.
# At $3\beta$ it still lowers the error, but for $\alpha > 0$ it now shrinks much too far. That is
# the robustness it gives up: wrong labels also flatten the slopes, so on the contaminated data the
# penalised fits stay further short of the truth than the plain fits that exist.
#
# The last column holds a worse surprise. In the third design the penalised intervals miss far too
# often. There are two reasons: the intervals have the wrong shape, and they are in the wrong place.
# We take the shape first.
#
# ## Profile intervals
#
# Imagine a small trial. Of ten untreated patients five recover, and of ten treated patients all
# do. Does the treatment work? The data is separated, so we use the penalty, and at first
# $\alpha = 0$.

# %%
treated = np.repeat([0, 1], 10)
outcome = np.repeat([1, 0], [5, 15])  # 0 is recovery; 1, the reference, is no recovery
trial = rp.fit(treated, outcome, alpha=0, penalty="firth")

estimate, error = trial.beta[1], trial.bse.iloc[1, 0]
wald = estimate + np.array([-1, 1]) * stats.norm.ppf(0.975) * error
print(f"log odds ratio {estimate:.2f}, with Wald limits {wald[0]:.2f} and {wald[1]:.2f}")

# %% [markdown]
# The Wald interval includes zero, which is hard to believe. If the treatment did nothing, why would
# all five failures fall in one group? The upper limit is as odd, for ten recoveries out of ten say
# very little against an enormous effect.
#
# So let us ask the objective itself. Hold the slope at some value, let the intercept do the best
# that it can, and see how far the objective has fallen from its maximum. Twice that fall is the
# *drop*, and the curve of drops is the slope's *profile*.


# %%
def drop(slope: float, fit: rp.Fit) -> float:
    def loss(intercept: float) -> float:
        return -penalised(np.array([intercept, slope]), treated, outcome, fit.alpha)

    held = minimize_scalar(loss, bounds=(-4, 4), method="bounded")
    top = penalised(fit.beta, treated, outcome, fit.alpha)
    return 2 * (top + held.fun)


CRITICAL = stats.chi2.ppf(0.95, 1)
slopes = pd.Index([0, estimate, 2 * estimate], name="slope")
drops = pd.DataFrame(
    {
        "drop": [drop(slope, trial) for slope in slopes],
        "Wald's statistic": ((slopes - estimate) / error) ** 2,
    },
    index=slopes,
)
nb.table(drops.rename(index="{:.2f}".format), "drops", "One step to each side", digits=2)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
grid = np.linspace(-0.8, 9.5, 45)
fig, ax = nb.panels(height=3.2)
ax.plot(grid, [drop(slope, trial) for slope in grid], color="#0072B2", label="the profile")
ax.plot(grid, ((grid - estimate) / error) ** 2, "--", color="0.35", label="Wald's parabola")
ax.axhline(CRITICAL, color="#D55E00", linewidth=1, label="3.84, the 95% point of χ²")
ax.axvline(0, color="0.7", linewidth=0.8)
ax.set(xlabel="log odds ratio", ylabel="drop", ylim=(0, 8))
nb.legend(fig)
nb.figure(
    fig,
    "profile",
    "The trial's profile is steep towards zero and gentle away from it. Each interval is the "
    "stretch over which its curve lies under the horizontal line.",
    alt="A lopsided curve and a parabola with the same lowest point, cut by a horizontal line.",
)
assert drops["drop"].iloc[0] > CRITICAL > drops["drop"].iloc[2] and wald[0] < 0

# %% [markdown]
# A Wald interval replaces the profile by a parabola, and so must judge zero and twice the estimate
# alike. The objective does not: it objects strongly to the first and only mildly to the second. A
# *profile interval* keeps every value whose drop is under 3.84, and so takes the objective's own
# shape.
#
# Why 3.84, and does it hold for RP? Write $M$ for the summed objective. In a large sample $M$ is
# nearly quadratic, with curvature $n\Phi$. Holding $\beta_j$ at $b$ and maximising a quadratic over
# the rest leaves a drop of $n(\hat\beta_j - b)^2/(\Phi^{-1})_{jj}$. But the variance of
# $\hat\beta_j$ is $V_{jj}/n$, where $V = \Phi^{-1}\Omega\Phi^{-1}$ is the sandwich of chapter 3. To
# get the square of a standard normal at the true $b$, we must divide by the ratio of the two:
#
# $$
# \frac{2}{c_j}\Big(M(\hat\beta) - \max_{\beta_j = b} M(\beta)\Big) \to \chi^2_1,
# \qquad c_j = \frac{V_{jj}}{(\Phi^{-1})_{jj}}.
# $$
#
# For the likelihood $\Omega = \Phi$, so $c_j = 1$, and this is the likelihood-ratio test. The
# penalty does not grow with $n$ as the sum does, so it leaves the limit alone. Here is the interval
# by hand, beside the package's.


# %%
def profile_limits(fit: rp.Fit) -> list[float]:
    parts = rp.sandwich(treated, fit.beta, fit.alpha)
    c = parts.V[1, 1] / np.linalg.inv(parts.phi)[1, 1]

    def excess(slope: float) -> float:
        return drop(slope, fit) / c - CRITICAL

    return [brentq(excess, -2, fit.beta[1]), brentq(excess, fit.beta[1], 12)]


limits = {}
for alpha in (0, 0.4):
    fit = rp.fit(treated, outcome, alpha, penalty="firth")
    limits[f"α = {alpha}", "by hand"] = profile_limits(fit)
    with warnings.catch_warnings(action="ignore", category=rp.DataWarning):  # see the next section
        limits[f"α = {alpha}", "package"] = fit.conf_int(method="profile").to_numpy()[1]
limits = pd.DataFrame(limits, index=["lower", "upper"]).T
nb.table(limits, "profile_limits", "95% profile limits for the log odds ratio")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
assert nb.close(limits.xs("by hand", level=1), limits.xs("package", level=1), 1e-5)
assert (limits["lower"] > 0).all()

# %% [markdown]
# At $\alpha = 0$ both limits have moved up from Wald's, and zero is now outside.
# `fit.summary(method="profile")` prints such limits, with p-values from the same statistic.
#
# For $\alpha > 0$ the objective can have several maxima, so the package follows the ridge that
# leads outward from the estimate, and stops where the scaled drop first reaches 3.84. Without the
# penalty it may never get there, since RP charges only so much for giving up on a row. The limit is
# then reported as infinite. Profiles are meant for penalised fits: for plain RP in small samples
# they are no improvement on Wald's interval.
#
# Does the better shape give better coverage? Our trial has only $11 \times 11$ possible results, so
# we need not simulate. We find both intervals for each result, and add up the chances of those that
# cover the truth. The two groups' true log odds are equal and opposite. If all twenty patients
# fare alike there is no fit, and we count a miss.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
def every_interval(alpha: float) -> dict[str, Array]:
    """The slope's limits, indexed by the recoveries among the untreated and among the treated."""
    found = {"wald": np.full((11, 11, 2), np.nan), "profile": np.full((11, 11, 2), np.nan)}
    for a in range(6):
        for b in range(a, 11 - a):
            if a == b == 0:
                continue  # one outcome only, so no fit
            fit = rp.fit([0, 1], [[a, 10 - a], [b, 10 - b]], alpha, penalty="firth")
            for method, table in found.items():
                lower, upper = fit.conf_int(method=method).to_numpy()[1]
                # Swapping the groups, or the outcomes, only changes the slope's sign.
                table[a, b] = table[10 - b, 10 - a] = lower, upper
                table[b, a] = table[10 - a, 10 - b] = -upper, -lower
    return found


def exact_coverage(table: Array, slope: float) -> float:
    recoveries = stats.binom.pmf(np.arange(11), 10, expit(slope / 2))
    chances = np.outer(recoveries[::-1], recoveries)
    covers = (table[..., 0] <= slope) & (slope <= table[..., 1])
    return chances[covers].sum()


true_slopes = np.linspace(0, 13, 131)
fig, axes = nb.panels(1, 2, height=3.0, sharey=True)
reach = {}
for ax, alpha in zip(axes, [0, 0.8], strict=True):
    with warnings.catch_warnings(action="ignore", category=rp.DataWarning):
        intervals = every_interval(alpha)
    for method, line, colour in [("wald", "--", "0.35"), ("profile", "-", "#0072B2")]:
        assert np.isnan(intervals[method]).any(axis=2).sum() == 2
        coverage = [exact_coverage(intervals[method], slope) for slope in true_slopes]
        ax.plot(true_slopes, coverage, line, color=colour, label=method.capitalize())
        reach[alpha, method] = np.nanmax(intervals[method])
    ax.axhline(0.95, color="#D55E00", linewidth=1, label="95%")
    ax.set(title=f"α = {alpha}", xlabel="true log odds ratio")
axes[0].set(ylabel="coverage")
nb.legend(fig)
nb.figure(
    fig,
    "profile_coverage",
    "Exact coverage in the trial, with the penalty. At α = 0 the profile interval holds for larger "
    "effects than Wald's. At 0.8 both give way much sooner, and at about the same place.",
    alt="Coverage curves that stay near 0.95 and then fall to zero, sooner at the larger alpha.",
)
assert reach[0.8, "profile"] < reach[0, "wald"] < reach[0, "profile"]
assert abs(reach[0.8, "profile"] - reach[0.8, "wald"]) < 1

# %% [markdown]
# At $\alpha = 0$ the profile helps, but it is no cure. Twenty patients can produce only so large an
# estimate, and beyond some true effect every interval falls short. At 0.8 the penalty shrinks
# harder, that point comes much sooner, and the better shape buys next to nothing. This is the
# second fault: an interval in the wrong place.
#
# ## When to doubt an interval
#
# It is tempting to blame separation, and to trust a penalised fit whenever the plain MLE exists.
# Let us test that on the steep design, $6\beta$ with 50 rows, by sorting its data sets into the two
# kinds.

# %%
truth, _, fits = simulated["6β, n = 50", "firth"]
_, _, plain_fits = simulated["6β, n = 50", None]
covers = np.abs(fits.beta - truth) < stats.norm.ppf(0.975) * fits.bse
kind = np.where(plain_fits.converged[:, 0], "the MLE exists", "separated")

by_kind = pd.DataFrame(covers.mean(axis=2), columns=[f"α = {a}" for a in ALPHAS]).groupby(kind)
split = by_kind.mean().assign(**{"data sets": by_kind.size()})
nb.table(split, "by_separation", "Coverage of penalised Wald intervals at 95%", digits=2)

# %% [markdown]
# The rule fails: coverage is no better where the MLE exists, and is in fact worse. Those are the
# samples that happened to look flatter than the truth, and the penalty has flattened them further.
#
# What matters is how far the penalty has pulled the estimate. We cannot subtract the plain
# estimate, which may not exist. But we can take one Newton step towards it, $\Phi^{-1}\bar\Psi$,
# where $\bar\Psi$ is the mean *unpenalised* score at the penalised estimate. The *shift* is the
# largest entry of that step, in standard errors. An interval reaches about two standard errors to
# each side, so a shift of one has used up half of it.


# %%
def shift(X: Array, y: Array, beta: Array, errors: Array, alpha: float) -> float:
    score = rp.objective(X, y, beta, alpha).score
    step = np.linalg.solve(rp.sandwich(X, beta, alpha).phi, score)
    return np.abs(step / errors).max()


print(
    f"the trial's shift: {shift(treated, outcome, trial.beta, trial.bse.to_numpy().ravel(), 0):.2f}"
)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
records = []
for name in ["β, n = 100", "3β, n = 100", "6β, n = 50"]:
    truth, (Xs, ys), fits = simulated[name, "firth"]
    for i in range(120):
        for a, alpha in enumerate(ALPHAS):
            beta, errors = fits.beta[i, a], fits[i, a].bse
            covers = np.abs(beta - truth) < stats.norm.ppf(0.975) * errors
            records.append([shift(Xs[i], ys[i], beta, errors, alpha), *covers])
records = pd.DataFrame(records)
bands = pd.cut(
    records.pop(0), [0, 0.6, 1, 1.5, np.inf], labels=["to 0.6", "to 1", "to 1.5", "more"]
)
by_band = records.groupby(bands.rename("shift"))
by_shift = pd.DataFrame(
    {
        "fits": by_band.size(),
        "all coefficients": by_band.mean().mean(axis=1),
        "the worst coefficient": by_band.mean().min(axis=1),
    }
)
nb.table(
    by_shift,
    "by_shift",
    "Coverage of penalised Wald intervals: 120 data sets of each clean design, at the three α",
    digits=2,
)
assert by_shift["all coefficients"].iloc[0] > 0.93 and by_shift["all coefficients"].iloc[-1] < 0.8
assert (split.loc["the MLE exists"] < split.loc["separated"]).iloc[1:3].all()

# %% [markdown]
# **Doubt an interval when the shift is large, whether or not the MLE exists.** In these designs the
# intervals keep their promise up to a shift of 0.6. Beyond that they slip, and the steep slopes
# slip most.
#
# Is a small shift then a guarantee? Try a design far from these: two categories, one steep slope of
# 4, and 40 rows, at $\alpha = 0$.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
steep = np.array([0.0, 4.0])
Xs, ys = rp.Scenario(steep, 40, predictors=1).draw(SEED, range(400))
fits = rp.fit_batch(Xs, ys, [0], penalty="firth", categories=2)[:, 0]
assert fits.converged.all()

errors = fits.bse
shifts = [shift(Xs[i], ys[i], fits.beta[i], errors[i], 0) for i in range(len(Xs))]
is_small = np.array(shifts) <= 0.6
slope_covered = np.abs(fits.beta[:, 1] - steep[1]) < stats.norm.ppf(0.975) * errors[:, 1]
print(
    f"{is_small.sum()} of {len(Xs)} fits have a shift under 0.6; "
    f"{slope_covered[is_small].mean():.0%} of their Wald intervals cover the slope"
)
missed = is_small & ~slope_covered
assert np.mean(fits.beta[missed, 1] < steep[1]) > 0.9  # the misses lie too low

# %% [markdown]
# It is not. A sample that happens to look flat has a small shift, and also a short interval that
# lies too low. So a large shift warns of a design where intervals can fail, and a small one does
# not clear your sample. Nor does the shift measure the bias from wrong labels, which spoilt the
# coverage of plain and penalised fits alike in the fourth design.
#
# You need not compute it. Over 0.6 the summary carries a caution, and asking for intervals or a
# test gives a warning. For profiles the limit is 0.8, and there is none at $\alpha = 0$. Here is
# our fit to all five Diabetes measurements.

# %%
intervals = five.conf_int()

# %% [markdown]
# If you trust the labels, take such a fit's intervals from the profile at $\alpha = 0$, where the
# penalty shrinks least. That gives up all resistance to wrong labels, and in the fourth design
# $\alpha = 0$ covered worst. So if you doubt the labels too, none of these intervals is safe.
# Either way, the true effect may well lie beyond the limit that is further from zero.
#
# ## The penalty misleads `tune`
#
# `tune` chooses the $\alpha$ with the least estimated error: the squared distance from a pilot fit,
# plus the variance. On clean data a larger $\alpha$ ordinarily costs variance, so the choice is
# small. But shrinkage *lowers* the variance, and a pilot that is itself shrunk cannot see the bias.
# What happens on clean data, as the model gets steeper?

# %% jupyter={"source_hidden": true} tags=["hide-input"]
CANDIDATES, SETS = np.arange(6) / 5, 30
choices = {}
for name, scale, penalty in [("β", 1, "firth"), ("6β", 6, None), ("6β", 6, "firth")]:
    chosen = []
    for X, y in zip(*rp.Scenario(scale * BETA, 100).draw(SEED, range(SETS)), strict=True):
        with warnings.catch_warnings(action="ignore", category=rp.ConvergenceWarning):
            path = rp.fit_path(X, y, CANDIDATES, penalty=penalty)
        if path.at(0.4).converged:
            chosen.append(path.tune(0.4, iterate=True).alpha)
    tally = {f"{alpha:g}": chosen.count(alpha) for alpha in CANDIDATES}
    choices[name, penalty or "plain"] = tally | {"no pilot": SETS - len(chosen)}
choices = pd.DataFrame(choices).T.rename_axis(index=["model", "fit"], columns="α chosen")
nb.table(
    choices, "tuned", f"Iterated tuning from a pilot at 0.4, on {SETS} clean data sets of 100 rows"
)
assert choices.loc[("6β", "firth"), "1"] > choices.loc[("6β", "plain"), "1"]

# %% [markdown]
# In the paper's model the choices stay small. In the steep one the plain fits mostly choose a
# small $\alpha$, while the penalised fits seldom go below the pilot, and some run to the end of the
# grid, where the shrinkage is worst. No label is wrong here, so a large choice is no evidence of
# wrong labels. If the shift is large, fix $\alpha$ beforehand and do not tune it.
#
# ## Weights for bad predictors
#
# Chapter 5 showed that RP's weight judges a label, and cannot judge a row's position. So add a
# second weight that does. Let $d$ be a row's distance from the centre of the predictors, in units
# of their spread, and $c_k$ the value that $d^2$ exceeds in 2.5% of rows if the $k$ predictors are
# normal. Solve
#
# $$
# \sum_i w_i\Psi_i = 0, \qquad w = \min\big(1,\ c_k/d^2\big)^2.
# $$
#
# The weight does not involve the label, so if the model is true each term still has mean zero, and
# the estimator is still Fisher consistent. But these weights are not frequencies: halving a score
# quarters its variance. So $\Phi$ takes $w$, and $\Omega$ takes $w^2$.
#
# The centre and spread must ignore the bad rows. We start from medians, and then take the
# covariance of the rows that are not plainly far out.


# %%
def weight(squared_distance: Array, k: int = 2) -> Array:
    return np.minimum(1, stats.chi2.isf(0.025, k) / squared_distance) ** 2


def squared_distances(X: Array) -> Array:
    spread = stats.median_abs_deviation(X, scale="normal")
    squares = (((X - np.median(X, axis=0)) / spread) ** 2).sum(axis=1)
    for _ in range(3):
        near = X[squares <= stats.chi2.isf(0.001, X.shape[1])]
        gap = X - near.mean(axis=0)
        covariance = np.atleast_2d(np.cov(near.T, bias=True))
        squares = np.vecdot(gap @ np.linalg.inv(covariance), gap)
    return squares


[X], [y] = rp.Scenario(BETA, 500).draw(SEED, [0])
X[:10], y[:10] = [16, 0], 1  # 2% of the rows, far inside another category
w, fit = weight(squared_distances(X)), rp.fit(X, y, alpha=0.4, bounded_influence=True)

assert nb.close(rp.objective(X, y, fit.beta, 0.4, weights=w).score, 0, 1e-8)
bread = np.linalg.inv(w.sum() * rp.sandwich(X, fit.beta, 0.4, weights=w).phi)
meat = (w**2).sum() * rp.sandwich(X, fit.beta, 0.4, weights=w**2).omega
assert nb.close(fit.cov_params(), bread @ meat @ bread, 1e-8)
nb.table(fit.least_trusted(12).tail(4), "far_rows", "The 9th to 12th least trusted rows", digits=4)

# %% [markdown]
# The package also leaves indicators out of the distance, and takes care over tied values, so that a
# rare level of a factor is never an outlier. Here is the remedy at work, with ten of 500 rows moved
# to one point.

# %%
R, ALPHAS = 150, [0, 0.4]
squared_errors = {}
for name, point in {"none": None, "(4, 0)": [4, 0], "(16, 0)": [16, 0]}.items():
    Xs, ys = rp.Scenario(BETA, 500).draw(SEED, range(R))
    if point:
        Xs[:, :10], ys[:, :10] = point, 1
    plain = rp.fit_batch(Xs, ys, ALPHAS)
    bounded = [rp.fit_path(*d, ALPHAS, bounded_influence=True) for d in zip(Xs, ys, strict=True)]
    assert plain.converged.all() and all(fit.converged for path in bounded for fit in path)
    beta = np.hstack([plain.beta, [[fit.beta for fit in path] for path in bounded]])
    squared_errors[name] = ((beta - BETA) ** 2).mean(axis=2)

columns = pd.MultiIndex.from_product([["plain", "bounded"], ["MLE", "RP at 0.4"]])
rmse = pd.DataFrame({k: np.sqrt(e.mean(axis=0)) for k, e in squared_errors.items()}, columns).T
nb.table(rmse.rename_axis("bad point"), "bounded", f"RMSE over {R} data sets; all converged")

clean = squared_errors["none"]
for found, limit in [(clean[:, 2:], 1.03), (squared_errors["(16, 0)"][:, 2:], 1.1)]:
    excess = found - limit**2 * clean[:, :2]
    assert (excess.mean(axis=0) < nb.allowance(stats.sem(excess), 4)).all()

# %% [markdown]
# On these clean, normal predictors the weights cost almost nothing. The far point, which captures
# both plain fits, now does next to no harm. Nor does the nearer one. But a bad row with $d^2$ under
# $c_k$ keeps its whole weight.
#
# The price is paid where far predictors are *good* data, as in the tail of an income. Here is the
# efficiency of the weighted MLE's slope, with two categories and one predictor.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
def slope_efficiency(x: Array, slope: float) -> float:
    """The variance of the MLE's slope, divided by that of the weighted MLE's."""
    beta = [0, slope]
    w = weight(squared_distances(x[:, None]), k=1)
    bread = np.linalg.inv(w.mean() * rp.sandwich(x, beta, 0, weights=w).phi)
    meat = (w**2).mean() * rp.sandwich(x, beta, 0, weights=w**2).omega
    return rp.sandwich(x, beta, 0).V[1, 1] / (bread @ meat @ bread)[1, 1]


levels = (np.arange(2000) + 0.5) / 2000
predictors = {"normal": stats.norm.ppf(levels), "lognormal": np.exp(stats.norm.ppf(levels))}
tails = {}
for name, values in predictors.items():
    tails[name] = {f"slope {slope}": slope_efficiency(values, slope) for slope in (0.1, 1, 3)}
tails = pd.DataFrame(tails).T
nb.table(tails, "tails", "Efficiency of the weighted MLE on clean data", digits=2)
assert tails.loc["normal"].min() > 0.95
assert tails.loc["lognormal", "slope 0.1"] < 0.5 < 0.95 < tails.loc["lognormal", "slope 3"]

# %% [markdown]
# With a weak slope the long tail holds most of the information, and the weights throw it away. With
# a steep one the labels out there are all but certain, and little is lost. If the model makes as
# much sense in the logarithm of such a predictor, use that.
#
# ## A cluster hides itself
#
# Ten bad rows were easy to find. Would fifty be easier? Suppose that two predictors rise together,
# and that a tenth of the rows were entered with the sign of one of them reversed, near $(2, -2)$.
# Neither value is odd alone, so the medians let these rows through. They then stretch the very
# covariance that is meant to judge them. This is called *masking*.
#
# The remedy is a start that is hard to move. Look along the direction of each row in turn,
# and measure every row there by the median and the MAD. A row's *outlyingness* is the worst of
# those measurements. Then take the covariance of only the three quarters that are least outlying,
# and rescale it so that the median distance is that of normal rows.


# %%
def resistant_squared_distances(X: Array) -> Array:
    directions = X - np.median(X, axis=0)
    views = X @ directions.T  # a column for each direction
    gaps = np.abs(views - np.median(views, axis=0))
    outlyingness = (gaps / np.median(gaps, axis=0)).max(axis=1)

    core = X[outlyingness <= np.quantile(outlyingness, 0.75)]
    gap = X - core.mean(axis=0)
    squares = np.vecdot(gap @ np.linalg.inv(np.cov(core.T)), gap)
    return squares * stats.chi2.median(X.shape[1]) / np.median(squares)


# %% jupyter={"source_hidden": true} tags=["hide-input"]
def clustered(
    number: int, bad: int, centre: list[float], spread: float, correlation: float
) -> tuple[Array, Array]:
    """500 rows from the paper's model. The first `bad` are moved to a cluster, with label 1."""
    rng = np.random.default_rng([SEED, number])
    X = rng.multivariate_normal(
        [0, 0], [[1, correlation], [correlation, 1]], 500, method="cholesky"
    )
    y = rng.multinomial(1, rp.probabilities(X, BETA)).argmax(axis=1)
    X[:bad] = centre + spread * rng.normal(size=(bad, 2))
    y[:bad] = 1
    return X, y


X, y = clustered(0, 50, [2, -2], 0.1, 0.9)
starts = {"from medians": squared_distances, "from outlyingness": resistant_squared_distances}
fig, axes = nb.panels(1, 2, height=3.2, sharey=True)
cluster_weights = []
for ax, (name, distances) in zip(axes, starts.items(), strict=True):
    w = weight(distances(X))
    cluster_weights.append(np.median(w[:50]))
    dots = ax.scatter(*X.T, c=w, vmin=0, vmax=1, s=12, cmap="viridis_r")
    ax.set(title=f"{name}: weight {cluster_weights[-1]:.2f}", xlabel="$x_1$")
axes[0].set(ylabel="$x_2$")
fig.colorbar(dots, label="weight")
nb.figure(
    fig,
    "masking",
    "Fifty rows of 500 lie together, far off the trend. The titles give their median weight. From "
    "medians they pass as ordinary; from the resistant start they all but vanish.",
    alt="A diagonal cloud and a separate cluster, weighted fully only in the left panel.",
)
assert cluster_weights[0] > 0.5 and cluster_weights[1] < 0.05

# %% [markdown]
# A start like this has its own fault: it also takes the long tail of a skewed predictor for
# outliers. So the package uses one only to *search*, for a far ball of rows with a nearly empty
# moat around it. If such a cluster was masked, it measures the distances again without it.
# Otherwise the weights are those of the last section. It looks along a fixed number of directions,
# so its cost grows with the rows and not with their square.
#
# Here it is on clusters that it finds, and on three that defeat it.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
CLUSTERS = {  # bad rows, their centre, their spread, and the correlation of the good rows
    "none": (0, [2, -2], 0.1, 0.9),
    "10% at (2, −2)": (50, [2, -2], 0.1, 0.9),
    "20% at (2, −2)": (100, [2, -2], 0.1, 0.9),
    "too many: 40% at (2, −2)": (200, [2, -2], 0.1, 0.9),
    "too near: 10% at (2, 2)": (50, [2, 2], 0.1, 0.9),
    "too loose: 20% around (2, −2)": (100, [2, -2], 1.0, 0.9),
}
SETS = 5
outcomes = {}
for name, cluster in CLUSTERS.items():
    runs = []
    for number in range(SETS):
        X, y = clustered(number, *cluster)
        plain = rp.fit(X, y, alpha=0.4)
        bounded = rp.fit(X, y, alpha=0.4, bounded_influence=True)
        assert plain.converged and bounded.converged
        w = bounded.least_trusted(None)["predictor weight"].sort_index()
        runs.append(
            {
                "cluster's weight": w.iloc[: cluster[0]].median(),
                "error, plain": np.sqrt(np.mean((plain.beta - BETA) ** 2)),
                "error, bounded": np.sqrt(np.mean((bounded.beta - BETA) ** 2)),
            }
        )
    outcomes[name] = pd.DataFrame(runs).mean()
outcomes = pd.DataFrame(outcomes).T
nb.table(outcomes, "clusters", f"RP at 0.4: means over {SETS} data sets; all converged", digits=2)
assert (outcomes["cluster's weight"].iloc[1:3] < 0.05).all()
assert (outcomes["cluster's weight"].iloc[3:5] > 0.5).all()  # a loose one is sometimes found

# %% [markdown]
# A tight, distinct cluster of up to a fifth of the rows is found, and the error returns to about
# that of clean data. A much larger one drags even the resistant start towards itself. A cluster
# at the edge of the cloud is not far, so our distance cannot condemn it. And a loose one has no
# moat, and can pass for a long tail. The weights do not replace a plot of the predictors.
#
# ## The escape route, closed
#
# Chapter 5 bounded the score by $\|\Psi\| \le \sqrt2\,\|x\|$, where $x$ includes the leading 1.
# Suppose for now that the centre and scatter are known, and that every predictor enters the
# distance. In the coordinates where the centre is 0 and the scatter is the identity,
# $\|x\|^2 = 1 + d^2$. Up to $d^2 = c_k$ the weight is 1. Beyond it, $w\sqrt{1 + d^2}$ falls, since
# $w$ goes like $d^{-4}$. So, for every $x$, every label and every $\alpha$,
#
# $$
# \|w\Psi\| \le \sqrt{2\,(1 + c_k)}.
# $$
#
# The influence is $\Phi^{-1}w\Psi$, so it is bounded too: **the weighted estimator is B-robust**.
# Other units only change the constant. We follow chapter 5's route along $\pi_1 = 1/2$ once more.

# %%
eta2 = -np.geomspace(0.5, 500, 60)
matrix = BETA.reshape(2, 3)
route = np.linalg.solve(matrix[:, 1:], np.stack([np.logaddexp(0, eta2), eta2]) - matrix[:, :1]).T
distance = np.linalg.norm(route, axis=1)

alphas = [0, 0.4, 0.8]
scores = [[np.linalg.norm(rp.objective([x], [0], BETA, a).score) for a in alphas] for x in route]
tamed = weight(distance**2)[:, None] * scores
bound = np.sqrt(2 * (1 + stats.chi2.isf(0.025, 2)))
assert np.max(scores) > 10 * bound > 10 * tamed.max() and tamed[-1].max() < 1e-5

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, ax = nb.panels(height=3.4)
nb.curves(ax, distance, scores, alphas, linestyle=":", label=None)
nb.curves(ax, distance, tamed, alphas)
ax.axhline(bound, color="#D55E00", linewidth=1, label="the bound")
ax.set(xscale="log", yscale="log", ylim=(1e-3, 500))
ax.set(xlabel="distance along $π_1 = 1/2$", ylabel="length of the score")
nb.legend(fig)
nb.figure(
    fig,
    "escape_closed",
    "Along the escape route the plain score (dotted) grows without limit, and the weighted score "
    "(solid) falls away, well under the bound.",
    alt="Dotted curves rising past a horizontal bound, and solid curves falling away below it.",
)

# %% [markdown]
# The proof made two suppositions. What happens without them?
#
# **The centre and scatter are estimated.** Call them $\tau$. Put a share $\varepsilon$ of the data
# at one point $(x_0, y_0)$. That moves $\tau$ as well as $\beta$, and the estimator solves
#
# $$
# (1 - \varepsilon)\,E\big[w_\tau(x)\,\Psi(x, y)\big]
# + \varepsilon\,w_\tau(x_0)\,\Psi(x_0, y_0) = 0.
# $$
#
# If the model is true, $\Psi$ has mean zero at each $x$. So at the true $\beta$ the first term is
# zero for *every* $\tau$, and moving $\tau$ does nothing to it. The influence is then
# $\Phi^{-1}w\Psi$ as before, provided that a tiny share of bad rows moves $\tau$ only a little.
# Medians and trimming see to that for continuous predictors. To watch it happen, we put the centre
# in the wrong place on purpose.

# %%
nodes, mass = rp.normal_quadrature(2)
true_chances = rp.probabilities(nodes, BETA)
populations = {
    "the model is true": true_chances,
    "10% of labels wrong": 0.9 * true_chances + 0.1 * true_chances[:, [1, 2, 0]],
}

first_slopes = {}
for name, chances in populations.items():
    first_slopes[name] = {}
    for centre in (0, 1, 2):
        w = weight(((nodes - [centre, 0]) ** 2).sum(axis=1))
        target = rp.functional(nodes, chances, [0.4], weights=mass * w)
        first_slopes[name][f"centre ({centre}, 0)"] = target.beta[0, 1]
first_slopes = pd.DataFrame(first_slopes).T
nb.table(first_slopes, "centres", "The first slope of weighted RP at 0.4, in the population")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
assert nb.close(first_slopes.loc["the model is true"], BETA[1], 1e-6)
assert np.ptp(first_slopes.loc["10% of labels wrong"]) > 1e-3

# %% [markdown]
# Off the model, the answer does depend on the centre. The influence then has a second term, a fixed
# matrix times the influence on $\tau$, and is bounded if that is. We have proved B-robustness *at
# the model* only. The package's standard errors leave that second term out too, for they treat the
# weights as fixed.
#
# **Not every column enters the distance.** Indicators are left out, and a value that a fifth of the
# rows share is never far. Such values are bounded, so they change only the constant. But with a
# formula, the distance sees the variable behind a power or a product, and not the term itself. A
# term of degree $p$ grows like $d^p$ while the weight falls like $d^{-4}$. So the bound holds up to
# the fourth degree, and fails from the fifth. Nor can the weights notice a wrong value in an
# indicator.
#
# A bound on the influence concerns a tiny share of bad rows, and the clusters above show what a
# large share can do. If rows with a small predictor weight still pull on the fit, the summary
# carries a caution.
#
# ## Exercises

#
# **Exercise 1 (quick).** Ten patients all have label 0, and none has label 1. What probability does
# Firth's estimator give to label 1? Call it `unseen`.

# %% [markdown] tags=["solution"]
# **Solution.** The penalty is $\frac12\log\pi(1 - \pi)$, which adds one half to each count.

# %% tags=["solution"]
unseen = 0.5 / 11


# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
def one_sided() -> Array:
    return rp.fit_batch(np.empty((10, 0)), [[0] * 10], [0], categories=2, penalty="firth").beta[
        0, 0
    ]


nb.check(
    "unseen",
    lambda a: nb.close(a, rp.probabilities([[]], one_sided())[0, 1], 1e-3),
    "The penalty acts like half an observation of each label.",
)

# %% [markdown]
# **Exercise 2.** How far from the centre must a row lie, with two standardised predictors, before
# its weight falls to 0.01? Call that distance `far`.

# %% [markdown] tags=["solution"]
# **Solution.** The weight is 0.01 when $c_2/d^2 = 0.1$.

# %% tags=["solution"]
far = np.sqrt(10 * stats.chi2.isf(0.025, 2))
round(float(far), 1)

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "far",
    lambda a: nb.close(100 * weight(a**2), 1, 0.03),
    "The weight is a square, and it is a function of the squared distance.",
)

# %% [markdown]
# **Exercise 3 (challenging).** Find the cost of the weights without simulating. Use
# `rp.normal_quadrature(2)` to compute the total variance of the MLE divided by that of the weighted
# MLE, and call it `efficiency`.

# %% [markdown] tags=["solution"]
# **Solution.** `rp.sandwich` normalises its weights, so put their sums back.

# %% tags=["solution"]
nodes, mass = rp.normal_quadrature(2)
u = weight((nodes**2).sum(axis=1))
bread = np.linalg.inv(mass @ u * rp.sandwich(nodes, BETA, 0, weights=mass * u).phi)
meat = mass @ u**2 * rp.sandwich(nodes, BETA, 0, weights=mass * u**2).omega
efficiency = np.trace(rp.sandwich(nodes, BETA, 0, weights=mass).V) / np.trace(bread @ meat @ bread)
round(float(efficiency), 3)


# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
def weighted_efficiency() -> float:
    x, p = rp.normal_quadrature(2)
    w, pi = weight((x**2).sum(axis=1)), rp.probabilities(x, BETA)
    IF = np.stack([rp.point_influence(x, BETA, 0, x, j, weights=p * w) for j in range(3)], axis=1)
    variance = np.einsum("i,ij,ija->", p * (w / (p @ w)) ** 2, pi, IF**2)
    return np.trace(rp.sandwich(x, BETA, 0, weights=p).V) / variance


nb.check(
    "efficiency",
    lambda a: nb.close(a, weighted_efficiency(), 1e-3),
    "The bread takes the weights, and the meat takes their squares.",
)
