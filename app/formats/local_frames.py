"""The frames that move with the satellite, in which manoeuvres and covariances are given."""

import re
from typing import Literal, NamedTuple

import numpy as np

from app.astro.constants import MU_KM3_S2, Floats
from app.astro.frames import frame_named
from app.astro.local import cross, gcrf_to_rtn, gcrf_to_tnw
from app.errors import InvalidRequest, quoted

# Each frame's x, y and z as signed axes of RTN or TNW, as SANA's registry defines them.
_AXES: dict[str, tuple[Literal["RTN", "TNW"], tuple[int, int, int]]] = {
    "RTN|RSW|RIC|QSW|UVW": ("RTN", (1, 2, 3)),
    "LVLH(?=.)|VVLH": ("RTN", (2, -3, -1)),  # Tools differ on a bare LVLH.
    "TNW": ("TNW", (1, 2, 3)),
    "NTW": ("TNW", (-2, 1, 3)),
    "VNC|VNB": ("TNW", (1, 3, -2)),
}


class LocalFrame(NamedTuple):
    """In a `rotating` frame, a velocity is that seen from the turning axes."""

    base: Literal["RTN", "TNW"]
    to_base: Floats
    rotating: bool

    def state_to_gcrf(self, state: Floats) -> Floats:
        """6 x 6, for a covariance about `state`."""
        axes = (gcrf_to_rtn if self.base == "RTN" else gcrf_to_tnw)(state).T @ self.to_base
        matrix = np.kron(np.eye(2), axes).astype(float)
        if self.rotating:
            position, velocity = state[:3], state[3:]
            spin = cross(position, velocity) / (position @ position)
            if self.base == "TNW":  # The velocity turns at another rate than the position.
                spin *= MU_KM3_S2 / (np.linalg.norm(position) * (velocity @ velocity))
            matrix[3:, :3] = cross(spin, axes.T).T
        return matrix


def local_or_fixed_frame(name: str) -> LocalFrame | str:
    """A local frame, or else what `frame_named` gives."""
    bare = re.sub(r"[\s_-]", "", name).upper()
    for spellings, (base, axes) in _AXES.items():
        if found := re.fullmatch(f"(?:{spellings})(ROTATING|INERTIAL)?", bare):
            to_base = np.eye(3)[:, np.abs(axes) - 1] * np.sign(axes)
            return LocalFrame(base, to_base, found[1] == "ROTATING")
    try:
        return frame_named(name)
    except InvalidRequest:
        raise InvalidRequest(
            f"the frame {quoted(name)} is unsupported; use RTN, TNW, NTW, VNC, LVLH_ROTATING or "
            "LVLH_INERTIAL, or a state's frame such as GCRF or EME2000"
        ) from None
