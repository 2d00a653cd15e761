"""The reply's account of where the satellite is, with each track as one line on a map."""

import numpy as np

from app.api.schemas import response as schema
from app.astro.constants import Floats
from app.astro.geostationary import Geostationary
from app.planning.result import Ground, Plan, Track


def _about(centre_deg: float, longitudes_deg: Floats) -> Floats:
    return (longitudes_deg - centre_deg + 180) % 360 - 180 + centre_deg


def _line(track: Track, origin: float, centre_deg: float) -> schema.Track:
    """Where it runs off the map, it gets a point on each edge, and a gap between them."""
    rows = np.column_stack(
        (track.epochs - origin, track.latitudes_deg, _about(centre_deg, track.longitudes_deg))
    )
    points: list[list[float | None]] = rows.round(6).tolist()
    for i in np.flatnonzero(np.abs(np.diff(rows[:, 2])) > 180)[::-1]:
        side = 180 * np.sign(rows[i, 2] - centre_deg)
        share = (centre_deg + side - rows[i, 2]) / (rows[i + 1, 2] + 2 * side - rows[i, 2])
        time, latitude, _ = (rows[i] + share * (rows[i + 1] - rows[i])).round(6).tolist()
        edges = centre_deg + side, None, centre_deg - side
        points[i + 1 : i + 1] = [[time, latitude, edge] for edge in edges]
    time_s, latitude_deg, longitude_deg = map(list, zip(*points, strict=True))
    return schema.Track(time_s=time_s, latitude_deg=latitude_deg, longitude_deg=longitude_deg)


def _slot(plan: Plan) -> schema.SlotOnMap | None:
    task = plan.task
    if not isinstance(slot := task.nominal.source, Geostationary):
        return None
    widths = task.box.half_widths if task.box else {}
    return schema.SlotOnMap(
        longitude_deg=(slot.longitude_deg + 180) % 360 - 180,
        half_longitude_deg=widths.get("longitude_deg"),
        half_latitude_deg=widths.get("latitude_deg"),
    )


def ground_track_of(plan: Plan, ground: Ground | None) -> schema.GroundTrack | None:
    if ground is None:
        return None
    origin, slot, centre_deg = plan.task.start.epoch, _slot(plan), 0.0
    if (uncorrected := ground.uncorrected) is not None:
        centre_deg = slot.longitude_deg if slot else float(ground.stretches[0].longitudes_deg[0])
    return schema.GroundTrack(
        stretches=[_line(each, origin, centre_deg) for each in ground.stretches],
        burns=[_line(each, origin, centre_deg) for each in ground.burns],
        uncorrected=None if uncorrected is None else _line(uncorrected, origin, centre_deg),
        slot=slot,
    )
