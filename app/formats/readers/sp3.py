"""SP3, versions a to d: Earth-fixed positions in km, and perhaps velocities in dm/s."""

import datetime
import re
from dataclasses import dataclass, field, replace

import numpy as np

from app.astro.frames import frame_named
from app.astro.orbits import Orbit
from app.astro.time import scale_named
from app.astro.trajectory import Check
from app.errors import InvalidRequest, quoted
from app.formats.choosing import Wanted, of_object, passed_over
from app.formats.keywords import Entry, to_numbers
from app.formats.readers import FileFormat
from app.formats.state_table import StateTable, cut_short, epochs_of
from app.formats.text import numbered_lines, one_line
from app.notices import Notice

_FIRST_LINE = r"^[ \t]*#[a-d][PV ]\d{4}[ \d]{12} [ \d]{2}\.\d+ +(\d+)"
_EPOCH = re.compile(r"\*\s+(\d{4})\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)\s+(\d\d?)\s+(\d\d?\.?\d*|\.\d+)")
_NUMBER = re.compile(r"\s*(\S{0,8}?\.\d{6,7})" * 3)  # Fields of full width may touch.
_KM_S = 1e-4
_GLO = Notice(
    "time_assumed",
    "The SP3's GLO time is read as UTC, as RINEX defines it. Some tools write it three hours "
    "ahead; if yours does, export the file in UTC or GPS time.",
    "note",
)


@dataclass
class _Contents:
    """What an SP3 holds, before one satellite is chosen.

    `tracks` has each satellite's lines: by P or V, and then by the index of their epoch. An epoch
    is the minute in `times` plus its `seconds`. `faults` has each satellite's first bad line, and
    `promised` is the header's count of epochs.
    """

    promised: int = 0
    frame: str = ""
    scale: str = ""
    times: list[Entry] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    faults: dict[str, str] = field(default_factory=dict)
    tracks: dict[str, dict[str, dict[int, Entry]]] = field(default_factory=dict)
    is_whole: bool = False

    def add_record(self, number: int, line: str) -> None:
        satellite = line[1].replace(" ", "G").upper() + line[2:4].replace(" ", "0")
        lines = self.tracks.setdefault(satellite, {"P": {}, "V": {}})[line[0].upper()]
        record = Entry(satellite, line[4:], number)
        if lines.setdefault(len(self.times) - 1, record).value != record.value:
            fault = "it is given twice at one epoch; mend the line of *"
        elif not _NUMBER.match(record.value):
            fault = "it lacks three numbers of six decimals; check for a cut-off file"
        else:
            return
        self.faults.setdefault(satellite, f"{record.where}: {fault}")

    def add_epoch(self, number: int, line: str) -> None:
        """Laser-ranging centres write second 60, minute 60, hour 24 and day 0, which carry over."""
        try:
            if (found := _EPOCH.fullmatch(line)) is None:
                raise ValueError
            year, month, day, hour, minute = map(int, found.groups()[:5])
            if hour > 24 or minute > 60 or float(found[6]) >= 61:
                raise ValueError
            start = datetime.datetime(year, month, day or 1)
            start += datetime.timedelta(days=-(day == 0), hours=hour, minutes=minute)
        except (ValueError, OverflowError):
            cause = f"line {number}, {quoted(line)}, is not an epoch of SP3; mend it"
            raise InvalidRequest(cause) from None
        self.times.append(Entry("epoch", start.isoformat(), number))
        self.seconds.append(float(found[6]))


def _contents(text: str, check: Check) -> _Contents:
    found = _Contents()
    for number, line in numbered_lines(text, check):
        mark = line[:3].upper()
        if not found.promised:
            if first := re.match(_FIRST_LINE, line, re.IGNORECASE):
                found.promised, found.frame = int(first[1][:9]) or 1, line[46:51]
        elif mark[0] == "*":
            found.add_epoch(number, line)
        elif mark[0] in "PV" and found.times and len(line) > 4:
            found.add_record(number, line)
        elif mark == "EOF":
            found.is_whole = True
        elif mark.startswith("%C") and not found.scale:
            found.scale = "".join(line.upper().split()[3:4]).replace("CCC", "GPS")
        elif found.times and not mark.startswith(("EP", "EV", "/*", "#", "+", "%")):
            raise InvalidRequest(f"line {number}, {quoted(line)}, is not a record of SP3; mend it")
    return found


def _vectors(records: dict[int, Entry], check: Check) -> dict[int, list[float]]:
    """Return the vectors by epoch, but for those of all zeros, which SP3 uses for missing ones."""
    vectors = {}
    for place, record in records.items():
        if place % 1024 == 0:
            check()
        found = _NUMBER.match(record.value)
        assert found is not None
        if any(vector := to_numbers(found.groups(), record.where)):
            vectors[place] = vector
    return vectors


def _frame(label: str) -> str:
    """Return the frame. The label is free text, such as IGb14 or UNDEF, and mostly means ITRF."""
    try:
        return frame_named("EME2000" if label.upper() == "EME00" else label)
    except InvalidRequest:
        return "ITRF"


def read_sp3(text: str, wanted: Wanted, check: Check) -> Orbit:
    found = _contents(text, check)
    if not found.tracks:
        raise InvalidRequest("the SP3 has no records; check for a cut-off file")
    [satellite] = of_object(found.tracks, lambda name: [name], wanted)
    if satellite in found.faults:
        raise InvalidRequest(found.faults[satellite])
    positions, velocities = (_vectors(found.tracks[satellite][kind], check) for kind in "PV")
    rows = np.reshape(list(positions.values()), (-1, 3))
    if positions.keys() <= velocities.keys():
        rows = np.hstack((rows, _KM_S * np.reshape([velocities[i] for i in positions], (-1, 3))))
    scale = "UTC" if found.scale == "GLO" else scale_named(found.scale or "GPS")
    epochs = epochs_of([found.times[place] for place in positions], scale, check)
    table = StateTable(_frame(found.frame), epochs + [found.seconds[i] for i in positions], rows)
    table.notices += (*passed_over([*found.faults.values()]), *[_GLO] * (found.scale == "GLO"))
    if not found.is_whole and (count := max(positions, default=-1) + 1) < found.promised:
        evidence = f"The SP3 stops after {count} of its {found.promised} epochs."
        table.notices.append(cut_short(evidence))
    return replace(table.orbit(check), object_id=one_line(satellite))


FORMATS = [FileFormat("SP3", _FIRST_LINE, read_sp3)]
