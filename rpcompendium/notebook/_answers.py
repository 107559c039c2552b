"""A student's answer, in whatever form it comes, as numbers laid out like the right answer."""

from collections.abc import Iterable, Iterator, Mapping, MappingView
from decimal import Decimal
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._core.arguments import Array, listing

Labelled: TypeAlias = pd.Series | pd.DataFrame
MISSING = "Your answer has a missing or infinite value. Did a fit fail to converge?"


class WrongForm(Exception):
    """The answer cannot be compared. The message says why, in words for the student."""


def describe(right: Any) -> str:
    shape = np.shape(right)
    if np.size(right) == 1:
        return "one number"
    if len(shape) == 1:
        return f"a list of {shape[0]} numbers"
    return f"a table of numbers with {shape[0]} rows and {shape[1]} columns"


def as_numbers(answer: Any, right: Any) -> Array:
    """The answer as floats. Where both have labels, it is put in the right answer's order."""
    answer = _with_its_labels(answer, right)
    if isinstance(answer, Labelled) and isinstance(right, Labelled):
        answer = _aligned(answer, right)

    wanted = f"The exercise asks for {describe(right)}"
    if isinstance(answer, bool | np.bool_) and np.asarray(right).dtype != bool:
        raise WrongForm(f"{wanted}, and yours is True or False.")
    if isinstance(answer, np.ma.MaskedArray) and np.ma.is_masked(answer):
        raise WrongForm(MISSING)
    if isinstance(answer, Labelled):
        answer = answer.to_numpy()
    try:
        cells = np.array(answer, object)
        cells = np.array(cells.tolist(), object)  # which unpacks a list of arrays
    except ValueError:
        raise WrongForm(f"{wanted}, and the parts of yours have different sizes.") from None
    for cell in cells.flat:
        if cell is None or cell is pd.NA:
            raise WrongForm(MISSING)
        if not isinstance(cell, Real | Decimal | np.bool_):
            verb = "is" if cells.ndim == 0 else "holds"
            raise WrongForm(f"{wanted}, and yours {verb} {_kind(cell)}.")
    numbers = cells.astype(float)
    if not np.isfinite(numbers).all():
        raise WrongForm(MISSING)
    return numbers


def _kind(value: Any) -> str:
    if isinstance(value, str):
        return "text"
    if isinstance(value, list | tuple | np.ndarray):
        return "lists of different lengths"
    if isinstance(value, set | frozenset):
        return "a set, which has no order"
    if isinstance(value, Iterator | MappingView):
        return "a series of values that is not yet a list: put list(...) around it"
    if callable(value):
        return "a function, which you may have forgotten to call"
    return f"an object of type {type(value).__name__}"


def _with_its_labels(answer: Any, right: Any) -> Any:
    """Whatever carries labels becomes a pandas object, so that none of them is overlooked."""
    if isinstance(answer, Mapping):
        return _from_mapping(answer)
    if isinstance(answer, tuple) and hasattr(answer, "_asdict") and isinstance(right, Labelled):
        return _from_mapping(answer._asdict())
    if type(answer).__module__.startswith("polars") and hasattr(answer, "to_dict"):
        table = pd.DataFrame(answer.to_dict(as_series=False))
        # Polars has no index, so the names of the rows are in columns of text.
        names = [name for name in table if pd.api.types.is_string_dtype(table[name])]
        return table.set_index(names) if 0 < len(names) < table.shape[1] else table
    if isinstance(answer, list | tuple) and isinstance(right, pd.DataFrame):
        has_labels = [isinstance(row, Mapping | pd.Series) for row in answer]
        if all(has_labels):
            return pd.DataFrame([pd.Series(row) for row in answer])
    return answer


def _from_mapping(answer: Mapping[Any, Any]) -> Labelled:
    try:
        return pd.DataFrame(answer)
    except (ValueError, TypeError):  # its values are single numbers
        return pd.Series(answer)


