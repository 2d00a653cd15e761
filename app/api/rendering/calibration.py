"""A calibration as its JSON reply, with the verdict, the warnings and the spacecraft after it."""

import math
from collections.abc import Iterator, Sequence

from app.api.decoding import Document
from app.api.schemas import calibration as schema
from app.api.schemas.limits import MOST_FLOWN, Spacecraft
from app.api.schemas.response import PlanWarning, Provenance
from app.api.schemas.validation import validated
from app.api.translation.calibration import Case
from app.api.translation.spacecraft import flown_at
from app.astro.full import FullModel
from app.astro.time import brief, format_time, format_times
from app.errors import InvalidRequest
from app.notices import Notice
from app.operations.calibration.assessment import Achieved
from app.operations.calibration.bookkeeping import Books, Command, Flown
from app.operations.calibration.calibrate import Calibration, Summary
from app.operations.calibration.fit import Measured

_ANOMALIES = {
    "burn_missed",
    "burn_anomalous",
    "burn_mistimed",
    "burn_uncommanded",
    "orbits_unexplained",
}
_GAPS = {"burn_undetermined", "burn_not_covered", "not_searched"}
_LISTED = 5
_SURPRISE = 0.1  # A change of the thrust scale by this share is worth a second look.


def _pair(name: str, sigma_name: str, measured: Measured | None) -> dict[str, float | None]:
    return dict(zip((name, sigma_name), measured or (None, None), strict=True))


def _burn(
    burn: Achieved, command: Command, entry: Flown | None, has_isp: bool
) -> schema.AchievedBurn:
    sigmas = burn.sigma_rtn_m_s
    return schema.AchievedBurn(
        status=burn.status,
        epoch=format_time(command.arc.centre),
        commanded_dv_rtn_m_s=((1e3 * command.arc.dv_km_s).round(12) + 0.0).tolist(),
        dv_rtn_m_s=None if sigmas is None else burn.dv_rtn_m_s.tolist(),
        sigma_rtn_m_s=None if sigmas is None else sigmas.tolist(),
        undetermined=list(burn.undetermined),
        **_pair("scale", "scale_sigma", burn.scale),
        **_pair("angle_deg", "angle_sigma_deg", burn.angle_deg),
        delay_s=None if burn.delay_s is None else burn.delay_s.value,
        duration_s=burn.duration_s,
        propellant_kg=entry.propellant_kg if entry and has_isp else None,
        was_counted=command.earlier is not None,
    )


def _uncommanded(burn: Achieved) -> schema.UncommandedBurn:
    assert burn.sigma_rtn_m_s is not None
    return schema.UncommandedBurn(
        epoch=format_time(round(burn.centre, 3)),
        epoch_sigma_s=None if burn.delay_s is None else burn.delay_s.sigma,
        duration_s=burn.duration_s,
        dv_rtn_m_s=burn.dv_rtn_m_s.tolist(),
        sigma_rtn_m_s=burn.sigma_rtn_m_s.tolist(),
    )


def _fit(fit: Summary) -> schema.OrbitFit:
    return schema.OrbitFit(
        start=format_time(fit.start),
        stop=format_time(fit.stop),
        burns=list(fit.burns),
        records=fit.records,
        rms_m=fit.rms_m,
        **_pair("drag_scale", "drag_scale_sigma", fit.drag_scale),
        **_pair("srp_scale", "srp_scale_sigma", fit.srp_scale),
    )


def _named(indices: Sequence[int]) -> str:
    """Burns are numbered from 1 here, as in the table."""
    numbers = [str(i + 1) for i in indices[:_LISTED]]
    numbers += [f"{len(indices) - _LISTED} more"] * (len(indices) > _LISTED)
    listed = f"{', '.join(numbers[:-1])} and {numbers[-1]}"
    return f"burns {listed}" if len(indices) > 1 else f"burn {numbers[0]}"


