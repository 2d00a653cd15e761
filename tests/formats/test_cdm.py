import random
import re
from dataclasses import replace

import ccsds_ndm
import numpy as np
import pytest

from app.astro.local import state_gcrf_to_rtn
from app.errors import InvalidRequest
from app.formats.cdm import newest_of_each_event, read_cdms
from app.formats.text import decode
from tests.support.conjunctions import TCA, cdm, conjunction
from tests.support.shared import shared

EVENT = conjunction()
KVN, XML = cdm(EVENT), cdm(EVENT, xml=True)


def read(text):
    (message,) = read_cdms(text)
    return message


def changed(text=KVN, **values):
    """With the first line of each keyword given another value."""
    for key, value in values.items():
        text = re.sub(rf"(?m)^{key} = .*", f"{key} = {value}", text, count=1)
    return text


def codes(message):
    return [notice.code for notice in message.notices]


@pytest.mark.parametrize("xml", [False, True])
@pytest.mark.parametrize("frame", ["EME2000", "GCRF", "ITRF"])
def test_a_message_gives_back_its_conjunction(frame, xml):
    text = cdm(EVENT, frame, xml)
    ccsds_ndm.from_str(text)
    message = read(text)
    assert (message.tca, message.created, message.message_id) == (TCA, TCA - 86400, "DEMO-1")
    assert (message.second.name, message.second.designator) == ("DEMO DEB", "90002")
    assert (message.earth_fixed, message.notices) == (frame == "ITRF", ())
    assert message.first.state == pytest.approx(EVENT.primary.state, abs=1e-7)
    for swapped in (False, True):
        found = message.conjunction(swapped=swapped).before
        assert found.probability == pytest.approx(EVENT.before.probability, 1e-6)


def test_we_read_the_numbers_that_a_strict_reader_does():
    for path in sorted(shared("data/cdm/real").glob("*.cdm"))[::4]:
        text = path.read_text()
        ours = read(text)
        theirs = ccsds_ndm.from_str(re.sub(r"(?m)^COMMENT.*\n", "", text)).body.segments
        for body, segment in zip((ours.first, ours.second), theirs, strict=True):
            vector, turn = segment.data.state_vector, state_gcrf_to_rtn(body.state)
            assert body.state[:3] == pytest.approx([vector.x, vector.y, vector.z], abs=2e-3)
            local = 1e6 * turn @ body.covariance @ turn.T
            assert local == pytest.approx(segment.data.covariance_matrix.to_numpy()[:6, :6], 1e-5)


def test_every_public_form_is_read():
    found = {p.name: read(decode(p.read_bytes())) for p in shared("data/cdm/forms").iterdir()}
    earth_fixed = found["ION_SCV8_vs_STARLINK_1233.txt"].conjunction()
    assert earth_fixed.hard_body_radius_m == 10
    assert earth_fixed.before.probability_2d == pytest.approx(0.00349652, 1e-5)  # Orekit's.
    assert codes(found["OmitronTestCase_Test07_NonPDCovariance.cdm"]) == ["covariance_repaired"]
    for name in ("CDMExample1.txt", "CDMExample1.xml", "CDMExample2.txt"):
        assert found[name].conjunction(20).before.distance_m == pytest.approx(715, abs=1)


@pytest.mark.parametrize(
    ("comments", "radius_m", "notices"),
    [
        (["HBR = 52.8"], 52.8, []),
        (["hbr=20 m"], 20, []),
        (["HBR = 0.02 [km]"], 20, []),
        (["Exclusion Volume Radius = 5.0 [m]", "EXCLUSION_VOLUME_RADIUS = 1 [m]"], 6, []),
        (["HBR = 2 [m]", *["EXCLUSION_VOLUME_RADIUS = 5 [m]"] * 2], 2, []),
        (["Exclusion Volume Radius = 5.0 [m]"], None, []),
        (["HBR = 14,8 [m]"], None, ["radius_ignored"]),
        (["HBR = 20 [ft]"], None, ["radius_ignored"]),
        (["HBR = 0"], None, ["radius_ignored"]),
        (["HBR = 5", "HBR = 6"], None, ["radius_ignored"]),
    ],
)
def test_the_hard_body_radius_comes_from_comments(comments, radius_m, notices):
    for xml, form, place in (
        (False, "COMMENT {}\n", "TCA ="),
        (True, "<COMMENT>{}</COMMENT>", "<TCA>"),
    ):
        text = cdm(EVENT, xml=xml, radius=False)
        message = read(text.replace(place, "".join(map(form.format, comments)) + place))
        assert (message.hard_body_radius_m, codes(message)) == (radius_m, notices)


def test_a_missing_radius_is_asked_for():
    message = read(cdm(EVENT, radius=False))
    assert message.conjunction(7.0).hard_body_radius_m == 7
    with pytest.raises(InvalidRequest, match="give hard_body_radius_m"):
        message.conjunction()


