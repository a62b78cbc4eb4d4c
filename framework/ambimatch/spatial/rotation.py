"""Head orientations, and the matrices that turn Ambisonics into the head's frame."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ambimatch.errors import InputError
from ambimatch.shapes import Real
from ambimatch.spatial.directions import Directions
from ambimatch.spatial.harmonics import channel_indices, real_harmonics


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


def rotations(order: int, angles_deg: Real) -> Real:
    """Return (K, channel, channel) matrices for (K, 3) rows of yaw, pitch and roll.

    A turn about z only mixes the channels m and -m. A turn about another axis is a turn about z
    between two fixed changes of axes.
    """
    yaw, pitch, roll = np.radians(angles_deg).T
    matrices = _about_z(order, yaw)
    for axes, angle in (((2, 0, 1), -pitch), ((1, 2, 0), roll)):
        if angle.any():
            change = _change_of_axes(order, axes)
            matrices = change.T @ _about_z(order, angle) @ change @ matrices
    return matrices


def _about_z(order: int, angle: Real) -> Real:
    _, m = channel_indices(order)
    channel = np.arange(len(m))
    turned = angle[:, None] * m
    matrices = np.zeros((len(angle), len(m), len(m)))
    matrices[:, channel, channel - 2 * m] = np.sin(turned)
    matrices[:, channel, channel] = np.cos(turned)
    return matrices


@cache
def _change_of_axes(order: int, axes: tuple[int, int, int]) -> Real:
    """Return the matrix that takes a direction's harmonics to those of its permuted axes."""
    grid = Directions.sphere(2 * order + 12)
    permuted = real_harmonics(order, grid.vectors[:, axes])
    return np.linalg.lstsq(grid.harmonics(order).T, permuted.T)[0].T
