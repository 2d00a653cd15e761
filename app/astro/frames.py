"""Reference frames to GCRF, by the IAU 2006/2000A models in ERFA, the library under astropy."""

import re
from collections.abc import Callable

import erfa
import numpy as np

from app.astro import tables
from app.astro.constants import DAY_S, ROTATION_RAD_S, Floats
from app.astro.time import JD_ORIGIN, MJD_ORIGIN, terrestrial_days, utc_calendar
from app.errors import InvalidRequest, quoted

# Without spaces, hyphens, underscores, or the EARTH that GMAT and SANA add before or after.
_SPELLINGS = {
    "GCRF": r"GCR[FS][123]?|ICR[FS][123]?",
    "EME2000": r"(EME|MEME|EMEJ|J|MEANOFJ?)(2000|2K)|MJ2000(EQ)?|MEME",
    "TEME": r"TEME(OFDATE)?",
    "TOD": r"TOD(EQ)?|TETE|TRUEOFDATE",
    "MOD": r"MOD(EQ)?|MEANOFDATE",
    "CIRF": r"CIR[FS]",
    # Realisations differ by centimetres. GMAT writes TDR for the ITRF, and Orekit reads it so.
    "ITRF": r"ITRS|(ITRF?|IG[SBC])(\d\d|19\d\d|20\d\d)?|WGS84|ECE?F|ECR|FIXED|TDR|GRC",
    "PEF": r"PEF|EFG|GTOD|TIR[FS]",  # The ITRF without polar motion.
}
_OF_EPOCH = {"TEME": r"TEMEOFEPOCH", "TOD": r"TOE(EQ)?|TRUEOFEPOCH", "MOD": r"MOE(EQ)?|MEANOFEPOCH"}
EARTH_FIXED = ("ITRF", "PEF")
_GRID_S = 3600.0


def frame_named(name: str, has_epoch: bool = False) -> str:
    """`has_epoch` says that the file gives the epoch at which an of-epoch frame is frozen."""
    bare = re.sub(r"^EARTH|EARTH$", "", re.sub(r"[\s_-]", "", name).upper())
    for frame, spellings in (*_SPELLINGS.items(), *_OF_EPOCH.items()):
        if re.fullmatch(spellings, bare):
            if has_epoch or spellings == _SPELLINGS[frame]:
                return frame
            raise InvalidRequest(f"the frame {quoted(name)} needs its epoch; add it, or use GCRF")
    fault = "could be any of several" if bare in ("ECI", "INERTIAL") else "is unsupported"
    raise InvalidRequest(
        f"the frame {quoted(name)} {fault}; use GCRF, ICRF, EME2000, TEME, TOD, MOD or ITRF"
    )


def slowly_varying(function: Callable[[Floats], Floats], epochs: Floats) -> Floats:
    """`function` at many epochs, interpolated between whole hours where that saves work."""
    hours = np.floor(epochs / _GRID_S)
    nodes, index = np.unique(np.concatenate((hours, hours + 1)), return_inverse=True)
    if len(nodes) >= len(epochs):
        return function(epochs)
    values = function(nodes * _GRID_S)
    before, after = values[index[: len(epochs)]], values[index[len(epochs) :]]
    share = (epochs / _GRID_S - hours).reshape(-1, *[1] * (values.ndim - 1))
    blended: Floats = before + share * (after - before)
    return blended


def _gcrf_to_equator(frame: str, epochs: Floats) -> Floats:
    """The slow part of each frame: all of it, but for the ITRF's spin and polar motion."""
    date = JD_ORIGIN, terrestrial_days(epochs)
    matrices: Floats
    if frame == "MOD":
        matrices = erfa.pmat06(*date)
    elif frame == "TOD":
        matrices = erfa.pnm06a(*date)
    else:
        matrices = erfa.c2i06a(*date)
    if frame == "TEME":  # UT1 cancels in this difference, so UTC stands in for it.
        date = JD_ORIGIN, utc_calendar(epochs)[0] / DAY_S
        matrices = erfa.rz(erfa.era00(*date) - erfa.gmst82(*date), matrices)
    return matrices


def _orientation(epochs: Floats) -> list[Floats]:
    """UT1 - TAI in seconds, and the two angles of polar motion."""
    table, mjd = tables.earth_orientation(), MJD_ORIGIN + epochs / DAY_S
    columns = table.ut1_minus_tai_s, table.pole_x_rad, table.pole_y_rad
    return [np.interp(mjd, table.mjd, column) for column in columns]


def earth_angles(epochs: Floats) -> Floats:
    """n x 5 slow angles that fix the ITRF to a milliarcsecond: the pole's X and Y in GCRF, the
    turn about it less ROTATION_RAD_S times the epoch, and the two angles of polar motion."""
    ut1_minus_tai_s, *wobble = _orientation(epochs)
    date = JD_ORIGIN, terrestrial_days(epochs)
    x, y, locator = erfa.xys00b(*date)
    turn = erfa.era00(JD_ORIGIN, ut1_minus_tai_s / DAY_S) - locator + erfa.sp00(*date)
    return np.column_stack((x, y, turn, *wobble))


def _intermediate_to_itrf(epochs: Floats, has_polar_motion: bool = True) -> Floats:
    ut1_minus_tai_s, *pole = _orientation(epochs)
    pole = [angle * has_polar_motion for angle in pole]
    ut1_days = (epochs + ut1_minus_tai_s) / DAY_S
    wobble = erfa.pom00(*pole, erfa.sp00(JD_ORIGIN, terrestrial_days(epochs)))
    matrices: Floats = erfa.c2tcio(np.eye(3), erfa.era00(JD_ORIGIN, ut1_days), wobble)
    return matrices


