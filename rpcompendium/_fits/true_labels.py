"""Checking a sample of labels: which rows to check, and what the answers do to the labels."""

from typing import Any

import numpy as np
import pandas as pd

from .._core.arguments import Array, listing, whole_number
from .._core.sample import Sample
from .._inference.pseudo_labels import draw, imbalance, pseudo_labels
from .._input.check_table import COLUMNS, row_names, shown_columns
from .._input.observations import Observations
from .._input.true_categories import FEWEST

EVEN = 0.6  # the share of a row's chance that ignores doubt; leaning harder costs coverage
PLAINLY = 4.3  # standard errors between the checked rows and a draw with the stated chances
LEAST_DOUBT = 1e-12  # so that the mean doubt is not zero, even if every label looks certain

NO_SOLUTION = (
    "the fit diverged: with the pseudo-labels there is no finite solution. A checked row with a "
    "wrong label counts negatively for that label, and here this outweighs the other rows in some "
    "part of the data, or the true labels are separated. There are no standard errors. Check more "
    "rows, avoid very small chances, or use fewer predictors."
)


def recorded_sample(data: Observations, weights: Array | None) -> tuple[Sample, list[Any]]:
    """The rows with their recorded labels; and those labels, which need not be the categories."""
    present, codes = np.unique(data.codes, return_inverse=True)
    batch = None if weights is None else weights[None]
    sample = Sample.whitened(data.X[None], codes[None], len(present), batch, data.encoder.names)
    return sample, [data.labels[code] for code in present]


def unconfirmed(data: Observations) -> str:
    """A sentence on the categories that no checked row truly has, if there are any."""
    assert data.checked is not None
    unseen = [label for j, label in enumerate(data.order) if j not in data.checked.truth]
    if not unseen:
        return ""
    return (
        f"No checked row is truly {listing(unseen)}, and too few rows recorded so were checked to "
        "tell whether it is a true category, so no estimate for it can be trusted. Check more of "
        "those rows, with known chances, or merge the label with another."
    )


def corrected_labels(data: Observations, weights: Array | None) -> tuple[Array, str]:
    """The pseudo-labels, (n, K); and a caution if the checked rows do not look random."""
    assert data.checked is not None
    sample, recorded = recorded_sample(data, weights)
    checked = data.checked
    _require_enough(data, checked.rows)
    gaps = imbalance(data.X, sample, checked.rows, checked.chance)
    doubt = _doubt_of_randomness(gaps, recorded, data.encoder.names)

    # Folds are dealt out in sorted order, so that the order of the user's rows does not matter.
    order = np.lexsort([*data.X.T, data.codes])
    is_same_label = np.arange(len(data.order))[:, None] == np.unique(data.codes)
    same = is_same_label.astype(float)  # categories by recorded labels
    truth = checked.truth[checked.rows]
    chance = checked.chance[checked.rows]
    return pseudo_labels(sample, checked.rows, truth, chance, order, same), doubt


def _require_enough(data: Observations, is_checked: np.ndarray) -> None:
    parameters = (len(data.order) - 1) * (data.X.shape[1] + 1)
    needed = max(FEWEST, 2 * parameters)
    needed = min(needed, len(is_checked))  # checking every row is always enough
    if is_checked.sum() < needed:
        raise ValueError(
            f"too few rows are verified: {is_checked.sum()}, where this model needs at least "
            f"{needed}. Reliable intervals need enough to find about 30 wrong labels."
        )


def _doubt_of_randomness(gaps: Array, recorded: list[Any], names: list[Any]) -> str:
    """A caution if one of the `gaps`, which `imbalance` measures, is too large for chance."""
    sizes = np.abs(gaps)
    if sizes.max() > PLAINLY:
        traits = ["their number", "how plausible their recorded labels are"]
        traits += [f"the share recorded as {listing([label])}" for label in recorded]
        traits += [f"the predictor {listing([name])}" for name in names]
        return (
            "The verified rows do not look like a random sample with the stated chances: they are "
            f"{sizes.max():.0f} standard errors off in {traits[sizes.argmax()]}. Rows chosen by "
            "hand, or for being least trusted, give a biased fit. Draw them with rows_to_check, or "
            "pass their true chances as verified_probability=."
        )
    return ""


def rows_to_check(
    data: Observations, plausible: Array, n: int, seed: int, show: Any = None
) -> pd.DataFrame:
    """`plausible` is the fitted probability of each row's recorded label.

    `show` holds columns of the user's data, which go first and help a checker to find the record.
    """
    if data.weights is not None or data.checked or data.clusters:
        raise ValueError("rows_to_check needs a fit without weights=, counts, verified= or survey=")
    if whole_number(n, "n") > len(plausible):
        raise ValueError(f"cannot draw {n:,} rows from {len(plausible):,}")
    rng = np.random.default_rng(whole_number(seed, "seed", least=0))
    doubt = np.sqrt(1 - plausible) + LEAST_DOUBT
    priority = EVEN + (1 - EVEN) * doubt / doubt.mean()
    rows, chance = draw(priority, n, rng)

    index = data.index[rows].set_names(row_names(data.index))
    observed = pd.Index(data.order).take(data.codes[rows])
    observed_name, chance_name, verified_name = COLUMNS
    table = pd.DataFrame(
        {observed_name: observed, chance_name: chance[rows], verified_name: None}, index
    )
    if show is None:
        return table
    shown = shown_columns(show, data.index, data.dropped).iloc[rows]
    return pd.concat([shown.set_axis(index), table], axis=1)
