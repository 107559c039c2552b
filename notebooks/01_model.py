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
# # 1. The model
#
# Logistic regression handles an outcome with two values. What changes when there are three or more?
# And why would a few wrong labels, among hundreds of right ones, matter?
#
# After this chapter you will be able to write down the multinomial logit model, derive its score
# and information, fit it by Newton's method in five lines, and explain where its weakness lies. You
# need ordinary logistic regression, matrix algebra and some NumPy.
#
# ## How to read this book
#
# The book follows Elena Castilla's paper on minimum Rényi pseudodistance (RP) estimation,
# [arXiv:2402.02867](https://arxiv.org/abs/2402.02867), which we call *the paper*. You do not need
# it beside you. The model, estimator and theorems are hers or her sources'; the derivations, code
# and any mistakes are ours.
#
# Chapters 1 to 5 teach the method, in order, and chapters 6 and 7 rerun the paper's experiments.
# Each ends with verdicts on what the paper claims. Chapters 8 to 12 go beyond it.
#
# A chapter builds an idea in a few visible lines, and then checks it by a different route, with an
# `assert`. Every chapter runs on its own, and has exercises. Its random seed, if it needs one, is
# its number.
#
# The package is imported as `rp`. The helper `nb` draws, displays and compares: `nb.close(a, b)`
# tests agreement to ten digits, and `nb.derivative` differentiates numerically.

# %%
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import rpcompendium as rp
from rpcompendium import notebook as nb

nb.setup()
Array = np.ndarray

# %% [markdown]
# ### Notation
#
# | Paper | Meaning | Code |
# | :-- | :-- | :-- |
# | $n$, $k$ | rows; predictors | `n`, `k` |
# | $d + 1$ | categories; the last is the reference | `K` |
# | $x_i$ | row $i$, with a leading 1 | `x`; the package's `X` omits the 1 |
# | $y_i$ | the label, as a unit vector $e_j$ | `y`; or `labels`, counted from 0 |
# | $\beta$ | all $d(k+1)$ coefficients | `beta` |
# | $\eta_{ij}$, $\pi_{ij}$ | linear predictor; probability | `eta`, `pi` |
# | $v^*$ | $v$ without its last entry or row | `v[:-1]` |
# | $\Delta(p)$ | $\operatorname{diag}(p) - pp^T$ | `delta(p)` |
# | $\otimes$ | Kronecker product | `np.kron` |
# | $\alpha$; $\lambda$ | tuning value of RP; of DPD | `alpha` for both |
# | $\Gamma$, $\Upsilon$ | $\sum_j \pi_j^{1+\alpha}$; $\pi_y^\alpha$ | `gamma`, `upsilon` |
# | $s$, $\Psi$ | one row's objective; its score | `s`, `psi` |
# | $\Phi$, $\Omega$, $V$ | the sandwich $V = \Phi^{-1}\Omega\Phi^{-1}$ | `phi`, `omega`, `V` |
# | $L$, $l$, $r$ | the hypothesis $L\beta = l$; its rows | `L`, `l`, `df` |
# | $\tau$, $\Pi_0$ | a test's level; the target power | `level`, `power` |
# | (ours) $q$ | escort probabilities $\pi^{1+\alpha}/\Gamma$ | `q` |
#
# ## The model
#
# Logistic regression makes the log-odds of one outcome against the other linear in $x$. With
# $d + 1$ outcomes, choose one as the *reference* and give each of the others its own line:
#
# $$
# \log\frac{\pi_j}{\pi_{d+1}} = \eta_j = x^T\beta_j, \qquad j = 1, \dots, d.
# $$
#
# Put $\eta_{d+1} = 0$. Then every $\pi_j$ is proportional to $e^{\eta_j}$, and the probabilities
# must add to one, so
#
# $$
# \pi_j = \frac{e^{\eta_j}}{1 + \sum_{s=1}^d e^{\eta_s}}.
# $$
#
# This map from $\eta$ to $\pi$ is called *softmax*. Adding a constant to every $\eta_j$ leaves it
# unchanged, which is why one category's coefficients can, and must, be fixed at zero.
#
# The paper stacks the coefficients category by category, intercept first. For three categories and
# two predictors,
# $\beta = (\beta_{01}, \beta_{11}, \beta_{21}, \beta_{02}, \beta_{12}, \beta_{22})$: the first
# index is the predictor, the second the category.


