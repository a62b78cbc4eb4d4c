from dataclasses import dataclass
from typing import Annotated

import numpy as np

import ambimatch as am


@dataclass(frozen=True)
class SimpleHead:
    """A delay for each ear, and a shelf filter for the head's shadow."""

    radius_m: Annotated[float, am.Option("The head's radius.", minimum=0.05, maximum=0.12)] = 0.09

    def __call__(self, directions: am.Directions, frequencies_hz: am.Real) -> am.Spectrum:
        towards_ear = np.outer([1, -1], directions.vectors[:, 1])  # Left, then right.
        jka = 2j * np.pi * frequencies_hz[:, None, None] * self.radius_m / am.SPEED_OF_SOUND
        shadow = (2 + (1 + 0.9 * towards_ear) * jka) / (2 + jka)
        return np.asarray(shadow * np.exp(jka * towards_ear))
