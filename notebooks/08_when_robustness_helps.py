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
# # 8. When robustness helps
#
# **This chapter goes beyond the paper.** The questions, calculations and advice in it are ours, and
# none of them is a verdict on the paper.
#
# Chapter 6 found that RP beats the MLE under one pattern of wrong labels and not under another. Was
# that luck? When should you expect a gain, and how large?
#
# After this chapter you will be able to compute the bias and error of an estimator under any
# pattern of wrong labels without simulating, and to decide whether RP suits your problem.

# %%
from itertools import permutations

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.stats import norm

import rpcompendium as rp
from rpcompendium import notebook as nb

nb.setup()
Array = np.ndarray
SEED = 8
BETA = np.array([0, -0.9, 0.1, 0.6, -1.2, 0.8])
ALPHAS = [0, 0.2, 0.4, 0.6, 0.8]
ROTATION = rp.relabelling([1, 2, 0])


def rms(values: Array) -> Array:
    return np.sqrt((values**2).mean(axis=-1))


# %% [markdown]
# ## Bias without simulation
#
# Let $M_{jl}$ be the chance that a contaminated label $j$ is recorded as $l$, and $\varepsilon$ the
# share of contaminated rows. At $x$, the recorded label has distribution
#
# $$
# G(x) = (1 - \varepsilon)\,\pi(x) + \varepsilon\,M^T\pi(x).
# $$
#
# As $n$ grows the estimate converges to the functional $T(G)$ of chapter 5, with the sum over rows
# replaced by an integral over $x$. Quadrature turns that integral back into a weighted sum, so
# finding the limit is just one more fit.

# %%
nodes, weights = rp.normal_quadrature(2)
pi = rp.probabilities(nodes, BETA)
G = 0.9 * pi + 0.1 * pi @ ROTATION
limit = rp.functional(nodes, G, ALPHAS, weights=weights).beta

rotated = rp.Scenario(BETA, 500, contamination=0.1, misclassification=ROTATION)
theory = rp.population(rotated, ALPHAS)
assert nb.close(theory.beta, limit, 1e-8)

names = ["β01", "β11", "β21", "β02", "β12", "β22"]
shown = pd.DataFrame([BETA, *limit], ["truth", *(f"α = {a}" for a in ALPHAS)], names)
nb.table(
    shown.assign(**{"RMS bias": rms(shown.to_numpy() - BETA)}),
    "limits",
    "Limits under 10% rotation",
)

# %% [markdown]
# Here wrong labels flatten the steep slopes, and RP undoes only a little of it: $\alpha = 0.8$
# removes a sixth of the bias. Around its limit the estimate has a sandwich covariance $V/n$, now
# with expectations under $G$. The mean squared error is then about
#
# $$
# \text{MSE}(n) = \text{bias}^2 + V/n,
# $$
#
# averaged over the coefficients. `rp.population` returns both parts, for any $M$. The number of
# contaminated rows is fixed, so $\Omega$ is the variance of the score *within* the clean rows and
# within the contaminated ones. We check $V$ by building it that way.

# %%
alpha, at = ALPHAS[2], theory.beta[2]
q, x = rp.probabilities(nodes, (1 + alpha) * at), np.column_stack([np.ones(len(nodes)), nodes])
residual = (np.eye(3) - q[:, None])[..., :-1] * q[..., None] ** (alpha / (1 + alpha))
psi = np.einsum("ijc,ip->ijcp", residual, x).reshape(-1, 6)  # the score, for each node and label

clean, spoilt = ((weights[:, None] * p).ravel() for p in (pi, pi @ ROTATION))
omega = sum(s * np.cov(psi.T, aweights=w, bias=True) for s, w in [(0.9, clean), (0.1, spoilt)])
each_label = np.repeat(nodes, 3, axis=0), np.tile([0, 1, 2], len(nodes))
bread = np.linalg.inv(
    rp.objective(*each_label, at, alpha, weights=0.9 * clean + 0.1 * spoilt).hessian
)
assert nb.close(theory.V[2], bread @ omega @ bread, 1e-8)

# %% [markdown]
# ## The theory against the simulation
#
# The same ingredients predict the level of the Wald test. The estimate of $\beta_{02}$ is normal
# around its *biased* limit, and the test compares it with the truth using the paper's standard
# error. If this theory is right, it should trace a fresh run of chapter 6's rotation, with nothing
# fitted.

