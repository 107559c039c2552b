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
# The paper answers with its Table 2: the MLE's errors rise from 9 to 29, and RP brings them down to
# 18. In this chapter you will prove that the 9 cannot be a count of patients, work out what these
# numbers probably are, and see what the gain is in patients. On the way you will watch a standard
# optimiser report success far from the maximum, and meet an estimate that ceases to exist.

# %%
from itertools import permutations, product

import numpy as np
import pandas as pd
from scipy.optimize import OptimizeResult, minimize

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
# Off the diagonal there are 27 patients. Could other coefficients, from another estimator or
# optimiser, do as well as 9? We can settle that exactly.
#
# Whatever $\beta$ is, the model prefers *normal* to *chemical* on one side of the straight line
# $\eta_1 = \eta_2$, and the reverse on the other. A normal or chemical patient on the wrong side of
# that line is misclassified. Now slide and turn the line until it touches two of these patients,
# without letting any cross it. If we count a patient on the line as right, this adds no error. So
# it is enough to try every line through two patients, both ways round. The measurements are whole
# numbers, so the arithmetic is exact.

# %%
points = data.loc[y < 2, ["insulin", "sspg"]].to_numpy(int)
wanted = np.where(y[y < 2] == 0, 1, -1)  # the side on which each patient should lie

a, b = np.swapaxes(list(permutations(np.unique(points, axis=0), 2)), 0, 1)
perpendicular = (b - a)[:, ::-1] * [1, -1]
side = np.einsum("lk,lik->li", perpendicular, points - a[:, None])
astray = side * wanted < 0
fewest = astray.sum(axis=1).min()
print(f"Each of {len(side):,} directed lines has at least {fewest} patients on its wrong side.")

paper = nb.printed_table(2)
ruled_out = (paper < fewest).to_numpy().sum()
print(f"{ruled_out} of the {paper.size} numbers in Table 2 are smaller than that.")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, (left, right) = nb.panels(1, 2, height=3.6, width_ratios=[3, 2])
best = astray.sum(axis=1).argmin()
nb.scatter(left, points, y[y < 2], GROUPS[:2])
left.scatter(*points[astray[best]].T, s=85, fc="none", ec="black", label="wrong side")
left.axline(a[best], b[best], color="0.3", linewidth=1)
left.set(xlabel="insulin area", ylabel="sspg")
right.hist(astray.sum(axis=1), np.arange(0.5, 56), color="0.55")
right.axvline(nb.printed("mle-original"), color="#D55E00", linestyle="--", label="printed count")
right.set(xlabel="patients on the wrong side", ylabel="lines", xlim=(0, 55))
nb.legend(fig)
nb.figure(
    fig,
    "proof",
    "Left: the best straight line between the normal and chemical patients. Right: the errors of "
    "every line through two patients, taken the better way round. None comes near the printed 9.",
    alt="A scatter plot with a line and ringed errors, and a histogram that starts at 17.",
)

# %% [markdown]
# **No coefficients misclassify fewer than 17 patients**, even before the overt group is counted.
# (If $\eta_1 - \eta_2$ is constant there is no line, and a whole group is lost.) This rules out
# every number that Table 2 prints for the original data and for its two random schemes, since all
# are below 12. The proof is silent on the 15 numbers for the modified data, which run from 17 to
# 29. Those we can only compare with our own fits.
#
# So what is the 9? Look at the margins of the table above. The model predicts 9 too many normal
# patients, and 9 too few in the other two groups together. That suggests a second way to count:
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


def classify(beta: Array) -> Array:
    return rp.probabilities(X, beta).argmax(axis=1)


def counts(beta: Array) -> tuple[int, int]:
    predicted = classify(beta)
    return patients(predicted), net(predicted)


for last in (14, 15):
    print(
        "{} rows relabelled: {} patients, net {}".format(
            last, *counts(rp.fit(X, relabel(last), 0).beta)
        )
    )

# %% [markdown]
# For the modified data the paper prints 29. The net count gives that if 15 rows are relabelled,
# not 14. The paper's simulations were run in R, and it takes the data from an R package; in R, the
# natural-looking `(n-14):n` has 15 elements.
#
# Both changes are **corrections** of ours, not readings: the paper speaks of observations that are
# "wrongly classified", and of 14 rows. They are our guess at what was computed. We found them by
# trying many, so they need a test on numbers that played no part in the search. Table 2's random
# schemes supply thirty.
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