# %%
def model(x: Array, beta: Array) -> Array:
    """The probabilities at one x, whose first entry is 1."""
    eta = np.append(beta.reshape(-1, len(x)) @ x, 0)
    return np.exp(eta) / np.exp(eta).sum()


beta = np.array([0, -0.9, 0.1, 0.6, -1.2, 0.8])  # the values in the paper's simulations
x = np.array([1, 0.5, -1])
pi = model(x, beta)

assert nb.close(np.log(pi[1] / pi[2]), 0.6 - 1.2 * 0.5 + 0.8 * -1)
assert nb.close(rp.probabilities([x[1:]], beta)[0], pi)
pi

# %% jupyter={"source_hidden": true} tags=["hide-input"]
grid = np.linspace(-4, 4, 200)
fig, axes = nb.panels(1, 2, height=3, sharey=True)
for j, ax in enumerate(axes):
    along = rp.probabilities(np.outer(grid, np.eye(2)[j]), beta)
    for c, (colour, line) in enumerate([("#E69F00", "-"), ("#56B4E9", "--"), ("#CC79A7", ":")]):
        ax.plot(grid, along[:, c], line, color=colour, linewidth=2, label=f"category {c + 1}")
    ax.set(xlabel=f"$x_{j + 1}$, with $x_{2 - j} = 0$", ylabel="probability", ylim=(0, 1))
    ax.label_outer()
nb.legend(fig)
nb.figure(
    fig,
    "probabilities",
    "The paper's simulation model along each predictor. Only the log-odds are linear: on the "
    "left, category 1 first rises and then falls, though its slope is negative.",
    alt="Three probability curves along each of two predictors.",
)

# %% [markdown]
# ## Likelihood, score and information
#
# Write the label as a unit vector $y$, with a 1 in the observed category. One row adds $\log\pi_y$
# to the log-likelihood, and
#
# $$
# \log\pi_y = y^T\eta - \log\sum_s e^{\eta_s}.
# $$
#
# The derivative of the last term in $\eta_j$ is $\pi_j$. So the derivative in the $d$ free linear
# predictors is $(y - \pi)^*$, observed minus expected, where the star drops the reference category.
# Because $\eta_j = x^T\beta_j$, the chain rule multiplies each entry by $x$ and stacks the results,
# and that is what a Kronecker product does:
#
# $$
# \Psi = \frac{\partial\log\pi_y}{\partial\beta} = (y - \pi)^* \otimes x.
# $$
#
# Differentiate once more. The quotient rule gives
# $\partial\pi_j/\partial\eta_s = \pi_j(\delta_{js} - \pi_s)$, which is the matrix
# $\Delta(\pi) = \operatorname{diag}(\pi) - \pi\pi^T$, the covariance of $y$. The negative Hessian,
# or *information*, is therefore
#
# $$
# \Delta(\pi^*) \otimes xx^T.
# $$
#
# It does not involve $y$, and it is never negative, so the log-likelihood is concave.


# %%
def delta(p: Array) -> Array:
    return np.diag(p) - np.outer(p, p)


def score(x: Array, y: Array, beta: Array) -> Array:
    return np.kron((y - model(x, beta))[:-1], x)


def information(x: Array, beta: Array) -> Array:
    return np.kron(delta(model(x, beta)[:-1]), np.outer(x, x))


y = np.array([0, 1, 0])
slope = nb.derivative(lambda b: np.log(y @ model(x, b)), beta)
curvature = -nb.derivative(lambda b: score(x, y, b), beta)
assert nb.close(score(x, y, beta), slope, 1e-8)
assert nb.close(information(x, beta), curvature, 1e-8)

# %% [markdown]
# The paper also writes the score the long way, as
# $\Delta^*(\pi)\operatorname{diag}^{-1}(\pi)(y - \pi) \otimes x$, because the robust score of the
# next chapter has that shape. The two agree:
# $\Delta(\pi)\operatorname{diag}^{-1}(\pi) = I - \pi 1^T$, and the entries of $y - \pi$ add to
# zero.

# %%
long_form = np.kron(delta(pi)[:-1] @ np.diag(1 / pi) @ (y - pi), x)
assert nb.close(long_form, score(x, y, beta))

