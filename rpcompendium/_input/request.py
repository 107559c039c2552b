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
        request, used = _looked_up(self, ["weights", "verified", "verified_probability"], table)
        if isinstance(self.survey, Survey):
            survey, in_survey = _looked_up(self.survey, ["weights", "cluster", "strata"], table)
            request = replace(request, survey=survey)
            used += in_survey
        return request, used

    def refuse_clashes(self, counts: bool) -> None:
        """`counts` is whether the response is a table of them."""
        if self.is_checked and self.survey is not None:
            raise ValueError("verified= cannot be combined with survey=")
        if not counts and self.weights is None:
            return
        clash = (
            "cannot be combined with weights= or a table of counts, which are "
            "frequencies: each row must be one observation."
        )
        if self.is_checked:
            raise ValueError(f"verified= {clash}")
        if self.survey is not None:
            raise ValueError(f"survey= {clash} Sampling weights go in rp.Survey(weights=...).")


def _looked_up(options: Any, fields: list[str], table: pd.DataFrame) -> tuple[Any, list[str]]:
    """The options, with a column in each of these fields that names one; and those names."""
    columns = {}
    names = []
    for field in fields:
        name = getattr(options, field)
        if isinstance(name, str):
            columns[field] = select(table, [name])[name]
            names.append(name)
    return replace(options, **columns), names
