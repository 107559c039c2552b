"""Numbers held as text."""

import io
import re
from collections.abc import Iterable
from decimal import Decimal
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._core.arguments import Array, listing
from .cells import Batch


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    in_threes = rf"[1-9]\d{{0,2}}([{group} '’]\d{{3}})+"  # 1,234,567
    in_lakhs = rf"[1-9]\d?([{group}]\d\d)+[{group}]\d{{3}}"  # 12,34,567
    whole = rf"(\d+|{in_threes}|{in_lakhs})"
    digits = rf"({whole}([{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[+-]?({digits}(e[+-]?\d+)?|inf)", re.I)


PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "})
# From a number under each decimal mark to what float() reads.
FOR_FLOAT = {".": str.maketrans("", "", " '’,"), ",": str.maketrans(",", ".", " '’.")}
# The shape of a number with no exponent and at most 15 digits, which every pandas reads exactly.
SHORT = re.compile(r"[-−+01.,]{1,15}")
LONG_TEXT = 10_000  # characters; from here on, a call of pandas is quicker than float() for each
EXACT_FLOATS = 2**53  # from here on, floats skip some whole numbers
JUDGED_VALUES = 1000  # enough distinct values to tell measurements from labels
# A measurement with something attached: "<0.1", "$5", "12%", "(3.5)", "70 kg". Not "2nd", "18-25".
MEASUREMENT = re.compile(
    r"""[<>≤≥~=$€£¥('"\s+＋−－-]*"""
    r"[.,]?\d([\d.,\s]|[·．，٫٬]\d)*"  # also with marks that `parse` does not read
    r"(?!st|nd|rd|th)[^\W\d]{0,5}(/\w+)?"  # a unit
    r"""[%％*$€£°)"-]?\w?"""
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
        return float(value) if isinstance(value, Real | Decimal) else None
    text = value.translate(TYPOGRAPHY).strip()
    if not PATTERNS[decimal].fullmatch(text):
        return None
    return float(text.translate(FOR_FLOAT[decimal]))


def parse_all(batches: Iterable[Batch], decimal: str, their_shapes: set[Any]) -> Array:
    """The numbers in tidy cells, which all hold one under this decimal mark, or else "nan"."""
    are_short = all(SHORT.fullmatch(str(shape)) for shape in their_shapes)
    parts = []
    for batch in batches:
        if not isinstance(batch, str):
            parts.append(np.array([parse(cell, decimal) for cell in batch], float))
            continue
        text = batch.translate(TYPOGRAPHY).translate(FOR_FLOAT[decimal])
        if are_short and len(text) > LONG_TEXT:
            table = pd.read_csv(io.BytesIO(text.encode()), header=None, dtype=float)
            parts.append(table[0].to_numpy())
        else:
            parts.append(np.array(text.split("\n"), float))
    return np.concatenate(parts)


def shapes(batches: Iterable[Batch]) -> set[Any]:
    """Tidy cells with 1 for every digit but a leading zero: 0.25 and 37.5 are 0.11 and 11.1.

    A cell is a number under the same decimal marks as its shape, and shapes are few. A cell that
    is not text is its own shape.
    """
    found: set[Any] = set()
    for batch in batches:
        if isinstance(batch, str):
            text = "\n" + batch
        else:
            found.update(cell for cell in batch if not isinstance(cell, str))
            text = "".join("\n" + cell for cell in batch if isinstance(cell, str))
        found.update(_shaped(text).split("\n")[1:])
    return found


def _shaped(text: str) -> str:
    """The shapes of cells that each follow a line end."""
    text = text.replace("\n0", "\n\t")  # meanwhile a tab, which no tidy cell has, is a leading zero
    for sign in "+-−–":
        if sign in text:
            text = text.replace(f"\n{sign}0", f"\n{sign}\t")
    return text.translate(str.maketrans("023456789\t", "1111111110"))


def is_number(value: Any) -> bool:
    return parse(value, ".") is not None or parse(value, ",") is not None


def is_measurement(value: Any) -> bool:
    return is_number(value) or bool(MEASUREMENT.fullmatch(str(value).strip()))


def is_blank(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().lower() in NO_NUMBER
    return bool(pd.isna(value))


def filled_values(column: pd.Series) -> list[Any]:
    """The distinct values that are not blanks."""
    return [value for value in column.dropna().unique() if not is_blank(value)]


def decimal_marks(values: Iterable[Any]) -> set[str]:
    """The decimal marks under which every value is a number."""
    values = list(values)
    return {mark for mark in PATTERNS if all(parse(v, mark) is not None for v in values)}


def looks_numeric(column: pd.Series) -> bool:
    """Whether a column of text is mostly measurements, and so must not become dummy variables."""
    filled = (value for value in column.dropna().unique() if not is_blank(value))
    values = list(islice(filled, JUDGED_VALUES))
    if not values:
        return False
    # Measurements share their unit. In "1. Low", "2. High" each number has a word of its own.
    words = set()
    for value in values:
        numbered = NUMBERED.fullmatch(str(value).strip())
        if numbered:
            words.add(numbered[1])
    if len(values) > 1 and len(words) == len(values):
        return False
    measurements = sum(is_measurement(value) for value in values)
    return 2 * measurements >= len(values)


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
        cause = "text that is not a number"
        if not bad:
            bad = _in_conflict(column, values, decimal)
            cause = "conflicting decimal marks"
        rows = column.index[column.isin(bad)]
        raise ValueError(
            f"column {column.name!r} has {cause}: {listing(bad)} (rows {listing(rows)}).{advice}"
        )
    unclear = [value for value in values if isinstance(value, str) and "," in value]
    if len(marks) == 2 and unclear:
        raise ValueError(
            f"column {column.name!r} is ambiguous: the comma in {unclear[0]!r} may mark decimals "
            "or thousands. Convert it to numbers, or read its file with read_table's decimal=."
        )
    mark = "." if "." in marks else ","
    numbers = {value: parse(value, mark) for value in values}
    return column.astype(object).map(lambda value: numbers.get(value, np.nan)).astype(float)


def _in_conflict(column: pd.Series, values: list[Any], decimal: str | None) -> list[Any]:
    """The values that go against the given decimal mark, or else against that of most rows."""
    candidates = []
    for mark in decimal or ".,":
        candidates.append([value for value in values if parse(value, mark) is None])
    return min(candidates, key=lambda against: column.isin(against).sum())
