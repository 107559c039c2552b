"""The book: executed notebooks and the report, built into static HTML by Sphinx."""

import base64
import shutil
import subprocess
import sys
import tempfile
from copy import deepcopy
from itertools import count, groupby
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook

from .._resources import folder
from ..notebook._claims import TAG
from . import chapters, explorers, links, report
from .students import is_check, is_solution, student_copy


class BookFailed(Exception):
    """Sphinx reported an error or a warning."""


def _link(chapter: str, section: str) -> str:
    return f"{chapter}.ipynb#{report.slug(section)}"


def _downloads(name: str) -> str:
    button = '<a class="download" href="{}/{}.ipynb" download>{}</a>'
    student = button.format("students", name, "Student copy")
    solved = button.format("notebooks", name, "Solved notebook")
    return f'{student} {solved} <a class="how" href="exercises.html">How to run them</a>'


def page(name: str, executed: NotebookNode) -> NotebookNode:
    """A chapter with the book's markup, which the notebooks themselves are kept free of."""
    notebook = deepcopy(executed)
    figures, shown = count(1), []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = links.for_the_book(cell.source)
        if not is_check(cell):
            shown.append(cell)
        for output in list(cell.get("outputs", [])):
            about = output.get("metadata", {}).get(TAG, {})
            if "caption_of" in about:
                cell.outputs.remove(output)
            elif "figure" in about:
                caption = f"**Figure {int(name[:2])}.{next(figures)}.** {about['caption']}"
                width = output.metadata.pop("image/png")["width"]
                cell.metadata["mystnb"] = {
                    "image": {"alt": about["alt"], "width": f"{width}px"},
                    "figure": {"caption": caption},
                }
                if "frames" in about:
                    shown.append(new_markdown_cell(explorers.sliders(name, about)))
    heading, _, rest = notebook.cells[0].source.partition("\n")
    notebook.cells[0].source = f"{heading}\n\n{_downloads(name)}\n{rest}"

    cells: list[NotebookNode] = []
    for solution, run in groupby(shown, is_solution):
        group = list(run)
        if solution:
            group[0].source = group[0].source.removeprefix("**Solution.** ")
            opening = new_markdown_cell('<details class="solution"><summary>Solution</summary>')
            group = [opening, *group, new_markdown_cell("</details>")]
        cells += group
    notebook.cells = cells
    return notebook


def _placeholder(source: Path) -> NotebookNode:
    notebook = chapters.read(source)
    note = "This chapter was not run. Run `rpcompendium reproduce` without naming chapters."
    notebook.cells = [new_markdown_cell(f"# {chapters.title(notebook)}\n\n{note}")]
    return notebook


def _first_page(source: Path, notebooks: dict[str, NotebookNode], gathered: dict[str, Any]) -> None:
    """Fill in chapter 1's picture and the findings, as far as this run has them."""
    picture, findings = "", ""
    for about, output in chapters.tagged(notebooks.get("01_model", new_notebook()), "frames"):
        (source / "opening.png").write_bytes(base64.b64decode(output.data["image/png"]))
        picture = f"```{{figure}} opening.png\n:alt: {about['alt']}\n\n{about['caption']}\n```\n\n"
        picture += explorers.sliders("01_model", about)
    if main := [f"- **{f['title']}.** {f['detail']}" for f in gathered["findings"][:5]]:
        more = "The [reproduction report](report.md) has a verdict on every claim."
        findings = "\n".join(["## What we found in the paper", "", *main, "", more])
    text = (source / "index.md").read_text(encoding="utf-8")
    text = text.replace("<!-- picture -->", picture).replace("<!-- findings -->", findings)
    (source / "index.md").write_text(text, encoding="utf-8")


def build(notebooks: dict[str, NotebookNode], gathered: dict[str, Any]) -> dict[str, bytes]:
    """The book's files, by relative path."""
    with tempfile.TemporaryDirectory() as scratch:
        source, html = Path(scratch, "source"), Path(scratch, "html")
        shutil.copytree(chapters.TEMPLATE, source, copy_function=shutil.copyfile)
        source.chmod(0o700)  # an installed package may be read-only
        for name, path in chapters.sources().items():
            shown = page(name, notebooks[name]) if name in notebooks else _placeholder(path)
            (source / f"{name}.ipynb").write_bytes(chapters.as_file(shown))
        for name in chapters.REFERENCE_PAGES:
            text = (folder("notebooks") / name).read_text(encoding="utf-8")
            (source / name).write_text(links.for_the_book(text), encoding="utf-8")
        (source / "report.md").write_text(report.as_markdown(gathered, _link), encoding="utf-8")
        _first_page(source, notebooks, gathered)
        command = [sys.executable, "-m", "sphinx", "-q", "-W", "-d", f"{scratch}/cache"]
        done = subprocess.run([*command, source, html], capture_output=True, text=True, check=False)
        if done.returncode:
            raise BookFailed(f"the book did not build:\n{done.stdout}{done.stderr}")
        built = (path for path in html.rglob("*") if path.is_file())
        files = {path.relative_to(html).as_posix(): path.read_bytes() for path in built}
    for name, notebook in notebooks.items():
        files[f"notebooks/{name}.ipynb"] = chapters.standalone(notebook)
        files[f"students/{name}.ipynb"] = student_copy(chapters.sources()[name])
        files |= explorers.frames(name, notebook)
    return files
