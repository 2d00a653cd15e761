"""A request's `conjunctions`, as the planner's approaches; and the satellite that they imply."""

import math
from dataclasses import dataclass, replace

from app.api.schemas.conjunction import Conjunction
from app.api.schemas.request import Epochs, PlanRequest
from app.api.translation.candidates import check_span
from app.api.translation.times import is_relative, times_of
from app.astro import encounter
from app.astro.burn_finding import burns_in
from app.astro.burns import Burn
from app.astro.constants import DAY_S
from app.astro.elements import period_s
from app.astro.ephemeris import Ephemeris
from app.astro.full import FullModel
from app.astro.identity import are_different_objects
from app.astro.orbits import Orbit, Point
from app.astro.time import brief
from app.astro.trajectory import Check, ForceModel
from app.errors import InvalidRequest, TooLarge, blame
from app.formats.cdm import Cdm, newest_of_each_event, read_cdms
from app.formats.reading import unpacked_text
from app.notices import Notice
from app.planning.setup.approaches import orbit_of
from app.planning.setup.reference import follow
from app.planning.task import Approach
from app.settings import Settings

_MOST_EVENTS = 20
_TRACKING_S = 2 * DAY_S  # An orbit from tracking may take this long to reflect a burn.
_LONGEST_NOTICE_S, _USUAL_NOTICE_S = 3 * DAY_S, DAY_S / 2


@dataclass(frozen=True)
class Messages:
    """The newest message about each event. `created` is that of the newest of them all."""

    approaches: tuple[Approach, ...]
    created: float
    sources: tuple[tuple[Conjunction, Cdm], ...]
    earth_fixed: bool
    notices: tuple[Notice, ...]

    @classmethod
    def of(cls, given: list[Conjunction], check: Check, most_bytes: int) -> "Messages":
        messages = []
        for i, each in enumerate(given):
            with blame(f"conjunctions[{i}].message"):
                read = read_cdms(unpacked_text(each.message, most_bytes), check)
            messages += [(f"conjunctions[{i}]", each, message) for message in read]
        kept, notices = newest_of_each_event([message for _, _, message in messages])
        if len(kept) > _MOST_EVENTS:
            cause = f"these are {len(kept)} events, and the limit is {_MOST_EVENTS}"
            raise TooLarge(f"{cause}; leave out those that are far from a risk", "conjunctions")
        approaches, messages = [], [messages[i] for i in kept]
        for field, each, message in messages:
            with blame(f"{field}.hard_body_radius_m"):
                event = message.conjunction(each.hard_body_radius_m)
            source = "the request" if each.hard_body_radius_m else message.radius_source
            limits, quiet = (each.max_probability, each.min_distance_m), _quiet_span(event, each)
            approaches.append(Approach(event, *limits, field, (), quiet, source))
            notices += [replace(one, message=f"{field}: {one.message}") for one in message.notices]
        created = max((message.created for _, _, message in messages), default=-math.inf)
        earth_fixed = any(message.earth_fixed for _, _, message in messages)
        sources = tuple((each, message) for _, each, message in messages)
        return cls(tuple(approaches), created, sources, earth_fixed, tuple(notices))

    @property
    def tcas(self) -> list[float]:
        return [each.conjunction.tca for each in self.approaches]

    def natural_stop(self, request: PlanRequest) -> tuple[float, str] | None:
        """For the default candidates. A box brings its own."""
        if not self.approaches or request.box:
            return None
        if not request.target.quantities:
            return max(self.tcas), "the closest approach"
        stay_s = max(_USUAL_NOTICE_S, 2 * period_s(self.approaches[0].conjunction.primary.state))
        return max(self.tcas) + stay_s, f"{stay_s / 3600:.0f} h after the closest approach"

    def origin(self, epochs: Epochs, now: float) -> float:
        """The epoch of a satellite that is left out: that of the first candidate, if it is dated.

        Otherwise it is when the newest message was made; or now, if the approach is still to come.
        """
        given, field = (epochs.at, "epochs.at") if epochs.at else ([epochs.start], "epochs.start")
        if dated := [text for text in given if text is not None and not is_relative(text)]:
            with blame(field):
                return float(times_of(dated, None).min())
        tca = min(self.tcas)
        known = now if self.created < now < tca else self.created
        return max(known, tca - _LONGEST_NOTICE_S) if known < tca else tca - _USUAL_NOTICE_S

    def satellite(self, epoch: float, model: ForceModel, settings: Settings, check: Check) -> Orbit:
        """The first message's first object, flown to this epoch."""
        self.check_span(epoch, settings)
        field, event = self.approaches[0].field, self.approaches[0].conjunction
        named, point = orbit_of(event.primary, event.tca), Point(event.tca, event.primary.state)
        with blame(f"{field}.message"):
            state = follow(point, model, epoch, epoch, check).final_state
        return replace(named, source=Point(epoch, state), earth_fixed=self.earth_fixed)

    def check_span(self, epoch: float, settings: Settings) -> None:
        for each, tca in zip(self.approaches, self.tcas, strict=True):
            check_span(tca, epoch, f"{each.field}.message", settings)
            if tca < epoch:
                raise InvalidRequest(
                    f"its closest approach, {brief(tca)}, is before the plan starts, at "
                    f"{brief(epoch)}; leave it out, or start earlier",
                    f"{each.field}.message",
                )

    @property
    def quiet_spans(self) -> tuple[tuple[float, float], ...]:
        return tuple(each.quiet for each in self.approaches if each.quiet)

    def with_burns(self, satellite: Orbit, start: Point, check: Check) -> tuple["Messages", Point]:
        """Count the satellite's burns that each message does not hold.

        Those in an ephemeris are found first, and are then flown like those of an OPM.
        """
        if self.approaches and isinstance(satellite.source, Ephemeris):
            since = min(start.epoch, *(message.created for _, message in self.sources))
            with blame("satellite"):
                found = burns_in(satellite.source, since, max(self.tcas), FullModel(), check)
            # The state at a burn's own epoch is the one after it.
            early = (
                replace(b, epoch=b.epoch - 1e-5) if b.epoch == start.epoch else b for b in found
            )
            start = replace(start, burns=tuple(early))
        approaches, notices = [], list(self.notices)
        for approach, (given, message) in zip(self.approaches, self.sources, strict=True):
            before_tca = [burn for burn in start.burns if burn.epoch < message.tca]
            later = [burn for burn in before_tca if burn.cutoff > message.created]
            if given.includes_burns is None:
                notices += _about_burns(approach.field, message, satellite, before_tca, later)
            else:
                later = [] if given.includes_burns else before_tca
            approaches.append(replace(approach, later_burns=tuple(later)))
        return replace(self, approaches=tuple(approaches), notices=tuple(notices)), start


