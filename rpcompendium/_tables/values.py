"""What a column's cells mean: numbers, truth values or labels, and which of them are missing."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from string import ascii_letters
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.arguments import MAX_CATEGORIES, Array, listing
from .._warnings import warn
from .numbers import decimal_marks, is_blank, is_number, parse, to_numbers
from .text import tidy

# What programs write for a missing label. "None" and "null" are ordinary words, and stay.
NO_LABEL = {"NA", "N/A", "n/a", "#N/A", "NaN", "nan", "<NA>", "NULL", "."}
LETTERED = {f".{letter}" for letter in ascii_letters + "_"}  # Stata and SAS
TRUTH = {"true": 1.0, "false": 0.0}
SCALE = 20  # up to this many numbers may be a scale of labels, of which "None" is one
CODE = re.compile(r"0\d+|\d{19,}")  # digits that no integer would keep: padded, or beyond 64 bits
SHAPE = str.maketrans("23456789", "11111111")  # numbers of one shape are valid under the same marks


def as_list(value: Any) -> list[Any]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [] if value is None else [value]
    return list(value)


def _plain_number(cell: Any) -> float | None:
    """The number in a cell, if the decimal mark makes no difference to it."""
    numbers = {parse(cell, mark) for mark in ".,"} - {None}
    return numbers.pop() if len(numbers) == 1 and not isinstance(cell, bool) else None


class Codes:
    """The caller's codes for a missing value in one column. Numbers match by value."""

    def __init__(self, given: Any) -> None:
        self.words = {tidy(str(code)) for code in as_list(given)}
        self.keeps_words = given is not None and not self.words
        by_value = [code for code in as_list(given) if not re.match(r"0\d", str(code))]
        self.numbers = {n for n in map(_plain_number, by_value) if n is not None}

    def __contains__(self, cell: Any) -> bool:
        by_value = bool(self.numbers) and _plain_number(cell) in self.numbers
        return by_value or str(cell) in self.words

    def among(self, cells: pd.Series) -> pd.Series:
        if cells.dtype.kind == "f":  # pandas may round the last digit otherwise
            near = [np.isclose(cells, code, rtol=4e-16, atol=0) for code in self.numbers]
            return pd.Series(np.any(near, axis=0), cells.index, dtype=bool)
        if cells.dtype.kind == "i":
            return cells.isin(self.numbers)
        return cells.isin([cell for cell in cells.unique() if cell in self] if self.words else [])


class Reading(NamedTuple):
    """The caller's arguments about values."""

    decimal: str | None
    na_values: Any
    as_text: list[str]
    labels: Sequence[str] = ()  # columns in which a word such as "-" or "NA" is a value
    ids: Sequence[str] = ()  # columns in which a number may be a code, such as 007

    def of_table(self, names: list[str]) -> "Reading":
        """Adapted to a table from rows_to_check, whose IDs and labels must return as they left."""
        headers = [str(name).casefold() for name in names]
        is_whole = "observed" in headers
        is_blind = headers[1:] == ["chance", "verified"]
        if not ({"chance", "verified"} <= set(headers) and (is_whole or is_blind)):
            return self
        answers = [name for name in names if str(name).casefold() in ("observed", "verified")]
        shown = names[: headers.index("observed")] if is_whole else names[:1]
        return self._replace(labels=[*shown[:1], *answers], ids=[*shown, *answers])

    def codes(self, name: Any) -> Codes:
        given = self.na_values
        if isinstance(given, Mapping):
            given = {str(key): codes for key, codes in given.items()}.get(name)
        return Codes(given)

    @property
    def words(self) -> set[str]:
        """Every word that may stand for a missing value, in any column."""
        given = self.na_values.values() if isinstance(self.na_values, Mapping) else [self.na_values]
        return LETTERED | {str(code) for codes in given for code in as_list(codes)}

    def require(self, names: list[str]) -> None:
        keys = self.na_values if isinstance(self.na_values, Mapping) else []
        for argument, given in [("na_values", keys), ("as_text", self.as_text)]:
            if unknown := [name for name in given if str(name) not in names]:
                raise ValueError(
                    f"{argument} names {listing(unknown)}, but the columns are {listing(names, 20)}"
                )