def errors(case: str, method: str, beta: Array, status: Array) -> pd.DataFrame:
    """Both counts, for coefficients of shape (data sets, alphas, 6)."""
    rows = [(b, ALPHAS[a], *counts(beta[b, a]), status[b, a]) for b, a in np.ndindex(status.shape)]
    table = pd.DataFrame(rows, columns=["set", "tuning", "patients", "net", "status"])
    return table.assign(case=case, method=method)


fitted = {
    (case, method): rp.fit_batch(X, np.atleast_2d(labels), ALPHAS, divergence=method.lower())
    for (case, labels), method in product(cases.items(), ["RP", "DPD"])
}
results = pd.concat(errors(*key, fits.beta, fits.status) for key, fits in fitted.items())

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
# different alphas on different data. Table 2 below marks such fits, and also gives the averages
# without them.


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
def like_table2(rows: pd.DataFrame, count: str, statistic: str = "mean") -> pd.DataFrame:
    """A statistic of one count, with Table 2's rows and a column per case."""
    table = rows.pivot_table(count, ["method", "tuning"], "case", aggfunc=statistic)
    return table.reindex([(m.replace("MLE", "RP"), t) for m, t in paper.index]).set_axis(
        paper.index
    )


converged = results[results.status == "converged"]
mean = {count: like_table2(results, count) for count in ["patients", "net"]}
se = {count: like_table2(results, count, "sem") for count in mean}

mark = np.where(like_table2(converged, "net").isna(), "†", "")
marked = {count: mean[count].round().astype(int).astype(str) + mark for count in mean}
side_by_side = {("original", "printed"): paper["original"]}
side_by_side |= {("original", count): marked[count]["original"] for count in mean}
side_by_side |= {("modified", "printed"): paper["example"]}
for case, count in product(["14 rows", "15 rows"], mean):
    side_by_side[case, count] = marked[count][case]
caption = "Errors on single data sets. † The fit diverged; this is where it stopped."
nb.table(pd.DataFrame(side_by_side), "table2_single", caption, digits=0)

# %%
side_by_side = {}
for scheme in SCHEMES:
    side_by_side[scheme, "printed"] = paper[scheme]
    side_by_side[scheme, "patients"] = mean["patients"][scheme]
    side_by_side[scheme, "net"] = mean["net"][scheme]
    side_by_side[scheme, "s.e."] = se["net"][scheme]
    side_by_side[scheme, "net‡"] = like_table2(converged, "net")[scheme]
caption = "Mean errors on 200 data sets. s.e. is that of the net count; ‡ converged fits only."
nb.table(pd.DataFrame(side_by_side), "table2_schemes", caption, digits=2)

# %% [markdown]
# The net count tracks all thirty averages, and the count of patients none. That is strong evidence,
# though not thirty separate tests, since a scheme's fifteen averages share their data sets.
#
# ## Why is the example worse?
#
# The modified data costs the MLE 37 patients, and the random schemes about 30, with the same number
# of wrong labels. The paper suggests a reason: in the example they all come from one group. We can
# try that. Draw the 14 patients at random from a single group, and move them all to one other
# group.

# %%
SETS_PER_MOVE = 100  # enough for a standard error of about a quarter of a patient


def mle_errors_after_moving(source: str, target: str) -> pd.Series:
    """Patients that the MLE misclassifies, when 14 of one group are recorded as another."""
    members = np.flatnonzero(y == GROUPS.index(source))
    labels = np.tile(y, (SETS_PER_MOVE, 1))
    for row in labels:
        row[rng.choice(members, 14, replace=False)] = GROUPS.index(target)
    fits = rp.fit_batch(X, labels, [0])
    assert fits.converged.all()
    return pd.Series([patients(classify(beta)) for (beta,) in fits.beta])


moves = pd.DataFrame()
for source, target in permutations(GROUPS, 2):
    moves[f"{source} → {target}"] = mle_errors_after_moving(source, target)

by_move = pd.DataFrame({"patients": moves.mean(), "s.e.": moves.sem()})
for scheme in SCHEMES:
    by_move.loc[scheme] = [mean["patients"][scheme]["MLE", 0], se["patients"][scheme]["MLE", 0]]
nb.table(by_move, "one_group", "The MLE's mean errors, by where the 14 wrong labels fall", digits=1)

