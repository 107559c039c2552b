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
# [Chapter 3](03_asymptotics.ipynb) showed that RP costs a little precision when every label is
# right. Does it pay that back when some labels are wrong?
#
# One real data set cannot tell us, because we do not know its true coefficients, and so cannot say
# which of two estimates is the nearer. In a *simulation study* we choose the truth ourselves, draw
# many data sets from it, spoil some of their labels, and measure how far each estimator lands from
# where it should. The paper reports three figures of such experiments, and we shall rerun all of
# them at full size. On the way you will learn to tell a real difference between two methods from
# the luck of the draw, and you will find that the answer depends on *which* labels go wrong.

# %%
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
# In [the paper's](references.md#The-paper) design, two independent standard normal predictors drive
# a response with three categories. To *contaminate* a data set is to pick a share of its rows and
# draw their labels from the wrong probabilities. We shall compare two schemes for doing so.
#
# - **As worded.** The paper says that the first and third probabilities are interchanged. That is
#   the same as recording a true 1 as 3 and a true 3 as 1, and leaving a 2 alone.
# - **Rotation.** A true 1 is recorded as 2, a 2 as 3, and a 3 as 1. This moves all three
#   probabilities, so the paper's sentence cannot mean it. We add it because, as you will see, the
#   scheme as worded does not give the gains that the paper describes. It is our correction, and we
#   give our reasons at the end of the chapter.
#
# Data with no contamination are called *pure*. Every setting of the study is in the next cell. The
# text numbers the categories 1, 2 and 3, whereas the code counts them from 0.

# %%
BETA = np.array([0, -0.9, 0.1, 0.6, -1.2, 0.8])
ALPHAS = [0, 0.2, 0.4, 0.6, 0.8]  # the MLE first, then rising
SIZES = list(range(100, 501, 50))
SHARE = 0.10  # the contamination, until the section "More contamination"
SHARES, SHARE_SIZES = [0, 0.05, 0.10, 0.15, 0.20], [100, 300, 500]  # for that section
SCHEMES = {"as worded": [2, 1, 0], "rotation": [1, 2, 0]}  # what each category is recorded as
TESTED, ALTERNATIVE = 3, 1.35  # the position of β02, and its true value when measuring power
REPLICATIONS = 1000
SEED = 6
DEFAULTS = True  # set to False after a change: the text and expected verdicts describe these values

# %% [markdown]
# A few names follow from these settings.

# %%
COLUMNS = ["pure", *SCHEMES]  # the three kinds of data
WORDED, ROTATION = COLUMNS[1], COLUMNS[-1]
K = len(SCHEMES[ROTATION])  # the number of categories
CATEGORIES = [f"category {j + 1}" for j in range(K)]
PREDICTORS = len(BETA) // (K - 1) - 1  # the first picture and table need at least two

# %% [markdown]
# ### One data set
#
# Before we fit thousands of data sets we should look at one. The top panel has 500 pure rows, the
# largest sample in the study. We then apply each scheme to the same 50 of them, and draw the labels
# that it changes.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw one pure data set, relabel its first rows by each scheme, and plot the three versions.
[X], [true_labels] = rp.Scenario(BETA, SIZES[-1], predictors=PREDICTORS).draw(SEED, [0])
chosen = round(SHARE * len(X))

fig, axes = nb.panels(len(COLUMNS), 1, height=2.7, sharex=True)
for ax, scheme in zip(axes, COLUMNS, strict=True):
    labels = true_labels.copy()
    if scheme != "pure":
        labels[:chosen] = np.array(SCHEMES[scheme])[true_labels[:chosen]]
    changed = labels != true_labels
    if scheme == "pure":
        nb.scatter(ax, X, labels, CATEGORIES)
        ax.set_title("pure data")
    else:
        ax.scatter(X[~changed, 0], X[~changed, 1], s=3, color="0.78")
        nb.scatter(ax, X[changed], labels[changed], CATEGORIES)
        ax.set_title(f"{scheme}: {changed.sum()} labels changed")
    if PREDICTORS == 2:
        nb.regions(ax, lambda points: rp.probabilities(points, BETA))
    ax.set(xlabel="$x_1$", ylabel="$x_2$")
    ax.label_outer()
nb.legend(fig)
nb.figure(
    fig,
    "one_data_set",
    "One data set, pure and under each scheme. The tint is the most probable category under the "
    "true model. The lower panels show each changed label as it is now recorded, and the other "
    "rows in grey.",
    alt="Three scatter plots of the same points; the rotation changes more labels than the swap.",
)

