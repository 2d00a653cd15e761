"""Writes STK's ephemeris file, `.e`, in the ICRF and in metres."""

from collections.abc import Sequence

from app.astro.dates import MONTHS
from app.astro.time import format_times, parse_time
from app.formats.odm_writing import Heading
from app.formats.sampling import DEGREE, Records
from app.formats.text import ascii_line


def write_stk(heading: Heading, segments: Sequence[Records]) -> str:
    """STK takes a repeated time, listed among the boundaries, as the start of a new segment."""
    iso = format_times(segments[0].epochs[:1], "")[0]
    origin, (year, month, day) = parse_time(iso), iso[:10].split("-")
    comments = (f"Object {heading.orbit.name}, {heading.orbit.object_id}", *heading.comments)
    boundaries = [*(segment.epochs[0] for segment in segments), segments[-1].epochs[-1]]
    lines = [
        "stk.v.11.0",
        *(f"# {ascii_line(comment)}" for comment in comments),
        "BEGIN Ephemeris",
        f"NumberOfEphemerisPoints {sum(len(segment.epochs) for segment in segments)}",
        f"ScenarioEpoch {day} {MONTHS[int(month) - 1][:3].title()} {year} {iso[11:]}",
        "InterpolationMethod Lagrange",
        f"InterpolationSamplesM1 {DEGREE}",
        "CentralBody Earth",
        "CoordinateSystem ICRF",
        "DistanceUnit Meters",
        "BEGIN SegmentBoundaryTimes",
        *(f"{abs(epoch - origin):.6f}" for epoch in boundaries),
        "END SegmentBoundaryTimes",
        "EphemerisTimePosVel",
    ]
    template = "%.6f" + " %.6f" * 3 + " %.9f" * 3
    for epochs, states in segments:
        rows = zip(abs(epochs - origin).tolist(), (1e3 * states).tolist(), strict=True)
        lines += ["", *(template % (seconds, *state) for seconds, state in rows)]
    return "\n".join([*lines, "", "END Ephemeris", ""])
