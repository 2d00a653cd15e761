"""A request's `conjunctions`, as the planner's approaches; and the satellite that they imply."""

import math
import time
from dataclasses import dataclass, replace

from app.api.schemas.conjunction import Conjunction
from app.api.schemas.request import Epochs, PlanRequest
from app.api.translation.candidates import check_span
from app.api.translation.times import is_relative, times_of
from app.astro.constants import DAY_S
from app.astro.elements import period_s
from app.astro.orbits import Orbit, Point
from app.astro.time import brief, from_unix
from app.astro.trajectory import Check, ForceModel
from app.errors import InvalidRequest, TooLarge, blame
from app.formats.cdm import newest_of_each_event, read_cdms
from app.formats.reading import unpacked_text
from app.notices import Notice
from app.planning.setup.approaches import orbit_of
from app.planning.setup.reference import follow
from app.planning.task import Approach
from app.settings import Settings

_MOST_EVENTS = 20
_LONGEST_NOTICE_S, _USUAL_NOTICE_S = 3 * DAY_S, DAY_S / 2


@dataclass(frozen=True)
class Messages:
    """The newest message about each event. `created` is that of the newest of them all."""

    approaches: tuple[Approach, ...]
    created: float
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
            approaches.append(Approach(event, each.max_probability, each.min_distance_m, field))
            notices += [replace(one, message=f"{field}: {one.message}") for one in message.notices]
        created = max((message.created for _, _, message in messages), default=-math.inf)
        earth_fixed = any(message.earth_fixed for _, _, message in messages)
        return cls(tuple(approaches), created, earth_fixed, tuple(notices))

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

    def origin(self, epochs: Epochs) -> float:
        """The epoch of a satellite that is left out: that of the first candidate, if it is dated.

        Otherwise it is when the newest message was made; or now, if the approach is still to come.
        """
        given, field = (epochs.at, "epochs.at") if epochs.at else ([epochs.start], "epochs.start")
        if dated := [text for text in given if text is not None and not is_relative(text)]:
            with blame(field):
                return float(times_of(dated, None).min())
        tca, now = min(self.tcas), from_unix(round(time.time()))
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

    def slow_spans(self) -> tuple[tuple[float, float], ...]:
        """A slow encounter's probability is for orbits that do not change while it lasts."""
        encounters = (each.conjunction.before for each in self.approaches)
        return tuple(each.span for each in encounters if each.is_slow)
