"""What the full model needs that depends only on time: the Earth's rotation, the Sun and the Moon.

They are tabulated on a fixed grid, a page at a time. A page is the same whoever asks for it, so
all flights and threads share the pages, and no flight depends on those that came before it.
"""

import functools
import os
from typing import Any

import numpy as np

from app.astro import tables
from app.astro.compiled.surroundings import PAGE_S, STEP_S
from app.astro.constants import Floats
from app.astro.frames import earth_angles


@functools.cache
def library() -> Any:
    """satkit, off the network and on the installed ephemeris."""
    os.environ["SATKIT_OFFLINE"] = "1"
    import satkit

    satkit.utils.set_offline(True)
    satkit.utils.add_search_dir(str(tables.installed_folder(tables.SPACE_WEATHER)))
    return satkit


@functools.lru_cache(maxsize=512)
def page(start: float) -> Floats:
    """A row for each STEP_S from one step before `start` to two after the page's end: the five
    `earth_angles`, then the positions of the Sun and the Moon from DE440."""
    epochs = start + STEP_S * np.arange(-1, PAGE_S / STEP_S + 3)
    satkit = library()
    origin = satkit.time(2000, 1, 1, 12, 0, 0.0, scale=satkit.timescale.TAI)
    times = [origin + satkit.duration(seconds=epoch) for epoch in epochs.tolist()]
    bodies = satkit.solarsystem.Sun, satkit.solarsystem.Moon
    positions = [satkit.jplephem.geocentric_pos(body, times) / 1e3 for body in bodies]
    return np.hstack((earth_angles(epochs), *positions))
