"""Reading delimited text: a sample suggests how, and pandas' parser reads the body.

Columns that look like plain numbers are parsed by pandas. Where anything in the body casts doubt on
that, the column is read again as text, and `values` judges its distinct cells.
"""

import io
from collections.abc import Iterable
from functools import cache
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.arguments import MAX_CATEGORIES, Array
from .layout import SAMPLE_CELLS, Header, Layout, first_rows
from .records import Records, cell_ends
from .text import tidy
from .values import Column, Parsed, Reading, typed, usual_mark

# Before pandas 3.1, correctly rounded floats need a slower parser, which small files can afford.
ROUNDS_WELL = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
EXACT_BYTES = 0 if ROUNDS_WELL else 1_000_000


class Plan(NamedTuple):
    """Which columns pandas parses as numbers, and how. It reads any other as text."""

    numbers: dict[int, list[str]] = {}  # by position, with what stands for a missing one
    decimal: str = "."
    thousands: str | None = None


def read_delimited(
    file: IO[bytes], sep: str | None, layout: Layout, reading: Reading
) -> pd.DataFrame:
    records = Records(file, sep)
    row = cache(records.row)  # the first rows serve to find the header, and then as the sample
    header, body = layout.find(records.lines, row, reading.words, records.sep in " \t")
    short = records.widths[body] < header.named
    long = (records.widths - records.trailing)[body] > len(header.cells)
    for i in body[short | long]:
        header.fitted(records.row(i))  # raises, unless the extra cells are empty
    reading.require(header.names)
    reading = reading.of_table(header.names)

    rows = list(map(header.fitted, first_rows(body, row)))
    sample = [
        Column(pd.Series([cells[j] for cells in rows], dtype=object, name=name), reading)
        for j, name in enumerate(header.names)
    ]
    plan = _plan(sample, reading.decimal or usual_mark(sample))
    # Any cell of these may show that its column is text, so the sample cannot settle them.
    numbers = {j: words for j, words in plan.numbers.items() if header.names[j] not in reading.ids}
    plan = plan._replace(numbers=numbers)
    lines, positions = pd.Index(records.lines[body]), range(len(sample))
    columns: dict[int, Column | Parsed] = {}

    def read(wanted: Iterable[int], plan: Plan) -> None:
        for j, values in _parse(records, body, len(sample), wanted, plan).items():
            cells = pd.Series(values, lines, name=header.names[j], copy=False)
            if j not in plan.numbers:
                columns[j] = Column(cells, reading)
            elif not _may_be_codes(values):
                columns[j] = Parsed(cells, sample[j])

    read(positions, plan)
    read([j for j in positions if j not in columns], Plan())
    # Numbers that the sample left open stand only if the whole file settles them as was guessed.
    default = "" if records.sep in ";\t" or plan.thousands else "."
    if (reading.decimal or usual_mark(columns.values()) or default) != plan.decimal:
        read([j for j, column in columns.items() if _depends_on_mark(column, plan)], Plan())

    _note_gaps(columns, records, header, body)
    kept = header.checked([columns[j].cells for j in positions], layout)
    return typed([columns[j] for j in kept], reading.decimal, records.sep)


def _plan(sample: list[Column], mark: str | None) -> Plan:
    decimal, group = (",", ".") if mark == "," else (".", ",")
    numbers, thousands = {}, None
    for j, column in enumerate(sample):
        spelling = set("".join(column.found))
        plain = decimal in column.marks and spelling <= set("0123456789+-eE.,")
        empty = column.distinct == [""] and not column.as_text
        few = len(column.distinct) <= min(MAX_CATEGORIES, len(column.cells) / 2)
        # A few values with decimals may be codes, which only their spelling tells apart.
        if (plain or empty) and not (few and decimal in spelling):
            numbers[j] = column.blanks()
            thousands = group if group in spelling else thousands
    return Plan(numbers, decimal, thousands)


def _may_be_codes(numbers: Array) -> bool:
    """Whether floats may have merged long IDs, or a few codes such as 1.1 and 1.10."""
    if numbers.dtype.kind != "f":
        return False
    if np.fmax.reduce(np.abs(numbers)) >= 2**53:
        return True
    few = all(len(pd.unique(part)) <= MAX_CATEGORIES for part in (numbers[:1000], numbers))
    return few and bool((numbers > np.floor(numbers)).any())


def _depends_on_mark(column: Column | Parsed, plan: Plan) -> bool:
    is_open = isinstance(column, Parsed) and len(column.marks) != 1
    return is_open and (column.cells.dtype.kind == "f" or plan.thousands is not None)


