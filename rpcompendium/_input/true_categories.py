"""The categories of the true labels, which need not be those of the recorded ones."""

from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from .._core.arguments import listing, refuse_ids
from .._tables.numbers import is_blank
from .._tables.text import is_missing, tidy
from .._warnings import warn
from .check_table import matches, spelling
from .labels import sorted_labels

REPEATS = 3  # answers that make a label that was never recorded a category; fewer may be slips
ALIKE_REPEATS = 6  # the same, if it is spelt nearly like a recorded one
ALIKE = 0.75  # difflib's likeness of two words of four letters that differ in one
FEWEST = 20  # checked rows that say anything about the categories, or make a fit
REFUTED = 2  # checked rows with a recorded label, all wrong, that can rule it out
BAD_LUCK = 0.05  # and the most that the other labels' error rate may give for their all being wrong


def positions(labels: pd.Series, known: list[Any]) -> np.ndarray:
    """Each label's position among the `known` ones; -1 if it is blank or none of them."""
    codes, seen = pd.factorize(labels.mask(is_missing(labels)))
    values = [tidy(value) for value in seen.tolist()]
    found = matches(values, known)
    for i, value in enumerate(values):
        if value in known:
            found[i] = known.index(value)
    return np.append(found, -1)[codes]  # a blank has the code -1, which picks the last entry


def never_recorded(
    answers: pd.Series, codes: np.ndarray, recorded: list[Any], declared: list[Any]
) -> list[Any]:
    """The true categories that no row has as its recorded label. What may be a slip is refused."""
    truth = positions(answers, recorded)
    others = answers[(truth < 0) & ~is_missing(answers)].astype(object)
    if others.empty:
        return []
    labels = pd.Series([_typed_like(label, recorded) for label in others], others.index, object)
    counts = labels.value_counts(sort=False)
    slips = _slips(counts, recorded, declared)
    if not (truth == codes).any():  # a tick or "ok" stands for the labels that were right
        slips = counts.index.tolist()
    if slips:
        raise ValueError(
            f"verified labels that are not categories: {listing(slips)} (rows "
            f"{listing(labels.index[labels.isin(slips)])}). The categories are "
            f"{listing(recorded, 20)}. Type the true label of every checked row, and leave a row "
            "blank if it was not checked. To declare a rare category that was never recorded, "
            'convert the verified column with .astype("category").'
        )
    refuse_ids(len(recorded) + len(counts), len(answers), "the verified column")
    found = ", ".join(f"{listing([label])} ({count:,} rows)" for label, count in counts.items())
    warn(
        f"verified labels that were never recorded become categories of the fit: {found}. If one "
        "is a misspelling, correct it; if it means that the checker could not tell, leave it blank."
    )
    return counts.index.tolist()


def _slips(counts: pd.Series, recorded: list[Any], declared: list[Any]) -> list[Any]:
    """Of the new labels, which index their `counts`, those that may be slips of the pen."""
    is_declared = matches(counts.index.tolist(), declared) >= 0
    folded = [_folded(label) for label in recorded]
    slips = []
    for (label, count), is_meant in zip(counts.items(), is_declared, strict=True):
        is_alike = get_close_matches(_folded(label), folded, cutoff=ALIKE)
        is_rare = count < (ALIKE_REPEATS if is_alike else REPEATS)
        is_mark = is_blank(label) or not _folded(label)
        is_respelt = not is_mark and _folded(label) in folded
        if is_respelt or ((is_rare or is_mark) and not is_meant):
            slips.append(label)
    return slips


def never_true(truth: np.ndarray, codes: np.ndarray, recorded: list[Any]) -> list[Any]:
    """The recorded labels, such as "unclear", that the checks show to be no true category.

    A label whose rows were hardly checked may be a rare category, and stays.
    """
    checked = truth >= 0
    if checked.sum() < min(FEWEST, len(truth)):
        return []
    strays = []
    for j, label in enumerate(recorded):
        if (truth == j).any():
            continue
        checks = int(checked[codes == j].sum())
        with_other_labels = checked & (codes != j) & np.isin(codes, truth)
        other_errors = (truth != codes)[with_other_labels]
        # Laplace's rule of succession, which is never 0 or 1.
        error_rate = (other_errors.sum() + 1) / (len(other_errors) + 2)
        is_refuted = checks >= REFUTED and error_rate**checks < BAD_LUCK
        if is_refuted or checked.all():
            strays.append(label)
            warn(
                f"the recorded label {listing([label])} is not a category of the fit: no checked "
                f"row truly has it, though {checks:,} of its {(codes == j).sum():,} rows were "
                "checked. Its rows stay, and count towards the true categories. If it is a real "
                "but rare category, check more rows."
            )
    return strays


def in_order(categories: list[Any], declared: list[Any] | None) -> list[Any]:
    """As a response with these labels would have them: in its declared order, or sorted."""
    if declared is None:
        return sorted_labels(categories)
    listed = [label for label in declared if label in categories]
    return listed + [label for label in categories if label not in listed]


def _typed_like(label: Any, recorded: list[Any]) -> Any:
    """A new label as text or as a number, whichever the recorded ones are."""
    value = spelling(label)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not all(isinstance(known, str) for known in recorded):
        return value
    return tidy(label).removeprefix("'") if isinstance(label, str) else str(value)


def _folded(label: Any) -> str:
    """A label without its case, its spaces and any stops around it."""
    return "".join(str(label).casefold().split()).strip(".,;:?!*\"'()")