# %% [markdown]
# ## The MLE on the Diabetes data
#
# The maximum likelihood estimator (MLE) makes the scores add to zero. Newton's method finds it by
# repeating one step: add the inverse of the total information times the total score. In large
# samples from the model the MLE is nearly normal around the truth, and that same inverse is its
# covariance. Some data sets have no MLE; exercise 3 shows one.
#
# The paper's example predicts a diagnosis (normal, chemical or overt diabetes) from two
# measurements of 145 patients, `insulin` and `sspg`.

# %%
data = rp.load_diabetes()
X, labels = data[["insulin", "sspg"]], data["group"].cat.codes.to_numpy()
rows, Y = np.column_stack([np.ones(len(X)), X]), np.eye(3)[labels]

estimate = np.zeros(6)
for _ in range(10):
    total_score = sum(score(x, y, estimate) for x, y in zip(rows, Y, strict=True))
    total_information = sum(information(x, estimate) for x in rows)
    estimate += np.linalg.solve(total_information, total_score)

# %% [markdown]
# The package calls the MLE `alpha=0`, and should find the same numbers.

# %%
mle = rp.fit(X, data["group"], alpha=0)
assert nb.close(mle.beta, estimate, 1e-8)
assert nb.close(mle.cov_params(), np.linalg.inv(total_information), 1e-8)
mle.summary()

# %% [markdown]
# Each coefficient compares its category with `overt`. At the same `insulin`, ten more units of
# `sspg` multiply the odds of normal against overt by $e^{-0.426} \approx 0.65$.
#
# ## What wrong labels do
#
# A row's price in the likelihood, $-\log\pi_y$, has no ceiling. A patient deep in the overt region
# who is recorded as normal has a tiny $\pi_y$, and the fit will bend a long way to make it less
# tiny. Let us mislabel the overt patients with the highest `sspg`, one after another.

# %%
worst_first = np.argsort(-np.where(labels == 2, X["sspg"], 0), kind="stable")


def with_wrong_labels(count: int) -> Array:
    wrong = labels.copy()
    wrong[worst_first[:count]] = 0
    return wrong


counts, alphas = np.arange(9), [0, 0.4]
fits = rp.fit_batch(X, [with_wrong_labels(count) for count in counts], alphas)
assert fits.converged.all()
sspg = fits.beta[:, :, 2]  # the slope of normal against overt
shown = pd.DataFrame(sspg.T, ["MLE", "RP at 0.4"], pd.Index(counts, name="wrong labels"))
nb.table(shown, "wrong_labels", "The sspg coefficient of normal against overt", digits=4)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, (left, right) = nb.panels(1, 2, height=3.7)
wrong = with_wrong_labels(3)
nb.scatter(left, X, wrong, data["group"].cat.categories, ringed=wrong != labels)
left.set(xlabel="insulin area", ylabel="sspg")
left.legend(loc="upper right", fontsize=8.5, labelspacing=0.2)
nb.curves(right, counts, sspg, alphas)
right.set(xlabel="number of wrong labels", ylabel="sspg coefficient, normal against overt")
right.legend()
nb.figure(
    fig,
    "wrong_labels",
    "Left: three overt patients recorded as normal. Right: a handful of such labels, among 145, "
    "flatten the MLE's slope. The robust fit of the next chapter holds for a while.",
    alt="A scatter plot with three ringed points, and a coefficient drifting as labels go wrong.",
)

# %% [markdown]
# The slopes decide where each diagnosis is predicted. In the book, the next figure has sliders; in
# a notebook, change the starting values.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
def regions(count: int, alpha: float) -> Figure:
    fig, axes = nb.panels(1, 2, height=3.7, sharey=True)
    wrong = with_wrong_labels(count)
    found = rp.fit_batch(X, [wrong], [0, alpha])[0]
    titles = ["MLE", f"RP at α = {alpha:g}" + ("" if found.converged[1] else ": no estimate")]
    for ax, coefficients, title in zip(axes, found.beta, titles, strict=True):
        nb.scatter(ax, X, wrong, data["group"].cat.categories, ringed=wrong != labels)
        nb.regions(ax, partial(rp.probabilities, beta=coefficients))
        ax.set(title=title, xlabel="insulin area", ylabel="sspg")
        ax.label_outer()
    nb.legend(fig)
    return fig