def _equator(frame: str, epochs: Floats) -> Floats:
    return slowly_varying(lambda times: _gcrf_to_equator(frame, times), epochs)


def gcrf_to_itrf(epochs: Floats) -> Floats:
    """Rotation matrices."""
    return _intermediate_to_itrf(epochs) @ _equator("ITRF", epochs)


def _undo(matrices: Floats, vectors: Floats) -> Floats:
    undone: Floats = np.einsum("...ji,...j->...i", matrices, vectors)
    return undone


def to_gcrf(frame: str, epochs: Floats, states: Floats, frozen_at: float | None = None) -> Floats:
    """n x 6 states. `frozen_at` fixes an of-date frame at one epoch."""
    if frame == "GCRF":
        return states
    position, velocity = states[:, :3], states[:, 3:]
    if frame in EARTH_FIXED:
        spin = _intermediate_to_itrf(epochs, has_polar_motion=frame == "ITRF")
        position = _undo(spin, position)
        velocity = _undo(spin, velocity) + np.cross([0.0, 0.0, ROTATION_RAD_S], position)
    rate = np.zeros((3, 3))
    if frame == "EME2000":
        matrices = erfa.bp06(JD_ORIGIN, 0.0)[0]
    elif frozen_at is not None and frame not in EARTH_FIXED:
        matrices = _gcrf_to_equator(frame, np.array([frozen_at]))
    else:
        matrices = _equator(frame, epochs)
        rate = (_equator(frame, epochs + _GRID_S) - matrices) / _GRID_S
    return np.hstack((_undo(matrices, position), _undo(matrices, velocity) + _undo(rate, position)))


class EarthAxes:
    """`earth_angles`, quick to read again and again: it keeps a table that grows as it is asked."""

    _STEP_S = 6 * 3600.0

    def __init__(self) -> None:
        self._first, self._table = 0, np.zeros((0, 5))

    def angles(self, epochs: Floats) -> tuple[Floats, Floats]:
        """And their rates."""
        steps, shares = np.divmod(epochs / self._STEP_S, 1.0)
        if len(epochs):
            self._cover(int(steps.min()), int(steps.max()) + 2)
        rows = steps.astype(int) - self._first
        change = self._table[rows + 1] - self._table[rows]
        return self._table[rows] + shares[:, None] * change, change / self._STEP_S

    def _cover(self, first: int, stop: int) -> None:
        self._first = self._first if len(self._table) else first
        before = np.arange(first, self._first)
        after = np.arange(self._first + len(self._table), stop)
        if len(before) or len(after):
            new = earth_angles(self._STEP_S * np.append(before, after).astype(float))
            self._table = np.vstack((new[: len(before)], self._table, new[len(before) :]))
            self._first = min(first, self._first)


def at_rest_on_earth(position: Floats, epochs: Floats, axes: EarthAxes | None = None) -> Floats:
    """The states of one ITRF position: `to_gcrf` to two milliarcseconds, and many times faster."""
    angles, rates = (axes or EarthAxes()).angles(epochs)
    x, y, turn, *wobble = angles.T
    equator = erfa.c2ixys(x, y, 0.0)
    turned = erfa.c2tcio(equator, turn + ROTATION_RAD_S * epochs, erfa.pom00(*wobble, 0.0))
    precession = np.column_stack((-rates[:, 1], rates[:, 0], np.zeros_like(x)))
    positions = position @ turned
    return np.hstack((positions, np.cross(ROTATION_RAD_S * equator[:, 2] + precession, positions)))


def from_gcrf_matrices(frame: str, epochs: Floats) -> Floats:
    """n x 6 x 6, which take a state in GCRF to this frame."""
    columns = [to_gcrf(frame, epochs, np.tile(axis, (len(epochs), 1))) for axis in np.eye(6)]
    return np.asarray(np.linalg.inv(np.stack(columns, axis=2)))


def state_to_gcrf_matrix(frame: str, epoch: float, frozen_at: float | None = None) -> Floats:
    """6 x 6: the same map, for a covariance or a difference of states."""
    return to_gcrf(frame, np.full(6, epoch), np.eye(6), frozen_at).T


def pole_of_date(epochs: Floats) -> Floats:
    """n x 2: the X and Y of the Earth's spin axis in GCRF, to a milliarcsecond."""
    return np.column_stack(erfa.xys00b(JD_ORIGIN, terrestrial_days(epochs))[:2])


def equinox_of_date(epoch: float) -> Floats:
    """GCRF to TOD, to a milliarcsecond."""
    matrix: Floats = erfa.pnm00b(JD_ORIGIN, terrestrial_days(np.array([epoch])))[0]
    return matrix


class Pole:
    """The spin axis in GCRF over one span, quick to read at many epochs, to 0.01 arcsecond."""

    def __init__(self, start: float, stop: float) -> None:
        self._epochs = np.linspace(start, stop, 2 + int((stop - start) / DAY_S))
        self._x, self._y = pole_of_date(self._epochs).T

    def __call__(self, epochs: Floats) -> Floats:
        x, y = (np.interp(epochs, self._epochs, part) for part in (self._x, self._y))
        return np.column_stack((x, y, np.sqrt(1 - x * x - y * y)))
