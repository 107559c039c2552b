"""How each predictor column is read: the same way for the fitted rows and for every later table."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._core.arguments import listing
from .._tables.frames import plain
from .._tables.numbers import decimal_marks, filled_values, to_numbers, without_unit
from .._tables.text import is_missing, tidy

TIME_ROWS = 100  # enough to see that a column of times was given as text or as numbers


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

    @property
    def has_levels(self) -> bool:
        return self.kind in ("labels", "codes")

    def read(self, column: pd.Series) -> pd.Series:
        """The column as the model sees it. Missing values stay missing."""
        column = plain(column)
        if self.has_levels:
            return self._levels_of(column)
        if self.kind == "time":
            return self._times_of(column)
        return self._numbers_of(column)

    def _numbers_of(self, column: pd.Series) -> pd.Series:
        if column.dtype.kind in "biuf":
            return column.astype(float)
        if column.dtype.kind in "Mmc":
            raise ValueError(f"column {column.name!r} holds {column.dtype}, not real numbers")
        text, unit = without_unit(column.astype(object))
        if unit and unit != self.unit:
            raise ValueError(f"column {column.name!r} has the sign {unit!r}, unlike the fitted one")
        if self.decimal in decimal_marks(filled_values(text)):
            return to_numbers(text, self.decimal)
        return to_numbers(text)  # new rows that cannot have the fitted mark must settle their own

    def _levels_of(self, column: pd.Series) -> pd.Series:
        codes, seen = pd.factorize(column.mask(is_missing(column)))
        position = {level: i for i, level in enumerate(self.levels)}
        labels = [tidy(label) for label in seen.tolist()]
        unseen = [label for label in labels if label not in position]
        if unseen:
            raise ValueError(
                f"column {column.name!r} has levels unseen in the fit: {listing(unseen)}. "
                f"It knows {listing(self.levels, 10)}."
            )
        positions = [position[label] for label in labels]
        positions.append(-1)  # a gap has the code -1, which picks this last entry
        values = pd.Categorical.from_codes(np.array(positions)[codes], dtype=self.dtype)
        if self.kind == "codes":
            return pd.Series(np.asarray(values), column.index)
        return pd.Series(values, column.index)

    def _times_of(self, column: pd.Series) -> pd.Series:
        first_values = column.dropna().head(TIME_ROWS)
        try:
            if any(isinstance(value, str | int | float) for value in first_values):
                raise TypeError("convert it, as with pd.to_datetime")
            return column.astype(self.dtype)
        except (TypeError, ValueError) as error:
            raise ValueError(f"column {column.name!r} must hold {self.dtype}: {error}") from None


NUMBER = Variable()


def read_all(frame: pd.DataFrame, variables: dict[Any, Variable]) -> pd.DataFrame:
    """A frame whose columns are those of `variables`, in order, as the model sees it."""
    all_numbers = all(variable is NUMBER for variable in variables.values())
    if all_numbers and is_plain_numbers(frame):
        return frame
    columns = {}
    # By position, since a table without names has other headers than the fitted one.
    for name, (_, column) in zip(variables, frame.items(), strict=True):
        columns[name] = variables[name].read(column).array
    return pd.DataFrame(columns, frame.index)


def is_plain_numbers(frame: pd.DataFrame) -> bool:
    """Whether every column holds NumPy floats, and so needs no reading."""
    dtypes = frame.dtypes.tolist()
    return all(isinstance(dtype, np.dtype) and dtype.kind == "f" for dtype in dtypes)
