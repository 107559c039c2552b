"""The options that say what to fit, and which of them go together."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from .._tables.frames import select
from .survey import Survey


@dataclass(frozen=True)
class Request:
    reference: Any
    weights: Any
    missing: str
    verified: Any
    verified_probability: Any
    survey: Survey | None

    @property
    def is_checked(self) -> bool:
        return self.verified is not None or self.verified_probability is not None

    def looked_up(self, table: pd.DataFrame) -> tuple["Request", list[str]]:
        """With columns in place of their names; and those names."""
        used: list[str] = []

        def resolved(options: Any, fields: list[str]) -> Any:
            names = {f: value for f in fields if isinstance(value := getattr(options, f), str)}
            used.extend(names.values())
            return replace(options, **{f: select(table, [n])[n] for f, n in names.items()})

        found = resolved(self, ["weights", "verified", "verified_probability"])
        if isinstance(self.survey, Survey):
            found = replace(found, survey=resolved(self.survey, ["weights", "cluster", "strata"]))
        return found, used

    def refuse_clashes(self, counts: bool) -> None:
        """`counts` is whether the response is a table of them."""
        if self.is_checked and self.survey is not None:
            raise ValueError("verified= cannot be combined with survey=")
        if (counts or self.weights is not None) and (self.is_checked or self.survey is not None):
            option = "verified=" if self.is_checked else "survey="
            raise ValueError(
                f"{option} cannot be combined with weights= or a table of counts, which are "
                "frequencies: each row must be one observation."
                + " Sampling weights go in rp.Survey(weights=...)."
                * (self.survey is not None)
            )
