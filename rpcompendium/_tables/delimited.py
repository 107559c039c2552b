"""Reading delimited text: from records, through the header and the body, to columns."""

from collections.abc import Callable, Iterator
from itertools import compress
from typing import BinaryIO

import numpy as np
import pandas as pd
from tqdm import tqdm

from .._core.arguments import Array
from .dialect import Dialect
from .layout import Header, Layout, Row, require_within_limits
from .records import BETWEEN_CELLS, Records
from .values import Column, Reading, typed

QUIET_SECONDS = 2.0  # a read shows its progress only after this long
PASSES = 3  # every cell is split off, put into its column, and given its meaning


def read_delimited(
    file: BinaryIO, dialect: Dialect, layout: Layout, reading: Reading
) -> pd.DataFrame:
    with tqdm(
        total=PASSES * dialect.cells,
        delay=QUIET_SECONDS,
        leave=False,
        bar_format="Reading {percentage:3.0f}%|{bar}| {elapsed}",
    ) as bar:

        def advance(cells: int) -> None:
            bar.update(min(cells, bar.total - bar.n))  # the total is an estimate

        records = Records(file, dialect.sep, advance)
        header, body = layout.find(records.lines, records.row, reading.words, dialect.row_names)
        width = len(header.names)
        require_within_limits(cells=len(body) * width, rows=len(body), columns=width)
        cells = TextColumns(records, header, body, advance)
        reading.require(header.names)
        reading = reading.of_table(header.names)
        kept = header.checked(cells, layout)

        def columns() -> Iterator[Column]:
            for j in kept:
                yield Column(cells.take(j), reading)
                advance(len(body))

        return typed(columns(), reading.decimal, dialect.sep)


class TextColumns:
    """The body's columns. Each is kept as joined text, and taken apart only when asked for."""

    def __init__(
        self, records: Records, header: Header, body: Array, advance: Callable[[int], object]
    ) -> None:
        self._names = header.names
        self._lines = pd.Index(records.lines[body])
        self._parts: list[list[str]] = [[] for _ in header.names]
        width = len(header.names)
        in_body = np.zeros(len(records.lines), bool)
        in_body[body] = True
        for start, block in records.take_blocks():
            wanted = in_body[start : start + len(block)]
            separators = np.array([record.count(BETWEEN_CELLS) for record in block])
            for i in np.flatnonzero(wanted & (separators != width - 1)):
                row = Row(int(records.lines[start + i]), block[i].split(BETWEEN_CELLS))
                block[i] = BETWEEN_CELLS.join(header.fitted(row))
            rows = list(compress(block, wanted.tolist()))
            if not rows:
                continue
            cells = BETWEEN_CELLS.join(rows).split(BETWEEN_CELLS)
            for j, parts in enumerate(self._parts):
                parts.append("\n".join(cells[j::width]))
            advance(len(cells))

    def __getitem__(self, j: int) -> pd.Series:
        """One column's cells, indexed by line."""
        cells = np.empty(len(self._lines), object)
        filled = 0
        for part in self._parts[j]:
            texts = part.split("\n")
            cells[filled : filled + len(texts)] = texts
            filled += len(texts)
        return pd.Series(cells, self._lines, dtype=object, name=self._names[j], copy=False)

    def take(self, j: int) -> pd.Series:
        """The same, for the last time: the column's text is freed."""
        cells = self[j]
        self._parts[j].clear()
        return cells
