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
# # 9. Your own data
#
# You have a spreadsheet with a column of categories, and you are not sure that every label is
# right. What now?
#
# The first half of this chapter is a template. Edit one cell, run it all, and you have a robust
# analysis of your own file, with a list of rows to check. The second half uses the example data to
# show what those results can and cannot do.

# %%
import numpy as np
import pandas as pd

import rpcompendium as rp
from rpcompendium import notebook as nb

nb.setup()
SEED = 9

# %% [markdown]
# ## The cell to edit
#
# **Work on a copy.** `rpcompendium students 9 --out my-analysis` writes one. Put your file beside
# it and open it in JupyterLab; a relative `PATH` starts in that folder. Editing the chapter itself
# changes the book, and `rpcompendium reproduce` runs it in an empty folder.
#
# `PATH` is a CSV, TSV or xlsx file. In `FORMULA`, the response is on the left. Text columns become
# categorical predictors; `C(x)` makes a numeric one categorical, `a * b` adds an interaction,
# `np.log(x)` transforms, and a name with spaces goes in backticks. Choose `ALPHA` now, before you
# see any result: [chapter 8](08_when_robustness_helps.ipynb) suggests about 0.4.

# %%
PATH = rp.example_path("penguins")  # for example "~/survey.xlsx"
FORMULA = "species ~ bill_length_mm + sex"
ALPHA = 0.4

FILE_OPTIONS = {}  # if an error asks for one, such as {"decimal": ","} or {"sheet": "2024"}
FIT_OPTIONS = {
    "missing": "drop",  # also, say, "reference": "Adelie" or "weights": "count"
    "penalty": None,  # "firth" if the fit diverges
    "bounded_influence": False,  # True if some predictor values may be wildly wrong
    "verified": None,  # a column with the true labels of a random sample of rows, blank elsewhere
}

# %% [markdown]
# The example is the Palmer penguins: birds of three species, measured in Antarctica by Gorman,
# Williams and Fraser (2014).
#
# ## Read the file
#
# Check that the numbers were read as numbers, and see how much is missing.

# %%
data = rp.read_table(PATH, **FILE_OPTIONS)

overview = {
    "kind": ["numbers" if column.dtype.kind in "iuf" else "labels" for _, column in data.items()],
    "distinct": data.nunique(),
    "missing": data.isna().sum(),
    "first row": data.iloc[0],
}
nb.table(pd.DataFrame(overview), "overview", f"{len(data)} rows", digits=1)

# %% [markdown]
# ## Fit along alpha
#
# Fit a whole range of $\alpha$, and look before reading any one fit. A line that moves by more than
# its band suggests that a few surprising labels steer the MLE, or that the model's shape is wrong.
# With well separated classes, chance alone can move it that far. Flat lines mean only that RP
# agrees with the MLE: plausible wrong labels, or a far bad point that has captured both, can leave
# them flat ([chapter 8](08_when_robustness_helps.ipynb)).

# %%
path = rp.fit_formula_path(FORMULA, data, sorted({*np.arange(9) / 10, ALPHA}), **FIT_OPTIONS)
fit = path.at(ALPHA)

nb.figure(
    rp.plot_path(path),
    "path",
    "Each coefficient along α, with its 95% interval. The MLE is at the left edge.",
    alt="One panel per term, with a line and a band for each category against alpha.",
)

# %%
fit.summary()

# %% [markdown]
# If the status is `diverged`, stop here and read *When a fit diverges*, below. The
# next cells then show nothing, because there is nothing valid to show.
#
# ## Effects and tests
#
# A *relative risk ratio* is the factor by which one more unit of a term multiplies the odds of a
# category against the reference. A term with several coefficients should be tested as a whole.

# %%
if fit.converged:
    nb.table(fit.risk_ratios(), "risk_ratios", f"Against {fit.reference}, with 95% intervals")
    terms = fit.wald_test_terms()
    terms["pvalue"] = terms["pvalue"].map("{:.2g}".format)
    nb.table(terms, "terms", "Does each term matter at all?", digits=1)

