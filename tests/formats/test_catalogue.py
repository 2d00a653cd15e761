"""Catalogues in every form: each set is read as the sgp4 library reads it, or else is named."""

import base64
import gzip
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.budget import OutOfTime
from app.errors import InvalidRequest, TooLarge
from app.formats import catalogue as reader
from app.formats import reading
from app.formats.choosing import Wanted
from app.formats.reading import reading_of
from tests.support import messages
from tests.support.orbits import NOMINALS
from tests.support.screening import FORMS, as_csv, as_tles, by_sgp4, crowd, record_of

SETS = [each | {"BSTAR": 1e-4} for each in crowd(np.random.default_rng(2), 6)]
NUMBERS = [each["NORAD_CAT_ID"] for each in SETS]


def read(text):
    found = reading_of(text).finished()
    return found.catalogues[0], found.unread


def errors_km(catalogue, sets=SETS):
    pairs = zip(catalogue.records, map(record_of, sets), strict=True)
    return np.array([np.abs(by_sgp4(a, 0.0) - by_sgp4(b, 0.0)).max() for a, b in pairs])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "saved",
    [
        str,
        lambda text: "\ufeff" + text.replace("\n", "\r\n"),
        lambda text: base64.b64encode(gzip.compress(text.encode())).decode(),
    ],
)
def test_every_form_gives_the_same_sets(form, saved):
    catalogue, unread = read(saved(FORMS[form](SETS)))
    assert list(catalogue.numbers) == NUMBERS and not unread
    assert list(catalogue.names) == [each["OBJECT_NAME"] for each in SETS]
    assert errors_km(catalogue).max() < (0.3 if form == "TLE" else 1e-5)  # A TLE has fewer digits.


def test_a_stray_byte_costs_at_most_its_own_set():
    data = as_csv(SETS).encode().replace(b"ITEM 10001", b"D\xe9BRIS").replace(b"10002,9", b"\xff,9")
    catalogue, unread = read(base64.b64encode(gzip.compress(data)).decode())
    assert len(catalogue) == 6 and catalogue.names[1] == "D\ufffdBRIS" and not unread


def test_a_spreadsheets_csv():
    text = as_csv(SETS).replace(",", ";").replace(".", ",").replace("ITEM 10001", '"A; B"')
    catalogue, unread = read(f"Catalogue\n\n{text};;;\n")
    assert not unread and catalogue.names[1] == "A; B" and errors_km(catalogue).max() < 1e-5


@pytest.mark.parametrize("form", [form for form in FORMS if form != "TLE"])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"MEAN_MOTION": "fast"}, "not a finite number"),
        ({"BSTAR": "nan"}, "not a finite number"),
        ({"ECCENTRICITY": 1.2}, "not an Earth orbit"),
        ({"EPOCH": "2026-02-30T00:00:00"}, "not a real time"),
        ({"EPHEMERIS_TYPE": 4}, "SGP4-XP"),
    ],
)
def test_a_bad_value_costs_its_own_set(form, fault, cause):
    catalogue, [omitted] = read(FORMS[form]([*SETS[:2], SETS[2] | fault, *SETS[3:]]))
    assert list(catalogue.numbers) == NUMBERS[:2] + NUMBERS[3:]
    assert (omitted.name, omitted.number) == ("ITEM 10002", 10002) and cause in omitted.cause


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda line: [line[:-1] + str((int(line[-1]) + 1) % 10)], "bad checksum"),
        (lambda line: [line + "0"], "70 characters"),
        (lambda line: [line[:30]], "30 characters"),
        (lambda line: [], "missing"),
    ],
)
@pytest.mark.parametrize("place", [7, 8])
def test_a_bad_line_costs_its_own_tle(damage, cause, place):
    lines = as_tles(SETS).splitlines()
    lines[place : place + 1] = damage(lines[place])
    catalogue, [omitted] = read("\n".join(lines))
    assert list(catalogue.numbers) == NUMBERS[:2] + NUMBERS[3:]
    assert omitted.number == 10002 and omitted.cause.startswith("line 7") and cause in omitted.cause


