"""Student copies of the chapters: the same cells, with room for answers where solutions were."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from . import chapters


def is_solution(cell: NotebookNode) -> bool:
    return "solution" in cell.metadata.get("tags", [])


def is_check(cell: NotebookNode) -> bool:
    return "check" in cell.metadata.get("tags", [])


def without_solutions(notebook: NotebookNode) -> NotebookNode:
    cells: list[NotebookNode] = []
    for solution, run in groupby(notebook.cells, is_solution):
        if solution:
            cells.append(new_code_cell("# Your answer", id=f"answer-{len(cells)}"))
        else:
            cells.extend(run)
    notebook.cells = cells
    return notebook


def student_copy(source: Path) -> bytes:
    return chapters.standalone(without_solutions(chapters.read(source)))


def write_copies(out: Path, chosen: Sequence[str]) -> Iterator[str]:
    """Write the copies that are not there yet, and say what happened to each."""
    sources = chapters.sources(chosen)
    if out.exists() and not out.is_dir():
        raise ValueError(f"{out} is a file; --out needs a folder")
    out.mkdir(parents=True, exist_ok=True)
    for name, source in sources.items():
        content = student_copy(source)
        target = out / f"{name}.ipynb"
        try:
            with target.open("xb") as file:
                file.write(content)
            yield f"wrote      {target}"
        except FileExistsError:
            if target.is_file() and target.read_bytes() == content:
                yield f"up to date {target}"
            else:
                yield f"kept       {target} (it differs from a fresh copy; delete it to get one)"
