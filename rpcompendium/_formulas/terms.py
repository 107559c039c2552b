"""A formula's terms as the columns of a design.

There are two steps, the same for fitted rows and for new ones. Each factor is evaluated, and can be
checked. Then formulaic turns the values into contrasts and products.
"""

import copy
import importlib
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from formulaic import ModelSpec
from formulaic.parser.types import Factor
from formulaic.transforms import TRANSFORMS
from formulaic.transforms.contrasts import TreatmentContrasts
from formulaic.utils.layered_mapping import LayeredMapping
from formulaic.utils.stateful_transforms import stateful_eval

from .._core.arguments import Array, listing, model_size
from .._warnings import warn
from .parsing import MARK, column_of, explained, factors, is_bare, names_in, unmarked
from .values import (
    _by_row,
    _empty_levels,
    _has_levels,
    _like,
    _raw,
    _width,
    require_same,
    table_of,
)


@dataclass
class Terms:
    """The right-hand side of a formula, with what it learnt from the fitted rows."""

    factors: list[Factor]
    spec: ModelSpec  # its factors are looked up, by their text, among our values
    context: dict[str, Any]
    flags: list[str]  # columns of true and false
    state: dict[str, Any] = field(default_factory=dict)  # of scale(), bs() and the like
    rows: pd.DataFrame | None = None  # the fitted ones

    @classmethod
    def of(cls, terms: Any, context: Mapping[str, Any], flags: list[str]) -> "Terms":
        found = factors(terms)
        words = {w for f in found for w in [*re.findall(r"\w+", f.expr), *names_in(f.expr)]}
        used = {name: value for name, value in context.items() if name in words}
        return cls(found, looking_up(ModelSpec(formula=terms, na_action="ignore")), used, flags)

    @property
    def names(self) -> list[str]:
        return [unmarked(name) for name in self.spec.column_names[1:]]

    @property
    def positions(self) -> dict[str, list[int]]:
        return {
            unmarked(":".join(factor.expr for factor in term.factors)): [i - 1 for i in at]
            for term, at in list(self.spec.term_indices.items())[1:]
        }

    @property
    def expressions(self) -> list[Factor]:
        """The factors that compute something, and so can fail on a row or depend on other rows."""
        return [factor for factor in self.factors if column_of(factor) is None]

    def computed(self, rows: pd.DataFrame, state: dict[str, Any]) -> pd.DataFrame:
        """What the expressions give, with each column named after its expression."""
        tables = [table_of(self.value(f, rows, state), f.expr) for f in self.expressions]
        return pd.concat([pd.DataFrame(index=range(len(rows))), *tables], axis=1).set_axis(
            rows.index
        )

    def learn(self, rows: pd.DataFrame, observations: float, categories: int) -> Array:
        """The design of the fitted rows, refused before it is built if it is too large."""
        values = self.values(rows)
        for name, value in values.items():
            if empty := _empty_levels(value):
                warn(f"predictor {name!r}: dropped levels with no rows: {listing(empty, 10)}")
        widths = {f: _width(f, values[f.expr], observations) for f in self.factors}
        sizes = {str(t): math.prod(widths.get(f, 1) for f in t.factors) for t in self.spec.formula}
        largest = f" The largest term is {max(sizes, key=sizes.__getitem__)!r}."
        model_size(sum(sizes.values()), categories, largest)
        design, self.spec = self.matrix(values, len(rows))
        self.rows = rows
        return design

    def design(self, rows: pd.DataFrame) -> Array:
        return self.matrix(self.values(rows), len(rows))[0]

    def computed_anew(self, rows: pd.DataFrame) -> pd.DataFrame:
        """`computed` for new rows, refused unless each value depends on its own row alone."""
        known = rows.head(1) if self.rows is None else self.rows
        if not self.expressions or rows.reset_index(drop=True).equals(known.reset_index(drop=True)):
            return self.computed(rows, self.state)
        together = self.computed(pd.concat([known, rows], ignore_index=True), self.state)
        require_same(self.computed(known, self.state), together.iloc[: len(known)])
        alone = self.computed(rows, self.state)
        require_same(alone, together.iloc[len(known) :])
        return alone

    def variables(self, factor: str) -> list[str]:
        """The fitted columns that a factor reads."""
        known = [] if self.rows is None else self.rows.columns
        bare = any(f.expr == factor and is_bare(f) for f in self.factors)
        return [unmarked(factor)] if bare else [name for name in names_in(factor) if name in known]

    def tables(self, numeric: bool) -> dict[str, pd.DataFrame]:
        """The fitted values of the factors that are numbers, or of those that are levels."""
        found = self.values(self.rows).items()
        return {name: table_of(v, name) for name, v in found if _has_levels(v) != numeric}

    def values(self, rows: pd.DataFrame) -> dict[str, Any]:
        return {factor.expr: self.value(factor, rows, self.state) for factor in self.factors}

    def matrix(self, values: dict[str, Any], n: int) -> tuple[Array, ModelSpec]:
        for name in [name for name, value in values.items() if _empty_levels(value)]:
            occupied = _raw(values[name]).cat.remove_unused_categories()
            values = values | {name: _like(values[name], occupied)}
        with explained():
            matrix = self.spec.get_model_matrix(pd.DataFrame(index=range(n)), values)
        if matrix.shape[1] != len(matrix.model_spec.column_names):
            raise ValueError("two columns of the model have the same name; rename a predictor")
        return pd.DataFrame(matrix).to_numpy(dtype=float)[:, 1:], matrix.model_spec

    def value(self, factor: Factor, rows: pd.DataFrame, state: dict[str, Any]) -> Any:
        """A factor's value, with one entry for each row."""
        if is_bare(factor):
            return rows[unmarked(factor.expr)]
        rows = rows if rows.index.is_unique else rows.reset_index(drop=True)
        columns = {name: rows[name] for name in names_in(factor.expr) if name in rows}
        truths = {n: c == 1 for n, c in columns.items() if n in self.flags and c.isin([0, 1]).all()}
        # Flags are numbers, so that a + b counts; they are truths where numbers fail, as in a & b.
        for data in [columns, columns | truths]:
            try:
                return _by_row(self.evaluate(factor.expr, data, state), rows.index)
            except Exception as error:  # the user's own code
                cause = f"{type(error).__name__}: {error}"
        hint = " A power is written **, not ^." if "^" in factor.expr else ""
        raise ValueError(f"cannot use the formula: {factor.expr} failed ({cause}).{hint}")

    def evaluate(self, code: str, columns: dict[str, Any], state: dict[str, Any]) -> Any:
        """Whatever a piece of the formula's code gives."""
        data = columns | {f"1{MARK}": columns.get("1")}
        layers = LayeredMapping(data, name="data"), self.context, {"pd": pd}, TRANSFORMS
        with np.errstate(all="ignore"):
            return stateful_eval(code, LayeredMapping(*layers), {}, state, None)

    def declared_levels(self, factor: str) -> list[Any]:
        """A factor's levels in the order of its coding, the baseline first; none for a number."""
        _, coding = self.spec.encoder_state.get(factor, (None, {}))
        levels = list(coding.get("categories", []))
        if "contrasts" in coding and isinstance(coding["contrasts"].contrasts, TreatmentContrasts):
            baseline = coding["contrasts"].contrasts.get_drop_field(levels, reduced_rank=False)
            levels.insert(0, levels.pop(levels.index(baseline)))
        return levels

    def __getstate__(self) -> dict[str, Any]:
        """Modules cannot be pickled, so they are stored by name."""
        modules = {k: v.__name__ for k, v in self.context.items() if isinstance(v, ModuleType)}
        rest = {k: v for k, v in self.context.items() if k not in modules}
        return vars(self) | {"context": rest, "modules": modules}

    def __setstate__(self, state: dict[str, Any]) -> None:
        modules = {k: importlib.import_module(name) for k, name in state.pop("modules").items()}
        vars(self).update(state, context=state["context"] | modules)


def looking_up(spec: ModelSpec) -> ModelSpec:
    """A specification that takes its factors' values as given."""
    spec = copy.deepcopy(spec)
    for term in spec.formula:
        for factor in factors([term]):
            factor.eval_method = Factor.EvalMethod.LOOKUP
    return spec
