"""Columns of labels: the response, and categorical predictors."""

import unicodedata
from collections import defaultdict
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
    raw = (pd.Index(seen) if seen.dtype.kind in "Mm" else seen).tolist()
    labels = [tidy(label) for label in raw]
    spellings = defaultdict(list)
    for label, as_typed in zip(labels, raw, strict=True):
        spellings[label].append(as_typed)
    if merged := [s for group in spellings.values() if len(group) > 1 for s in group]:
        warn(f"{what}: merged labels that differ only in spacing: {listing(merged, 10)}")
    alike, is_declared = defaultdict(list), isinstance(column.dtype, pd.CategoricalDtype)
    for label in spellings:
        folded = unicodedata.normalize("NFKC", str(label)).casefold().rstrip(".,;")
        alike[str(label) if is_declared else folded].append(label)
    if clashes := [s for group in alike.values() if len(group) > 1 for s in group]:
        raise ValueError(
            f"{what} has labels that differ only in case, type or a final stop: "
            f"{listing(clashes, 10)}. Spell them alike if they are one category; "
            'if they are not, declare them with .astype("category").'
        )
    if "." in spellings and not is_declared:
        warn(f"{what}: '.' is kept as a category, though Stata and SAS write it for no value")

    if is_declared:
        declared = list(dict.fromkeys(tidy(level) for level in column.cat.categories))
        levels = [level for level in declared if level in spellings]
        if empty := [level for level in declared if level not in spellings]:
            warn(f"{what}: dropped levels with no rows: {listing(empty, 10)}")
    else:
        levels = sorted(spellings, key=lambda label: (isinstance(label, str), label))
    position = {level: i for i, level in enumerate(levels)}
    return np.array([position[label] for label in labels])[codes], levels
