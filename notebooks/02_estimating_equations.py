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
# # 2. The estimating equations
#
# The MLE obeys every label, however absurd. Can we build an estimator that doubts a surprising
# label, and yet aims at the truth when no label is wrong?
#
# After this chapter you will be able to derive the minimum RP estimator from its distance, read its
# score as a *weighted* likelihood score, prove that the weights do not move its target, and solve
# the equations yourself. You will also know why the solver does not look for the highest maximum.

# %%
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import minimize
from scipy.special import softmax

import rpcompendium as rp
from rpcompendium import notebook as nb

nb.setup()
Array = np.ndarray
SEED = 2
BETA = np.array([0, -0.9, 0.1, 0.6, -1.2, 0.8])
ALPHAS = [0, 0.2, 0.4, 0.6, 0.8]


def model(x: Array, beta: Array) -> Array:
    return softmax(np.append(beta.reshape(-1, len(x)) @ x, 0))


# %% [markdown]
# ## The pseudodistance
#
# Maximising the likelihood is minimising the Kullback–Leibler divergence from each label $y$ to the
# model's $\pi$, which for a unit vector is $-\log\pi_y$. To get another estimator, change the
# distance. For $\alpha > 0$ the Rényi pseudodistance is
#
# $$
# R_\alpha(\pi, y) = \frac{1}{1+\alpha}\log\Gamma - \frac1\alpha\log\Upsilon,
# $$
#
# where
#
# $$
# \Gamma = \sum_j \pi_j^{1+\alpha}, \qquad \Upsilon = \sum_j \pi_j^\alpha y_j = \pi_y^\alpha.
# $$
#
# It is never negative, since $\pi_y^{1+\alpha} \le \Gamma$, and it is zero only when $\pi = y$. It
# is a *pseudo*distance because it is not symmetric. The second term is just $-\log\pi_y$. As
# $\alpha \to 0$, $\Gamma \to 1$ and the first term vanishes, so we are back at Kullback–Leibler.


# %%
def pseudodistance(pi: Array, y: Array, alpha: float) -> float:
    gamma, upsilon = (pi ** (1 + alpha)).sum(), pi**alpha @ y
    return np.log(gamma) / (1 + alpha) - np.log(upsilon) / alpha


x, y = np.array([1, 0.5, -1]), np.array([0, 1, 0])
pi = model(x, BETA)
limit = {f"α = {a:g}": pseudodistance(pi, y, a) for a in (1, 0.1, 0.01, 0.001)}
limit["Kullback–Leibler"] = -np.log(pi @ y)
assert nb.close(pseudodistance(pi, y, 1e-7), -np.log(pi @ y), 1e-6)
nb.table(pd.DataFrame(limit, ["distance"]), "limit", digits=4)

# %% [markdown]
# ## From pseudodistance to objective
#
# Collect the two logarithms into one:
#
# $$
# R_\alpha = -\frac1\alpha\log s, \qquad s = \frac{\Upsilon}{\Gamma^{\alpha/(1+\alpha)}}.
# $$
#
# For one row, a small distance is a large $s$. The paper's Definition 1 takes the estimator to be
# the maximiser of the **mean of $s$** over the rows, $H_n(\beta)$.
#
# A change of variables makes $s$ easy to understand. Raise the probabilities to the power
# $1 + \alpha$ and normalise them again. The result, the *escort* distribution, is a sharpened copy
# of the model:
#
# $$
# q_j = \frac{\pi_j^{1+\alpha}}{\Gamma}, \qquad q =
# \operatorname{softmax}\big((1+\alpha)\,\eta\big).
# $$
#
# With $c = \alpha/(1+\alpha)$ we have $q_y^c = \pi_y^\alpha/\Gamma^c$, and so
#
# $$
# s = q_y^{\,c}.
# $$
#
# Where the likelihood averages $\log\pi_y$, RP averages a small power of a probability. A logarithm
# can fall without limit. A power cannot fall below zero, so **no row can cost more than a fixed
# amount**.


# %%
def s(pi: Array, y: Array, alpha: float) -> float:
    return pi**alpha @ y / (pi ** (1 + alpha)).sum() ** (alpha / (1 + alpha))


