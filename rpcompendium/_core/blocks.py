"""Long data is worked through in blocks of rows, so that temporary arrays stay small."""

from collections.abc import Iterator

BLOCK = 2**20  # entries in the largest temporary array of one data set
FEWEST_ROWS = 64  # with fewer, Python's loop would cost more than the arithmetic
MOST_ROWS = 4096  # with more, a block would no longer stay in the processor's cache


def blocks(n: int, width: int) -> Iterator[slice]:
    """Slices that cover n rows, for work that needs `width` numbers for each row."""
    size = min(max(BLOCK // width, FEWEST_ROWS), MOST_ROWS)
    for start in range(0, n, size):
        yield slice(start, start + size)
