"""The progress bar of a long read."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

QUIET_SECONDS = 2.0  # a shorter read shows no progress


@contextmanager
def progress(steps: int) -> Iterator[Callable[[int], None]]:
    """Gives a function, to be told how many more of about so many steps are done."""
    bar_format = "Reading {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(total=steps, delay=QUIET_SECONDS, leave=False, bar_format=bar_format) as bar:

        def advance(more: int) -> None:
            bar.update(min(more, steps - bar.n))

        yield advance