# %% [markdown]
# The explanation holds for the example: 14 overt patients drawn at random and recorded as normal do
# about as much harm as the last 14. But it matters which group it is. Taken from the 76 normal
# patients, 14 wrong labels do about the same harm as the random schemes. The harm comes with the
# two small groups, where 14 is some two fifths of the members.
#
# One puzzle is left in Table 2. On the single data sets, from about 0.4 upward, even the net count
# is often off, by up to four. What else is going on?
#
# ## An optimiser that stalls
#
# The predictors are in the hundreds. So a small change in a slope moves the linear predictor
# hundreds of times more than the same change in an intercept, and the objective is a long, narrow
# ridge. Let us hand it to SciPy's L-BFGS-B with its default settings, starting from the MLE.


# %%
def lbfgs(X: Array, alpha: float) -> OptimizeResult:
    def loss(beta: Array) -> tuple[float, Array]:
        at = rp.objective(X, y, beta, alpha)
        return -(1 + alpha * at.value), -alpha * at.score  # minus the paper's mean of s

    return minimize(loss, rp.fit(X, y, 0).beta, jac=True, method="L-BFGS-B")


stalled, summit = lbfgs(X, 0.4), rp.fit(X, y, 0.4).beta
stops = {"start: the MLE": mle.beta, "L-BFGS-B": stalled.x, "the maximum": summit}
rows = {
    name: [b[0], b[3], 1 + 0.4 * rp.objective(X, y, b, 0.4).value, counts(b)[1]]
    for name, b in stops.items()
}
shown = pd.DataFrame(rows, ["first intercept", "second intercept", "mean s", "net"]).T
nb.table(
    shown.astype({"net": int}), "stall", "Maximising at α = 0.4 on the original data", digits=4
)

curvatures = np.linalg.eigvalsh(-rp.objective(X, y, summit, 0.4).hessian)
assert stalled.success and np.abs(stalled.x - mle.beta)[[0, 3]].max() < 0.01
print(f"The largest curvature is {curvatures[-1] / curvatures[0]:.0e} times the smallest.")

# %% [markdown]
# The optimiser reports success, having fitted the slopes and **left the intercepts where they
# started**. The objective had almost stopped rising, and it took that for convergence. Its net
# count is the printed 9, and the true maximum's is 8.
#
# Here the cure is to standardise the predictors. That is not always enough, because two strongly
# correlated predictors make a narrow ridge too. So the package also removes their correlation
# before it fits.

# %%
Z = (X - X.mean(axis=0)) / X.std(axis=0)
twins = np.column_stack([Z[:, 0], Z[:, 0] + Z[:, 1] / 1000])  # the same model, in other columns
twins = twins / twins.std(axis=0)

shortfall = {}
for name, predictors in {"as measured": X, "standardised": Z, "standardised twins": twins}.items():
    maximum = rp.fit(predictors, y, 0.4)
    distance = np.abs(lbfgs(predictors, 0.4).x - maximum.beta)
    shortfall[name] = (distance / maximum.bse.T.stack()).max()
assert shortfall["standardised"] < 0.05 < shortfall["standardised twins"]
caption = "How far from the maximum L-BFGS-B stops, in the worst coefficient"
nb.table(pd.DataFrame({"standard errors": shortfall}), "shortfall", caption, digits=1)

# %% [markdown]
# ## The same stall in R
#
# The paper's simulations were run in R, and it names no optimiser. So what do R's own optimisers
# do? The script `tools/stall.R` hands the RP and DPD objectives to six of them, with default
# settings and nothing held fixed. It needs only base R. This chapter does not run it: the table
# below is **R's stored result**, from `data/stall.csv`.
#
# Each optimiser makes the 14 robust fits of a column of Table 2. It starts from zero, from the MLE
# of the data being fitted, or from the MLE of the original data. How many of its net counts are the
# printed ones?

# %%
in_r = pd.read_csv(rp.example_path("diabetes").with_name("stall.csv"))
COLUMN = {"original": "original", "14 rows": "example", "15 rows": "example"}  # in Table 2
in_r["printed"] = [paper.loc[(f.method, f.tuning), COLUMN[f.case]] for f in in_r.itertuples()]
in_r["agrees"] = in_r["net"] == in_r["printed"]