def _about_burns(found: Calibration, commands: Sequence[Command]) -> Iterator[Notice]:
    said = {
        "missed": "The orbit shows that {} did not happen. No propellant is counted for that.",
        "anomalous": "The orbit shows {} far from the command, in size, direction or duration. The "
        "propellant is counted, but the engine's figures do not learn from that. If the thrust "
        "has really changed, set spacecraft.thrust_scale yourself.",
        "undetermined": "The orbit does not show the size of {}, so the propellant is counted as "
        "commanded. Give an ephemeris from a revolution before the burns to one after, or orbits "
        "that are more exact or nearer to them.",
        "not_covered": "The orbit does not cover {}, so nothing is counted for that yet.",
    }
    for status, message in said.items():
        if own := [i for i, burn in enumerate(found.burns) if burn.status == status]:
            yield Notice(f"burn_{status}", message.format(_named(own)))
    flown = [(i, burn) for i, burn in enumerate(found.burns) if burn.status == "flown"]
    if own := [i for i, burn in flown if burn.scale and burn.angle_deg is None]:
        message = (
            f"The orbit shows the size of {_named(own)}, but not the direction. The parts that are "
            "undetermined rest on the command, and are no measurement."
        )
        yield Notice("direction_undetermined", message, "note")
    for i, burn in enumerate(found.burns):
        if burn.delay_s or burn.duration_s is not None:
            yield _about_timing(burn, i, commands[i].arc.duration_s)
    if own := [i for i in found.covered if commands[i].earlier is not None]:
        message = f"The spacecraft had {_named(own)} already, so nothing is counted twice."
        yield Notice("already_counted", message, "note")


def _about_timing(burn: Achieved, index: int, commanded_s: float) -> Notice:
    """An impulse that turns out to be an arc which includes its epoch is no fault."""
    delay_s = burn.delay_s.value if burn.delay_s else 0.0
    if burn.duration_s is None:
        how = f"{abs(delay_s):,.1f} s {'late' if delay_s > 0 else 'early'}"
    else:
        how = f"as {burn.duration_s:,.0f} s of thrust from {brief(round(burn.arc.epoch))}"
        if not commanded_s and abs(delay_s) < 0.55 * burn.duration_s:
            return Notice("burn_is_arc", f"The orbit shows burn {index + 1} {how}.", "note")
    message = f"The orbit shows burn {index + 1} {how}, and it is fitted so."
    return Notice("burn_mistimed", f"{message} Check the log, and that its times are in UTC.")


def _is_from_two(found: Calibration) -> bool:
    return any(fit.records == 2 for fit in found.fits)


def _about_orbit(found: Calibration, others: Sequence[Achieved]) -> Iterator[Notice]:
    if others:
        listed = "; ".join(
            f"{math.hypot(*each.dv_rtn_m_s):.3g} m/s at {brief(round(each.centre))}"
            for each in others[:_LISTED]
        )
        doubt = " Two orbits may fit other times, or several burns, as well."
        yield Notice(
            "burn_uncommanded",
            f"The orbit holds thrust that is not in burns: {listed}"
            f"{'; and more' * (len(others) > _LISTED)}.{doubt * _is_from_two(found)} "
            "Its propellant is not counted. If it is the engine's, add it to burns.",
        )
    for fit in [each for each in found.fits if not each.is_explained][:_LISTED]:
        yield Notice(
            "orbits_unexplained",
            f"From {brief(round(fit.start))} to {brief(round(fit.stop))}, the commanded burns do "
            f"not explain the orbit at any size: it is {fit.rms_m:,.0f} m rms from the fit. There "
            "was thrust that nobody commanded, or a time or a frame is wrong, or a covariance is "
            "too small. Nothing is learnt from it.",
        )
    if found.unsearched:
        hours = sum(stop - start for start, stop in found.unsearched) / 3600
        why = "the records there are too few, or fit no orbit"
        if found.was_cut_short:
            why = "time ran out; allow more in window.budget_s, or give start and stop"
        first = brief(round(found.unsearched[0][0]))
        message = f"{hours:,.1f} hours of the orbit, as from {first}, were not searched"
        yield Notice("not_searched", f"{message} for other burns: {why}.")


def _spacecraft(case: Case, books: Books, is_new: bool) -> tuple[Spacecraft, list[Notice]]:
    """Return the spacecraft after the burns, and the warnings about it.

    A flown burn keeps the spelling of its ignition, because a saved file knows it by that text.
    """
    given, craft, notices = case.spacecraft, books.craft, []
    document: Document = given.model_dump(exclude_unset=True, exclude={"flown_burns"})
    if is_new:
        document |= {name: float(f"{value:.6g}") for name, value in books.figures().items()}
    if craft.isp_s and craft.mass_kg is not None:
        document["mass_kg"] = round(craft.mass_kg, 9)
    if craft.propellant_kg is not None:
        document["propellant_kg"] = round(max(craft.propellant_kg, 0.0), 9)
        if craft.propellant_kg < 0:
            message = f"The burns used {-craft.propellant_kg:.6g} kg more than propellant_kg had."
            notices.append(Notice("propellant_exhausted", f"{message} It is now 0; check it."))
    if given.mass_kg and not craft.isp_s and case.commands:
        message = "Without spacecraft.isp_s the propellant is unknown, so the mass is unchanged."
        notices.append(Notice("mass_unchanged", message, "note"))
    if abs((scale := document.get("thrust_scale", 1.0)) / given.thrust_scale - 1) > _SURPRISE:
        message = f"The thrust scale goes from {given.thrust_scale:.4g} to {scale:.4g}. Check that"
        message += " the burns ran their full time, and that thrust_n and mass_kg are right."
        notices.append(Notice("thrust_changed", message))
    spelt = dict(zip(flown_at(given).tolist(), given.flown_burns, strict=True))
    entries = [
        {name: value for name, value in entry._asdict().items() if value is not None}
        | {"ignition": old.ignition if old else format_time(entry.ignition)}
        for entry in books.flown[-MOST_FLOWN:]
        for old in [spelt.get(entry.ignition)]
    ]
    try:
        return validated(Spacecraft, document | {"flown_burns": entries}, "spacecraft"), notices
    except InvalidRequest as refusal:
        cause = f"after them, {refusal.field} would be impossible"
        raise InvalidRequest(f"{cause}; check their units, and spacecraft", "burns") from None