def test_a_repair_only_adds_variance_and_keeps_a_sound_position():
    message = read(changed(CRDOT_RDOT="0.001 [m**2/s**2]"))
    assert codes(message) == ["covariance_repaired"]
    assert message.first.covariance[:3, :3] == pytest.approx(EVENT.primary.covariance[:3, :3])
    for each in (message, read(changed(CT_R="1501 [m**2]"))):
        assert np.linalg.eigvalsh(each.first.covariance)[0] > -1e-16
        assert codes(each) == ["covariance_repaired"]


def test_a_zero_covariance_is_noticed_and_two_are_refused():
    exact = [replace(b, covariance=np.zeros((6, 6))) for b in (EVENT.primary, EVENT.secondary)]
    message = read(cdm(replace(EVENT, primary=exact[0])))
    assert codes(message) == ["covariance_missing"]
    assert message.conjunction().before.probability == pytest.approx(EVENT.before.probability, 0.1)
    with pytest.raises(InvalidRequest, match="both objects' covariances are zero"):
        read(cdm(replace(EVENT, primary=exact[0], secondary=exact[1])))


def test_states_that_contradict_the_stated_distance_are_noticed():
    assert codes(read(changed(X="4201.0 [km]"))) == ["cdm_inconsistent"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it is empty"),
        ("CCSDS_OPM_VERS = 2.0\n", "it holds a CCSDS OPM"),
        (KVN[: KVN.index("OBJECT = OBJECT2")], "no OBJECT2"),
        (KVN[: KVN.rindex("CNDOT_NDOT")], "OBJECT2 has no CNDOT_NDOT"),
        (KVN.replace("OBJECT2", "OBJECT1"), "one OBJECT1 and one OBJECT2"),
        (changed(CR_R="-1"), "CR_R: a variance cannot be negative"),
        (changed(CR_R="4.068e15"), "unknown covariance"),
        (changed(CR_R="1e-4 [km**2]"), r"use \[m\*\*2\]"),
        (changed(CT_R="9000"), "OBJECT1 is far from positive definite"),
        (changed(X="4200000", Y="-3100000", Z="4650000"), "OBJECT1: a position of .* in metres"),
        (changed(REF_FRAME="EME2000\nORBIT_CENTER = MARS"), "about the Earth"),
        (changed(REF_FRAME="RTN"), "frame 'RTN' is unsupported"),
        (XML.replace("<cdm", "<!DOCTYPE cdm><cdm"), "DOCTYPE"),
    ],
    ids=range(13),
)
def test_a_refusal_names_its_cause(text, cause):
    with pytest.raises(InvalidRequest, match=cause):
        read_cdms(text)


def test_several_messages_in_one_text_keep_their_own_radii():
    events = EVENT, replace(EVENT, hard_body_radius_m=4.0)
    inner = "".join(cdm(event, xml=True).partition("?>")[2] for event in events)
    for text in ("".join(map(cdm, events)), f"<ndm>{inner}</ndm>"):
        assert [message.hard_body_radius_m for message in read_cdms(text)] == [15, 4]


def test_only_the_newest_message_about_an_event_is_kept():
    old = read(KVN)
    padded = replace(old.second, designator="000090002")
    new = replace(old, created=old.created + 9, tca=TCA + 2, message_id="NEW")
    new = replace(new, first=padded, second=old.first)
    next_pass = replace(old, tca=TCA + 2900)
    namesake = read(cdm(conjunction(crossing_deg=40)))
    kept, (notice,) = newest_of_each_event([old, new, next_pass, old, namesake])
    assert kept == [1, 2, 4]
    assert re.match("3 messages .* newest is used: NEW", notice.message)


def test_a_damaged_message_is_refused_clearly_or_gives_finite_figures():
    rng, outcomes = random.Random(1), []
    values = ["0", "-1", "1e-300", "1e29", "nan", "", "1e9", "7000", "0.5", "1e13", "é", "[", "<"]
    for _ in range(300):
        text = rng.choice((KVN, XML))
        for _ in range(rng.randint(1, 3)):
            start, stop = rng.choice([*re.finditer(r"-?\d+\.\d+(e[+-]\d+)?|\n", text)]).span()
            if rng.random() < 0.15:
                stop += rng.randint(0, 200)
            text = text[:start] + rng.choice(values) + text[stop:]
        try:
            before = read(text).conjunction(10.0).before
        except InvalidRequest as refusal:
            outcomes.append(False)
            assert len(refusal.cause) > 20
            continue
        outcomes.append(True)
        assert 0 <= before.probability <= 1
        assert 0 <= before.probability_2d <= 1
        assert np.isfinite([before.distance_m, *before.curved.jacobian.flat]).all()
        region = before.unsafe(1e-6)
        assert region is None or np.isfinite(region.outline()).all()
    assert 25 < sum(outcomes) < 275