matches = in_r.pivot_table("agrees", ["case", "start"], "optimiser", aggfunc="sum", sort=False)
caption = f"Net counts from R {in_r['R'][0]} that equal the printed ones, of 14"
nb.table(matches, "r_matches", caption)

# %% [markdown]
# Started at the MLE of the original data, **BFGS, L-BFGS-B and `nlm` each give all 14 printed
# counts** for that data. From zero, no optimiser gives more than 9. Did the three reach the
# maximum? Look at how far they moved the intercepts, which at RP's $\alpha = 0.4$ have 1.8 to go.

# %%
from_mle = in_r[(in_r["case"] == "original") & (in_r["start"] == "own MLE")]
runs = from_mle.groupby("optimiser", sort=False)
behaviour = {
    "as printed": runs["agrees"].sum(),
    "reports success": runs["success"].sum(),
    "median move": runs["moved"].median(),
    "largest move": runs["moved"].max(),
}
caption = "R's 14 fits to the original data, from the MLE, and how far they move the intercepts"
nb.table(pd.DataFrame(behaviour), "r_moves", caption, digits=2)

# %% [markdown]
# The three that match stay near their start, and BFGS reports success every time. Only `nlminb`
# travels the whole way, and it gives 7 of the printed counts, as our converged fits do. On the
# modified data no optimiser and no start gives more than 9 with 15 rows relabelled, or 6 with 14.
#
# ## How much does the stall explain?
#
# Where an optimiser stalls depends on its settings. So for the whole table we study the pure form:
# hold both intercepts at their starting values, and maximise over the four slopes by Newton's
# method. The start is either the MLE of the original data, or the MLE of the data set being fitted.

# %%
SLOPES = [1, 2, 4, 5]


def held(labels: Array, start: Array, method: str, alphas: Array) -> tuple[Array, Array]:
    """The best slopes for the intercepts in `start`, along alpha; and whether they converged."""
    beta, path, done = start.copy(), [], []
    for alpha in alphas:
        for _ in range(100):
            at = rp.objective(X, labels, beta, alpha, divergence=method.lower())
            values, vectors = np.linalg.eigh(at.hessian[SLOPES][:, SLOPES])
            step = vectors @ (at.score[SLOPES] @ vectors / np.abs(values))  # always uphill
            size = np.abs(step).max()
            beta[SLOPES] += step / max(1, size / 0.002)
            if size < 1e-5:
                break
        path.append(beta.copy())
        done.append(size < 1e-5)
    return np.array(path), np.array(done)


def with_held_intercepts(own_start: bool) -> pd.DataFrame:
    tables = []
    for case, method in product(["original", "15 rows", *SCHEMES], ["RP", "DPD"]):
        mles = fitted[case, method].beta[:, 0]
        paths, statuses = [], []
        for labels, own_mle in zip(np.atleast_2d(cases[case]), mles, strict=True):
            start = own_mle if own_start else mle.beta
            path, done = held(labels, start, method, ALPHAS[1:])
            # The MLE itself comes from standard software, and converges.
            paths.append([own_mle, *path])
            statuses.append(np.where([True, *done], "converged", "max_iter"))
        tables.append(errors(case, method, np.array(paths), np.array(statuses)))
    return pd.concat(tables)


accounts = {
    "patients, 14 rows": (results, "patients", "14 rows"),
    "net, 14 rows": (results, "net", "14 rows"),
    "net, 15 rows": (results, "net", "15 rows"),
    "and held at the original MLE": (with_held_intercepts(own_start=False), "net", "15 rows"),
    "or held at each set's MLE": (with_held_intercepts(own_start=True), "net", "15 rows"),
}

# %% [markdown]
# We now have five accounts of the table: the paper's own, and four with our corrections. How many
# cells does each explain? A count on fixed data must match exactly. A printed average came from
# other random data sets, so it differs from ours with standard error $\sqrt2$ times our own. The
# few fits that do not converge, of about 6,400, again count from where they stopped.


