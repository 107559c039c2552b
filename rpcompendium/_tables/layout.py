"""Finding the table among a file's rows: its header, its body, and what surrounds them."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.arguments import Array, listing
from .._warnings import warn
from .numbers import is_blank, is_measurement, is_number

# Rows times columns. A million rows of 25 columns fit, and are read within 2 GB of memory.
MAX_CELLS = 25_000_000
SAMPLE_CELLS = 5_000
TOTAL = re.compile(r"(grand |sub)?(totals?|sum|mean|average|summe|gesamt|totaal|totale):?", re.I)


class Row(NamedTuple):
    line: int  # counted from 1, as an editor or a spreadsheet shows it
    cells: list[Any]  # tidy, and not all empty


class Header:
    """The column names, from one row or joined from several, and the checks of rows under them."""

    def __init__(self, rows: list[Row]) -> None:
        self.line, self.last_line, self.cells = rows[0].line, rows[-1].line, rows[-1].cells
        for row in reversed(rows[:-1]):
            group, joined = "", []
            for above, cell in zip_longest(row.cells, self.cells, fillvalue=""):
                group = above if above != "" or cell == "" else group  # merged across columns
                joined.append(" ".join(dict.fromkeys([str(group), str(cell)])).strip())
            self.cells = joined
        self.names = [str(cell) or f"column {j + 1}" for j, cell in enumerate(self.cells)]
        self.named = max(j for j, cell in enumerate(self.cells) if cell != "") + 1

    def fitted(self, row: Row) -> list[Any]:
        """A row's cells, one a column. Only unnamed ones may be absent, and empty ones extra."""
        width = len(self.cells)
        if len(row.cells) < self.named or any(cell != "" for cell in row.cells[width:]):
            raise ValueError(
                f"line {row.line} has {len(row.cells)} cells, but the header on line {self.line} "
                f"has {width}. Correct the line, or pass sep=, header_line=, skip_lines= or "
                "skip_footer=."
            )
        return (row.cells + [""] * width)[:width]

    def checked(self, columns: list[pd.Series], layout: "Layout") -> list[int]:
        """The positions of the columns to keep, given all of them, indexed by line."""
        lines, same = columns[0].index, np.ones(len(columns[0]), bool)
        for column, cell in zip(columns, self.cells, strict=True):
            if column.dtype.kind in "if":  # parsed already
                cell = pd.to_numeric(cell, errors="coerce") if is_number(cell) else cell
                same &= column.isna() if cell == "" else column == cell
            else:
                same &= column.isin([cell, f"\ufeff{cell}"])
            if not np.any(same):
                break
        else:
            raise ValueError(
                f"line {lines[same][0]} repeats the header; keep one table in the file"
            )
        for column in columns if layout.skip_footer is None else []:
            cell = column.iloc[-1]
            if isinstance(cell, str) and TOTAL.fullmatch(cell) and (column == cell).sum() == 1:
                raise ValueError(
                    f"line {lines[-1]} looks like a summary ({cell!r}), not an observation. "
                    "Pass skip_footer=1 to drop it, or skip_footer=0 to keep it."
                )
        kept = [
            j
            for j, column in enumerate(columns)
            if self.cells[j] != "" or (column.notna() & (column != "")).any()
        ]
        counts = Counter(self.names[j] for j in kept)
        if repeated := [name for name, count in counts.items() if count > 1]:
            raise ValueError(
                f"line {self.line} names more than one column {listing(repeated)}. If the header "
                "has two rows, join them as in header_line=[1, 2], or drop one with skip_lines=."
            )
        return kept