# %% [markdown]
# Even on pure data the categories overlap heavily, so a label in the "wrong" region is nothing
# unusual. Category 2 holds the upper left and category 3 the right, while category 1 is scattered
# through both and is the favourite only at the lower left. As worded, only about half of the 50
# labels change, because the 2s are left alone. The rotation changes all 50, and it plants many more
# 3s (the squares) in the region of category 2.
#
# ### One row
#
# The same contrast shows in the numbers for a single row. Take $x = (-1, 1)$, well inside the
# region of category 2. A contaminated row there draws its label from $(\pi_3, \pi_2, \pi_1)$ as
# worded, and from $(\pi_3, \pi_1, \pi_2)$ under the rotation. The function `rp.relabelling` turns a
# scheme into a matrix of zeros and ones that moves the probabilities to their new places.

# %%
point = np.zeros((1, PREDICTORS))
point[0, :2] = [-1, 1]
[pi] = rp.probabilities(point, BETA)

chances = {"pure": pi}
for scheme, recorded in SCHEMES.items():
    chances[scheme] = pi @ rp.relabelling(recorded)
nb.table(pd.DataFrame(chances, CATEGORIES).T, "one_row", "The chance of each label at (−1, 1)")

# %% [markdown]
# As worded, the scheme exchanges two small probabilities, and the row is still labelled 2 most of
# the time. The rotation moves the large probability, 0.78, on to the label that the model expects
# least. Such a label pulls hard on the MLE, and it is also the kind that RP can recognise and
# discount. We may therefore guess that the rotation does more harm, and gives RP more to win back.
#
# ### Scenarios
#
# An `rp.Scenario` is a recipe for data sets: the true coefficients, the number of rows, and the
# contamination. Our function `scenario` builds one from the name of a scheme. Its last argument
# matters only when we come to the power of a test, where one true coefficient is changed.


# %%
def scenario(scheme: str, share: float, n: int, truth: str = "null") -> rp.Scenario:
    beta = BETA.astype(float)
    if truth == "alternative":
        beta[TESTED] = ALTERNATIVE
    if scheme == "pure":
        return rp.Scenario(beta, n, predictors=PREDICTORS)
    matrix = rp.relabelling(SCHEMES[scheme])
    return rp.Scenario(
        beta, n, predictors=PREDICTORS, contamination=share, misclassification=matrix
    )


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Check that the labels of a fully contaminated data set follow the permuted probabilities.
for scheme, recorded in SCHEMES.items():
    [X], [y] = scenario(scheme, 1.0, 50_000).draw(SEED, [0])
    expected = np.bincount(recorded, rp.probabilities(X, BETA).sum(axis=0))
    assert (np.abs(np.bincount(y) - expected) <= nb.allowance(np.sqrt(expected), 6)).all()

# %% [markdown]
# The paper leaves several details open, and whoever reruns it has to settle them. They include the
# exact meaning of its two measures of error, the *root mean squared error* (RMSE) of the
# coefficients and the *mean absolute error* (MAE) of the fitted probabilities. These are our
# choices.
#
# | Question | Our choice |
# | :-- | :-- |
# | RMSE | The root of the mean squared error, over replications and coefficients. |
# | MAE | The mean of $\lvert\hat\pi - \pi\rvert$ over replications, rows and categories. |
# | Which rows are contaminated? | A fixed share, whatever their predictors. |
# | Are the predictors redrawn? | Yes, in every replication. |
# | Power | Data are drawn with $\beta_{02} = 1.35$, and $\beta_{02} = 0.6$ is tested. |
#
# ## A small study by hand
#
# A *replication* draws one data set, fits it, and marks the fit against the truth. We record three
# marks. The first is the squared error of the coefficients, which will give the RMSE. The second is
# the absolute error of the fitted probabilities, which will give the MAE. The third is whether the
# Wald test of [chapter 4](04_wald_tests.ipynb) rejects, at the 5% level, the true statement that
# $\beta_{02} = 0.6$. That coefficient is the intercept of category 2, and the matrix `L` picks it
# out of $\beta$.

# %%
L = np.eye(len(BETA))[[TESTED]]
l = BETA[TESTED]


def replicate(X: Array, y: Array, alpha: float) -> dict[str, float]:
    fit = rp.fit(X, y, alpha)
    probability_errors = fit.predict_proba().to_numpy() - rp.probabilities(X, BETA)
    return {
        "squared error": np.mean((fit.beta - BETA) ** 2),
        "absolute error": np.mean(np.abs(probability_errors)),
        "rejected": float(fit.wald_test(L, l).pvalue < 0.05),
    }


