"""Running notebooks in tests."""

from rpcompendium._publish.running import execute


def run(**notebooks):
    assert [outcome.failure for outcome in execute(notebooks) if outcome.failure] == []
