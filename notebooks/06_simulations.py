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
# # 6. The simulation study
#
# Theory says that RP costs a little on clean data. Does it pay that back when labels are wrong?
#
# The paper answers with three figures of simulations. In this chapter you will rerun all of them at
# full size, about 360,000 fits, and learn to read a comparison against its Monte Carlo error. You
# will find that the answer depends on *which* labels go wrong: the paper's results on clean data
# come out as printed, and its clear gains from RP only after we correct the contamination that it
# words.

# %%
from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

import rpcompendium as rp
from rpcompendium import notebook as nb

nb.setup()
Array = np.ndarray

# %% [markdown]
# ## The design, and what it leaves open
#
# Two standard normal predictors drive a response with three categories. A share of the labels is
# then drawn from *interchanged* probabilities. The paper says that the first and third are
# interchanged, so that those rows follow $(\pi_3, \pi_2, \pi_1)$. We run that scheme **as worded**,
# and also a **rotation**, $(\pi_3, \pi_1, \pi_2)$, which is the scheme that the paper uses first on
# the Diabetes data. The rotation moves all three probabilities, so the paper's sentence cannot mean
# it. It is our correction.
#
# Everything that you might want to change is in this cell.

# %%
BETA = np.array([0, -0.9, 0.1, 0.6, -1.2, 0.8])
ALPHAS = [0, 0.2, 0.4, 0.6, 0.8]  # the MLE first, then rising
SIZES = list(range(100, 501, 50))
SHARE = 0.10  # the contamination in the first two figures
SHARES, SHARE_SIZES = [0, 0.05, 0.10, 0.15, 0.20], [100, 300, 500]  # for the third
SCHEMES = {"as worded": [2, 1, 0], "rotation": [1, 2, 0]}  # what each category is recorded as
TESTED, ALTERNATIVE = 3, 1.35  # the position of β02, and its true value when measuring power
REPLICATIONS = 1000
SEED = 6
DEFAULTS = True  # set to False after a change: the text and expected verdicts describe these values

# %% [markdown]
# The paper leaves several things open. Our choices are:
#
# | Question | Our choice |
# | :-- | :-- |
# | RMSE | The root of the mean squared error, over replications and coefficients. |
# | MAE | The mean of $\lvert\hat\pi - \pi\rvert$ over replications, rows and categories. |
# | Which rows are contaminated? | A fixed share, whatever their predictors. |
# | Are the predictors redrawn? | Yes, in every replication. |
# | Power | Data is drawn with $\beta_{02} = 1.35$, and $\beta_{02} = 0.6$ is tested. |
#
# A scenario describes one kind of data set. As a check, in a fully contaminated one the labels must
# follow the permuted probabilities.


# %%
def scenario(scheme: str, share: float, n: int, truth: str = "null") -> rp.Scenario:
    beta, K = BETA.astype(float), len(next(iter(SCHEMES.values())))
    if truth == "alternative":
        beta[TESTED] = ALTERNATIVE
    matrix = None if scheme == "pure" else rp.relabelling(SCHEMES[scheme])
    k = len(beta) // (K - 1) - 1
    return rp.Scenario(beta, n, predictors=k, contamination=share, misclassification=matrix)


for scheme, recorded in SCHEMES.items():
    [X], [y] = scenario(scheme, 1.0, 50_000).draw(SEED, [0])
    expected = np.bincount(recorded, rp.probabilities(X, BETA).sum(axis=0))
    assert (np.abs(np.bincount(y) - expected) <= nb.allowance(np.sqrt(expected), 6)).all()

# %% [markdown]
# ## One replication, by hand
#
# A replication draws a data set, fits it, and records three things.

# %%
L, l = np.eye(len(BETA))[[TESTED]], BETA[TESTED]


def replicate(X: Array, y: Array, alpha: float) -> tuple[float, float, bool]:
    fit = rp.fit(X, y, alpha)
    squared_error = ((fit.beta - BETA) ** 2).mean()
    absolute_error = np.abs(fit.predict_proba().to_numpy() - rp.probabilities(X, BETA)).mean()
    return squared_error, absolute_error, fit.wald_test(L, l).pvalue < 0.05


# %% [markdown]
# `rp.simulate` does the same with the same solver, on many data sets at once and on every core.
# Before trusting it with the whole study, we compare it with the plain loop.