def escort(pi: Array, alpha: float) -> Array:
    return pi ** (1 + alpha) / (pi ** (1 + alpha)).sum()


assert nb.close(pseudodistance(pi, y, 0.4), -np.log(s(pi, y, 0.4)) / 0.4)
assert nb.close(s(pi, y, 0.4), (escort(pi, 0.4) @ y) ** (0.4 / 1.4))
# The package reports (H - 1) / alpha: the same maximum, and the log-likelihood in the limit.
assert nb.close(rp.objective([x[1:]], [1], BETA, 0.4).value, (s(pi, y, 0.4) - 1) / 0.4)

# %% [markdown]
# ## The score
#
# To maximise, we differentiate. In chapter 1 the derivative of $\log\pi_y$ was
# $(y - \pi)^* \otimes x$. The escort is the same softmax with $\eta$ scaled by $1 + \alpha$, so the
# derivative of $\log q_y$ is $(1+\alpha)(y - q)^* \otimes x$. Then $s = \exp(c\log q_y)$ and
# $c\,(1+\alpha) = \alpha$ give
#
# $$
# \frac{\partial s}{\partial\beta} = \alpha\,\Psi, \qquad \Psi = q_y^{\,c}\,(y - q)^* \otimes x.
# $$
#
# The estimator solves $\sum_i \Psi_i = 0$. This is the likelihood score with two changes: a weight
# $q_y^c$, and $q$ in place of $\pi$. At $\alpha = 0$ both disappear.
#
# The paper's Theorem 2 reaches the same vector without the escort. From
# $\partial\pi^T/\partial\beta = \Delta^*(\pi) \otimes x$ and the rule for powers, with
# $A = \Delta^*(\pi)\operatorname{diag}^{\alpha-1}(\pi)$,
#
# $$
# \frac{\partial\Upsilon}{\partial\beta} = \alpha\,Ay \otimes x, \qquad
# \frac{\partial\Gamma}{\partial\beta} = (1+\alpha)\,A\pi \otimes x,
# $$
#
# and the quotient rule on $s = \Upsilon/\Gamma^c$ gives
#
# $$
# \Psi = \Gamma^{-c}\,A\Big[y - \frac{\Upsilon}{\Gamma}\,\pi\Big] \otimes x.
# $$


# %%
def delta(p: Array) -> Array:
    return np.diag(p) - np.outer(p, p)


def psi_printed(x: Array, y: Array, beta: Array, alpha: float) -> Array:
    pi = model(x, beta)
    gamma, upsilon = (pi ** (1 + alpha)).sum(), pi**alpha @ y
    A = delta(pi)[:-1] @ np.diag(pi ** (alpha - 1))
    return gamma ** (-alpha / (1 + alpha)) * np.kron(A @ (y - upsilon / gamma * pi), x)


def psi(x: Array, y: Array, beta: Array, alpha: float) -> Array:
    q = escort(model(x, beta), alpha)
    return (q @ y) ** (alpha / (1 + alpha)) * np.kron((y - q)[:-1], x)


# %% [markdown]
# Four routes should now agree: the printed matrices, the escort form, finite differences of $s$,
# and the package. We try them at 50 random points.


# %%
def four_routes(x: Array, y: Array, beta: Array, alpha: float) -> list[Array]:
    return [
        psi_printed(x, y, beta, alpha),
        psi(x, y, beta, alpha),
        nb.derivative(lambda b: s(model(x, b), y, alpha), beta) / alpha,
        rp.objective([x[1:]], [y.argmax()], beta, alpha).score,
    ]


rng = np.random.default_rng(SEED)
points = [
    (np.r_[1, rng.normal(size=2)], np.eye(3)[i % 3], rng.normal(size=6), rng.uniform(0.1, 1))
    for i in range(50)
]
printed, compact, numerical, package = np.swapaxes([four_routes(*p) for p in points], 0, 1)
assert nb.close(printed, compact) and nb.close(printed, package)
assert nb.close(printed, numerical, 1e-8)

