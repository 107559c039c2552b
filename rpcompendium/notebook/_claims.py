"""The register of the paper's claims, and how a verdict on one is written down."""

import re
import tomllib
from collections.abc import Callable
from typing import Any

from .._resources import folder

REPRODUCED = "reproduced"
UNDER_READING = "reproduced under a stated reading"
DIFFERS = "differs"
OPEN = "not determinable"
VERDICTS = (REPRODUCED, UNDER_READING, DIFFERS, OPEN)

# A claim that holds only after a correction is false as printed, so its verdict is "differs". Its
# *standing* tells it apart from one that we could not mend. The most favourable comes first.
CORRECTED = "holds only after a correction"
STANDINGS = (REPRODUCED, UNDER_READING, CORRECTED, DIFFERS, OPEN)
STYLES = {  # classes in book.css
    REPRODUCED: "reproduced",
    UNDER_READING: "reading",
    CORRECTED: "corrected",
    DIFFERS: "differs",
    OPEN: "open",
}

EDITION = 3  # of the register; a student copy names the one that it was written for
TAG = "rpcompendium"  # the key, in an output's metadata, of what `reproduce` collects

Record = dict[str, Any]  # one verdict; docs/reproduce.md lists its fields
Link = Callable[[str, str], str]  # (chapter, section) to an address


def register(edition: int = EDITION) -> dict[str, dict[str, Any]]:
    """The claims of one edition of the chapters, by key."""
    claims = {}
    for name in ("paper_claims", "retired_claims"):
        text = (folder("data") / f"{name}.toml").read_text(encoding="utf-8")
        for key, claim in tomllib.loads(text).items():
            first = claim.pop("since", 1)
            last = claim.pop("until", edition)
            if first <= edition <= last:
                claims[key] = claim
    return claims


def literal(text: Any) -> str:
    """Text that Markdown shows as typed."""
    return re.sub(r"([\\`*_|<$\[\]])", r"\\\1", str(text))


def sentence(text: str) -> str:
    start, rest = text[:1], text[1:]
    if start.isascii():  # a capital α would be another symbol
        start = start.upper()
    return start + rest.removesuffix(".") + "."


def evidence(record: Record) -> str:
    """What a check found, in sentences."""
    parts = []
    if record.get("reading"):
        parts.append(f"suppose that {record['reading']}")
    if record.get("correction"):
        parts.append(f"our correction: {record['correction']}")

    computed = record.get("computed", "")
    if not record.get("printed") or "cells" in record:
        parts.append(computed)
    elif re.fullmatch(r"[-\d.]+", computed):
        parts.append(f"the paper prints {record['printed']}; we get {computed}")
    else:
        parts += [f"the paper prints {record['printed']}", computed]

    parts += [record.get("note", ""), record.get("open", "")]
    return " ".join(literal(sentence(part)) for part in parts if part)


def badge(standing: str) -> str:
    return f'<b class="verdict {STYLES[standing]}">{standing}</b>'


def outcome(records: list[Record]) -> str:
    """The verdict on a claim that was checked under several readings: the most favourable."""
    return min((record["verdict"] for record in records), key=VERDICTS.index)


def standing_of(records: list[Record]) -> str:
    """The same among the five standings."""
    return min((record["standing"] for record in records), key=STANDINGS.index)


def by_claim(records: list[Record]) -> dict[str, list[Record]]:
    grouped: dict[str, list[Record]] = {}
    for record in records:
        grouped.setdefault(record["key"], []).append(record)
    return grouped


def verdict_table(records: list[Record], link: Link | None = None) -> str:
    """A row for each claim, with the evidence and the rule of each of its checks."""
    lines = ["| Verdict | Claim | Evidence |", "| :-- | :-- | :-- |"]
    for checks in by_claim(records).values():
        verdict = badge(standing_of(checks))
        lines.append(f"| {verdict} | {_claim_cell(checks[0], link)} | {_evidence_cell(checks)} |")
    return "\n".join(lines)


def _claim_cell(record: Record, link: Link | None) -> str:
    where = record["section"]
    if link is not None:
        address = link(record["chapter"], record["section"])
        where = f"[{where}]({address})"
    return f"{literal(record['claim'])}<br>*Paper:* {record['place']}<br>*Here:* {where}"


def _evidence_cell(checks: list[Record]) -> str:
    found = []
    for check in checks:
        text = evidence(check)
        if len(checks) > 1:
            text = f"**{_result(check)}.** {text}"
        if check.get("tolerance"):
            text += f"<br>*Rule:* {literal(check['tolerance']).removesuffix('.')}."
        found.append(text)
    return "<br>".join(found)


def _result(check: Record) -> str:
    words = {CORRECTED: "Holds once corrected", DIFFERS: "Fails", OPEN: "Open"}
    return words.get(check["standing"], "Holds")
