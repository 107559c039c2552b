"""Splitting UTF-8 text into records of tidy cells, with the csv module.

A record is a row: one line, or several if a quoted cell spans them.
"""

import csv
import io
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from .dialect import Dialect
from .layout import Row, require_within_limits
from .text import tidy

# A Python string costs 50 bytes more than its text, so cells are kept joined, in blocks: this mark
# between cells, and a line end between records. A tidy cell holds neither.
BETWEEN_CELLS = "\0"
BLOCK_CELLS = 50_000  # a few MB while a block is taken apart


class Records:
    """A file's records that are not empty. They are addressed by position."""

    def __init__(self, content: bytes, dialect: Dialect, advance: Callable[[int], object]) -> None:
        """Split the text, and tell `advance` how many more cells are done after each block."""
        self._blocks: list[str] = []
        self._starts: list[int] = []  # the position of each block's first record
        self._open_block = -1
        self._open_records: list[str] = []
        lines = array("i")
        block: list[str] = []
        block_cells = 0
        all_cells = 0
        with _cells_as_long_as(len(content)):
            for line, cells in _split(content, dialect.sep):
                record = _tidy_record(cells)
                if not record.strip(BETWEEN_CELLS):
                    continue
                lines.append(line)
                block.append(record)
                block_cells += len(cells)
                if block_cells >= BLOCK_CELLS:
                    all_cells += block_cells
                    require_within_limits(cells=all_cells, columns=len(cells))
                    self._store(block, start=len(lines) - len(block))
                    advance(block_cells)
                    block = []
                    block_cells = 0
        if block:
            self._store(block, start=len(lines) - len(block))
        self.lines = np.array(lines)  # the line on which each record starts

    def _store(self, block: list[str], start: int) -> None:
        self._blocks.append("\n".join(block))
        self._starts.append(start)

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


def _split(content: bytes, sep: str) -> Iterator[tuple[int, list[str]]]:
    """Each record's first line, and its cells."""
    text = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="\n")
    reader = csv.reader(text, delimiter=sep, skipinitialspace=True)
    line = 1
    for cells in reader:
        yield line, cells
        line = reader.line_num + 1


def _tidy_record(cells: list[str]) -> str:
    """The cells, each of them tidy, joined. One call for a row is quicker than one for a cell."""
    record = tidy(BETWEEN_CELLS.join(cells))
    if " " in record:
        record = record.replace(" " + BETWEEN_CELLS, BETWEEN_CELLS)
        record = record.replace(BETWEEN_CELLS + " ", BETWEEN_CELLS)
    return record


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
