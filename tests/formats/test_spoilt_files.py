"""A bad record or a stray byte costs only itself, and no text costs more memory than its size."""

import contextlib
import gzip
import random
import tracemalloc

import numpy as np
import pytest

from app.errors import InvalidRequest, Refusal, TooLarge
from app.formats import text as texts
from app.formats.cdm import read_cdms
from app.formats.choosing import Wanted
from app.formats.reading import read_orbit
from app.formats.text import decode, filled_lines, lines_of
from tests.formats.samples import as_csv, flat_cdm
from tests.formats.test_reading import SAMPLES
from tests.support import messages
from tests.support import orbit_files as files
from tests.support.conjunctions import cdm, conjunction
from tests.support.orbit_files import ROWS, every_format
from tests.support.screening import FORMS, crowd

SETS, CDM = crowd(np.random.default_rng(4), 3), cdm(conjunction())
OEM, FIXED = every_format()["oem"], files.in_itrf(ROWS)


def codes(text, name):
    return [notice.code for notice in read_orbit(text, wanted=Wanted(name)).notices]


@pytest.mark.parametrize("form", FORMS)
def test_damage_to_one_element_set_spares_the_others(form):
    text, chance = FORMS[form](SETS), random.Random(form)
    expected = read_orbit(text, wanted=Wanted("10002"))
    motion = text.index(str(SETS[1]["MEAN_MOTION"])[:6])
    for junk in ('"', "<", "\n", ",,", " x ", "\ufffd"):
        at = motion + chance.randint(1, 5)
        spoilt = text[:at] + junk + text[at:]
        found = read_orbit(spoilt, wanted=Wanted("10002"))
        assert found.name == expected.name
        assert found.source.epoch == pytest.approx(expected.source.epoch, abs=1e-5)
        assert [notice.code for notice in found.notices] == ["records_unread"]
        with pytest.raises(InvalidRequest):
            read_orbit(spoilt, wanted=Wanted("10001"))


def test_a_spoilt_line_is_not_the_next_sets_name():
    lines = [line for line in FORMS["TLE"](SETS).splitlines() if not line.startswith("ITEM")]
    lines[3] = lines[3][2:]
    assert read_orbit("\n".join(lines), wanted=Wanted("10002")).name == "10002"


def test_the_only_sound_object_is_not_taken_for_the_one_meant():
    with pytest.raises(InvalidRequest, match="line 4: TLE line 2 has"):
        read_orbit(FORMS["TLE"](SETS[:2])[:-40])


def two_objects():
    number, header = f"{ROWS[5][1][0]:.10f}", "object,epoch,x,y,z,vx,vy,vz,frame"
    rows = files.csv(ROWS).splitlines()[1:]
    table = [header, *(f"{name},{row}" for name in ("L01", "L02") for row in rows), ""]
    xml = messages.oem_xml(ROWS).partition("\n")[2]
    sp3 = files.sp3({"L01": FIXED, "L02": FIXED})
    yield "\n".join(table).replace(number, "1,2", 1)
    yield "".join(OEM.replace("TESTSAT", name) for name in ("L01", "L02")).replace(number, "?", 1)
    both = "".join(xml.replace("TESTSAT", name) for name in ("L01", "L02"))
    yield f"<ndm>{both}</ndm>".replace("<X>", "<X>?", 1)
    yield sp3.replace(f"{FIXED[5][1][0]:.6f}", "?", 1)


@pytest.mark.parametrize("text", list(two_objects()), ids=["csv", "kvn", "xml", "sp3"])
def test_a_bad_record_of_one_ephemeris_spares_the_other(text):
    assert codes(text, "L02") == ["records_unread"]
    with pytest.raises(InvalidRequest, match=r"line \d+|X: "):
        codes(text, "L01")


@pytest.mark.parametrize("code_page", ["cp1252", "cp1251", "shift_jis"])
def test_a_code_page_spoils_only_the_value_that_holds_it(code_page):
    word = {"cp1252": "Société", "cp1251": "Луч", "shift_jis": "ひまわり"}[code_page]

    def saved(text):
        return decode(text.encode(code_page), is_strict=False)

    assert read_cdms(saved(CDM.replace("ORBITRIM", word)))[0].notices == ()
    assert read_cdms(saved(CDM.replace("DEMOSAT", word)))[0].notices[0].code == "name_garbled"
    assert codes(saved(OEM.replace("TESTS\n", f"{word}\n")), None) == []
    assert codes(saved(OEM.replace("TESTSAT", word)), None) == ["name_garbled"]
    with pytest.raises(InvalidRequest, match="byte that is not UTF-8"):
        read_orbit(saved(SAMPLES["opm"].replace("\nX = ", f"\nX = {word}")))


@pytest.mark.parametrize("seed", range(4))
def test_binary_data_are_refused_as_binary(seed):
    states = np.array([state for _, state in ROWS])
    noise = random.Random(seed).randbytes(3000)
    header = b"EPHEM  " * 100 * seed
    for data in (header + states.tobytes(), states.astype(">f4").tobytes(), b"\0" * seed + noise):
        for read in (decode, lambda data: decode(gzip.compress(data), is_strict=False)):
            with pytest.raises(InvalidRequest, match="binary"):
                read(data)
        for read in (read_orbit, read_cdms):  # As the page or a script would pass it on.
            with pytest.raises(InvalidRequest, match="binary"):
                read(data.decode("latin-1"))
    with pytest.raises(InvalidRequest, match=r"workbook.*save it as CSV"):
        decode(b"PK\x03\x04" + bytes(26) + b"[Content_Types].xml")


def test_lines_keep_their_numbers_wherever_a_chunk_ends(monkeypatch):
    chance = random.Random(1)
    for _ in range(500):
        text = "".join(chance.choices(["\n", "\r", "\r\n", " ", "a"], k=30))
        monkeypatch.setattr(texts, "_CHUNK", chance.randint(1, 8))
        expected = [pair for pair in enumerate(lines_of(text), 1) if pair[1].strip()]
        assert list(filled_lines(text)) == expected


READ = {kind: every_format()[kind] for kind in ("oem", "stk", "sp3", "itc", "eof", "ocm", "csv")}
READ |= {kind: SAMPLES[kind] for kind in ("tle", "omm", "omm-xml", "omm-json")}
READ |= {"omm-csv": FORMS["CSV"](SETS[:1]), "cdm": CDM, "cdm-csv": as_csv([flat_cdm(CDM)])}


def bytes_per_character(kind, filler, size):
    text, read = READ[kind], read_cdms if kind.startswith("cdm") else read_orbit
    read(text)
    at = text.rfind("\n", 0, int(0.8 * len(text))) + 1
    text = text[:at] + filler * (size // len(filler)) + text[at:]
    tracemalloc.start()
    try:
        with contextlib.nullcontext() if filler.isspace() else contextlib.suppress(Refusal):
            read(text)
        return tracemalloc.get_traced_memory()[1] / len(text)
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", READ)
def test_memory_is_in_proportion_to_the_text(kind):
    assert bytes_per_character(kind, "\n", 900_000) < 6
    for filler in ("11\n", "11 ", "11,", "<a/>", "{},"):
        assert bytes_per_character(kind, filler, 900_000) < 6, filler


def test_a_flood_of_short_lines_is_refused_with_its_cause():
    with pytest.raises(TooLarge, match="lines, too many and too short"):
        read_orbit(OEM + "#\n" * 5000)