# %%
SIZES, R, L = [200, 300, 500, 1000, 2000], 1000, np.eye(6)[3]
scenarios = [rp.Scenario(BETA, n, contamination=0.1, misclassification=ROTATION) for n in SIZES]
studies = rp.simulate_many(scenarios, ALPHAS, R, seed=SEED, hypothesis=(L, 0.6), progress=False)
simulated = pd.concat({n: s.summary() for n, s in zip(SIZES, studies, strict=True)}).unstack()
print(f"Data sets left out because a fit did not converge: {sum(R - s.used for s in studies)}")

level = np.array([theory.rejection(L, 0.6, n) for n in SIZES])
rmse = np.sqrt([theory.mse(n) for n in SIZES])
# The theory is a limit. We test it at the largest n, and allow 5% for what has yet to fade.
for measure, predicted in [("rejection", level[-1]), ("rmse", rmse[-1])]:
    found, se = simulated[measure].iloc[-1], simulated[f"{measure}_se"].iloc[-1]
    if measure == "rejection":
        se = np.sqrt(predicted * (1 - predicted) / R)
    assert (np.abs(found - predicted) < nb.allowance(se, 10, 0.05 * predicted)).all()

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, axes = nb.panels(1, 2, height=3.6)
n = np.arange(150, 2101, 25)
lines = {
    "rejection": [theory.rejection(L, 0.6, i) for i in n],
    "rmse": np.sqrt([theory.mse(i) for i in n]),
}
for ax, (measure, line), label in zip(
    axes, lines.items(), ["level of the 5% test", "RMSE"], strict=True
):
    nb.curves(ax, n, line, ALPHAS, linewidth=1.2)
    for alpha in ALPHAS:
        mean, se = simulated[measure, alpha], simulated[f"{measure}_se", alpha]
        ax.errorbar(SIZES, mean, 2 * se, fmt="o", color=nb.colour(alpha), linewidth=1)
    ax.set(xlabel="sample size", ylabel=label)
nb.legend(fig)
nb.figure(
    fig,
    "theory_and_simulation",
    "Theory (lines) and simulation (dots, with two standard errors) under 10% rotation. Every "
    "test's level is on its way to 1. The theory runs a little high at these sample sizes.",
    alt="Predicted level and RMSE curves passing through simulated points.",
)

# %% [markdown]
# ## Five ways to permute labels
#
# Three labels can be permuted in five ways besides leaving them alone. Each row below names what
# categories 1, 2 and 3 are recorded as.


# %%
def wrong(recorded: tuple[int, ...], share: float = 0.1, scale: float = 1) -> rp.Scenario:
    matrix = rp.relabelling(recorded)
    return rp.Scenario(scale * BETA, 500, contamination=share, misclassification=matrix)


PERMUTATIONS = {" ".join(str(j + 1) for j in p): p for p in list(permutations(range(3)))[1:]}
rows = {}
for name, recorded in PERMUTATIONS.items():
    robust, dpd = (rp.population(wrong(recorded), [0, 0.8], divergence=d) for d in ("rp", "dpd"))
    rows[name] = [
        *rms(robust.bias),
        rms(dpd.bias)[1],
        *np.sqrt([*robust.mse(500), dpd.mse(500)[1]]),
    ]
columns = pd.MultiIndex.from_product([["RMS bias", "RMSE at n = 500"], ["MLE", "RP", "DPD"]])
five = pd.DataFrame(rows, columns).T.rename_axis("recorded as")
nb.table(five, "permutations", "10% contamination; RP and DPD at tuning value 0.8")

# %% [markdown]
# `3 2 1` is the paper's scheme as worded, and `2 3 1` is the rotation. The two schemes that record
# category 2 as 3 do real harm, and in those two RP wins. In the other three the bias is small, RP
# removes little of it, and at $\alpha = 0.8$ its extra variance makes it slightly worse than the
# MLE.
#
# ## A map of the gain
#
# RP can only discount a wrong label that looks wrong. Errors that fall on random rows look most
# wrong when the classes are well separated, so we multiply $\beta$ by a *separation* factor. Bias
# matters more as $n$ grows, and a wrong label stands out less as wrong labels become common. The
# map covers all three, for the rotation and the scheme as worded.

