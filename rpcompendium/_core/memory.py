"""One hint to the memory allocator. It changes the speed of a fit, and never its result."""

from functools import cache

import numpy as np

LARGE_BLOCK = 24_000_000  # bytes: above a step's temporary arrays, below glibc's limit of 32 MiB


@cache  # once in each process is enough
def keep_freed_memory() -> None:
    """Have the allocator reuse the memory of one Newton step for the next.

    glibc hands freed memory back to the system until it has once seen a large block freed; see
    M_MMAP_THRESHOLD in mallopt(3). Until then every step can fault its temporary arrays in afresh,
    and a study takes up to half as long again. The block is never touched, so it costs no memory.
    """
    block = np.empty(LARGE_BLOCK, dtype=np.uint8)
    del block
