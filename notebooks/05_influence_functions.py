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
# # 5. Influence functions
#
# How far can a little bad data move an estimate? If the answer is "only so far, wherever the bad
# data is put", the estimator is called *B-robust*. Is RP?
#
# After this chapter you will be able to derive the influence function of the estimator and of its
# test, check it by really contaminating a distribution, and find the one kind of place where a bad
# point still has unlimited influence on RP.

# %%
from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import rpcompendium as rp
from rpcompendium import notebook as nb

nb.setup()
Array = np.ndarray
SEED = 5
BETA = np.array([0, -0.9, 0.1, 0.6, -1.2, 0.8])
NAMES = ["β01", "β11", "β21", "β02", "β12", "β22"]
ALPHAS = [0, 0.2, 0.4, 0.6, 0.8]

# %% [markdown]
# ## The estimator as a functional
#
# To separate contamination from sampling noise, give the estimator distributions in place of data.
# Let row $i$ have predictors $x_i$ and a label distribution $G_i$. The *functional* $T(G)$ is the
# $\beta$ that solves
#
# $$
# \frac1n\sum_i \sum_j G_{ij}\,\Psi(x_i, e_j; \beta) = 0.
# $$
#
# A data set is the case where each $G_i$ is a unit vector. When each $G_i$ is the model's $\pi_i$,
# Fisher consistency gives back the true $\beta$.

# %%
n, alpha = 25, 0.4
rng = np.random.default_rng(SEED)
X = rng.normal(size=(n, 2))
G = rp.probabilities(X, BETA)


def T(G: Array) -> Array:
    return rp.functional(X, G, [alpha]).beta[0]


assert nb.close(T(G), BETA, 1e-8)

# %% [markdown]
# ## One row, or all of them
#
# Move a share $\varepsilon$ of row $i$'s distribution to a label $t$, so that $G_i$ becomes
# $(1 - \varepsilon)\pi_i + \varepsilon e_t$. The *influence function* is the derivative of $T$ in
# $\varepsilon$ at zero.
#
# Differentiate the equation above. The change in $G_i$ contributes
# $\frac1n[\Psi_i(t) - \operatorname{E}\Psi_i]$, and the expectation is zero. The change in $\beta$
# contributes $-\Phi\cdot\text{IF}$, with the $\Phi$ of chapter 3. The two must cancel, so
#
# $$
# \text{IF}_i(t) = \frac1n\,\Phi^{-1}\Psi_i(t).
# $$
#
# If every row is contaminated, each towards its own $t_i$, the effects add:
#
# $$
# \text{IF}(t_1, \dots, t_n) = \frac1n\,\Phi^{-1}\sum_i \Psi_i(t_i).
# $$
#
# The paper prints both **without the $1/n$**. (Its $D_i[\,\cdots]\otimes x_i$ is $\Psi_i$.) Let us
# see which is the derivative, by contaminating $G$ for real and solving again.


# %%
def psi(x: Array, t: int, alpha: float) -> Array:
    """The score of chapter 2, at predictors x and label t."""
    q = rp.probabilities([x], (1 + alpha) * BETA)[0]
    return q[t] ** (alpha / (1 + alpha)) * np.kron((np.eye(3)[t] - q)[:-1], np.r_[1, x])


bread = np.linalg.inv(rp.sandwich(X, BETA, alpha).phi)
t = rng.integers(3, size=n)
printed_one = bread @ psi(X[0], t[0], alpha)
printed_all = bread @ sum(psi(X[i], t[i], alpha) for i in range(n))


def contaminated(rows: slice, eps: float) -> Array:
    moved = G.copy()
    moved[rows] = (1 - eps) * G[rows] + eps * np.eye(3)[t[rows]]
    return T(moved)


def slope_at_zero(f: Callable[[float], Array], h: float = 1e-4) -> Array:
    """A one-sided difference of second order, since a share cannot be negative."""
    return (4 * f(h) - f(2 * h) - 3 * f(0)) / (2 * h)


real_one = slope_at_zero(lambda eps: contaminated(slice(0, 1), eps))
real_all = slope_at_zero(lambda eps: contaminated(slice(None), eps))

assert nb.close(rp.influence(X, BETA, alpha, t[0], index=0), printed_one / n)
assert nb.close(rp.influence(X, BETA, alpha, t), printed_all / n)
labels = pd.MultiIndex.from_product(
    [["one row", "all rows"], ["derivative", "printed / n", "printed"]]
)
values = [real_one, printed_one / n, printed_one, real_all, printed_all / n, printed_all]
nb.table(pd.DataFrame(values, labels, NAMES), "influence", f"Influence functions, n = {n}", 4)

