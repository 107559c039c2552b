"""From a path or an open file to unpacked bytes, and the format that they are in."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from .._core.arguments import listing

MAX_BYTES = 250_000_000  # unpacked; the bytes and their table must both fit in 2 GB of memory
MAX_LAYERS = 3  # of packing: enough for a workbook, itself a zip, in a zip that is compressed
BLOCK = 1 << 20  # how many bytes are handled at a time
DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError)
PACKED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
# Formats that are not read: how they start, what they are, and what to do.
FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an old (xls) or protected Excel file; save it as xlsx or CSV, or use "
    "pandas.read_excel",
    rb"\$FL[23]": "an SPSS file (sav); use pandas.read_spss",
    rb"PAR1[\0-\x08\x15]": "a Parquet file; use pandas.read_parquet",
    rb"ARROW1\0|FEA1.*\0": "a Feather (Arrow) file; use pandas.read_feather",
    rb"ORC.*\0": "an ORC file; use pandas.read_orc",
    rb"\0{12}\xc2\xea\x81\x60": "a SAS file (sas7bdat); use pandas.read_sas",
    rb"HEADER RECORD\*{7}": "a SAS transport file (xpt); use pandas.read_sas",
    rb"RD[ABX][23]\n|[XB]\n\0|A\n[23]\n\d{6}\n": "an R data file (rds or RData), for which pandas "
    "has no reader; save it with write.csv, or use pyreadr.read_r",
    rb"\x89HDF": "an HDF5 file; use pandas.read_hdf",
    rb"SQLite format 3\0": "an SQLite database; use pandas.read_sql",
    rb"\x80[\x02-\x05]": "a pickle; if you trust it, use pandas.read_pickle",
    rb'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:': "a JSON file; use pandas.read_json",
    rb"(?i)\s*<(!doctype html|html|table)\b": "an HTML page; use pandas.read_html",
    rb"<\?xml ": "an XML file; use pandas.read_xml",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it, or use pandas.read_csv",
    rb".{257}ustar[\0 ]": "a tar archive; unpack it, or use pandas.read_csv",
    rb"%PDF-": "a PDF document; save the table as CSV",
}
ZIP = b"PK\x03\x04"
STATA = rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01"  # a tag, or an old file's version and byte order
HEAD = 4096  # bytes that are enough to tell a format
NOT_A_FILE = re.compile(r"/$|__MACOSX/|\.DS_Store")  # in a zip: folders, and what macOS adds
STRICT = re.compile(rb'xmlns(:x)?="http://purl.oclc.org/ooxml')


class NoSuchFile(ValueError, FileNotFoundError):
    """Bad input like any other, and still what a caller expects of a wrong path."""


def locate(source: Any) -> tuple[Any, str]:
    """An existing file's path, or the open file, and its name for messages."""
    if hasattr(source, "read"):
        return source, str(getattr(source, "name", None) or "the open file")
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"path must be a path or an open file, not {type(source).__name__}")
    path = Path(source).expanduser().absolute()
    if os.path.isdir(path):
        raise NoSuchFile(f"cannot read {path}: it is a folder")
    if not os.path.isfile(path):
        raise NoSuchFile(f"cannot read {path}: there is no such file")
    return path, str(path)


def _refuse_large(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"it holds more than the limit of {MAX_BYTES / 1e6:,.0f} MB. "
            "Read it with pandas and pass the DataFrame."
        )


def _read(stream: IO[Any]) -> bytes:
    """The rest of a stream, up to the size limit. Text is given as UTF-8."""
    content = io.BytesIO()
    while chunk := stream.read(BLOCK):
        content.write(chunk.encode() if isinstance(chunk, str) else chunk)
        _refuse_large(content.tell())
    return content.getvalue()


def load(source: Any) -> tuple[bytes, bool]:
    """The unpacked bytes, and whether they come from text that the caller has decoded."""
    if isinstance(source, Path):
        _refuse_large(source.stat().st_size)
        return _unpacked(source.read_bytes()), False
    try:
        content = _read(source)
        is_text = isinstance(source.read(0), str)
    except UnicodeError as error:
        raise ValueError(f"{error}; pass its path, or open it with mode 'rb'") from None
    return _unpacked(content), is_text


def _unpacked(content: bytes) -> bytes:
    """The file inside all layers of packing, each of which is held to the size limit."""
    for _ in range(MAX_LAYERS):
        try:
            inner = _inner_file(content)
        except (*DAMAGE, RuntimeError) as error:  # zipfile's RuntimeError asks for a password
            what = "xlsx workbook or zip archive" if content.startswith(ZIP) else "compressed file"
            raise ValueError(
                f"it is not a readable {what}: it is cut short, damaged or protected ({error})"
            ) from None
        if inner is None:
            return content
        content = inner
    raise ValueError("it is an archive inside other archives; unpack the file to read")


def _inner_file(content: bytes) -> bytes | None:
    """What one layer of packing holds. None for a workbook, or a file that is not packed."""
    for magic, unpack in PACKED.items():
        if re.match(magic, content):
            return _read(unpack(io.BytesIO(content)))
    if not content.startswith(ZIP):
        return None

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        _refuse_large(sum(member.file_size for member in archive.infolist()))
        names = [name for name in archive.namelist() if not NOT_A_FILE.search(name)]
        _refuse_other_workbooks(archive, names)
        if "[Content_Types].xml" in names:
            return None
        if len(names) != 1:
            raise ValueError(f"it is a zip archive of {listing(names)}; unpack the one to read")
        return _read(archive.open(names[0]))


def _refuse_other_workbooks(archive: zipfile.ZipFile, names: list[str]) -> None:
    if "mimetype" in names:
        what = "an OpenDocument file (ods)"
    elif "xl/workbook.bin" in names:
        what = "a binary Excel workbook (xlsb)"
    elif "xl/workbook.xml" in names and STRICT.search(_read(archive.open("xl/workbook.xml"))):
        what = "a Strict OOXML workbook"
    else:
        return
    raise ValueError(
        f"it is {what}; save it as an ordinary xlsx or CSV file, or use "
        "pandas.read_excel(..., engine='calamine') and pass the DataFrame"
    )


def format_of(content: bytes) -> str:
    """One of "xlsx", "stata" and "text", by content. Other known formats are refused by name."""
    head = content[:HEAD]
    if head.startswith(ZIP):
        return "xlsx"
    if re.match(STATA, head):
        return "stata"
    for magic, what in FOREIGN.items():
        if re.match(magic, head, re.DOTALL):
            raise ValueError(f"it is {what}")
    return "text"