class Layout(NamedTuple):
    """The caller's arguments about lines."""

    header_lines: list[int] | None
    skip_lines: list[int] | None
    skip_footer: int | None

    def find(
        self, lines: Array, row: Callable[[int], Row], no_value: set[str], row_names: bool = False
    ) -> tuple[Header, Array]:
        """The header, and the positions of the body, among rows that start on these lines.

        `row` gives the row at a position, `no_value` has the caller's words for a missing value,
        and `row_names` allows a header that is one name short.
        """
        chosen = self._chosen(lines)
        top = first_rows(chosen, row)
        header = self._header(_with_row_names(top) if row_names else top, no_value)
        body = chosen[lines[chosen] > header.last_line]
        if not len(body):
            raise ValueError(f"there are no rows under the header, line {header.line}")
        if self.skip_footer is None and len(header.cells) - header.cells.count("") > 1:
            body = body[: len(body) - _notes(body, row)]
        return header, body

    def _chosen(self, lines: Array) -> Array:
        """Given the lines of the rows that are not empty, the positions of those to look at."""
        wanted = np.ones(len(lines), bool)
        wanted[max(0, len(lines) - (self.skip_footer or 0)) :] = False
        if self.skip_lines:
            wanted &= ~np.isin(lines, self.skip_lines)
        if not wanted.any():
            raise ValueError("it holds no table")
        for line in self.header_lines or []:
            if line not in lines[wanted]:
                raise ValueError(f"header_line={line} is empty, skipped or past the end")
        if self.header_lines:
            wanted &= (lines > self.header_lines[-1]) | np.isin(lines, self.header_lines)
        return np.arange(len(lines), dtype=np.int32)[wanted]

    def _header(self, sample: list[Row], no_value: set[str]) -> Header:
        top = 0 if self.header_lines else _guess_header(sample)
        end = top + len(self.header_lines or [top])
        if self.skip_lines is None:
            if top and _merged(sample[top - 1], sample[top], sample[-1]):
                raise _unclear_header(sample[top - 1 : end])
            if extra := _wordy(sample[end:], no_value):
                lines, words = [row.line for row in extra], [c for c in extra[0].cells if c != ""]
                message = (
                    f"line {lines[0]} looks like more of the header ({listing(words)}), not an "
                    f"observation. Pass skip_lines={lines} to drop it, skip_lines=[] to keep it, "
                    f"or header_line={[sample[top].line, *lines]} to join it to the names."
                )
                if not self.header_lines:
                    raise ValueError(message)
                warn(message)
        return Header(sample[top:end])


def first_rows(chosen: Array, row: Callable[[int], Row]) -> list[Row]:
    """A sample to judge by: 200 rows, or as few as 20 if they are wide."""
    rows, cells = [], 0
    for i in chosen[:200]:
        rows.append(row(i))
        cells += len(rows[-1].cells)
        if cells >= SAMPLE_CELLS and len(rows) >= 20:
            break
    return rows


def _notes(body: Array, row: Callable[[int], Row]) -> int:
    """How many last rows are notes: text alone in the first cell, set apart or out of place."""
    count, note, last = 0, None, row(body[-1])
    while count < len(body) - 1 and _filled(last) == 1 and last.cells[0] != "":
        if is_number(last.cells[0]):
            return 0
        count, note, last = count + 1, last, row(body[-count - 2])
    if note is None or (note.line - last.line == 1 and not is_number(last.cells[0])):
        return 0
    warn(f"skipped notes under the table, from line {note.line}: {note.cells[0]!r}")
    return count


