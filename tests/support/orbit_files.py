"""One table of states in each format that can hold one, written with none of the product's code."""

import base64
import datetime
import functools
import gzip

import numpy as np
from astropy import coordinates, units
from astropy.time import Time

from tests.support import messages
from tests.support.orbits import NOMINALS, when

START = datetime.datetime.fromisoformat(when(0)[:-1])
ROWS = messages.records(NOMINALS["leo"], range(0, 1201, 60))
# From the IERS Conventions (2010), in radians.
_XI, _ETA, _ALPHA = np.radians(np.array([-16.617, -6.8192, -14.6]) / 3.6e6)
_BIAS = np.array([[1, _ALPHA, -_XI], [-_ALPHA, 1, -_ETA], [_XI, _ETA, 1]])


def at(seconds):
    return START + datetime.timedelta(seconds=float(seconds))


def in_eme2000(rows):
    return [(t, (state.reshape(2, 3) @ _BIAS.T).ravel()) for t, state in rows]


def in_itrf(rows):
    times, states = Time([at(t) for t, _ in rows]), np.array([state for _, state in rows]).T
    speed = coordinates.CartesianDifferential(states[3:] * units.km / units.s)
    place = coordinates.CartesianRepresentation(states[:3] * units.km, differentials=speed)
    fixed = coordinates.GCRS(place, obstime=times).transform_to(coordinates.ITRS(obstime=times))
    turned = np.vstack((fixed.cartesian.xyz.value, fixed.velocity.d_xyz.to_value("km/s")))
    return list(zip([t for t, _ in rows], turned.T, strict=True))


def _numbers(values, between=" "):
    return between.join(f"{value:.10f}" for value in values)


def stk(rows, frame="ICRF", width=6, header=""):
    records = "".join(f"{t:.14e} {_numbers(1e3 * state[:width])}\n" for t, state in rows)
    return (
        f"stk.v.12.0\n# WrittenBy tests\nBEGIN Ephemeris\nNumberOfEphemerisPoints {len(rows)}\n"
        f"ScenarioEpoch {START:%d %b %Y %H:%M:%S.%f}\nCentralBody Earth\n{header}"
        f"CoordinateSystem {frame}\nEphemerisTimePos{'Vel' * (width == 6)}\n"
        f"{records}END Ephemeris\n"
    )


def sp3(tracks, kinds="PV"):
    """`tracks` has each satellite's Earth-fixed rows. GPS time is 18 s ahead of UTC."""

    def epoch(seconds):
        t = at(seconds + 18)
        return f"{t.year} {t.month:2} {t.day:2} {t.hour:2} {t.minute:2} {t.second:11.8f}"

    times = [t for t, _ in next(iter(tracks.values()))]
    lines = [
        f"#d{kinds[-1]}{epoch(times[0])} {len(times):7} ORBIT IGS20 FIT TEST",
        f"+  {len(tracks):3}   {''.join(tracks)}",
        "%c L  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "/* An invented orbit",
    ]
    for i, time in enumerate(times):
        lines.append(f"*  {epoch(time)}")
        for name, rows in tracks.items():
            for kind, vector in zip(kinds, (rows[i][1][:3], 1e4 * rows[i][1][3:]), strict=False):
                lines.append(f"{kind}{name}{''.join(f'{x:14.6f}' for x in vector)} 999999.999999")
    return "\n".join([*lines, "EOF", ""])


def itc(rows):
    covariance = (" ".join(["4.9e-07", "-3.8e-10", *["1.0e-12"] * 5]) + "\n") * 3
    records = (f"{at(t):%Y%j%H%M%S}.000 {_numbers(x)}\n{covariance}" for t, x in in_eme2000(rows))
    return (
        f"created:{START} UTC\nephemeris_start:{START} UTC ephemeris_stop:{at(rows[-1][0])} UTC "
        f"step_size:60\nephemeris_source:blend\nUVW\n{''.join(records)}"
    )


def earth_explorer(fixed_rows):
    def vector(time, state):
        named = zip(("X", "Y", "Z", "VX", "VY", "VZ"), 1e3 * state, strict=True)
        leaves = (f'<{k} unit="m{"/s" * (len(k) - 1)}">{x:+.6f}</{k}>\n' for k, x in named)
        return f"<OSV>\n<UTC>UTC={at(time).isoformat()}</UTC>\n{''.join(leaves)}</OSV>\n"

    return (
        '<?xml version="1.0" ?>\n<Earth_Explorer_File>\n<Earth_Explorer_Header>\n'
        "<Mission>TESTSAT</Mission>\n<Ref_Frame>EARTH_FIXED</Ref_Frame>\n</Earth_Explorer_Header>\n"
        f"<Data_Block><List_of_OSVs>\n{''.join(vector(*row) for row in fixed_rows)}"
        "</List_of_OSVs></Data_Block>\n</Earth_Explorer_File>\n"
    )


_OCM_METADATA = {"OBJECT_NAME": "TESTSAT", "TIME_SYSTEM": "UTC", "EPOCH_TZERO": when(0)}


def ocm(rows, tail="", **described):
    lines = "".join(f"{t:.1f} {_numbers(state)}\n" for t, state in rows)
    return (
        f"CCSDS_OCM_VERS = 3.0\nMETA_START\n{messages.kvn(_OCM_METADATA)}META_STOP\n"
        f"TRAJ_START\n{messages.kvn(described)}{lines}TRAJ_STOP\n{tail}"
    )


def ocm_xml(rows):
    lines = "".join(f"<trajLine>{when(t)} {_numbers(state)}</trajLine>\n" for t, state in rows)
    return (
        f"<ocm><body><segment>{messages.xml('metadata', _OCM_METADATA)}<data><traj>\n"
        f"<TRAJ_REF_FRAME>GCRF</TRAJ_REF_FRAME>\n{lines}</traj></data></segment></body></ocm>\n"
    )


def csv(rows, header="epoch,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s,frame", tail=",GCRF"):
    return f"{header}\n" + "".join(f"{when(t)},{_numbers(x, ',')}{tail}\n" for t, x in rows)


def packed(text):
    return base64.encodebytes(gzip.compress(text.encode(), mtime=0)).decode()


@functools.cache
def every_format():
    fixed = in_itrf(ROWS)
    return {
        "oem": messages.oem(messages.oem_segment(ROWS)),
        "oem-tdr": messages.oem(messages.oem_segment(fixed)).replace("GCRF", "TDR"),
        "stk": stk(in_eme2000(ROWS), "J2000"),
        "stk-fixed": stk(fixed, "Fixed"),
        "stk-positions": stk(ROWS, width=3),
        "sp3": sp3({"L01": fixed}),
        "sp3-positions": sp3({"L01": fixed}, "P"),
        "itc": itc(ROWS),
        "eof": earth_explorer(fixed),
        "ocm": ocm(ROWS),
        "ocm-xml": ocm_xml(ROWS),
        "csv": csv(ROWS),
        "gzip": packed(stk(ROWS)),
    }
