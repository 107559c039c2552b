"""The one route from a table to the columns of a model, for fitted rows and for new ones."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._core.arguments import Array, model_size
from .._tables.frames import as_frame, has_names, native, select, with_text_names
from .rows import complete_rows
from .variables import Variable, read_all

if TYPE_CHECKING:
    from .._formulas.terms import Terms


@dataclass(frozen=True)
class Encoder:
    """Each column's kind, and the formula's terms if there is one. It is kept with a fit."""

    variables: dict[Any, Variable]
    formula: "Terms | None" = None
    named: bool = True  # else new columns are matched by position

    @property
    def names(self) -> list[Any]:
        """The model's columns, without the intercept."""
        return list(self.variables) if self.formula is None else self.formula.names

    @property
    def terms(self) -> dict[Any, list[int]]:
        """Each term's positions among `names`."""
        if self.formula is None:
            return {name: [i] for i, name in enumerate(self.variables)}
        return self.formula.positions

    def learn(self, rows: pd.DataFrame, observations: float, categories: int) -> Array:
        """The design of the rows to be fitted, which are complete and have been read."""
        if self.formula is None:
            model_size(len(self.variables) + 1, categories)
            X = self.design(rows)
        else:
            X = self.formula.learn(rows, observations, categories)
            model_size(X.shape[1] + 1, categories)
            # A product of finite values can still overflow.
            complete_rows({"X": pd.DataFrame(X, rows.index, self.names)}, missing=None)
        if "Intercept" in self.names:
            raise ValueError("the model adds its own 'Intercept'; remove or rename that predictor")
        return X

    def design(self, rows: pd.DataFrame) -> Array:
        if self.formula is None:
            return rows.to_numpy(dtype=float, copy=True)
        return self.formula.design(rows)

    def encode(self, new: Any) -> tuple[Array, pd.Index]:
        """The design of new rows. An incomplete row is all NaN."""
        rows = read_all(self._columns_of(native(new)), self.variables)
        keep = complete_rows({"new": rows}, "blank")
        if self.formula is not None and keep.any():
            computed = self.formula.computed_anew(rows[keep])
            keep[keep] = complete_rows({"new": computed}, "blank")
        X = np.full((len(rows), len(self.names)), np.nan)
        if keep.any():
            X[keep] = self.design(rows[keep])
        return X, rows.index

    def _columns_of(self, new: Any) -> pd.DataFrame:
        """The fitted columns of new data: by name where both have names, else by position."""
        names = list(self.variables)
        if isinstance(new, pd.Series):
            new = self._row_or_column(new)
        if self.formula is not None:
            return select(with_text_names(as_frame(new)), names)
        if has_names(new) or (self.named and isinstance(new, pd.Series)):
            frame = as_frame(new)
            if self.named or set(frame.columns) >= set(names):
                return select(frame, names)

        k = len(names)
        is_one_row = k > 1 and np.shape(new) == (k,)
        frame = as_frame([new] if is_one_row else new)
        if frame.shape[1] != k:
            raise ValueError(f"new data needs {k} columns, not {frame.shape[1]}")
        return frame

    def _row_or_column(self, new: pd.Series) -> pd.DataFrame | pd.Series:
        """A Series that is indexed by the predictors' names is one row."""
        row = new.to_frame().T.infer_objects()
        if self.formula is not None:
            row = with_text_names(row)
        if self.named and all(name in row for name in self.variables):
            return row
        return new