# %%
SCALES, SHARES = [0.5, 1, 1.5, 2, 3, 4], [0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3]
MAPPED = {"rotation": (1, 2, 0), "as worded": (2, 1, 0)}
limits = {
    name: [[rp.population(wrong(p, q, s), ALPHAS, nodes=120) for q in SHARES] for s in SCALES]
    for name, p in MAPPED.items()
}
assert all((cell.status == "converged").all() for m in limits.values() for row in m for cell in row)
steepest = rp.population(wrong((1, 2, 0), 0.01, 4), ALPHAS, nodes=240)
assert nb.close(limits["rotation"][-1][1].mse(500), steepest.mse(500), 1e-4)  # enough nodes


def gain(name: str, n: int) -> Array:
    """The percentage by which each alpha cuts the MLE's RMSE: (separation, share, alpha)."""
    error = np.sqrt([[cell.mse(n) for cell in row] for row in limits[name]])
    return 100 * (1 - error / error[..., :1])


# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, axes = nb.panels(2, 3, height=2.7, sharex=True, sharey=True)
for row, name in zip(axes, MAPPED, strict=True):
    for ax, n in zip(row, [100, 500, 5000], strict=True):
        image = nb.heat_map(ax, gain(name, n)[..., 2], SCALES, [f"{100 * q:g}" for q in SHARES], 60)
        ax.set(title=f"{name}, n = {n}", xlabel="wrong labels, %", ylabel="separation")
        ax.label_outer()
fig.colorbar(image, ax=axes, label="RMSE saved by α = 0.4, %", shrink=0.7)
nb.figure(
    fig,
    "map",
    "Where α = 0.4 beats the MLE (blue) and where it loses (red), by large-sample theory. The "
    "paper's simulation is at separation 1 and 10%. At n = 100 with well separated classes, real "
    "fits often diverge, which this map does not show.",
    alt="Six heat maps; the gain is largest for high separation, few wrong labels and large n.",
)

# %%
every = np.stack([gain(name, n) for name in MAPPED for n in (100, 500, 5000)])
regret = every.max(axis=-1, keepdims=True) - every
extremes = {"best gain": every.max(axis=(0, 1, 2)), "worst loss": -every.min(axis=(0, 1, 2))}
extremes["furthest behind the best α"] = regret.max(axis=(0, 1, 2))
overall = pd.DataFrame(extremes, pd.Index(ALPHAS, name="α"))
nb.table(overall.T, "extremes", "Over the whole map, in % of the MLE's RMSE", digits=0)

# %% [markdown]
# On this map the large gains are where the classes are well separated, wrong labels are few, and
# the sample is large. The paper's own design sits in a pale part of the map, and so undersells its
# method.
#
# ## RP against DPD at equal efficiency
#
# At equal tuning values RP has less bias than DPD, in the table of permutations above. But it has
# more variance too: the same number is simply a stronger dose. A fair contest first tunes each
# family to the same efficiency on clean data, here the ratio of total variances.


# %%
def tuned(divergence: str, efficiency: float) -> float:
    def total(alpha: float) -> float:
        return np.trace(rp.sandwich(nodes, BETA, alpha, divergence=divergence, weights=weights).V)

    mle_total = total(0)
    return brentq(lambda alpha: mle_total / total(alpha) - efficiency, 0, 2)


rows = {}
for efficiency in (0.98, 0.95, 0.90):
    for divergence in ("rp", "dpd"):
        alpha = tuned(divergence, efficiency)
        found = [
            rp.population(wrong(p), [alpha], divergence=divergence) for p in PERMUTATIONS.values()
        ]
        rows[f"{efficiency:.0%}", divergence.upper()] = [alpha, *(rms(f.bias)[0] for f in found)]
matched = pd.DataFrame(rows, ["tuning", *PERMUTATIONS]).T.rename_axis(["efficiency", "family"])
nb.table(matched, "equal_efficiency", "RMS bias under each permutation, at 10% contamination", 4)

bias = matched.drop(columns="tuning")
assert nb.close(bias.xs("RP", level="family") / bias.xs("DPD", level="family"), 1, 0.02)

# %% [markdown]
# At equal efficiency the biases agree to about 1%, and neither family is always ahead. For this
# model and these errors, the choice between RP and DPD hardly matters.
#
# ## Wrong labels at high leverage
#
# So far wrong labels fell anywhere. Now put 2% of the data at one point, labelled 2, and move that
# point outward. We try two directions: along $x_1$, deep into category 3's region, and along the
# border between categories 2 and 3.

