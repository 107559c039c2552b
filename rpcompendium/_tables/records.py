"""Splitting UTF-8 text into records of tidy cells, with the csv module.

A record is a row: one line, or several if a quoted cell spans them.
"""

import csv
import io
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import compress, islice
from typing import BinaryIO

import numpy as np

from .layout import Row, require_within_limits
from .text import tidy

# A Python string costs 50 bytes more than its text, so cells are kept joined, in blocks: this mark
# between cells, and a line end between records. A tidy cell holds neither.
BETWEEN_CELLS = "\0"
BETWEEN_RAW = "\ud800"  # between records that are not tidy yet; no UTF-8 text holds this
BLOCK_CELLS = 5_000  # few enough to stay in the processor's cache
BLOCK_ROWS = 20  # at least, or a wide table's columns would be kept in tiny parts


class Records:
    """A file's records that are not empty. They are addressed by position."""

    def __init__(self, file: BinaryIO, sep: str, advance: Callable[[int], object]) -> None:
        """Split a file and close it. `advance` is told how many more cells are done."""
        self._blocks: list[str] = []
        self._starts: list[int] = []  # the position of each block's first record
        self._open_block = -1
        self._open_records: list[str] = []
        kept_lines = array("i")
        all_cells = 0
        for lines, records, cells in _split(file, sep):
            all_cells += cells
            require_within_limits(cells=all_cells)
            start = len(kept_lines)
            block = _tidied(records)
            contents = [record.lstrip(BETWEEN_CELLS) for record in block]
            block = list(compress(block, contents))
            kept_lines.extend(compress(lines, contents))
            if block:
                self._blocks.append("\n".join(block))
                self._starts.append(start)
            advance(cells)
        self.lines = np.array(kept_lines)  # the line on which each record starts

    def row(self, position: int) -> Row:
        number = bisect_right(self._starts, position) - 1
        if number != self._open_block:
            self._open_block = number
            self._open_records = self._blocks[number].split("\n")
        record = self._open_records[position - self._starts[number]]
        return Row(int(self.lines[position]), record.split(BETWEEN_CELLS))

    def take_blocks(self) -> Iterator[tuple[int, list[str]]]:
        """Each block's first position and its records. A block is forgotten once it is taken."""
        while self._blocks:
            yield self._starts.pop(0), self._blocks.pop(0).split("\n")


def _split(file: BinaryIO, sep: str) -> Iterator[tuple[Sequence[int], list[str], int]]:
    """Blocks of records: the first line of each, its cells joined, and the number of cells."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    with io.TextIOWrapper(file, encoding="utf-8", newline="\n") as text, _cells_as_long_as(size):
        reader = csv.reader(text, delimiter=sep, skipinitialspace=True)
        rows_to_take = 1
        while True:
            first_line = reader.line_num + 1
            rows = list(islice(reader, rows_to_take))
            if not rows:
                return
            widths = list(map(len, rows))
            cells = sum(widths) + widths.count(0)  # an empty line takes room too
            require_within_limits(cells=cells, columns=max(widths))
            records = list(map(BETWEEN_CELLS.join, rows))
            yield _first_lines(records, first_line, reader.line_num), records, cells
            # Blocks grow gradually, so that a huge row under a title is met in a small one.
            enough = max(BLOCK_ROWS, BLOCK_CELLS * len(rows) // cells)
            rows_to_take = min(2 * rows_to_take, enough)


def _first_lines(records: list[str], first_line: int, last_line: int) -> Sequence[int]:
    """The line on which each record starts."""
    if last_line - first_line + 1 == len(records):
        return range(first_line, last_line + 1)
    lines = []
    for record in records:
        lines.append(first_line)
        first_line += 1 + record.count("\n")
    return lines


def _tidied(records: list[str]) -> list[str]:
    """The records with every cell tidy. One call for a block is quicker than one for each cell."""
    text = tidy(BETWEEN_RAW.join(records)).replace(BETWEEN_RAW, "\n")
    for edge in [BETWEEN_CELLS, "\n"]:
        text = text.replace(" " + edge, edge).replace(edge + " ", edge)
    return text.split("\n")


@contextmanager
def _cells_as_long_as(length: int) -> Iterator[None]:
    """Lift the csv module's limit on a cell's length, which the whole process shares."""
    usual = csv.field_size_limit()
    if length <= usual:
        yield
        return
    csv.field_size_limit(length)
    try:
        yield
    finally:
        csv.field_size_limit(usual)
