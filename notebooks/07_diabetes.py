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
# # 7. The Diabetes data
#
# A clinic sorts 145 patients into three groups, and somebody copies a tenth of the diagnoses
# wrongly. How much does that hurt a classifier, and how much does a robust fit win back?
#
# The paper answers with its Table 2: the MLE's errors rise from 9 to 29, and RP brings them down
# to 18. In this chapter you will rerun that analysis, find that the table's numbers come out only
# when "error" is given an unexpected meaning, and see what the gain is in patients. You will also
# meet a data set on which the estimate ceases to exist.

# %%
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import rpcompendium as rp
from rpcompendium import notebook as nb

nb.setup()
Array = np.ndarray
SEED = 7
ALPHAS = np.arange(8) / 10

# %% [markdown]
# ## The patients
#
# Reaven and Miller (1979) measured non-obese adults who were diagnosed as *normal*, *chemical*
# diabetic or *overt* diabetic. The paper predicts the diagnosis from two measurements: `insulin`,
# the area under the insulin curve after a glucose drink, and `sspg`, a measure of insulin
# resistance.

# %%
data = rp.load_diabetes()
X = data[["insulin", "sspg"]].to_numpy(float)
y = data["group"].cat.codes.to_numpy()
GROUPS = list(data["group"].cat.categories)

rp.fit(data[["insulin", "sspg"]], data["group"], alpha=0.4).summary()

# %% [markdown]
# Now the accident. The last 14 patients are all overt diabetics, and we record them as normal.
# The paper calls the result the *modified* data.


# %%
def relabel(last: int) -> Array:
    labels = y.copy()
    labels[-last:] = GROUPS.index("normal")
    return labels


# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, axes = nb.panels(2, 2, height=3, sharex=True, sharey=True)
for row, (name, labels) in zip(axes, [("original", y), ("modified", relabel(14))], strict=True):
    for ax, fit in zip(row, rp.fit_path(X, labels, [0, 0.4]), strict=True):
        nb.scatter(ax, X, labels, GROUPS, ringed=labels != y)
        nb.regions(ax, fit.predict_proba)
        ax.set(title=f"{name} data, " + ("RP at α = 0.4" if fit.alpha else "MLE"))
        ax.set(xlabel="insulin area", ylabel="sspg")
        ax.label_outer()
nb.legend(fig)
nb.figure(
    fig,
    "regions",
    "The patients and the predicted group, after the paper's Figure 1. The wrong labels pull "
    "the MLE's normal region up into the overt patients. RP gives up less ground.",
    alt="Four scatter plots of sspg against insulin, tinted by the predicted group.",
)

# %% [markdown]
# ## What is being counted?
#
# The paper reports that the MLE classifies 9 of the original patients wrongly. The top left panel
# shows many more points than that on the wrong colour, so let us count.

# %%
mle = rp.fit(data[["insulin", "sspg"]], data["group"], alpha=0)
confusion = pd.crosstab(data["group"], mle.predict(), margins=True, margins_name="total")
nb.table(confusion.reindex(columns=[*GROUPS, "total"]), "confusion", "The MLE on the original data")

# %% [markdown]
# Off the diagonal there are 27 patients. But look at the margins. The model predicts 9 too many
# normal patients, and 9 too few in the other two groups together. That suggests a second way to
# count:
#
# - **patients**: the number of people whose predicted group is not their true one;
# - **net**: half the sum, over groups, of |predicted total − true total|.
#
# In the net count, opposite mistakes cancel. It tells you whether the clinic orders the right
# amount of each drug, not whether each drug goes to the right person. As in the paper, both counts
# compare predictions with the *original* labels, whatever labels the model was fitted to.


# %%
def patients(predicted: Array) -> int:
    return int((predicted != y).sum())