# %% [markdown]
# A study is no more than this function in a loop. Let us draw 20 data sets of 1,000 rows under the
# rotation, and fit each of them twice, by the MLE and by RP with $\alpha = 0.2$. A scenario's
# `draw` takes a seed and a list of data set numbers, and the same seed and number always give the
# same data.

# %%
trial = scenario(ROTATION, SHARE, 1000)
mle_marks, rp_marks = [], []
for number in range(20):
    [X], [y] = trial.draw(SEED, [number])
    mle_marks.append(replicate(X, y, alpha=0))
    rp_marks.append(replicate(X, y, alpha=0.2))
mle_marks, rp_marks = pd.DataFrame(mle_marks), pd.DataFrame(rp_marks)

errors = pd.DataFrame({"MLE": mle_marks["absolute error"], "RP": rp_marks["absolute error"]})
errors["RP − MLE"] = errors["RP"] - errors["MLE"]
nb.table(errors.head(6), "by_hand", "Absolute error in the first six data sets", digits=4)

# %% [markdown]
# Read down a column, and the error jumps about from one data set to the next. So the mean of a
# column is itself only an estimate, and another seed would give another value. Its uncertainty is
# called the *Monte Carlo standard error*. The $R$ replications are independent, so if their marks
# have standard deviation $\text{sd}$, the usual formula for a mean applies:
#
# $$
# \text{s.e.} = \frac{\text{sd}}{\sqrt{R}}. \tag{6.1}
# $$
#
# It measures how long we ran the computer, and we can make it as small as we have patience for,
# although halving it takes four times as many replications. We apply (6.1) to all three columns.

# %%
means = errors.mean()
standard_errors = errors.std() / np.sqrt(len(errors))
averages = pd.DataFrame({"mean": means, "Monte Carlo s.e.": standard_errors})
nb.table(averages, "by_hand_means", "The MAE over 20 data sets", digits=5)

# %% [markdown]
# ### Why pairing helps
#
# The first two rows seem to say that we have learnt little, since the two means differ by less than
# one of their standard errors. The third row says something quite different. The mean of the
# differences is the same number as the difference of the means, but it lies six of its own standard
# errors below zero.
#
# The third row is the one to believe. Look back at the six data sets, and read *across*: one that
# is unlucky for the MLE is just as unlucky for RP, because both were fitted to the same rows. For
# two means $A$ and $B$,
#
# $$
# \begin{aligned}
# \operatorname{Var}(A - B) ={}& \operatorname{Var}(A) + \operatorname{Var}(B) \\
# &- 2\operatorname{Cov}(A, B).
# \end{aligned} \tag{6.2}
# $$
#
# Had each method been given its own data sets, the covariance in (6.2) would be zero. Here it is
# nearly as large as the variances, so the shared luck cancels. The standard error of the
# differences is called the *paired* standard error, and it is the right yardstick whenever two
# methods have seen the same data.
#
# ### The same study in one call
#
# `rp.simulate` runs this loop with the same solver, on many data sets at once and, for a large
# study, on every core. Its result has a `summary` of each measure with its standard error, and a
# paired `difference` from the MLE. Before trusting it, we set its answers for $\alpha = 0.2$ beside
# our own.

# %%
study = rp.simulate(trial, [0, 0.2], 20, seed=SEED, hypothesis=(L, l), progress=False)
engine = study.summary().loc[0.2]
paired = study.difference("mae").loc[0.2]

both = {
    "RMSE": [np.sqrt(rp_marks["squared error"].mean()), engine["rmse"]],
    "MAE": [means["RP"], engine["mae"]],
    "rejection rate": [rp_marks["rejected"].mean(), engine["rejection"]],
    "s.e. of the MAE": [standard_errors["RP"], engine["mae_se"]],
    "paired s.e.": [standard_errors["RP − MLE"], paired["se"]],
}
two_ways = pd.DataFrame(both, index=["by hand", "rp.simulate"]).T
nb.table(two_ways, "two_ways", "One small study, two ways", digits=5)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Check that the two columns agree to eight places.
assert nb.close(two_ways["rp.simulate"], two_ways["by hand"], 1e-8)