nb.explore(
    regions,
    {"wrong labels": ([0, 2, 4, 6, 9, 12], 4), "α": ([0.2, 0.4, 0.55], 0.55)},
    "regions",
    "Diabetes patients, and the diagnosis that each fit predicts. Ringed labels are wrong. They "
    "drag the MLE's borders at once; RP's hold until there are too many.",
    alt="Two scatter plots tinted by the predicted diagnosis, for the MLE and for RP.",
)

# %% [markdown]
# We chose these labels to make the point: they pull hard on the MLE, and they are easy to spot. A
# wrong label that looks plausible is harder to resist. [Chapter 8](08_when_robustness_helps.ipynb)
# measures how much RP gains when labels go wrong at random.
#
# ## Verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The code behind the verdicts. It is not part of the lesson.
verdicts = nb.Verdicts("01_model", edition=3)
DIFFERENCES = ("finite differences", 1e-8, "for the error of central differences")
verdicts.formula("model", pi, rp.probabilities([x[1:]], beta)[0], "the package's softmax")
verdicts.formula("mle-score", [score(x, y, beta), long_form], [slope, slope], *DIFFERENCES)
verdicts.formula("mle-information", information(x, beta), curvature, *DIFFERENCES)
verdicts.number("patients", len(data), 0, "as it is a count")
moved = abs(sspg[3, 0] - sspg[0, 0]) / fits.bse[0, 0, 2]
verdicts.statement(
    "mle-biased",
    moved > 1,
    f"three wrong labels in 145 move a slope by {moved:.1f} standard errors",
    "more than one standard error",
)
verdicts.close()

# %% [markdown]
# ## Exercises
#
# **Exercise 1 (quick).** Make `normal` the reference category. Work out the new coefficients from
# the old ones. Call them `from_normal`, with a row for each term and columns for chemical and
# overt.

# %% [markdown] tags=["solution"]
# **Solution.** Log-odds subtract: $\log(\pi_j/\pi_1) = \log(\pi_j/\pi_3) - \log(\pi_1/\pi_3)$. So
# subtract the old `normal` column from each category's column, remembering that `overt` had zeros.

# %% tags=["solution"]
old = mle.params.assign(overt=0.0)
from_normal = old[["chemical", "overt"]].sub(old["normal"], axis=0)
assert nb.close(from_normal, rp.fit(X, data["group"], alpha=0, reference="normal").params, 1e-8)

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "from_normal",
    lambda a: nb.close(a, rp.fit(X, data["group"], 0, reference="normal").params, 1e-4),
    "Subtract the old normal column from each category's, including overt's zeros.",
)

# %% [markdown]
# **Exercise 2.** Show that at the MLE the fitted probabilities of each category add up to the
# number of patients in it.

# %% [markdown] tags=["solution"]
# **Solution.** The first entry of $x$ is 1, so the intercepts' equations read
# $\sum_i (y_{ij} - \pi_{ij}) = 0$ for $j \le d$. The reference category follows, because both sides
# add to $n$.

# %% tags=["solution"]
assert nb.close(mle.predict_proba().sum(), Y.sum(axis=0), 1e-8)
mle.predict_proba().sum().round(6).to_dict()

# %% [markdown]
# **Exercise 3 (challenging).** Take $x = 0, \dots, 8$ with labels a a a b b b c c c. Prove that the
# MLE does not exist, and see what the package does. As part of the proof, find a $\beta$ that puts
# the right category on top in every row, and call it `direction`.

# %% [markdown] tags=["solution"]
# **Solution.** The lines $\eta_a = 8 - 2x$, $\eta_b = 5.5 - x$ and $\eta_c = 0$ put the right
# category on top in every row. Multiply them by $t$: as $t$ grows, every $\pi_y$ tends to 1 and the
# log-likelihood to 0. At finite coefficients it is below 0, so the supremum is never reached. This
# is called *separation*.

# %% tags=["solution"]
direction, separated = np.array([8, -2, 5.5, -1]), np.repeat([0, 1, 2], 3)
climb = [rp.objective(np.arange(9), separated, t * direction, 0).value for t in (1, 10, 40)]
assert climb[0] < climb[1] < climb[2] < 0 and climb[2] > -1e-8
assert rp.fit(np.arange(9), separated, alpha=0).status == "diverged"

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "direction",
    lambda a: rp.objective(np.arange(9), np.arange(9) // 3, 1e6 * np.asarray(a), 0).value > -1e-9,
    "The order is a's intercept and slope, then b's. The borders lie near 2.5 and 5.5.",
)