# %% [markdown]
# The package computes the escort form, from log-probabilities. The printed form contains
# $\pi^{\alpha-1}$, which for $\alpha < 1$ is infinite as soon as any probability rounds to zero.
#
# ## The weight of a surprising label
#
# The older density power divergence (DPD) estimator has a score of the same kind:
# $\pi_y^\lambda(y - \pi)^* \otimes x$, minus its own expectation. So all three estimators are
# weighted scores, with weights 1, $q_y^c$ and $\pi_y^\lambda$. Take two categories, and let $p$ be
# the probability of the observed label.

# %%
p = np.geomspace(1e-4, 0.9999, 400)
weight = np.array([[s(np.array([u, 1 - u]), np.array([1, 0]), a) for a in ALPHAS] for u in p])
dpd_weight = p[:, None] ** np.array(ALPHAS)
# The pull on the linear predictor, whose value is log(p / (1 - p)):
pull = [[psi(np.ones(1), np.array([1, 0]), np.log([u / (1 - u)]), a)[0] for a in ALPHAS] for u in p]

assert (weight[:, 0] == 1).all() and (weight >= dpd_weight - 1e-12).all()

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, (left, right) = nb.panels(1, 2, height=3.4)
nb.curves(left, p, weight, ALPHAS)
nb.curves(left, p, dpd_weight[:, 1:], ALPHAS[1:], linestyle=":", label=None)
left.plot([], [], ":", color="0.4", label="DPD")
left.set(xlabel="probability of the observed label", ylabel="weight")
nb.curves(right, p, pull, ALPHAS)
right.set(xscale="log", xlabel="probability of the observed label (log scale)", ylabel="pull")
nb.legend(fig)
nb.figure(
    fig,
    "weights",
    "Left: the weight of a label under RP (solid) and DPD (dotted). Right: the row's pull on "
    "the fit. Under the MLE the least believable labels pull hardest; under RP they let go.",
    alt="Weights that fall to zero, and pulls that rise and then fall, as a label gets rarer.",
)

# %% [markdown]
# Notice how surprising a label has to be. At $\alpha = 0.4$, a label with probability 0.1 keeps
# about 40% of its weight, and more if several categories share the other 0.9. This will matter in
# chapters 6 and 8.
#
# ## Fisher consistency
#
# Weights that favour likely labels should make the fit overconfident. They do not, because the
# weighted labels follow the sharper distribution $q$, and $q$ is what the score subtracts. In
# symbols, $\pi_j = (q_j\Gamma)^{1/(1+\alpha)}$, so
#
# $$
# \pi_j\,q_j^{\,c} = \Gamma^{1/(1+\alpha)}\,q_j,
# $$
#
# and the expected score is a multiple of $\sum_j q_j(e_j - q) = 0$.
#
# The truth is also the highest point. If labels follow $\pi$ and a candidate's escort is $q$,
# Hölder's inequality bounds the expected $s$, which is $\sum_j \pi_j q_j^c$, by
# $\Gamma^{1/(1+\alpha)}$, with equality only when $q$ is the escort of $\pi$. That fixes $\beta$,
# unless the predictors are collinear.
#
# An estimator that returns the true $\beta$ when given the true distribution is called *Fisher
# consistent*. With three labels, an expectation is a sum of three terms, so we can check this
# exactly.


# %%
def expected(f: Callable[[Array, Array], Array], rows: Array) -> Array:
    """The mean of f(x, y) over the rows, when labels follow the model at BETA."""
    terms = [model(x, BETA)[j] * f(x, y) for x in rows for j, y in enumerate(np.eye(3))]
    return sum(terms) / len(rows)


rows = np.column_stack([np.ones(12), rng.normal(size=(12, 2))])
mean_scores = [expected(partial(psi_printed, beta=BETA, alpha=a), rows) for a in ALPHAS]
assert nb.close(mean_scores, 0)

# %% [markdown]
# Now a subtle point. The paper introduces the estimator as minimising the *average pseudodistance*,
# and then defines it as maximising the *average $s$*. For one row these are the same. For many they
# are not, because the mean of $\log s$ is not the logarithm of the mean of $s$. Which one is Fisher
# consistent? We optimise both at the true distribution.


