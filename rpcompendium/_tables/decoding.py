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
# Read as Western European, another code page gives runs of accents or symbols inside words.
NOT_WESTERN = re.compile(r"[À-ÿ]{4}|[^\W\d][¡-©«-¬¯±³¶-¹¼-¿×÷ƒ†‡ˆ‰˜][^\W\d]|Ã[\x80-¿]|\ufffd")


def as_utf8(content: bytes, encoding: str | None) -> bytes:
    head = content[:4096]
    if encoding is None:
        encoding = next((name for mark, name in MARKS if head.startswith(mark)), None)
    if encoding is None and 20 * head.count(0) > len(head):  # UTF-16, unmarked
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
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
    for start in range(0, len(content), BLOCK):
        block = content[max(0, start - 50) : start + BLOCK]  # overlapping, to hold whole words
        if NOT_WESTERN.search(_around_accents(block)):
            raise ValueError(
                f"it is neither UTF-8 nor Western European text, which would read {_words(block)}. "
                "Name its code page, as in encoding='cp1250' or encoding='cp1251'."
            )
    warn(
        f"not UTF-8, so read as Windows-1252: {_words(content)}. "
        "If that looks wrong, pass encoding=."
    )
    return _recoded(content, "cp1252")


def _recoded(content: bytes, encoding: str) -> bytes:
    """UTF-8 that ends with a line end, and not with the end-of-file mark of DOS."""
    if encoding == "utf-8" and content.endswith(b"\n") and b"\r" not in content:
        decoder = codecs.getincrementaldecoder(encoding)()
        for start in range(0, len(content), BLOCK):
            decoder.decode(content[start : start + BLOCK])  # raises if it is not UTF-8
        return content
    text, recoded = io.TextIOWrapper(io.BytesIO(content), encoding), io.BytesIO()
    while lines := text.read(BLOCK) + text.readline():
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
    start = max(0, first.start() - 50) if first else 0
    text = content[start : start + 20_000].decode("cp1252", errors="replace")
    return listing(list(dict.fromkeys(re.findall(r"\w*[^\x00-\x7f]+\w*", text))))
