"""One full run: execute the chapters, then write the report and the book."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from tabulate import tabulate

from . import chapters, report, site
from .folder import OutputFolder
from .running import execute


def _print_verdicts(notebook: NotebookNode) -> None:
    for about, _ in chapters.tagged(notebook, "verdicts"):
        for record in about["verdicts"]:
            print(f"  {record['standing']}: {record['claim']} ({record['place']})")
            shown = [f"{f} {record[f]}" for f in ("printed", "computed") if record.get(f)]
            shown += [f"{f}: {record[f]}" for f in ("reading", "correction") if record.get(f)]
            print(f"      {'; '.join(shown) or record['open']}", flush=True)


def _print_findings(gathered: dict[str, Any]) -> None:
    if rows := [(f["title"], f["conclusion"], f["basis"]) for f in gathered["findings"]]:
        headers = ["Finding", "Changes a conclusion?", "Basis"]
        print("\n" + tabulate(rows, headers, maxcolwidths=[42, 24, None]))
    if claims := list(gathered["standings"].values()):
        print(f"\nOf {len(claims)} claims: {report.tally(claims)}. --verdicts lists them.")


def reproduce(out: Path, chosen: Sequence[str], verdicts: bool = False) -> list[str]:
    """Returns the failures. The report and the book are written only if there are none."""
    sources = chapters.sources(chosen)
    folder = OutputFolder(out)
    for path in folder.clear():
        print(f"kept your edited file as {path}")
    expected = [f"notebooks/{name}.ipynb" for name in sources]
    folder.require_free(["report.md", "report.json", "book/index.html", *expected])

    notebooks, failures = {name: chapters.read(path) for name, path in sources.items()}, []
    print("running the chapters; each is listed as it ends", flush=True)
    with closing(execute(notebooks, frames=True)) as outcomes:
        for number, (name, seconds, failure) in enumerate(outcomes, start=1):
            folder.write(chapters.files(name, notebooks[name]))
            failures += [failure] if failure else []
            place, word = f"[{number:>2}/{len(sources)}]", "FAILED" if failure else "done"
            print(f"{place} {name:<26} {word} in {seconds:.0f} s", flush=True)
            if verdicts or failure:
                _print_verdicts(notebooks[name])
    if failures:
        return failures

    print("building the book", flush=True)
    gathered = report.gather(notebooks)
    try:
        files = {f"book/{name}": data for name, data in site.build(notebooks, gathered).items()}
    except site.BookFailed as failure:
        return [str(failure)]
    files["report.json"] = report.as_json(gathered).encode()
    files["report.md"] = report.as_markdown(gathered, report.notebook_links("notebooks/")).encode()
    folder.write(files)
    _print_findings(gathered)
    print(f"report: {out / 'report.md'}\nbook:   {out / 'book' / 'index.html'}")
    return []