def _with_row_names(rows: list[Row]) -> list[Row]:
    """R's write.table leaves out the name of the first column; put an empty one in its place."""
    width = len(rows[-1].cells)
    top = max((i for i, row in enumerate(rows) if len(row.cells) != width), default=0)
    names, body = rows[top].cells, [row.cells for row in rows[top + 1 :]]
    if len(names) != width - 1 or any(len(row.cells) >= len(names) for row in rows[:top]):
        return rows
    unique = len({row[0] for row in body}) == len(body)
    is_title = len(names) == 1 and not any(map(is_number, body[0]))
    if not unique or is_title or any(map(is_number, names)) or not any(row[-1] for row in body):
        return rows
    return [*rows[:top], Row(rows[top].line, ["", *names]), *rows[top + 1 :]]


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _guess_header(sample: list[Row]) -> int:
    """The position of the row that names the columns."""
    names, below = sample[0].cells, sample[min(1, len(sample) - 1)].cells
    numbered = names[0] == "" and len(names) == len(below) and is_number(below[0])
    if numbered and all(name != "" and not is_number(name) for name in names[1:]):
        return 0  # over row numbers, as R and pandas write them
    several = [row for row in sample if _filled(row) > 1] or sample
    typical = Counter(map(_filled, several[len(several) // 2 :])).most_common(1)[0][0]
    wide = [
        i
        for i, row in enumerate(sample)
        if 2 * _filled(row) > typical and not str(row.cells[0]).startswith("# ")
    ]
    if not wide:
        raise ValueError("no header was found; pass header_line=")
    numeric = _numeric([sample[i] for i in wide[len(wide) // 2 :][-30:]])
    if not numeric:
        return _header_of_text(sample, wide, typical)

    def over_numbers(i: int) -> list[Any]:
        cells = sample[i].cells
        return [cells[j] for j in numeric if j < len(cells) and not is_blank(cells[j])]

    # The header is above the first full row with numbers, and has words over those columns.
    with_numbers = [i for i in wide if any(map(is_number, over_numbers(i)))]
    first = next((i for i in with_numbers if _filled(sample[i]) >= typical), with_numbers[0])
    above = [i for i in wide if i < first and i not in with_numbers and over_numbers(i)]
    if not above:
        line = sample[with_numbers[0]].line
        raise ValueError(
            f"line {line} holds numbers where column names are expected. Add a header, or pass "
            f"header_line={line} if these are the names."
        )

    def fullness(i: int) -> tuple[int, int]:
        return sum(not is_measurement(cell) for cell in over_numbers(i)), _filled(sample[i])

    best = [i for i in above if fullness(i) == max(map(fullness, above))]
    if len(best) > 1 and sample[best[-1]].line - sample[best[-1] - 1].line == 1:
        raise _unclear_header([sample[i] for i in best])
    return best[-1]


def _header_of_text(rows: list[Row], wide: list[int], typical: int) -> int:
    """With no numbers to go by: the first full row, unless the next looks like names too."""
    row_names = rows[0].cells[0] == "" != rows[-1].cells[0]
    top = next(
        (i for i in wide if _filled(rows[i]) >= typical - (typical > 3 or row_names)), wide[0]
    )
    columns = zip(*(row.cells for row in rows[top + 1 :]), strict=False)
    repetitive = [column for column in columns if 2 * len(set(column)) <= len(column)]
    if repetitive and all(column.count(column[0]) == 1 for column in repetitive):
        raise _unclear_header(rows[top : top + 2])
    return top


def _numeric(rows: list[Row]) -> list[int]:
    """The columns that are mostly numbers."""
    columns = enumerate(zip(*(row.cells for row in rows), strict=False))
    return [j for j, column in columns if 2 * sum(map(is_number, column)) > len(column)]


def _wordy(body: list[Row], no_value: set[str]) -> list[Row]:
    """The first rows, if they have words such as units or questions over columns of numbers."""
    numeric = _numeric(body[1:10]) if len(body) > 2 else []
    for count, row in enumerate(body[:4]):
        cells = [(j, row.cells[j]) for j in numeric if j < len(row.cells)]
        cells = [(j, c) for j, c in cells if not is_blank(c) and c not in no_value]
        words = [
            cell
            for j, cell in cells
            if not is_measurement(cell) and all(r.cells[j : j + 1] != [cell] for r in body[4:])
        ]
        if not words or any(is_number(cell) for _, cell in cells):
            return body[:count]
    return []


def _merged(above: Row, names: Row, data: Row) -> bool:
    """Whether a column is named only in the row above, as a cell merged downwards leaves it."""
    cells = list(zip(above.cells, names.cells, data.cells, strict=False))[1:]
    higher = any(name == "" and "" not in (over, cell) for over, name, cell in cells)
    return higher and names.line - above.line == 1 and _filled(above) > 1


def _unclear_header(rows: list[Row]) -> ValueError:
    lines = [row.line for row in rows]
    return ValueError(
        f"lines {listing(lines)} could each be the header. Pass skip_lines={lines[1:]} to keep "
        f"only the first, header_line={lines} to join them, or header_line= the one with the names."
    )