# %%
DIRECTIONS = {
    "into another class": np.array([1, 0]),
    "along a border": np.array([2, 3]) / np.sqrt(13),
}
DISTANCES = np.arange(0, 20.1, 0.5)


def with_outlier(point: Array) -> Array:
    rows, labels = np.vstack([nodes, point]), np.vstack([pi, [0, 1, 0]])
    found = rp.functional(rows, labels, ALPHAS, weights=np.append(0.98 * weights, 0.02))
    assert found.converged.all()
    return rms(found.beta - BETA)


leverage = {
    name: np.array([with_outlier(r * u) for r in DISTANCES]) for name, u in DIRECTIONS.items()
}
shown = pd.DataFrame(leverage["into another class"], pd.Index(DISTANCES, name="distance"), ALPHAS)
nb.table(
    shown.loc[[2, 4, 8, 16]].rename_axis(columns="α"), "leverage", "RMS bias, into another class"
)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, axes = nb.panels(1, 2, height=3.4, sharey=True)
for ax, (name, values) in zip(axes, leverage.items(), strict=True):
    nb.curves(ax, DISTANCES, values, ALPHAS)
    ax.set(title=name, xlabel="distance of the bad point", ylabel="RMS bias")
    ax.label_outer()
nb.legend(fig)
nb.figure(
    fig,
    "leverage",
    "The bias from 2% of bad data at one point. Left: at moderate distances RP with α ≥ 0.4 "
    "rejects the point, but further out it is captured like the MLE. Right: on a border the label "
    "is plausible, so it does modest harm and RP prevents little of it.",
    alt="Bias against distance: RP's falls to zero and later jumps back up on the left panel.",
)

# %% [markdown]
# At moderate distances this is RP at its best: the MLE's bias is large, and for $\alpha \ge 0.4$
# most of it goes. Further out comes a failure that the influence function cannot show, since it
# describes only infinitesimal contamination. The bad point bends the MLE until its label looks
# plausible. RP starts from the MLE, sees nothing surprising, and stays there. Exercise 3 shows that
# a better point exists.
#
# ## Where separation is not enough
#
# The map has one family of models, and errors that fall on random rows. Here are three cases from
# outside it. Each has two well separated categories and one predictor.

# %%
line = norm.ppf((np.arange(400) + 0.5) / 400)[:, None]  # evenly spaced normal quantiles
near_border = np.abs(line) < 0.25
SWAP, MISS = rp.relabelling([1, 0]), np.array([[0, 1], [0, 1]])
CASES = {  # the predictor, β, the share of contaminated rows at each x, and M
    "errors at the border": (line, [0, 4], 0.3 * near_border, SWAP),
    "a rare class is missed": (line, [-3, 2], 0.1, MISS),
    "one binary predictor": (np.array([[0], [1]]), [-3, 6], 0.05, SWAP),
}

rows = {}
for name, (predictor, beta, share, M) in CASES.items():
    true = rp.probabilities(predictor, beta)
    found = rp.functional(predictor, (1 - share) * true + share * true @ M, ALPHAS)
    assert found.converged.all()
    rows[name] = rms(found.beta - beta)
    assert rows[name][-1] > rows[name][0] - 1e-6
unhelped = pd.DataFrame(rows, pd.Index(ALPHAS, name="α")).T
nb.table(unhelped, "unhelped", "RMS bias where RP does not help")

# %% [markdown]
# In the first two, RP *adds* bias. The wrong labels look plausible, so the labels that it discounts
# are mostly surprising ones that are right. In the third, every $\alpha$ gives the same fit. That
# holds for any *saturated* model, which has free probabilities for each value of the predictors:
# each row's expected objective is highest at $\pi = G$, and such a model can reach it everywhere.
#
# ## Advice
#
# These rules come from the cases above, and are not theorems. Treat them as a starting point.
#
# - **Use RP** when the classes are fairly well separated, you suspect that a few percent of the
#   labels are wrong on rows far from a border, and you have some hundreds of rows or more.
# - **Start with $\alpha$ near 0.4**, fixed before you see the results, and plot the coefficients
#   along $\alpha$. Where RP helps, larger values tend to gain more in large samples, and they
#   diverge more often in small ones. A flat path means that RP changes nothing. It does not mean
#   that the labels are right: the path is flat for the captured fit above, and for any saturated
#   model.
# - **Do not expect much** when the classes overlap heavily, or when wrong labels look like right
#   ones. With heavy overlap the cost is small too. With plausible errors RP can add bias as well as
#   variance.
# - **It does not remove bias.** Wherever some remains, tests and intervals still fail in large
#   samples. [Chapter 11](11_real_wrong_labels.ipynb) has a table of what to use instead.
# - **Alone, it does not cure extreme predictors or separation.** Add `bounded_influence=True` for
#   the first and `penalty="firth"` for the second; [chapter 10](10_when_fits_fail.ipynb) derives
#   both, and shows their limits. Nothing here cures a wrong model.
#
# ## Exercises
#
# **Exercise 1 (quick).** A careless clerk replaces 10% of the labels with one chosen uniformly at
# random. Find the RMS bias of each $\alpha$. Call the five values `careless_bias`.

