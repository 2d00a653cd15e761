"""The `full` force model: EGM96 gravity, the Sun and Moon, tides, drag and radiation."""

import contextlib
import functools
import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from app.astro import gravity_field, sky, space_weather
from app.astro.compiled import Record, atmosphere, nrlmsise, perturbed, surfaces
from app.astro.compiled.surroundings import PAGE_S
from app.astro.compiled.thrust import NO_ARCS
from app.astro.constants import Floats
from app.astro.sky import library as library
from app.astro.trajectory import Check, ForceModel, Segments, stretches

_NOTHING = np.zeros((0, 0))


@dataclass(frozen=True)
class FullModel:
    """Areas are times their coefficient and over the mass. Zero leaves that force out.

    `f107` stands in for the table's daily flux and its mean, and `ap` for all its values of ap.
    Without `third_bodies` there is no pull of the Sun or Moon, and so no tide.
    """

    degree: int = 20
    drag_m2_kg: float = 0.0
    radiation_m2_kg: float = 0.0
    name: str = "full"
    _: KW_ONLY
    tides: bool = False
    f107: float | None = None
    ap: float | None = None
    third_bodies: bool = True

    @functools.cached_property
    def _air(self) -> dict[int, Record]:
        """For each page of time, the densities that this model's flights have found so far."""
        return {}

    def coast(
        self, start: float, state: Floats, stop: float, variations: bool, arcs: Record = NO_ARCS
    ) -> Iterator[Segments]:
        advance = functools.partial(self._advance, self._flight(), arcs)
        return stretches(advance, start, state, stop, variations)

    def surface_forces(self, spans: Floats, states: Floats, check: Check) -> Floats:
        """Return the accelerations by drag and by radiation (n x 2 x nodes x 3), in km/s².

        `spans` (n x 2) are segments of a flight in this model, and `states` are at their nodes.
        """
        flight, found = self._flight(), np.empty((len(spans), 2, states.shape[1], 3))
        pages, firsts = np.unique(spans.mean(axis=1) // PAGE_S, return_index=True)
        for page, first, after in zip(pages.tolist(), firsts, [*firsts[1:], None], strict=True):
            check()
            (air, weather), part = self._weather(int(page)), slice(first, after)
            known = flight, air, sky.page(page * PAGE_S), page * PAGE_S, weather
            with nrlmsise.reserved() if self.drag_m2_kg else contextlib.nullcontext():
                surfaces.accelerations(*known, spans[part], states[part], found[part])
        return found

    def _flight(self) -> Record:
        flight = np.zeros(1, perturbed.FLIGHT)
        for name in ("degree", "drag_m2_kg", "radiation_m2_kg", "third_bodies"):
            flight[name] = getattr(self, name)
        return flight

    def _weather(self, page: int) -> tuple[Record, Floats]:
        """Return a page's densities so far, and its space weather."""
        weather = _NOTHING
        if self.drag_m2_kg:
            weather = space_weather.indices(page * PAGE_S, (page + 1) * PAGE_S, self.f107, self.ap)
        if page not in self._air:
            self._air[page] = np.zeros(len(weather), atmosphere.AIR)
        return self._air[page], weather

    def _advance(
        self,
        flight: Record,
        arcs: Record,
        epoch: float,
        state: Floats,
        stop: float,
        *segments: Floats,
    ) -> int:
        """Fly as far as the end of the page of time that lies ahead."""
        page = math.floor(epoch / PAGE_S) if stop > epoch else math.ceil(epoch / PAGE_S) - 1
        first, last = page * PAGE_S, (page + 1) * PAGE_S
        tides = gravity_field.tides() if self.tides and self.third_bodies else _NOTHING
        air, weather = self._weather(page)
        known = flight, arcs, air, gravity_field.field(self.degree), tides, sky.page(first), first
        with nrlmsise.reserved() if self.drag_m2_kg else contextlib.nullcontext():
            return perturbed.coast(
                *known, weather, epoch, state, min(max(stop, first), last), *segments
            )


def drag_free(model: ForceModel) -> ForceModel:
    """The same model without drag and radiation."""
    if isinstance(model, FullModel):
        return replace(model, drag_m2_kg=0.0, radiation_m2_kg=0.0)
    return model


def earth_only(model: ForceModel) -> ForceModel:
    """The same model's gravity field alone: no drag, radiation, Sun, Moon or tides."""
    if isinstance(model, FullModel):
        return FullModel(model.degree, third_bodies=False)
    return model
