"""From columns to a table: what one column shows of another's decimal mark and missing values."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from .._core.arguments import listing
from .._warnings import warn
from .values import NO_LABEL, Column


class DecimalMark:
    """What a table's columns show of its decimal mark, for those that do not settle their own."""

    def __init__(self, sep: str) -> None:
        self.sep = sep
        self.witnesses: dict[str, Any] = {}  # for each mark, a column that is read only with it
        self.proven: set[str] = set()  # the marks seen in more than small pairs
        self.possible_lists: dict[Any, str] = {}  # an example from each such column

    def note(self, column: Column) -> None:
        if len(column.marks) != 1:
            return
        (mark,) = column.marks
        if not column.has_small_pairs:
            self.proven.add(mark)
            self.witnesses[mark] = column.name
        elif mark == "," and self.sep == "," and "0,1" not in column.shapes:  # lists count from 1
            self.possible_lists[column.name] = column.example(",")
        else:
            self.witnesses.setdefault(mark, column.name)

    def of(self, column: Column) -> str | None:
        """The mark for an ambiguous column: the one that the others agree on, if there is one."""
        if len(self.witnesses) != 1:
            self._refuse_unclear_points(column)
            return None
        (mark,) = self.witnesses
        if not self._is_safe(column, mark):
            (shown,) = column.shown
            role = "decimal" if shown == mark else "thousands"
            other = "," if mark == "." else "."
            warn(
                f"column {column.name!r}: read the {shown!r} in {column.example(shown)!r} as a "
                f"{role} mark, because column {self.witnesses[mark]!r} has the decimal mark "
                f"{mark!r}. Pass decimal={mark!r} if that is right; if not, pass "
                f"decimal={other!r}, with as_text= for columns that differ."
            )
        return mark

    def _is_safe(self, column: Column, mark: str) -> bool:
        """Whether another column's mark can be taken over without a word."""
        if column.shown == {"."} and mark == ".":  # a lone point is a decimal point anyway
            return True
        if mark not in self.proven:
            return False
        if mark in column.shown:
            return True
        if self.sep == ",":  # commas between cells go with decimal points
            return mark == "."
        # Counts have small ones, such as 30, beside 1.200; measurements have decimals throughout.
        return any(str(shape).isdigit() for shape in column.shapes)

    def _refuse_unclear_points(self, column: Column) -> None:
        """1.234 may be a thousand between semicolons, or between tabs beside whole numbers."""
        if "." not in column.shown:
            return
        has_whole_numbers = any("." not in str(shape) for shape in column.shapes)
        if self.sep == ";" or (self.sep == "\t" and has_whole_numbers):
            raise ValueError(
                f"column {column.name!r} is ambiguous: {column.example('.')!r} may have a decimal "
                "or a thousands mark. Pass decimal='.' or decimal=','."
            )

    def warn_of_lists(self) -> None:
        if self.possible_lists and "," not in self.proven:
            names = list(self.possible_lists)
            warn(
                f"read the commas in {listing(names)} as decimal marks, as in "
                f"{self.possible_lists[names[0]]!r}, and points elsewhere as decimal points. If "
                f"these are lists, pass as_text={names}; if the file has decimal commas, pass "
                "decimal=','."
            )


def typed(columns: Iterable[Column], decimal: str | None, sep: str = "") -> pd.DataFrame:
    """The table of these columns. Only those that depend on the others are held until the end."""
    table: dict[Any, Any] = {}
    gaps: set[str] = set()
    unsure: dict[Any, set[str]] = {}

    def convert(column: Column, mark: str | None) -> None:
        table[column.name] = column.values(mark)
        gaps.update(column.gaps)
        unsure[column.name] = column.unsure

    evidence = DecimalMark(sep)
    waiting = []
    for column in columns:
        if decimal is None and column.is_ambiguous:
            table[column.name] = None  # keeps its place
            waiting.append(column)
        else:
            evidence.note(column)
            convert(column, decimal)
    for column in waiting:
        convert(column, evidence.of(column))
    if decimal is None:
        evidence.warn_of_lists()

    # A usual word that also stands for a missing number in this file is no category.
    known = NO_LABEL & gaps
    names = [name for name in table if unsure[name] - known]
    if names:
        words = sorted(set().union(*unsure.values()) - known)
        warn(
            f"read {listing(words)} as missing, in {listing(names)}; "
            "pass na_values=[] if it is a category"
        )
    return pd.DataFrame(table, copy=False)
