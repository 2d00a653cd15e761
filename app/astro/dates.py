"""Dates as flight-dynamics tools write them, respelled in ISO 8601."""

import datetime
import re
from collections.abc import Iterable
from decimal import Decimal

from app.errors import InvalidRequest, quoted

MONTHS = (
    *("JANUARY", "FEBRUARY", "MARCH", "APRIL", "MAY", "JUNE"),
    *("JULY", "AUGUST", "SEPTEMBER", "OCTOBER", "NOVEMBER", "DECEMBER"),
)
_YEAR, _DAY, _MONTH_NAME = r"(?P<year>\d{4})", r"(?P<day>\d\d?)", r"(?P<name>[A-Z]{3,9})\.?"
_ZONE = r" ?(?P<zone>Z|[+-]\d\d(?::?\d\d)?)?"
_CLOCK = (
    r"(?:(?:[T :/_-]|, )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d*)?))?"
    rf"(?: ?(?P<half>[AP]M))?{_ZONE}|Z)?"
)
_PACKED_CLOCK = rf"[T_]?(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d(?:\.\d*)?){_ZONE}"
_LAYOUTS = [
    re.compile(layout, re.ASCII)
    for layout in (
        rf"{_YEAR}(?P<ordinal>\d{{3}}){_PACKED_CLOCK}",  # 2026060120000.000
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d){_PACKED_CLOCK}",  # 20260301T120000
        rf"{_DAY}[ /-]{_MONTH_NAME}[ /-]{_YEAR}{_CLOCK}",  # 1 Mar 2026 12:00:00
        rf"{_MONTH_NAME} {_DAY},? {_YEAR}{_CLOCK}",  # Mar 01 2026 12:00:00
        rf"{_YEAR}[ /-]{_MONTH_NAME}[ /-]{_DAY}{_CLOCK}",  # 2026-Mar-01 12:00
        rf"{_YEAR}[/.-](?P<month>\d\d?)[/.-]{_DAY}{_CLOCK}",  # 2026/03/01 12:00:00
        rf"{_DAY}\.(?P<month>\d\d?)\.{_YEAR}{_CLOCK}",  # 01.03.2026: with dots, the day is first.
        rf"{_YEAR}[ /:-](?P<ordinal>\d{{3}}){_CLOCK}",  # 2026:060:12:00:00
    )
]
_JULIAN = re.compile(r"(?:(MJD) ?|JD ?24)(\d{5}(?:\.\d*)?)", re.ASCII)
_DAY_AND_MONTH_FIRST = re.compile(r"\d\d?[/.-]\d\d?[/.-]\d\d")
YEAR_LAST = re.compile(r"(\d\d?)[/-](\d\d?)[/-](\d{4})(?!\d)", re.ASCII)
_MJD_ZERO = datetime.datetime(1858, 11, 17)


def _from_layout(parts: dict[str, str]) -> str | None:
    if name := parts.get("name"):
        months = [i for i, month in enumerate(MONTHS, 1) if month.startswith(name)]
        if not months:
            return None
        parts["month"] = str(months[0])
    hour = int(parts["hour"] or 0)
    if half := parts.get("half"):
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (half == "PM")
    day = parts.get("ordinal") or f"{parts['month']:0>2}-{parts['day']:0>2}"
    clock = f"{hour:02}:{parts['minute']:0>2}:{parts['second']:0>2}"
    return f"{parts['year']}-{day}T{clock}{parts['zone']}"


def day_orders(texts: Iterable[str]) -> list[bool]:
    """Return the values of `is_day_first` that dates like 25/03/2026 leave open: none, one or two.

    If there is no such date, or each reads the same both ways, there is one.
    """
    pairs = {(int(found[1]), int(found[2])) for found in map(YEAR_LAST.match, texts) if found}
    if all(first == second for first, second in pairs):
        return [True]
    return [order for order in (True, False) if all(pair[order] <= 12 for pair in pairs)]


def year_first(text: str, is_day_first: bool) -> str:
    """Respell a date like 25/03/2026 with its year first. Any other text is left as it is."""
    if (found := YEAR_LAST.match(text)) is None:
        return text
    day, month = (found[1], found[2]) if is_day_first else (found[2], found[1])
    return f"{found[3]}-{month:0>2}-{day:0>2}{text[found.end() :]}"


def in_iso_8601(text: str, scale: str) -> str:
    """The same date and time. The text may name `scale` before or after them, but no other."""
    label = "(?:UTCG?|GMT)" if scale == "UTC" else scale
    bare = re.sub(rf"^{label}=| ?\(?{label}\)?$", "", " ".join(text[:100].upper().split()))
    if julian := _JULIAN.fullmatch(bare):
        days = Decimal(julian[2]) - Decimal(0 if julian[1] else "0.5")
        moment = _MJD_ZERO + datetime.timedelta(microseconds=round(days * 86_400_000_000))
        return moment.isoformat()
    if len(orders := day_orders([bare])) == 1:
        bare = year_first(bare, orders[0])
    for layout in _LAYOUTS:
        if (match := layout.fullmatch(bare)) and (iso := _from_layout(match.groupdict(""))):
            return iso
    cause = f"{quoted(text)} is not an ISO 8601 time"
    if _DAY_AND_MONTH_FIRST.match(bare):
        cause += ", and tools differ on whether the day or the month comes first"
    elif other := re.search(r"\b(UTC|UT1|TAI|TT|TDB|GPS)\b", bare):
        cause += f" in {scale}, but names {other[1]}"
    raise InvalidRequest(f"{cause}; write it like 2026-03-01T12:00:00Z")
