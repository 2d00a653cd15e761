"""A TLE, a history of them, or a catalogue."""

from app.formats.readers import FileFormat
from app.formats.tle import ELEMENT_LINE, read_tle

FORMATS = [FileFormat("TLE", ELEMENT_LINE.pattern, read_tle)]
