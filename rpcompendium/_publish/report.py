"""The reproduction report: a function of the executed notebooks and of findings.toml."""

import json
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from ..notebook._claims import (
    CORRECTED,
    DIFFERS,
    OPEN,
    REPRODUCED,
    UNDER_READING,
    Link,
    Record,
    by_claim,
    evidence,
    outcome,
    register,
    standing_of,
    verdict_table,
)
from ..notebook._verdicts import versions
from . import chapters

FORMAT = 1
SEEDS = Path(__file__).with_name("seeds.json")  # written by `make test-seeds`
SHORT = {
    REPRODUCED: "as printed",
    UNDER_READING: "under a reading",
    CORRECTED: "after a correction",
    DIFFERS: "differing",
    OPEN: "open",
}

INTRODUCTION = """\
# Reproduction report

What holds in Elena Castilla's paper on minimum Rényi pseudodistance (RP) estimation,
[arXiv:2402.02867](https://arxiv.org/abs/2402.02867), by one run of the compendium's chapters."""

SCOPE = """\
*Proved* is by algebra or exact enumeration, and *computed* by simulation or numerically. *Inferred*
is our guess at what was run, and may be wrong: we had neither the author's code nor the figures.
**This is about the arXiv text.** A journal version exists (*Biometrics* 80(4),
[doi:10.1093/biomtc/ujae125](https://doi.org/10.1093/biomtc/ujae125)). We have not seen it, and it
may differ."""

METHOD = """\
*Reproduced* means that the claim holds as printed. *Reproduced under a stated reading* means that
it holds under something that the paper's words can mean. *Holds only after a correction* means that
it fails as printed, and holds once we change a formula, a count or a design. *Differs* means that
it holds under no reading or correction that we tried. *Not determinable* means that a check needs
something that we lack. Each claim is counted once, however many ways it was checked. Where the
paper says "little" or "close", the threshold is ours and is stated. Monte Carlo rules allow some
standard errors (s.e.) for sampling, and a margin for finite-sample bias where a limit is
checked."""


def _words() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("findings.toml").read_text(encoding="utf-8"))


def gather(notebooks: dict[str, NotebookNode]) -> dict[str, Any]:
    """The content of report.json."""
    ran, records = [], []
    used: dict[str, str] = {}
    for name, notebook in notebooks.items():
        ran.append(
            {"name": name, "title": chapters.title(notebook), "seed": chapters.seed(notebook)}
        )
        for closing, _ in list(chapters.tagged(notebook, "verdicts"))[-1:]:
            records += closing["verdicts"]
            used |= closing["versions"]
    judged = by_claim(records)
    due = [key for key, claim in register().items() if claim["chapter"] in notebooks]
    if absent := [key for key in due if key not in judged]:
        raise ValueError(f"no verdict was given on {', '.join(absent)}")
    claims = {key: outcome(checks) for key, checks in judged.items()}
    return {
        "format": FORMAT,
        "paper": "arXiv:2402.02867",
        "chapters": ran,
        "not_run": sorted(set(chapters.sources()) - set(notebooks)),
        "versions": used or versions(),
        "verdicts": records,
        "claims": claims,
        "standings": {key: standing_of(checks) for key, checks in judged.items()},
        "findings": _findings(claims),
    }


def _findings(claims: dict[str, str]) -> list[dict[str, Any]]:
    """The findings whose claims were all judged in this run."""
    findings = _words()["finding"]
    explained = {key for finding in findings for key in finding["claims"]}
    findings[0]["claims"] = [key for key in register() if key not in explained]
    if loose := [key for key in findings[0]["claims"] if claims.get(key) in (DIFFERS, OPEN)]:
        raise ValueError(f"findings.toml gives no cause for {', '.join(loose)}")
    fields = ("title", "detail", "conclusion", "basis", "claims")
    return [{k: f[k] for k in fields} for f in findings if set(f["claims"]) <= set(claims)]


def tally(standings: list[str]) -> str:
    count = Counter(standings)
    return ", ".join(f"{count[name]} {words}" for name, words in SHORT.items() if count[name])


def overview(report: dict[str, Any], page: str = "") -> str:
    """The short table of findings. Its links go to sections of the report at `page`."""
    lines = ["| Finding | Changes a conclusion? | Basis | Claims |", "| :-- | :-- | :-- | :-- |"]
    for f in report["findings"]:
        counted = tally([report["standings"][key] for key in f["claims"]])
        finding = f"**[{f['title']}]({page}#{slug(f['title'])}).** {f['detail']}"
        lines.append(f"| {finding} | {f['conclusion']} | {f['basis']} | {counted} |")
    return "\n".join(lines)


