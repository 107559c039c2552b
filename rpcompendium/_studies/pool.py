"""Running tasks in order, on any executor, with few of them under way at once."""

import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import loky
from threadpoolctl import ThreadpoolController

T = TypeVar("T")
# The environment variables that limit a numerical library's threads. The last is for macOS.
THREADS = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"]
TASKS_PER_WORKER = 4  # under way at once: no worker waits, and few results are held


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


def single_threaded(function: Callable[..., T], *arguments: Any) -> T:
    """Workers must not compete for cores, and sums must not depend on a thread count."""
    with _blas().limit(limits=1):
        return function(*arguments)


def _serve(parent: int) -> None:
    """Start a worker: it leaves interrupts to its parent, and does not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # on Windows a launcher can stand between parent and worker
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _own_pool(workers: int) -> Iterator[Executor]:
    # loky starts fresh interpreters, as spawn does, but does not re-run the user's script.
    threads = dict.fromkeys(THREADS, "1")
    pool = loky.ProcessPoolExecutor(
        workers, initializer=_serve, initargs=(os.getpid(),), env=threads
    )
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


def in_order(
    function: Callable[..., T],
    tasks: Iterable[tuple[Any, ...]],
    executor: Executor | None,
    workers: int,
) -> Generator[T, None, None]:
    """Yield function(*task) for each task. Closing the generator abandons the rest."""
    window = TASKS_PER_WORKER * workers
    # A daemon, such as a worker of multiprocessing.Pool, may not start processes of its own.
    stays_here = workers == 1 or multiprocessing.current_process().daemon
    if executor is None and stays_here:
        for task in tasks:
            yield single_threaded(function, *task)
    elif executor is None:
        with _own_pool(workers) as pool:
            yield from _windowed(function, tasks, pool, window, deque())
    else:
        pending: deque[Future[T]] = deque()
        try:
            with _blas().limit(limits=1):  # threads would otherwise restore it out of order
                yield from _windowed(function, tasks, executor, window, pending)
        finally:
            for future in pending:
                future.cancel()


def _windowed(
    function: Callable[..., T],
    tasks: Iterable[tuple[Any, ...]],
    executor: Executor,
    window: int,
    pending: deque[Future[T]],
) -> Iterator[T]:
    for task in tasks:
        pending.append(executor.submit(single_threaded, function, *task))
        if len(pending) >= window:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()