# %%
def table_under(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Our version of Table 2 under one account, and each cell's tolerance."""
    rows, count, case = accounts[name]
    ours, se = (
        like_table2(rows, count, statistic).reindex(columns=["original", case, *SCHEMES])
        for statistic in ("mean", "sem")
    )
    slack = se.fillna(0) * np.sqrt(2) * nb.allowance(1, 30)
    return ours.set_axis(paper.columns, axis=1), slack.set_axis(paper.columns, axis=1)


agreeing = {}
for name in accounts:
    ours, slack = table_under(name)
    agreeing[name] = dict(((ours - paper).abs() <= slack).sum())
    agreeing[name]["all 60"] = sum(agreeing[name].values())
    agreeing[name]["mean gap"] = (ours - paper)[SCHEMES].abs().mean(axis=None)
    agreeing[name]["below"] = (ours < paper)[SCHEMES].drop("MLE", level=0).to_numpy().sum()
    rows, _, case = accounts[name]
    used = rows[rows.case.isin(["original", case, *SCHEMES])]
    agreeing[name]["not converged"] = (used["status"] != "converged").sum()
agreeing = pd.DataFrame.from_dict(agreeing, orient="index")
assert agreeing["original"].tolist()[-2:] == [15, 15]
short = ["original", "modified", "first", "second", "all", "gap", "below", "failed"]
caption = (
    "Cells that agree, of 15 in a column; the averages' mean gap; how many of the 28 robust "
    "averages fall below the printed ones; fits that did not converge"
)
nb.table(agreeing.set_axis(short, axis=1), "readings", caption, digits=2)

# %% [markdown]
# Held intercepts, like R's stalled optimisers, give all 14 robust counts on the original data. That
# is good evidence of a stall, with four cautions.
#
# - **It came from a search**, over many optimisers, starts and column orders, for a match to these
#   same counts.
# - **Nine of the 14 come free.** They equal the MLE's count, so an optimiser that never moved would
#   match them. The evidence lies in the other five.
# - **The modified data is not explained.** Held intercepts match no more of its column than
#   converged fits do.
# - **More cells is not a better fit.** Holding the original MLE's intercepts matches the most
#   cells, yet all 28 robust averages then fall below the printed ones, and the mean gap grows
#   fivefold. Each set's own MLE is close on the averages, and poor on the modified data. So our
#   verdict on Table 2 rests on converged fits alone.
#
# The paper's conclusion survives in direction. Its size changes:

# %%
gains = {}
for case, count in product(["14 rows", "15 rows", *SCHEMES], mean):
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
# The paper finds RP with a "moderate to high" $\alpha$ better than DPD at any $\lambda$. If that
# means 0.6 and 0.7, we agree: RP leads in every such pair on the net count, and in all but one,
# narrowly lost, on patients. At 0.4 and 0.5 it loses to a large enough $\lambda$, as it does in the
# paper's own Table 2. Equal tuning values are not equal amounts of robustness; [chapter
# 8](08_when_robustness_helps.ipynb) goes on to compare the two at equal efficiency.
#
# The paper also finds RP better on the original data. Converged fits show no such lead: from 0.1 to
# 0.5, where both estimates exist, the two families tie on both counts. The printed lead does appear
# once the optimiser stalls.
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
PILOTS = ALPHAS[:6]  # those that have an estimate on all three data sets


def warwick_jones(beta: Array, pilot: float) -> float:
    """The choice along a path of coefficients on the grid."""
    variance = np.array(
        [np.trace(rp.sandwich(X, b, a).V) for b, a in zip(beta, GRID, strict=False)]
    )
    error = ((beta - beta[round(100 * pilot)]) ** 2).sum(axis=1) + variance / len(X)
    return GRID[error.argmin()]


chosen = {}
for case in ["original", "14 rows", "15 rows"]:
    exists = rp.fit_batch(X, [cases[case]], GRID).converged[0]
    path = rp.fit_path(X, cases[case], GRID[exists])
    chosen["converged", case] = [path.tune(pilot).alpha for pilot in PILOTS]
    assert path.tune(0.3).alpha == warwick_jones(path.params.to_numpy(), 0.3)
    stuck, done = held(cases[case], mle.beta, "RP", GRID)
    assert done.all()
    chosen["held", case] = [warwick_jones(stuck, pilot) for pilot in PILOTS]
chosen = pd.DataFrame(chosen, pd.Index(PILOTS, name="pilot")).sort_index(
    axis=1, level=0, sort_remaining=False
)
nb.table(chosen.T, "tuning", "The chosen α, by pilot", digits=2)

# %% [markdown]
# With converged fits the choice here largely follows the pilot, with or without the wrong labels.
# So on these patients tuning adds little to the paper's own advice, which is to fix a moderate
# $\alpha$. Other data can behave differently: try several pilots, and see whether they agree.
#
# In these units the intercepts dominate the criterion, so holding them changes it completely. On
# the original data it then gives the printed 0 for every pilot. This number was no part of the
# search, so it is a small success for the stall. The printed 0.4 for the modified data is near what
# a converged fit gives with a pilot of 0.4 or 0.5, but no one account gives both printed values.
#
# ## Where the branch ends
#
# The paper notes that it could not compute estimates beyond $\alpha = 0.7$. For $\alpha > 0$ the
# objective is not concave, so the package follows the maximum that starts at the MLE, a *branch*,
# for as long as it exists.

# %%
ends = {}
for case, method in product(["original", "14 rows", "15 rows"], ["RP", "DPD"]):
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
# So 0.7 is no fixed limit. RP's branch ends before it on the paper's two data sets, and one more
# relabelled row carries it past 1. Most of the random data sets still have an estimate at 0.7, and
# some do not. Branches that end may well be what the author met, but only the author's code could
# tell.
#
# To see why a branch ends, take the standardised predictors, hold one coefficient fixed (how
# steeply the odds of normal against overt fall with `sspg`), and maximise over the other five. This
# traces the ridge of the objective.


# %%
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


slopes = np.geomspace(3, 150, 45)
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
# A robust objective caps the price of a wrong prediction. When a straight line almost separates a
# group, as here, it can pay to write off a few patients and be *certain* about the others, and
# certainty takes infinite coefficients. It need not happen: on the modified data DPD's branch lasts
# as far as we looked.
#
# At $\alpha = 0.5$ the far point already scores higher than the sensible estimate, so on these data
# a search for the global maximum would discard that estimate. And the paper's values for the
# original data at 0.6 and 0.7 cannot come from a maximum on this branch. R's stalled BFGS supplies
# both, and reports success. [Chapter 10](10_when_fits_fail.ipynb) shows how to make the branch
# continue.
#
# ## Verdicts

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# The code behind the verdicts. It is not part of the lesson.
verdicts = nb.Verdicts("07_diabetes", SEED, edition=3)
NET = "count the net difference between predicted and true group totals, in place of patients"
NET15 = f"{NET}, and relabel 15 rows, not 14"
STALLED = f"{NET}, and stop short of the maximum, with the intercepts left at the MLE's"
EXACT = "as it is a count"


def single(count: str, case: str, alpha: float) -> float:
    return mean[count][case]["RP" if alpha else "MLE", alpha]


proof = f"by exact enumeration, no coefficients misclassify fewer than {fewest} patients"
for key, case, alpha, note in [
    ("mle-original", "original", 0, proof),
    ("mle-example", "14 rows", 0, ""),
    ("tuned-errors", "14 rows", 0.4, ""),
]:
    verdicts.number(key, single("patients", case, alpha), 0, EXACT, expect=False, note=note)
    value = single("net", case.replace("14", "15"), alpha)
    verdicts.number(key, value, 0, EXACT, correction=NET if case == "original" else NET15)

verdicts.undetermined(
    "relabelled-rows",
    "only the author's code could settle it",
    "the net counts match {} of 15 printed cells with 15 rows, and {} with 14".format(
        *agreeing.loc[["net, 15 rows", "net, 14 rows"], "example"]
    ),
)

why = f"0 for counts; {nb.allowance(1, 30):.1f} s.e. of a difference for the 30 averages"
for name, correction, differing in [("patients, 14 rows", "", 60), ("net, 15 rows", NET15, 12)]:
    ours, slack = table_under(name)
    verdicts.cells(
        "table2",
        paper,
        ours,
        slack,
        why,
        digits=2,
        correction=correction,
        expect_differing=differing,
    )

stars = like_table2(converged, "patients")["original"].loc[["MLE", "RP"]].dropna()
box_means = mean["patients"].loc[stars.index, SCHEMES]
above = box_means.gt(stars, axis=0).to_numpy()
verdicts.statement(
    "boxes-above-stars",
    above.mean() > 0.5,
    f"counting patients, it is so in {above.sum()} of the {above.size} boxes for which the "
    "original data has an estimate",
    "more than half",
)

falls = [by_set(s, "RP", "patients")[:, 0] - by_set(s, "RP", "patients")[:, -1] for s in SCHEMES]
fall, fall_se = np.mean(falls, axis=1), np.std(falls, axis=1, ddof=1) / np.sqrt(200)
verdicts.statement(
    "errors-fall",
    (fall > nb.allowance(fall_se, 2)).all() and fall[0] > fall[1],
    f"from α = 0 to 0.7 the schemes gain {fall[0]:.1f} and {fall[1]:.1f} patients, from "
    f"{single('patients', SCHEMES[0], 0):.1f} and {single('patients', SCHEMES[1], 0):.1f}",
    f"both gains exceed {nb.allowance(1, 2):.1f} s.e., and the first is the larger",
)

example = like_table2(converged, "patients")["14 rows"].dropna()
worse = example > mean["patients"][SCHEMES].max(axis=1)[example.index]
verdicts.statement(
    "example-worse",
    worse.all(),
    f"more patients are misclassified in {worse.sum()} of the {len(worse)} rows with an estimate",
    "every row",
)

like_example = by_move.loc["overt → normal"]
at_random = by_move.loc[by_move.loc[SCHEMES, "patients"].idxmax()]
excess = like_example["patients"] - at_random["patients"]
excess_se = np.hypot(like_example["s.e."], at_random["s.e."])
to_explain = single("patients", "14 rows", 0) - at_random["patients"]
from_normal = moves[["normal → chemical", "normal → overt"]].to_numpy().mean()
verdicts.statement(
    "one-category",
    excess - nb.allowance(excess_se) > to_explain / 2,
    f"with 14 random overt patients recorded as normal, the MLE misclassifies "
    f"{like_example['patients']:.1f}, against {single('patients', '14 rows', 0):g} in the example "
    f"and {at_random['patients']:.1f} in the worse scheme. The group matters: with all 14 taken "
    f"from the large normal group, it misclassifies {from_normal:.1f}",
    f"concentration gives over half of the example's excess, by {nb.allowance(1):.1f} s.e.",
)

leads, spreads = np.swapaxes([duel(scheme, "patients") for scheme in SCHEMES], 0, 1)
for lowest, expected in [(0.4, False), (0.6, True)]:
    included = lowest <= ALPHAS
    lead = leads[:, included]
    noise = nb.allowance(spreads[:, included], lead.size)
    verdicts.statement(
        "heat",
        (lead > -noise).all() and (lead > 0).mean() > 0.75,
        f"counting patients, RP leads in {(lead > 0).sum()} of {lead.size} pairs, and clearly "
        f"trails in {(lead <= -noise).sum()}",
        f"ahead in over three quarters, and never behind by {nb.allowance(1, lead.size):.1f} s.e.",
        reading=f"moderate to high means α from {lowest} to 0.7",
        expect=expected,
    )

stalled_fits = accounts["and held at the original MLE"][0]
for fits, count, correction, expected in [
    (converged, "patients", "", False),
    (converged, "net", NET, False),
    (stalled_fits, "net", STALLED, True),
]:
    own = like_table2(fits, count)["original"]
    edge = (own["DPD"] - own["RP"]).dropna()
    verdicts.statement(
        "rp-better-unaltered",
        edge.min() >= 0 and edge.max() > 0,
        f"RP is ahead at {(edge > 0).sum()} tuning values, level at {(edge == 0).sum()} and "
        f"behind at {(edge < 0).sum()}, of those with a fit",
        "ahead somewhere, and never behind",
        correction=correction,
        expect=expected,
    )
edge = np.concatenate([by_set(s, "DPD", "patients") - by_set(s, "RP", "patients") for s in SCHEMES])
edge = pd.Series(edge[:, 1:].mean(axis=1))
verdicts.statement(
    "rp-better-contaminated",
    edge.mean() > nb.allowance(edge.sem()),
    f"at equal tuning values RP misclassifies {edge.mean():.2f} fewer patients, on average",
    f"more than {nb.allowance(1):.1f} paired s.e.",
)

saved = [
    by_set(s, m, "patients")[:, 0] - by_set(s, m, "patients")[:, 5]
    for s in SCHEMES
    for m in ["RP", "DPD"]
]
gain, gain_se = np.mean(saved, axis=1), np.std(saved, axis=1, ddof=1) / np.sqrt(200)
verdicts.statement(
    "both-beat-mle",
    (gain > nb.allowance(gain_se, 4)).all(),
    f"at tuning value 0.5 they gain {gain.min():.1f} to {gain.max():.1f} patients",
    f"each family in each scheme gains more than {nb.allowance(1, 4):.1f} s.e.",
)

at_limit = results[(results.method == "RP") & (results.tuning == nb.printed("last-alpha"))]
survives = at_limit.loc[at_limit.case.isin(SCHEMES), "status"] == "converged"
verdicts.undetermined(
    "last-alpha",
    "the paper does not say on which data, or with which optimiser, the computation failed",
    f"the estimate exists up to α = {ends['original', 'RP']:g} on the original data, "
    f"{ends['14 rows', 'RP']:g} with 14 rows relabelled and {ends['15 rows', 'RP']:g} with 15; "
    f"at the printed value it exists on {survives.sum()} of the {len(survives)} random data sets",
)
for key, case in [("tuned-original", "original"), ("tuned-example", "14 rows")]:
    ranges = [
        " to ".join(f"{v:g}" for v in np.unique(chosen[fits, case].agg(["min", "max"])))
        for fits in ("converged", "held")
    ]
    found = "by pilot, we get {} with converged fits, and {} with the intercepts held"
    verdicts.undetermined(key, "the paper does not name its pilot", found.format(*ranges))
verdicts.undetermined("tuning-no-better", "the experiments behind this remark are not described")
verdicts.close()

# %% [markdown]
# ## Exercises
#
# **Exercise 1 (quick).** Show that the net count can never exceed the count of patients. Then build
# a classifier with net count 0 that is wrong about most patients. Call its 145 predictions
# `shuffled`.

# %% [markdown] tags=["solution"]
# **Solution.** Correcting one patient changes two group totals by one each, so it lowers the net
# count by at most 1, and correcting them all brings it to 0. Any reshuffling of the true labels has
# net count 0.

# %% tags=["solution"]
assert (results["net"] <= results["patients"]).all()
shuffled = np.roll(y, len(y) // 2)
print(f"net: {net(shuffled)}, patients: {patients(shuffled)} of {len(y)}")

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "shuffled",
    lambda a: net(np.asarray(a)) == 0 and patients(np.asarray(a)) > len(y) / 2,
    "Keep each group's total, and change who gets which label.",
)

# %% [markdown]
# **Exercise 2.** Fit the relabelled data at $\alpha = 0.4$ and list the 14 rows that the fit trusts
# least. How many of the wrong labels are among them? Does the MLE's own ranking do as well? Call
# the two counts `caught`, the MLE's first.

# %% tags=["solution"]
wrong = np.flatnonzero(cases["14 rows"] != y)
both = rp.fit_path(X, cases["14 rows"], [0, 0.4])
caught = [int(fit.least_trusted(14).index.isin(wrong).sum()) for fit in both]
caught

# %% [markdown] tags=["solution"]
# Both find about a third, since many overt patients lie where a normal one is plausible. Here the
# MLE *notices* surprising labels nearly as well as RP; the difference is that it goes on obeying
# them.

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "caught",
    lambda a: (
        list(a)
        == [
            (f.least_trusted(14).index >= len(y) - 14).sum()
            for f in rp.fit_path(X, relabel(14), [0, 0.4])
        ]
    ),
    "Fit the labels from relabel(14), and look at the index of least_trusted(14).",
)

# %% [markdown]
# **Exercise 3 (challenging).** A stalled optimiser says that it has converged, and its gradient is
# small. Devise a test that does not depend on the predictors' units, and apply it to `stalled.x`.
# Call the largest distance left to go, in standard errors, `still_to_go`.

# %% [markdown] tags=["solution"]
# **Solution.** Take the Newton step, $-H^{-1}g$, which estimates the distance still to go, and
# measure it in standard errors. A change of units rescales the step and the errors alike. At a real
# maximum it is zero; here it is more than a whole standard error. It is zero at a saddle too, so a
# full test also asks that $H$ be negative definite.

# %% tags=["solution"]
at = rp.objective(X, y, stalled.x, 0.4)
step = np.linalg.solve(-at.hessian, at.score)
still_to_go = np.abs(step / rp.fit(X, y, 0.4).bse.T.stack()).max()
round(float(still_to_go), 1)

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "still_to_go",
    lambda a: 0.9 < a / np.abs((summit - stalled.x) / rp.fit(X, y, 0.4).bse.T.stack()).max() < 2,
    "The Newton step estimates the distance to the maximum. Divide it by the standard errors.",
)