# %%
def optimum(loss: Callable[[Array, Array], float]) -> Array:
    """The beta that minimises the expectation of loss(pi, y)."""

    def risk(beta: Array) -> Array:
        return expected(lambda x, y: loss(model(x, beta), y), rows)

    return minimize(risk, np.zeros(6), jac="3-point", options={"gtol": 1e-9}).x


by_s = optimum(lambda pi, y: -s(pi, y, 0.5))
by_distance = optimum(lambda pi, y: pseudodistance(pi, y, 0.5))
assert nb.close(by_s, BETA, 1e-5) and nb.close(by_distance, BETA / 1.5, 1e-5)

names = ["β01", "β11", "β21", "β02", "β12", "β22"]
optima = pd.DataFrame([BETA, by_s, by_distance], ["truth", "mean s", "mean distance"], names)
nb.table(optima, "fisher", "Optima at the true distribution, α = 0.5")

# %% [markdown]
# The mean pseudodistance misses by the factor $1 + \alpha$ exactly. The escort shows why:
# $R_\alpha = -\log q_y/(1+\alpha)$, so minimising its mean is maximum likelihood for
# $(1+\alpha)\beta$. That estimator is the MLE shrunk, neither consistent nor robust. The paper's
# definition and all its theorems use the mean of $s$, and are unaffected; only the motivating
# sentence is loose.
#
# ## A solver
#
# Newton's method needs the derivative of $\Psi$. The product rule gives one term from the weight
# and one from $q$:
#
# $$
# -\frac{\partial\Psi}{\partial\beta^T} = q_y^{\,c}\Big[(1+\alpha)\,\Delta(q^*) - \alpha\,rr^T\Big]
# \otimes xx^T,
# $$
#
# with $r = (y - q)^*$. We start from the MLE and raise $\alpha$ in small steps, each solution being
# the start for the next.


# %%
def curvature(x: Array, y: Array, beta: Array, alpha: float) -> Array:
    q = escort(model(x, beta), alpha)
    r = (y - q)[:-1]
    inner = (1 + alpha) * delta(q[:-1]) - alpha * np.outer(r, r)
    return (q @ y) ** (alpha / (1 + alpha)) * np.kron(inner, np.outer(x, x))


def solve(rows: Array, Y: Array, alpha: float) -> Array:
    beta, pairs = np.zeros(6), list(zip(rows, Y, strict=True))
    for a in np.linspace(0, alpha, 5):
        for _ in range(8):
            total = sum(psi(x, y, beta, a) for x, y in pairs)
            beta += np.linalg.solve(sum(curvature(x, y, beta, a) for x, y in pairs), total)
    return beta


data = rp.load_diabetes()
X, labels = data[["insulin", "sspg"]], data["group"].cat.codes.to_numpy()
ours = solve(np.column_stack([np.ones(len(X)), X]), np.eye(3)[labels], alpha=0.4)

assert nb.close(curvature(x, y, BETA, 0.4), -nb.derivative(lambda b: psi(x, y, b, 0.4), BETA), 1e-8)
assert nb.close(curvature(x, y, BETA, 0.4), -rp.objective([x[1:]], [1], BETA, 0.4).hessian)
assert nb.close(ours, rp.fit(X, labels, alpha=0.4).beta, 1e-8)
ours

# %% [markdown]
# `fit.least_trusted()` reports each row's weight in these equations. It should be our $s$ for RP,
# and $\pi_y^\lambda$ for DPD.

# %%
for divergence, weigh in [("rp", s), ("dpd", lambda pi, y, alpha: (pi @ y) ** alpha)]:
    fit = rp.fit(X, labels, alpha=0.4, divergence=divergence)
    assert fit.converged
    pairs = zip(rp.probabilities(X, fit.beta), np.eye(3)[labels], strict=True)
    reported = fit.least_trusted(None).sort_index()["weight"]
    assert nb.close(reported, [weigh(pi_i, y_i, 0.4) for pi_i, y_i in pairs])

