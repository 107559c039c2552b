"""One column's tidy cells, kept in batches.

A Python string costs 50 bytes more than its text, and a call for each cell costs more than the work
on it. So a batch of text is one string, with a cell to a line. A tidy cell holds no line end.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from .._core.arguments import Array

Batch = str | list[Any]  # a list where a workbook has cells that are not text
BATCH_CELLS = 20_000  # enough to be worth a call of pandas, and a megabyte once split


def in_batches(cells: Sequence[Any]) -> list[Batch]:
    batches: list[Batch] = []
    for start in range(0, len(cells), BATCH_CELLS):
        batch = list(cells[start : start + BATCH_CELLS])
        is_text = all(isinstance(cell, str) for cell in batch)
        batches.append("\n".join(batch) if is_text else batch)
    return batches


def cells_of(batch: Batch) -> list[Any]:
    return batch.split("\n") if isinstance(batch, str) else batch


class Cells:
    """A column's name, the line on which each of its cells is, and the cells."""

    def __init__(self, name: str, lines: Array, batches: Iterable[Batch]) -> None:
        self.name = name
        self.lines = lines
        self.batches = list(batches)

    def __len__(self) -> int:
        return len(self.lines)

    def __iter__(self) -> Iterator[Any]:
        return chain.from_iterable(map(cells_of, self.batches))

    def isin(self, wanted: set[Any]) -> Array:
        return np.fromiter((cell in wanted for cell in self), bool, len(self))

    def distinct(self) -> Iterator[Any]:
        """Each cell where it first occurs. The column is read only as far as is asked for."""
        seen = set()
        for batch in self.batches:
            for cell in dict.fromkeys(cells_of(batch)):
                if cell not in seen:
                    seen.add(cell)
                    yield cell

    def factorized(self) -> tuple[Array, Array]:
        """Positions and labels, such that labels[positions] is the column.

        Each batch adds its own distinct cells: a table of all would be huge for a column of IDs.
        """
        positions = []
        labels = []
        count = 0
        for batch in self.batches:
            own_positions, own_labels = pd.factorize(np.array(cells_of(batch), object))
            positions.append(count + own_positions.astype(np.int32))
            labels.append(own_labels)
            count += len(own_labels)
        return np.concatenate(positions), np.concatenate(labels)

    def replacing(self, old: set[Any], new: str) -> Iterator[Batch]:
        """The batches, with `new` in place of every cell that is among `old`."""
        for batch in self.batches:
            if isinstance(batch, str):
                yield _with_lines_replaced(batch, old, new)
            else:
                yield [new if cell in old else cell for cell in batch]


def _with_lines_replaced(text: str, old: set[Any], new: str) -> str:
    text = f"\n{text}\n"
    for line in old:
        for _ in range(2):  # neighbours share a line end, so one pass finds only every other one
            text = text.replace(f"\n{line}\n", f"\n{new}\n")
    return text[1:-1]
