"""A student's answer, in whatever form it comes, as numbers laid out like the right answer."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._core.checks import Array, listing

Labelled = pd.Series | pd.DataFrame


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
    if isinstance(answer, Mapping):
        answer = _from_mapping(answer)
    if isinstance(answer, Labelled) and isinstance(right, Labelled):
        answer = _aligned(answer, right)

    wanted = f"The exercise asks for {describe(right)}"
    try:
        cells = np.array(answer.to_numpy() if isinstance(answer, Labelled) else answer, object)
        cells = np.array(cells.tolist(), object)  # which unpacks a list of arrays
    except ValueError:
        raise WrongForm(f"{wanted}, and the parts of yours have different sizes.") from None
    for cell in cells.flat:
        if not isinstance(cell, Real | np.bool_):
            verb = "is" if cells.ndim == 0 else "holds"
            raise WrongForm(f"{wanted}, and yours {verb} {_kind(cell)}.")
    numbers = cells.astype(float)
    if not np.isfinite(numbers).all():
        raise WrongForm("Your answer has a missing or infinite value. Did a fit fail to converge?")
    return numbers


def _kind(value: Any) -> str:
    if isinstance(value, str):
        return "text"
    if isinstance(value, list | tuple | np.ndarray):
        return "lists of different lengths"
    if callable(value):
        return "a function, which you may have forgotten to call"
    return f"an object of type {type(value).__name__}"


def _from_mapping(answer: Mapping[Any, Any]) -> Labelled:
    try:
        return pd.DataFrame(answer)
    except (ValueError, TypeError):  # its values are single numbers
        return pd.Series(answer)


def _aligned(answer: Labelled, right: Labelled) -> Labelled:
    given, wanted = _by_labels(answer), _by_labels(right)
    has_labels = all(_names_rows(axis) for axis in answer.axes)
    if has_labels and len(wanted) == right.size and wanted.keys() <= given.keys():
        return pd.DataFrame(np.reshape([given[key] for key in wanted], (len(right), -1)))
    if answer.ndim == 2 and right.ndim == 1 and 1 in answer.shape:
        answer = answer.iloc[:, 0] if answer.shape[1] == 1 else answer.iloc[0]
    if answer.ndim != right.ndim:
        return answer
    for axis in range(right.ndim):
        answer = answer.take(_positions(answer.axes[axis], right.axes[axis]), axis=axis)
    return answer


def _by_labels(table: Labelled) -> dict[frozenset[str], Any]:
    """Each entry under the set of its labels, which is the same however a table is laid out."""
    if table.ndim == 1:
        return {_words([label]): value for label, value in table.items()}
    entries = {}
    for column, values in table.items():
        for row, value in values.items():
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
    return not isinstance(axis, pd.RangeIndex)


def _positions(given: pd.Index, wanted: pd.Index) -> list[int]:
    """Where each wanted label is. Labels of the student's own making are taken in their order."""
    as_they_stand = list(range(len(given)))
    if not _names_rows(given):
        return as_they_stand
    ours = [_words([label]) for label in wanted]
    theirs = [_words([label]) for label in given]
    if set(ours) <= set(theirs):
        return [theirs.index(label) for label in ours]
    for position, label in enumerate(theirs):
        if label in ours and ours.index(label) != position:
            raise WrongForm(
                f"Your labels are {listing(given, 8)}, and the exercise asks for "
                f"{listing(wanted, 8)}."
            )
    return as_they_stand
