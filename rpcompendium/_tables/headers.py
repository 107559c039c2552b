"""Which of a file's first rows holds the column names."""

from collections import Counter
from enum import Enum
from typing import Any, NamedTuple

from .._core.arguments import listing
from .._warnings import warn
from .numbers import is_blank, is_measurement, is_number

MOST_EXTRA_ROWS = 3  # of units or questions under the names; more are taken for observations
NEAR_ROWS = 9  # the rows under those, which show the columns of numbers
FAR_ROWS = 30  # the last rows of the sample, which do so while the header is unknown


class RowNames(Enum):
    """What a header that is one name short means, in a file written as this one is."""

    NEVER = "damage"
    POSSIBLE = "row names or damage"
    USUAL = "row names, as R's write.table leaves them"


class Row(NamedTuple):
    line: int  # counted from 1, as an editor or a spreadsheet shows it
    cells: list[Any]  # tidy, and not all empty

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def has_numbers(self) -> bool:
        return any(is_number(cell) for cell in self.cells)

    @property
    def has_hash(self) -> bool:
        """Whether it starts as a comment does, and as the name "# of kids" does too."""
        return str(self.cells[0]).startswith("# ")

    def over(self, columns: list[int]) -> list[Any]:
        """Its cells in these columns, but for blanks."""
        cells = [self.cells[j] for j in columns if j < len(self.cells)]
        return [cell for cell in cells if not is_blank(cell)]


def find_header(
    sample: list[Row], lines: list[int] | None, no_value: set[str], may_object: bool
) -> list[Row]:
    """The header's rows: the sample's first, if the caller named their lines, or else a guess."""
    top = 0 if lines else _guess(sample)
    end = len(lines) if lines else top + 1
    if may_object:
        if top > 0 and _is_merged(sample[top - 1], sample[top], sample[-1]):
            raise _unclear(sample[top - 1 : end])
        extra = _wordy_rows(sample[end:], no_value)
        if extra:
            message = _more_header(sample[top], extra)
            if not lines:
                raise ValueError(message)
            warn(message)
    _name_dropped_rows(sample, top)
    return sample[top:end]


def with_row_names(rows: list[Row], row_names: RowNames) -> list[Row]:
    """R's write.table leaves out the name of the first column; put an empty one in its place."""
    width = len(rows[-1].cells)
    top = max((i for i, row in enumerate(rows) if len(row.cells) != width), default=0)
    above, header, body = rows[:top], rows[top], rows[top + 1 :]
    if len(header.cells) != width - 1 or header.has_numbers:
        return rows
    if any(len(row.cells) >= len(header.cells) for row in above):
        return rows
    names_differ = len({row.cells[0] for row in body}) == len(body)
    is_title = len(header.cells) == 1 and not body[0].has_numbers
    has_last_column = any(row.cells[-1] for row in body)  # and not just a trailing separator
    if is_title or not names_differ or not has_last_column:
        return rows
    ends_are_filled = all(row.cells[-1] for row in body)  # R writes NA, and remarks are sparse
    if row_names is not RowNames.USUAL or not ends_are_filled:
        warn(
            f"the header on line {header.line} is one name short, so the first cells "
            f"({listing([row.cells[0] for row in body], 3)}) are taken for row names, and "
            f"{header.cells[0]!r} for the second column. If that is wrong, mend the header."
        )
    return [*above, Row(header.line, ["", *header.cells]), *body]


