"""Bytes to text, for model files and tables alike."""

import codecs
import re
import stat
from pathlib import Path

from hybridrd_spec.spec.diagnostics import TextError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_ODD_SPACES = re.compile("[\xa0\u1680\u2000-\u200a\u202f\u205f\u3000]")


def read_limited(path: Path, limit: int) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise TextError("it is a folder, not a file")
        data = b""
        if status.st_size <= limit:
            with path.open("rb") as stream:
                data = stream.read(limit + 1)
    except OSError as error:
        raise TextError(error.strerror or str(error)) from None
    except ValueError:
        raise TextError("that is not a valid file name") from None
    if max(len(data), status.st_size) > limit:
        raise TextError(f"it is larger than the limit of {limit // 2**20} MiB")
    return data


def decode(data: bytes) -> str:
    """Text with Unix line ends. Bytes that are not UTF-8 come out as lone surrogates."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding) if encoding else data.decode("utf-8", "surrogateescape")
    except UnicodeDecodeError:
        text = "\0"
    text = text.rstrip("\x1a")  # the end-of-file mark of DOS
    if "\0" in text or data.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise TextError("it is not a text file", "save it as plain text in UTF-8")
    return re.sub("\r*\n|\r", "\n", text.lstrip("\ufeff")) if "\r" in text else text.lstrip("\ufeff")


def has_undecoded(text: str) -> bool:
    return _UNDECODED.search(text) is not None


def with_undecoded_marked(text: str) -> str:
    """Put U+FFFD for each byte that was not UTF-8, but a space for a lone no-break space, and for each tab."""
    return _UNDECODED.sub("\ufffd", re.sub("(?<![\udc80-\udcff])\udca0+(?![\udc80-\udcff])|\t", _blank, text))


def _blank(match: re.Match[str]) -> str:
    return " " * len(match[0])


def as_windows_text(text: str) -> str:
    """Read the bytes that were not UTF-8 as Windows-1252. Only fit for prose: the code page is a guess."""
    return _UNDECODED.sub(lambda match: bytes([ord(match[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def plain_spaces(text: str) -> str:
    return _ODD_SPACES.sub(" ", text)
