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
# # 11. Real wrong labels
#
# **This chapter goes beyond the paper.**
#
# Most wrong labels so far were planted by us, at random. Real mistakes need not be like that. Does
# RP still help? And since RP at best reduces the bias, what would *remove* it?
#
# After this chapter you will be able to say why real errors can defeat a robust fit, put known
# error rates into a likelihood, and get intervals that cover by checking a random sample of the
# labels.

# %%
import warnings

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats
from scipy.optimize import OptimizeResult, minimize
from scipy.special import softmax

import rpcompendium as rp
from rpcompendium import notebook as nb

nb.setup()
Array = np.ndarray
SEED = 11
BETA = np.array([0, -0.9, 0.1, 0.6, -1.2, 0.8])
Z95 = stats.norm.ppf(0.975)
rng = np.random.default_rng(SEED)

# %% [markdown]
# ## Two data sets with both labels
#
# **Tumours.** In the National Wilms Tumor Study, each child's hospital classed the tumour's
# histology, and a central laboratory classed it again (Breslow and Chatterjee, 1999). We take the
# laboratory as right, and predict histology from stage, age and relapse.
#
# **Body mass.** Krul, Daanen and Choi (2010) asked adults for their height and weight, and also
# measured them. We cut both body mass indices at 25 and 30, and predict the class from measured
# weight, age and sex.
#
# Predictors are standardised, so that errors in different coefficients can be averaged.


# %%
def standardised(*columns: pd.Series) -> Array:
    return stats.zscore(np.column_stack(columns).astype(float))


t, b = (pd.read_csv(rp.example_path(name)) for name in ("nwtco", "selfreport"))
stages = [t["stage"] == stage for stage in (2, 3, 4)]
DATA = {  # predictors, recorded labels, true labels
    "tumours": (
        standardised(*stages, t["age"], t["rel"]),
        *(t[["instit", "histol"]].to_numpy().T - 1),
    ),
    "body mass": (
        standardised(b["wm"], b["age"], b["sex"] == "Male"),
        *np.digitize([b["br"], b["bm"]], [25, 30]),
    ),
}

rows = {}
for name, (X, recorded, true) in DATA.items():
    doubt = rp.fit(X, recorded, 0.4).least_trusted(None).sort_index()
    wrong = recorded != true
    rows[name] = {
        "rows": len(X),
        "wrong, %": 100 * wrong.mean(),
        "median weight: right labels": doubt["weight"][~wrong].median(),
        "wrong labels": doubt["weight"][wrong].median(),
    }
nb.table(pd.DataFrame.from_dict(rows, orient="index"), "data", "Weights are RP's at α = 0.4", 2)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, (left, right) = nb.panels(1, 2, height=3.4)
wrong = DATA["body mass"][1] != DATA["body mass"][2]
left.scatter(b["bm"][~wrong], b["br"][~wrong], 6, "0.7", label="right label")
left.scatter(b["bm"][wrong], b["br"][wrong], 8, "#D55E00", label="wrong label")
for cut in (25, 30):
    left.axvline(cut, color="0.4", linewidth=0.6)
    left.axhline(cut, color="0.4", linewidth=0.6)
left.set(
    title="body mass",
    xlabel="measured index",
    ylabel="reported index",
    xlim=(17, 40),
    ylim=(17, 40),
)
missed = (t["instit"] != t["histol"]).groupby([t["stage"], t["histol"]]).mean().unstack() * 100
missed.columns = ["true class 1, the common one", "true class 2"]
missed.plot.bar(ax=right, color=["#E69F00", "#56B4E9"], rot=0, legend=False)
right.set(title="tumours", xlabel="stage", ylabel="wrong labels, %")
nb.legend(fig, columns=4)
nb.figure(
    fig,
    "errors",
    "Left: body mass is misreported at the borders between classes, mostly downward. "
    "Right: hospitals miss many tumours of the rare class, and their error rates vary with stage.",
    alt="A scatter plot with errors beside the class borders, and a bar chart of error rates.",
)