# %%
trial = scenario(list(SCHEMES)[-1], SHARE, 1000)
sets = list(zip(*trial.draw(SEED, range(20)), strict=True))
mle, by_hand = (np.array([replicate(X, y, alpha) for X, y in sets]) for alpha in (0, 0.2))
study = rp.simulate(trial, [0, 0.2], 20, seed=SEED, hypothesis=(L, l), progress=False)
engine = study.summary()

mse, mae, rejection = by_hand.mean(axis=0)
assert nb.close(engine.loc[0.2, ["rmse", "mae", "rejection"]], [np.sqrt(mse), mae, rejection], 1e-8)
assert nb.close(engine.loc[0.2, "mae_se"], stats.sem(by_hand[:, 1]), 1e-8)
assert nb.close(study.difference("mae").loc[0.2, "se"], stats.sem(by_hand[:, 1] - mle[:, 1]), 1e-8)

# %% [markdown]
# ## The full study
#
# This cell takes most of the chapter's time, a minute or two. Nothing is cached.


# %% tags=["nbval-ignore-output"]
def key(scheme: str, share: float, n: int, truth: str = "null") -> tuple[str, float, int, str]:
    return ("pure", 0, n, truth) if scheme == "pure" or share == 0 else (scheme, share, n, truth)


COLUMNS = ["pure", *SCHEMES]
wanted = [key(s, SHARE, n, t) for s in COLUMNS for n in SIZES for t in ("null", "alternative")]
wanted += [key(s, share, n) for s in SCHEMES for share in SHARES for n in SHARE_SIZES]
keys = list(dict.fromkeys(wanted))

scenarios = [scenario(*k) for k in keys]
found = rp.simulate_many(scenarios, ALPHAS, REPLICATIONS, seed=SEED, hypothesis=(L, l))
studies = dict(zip(keys, found, strict=True))

# %%
summary = pd.concat(
    {k: study.summary() for k, study in studies.items()}, names=["scheme", "share", "n", "truth"]
)
failed = (summary["diverged"] + summary["max_iter"]).groupby(["n", "alpha"]).sum().unstack()
failed["data sets"] = summary.groupby("n").size() // len(ALPHAS) * REPLICATIONS
print(
    f"{len(summary) * REPLICATIONS:,} fits: {summary['diverged'].sum()} diverged, and "
    f"{summary['max_iter'].sum()} ran out of iterations."
)
print(f"The fewest data sets behind any point: {summary['used'].min()} of {REPLICATIONS}.")
nb.table(failed, "failed", "Fits that did not converge, by sample size and α")

# %% [markdown]
# **How diverged fits are treated.** A diverged fit has no estimate and no test. When any
# $\alpha$ diverges on a data set, that data set is left out *for every* $\alpha$, so that all are
# compared on the same data. This happens almost only at the smallest $n$. It flatters the large
# alphas there: counted in, their RMSE would be huge.


# %%
def along_n(scheme: str, measure: str, truth: str = "null") -> tuple[Array, Array]:
    """A measure and its standard error, with a row per sample size and a column per alpha."""
    tables = [studies[key(scheme, SHARE, n, truth)].summary() for n in SIZES]
    return np.array([t[measure] for t in tables]), np.array([t[f"{measure}_se"] for t in tables])


def against_mle(scheme: str, measure: str, truth: str = "null") -> tuple[Array, Array]:
    """The same for the difference from the MLE, on the same data sets."""
    tables = [studies[key(scheme, SHARE, n, truth)].difference(measure) for n in SIZES]
    return np.array([t["difference"] for t in tables]), np.array([t["se"] for t in tables])


# %% [markdown]
# ## Estimation error
#
# In every figure, the bands are two Monte Carlo standard errors wide on each side.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
def draw(
    rows: dict[str, Callable[[str], tuple[Array, Array]]], guides: list[float | None]
) -> Figure:
    """A row of panels for each measure, and a column for each scheme."""
    fig, axes = nb.panels(len(rows), len(COLUMNS), height=2.7, sharex=True, sharey="row")
    for row, (label, values), guide in zip(axes, rows.items(), guides, strict=True):
        for ax, scheme in zip(row, COLUMNS, strict=True):
            mean, se = values(scheme)
            nb.curves(ax, SIZES, mean, ALPHAS, se, markersize=3, linewidth=1.2)
            if guide is not None:
                ax.axhline(guide, color="0.5", linewidth=0.8, linestyle=":")
            ax.set(xlabel="sample size", ylabel=label)
            ax.label_outer()
    for ax, scheme in zip(axes[0], COLUMNS, strict=True):
        ax.set_title("pure data" if scheme == "pure" else f"{SHARE:.0%} wrong, {scheme}")
    nb.legend(fig)
    return fig


