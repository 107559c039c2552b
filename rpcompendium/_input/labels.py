"""Columns of labels: the response, and categorical predictors."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._core.arguments import MAX_CATEGORIES, listing, refuse_ids
from .._tables.text import tidy
from .._warnings import warn


def categorise(
    column: pd.Series, what: str, observations: float, most: int = MAX_CATEGORIES
) -> tuple[np.ndarray, list[Any]]:
    """Codes and levels of a column with no missing values, in a categorical's order or sorted."""
    codes, seen = pd.factorize(column.values)
    refuse_ids(len(seen), observations, what, most)
    if seen.dtype.kind in "Mm":
        seen = pd.Index(seen)  # NumPy would list times as whole numbers
    as_typed = seen.tolist()
    labels = [tidy(label) for label in as_typed]
    merged = _sharing_a_key(as_typed, keys=labels)
    if merged:
        warn(f"{what}: merged labels that differ only in spacing: {listing(merged, 10)}")

    distinct = list(dict.fromkeys(labels))
    declared = declared_levels(column)
    _refuse_look_alikes(distinct, what, is_declared=declared is not None)
    if declared is not None:
        levels = occupied(declared, distinct, what)
    else:
        levels = sorted_labels(distinct)
        if "." in levels:
            warn(f"{what}: '.' is kept as a category, though Stata and SAS write it for no value")

    position = {level: i for i, level in enumerate(levels)}
    positions = np.array([position[label] for label in labels])
    return positions[codes], levels


def declared_levels(column: pd.Series) -> list[Any] | None:
    """A categorical's levels, in its order; None for any other column."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return None
    return list(dict.fromkeys(tidy(level) for level in column.cat.categories))


def sorted_labels(labels: Iterable[Any]) -> list[Any]:
    """Numbers first, and then text."""
    return sorted(labels, key=lambda label: (isinstance(label, str), label))


def occupied(declared: list[Any], labels: Iterable[Any], what: str) -> list[Any]:
    """The declared levels that are among the labels, with a warning that names the others."""
    present = set(labels)
    empty = [level for level in declared if level not in present]
    if empty:
        warn(f"{what}: dropped levels with no rows: {listing(empty, 10)}")
    return [level for level in declared if level in present]


def _refuse_look_alikes(labels: list[Any], what: str, is_declared: bool) -> None:
    looks = [str(label) for label in labels]
    if not is_declared:
        looks = [unicodedata.normalize("NFKC", text).casefold().rstrip(".,;") for text in looks]
    clashes = _sharing_a_key(labels, keys=looks)
    if clashes:
        raise ValueError(
            f"{what} has labels that differ only in case, type or a final stop: "
            f"{listing(clashes, 10)}. Spell them alike if they are one category; "
            'if they are not, declare them with .astype("category").'
        )


def _sharing_a_key(labels: list[Any], keys: list[Any]) -> list[Any]:
    """The labels whose key another label has too, group by group."""
    groups = defaultdict(list)
    for label, key in zip(labels, keys, strict=True):
        groups[key].append(label)
    sharing = []
    for group in groups.values():
        if len(group) > 1:
            sharing += group
    return sharing