def slug(heading: str) -> str:
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def as_json(report: dict[str, Any]) -> str:
    return json.dumps(report, indent=1, ensure_ascii=False, sort_keys=True) + "\n"


def notebook_links(prefix: str) -> Link:
    """Links to headings in .ipynb files, as Jupyter forms them."""
    return lambda chapter, section: f"{prefix}{chapter}.ipynb#{section.replace(' ', '-')}"


def as_markdown(report: dict[str, Any], link: Link) -> str:
    text, records, parts = _words(), report["verdicts"], [INTRODUCTION]
    if report["not_run"]:
        parts.append(f"**This is a partial run.** Not run: {', '.join(report['not_run'])}.")
    standings = list(report["standings"].values())
    if standings:
        parts[0] += f" Of {len(standings)} claims: {tally(standings)}."
    titles = [finding["title"] for finding in report["findings"]]
    parts += [overview(report), SCOPE, "## The findings"] if titles else [SCOPE]
    for finding in text["finding"]:
        parts += _finding(finding, records, link) if finding["title"] in titles else []
    parts += ["## Every claim", METHOD, _false_alarms()]
    for chapter in report["chapters"]:
        if own := [record for record in records if record["chapter"] == chapter["name"]]:
            parts += [f"### {chapter['title']}", verdict_table(own, link)]
    if tables := [record for record in records if "cells" in record]:
        parts += [
            "## The tables, cell by cell",
            "Each cell gives the printed value, then the computed one with its tolerance. "
            "Cells that differ are in **bold**; the others agree, under the reading or "
            "correction if one is stated. A fit that diverged counts from where it stopped.",
            *(part for record in tables for part in _cells(record, tables)),
        ]
    errata = (f"- **{item['place']}.** {item['text']}" for item in text["erratum"])
    parts += [
        "## Errata",
        "Corrections that we would suggest to the arXiv text.",
        "\n".join(errata),
    ]
    used = ", ".join(f"{name} {number}" for name, number in sorted(report["versions"].items()))
    seeds = ", ".join(str(c["seed"]) for c in report["chapters"] if c["seed"] is not None)
    parts += ["## Versions", f"This run used {used}." + f" Its seeds were {seeds}." * bool(seeds)]
    return "\n\n".join(parts) + "\n"


def _finding(finding: dict[str, Any], records: list[Record], link: Link) -> list[str]:
    parts, judged = [f"### {finding['title']}", finding["text"]], by_claim(records)
    items = [
        f"- [{checks[0]['claim']}]({link(checks[0]['chapter'], checks[0]['section'])}) "
        + " ".join(map(evidence, checks))
        for checks in (judged[key] for key in finding["shown"] if key in judged)
    ]
    parts += ["\n".join(items)] if items else []
    return parts + ([f"**Inference.** {finding['inference']}"] if "inference" in finding else [])


def _false_alarms() -> str:
    checked = json.loads(SEEDS.read_text(encoding="utf-8"))
    runs, failed = (sum(len(c[field]) for c in checked.values()) for field in ("seeds", "failed"))
    numbers = ", ".join(name[:2].lstrip("0") for name in checked)
    return (
        f"**Other seeds.** `make test-seeds` reran the random chapters ({numbers}) "
        f"with other seeds. A check failed or a verdict changed in {failed} of those {runs} runs."
    )


def _grid(header: list[str], rows: list[list[Any]]) -> str:
    lines = [header, [":--"] + ["--:"] * (len(header) - 1), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def _cells(record: Record, tables: list[Record]) -> list[str]:
    rows: dict[str, list[str]] = {}
    for cell in record["cells"]:
        slack = f"<br>±{cell['tolerance']:g}" if cell["tolerance"] else ""
        ours = "–" if cell["standing"] == OPEN else f"{cell['computed']:g}{slack}"
        mark = "**" if cell["standing"] == DIFFERS else ""
        rows.setdefault(cell["row"], []).append(f"{mark}{cell['printed']:g}<br>{ours}{mark}")
    columns = list(dict.fromkeys(cell["column"] for cell in record["cells"]))
    how = "as worded"
    for kind in ("reading", "correction"):
        alike = [table for table in tables if table["key"] == record["key"] and table.get(kind)]
        if record in alike:
            how = f"{kind} {alike.index(record) + 1}"
    grid = _grid([record["rows"], *columns], [[label, *cells] for label, cells in rows.items()])
    return [f"### {record['place']}, {how}", evidence(record), grid]
