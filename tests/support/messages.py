"""Orbit files written for the tests, with none of the product's code."""

import numpy as np

from tests.support.flight import coast
from tests.support.orbits import when

KEYS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")


def metadata(frame="GCRF", scale="UTC", name="TESTSAT"):
    return {
        "OBJECT_NAME": name, "OBJECT_ID": "2026-900A", "CENTER_NAME": "EARTH",
        "REF_FRAME": frame, "TIME_SYSTEM": scale,
    }  # fmt: skip


def kvn(keywords):
    return "".join(f"{key} = {value}\n" for key, value in keywords.items())


def xml(tag, keywords):
    return f"<{tag}>\n" + "".join(f"<{k}>{v}</{k}>\n" for k, v in keywords.items()) + f"</{tag}>\n"


def vector(epoch, state):
    return {"EPOCH": epoch.rstrip("Z")} | dict(zip(KEYS, map(float, state), strict=True))


def opm(state, epoch=None, tail="", **described):
    head = {"CCSDS_OPM_VERS": "2.0", "CREATION_DATE": when(0), "ORIGINATOR": "TESTS"}
    return kvn(head | metadata(**described) | vector(epoch or when(0), state)) + tail


def ndm_xml(kind, data, **described):
    segment = f"<segment>\n{xml('metadata', metadata(**described))}<data>\n{data}</data></segment>"
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<{kind}><body>{segment}</body></{kind}>\n'


def manoeuvre(seconds, dv_m_s, frame="RTN", duration_s=0):
    timing = {
        "MAN_EPOCH_IGNITION": when(seconds),
        "MAN_DURATION": duration_s,
        "MAN_DELTA_MASS": -0.1,
    }
    dv = {f"MAN_DV_{i}": f"{part / 1e3} [km/s]" for i, part in enumerate(dv_m_s, 1)}
    return kvn(timing | {"MAN_REF_FRAME": frame} | dv)


def records(state, times):
    """(seconds, state) under J2, from a state at the first time."""
    rows = [(times[0], np.array(state))]
    for time in times[1:]:
        rows.append((time, coast(rows[-1][1], rows[-1][0], time)))
    return rows


def oem_segment(rows, extra=None, columns=""):
    span = {"START_TIME": when(rows[0][0]), "STOP_TIME": when(rows[-1][0])}
    lines = (
        f"{when(t)[:-1]} {' '.join(f'{x:.10f}' for x in state)}{columns}\n" for t, state in rows
    )
    return f"META_START\n{kvn(metadata() | span | (extra or {}))}META_STOP\n{''.join(lines)}"


def oem(*segments):
    return "CCSDS_OEM_VERS = 2.0\nORIGINATOR = TESTS\n" + "".join(segments)


def oem_xml(rows):
    return ndm_xml("oem", "".join(xml("stateVector", vector(when(t), state)) for t, state in rows))