# %% [markdown]
# The derivative has the $1/n$, and `rp.influence` includes it. The paper defines the influence as
# this derivative, and its $\Phi$ as a mean, so the factor is a small correction of ours. It has no
# bearing on boundedness, which is what the paper uses these formulas for.
#
# The printed one-row version is still meaningful: $\Phi^{-1}\Psi(x, t)$ is the influence per share
# of *all* the data placed at $(x, t)$, and it does not shrink as $n$ grows. The package calls it
# `rp.point_influence`.
#
# ## The influence on the test
#
# The paper does not write out the test's functional. We read it as the Wald statistic divided by
# $n$, which is $(LT - l)^T[LVL^T]^{-1}(LT - l)$. Under the hypothesis $LT - l$ is zero before
# contamination and about $\varepsilon L\cdot\text{IF}$ after it. So the first derivative vanishes,
# and the second is
#
# $$
# \text{IF}_2 = 2\,\text{IF}^T L^T\big[LVL^T\big]^{-1}L\,\text{IF}.
# $$
#
# The test's influence is bounded whenever the estimator's is.

# %%
L = np.eye(6)[[3, 4]]


def wald_functional(beta: Array) -> float:
    gap = L @ (beta - BETA)
    return gap @ np.linalg.solve(L @ rp.sandwich(X, beta, alpha).V @ L.T, gap)


V = rp.sandwich(X, BETA, alpha).V
second, real_second = [], []
for rows, IF in [(slice(0, 1), printed_one / n), (slice(None), printed_all / n)]:
    second.append(2 * IF @ L.T @ np.linalg.inv(L @ V @ L.T) @ L @ IF)
    real_second.append(2 * wald_functional(contaminated(rows, 1e-5)) / 1e-10)
    assert nb.close(rp.wald_influence(IF, V, L), second[-1])

both = pd.DataFrame({"formula": second, "contaminated": real_second}, ["one row", "all rows"])
nb.table(both, "second_order", "The second-order influence on W / n", digits=4)

# %% [markdown]
# ## Bounded in the label
#
# At a fixed $x$ there are only three labels to choose from, so every estimator's influence is
# bounded in the label, the MLE's too. The score gives a bound at once: the weight is at most 1 and
# $\|(y - q)^*\| \le \sqrt2$, so $\|\Psi\| \le \sqrt2\,\|x\|$.

# %%
sizes = [
    np.linalg.norm(psi(x, j, a)) / np.linalg.norm(np.r_[1, x])
    for x in X
    for j in range(3)
    for a in ALPHAS
]
assert max(sizes) <= np.sqrt(2)
print(f"The largest ‖Ψ‖ / ‖x‖ on this design is {max(sizes):.3f}.")

# %% [markdown]
# As the paper remarks, this is why boundedness cannot show RP's advantage under wrong labels: both
# estimators have it. The difference lies in *where* a wrong label is influential.
#
# ## Across the predictor plane
#
# Place one labelled point anywhere in the plane, and measure the length of its influence. The
# design is now the whole standard normal population.

# %%
nodes, weights = rp.normal_quadrature(2)


def size(points: Array, label: int, alpha: float) -> Array:
    IF = rp.point_influence(nodes, BETA, alpha, points, label, weights=weights)
    return np.linalg.norm(IF, axis=1)


axis = np.linspace(-20, 20, 161)
plane = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)


# %% jupyter={"source_hidden": true} tags=["hide-input"]
def surfaces(alpha: float, label: int) -> Figure:
    fig, axes = nb.panels(1, 2, height=3.6, sharey=True)
    for ax, a in zip(axes, [0, alpha], strict=True):
        surface = size(plane, label - 1, a).reshape(161, 161)
        scale = {"vmin": 0, "vmax": 250, "extent": (-20, 20, -20, 20), "origin": "lower"}
        image = ax.imshow(surface, "magma_r", **scale)
        ax.plot(3 * np.cos(axis), 3 * np.sin(axis), ".", color="#0072B2", markersize=1)
        ax.set(title=f"α = {a}" if a else "MLE", xlabel="$x_1$", ylabel="$x_2$")
        ax.label_outer()
    fig.colorbar(image, ax=axes, label="length of the influence", shrink=0.85, extend="max")
    return fig