class Parsed:
    """A column of numbers that pandas parsed, indexed by line."""

    def __init__(self, cells: pd.Series, sample: "Column") -> None:
        self.cells, self.codes, self.marks = cells, sample.codes, sample.marks
        self.gaps: set[str] = set()

    def typed(self, decimal: str | None, usual: str | None, sep: str) -> tuple[Any, set[str]]:
        return _finished(self.cells, self.codes), set()


class Column:
    """A column of tidy cells, indexed by line."""

    def __init__(self, cells: pd.Series, reading: Reading) -> None:
        self.cells, self.codes = cells, reading.codes(cells.name)
        self.as_text = cells.name in map(str, reading.as_text)
        self.gaps: set[str] = set()  # the words that stood for a missing number
        if cells.name in reading.ids:
            texts = [c for c in self.distinct if isinstance(c, str) and c and c not in self.codes]
            self.as_text |= any(CODE.fullmatch(text) for text in texts)
            if cells.name in reading.labels:
                self.as_text |= any(is_blank(text) or text in LETTERED for text in texts)
                self.codes.keeps_words = True

    def _filled(self, cells: Iterable[Any]) -> list[Any]:
        return [c for c in cells if not (is_blank(c) or c in LETTERED or c in self.codes)]

    @cached_property
    def _factors(self) -> tuple[Array, list[Any]]:
        positions, distinct = pd.factorize(self.cells.values)
        return positions.astype(np.min_scalar_type(len(distinct))), distinct.tolist()

    @property
    def distinct(self) -> list[Any]:
        return self._factors[1]

    @cached_property
    def found(self) -> list[Any]:
        """The distinct cells that are not missing; none if the first few show that this is text."""
        first = self._filled(self.cells.array[:5])
        is_text = any(not is_number(cell) and str(cell).lower() not in TRUTH for cell in first)
        return [] if is_text or self.as_text else self._filled(self.distinct)

    @cached_property
    def _shapes(self) -> set[Any]:
        return {cell.translate(SHAPE) if isinstance(cell, str) else cell for cell in self.found}

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks under which every cell is a number."""
        return decimal_marks(self._shapes) if self.found else set()

    def blanks(self) -> list[str]:
        """Spellings of a missing number that need no second look, given this sample of cells."""
        seen = set(self.distinct) - set(self.found) - LETTERED
        if len(self.found) <= SCALE:
            seen = {word for word in seen if word.lower() != "none"}
        words = {"", "NA", "NaN", "nan", ".", *(word for word in seen if not is_number(word))}
        return [*words, *(f" {word}" for word in words)]

    def typed(self, decimal: str | None, usual: str | None, sep: str) -> tuple[Any, set[str]]:
        """The values, and the words read as missing that could also be labels."""
        truth = all(str(cell).lower() in TRUTH for cell in self.found)
        if not self.found or not (truth or self.marks or all(map(is_number, self._shapes))):
            return self._labels()
        positions, distinct = self._factors
        gaps = {cell for cell in set(distinct) - set(self.found) if isinstance(cell, str)}
        unsure = gaps & LETTERED
        repeats = 2 * len(self.found) <= len(positions)
        if len(self.found) <= SCALE and (repeats or not re.search(r"[.,]", self._joined)):
            unsure |= {cell for cell in gaps if cell.lower() == "none"}
        unsure -= self.codes.words
        if unsure and self.codes.keeps_words:
            return self._labels()
        self.gaps = gaps - unsure
        if truth:
            values = np.array([TRUTH.get(str(cell).lower(), np.nan) for cell in distinct])
            return pd.Series(values[positions]).astype("boolean" if gaps else bool).array, unsure

        mark = self._mark(decimal or (usual if len(self.marks) == 2 else None), sep)
        numbers = {cell: parse(cell, mark) for cell in self.found}
        values = np.array([numbers.get(cell) for cell in distinct], float)
        if (np.abs(values) >= 2**53).any() and re.fullmatch(r"[\d+-]+", self._joined):
            exact = {int(cell) for cell in self.found}
            if not gaps and max(map(abs, exact)) < 2**63:
                values = np.array(list(map(int, distinct)))
                numbers = {cell: int(cell) for cell in self.found}
            elif len(exact) > len(set(numbers.values())):
                warn(f"column {self.cells.name!r} stays text: floats would merge its long numbers")
                return self._labels(gaps)
        self._warn_of_merged_codes(numbers, mark, repeats)
        return _finished(pd.Series(values[positions]), self.codes), unsure

    @cached_property
    def _joined(self) -> str:
        return "".join(map(str, self.found))

    def _mark(self, mark: str | None, sep: str) -> str:
        """The decimal mark: the one given, or the one that the cells settle."""
        if mark is None and len(self.marks) == 2:
            # 1.234 may be a thousand between semicolons, or between tabs beside whole numbers.
            unclear = [cell for cell in self.found if isinstance(cell, str) and "." in cell]
            if unclear and (sep == ";" or (sep == "\t" and len(unclear) < len(self.found))):
                raise ValueError(
                    f"column {self.cells.name!r} is ambiguous: {unclear[0]!r} may have a decimal "
                    "or a thousands mark. Pass decimal='.' or decimal=','."
                )
        allowed = self.marks & set(mark or ".,")
        if not allowed or (len(allowed) == 2 and "," in self._joined):  # to_numbers names the cause
            cells = self.cells[self.cells.isin(self.found)].astype(object)
            to_numbers(cells, mark, " Rows are the file's lines.")
        return max(allowed)  # the point, if both will do

    def _labels(self, gaps: Iterable[str] = ()) -> tuple[Any, set[str]]:
        cells, words = self.cells, set() if self.codes.keeps_words else NO_LABEL | LETTERED
        missing = cells.isin(["", *words, *gaps])
        words = words & set(cells[missing].unique())
        if words & LETTERED and any(re.match(r"\.[a-z]\w", str(c), re.I) for c in cells.unique()):
            missing &= ~cells.isin(LETTERED)  # beside ".csv", ".c" is a label
            words -= LETTERED
        if self.codes.words:
            missing |= self.codes.among(cells)
        if missing.all():
            self.gaps = words
            return np.full(len(cells), np.nan), set()
        if cells.dtype == object and (self.as_text or self.marks):
            cells = cells.map(str)  # a workbook's numbers, as labels
        cells = cells.mask(missing) if missing.any() else cells
        return cells.infer_objects().array, words - self.codes.words

    def _warn_of_merged_codes(self, numbers: dict[Any, Any], mark: str, repeats: bool) -> None:
        """Name 0117 and 117, or 1.1 and 1.10, unless the column looks like measurements."""
        distinct = set(numbers.values())
        if len(distinct) == len(numbers) or min(distinct) < 0:
            return
        spellings = defaultdict(set)
        for cell, number in numbers.items():
            spellings[number].add(str(cell))
        merged = []
        for alike in (sorted(alike) for alike in spellings.values() if len(alike) > 1):
            padded = sum(cell.isdigit() for cell in alike) > 1
            outline = sum(mark in cell for cell in alike) > 1 and len(distinct) <= MAX_CATEGORIES
            if padded or (outline and (repeats or any(c.endswith(f"{mark}10") for c in alike))):
                merged += alike
        if merged:
            name = self.cells.name
            warn(
                f"column {name!r} spells the same number in different ways: {listing(merged, 6)}. "
                f"If these are different codes, pass as_text=[{name!r}]."
            )


def _finished(numbers: pd.Series, codes: Codes) -> Array:
    """Without the caller's codes, and as integers if they all are."""
    values = (numbers.mask(codes.among(numbers)) if codes.numbers else numbers).to_numpy()
    if values.dtype.kind == "f" and values[0].is_integer() and (values == values.round()).all():
        return values.astype(np.int64) if (np.abs(values) < 2**53).all() else values
    return values


def usual_mark(columns: Iterable[Column | Parsed]) -> str | None:
    """Columns that can be read in one way only settle the others, provided that they agree."""
    evidence = {mark for column in columns if len(column.marks) == 1 for mark in column.marks}
    return evidence.pop() if len(evidence) == 1 else None


def typed(columns: Sequence[Column | Parsed], decimal: str | None, sep: str = "") -> pd.DataFrame:
    usual, table, unsure = usual_mark(columns), {}, {}
    for column in columns:
        table[column.cells.name], unsure[column] = column.typed(decimal, usual, sep)
    # A usual word that also stands for a missing number in this file is no category.
    known = NO_LABEL & {word for column in columns for word in column.gaps}
    if words := sorted({word for found in unsure.values() for word in found} - known):
        names = listing([column.cells.name for column in columns if unsure[column] - known])
        warn(f"read {listing(words)} as missing, in {names}; pass na_values=[] if it is a category")
    return pd.DataFrame(table, copy=False)
