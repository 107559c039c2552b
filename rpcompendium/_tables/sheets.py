"""The cells of one sheet of an xlsx workbook. All use of openpyxl's unpublished names is here."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import closing
from typing import Any, NamedTuple

from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import get_column_letter, range_boundaries
from openpyxl.worksheet._reader import WorkSheetParser
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

from .._core.arguments import listing
from .._warnings import warn
from .progress import progress
from .sources import DAMAGE
from .text import tidy

# openpyxl makes several objects for each cell, so a workbook has lower limits than a text file.
MAX_WORKBOOK_CELLS = 3_000_000
MAX_WORKBOOK_BYTES = 150_000_000  # unpacked; a cell takes some 50 bytes of XML

CELL = re.compile(rb"<(?:\w+:)?c[\s>/]")
# openpyxl's streaming reader reports neither merged cells nor formulas beside their results.
MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')
FORMULA = re.compile(
    rb"<(?:\w+:)?c\s([^>]*)>\s*"  # a cell, with its attributes
    rb"<(?:\w+:)?f\b(?:[^>]*/>|[^<]*<[^>]*>)\s*"  # its formula
    rb"(?:<(?:\w+:)?v>([^<]*))?"  # and the saved result, if there is one
)
# Excel writes a control character as _x000D_, and the underscore of such text as _x005F_. It never
# writes a letter in this way, so a name such as pos_x1000_y from another program is left alone.
ESCAPED = re.compile(r"_x(00[01][0-9A-Fa-f]|005[Ff])_")

Grid = dict[int, dict[int, Any]]  # the values by line, then by column, both counted from 1


class Sheet(NamedTuple):
    cells: Grid  # without empty cells and errors
    merged_across: list[tuple[int, str]]  # the first line and the range of each such cell


class _Reader(ExcelReader):
    def read_strings(self) -> None:
        """The workbook's text as it is stored. openpyxl would undo one escape and not the rest."""
        part = self.package.find(SHARED_STRINGS)
        if part is None:
            return
        with self.archive.open(part.PartName.removeprefix("/")) as source:
            for _, node in iterparse(source):
                if node.tag == f"{{{SHEET_MAIN_NS}}}si":
                    self.shared_strings.append(Text.from_tree(node).content)
                    node.clear()