def _aligned(answer: Labelled, right: Labelled) -> Labelled:
    given, wanted = _by_labels(answer), _by_labels(right)
    has_labels = all(_names_rows(axis) for axis in answer.axes)
    is_unambiguous = len(wanted) == right.size and len(given) == answer.size
    if has_labels and is_unambiguous and wanted.keys() <= given.keys():
        entries = [given[key] for key in wanted]
        return pd.DataFrame(np.reshape(entries, (len(right), -1)))
    return _aligned_by_axis(answer, right)


def _aligned_by_axis(answer: Labelled, right: Labelled) -> Labelled:
    """For an answer whose labels do not single out every entry."""
    if answer.ndim == 2 and right.ndim == 1 and 1 in answer.shape:
        answer = answer.iloc[:, 0] if answer.shape[1] == 1 else answer.iloc[0]
    if answer.ndim == 2 and right.ndim == 1:
        right = _unstacked(right)
    if answer.ndim != right.ndim:
        return answer
    if answer.ndim == 2 and _is_on_its_side(answer, right):
        answer = answer.T
    for axis in range(right.ndim):
        positions = _positions(answer.axes[axis], right.axes[axis])
        answer = answer.take(positions, axis=axis)
    return answer


def _unstacked(right: Labelled) -> Labelled:
    """A list that runs through a table row by row, as that table. Any other list, unchanged."""
    if right.index.nlevels != 2:
        return right
    rows, columns = right.index.unique(0), right.index.unique(1)
    if not right.index.equals(pd.MultiIndex.from_product([rows, columns])):
        return right
    return pd.DataFrame(right.to_numpy().reshape(len(rows), len(columns)), rows, columns)


def _is_on_its_side(answer: Labelled, right: Labelled) -> bool:
    """Whether its rows bear the names of the right answer's columns, or its columns the rows'."""
    for axis, other in [(0, 1), (1, 0)]:
        if _names_rows(answer.axes[axis]) and _names_rows(right.axes[other]):
            names = _words(answer.axes[axis])
            if names == _words(right.axes[other]) and names != _words(right.axes[axis]):
                return True
    return False


def _by_labels(table: Labelled) -> dict[frozenset[str], Any]:
    """Each entry under the set of its labels, which is the same however a table is laid out."""
    if table.ndim == 1:
        return {_words([label]): value for label, value in table.items()}
    entries = {}
    for row, values in table.iterrows():  # row by row, the order in which they are reshaped
        for column, value in values.items():
            entries[_words([row, column])] = value
    return entries


def _words(labels: Iterable[Any]) -> frozenset[str]:
    words: set[str] = set()
    for label in labels:
        if isinstance(label, tuple):
            words |= _words(label)
        elif isinstance(label, Real):
            words.add(f"{float(label):g}")
        else:
            words.add(str(label).strip().casefold())
    return frozenset(words)


def _names_rows(axis: pd.Index) -> bool:
    """Whether these are labels, and not just the 0, 1, 2, ... that pandas supplies."""
    # pandas also stores labels such as 2, 1, 0 as a range, and their order must not be lost.
    return not isinstance(axis, pd.RangeIndex) or axis.step < 0


def _positions(given: pd.Index, wanted: pd.Index) -> list[int]:
    """Where each wanted label is. Labels of the student's own making are taken in their order."""
    as_they_stand = list(range(len(given)))
    if not _names_rows(given):
        return as_they_stand
    ours: list[Any] = [_words([label]) for label in wanted]
    theirs: list[Any] = [_words([label]) for label in given]
    if len(set(ours)) < len(ours):  # such as (a, b) and (b, a), which only their order tells apart
        ours, theirs = list(wanted), list(given)
    if theirs == ours:
        return as_they_stand
    if set(ours) <= set(theirs):
        if any(theirs.count(label) > 1 for label in ours):
            raise WrongForm(f"Your labels are {listing(given, 8)}. Give each of them only once.")
        return [theirs.index(label) for label in ours]
    for position, label in enumerate(theirs):
        if label in ours and ours.index(label) != position:
            raise WrongForm(
                f"Your labels are {listing(given, 8)}, and the exercise asks for "
                f"{listing(wanted, 8)}."
            )
    return as_they_stand