# %% [markdown]
# These errors look *plausible*. A person just over 25 who reports just under is no surprise to the
# model, and nor is a tumour recorded as the common kind. So wrong labels keep most of their weight.
#
# ## What the MLE and RP do
#
# Our target is the fit to all the true labels. To see how a method behaves in repeated studies, we
# treat the data as a population, and draw samples of the same size from it with replacement.
#
# One caution comes first. If the model's shape is wrong, each $\alpha$ has its own target, even
# with true labels. That *change of target* is no bias from wrong labels, so we keep the two apart.


# %%
def rms(errors: Array) -> float:
    return np.sqrt(np.nanmean(np.square(errors)))


def judged(beta: Array, se: Array, target: Array) -> dict[str, float]:
    """Many fits against a target. A failed fit has no s.e., and counts as a miss."""
    hits, failed = (np.abs(beta - target) < Z95 * se).mean(axis=1), np.isnan(se).any(axis=1)
    found = {
        "RMSE": rms((beta - target)[~failed]),
        "coverage": hits.mean(),
        "s.e.": stats.sem(hits),
    }
    return found | {"width": 2 * Z95 * np.median(se[~failed].mean(axis=1)), "failed": failed.sum()}


R, ALPHAS = 100, [0, 0.4]
resamples = {name: rng.integers(len(X), size=(R, len(X))) for name, (X, _, _) in DATA.items()}
targets, rows = {}, {}
for name, (X, recorded, true) in DATA.items():
    on_true, on_recorded = rp.fit_batch(X, [true, recorded], ALPHAS).beta
    targets[name], drawn = on_true[0], resamples[name]
    fits = rp.fit_batch(X[drawn], recorded[drawn], ALPHAS, cov_type="empirical")
    for a, method in enumerate(["MLE", "RP at 0.4"]):
        own = judged(fits.beta[:, a], fits.bse[:, a], on_true[a])
        rows[name, method] = {
            "change of target": rms(on_true[a] - on_true[0]),
            "bias": rms(on_recorded[a] - on_true[a]),
        } | {key: own[key] for key in ["RMSE", "coverage", "failed"]}
naive = pd.DataFrame.from_dict(rows, orient="index")
assert (naive["coverage"] < 0.9).all()
nb.table(naive, "naive", f"Each method against its own true-label fit, over {R} resamples", 2)

# %% [markdown]
# RP removes little of the bias on either data set, and it moves the target as well. Its 95%
# intervals miss far too often, as the MLE's do. This is no fault in the paper's method, which is
# built for labels that are *surprising*. To do better we need to know something about the errors.
#
# ## Modelling the errors
#
# Suppose that a true label $j$ is recorded as $l$ with a known chance $M_{jl}$, whatever the
# predictors. Then the recorded label has probabilities $M^T\pi$, and we can maximise *that*
# likelihood. Its score is $(\tilde\pi - \pi)^* \otimes x$, where $\tilde\pi_j \propto \pi_jM_{jl}$
# is the chance of each true label given the recorded one. The summed squares of the scores estimate
# the information.


# %%
def likelihood(beta: Array, X: Array, y: Array, M: Array) -> tuple[float, Array, Array]:
    """The log-likelihood, each row's score, and the chances of its true label."""
    pi = rp.probabilities(X, beta)
    joint = pi * M[:, y].T
    posterior = joint / joint.sum(axis=1, keepdims=True)
    scores = (posterior - pi)[:, :-1, None] * np.column_stack([np.ones(len(X)), X])[:, None]
    return np.log(joint.sum(axis=1)).sum(), scores.reshape(len(X), -1), posterior


def with_known_rates(X: Array, y: Array, M: Array, start: Array) -> tuple[Array, Array]:
    def loss(beta: Array) -> tuple[float, Array]:
        value, scores, _ = likelihood(beta, X, y, M)
        return -value / len(X), -scores.mean(axis=0)

    best = minimize(loss, start, jac=True)
    scores = likelihood(best.x, X, y, M)[1]
    return best.x, np.sqrt(np.diag(np.linalg.inv(scores.T @ scores))) + (
        0 if best.success else np.nan
    )


# %% [markdown]
# If the rates are unknown we can try to estimate them too, with each row of $M$ a softmax of free
# numbers. We try both on the paper's own simulation, with a tenth of the labels rotated.


