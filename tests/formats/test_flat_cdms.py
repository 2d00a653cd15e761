"""Space-Track's and TraCSS's JSON and CSV give the same conjunction as KVN."""

import csv
import json
import random

import numpy as np
import pytest

from app.api.inspection import inspect_text
from app.errors import InvalidRequest
from app.formats.cdm import read_cdms
from app.formats.reading import read_orbit
from app.settings import Settings
from tests.formats.samples import as_csv, flat_cdm
from tests.formats.test_other_formats import damaged
from tests.support.conjunctions import TCA, cdm, conjunction
from tests.support.shared import shared

EVENT = conjunction()
RECORD = flat_cdm(cdm(EVENT, "ITRF")) | {"SAT2_OPERATOR_PHONE": None, "SAT1_SEDR": "null"}
FORMS = {
    "list": json.dumps,
    "tracss": lambda records: json.dumps({"page": 0, "tracssCdms": records}, indent=2),
    "csv": lambda records: as_csv(records, quoting=csv.QUOTE_ALL),
    "spreadsheet": lambda records: "Events\n" + as_csv(records, delimiter=";").lower(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_conjunction(form):
    text = FORMS[form]([RECORD, dict(reversed(RECORD.items())) | {"MESSAGE_ID": "2"}])
    [twin], found = read_cdms(cdm(EVENT, "ITRF")), read_cdms(text)
    assert [each.message_id.upper() for each in found] == ["DEMO-1", "2"]
    for each in found:
        assert (each.tca, each.hard_body_radius_m, each.notices) == (TCA, 15, ())
        assert np.array_equal(each.first.state, twin.first.state)
        assert np.array_equal(each.second.covariance, twin.second.covariance)
    assert inspect_text(text, None, None, Settings(), lambda: None).content == "conjunction"
    with pytest.raises(InvalidRequest, match="this is a CCSDS CDM"):
        read_orbit(text)


def test_units_fractions_and_each_objects_radius():
    record = flat_cdm(cdm(EVENT, radius=False))
    record |= {"SAT1_X": 1e3 * float(record["SAT1_X"]), "SAT1_X_UNIT": "m"}
    record |= {"TCA": "2024-03-02 12:00:00", "TCA_FRACTION": "25", "SAT1_HBR": 5}
    record["SAT1_OBJECT_DESIGNATOR"] = 90001.0
    record["SAT2_OBJECT_DESIGNATOR"] = "90,002"
    record["SAT2_COMMENT_EXCLUSION_VOLUME_RADIUS"] = "Exclusion Volume Radius = 1.5 [m]"
    [found] = read_cdms(json.dumps(record))
    assert (found.first.designator, found.second.designator) == ("90001", "90002")
    assert found.first.state == pytest.approx(EVENT.primary.state, abs=1e-7)
    assert (found.tca - TCA, found.hard_body_radius_m) == pytest.approx((0.025, 6.5), abs=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps([{"CDM_ID": "1", "TCA": "2026-03-01", "SAT_1_ID": "5"}]), "public summary"),
        ('{"tracssCdms": []}', "no list of CDMs"),
        (json.dumps([RECORD, RECORD | {"SAT2_Y": None}]), "message 2 of 2.*OBJECT2 has no Y"),
        (json.dumps([RECORD | {"SAT1_X_UNIT": "ft"}]), "unit 'ft'"),
        (as_csv([{"TCA": ""} | RECORD | tca for tca in ({}, {"TCA": "#REF!"})]), "2 of 2.*#REF!"),
        (as_csv([RECORD])[:-200], "line 2 has"),
    ],
    ids=range(6),
)
def test_a_refusal_names_its_cause(text, cause):
    with pytest.raises(InvalidRequest, match=cause):
        read_cdms(text)


@pytest.mark.parametrize("form", ["tracss", "csv"])
def test_a_damaged_message_is_read_or_refused(form):
    chance, text = random.Random(form), FORMS[form]([RECORD])
    for _ in range(100):
        try:
            assert all(np.isfinite(m.first.state).all() for m in read_cdms(damaged(text, chance)))
        except InvalidRequest as refusal:
            assert str(refusal).isprintable()


def test_space_tracks_json_gives_the_probability_of_its_twin():
    [found] = read_cdms(shared("cases/open/spacetrack_cdm.json").read_text())
    assert found.conjunction().before.probability == pytest.approx(3.03e-3, rel=2e-3)