# %% [markdown]
# Ratios of odds are hard to picture. A *marginal effect* is on the scale of probability: the change
# in each category's chance for one more unit of a number, or between two levels of a factor,
# averaged over your rows. A variable's effects add to zero across the categories.
#
# For the penguins, the effects and the plot after them come with a caution. Few birds lie near the
# border between Adelie and the other species, so its coefficients rest on about a dozen of the 333.
# The intervals may then be too short: read them as rough, and test with the coefficients above.

# %%
if fit.converged:
    effects = fit.marginal_effects()
    nb.table(effects.drop(columns="p"), "effects", "Average effects, with 95% intervals")
    for term, comparison in effects.attrs["comparisons"].items():
        print(f"{term}: {comparison}")

# %%
along = [name for name in data if fit.converged and name in effects.index.unique("term")]
if along:  # the first numeric predictor; or name another
    nb.figure(
        rp.plot_probabilities(fit, along[0]),
        "probabilities",
        "Average predicted probabilities along one predictor, with 95% bands.",
        alt="A probability curve with a band for each category, along the chosen predictor.",
    )

# %% [markdown]
# These p-values and intervals treat $\alpha$ as fixed in advance. **If you tune $\alpha$ on the
# same data, by eye or with `path.tune`, they do not reflect that choice**, and may look stronger
# than they are.
#
# ## Rows to check
#
# The rows with the lowest weight are those whose labels the fit believes least. They are candidates
# for a second look at the source, not for deletion: an unusual row can be right. Rows are numbered
# from 0, below the header.

# %%
if fit.converged:
    nb.table(fit.least_trusted(8), "least_trusted", "The least trusted rows")

# %%
if fit.converged:
    nb.figure(
        rp.plot_weights(fit, label=3),
        "weights",
        "The weight of every row, by its recorded label. The three lowest are numbered.",
        alt="A strip of points for each category, spread along a weight axis from zero to one.",
    )

# %% [markdown]
# Correcting these rows alone does not make the intervals right. For that, check a *random* sample:
# `rp.write_table(fit.rows_to_check(200, seed=1), "to-check.xlsx")` writes one. Fill in its last
# column, and set the option `"verified"` to `rp.read_table("to-check.xlsx")`, with no penalty or
# weights. Check enough rows to find at least 30 wrong labels, which can take many more than 200;
# with too few, the intervals carry a caution. [Chapter 11](11_real_wrong_labels.ipynb) explains
# why, and ends with a table of which method to use.
#
# That ends the template. The rest of the chapter is always about the penguins.
#
# ## The penguins: MLE against RP
#
# We load them again, so that the cell you edited has no effect here.

# %%
penguins = rp.read_table(rp.example_path("penguins")).dropna(ignore_index=True)
MODEL = "species ~ bill_length_mm + sex"
clean = rp.fit_formula_path(MODEL, penguins, [0, 0.4])

both = pd.concat({"estimate": clean.params.T, "std. error": clean.bse.T}, axis=1)
nb.table(both, "mle_and_rp", f"{len(penguins)} penguins with complete records, by α")
clean.at(0.4).wald_test("Adelie:sex[T.male] = Chinstrap:sex[T.male]")

# %% [markdown]
# Adelie penguins have much shorter bills than the other two species, which overlap. Sex matters
# because males have longer bills: a bill of middling length suggests a male Adelie or a female of
# another species. The two fits agree to within a standard error.
#
# ## Planting wrong labels
#
# To see what the method would do if labels *were* wrong, we spoil 5% of them, giving each chosen
# bird one of the other species at random. We do that 200 times. Each time we ask how far the
# coefficients move from the same method's clean fit, and how many of the 17 planted labels are
# among the 17 least trusted rows.

# %%
species = np.array(clean.at(0).categories)
codes = np.searchsorted(species, penguins["species"])
rng = np.random.default_rng(SEED)
PLANTED = round(0.05 * len(penguins))