# %% [markdown]
# ## The full study
#
# The columns agree, so we can scale up. (The rejection rate is alarming for a true hypothesis, and
# we shall come back to it.) The paper's figures need pure data and contaminated data at nine sample
# sizes, each with the hypothesis true and with it false, and then a range of shares at three of
# those sizes. The folded cell lists these scenarios in `keys`, each as a scheme, a share, a sample
# size and a truth. With our two schemes there are 72 of them. Its function `key` builds one such
# entry, so that we can look up a result later.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# List every scenario once. With a share of zero, each scheme is the same as pure data.
def key(scheme: str, share: float, n: int, truth: str = "null") -> tuple[str, float, int, str]:
    if scheme == "pure" or share == 0:
        return ("pure", 0, n, truth)
    return (scheme, share, n, truth)


keys = []
for scheme in COLUMNS:
    for n in SIZES:
        keys.append(key(scheme, SHARE, n, "null"))
        keys.append(key(scheme, SHARE, n, "alternative"))
for scheme in SCHEMES:
    for share in SHARES:
        for n in SHARE_SIZES:
            if key(scheme, share, n) not in keys:
                keys.append(key(scheme, share, n))

# %% [markdown]
# Each scenario gets the paper's 1,000 replications, and each data set is fitted at five values of
# $\alpha$. The next cell takes most of the chapter's time, a minute or two, for nothing is cached.

# %% tags=["nbval-ignore-output"]
scenarios = [scenario(scheme, share, n, truth) for scheme, share, n, truth in keys]
found = rp.simulate_many(scenarios, ALPHAS, REPLICATIONS, seed=SEED, hypothesis=(L, l))
studies = dict(zip(keys, found, strict=True))

# %% [markdown]
# The first thing to ask of any simulation is whether all its fits finished. We saw in
# [chapter 2](02_estimating_equations.ipynb) that RP can *diverge*, when the maximum that it is
# following disappears and the coefficients run off to infinity.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Count the fits that did not converge.
summaries = {name: study.summary() for name, study in studies.items()}
summary = pd.concat(summaries, names=["scheme", "share", "n", "truth"])
failed = (summary["diverged"] + summary["max_iter"]).groupby(["n", "alpha"]).sum().unstack()
failed["data sets"] = summary.groupby("n").size() // len(ALPHAS) * REPLICATIONS
print(
    f"{len(summary) * REPLICATIONS:,} fits: {summary['diverged'].sum()} diverged, and "
    f"{summary['max_iter'].sum()} ran out of iterations."
)
print(f"The fewest data sets behind any point: {summary['used'].min()} of {REPLICATIONS}.")
nb.table(failed, "failed", "Fits that did not converge, by sample size and α")

# %% [markdown]
# Divergence is rare here, and is almost confined to the largest $\alpha$ at the smallest $n$. A
# diverged fit has no estimate and no test. When any $\alpha$ diverges on a data set, we leave that
# data set out *for every* $\alpha$, so that the comparisons stay paired. Bear in mind that this
# flatters the large values of $\alpha$ in small samples: with those fits counted in, their RMSE
# would be huge.
#
# ## Estimation error
#
# We can now draw our version of the paper's Figure 2. In this figure and those that follow, a
# shaded band reaches two Monte Carlo standard errors to each side of its curve.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Collect a measure and its standard error along n (a row per n, a column per α), and plot it.
def along_n(scheme: str, measure: str, truth: str = "null") -> tuple[Array, Array]:
    tables = [summaries[key(scheme, SHARE, n, truth)] for n in SIZES]
    return np.array([t[measure] for t in tables]), np.array([t[f"{measure}_se"] for t in tables])


def against_mle(scheme: str, measure: str, truth: str = "null") -> tuple[Array, Array]:
    tables = [studies[key(scheme, SHARE, n, truth)].difference(measure) for n in SIZES]
    return np.array([t["difference"] for t in tables]), np.array([t["se"] for t in tables])


def draw(measures: dict[str, tuple[str, str]], paired: bool = False) -> Figure:
    """A row of panels for each scheme, and a column for each (measure, truth)."""
    fig, axes = nb.panels(len(COLUMNS), len(measures), height=2.4, sharex=True, sharey="col")
    collect = against_mle if paired else along_n
    for row, scheme in zip(axes, COLUMNS, strict=True):
        for ax, (label, (measure, truth)) in zip(row, measures.items(), strict=True):
            mean, se = collect(scheme, measure, truth)
            nb.curves(ax, SIZES, mean, ALPHAS, se, markersize=3, linewidth=1.2)
            if label == "level":
                ax.axhline(0.05, color="0.3", linewidth=0.8, linestyle=":")
            title = "pure data" if scheme == "pure" else f"{SHARE:.0%}, {scheme}"
            ax.set(title=title, ylabel=label)
    for ax in axes[-1]:
        ax.set_xlabel("sample size")
    nb.legend(fig)
    return fig


