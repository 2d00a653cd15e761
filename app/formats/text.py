"""Files as people save them, to plain text; and users' text, made safe to write out."""

import contextlib
import json
import re
import unicodedata
from collections.abc import Callable, Iterator

from app.errors import InvalidRequest, TooLarge, quoted
from app.formats.packing import MOST_BYTES, unpacked
from app.notices import Notice

# What word processors and web pages put in place of plain characters.
_LOOKALIKES = {0xA0: " ", 0x202F: " ", 0x2009: " ", 0x2212: "-", 0xFEFF: None, 0x200B: None}
_LOOKALIKES |= {wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}  # Full-width ASCII.
_PASTED = re.compile(r"^```\w*|\x1b\[[\d;]*m", re.MULTILINE)  # Markdown fences, and colours.
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,60}encoding=["']([\w-]{1,20})""", re.IGNORECASE)
_COMMENT = re.compile(r"(<?COMMENT|#|/\*)", re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_BREAK, _FILLED = re.compile(r"\r\n?|\n"), re.compile(r"\S[^\r\n]*")
STRAY = "\ufffd"  # Stands for a byte that is not UTF-8.
_HEAD = 20_000  # Characters in which a format must show itself.
_CHUNK, _LONGEST_LINE = 1 << 16, 100_000
# A text may have this many parts of a kind, and one more for each so many of its characters.
_FREE_PARTS, _PER_LINE, _PER_TAG, _PER_OBJECT = 2000, 14, 12, 100


def decode(data: bytes, most_bytes: int = MOST_BYTES, is_strict: bool = True) -> str:
    """UTF-8, -16 or -32, with or without a byte-order mark; or what an XML file declares.

    gzip is unpacked first, and refused if that makes more than `most_bytes`. A code page is never
    guessed. A byte of one becomes `STRAY`, which spoils only its own value, as suits an orbit file.
    If it `is_strict`, as for a request, such a byte is refused outside a comment.
    """
    data = unpacked(data, most_bytes)
    if data.startswith((b"DAF/", b"NAIF/DAF")):
        raise InvalidRequest("this is a binary SPICE kernel; export the orbit as an OEM or OPM")
    encoding = json.detect_encoding(data)
    check_not_binary(data[:_CHUNK].decode(encoding, errors="replace"))
    with contextlib.suppress(UnicodeError):
        return data.decode(encoding)
    if declared := _XML_ENCODING.match(data):
        with contextlib.suppress(UnicodeError, LookupError):
            return data.decode(declared[1].decode())
    if not encoding.startswith("utf-8"):
        raise InvalidRequest(f"this looks like {encoding} but is not; save it as UTF-8")
    text = data.decode(encoding, errors="replace")
    for number, line in numbered_lines(text) if is_strict else ():
        if STRAY in line and not _COMMENT.match(line):
            raise InvalidRequest(f"line {number}, {quoted(line)}, is not UTF-8; save it so")
    return text


def check_not_binary(text: str) -> None:
    """Refuse binary data, which have many control characters, or little ASCII if read as UTF-16."""
    sample = text[:_CHUNK].rstrip("\x00")
    has_controls = len(_CONTROL.findall(sample)) > 3 + len(sample) / 100
    if has_controls or 20 * len(sample.encode("ascii", "ignore")) < len(sample) - 100:
        raise InvalidRequest(
            "this is a binary file, and only text is read; export it as text, such as an OEM"
        )


@contextlib.contextmanager
def explaining_stray_bytes() -> Iterator[None]:
    """Add the cause to a refusal that quotes a spoilt value."""
    try:
        yield
    except InvalidRequest as refusal:
        if STRAY in refusal.cause:
            refusal.cause += f" ({STRAY} marks a byte that is not UTF-8; save the file as UTF-8)"
        raise


def about_names(*names: str) -> tuple[Notice, ...]:
    """Return a note if a stray byte has spoilt any of them."""
    said = f"Letters that are not UTF-8 show as {STRAY} in a name. Save the file as UTF-8."
    return (Notice("name_garbled", said, "note"),) if STRAY in "".join(names) else ()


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


def head_of(text: str) -> str:
    """Return the start of a text, from its first word and with LF for every line break."""
    start = found.start() if (found := re.search(r"\S", text)) else len(text)
    return "\n".join(lines_of(text[start : start + _HEAD]))


def how_it_starts(text: str) -> str:
    """Describe a text of no known format, for a refusal."""
    head = head_of(text)
    return f"it starts with {quoted(lines_of(head)[0])}" if head else "it is empty"


def _chunks(text: str) -> Iterator[str]:
    """Yield whole lines, a few at a time, without the break after the last of them."""
    start = 0
    while found := _BREAK.search(text, start + _CHUNK):
        is_split = text[found.start() - 1 : found.end()] == "\r\n"
        yield text[start : found.start() - is_split]
        start = found.end()
    yield text[start:]


def filled_lines(text: str, check: Callable[[], None] = lambda: None) -> Iterator[tuple[int, str]]:
    """Yield each line that is not blank, with its number. Only a few are held at a time.

    A line far longer than any record is cut, and ends in an ellipsis so that it passes for none.
    """
    first = 1
    for chunk in _chunks(text):
        check()
        lines = lines_of(chunk)
        for number, line in enumerate(() if chunk.isspace() else lines, first):
            if line and not line.isspace():
                yield number, line if len(line) < _LONGEST_LINE else f"{line[:_LONGEST_LINE]}…"
        first += len(lines)


def numbered_lines(
    text: str, check: Callable[[], None] = lambda: None
) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, stripped, with its number."""
    return ((number, line.strip()) for number, line in filled_lines(text, check))


def check_parts(text: str) -> None:
    """Refuse a text of far more lines, tags or objects than any real file of its size has.

    A reader spends some hundred bytes on each, so this keeps its memory in proportion to the text.
    """
    most_lines, lines = _FREE_PARTS + len(text) // _PER_LINE, 0
    if text.count("\n") + text.count("\r") > most_lines:
        for chunk in _chunks(text):  # Blank lines cost nothing, and so do not count.
            if lines <= most_lines and not chunk.isspace():
                lines += len(_FILLED.findall(chunk))
    for name, count, size in (
        ("lines", lines, _PER_LINE),
        ("tags", text.count("<") - text.count("</"), _PER_TAG),
        ("lists", text.count("["), _PER_TAG),
        ("objects", text.count("{"), _PER_OBJECT),
    ):
        if count > (most := _FREE_PARTS + len(text) // size):
            raise TooLarge(
                f"it has over {most:,} {name}, too many and too short to be records; remove those "
                "that hold nothing"
            )


def one_line(text: str) -> str:
    """With anything that is not printable, line breaks above all, turned to single spaces."""
    if not (text := text[:200]).isprintable():
        text = "".join(c if c.isprintable() else " " for c in text)
    return " ".join(text.split())


def ascii_line(text: str) -> str:
    """For formats that allow only ASCII. Accents are dropped, and other letters become `?`."""
    plain = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return one_line("".join(plain)).encode("ascii", "replace").decode()