nb.figure(
    draw({"RMSE": lambda s: along_n(s, "rmse"), "MAE": lambda s: along_n(s, "mae")}, [None, None]),
    "errors",
    "RMSE of the coefficients and MAE of the probabilities, after the paper's Figure 2. The "
    "black curve is lowest on pure data. Only under the rotation does it become the highest.",
    alt="Six panels of error falling with sample size, for pure data and two schemes.",
)

# %% [markdown]
# The bands overlap, yet the order of the curves is far more certain than that suggests. All alphas
# saw the same data sets, so most of their noise is shared, and it cancels in a difference. The
# right yardstick is the *paired* standard error.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
rows = {
    "RMSE − the MLE's": lambda s: against_mle(s, "rmse"),
    "MAE − the MLE's": lambda s: against_mle(s, "mae"),
}
nb.figure(
    draw(rows, [None, None]),
    "paired_errors",
    "The same results as differences from the MLE, with paired errors. Below zero, RP wins.",
    alt="Differences from the MLE: above zero for pure data, mostly below zero for the rotation.",
)

# %%
last = {s: studies[key(s, SHARE, SIZES[-1])] for s in COLUMNS}
columns = {
    s: study.summary()[["rmse", "rmse_se"]].join(study.difference("rmse"))
    for s, study in last.items()
}
shown = pd.concat(columns, axis=1).T.rename(
    {"rmse": "RMSE", "rmse_se": "s.e.", "difference": "− MLE's", "se": "paired s.e."}
)
nb.table(shown, "rmse", f"RMSE at n = {SIZES[-1]}, by α", digits=4)

# %% [markdown]
# As worded, the contamination raises the MLE's error by a sixth, and RP wins almost none of that
# back. Under the rotation the MLE's error nearly doubles and $\alpha = 0.8$ removes about a quarter
# of the increase.
#
# Why so different? Categories 2 and 3 are this model's opposites: where one is likely, the other
# is very unlikely, and category 1 lies between them. The rotation records 2 as 3, which makes
# labels that are both harmful and recognisably odd. Swapping 1 with 3 leaves category 2 alone.
#
# ## Level and power
#
# We test $\beta_{02} = 0.6$ at the 5% level, first when it is true and then when it is false.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
rows = {
    "level": lambda s: along_n(s, "rejection"),
    "power": lambda s: along_n(s, "rejection", "alternative"),
}
nb.figure(
    draw(rows, [0.05, None]),
    "tests",
    "Level and power, after the paper's Figure 3. The dotted line is 5%. Under the rotation "
    "every test's level drifts upward with n; RP's drifts more slowly.",
    alt="Level near five percent except under the rotation, and power rising with sample size.",
)

# %%
rates = {}
for scheme in COLUMNS:
    for name, truth in [("level", "null"), ("power", "alternative")]:
        rates[scheme, name] = along_n(scheme, "rejection", truth)[0][-1]
nb.table(
    pd.DataFrame(rates, pd.Index(ALPHAS, name="α")).T,
    "tests",
    f"Rejection rates at n = {SIZES[-1]}",
)

# %% [markdown]
# A bias does not shrink with $n$ and a standard error does, so a test of a biased coefficient ends
# up rejecting a true hypothesis. As worded, this coefficient's bias is too small to show at these
# sizes. Under the rotation RP lessens the damage, which is what the paper describes. It does not
# prevent it: at $n = 500$ even $\alpha = 0.8$ rejects over five times as often as it should.
#
# ## More contamination


# %%
def along_share(scheme: str, n: int, measure: str) -> tuple[Array, Array]:
    tables = [studies[key(scheme, share, n)].summary() for share in SHARES]
    return np.array([t[measure] for t in tables]), np.array([t[f"{measure}_se"] for t in tables])