# %% [markdown]
# The package adds safeguards to our solver. It rescales the predictors, shortens steps that go
# downhill or too far, and recognises when there is nothing to converge to. The last is needed
# because of the minus sign before $\alpha\,rr^T$.
#
# ## The objective is not concave
#
# In the direction that favours a row's own label, the square bracket is
# $(1 - q_y)\,[(1+\alpha)\,q_y - \alpha\,(1 - q_y)]$. It is negative for a surprising label, one
# with $q_y < \alpha/(1 + 2\alpha)$. That is the price of a bounded cost: a bounded function of
# $\beta$ cannot be concave, unless it is constant.
#
# Here is a small data set with one predictor. Twenty rows are labelled by its sign, and two more,
# at $\pm1$, the other way round. By symmetry the fitted intercept is zero, so we can draw the
# objective against the slope alone.

# %%
half = np.append(np.arange(1, 11) / 5, -1)
u, crossed = np.concatenate([half, -half]), np.repeat([0, 1], 11)

slopes = np.geomspace(0.7, 60, 200)
heights = np.array([[rp.objective(u, crossed, [0, b], a).value for a in ALPHAS] for b in slopes])
path = rp.fit_path(u, crossed, ALPHAS)
assert list(path.status) == 4 * ["converged"] + ["diverged"]


# %% jupyter={"source_hidden": true} tags=["hide-input"]
def summit(alpha: float) -> Figure:
    fig, ax = nb.panels(height=3.9)
    nb.curves(ax, slopes, heights, ALPHAS, linewidth=0.8, alpha=0.5)
    curve = [rp.objective(u, crossed, [0, b], alpha).value for b in slopes]
    ax.plot(slopes, curve, color=nb.colour(alpha), linewidth=3)
    fit = rp.fit_batch(u[:, None], [crossed], [alpha])[0, 0]
    if fit.converged:
        top = rp.objective(u, crossed, fit.beta, alpha).value
        ax.plot(fit.beta[1], top, "o", color="#D55E00", markersize=8)
    ax.set(xscale="log", xlabel="slope (log scale)", ylabel="objective", ylim=(-0.48, -0.08))
    ax.set_title(f"α = {alpha:g}: " + ("the estimate is the dot" if fit.converged else "no summit"))
    nb.legend(fig)
    return fig


nb.explore(
    summit,
    {"α": (np.arange(10) / 10, 0.4)},
    "not_concave",
    "The objective against the slope. For α > 0 it levels off, because the two crossed labels "
    "cost a fixed amount however wrong they look. As α grows, the plateau swallows the summit.",
    alt="Objective curves whose summit fades as alpha grows, and is gone at 0.8.",
)

# %% [markdown]
# These data pass through three regimes. Up to $\alpha = 0.4$ the summit is the highest point. At
# 0.6 the plateau at infinity is higher, but the summit is still there. At 0.8 it has vanished.
#
# The package defines the estimate as **the local maximum reached by continuing from the MLE**, and
# reports `"diverged"` when that maximum has given way to the plateau. This is our correction to
# Definition 1, which asks for the highest point. The estimate still solves the equations of Theorem
# 2, which the paper treats as equivalent to the definition.
#
# The two already differ on the Diabetes data at $\alpha = 0.5$. There is a higher plateau, on which
# the border of `overt` is infinitely sharp:

# %%
local = rp.fit(X, labels, alpha=0.5)
stopped = rp.fit_batch(X, [labels], [0.7]).beta[0, 0]  # where a diverged fit stopped
# Adding the same line to normal and chemical sharpens only their border with overt.
far = stopped + 1000 * np.tile(stopped[3:], 2)
at_estimate, far_out = (1 + 0.5 * rp.objective(X, labels, b, 0.5).value for b in (local.beta, far))
print(f"Mean s: {at_estimate:.4f} at the estimate, {far_out:.4f} at huge coefficients")