def _note_gaps(
    columns: dict[int, Column | Parsed], records: Records, header: Header, body: Array
) -> None:
    """pandas does not tell which word stood for a missing number, so look at rows with gaps."""
    parsed = {j: column for j, column in columns.items() if isinstance(column, Parsed)}
    has_gap = np.zeros(len(body), bool)
    for column in parsed.values():
        has_gap |= np.isnan(column.cells.to_numpy())
    for i in body[has_gap][: SAMPLE_CELLS // len(columns) // 2 + 1]:
        cells = header.fitted(records.row(i))
        for j, column in parsed.items():
            column.gaps.add(cells[j])


def _parse(
    records: Records, body: Array, width: int, wanted: Iterable[int], plan: Plan
) -> dict[int, Any]:
    """The wanted columns, but for planned numbers that turn out not to be plain ones."""
    columns: dict[int, Numbers | Text] = {
        j: Numbers(len(body)) if j in plan.numbers else Text() for j in wanted
    }
    # Each block gets a header, and a first row that keeps the text columns text: dtype=str is slow.
    first = records.sep.join('"0"' if j in plan.numbers else '"x"' for j in range(width))
    top = 2 * f"{first}\n".encode()
    blocks = records.blocks(body)
    while columns and (block := next(blocks, None)):
        table = pd.read_csv(
            io.BytesIO(top + block),
            sep=records.sep,
            header=0,
            names=range(width),
            usecols=list(columns),
            index_col=False,
            na_values=plan.numbers,
            keep_default_na=False,
            decimal=plan.decimal,
            thousands=plan.thousands,
            skipinitialspace=records.sep == " " or (b'"' in block and b' "' in block),  # slow
            low_memory=False,
            **({"float_precision": "round_trip"} if records.stops[-1] <= EXACT_BYTES else {}),
        )
        doubtful = _doubtful(block, records.sep, plan.thousands) if plan.numbers else set()
        for j, cells in table.iloc[1:].items():
            if j not in plan.numbers or (cells.dtype.kind in "if" and j not in doubtful):
                columns[j].append(cells)
            else:
                del columns[j]
    return {j: columns.pop(j).whole() for j in list(columns)}


class Numbers:
    """A column filled in place, block by block, which is quicker than joining its blocks."""

    def __init__(self, rows: int) -> None:
        self.values: Array = np.empty(rows, np.int64)
        self.filled = 0

    def append(self, cells: pd.Series) -> None:
        if cells.dtype.kind == "f" and self.values.dtype.kind == "i":
            integers, self.values = self.whole(), np.empty(len(self.values))
            self.values[: self.filled] = integers
        self.values[self.filled : self.filled + len(cells)] = cells.to_numpy()
        self.filled += len(cells)

    def whole(self) -> Array:
        return self.values[: self.filled]


class Text(list[pd.Series]):
    """A column's blocks, which are joined and tidied at the end."""

    def whole(self) -> Any:
        cells = pd.concat(self, ignore_index=True)
        distinct = cells.unique().tolist()
        joined = "|".join(["", *distinct, ""])  # most text is tidy already, which one call shows
        if tidy(joined) == joined and " |" not in joined and "| " not in joined:
            return cells.values
        return cells.map({cell: tidy(cell) for cell in distinct}).values


def _doubtful(block: bytes, sep: str, thousands: str | None) -> set[int]:
    """Columns with what pandas accepts too readily: 0117 as 117, and 1.5 as 15 among 1.500s."""
    data = np.frombuffer(block, np.uint8)

    def byte(at: Array) -> Array:
        return data.take(at, mode="wrap")

    def is_digit(at: Array) -> Array:
        return byte(at) - np.uint8(ord("0")) < 10

    starts = data[:-1] <= ord('"')  # a cell starts after a quote, white space or the separator
    starts |= data[:-1] == ord(sep)
    starts &= data[1:] == ord("0")
    at: Array = np.r_[np.flatnonzero(data[:1] == ord("0")), np.flatnonzero(starts) + 1]
    at = at[is_digit(at + 1)]
    if thousands:
        mark = np.flatnonzero(data == ord(thousands))
        mark = mark[is_digit(mark - 1)]
        right = is_digit(mark + 1) & is_digit(mark + 2) & is_digit(mark + 3) & ~is_digit(mark + 4)
        right &= ~(is_digit(mark - 2) & is_digit(mark - 3) & is_digit(mark - 4))
        right &= (byte(mark - 1) != ord("0")) | is_digit(mark - 2)
        at = np.r_[at, mark[~right]]
    if not len(at):
        return set()
    ends, last = cell_ends(block, sep)
    cells = np.searchsorted(ends, at)
    cells = cells[ends[cells] != at]  # a comma between cells is no thousands mark
    return set(pd.unique(cells - np.r_[0, last + 1][np.searchsorted(last, cells)]).tolist())
