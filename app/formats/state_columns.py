"""What the columns of a table of states hold, by their names: plain ones, or those of GMAT."""

import contextlib
import re
from typing import NamedTuple

from app.astro.frames import frame_named
from app.astro.time import scale_named
from app.errors import InvalidRequest, quoted
from app.formats.choosing import Wanted, of_object

STATE = ("x", "y", "z", "vx", "vy", "vz")
# What a column holds, by the words of its name other than a unit, a frame or a time scale.
ROLES = {
    "time": r"epoch|t|time|datetime|timestamp|(time|epoch)?(m?jd|jdate)|",
    "date": r"date",
    **{axis: rf"(r|p|pos|position)?{axis}(pos|position)?" for axis in "xyz"},
    **{f"v{a}": rf"(v|vel|velocity){a}|{a}(dot|vel|velocity)|d{a}(dt)?" for a in "xyz"},
    "frame": r"(ref|reference)?frame|coordinatesystem",
    "scale": r"(time)?scale|timesystem",
    "centre": r"cent(er|re)(name)?|centralbody",
    "object": r"(object|satellite|sat)(name|id)?|name|norad(cat)?id",
}
_KM = {"km": 1.0, "m": 1e-3, "kms": 1.0, "ms": 1e-3, "kmps": 1.0, "mps": 1e-3}
_KM |= {"kilometers": 1.0, "kilometres": 1.0, "meters": 1e-3, "metres": 1e-3}
_OTHER_LENGTH = re.compile(r"\b(ft|feet|mi|miles?|nmi?|er|re|au)\b", re.IGNORECASE)
_PER_SECOND = {"s", "sec", "second", "per"}
_GMAT_TIME = re.compile(r"(\w+)\.(UTC|TAI|TT|TDB|A1)(Gregorian|ModJulian)", re.IGNORECASE)
_GMAT_STATE = re.compile(r"(\w+)\.(?:(\w+)\.)?(V?[XYZ])", re.IGNORECASE)
_GMAT_ORIGIN_MJD = 29_999.5  # GMAT's modified Julian dates count from 5 January 1941.
_A1_MINUS_TAI_S = 0.0343817


class Column(NamedTuple):
    """A column and what its name says.

    `km` is the size of its unit. A time that is a number of days counts from `origin_mjd`.
    """

    place: int
    name: str
    km: float | None = None
    frame: str = ""
    scale: str = ""
    origin_mjd: float | None = None
    ahead_s: float = 0.0  # Of the time scale.


def _role(name: str, place: int) -> tuple[str | None, Column]:
    """Return the role and the column for a name such as `vx_km_s`, `X (m)` or `Time (UTCG)`."""
    column, rest = Column(place, name), ""
    for word in re.findall(r"[a-z]+\d*", name[:100].lower()):
        with contextlib.suppress(InvalidRequest):
            column = column._replace(frame=frame_named(word))
            continue
        with contextlib.suppress(InvalidRequest):
            column = column._replace(scale=scale_named(word))
            continue
        if word in _KM:
            column = column._replace(km=_KM[word])
        elif word not in _PER_SECOND or column.km is None:
            rest += word
    if "jd" in rest:
        column = column._replace(origin_mjd=0.0 if "mjd" in rest else -2_400_000.5)
    roles = (role for role, names in ROLES.items() if re.fullmatch(names, rest))
    return next(roles, None) if rest or column.scale else None, column


def with_units(names: list[str], units: list[str]) -> list[str]:
    """Add a row of units to the names. In aligned columns, the time may have none."""
    if len(units) == len(names) - 1:
        time = next((i for i, name in enumerate(names) if _role(name, i)[0] == "time"), 0)
        units = [*units[:time], "", *units[time:]]
    if len(units) != len(names):
        raise InvalidRequest(
            f"the row of units has {len(units)} cells, and the header {len(names)}; give each "
            "column a unit, or write it in the column's name"
        )
    pairs = zip(names, units, strict=True)
    return [f"{name} {unit}".strip() if _matters(unit) else name for name, unit in pairs]