# %%
def with_free_rates(X: Array, y: Array, start: Array) -> OptimizeResult:
    def loss(both: Array) -> tuple[float, Array]:
        M = softmax(both[6:].reshape(3, 3), axis=1)
        value, scores, posterior = likelihood(both[:6], X, y, M)
        counts = posterior.T @ np.eye(3)[y]
        slope = counts - counts.sum(axis=1, keepdims=True) * M
        return -value / len(X), -np.append(scores.sum(axis=0), slope) / len(X)

    guess = np.append(start, 3 * np.eye(3))
    return minimize(loss, guess, jac=True, method="L-BFGS-B", options={"maxiter": 1000})


rotation = rp.relabelling([1, 2, 0])
Xs, ys = rp.Scenario(BETA, 500, contamination=0.1, misclassification=rotation).draw(
    SEED, range(200)
)
plain = rp.fit_batch(Xs, ys, [0, 0.8])
sets = list(zip(Xs, ys, plain.beta[:, 0], strict=True))
known = [with_known_rates(X, y, 0.9 * np.eye(3) + 0.1 * rotation, start) for X, y, start in sets]

found = {
    "MLE": (plain.beta[:, 0], plain.bse[:, 0]),
    "RP at 0.8": (plain.beta[:, 1], plain.bse[:, 1]),
}
found["rates known"] = np.swapaxes(known, 0, 1)
rows = {}
for method, (beta, se) in found.items():
    level = np.mean(np.abs(beta[:, 3] - BETA[3]) > Z95 * se[:, 3])
    rows[method] = judged(beta, se, BETA) | {"level": level}
modelled = pd.DataFrame.from_dict(rows, orient="index").drop(columns=["s.e.", "width"])
nb.table(modelled, "known_rates", "200 data sets of 500 rows; the level is for β02 = 0.6", digits=2)
assert abs(modelled.loc["rates known", "level"] - 0.05) < nb.allowance(
    np.sqrt(0.0475 / 200), 1, 0.02
)

free = [with_free_rates(*one) for one in sets[:40]]
ratios = [rms(f.x[:6] - BETA) / rms(beta - BETA) for f, (beta, _) in zip(free, known, strict=False)]
print(f"Estimating the rates more than doubles the error in {np.sum(np.array(ratios) > 2)} of 40.")
print(f"{sum(not f.success for f in free)} of those fits did not converge.")

# %% [markdown]
# Known rates restore the level that RP could not. Estimated rates are fragile when the classes
# overlap as much as these do. A flat slope with few errors looks much like a steep slope with many,
# and only the far tails of the predictors tell them apart. Well separated classes put more rows in
# those tails.
#
# On the real data we can be generous, and hand the likelihood the *true* table of errors.

# %%
rows = {}
for name, (X, recorded, true) in DATA.items():
    M = pd.crosstab(true, recorded, normalize="index").to_numpy()
    mle = rp.fit(X, recorded, 0).beta
    estimate, se = with_known_rates(X, recorded, M, mle)
    depends = rp.fit(X[true == 1], recorded[true == 1] != 1, 0)  # do errors follow the predictors?
    test = depends.wald_test(np.eye(X.shape[1] + 1)[1:])
    assert np.isfinite(se).all()
    rows[name] = [rms(mle - targets[name]), rms(estimate - targets[name]), test.pvalue]
columns = ["error: MLE", "with the true rates", "p for constant rates"]
nb.table(pd.DataFrame(rows, columns).T, "real_rates", "The test is within the second true class")

# %% [markdown]
# It does worse than the plain MLE. The likelihood assumes that, given the true label, errors do not
# depend on the predictors, and on both data sets they do.
#
# ## Checking a sample
#
# So assume nothing about the errors, and pay for some truth. Look up the true label $g$, a unit
# vector, for a random sample of rows. Let $c$ be 1 if a row is checked, and $p$ its known chance of
# that. Let $h$ be any guess at $g$ that does not use that row's check. The *pseudo-label* is
#
# $$
# \tilde y = h + \frac cp\,(g - h).
# $$
#
# Since $\operatorname{E}c = p$, its expectation over the draw is exactly $g$, **however bad the
# guess**. A checked row corrects its own guess, and those of the $1/p - 1$ rows that it stands for.
# Now define the score of a pseudo-label as $\sum_j \tilde y_j\Psi(e_j)$. That is linear in
# $\tilde y$ at every $\alpha$, so the estimating equation is, on average, the one for the true
# labels. The empirical sandwich gives the errors. This is *augmented inverse-probability
# weighting*.
#
# The simplest guess is the recorded label. For the MLE the whole method is then:


# %%
def by_pseudo_labels(X: Array, recorded: Array, true: Array, checked: Array) -> tuple[Array, Array]:
    h, g = np.eye(true.max() + 1)[[recorded, true]]
    pseudo = h + (checked / checked.mean())[:, None] * (g - h)  # uses g only where checked
    design, beta = np.column_stack([np.ones(len(X)), X]), rp.fit(X, recorded, 0).beta
    for _ in range(8):
        residual = (pseudo - rp.probabilities(X, beta))[:, :-1]
        scores = (residual[:, :, None] * design[:, None]).reshape(len(X), -1)
        bread = np.linalg.inv(-len(X) * rp.objective(X, recorded, beta, 0).hessian)
        beta = beta + bread @ scores.sum(axis=0)
    return beta, np.sqrt(np.diag(bread @ scores.T @ scores @ bread))


def with_checks(X: Array, recorded: Array, true: Array, checked: Array) -> rp.Fit:
    return rp.fit(X, recorded, 0, verified=np.where(checked, true, np.nan))


X, recorded, true = DATA["tumours"]
everyone = np.ones(len(X), bool)
fit = with_checks(X, recorded, true, everyone)
assert nb.close(by_pseudo_labels(X, recorded, true, everyone), [fit.beta, fit.bse[0]], 1e-8)

# %% [markdown]
# The package's `verified=` makes a better guess. It learns $h$ from the checked rows, by a
# regression on the predictors and the recorded label. The rows are split in five, and each part's
# guesses come from the other four, so that no guess depends on its own row's check. We compare the
# two, and the obvious alternative of using the checked rows alone.

# %%
SHARES = {"tumours": [0.05, 0.1, 0.2, 0.5], "body mass": [0.1, 0.2, 0.5]}
rows = {}
for name, data in DATA.items():
    for share in SHARES[name]:
        found = {"verified=": [], "checked rows alone": []}
        for drawn in resamples[name]:
            X, recorded, true = (values[drawn] for values in data)
            checked = np.arange(len(X)) < share * len(X)  # a resample is in random order
            with warnings.catch_warnings(action="ignore"):  # failed fits are counted
                fit = with_checks(X, recorded, true, checked)
            alone = rp.fit_batch(X[checked], [true[checked]], [0], cov_type="empirical")[0, 0]
            found["verified="].append([fit.beta, fit.bse.T.to_numpy().ravel()])
            found["checked rows alone"].append([alone.beta, alone.bse])
            if (name, share) == ("tumours", 0.1):
                found.setdefault("by hand", []).append(by_pseudo_labels(X, recorded, true, checked))
        for method, pairs in found.items():
            rows[name, share, method] = judged(*np.swapaxes(pairs, 0, 1), targets[name])
checks = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["data", "share", "method"])
usual = checks.loc[
    [key for key in checks.index if key[:2] in [("tumours", 0.1), ("body mass", 0.2)]]
]
nb.table(usual, "checked", f"Against the true-label MLE, over {R} resamples", digits=3)

valid = usual.drop("checked rows alone", level="method")
assert (np.abs(valid["coverage"] - 0.95) < nb.allowance(valid["s.e."].mean(), 3, 0.01)).all()

# %% [markdown]
# Coverage is back near 95%. The price is noise: with this few checks the RMSE is much like the
# naive fit's, a little lower for the tumours and higher for body mass. What has changed is that the
# intervals nearly keep their promise, and that more checks now bring the error down. More unchecked
# rows would never remove the naive fit's bias.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, axes = nb.panels(2, 2, height=2.5, sharex="col")
for column, name in zip(axes.T, DATA, strict=True):
    for method, style in [("verified=", "#0072B2"), ("checked rows alone", "0.45")]:
        own = checks.xs((name, method), level=["data", "method"])
        look = {"color": style, "marker": "o", "label": method}
        nb.band(column[0], 100 * own.index, own["coverage"], own["s.e."], **look)
        column[1].plot(100 * own.index, own["width"], **look)
    column[0].axhline(naive.loc[(name, "MLE"), "coverage"], c="#D55E00", ls="--", label="no checks")
    column[0].axhline(0.95, color="0.6", linewidth=0.8)
    column[0].set(title=name, ylabel="coverage", ylim=(0.3, 1.02))
    column[1].set(xlabel="rows checked, %", ylabel="width of the intervals", ylim=(0, None))
