"""Formats that are known and not read, so that a refusal can name them."""

from app.astro.orbits import Orbit
from app.astro.trajectory import Check
from app.errors import InvalidRequest
from app.formats import cdm_records
from app.formats.choosing import Wanted
from app.formats.readers import FileFormat

_CONVERT = "export the orbit as an OEM or OPM"


def _refused(name: str, signature: str, fix: str = _CONVERT) -> FileFormat:
    def read(text: str, wanted: Wanted, check: Check) -> Orbit:
        raise InvalidRequest(f"this is {name}, which is not read as an orbit; {fix}")

    return FileFormat(name, signature, read)


def _ccsds(kind: str, content: str, *others: str) -> FileFormat:
    signature = rf"^[ \t]*CCSDS_{kind}_VERS[ \t]*=|<(\w+:)?{kind}[\s>]"
    fix = "give an OPM, OEM, OMM, OCM or TLE"
    return _refused(f"a CCSDS {kind} ({content})", "|".join((signature, *others)), fix)


CDM = _ccsds("CDM", "a conjunction", cdm_records.JSON, cdm_records.COLUMNS)
FORMATS = [
    CDM,
    _ccsds("TDM", "tracking data"),
    _ccsds("RDM", "a re-entry"),
    *(_ccsds(kind, "attitude") for kind in ("APM", "AEM", "ACM")),
    _refused("an ILRS CPF prediction", r"^[ \t]*H1[ \t]+CPF\b"),
    _refused("an ILRS CRD file of laser ranges", r"^[ \t]*H1[ \t]+CRD\b"),
    _refused("an IIRV", r"^[ \t]*\d{0,12}GIIRV"),
    _refused("a RINEX file", r"RINEX VERSION / TYPE", "give the satellite's SP3"),
    _refused("a SINEX file", r"\A%=SNX"),
    _refused("a YUMA almanac", r"^\*+ Week +\d+ almanac", "give the satellite's SP3"),
    _refused("a SPICE kernel", r"\A(DAF/|NAIF/DAF|DAFETF|KPL/)"),
    _refused("a JPL Horizons table", r"^\$\$SOE"),
    _refused("a Vector Covariance Message (VCM)", r"SP VECTOR/COVARIANCE MESSAGE"),
    _refused("an STK attitude file", r"^[ \t]*BEGIN[ \t]+Attitude\b"),
    _refused("an STK object or scenario", r"^[ \t]*BEGIN[ \t]+(Satellite|Scenario)\b"),
    _refused("a FreeFlyer ephemeris", r"\AFreeFlyer .{0,40}Ephemeris"),
    _refused("a web page", r"<!DOCTYPE html|<html[\s>]", "the download may have failed"),
]