def _matters(unit: str) -> bool:
    """Whether a cell of the row of units names a length, a frame or a time scale.

    A length that we do not read stays in its column's name, and so gets that column refused.
    """
    return _role(unit, 0)[1] != Column(0, unit) or bool(_OTHER_LENGTH.search(unit))


def columns_named(names: list[str], wanted: Wanted) -> tuple[dict[str, Column], str]:
    """Return the column for each of `ROLES` that has one, and the object if the names say it."""
    if any(map(_GMAT_TIME.fullmatch, names)):
        (columns, name), has_rates = _of_gmat(names, wanted), False
        fix = "report the spacecraft's UTCGregorian, X, Y, Z, VX, VY and VZ"
    else:
        (columns, has_rates), name = _plain(names), ""
        fix = "name them epoch, x_km, y_km, z_km, vx_km_s, vy_km_s and vz_km_s, or give those in m"
    for role in ("time", *STATE[: 6 if has_rates or columns.keys() & STATE[3:] else 3]):
        if role not in columns:
            raise InvalidRequest(f"no column of the table gives the {role}; {fix}")
    return columns, name


def _plain(names: list[str]) -> tuple[dict[str, Column], bool]:
    """Return the columns by role, and whether so many are unknown that they may be a velocity."""
    columns: dict[str, Column] = {}
    unknown = 0
    for place, name in enumerate(names):
        role, column = _role(name, place)
        if role is None:
            unknown += 1
        elif columns.setdefault(role, column) is not column and role != "object":
            both = f"{quoted(columns[role].name)} and {quoted(name)}"
            raise InvalidRequest(f"the columns {both} both give the {role}; keep one")
    if "time" not in columns and "date" in columns:
        columns["time"] = columns.pop("date")
    return columns, unknown >= 3


def _of_gmat(names: list[str], wanted: Wanted) -> tuple[dict[str, Column], str]:
    """Return the columns of a GMAT report by role, and the spacecraft's name.

    A report may hold several spacecraft, each in several coordinate systems and time scales. The
    known system with the most columns is used. A modified Julian date is preferred to a Gregorian
    one, because it has more digits.
    """
    found = [(i, each) for i, each in enumerate(map(_GMAT_STATE.fullmatch, names)) if each]
    own = of_object(found, lambda pair: [pair[1][1]], wanted)
    name = own[0][1][1] if own else ""
    systems: dict[str, dict[str, Column]] = {}
    for place, each in own:
        state = systems.setdefault(each[2] or "EarthMJ2000Eq", {})
        state[each[3].lower()] = Column(place, each[0], 1.0)
    columns, faults = dict[str, Column](), []
    for system, state in systems.items():
        try:
            frame = frame_named(system)
        except InvalidRequest:
            faults.append(system)
            continue
        if len(state) > len(columns):
            columns = {role: column._replace(frame=frame) for role, column in state.items()}
    if faults and not columns:
        raise InvalidRequest(
            f"the report does not say what its coordinate system {quoted(faults[0])} is; report "
            "the state in EarthMJ2000Eq, EarthICRF or EarthFixed"
        )
    times = [(i, each) for i, each in enumerate(map(_GMAT_TIME.fullmatch, names)) if each]
    place, time = max(times, key=lambda pair: (pair[1][1] == name, pair[1][3].lower()))
    is_a1, is_in_days = time[2].upper() == "A1", time[3].lower() == "modjulian"
    columns["time"] = Column(
        place,
        time[0],
        scale="TAI" if is_a1 else time[2].upper(),
        origin_mjd=_GMAT_ORIGIN_MJD if is_in_days else None,
        ahead_s=_A1_MINUS_TAI_S * is_a1,
    )
    return columns, name
