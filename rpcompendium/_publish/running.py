"""Executing chapters, side by side."""

import asyncio
import os
import re
import sys
import tempfile
import time
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import loky
import matplotlib.font_manager  # noqa: F401  its first-run messages come here, not in a chapter
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from nbformat import NotebookNode

from .._studies.pool import THREADS
from ..notebook._display import FRAMES
from .environment import without_personal_settings

LIMITS = ["LOKY_MAX_CPU_COUNT", *THREADS]
MOST_AT_ONCE = 6  # each kernel takes memory, and the slowest chapter sets the time anyway
TERMINAL_COLOUR = re.compile(r"\x1b\[[\d;]*m")


class Outcome(NamedTuple):
    name: str
    seconds: float
    failure: str | None  # names the chapter and the cell


class _Run:
    """One notebook and its kernel."""

    def __init__(self, name: str, notebook: NotebookNode, env: dict[str, str]) -> None:
        self.name = name
        self.notebook = notebook
        self.env = env
        self.stopped = False
        # With no kernel folders to search, "python3" is the running Python and not a user's kernel.
        self.manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))

    def __call__(self) -> Outcome:
        started = time.perf_counter()
        # nbclient gives each thread an event loop, and never closes it.
        with asyncio.Runner(loop_factory=ensure_event_loop):
            failure = self._execute()
        return Outcome(self.name, time.perf_counter() - started, failure)

    def _execute(self) -> str | None:
        client = NotebookClient(
            self.notebook,
            self.manager,
            timeout=None,
            record_timing=False,
            coalesce_streams=True,
            shutdown_kernel="immediate",
            extra_arguments=["--log-level=ERROR"],
        )
        client.log.disabled = True  # a failure is reported with its cell
        self.notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
        with ExitStack() as stack:
            empty = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            settings = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            env = self.env | without_personal_settings(Path(settings))
            try:
                stack.enter_context(client.setup_kernel(cwd=empty, env=env, cleanup_kc=True))
            except RuntimeError as error:
                return (
                    f"{self.name}: Python's kernel did not start ({error}), so no cell was run. "
                    f"To see why, run: {sys.executable} -m ipykernel_launcher"
                )
            return self._execute_cells(client)

    def _execute_cells(self, client: NotebookClient) -> str | None:
        """One by one, because client.execute() takes over the interrupt signal."""
        for index, cell in enumerate(self.notebook.cells):
            if self.stopped:
                return f"{self.name} was stopped"
            try:
                client.execute_cell(cell, index, client.code_cells_executed + 1)
            except (CellExecutionError, DeadKernelError) as error:
                return f"{self.name}, cell {index + 1}: {_cause(cell) or error}"
        return None

    def length(self) -> int:
        return sum(len(cell.source) for cell in self.notebook.cells)

    def stop(self) -> None:
        self.stopped = True
        process = getattr(self.manager.provisioner, "process", None)
        if process is not None:
            with suppress(OSError):
                process.kill()


def _cause(cell: NotebookNode) -> str:
    lines = []
    for output in cell.outputs:
        if output.output_type == "error":
            lines.append(f"{output.ename}: {output.evalue}")
            lines.extend(output.traceback)
    return TERMINAL_COLOUR.sub("", "\n".join(lines))


def _environment(cores: int, frames: bool) -> dict[str, str]:
    """For a kernel that may use so many cores."""
    env = dict(os.environ)
    for variable in LIMITS:
        env[variable] = str(cores)
    env["TQDM_DISABLE"] = "1"
    env[FRAMES] = "1" if frames else ""
    return env


def execute(
    notebooks: Mapping[str, NotebookNode], frames: bool = False
) -> Generator[Outcome, None, None]:
    """Run each notebook in place, in an empty directory, and yield its outcome as it ends.

    The notebooks share the cores. With `frames`, every state of a figure with sliders is drawn.
    """
    if sys.platform == "win32":  # zmq cannot use the default event loop there
        asyncio.set_event_loop_policy(asyncio.WindowsSelectorEventLoopPolicy())
    cores = loky.cpu_count()
    at_once = max(1, min(len(notebooks), cores, MOST_AT_ONCE))
    env = _environment(cores // at_once, frames)
    runs = [_Run(name, notebook, env) for name, notebook in notebooks.items()]
    # Long chapters tend to be the slow ones, and should not be left until last.
    runs.sort(key=_Run.length, reverse=True)
    pool = ThreadPoolExecutor(at_once)
    try:
        futures = [pool.submit(run) for run in runs]
        for future in as_completed(futures):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for run in runs:
            run.stop()
        pool.shutdown()
