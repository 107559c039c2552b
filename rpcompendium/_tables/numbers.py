"""Numbers held as text."""

import re
from collections.abc import Iterable
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._core.arguments import listing


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group} '’]\d{{3}})+|[1-9]\d?([{group}]\d\d)+[{group}]\d{{3}})"
    return re.compile(rf"[+-]?(({whole}([{decimal}]\d*)?|[{decimal}]\d+)(e[+-]?\d+)?|inf)", re.I)


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "})
# A measurement with something attached: "<0.1", "$5", "12%", "(3.5)", "70 kg". Not "2nd", "18-25".
MEASUREMENT = re.compile(
    r"""[<>≤≥~=$€£¥('"\s+-]*[.,]?\d[\d.,\s]*(?!st|nd|rd|th)[^\W\d]{0,5}(/\w+)?[%*$€£°)"-]?\w?"""
)
NUMBERED = re.compile(r"\(?\d+[\s.:=)_-]*([^\W\d].*)")
# What stands for "no value" among numbers. In a column of text most of these are ordinary words.
NO_NUMBER = {
    "",
    "na",
    "n/a",
    "#n/a",
    "n.a.",
    "nan",
    "<na>",
    "null",
    "none",
    ".",
    "-",
    "–",
    "—",
    "?",
}


def parse(value: Any, decimal: str) -> float | None:
    """The number that one cell holds under this decimal mark, if any."""
    if not isinstance(value, str):
        return float(value) if isinstance(value, Real) or hasattr(value, "as_tuple") else None
    text = value.translate(TYPOGRAPHY).strip()
    if not PATTERNS[decimal].fullmatch(text):
        return None
    return float(re.sub(r"[ '’,]" if decimal == "." else r"[ '’.]", "", text).replace(",", "."))


def is_number(value: Any) -> bool:
    return parse(value, ".") is not None or parse(value, ",") is not None


def is_measurement(value: Any) -> bool:
    return is_number(value) or bool(MEASUREMENT.fullmatch(str(value).strip()))


def is_blank(value: Any) -> bool:
    return value.strip().lower() in NO_NUMBER if isinstance(value, str) else bool(pd.isna(value))


def filled_values(column: pd.Series) -> list[Any]:
    """The distinct values that are not blanks."""
    return [value for value in column.dropna().unique() if not is_blank(value)]


def decimal_marks(values: Iterable[Any]) -> set[str]:
    """The decimal marks under which every value is a number."""
    values = list(values)
    return {mark for mark in PATTERNS if all(parse(v, mark) is not None for v in values)}


def looks_numeric(column: pd.Series) -> bool:
    """Whether a column of text is mostly measurements, and so must not become dummy variables."""
    values = list(islice((v for v in column.dropna().unique() if not is_blank(v)), 1000))
    # Measurements share their unit. In "1. Low", "2. High" each number has a word of its own.
    words = [match[1] for v in values if (match := NUMBERED.fullmatch(str(v).strip()))]
    if len(set(words)) == len(values) > 1:
        return False
    return 2 * sum(map(is_measurement, values)) >= len(values) > 0


def without_unit(column: pd.Series) -> tuple[pd.Series, str]:
    """A column without the currency or per cent sign that every value in it has, and that sign."""
    values = filled_values(column)
    for sign in "%$€£¥":
        if values and all(isinstance(v, str) and v.count(sign) == 1 for v in values):
            edge = re.compile(rf"^\s*([-+−]?)\s*[{sign}]\s*|\s*[{sign}]\s*$")
            bare = {value: edge.sub(lambda match: match[1] or "", value) for value in values}
            if all(map(is_number, bare.values())):
                return column.astype(object).map(bare), sign
    return column, ""


def to_numbers(column: pd.Series, decimal: str | None = None, advice: str = "") -> pd.Series:
    """Parse a column, whose own values must settle the decimal mark unless one is given.

    A lone point, as in 1.234, is a decimal point; a lone comma, as in 1,234, is ambiguous.
    """
    values = filled_values(column)
    marks = decimal_marks(values) & set(decimal or ".,")
    if not marks:
        bad = [v for v in values if not is_number(v)]
        cause = "text that is not a number" if bad else "conflicting decimal marks"
        bad = bad or [v for v in values if parse(v, decimal or ".") is None]
        rows = column.index[column.isin(bad)]
        raise ValueError(
            f"column {column.name!r} has {cause}: {listing(bad)} (rows {listing(rows)}).{advice}"
        )
    if len(marks) == 2 and (unclear := [v for v in values if isinstance(v, str) and "," in v]):
        raise ValueError(
            f"column {column.name!r} is ambiguous: the comma in {unclear[0]!r} may mark decimals "
            "or thousands. Convert it to numbers, or read its file with read_table's decimal=."
        )
    mark = "." if "." in marks else ","
    numbers = {value: parse(value, mark) for value in values}
    return column.astype(object).map(lambda value: numbers.get(value, np.nan)).astype(float)