# %% [markdown] tags=["solution"]
# **Solution.** Every row of $M$ is $(1/3, 1/3, 1/3)$.

# %% tags=["solution"]
careless = rp.Scenario(BETA, 500, contamination=0.1, misclassification=np.full((3, 3), 1 / 3))
careless_bias = rms(rp.population(careless, ALPHAS).bias)
careless_bias.round(3)

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "careless_bias",
    lambda a: nb.close(
        a, rms(rp.functional(nodes, 0.9 * pi + 0.1 / 3, ALPHAS, weights=weights).beta - BETA), 1e-3
    ),
    "The clerk picks the right label a third of the time.",
)

# %% [markdown]
# **Exercise 2.** Under the scheme as worded, from what sample size does $\alpha = 0.4$ beat the
# MLE? Take 10% contamination, and call it `break_even`.

# %% [markdown] tags=["solution"]
# **Solution.** RP has less squared bias and more variance. The two errors are equal when $n$ is the
# extra variance divided by the squared bias saved.

# %% tags=["solution"]
worded = rp.population(wrong((2, 1, 0)), [0, 0.4])
extra_variance = np.diff(np.trace(worded.V, axis1=1, axis2=2))[0]
bias_saved = -np.diff((worded.bias**2).sum(axis=1))[0]
break_even = extra_variance / bias_saved
round(break_even)

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "break_even",
    lambda a: nb.close(np.divide(*rp.population(wrong((2, 1, 0)), [0, 0.4]).mse(a)), 1, 1e-3),
    "Find the n at which the two mean squared errors are equal.",
)

# %% [markdown]
# **Exercise 3 (challenging).** With the bad point at $(16, 0)$, RP at $\alpha = 0.6$ was captured.
# Show that the true $\beta$ scores higher than the estimate. Why does the package not search for
# such maxima? Call the gap between the two objectives `advantage`.

# %% tags=["solution"]
rows, mass = np.vstack([nodes, [16, 0]]), np.vstack([0.98 * weights[:, None] * pi, [0, 0.02, 0]])
captured = rp.functional(
    rows, mass / mass.sum(axis=1, keepdims=True), [0.6], weights=mass.sum(axis=1)
)
each_label = {
    "X": np.repeat(rows, 3, axis=0),
    "y": np.tile([0, 1, 2], len(rows)),
    "weights": mass.ravel(),
}
at_estimate, at_truth = (
    rp.objective(beta=b, alpha=0.6, **each_label).value for b in (captured.beta[0], BETA)
)
advantage = at_truth - at_estimate
assert advantage > 0
print(f"Objective: {at_estimate:.4f} at the estimate, {at_truth:.4f} at the truth")

# %% [markdown] tags=["solution"]
# Here a wider search would help. But in chapter 7 the higher maximum was at infinity, and useless,
# so "take the highest" is not a safe rule. The defence of chapter 10 is to weigh such a point down
# for its distance, whatever its label.


# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
def truth_less_estimate() -> float:
    x, G = np.vstack([nodes, [16, 0]]), np.vstack([pi, [0, 1, 0]])
    w = np.append(0.98 * weights, 0.02)
    ends = BETA, rp.functional(x, G, [0.6], weights=w).beta[0]
    s = [w @ (G * rp.probabilities(x, 1.6 * beta) ** (0.6 / 1.6)).sum(axis=1) for beta in ends]
    return (s[0] - s[1]) / 0.6


nb.check(
    "advantage",
    lambda a: nb.close(a, truth_less_estimate(), 1e-3),
    "Give rp.objective a weighted row for each node and label, and one for the bad point.",
)
