"""What one column shows of another's decimal mark, and the warnings where that is a guess."""

from typing import Any

from .._core.arguments import listing
from .._warnings import warn
from .values import Column

NO_SEPARATOR = ""  # in a workbook
OTHER_MARK = {".": ",", ",": "."}


class DecimalMark:
    """What a table's columns show of its decimal mark, for those that do not settle their own."""

    def __init__(self, sep: str) -> None:
        self.sep = sep
        self.witnesses: dict[str, Any] = {}  # for each mark, a column that is read only with it
        self.proven: set[str] = set()  # the marks that hardly have another reading
        self.possible_lists: dict[Any, str] = {}  # an example from each such column

    def note(self, column: Column) -> None:
        if len(column.marks) != 1:
            return
        (mark,) = column.marks
        is_usual = self.sep == "," and mark == "."  # there "1,200" is quoted, and no slip
        if column.has_stray_mark and not is_usual:
            _warn_of_stray_mark(column, mark)
        are_small = column.has_small_pairs
        only_groups = mark == "," and "," not in column.shown  # 12.345.678 may be an ID
        if not are_small and not only_groups:
            self.proven.add(mark)
            self.witnesses[mark] = column.name
            return
        may_be_list = are_small and mark == "," and not _has_fractions(column)
        if may_be_list:
            self.possible_lists[column.name] = column.example(",")
        if not (may_be_list and self.sep == ","):
            self.witnesses.setdefault(mark, column.name)

    def of(self, column: Column) -> str | None:
        """The mark for an ambiguous column: the one that the others agree on, if there is one."""
        if len(self.witnesses) != 1:
            self._refuse_unclear_points(column)
            return None
        (mark,) = self.witnesses
        if not self._is_safe(column, mark):
            other = OTHER_MARK[mark]
            shown = other if other in column.shown else mark
            role = "decimal" if shown == mark else "thousands"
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
            return len(column.shown) == 1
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
        # Between semicolons or tabs, decimal commas are usual, unless a column has decimal points.
        commas_are_odd = self.sep in (",", NO_SEPARATOR) or "." in self.proven
        if not self.possible_lists or "," in self.proven or not commas_are_odd:
            return
        names = list(self.possible_lists)
        points = "" if "," in self.witnesses else ", and points elsewhere as decimal points"
        warn(
            f"read the commas in {listing(names)} as decimal marks, as in "
            f"{self.possible_lists[names[0]]!r}{points}. If these are lists, pass "
            f"as_text={names}; if the file has decimal commas, pass decimal=','."
        )


def _has_fractions(column: Column) -> bool:
    """Whether it has what no list of answers has: a cell such as 0,5, or a workbook's own 2.5."""
    return any(shape == "0,1" or isinstance(shape, float) for shape in column.shapes)


def _warn_of_stray_mark(column: Column, mark: str) -> None:
    other = OTHER_MARK[mark]
    warn(
        f"column {column.name!r}: read the {other!r} in {column.example(other)!r} as a thousands "
        f"mark, because of {column.example(mark)!r}. Pass decimal={mark!r} if that is right; if "
        "not, correct the cell."
    )
