"""Cells of text: their stray spaces, and when they are blank."""

import unicodedata
from typing import Any

import numpy as np
import pandas as pd

ZERO_WIDTH_SPACE = "\u200b"  # the one space that str.split and str.strip do not know


def tidy(label: Any) -> Any:
    """A label without stray or invisible spaces, its accents in one form."""
    if not isinstance(label, str):
        return label
    return " ".join(unicodedata.normalize("NFC", label).replace(ZERO_WIDTH_SPACE, "").split())


def is_empty(text: str) -> bool:
    """Whether nothing is left of a text once it is tidy."""
    return not text.replace(ZERO_WIDTH_SPACE, "").strip()


def is_missing(column: pd.Series) -> np.ndarray:
    """Where a column of any type has no value. Blank text is no value."""
    missing = np.asarray(pd.isna(column.array))
    if column.dtype.kind in "biufMm":
        return missing
    blanks = [value for value in column.dropna().unique() if tidy(value) == ""]
    return missing | column.isin(blanks).to_numpy()