rows = []
for trial in range(200):
    planted = rng.choice(len(penguins), PLANTED, replace=False)
    labels = codes.copy()
    labels[planted] = (labels[planted] + rng.integers(1, 3, PLANTED)) % 3
    spoiled = rp.fit_formula_path(MODEL, penguins.assign(species=species[labels]), [0, 0.4])
    if (spoiled.status != "converged").any():
        continue  # counted in the caption
    for after, before in zip(spoiled, clean, strict=True):
        suspects = after.least_trusted(PLANTED).index
        moved = np.sqrt((((after.params - before.params) / clean.at(0).bse) ** 2).mean(axis=None))
        slope = after.params.loc["bill_length_mm", "Adelie"]
        rows.append((trial, after.alpha, suspects.isin(planted).sum(), moved, slope))

trials = pd.DataFrame(rows, columns=["trial", "α", "recovered", "moved", "Adelie slope"])
outcome = trials.drop(columns="trial").groupby("α").agg(["mean", "sem"])
caption = f"{len(trials) // 2} of 200 trials converged. Movement is in the clean MLE's s.e."
shifts = trials.pivot(index="trial", columns="α", values="moved")
assert (shifts[0] - shifts[0.4]).mean() > nb.allowance((shifts[0] - shifts[0.4]).sem())
nb.table(outcome.rename(columns={"sem": "s.e."}), "planted", caption, digits=2)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
fig, (left, right) = nb.panels(1, 2, height=3.2)
for (alpha, own), shift in zip(trials.groupby("α"), [-0.2, 0.2], strict=True):
    style = {"color": nb.colour(alpha), "label": f"α = {alpha}" if alpha else "MLE"}
    left.hist(own["Adelie slope"], np.arange(-2.2, 0, 0.05), alpha=0.75, **style)
    left.axvline(clean.at(alpha).params.loc["bill_length_mm", "Adelie"], ls="--", c=style["color"])
    counts = own["recovered"].value_counts()
    right.bar(counts.index + shift, counts, width=0.4, **style)
left.set(xlabel="bill length coefficient for Adelie", ylabel="trials")
right.set(xlabel=f"planted labels recovered, of {PLANTED}", ylabel="trials")
right.xaxis.get_major_locator().set_params(integer=True)
nb.legend(fig)
nb.figure(
    fig,
    "planted",
    "With 5% wrong labels. Left: the MLE's slope collapses, and RP's stays nearer its clean "
    "value (dashed). Right: the two are about equally good at pointing to the wrong labels.",
    alt="Histograms of a coefficient and of recovered labels, for the MLE and RP.",
)

# %% [markdown]
# RP halves the damage to the *coefficients*. For merely *finding* these scattered wrong labels,
# ranking rows by the MLE's own probabilities does about as well. That need not hold for a cluster
# of them, which can bend the MLE towards itself. Neither finds them all: a Chinstrap recorded as a
# Gentoo looks perfectly ordinary to this model.
#
# ## When a fit diverges
#
# A plain fit usually diverges for one of two reasons, and the warning says which. In the first,
# even the MLE does not exist. Add `island` to the model:

# %%
separated = rp.fit_formula("species ~ bill_length_mm + island", penguins, alpha=0.4)
assert separated.status == "diverged" and separated.bse.isna().all(axis=None)
nb.table(pd.crosstab(penguins["island"], penguins["species"]), "islands")

# %% [markdown]
# The zeros are the cause. No Gentoo was seen off Biscoe, so the best-fitting odds there are exactly
# zero, and their logarithm is infinite. No $\alpha$ helps.
#
# In the second, the MLE exists but the classes are *nearly* separated. A robust fit then writes off
# the last few overlapping rows and separates the rest.