nb.figure(
    draw({"RMSE": ("rmse", "null"), "MAE": ("mae", "null")}),
    "errors",
    "RMSE of the coefficients and MAE of the probabilities, after the paper's Figure 2. The "
    "black curve is lowest on pure data. Only under the rotation does it become the highest.",
    alt="Six panels of error falling with sample size, for pure data and two schemes.",
)

# %% [markdown]
# Every error falls as the sample grows, but under the rotation it falls more slowly and begins to
# level off. An error has two parts, the scatter of the estimates and their *bias*, which is the
# distance from their centre to the truth. More rows reduce the scatter, but they cannot remove a
# bias that comes from wrong labels, since a tenth of the new rows are contaminated too.
#
# The curves lie close together and their bands overlap, so this figure is a poor way to rank them.
# Our small study showed what to do, which is to subtract the MLE and use paired standard errors.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Plot the same results as paired differences from the MLE.
nb.figure(
    draw({"RMSE − the MLE's": ("rmse", "null"), "MAE − the MLE's": ("mae", "null")}, paired=True),
    "paired_errors",
    "The same results as differences from the MLE, with paired errors. Below zero, RP wins.",
    alt="Differences from the MLE: above zero for pure data, mostly below zero for the rotation.",
)

# %% [markdown]
# Now the order is plain. On pure data the MLE is best, as the paper says, and RP pays more for a
# larger $\alpha$ or a smaller sample. The middle row looks much like the top one, so as worded RP
# pays its premium and gets little back. Only under the rotation do the curves cross well below
# zero, once the sample is large enough for bias to matter more than scatter. Here are the numbers
# at the right-hand edge of the RMSE panels, with each RMSE followed by its difference from the
# MLE's.

# %%
last = {scheme: studies[key(scheme, SHARE, SIZES[-1])] for scheme in COLUMNS}
ROTATION_STUDY = last[ROTATION]  # the exercises come back to this one
values = {}
for scheme, study in last.items():
    values[scheme, "RMSE"] = study.summary()["rmse"]
    values[scheme, "− MLE's"] = study.difference("rmse")["difference"]
nb.table(pd.DataFrame(values).T, "rmse", f"RMSE at n = {SIZES[-1]}, by α", digits=4)

# %% [markdown]
# As worded, the contamination raises the MLE's error by a sixth, from 0.141 to 0.165, and RP wins
# almost none of that back. Under the rotation the MLE's error nearly doubles, and $\alpha = 0.8$
# removes about a quarter of the increase. This is what the single row led us to guess. Categories 2
# and 3 are this model's opposites, and recording a 2 as a 3 makes a label that is both harmful and
# recognisably odd.
#
# Which of those differences are more than luck? Their standard errors tell us.

# %%
values = {}
for scheme, study in last.items():
    values[scheme, "s.e."] = study.summary()["rmse_se"]
    values[scheme, "paired s.e."] = study.difference("rmse")["se"]
nb.table(pd.DataFrame(values).T, "rmse_errors", "Monte Carlo errors of that table", digits=6)

# %% [markdown]
# Under the rotation, the gain of 0.0090 at $\alpha = 0.2$ is over thirty paired standard errors. As
# worded, the gain of 0.0003 is fewer than two, which could well be luck.
#
# ## Level and power
#
# Wrong labels can spoil a test as well as an estimate. The *level* of a test is how often it
# rejects a true hypothesis, and ours is meant to do so 5% of the time. Its *power* is how often it
# rejects a false one. We test $\beta_{02} = 0.6$ throughout, first on data for which that is true,
# and then on data drawn with $\beta_{02} = 1.35$. Each rate is a share $p$ of $R$ replications, for
# which (6.1) becomes
#
# $$
# \text{s.e.} = \sqrt{p\,(1 - p)/R}. \tag{6.3}
# $$
#
# With $p = 0.05$ and $R = 1000$ this is 0.007, so a simulated level of 0.04 or 0.06 is no cause for
# alarm.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Plot the rejection rates when the hypothesis is true, and when it is false.
nb.figure(
    draw({"level": ("rejection", "null"), "power": ("rejection", "alternative")}),
    "tests",
    "Level and power, after the paper's Figure 3. The dotted line is 5%. In the top two rows the "
    "five tests are almost alike. Under the rotation every test's level drifts upward with n; "
    "RP's drifts more slowly.",
    alt="Level near five percent except under the rotation, and power rising with sample size.",
)

