"""How a text is written: its separator and its quotes, checked before it is split."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice
from typing import NamedTuple

from . import sources
from .headers import RowNames
from .layout import require_within_limits
from .numbers import is_number

SEPARATORS = "\t;|,"  # a tie goes to the earlier: "1,5;2,5" has decimal commas
HEAD_BYTES = 100_000  # enough to judge by, and below the csv module's limit on a cell
HEAD_ROWS = 200
SPACED_ROWS = 20  # so many rows with equally many words are no accident
EXCEL_HINT = re.compile(rb'"?sep=(.)"?(?=\n)')


class Dialect(NamedTuple):
    sep: str
    row_names: RowNames
    cells: int  # about how many the text holds


def standardised(content: bytes, sep: str | None) -> tuple[bytes, Dialect]:
    """The text as the csv module can be trusted to split it, line for line, and its dialect."""
    while content.startswith(codecs.BOM_UTF8):
        content = content.removeprefix(codecs.BOM_UTF8)
    hint = EXCEL_HINT.match(content)
    if hint:
        sep = sep or hint[1].decode()
        content = content[hint.end() :]
    if b"\0" in content:
        line = _line_at(content, content.index(b"\0"))
        raise ValueError(f"line {line} holds NUL characters: it is damaged, or no table")
    head = content[:HEAD_BYTES].decode(errors="ignore")
    sep = sep or _separator(head)
    cells = _count_cells(content, sep)
    if b'"' in content:
        content = _with_sound_quotes(content, sep)
    return content, Dialect(sep, _row_names(head, sep), cells)


def _line_at(content: bytes, offset: int) -> int:
    return 1 + content.count(b"\n", 0, offset)


def _first_rows(head: str, sep: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(head), delimiter=sep, skipinitialspace=True)
    return list(islice(reader, HEAD_ROWS))


def _separator(head: str) -> str:
    """The separator that splits the most lines into the same number of cells."""
    lines = head.split("\n", 2)[:2]
    outside_quotes = re.sub('"[^"]*"', "", lines[0])
    if not set(outside_quotes) & set(SEPARATORS):
        space_after_quote = any(re.match(r'"[^"]*" +[^\s,;|]', line) for line in lines)
        if space_after_quote or _words_are_columns(head):
            return " "
    # With one column all tie, and the tab is harmless.
    return max(SEPARATORS, key=lambda sep: _fitness(_first_rows(head, sep)))


def _fitness(rows: list[list[str]]) -> tuple[int, bool]:
    """How many rows share a width, and then whether the last row's cells look whole."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0, False
    # A comma among semicolons may be a decimal mark; a semicolon in a number never is.
    glued = [cell for cell in rows[-1] if re.search(r"\d[\t;|]|[\t;|]\d", cell)]
    return max(widths.values()), all(is_number(cell) for cell in glued)


def _words_are_columns(head: str) -> bool:
    """Whether unquoted words are columns, and not one column of names, addresses or dates."""
    rows = [row for row in _first_rows(head, " ") if row][:SPACED_ROWS]
    if len(rows) < 2:
        return False
    names, body = rows[0], rows[1:]
    width = len(body[0])
    if len(names) < 2 or any(len(row) != width for row in body):
        return False
    if width == len(names) + 1 and _are_numbered(body):
        return True
    if width <= 2 or width not in (len(names), len(names) + 1):
        return False
    for column in zip(*body, strict=True):
        if all(is_number(cell) for cell in column) and re.search(r"\.\d", "".join(column)):
            return True
    return False


def _are_numbered(rows: list[list[str]]) -> bool:
    return all(row[0] == str(number) for number, row in enumerate(rows, start=1))


def _row_names(head: str, sep: str) -> RowNames:
    """Whether this may be from R's write.table, which quotes or numbers the start of each row.

    In other files with commas or semicolons, rows longer than the header are a sign of damage.
    """
    first_lines = head.split("\n", 2)[:2]
    if sep in " \t" or all(line.startswith('"') for line in first_lines):
        return RowNames.USUAL
    rows = [row for row in _first_rows(head, sep) if row]
    return RowNames.POSSIBLE if _are_numbered(rows[1:SPACED_ROWS]) else RowNames.NEVER


def _count_cells(content: bytes, sep: str) -> int:
    """About how many cells the text holds. One that is too large is refused before it is split."""
    cells = 0
    rows = 0
    in_quotes = False
    for start in range(0, len(content), sources.BLOCK):
        pieces = content[start : start + sources.BLOCK].split(b'"')  # in and out of quotes in turn
        outside = pieces[1::2] if in_quotes else pieces[0::2]
        if len(pieces) % 2 == 0:
            in_quotes = not in_quotes
        bare = b"x".join(outside)  # a letter stands for each quoted stretch
        line_ends = bare.count(b"\n")
        rows += line_ends
        if sep == " ":  # a run of spaces is one separator
            cells += len(bare.split())
        else:
            cells += bare.count(sep.encode()) + line_ends
        require_within_limits(cells=cells, rows=rows)
    return cells


def _with_sound_quotes(content: bytes, sep: str) -> bytes:
    """The text with R's \\" written as "". The csv module would pass over a stray quote."""
    if b'\\"' in content:
        doubled = content.replace(b'\\"', b'""')
        # R quotes every text. If this reading leaves a quote astray, the backslash was a letter.
        if _first_bad_line(doubled, sep, bare_quotes=False) is None:
            return doubled
    line = _first_bad_line(content, sep, bare_quotes=True)
    if line is not None:
        raise ValueError(f"line {line} has a stray or unclosed quote")
    return content


def _first_bad_line(content: bytes, sep: str, bare_quotes: bool) -> int | None:
    """The line of the first cell whose quote never closes, or closes before the cell ends.

    `bare_quotes` allows a quote inside an unquoted cell, as in: 12" pizza.
    """
    if not sep.isascii():  # the pattern needs a single byte
        content = content.replace(sep.encode(), b"\x1f")
        sep = "\x1f"
    ends = re.escape(sep) + r"\n"
    blanks = " \t".replace(sep, "")
    quoted = rf'"(?:[^"]++|"")*+"[{blanks}]*+'
    bare = rf'[^"{ends}][^{ends}]*+' if bare_quotes else rf'[^"{ends}]++'
    sound_cells = re.match(rf"(?: *+(?:{quoted}|{bare}|)[{ends}])*+".encode(), content)
    assert sound_cells  # the pattern matches no cells at all, too
    if sound_cells.end() == len(content):
        return None
    return _line_at(content, sound_cells.end())
