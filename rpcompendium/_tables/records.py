"""Where the rows and cells of delimited UTF-8 text lie, found without a loop over them.

pandas' parser pads short rows, passes over stray quotes and does not count lines, so the whole
file is indexed here first. A record is a row: one line, or several if a quoted cell spans them.
"""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import IO

import numpy as np

from .._core.arguments import Array
from . import sources
from .layout import Row
from .numbers import is_number
from .text import tidy

SEPARATORS = "\t;|,"  # a tie goes to the earlier: "1,5;2,5" has decimal commas
QUOTE, NEWLINE = b'"\n'
INVISIBLE = '" \t\n\xa0\u200b\u2009\u202f\u3000'.encode()


def _separator(text: str) -> str:
    """The separator that splits the most lines into the same number of cells."""

    def split(sep: str) -> list[list[str]]:
        reader = csv.reader(io.StringIO(text), delimiter=sep, skipinitialspace=True)
        return list(islice(reader, 200))

    def fitness(sep: str) -> tuple[int, int]:
        rows = split(sep)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            return 0, 0
        count = max(widths.values())
        # A comma among semicolons may be a decimal mark; a semicolon in a number never is.
        glued = any(re.search(r"\d[\t;|]|[\t;|]\d", c) and not is_number(c) for c in rows[-1])
        return count, not glued

    lines = text.split("\n", 2)[:2]
    if not set(re.sub('"[^"]*"', "", lines[0])) & set(SEPARATORS):
        if any(re.match(r'"[^"]*" +[^\s,;|]', line) for line in lines):  # R's write.table
            return " "
        if _spaced([row for row in split(" ") if row]):
            return " "
    return max(SEPARATORS, key=fitness)  # with one column all tie, and the tab is harmless


def _spaced(rows: list[list[str]]) -> bool:
    """Whether unquoted words are columns, and not one column of names, addresses or dates."""
    rows = rows[:20]
    if len(rows) < 2 or len(rows[0]) < 2 or len({len(row) for row in rows[1:]}) > 1:
        return False
    columns = list(zip(*rows[1:], strict=True))
    if len(columns) == len(rows[0]) + 1 and columns[0] == tuple(map(str, range(1, len(rows)))):
        return True
    decimals = any(all(map(is_number, c)) and re.search(r"\.\d", "".join(c)) for c in columns)
    return decimals and len(columns) - len(rows[0]) in (0, 1) and len(columns) > 2


def _among(data: Array, characters: bytes) -> Array:
    table = np.zeros(256, bool)
    table[list(characters)] = True
    return table.take(data)


def _quotes(block: bytes, sep: str) -> Array:
    """Where quoted stretches open and close, in turn.

    A quote inside a bare cell is a letter. A cell with text after its closing quote never closes.
    """
    data = np.frombuffer(block, np.uint8)
    at = np.flatnonzero(data == QUOTE)
    edges = f'{sep}"\n'.encode()
    if _among(data[at[::2] - 1], edges).all() and _among(data[at[1::2] + 1], edges).all():
        return at  # the usual case: every quote is at the edge of a cell, or doubled
    mark, found = re.escape(sep), []
    blanks = " " if sep == "\t" else " \t"
    cell = rf'(?<![^{mark}\n]) *+(")(?:[^"]++|"")*+(?:(")[{blanks}]*[{mark}\n])?'
    for match in re.finditer(cell.encode(), block):
        found.append(match.start(1))
        if not match[2]:
            break
        found.append(match.start(2))
    return np.array(found, int)


def cell_ends(block: bytes, sep: str) -> tuple[Array, Array]:
    """In whole lines: the position after each cell, and which of those cells end a record."""
    data = np.frombuffer(block, np.uint8)
    is_end = data == ord(sep)
    if sep == " ":  # a run of spaces is one separator
        is_end &= ~_among(np.roll(data, 1), b" \n")
    is_end |= data == NEWLINE
    if b'"' in block:
        quotes = _quotes(block, sep)
        stretches = np.diff(quotes, prepend=0, append=len(data))
        is_end &= np.repeat(np.arange(len(stretches)) & 1 == 0, stretches)
    ends = np.flatnonzero(is_end)
    return ends, np.flatnonzero(data.take(ends) == NEWLINE)