# %% [markdown]
# On pure data every test keeps its level and RP gives up little power, as the paper reports. As
# worded, the contamination changes hardly anything. Under the rotation, however, more data make the
# level *worse*. The table shows how far this has gone by the largest sample.

# %%
rates = {}
for scheme in COLUMNS:
    for name, truth in [("level", "null"), ("power", "alternative")]:
        study = studies[key(scheme, SHARE, SIZES[-1], truth)]
        rates[scheme, name] = study.summary()["rejection"]
nb.table(pd.DataFrame(rates).T, "tests", f"Rejection rates at n = {SIZES[-1]}, by α")

# %% [markdown]
# The MLE's test, at $\alpha = 0$, rejects a true hypothesis 45% of the time. The reason is that a
# Wald test divides the distance from the hypothesis by a standard error. A bias does not shrink
# with $n$ and a standard error does, so the test grows ever more certain of a difference that the
# wrong labels put there. As worded, this coefficient's bias is too small to show at these sizes.
#
# The same bias explains the loss of power. The rotation drags the estimate of $\beta_{02}$
# downwards, which is away from 0.6 when the truth is 0.6, but towards it when the truth is 1.35.
#
# Under the rotation RP lessens the damage, to both level and power, which is what the paper
# describes. It does not prevent it: at $n = 500$ even $\alpha = 0.8$ rejects over five times as
# often as it should.
#
# ## More contamination
#
# So far a tenth of the rows have been contaminated. The paper's Figure 4 lets that share run from
# nothing to a fifth, and it answers two questions, which we draw separately. The first is how much
# harm the wrong labels do to the MLE.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Plot the MLE's error against the share of contaminated rows.
def along_share(scheme: str, n: int, measure: str) -> tuple[Array, Array]:
    tables = [summaries[key(scheme, share, n)] for share in SHARES]
    return np.array([t[measure] for t in tables]), np.array([t[f"{measure}_se"] for t in tables])


MLE = ALPHAS.index(0)
percentages = 100 * np.array(SHARES)
dashes = [":", "--", "-"]
fig, axes = nb.panels(2, len(SCHEMES), height=2.6, sharex=True, sharey="row", squeeze=False)
for row, measure in zip(axes, ["rmse", "mae"], strict=True):
    for ax, scheme in zip(row, SCHEMES, strict=True):
        for i, n in enumerate(SHARE_SIZES):
            mean, se = along_share(scheme, n, measure)
            style = {"color": nb.colour(0), "linestyle": dashes[i % 3], "label": f"n = {n}"}
            nb.band(ax, percentages, mean[:, MLE], se[:, MLE], **style)
        ax.set(title=scheme, xlabel="contaminated rows, %", ylabel=f"the MLE's {measure.upper()}")
        ax.label_outer()
nb.legend(fig)
nb.figure(
    fig,
    "contamination",
    "The MLE's error against the share of contaminated rows, after the paper's Figure 4. Under "
    "heavy rotation, 500 rows are hardly better than 300.",
    alt="Four panels of the MLE's error, rising gently as worded and steeply under the rotation.",
)

# %% [markdown]
# In the larger samples the error climbs with the share under both schemes, and far more steeply
# under the rotation, where the curves for 300 and 500 rows run together because nearly all of the
# error is bias. With 100 rows the RMSE even dips at first. There most of the error is scatter, and
# a few wrong labels pull the estimates towards zero, where they scatter less.
#
# The second question is how much of this RP saves. Its curves would lie almost on top of these, so
# we again draw the paired difference, now as a percentage of the MLE's error.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Plot each α's paired difference from the MLE, as a percentage of the MLE's error.
panel_rows = [("rmse", n) for n in SHARE_SIZES] + [("mae", SHARE_SIZES[-1])]
fig, axes = nb.panels(
    len(panel_rows), len(SCHEMES), height=2.1, sharex=True, sharey="row", squeeze=False
)
for row, (measure, n) in zip(axes, panel_rows, strict=True):
    for ax, scheme in zip(row, SCHEMES, strict=True):
        change, change_se = [], []
        for share in SHARES:
            difference = studies[key(scheme, share, n)].difference(measure)
            mle_error = summaries[key(scheme, share, n)].loc[0, measure]
            change.append(100 * difference["difference"] / mle_error)
            change_se.append(100 * difference["se"] / mle_error)
        nb.curves(ax, percentages, change, ALPHAS, change_se, markersize=3, linewidth=1.2)
        ax.set(title=f"{scheme}, n = {n}", xlabel="contaminated rows, %")
        ax.set_ylabel(f"change in {measure.upper()}, %")
        ax.label_outer()