nb.explore(
    surfaces,
    {"α": ([0.05, 0.1, 0.2, 0.4, 0.8], 0.4), "label": ([1, 2, 3], 1)},
    "surfaces",
    "The influence of one point with a given label. The circle holds 99% of the real data. The "
    "MLE is pulled from everywhere that the label is wrong. RP is pulled mainly from ridges along "
    "the borders of that label's region.",
    alt="Two heat maps of influence: a wide dark area for the MLE, narrow ridges for RP.",
)

# %% [markdown]
# Go out in a direction where one category's $\eta$ grows faster than all the others. A label is
# then either certain, so that $y - q$ vanishes, or absurd, so that RP's weight vanishes. Both
# vanish exponentially and beat the factor $x$. The MLE has no weight, and an absurd label pulls in
# proportion to $\|x\|$.
#
# But on the border between two categories, their labels are neither certain nor absurd, however far
# out they are.
#
# ## The escape route
#
# The paper's Appendix B turns the ridge into a proof. It needs points with $\|x\| \to \infty$ and
# $\pi_1 = 1/2$, and cites their existence; we can build them. The condition is
# $e^{\eta_1} = 1 + e^{\eta_2}$. Choose any $\eta_2$, set $\eta_1 = \log(1 + e^{\eta_2})$, and solve
# the two linear equations for $(x_1, x_2)$. With three categories, $k \ge 2$ predictors and slopes
# that are not parallel, there is always a solution.

# %%
eta2 = -np.geomspace(0.5, 500, 40)
eta = np.column_stack([np.logaddexp(0, eta2), eta2])
intercepts, slopes = BETA.reshape(2, 3)[:, 0], BETA.reshape(2, 3)[:, 1:]
route = np.linalg.solve(slopes, (eta - intercepts).T).T
assert nb.close(rp.probabilities(route, BETA)[:, 0], 0.5)

distance = np.linalg.norm(route, axis=1)
ray = np.outer(distance, [1, 0])  # for contrast: straight into category 3's region
on_route = np.column_stack([size(route, 0, a) for a in ALPHAS])
on_ray = np.column_stack([size(ray, 0, a) for a in ALPHAS])


def growth(values: Array) -> Array:
    """The exponent p in values ~ distance^p, at the far end."""
    return np.log(values[-1] / values[-2]) / np.log(distance[-1] / distance[-2])


assert nb.close(growth(on_route), 1, 0.01) and (on_ray[-1, 1:] < 1e-20).all()

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, axes = nb.panels(1, 2, height=3.4, sharey=True)
for ax, values, title in zip(
    axes, [on_ray, on_route], ["along the $x_1$ axis", "along $π_1 = 1/2$"], strict=True
):
    nb.curves(ax, distance, values, ALPHAS)
    ax.set(xscale="log", yscale="log", ylim=(0.1, 3e4), title=title)
    ax.set(xlabel="distance from the origin", ylabel="length of the influence")
    ax.label_outer()
nb.legend(fig)
nb.figure(
    fig,
    "escape",
    "In an ordinary direction RP's influence rises and then vanishes. Along the border it grows "
    "in proportion to the distance, for every α.",
    alt="Log-log plots: influence falling away for RP on the left, growing for all on the right.",
)

# %% [markdown]
# Why can the weight not help? For label 1, the first entry of the score, before the factor $x$, is
#
# $$
# \tilde\Psi_1 = q_1^{\,c}\,(1 - q_1).
# $$
#
# When $\pi_1 = 1/2$, the other $d$ categories share the remaining half. If one takes it all,
# $q_1 = 1/2$. If they share it equally, $q_1 = 1/(1 + d^{-\alpha})$. In between, $q_1$ is between
# these values, and so
#
# $$
# \tilde\Psi_1 \ge \frac{2^{-c}}{1 + d^{\alpha}} > 0.
# $$
#
# Then $\|\Psi\| \ge \tilde\Psi_1\|x\| \to \infty$. Since $\Phi$ is invertible the influence is
# unbounded too: **RP is not B-robust**.
#
# The paper argues from a longer expression for the same entry,
#
# $$
# \frac{\pi_1^{1+\alpha}}{\Gamma^c}\Big[1 - \frac\Upsilon\Gamma\Big(\pi_1 -
# \pi_1^{-\alpha}\sum_{j\ge2}\pi_j^{1+\alpha}\Big)\Big],
# $$
#
# in which it places $\Upsilon/\Gamma$ in $[1, 2)$ and the round bracket in $[0, 1/2)$. At
# $\pi_1 = 1/2$ these are $2q_1$ and $1 - 1/(2q_1)$, so both ranges follow from $1/2 \le q_1 < 1$.
# We compare the expression with the score along the route, which is where the paper uses it.


