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
# # 12. Survey samples
#
# **This chapter goes beyond the paper**, which ends by naming complex survey designs as the next
# problem.
#
# A survey rarely picks people one by one. It picks districts, then households within them, and
# takes more from some regions than from others. What does that do to the estimator and its errors?
# And can RP still resist a wrong label that stands for a thousand people?
#
# After this chapter you will be able to derive the weighted RP estimator and its linearised
# covariance, and say what goes wrong without them.

# %%
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import rpcompendium as rp
from rpcompendium import notebook as nb

nb.setup()
Array = np.ndarray
SEED = 12

# %% [markdown]
# ## The estimator and its sandwich
#
# The target is the *census fit*: the estimate that the whole population would give, which solves
# $\sum \Psi_i = 0$ there. No model need be true for that to make sense, though each $\alpha$ then
# has its own target.
#
# A row with weight $w_i$, the inverse of its chance of being drawn, stands for $w_i$ members of the
# population. So if every member has some chance, $\sum w_i\Psi_i$ over the sample is unbiased for
# the census sum, at every $\beta$. The estimator solves
#
# $$
# \sum_i w_i\Psi_i(\beta) = 0.
# $$
#
# As in chapter 3, its error is about $H^{-1}\sum w_i\Psi_i$, where
# $H = -\sum w_i\,\partial\Psi_i/\partial\beta^T$. But now the rows are not independent. What is
# drawn independently is the *cluster*, within its *stratum*. So add up the scores in cluster $c$ of
# stratum $h$, and call that $z_{hc}$. If a stratum's $n_h$ clusters are drawn with replacement,
# their totals are independent and alike, and the usual sample variance applies:
#
# $$
# \operatorname{cov}\hat\beta \approx H^{-1}\Big[\sum_h \frac{n_h}{n_h - 1}\sum_c
# (z_{hc} - \bar z_h)(z_{hc} - \bar z_h)^T\Big]H^{-1}.
# $$
#
# The weights' scale cancels. The bracket has at most (clusters − strata) degrees of freedom, which
# can be few, so intervals use Student's $t$ with that number. In a subpopulation, every cluster
# stays in the bracket, but only the clusters and strata that have a member count towards the
# degrees of freedom.
#
# ## A real sample, and its population
#
# California gave each of its 6,194 larger schools a performance index. R's `survey` package has
# them all, and a sample of 200 that was stratified by type of school, with fewer than its share of
# elementary schools. We cut the index at 600 and 750, and predict the class from the percentages of
# pupils on subsidised meals and learning English.

# %%
schools = pd.read_csv(rp.example_path("api"))
schools["level"] = pd.cut(schools["api00"], [0, 600, 750, 1000], False, ["low", "middle", "high"])
sample = schools.dropna(subset="strata_weight")

MODEL = "level ~ meals + ell"
design = rp.Survey(weights="strata_weight", strata="stype")
fit = rp.fit_formula(MODEL, sample, alpha=0.2, survey=design)
fit.summary()

# %% [markdown]
# The caution says that these errors are themselves rough. The weights are uneven, and the fit is so
# steep that few schools lie near each border.
#
# Here are the same errors from the formula above, where each school is its own cluster. The census
# fit is within sampling error of the estimate.

# %%
X, y = sample[["meals", "ell"]].to_numpy(), sample["level"].cat.codes.to_numpy()
w = sample["strata_weight"].to_numpy()
each = [rp.objective([x], [label], fit.beta, 0.2) for x, label in zip(X, y, strict=True)]

bread = np.linalg.inv(-sum(w_i * row.hessian for w_i, row in zip(w, each, strict=True)))
scores = pd.DataFrame([row.score for row in each]).mul(w, axis=0)
meat = sum(len(z) * z.cov() for _, z in scores.groupby(sample["stype"].to_numpy()))
assert nb.close(scores.sum() / w.sum(), 0, 1e-7)
assert nb.close(fit.cov_params(), bread @ meat.to_numpy() @ bread, 1e-7)

plain, census = (rp.fit_formula(MODEL, rows, alpha=0.2) for rows in (sample, schools))
columns = {"census": census.params, "weighted": fit.params, "its s.e.": fit.bse}
columns["unweighted"] = plain.params
assert ((fit.params - census.params).abs() < 3 * fit.bse).all(axis=None)
nb.table(pd.DataFrame({k: v.T.stack() for k, v in columns.items()}), "census", "RP at α = 0.2")

# %% [markdown]
# ## What ignoring the design does
#
# One sample cannot show coverage, but we have the population and can draw as many as we like. Put
# the districts into two strata by their mean index, and oversample the stronger one. In each, draw
# districts in proportion to their size, and then ten schools in each district, all with
# replacement.

# %%
X_all, y_all = schools[["meals", "ell"]].to_numpy(float), schools["level"].cat.codes.to_numpy()
districts = schools["dnum"].to_numpy()
members = schools.groupby("dnum").indices
strong = schools.groupby("dnum")["api00"].transform("mean").to_numpy() > 650
STRATA = [(np.flatnonzero(~strong), 25), (np.flatnonzero(strong), 75)]  # schools; districts drawn


