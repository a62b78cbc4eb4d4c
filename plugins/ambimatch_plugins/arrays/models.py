"""Arrays from any positions, and from measurements."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np

import ambimatch as am
from ambimatch_plugins import measured_options
from ambimatch_plugins.sphere import RigidSphere, SeriesOrder

Points = Path | list[tuple[float, float, float]]
Positions = Annotated[Points, am.Option("A table of microphones, or rows of x, y, z in metres.")]
Directivity = Annotated[
    float, am.Option("0 is omni, 0.5 cardioid, 1 figure of eight.", minimum=0, maximum=1)
]

_ROUNDING = 0.02


def rigid_sphere(
    positions: Positions,
    radius_m: Annotated[
        float | None,
        am.Option("The sphere's radius; none reaches the nearest.", minimum=0.001, maximum=1),
    ] = None,
    series_order: SeriesOrder = None,
) -> RigidSphere:
    """Omnidirectional microphones on or off the surface of a rigid sphere."""
    points = am.read_positions(positions)
    distances = np.linalg.norm(points, axis=1)
    nearest = int(np.argmin(distances))
    off_centre = radius_m is None and distances.max() > 2 * distances.min()
    radius_m = radius_m or float(distances[nearest])
    if distances[nearest] < max((1 - _ROUNDING) * radius_m, 0.001):
        source = f" of {positions}" if isinstance(positions, Path) else ""
        raise am.InputError(
            f"Microphone {nearest + 1}{source} is {distances[nearest]:.4g} m from the centre, "
            "inside the sphere.",
            "Measure from the sphere's centre, lower array.radius_m, or use --array open.",
        )
    _warn_of_twins(points, positions)
    if off_centre:
        warnings.warn(
            f"The microphones are {distances.min():.3f} to {distances.max():.3f} m from the "
            "origin. Check that it is the sphere's centre, and set array.radius_m.",
            am.AmbimatchWarning,
            stacklevel=2,
        )
    return RigidSphere(points, radius_m, series_order, {"sphere_radius_m": round(radius_m, 5)})


@dataclass(frozen=True, eq=False)
class OpenArray:
    """First-order capsules in free air: ((1 − d) + d cos γ) exp(jk r·u)."""

    positions_m: am.Real
    aims: am.Real
    directivity: float

    def __call__(self, directions: am.Directions, frequencies_hz: am.Real) -> am.Spectrum:
        lead_s = self.positions_m @ directions.vectors.T / am.SPEED_OF_SOUND
        pattern = 1 - self.directivity + self.directivity * self.aims @ directions.vectors.T
        return pattern * np.exp(2j * np.pi * np.multiply.outer(frequencies_hz, lead_s))


def open_array(
    positions: Positions,
    directivity: Directivity = 0.0,
    aims: Annotated[
        Points | None, am.Option("A table of where the capsules point; none is outwards.")
    ] = None,
) -> OpenArray:
    """Omnidirectional or first-order capsules in free air."""
    points = am.read_positions(positions)
    if not directivity:
        if aims is not None:
            raise am.InputError("Omnidirectional capsules have no aims.", "Set array.directivity.")
        _warn_of_twins(points, positions)
        return OpenArray(points, np.zeros_like(points), 0.0)
    towards = am.read_layout(aims) if isinstance(aims, Path) else np.array(aims or points)
    if towards.shape != points.shape or not towards.any(axis=1).all():
        raise am.InputError(
            f"Not each of the {len(points)} capsules has a direction to point in.",
            "Set array.aims to a table with one row of azimuth_deg,elevation_deg for each.",
        )
    return OpenArray(points, am.Directions(towards).vectors, directivity)


def measured(
    path: measured_options.File,
    channels: measured_options.Channels = None,
    radius_m: measured_options.Shell = None,
    normalize: measured_options.Normalize = True,
    mirror: measured_options.Mirror = False,
    conjugate: measured_options.Conjugate = None,
) -> am.ResponseModel:
    """A device's measured responses, designed on the directions that were measured."""
    data = am.read_measurement(path, channels=channels, radius_m=radius_m, conjugate=conjugate)
    return data.as_array(normalize=normalize, mirror=mirror)


def _warn_of_twins(points: am.Real, source: Points) -> None:
    twins = np.argwhere(np.triu(np.linalg.norm(points[:, None] - points, axis=2) < 1e-6, 1))
    if len(twins):
        where = f" of {source}" if isinstance(source, Path) else ""
        message = f"Microphones {twins[0, 0] + 1} and {twins[0, 1] + 1}{where} are in one place."
        warnings.warn(message, am.AmbimatchWarning, stacklevel=2)
