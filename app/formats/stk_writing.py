"""Writes STK's ephemeris file, `.e`, in metres."""

from collections.abc import Sequence

import numpy as np

from app.astro.constants import Floats
from app.astro.dates import MONTHS
from app.astro.time import format_times, parse_time
from app.formats.odm_writing import Heading
from app.formats.sampling import DEGREE, Records
from app.formats.text import ascii_line

STK_FRAMES = {
    "GCRF": "ICRF",
    "EME2000": "J2000",
    "ITRF": "Fixed",
    "TOD": "TrueOfDate",
    "MOD": "MeanOfDate",
    "TEME": "TEMEOfDate",
}


def write_stk(heading: Heading, segments: Sequence[Records]) -> str:
    """Return the file. STK starts a segment at each repeated time that is listed as a boundary."""
    iso = format_times(segments[0].epochs[:1], "")[0]
    origin, (year, month, day) = parse_time(iso), iso[:10].split("-")
    comments = (f"Object {heading.orbit.name}, {heading.orbit.object_id}", *heading.comments)
    boundaries = [*(segment.epochs[0] for segment in segments), segments[-1].epochs[-1]]
    count = sum(len(segment.epochs) for segment in segments)
    has_covariance = segments[0].covariances is not None
    lines = [
        "stk.v.11.0",
        *(f"# {ascii_line(comment)}" for comment in comments),
        "BEGIN Ephemeris",
        f"NumberOfEphemerisPoints {count}",
        f"ScenarioEpoch {day} {MONTHS[int(month) - 1][:3].title()} {year} {iso[11:]}",
        "InterpolationMethod Lagrange",
        f"InterpolationSamplesM1 {DEGREE}",
        "CentralBody Earth",
        f"CoordinateSystem {STK_FRAMES[heading.frame]}",
        "DistanceUnit Meters",
        *[f"NumberOfCovariancePoints {count}", "CovarianceFormat LowerTriangular"] * has_covariance,
        "BEGIN SegmentBoundaryTimes",
        *(f"{abs(epoch - origin):.6f}" for epoch in boundaries),
        "END SegmentBoundaryTimes",
        "EphemerisTimePosVel",
    ]
    for epochs, states, _ in segments:
        lines += ["", *_rows(abs(epochs - origin), 1e3 * states, " %.6f" * 3 + " %.9f" * 3)]
    if has_covariance:
        lines += ["", "CovarianceTimePosVel"]
        for epochs, _, covariances in segments:
            assert covariances is not None
            triangles = 1e6 * covariances[:, *np.tril_indices(6)]
            lines += _rows(abs(epochs - origin), triangles, " %.15e" * 21)
    return "\n".join([*lines, "", "END Ephemeris", ""])


def _rows(seconds: Floats, values: Floats, template: str) -> list[str]:
    pairs = zip(seconds.tolist(), values.tolist(), strict=True)
    return [f"{time:.6f}{template % tuple(row)}" for time, row in pairs]