def draw(rng: np.random.Generator) -> tuple[Array, dict[str, Array]]:
    rows, weights, strata = [], [], []
    for h, (frame, n_h) in enumerate(STRATA):
        for district in districts[rng.choice(frame, n_h)]:
            rows.extend(rng.choice(members[district], 10))
        weights += [len(frame) / (10 * n_h)] * 10 * n_h
        strata += [h] * 10 * n_h
    return np.array(rows), {"weights": weights, "strata": strata, "cluster": np.arange(1000) // 10}


ALPHAS, R = [0, 0.4], 200
targets = rp.fit_path(X_all, y_all, ALPHAS).params.to_numpy()
rng, hits = np.random.default_rng(SEED), {}
for _ in range(R):
    rows, parts = draw(rng)
    ways = {
        "design ignored": None,
        "weights only": rp.Survey(weights=np.array(parts["weights"])),
        "whole design": rp.Survey(**{name: np.array(part) for name, part in parts.items()}),
    }
    for name, survey in ways.items():
        path = rp.fit_path(X_all[rows], y_all[rows], ALPHAS, survey=survey)
        for one, target in zip(path, targets, strict=True):
            with warnings.catch_warnings(record=True) as cautions:
                lower, upper = one.conf_int().to_numpy().T  # NaN, and so a miss, if it diverged
            covered = ((lower < target) & (target < upper)).mean()
            hits.setdefault((name, one.alpha), []).append(
                (covered, not one.converged, len(cautions))
            )

found = {key: np.transpose(pairs) for key, pairs in hits.items()}
rows = {}
for key, (covered, failed, cautioned) in found.items():
    rows[key] = covered.mean(), stats.sem(covered), int(failed.sum()), np.count_nonzero(cautioned)
coverage = pd.DataFrame(
    rows.values(), pd.MultiIndex.from_tuples(rows), ["coverage", "s.e.", "diverged", "cautioned"]
)
caption = f"95% intervals for the census fit, over {R} samples of 1,000 schools"
nb.table(coverage.rename_axis([None, "α"]), "coverage", caption)

whole, ignored = coverage.loc["whole design"], coverage.loc["design ignored"]
# Linearised errors run a little short with skewed totals and only 25 clusters in a stratum.
assert ((whole["coverage"] - 0.95).abs() < nb.allowance(whole["s.e."], 2, 0.03)).all()
assert (ignored["coverage"] < 0.95 - nb.allowance(ignored["s.e."], 2)).all()

# %% [markdown]
# Ignoring this design fails in two ways. The estimate leans towards the oversampled stratum, since
# the strata were made from the index that we are predicting. (Had the chances depended only on the
# predictors of a true model, it would not lean.) And the errors count ten schools from one district
# as ten independent ones. Weights mend the first, and clusters the second.
#
# Even then coverage falls short of 95%, and for the MLE it is only about 90%. A few clusters have
# far larger totals than the rest, so the bracket rests on fewer *effective* clusters than were
# drawn. The package estimates that number, and most of these fits carry a caution. But it cannot
# notice clustering that it was not told about: the fits that ignore the design cover worst, and
# carry none.
#
# ## A wrong label with a large weight
#
# Return to the real sample. Take a low-scoring school that the fit is sure of, and record it as
# high. Then raise its weight, until it stands for a third of the population.

# %%
victim = np.argmax(fit.predict_proba()["low"].to_numpy() * (y == 0))
shares = np.geomspace(0.002, 0.33, 25)


def recorded_as_high(school: int) -> Array:
    labels = y.copy()
    labels[school] = 2
    return labels


def reweighted(school: int, share: float) -> Array:
    """The weights, when this school has this share of their sum."""
    weights = w.copy()
    weights[school] = share / (1 - share) * (w.sum() - w[school])
    return weights


def fitted(labels: Array, weights: Array) -> Array:
    """The coefficients, with a row for each alpha."""
    found = rp.functional(X, np.eye(3)[labels], ALPHAS, weights=weights)
    assert found.converged.all()
    return found.beta


def harm_done(school: int, share: float) -> list[float]:
    """For each alpha, the mean change in a fitted probability when the school's label is spoilt."""
    weights = reweighted(school, share)
    clean, bent = fitted(y, weights), fitted(recorded_as_high(school), weights)
    changes = []
    for before, after in zip(clean, bent, strict=True):
        changes.append(np.abs(rp.probabilities(X, after) - rp.probabilities(X, before)).mean())
    return changes


harm = [harm_done(victim, share) for share in shares]
shown = pd.DataFrame(harm, pd.Index(np.round(100 * shares, 1), name="weight, %"), ALPHAS)
nb.table(shown.iloc[::4].T.rename_axis("α"), "heavy", "The mean change in a fitted probability")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, ax = nb.panels(height=3.4)
ax.axvspan(100 * w.min() / w.sum(), 100 * w.max() / w.sum(), color="0.92", label="real weights")
nb.curves(ax, 100 * shares, harm, ALPHAS)
ax.set(xscale="log", xlabel="the wrong label's share of the weight, %")
ax.set(ylabel="mean change in a probability")
ax.set_xticks([0.3, 1, 3, 10, 30], ["0.3", "1", "3", "10", "30"])
nb.legend(fig)
nb.figure(
    fig,
    "heavy",
    "The harm done by one wrong label among 200, as its survey weight grows.",
    alt="The MLE's error rises at once; RP's stays near zero and then jumps to meet it.",
)

# %% [markdown]
# To the estimate, a row with $m$ times the usual weight is $m$ identical wrong rows. At the
# sample's real weights, and up to a few times them, RP all but ignores this label while the MLE
# bends. By a seventh of the weight RP is captured, as in chapter 8. A better start would not help:
# the objective itself then prefers the bent fit to the clean one.
#
# But we chose the school whose wrong label is easiest to see. What if the fit is less sure of it?

# %% jupyter={"source_hidden": true} tags=["hide-input"]
low_schools = np.flatnonzero(y == 0)
chance_of_low = fit.predict_proba()["low"].to_numpy()
surest_first = low_schools[np.argsort(-chance_of_low[low_schools])]
victims = {
    "the surest": surest_first[0],
    "the median": surest_first[len(surest_first) // 2],
    "the least sure": surest_first[-1],
}

by_victim = {}
for name, school in victims.items():
    by_victim[name] = {}
    for share in (0.007, 0.026):  # the largest real weight, and nearly four times that
        for alpha, change in zip(ALPHAS, harm_done(school, share), strict=True):
            by_victim[name][f"{share:.1%} of the weight", f"α = {alpha}"] = change
by_victim = pd.DataFrame(by_victim).T
nb.table(by_victim, "victims", "The mean change in a probability, by which low school is spoilt")

rp_against_mle = by_victim.xs("α = 0.4", axis=1, level=1) / by_victim.xs("α = 0", axis=1, level=1)
assert (rp_against_mle.loc["the surest"] < 0.2).all()
assert (rp_against_mle.loc["the least sure"] > 0.6).all()

# At a seventh of the weight, the objective on the spoilt labels prefers the bent fit.
heavy, spoilt = reweighted(victim, 1 / 7), recorded_as_high(victim)
clean_fit, bent_fit = fitted(y, heavy)[1], fitted(spoilt, heavy)[1]
at_clean = rp.objective(X, spoilt, clean_fit, 0.4, weights=heavy).value
at_bent = rp.objective(X, spoilt, bent_fit, 0.4, weights=heavy).value
assert at_bent > at_clean

# %% [markdown]
# RP resists a label only as far as the fit finds it implausible. For the school that it is least
# sure of, RP bends nearly as much as the MLE, even at a real weight. So in a survey, check the
# labels of the heaviest rows whatever their RP weight; `least_trusted` lists both.
#
# ## Exercises
#
# **Exercise 1 (quick).** The file also has a two-stage sample, of districts and then of schools,
# with weights in `cluster_weight`. Call its degrees of freedom `design_df`.

# %% tags=["solution"]
two_stage = schools.dropna(subset="cluster_weight")
design_df = two_stage["dnum"].nunique() - 1
design_df

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "design_df",
    lambda a: (
        a
        == rp.fit_formula(
            MODEL, schools.dropna(subset="cluster_weight"), 0, survey=rp.Survey(cluster="dnum")
        )
        .wald_test(np.eye(6)[1])
        .design_df
    ),
    "Count districts, not schools, and subtract the number of strata.",
)

# %% [markdown]
# **Exercise 2.** Unequal weights can waste rows. If $n$ values are independent and have one
# mean and variance, their weighted mean is as precise as a plain mean of $(\sum w)^2/\sum w^2$.
# Find that *effective size* for the weights `w`, and call it `effective`.

# %% tags=["solution"]
effective = w.sum() ** 2 / (w**2).sum()
round(float(effective), 1)

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "effective",
    lambda a: nb.close(a, len(w) / (1 + stats.variation(w) ** 2), 0.005),
    "Square the sum above, and sum the squares below.",
)

# %% [markdown]
# **Exercise 3 (challenging).** Copy every row of the sample three times, as if three people had
# labelled each school alike. Fit at $\alpha = 0.2$ without weights, in a way that does not make the
# errors shrink. Call the fit `repeated`.

# %% [markdown] tags=["solution"]
# **Solution.** Make each school a cluster. The totals and $H$ are then both three times as large,
# and the factor cancels.

# %% tags=["solution"]
thrice = sample.loc[sample.index.repeat(3)].reset_index(names="school")
repeated = rp.fit_formula(MODEL, thrice, alpha=0.2, survey=rp.Survey(cluster="school"))

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "repeated",
    lambda a: (
        a.nobs == 3 * len(sample)
        and nb.close(a.bse, rp.fit_formula(MODEL, sample, 0.2, survey=rp.Survey()).bse, 1e-6)
    ),
    "The three copies of a school are not independent. Tell rp.Survey so.",
)