# %%
sharp = rp.fit_formula_path(f"{MODEL} + body_mass_g", penguins, np.arange(7) / 10)
assert sharp.at(0).converged and not sharp.at(0.6).converged
nb.table(sharp.status.to_frame().T, "near_separation")

# %% [markdown]
# `penalty="firth"` gives a finite estimate in both. It also shrinks that estimate, here by enough
# that the summary carries a caution. For intervals, fit at $\alpha = 0$ and pass `method="profile"`
# to `conf_int` or `summary`. Say in your report that you used the penalty, and where a cell is
# empty, report the table too: [chapter 10](10_when_fits_fail.ipynb) explains the caution and the
# profile intervals.

# %%
for formula in ["species ~ bill_length_mm + island", f"{MODEL} + body_mass_g"]:
    assert rp.fit_formula(formula, penguins, alpha=0.6, penalty="firth").converged

# %% [markdown]
# ## Exercises
#
# **Exercise 1 (quick).** Predict the species of a female with a 42 mm bill, and of a male with the
# same bill. Use `clean.at(0.4)`, and call the two rows of probabilities `prediction`.

# %% tags=["solution"]
new = pd.DataFrame({"sex": ["female", "male"], "bill_length_mm": 42}, ["female", "male"])
prediction = clean.at(0.4).predict_proba(new)
nb.table(prediction, "prediction")

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "prediction",
    lambda a: nb.close(a, rp.probabilities([[42, 0], [42, 1]], clean.at(0.4).beta), 1e-3),
    "Give predict_proba a table with both predictors, the female first.",
)

# %% [markdown]
# **Exercise 2.** Does bill length act differently in the two sexes? Add the interaction and test
# it. Use $\alpha = 0.2$, and call the p-value `interaction_p`.

# %% [markdown] tags=["solution"]
# **Solution.** The interaction has a coefficient for each of two categories, so it needs the joint
# test.

# %% tags=["solution"]
richer = rp.fit_formula("species ~ bill_length_mm * sex", penguins, alpha=0.2)
interaction_p = richer.wald_test_terms()["pvalue"].iloc[-1]
nb.table(richer.wald_test_terms().tail(1), "interaction")

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "interaction_p",
    lambda a: nb.close(
        a,
        rp.fit_formula("species ~ bill_length_mm * sex", penguins, 0.2)
        .wald_test(np.eye(8)[[3, 7]])
        .pvalue,
        1e-3,
    ),
    "Test both of its coefficients at once, with wald_test_terms.",
)

# %% [markdown]
# **Exercise 3 (challenging).** Round the bills to whole millimetres, and collapse the data to a
# table with one column of counts per species. Show that the table gives the same estimates and
# standard errors as the birds. Use $\alpha = 0.4$, and call the fit to the table `by_count`.

# %% [markdown] tags=["solution"]
# **Solution.** The objective is a sum over birds, and birds with the same predictors and label add
# identical terms. A response written `a + b + c` is read as counts.

# %% tags=["solution"]
rounded = penguins.assign(bill_length_mm=penguins["bill_length_mm"].round())
counts = pd.crosstab([rounded["bill_length_mm"], rounded["sex"]], rounded["species"]).reset_index()
by_bird = rp.fit_formula(MODEL, rounded, alpha=0.4)
by_count = rp.fit_formula("Adelie + Chinstrap + Gentoo ~ bill_length_mm + sex", counts, alpha=0.4)
assert nb.close(by_count.params, by_bird.params, 1e-7) and nb.close(by_count.bse, by_bird.bse, 1e-7)
print(f"{len(rounded)} birds in {len(counts)} rows")

# %% jupyter={"source_hidden": true} tags=["check"]
# Run this cell to check your answer.
nb.check(
    "by_count",
    lambda a: (
        "count" in a.least_trusted()
        and nb.close(
            a.bse, rp.fit_formula(MODEL, penguins.round({"bill_length_mm": 0}), 0.4).bse, 1e-6
        )
    ),
    "pd.crosstab makes the table. Write its three columns as the response, joined by +.",
)
