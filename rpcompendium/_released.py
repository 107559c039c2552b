"""What serves the names of earlier releases, so that what users stored with them still opens.

A pickle names the module of each class in it. Fields added to a class since have defaults.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

import pandas as pd

from ._input.encoder import Encoder
from ._input.variables import NUMBER, Variable

# Each module that a release had, and where its classes and functions are now.
MOVED = {
    # 0.1
    "_covariance": "_core.covariance",
    "_datasets": "_tables.datasets",
    "_estimator": "_core.estimator",
    "_export": "_tables.writing",
    "_fitting": "_fits.fitting",
    "_influence": "_inference.influence",
    "_model": "_core.model",
    "_path": "_fits.path",
    "_plots": "_fits.plots",
    "_power": "_inference.power",
    "_results": "_fits.results",
    "_summary": "_fits.summary",
    "_wald": "_inference.wald",
    # 0.2
    "_fits.export": "_tables.writing",
    "_input.checked": "_input.verified",
    "_input.datasets": "_tables.datasets",
    "_input.files": "_tables.reading",
    "_input.files.sources": "_tables.sources",
    "_input.terms": "_formulas.terms",
    "_input.warnings": "_warnings",
    "notebook._checking": "notebook._tolerances",
}


class _Moved(ModuleType):
    """A module's old name. The module is imported only when a pickle asks for something in it."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        now = MOVED[self.__name__.removeprefix(f"{__package__}.")]
        return getattr(import_module(f".{now}", __package__), name)


class _Stored:
    """An encoder of release 0.1, which becomes today's as it is unpickled."""

    def __setstate__(self, old: dict[str, Any]) -> None:
        if "spec" in old:
            new = _with_formula(**old)
        else:
            new = Encoder(dict.fromkeys(old["names"], NUMBER), named=old["named"])
        vars(self).update(vars(new))
        self.__class__ = Encoder  # type: ignore[assignment]


def _with_formula(
    spec: Any, variables: list[str], levels: dict[str, list[Any]], context: Any
) -> Encoder:
    from ._formulas.terms import Terms  # formulaic is slow to import

    terms = Terms.of_fitted(spec, context)
    kinds = dict.fromkeys(variables, NUMBER)
    for name, known in levels.items():
        dtype = pd.CategoricalDtype(known)
        is_coded_bare = bool(terms.declared_levels(name))
        are_codes = dtype.categories.dtype.kind in "iuf" and not is_coded_bare
        kinds[name] = Variable("codes" if are_codes else "labels", known, dtype)
    return Encoder(kinds, terms)


def _install() -> None:
    for old_name in MOVED:
        sys.modules[f"{__package__}.{old_name}"] = _Moved(f"{__package__}.{old_name}")
    for name, stored in [("columns", "Columns"), ("formula", "FormulaColumns")]:
        module = ModuleType(name)
        setattr(module, stored, _Stored)
        sys.modules[f"{__package__}._input.{name}"] = module


_install()