nb.legend(fig)
nb.figure(
    fig,
    "contamination_paired",
    "How RP changes the MLE's error: the RMSE at three sample sizes, and the MAE at the largest. "
    "Below zero, RP wins. It does so clearly only under the rotation, in the larger samples.",
    alt="Eight panels of RP's error relative to the MLE's, which start above zero and fall.",
)

# %% [markdown]
# Each panel begins above zero, with the price of RP on pure data. With 100 rows $\alpha = 0.8$
# never earns that price back. With 300 or 500 rows under the rotation, RP breaks even by about 5%
# contamination, and at best saves about an eighth of the error. The saving does not go on growing
# with the share, so RP's error rises with the MLE's, a little below it.
#
# As worded, RP's gain is negligible, but it is not nil. With the most contamination and the most
# rows, a small $\alpha$ does edge ahead, by several paired standard errors but by less than 1% of
# the RMSE. A difference can be real and yet too small to matter.

# %%
heaviest = studies[key(WORDED, SHARES[-1], SHARE_SIZES[-1])]
edge = heaviest.summary()[["rmse"]].join(heaviest.difference("rmse"))
edge.columns = ["RMSE", "− MLE's", "paired s.e."]
caption = f"As worded, {SHARES[-1]:.0%} contaminated, n = {SHARE_SIZES[-1]}"
nb.table(edge.T, "heaviest", caption, digits=4)

# %% [markdown]
# ## Which scheme was run?
#
# We are left with a puzzle. The paper's account of its results describes our rotation, and its
# account of the contamination describes the swap of 1 and 3. We **infer** that the rotation was
# run, and that the sentence about it is a slip. There are three reasons besides the results.
#
# - The paper says that its design is like that of
#   [Castilla et al. (2018)](references.md#Ideas-that-the-paper-credits-to-others), an earlier study
#   of DPD.
# - The public R code of [Miron, Poilane and Cantoni](references.md#Other-work-that-we-use) for
#   robust multinomial regression has an option named `cont_castilla`, in `common_functions.R`. It
#   draws the contaminated labels from $(\pi_3, \pi_1, \pi_2)$, which is our rotation. The paper's
#   $\beta$ appears in the same repository, commented out in `simulation_wald_test_null.R`.
# - When the paper spoils labels in the Diabetes data ([chapter 7](07_diabetes.ipynb)), its first
#   scheme is the same rotation.
#
# That code is not the author's, so this is not proof. Nor could the results alone settle it, since
# [chapter 8](08_when_robustness_helps.ipynb) shows that swapping the second and third categories
# behaves much like the rotation. So a claim that needs the rotation is marked in the audit that
# ends this chapter as holding after a correction, beside the check that fails as worded.
#
# ## Summary
#
# Does RP pay back its cost? In this design it does when the wrong labels are harmful and look odd,
# and the sample has some hundreds of rows. The paper's results on pure data come out as it
# describes them. Its clear gains from RP appear only after we correct the contamination to a
# rotation.
#
# - A simulated number is an estimate. Report it with its Monte Carlo standard error, (6.1).
# - Compare methods on the same data sets, and judge their difference by its paired standard error.
#   Overlapping bands do not show that two methods are alike.
# - Count the fits that failed, and say what was done with them.
# - Wrong labels cause a bias that more rows do not cure. RP reduced it here but did not remove it,
#   so its tests too lost their level as the sample grew.
#
# [Chapter 7](07_diabetes.ipynb) turns to the paper's real data. Then
# [chapter 8](08_when_robustness_helps.ipynb) calculates the bias directly, which lets us explore
# many more designs than we could afford to simulate.
#
# ## Exercises
#
# **Exercise 1 (quick).** What is the smallest number of replications that would pin a level of 0.05
# to within ±0.005, with 95% confidence? Use the normal approximation, round up to a whole number,
# and call it `replications`.

# %% [markdown] tags=["solution"]
# **Solution.** The margin is 1.96 times the standard error (6.3). Set that equal to 0.005 and solve
# for $R$. That gives 7,300, or 7,299 with the unrounded quantile, and either is right. For
# comparison, the paper's 1,000 replications give about ±0.014.

