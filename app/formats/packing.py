"""gzip, unpacked no further than the size limit. In JSON it travels as base64."""

import base64
import re
import zlib

from app.errors import InvalidRequest, TooLarge
from app.settings import Settings

MOST_BYTES: int = Settings.model_fields["max_body_bytes"].default
GZIP = b"\x1f\x8b"
BASE64_GZIP = re.compile(r"\s*H4sI[A-Za-z0-9+/\s]{16}")
_OTHER_ARCHIVES = {
    "zip": rb"PK\x03\x04",
    "Unix .Z": rb"\x1f\x9d",
    "bzip2": rb"BZh\d1AY&SY",
    "xz": rb"\xfd7zXZ",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "tar": rb"(?s).{256}\x00ustar",
    "gzip inside gzip": GZIP,
}
_WORKBOOK = rb"(?s)\xd0\xcf\x11\xe0|PK\x03\x04.{26}(\[Content_Types|_rels/|docProps/|xl/|mimetype)"
_CHUNK, _MOST_MEMBERS = 1 << 16, 10_000


def _gunzip(data: bytes, most_bytes: int) -> bytes:
    """Unpack gzip, which may be several streams end to end, with zeros after them."""
    out, place, end = bytearray(), 0, len(data.rstrip(b"\0"))
    for _ in range(_MOST_MEMBERS):
        stream = zlib.decompressobj(wbits=31)
        while not stream.eof:
            if not (chunk := data[place : place + _CHUNK]):
                raise zlib.error("it is cut short")
            out += stream.decompress(chunk, most_bytes + 1 - len(out))
            place += len(chunk) - len(stream.unused_data)
            if len(out) > most_bytes:
                raise TooLarge(
                    f"unpacked, it is over {most_bytes:,} bytes; trim the ephemeris to the span "
                    "needed, or raise ORBITRIM_MAX_BODY_BYTES"
                )
        if place >= end:
            return bytes(out)
    raise zlib.error(f"it has over {_MOST_MEMBERS:,} parts")


def unpacked(data: bytes, most_bytes: int = MOST_BYTES) -> bytes:
    """What gzip holds, or the data themselves if they are not packed."""
    if data.startswith(GZIP):
        try:
            data = _gunzip(data, most_bytes)
        except zlib.error as error:
            cause = f"this is compressed with gzip, but damaged ({error}); fetch it again"
            raise InvalidRequest(cause) from None
    if re.match(_WORKBOOK, data):
        raise InvalidRequest("this is a binary workbook or document; save it as CSV or plain text")
    for name, start in _OTHER_ARCHIVES.items():
        if re.match(start, data):
            raise InvalidRequest(f"this is a compressed archive ({name}); unpack it first")
    return data


def from_base64(text: str) -> bytes:
    try:
        return base64.b64decode("".join(text.split()), validate=True)
    except ValueError:
        raise InvalidRequest(
            "this starts like gzip in base64 but is not; encode it again"
        ) from None
