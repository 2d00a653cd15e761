"""`orbitrim tables`: how far each table reaches. `--update` is all that Orbitrim ever downloads."""

import argparse
import datetime
import http.client
import sys
import time
import urllib.request
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import astropy_iers_data
import numpy as np

from app import __version__
from app.api.replacing import replacing
from app.astro import tables
from app.errors import InvalidRequest, Refusal, quoted
from app.formats.text import one_line
from app.settings import from_environment

NOT_UPDATED = 3  # The exit status if any table could not be fetched, or failed its check.
_MOST_BYTES, _SILENCE_S, _LONGEST_S = 64 << 20, 30.0, 600.0
_FEWEST_PREDICTED = 360  # The IERS predicts the Earth's orientation for a year.
_MJD_ZERO = np.datetime64("1858-11-17")


class Reach(NamedTuple):
    first: datetime.date
    last: datetime.date


def _reach(days: np.ndarray) -> Reach:
    return Reach(*(_MJD_ZERO + days[[0, -1]].astype(int)).tolist())


# Each of these reads past the cache, for a file may just have been replaced.
def _leap_seconds(file: Path) -> Reach:
    days, offsets = tables.leap_seconds.__wrapped__(file)
    if (np.diff(days) <= 0).any() or (np.abs(np.diff(offsets)) != 1).any():
        raise ValueError("its leap seconds are out of order, or one is missing")
    if (expiry := tables.leap_seconds_expiry.__wrapped__(file)) is None:
        raise ValueError("it gives no expiry date")
    return Reach(_reach(days).first, expiry)


def _earth_orientation(file: Path) -> Reach:
    table = tables.earth_orientation.__wrapped__(file)
    pole = np.abs([table.pole_x_rad, table.pole_y_rad])
    is_smooth = (np.abs(np.diff(table.ut1_minus_tai_s)) < 0.01).all() and (pole < 1e-5).all()
    if not (is_smooth and (np.diff(table.mjd) == 1).all()):
        raise ValueError("a day is missing, or a value is wrong or at odds with the leap seconds")
    return _reach(table.mjd)


def _space_weather(file: Path) -> Reach:
    table = tables.space_weather.__wrapped__(file)
    days = table.dates[table.kinds != "PRM"]
    if (np.diff(days).astype(int) != 1).any():
        raise ValueError("a day is missing")
    return Reach(*days[[0, -1]].tolist())


def _has_every_leap_second(new: Path, old: Path) -> bool:
    days, known = (tables.leap_seconds.__wrapped__(file)[0] for file in (new, old))
    return len(days) >= len(known)


def _predicts_a_year(new: Path, old: Path) -> bool:
    return sum(line[16:17] == b"P" for line in new.read_bytes().splitlines()) >= _FEWEST_PREDICTED


def _forecasts_as_far(new: Path, old: Path) -> bool:
    header, *_, last = new.read_bytes().split()
    ends = [tables.space_weather.__wrapped__(file).dates[-1] for file in (new, old)]
    return bool(ends[0] >= ends[1]) and last.count(b",") == header.count(b",")


class Table(NamedTuple):
    """`is_whole` compares a new edition with the old, since a mirror may hold a truncated copy."""

    name: str
    address: str
    reach_of: Callable[[Path], Reach]
    is_whole: Callable[[Path, Path], bool]

    def reach(self, file: Path) -> Reach:
        """Reads the file as a plan would. Raises ValueError if it is unfit for one."""
        try:
            with warnings.catch_warnings(action="ignore"):
                return self.reach_of(file)
        except (Refusal, LookupError, OverflowError):
            raise ValueError("it cannot be read as that table") from None


# Leap seconds come first, for the check of Earth orientation uses them.
TABLES = (
    Table(
        tables.LEAP_SECONDS,
        astropy_iers_data.IERS_LEAP_SECOND_URL,
        _leap_seconds,
        _has_every_leap_second,
    ),
    Table(
        tables.EARTH_ORIENTATION, astropy_iers_data.IERS_A_URL, _earth_orientation, _predicts_a_year
    ),
    Table(
        tables.SPACE_WEATHER,
        "https://celestrak.org/SpaceData/SW-All.csv",
        _space_weather,
        _forecasts_as_far,
    ),
)


def _download(address: str) -> bytes:
    request = urllib.request.Request(address, headers={"User-Agent": f"orbitrim/{__version__}"})
    data, deadline = bytearray(), time.monotonic() + _LONGEST_S
    with urllib.request.urlopen(request, timeout=_SILENCE_S) as reply:
        while chunk := reply.read1(1 << 16):
            data += chunk
            if len(data) > _MOST_BYTES or time.monotonic() > deadline:
                raise ValueError("the download is far too large or too slow")
        if len(data) < int(reply.headers.get("Content-Length", 0)):
            raise ValueError("the download was cut short")
    return bytes(data)


def _update(table: Table, address: str, folder: Path) -> None:
    """The new file takes the old one's place in one step, and only if it reaches as far."""
    with replacing(folder / table.name) as fetched:
        fetched.write_bytes(_download(address))
        new, in_use = table.reach(fetched), tables.path(table.name)
        try:
            old = table.reach(in_use)
        except ValueError:  # Any sound table is better than a damaged one.
            old, in_use = new, fetched
        if new.first > old.first or new.last < old.last:
            raise ValueError(f"it covers only {new.first} to {new.last}")
        if not table.is_whole(fetched, in_use):
            raise ValueError("it is cut short: the end of its forecast, or its last rows, are gone")


def _update_all(mirror: str | None, folder: Path | None) -> bool:
    if folder is None:
        cause = "it is not set; set it to the folder that should hold the new tables"
        raise InvalidRequest(cause, "ORBITRIM_DATA_DIR")
    if mirror is not None and not mirror.lower().startswith(("http://", "https://")):
        raise InvalidRequest(f"{quoted(mirror)} is not allowed; give an http(s) address", "--from")
    all_updated = True
    for table in TABLES:
        address = f"{mirror.rstrip('/')}/{table.name}" if mirror else table.address
        try:
            _update(table, address, folder)
            print(f"orbitrim: {table.name} is updated", file=sys.stderr)
        except (OSError, ValueError, http.client.HTTPException) as error:
            cause = one_line(str(error))
            print(
                f"orbitrim: {table.name} is not updated: {cause}; the old one stays",
                file=sys.stderr,
            )
            all_updated = False
    return all_updated


def run(arguments: argparse.Namespace) -> int:
    folder, status = from_environment().data_dir, 0
    if arguments.mirror is not None and not arguments.update:
        raise InvalidRequest("it says where to update from; add --update", "--from")
    if arguments.update and not _update_all(arguments.mirror, folder):
        status = NOT_UPDATED
    today = datetime.datetime.now(datetime.UTC).date()
    print(f"{'Table':<17}{'From':<12}{'To':<12}{'State':<18}File")
    for table in TABLES:
        file = tables.path(table.name)
        try:
            first, last = table.reach(file)
        except ValueError as error:
            print(f"{table.name:<17}{'':<24}{'damaged':<18}{file}: {error}")
            status = status or InvalidRequest.exit_status
            continue
        left = (last - today).days
        state = f"{left} days left" if left >= 0 else "expired"
        print(f"{table.name:<17}{first!s:<12}{last!s:<12}{state:<18}{file}")
    return status
