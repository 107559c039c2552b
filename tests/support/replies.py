"""What an exercise's check replies, without running its chapter."""

from functools import cache

from rpcompendium.notebook._comparison import feedback
from rpcompendium.notebook._exercises import exercise


@cache
def _without_constants(name):
    return exercise(name)()


def reply(name, answer, **constants):
    """`constants` are the chapter's variables that the check takes, such as SEED."""
    expected = exercise(name)(**constants) if constants else _without_constants(name)
    return feedback(answer, expected)