# %% jupyter={"source_hidden": true} tags=["hide-input"]
panel_rows = [(scheme, measure) for measure in ("rmse", "mae") for scheme in SCHEMES]
fig, axes = nb.panels(
    len(panel_rows), len(SHARE_SIZES), height=2.1, sharex=True, sharey="row", squeeze=False
)
for row, (scheme, measure) in zip(axes, panel_rows, strict=True):
    for ax, n in zip(row, SHARE_SIZES, strict=True):
        mean, se = along_share(scheme, n, measure)
        nb.curves(ax, 100 * np.array(SHARES), mean, ALPHAS, se, markersize=3, linewidth=1.2)
        ax.set(xlabel="wrong labels, %", ylabel=f"{measure.upper()}, {scheme}")
        ax.label_outer()
for ax, n in zip(axes[0], SHARE_SIZES, strict=True):
    ax.set_title(f"n = {n}")
nb.legend(fig)
nb.figure(
    fig,
    "contamination",
    "Error against the share of contaminated rows, after the paper's Figure 4. In the larger "
    "samples all the curves rise together. Under the rotation RP's are a little lower, but they "
    "do not level off.",
    alt="Twelve panels of error against contamination, by scheme and sample size.",
)

# %% [markdown]
# As worded, RP's gain is negligible, but it is not nil. With the most wrong labels and the most
# rows, a small $\alpha$ does edge ahead:

# %%
heaviest = studies[key(next(iter(SCHEMES)), SHARES[-1], SHARE_SIZES[-1])]
edge = heaviest.summary()[["rmse"]].join(heaviest.difference("rmse"))
edge.columns = ["RMSE", "− MLE's", "paired s.e."]
nb.table(edge.T, "heaviest", f"As worded, {SHARES[-1]:.0%} wrong, n = {SHARE_SIZES[-1]}", digits=4)

# %% [markdown]
# ## Which scheme was run?
#
# The paper's account of its results describes our rotation, and its account of the contamination
# describes the swap. We **infer** that the rotation was run, and that the sentence about it is a
# slip. There are three reasons besides the results:
#
# - The paper says that its design is like that of Castilla et al. (2018).
# - Miron, Poilane and Cantoni's [public R
#   code](https://github.com/JulienMiron/RobustPolytomousRegression) for robust multinomial
#   regression has an option named `cont_castilla`, in `common_functions.R`. It draws the
#   contaminated labels from $(\pi_3, \pi_1, \pi_2)$, which is our rotation. The paper's $\beta$
#   appears in the same repository, commented out in `simulation_wald_test_null.R`.
# - The paper's first scheme on the Diabetes data is the same rotation.
#
# That code is not the author's, so this is not proof. The results alone could not settle it:
# [chapter 8](08_when_robustness_helps.ipynb) shows that swapping the second and third categories
# behaves much like the rotation. So a claim that needs the rotation is marked below as holding
# after a correction, beside the check that fails as worded.

# %% [markdown]
# ## Verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The code behind the verdicts. It is not part of the lesson.
verdicts = nb.Verdicts("06_simulations", SEED, edition=3)
verdicts.undetermined(
    "curves", "we have the figures' captions only, and RMSE and MAE are not defined"
)
verdicts.undetermined(
    "scheme",
    "only the author's code could settle it",
    "the wording and the described results disagree, and outside evidence points to the rotation",
)
one = nb.allowance(1)
few = nb.allowance(1, len(ALPHAS) - 1)  # for a check at one n
many = nb.allowance(1, 2 * len(SIZES) * (len(ALPHAS) - 1))  # for every curve at every n


def pooled(values: Array, se: Array) -> tuple[Array, Array]:
    """The mean over sample sizes, whose data sets are independent, and its standard error."""
    return values.mean(axis=0), np.sqrt((se**2).sum(axis=0)) / len(se)


