"""Files as people save them, to plain text; and users' text, made safe to write out."""

import contextlib
import json
import re
import unicodedata
from collections.abc import Callable, Iterator

from app.errors import InvalidRequest, quoted
from app.formats.packing import MOST_BYTES, unpacked

# What word processors and web pages put in place of plain characters.
_LOOKALIKES = {0xA0: " ", 0x202F: " ", 0x2009: " ", 0x2212: "-", 0xFEFF: None, 0x200B: None}
_LOOKALIKES |= {wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}  # Full-width ASCII.
_PASTED = re.compile(r"^```\w*|\x1b\[[\d;]*m", re.MULTILINE)  # Markdown fences, and colours.
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,60}encoding=["']([\w-]{1,20})""", re.IGNORECASE)
_COMMENT = re.compile(r"\s*(<?COMMENT|#|/\*)", re.IGNORECASE)


def decode(data: bytes, most_bytes: int = MOST_BYTES, is_strict: bool = True) -> str:
    """UTF-8, -16 or -32, with or without a byte-order mark; or what an XML file declares.

    gzip is unpacked first, and refused if that makes more than `most_bytes`. Unless it `is_strict`,
    a stray byte becomes U+FFFD, so that in a catalogue it costs no more than its own record.
    """
    data = unpacked(data, most_bytes)
    if data.startswith((b"DAF/", b"NAIF/DAF")):
        raise InvalidRequest("this is a binary SPICE kernel; export the orbit as an OEM or OPM")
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
        if is_strict and "\ufffd" in line and not _COMMENT.match(line):
            raise InvalidRequest(f"line {number}, {quoted(line.strip())}, is not UTF-8; save it so")
    return text


def tidy(text: str) -> str:
    """Without byte-order marks, typographic spaces, DOS's end-of-file mark and pasted markup."""
    if not text.isascii():
        text = text.removeprefix("ï»¿").translate(_LOOKALIKES)
    if "```" in text or "\x1b" in text:
        text = _PASTED.sub("", text)
    return text.rstrip("\x1a\x00")


def lines_of(text: str) -> list[str]:
    """Split at LF, CRLF or CR. Unlike `splitlines`, not at characters that a comment may hold."""
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def numbered_lines(text: str, check: Callable[[], None]) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, stripped, with its number."""
    for number, line in enumerate(lines_of(text), 1):
        if number % 1024 == 0:
            check()
        if line := line.strip():
            yield number, line


def one_line(text: str) -> str:
    """With anything that is not printable, line breaks above all, turned to single spaces."""
    if not (text := text[:200]).isprintable():
        text = "".join(c if c.isprintable() else " " for c in text)
    return " ".join(text.split())


def ascii_line(text: str) -> str:
    """For formats that allow only ASCII. Accents are dropped, and other letters become `?`."""
    plain = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return one_line("".join(plain)).encode("ascii", "replace").decode()
