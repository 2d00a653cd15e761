"""The right element set from a history, and the right object from a catalogue."""

import json

import pytest
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_omm, export_tle

from app.astro.time import parse_time
from app.errors import InvalidRequest
from app.formats.choosing import Wanted
from app.formats.reading import read_orbit
from tests.support import messages
from tests.support.orbits import DAY, HOUR, when
from tests.support.planning import plan_for

START = parse_time(when(0))
_START_DAYS = 27819  # From 1949-12-31, as SGP4 counts.


def elements(name, number, day, motion=0.0660):
    record = Satrec()
    record.sgp4init(WGS72, "i", number, _START_DAYS + day, 1e-5, 0, 0, 1e-3, 1, 0.9, 2, motion, 3)
    record.intldesg, record.classification = f"26{number % 1000:03}A", "U"
    return name, record


def as_csv(sets):
    rows = [export_omm(record, name) for name, record in sets]
    return "\n".join(",".join(map(str, row)) for row in (rows[0], *(r.values() for r in rows)))


WRITERS = {
    "tle": lambda sets: "".join("{}\n{}\n{}\n".format(name, *export_tle(r)) for name, r in sets),
    "json": lambda sets: json.dumps([export_omm(r, name) for name, r in sets]),
    "kvn": lambda sets: "".join(
        messages.kvn({"CCSDS_OMM_VERS": "2.0"} | export_omm(r, name)) for name, r in sets
    ),
    "csv": as_csv,
}
HISTORY = [elements("ALPHA (ONE)", 501, day, 0.0660 + 1e-6 * day) for day in (2, -1, 0)]
CATALOGUE = [elements("ALPHA DEB", 502, 5), *HISTORY, elements("BETA", 100_123, 7)]
each_format = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)


def day_of(text, **wanted):
    return round((read_orbit(text, wanted=Wanted(**wanted)).source.epoch - START) / DAY, 6)


@each_format
def test_the_latest_set_at_the_epoch_is_taken(write):
    for day, expected in ((-9, -1), (-1e-5, 0), (1.9, 0), (2, 2), (30, 2)):
        assert day_of(write(HISTORY), epoch=START + day * DAY) == expected


@each_format
def test_the_object_named_is_taken(write):
    text = write(CATALOGUE)
    for name, expected in (("alpha", 0), ("00501", 0), ("2026-502A", 5), ("100123", 7)):
        assert day_of(text, name=name, epoch=START) == expected
    with pytest.raises(InvalidRequest, match=r"no object is called 'GAMMA'.*BETA"):
        day_of(text, name="GAMMA")
    with pytest.raises(InvalidRequest, match="2 objects are called 'beta'"):
        day_of(write([*CATALOGUE, elements("BETA", 7, 0)]), name="beta")


@pytest.mark.parametrize("field", ["object", "name"])
def test_a_request_takes_both_orbits_from_one_catalogue(field):
    def total(satellite, nominal):
        epochs = {"start": when(600), "stop": when(3 * HOUR), "step_s": 300}
        orbits = {"satellite": satellite | {"epoch": when(0)}, "nominal": {"message": nominal}}
        return plan_for(orbits | {"epochs": epochs, "target": {"match": ["a"]}})["total_dv_m_s"]

    write, slot = WRITERS["tle"], elements("SLOT", 501, 0, 0.06601)
    expected = total({"message": write(HISTORY[2:])}, write([slot]))
    chosen = total({"message": write(CATALOGUE), field: "ALPHA"}, write([CATALOGUE[0], slot]))
    assert chosen == expected > 0.1


@each_format
@pytest.mark.parametrize(("kind", "theory"), [(3, "PPT3"), (4, "SGP4-XP"), (6, "special")])
def test_another_theorys_elements_are_refused(write, kind, theory):
    name, record = elements("ALPHA", 501, 0)
    record.ephtype = kind
    with pytest.raises(InvalidRequest, match=f"EPHEMERIS_TYPE.*{theory}"):
        read_orbit(write([(name, record)]))
