"""Reports and flat CDMs as their tools lay them out, written with none of the product's code."""

import csv
import io
import re

from tests.support.orbit_files import at

AXES = "X", "Y", "Z", "VX", "VY", "VZ"


def gregorian(seconds):
    return f"{at(seconds):%d %b %Y %H:%M:%S}.000"


def gmat(columns, width=26):
    """`columns` has each parameter's values."""
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return "".join("".join(f"{cell!s:<{width - 1}} " for cell in row) + "\n" for row in rows)


def gmat_state(prefix, rows):
    return {f"{prefix}.{axis}": [f"{x[i]:.12f}" for _, x in rows] for i, axis in enumerate(AXES)}


def stk_report(rows, frame):
    names = [f"{axis.lower()} (km{'/sec' * (len(axis) - 1)})" for axis in AXES]
    lines = [
        f"{'9 Feb 2026 08:15:00':>110}",
        f"Satellite-Probe_7:  {frame} Position & Velocity\n\n",
        f"{'Time (UTCG)':^24}" + "".join(f"{name:^20}" for name in names),
        "-" * 24 + f"    {'-' * 16}" * 6,
        *(f"{gregorian(t).lstrip('0'):>24}" + "".join(f"{v:20.9f}" for v in x) for t, x in rows),
    ]
    return "\n".join(lines) + "\n"


def intelsat(fixed_rows):
    lines = [
        "ECF Ephemeris for Intelsat IS-99 / 10.00 deg E / 350.00 deg W\n",
        f"{'UTC':>23}" + "".join(f"{f'ECF Pos.{axis}':>16}" for axis in "XYZ"),
        " " * 23 + f"{'meters':>16}" * 3 + "\n",
        *(
            f"{at(t):%Y/%m/%d %H:%M:%S}.000" + "".join(f"{1e3 * v:16.3f}" for v in x[:3])
            for t, x in fixed_rows
        ),
    ]
    return "\n".join(lines) + "\n"


def flat_cdm(kvn):
    """A CDM in KVN as one of Space-Track's records."""
    record, prefix = {}, ""
    for line in kvn.splitlines():
        if line.startswith("COMMENT"):
            name = line[8:].partition(" =")[0].upper().replace(" ", "_")
            record[f"{prefix}COMMENT_{name}"] = line[8:]
            continue
        key, value, unit = re.fullmatch(r"(\w+) = (.*?)(?: \[(.*)\])?", line).groups()
        prefix = f"SAT{value[-1]}_" if key == "OBJECT" else prefix
        record |= {prefix + key: value} | ({f"{prefix}{key}_UNIT": unit} if unit else {})
    return record


def as_csv(records, **dialect):
    out = io.StringIO()
    writer = csv.DictWriter(out, list(records[0]), lineterminator="\n", **dialect)
    writer.writeheader()
    writer.writerows(records)
    return out.getvalue()
