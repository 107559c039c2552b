"""Reading a sheet of an xlsx workbook."""

import io
import re
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from .._core.arguments import listing
from .._warnings import warn
from .layout import Layout, Row
from .sources import DAMAGE
from .text import tidy
from .values import Column, Reading, typed

# openpyxl's streaming reader reports neither merged cells nor formulas beside their results.
MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')
FORMULA = re.compile(
    rb"<(?:\w+:)?c\s([^>]*)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^<]*<[^>]*>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)


def read_workbook(
    content: bytes, sheet: str | int | None, layout: Layout, reading: Reading
) -> pd.DataFrame:
    from openpyxl import load_workbook

    file = io.BytesIO(content)
    try:
        with closing(load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book:
            page = _choose(book.worksheets, sheet)
            with page._get_source() as source:
                xml = source.read()
            grid = _grid(page)
    except (*DAMAGE, LookupError, SyntaxError, TypeError) as error:
        raise ValueError(f"it is not a readable xlsx workbook: it is damaged ({error})") from None
    _warn_of_formulas(xml)
    across = _fill_merged(grid, xml)

    rows = [Row(line, cells) for line, cells in enumerate(grid, start=1) if set(cells) - {""}]
    lines = np.array([row.line for row in rows])
    header, body = layout.find(lines, rows.__getitem__, reading.words)
    table = pd.DataFrame([rows[i].cells for i in body], lines[body], dtype=object)
    if inside := [cells for line, cells in across if line in table.index]:
        warn(f"cells merged across columns fill only the first of them: {listing(inside)}")
    reading.require(header.names)
    reading = reading.of_table(header.names)
    cells = [table[j].rename(name) for j, name in enumerate(header.names)]
    columns = [Column(cells[j], reading) for j in header.checked(cells, layout)]
    return typed(columns, reading.decimal)


def _choose(pages: list[Any], sheet: str | int | None) -> Any:
    names = [page.title for page in pages]
    for page in pages:
        page.reset_dimensions()  # some programs record a wrong size
    if sheet is None:
        filled = [page for page in pages if _has_content(page)]
        shown = [page for page in filled if page.sheet_state == "visible"] or filled or pages[:1]
        if len(shown) > 1:
            titles = listing([page.title for page in shown], 10)
            raise ValueError(f"it has several sheets, {titles}; choose with sheet=")
        return shown[0]
    if sheet not in names and sheet not in range(len(names)):
        raise ValueError(f"it has no sheet {sheet!r}; the sheets are {listing(names, 10)}")
    return pages[names.index(sheet) if isinstance(sheet, str) else sheet]


def _has_content(page: Any) -> bool:
    return any(cell not in (None, "") for row in page.values for cell in row)


def _grid(page: Any) -> list[list[Any]]:
    """The sheet's values, in rows of one length. Empty cells and errors are ""."""
    errors = []

    def value(cell: Any) -> Any:
        if cell.value is None:
            return ""
        if cell.data_type == "e":
            errors.append(f"{cell.coordinate} {cell.value}")
            return ""
        whole = isinstance(cell.value, float) and cell.value.is_integer()
        return int(cell.value) if whole else tidy(cell.value)

    grid = [[value(cell) for cell in row] for row in page.rows]
    if errors:
        warn(f"read cells that hold errors as missing: {listing(errors)}")
    for row in grid:
        while row and row[-1] == "":
            row.pop()
    width = max(map(len, grid), default=0)
    return [row + [""] * (width - len(row)) for row in grid]


def _warn_of_formulas(xml: bytes) -> None:
    """Programs that write formulas without calculating them leave no result, or 0 for each."""
    formulas = FORMULA.findall(xml)
    zeros = len(formulas) > 1 and all(result == b"0" for _, result in formulas)
    tags = [tag for tag, result in formulas if zeros or not (result or b't="str"' in tag)]
    if tags:
        cells = re.findall(r'\br="(\w+)"', b" ".join(tags).decode())
        what = "all have the result 0" if zeros else "have no saved result, and are read as missing"
        warn(
            f"the formulas in {listing(cells)} {what}. "
            "To calculate them, open the workbook in a spreadsheet program and save it."
        )


def _fill_merged(grid: list[list[Any]], xml: bytes) -> list[tuple[int, str]]:
    """Repeat merged values downwards. Returns the line and range of those merged sideways."""
    from openpyxl.utils import range_boundaries

    across = []
    for cells in map(bytes.decode, MERGED.findall(xml)):
        left, top, right, bottom = range_boundaries(cells)
        for row in grid[top:bottom]:
            row[left - 1 : left] = grid[top - 1][left - 1 : left]
        if right > left:
            across.append((top, cells))
    return across
