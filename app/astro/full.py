"""The `full` force model, from satkit: EGM96 gravity, Sun, Moon, drag and radiation."""

import functools
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.astro import tables
from app.astro.compiled import TERMS, collocation
from app.astro.constants import Floats
from app.astro.trajectory import Crash, Segments, altitude_km

_X = -np.cos(np.linspace(0, np.pi, TERMS))
_FIT = np.linalg.inv(np.vander(_X, increasing=True))
_TOLERANCE = 1e-12
_DEEPEST_WITH_DRAG_KM = 80.0


@functools.cache
def library() -> Any:
    """satkit, off the network and on our tables."""
    os.environ["SATKIT_OFFLINE"] = "1"
    import satkit

    satkit.utils.set_offline(True)
    satkit.utils.add_search_dir(str(tables.path(tables.EARTH_ORIENTATION).parent))
    satkit.utils.add_search_dir(str(tables.installed_folder(tables.SPACE_WEATHER)))
    satkit.frametransform.disable_eop_time_warning()  # The plan carries our own warnings.
    satkit.spaceweather.disable_space_weather_time_warning()
    satkit.spaceweather.init_from_path(str(tables.path(tables.SPACE_WEATHER)))
    return satkit


@dataclass(frozen=True)
class FullModel:
    """Areas are times their coefficient and over the mass. Zero leaves that force out."""

    degree: int = 20
    drag_m2_kg: float = 0.0
    radiation_m2_kg: float = 0.0
    name: str = "full"

    def coast(
        self, start: float, state: Floats, stop: float, variations: bool
    ) -> Iterator[Segments]:
        """Always with variations: they steer satkit's steps, and two flights must err alike."""
        satkit = library()
        settings = satkit.propsettings(
            abs_error=_TOLERANCE * 1e4,
            rel_error=_TOLERANCE,
            gravity_degree=self.degree,
            gravity_model=satkit.gravmodel.egm96,
            # satkit's matrices leave these two out, and would be wrong by 1e-4 after a day.
            tide_model=satkit.tidemodel.none,
            use_relativistic_correction=False,
            max_steps=2000,
        )
        body = satkit.satproperties(cdaoverm=self.drag_m2_kg, craoverm=self.radiation_m2_kg)
        origin = satkit.time(2000, 1, 1, 12, 0, 0.0, scale=satkit.timescale.TAI)
        epoch = start
        while epoch != stop:
            span = collocation.segment_span(np.array(state))
            if not span > 1 or (self.drag_m2_kg and altitude_km(state[:3]) < _DEEPEST_WITH_DRAG_KM):
                raise Crash(epoch)
            reached = min(epoch + span, stop) if stop > epoch else max(epoch - span, stop)
            ticks = np.round(np.interp(_X, (-1, 1), (epoch, reached)) * 1e6).astype(np.int64)
            times = [origin + satkit.duration(microseconds=tick) for tick in ticks.tolist()]
            values = np.tile(np.column_stack((state, np.eye(6))), (TERMS, 1, 1))
            if ticks[0] != ticks[-1]:
                try:
                    flown = satkit.propagate(
                        1e3 * state, times[0], times[-1],
                        output_phi=True, propsettings=settings, satproperties=body,
                    )  # fmt: skip
                except RuntimeError as error:
                    raise Crash(epoch) from error
                _read(flown, times, values)
            terms = np.tensordot(_FIT, values, 1)
            yield Segments(np.array([reached]), terms[None], values[-1:])
            epoch, state = reached, values[-1, :, 0]


def _read(flown: Any, times: list[Any], values: Floats) -> None:
    """Fill in [state | transition matrix] at every time but the first."""
    states, matrices = zip(*flown.interp(times[1:-1], output_phi=True), strict=True)
    values[1:, :, 1:] = [*matrices, flown.phi]
    values[1:, :, 0] = np.array([*states, flown.state]) / 1e3