def test_a_bad_tle_with_an_alpha_5_number_is_named_by_that_number():
    lines = as_tles([each | {"NORAD_CAT_ID": 100_000 + i} for i, each in enumerate(SETS)])
    text = lines.replace("1 A0002U", "1 A0002U ")
    assert [each.number for each in read(text)[1]] == [100_002]
    [notice] = reading.read_orbit(text, wanted=Wanted("100001")).notices
    assert notice.code == "records_unread"


@settings(max_examples=150)
@given(st.sampled_from(list(FORMS)), st.floats(0.35, 0.65), st.integers(0, 9), st.text(max_size=4))
def test_damage_anywhere_is_local_and_no_set_vanishes_unnamed(form, share, length, junk):
    text = FORMS[form](SETS)
    at = int(share * len(text))
    catalogue, unread = read(text[:at] + junk + text[at + length :])
    assert {NUMBERS[0], NUMBERS[-1]} <= set(catalogue.numbers) and len(catalogue) >= 4
    assert len(catalogue) == 6 or unread


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it is empty"),
        (messages.opm(NOMINALS["leo"]), "screening.ephemerides"),
        (as_csv(SETS).partition("\n")[0], "cut-off file"),
        (as_csv([SETS[0] | {"INCLINATION": "x"}]), "line 2, INCLINATION"),
    ],
)
def test_a_text_without_a_set_is_refused(text, cause):
    with pytest.raises(InvalidRequest, match=cause):
        read(text)


def test_the_limit_on_records(monkeypatch):
    monkeypatch.setattr(reader, "MOST_RECORDS", 5)
    with pytest.raises(TooLarge, match="over 5 records"):
        read(as_csv(SETS))


def test_a_catalogue_is_read_once_and_an_interrupted_reading_goes_on(monkeypatch):
    text, made, looks = as_csv(crowd(np.random.default_rng(3), 900)), [], iter(range(2))
    make = reader.sgp4_record
    monkeypatch.setattr(reader, "sgp4_record", lambda *each: made.append(1) or make(*each))

    def hurried():
        if next(looks, None) is None:
            raise OutOfTime

    with pytest.raises(OutOfTime):
        reading_of(text).finished(hurried)
    assert 0 < len(made) < 900
    assert read(text)[0] is read("".join(list(text)))[0] and len(made) == 900


def test_of_a_history_the_latest_set_by_then_is_used():
    days = ["02-20", "02-27", "03-20", "02-27"]
    history = [SETS[0] | {"EPOCH": f"2026-{day}T00:00:00"} for day in days]
    catalogue, _ = read(as_csv([*history, SETS[1]]))
    assert catalogue.current(8.26e8).tolist() == [3, 4]  # That is 5 March 2026.
    assert catalogue.current(0.0).tolist() == [0, 4]


@pytest.mark.parametrize("form", FORMS)
def test_one_object_of_a_large_catalogue_is_read_as_from_a_small_one(form, monkeypatch):
    text, wanted = FORMS[form](SETS), Wanted("item 10003")
    small = reading.read_orbit(text, wanted=wanted)
    monkeypatch.setattr(reading, "_LARGE", 0)
    large = reading.read_orbit(text, wanted=wanted)
    assert replace(large, source=None) == replace(small, source=None)
    epochs = np.array([small.source.epoch + 1e5])
    assert large.source.states(epochs) == pytest.approx(small.source.states(epochs), abs=1e-5)
    with pytest.raises(InvalidRequest, match="SGP4-XP"):
        newer = SETS[3] | {"EPHEMERIS_TYPE": 4, "EPOCH": "2026-04-01T00:00:00.0"}
        reading.read_orbit(FORMS[form]([*SETS, newer]), wanted=Wanted("10003", epoch=1e10))