# %% tags=["solution"]
multiple = stats.norm.ppf(0.975)
replications = int(np.ceil(0.05 * 0.95 * (multiple / 0.005) ** 2))
replications

# %% tags=["check"]
nb.check("replications")

# %% [markdown]
# **Exercise 2.** Under the rotation at $n = 500$, we compared the RMSE of $\alpha = 0.2$ with the
# MLE's on the same data sets. Suppose that each had been given its own. By what factor would we
# have to multiply the replications to know the difference as precisely? Use the table of Monte
# Carlo errors under "Estimation error", with all its digits. Call the answer, to the nearest whole
# number, `factor`.

# %% [markdown] tags=["solution"]
# **Solution.** Without pairing the covariance in (6.2) is zero, so the two standard errors add in
# squares. By (6.1) a variance falls in proportion to the replications, so the factor is the
# unpaired variance divided by the paired one. Pairing has saved us about a hundredfold.

# %% tags=["solution"]
mle_se, rp_se = ROTATION_STUDY.summary()["rmse_se"].iloc[:2]
paired_se = ROTATION_STUDY.difference("rmse").loc[ALPHAS[1], "se"]
factor = round((mle_se**2 + rp_se**2) / paired_se**2)
factor

# %% tags=["check"]
nb.check("factor")

# %% [markdown]
# **Exercise 3 (challenging).** The paper's sandwich assumes the model, which is false under
# contamination. The *empirical* sandwich, `cov_type="empirical"`, takes its averages over the
# observed labels instead. Does it repair the level under 10% rotation? Predict first. Then run
# `rp.simulate` on `ROTATION_STUDY.scenario`, which has $n = 500$, with this chapter's `SEED` and
# `REPLICATIONS`, and test $\beta_{02} = 0.6$ as before. Call the five levels, in the order of
# `ALPHAS`, `empirical_level`. Give each as a share between 0 and 1, to three decimals.

# %% tags=["solution"]
options = {"seed": SEED, "hypothesis": (L, l), "cov_type": "empirical", "progress": False}
empirical = rp.simulate(ROTATION_STUDY.scenario, ALPHAS, REPLICATIONS, **options)
empirical_level = empirical.summary()["rejection"]
levels = {"model": ROTATION_STUDY.summary()["rejection"], "empirical": empirical_level}
nb.table(pd.DataFrame(levels).T, "empirical_level", "The level with each sandwich")

# %% [markdown] tags=["solution"]
# It does not. The empirical sandwich estimates the *spread* around whatever the estimator converges
# to. The test fails because that limit is not the true $\beta$, and no standard error can correct a
# bias.

# %% tags=["check"]
nb.check("empirical_level")

# %% [markdown]
# ## Verdicts
#
# The lesson is over, and a student can stop here. What follows is the audit, which judges each
# claim of the paper's simulation study against our results, with an allowance for Monte Carlo
# error.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Judge the paper's claims: first those on pure data, then those on each scheme.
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


# RP's excess over the MLE on pure data, by measure, n and α > 0.
RMSE, MAE = 0, 1
differences = np.stack([against_mle("pure", "rmse"), against_mle("pure", "mae")], axis=1)
excess, excess_se = differences[..., 1:]
mle_rmse = along_n("pure", "rmse")[0][:, [MLE]]
ratio, ratio_se = excess[RMSE] / mle_rmse, excess_se[RMSE] / mle_rmse
mean, se = pooled(excess[MAE], excess_se[MAE])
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
    (excess[MAE, :, -1] > nb.allowance(excess_se[MAE, :, -1], len(SIZES))).all()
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

n, first = SIZES[-1], WORDED
mean, se = (values[:, MLE] for values in along_share(first, SHARE_SIZES[-1], "rmse"))
verdicts.statement(
    "worse-with-share",
    mean[-1] - mean[0] > one * (se[0] + se[-1]),
    f"at n = {SHARE_SIZES[-1]} its RMSE goes from {mean[0]:.3f} on pure data to {mean[-1]:.3f}",
    f"a rise of {one:.1f} s.e.",
)
ROTATED = "rotate all three labels, where the text interchanges the first and third"
RELATIVE = "performance is relative to RP"

rmse, rmse_se = (values[:, MLE] for values in along_n(first, "rmse"))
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
    level, level_se = (values[-1, MLE] for values in along_n(scheme, "rejection"))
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
