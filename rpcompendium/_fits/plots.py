"""Plots of a user's fit. Matplotlib is imported on first use."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from .._core.arguments import whole_number
from .path import FitPath
from .results import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colour-blind-safe palette.
PALETTE = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000"]
MARKERS = "o^sDvP"


def plain(label: Any) -> str:
    """A label that Matplotlib shows as typed: not as mathematics, and not hidden from legends."""
    text = str(label).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def _row_name(name: Any) -> str:
    """A row's label. One with several parts is shown without brackets, quotes or missing parts."""
    if not isinstance(name, tuple):
        return plain(name)
    return ", ".join(plain(part) for part in name if not pd.isna(part))


def plot_path(path: FitPath, terms: list[Any] | None = None) -> "Figure":
    """Coefficients along alpha, with pointwise 95% bands: a panel per term, a line per category.

    `terms` chooses rows of ``fit.params``; the default is all but the intercept. Values of alpha
    at which the fit did not converge are marked with crosses on the axis.
    """
    import matplotlib.pyplot as plt

    params, bse = path.params.sort_index(), path.bse.sort_index()
    known = list(params.columns.unique("term"))
    terms = list(terms or known[1:] or known)
    if unknown := [term for term in terms if term not in known]:
        raise ValueError(f"unknown terms {unknown}; the model has {known}")
    path._caution()
    across = min(len(terms), 2)
    down = -(-len(terms) // across)
    figure = plt.figure(figsize=(max(5, 3.2 * across), 2.6 * down + 0.5), layout="constrained")
    failed = params.index[params.isna().all(axis=1)]
    for place, term in enumerate(terms, start=1):
        ax = figure.add_subplot(down, across, place)
        for i, category in enumerate(params.columns.unique("category")):
            centre, half = (
                params[category, term],
                next(iter(path))._quantile(0.95) * bse[category, term],
            )
            colour = PALETTE[i % len(PALETTE)]
            ax.plot(centre, color=colour, marker=MARKERS[i % 6], ms=3, label=plain(category))
            ax.fill_between(params.index, centre - half, centre + half, fc=colour, alpha=0.15)
        if len(failed):
            low, on_axis = np.full(len(failed), 0.03), ax.get_xaxis_transform()
            ax.plot(failed, low, "x", color="0.4", transform=on_axis, label="did not converge")
        if len(failed) == len(params):
            ax.text(0.5, 0.5, "no fit converged", ha="center", transform=ax.transAxes)
            ax.set_yticks([])
        else:
            ax.axhline(0, color="0.6", linewidth=0.8)
        ax.set(title=plain(term), xlabel="alpha", ylabel="coefficient")
    title = f"against {plain(next(iter(path)).reference)}"
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4, title=title)
    return figure


def plot_weights(fit: Fit, label: int = 5) -> "Figure":
    """Each row's weight in the score, by observed category, with the `label` lowest rows named."""
    import matplotlib.pyplot as plt

    whole_number(label, "label", least=0)
    rows = fit.least_trusted(None)
    labels = [*fit.categories, *fit._data.strays]
    figure, ax = plt.subplots(figsize=(6.4, 1.4 + 0.7 * len(labels)), layout="constrained")
    place = {category: i for i, category in enumerate(labels)}
    level = np.array([place[category] for category in rows["observed"]])
    height = level + 0.6 * (np.arange(len(rows)) * 0.618 % 1 - 0.5)  # an even spread, not random
    for i in place.values():
        here = level == i
        ax.scatter(rows["weight"][here], height[here], 16, PALETTE[i % len(PALETTE)], alpha=0.7)
    for name, weight, y in zip(rows.index[:label], rows["weight"], height, strict=False):
        # The lowest weights have empty space on their left, unless they are near the axis.
        side, gap = ("right", -4) if weight > 0.25 else ("left", 4)
        text = _row_name(name)
        ax.annotate(text, (weight, y), (gap, -3), textcoords="offset points", fontsize=8, ha=side)
    ax.set_yticks(range(len(place)), [plain(category) for category in place])
    ax.set(xlim=(-0.02, 1.04), xlabel=f"weight at alpha = {fit.alpha:g}", ylabel="observed label")
    ax.invert_yaxis()
    return figure


def plot_probabilities(fit: Fit, along: Any, level: float = 0.95) -> "Figure":
    """Each category's probability along one predictor, with pointwise bands.

    At each value, every fitted row is given that value and keeps its other predictors, and the
    probabilities are averaged. Bands come from the delta method on the log-odds scale.
    """
    import matplotlib.pyplot as plt

    from .changes import grid
    from .effects import average_probabilities

    fit._require_convergence("bands")
    values, are_levels = grid(fit._data, along, 50)
    errors = fit._errors()
    fit._caution_on_effects()
    found = [average_probabilities(fit._data, fit.beta, errors, along, v) for v in values]
    mean, se = np.transpose(found, (1, 2, 0))
    mean = np.clip(mean, 1e-15, 1 - 1e-15)
    half = fit._quantile(level) * se / (mean * (1 - mean))
    lower, upper = expit(logit(mean) - half), expit(logit(mean) + half)

    figure, ax = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
    for i, category in enumerate(fit.categories):
        style: Any = {"color": PALETTE[i % len(PALETTE)], "label": plain(category)}
        if are_levels:
            at = np.arange(len(values)) + 0.4 * ((i + 0.5) / len(mean) - 0.5)
            ax.plot(at, mean[i], MARKERS[i % 6], **style)
            ax.vlines(at, lower[i], upper[i], style["color"])
            ax.set_xticks(range(len(values)), map(plain, values))
        else:
            ax.plot(values, mean[i], ["-", "--", "-.", ":"][i % 4], **style)
            ax.fill_between(values, lower[i], upper[i], fc=style["color"], alpha=0.15)
    ax.set(xlabel=plain(along), ylabel="average probability", ylim=(-0.02, 1.02))
    figure.legend(loc="outside lower center", ncols=4)
    return figure