def read_sheet(content: bytes, sheet: str | int | None) -> Sheet:
    try:
        _refuse_large(content)
        reader = _Reader(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        reader.read()
        with closing(reader.wb) as book:
            page = _choose(book.worksheets, sheet)
            with page._get_source() as source:
                xml = source.read()
            cells = _values(page, expected=len(CELL.findall(xml)))
    except (*DAMAGE, LookupError, SyntaxError, TypeError, RuntimeError) as error:
        raise ValueError(f"it is not a readable xlsx workbook: it is damaged ({error})") from None
    _warn_of_formulas(xml)
    merged_across = _fill_merged(cells, xml)
    return Sheet(cells, merged_across)


def address(line: int, column: int) -> str:
    return f"{get_column_letter(column)}{line}"


def _refuse_large(content: bytes) -> None:
    """Measure the workbook before anything in it is parsed."""
    advice = "Save the sheet as CSV, or read it with pandas and pass the DataFrame."
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        if size > MAX_WORKBOOK_BYTES:
            raise ValueError(
                f"it unpacks to {size / 1e6:,.0f} MB, and the limit for a workbook is "
                f"{MAX_WORKBOOK_BYTES / 1e6:,.0f} MB or {MAX_WORKBOOK_CELLS:,} cells. {advice}"
            )
        cells = 0
        for part in archive.infolist():
            with archive.open(part) as source:
                xml = source.read(part.file_size + 1)  # fails if it is larger than it claims
            if b"sheetData" in xml:
                cells += len(CELL.findall(xml))
    if cells > MAX_WORKBOOK_CELLS:
        raise ValueError(
            f"it has {cells:,} filled or formatted cells, and the limit for a workbook is "
            f"{MAX_WORKBOOK_CELLS:,}. {advice}"
        )


def _choose(pages: list[Any], sheet: str | int | None) -> Any:
    if sheet is None:
        return _only_sheet(pages)
    names = [page.title for page in pages]
    if isinstance(sheet, str) and sheet in names:
        return pages[names.index(sheet)]
    if not isinstance(sheet, str) and sheet in range(len(pages)):
        return pages[sheet]
    raise ValueError(f"it has no sheet {sheet!r}; the sheets are {listing(names, 10)}")


def _only_sheet(pages: list[Any]) -> Any:
    """The one sheet that has content. Hidden sheets count only if no visible one has any."""
    filled = [page for page in pages if _has_content(page)]
    visible = [page for page in filled if page.sheet_state == "visible"]
    candidates = visible or filled or pages[:1]
    if len(candidates) > 1:
        titles = listing([page.title for page in candidates], 10)
        raise ValueError(f"it has several sheets, {titles}; choose with sheet=")
    return candidates[0]


def _has_content(page: Any) -> bool:
    for row in _stored_rows(page):
        for cell in row:
            if cell["value"] not in (None, ""):
                return True
    return False


def _stored_rows(page: Any) -> Iterator[list[dict[str, Any]]]:
    """Only the cells that the file holds. `page.rows` pads each row, by up to 16,383 cells."""
    book = page.parent
    with page._get_source() as source:
        parser = WorkSheetParser(
            source,
            page._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            timedelta_formats=book._timedelta_formats,
        )
        for _, row in parser.parse():
            yield row


def _values(page: Any, expected: int) -> Grid:
    cells: Grid = {}
    errors = []
    with progress(expected) as advance:
        for row in _stored_rows(page):
            for cell in row:
                line, column, value = cell["row"], cell["column"], _plain(cell["value"])
                values = cells.setdefault(line, {})
                if value is None or value == "":
                    continue
                if cell["data_type"] == "e":
                    errors.append(f"{address(line, column)} {value}")
                else:
                    values[column] = value
            advance(len(row))
    if errors:
        warn(f"read cells that hold errors as missing: {listing(errors)}")
    return cells


def _plain(value: Any) -> Any:
    """Text unescaped and tidy, and a whole number as an integer."""
    if isinstance(value, str):
        return tidy(ESCAPED.sub(lambda escape: chr(int(escape[1], 16)), value))
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value


def _warn_of_formulas(xml: bytes) -> None:
    """Programs that write formulas without calculating them leave no result, or 0 for each."""
    formulas = FORMULA.findall(xml)
    all_zero = len(formulas) > 1 and all(result == b"0" for _, result in formulas)
    suspects = []
    for attributes, result in formulas:
        has_result = result != b"" or b't="str"' in attributes  # empty text is a result
        if all_zero or not has_result:
            suspects.append(attributes.decode())
    if not suspects:
        return
    addresses = re.findall(r'\br="(\w+)"', " ".join(suspects))
    what = "all have the result 0" if all_zero else "have no saved result, and are read as missing"
    warn(
        f"the formulas in {listing(addresses)} {what}. "
        "To calculate them, open the workbook in a spreadsheet program and save it."
    )


def _fill_merged(cells: Grid, xml: bytes) -> list[tuple[int, str]]:
    """Repeat merged values downwards. Returns the line and range of those merged sideways."""
    last_line = max(cells, default=0)
    across, filled = [], 0
    for found in MERGED.findall(xml):
        merged = found.decode()
        left, top, right, bottom = range_boundaries(merged)
        if right > left:
            across.append((top, merged))
        if left not in cells.get(top, {}):
            continue
        lines_below = range(top + 1, min(bottom, last_line) + 1)
        filled += len(lines_below)
        if filled > MAX_WORKBOOK_CELLS:
            raise ValueError(
                f"its merged cells, such as {merged}, fill more than the limit of "
                f"{MAX_WORKBOOK_CELLS:,} cells"
            )
        for line in lines_below:
            cells.setdefault(line, {})[left] = cells[top][left]
    return across