nb.legend(fig)
nb.figure(
    fig,
    "checked",
    "Checking a sample brings the coverage of 95% intervals back near 95%. Most recorded labels "
    "are right here, so using the unchecked rows as well makes the intervals shorter. A fit that "
    "fails counts as a miss.",
    alt="Coverage near 0.95 and widths that fall as the share of checked rows grows.",
)

# %% [markdown]
# ### How many rows to check
#
# The variance has two parts: what it would be with every label true, and the noise of the draw.
# With equal chances and given guesses, that noise is proportional to $1/p - 1$. So the first checks
# buy the most, and a pilot sample tells you roughly what any other share would give (exercise 2).
# As a floor, check enough rows to *find* about 30 wrong labels: the second part is estimated from
# them. With 5% wrong, that is about 600 rows. With fewer the intervals may be too short, and they
# carry a caution: a tenth of the tumours holds only about 20. Unequal chances call for more, since
# a few rarely checked rows can dominate the noise. So does a joint test, which needs 8 for each
# restriction.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
def intervals(percent: int) -> Figure:
    X, recorded, true = DATA["tumours"]
    queue = np.random.default_rng(SEED).permutation(len(X))  # a larger share adds to a smaller
    fits = [rp.fit(X, recorded, 0), with_checks(X, recorded, true, queue < percent / 100 * len(X))]
    styles = [("no checks", "#D55E00", -0.15), ("verified=", "#0072B2", 0.15)]
    fig, ax = nb.panels(height=3.6)
    for fit, (label, colour, shift) in zip(fits, styles, strict=True):
        gap, half = fit.beta - targets["tumours"], Z95 * fit.bse[0]
        ax.errorbar(gap, np.arange(6) + shift, xerr=half, fmt="o", color=colour, label=label)
    ax.axvline(0, color="0.5", linewidth=1)
    ax.set_yticks(range(6), ["intercept", "stage 2", "stage 3", "stage 4", "age", "relapse"])
    ax.set(xlim=(-1, 1), ylim=(5.6, -0.6), xlabel="estimate, less the fit to the true labels")
    ax.set_title(f"{percent}% checked: mean width {2 * half.mean():.2f}")
    nb.legend(fig)
    return fig


nb.explore(
    intervals,
    {"rows checked, %": ([3, 5, 10, 20, 35, 50, 75, 100], 10)},
    "widths",
    "The tumours' 95% intervals, for one growing sample of checks. They start wide, though with "
    "few wrong labels found they may not be wide enough. They shrink to the intervals that the "
    "true labels would give.",
    alt="Intervals for six coefficients that narrow towards zero as more rows are checked.",
)

# %% [markdown]
# ### The trap
#
# It is tempting to check only the rows that the fit trusts least. That is no random sample. It
# finds the surprising errors and few of the plausible ones, and the pseudo-label then takes those
# rows to stand for all the others. `fit.rows_to_check` leans towards doubtful rows too, but gives
# every row a chance and records it.

# %%
X, recorded, true = DATA["tumours"]
first = rp.fit(X, recorded, 0.4)
suspects = np.isin(np.arange(len(X)), first.least_trusted(400).index)
sample = first.rows_to_check(400, seed=SEED)
sample["verified"] = true[sample.index]

