"""Do intervals and tests hold wherever a fit gives no caution? See docs/intervals.md.

    python benchmarks/intervals.py [DATA SETS PER DESIGN]

Each of the OPTIONS below goes through every design that it applies to. A fit counts as
cautioned for an interval or a test if asking for that one gives a warning.
"""

import sys
import warnings
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from designs import DESIGNS, FAVOURABLE, Checked, Clustered, Draw, WithOutliers
from scipy import stats
from tqdm import tqdm

import rpcompendium as rp
from rpcompendium._studies.pool import in_order

Array = np.ndarray
DATA_SETS = 300
LARGEST_MISS = 0.08  # the target: coverage of at least 0.92, and a level of at most 0.08
MOST_CAUTIONS = 0.05  # in a favourable design
FALSE_ALARM = 0.01  # the chance that noise alone puts a row of the table below its target
MEASURES = ["coefficients", "joint tests", "effects"]
DETAILS = Path("build/intervals.csv")


class Option(NamedTuple):
    alphas: list[float]
    keywords: dict[str, Any]
    method: str = "wald"


FIRTH = {"penalty": "firth"}
BOUNDED = {"bounded_influence": True}
EMPIRICAL = {"cov_type": "empirical"}
OPTIONS = {
    "plain": Option([0, 0.4, 0.8], {}),
    "DPD": Option([0.4], {"divergence": "dpd"}),
    "empirical": Option([0, 0.4], EMPIRICAL),
    "profile": Option([0, 0.4], {}, "profile"),
    "penalty": Option([0, 0.4, 0.8], FIRTH),
    "penalty, profile": Option([0, 0.4, 0.8], FIRTH, "profile"),
    "penalty, bounded": Option([0.4], FIRTH | BOUNDED),
    "bounded": Option([0, 0.4], BOUNDED),
    "bounded, empirical": Option([0.4], BOUNDED | EMPIRICAL),
    "survey": Option([0, 0.4], {}),
    "survey, bounded": Option([0.4], BOUNDED),
    "verified": Option([0, 0.4], {}),
    "verified, bounded": Option([0.4], BOUNDED),
}


def options_for(design: str) -> list[str]:
    """Only bounded influence claims to cover when some rows are outliers."""
    found = DESIGNS[design]
    if isinstance(found, Clustered):
        return ["survey", "survey, bounded"]
    if isinstance(found, Checked):
        return ["verified", "verified, bounded"]
    general = [name for name in OPTIONS if not name.startswith(("survey", "verified"))]
    if isinstance(found, WithOutliers):
        return [name for name in general if "bounded" in name]
    return general


def true_effects(X: Array, beta: Array, weights: Array | None = None) -> Array:
    """The average derivative of each probability in each predictor, in the package's order."""
    pi = rp.probabilities(X, beta)
    slopes = np.vstack([beta.reshape(-1, X.shape[1] + 1)[:, 1:], np.zeros(X.shape[1])])
    by_row = pi[:, :, None] * (slopes - (pi @ slopes)[:, None])
    return np.average(by_row, axis=0, weights=weights).ravel()


def coefficient_misses(fit: rp.Fit, beta: Array, method: str) -> Array:
    if method == "wald":
        limits = fit.conf_int()
        return ~((limits["lower"] <= beta) & (beta <= limits["upper"])).to_numpy()
    # The statistic at the truth settles what the two limits would, in a fraction of the time.
    fit._caution("profile")
    profile = fit._profile()
    drops = np.array([profile.statistic(j, value) for j, value in enumerate(beta)])
    return ~(drops <= stats.chi2.isf(0.05, 1))


