"""Where the satellite is over the Earth: the parts of its ground track that are worth drawing."""

import erfa
import numpy as np

from app.astro.constants import ROTATION_RAD_S, Floats
from app.astro.elements import period_s
from app.astro.frames import gcrf_to_itrf
from app.astro.trajectory import Check, Trajectory
from app.planning.result import Ground, Plan, Track

_WGS84 = 1
_POINTS, _POINTS_IN_THRUST = 240, 48  # For each revolution.
_BURNS_FOLLOWED = 5  # More revolutions would cover the map.
_SYNCHRONOUS = 0.05  # How far from the Earth's rate an orbit may be, and still stay over one place.
_WIDEST_PLACE_DEG = 60.0


def _track(path: Trajectory, epochs: Floats) -> Track:
    fixed_m = 1e3 * np.einsum("nij,nj->ni", gcrf_to_itrf(epochs), path.states(epochs)[:, :3])
    longitudes, latitudes, _ = erfa.gc2gd(_WGS84, fixed_m)
    return Track(epochs, np.degrees(latitudes), np.degrees(longitudes))


def _tracks(path: Trajectory, spans: Floats, step_s: float) -> list[Track]:
    """A span of no length gives one point."""
    parts = [np.linspace(a, b, 1 + int(np.ceil((b - a) / step_s))) for a, b in spans]
    if not parts:
        return []
    ends = np.cumsum([len(part) for part in parts[:-1]], dtype=int)
    columns = (np.split(column, ends) for column in _track(path, np.concatenate(parts)))
    return [Track(*each) for each in zip(*columns, strict=True)]


def _revolutions(plan: Plan, start: float, stop: float, revolution_s: float) -> Floats:
    """The first revolution, and one about each of the first burns. Those that touch are joined."""
    spans = [[start, start + revolution_s]]
    for burn in plan.impulses[:_BURNS_FOLLOWED]:
        first, last = burn.epoch - revolution_s / 2, burn.epoch + revolution_s / 2
        if first > spans[-1][1]:
            spans.append([first, last])
        spans[-1][1] = max(spans[-1][1], last)
    return np.clip(spans, start, stop)


def ground_of(plan: Plan, coasting: Trajectory, epochs: Floats, check: Check) -> Ground:
    """A satellite that stays over one place is followed at all of `epochs`, without burns too."""
    path, revolution_s = plan.path, period_s(plan.task.start.state)
    assert path is not None
    arcs = [(burn.epoch, min(burn.cutoff, burn.epoch + revolution_s)) for burn in plan.burns]
    burns = _tracks(path, np.clip(arcs, epochs[0], epochs[-1]), revolution_s / _POINTS_IN_THRUST)
    check()
    if abs(revolution_s * ROTATION_RAD_S / (2 * np.pi) - 1) < _SYNCHRONOUS:
        whole = _track(path, epochs)
        if np.ptp(np.unwrap(whole.longitudes_deg, period=360)) < _WIDEST_PLACE_DEG:
            return Ground([whole], burns, _track(coasting, epochs[epochs <= coasting.edges[-1]]))
    spans = _revolutions(plan, epochs[0], epochs[-1], revolution_s)
    return Ground(_tracks(path, spans, revolution_s / _POINTS), burns)
