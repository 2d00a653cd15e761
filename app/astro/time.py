"""Text and time scales to and from the one time axis: TAI seconds since 2000-01-01T12:00:00 TAI.

A float resolves a tenth of a microsecond on it, in which a satellite moves a millimetre.
"""

import datetime
import re
from collections.abc import Sequence

import erfa
import numpy as np

from app.astro import tables
from app.astro.constants import DAY_S, Floats
from app.astro.dates import in_iso_8601
from app.errors import InvalidRequest, quoted

SCALES = ("UTC", "TAI", "TT", "GPS", "TDB", "UT1", "BDT")
SAME_EPOCH_S = 2e-6  # Times are written to the microsecond.
TT_MINUS_TAI_S = 32.184
JD_ORIGIN, MJD_ORIGIN = 2451545.0, 51544.5
SGP4_ORIGIN = JD_ORIGIN - 2433281.5  # As the sgp4 library counts days, from 31 December 1949.
_MINUS_TAI_S = {"TAI": 0.0, "TT": TT_MINUS_TAI_S, "TDB": TT_MINUS_TAI_S, "GPS": -19.0, "BDT": -33.0}
# Galileo's, QZSS's and NavIC's times are steered to within a tenth of a microsecond of GPS's.
_OTHER_NAMES = {"UTCG": "UTC", "TDT": "TT"} | dict.fromkeys(("GPST", "GAL", "QZS", "IRN"), "GPS")
_ORIGIN = np.datetime64("2000-01-01T12:00:00", "us")
_ORIGIN_DAY = datetime.date(2000, 1, 1).toordinal()
_UNIX_ORIGIN_S = 946728000.0
_YEARS = range(1972, 2100)

_ISO = re.compile(
    r"(\d{4})-(?:(\d\d)-(\d\d)|(\d{3}))"
    r"(?:[T ](\d\d):(\d\d)(?::(\d\d(?:[.,]\d*)?))?\s*(Z|[+-]\d\d(?::?\d\d)?)?)?",
    re.ASCII | re.IGNORECASE,
)
_PLAIN = re.compile(r"(?:20\d\d-\d\d-\d\dT\d\d:\d\d:[0-5]\d(?:\.\d{1,9})?Z?\n)*+", re.ASCII)


def scale_named(name: str) -> str:
    scale = name.strip().upper()
    scale = _OTHER_NAMES.get(scale, scale)
    if scale in ("MRT", "MET"):
        raise InvalidRequest(
            f"the time system {scale} is mission-relative time; export the file in UTC"
        )
    if scale not in SCALES:
        raise InvalidRequest(
            f"the time system {quoted(name)} is not supported; use one of {', '.join(SCALES)}"
        )
    return scale


def _tai_minus_utc(calendar_s: Floats) -> Floats:
    days, offsets = tables.leap_seconds()
    index = np.searchsorted((days - MJD_ORIGIN) * DAY_S, calendar_s, side="right") - 1
    return offsets[np.maximum(index, 0)]


def _from_calendar(minute_s: Floats, second: Floats, scale: str) -> Floats:
    """From the start of a minute, counted as if every day had 86,400 s, and the seconds since."""
    if scale == "UTC":
        return minute_s + _tai_minus_utc(minute_s) + second
    if scale == "UT1":
        table = tables.earth_orientation()
        ahead_s = np.interp(MJD_ORIGIN + minute_s / DAY_S, table.mjd, table.ut1_minus_tai_s)
        return minute_s + (second - ahead_s)
    epochs: Floats = minute_s + (second - _MINUS_TAI_S[scale])
    if scale == "TDB":
        epochs = epochs - erfa.dtdb(JD_ORIGIN, epochs / DAY_S, 0.0, 0.0, 0.0, 0.0)
    return epochs


