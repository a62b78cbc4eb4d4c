"""Head orientations, and the matrices that turn Ambisonics into the head's frame."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ambimatch.errors import InputError
from ambimatch.shapes import Indices, Real
from ambimatch.spatial.directions import Directions
from ambimatch.spatial.harmonics import channel_indices, real_harmonics

_TO_RADIANS = np.radians([[1], [-1], [1]])  # A right-handed turn about y would lower the nose.


@dataclass(frozen=True)
class Orientation:
    """A head turned left by the yaw, then up by the pitch, then right ear down by the roll."""

    yaw_deg: float = 0.0
    pitch_deg: float = 0.0
    roll_deg: float = 0.0

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, self._angles_deg)):
            raise InputError(f"{self} is not finite.", "Give each angle in degrees.")

    @property
    def _angles_deg(self) -> tuple[float, float, float]:
        return self.yaw_deg, self.pitch_deg, self.roll_deg

    def rotation(self, order: int) -> Real:
        """Return the matrix that takes Ambisonics, N3D or SN3D, to what this head faces.

        >>> from_the_left = [1, 1, 0, 0]
        >>> (Orientation(yaw_deg=90).rotation(1) @ from_the_left).round(9) + 0
        array([1., 0., 0., 1.])
        """
        return np.asarray(rotations(order, np.array([self._angles_deg]))[0])

    def relative(self, directions: Directions) -> Directions:
        """Return the directions as this head sees them."""
        if self == Orientation():
            return directions
        xyz = [3, 1, 2]  # The first-order channels are a direction's y, z and x.
        to_head = self.rotation(1)[np.ix_(xyz, xyz)]
        return Directions(directions.vectors @ to_head.T, directions.weights)


def as_orientation(value: object) -> Orientation:
    if not isinstance(value, Orientation):
        raise InputError(
            f"The orientation is a {type(value).__name__}.", "Give Orientation(yaw_deg, ...)."
        )
    return value


def rotations(order: int, angles_deg: Real) -> Real:
    """Return (K, channel, channel) matrices for (K, 3) rows of yaw, pitch and roll.

    A turn about z only mixes the channels m and -m. A turn about another axis is a turn about z
    between two fixed changes of axes.
    """
    m, diagonal, mirrored, between = _tables(order)
    turned = np.multiply.outer(angles_deg.T * _TO_RADIANS, m)
    about_z = np.zeros((*turned.shape[:2], len(m) ** 2))
    about_z[..., mirrored] = np.sin(turned)
    about_z[..., diagonal] = np.cos(turned)
    yaw, pitch, roll = about_z.reshape(3, -1, len(m), len(m))
    return np.asarray(between[0] @ roll @ between[1] @ pitch @ between[2] @ yaw)


@cache
def _tables(order: int) -> tuple[Indices, Indices, Indices, list[Real]]:
    _, m = channel_indices(order)
    diagonal = np.arange(len(m)) * (len(m) + 1)
    to_y, to_x = _change_of_axes(order, (2, 0, 1)), _change_of_axes(order, (1, 2, 0))
    return m, diagonal, diagonal - 2 * m, [to_x.T, to_x @ to_y.T, to_y]


def _change_of_axes(order: int, axes: tuple[int, int, int]) -> Real:
    """Return the matrix that takes a direction's harmonics to those of its permuted axes."""
    grid = Directions.sphere(2 * order + 12)
    permuted = real_harmonics(order, grid.vectors[:, axes])
    return np.linalg.lstsq(grid.harmonics(order).T, permuted.T)[0].T
