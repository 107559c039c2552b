"""The kind of each predictor column: decided once, in the fit, and applied to every later table."""

import datetime
import re
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._core.arguments import MAX_PARAMETERS, listing
from .._tables.frames import plain
from .._tables.numbers import decimal_marks, filled_values, looks_numeric, to_numbers, without_unit
from .._tables.text import is_missing, tidy
from .._warnings import warn
from .labels import categorise

MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
DATE = re.compile(
    rf"(\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?|\d{{4}}-(0\d|1[012])"
    rf"|(\d\d?\.?[- ]?)?{MONTH}[- ]?(\d\d?,? )?\d\d(\d\d)?)([T ]\d\d?:\d\d.*)?"
    r"|\d\d?:\d\d(:\d\d)?( ?[ap]m)?",
    re.I,
)


@dataclass(frozen=True)
class Variable:
    """How one column is read.

    A "flag" is a number that was true or false. "codes" are numbers that C() made into levels; they
    stay numbers, for other terms to share. A "time" can only feed an expression, as in t.dt.day.
    """

    kind: Literal["number", "flag", "labels", "codes", "time"] = "number"
    levels: list[Any] = field(default_factory=list)
    dtype: Any = None  # of labels, times and flags
    decimal: str | None = None  # of numbers held as text: 1.500 is read as it was in the fit
    unit: str = ""  # and their currency or per cent sign

    def read(self, column: pd.Series) -> pd.Series:
        """The column as the model sees it. Missing values stay missing."""
        column = plain(column)
        if self.kind in ("labels", "codes"):
            return self._levels_of(column)
        if self.kind == "time":
            return self._times_of(column)
        if column.dtype.kind in "biuf":
            return column.astype(float)
        if column.dtype.kind in "Mmc":
            raise ValueError(f"column {column.name!r} holds {column.dtype}, not real numbers")
        text, unit = without_unit(column.astype(object))
        if unit and unit != self.unit:
            raise ValueError(f"column {column.name!r} has the sign {unit!r}, unlike the fitted one")
        fits = self.decimal in decimal_marks(filled_values(text))
        return to_numbers(text, self.decimal if fits else None)

    def _levels_of(self, column: pd.Series) -> pd.Series:
        codes, seen = pd.factorize(column.mask(is_missing(column)))
        position = {level: i for i, level in enumerate(self.levels)}
        labels = [tidy(label) for label in seen.tolist()]
        if unseen := [label for label in labels if label not in position]:
            raise ValueError(
                f"column {column.name!r} has levels unseen in the fit: {listing(unseen)}. "
                f"It knows {listing(self.levels, 10)}."
            )
        codes = np.array([*(position[label] for label in labels), -1])[codes]
        values = pd.Categorical.from_codes(codes, dtype=self.dtype)
        return pd.Series(np.asarray(values) if self.kind == "codes" else values, column.index)

    def _times_of(self, column: pd.Series) -> pd.Series:
        try:
            if any(isinstance(value, str | int | float) for value in column.dropna().head(100)):
                raise TypeError("convert it, as with pd.to_datetime")
            return column.astype(self.dtype)
        except (TypeError, ValueError) as error:
            raise ValueError(f"column {column.name!r} must hold {self.dtype}: {error}") from None


NUMBER = Variable()


def as_number(column: pd.Series, advice: str = "") -> Variable:
    """The variable for a column that has to be numbers."""
    column = plain(column)
    if column.dtype.kind in "biuf":
        return NUMBER
    if column.dtype.kind in "Mmc" or isinstance(column.dtype, pd.CategoricalDtype):
        raise ValueError(f"column {column.name!r} holds {column.dtype}, not real numbers.{advice}")
    text, unit = without_unit(column)
    marks = decimal_marks(filled_values(text))
    decimal = "." if "." in marks and unit in ("$", "£", "¥") else None
    numbers = to_numbers(text, decimal, advice)
    if unit:
        first = numbers.notna().argmax()
        warn(f"column {column.name!r}: read {column.iloc[first]!r} as {numbers.iloc[first]:.12g}")
    return Variable(decimal="." if "." in marks else ",", unit=unit)


def numeric(column: pd.Series, advice: str = "") -> pd.Series:
    return as_number(column, advice).read(column)


def kind_of(column: pd.Series, declared: bool, bare: bool) -> Variable:
    """The variable for a column in a formula, still without levels.

    It is `declared` if it appears as C(column), and `bare` if it appears as a factor by itself.
    """
    column, name = plain(column), column.name
    if declared or isinstance(column.dtype, pd.CategoricalDtype):
        return Variable("codes" if column.dtype.kind in "iuf" else "labels")
    if not bare and (column.dtype.kind in "Mm" or isinstance(column.dtype, pd.PeriodDtype)):
        return Variable("time", dtype=column.dtype)
    if column.dtype.kind in "Mm":
        return as_number(column, f" Write a number made from it, such as I({name}.dt.year).")
    if column.dtype.kind == "O":
        dates = bare and _are_dates(filled_values(column.head(1000)))
        if dates:
            warn(
                f"column {name!r} holds dates or times, and each becomes a level of its own. Write "
                f"C({name}) if you mean that; for a trend, convert it with pd.to_datetime and "
                f"write a number such as I({name}.dt.year)."
            )
        if dates or not looks_numeric(column):
            return Variable("labels")
    found = as_number(column, f" Correct it, or write C({name}) if its values are categories.")
    held = pd.api.types.infer_dtype(column)
    if held in ("boolean", "integer") and column.dropna().isin([0, 1]).all():
        return Variable("flag", dtype=bool if held == "boolean" else int)
    return found


def _are_dates(values: list[Any]) -> bool:
    moments = (datetime.date, datetime.time, pd.Period)
    dates = sum(isinstance(v, moments) or bool(DATE.fullmatch(str(v).strip())) for v in values)
    return 2 * dates > len(values)


def with_levels(variable: Variable, column: pd.Series, observations: float) -> Variable:
    """The variable, with the levels that occur in the rows to be fitted."""
    if variable.kind not in ("labels", "codes"):
        return variable
    column, what = plain(column), f"predictor {column.name!r}"
    levels = categorise(column, what, observations, MAX_PARAMETERS)[1]
    if len(levels) == 1:
        raise ValueError(f"{what} is constant; remove it")
    ordered = bool(getattr(column.dtype, "ordered", False))
    return Variable(variable.kind, levels, pd.CategoricalDtype(levels, ordered))


def read_all(frame: pd.DataFrame, variables: dict[Any, Variable]) -> pd.DataFrame:
    """A frame whose columns are those of `variables`, in order, as the model sees it."""
    if all(v is NUMBER for v in variables.values()) and is_plain_numbers(frame):
        return frame
    pairs = zip(variables.items(), frame.items(), strict=True)
    columns = {name: variable.read(column).array for (name, variable), (_, column) in pairs}
    return pd.DataFrame(columns, frame.index)


def is_plain_numbers(frame: pd.DataFrame) -> bool:
    return all(isinstance(t, np.dtype) and t.kind == "f" for t in frame.dtypes.tolist())
