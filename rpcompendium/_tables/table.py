"""From a header and the cells under it to a table, for text files and workbooks alike."""

from collections.abc import Callable

import pandas as pd

from .._core.arguments import listing
from .._warnings import warn
from .cells import Cells
from .layout import Header, Layout
from .marks import NO_SEPARATOR, DecimalMark
from .options import Reading
from .values import NO_LABEL, Column, Values


def table_of(
    header: Header,
    cells: Callable[[int], Cells],
    layout: Layout,
    reading: Reading,
    sep: str = NO_SEPARATOR,
    advance: Callable[[int], object] = lambda cells: None,
) -> pd.DataFrame:
    """The table under a header.

    `cells` gives the column at a position, and `advance` is told how many more cells are done.
    """
    reading.require(header.names)
    reading = reading.of_table(header.names)
    evidence = DecimalMark(sep)
    columns: dict[str, Values] = {}
    waiting = []  # the columns that depend on the others
    kept = header.checked(cells, layout)
    for j in kept:
        column = Column(cells(j), reading)
        if reading.decimal is not None:
            columns[column.name] = column.values(reading.decimal)
        elif column.is_ambiguous:
            waiting.append(column)
        else:
            evidence.note(column)
            columns[column.name] = column.values(None)
        advance(len(column.cells))
    for column in waiting:
        columns[column.name] = column.values(evidence.of(column))
    evidence.warn_of_lists()

    in_order = {header.names[j]: columns[header.names[j]] for j in kept}
    _warn_of_unsure_gaps(in_order)
    return pd.DataFrame({name: values.array for name, values in in_order.items()}, copy=False)


def _warn_of_unsure_gaps(columns: dict[str, Values]) -> None:
    """A usual word that also stands for a missing number in this file is no category."""
    known: set[str] = set()
    for values in columns.values():
        known |= values.sure_gaps & NO_LABEL
    names = []
    words: set[str] = set()
    for name, values in columns.items():
        if values.unsure_gaps - known:
            names.append(name)
            words |= values.unsure_gaps - known
    if names:
        warn(
            f"read {listing(sorted(words))} as missing, in {listing(names)}; "
            "pass na_values=[] if it is a category"
        )
