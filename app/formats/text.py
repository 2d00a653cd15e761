"""Files as people save them, to plain text; and users' text, made safe to write out."""

import json
import re

from app.errors import InvalidRequest

# What word processors and web pages put in place of plain characters.
_LOOKALIKES = {0xA0: " ", 0x202F: " ", 0x2009: " ", 0x2212: "-", 0xFEFF: None, 0x200B: None}


def decode(data: bytes) -> str:
    """UTF-8, -16 or -32, with or without a byte-order mark; failing those, Windows-1252.

    The last is a guess, but it can only touch names and comments: all else is ASCII.
    """
    if data[:2] == b"\x1f\x8b" or data[:4] == b"PK\x03\x04":
        raise InvalidRequest("this is a compressed archive; unpack it first")
    encoding = json.detect_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if not encoding.startswith("utf-8"):
            raise InvalidRequest(
                f"this looks like {encoding} but is not; save it as UTF-8"
            ) from None
        return data.decode("cp1252", errors="replace")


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
