"""Files as people save them, to plain text; and users' text, made safe to write out."""

import contextlib
import json
import re

from app.errors import InvalidRequest, quoted

# What word processors and web pages put in place of plain characters.
_LOOKALIKES = {0xA0: " ", 0x202F: " ", 0x2009: " ", 0x2212: "-", 0xFEFF: None, 0x200B: None}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,60}encoding=["']([\w-]{1,20})""", re.IGNORECASE)
_COMMENT = re.compile(r"\s*<?COMMENT", re.IGNORECASE)


def decode(data: bytes) -> str:
    """UTF-8, -16 or -32, with or without a byte-order mark; or what an XML file declares."""
    if data[:2] == b"\x1f\x8b" or data[:4] == b"PK\x03\x04":
        raise InvalidRequest("this is a compressed archive; unpack it first")
    encoding = json.detect_encoding(data)
    with contextlib.suppress(UnicodeError):
        return data.decode(encoding)
    if declared := _XML_ENCODING.match(data):
        with contextlib.suppress(UnicodeError, LookupError):
            return data.decode(declared[1].decode())
    if not encoding.startswith("utf-8"):
        raise InvalidRequest(f"this looks like {encoding} but is not; save it as UTF-8")
    text = data.decode(encoding, errors="replace")
    for number, line in enumerate(lines_of(text), 1):  # A code page can only be guessed at.
        if "\ufffd" in line and not _COMMENT.match(line):
            raise InvalidRequest(f"line {number}, {quoted(line.strip())}, is not UTF-8; save it so")
    return text


def tidy(text: str) -> str:
    """Without byte-order marks, typographic spaces and DOS's end-of-file mark."""
    if not text.isascii():
        text = text.removeprefix("ï»¿").translate(_LOOKALIKES)
    return text.rstrip("\x1a\x00")


def lines_of(text: str) -> list[str]:
    """Split at LF, CRLF or CR. Unlike `splitlines`, not at characters that a comment may hold."""
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def one_line(text: str) -> str:
    """With anything that is not printable, line breaks above all, turned to single spaces."""
    return re.sub(" +", " ", "".join(c if c.isprintable() else " " for c in text[:200])).strip()
