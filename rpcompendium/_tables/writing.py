"""Writing a table so that a spreadsheet shows its labels as text."""

import io
import os
import re
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from .numbers import is_number


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    risky = isinstance(cell, str) and cell.lstrip()[:1] in set("=+-@") and not is_number(cell)
    return f"'{cell}" if risky else cell


def _is_too_long(cell: Any) -> bool:
    """A workbook keeps 15 digits of a number, so a longer whole one must be stored as text."""
    return isinstance(cell, Integral) and abs(int(cell)) >= 10**15


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """A table with one header row, and its index as ordinary columns."""
    names = [": ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in table.columns]
    return table.set_axis(names, axis=1).reset_index(allow_duplicates=True)


def csv_text(table: pd.DataFrame, sep: str = ",") -> str:
    safe = flat(table).astype(object).map(_inert).rename(columns=_inert)
    return safe.to_csv(index=False, sep=sep, lineterminator="\n")


def _refuse_unstorable(table: pd.DataFrame, path: Path) -> None:
    """A workbook cannot hold control characters, and would cut long text short."""
    for name, column in table.items():
        for text in map(str, [name, *(column if column.dtype.kind in "OU" else [])]):
            if found := re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", text):
                cause = f"the control character {found[0]!r}"
            elif len(text) > 32_767:
                cause = "more than 32,767 characters in a cell"
            else:
                continue
            raise ValueError(
                f"cannot write {path}: xlsx cannot hold {cause}, as in {text[:40]!r} in column "
                f"{name!r}. Change the text, or write a .csv file."
            )


def write_table(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Save a table, with its index, as a new .csv, .tsv or .xlsx file. Never overwrites.

    No label becomes a formula: in xlsx it is stored as text, and in CSV a label that starts with
    ``=``, ``+``, ``-`` or ``@`` gets a leading apostrophe.
    """
    path, table = Path(path).expanduser(), pd.DataFrame(table)
    suffix = path.suffix.lower()
    if suffix == ".xlsx":
        _refuse_unstorable(flat(table), path)
        buffer = io.BytesIO()
        with pd.ExcelWriter(buffer, engine="openpyxl") as writer:
            flat(table).to_excel(writer, index=False)
            for row in writer.book.active.iter_rows():
                for cell in row:
                    if _is_too_long(cell.value):
                        cell.value = str(cell.value)
                    if isinstance(cell.value, str):
                        cell.data_type = "s"
        content = buffer.getvalue()
    elif suffix in (".csv", ".tsv"):
        content = csv_text(table, "," if suffix == ".csv" else "\t").encode("utf-8-sig")
    else:
        raise ValueError(f"cannot write {path}: the name must end in .csv, .tsv or .xlsx")
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise ValueError(f"{path} exists already; choose another name or remove it") from None