# %% [markdown]
# ## Its other names
#
# You may know this estimator already. Neither link below is in the paper.
#
# In machine learning, *generalised cross entropy* (Zhang and Sabuncu, 2018) replaces the loss
# $-\log\pi_y$ by $(1 - \pi_y^c)/c$ for some $0 < c < 1$. RP maximises the mean of $q_y^c$, and $q$
# is the model at $(1 + \alpha)\beta$. So with $c = \alpha/(1 + \alpha)$ the two are one problem,
# and the coefficients differ by the factor $1 + \alpha$. They classify alike; when the model holds,
# it is RP's scale that gives the right probabilities.
#
# In biostatistics, *gamma-logistic regression* (Hung, Jou and Huang, 2016) fits two categories by
# the gamma-divergence, whose objective is the mean of
#
# $$
# \Big(\frac{e^{y(1+\gamma)\eta}}{1 + e^{(1+\gamma)\eta}}\Big)^{\gamma/(1+\gamma)},
# \qquad y = 0 \text{ or } 1.
# $$
#
# That is $q_y^c$ again, with $\gamma = \alpha$. We hand both objectives to a general optimiser.

# %%
Z = ((X - X.mean()) / X.std()).to_numpy()
design, normal = np.column_stack([np.ones(len(Z)), Z]), labels == 0


def cross_entropy(beta: Array, c: float = 0.4 / 1.4) -> float:
    eta = np.column_stack([design @ beta.reshape(2, 3).T, np.zeros(len(Z))])
    return np.mean((1 - softmax(eta, axis=1)[np.arange(len(Z)), labels] ** c) / c)


def gamma_logistic(beta: Array, gamma: float = 0.4) -> float:
    sharp = (1 + gamma) * design @ beta
    return -np.mean((np.exp(normal * sharp) / (1 + np.exp(sharp))) ** (gamma / (1 + gamma)))


for loss, response, factor in [(cross_entropy, labels, 1.4), (gamma_logistic, ~normal, 1)]:
    mle, robust = rp.fit_path(Z, response, [0, 0.4])
    theirs = minimize(loss, mle.beta, jac="3-point", options={"gtol": 1e-9}).x
    assert nb.close(theirs, factor * robust.beta, 1e-5)

# %% [markdown]
# ## Verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The code behind the verdicts. It is not part of the lesson.
verdicts = nb.Verdicts("02_estimating_equations", SEED, edition=3)
DIFFERENCES = ("finite differences", 1e-8, "for the error of central differences")

distances = np.array([pseudodistance(model(x, b), y, a) for x, y, b, a in points])
values, alphas = np.transpose([(s(model(x, b), y, a), a) for x, y, b, a in points])
verdicts.formula("rp-forms", -np.log(values) / alphas, distances, "the second form, at 50 points")
verdicts.formula(
    "rp-limit",
    pseudodistance(pi, y, 1e-7),
    -np.log(pi @ y),
    "its value at α = 1e-7",
    1e-6,
    "as the gap is of order α",
)
candidates = [model(x, b) for x, _, b, _ in points]
by_r, by_value = np.argsort(
    [(pseudodistance(c, y, 0.4), -s(c, y, 0.4)) for c in candidates], axis=0
).T
verdicts.statement(
    "rp-to-s", (by_r == by_value).all(), "the two rank 50 candidate models alike", "the same order"
)

OPTIMISER = (1e-5, "for the optimiser's precision")
verdicts.statement(
    "average-rp",
    nb.close(by_distance, by_s, OPTIMISER[0]),
    f"at α = 0.5, minimising the average pseudodistance gives {by_distance[4] / BETA[4]:.3f} times "
    "the true β, whereas Definition 1 gives the true β",
    f"the two optima agree to {OPTIMISER[0]:g}",
    expect=False,
)
verdicts.formula("fisher-consistent", by_s, BETA, "the true β, by enumeration", *OPTIMISER)

A = delta(pi)[:-1] @ np.diag(pi ** (0.4 - 1))
stated = np.column_stack(
    [np.kron(delta(pi)[:-1], x[:, None]), 0.4 * np.kron(A @ y, x), 1.4 * np.kron(A @ pi, x)]
)
found = nb.derivative(
    lambda b: np.r_[model(x, b), model(x, b) ** 0.4 @ y, sum(model(x, b) ** 1.4)], BETA
)
verdicts.formula("derivatives", stated, found.T, *DIFFERENCES)
verdicts.formula("score", printed, numerical, *DIFFERENCES)
verdicts.formula(
    "score-mle", psi_printed(x, y, BETA, 0), np.kron((y - pi)[:-1], x), "the likelihood score"
)