# %%
def appendix(x: Array, alpha: float) -> tuple[float, float, float]:
    """The printed first entry, and its two bounded factors."""
    pi = rp.probabilities([x], BETA)[0]
    gamma = (pi ** (1 + alpha)).sum()
    ratio = pi[0] ** alpha / gamma
    bracket = pi[0] - (pi[1:] ** (1 + alpha)).sum() / pi[0] ** alpha
    return (
        pi[0] ** (1 + alpha) / gamma ** (alpha / (1 + alpha)) * (1 - ratio * bracket),
        ratio,
        bracket,
    )


entry, ratio, bracket = np.transpose([appendix(x, alpha) for x in route])
true_entry = [psi(x, 0, alpha)[0] for x in route]

floor = 2 ** (-alpha / (1 + alpha)) / (1 + 2**alpha)
assert nb.close(entry, true_entry) and entry.min() >= floor
print(f"On the route the entry is at least {entry.min():.3f}; the bound is {floor:.3f}.")

# %% [markdown]
# The expression and the conclusion both hold.
#
# Not every model has points with $\pi_1 = 1/2$. If $\eta_1$ is the mean of the other categories'
# $\eta$, then $\pi_1 \le 1/K$ everywhere. But for $k \ge 2$ some border always runs to infinity,
# whatever $K$ and $\beta$.
#
# If all slopes are zero, every probability is constant and $\Psi$ grows with $x$. Otherwise, draw a
# large circle through a direction in which some slope is not zero. At the two ends of that diameter
# different categories are the most probable, so somewhere on the circle two tie for first place. At
# least one of them, $j$, is not the reference, and it has $1/K \le q_j \le 1/2$. For label $j$,
# then, $\|\Psi\| \ge K^{-c}\,\|x\|/2$. So the paper's conclusion holds for every model with
# $k \ge 2$. We try four categories, with the first in the middle.

# %%
middle = np.array([0, 1, 1, 0, 3, 0, 0, 0, 3])
angles = np.linspace(0, 2 * np.pi, 5000)
circle = 100 * np.column_stack([np.cos(angles), np.sin(angles)])
assert rp.probabilities(circle, middle)[:, 0].max() <= 1 / 4

c = alpha / (1 + alpha)
q = rp.probabilities(circle, (1 + alpha) * middle)[:, :-1]
assert (q**c * (1 - q)).max() >= 4**-c / 2

# %% [markdown]
# [Chapter 10](10_when_fits_fail.ipynb) closes these routes.
#
# ## One predictor
#
# With $k = 1$ there is no circle to walk round. If the categories' slopes all differ, the borders
# are points, and far out on either side one category is certain and the others absurd. For
# $\alpha > 0$ the influence is then bounded, and the MLE's is not.

# %%
BETA_1 = np.array([0, -0.9, 0.6, -1.2])
line, mass = rp.normal_quadrature(1)


def worst(x: Array, beta: Array, alpha: float) -> Array:
    """The largest influence that any label has at each x."""
    IF = [rp.point_influence(line, beta, alpha, x, j, weights=mass) for j in range(3)]
    return np.linalg.norm(IF, axis=2).max(axis=0)


x = np.linspace(-120, 120, 961)
one_predictor = np.column_stack([worst(x, BETA_1, a) for a in ALPHAS])
remote = np.array([worst(np.array([-1e4, 1e4]), BETA_1, a) for a in ALPHAS])
assert (remote[0] > 1e4).all() and (remote[1:] < 1e-20).all()

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, ax = nb.panels(height=3.4)
nb.curves(ax, x, one_predictor, ALPHAS)
ax.set(xlabel="$x$", ylabel="largest influence over labels", ylim=(0, 160))
nb.legend(fig)
nb.figure(
    fig,
    "one_predictor",
    "With one predictor and distinct slopes, RP's influence is bounded. It fades slowly on the "
    "left, where two categories have similar slopes and stay in competition for longer.",
    alt="The MLE's influence is a V shape; RP's has a hump on each side and then fades.",
)