def _split(text: str, scale: str) -> tuple[float, float]:
    match = _ISO.fullmatch(text.strip()) or _ISO.fullmatch(in_iso_8601(text, scale))
    assert match is not None
    year, month, day, day_of_year, hour, minute, seconds, zone = match.groups()
    if int(year) not in _YEARS:
        raise InvalidRequest(f"{quoted(text)} is outside the years {_YEARS[0]} to {_YEARS[-1]}")
    second = float((seconds or "0").replace(",", "."))
    try:
        date = datetime.date(int(year), int(month or 1), int(day or 1))
        date += datetime.timedelta(days=int(day_of_year or 1) - 1)
        clock = datetime.time(int(hour or 0), int(minute or 0))
        digits = (zone or "Z")[1:].replace(":", "")
        offset = datetime.time(int(digits[:2] or 0), int(digits[2:] or 0))
        if date.year != int(year):
            raise ValueError("the year has no such day")
    except ValueError as error:
        raise InvalidRequest(f"{quoted(text)} is not a real time: {error}") from None
    offset_s = (offset.hour * 3600 + offset.minute * 60) * (-1 if zone and zone[0] == "-" else 1)
    if offset_s and scale != "UTC":
        raise InvalidRequest(f"{quoted(text)} has a UTC offset but is in {scale}; drop one of them")
    minute_s = (date.toordinal() - _ORIGIN_DAY - 0.5) * DAY_S
    minute_s += clock.hour * 3600 + clock.minute * 60 - offset_s
    if second >= 60:
        leap = np.diff(_tai_minus_utc(np.array([minute_s, minute_s + 60])))[0]
        if scale != "UTC" or second >= 60 + leap:
            raise InvalidRequest(
                f"{quoted(text)} is not a real time: that minute has no leap second"
            )
    return minute_s, second


def parse_times(texts: Sequence[str], scale: str = "UTC") -> Floats:
    """ISO 8601 times, by calendar date or day of year, or any spelling that `dates` knows."""
    if len(texts) > 8 and (plain := _parse_plain(texts)) is not None:
        return _from_calendar(*plain, scale)
    minute_s, second = np.array([_split(text, scale) for text in texts]).reshape(-1, 2).T
    return _from_calendar(minute_s, second, scale)


def _parse_plain(texts: Sequence[str]) -> tuple[Floats, Floats] | None:
    """Ten times faster, where every time has the usual form."""
    joined = "\n".join(texts) + "\n"
    if not _PLAIN.fullmatch(joined) or joined.count("\n") != len(texts):
        return None
    try:
        stamps = np.array(joined.replace("Z", "").split(), dtype="datetime64[ns]")
    except ValueError:
        return None
    minutes, nanoseconds = np.divmod((stamps - _ORIGIN).astype(np.int64), 60 * 10**9)
    return minutes * 60.0, nanoseconds / 1e9


def parse_time(text: str, scale: str = "UTC") -> float:
    return float(parse_times([text], scale)[0])


def from_utc_calendar(seconds: float) -> float:
    """The inverse of `utc_calendar`."""
    return float(_from_calendar(np.array([seconds]), np.zeros(1), "UTC")[0])


def from_unix(seconds: float) -> float:
    return from_utc_calendar(seconds - _UNIX_ORIGIN_S)


def utc_calendar(epochs: Floats) -> tuple[Floats, np.ndarray]:
    """Seconds as if every day had 86,400, and which epochs are leap seconds: those repeat :59."""
    days, offsets = tables.leap_seconds()
    changes = (days - MJD_ORIGIN) * DAY_S + offsets
    index = np.maximum((changes - 1.0).searchsorted(epochs, "right") - 1, 0)
    return epochs - offsets[index], (epochs < changes[index]) & (index > 0)


def format_times(epochs: Floats | Sequence[float], suffix: str = "Z") -> list[str]:
    """UTC, to the microsecond."""
    calendar_s, leaping = utc_calendar(np.asarray(epochs, dtype=float).round(6))
    stamps = _ORIGIN + np.rint(calendar_s * 1e6).astype("timedelta64[us]")
    texts: list[str] = np.datetime_as_string(stamps).tolist()
    for i in leaping.nonzero()[0]:
        texts[i] = f"{texts[i][:17]}60{texts[i][19:]}"
    return [text + suffix for text in texts]


def format_time(epoch: float) -> str:
    return format_times([epoch])[0]


def brief(epoch: float) -> str:
    """UTC without the trailing zeros, for messages."""
    return format_times([epoch], "")[0].rstrip("0").rstrip(".") + "Z"


def terrestrial_days(epochs: Floats) -> Floats:
    """Days of TT since J2000: with JD_ORIGIN, the two-part date that ERFA takes."""
    return (epochs + TT_MINUS_TAI_S) / DAY_S