def rejections(fit: rp.Fit, beta: Array, which: str) -> Array:
    """A true hypothesis on the first predictor's slopes, or on all the slopes."""
    column = np.arange(len(beta)) % (len(beta) // (len(fit.categories) - 1))
    L = np.eye(len(beta))[column == 1 if which == "first" else column > 0]
    return np.array([fit.wald_test(L, L @ beta).pvalue < 0.05])


def effect_misses(fit: rp.Fit, effects: Array) -> Array:
    table = fit.marginal_effects()
    return ~((table["lower"] <= effects) & (effects <= table["upper"])).to_numpy()


def observed(question: Callable[..., Array], *arguments: Any) -> tuple[bool, Array | None]:
    """Whether a question met a caution or a refusal; and its misses, unless it was refused."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            misses = question(*arguments)
        except ValueError:
            return True, None
    return any(warning.category is rp.DataWarning for warning in caught), misses


def fits_of(draw: Draw, option: Option, beta: Array) -> dict[float, rp.Fit]:
    """Those that converged. There are none if a category has no rows, or the data is refused."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            path = rp.fit_path(draw.X, draw.y, option.alphas, **draw.options, **option.keywords)
        except ValueError:
            return {}
    return {fit.alpha: fit for fit in path if fit.converged and len(fit.beta) == len(beta)}


def answers(fit: rp.Fit, method: str, beta: Array, effects: Array) -> Iterator[tuple[Any, ...]]:
    yield "coefficients", "each", observed(coefficient_misses, fit, beta, method)
    if method == "wald":
        yield "joint tests", "first", observed(rejections, fit, beta, "first")
        yield "joint tests", "all", observed(rejections, fit, beta, "all")
        yield "effects", "each", observed(effect_misses, fit, effects)


def run(design_name: str, option_name: str, data_sets: int) -> list[dict[str, Any]]:
    """One row for each alpha and question. All options see the same data sets."""
    design, option = DESIGNS[design_name], OPTIONS[option_name]
    rng = np.random.default_rng(zlib.crc32(design_name.encode()))
    population_effects = true_effects(design.predictors(rng, 400_000), design.beta)
    found: dict[tuple[float, str, str], list[tuple[bool, Array | None]]] = {}
    for _ in range(data_sets):
        draw = design.draw(rng)
        effects = population_effects
        if not isinstance(design, Clustered | Checked):  # then effects are for the rows at hand
            effects = true_effects(draw.X, design.beta, draw.options.get("weights"))
        for alpha, fit in fits_of(draw, option, design.beta).items():
            for measure, which, answer in answers(fit, option.method, design.beta, effects):
                found.setdefault((alpha, measure, which), []).append(answer)

    rows = []
    for (alpha, measure, which), results in found.items():
        row = {"option": option_name, "design": design_name, "alpha": alpha, "measure": measure}
        row |= {"which": which, "no fit": data_sets - len(results)}
        rows.append(row | tally(results))
    return rows


def tally(results: list[tuple[bool, Array | None]]) -> dict[str, float]:
    """The worst share of misses among all fits, and among the silent ones, with no caution."""
    given = [misses for _, misses in results if misses is not None]
    silent = [misses for cautioned, misses in results if not cautioned]
    row = {"cautioned": 1 - len(silent) / len(results), "silent": len(silent)}
    row["miss, all"] = np.mean(given, axis=0).max() if given else np.nan
    row["miss, silent"], row["p"] = np.nan, 1.0
    if silent:
        counts = np.sum(silent, axis=0)
        row["miss, silent"] = counts.max() / len(silent)
        # The chance of so many misses on target, allowing for this being the worst of several.
        row["p"] = min(1, len(counts) * stats.binom.sf(counts.max() - 1, len(silent), LARGEST_MISS))
    return row


def short_of_target(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["p"] < FALSE_ALARM]


def overview(rows: pd.DataFrame) -> pd.DataFrame:
    """For each option the worst cell: among all fits, and among the silent ones."""
    table = {}
    for option, own in rows.groupby("option", sort=False):
        line = {}
        for measure, cells in own.groupby("measure"):
            worst = cells["miss, all"].max()
            worst_silent = cells.loc[cells["silent"] >= 100, "miss, silent"].max()
            if measure != "joint tests":
                worst, worst_silent = 1 - worst, 1 - worst_silent
            line[measure] = f"{worst:.2f}, {worst_silent:.2f}"
        line["cautioned if favourable"] = own.loc[own["design"].isin(FAVOURABLE), "cautioned"].max()
        table[option] = line
    return pd.DataFrame(table).T[[*MEASURES, "cautioned if favourable"]].fillna("")


def main(data_sets: int = DATA_SETS) -> None:
    tasks = []
    for name, design in DESIGNS.items():
        has_few_options = isinstance(design, Clustered | Checked)  # so there is time for more
        for option in options_for(name):
            tasks.append((name, option, 2 * data_sets if has_few_options else data_sets))
    found = []
    for rows in tqdm(in_order(run, tasks, None, workers=2), total=len(tasks), disable=None):
        found += rows
    rows = pd.DataFrame(found)
    DETAILS.parent.mkdir(exist_ok=True)
    rows.to_csv(DETAILS, index=False)

    print("The worst cell among all fits, then among those with no caution (100 or more):\n")
    print(overview(rows).to_markdown(floatfmt=".3f"))
    print("\nCells that miss the target by more than Monte Carlo error:\n")
    print(short_of_target(rows).to_markdown(index=False, floatfmt=".3g"))
    noisy = rows["design"].isin(FAVOURABLE) & (rows["cautioned"] > MOST_CAUTIONS)
    print("\nFavourable cells with too many cautions:\n")
    print(rows[noisy].to_markdown(index=False, floatfmt=".3g"))
    print(f"\nAll {len(rows):,} cells are in {DETAILS}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
