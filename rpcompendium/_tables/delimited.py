"""Reading delimited text: from records, through the header and the body, to columns."""

from typing import BinaryIO

import pandas as pd

from .cells import Cells
from .dialect import Dialect
from .layout import Layout, require_within_limits
from .options import Reading
from .progress import progress
from .records import Records, column_batches
from .table import table_of

PASSES = 2  # every cell is split off, and then given its meaning


def read_delimited(
    file: BinaryIO, dialect: Dialect, layout: Layout, reading: Reading
) -> pd.DataFrame:
    with progress(PASSES * dialect.cells) as advance:
        records = Records(file, dialect.sep, advance)
        header, body = layout.find(records.lines, records.row, reading.words, dialect.row_names)
        width = len(header.names)
        require_within_limits(cells=len(body) * width, rows=len(body), columns=width)
        for position in body[records.widths[body] != width]:
            header.require_fit(records.row(position))
        lines = records.lines[body]
        blocks = records.blocks(body)

        def cells(j: int) -> Cells:
            return Cells(header.names[j], lines, column_batches(blocks, j))

        return table_of(header, cells, layout, reading, dialect.sep, advance)