def net(predicted: Array) -> int:
    return int(np.abs(np.bincount(predicted, minlength=3) - np.bincount(y)).sum() // 2)


def errors(labels: Array, divergence: str, X: Array = X, alphas: Array = ALPHAS) -> pd.DataFrame:
    """Fit each row of labels at each alpha, and count the errors both ways."""
    fits = rp.fit_batch(X, np.atleast_2d(labels), alphas, divergence=divergence)
    rows = []
    for b, a in np.ndindex(fits.status.shape):
        predicted = rp.probabilities(X, fits.beta[b, a]).argmax(axis=1)
        rows.append((b, alphas[a], patients(predicted), net(predicted), fits.status[b, a]))
    return pd.DataFrame(rows, columns=["set", "tuning", "patients", "net", "status"])


# %% [markdown]
# One matching number could be chance. Perhaps the paper counted patients and used other predictors?
# The data has five measurements, so we can try all 31 subsets, looking for the printed pair: 9
# errors before the relabelling and 29 after.

# %%
pair = (nb.printed("mle-original"), nb.printed("mle-example"))
subsets = [list(c) for size in range(1, 6) for c in combinations(data.columns[:5], size)]
matches, separated = [], 0
for columns in subsets:
    found = errors([y, relabel(14), relabel(15)], "rp", data[columns].to_numpy(float), ALPHAS[:1])
    separated += (found["status"] != "converged").sum()
    for count, (b, last) in product(["patients", "net"], [(1, 14), (2, 15)]):
        if (found[count][0], found[count][b]) == pair:
            matches.append(f"{' + '.join(columns)}: {count} count, {last} rows relabelled")
print(f"{len(matches)} of {4 * len(subsets)} combinations give {pair}:", *matches, sep="\n  ")
print(
    f"{separated} of the {3 * len(subsets)} fits diverged; they classify from where they stopped."
)

# %% [markdown]
# The search allowed 15 relabelled rows as well as 14, because the paper's work was done in R, where
# the natural-looking `(n-14):n` has 15 elements. No count of patients fits.
# The net count with 15 rows does, for the paper's own predictors and, by coincidence, for one
# other pair.
#
# That reading was found by searching, so it needs a test on numbers that played no part in the
# search. Table 2 supplies plenty. First we need its two random schemes.
#
# ## Two hundred contaminated data sets
#
# Each scheme picks 14 patients at random and moves their labels one step round a circle: normal →
# chemical → overt → normal in the first scheme, and the other way in the second.


# %%
def contaminate(step: int, rng: np.random.Generator, sets: int = 200) -> Array:
    labels = np.tile(y, (sets, 1))
    for row in labels:
        chosen = rng.choice(len(y), 14, replace=False)
        row[chosen] = (row[chosen] + step) % 3
    return labels


rng = np.random.default_rng(SEED)
SCHEMES = ["first scheme", "second scheme"]
cases = {"original": y, "14 rows": relabel(14), "15 rows": relabel(15)}
cases |= {SCHEMES[0]: contaminate(+1, rng), SCHEMES[1]: contaminate(-1, rng)}
assert all(((cases[scheme] != y).sum(axis=1) == 14).all() for scheme in SCHEMES)

results = pd.concat(
    errors(labels, method.lower()).assign(case=case, method=method)
    for case, labels in cases.items()
    for method in ["RP", "DPD"]
)

# %% [markdown]
# Not every fit converges. For large $\alpha$ the estimate can cease to exist, for a reason that the
# last section shows.

# %%
assert set(results["status"]) <= {"converged", "diverged"}
diverged = (results["status"] == "diverged").groupby([results.case, results.method, results.tuning])
nb.table(diverged.sum().unstack().loc[list(cases)], "diverged", "Diverged fits, by tuning value")

# %% [markdown]
# **How diverged fits are treated.** A diverged fit has no estimate, but the point where the solver
# stopped still classifies patients. In the box plots, averages and heat maps, all 200 data sets
# count, and a diverged fit enters with that classification. Dropping those data sets would compare
# different alphas on different data. Table 2 below also gives the averages without them. For a
# single data set, a diverged fit is shown as a dash.


# %%
def by_set(case: str, method: str, count: str) -> Array:
    """One count, as an array of data sets by tuning values."""
    own = results[(results.case == case) & (results.method == method)]
    return own.pivot(index="set", columns="tuning", values=count).to_numpy()


# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, axes = nb.panels(2, 2, height=2.9, sharex=True, sharey="row")
exists = by_set("original", "RP", "status")[0] == "converged"
for ax, (count, scheme) in zip(axes.flat, product(["net", "patients"], SCHEMES), strict=True):
    values, line = by_set(scheme, "RP", count), {"color": "0.2"}
    boxes = ax.boxplot(values, patch_artist=True, medianprops=line, flierprops={"markersize": 3})
    for box, alpha in zip(boxes["boxes"], ALPHAS, strict=True):
        box.set_facecolor((nb.colour(alpha), 0.45))
    at = np.arange(1, 9)
    ax.plot(at, values.mean(axis=0), "D", mfc="white", mec="black", label="mean", zorder=3)
    clean = by_set("original", "RP", count)[0]
    ax.plot(at[exists], clean[exists], "*", c="#D55E00", ms=9, label="original data", zorder=3)
    ax.set(title=scheme, xlabel="α", ylabel=f"errors: {count}")
    ax.set_xticks(at, [f"{alpha:g}" for alpha in ALPHAS])
    ax.label_outer()
nb.legend(fig)
nb.figure(
    fig,
    "boxes",
    "RP's errors on 200 contaminated data sets, after the paper's Figure 5. Errors fall with α "
    "on both counts, but the fall is a much smaller share of the patients misclassified. The "
    "original data has no estimate at α = 0.6 and 0.7.",
    alt="Box plots of net and patient errors against alpha, for the two schemes.",
)

# %% [markdown]
# ## Table 2
#
# We can now set every cell of the paper's table beside both counts. First the two single data sets.

# %%
paper = nb.printed_table(2)


def like_table2(rows: pd.DataFrame, count: str, statistic: str = "mean") -> pd.DataFrame:
    """A statistic of one count, with Table 2's rows and a column per case."""
    table = rows.pivot_table(count, ["method", "tuning"], "case", aggfunc=statistic)
    return table.reindex([(m.replace("MLE", "RP"), t) for m, t in paper.index]).set_axis(
        paper.index
    )


converged = results[results.status == "converged"]
counted = results[results.case.isin(SCHEMES) | (results.status == "converged")]
mean = {count: like_table2(counted, count) for count in ["patients", "net"]}
se = {count: like_table2(counted, count, "sem") for count in mean}

side_by_side = {("original", "printed"): paper["original"]}
side_by_side |= {("original", count): mean[count]["original"] for count in mean}
side_by_side |= {("modified", "printed"): paper["example"]}
for case, count in product(["14 rows", "15 rows"], mean):
    side_by_side[case, count] = mean[count][case]
nb.table(pd.DataFrame(side_by_side), "table2_single", "Errors on single data sets", digits=0)

# %%
side_by_side = {}
for scheme in SCHEMES:
    side_by_side[scheme, "printed"] = paper[scheme]
    side_by_side[scheme, "patients"] = mean["patients"][scheme]
    side_by_side[scheme, "net"] = mean["net"][scheme]
    side_by_side[scheme, "s.e."] = se["net"][scheme]
    side_by_side[scheme, "net†"] = like_table2(converged, "net")[scheme]
caption = "Mean errors on 200 data sets. s.e. is that of the net count; † converged fits only."
nb.table(pd.DataFrame(side_by_side), "table2_schemes", caption, digits=2)

# %% [markdown]
# How many cells does each reading explain? A count on fixed data must match exactly. A printed
# average came from other random data sets, so it differs from ours with standard error $\sqrt2$
# times our own. `nb.z(30)` is the number of standard errors that 30 such comparisons exceed by
# chance at most once in 1,000 runs.


# %%
def reading(count: str, case: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Our version of Table 2 under one reading, and each cell's tolerance."""
    columns = ["original", case, *SCHEMES]
    slack = nb.z(30) * np.sqrt(2) * se[count].reindex(columns=columns).fillna(0)
    return tuple(table.set_axis(paper.columns, axis=1) for table in (mean[count][columns], slack))


agreeing = {}
for count, case in product(mean, ["14 rows", "15 rows"]):
    ours, slack = reading(count, case)
    agreeing[count, case] = ((ours - paper).abs() <= slack).sum()
nb.table(pd.DataFrame(agreeing).T, "readings", "Cells that agree, of 15 in each column")

# %% [markdown]
# The evidence for the net count is strong: it explains all 30 averages, which the search never saw,
# and the count of patients explains none. The evidence for 15 rows is the run 29, 25, 23, 23, 21,
# matched exactly up to $\alpha = 0.4$. Without the author's code both remain inferences.
#
# Some cells differ under every reading, nearly all at tuning values of 0.4 and above. The objective
# is very flat there, so an optimiser that stops a little early could account for them; we cannot
# confirm that. Exercise 3 shows how little it takes.
#
# The paper's conclusion survives in direction. Its size changes:

# %%
gains = {}
for case, count in product(["15 rows", *SCHEMES], mean):
    before, after = mean[count][case]["MLE", 0], mean[count][case]["RP", 0.5]
    gains[case, count] = {"MLE": before, "RP at 0.5": after, "gain, %": 100 * (1 - after / before)}
nb.table(pd.DataFrame(gains).T, "gains", "What RP wins back", digits=1)

# %% [markdown]
# ## RP against DPD
#
# The density power divergence (DPD) is an older robust family, with a tuning value $\lambda$. The
# paper compares each $\alpha$ with each $\lambda$ by a *lead*: the number of data sets on which RP
# makes fewer errors, minus the number on which DPD does.


# %%
def duel(scheme: str, count: str) -> tuple[Array, Array]:
    """RP's lead for each (alpha, lambda), and its standard error if neither method is better."""
    signs = np.sign(by_set(scheme, "DPD", count)[:, None] - by_set(scheme, "RP", count)[..., None])
    return signs.sum(axis=0), np.sqrt((signs != 0).sum(axis=0))


assert all(duel(scheme, "net")[0][0, 0] == 0 for scheme in SCHEMES)  # both are the MLE

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, axes = nb.panels(2, 2, height=3.2, sharex=True, sharey=True)
ticks = [f"{alpha:g}" for alpha in ALPHAS]
for ax, (count, scheme) in zip(axes.flat, product(["net", "patients"], SCHEMES), strict=True):
    image = nb.heat_map(ax, duel(scheme, count)[0], ticks, ticks, limit=200)
    ax.set(title=f"{scheme}, {count}", xlabel="DPD's λ", ylabel="RP's α")
    ax.label_outer()
fig.colorbar(image, ax=axes, label="RP's lead, in data sets", shrink=0.6)
nb.figure(
    fig,
    "heat_maps",
    "RP's lead over DPD, after the paper's Figure 6. Blue favours RP. Mostly, the method with "
    "the larger tuning value wins.",
    alt="Four heat maps, blue above the diagonal and red below it.",
)

# %% [markdown]
# On the diagonal RP is ahead at the larger tuning values, as the paper finds. But RP at a moderate
# $\alpha$ does not beat DPD at *every* $\lambda$: in the first scheme, $\alpha = 0.4$ loses clearly
# to $\lambda = 0.7$, as it does in the paper's own Table 2. Equal tuning values are also not equal
# amounts of robustness; [chapter 8](08_when_robustness_helps.ipynb) compares the two at equal
# efficiency.
#
# ## Choosing alpha
#
# Warwick and Jones proposed to minimise an estimate of the mean squared error,
#
# $$
# \|\hat\beta_\alpha - \hat\beta_{\text{pilot}}\|^2 +
# \operatorname{tr}\widehat{\operatorname{cov}}(\hat\beta_\alpha).
# $$
#
# The bias needs the true $\beta$, for which a *pilot* fit stands in. The paper reports the choice 0
# for the original data and 0.4 for the modified data, on a grid of step 0.01. It does not name its
# pilot.

# %%
GRID = np.arange(71) / 100
paths = {case: rp.fit_path(X, cases[case], GRID) for case in ["original", "14 rows", "15 rows"]}

path = paths["15 rows"]
by_hand = ((path.params - path.at(0.3).beta) ** 2 + path.bse**2).sum(axis=1)
assert nb.close(path.tune(pilot=0.3).criterion, by_hand)

# %% [markdown]
# The warnings say that the largest values of the grid have no estimate; those are not candidates.
# Now try every pilot up to 0.58, with the paper's sandwich and with the empirical one, once and
# iterated (each choice becomes the next pilot).

# %%
PILOTS = GRID[:59]
chosen = {}
for case, path in paths.items():
    usable = path.alphas[path.status == "converged"]
    empirical = rp.fit_path(X, cases[case], usable, cov_type="empirical")
    for (sandwich, fits), iterate in product([("model", path), ("empirical", empirical)], [0, 1]):
        variant = f"{sandwich} sandwich" + ", iterated" * iterate
        chosen[variant, case] = [fits.tune(pilot, iterate=bool(iterate)).alpha for pilot in PILOTS]
chosen = pd.DataFrame(chosen, pd.Index(PILOTS, name="pilot"))

variants = chosen.columns.unique(0)
hits = sum(
    (
        (chosen[v, "original"] == nb.printed("tuned-original"))
        & (chosen[v, case] == nb.printed("tuned-example"))
    ).sum()
    for v, case in product(variants, ["14 rows", "15 rows"])
)
print(f"{hits} of {2 * len(variants) * len(PILOTS)} combinations give the printed pair")
nb.table(chosen["model sandwich"].iloc[::10].T, "tuning", "The chosen α, by pilot", digits=2)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, axes = nb.panels(2, 2, height=2.6, sharex=True, sharey=True)
styles = {"original": ("0.45", "-"), "14 rows": ("#D55E00", "--"), "15 rows": ("#0072B2", ":")}
for ax, variant in zip(axes.flat, variants, strict=True):
    ax.plot(PILOTS, PILOTS, color="0.85", linewidth=1, label="choice = pilot")
    for case, (colour, line) in styles.items():
        ax.plot(chosen[variant, case], color=colour, linestyle=line, label=case)
    ax.set(title=variant, xlabel="pilot α", ylabel="chosen α")
    ax.label_outer()
nb.legend(fig)
nb.figure(
    fig,
    "tuning",
    "The choice against the pilot. With the paper's sandwich (top left) the choice largely "
    "follows the pilot, on clean and contaminated data alike.",
    alt="Four line plots of the chosen alpha against the pilot, for three data sets.",
)

# %% [markdown]
# No variant gives both printed values from one pilot, and the value 0 arises only with the
# empirical sandwich. The more useful lesson is that here the choice says more about the pilot and
# the variant than about the data, which supports the paper's own advice to fix a moderate $\alpha$.
#
# ## Where the branch ends
#
# The paper notes that it could not compute estimates beyond $\alpha = 0.7$. For $\alpha > 0$ the
# objective is not concave, so the package follows the maximum that starts at the MLE, a *branch*,
# for as long as it exists.

# %%
ends = {}
for case, method in product(paths, ["RP", "DPD"]):
    alive = rp.fit_batch(
        X, [cases[case]], np.arange(151) / 100, divergence=method.lower()
    ).converged
    ends[case, method] = (alive.sum() - 1) / 100
nb.table(
    pd.Series(ends).unstack(),
    "branch_ends",
    "The last tuning value with an estimate; the search stops at 1.5",
    digits=2,
)

# %% [markdown]
# To see why it ends, standardise the predictors, hold one coefficient fixed (how steeply the odds
# of normal against overt fall with `sspg`), and maximise over the other five. This traces the ridge
# of the objective.

# %%
Z = (X - X.mean(axis=0)) / X.std(axis=0)


def ridge(alpha: float, slopes: Array) -> Array:
    free, heights = np.arange(6) != 2, []
    beta = rp.fit(Z, y, alpha=0).beta

    def loss(rest: Array) -> tuple[float, Array]:
        beta[free] = rest
        at = rp.objective(Z, y, beta, alpha)
        return -at.value, -at.score[free]

    for slope in slopes:
        beta[2] = -slope
        heights.append(-minimize(loss, beta[free], jac=True, options={"gtol": 1e-8}).fun)
    return np.array(heights)


slopes = np.geomspace(3, 150, 70)
ridges = {alpha: ridge(alpha, slopes) for alpha in [0.4, 0.5, 0.6]}
far = rp.fit(Z, y, alpha=0.6)
heights = [rp.objective(Z, y, b, 0.5).value for b in (rp.fit(Z, y, alpha=0.5).beta, far.beta)]
assert heights[1] > heights[0]
print("Objective at α = 0.5: {:.4f} at the estimate, {:.4f} far out".format(*heights))

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, (left, right) = nb.panels(1, 2, height=3.7)
for (alpha, height), line in zip(ridges.items(), ["-", "--", ":"], strict=True):
    nb.curves(left, slopes, (height - height[0])[:, None], [alpha], linestyle=line)
for alpha in [0.4, 0.5]:
    fit = rp.fit(Z, y, alpha=alpha)
    top = rp.objective(Z, y, fit.beta, alpha).value - ridges[alpha][0]
    left.plot(-fit.beta[2], top, "o", color=nb.colour(alpha), markersize=6)
left.set(xscale="log", xlabel="steepness in sspg", ylabel="objective, less its value at 3")
left.legend()
nb.scatter(right, X, y, GROUPS)
nb.regions(right, lambda x: far.predict_proba((x - X.mean(axis=0)) / X.std(axis=0)))
right.set(xlabel="insulin area", ylabel="sspg", title="where the fit at α = 0.6 runs to")
right.legend(loc="upper right")
nb.figure(
    fig,
    "branch_end",
    "Left: the ridge of the objective, with dots at the estimates. By α = 0.6 the summit has "
    "merged with the dip beside it, and the path climbs on to the right. Right: the climb ends "
    "in a hard wall round the overt group.",
    alt="Ridge curves that lose their local maximum as alpha grows, and the run-off regions.",
)

# %% [markdown]
# A robust objective caps the price of a wrong prediction. Once that price is low enough, it pays to
# write off a few patients and be *certain* about all the others, and certainty takes infinite
# coefficients. At $\alpha = 0.5$ the far point already scores higher than the sensible estimate. A
# search for the global maximum would therefore be the wrong algorithm, and the paper's values for
# the original data at 0.6 and 0.7 cannot come from a maximum on this branch.
#
# ## Verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
verdicts = nb.Verdicts("07_diabetes", SEED)
NET, NET15 = "errors are the net count", "errors are the net count, and 15 rows are relabelled"
EXACT = "as it is a count"


def single(count: str, case: str, alpha: float) -> float:
    return mean[count][case]["RP" if alpha else "MLE", alpha]


for key, case, alpha in [
    ("mle-original", "original", 0),
    ("mle-example", "14 rows", 0),
    ("tuned-errors", "14 rows", 0.4),
]:
    verdicts.number(key, single("patients", case, alpha), 0, EXACT, expect=False)
    value = single("net", case.replace("14", "15"), alpha)
    verdicts.number(key, value, 0, EXACT, reading=NET if case == "original" else NET15)

overt = int((y[-14:] == GROUPS.index("overt")).sum())
verdicts.number("relabelled-rows", overt, 0, "counting the overt patients among the last 14")

why = f"0 for counts; {nb.z(30):.1f} s.e. of a difference for the 30 averages"
verdicts.cells("table2", paper, *reading("patients", "14 rows"), why, digits=2, expect_differing=57)
verdicts.cells(
    "table2", paper, *reading("net", "15 rows"), why, digits=2, reading=NET15, expect_differing=11
)

above = (
    mean["net"][SCHEMES].sub(mean["net"]["original"], axis=0).loc[["MLE", "RP"]].dropna() > 0
).stack()
verdicts.statement(
    "boxes-above-stars",
    above.mean() > 0.5,
    f"in {above.sum()} of {len(above)} boxes that have a star",
    "more than half",
    reading=NET,
)

falls = [by_set(s, "RP", "patients")[:, 0] - by_set(s, "RP", "patients")[:, -1] for s in SCHEMES]
fall, fall_se = np.mean(falls, axis=1), np.std(falls, axis=1, ddof=1) / np.sqrt(200)
verdicts.statement(
    "errors-fall",
    (fall > nb.z(3) * fall_se).all() and fall[0] - fall[1] > nb.z(3) * np.hypot(*fall_se),
    f"from α = 0 to 0.7 the schemes gain {fall[0]:.1f} and {fall[1]:.1f} patients, from "
    f"{single('patients', SCHEMES[0], 0):.1f} and {single('patients', SCHEMES[1], 0):.1f}",
    f"both gains, and their difference, exceed {nb.z(3):.1f} s.e.",
)

worse = (mean["patients"]["14 rows"] > mean["patients"][SCHEMES].max(axis=1))[
    mean["patients"]["14 rows"].notna()
]
verdicts.statement(
    "example-worse",
    worse.all(),
    f"more patients in {worse.sum()} of the {len(worse)} rows with an estimate",
    "every row",
)

top = min(duel(scheme, "net")[0][-1].min() for scheme in SCHEMES)
lost = sum(
    (lead[4:] < -nb.z(64) * spread[4:]).sum() for lead, spread in (duel(s, "net") for s in SCHEMES)
)
verdicts.statement(
    "heat",
    lost == 0,
    f"RP is clearly behind in {lost} of 64 pairs; at α = 0.7 its smallest lead is {top} data sets",
    f"no lead below −{nb.z(64):.1f} s.e.",
    reading=f"{NET}; 'moderate or large' is α ≥ 0.4",
    expect=False,
)

edge = (
    (mean["net"].loc["DPD"] - mean["net"].loc["RP"])[["original", "15 rows", *SCHEMES]]
    .stack()
    .dropna()
)
verdicts.statement(
    "rp-better-in-table",
    (edge > 0).sum() > len(edge) / 2,
    f"RP is ahead in {(edge > 0).sum()} cells, level in {(edge == 0).sum()} and behind in "
    f"{(edge < 0).sum()}",
    "ahead in most cells",
    reading=NET15,
)

saved = [
    by_set(s, m, "patients")[:, 0] - by_set(s, m, "patients")[:, 5]
    for s in SCHEMES
    for m in ["RP", "DPD"]
]
gain, gain_se = np.mean(saved, axis=1), np.std(saved, axis=1, ddof=1) / np.sqrt(200)
verdicts.statement(
    "both-beat-mle",
    (gain > nb.z(4) * gain_se).all(),
    f"at tuning value 0.5 they gain {gain.min():.1f} to {gain.max():.1f} patients",
    f"each family in each scheme gains more than {nb.z(4):.1f} s.e.",
)

verdicts.number(
    "last-alpha",
    ends["original", "RP"],
    0.01,
    "the step of our search, on the original data",
    expect=False,
)
for key, case in [("tuned-original", "original"), ("tuned-example", "15 rows")]:
    choices = chosen["model sandwich", case]
    verdicts.undetermined(
        key,
        "the pilot is not named",
        f"{choices.min():.2f} to {choices.max():.2f}, by pilot; {hits} variants give both "
        "printed values",
    )
verdicts.undetermined("tuning-no-better", "the experiments behind this remark are not described")
verdicts.close()

# %% [markdown]
# ## Exercises
#
# **Exercise 1 (quick).** Show that the net count can never exceed the count of patients. Then build
# a classifier with net count 0 that is wrong about most patients.

# %% [markdown] tags=["solution"]
# **Solution.** Correcting one patient changes two group totals by one each, so it lowers the net
# count by at most 1, and correcting them all brings it to 0. Any reshuffling of the true labels has
# net count 0.

# %% tags=["solution"]
assert (results["net"] <= results["patients"]).all()
shuffled = np.roll(y, len(y) // 2)
print(f"net: {net(shuffled)}, patients: {patients(shuffled)} of {len(y)}")

# %% [markdown]
# **Exercise 2.** Fit the relabelled data at $\alpha = 0.4$ and list the 14 rows that the fit trusts
# least. How many of the wrong labels are among them? Does the MLE's own ranking do as well?

# %% tags=["solution"]
wrong = np.flatnonzero(cases["14 rows"] != y)
for fit in rp.fit_path(X, cases["14 rows"], [0, 0.4]):
    caught = fit.least_trusted(14).index.isin(wrong).sum()
    print(f"α = {fit.alpha:g}: {caught} of the 14 wrong labels")

# %% [markdown] tags=["solution"]
# Both find about a third, since many overt patients lie where a normal one is plausible. The MLE
# *notices* surprising labels nearly as well as RP; the difference is
# that it goes on obeying them.

# %% [markdown]
# **Exercise 3 (challenging).** On the 15-row data the net count at $\alpha = 0.6$ is 17, and the
# paper prints 19. Walk in a straight line from the MLE to the estimate. How close to the summit, in
# objective, is the last point whose net count is the printed one?

# %% tags=["solution"]
labels = cases["15 rows"]
start, summit = (fit.beta for fit in rp.fit_path(X, labels, [0, 0.6]))
walk = [start + t * (summit - start) for t in np.linspace(0, 1, 201)]
counts = np.array([net(rp.probabilities(X, beta).argmax(axis=1)) for beta in walk])
values = np.array([rp.objective(X, labels, beta, 0.6).value for beta in walk])
last = np.flatnonzero(counts == paper.loc[("RP", 0.6), "example"])[-1]
print(f"{(values[last] - values[0]) / (values[-1] - values[0]):.0%} of the climb is done")

# %% [markdown] tags=["solution"]
# A count jumps whenever a boundary crosses a patient, while the objective hardly moves. An
# optimiser with a loose stopping rule could stop at such a point. This shows that the explanation
# is possible, not that it is true.
