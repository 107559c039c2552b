"""From text in any encoding to UTF-8 with Unix line ends."""

import codecs
import io
import re

import numpy as np

from .._core.arguments import listing
from .._warnings import warn
from .sources import BLOCK

MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
# Read as Western European, another code page gives runs of accents or symbols inside words. Signs
# that do stand between letters, as in mean±SD, mPa·s and dose×time, are not among these symbols.
NOT_WESTERN = re.compile(
    r"[À-ÿ]{4}|[¡-ÿ]{6}"
    r"|[^\W\d][¡-©«-¬¯³¶¸¹¼-¿ƒˆ˜][^\W\d]"
    r"|Ã[\x80-¿]"  # UTF-8, mixed into the file
    r"|\ufffd"  # a byte that Windows-1252 does not use
)
HEAD_BYTES = 4096
LONGEST_WORD = 50  # bytes
QUOTED_BYTES = 20_000  # how far to look for words to show in a message


def as_utf8(content: bytes, encoding: str | None) -> bytes:
    encoding = encoding or _evident_encoding(content[:HEAD_BYTES])
    try:
        return _recoded(content, encoding or "utf-8")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding is not None:
            cause = getattr(error, "reason", error)
            raise ValueError(
                f"it is not {encoding} text ({cause}); pass another encoding="
            ) from None
    _require_western(content)
    warn(
        f"not UTF-8, so read as Windows-1252: {_words(content)}. "
        "If that looks wrong, pass encoding=."
    )
    return _recoded(content, "cp1252")


def _evident_encoding(head: bytes) -> str | None:
    for mark, name in MARKS:
        if head.startswith(mark):
            return name
    # Unmarked UTF-16 has a zero byte in every digit and separator; other text has none.
    if head.count(0) <= len(head) / 20:
        return None
    zeros_come_second = head[1::2].count(0) > head[0::2].count(0)
    return "utf-16-le" if zeros_come_second else "utf-16-be"


def _require_western(content: bytes) -> None:
    for start in range(0, len(content), BLOCK):
        block = content[max(0, start - LONGEST_WORD) : start + BLOCK]
        if NOT_WESTERN.search(_around_accents(block)):
            raise ValueError(
                f"it is neither UTF-8 nor Western European text, which would read {_words(block)}. "
                "Name its code page, as in encoding='cp1250' or encoding='cp1251'."
            )


def _recoded(content: bytes, encoding: str) -> bytes:
    """UTF-8 that ends with a line end, and not with the end-of-file mark of DOS."""
    if encoding == "utf-8" and content.endswith(b"\n") and b"\r" not in content:
        decoder = codecs.getincrementaldecoder(encoding)()
        for start in range(0, len(content), BLOCK):
            decoder.decode(content[start : start + BLOCK])  # raises if it is not UTF-8
        return content
    text = io.TextIOWrapper(io.BytesIO(content), encoding)
    recoded = io.BytesIO()
    while True:
        lines = text.read(BLOCK) + text.readline()
        if not lines:
            break
        recoded.write(lines.rstrip("\x1a").encode())
    recoded.write(b"\n")
    return recoded.getvalue()


def _around_accents(block: bytes) -> str:
    """Only the characters outside ASCII and their neighbours, which are quick to search."""
    data = np.frombuffer(block, np.uint8)
    accent = data > 127
    near = accent | np.roll(accent, 1) | np.roll(accent, -1)
    return data[near].tobytes().decode("cp1252", errors="replace")


def _words(content: bytes) -> str:
    """The first few words with characters outside ASCII."""
    first = re.search(rb"[\x80-\xff]", content)
    start = max(0, first.start() - LONGEST_WORD) if first else 0
    text = content[start : start + QUOTED_BYTES].decode("cp1252", errors="replace")
    words = re.findall(r"\w*[^\x00-\x7f]+\w*", text)
    return listing(list(dict.fromkeys(words)))
