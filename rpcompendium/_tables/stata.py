"""Stata's dta files, which carry their own names and types."""

import io
import struct

import pandas as pd

from .values import Reading


def read_stata(content: bytes, reading: Reading) -> pd.DataFrame:
    try:
        table = pd.read_stata(io.BytesIO(content))
    except (ValueError, struct.error, LookupError, EOFError, OverflowError) as error:
        raise ValueError(f"it is a Stata file that pandas.read_stata refuses ({error})") from None
    reading.require(list(table))
    for name, cells in table.items():
        cells = cells.mask(reading.codes(name).among(cells) | cells.isin([""]))
        if cells.dtype.kind in "if":  # Stata's narrow integers would overflow in a formula
            cells = cells.astype(f"{cells.dtype.kind}8")
        if isinstance(cells.dtype, pd.CategoricalDtype):
            cells = cells.cat.remove_unused_categories()
        table[name] = cells.astype(str).where(cells.notna()) if name in reading.as_text else cells
    return table