def _guess(sample: list[Row]) -> int:
    """The position of the row that names the columns."""
    if _is_over_row_numbers(sample):
        return 0
    typical = _typical_fill(sample)
    wide = []
    for i, row in enumerate(sample):
        if 2 * row.filled > typical and not _is_comment(sample, i):
            wide.append(i)
    if not wide:
        raise ValueError("no header was found; pass header_line=")
    later = wide[len(wide) // 2 :][-FAR_ROWS:]
    numeric = _numeric_columns([sample[i] for i in later])
    if numeric:
        top = _header_over_numbers(sample, wide, typical, numeric)
    else:
        top = _header_over_text(sample, wide, typical)
    # An observation can be fuller than a header that leaves a column unnamed.
    if top - 1 in wide and _could_name(sample[top - 1], sample[top]) and _recurs(sample, top):
        return top - 1
    return top


def _typical_fill(sample: list[Row]) -> int:
    """How many cells an observation usually fills, judged by the later rows."""
    rows = [row for row in sample if row.filled > 1] or sample
    fills = Counter(row.filled for row in rows[len(rows) // 2 :])
    return fills.most_common(1)[0][0]


def _is_over_row_numbers(sample: list[Row]) -> bool:
    """Whether the first row is a header as R and pandas write it, with no first name."""
    if len(sample) < 2:
        return False
    names, below = sample[0].cells, sample[1].cells
    if names[0] != "" or len(names) != len(below) or not is_number(below[0]):
        return False
    return all(name != "" and not is_number(name) for name in names[1:])


def _is_comment(sample: list[Row], i: int) -> bool:
    """Whether a row starts with "# ", and is not the only header that the next row has."""
    if not sample[i].has_hash:
        return False
    if i + 1 == len(sample) or sample[i + 1].has_hash:
        return True
    below = sample[i + 1]
    has_gap_word = any(cell != "" and is_blank(cell) for cell in below.cells)  # such as NA
    over_observation = below.has_numbers or has_gap_word or _recurs(sample, i + 1)
    return not (over_observation and _could_name(sample[i], below))


def _could_name(row: Row, below: Row) -> bool:
    return len(row.cells) == len(below.cells) and not row.has_numbers


def _recurs(sample: list[Row], i: int) -> bool:
    """Whether one of a row's cells comes again in its column, as values do and names do not."""
    cells = sample[i].cells
    for row in sample[i + 1 :]:
        if row.cells == cells:  # it may be a repeated header, which is refused later
            continue
        for cell, below in zip(cells, row.cells, strict=False):
            if cell != "" and cell == below:
                return True
    return False


def _header_over_numbers(
    sample: list[Row], wide: list[int], typical: int, numeric: list[int]
) -> int:
    """The row above the first full row with numbers that has the most words over them."""
    with_numbers = [i for i in wide if any(is_number(cell) for cell in sample[i].over(numeric))]
    full = [i for i in with_numbers if sample[i].filled >= typical]
    first_observation = full[0] if full else with_numbers[0]
    scores = {}
    for i in wide:
        cells = sample[i].over(numeric)
        if i < first_observation and i not in with_numbers and cells:
            words = sum(not is_measurement(cell) for cell in cells)
            scores[i] = (words, sample[i].filled)
    if not scores:
        line = sample[with_numbers[0]].line
        raise ValueError(
            f"line {line} holds numbers where column names are expected. Add a header, or pass "
            f"header_line={line} if these are the names."
        )
    highest = max(scores.values())
    best = [i for i, score in scores.items() if score == highest]
    top = best[-1]
    if len(best) > 1 and sample[top].line - sample[top - 1].line == 1:
        raise _unclear([sample[i] for i in best])
    return top


def _header_over_text(sample: list[Row], wide: list[int], typical: int) -> int:
    """With no numbers to go by: the first full row, unless the next looks like names too."""
    first_name_is_empty = sample[0].cells[0] == ""
    first_column_is_filled = sample[-1].cells[0] != ""
    least = typical
    if typical > 3 or (first_name_is_empty and first_column_is_filled):
        least = typical - 1  # one name may be absent
    full = [i for i in wide if sample[i].filled >= least]
    top = full[0] if full else wide[0]
    columns = _columns(sample[top + 1 :])
    repetitive = [column for column in columns if 2 * len(set(column)) <= len(column)]
    if repetitive and all(column.count(column[0]) == 1 for column in repetitive):
        raise _unclear(sample[top : top + 2])
    return top


def _columns(rows: list[Row]) -> list[tuple[Any, ...]]:
    """As many columns as the shortest row has."""
    return list(zip(*[row.cells for row in rows], strict=False))


def _numeric_columns(rows: list[Row]) -> list[int]:
    """The columns that are mostly numbers."""
    numeric = []
    for j, column in enumerate(_columns(rows)):
        numbers = sum(is_number(cell) for cell in column)
        if 2 * numbers > len(column):
            numeric.append(j)
    return numeric


def _name_dropped_rows(sample: list[Row], top: int) -> None:
    """Warn if a row above the header could be the header itself, or an observation.

    Titles and narrow notes could be neither, and go without a word.
    """
    header = sample[top]
    wide = [row for row in sample[:top] if 2 * row.filled > header.filled]
    names = [cell for cell in header.cells if cell != ""]
    if not wide or len(set(names)) < len(names):  # repeated names are refused, with advice
        return
    nearest = wide[-1]
    is_title = len(nearest.cells) < len(header.cells) and header.line - nearest.line > 1
    is_note = nearest.has_numbers and nearest.filled < header.filled and len(wide) > 1
    if is_title or is_note or (nearest.has_hash and _is_plain_comment(nearest, sample, top)):
        return
    cells = [cell for cell in nearest.cells if cell != ""]
    warn(
        f"took line {header.line} for the header ({listing(header.cells)}), and dropped what is "
        f"above it, such as line {nearest.line} ({listing(cells)}). Pass header_line={header.line} "
        f"if that is right, or header_line={nearest.line} if the names are there."
    )


def _is_plain_comment(row: Row, sample: list[Row], top: int) -> bool:
    """Whether a row that starts with "# " cannot be mistaken for the header under it."""
    header = sample[top]
    if len(row.cells) != len(header.cells) or header.has_hash:
        return True
    if str(row.cells[0]).startswith("# of "):
        return False
    # An observation may have a word in one column of numbers, but hardly in two.
    numeric = _numeric_columns(sample[top + 1 : top + 1 + NEAR_ROWS])
    return len(header.over(numeric)) > 1


def _wordy_rows(body: list[Row], no_value: set[str]) -> list[Row]:
    """The first rows, if they have words such as units or questions over columns of numbers."""
    if len(body) <= 2:
        return []
    numeric = _numeric_columns(body[1 : 1 + NEAR_ROWS])
    later = body[MOST_EXTRA_ROWS + 1 :]
    for count, row in enumerate(body[: MOST_EXTRA_ROWS + 1]):
        if not _is_wordy(row, numeric, later, no_value):
            return body[:count]
    return []


def _is_wordy(row: Row, numeric: list[int], later: list[Row], no_value: set[str]) -> bool:
    """Whether it has no number in these columns, and a word that the later rows do not use."""
    has_word = False
    for j in numeric:
        cell = row.cells[j] if j < len(row.cells) else ""
        if is_blank(cell) or cell in no_value:
            continue
        if is_number(cell):
            return False
        column = [other.cells[j] for other in later if j < len(other.cells)]
        if not is_measurement(cell) and cell not in column:
            has_word = True
    return has_word


def _is_merged(above: Row, names: Row, data: Row) -> bool:
    """Whether a column is named only in the row above, as a cell merged downwards leaves it."""
    if names.line - above.line > 1 or above.filled <= 1:
        return False
    for upper, name, cell in _columns([above, names, data])[1:]:
        if upper != "" and name == "" and cell != "":
            return True
    return False


def _more_header(header: Row, extra: list[Row]) -> str:
    lines = [row.line for row in extra]
    words = [cell for cell in extra[0].cells if cell != ""]
    return (
        f"line {lines[0]} looks like more of the header ({listing(words)}), not an "
        f"observation. Pass skip_lines={lines} to drop it, skip_lines=[] to keep it, "
        f"or header_line={[header.line, *lines]} to join it to the names."
    )


def _unclear(rows: list[Row]) -> ValueError:
    lines = [row.line for row in rows]
    return ValueError(
        f"lines {listing(lines)} could each be the header. Pass skip_lines={lines[1:]} to keep "
        f"only the first, header_line={lines} to join them, or header_line= the one with the names."
    )