class Records:
    """The index of a file's records that are not empty. They are addressed by position."""

    def __init__(self, file: IO[bytes], sep: str | None) -> None:
        self.file = file
        head = self._read(0, 100_000)
        preamble = re.match(b'(?:%b)*(?:"?sep=(.)"?(?=\n))?' % codecs.BOM_UTF8, head)
        assert preamble
        start, hint = preamble.end(), (preamble[1] or b"").decode()  # Excel's "sep=;"
        sep = sep or hint or _separator(head[start:].decode(errors="ignore"))
        if not sep.isascii():  # the index, like pandas' parser, needs a single byte
            bare = f'("[^"]*")|{sep}'.encode()
            text = re.sub(bare, lambda match: match[1] or b"\x1f", self._read(0, -1))
            self.file, sep = io.BytesIO(text), "\x1f"
        self.sep, mark = sep, re.escape(sep)
        self._cell = re.compile(rf' *+(?:"((?:[^"]++|"")*+)"[ \t]*?|([^{mark}\n]*+))[{mark}\n]')
        # Byte offsets, the first line, the number of cells, and whether the last cell is empty.
        index = map(np.concatenate, zip(*self._index(start), strict=True))
        self.starts, self.stops, self.lines, self.widths, self.trailing = index

    def _read(self, start: int, size: int) -> bytes:
        self.file.seek(start)
        return self.file.read(size)

    def _index(self, offset: int) -> Iterator[list[Array]]:
        line, size = 1, sources.BLOCK
        while block := self._read(offset, size) + self.file.readline():
            if (at := block.find(0)) >= 0:
                line += block.count(NEWLINE, 0, at)
                raise ValueError(f"line {line} holds NUL characters: it is damaged, or no table")
            ends, last = cell_ends(block, self.sep)
            if not len(last):  # the block ends inside its first record
                if len(block) < size:
                    raise ValueError(f"line {line} has a stray or unclosed quote")
                size *= 2
                continue
            data, stops = np.frombuffer(block, np.uint8), ends[last] + 1
            starts = np.r_[0, stops[:-1]]
            breaks = data[: stops[-1]] == NEWLINE
            count = int(np.count_nonzero(breaks))
            above: Array = np.arange(len(last))  # how many lines come before each record
            if count > len(last):  # cells span lines
                above = np.asarray(np.flatnonzero(breaks).searchsorted(starts))
            widths = np.diff(last, prepend=-1)
            index: list[Array] = [offset + starts, offset + stops, line + above, widths]
            trailing = data.take(stops - 2, mode="clip") == ord(self.sep)
            filled = self._filled(block, starts, stops)
            yield [*(numbers.astype(np.int32)[filled] for numbers in index), trailing[filled]]
            offset, line = offset + stops[-1], line + count

    def _filled(self, block: bytes, starts: Array, stops: Array) -> Array:
        """Which records have content. Only those that start and end with blanks need a look."""
        data, blank = np.frombuffer(block, np.uint8), INVISIBLE + self.sep.encode()
        filled = stops - starts > 1
        maybe = np.flatnonzero(filled & _among(data.take(starts), blank))
        for i in maybe[
            _among(data[starts[maybe] + 1], blank) & _among(data[stops[maybe] - 2], blank)
        ]:
            record = block[starts[i] : stops[i]]
            filled[i] = bool(record.strip(blank)) or any(self._split(record))
        return filled

    def _split(self, record: bytes) -> list[str]:
        cells = self._cell.findall(record.decode())
        return [tidy(quoted.replace('""', '"') or bare) for quoted, bare in cells]

    def row(self, i: int) -> Row:
        record = self._read(self.starts[i], self.stops[i] - self.starts[i])
        return Row(int(self.lines[i]), self._split(record))

    def blocks(self, chosen: Array) -> Iterator[bytes]:
        """The text of these records, in parts: many would cost time, and large ones memory."""
        count = min(len(chosen), self.stops[-1] // (3 * sources.BLOCK) + 1, 12)
        for part in np.array_split(chosen, count):
            starts, stops = self.starts[part], self.stops[part]
            gap = starts[1:] != stops[:-1]
            runs = zip(starts[np.r_[True, gap]], stops[np.r_[gap, True]], strict=True)
            yield b"".join(self._read(start, stop - start) for start, stop in runs)