verdicts.statement(
    "argmax",
    at_estimate >= far_out,
    f"on the Diabetes data at α = 0.5, mean s is {at_estimate:.4f} at the estimate and "
    f"{far_out:.4f} far out",
    "no point is higher than the estimate",
    expect=False,
)
at_local = rp.objective(X, labels, local.beta, 0.5)
verdicts.statement(
    "argmax",
    nb.close(at_local.score, 0, 1e-6) and np.linalg.eigvalsh(at_local.hessian).max() < 0,
    "the score vanishes and the Hessian is negative definite",
    "1e-6 on the score",
    correction="take the local maximum that continues from the MLE, in place of the highest point",
)
verdicts.close()

# %% [markdown]
# ## Exercises
#
# **Exercise 1 (quick).** Show that the RP weight is never smaller than the DPD weight at the same
# tuning value, and never more than a fixed multiple of it.

# %% [markdown] tags=["solution"]
# **Solution.** The RP weight is $\pi_y^\alpha/\Gamma^c$, and $\Gamma \le 1$. Also $\Gamma$ is at
# least $K^{-\alpha}$, its value for equal probabilities, so the ratio of the two weights lies
# between 1 and $K^{\alpha c}$. With two categories it tends to 1 as a label gets more surprising,
# because the other category takes all the probability.

# %% tags=["solution"]
ratio, a = weight / dpd_weight, np.array(ALPHAS)
assert (ratio <= 2 ** (a * a / (1 + a)) + 1e-12).all() and nb.close(ratio[0], 1, 1e-4)

# %% [markdown]
# **Exercise 2.** With no predictors, the MLE fits the observed proportions. Prove that RP and DPD
# do too, for every $\alpha$, if every category occurs. What does that say about where robustness
# comes from?

# %% [markdown] tags=["solution"]
# **Solution.** Every row has the same $\pi$, so the data is a distribution that the model can match
# exactly. By Fisher consistency the estimator returns it. A wrong label can be doubted only when
# the *predictors*, and the model's shape, make it surprising.

# %% tags=["solution"]
for divergence in ["rp", "dpd"]:
    bare = rp.fit(data[[]], data["group"], alpha=0.8, divergence=divergence)
    assert nb.close(bare.predict_proba().iloc[0], np.bincount(labels) / len(labels), 1e-8)

# %% [markdown]
# **Exercise 3 (challenging).** Use the weight $\pi_y^\alpha$ with no correction, and solve
# $\sum_i \pi_y^\alpha(y - \pi)^* \otimes x = 0$. Show that its expectation is not zero, and that
# subtracting the expectation gives the DPD score. Call that expectation `drift`, at this chapter's
# `x` and `pi` and with $\alpha = 0.5$.

# %% [markdown] tags=["solution"]
# **Solution.** The expectation is $\sum_j \pi_j^{1+\alpha}(e_j - \pi)^* = \Gamma\,(q - \pi)^*$,
# times $x$. It points from $\pi$ towards the sharper $q$, so the uncorrected fit is overconfident.
# DPD subtracts this term; RP instead replaces $\pi$ by $q$.


# %% tags=["solution"]
def naive(y: Array) -> Array:
    return (pi @ y) ** 0.5 * np.kron((y - pi)[:-1], x)


drift = sum(pi[j] * naive(e) for j, e in enumerate(np.eye(3)))
assert nb.close(drift, (pi**1.5).sum() * np.kron((escort(pi, 0.5) - pi)[:-1], x))
assert nb.close(naive(y) - drift, rp.objective([x[1:]], [1], BETA, 0.5, divergence="dpd").score)
drift

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "drift",
    lambda a: nb.close(a, np.kron((pi**1.5 - (pi**1.5).sum() * pi)[:-1], x), 1e-4),
    "Average the weighted score over the three labels, with probabilities pi.",
)