def _quiet_span(event: encounter.Conjunction, given: Conjunction) -> tuple[float, float] | None:
    """Return the time that `quiet_s` keeps free of burns, with the whole of a slow encounter."""
    asked = (event.tca - given.quiet_s, event.tca + given.quiet_s) if given.quiet_s else ()
    ends = (*asked, *(event.before.quiet_span(given.max_probability) or ()))
    return (min(ends), max(ends)) if ends else None


def _about_burns(
    field: str, message: Cdm, satellite: Orbit, burns: list[Burn], later: list[Burn]
) -> list[Notice]:
    """Say which burns were counted, and warn where the message may or may not know of one."""
    notices, fix = [], f"{field}.includes_burns"
    if later:
        bodies = message.first, message.second
        ours = [b for b in bodies if not are_different_objects(satellite, orbit_of(b, message.tca))]
        is_unclear = any(body.is_from_ephemeris for body in ours or bodies)
        said = (
            f"{field}: the satellite burns by {_total_m_s(later):.3g} m/s from "
            f"{brief(round(later[0].epoch))}, after the message was made. The risk counts that."
        )
        if is_unclear:
            said += f" But the message rests on an ephemeris. If that held the burn, set {fix}."
        notices.append(Notice("burn_after_cdm", said, "warning" if is_unclear else "note"))
    earlier = [burn for burn in burns if 0 <= message.created - burn.cutoff < _TRACKING_S]
    if earlier:
        said = (
            f"{field}: the satellite burns by {_total_m_s(earlier):.3g} m/s at "
            f"{brief(round(earlier[-1].epoch))}, shortly before the message was made. The message "
            f"is taken to hold that. If its tracking was older, set {fix} to false."
        )
        notices.append(Notice("burn_before_cdm", said))
    return notices


def _total_m_s(burns: list[Burn]) -> float:
    return 1e3 * sum(math.hypot(*burn.dv_km_s) for burn in burns)