excess, excess_se = np.stack([against_mle("pure", m) for m in ("rmse", "mae")], axis=1)[..., 1:]
ratio, ratio_se = (
    values / along_n("pure", "rmse")[0][:, :1] for values in (excess[0], excess_se[0])
)
mean, se = pooled(excess[1], excess_se[1])
verdicts.statement(
    "pure-mle-best",
    (excess > -many * excess_se).all() and (mean > few * se).all(),
    f"its RMSE or MAE is lower in {(excess > 0).sum()} of {excess.size} comparisons",
    f"never higher by {many:.1f} paired s.e., and its mean MAE is lower by {few:.1f}",
)
verdicts.statement(
    "pure-small-alpha",
    (ratio[:, 0] < nb.allowance(ratio_se[:, 0], len(SIZES), 0.05)).all(),
    f"α = {ALPHAS[1]} raises the RMSE by at most {ratio[:, 0].max():.1%}",
    "under 5% at every n, plus sampling error",
)
verdicts.statement(
    "pure-large-alpha",
    (excess[1, :, -1] > nb.allowance(excess_se[1, :, -1], len(SIZES))).all()
    and (ratio[:, -1] > 0).all(),
    f"α = {ALPHAS[-1]} raises the RMSE by {ratio[:, -1].min():.0%} to {ratio[:, -1].max():.0%}",
    f"at every n the RMSE is higher, and the MAE by {nb.allowance(1, len(SIZES)):.1f} paired s.e.",
)
level = along_n("pure", "rejection")[0]
slack = nb.allowance(np.sqrt(0.05 * 0.95 / REPLICATIONS / len(SIZES)), len(ALPHAS), 0.005)
verdicts.statement(
    "pure-level",
    (np.abs(level.mean(axis=0) - 0.05) < slack).all(),
    f"the levels are {level.min():.3f} to {level.max():.3f}",
    f"each α's mean over n is within {slack:.3f}: sampling error, plus 0.005 for small samples",
)
extra, extra_se = against_mle("pure", "rejection", "alternative")
verdicts.statement(
    "pure-power",
    (extra <= many * extra_se).all() and (extra >= -0.1 - many * extra_se).all(),
    f"RP's power minus the classical test's is {extra.min():z.3f} to {extra.max():z.3f}",
    f"between −0.1 and 0, to within {many:.1f} paired s.e.",
)

n, first = SIZES[-1], next(iter(SCHEMES))
mean, se = (values[:, 0] for values in along_share(first, SHARE_SIZES[-1], "rmse"))
verdicts.statement(
    "worse-with-share",
    mean[-1] - mean[0] > one * (se[0] + se[-1]),
    f"at n = {SHARE_SIZES[-1]} its RMSE goes from {mean[0]:.3f} on pure data to {mean[-1]:.3f}",
    f"a rise of {one:.1f} s.e.",
)
ROTATED = "rotate all three labels, where the text interchanges the first and third"
RELATIVE = "performance is relative to RP"

rmse, rmse_se = (values[:, 0] for values in along_n(first, "rmse"))
verdicts.statement(
    "worse-with-n",
    rmse[-1] - rmse[0] > one * np.hypot(rmse_se[0], rmse_se[-1]),
    f"as worded, its RMSE goes from {rmse[0]:.3f} at n = {SIZES[0]} to {rmse[-1]:.3f} at n = {n}",
    f"a rise of {one:.1f} s.e.",
    expect=False,
)

for scheme in SCHEMES:
    if scheme == "as worded":
        how = {"expect": False}
        prefix = "as worded, "
    else:
        how = {"correction": ROTATED}
        prefix = ""
    start = f"{prefix}at n = {n}"

    gap, gap_se = (values[:, -1] for values in against_mle(scheme, "mae"))
    verdicts.statement(
        "worse-with-n",
        gap[-1] < 0 and gap[0] - gap[-1] > one * np.hypot(gap_se[0], gap_se[-1]),
        f"{prefix}the MAE at α = {ALPHAS[-1]} minus the MLE's goes from {gap[0]:z.4f} at "
        f"n = {SIZES[0]} to {gap[-1]:z.4f} at n = {n}",
        f"it falls by {one:.1f} s.e., and ends below zero",
        reading=RELATIVE,
        **how,
    )
    for claim, measure, name in [
        ("rp-beats-mle", "rmse", "RMSE"),
        ("rp-beats-mle-mae", "mae", "MAE"),
        ("level-mitigated", "rejection", "level"),
    ]:
        values = along_n(scheme, measure)[0][-1]
        gain, gain_se = (part[-1] for part in against_mle(scheme, measure))
        verdicts.statement(
            claim,
            (gain < -few * gain_se).any(),
            f"{start} the {name} is {values[0]:.3f} for the MLE and {values[1:].min():.3f} at the "
            "best α > 0",
            f"some α is lower by {few:.1f} paired s.e.",
            **how,
        )
    level, level_se = (values[-1, 0] for values in along_n(scheme, "rejection"))
    verdicts.statement(
        "level-breaks",
        level - one * level_se > 0.1,
        f"{start} its level is {level:.3f}",
        f"above twice the nominal 0.05, by {one:.1f} s.e.",
        **how,
    )
    extra, extra_se = (values[:, 1:] for values in against_mle(scheme, "rejection", "alternative"))
    mean, se = pooled(extra, extra_se)
    verdicts.statement(
        "contaminated-power",
        ((extra > 0).all(axis=0) & (mean > few * se)).any(),
        f"{prefix}α > 0 has more power in {(extra > 0).sum()} of {extra.size} comparisons",
        f"some α is ahead at every n, and by {few:.1f} paired s.e. on average",
        **how,
    )