fits = {
    "no checks": rp.fit(X, recorded, 0),
    "400 least trusted, corrected": rp.fit(X, np.where(suspects, true, recorded), 0),
    "400 least trusted, as if random": with_checks(X, recorded, true, suspects),
    "400 from rows_to_check": rp.fit(X, recorded, 0, verified=sample),
}
gaps = {name: (fit.beta - targets["tumours"], fit.bse[0].to_numpy()) for name, fit in fits.items()}
rows = {
    name: [rms(gap), 2 * Z95 * se.mean(), np.abs(gap / se).max()]
    for name, (gap, se) in gaps.items()
}
trap = pd.DataFrame(rows, ["RMS error", "width", "worst error, in s.e."]).T
assert trap.iloc[-1, -1] < nb.allowance(1, 6) < trap.iloc[1, -1]
nb.table(trap, "trap", "The tumours, against the true-label MLE", digits=2)

# %% [markdown]
# Here, correcting the suspects alone is worse than doing nothing. Nearly all of them are recorded
# as the rare class, so it removes errors in one direction only. Where all the errors are surprising
# it can help a great deal, but only a random sample can show that they are. Passing the suspects
# off as random earns a warning, and a larger error still. The same number of checks, drawn
# properly, gives wider intervals that allow for the wrong labels. Even so, 400 is on the few side.
# Wrong labels that were found with unequal chances count for less than their number, as the
# summary's caution says:

# %%
fits["400 from rows_to_check"].summary()

# %% [markdown]
# ## Which method to use
#
# | What you know | Use | What you get |
# | :-- | :-- | :-- |
# | A few labels may be absurd | RP, at about 0.4 | Less bias from those; intervals can miss |
# | The error rates | Their likelihood, above | Valid intervals, if right and constant |
# | True labels for a random sample | `verified=` | Valid intervals, given enough checks |
# | Only that errors are plausible | No remedy | A fit for the *recorded* label |
#
# The likelihood also needs the model to be right. `verified=` assumes nothing about how errors
# arise, but its chances must be the true ones. With it, use $\alpha = 0$ unless the checked labels
# may themselves be wrong.
#
# ## Exercises
#
# **Exercise 1 (quick).** A row is recorded as the first of two categories, and we guess
# $h = (1, 0)$. It had a 10% chance of being checked, was checked, and proved to be the second. Call
# its pseudo-label `pseudo`.

# %% [markdown] tags=["solution"]
# **Solution.** It takes back the guess for itself and for nine others, so one entry is negative.

# %% tags=["solution"]
pseudo = np.array([1, 0]) + (np.array([0, 1]) - np.array([1, 0])) / 0.1
pseudo

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "pseudo",
    lambda a: nb.close(0.1 * np.asarray(a) + 0.9 * np.array([1, 0]), [0, 1]),
    "Averaged with the guess, which stands nine times in ten, it must give the true label.",
)

# %% [markdown]
# **Exercise 2.** With 5% of the rows checked, a standard error is 0.30. With every label true it
# would be 0.10. What share must be checked to reach 0.15? Call it `share_needed`.

# %% [markdown] tags=["solution"]
# **Solution.** The variance is $0.10^2 + B\,(1/p - 1)$. The pilot gives $B$; solve for $p$.

# %% tags=["solution"]
B = (0.30**2 - 0.10**2) / (1 / 0.05 - 1)
share_needed = 1 / (1 + (0.15**2 - 0.10**2) / B)
round(share_needed, 2)

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "share_needed",
    lambda a: nb.close(np.sqrt(0.1**2 + 0.08 * (1 / a - 1) / 19), 0.15, 0.002),
    "Only the part of the variance above 0.10 squared shrinks, and it goes like 1/p - 1.",
)

# %% [markdown]
# **Exercise 3 (challenging).** With no predictors and a known $M$, the likelihood has a closed
# form. From the tumours' recorded labels and true table of errors, find the shares of the two true
# classes. Call them `shares`.

# %% [markdown] tags=["solution"]
# **Solution.** The recorded shares are $M^T\pi$, so solve that system. It has one solution if $M$
# is invertible. It is exact here, because with no predictors there is nothing for the errors to
# depend on.

# %% tags=["solution"]
M = pd.crosstab(true, recorded, normalize="index").to_numpy()
shares = np.linalg.solve(M.T, np.bincount(recorded) / len(recorded))
shares

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "shares",
    lambda a: nb.close(a, np.bincount(DATA["tumours"][2]) / len(t), 1e-3),
    "The recorded shares are M transposed times the true ones.",
)