# %% [markdown]
# ## Verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The code behind the verdicts. It is not part of the lesson.
verdicts = nb.Verdicts("05_influence_functions", SEED, edition=3)
DERIVATIVE = (
    "the derivative under real contamination",
    1e-4,
    "for the error of a one-sided difference",
)
for key, printed, real in [("if-one", printed_one, real_one), ("if-all", printed_all, real_all)]:
    factor = f"it is {printed @ real / (real @ real):.1f} times the derivative, at n = {n}"
    verdicts.statement(
        key, nb.close(printed, real, 1e-4), factor, f"0.0001, {DERIVATIVE[2]}", expect=False
    )
    verdicts.formula(key, printed / n, real, *DERIVATIVE, correction="include a factor 1/n")
verdicts.formula(
    "if-wald",
    np.divide(second, real_second),
    1,
    "the second derivative under real contamination",
    1e-3,
    "relative, for a one-sided difference",
    reading="the test's functional is W/n, and IF is the derivative that Section 5 defines",
)
verdicts.statement(
    "bounded-response",
    max(sizes) <= np.sqrt(2),
    f"‖Ψ‖/‖x‖ is at most {max(sizes):.3f}",
    "the bound √2",
)
LINEAR = "the exponent is within 0.01 of 1"
rate = growth(on_ray[:, 0])
verdicts.statement(
    "mle-unbounded", nb.close(rate, 1, 0.01), f"it grows as ‖x‖ to the power {rate:.2f}", LINEAR
)
rates = growth(on_route)[1:]
verdicts.statement(
    "rp-unbounded",
    nb.close(rates, 1, 0.01),
    f"it grows as ‖x‖ to the power {rates.min():.2f} or more, for α from 0.2 to 0.8",
    LINEAR,
)
verdicts.formula("coordinate", entry, true_entry, "the score, at 40 points with π₁ = 1/2")
inside = (ratio > 1 - 1e-10) & (ratio < 2) & (bracket > -1e-10) & (bracket < 0.5)
verdicts.statement(
    "intervals",
    inside.all() and entry.min() >= floor,
    f"the factors span {ratio.min():.2f} to {ratio.max():.2f} and {bracket.min():z.2f} to "
    f"{bracket.max():.2f}; "
    f"the coordinate is at least {entry.min():.3f}",
    "1e-10 at the closed ends, for rounding error",
)
verdicts.close()

# %% [markdown]
# ## Exercises
#
# **Exercise 1 (quick).** What is the influence of a row whose label is "contaminated" towards its
# own distribution $\pi_i$?

# %% [markdown] tags=["solution"]
# **Solution.** Zero, since nothing changes. In the formula, it is $\Phi^{-1}$ times the expected
# score, so this is Fisher consistency again.

# %% tags=["solution"]
assert nb.close(sum(G[0, j] * rp.influence(X, BETA, alpha, j, index=0) for j in range(3)), 0)

# %% [markdown]
# **Exercise 2.** Show that the mean of $\text{IF}\,\text{IF}^T$, over rows and labels, is the
# sandwich $V$, when IF is the point influence.

# %% [markdown] tags=["solution"]
# **Solution.** It is $\Phi^{-1}\operatorname{E}[\Psi\Psi^T]\,\Phi^{-1}$, and the middle is
# $\Omega$. The estimator's error is, to first order, the average of its rows' influences.

# %% tags=["solution"]
IF = np.stack([rp.point_influence(X, BETA, alpha, X, j) for j in range(3)], axis=1)
assert nb.close(np.einsum("ij,ija,ijb->ab", G, IF, IF) / n, V)

# %% [markdown]
# **Exercise 3 (challenging).** Find a model with one predictor in which RP's influence is
# unbounded. Use three categories, and call its $\beta$ `tied_beta`.

# %% [markdown] tags=["solution"]
# **Solution.** Give two categories the same slope, and let it be the largest. Far out in that
# direction they share the probability for ever, so neither label becomes certain or absurd. That is
# a border which runs to infinity.

# %% tags=["solution"]
tied_beta = np.array([0, 1, 0.5, 1])
tied = worst(np.array([1e3, 1e4]), tied_beta, alpha=0.4)
assert nb.close(tied[1] / tied[0], 10, 0.01)

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "tied_beta",
    lambda a: (
        len(a) == 4
        and worst(np.array([-1e4, 1e4]), a, 0.4).max()
        > 5 * worst(np.array([-1e3, 1e3]), a, 0.4).max()
    ),
    "Two categories must stay in competition however far out x is.",
)