verdicts.close(enforce=DEFAULTS)

# %% [markdown]
# ## Exercises
#
# **Exercise 1 (quick).** How many replications would pin a level of 5% to within ±0.005, with 95%
# confidence? Call it `replications`.

# %% [markdown] tags=["solution"]
# **Solution.** The standard error of a share is $\sqrt{p(1-p)/R}$. Solve $1.96$ times that
# $= 0.005$ for $R$. The paper's 1,000 replications give about ±0.014.

# %% tags=["solution"]
replications = int(np.ceil(0.05 * 0.95 * (stats.norm.ppf(0.975) / 0.005) ** 2))
replications

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "replications",
    lambda a: abs(1.96 * np.sqrt(0.05 * 0.95 / a) / 0.005 - 1) < 0.025,
    "The margin is about two standard errors, and not one.",
)

# %% [markdown]
# **Exercise 2.** Under the rotation at the largest $n$, how many times more replications would we
# need to compare $\alpha = 0.2$ with the MLE as precisely, if each had been given its own data
# sets? Use the RMSE, and call the answer `factor`.

# %% [markdown] tags=["solution"]
# **Solution.** Independent errors add in squares, and a standard error falls with the root of the
# replications. So the factor is the squared ratio of the unpaired to the paired standard error.

# %% tags=["solution"]
study = last[list(SCHEMES)[-1]]
unpaired = np.hypot(*study.summary()["rmse_se"].iloc[:2])
factor = round((unpaired / study.difference("rmse")["se"].iloc[1]) ** 2)
factor

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "factor",
    lambda a: nb.close(
        a
        * against_mle(COLUMNS[-1], "rmse")[1][-1, 1] ** 2
        / (along_n(COLUMNS[-1], "rmse")[1][-1, :2] ** 2).sum(),
        1,
        0.05,
    ),
    "A standard error falls with the square root of the replications.",
)

# %% [markdown]
# **Exercise 3 (challenging).** The paper's sandwich assumes the model, which is false under
# contamination. Does the empirical sandwich, `cov_type="empirical"`, repair the level under the
# rotation? Predict first. Then run it at the largest $n$ with this chapter's seed, and call the
# MLE's level `empirical_level`.

# %% tags=["solution"]
options = {"seed": SEED, "hypothesis": (L, l), "cov_type": "empirical", "progress": False}
empirical = rp.simulate(study.scenario, ALPHAS, REPLICATIONS, **options)
empirical_level = empirical.summary()["rejection"].iloc[0]
levels = {"model": study.summary()["rejection"], "empirical": empirical.summary()["rejection"]}
nb.table(pd.DataFrame(levels).T, "empirical_level", "The level with each sandwich")

# %% [markdown] tags=["solution"]
# It does not. The empirical sandwich estimates the *spread* around whatever the estimator converges
# to. The test fails because that limit is not the true $\beta$, and no standard error can correct a
# bias.


# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
def level_with_empirical_sandwich() -> float:
    sets = scenario(COLUMNS[-1], SHARE, SIZES[-1]).draw(SEED, range(REPLICATIONS))
    fits = rp.fit_batch(*sets, [0], cov_type="empirical")[:, 0]
    return np.mean(
        np.abs(fits.beta - BETA)[:, TESTED] > stats.norm.ppf(0.975) * fits.bse[:, TESTED]
    )


nb.check(
    "empirical_level",
    lambda a: nb.close(a, level_with_empirical_sandwich(), 2e-3),
    "Pass cov_type and hypothesis to rp.simulate, and read the rejection rate.",
)
