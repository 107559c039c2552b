"""Feedback on a student's answer. What each exercise expects is in notebooks/checks/."""

import inspect
import runpy
import warnings
from collections.abc import Callable
from typing import Any

from .._resources import folder
from ._comparison import Expected, feedback


def check(name: str, is_right: Callable[[Any], Any] | None = None, hint: str = "") -> None:
    """Say whether the caller's variable `name` is right, wrong or not yet defined.

    With the name alone, it is the answer to the book's exercise that asks for that name. For an
    exercise of your own, give a function that judges the answer, and a hint.

    >>> answer = 5
    >>> check("answer", lambda value: value == 2 + 2, "Count again.")
    Not yet. Count again.
    >>> check("other", lambda value: value == 2 + 2, "Count again.")
    Not attempted. Define `other`, then run this cell again.
    """
    frame = inspect.currentframe()
    assert frame is not None and frame.f_back is not None
    variables = frame.f_back.f_globals
    answer = variables.get(name)
    if answer is None or answer is ...:
        print(f"Not attempted. Define `{name}`, then run this cell again.")
    elif is_right is None:
        print(_by_the_book(name, variables))
    else:
        try:
            print("Right." if is_right(answer) else f"Not yet. {hint}")
        except Exception as error:  # an answer can be anything
            print(f"Not yet. `{name}` is not of the kind asked for ({error}). {hint}")


def _by_the_book(name: str, variables: dict[str, Any]) -> str:
    """A check's parameters, such as SEED, are given the notebook's variables of those names."""
    expect = exercise(name)
    needed = list(inspect.signature(expect).parameters)
    for parameter in needed:
        if parameter not in variables:
            return f"Not checked. Run the chapter's cells first: `{parameter}` is not defined."
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # those of the check's own fits would only puzzle
        arguments = [variables[parameter] for parameter in needed]
        expected = expect(*arguments)
        return feedback(variables[name], expected)


def exercise(name: str) -> Callable[..., Expected]:
    """The function that works out what one exercise expects."""
    for path in sorted((folder("notebooks") / "checks").glob("chapter_[0-9][0-9].py")):
        if f"\ndef {name}(" in path.read_text(encoding="utf-8"):
            return runpy.run_path(str(path))[name]
    raise ValueError(f"no exercise in the book asks for {name!r}; pass is_right= and hint=")