def _verdict(found: Calibration, others: Sequence[Achieved], codes: set[str]) -> str:
    sentences, count = [], len(found.burns)
    if "orbits_unexplained" in codes:
        sentences.append("The commanded burns do not explain the orbit.")
    if (scale := found.scale) is not None:
        usual = sum(burn.status in ("flown", "undetermined") for burn in found.burns)
        whole = "The burn" if count == 1 else "The burns" if usual == count else "The usable burns"
        decimals = min(max(1 - math.floor(math.log10(100 * scale.sigma + 1e-9)), 1), 3)
        value, sigma = 100 * scale.value, max(100 * scale.sigma, 1e-3)
        sentences.append(
            f"{whole} gave {value:.{decimals}f} ± {sigma:.{decimals}f} % of the command."
        )
    for status, words in (
        ("missed", "There is no sign of {}."),
        ("anomalous", "Something went wrong with {}."),
        ("undetermined", "The orbit does not show the size of {}."),
        ("not_covered", "The orbit does not cover {}."),
    ):
        if own := [i for i, burn in enumerate(found.burns) if burn.status == status]:
            sentences.append(words.format(_named(own)))
    if "burn_mistimed" in codes:
        sentences.append("A burn was not at its commanded time.")
    if others:
        several = f"are {len(others)} burns" if len(others) > 1 else "is a burn"
        sentences.append(f"There {several} that nobody commanded.")
    elif not codes & {"orbits_unexplained", "not_searched"} and not (count and _is_from_two(found)):
        sentences.append(f"No {'other ' * bool(count)}burn was found.")
    return " ".join(sentences) or "No burn was found in the part of the orbit that was searched."


def reply_of(case: Case, found: Calibration, provenance: Provenance) -> schema.CalibrationResponse:
    books, entries = case.books.after(case.commands, found)
    is_new = any(entry is not case.commands[i].earlier for i, entry in entries.items())
    craft, about_craft = _spacecraft(case, books, is_new)
    asked = {id(command.earlier) for command in case.commands}
    known = [entry for entry in case.books.flown if id(entry) not in asked]
    others = [
        burn
        for burn in sorted(found.uncommanded, key=lambda each: each.centre)
        if not any(entry.is_near(burn.arc.epoch, burn.arc.cutoff) for entry in known)
    ]
    notices = [*_about_orbit(found, others), *_about_burns(found, case.commands)]
    notices += [*about_craft, *case.notices]
    codes, model = {notice.code for notice in notices}, case.dynamics.model
    before = dict(case.spacecraft)
    return schema.CalibrationResponse(
        status="anomaly" if codes & _ANOMALIES else "partial" if codes & _GAPS else "calibrated",
        verdict=_verdict(found, others, codes),
        object_name=next(iter(case.orbits.values())).name,
        burns=[
            _burn(burn, command, entries.get(i), bool(craft.isp_s))
            for i, (burn, command) in enumerate(zip(found.burns, case.commands, strict=True))
        ],
        uncommanded=list(map(_uncommanded, others)),
        **_pair("scale", "scale_sigma", found.scale),
        spacecraft=craft,
        changes={
            name: (before[name], value)
            for name, value in craft
            if isinstance(value, float) and value != before[name]
        },
        fits=list(map(_fit, sorted(found.fits, key=lambda fit: fit.start))),
        span=tuple(format_times(found.span)),
        model=f"full, to degree {model.degree}" if isinstance(model, FullModel) else model.name,
        warnings=[PlanWarning(**vars(each)) for each in notices],
        provenance=provenance,
    )
